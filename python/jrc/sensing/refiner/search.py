# SPDX-License-Identifier: GPL-3.0-or-later
"""The peaks of the residue: a matched filter for each beam, delay and true Doppler."""

import math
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
from .residue import DYNAMIC_RANGE

GRID_LOSS = 0.72  # a peak is worth fitting at this share of the threshold
MOST_WALK = 0.4  # resolution cells in a frame, against that of the middle of a map; 0.2 dB
MOST_PEAKS = 128
MARGIN = 12  # taps
PATCH = np.arange(-2, 3)


class Peaks(NamedTuple):
    """Strongest first. `amplitude` is on the scale of the gains, and `isolated` says that a peak tops its ridges.

    `patch` [peak, row, tap] holds the cells around each, over the noise.
    """

    delay: Real
    doppler: Real
    amplitude: Real
    snr: Real
    isolated: Mask
    patch: Complex
    beam: Indices

    def take(self, which: Mask | Indices) -> "Peaks":
        return Peaks(*(column[which] for column in self))


NO_PEAKS = Peaks._make([*np.zeros((4, 0)), np.zeros(0, bool), np.zeros((0, len(PATCH), len(PATCH))), np.zeros(0, int)])


def search(
    sent: Illumination, beams: list[Beam], dopplers: tuple[float, float], detector: Detector, threshold: float
) -> tuple[Peaks, bool]:
    """The peaks that are no side lobes of others, and whether there were too many to list."""
    # The velocities that were asked for are split into bands, each with the range walk of its middle.
    slowest, fastest = np.array(detector.velocities) / sent.waveform.velocity_cell
    walk = sent.stretch(fastest - slowest) * sent.waveform.frame_len * sent.bandwidth * sent.duration
    edges = np.linspace(slowest, fastest, math.ceil(walk / (2 * MOST_WALK)) + 1)
    limits, middles = pairwise([dopplers[0], *edges[1:-1], dopplers[1]]), (edges[:-1] + edges[1:]) / 2
    grids, found = [Grid(sent, low - 3, high + 3, 1, min(MARGIN, sent.margin)) for low, high in limits], []
    for number, beam in enumerate(beams):
        stream = sent.mixed(beam.mixture)
        for grid, middle in zip(grids, middles, strict=True):
            [cells] = grid.match(stream, beam.samples, sent.n_samples**-0.5, sent.edge_taper, middle)
            found.append(_peaks_of(cells, grid, threshold, number, beam.norm * sent.n_samples**0.5))
    peaks = Peaks(*map(np.concatenate, zip(*found, strict=True)))
    if not sent.has_ici:
        peaks = peaks._replace(doppler=sent.folded(peaks.doppler, (slowest + fastest) / 2))
    peaks = peaks.take(np.argsort(-peaks.amplitude))
    peaks = peaks.take(np.sort(np.unique(np.rint(peaks.delay + 1j * peaks.doppler), return_index=True)[1])[:MOST_PEAKS])
    noise = peaks.amplitude / np.sqrt(peaks.snr)
    own = sent.lobes.are_topped(peaks.delay, peaks.doppler, peaks.amplitude, noise, threshold)
    return peaks.take(own & (peaks.amplitude**2 > DYNAMIC_RANGE * sent.frame.array.n_rx)), len(own) == MOST_PEAKS


def _peaks_of(cells: Complex, grid: Grid, threshold: float, beam: int, unit_gain: float) -> Peaks:
    sent = grid.sent
    n_folds = max(1, round(grid.rows.size / grid.rows.period))
    table, levels = _native.find_peaks(cells, grid.n_taps, n_folds, GRID_LOSS * threshold)
    if not np.isfinite(levels).all():
        raise FloatingPointError("a map is not finite")
    # Strong echoes leave no ICI at their own CFO, but the fit will meet it.
    level = max(float(levels.mean()), 1e-3)
    table = table[table[:, 2] > GRID_LOSS * threshold * level]
    if not len(table):
        return NO_PEAKS
    rows, taps, power, noise = table[np.argsort(-table[:, 2])[: 4 * MOST_PEAKS]].T
    noise = np.maximum(noise, level)
    own = np.flatnonzero(_top_their_folds(cells, grid, rows, taps, noise, threshold))[:MOST_PEAKS]
    rows, taps, power, noise = rows[own], taps[own], power[own], noise[own]
    row, tap = np.rint([rows, taps]).astype(int)[..., None]

    def ridge_at(down: Indices, across: Indices) -> Real:
        beside = abs(cells.take((row + down) * cells.shape[1] + (tap + across) % grid.n_taps, mode="wrap")) ** 2
        return ridge((beside - np.outer(power, sent.lobes.at(across, down) ** 2)) / noise[:, None])

    down, across = np.rint(RIDGE_CELLS / [[sent.duration], [sent.bandwidth]]).astype(int)
    column = column_rows(len(cells))
    lines = (down, 0 * down), (0 * across, across), (column, 0 * column)
    ridges = np.max([ridge_at(*line) for line in lines], axis=0)
    return Peaks(
        delay=taps + grid.first_tap,
        doppler=rows + grid.rows.first,
        amplitude=np.sqrt(power) / unit_gain,
        snr=power / noise,
        isolated=power > noise * threshold * (GRID_LOSS + ridges),
        patch=cells[(row + PATCH)[..., None] % len(cells), (tap + PATCH)[:, None] % grid.n_taps]
        / np.sqrt(noise)[:, None, None],
        beam=np.full(len(power), beam),
    )


def _top_their_folds(cells: Complex, grid: Grid, rows: Real, taps: Real, noise: Real, threshold: float) -> Mask:
    """Which places are no image of what lies a whole number of folds away, whether that is a peak or not."""
    rows, taps = np.rint([rows, taps]).astype(int)
    folds, inside = grid.rows.other_folds(rows)
    powers = abs(cells[(rows[:, None] + folds) * inside, taps[:, None]]) ** 2 * inside
    powers *= powers > threshold * noise[:, None] / 2
    own = abs(cells[rows, taps])
    leak = np.sqrt((powers * grid.sent.lobes.along_doppler(folds) ** 2).max(axis=1, initial=0))
    # Where TX makes the folds nearly equal, the strongest is taken.
    return tops(own, leak, np.sqrt(noise), threshold / 2) | (own**2 >= powers.max(axis=1, initial=0))
