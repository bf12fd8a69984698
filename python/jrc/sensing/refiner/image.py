# SPDX-License-Identifier: GPL-3.0-or-later
"""The clean map: what has been cancelled, redrawn free of ICI and with low side lobes, on the residue's own map."""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy import fft, sparse
from scipy.ndimage import maximum_filter1d

from ... import _native
from ..._arrays import Complex, Indices, Real
from ..bearing import snrs_of
from ..linalg import whitener
from ..taper import delay_axis
from .cells import ROWS_PER_CELL, Cells, grid_around
from .lobes import Lobes
from .points import Echoes
from .residue import Residue

FAINTEST_LOBE = 3e-5  # amplitude
EMPTY_BELOW = 8  # times the median cell's power
GAP_BELOW = 0.01  # of the mean subcarrier's power
MAIN_LOBE = 2.25  # resolution cells on either side
MARGIN = 16  # taps
ROWS_AT_ONCE = 32


class Image:
    """`values` is [stream and antenna, row, tap], with a Hann taper on both axes. An echo's peak is its gain.

    `noise` is the covariance of a cell between the antennas.
    """

    def __init__(self, cells: Cells, residue: Residue, dopplers: Real, static: Complex | None = None) -> None:
        """It spans the cells and these Dopplers, and shows the `static` frequency responses too."""
        self.sent = sent = residue.sent
        self.grid = grid = grid_around(sent, np.append(dopplers, cells.rows / ROWS_PER_CELL))
        # The taper bridges the gaps of a comb, so that an echo is drawn without its grating lobes.
        bridged = abs(sent.ambiguity.range_lobes.delay).min(initial=grid.n_taps)
        self.delay_axis = delay_axis("hann", sent.carrier_power, int(bridged))
        carriers = self.delay_axis.weights
        hann = 1 + np.cos(sent.slow_time * sent.hann_step / ROWS_PER_CELL)
        self._symbols = hann * sent.is_sent / (hann @ sent.is_sent)
        # Echoes are drawn as all streams together show them, but the residue has the lobes of each.
        own = sent.symbol_shares[sent.sparsest]
        self.lobes = Lobes(carriers, hann * (own > own.mean() / 4), sent.cfo(1), sent.ambiguity)
        self.widths = 1 / sent.bandwidth, sent.hann_step / ROWS_PER_CELL

        # The side lobes that empty subcarriers within the band leave at any delay.
        used = np.flatnonzero(np.fft.fftshift(sent.carrier_share) > GAP_BELOW * sent.carrier_share.mean())
        self.empty_share = 2 * (1 - len(used) / (np.ptp(used) + 1))
        # The share of a sample's noise that is left in a cell.
        self.noise_share = carriers**2 @ sent.carrier_share / (carriers @ sent.carrier_share) ** 2
        self.noise_share *= hann**2 @ sent.symbol_share / (hann @ sent.symbol_share) ** 2 / sent.n_samples

        skipped = max(0, -grid.first_tap - MARGIN)
        self._shown = slice(skipped, grid.n_taps - skipped)
        self.delays = np.arange(grid.n_taps)[self._shown] + grid.first_tap
        self._frequencies = fft.fftfreq(fft.next_fast_len(grid.n_taps + 4 * MARGIN))
        self._carrier_taper = np.interp(self._frequencies, fft.fftfreq(len(carriers)), carriers, period=1)
        self._carrier_taper /= self._carrier_taper.mean()

        taper = carriers / (carriers @ sent.carrier_share)
        maps = grid.analyse(residue.windows, residue.scale, taper, residue.transformed)
        maps, step = maps[..., self._shown], sent.hann_step
        self.values = maps * np.float32(2)
        self.values[:, step:] += maps[:, :-step]
        self.values[:, :-step] += maps[:, step:]
        self.values *= np.float32(0.5 / (hann @ sent.symbol_share))
        self.noise = _covariance_of_empty_cells(self.values) + 4 * residue.floor * self.noise_share * np.eye(len(maps))
        self.precision = np.linalg.inv(self.noise)
        self.residue_power = self.power_of(self.values)

        if cells.in_use:
            rows, index = np.unique(cells.rows, return_inverse=True)
            size = len(self._frequencies)
            ones = np.ones(len(index), np.float32), (index * size + cells.taps - grid.first_tap, np.arange(len(index)))
            profiles = sparse.coo_matrix(ones, (len(rows) * size, len(index))) @ cells.gains
            self._draw(rows / ROWS_PER_CELL, fft.fft(profiles.reshape(len(rows), size, -1).swapaxes(1, 2)))
        if static is not None:
            profiles = fft.ifft(static * (carriers / carriers.mean()))[:, self.delays]
            response = self.doppler_response(grid.dopplers) * (abs(grid.dopplers) < sent.waveform.n_symbols / 2)
            self.values += response.astype(np.complex64)[:, None] * profiles.astype(np.complex64)[:, None]

    @cached_property
    def side_lobes(self) -> list[tuple[Indices, Real]]:
        """Along the taps and along the rows: the offsets at which an echo has side lobes, and their amplitudes."""
        taps, rows = (np.arange(count // 2) for count in (self.delay_axis.size, self.grid.rows.period))
        responses = (
            np.max([abs(self.delay_axis.responses(taps + side)) for side in (-0.25, 0.25)], axis=0),
            abs(self.doppler_response(rows / ROWS_PER_CELL, np.array([-0.25, 0, 0.25]))).max(axis=0),
        )
        found = []
        for response, main_lobe in zip(responses, MAIN_LOBE * np.array(self.widths) * (1, ROWS_PER_CELL), strict=True):
            response[: math.ceil(main_lobe)] = 0
            levels = np.maximum(maximum_filter1d(response, 3), self.sent.ambiguity.side_lobes) * (response > 0)
            offsets = np.flatnonzero(levels > FAINTEST_LOBE)
            found.append((np.append(offsets, -offsets), np.tile(levels[offsets], 2)))
        return found

    def power_of(self, values: Complex) -> Real:
        """[row, tap], summed over the antennas. Noise gives 1 on each."""
        return _native.tapered_power(values, whitener(self.noise), 0)

    def snrs(self, gains: Complex) -> Real:
        """Of cells with these values, [..., antenna]."""
        return snrs_of(gains, self.precision)

    def cells_of(self, delay: Real, doppler: Real) -> tuple[Indices, Indices]:
        """The nearest rows and taps, which may lie outside the map."""
        rows, taps = self.grid.nearest(delay, doppler)
        return rows, taps - self._shown.start

    def around(self, echoes: Echoes, cells: float) -> Iterator[tuple[slice, slice]]:
        """The rows and taps within so many resolution cells of each echo."""
        across, down = np.rint(cells * np.array(self.widths) * (1, ROWS_PER_CELL)).astype(int)
        for row, tap in zip(*self.cells_of(echoes.delay, echoes.doppler), strict=True):
            yield (
                slice(max(row - down, 0), max(row + down + 1, 0)),
                slice(max(tap - across, 0), max(tap + across + 1, 0)),
            )

    def values_at(self, delay: Real, doppler: Real) -> Complex:
        """Of the nearest cells, [..., antenna]."""
        rows, taps = self.cells_of(delay, doppler)
        return np.moveaxis(self.values[:, rows % self.grid.rows.size, taps % len(self.delays)], 0, -1)

    def excess_noise_at(self, delay: Real) -> Real:
        """By how much the residue's median power at each delay exceeds that of all delays."""
        medians = np.median(self.residue_power[::ROWS_PER_CELL], axis=0)
        return medians[self.cells_of(delay, delay)[1] % len(medians)] - np.median(medians)

    def amplitude_at(self, delay: Real, doppler: Real) -> Real:
        """Of the nearest cells, over all antennas; infinite outside the map."""
        rows, taps = self.cells_of(delay, doppler)
        inside = (rows >= 0) & (rows < self.grid.rows.size) & (taps >= 0) & (taps < len(self.delays))
        return np.where(inside, np.linalg.norm(self.values_at(delay, doppler), axis=-1), np.inf)

    def draw_points(self, points: Echoes) -> None:
        ramps = np.exp(-2j * np.pi * np.outer(points.delay - self.grid.first_tap, self._frequencies))
        gains = points.gains * np.exp(1j * self.sent.centre_frequency * points.delay)[:, None]
        self._draw(points.doppler, (gains[..., None] * ramps[:, None]).astype(np.complex64))

    def doppler_response(self, offsets: Real, shifts: Real | float = 0.0) -> Complex:
        """[shift, offset]: the map at each offset, for a unit echo at each shift."""
        sent = self.sent
        apart = offsets - np.asarray(shifts)[..., None]
        return sent.doppler_response(offsets, shifts, self._symbols) * np.sinc(sent.cfo(apart))

    def _draw(self, dopplers: Real, spectra: Complex) -> None:
        """Add echoes with these Dopplers and frequency responses [echo, antenna, frequency], each in its own fold.

        Without ICI no fold is an echo's own, and it is drawn in all.
        """
        profiles = fft.ifft(spectra * self._carrier_taper.astype(np.float32), overwrite_x=True)[..., self._shown]
        nearest = np.rint(dopplers * ROWS_PER_CELL).astype(int)
        fractions, which = np.unique(dopplers - nearest / ROWS_PER_CELL, return_inverse=True)
        reach = self.grid.rows.period // 2 if self.sent.has_ici else self.grid.rows.size + self.grid.rows.period
        lobes = self.doppler_response(np.arange(-reach, reach + 1) / ROWS_PER_CELL, fractions)
        lobes[:, [0, -1]] = 0
        for first in range(0, self.grid.rows.size, ROWS_AT_ONCE):
            rows = slice(first, first + ROWS_AT_ONCE)
            blur = lobes[which, np.clip(self.grid.rows.numbers[rows, None] - nearest, -reach, reach) + reach]
            if (near := (abs(blur) > FAINTEST_LOBE).any(axis=0)).any():
                self.values[:, rows] += _native.mix(blur[:, near], profiles[near]).swapaxes(0, 1)


def _covariance_of_empty_cells(values: Complex) -> Complex:
    flat = values.reshape(len(values), -1)
    some = flat[:, :: max(1, flat.shape[1] // 8192) | 1]
    power = (abs(some) ** 2).sum(axis=0)
    empty = some[:, power <= EMPTY_BELOW * np.median(power)]
    return _native.covariance(empty[:, None]) / empty.shape[1]
