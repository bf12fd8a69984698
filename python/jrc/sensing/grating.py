# SPDX-License-Identifier: GPL-3.0-or-later
"""The response of TX's grid: which other delays and Dopplers an echo can pass for, when cells are empty.

The cells' powers, transformed over the subcarriers and the symbols, are what a matched filter gives for one echo.
Besides its main lobe that may have grating lobes, which are nearly as high.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import fft

from .. import _native
from .._arrays import Complex, Real
from ..model import Waveform
from ..timing import cfo_per_cell

RIVAL_ABOVE = 0.5  # amplitude; noise at the detection threshold lifts a lower lobe over the main one once in 1000 times
DELAY_STEPS, DOPPLER_STEPS = 4, 16  # per sample, and per velocity cell
FULL_ABOVE = 0.6  # of the band; the uneven power of QAM amounts to 0.72
USED_ABOVE = 0.01  # of the mean power
EVEN_WITHIN = 0.5  # of the mean power; symbols that differ less make no lobe
FOLDS = np.arange(-2, 2)


class GratingLobes(NamedTuple):
    """Offsets in samples and in velocity cells, and amplitudes over the main lobe's. The highest come first."""

    delay: Real
    doppler: Real
    level: Real

    def take(self, which: Real | slice) -> "GratingLobes":
        return GratingLobes(*(column[which] for column in self))


def cell_powers(tx: Complex, reference: _native.Reference) -> Real | None:
    """[symbol, subcarrier] with a mean of 1; None unless the symbols that are sent have holes within the band."""
    filled = reference.carriers_filled @ reference.symbol_power / len(tx)
    if filled > FULL_ABOVE * tx.shape[1]:
        return None
    used = np.flatnonzero(np.fft.fftshift(reference.carrier_power) > USED_ABOVE * reference.carrier_power.mean())
    if filled > FULL_ABOVE * (np.ptp(used) + 1):
        return None
    weights = np.full(tx.shape[1], 1 / reference.tx_rms / tx.shape[1] ** 0.5)
    [spectra] = _native.spectra(tx, weights=weights)
    return spectra.real**2 + spectra.imag**2


def has_holes(cells: Real) -> bool:
    """Of cell powers [symbol, subcarrier] with a mean of 1."""
    used = np.fft.fftshift(cells > USED_ABOVE, axes=1)
    band = np.flatnonzero(used.any(axis=0))
    return bool(used[used.any(axis=1), band[0] : band[-1] + 1].mean() <= FULL_ABOVE)


def grating_lobes(symbol_power: Real, cells: Real | None, waveform: Waveform) -> GratingLobes:
    """Those within two folds. A lobe at another fold is weakened by its CFO, but one within the first always counts."""
    if cells is None and np.ptp(symbol_power) < EVEN_WITHIN:
        return _lobes_of_full_frame(waveform)
    return _lobes(symbol_power, cells, waveform)


@lru_cache(maxsize=8)
def _lobes_of_full_frame(waveform: Waveform) -> GratingLobes:
    return _lobes(np.ones(waveform.n_symbols), None, waveform)


def _lobes(symbol_power: Real, cells: Real | None, waveform: Waveform) -> GratingLobes:
    delays, columns = (np.zeros(1), symbol_power[None]) if cells is None else _columns_with_lobes(cells)
    response = abs(fft.fft(columns, DOPPLER_STEPS * waveform.n_symbols)) / waveform.n_symbols
    column, step = np.nonzero(_are_tops(response))
    dopplers = (step / DOPPLER_STEPS + FOLDS[:, None] * waveform.n_symbols).ravel()
    levels = np.tile(response[column, step], len(FOLDS)) * abs(np.sinc(dopplers * cfo_per_cell(waveform)))
    lobes = GratingLobes(np.tile(delays[column], len(FOLDS)), dopplers, levels)
    lobes = lobes.take(np.argsort(-lobes.level))
    counts = (lobes.level > RIVAL_ABOVE) | ((abs(lobes.doppler) < waveform.n_symbols / 2) & (lobes.delay == 0))
    return lobes.take(counts & ((lobes.delay != 0) | (lobes.doppler != 0)))


def _columns_with_lobes(cells: Real) -> tuple[Real, Complex]:
    """The delays at which the symbols' own responses peak, and those responses [delay, symbol]."""
    fft_len, sent = cells.shape[1], cells.sum(axis=1) > USED_ABOVE * cells.shape[1]
    responses = fft.fft(np.fft.fftshift(cells[sent], axes=1), DELAY_STEPS * fft_len)
    bound = abs(responses).sum(axis=0) / cells.size
    steps = np.flatnonzero(_are_tops(bound))
    before, top, after = (bound.take(steps + side, mode="wrap") for side in (-1, 0, 1))
    shifts = (after - before) / (4 * top - 2 * (before + after)) * (steps > 0)
    columns = np.zeros((len(steps), len(cells)), complex)
    columns[:, sent] = responses[:, steps].T * ((1 + shifts * (after - before) / (4 * top)) / fft_len)[:, None]
    delays = -(steps + shifts) / DELAY_STEPS % fft_len
    # Delays an FFT length apart are alike, so each lobe lies both later and earlier.
    return np.append(delays, delays[delays > 0] - fft_len), np.vstack([columns, columns[delays > 0]])


def _are_tops(response: Real) -> Real:
    before, after = np.roll(response, 1, axis=-1), np.roll(response, -1, axis=-1)
    return (response > RIVAL_ABOVE) & (response > before) & (response >= after)
