# SPDX-License-Identifier: GPL-3.0-or-later
"""The peaks of the residue: a matched filter for each beam, delay and true Doppler."""

import math
from collections.abc import Iterator
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ... import _native
from ..._arrays import Complex, Indices, Mask, Real
from ...detector import Detector
from .beams import Beam
from .illumination import Illumination
from .lobes import RIDGE_CELLS, column_rows, ridge, tops
from .maps import Grid
from .patches import PATCH, fit_patches, nearest
from .residue import DYNAMIC_RANGE, Residue
from .thresholds import STRONG_ABOVE

GRID_LOSS = 0.72  # a peak is worth fitting at this share of the threshold
MOST_WALK = 0.4  # resolution cells in a frame, against that of the middle of a map; 0.2 dB
MOST_PEAKS = 128
MARGIN = 12  # taps
SPARE_ROWS = 3


class Peaks(NamedTuple):
    """Strongest first. `amplitude` is on the scale of the gains, and `beam` the number of the beam that shows it.

    `isolated` says that a peak tops its ridges, and `is_point` that the cells around it look like one echo.
    """

    delay: Real
    doppler: Real
    amplitude: Real
    snr: Real
    beam: Indices
    isolated: Mask
    is_point: Mask


NO_PEAKS = Peaks._make([*np.zeros((4, 0)), np.zeros(0, int), *np.zeros((2, 0), bool)])


class _Candidates(NamedTuple):
    """Peaks with what lies around them, over the noise: a `patch` of cells, and the powers along three `lines`."""

    delay: Real
    doppler: Real
    amplitude: Real
    snr: Real
    beam: Indices
    patch: Complex
    lines: Real

    def take(self, which: Mask | Indices) -> "_Candidates":
        return _Candidates(*(column[which] for column in self))


def search(
    residue: Residue, beams: list[Beam], dopplers: tuple[float, float], detector: Detector, threshold: float
) -> tuple[Peaks, bool]:
    """The peaks that are no side lobes of others, and whether there were too many to list."""
    sent = residue.sent
    asked = slowest, fastest = tuple(velocity / sent.waveform.velocity_cell for velocity in detector.velocities)
    bands, found = _bands(sent, dopplers, asked), []
    lines = _lines(round(sent.duration, 2), round(sent.bandwidth, 2), bands[0][0].rows.size)
    for number, grid, cells in _maps(residue, beams, bands):
        if len(table := _maxima(cells, grid, threshold, asked)):
            found.append(_candidates(table, cells, grid, lines, number, beams[number].norm * sent.n_samples**0.5))
    if not found:
        return NO_PEAKS, False
    peaks = _Candidates(*map(np.concatenate, zip(*found, strict=True)))
    if not sent.has_ici:
        peaks = peaks._replace(doppler=sent.folded(peaks.doppler, (slowest + fastest) / 2))
    order = np.argsort(-peaks.amplitude)
    order = order[
        np.sort(np.unique(np.rint(peaks.delay + 1j * peaks.doppler)[order], return_index=True)[1])[:MOST_PEAKS]
    ]
    delay, doppler, amplitude, snr = (column[order] for column in peaks[:4])
    own = sent.lobes.are_topped(delay, doppler, amplitude, amplitude / np.sqrt(snr), threshold)
    if sent.static:
        own &= ~sent.static.may_have_left(delay, doppler * sent.duration, amplitude * residue.scale)
    peaks = peaks.take(order[own & (amplitude**2 > DYNAMIC_RANGE * sent.frame.array.n_rx)])

    beside = peaks.lines - np.outer(peaks.snr, sent.lobes.at(lines[1], lines[0]) ** 2)
    short, column = beside[:, : 2 * len(RIDGE_CELLS)], beside[:, 2 * len(RIDGE_CELLS) :]
    ridges = np.maximum(ridge(short.reshape(-1, 2, len(RIDGE_CELLS))).max(axis=1), ridge(column))
    delay, doppler, is_point = fit_patches(sent, peaks.delay, peaks.doppler, peaks.patch)
    isolated = peaks.snr > threshold * (GRID_LOSS + ridges)
    return Peaks(delay, doppler, peaks.amplitude, peaks.snr, peaks.beam, isolated, is_point), len(own) == MOST_PEAKS


def _maps(residue: Residue, beams: list[Beam], bands: list[tuple[Grid, float]]) -> Iterator[tuple[int, Grid, Complex]]:
    """For each beam's number and each band. The beams are formed of the antennas' maps if that is less work."""
    sent, weights = residue.sent, np.array([beam.weights for beam in beams])
    [(grid, middle), *others], scale = bands, sent.n_samples**-0.5
    is_small = not others and grid.rows.size * grid.n_taps <= sent.n_samples
    if is_small and len(beams) >= len(residue.samples) and beams[0].mixture is None:
        received = residue.spectra if sent.is_cyclic else residue.samples
        maps = grid.match(sent.mixed(None), received, scale * residue.scale, sent.edge_taper, middle, sent.is_cyclic)
        yield from ((number, grid, cells) for number, cells in enumerate(_native.mix(weights * residue.scale, maps)))
        return
    for number, (beam, samples) in enumerate(zip(beams, _native.mix(weights, residue.samples), strict=True)):
        stream = sent.mixed(beam.mixture)
        for grid, middle in bands:
            yield number, grid, grid.match(stream, samples, scale, sent.edge_taper, middle)[0]


