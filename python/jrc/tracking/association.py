# SPDX-License-Identifier: GPL-3.0-or-later
"""Which detection belongs to which object.

These are plain loops. A live radar's frame has a few pairs, and calling NumPy would take longer than the arithmetic.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from .. import _tracking
from .objects import Object

DETECTION_PROBABILITY = 0.8
FIRST_ODDS = DETECTION_PROBABILITY / (1 - DETECTION_PROBABILITY)
LEAST_PARTS = 0.1  # echoes of wheels and limbs in a frame
LEAST_WEIGHT = 0.01

# An object takes the detection of this row, and trusts it and then its range rate so far, from 0 to 1.
Claim = tuple[int, float, float]


class Association(NamedTuple):
    claims: list[list[Claim]]  # of each object
    evidence: list[float]  # for each object: the log likelihood ratio of this frame, with it against without it
    n_parts: list[float]  # for each object: how many detections are probably of its wheels or limbs
    unexplained: list[float]  # for each detection: the probability that it is a false alarm or a new object


class _Expectation(NamedTuple):
    belief: float  # the probability that the object is real
    n_further: float  # the detections of its body in a frame, beyond the first
    n_parts: float  # and those of its wheels and limbs

    @classmethod
    def of(cls, thing: Object) -> "_Expectation":
        n_frames = thing.n_frames + 1
        n_parts = thing.n_parts / n_frames + LEAST_PARTS if thing.number else 0
        return cls(1 / (1 + math.exp(-thing.score)), max((thing.n_echoes + 2) / n_frames - 1, 0.3), n_parts)


def associate(
    objects: list[Object], found: _tracking.Measurements, clutter: _tracking.ClutterMap, radar_speed: float
) -> Association:
    """Each detection, or row, is shared among all that could have made it, in proportion to their intensities.

    An intensity is the number of detections that a source is expected to give there, for a square metre and m/s.
    """
    pairs = _tracking.matches(objects, found, radar_speed)
    expected = list(map(_Expectation.of, objects))
    false_density, background = clutter.densities(found)

    # An object is missed, or gives one detection and a Poisson number of further ones. Wheels and limbs give echoes
    # of other velocities, which say little about the object and must not start another.
    further = [0.0] * len(found)
    for owner, row, density, limb_density, _ in pairs:
        belief, n_further, n_parts = expected[owner]
        further[row] += belief * n_further * density
        background[row] += n_parts * limb_density
    total = [one + more for one, more in zip(background, further, strict=True)]

    odds: list[dict[int, float]] = [{} for _ in objects]  # that a row is the object's first detection
    for owner, row, density, _, _ in pairs:
        belief, n_further, _ = expected[owner]
        others = further[row] - belief * n_further * density
        odds[owner][row] = belief * density * FIRST_ODDS / (background[row] + others)
    firsts = _assign(odds, len(found))
    for owner, row, density, _, _ in pairs:
        if firsts[owner] == row:
            total[row] += expected[owner].belief * FIRST_ODDS * density

    claims: list[list[Claim]] = [[] for _ in objects]
    support, n_limbs = [0.0] * len(objects), [0.0] * len(objects)
    for owner, row, density, limb_density, trust in pairs:
        belief, n_further, n_parts = expected[owner]
        intensity = belief * density * (n_further + FIRST_ODDS if firsts[owner] == row else n_further)
        rivals = max(total[row] - intensity, background[row])
        support[owner] += math.log1p(n_further * density / rivals)
        n_limbs[owner] += n_parts * limb_density / total[row]
        own = intensity if objects[owner].number else intensity / belief  # a new object's filter takes it for real
        if (weight := own / (own + rivals)) > LEAST_WEIGHT:
            claims[owner].append((row, weight, trust))
    unexplained = [false / everything for false, everything in zip(false_density, total, strict=True)]
    return Association(claims, list(map(_evidence, support, expected)), n_limbs, unexplained)


def _evidence(support: float, expected: _Expectation) -> float:
    """An object that gives fewer detections than it used to is not held to its old number."""
    any_row = math.expm1(min(support, 50)) / expected.n_further * math.exp(-min(expected.n_further, 3))
    return math.log((1 - DETECTION_PROBABILITY) * (1 + FIRST_ODDS * any_row))


def _assign(odds: list[dict[int, float]], n_rows: int) -> list[int | None]:
    """The row of each object's first detection. No two share one, so that no object loses all to a neighbour."""
    best = [max(own, key=own.__getitem__, default=None) for own in odds]
    wanted = [row for row in best if row is not None]
    if len(set(wanted)) == len(wanted):
        return best
    gains = np.zeros((len(odds), n_rows))
    places = [owner * n_rows + row for owner, own in enumerate(odds) for row in own]
    gains.flat[places] = np.log1p([value for own in odds for value in own.values()])
    chosen = dict(np.transpose(linear_sum_assignment(gains, maximize=True)).tolist())
    return [chosen.get(owner) for owner in range(len(odds))]
