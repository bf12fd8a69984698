# SPDX-License-Identifier: GPL-3.0-or-later
"""Which detection belongs to which object."""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from .. import _tracking
from .._arrays import Indices, Mask, Real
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


def associate(
    objects: list[Object], found: _tracking.Measurements, clutter: _tracking.ClutterMap, radar_speed: float
) -> Association:
    """Arrays have an entry for each object, for each detection (a row), or for each pair of the two that is close."""
    n_objects, n_rows = len(objects), len(found)
    false_density, static_density = clutter.densities(found)
    owners, rows, density, limb_density, trust = _tracking.matches(objects, found, radar_speed)
    belief, n_further, n_parts, taken_for_real = np.array(list(map(_expectation, objects))).reshape(-1, 4).T

    # Wheels and limbs give echoes of other velocities, which say little about the object and must not start another.
    parts = n_parts[owners] * limb_density
    background = false_density + static_density + np.bincount(rows, parts, n_rows)

    # An object is missed, or gives one detection and a Poisson number of further ones.
    further = (belief * n_further)[owners] * density
    first = belief[owners] * FIRST_ODDS * density
    rivals = background[rows] + np.maximum(np.bincount(rows, further, n_rows)[rows] - further, 0)
    intensity = further + first * _assign(owners, rows, first / rivals, (n_objects, n_rows))
    total = background + np.bincount(rows, intensity, n_rows)
    rivals = np.maximum(total[rows] - intensity, background[rows])

    # An object that gives fewer detections than it used to is not held to its old number.
    odds = n_further[owners] * density / rivals
    any_row = np.expm1(np.minimum(np.bincount(owners, np.log1p(odds), n_objects), 50))
    evidence = np.log(
        (1 - DETECTION_PROBABILITY) * (1 + FIRST_ODDS * any_row / n_further * np.exp(-np.minimum(n_further, 3)))
    )
    own = intensity / taken_for_real[owners]
    claims: list[list[Claim]] = [[] for _ in objects]
    pairs = zip(owners.tolist(), rows.tolist(), (own / (own + rivals)).tolist(), trust.tolist(), strict=True)
    for owner, row, weight, rate_trust in pairs:
        if weight > LEAST_WEIGHT:
            claims[owner].append((row, weight, rate_trust))
    n_limbs = np.bincount(owners, parts / total[rows], n_objects)
    return Association(claims, evidence.tolist(), n_limbs.tolist(), (false_density / total).tolist())


def _expectation(thing: Object) -> tuple[float, float, float, float]:
    """The probability that it is real, and how many further echoes its body and its limbs give in a frame.

    The last value undoes the first for a new object, whose filter takes it for real.
    """
    belief, n_frames = 1 / (1 + math.exp(-thing.score)), thing.n_frames + 1
    n_further = max((thing.n_echoes + 2) / n_frames - 1, 0.3)
    if thing.number:
        return belief, n_further, thing.n_parts / n_frames + LEAST_PARTS, 1
    return belief, n_further, 0, belief


def _assign(owners: Indices, rows: Indices, odds: Real, shape: tuple[int, int]) -> Mask:
    """The pairs that give each object at most one detection of its own, so that no object loses all to a neighbour."""
    gains, chosen = np.zeros(shape), np.zeros(shape, bool)
    gains[owners, rows] = np.log1p(odds)
    chosen[linear_sum_assignment(gains, maximize=True)] = True
    return chosen[owners, rows]