def _bands(sent: Illumination, dopplers: tuple[float, float], asked: tuple[float, ...]) -> list[tuple[Grid, float]]:
    """The velocities that were asked for are split into bands, each with the range walk of its middle."""
    slowest, fastest = asked
    walk = sent.stretch(fastest - slowest) * sent.waveform.frame_len * sent.bandwidth * sent.duration
    count = math.ceil(walk / (2 * MOST_WALK))
    edges = [slowest + (fastest - slowest) * n / count for n in range(count + 1)]
    limits, margin = pairwise([dopplers[0], *edges[1:-1], dopplers[1]]), min(MARGIN, sent.margin)
    grids = [Grid(sent, low - SPARE_ROWS, high + SPARE_ROWS, 1, margin) for low, high in limits]
    # The rest of a single fold is searched only for strong echoes, which show without a filter for their own CFO.
    if count == 1 and dopplers[1] - dopplers[0] < sent.waveform.n_symbols + 1 and not sent.ambiguity.n_lobes:
        grids[0].rows = grids[0].rows._replace(matched=(sent.cfo(slowest), sent.cfo(fastest)))
    return [(grid, (low + high) / 2) for grid, (low, high) in zip(grids, pairwise(edges), strict=True)]


@lru_cache(maxsize=16)
def _lines(duration: float, bandwidth: float, n_rows: int) -> Indices:
    """Offsets [row or tap, cell] on which a ridge would lie: along Doppler, along delay, and all along the column."""
    down, across = np.rint(RIDGE_CELLS / [[max(duration, 0.01)], [bandwidth]]).astype(int)
    column = column_rows(n_rows)
    return np.hstack([(down, 0 * down), (0 * across, across), (column, 0 * column)])


def _maxima(cells: Complex, grid: Grid, threshold: float, asked: tuple[float, ...]) -> Real:
    """A row, tap, power and noise for each that matters, strongest first."""
    n_folds = max(1, round(grid.rows.size / grid.rows.period))
    table, levels = _native.find_peaks(cells, grid.n_taps, n_folds, GRID_LOSS * threshold)
    # Strong echoes leave no ICI at their own CFO, but the fit will meet it.
    level = max(float(levels.sum()) / n_folds, 1e-3)
    if not math.isfinite(level):
        raise FloatingPointError("a map is not finite")
    if not len(table):
        return table
    wanted = abs(table[:, 0] + (grid.rows.first - sum(asked) / 2)) < (asked[1] - asked[0]) / 2 + SPARE_ROWS
    # A weak echo at any other velocity is not reported, and hides nothing unless it has grating lobes.
    least = np.where(wanted | (not grid.rows.matched), GRID_LOSS, STRONG_ABOVE) * (threshold * level)
    table = table[table[:, 2] > least]
    table = table[np.argsort(-table[:, 2])[: 4 * MOST_PEAKS]]
    table[:, 3] = np.maximum(table[:, 3], level)
    if len(table) and not grid.rows.matched:
        table = table[_top_their_folds(cells, grid, table[:, 0], table[:, 1], table[:, 3], threshold)]
    return table[:MOST_PEAKS]


def _candidates(table: Real, cells: Complex, grid: Grid, lines: Indices, beam: int, unit_gain: float) -> _Candidates:
    rows, taps, power, noise = table.T
    row, tap = nearest(table[:, :2]).T[..., None]
    beside = cells.take((row + lines[0]) * cells.shape[1] + (tap + lines[1]) % grid.n_taps, mode="wrap")
    patch = cells[(row + PATCH)[..., None] % len(cells), (tap + PATCH)[:, None] % grid.n_taps]
    return _Candidates(
        delay=taps + grid.first_tap,
        doppler=rows + grid.rows.first,
        amplitude=np.sqrt(power) / unit_gain,
        snr=power / noise,
        beam=np.full(len(power), beam),
        patch=patch / np.sqrt(noise)[:, None, None],
        lines=abs(beside) ** 2 / noise[:, None],
    )


def _top_their_folds(cells: Complex, grid: Grid, rows: Real, taps: Real, noise: Real, threshold: float) -> Mask:
    """Which places are no image of what lies at one of their velocity aliases, whether that is a peak or not."""
    rows, taps = np.rint([rows, taps]).astype(int)
    folds, inside = grid.rows.other_folds(rows)
    powers = abs(cells[(rows[:, None] + folds) * inside, taps[:, None]]) ** 2 * inside
    powers *= powers > threshold * noise[:, None] / 2
    own = abs(cells[rows, taps])
    leak = np.sqrt((powers * grid.sent.lobes.along_doppler(folds) ** 2).max(axis=1, initial=0))
    # Where TX makes the aliases nearly equal, the strongest is taken.
    return tops(own, leak, np.sqrt(noise), threshold / 2) | (own**2 >= powers.max(axis=1, initial=0))
