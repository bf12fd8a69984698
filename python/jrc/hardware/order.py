# SPDX-License-Identifier: GPL-3.0-or-later
"""Whether the channels are in the order of the array's elements. A far echo is a plane wave only if they are.

An order lists the RX channel of each RX element, and then the TX channel of each TX element.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from itertools import chain, combinations

import numpy as np

from .._arrays import Complex, Indices, Real
from ..geometry import SCAN_STEPS, Geometry, geometry_of, with_elevation
from ..model import Array, Detection
from . import problems
from .capture import Capture
from .probe import Path, Sighting

FALSE_ALARM = 1e-4  # that echoes which are no plane waves fit some order by chance
PLAIN_MISFIT = 0.08  # of an echo's power; the errors of a roughly calibrated radio stay below it
LEAST_MISFIT = 1e-3
MAX_PAIRS, N_ECHOES, MAX_DIRECTIONS = 32, 4, 1 << 14
FINER = 3  # than the scans that only rank peaks
NEAR_FIELD = 3  # range cells, within which an echo may be leakage


def strongest_echoes(
    detections: Sequence[Detection], capture: Capture, leakage: bool, n_rounds: int = 16
) -> list[Sighting]:
    """With their gains on every pair. Their ranges and velocities do not depend on the order."""
    waveform, cells = capture.waveform, list[tuple[float, float]]()
    for found in sorted(detections, key=lambda found: -found.snr_db):
        cell = found.range_m / waveform.range_cell, found.velocity_mps / waveform.velocity_cell
        # Swapped channels show one echo at several angles.
        if NEAR_FIELD < cell[0] <= waveform.shortest_prefix + 1 and all(math.dist(cell, other) > 2 for other in cells):
            cells.append(cell)
        if len(cells) == N_ECHOES:
            break
    if not cells:
        return []
    probe = capture.probe(Path(0), n_rounds)
    probe = probe.without_leakage() if leakage else probe
    sightings = [probe.sight(Path(delay, doppler / waveform.frame_len)) for delay, doppler in cells]
    return [seen for seen in sightings if seen.heard]


def signatures_of(echoes: Sequence[Sighting]) -> Complex:
    """[echo, pair], of unit length, with the pairs as in `Array.virtual_elements`."""
    return np.array([seen.gains.ravel() / seen.power**0.5 for seen in echoes], np.complex64)


def shows_order(array: Array) -> bool:
    """Whether the array has enough elements for a wrong order to show, and few enough beams to try them all."""
    if not 3 <= array.n_rx * array.n_streams <= MAX_PAIRS:
        return False
    geometry = _at_any_elevation(array)
    return bool(np.prod(geometry.extents * SCAN_STEPS[geometry.n_axes] * FINER) <= MAX_DIRECTIONS)


def misfits_of(signatures: Complex, array: Array) -> Real:
    """For each of [..., pair], the share of its power that the nearest plane wave leaves unexplained."""
    rows, waves = signatures.reshape(-1, signatures.shape[-1]).conj(), _plane_waves(array)
    fits = np.concatenate([abs(rows[first : first + 256] @ waves).max(axis=1) for first in range(0, len(rows), 256)])
    return np.maximum(1 - fits**2, LEAST_MISFIT).reshape(signatures.shape[:-1])


def order_problem(signatures: Complex, array: Array) -> str:
    """Names the order that `signatures` [echo, pair] plainly fit in place of their own, if there is one.

    An order that only mirrors or turns the array cannot be told, so neither can a swap of two antennas of two.
    """
    if not len(signatures) or not shows_order(array):
        return ""
    n_rx, n_tx = array.n_rx, array.n_streams
    given = np.append(np.arange(n_rx), np.arange(n_tx))

    def misfits(orders: Indices) -> Real:
        pairs = orders[:, n_rx:, None] * n_rx + orders[:, None, :n_rx]
        return misfits_of(signatures[:, pairs.reshape(len(orders), -1)], array)

    own = misfits(given[None])[:, 0]
    if own.max() < PLAIN_MISFIT:
        return ""
    best, least = given, np.log(own).sum()
    orders = np.vstack([_neighbours(given, n_rx), _first_guesses(signatures[own.argmax()], array)])
    for _ in given:
        # Of orders that fit alike, the one that moves the fewest cables, and those the least, is the likeliest.
        moves = 0.02 * (orders != given) + 1e-3 * abs(orders - given)
        costs = np.log(misfits(orders)).sum(axis=0) + moves.sum(axis=1)
        if costs.min() >= least:
            break
        best, least = orders[costs.argmin()], costs.min()
        orders = _neighbours(best, n_rx)
    mirrored = np.append(best[:n_rx][::-1], best[n_rx:][::-1])
    better, other = misfits(np.array([best, mirrored])).T
    left = max(np.median(better), better[(better / own).argmin()])
    if _log_chance(better / own, array) > math.log(FALSE_ALARM) or left > PLAIN_MISFIT:
        return ""
    # Reversed RX cables and reversed TX cables give mirror images of one another.
    rival = n_tx > 1 and (mirrored[:n_rx] == given[:n_rx]).all() != (best[:n_rx] == given[:n_rx]).all()
    named = [best, mirrored] if rival and np.median(other) < PLAIN_MISFIT else [best]
    named.sort(key=lambda order: order[n_rx:].tolist())
    return problems.wrong_order(*((order[:n_rx].tolist(), order[n_rx:].tolist()) for order in named))


def _log_chance(ratios: Real, array: Array) -> float:
    """That some order shrinks the misfits of random signatures by these ratios.

    One of n free gains lies within a misfit m of a plane wave with a chance of about m^(n - 1 - d / 2), where the array
    measures d angles. A virtual array's gains may be no more than products of the channels'. A sparse array has more
    beams than elements, and so more chances.
    """
    n_pairs, geometry = len(array.virtual_elements), _at_any_elevation(array)
    exponent, n_beams = min(n_pairs, array.n_rx + array.n_streams) - 1 - geometry.n_axes / 2, geometry.extents.prod()
    n_orders = math.lgamma(array.n_rx + 1) + math.lgamma(array.n_streams + 1) - math.log(2)
    return n_orders + float(np.sum(exponent * np.log(ratios) + math.log(max(1, n_beams / n_pairs))))


def _at_any_elevation(array: Array) -> Geometry:
    """A level array reports no elevation, but an echo from above is a plane wave all the same."""
    return with_elevation(geometry_of(array)) or geometry_of(array)


@lru_cache(maxsize=4)
def _plane_waves(array: Array) -> Complex:
    """[pair, direction], of unit length."""
    waves = _at_any_elevation(array).scan(1 / FINER).steering.T
    return np.ascontiguousarray(waves / math.sqrt(len(waves)), np.complex64)


def _first_guesses(signature: Complex, array: Array) -> Indices:
    """The orders that fit one echo best, with the cables of only one side moved."""
    gains, waves = signature.reshape(-1, array.n_rx), _plane_waves(array).reshape(array.n_streams, array.n_rx, -1)
    rx, tx = _by_phase(gains[0], waves[0]), _by_phase(gains[:, 0], waves[:, 0])
    return np.block(
        [[rx, np.tile(np.arange(array.n_streams), (len(rx), 1))], [np.tile(np.arange(array.n_rx), (len(tx), 1)), tx]]
    )


def _by_phase(signature: Complex, steering: Complex) -> Indices:
    """The orders of one side that fit best. For a given direction, phases match in their sequence around the circle."""
    count = len(signature)
    elements, channels = np.angle(steering).argsort(axis=0), np.angle(signature).argsort()
    turned = channels[np.add.outer(np.arange(count), np.arange(count)) % count]  # [start, rank]
    fits = abs(signature[turned] @ np.take_along_axis(steering, elements, axis=0).conj())
    starts, directions = np.unravel_index(np.argsort(-fits, axis=None)[:256], fits.shape)
    orders = np.empty((len(starts), count), int)
    np.put_along_axis(orders, elements[:, directions].T, turned[starts], axis=1)
    return np.unique(orders, axis=0)


def _neighbours(order: Indices, n_rx: int) -> Indices:
    """With two cables of a side swapped, or with sides reversed."""
    swaps = list(chain(combinations(range(n_rx), 2), combinations(range(n_rx, len(order)), 2)))
    orders = np.tile(order, (len(swaps), 1))
    for row, (first, second) in zip(orders, swaps, strict=True):
        row[first], row[second] = row[second], row[first]
    rx, tx = order[:n_rx], order[n_rx:]
    return np.vstack([orders, np.append(rx[::-1], tx), np.append(rx, tx[::-1]), np.append(rx[::-1], tx[::-1])])
