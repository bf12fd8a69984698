# SPDX-License-Identifier: GPL-3.0-or-later
"""What is left of a frame once echoes are subtracted."""

import math

import numpy as np
from scipy import fft
from scipy.ndimage import uniform_filter1d

from ... import _native
from ..._arrays import Complex, Indices, Real
from ..bearing import snrs_of
from .illumination import Illumination

DYNAMIC_RANGE = 1e-10  # of the received power; single precision, and range walk beyond first order
LOUD_ABOVE = 3  # times the power of the window's quiet places
EVEN_BELOW, SMALL_SHARE = 2.4, 0.01  # a window needs no closer look if so little lies above so many times its mean
LEAST_KEPT = 0.8
HOLE_BELOW = 1e-3  # of the power of a symbol's strongest subcarrier
FOREIGN_ABOVE = 2  # times the power of the cells that TX fills


class Residue:
    """`samples` is [antenna, symbol, sample], and `antenna_noise` their covariance as a matched filter passes it.

    `noise` is the same for an echo's gains, of which each stream has its own, and a `precision` is an inverse.
    These and all gains count in units of `scale`, the RMS of what was received. Samples that no model
    matches are set to zero, and `kept` is the share of the window that is left. Cells that TX leaves
    empty count less if they hold other signals; then `holes_are_foreign`. `unweighted` has neither change.
    """

    lags = False  # whether the points have moved by a little since they were subtracted

    def __init__(self, sent: Illumination, samples: Complex, scale: float | None = None) -> None:
        used = sent.noise_symbols
        unweighted_spectra = None
        if sent.static:
            scale = scale or _rms(samples)
            unweighted_spectra = sent.static.spectra_without(samples)
            samples = _native.inverse_spectra(unweighted_spectra)
        self.unweighted, self.kept, self.holes_are_foreign = samples, 1.0, False
        # Until something is subtracted, the loud places of a window may be the echoes themselves.
        if not sent.is_cyclic or (scale and sent.fills_its_windows):
            samples, self.kept = _without_transitions(sent, samples, used, scale or _rms(samples))
        if not sent.is_cyclic:
            samples = samples.copy() if samples is self.unweighted else samples
            _blank_unknown(sent, samples)
        if (cells := sent.cell_powers) is None:
            spectra = _native.spectra(samples, used, sent.matched_spectrum)
        else:
            samples, spectra, self.holes_are_foreign = _with_holes_weighted(sent, samples, cells)
        covariance = _native.covariance(spectra) / spectra[0].size
        if not np.isfinite(covariance).all():
            raise FloatingPointError("the residual is not finite")
        self.sent, self.samples = sent, samples
        self._spectra = unweighted_spectra if samples is self.unweighted else None
        self.scale = scale or math.sqrt(covariance.trace().real / len(samples))
        # Without noise, the model's own errors would stand out.
        self.floor = DYNAMIC_RANGE * sent.n_samples / 100
        self.antenna_noise = self.noise = covariance / self.scale**2 + self.floor * np.eye(len(samples))
        self.antenna_precision = self.precision = np.linalg.inv(self.noise)
        if len(sent.streams) > 1:
            self.noise = np.kron(np.diag(sent.levels**-2), self.antenna_noise)
            self.precision = np.kron(np.diag(sent.levels**2), self.antenna_precision)

    def replaced(self, samples: Complex) -> "Residue":
        return Residue(self.sent, samples, self.scale)

    @property
    def spectra(self) -> Complex:
        """The FFT of each window of `samples`."""
        if self._spectra is None:
            self._spectra = _native.fftw_spectra(self.samples)
        return self._spectra

    @property
    def power(self) -> float:
        return float(self.antenna_noise.trace().real)

    def snrs(self, gains: Complex) -> Real:
        """Of echoes with these gains, [..., antenna], with all samples integrated."""
        return snrs_of(gains, self.precision) * self.sent.n_samples


def _rms(samples: Complex) -> float:
    return math.sqrt(_native.energy(samples).sum() / samples.size)


def _with_holes_weighted(sent: Illumination, samples: Complex, cells: Real) -> tuple[Complex, Complex, bool]:
    """The samples, their spectra as a matched filter passes them, and whether the holes were weighted down.

    A hole holds the ICI of its neighbours, which tells the aliases apart. But where TX is only the pilots of a signal,
    it also holds unknown data, and then counts by the inverse of its power.
    """
    symbols, fft_len = np.flatnonzero(sent.is_sent), samples.shape[-1]
    spectra, cells = _native.spectra(samples, symbols, np.ones(fft_len)), cells[symbols]
    holes = cells < HOLE_BELOW * cells.max(axis=1, keepdims=True)
    beside = holes & (np.roll(~holes, 1, axis=1) | np.roll(~holes, -1, axis=1))
    power = (spectra.real**2 + spectra.imag**2).sum(axis=0, dtype=float)
    known, foreign = power[~holes].mean(), power[beside].mean() if beside.any() else 0
    if are_foreign := bool(foreign > FOREIGN_ABOVE * known):
        samples = samples.copy()
        samples[:, symbols] = fft.ifft(spectra * np.where(holes, known / foreign, 1).astype(np.float32))
    spectra *= (np.sqrt(cells / (cells.mean() * fft_len)) * sent.edge_taper).astype(np.float32)
    return samples, spectra, are_foreign


def _without_transitions(sent: Illumination, samples: Complex, symbols: Indices, scale: float) -> tuple[Complex, float]:
    """A late or a windowed echo changes its symbol within the window. No model of one symbol is exact there."""
    some = samples[:: max(1, len(samples) // 2), symbols].astype(np.complex64, copy=False).view(np.float32)
    some *= np.float32(1 / scale)
    squares = np.einsum("amn,amn->mn", some, some)
    powers = squares[:, ::2] + squares[:, 1::2]
    if sent.is_cyclic:
        mean = uniform_filter1d(powers.sum(axis=0), 5)
        if (total := mean.sum()) * SMALL_SHARE >= np.maximum(mean - EVEN_BELOW * total / len(mean), 0).sum():
            return samples, 1.0
    # The median leaves alone what only some symbols have, such as an amplifier's clipped peaks.
    power = np.sort(uniform_filter1d(powers, 5).T)[:, len(symbols) // 2]
    quiet, most = np.sort(power)[[len(power) // 4, int(LEAST_KEPT * len(power))]]
    reliable = power <= max(LOUD_ABOVE * quiet, most)
    if (kept := np.count_nonzero(reliable) / len(reliable)) == 1:
        return samples, 1.0
    # As pairs of real numbers the product is several times faster.
    weights = (reliable / kept).astype(np.float32).repeat(2)
    weighted = _native.recycled(samples.shape)
    np.multiply(np.ascontiguousarray(samples, np.complex64).view(np.float32), weights, out=weighted.view(np.float32))
    return weighted, kept


def _blank_unknown(sent: Illumination, samples: Complex) -> None:
    """Late echoes carry TX from before the frame, and in an empty symbol they may lie under foreign data."""
    energies = _native.energy(samples[0, :, None])
    samples[:, ~sent.is_sent & (energies > FOREIGN_ABOVE * energies[sent.is_sent].mean())] = 0
    for symbol in np.flatnonzero(sent.n_unknown):
        samples[:, symbol, : sent.n_unknown[symbol]] = 0
