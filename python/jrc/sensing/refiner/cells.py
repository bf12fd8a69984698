# SPDX-License-Identifier: GPL-3.0-or-later
"""All that is not a point: a gain for each cell of the map that holds energy, and for each stream and antenna."""

import numpy as np
from scipy import special
from scipy.ndimage import median_filter, uniform_filter1d

from ... import _native
from ..._arrays import Complex, Indices, Mask, Real
from ...detector import Detector
from ..linalg import whitener
from .grating import top_their_lobes
from .illumination import Illumination
from .maps import Grid, integer_cfo_shares
from .residue import DYNAMIC_RANGE, Residue

ROWS_PER_CELL = 2  # so that a few rows make any Doppler between them
SURROUNDINGS = 20  # resolution cells of Doppler, on either side of an echo
SEED_CELLS = 3  # resolution cells of Doppler
FALSE_CELL = 1e-5  # the chance that noise alone admits a cell
PRIOR_SHARE = 0.25  # of a cell's power; the rest is that of its neighbours
LEAST_RIDGE = 1e-6
MOST_PER_TAP = 96
HEADWAY = 1.2, 2.0  # by which a pass lowers the residue's power, or else the power that stands out


def grid_around(sent: Illumination, dopplers: Real) -> Grid:
    """For echoes with these Dopplers. Its ends are rounded, so that similar frames share their tables."""
    spare = SURROUNDINGS * sent.hann_step / ROWS_PER_CELL
    slowest, fastest = 8 * np.floor((dopplers.min() - spare) / 8), 8 * np.ceil((dopplers.max() + spare) / 8)
    return Grid(sent, slowest, fastest, ROWS_PER_CELL, sent.margin)


