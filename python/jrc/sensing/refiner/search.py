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
LEAST_NOISE = 1e-3  # of a beam's power
N_PATCH = len(PATCH) ** 2

Bands = list[tuple[Grid, float]]  # each with the Doppler whose range walk it follows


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


def search(
    residue: Residue, beams: list[Beam], bands: Bands, detector: Detector, threshold: float
) -> tuple[Peaks, bool]:
    """The peaks that are no side lobes of others, and whether there were too many to list."""
    sent = residue.sent
    asked = slowest, fastest = tuple(velocity / sent.waveform.velocity_cell for velocity in detector.velocities)
    tables, surroundings, numbers = [], [], []
    offsets = _offsets(round(sent.duration, 2), round(sent.bandwidth, 2), bands[0][0].rows.size)
    for number, grid, cells in _maps(residue, beams, bands):
        # The static filter has emptied that row. The samples that the residue leaves out have put a little back.
        if sent.static and sent.n_sent == sent.waveform.n_symbols and 0 <= -grid.rows.first < len(cells):
            cells[-grid.rows.first] = 0
        if len(table := _maxima(cells, grid, threshold, asked)):
            rows, taps = nearest(table[:, :2]).T[..., None] + offsets[:, None]
            surroundings.append(cells[rows % len(cells), taps % grid.n_taps])
            tables.append(table + np.array([grid.rows.first, grid.first_tap, 0, 0]))
            numbers += [number] * len(table)
    if not tables:
        return NO_PEAKS, False

    doppler, delay, power, noise = np.concatenate(tables).T
    doppler = doppler if sent.has_ici else sent.folded(doppler, (slowest + fastest) / 2)
    amplitude = np.sqrt(power / sent.n_samples) / [beams[number].norm for number in numbers]
    is_echo = amplitude**2 > DYNAMIC_RANGE * sent.frame.array.n_rx
    if sent.static:
        is_echo &= ~sent.static.may_have_left(delay, doppler * sent.duration, amplitude * residue.scale)
    listed = _strongest_of_each_cell(delay, doppler, amplitude)
    too_many = len(listed) == MOST_PEAKS
    if not is_echo.any():
        return NO_PEAKS, too_many

    table = np.array([delay, doppler, amplitude, power / noise])
    delay, doppler, amplitude, snr = table[:, listed]
    own = listed[is_echo[listed] & sent.lobes.are_topped(delay, doppler, amplitude, amplitude / snr**0.5, threshold)]
    delay, doppler, amplitude, snr = table[:, own]
    around = np.concatenate(surroundings)[own] / np.sqrt(noise[own, None])
    isolated = snr > threshold * (GRID_LOSS + _ridges(sent, around[:, N_PATCH:], offsets[:, N_PATCH:], snr))
    delay, doppler, is_point = fit_patches(
        sent, delay, doppler, around[:, :N_PATCH].reshape(-1, len(PATCH), len(PATCH))
    )
    return Peaks(delay, doppler, amplitude, snr, np.take(numbers, own), isolated, is_point), too_many


def _strongest_of_each_cell(delay: Real, doppler: Real, amplitude: Real) -> Indices:
    """Several beams may show one peak. The strongest come first."""
    cells, strongest = np.rint(delay + 1j * doppler).tolist(), dict[complex, int]()
    for n in (-amplitude).argsort().tolist():
        strongest.setdefault(cells[n], n)
    return np.array(list(strongest.values())[:MOST_PEAKS])


def _ridges(sent: Illumination, cells: Complex, lines: Indices, snr: Real) -> Real:
    """The power, over the noise's, of the highest ridge that each peak lies on. Its own side lobes are none."""
    beside = abs(cells) ** 2 - snr[:, None] * sent.lobes.at(lines[1], lines[0]) ** 2
    short, column = beside[:, : 2 * len(RIDGE_CELLS)], beside[:, 2 * len(RIDGE_CELLS) :]
    return np.maximum(ridge(short.reshape(-1, 2, len(RIDGE_CELLS))).max(axis=1), ridge(column))


def _maps(residue: Residue, beams: list[Beam], bands: Bands) -> Iterator[tuple[int, Grid, Complex]]:
    """For each beam's number and each band. The beams are formed of the antennas' maps if that is less work."""
    sent, weights = residue.sent, np.array([beam.weights for beam in beams])
    [(grid, middle), *others], scale = bands, sent.n_samples**-0.5
    is_small = not others and grid.rows.size * grid.n_taps <= sent.n_samples
    if is_small and len(beams) >= len(residue.windows) and beams[0].mixture is None:
        received = residue.spectra if sent.is_cyclic else residue.samples
        maps = grid.match(sent.mixed(None), received, scale * residue.scale, sent.edge_taper, middle, sent.is_cyclic)
        yield from ((number, grid, cells) for number, cells in enumerate(_native.mix(weights * residue.scale, maps)))
        return
    for number, (beam, windows) in enumerate(zip(beams, _native.mix(weights, residue.windows), strict=True)):
        stream = sent.mixed(beam.mixture)
        for grid, middle in bands:
            yield number, grid, grid.match(stream, windows, scale, sent.edge_taper, middle, residue.transformed)[0]


def bands_of(sent: Illumination, dopplers: tuple[float, float], detector: Detector) -> Bands:
    """The velocities that were asked for are split into bands, each with the range walk of its middle."""
    slowest, fastest = (velocity / sent.waveform.velocity_cell for velocity in detector.velocities)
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
def _offsets(duration: float, bandwidth: float, n_rows: int) -> Indices:
    """[row or tap, cell] around a peak: its patch, then lines along Doppler, along delay and all along the column."""
    down, across = np.rint(RIDGE_CELLS / [[max(duration, 0.01)], [bandwidth]]).astype(int)
    patch, column = np.reshape(np.meshgrid(PATCH, PATCH, indexing="ij"), (2, -1)), column_rows(n_rows)
    return np.hstack([patch, (down, 0 * down), (0 * across, across), (column, 0 * column)])


def _maxima(cells: Complex, grid: Grid, threshold: float, asked: tuple[float, ...]) -> Real:
    """A row, tap, power and noise for each that matters, strongest first."""
    # Strong echoes leave no ICI at their own CFO, but the fit will meet it. So no fold counts as quieter than the mean.
    n_folds = max(1, round(grid.rows.size / grid.rows.period))
    table = _native.find_peaks(cells, grid.n_taps, n_folds, GRID_LOSS * threshold, LEAST_NOISE)
    if not len(table):
        return table
    if grid.rows.matched:
        # A weak echo at any other velocity is not reported, and hides nothing unless it has grating lobes.
        wanted = abs(table[:, 0] + (grid.rows.first - sum(asked) / 2)) < (asked[1] - asked[0]) / 2 + SPARE_ROWS
        return table[wanted | (table[:, 2] > STRONG_ABOVE * threshold * table[:, 3])][:MOST_PEAKS]
    table = table[: 4 * MOST_PEAKS]
    return table[_top_their_folds(cells, grid, table[:, 0], table[:, 1], table[:, 3], threshold)][:MOST_PEAKS]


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