class Cells:
    """`rows`, `taps` and `gains` [entry, gain] list what has been subtracted. A cell may have several entries.

    Row 0 is zero Doppler, and tap 0 zero delay.
    """

    def __init__(self, sent: Illumination, detector: Detector) -> None:
        self._sent, self._detector = sent, detector
        self.rows, self.taps = np.zeros(0, int), np.zeros(0, int)
        self.gains = np.zeros((0, sent.n_gains), np.complex64)
        self._prior = self.rows, self.taps, np.zeros(0, np.float32)  # the power of each cell in use, over the noise
        self._power, self._standing = 1.0, np.inf  # before the last pass: of the residue, and of its fresh cells

    @property
    def in_use(self) -> bool:
        return len(self.rows) > 0

    def cancel(self, samples: Complex, residue: Residue, dopplers: Real) -> Complex | None:
        """Admit the cells around these Dopplers that stand out of the residue, solve for all, and subtract them.

        Returns `samples` less that, or None if no cell stands out or the last pass made no headway.
        """
        sent = self._sent
        grid = grid_around(sent, np.append(dopplers, self.rows / ROWS_PER_CELL))
        # With the power of the subcarriers evened out, the taps are independent of each other.
        carriers = sent.carrier_power
        evening = 1 / np.maximum(carriers, carriers @ carriers / carriers.sum() / 2)
        maps = grid.analyse(residue.windows, residue.scale, evening, residue.transformed)
        fresh, floor = self._standing_out(grid, maps, residue)
        # Whatever stands out elsewhere may yet be a point, which is measured better.
        seeds = np.append(dopplers, np.unique(self._prior[0]) / ROWS_PER_CELL)
        fresh[abs(grid.dopplers[:, None] - seeds).min(axis=1) > SEED_CELLS / sent.duration] = 0
        fall, standing = self._power / residue.power, float(fresh.sum())
        if not standing or (fall < HEADWAY[0] and self._standing < HEADWAY[1] * standing):
            return None
        self._power, self._standing = residue.power, standing

        rows, taps, prior = self._admit(grid, fresh, fall)
        ridges = np.maximum(floor[rows] / (PRIOR_SHARE * prior), LEAST_RIDGE)
        shares = integer_cfo_shares(grid.rows)[1]
        norms = np.linalg.norm(shares, axis=1, keepdims=True)
        slow = sent.responses_by_stream(np.arange(grid.rows.size) / ROWS_PER_CELL)
        matched = zip(slow, sent.by_stream(maps[:, rows, taps].T), strict=True)
        gains = np.hstack([_native.solve_cells(rows, taps, ridges, own, shares / norms, z) for own, z in matched])
        gains /= norms[rows].astype(np.float32)
        self.rows, self.taps = np.append(self.rows, self._prior[0]), np.append(self.taps, self._prior[1])
        self.gains = np.concatenate([self.gains, gains])
        return grid.subtract(samples, residue.scale, rows, taps, gains)

    def cover(self, delay: Real, doppler: Real) -> Mask:
        """Which of these places lie in a cell that is in use."""
        rows, taps, _ = self._prior
        return ((np.rint(doppler * ROWS_PER_CELL)[:, None] == rows) & (np.rint(delay)[:, None] == taps)).any(axis=1)

    def share_rows(self, doppler: Real) -> Mask:
        """At which of these Dopplers any cell is in use. The tails that the cells leave run all along such rows."""
        if not self.in_use:
            return np.zeros(len(doppler), bool)
        return np.isin(np.rint(doppler * ROWS_PER_CELL).astype(int), self._prior[0])

    def _admit(self, grid: Grid, fresh: Real, fall: float) -> tuple[Indices, Indices, Real]:
        """The fresh cells, their neighbours in Doppler and the earlier cells, on this grid and in order of taps."""
        prior = fresh.copy()
        np.maximum(prior[1:], fresh[:-1], out=prior[1:])
        np.maximum(prior[:-1], fresh[1:], out=prior[:-1])
        earlier = self._prior[0] - grid.rows.first, self._prior[1] - grid.first_tap
        prior[earlier] = np.maximum(prior[earlier], fall * self._prior[2])
        for tap in np.flatnonzero(np.count_nonzero(prior, axis=0) > MOST_PER_TAP):
            prior[np.argsort(prior[:, tap])[:-MOST_PER_TAP], tap] = 0
        taps, rows = np.nonzero(prior.T > 0)
        self._prior = rows + grid.rows.first, taps + grid.first_tap, prior[rows, taps]
        return rows, taps, prior[rows, taps]

    def _standing_out(self, grid: Grid, maps: Complex, residue: Residue) -> tuple[Real, Real]:
        """The whitened power of the cells that stand out, and 0 for the others; and the noise of each row."""
        sent, whiten = grid.sent, whitener(residue.noise / grid.sent.n_samples)
        power = _native.tapered_power(maps, whiten, sent.hann_step)[:, : grid.n_taps]
        # The ICI that is left differs from one velocity to the next.
        some = np.sort(power[:, :: max(1, grid.n_taps // 48)], axis=1)
        level = median_filter(some[:, some.shape[1] // 2], 65, mode="mirror") / special.gammainccinv(len(maps), 0.5)
        lowest = max(4 * sent.ambiguity.side_lobes**2 * power.max(), DYNAMIC_RANGE * (abs(whiten) ** 2).sum())
        limit = np.maximum(special.gammainccinv(len(maps), FALSE_CELL) * level, lowest).astype(np.float32)
        fresh = (power > limit[:, None]) & top_their_lobes(grid, power, self._detector)
        strongest = _is_strongest_alias(grid, power)
        if sent.ambiguity.has_gaps:
            # Noise must not scatter an echo's tails over its grating lobes, so in doubt they follow the echo.
            known = np.where(fresh & strongest, power, 0)
            known[self._prior[0] - grid.rows.first, self._prior[1] - grid.first_tap] += self._prior[2]
            tails = known @ (1 / (1 + np.subtract.outer(*[np.arange(grid.n_taps)] * 2) ** 2))
            favoured = _is_strongest_alias(grid, uniform_filter1d(tails, 5, axis=0).astype(np.float32))
            strongest = _is_strongest_alias(
                grid, (np.sqrt(power) + favoured * np.sqrt(level.mean())).astype(np.float32) ** 2
            )
        return power * (fresh & strongest), len(maps) * level


def _is_strongest_alias(grid: Grid, power: Real) -> Mask:
    """Of the cells that TX makes look alike, only one is admitted at a time."""
    period, fft_len = grid.rows.period, grid.sent.waveform.fft_len
    best = np.zeros((period, grid.n_taps), np.float32)
    for start in range(0, len(power), period):
        fold = power[start : start + period]
        np.maximum(best[: len(fold)], fold, out=best[: len(fold)])
    alike = best.copy()
    for offset in np.unique(grid.sent.ambiguity.doppler_lobes.doppler % grid.sent.waveform.n_symbols):
        np.maximum(alike, np.roll(best, round(offset * ROWS_PER_CELL), axis=0), out=alike)
    # A prefix is a copy of its symbol's end, so delays one FFT length apart look alike too.
    if fft_len < grid.n_taps:
        np.maximum(alike[:, fft_len:], best[:, :-fft_len], out=alike[:, fft_len:])
        np.maximum(alike[:, :-fft_len], best[:, fft_len:], out=alike[:, :-fft_len])
    # Without ICI the aliases are equal but for rounding, and the seeds choose among them.
    return power * (1 if grid.sent.has_ici else 1.01) >= alike[np.arange(len(power)) % period]
