# SPDX-License-Identifier: GPL-3.0-or-later
"""What is left of a frame once echoes are subtracted."""

import math
from collections.abc import Callable

import numpy as np
from scipy import fft

from ... import _native
from ..._arrays import Complex, Real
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
    empty count less if they hold other signals; then `holes_are_foreign`. `unweighted` has neither change,
    and still holds what a static filter takes.

    `windows` are the samples in the form that is at hand. With a static filter they are `transformed` into spectra.
    """

    lags = False  # whether the points have moved by a little since they were subtracted

    def __init__(self, sent: Illumination, samples: Complex, scale: float | None = None) -> None:
        self.sent, self.unweighted, self.kept, self.holes_are_foreign = sent, samples, 1.0, False
        self.windows, self.transformed = samples, sent.static is not None
        self._other_form: Complex | None = None
        if sent.static:
            scale = scale or _rms(samples)
            self.windows = sent.static.spectra_without(samples)
        # Until something is subtracted, the loud places of a window may be the echoes themselves.
        if not sent.is_cyclic or (scale and sent.fills_its_windows):
            self._drop_transitions(scale or _rms(samples))
        if not sent.is_cyclic:
            self.windows = samples.copy() if self.windows is samples else self.windows
            _blank_unknown(sent, self.windows)
        if (cells := sent.cell_powers) is None:
            spectra = _native.spectra(self.windows, sent.noise_symbols, sent.matched_spectrum, self.transformed)
        else:
            self.windows, spectra, self.holes_are_foreign = _with_holes_weighted(sent, self.samples, cells)
            self.transformed, self._other_form = False, None
        covariance = _native.covariance(spectra) / spectra[0].size
        if not math.isfinite(power := covariance.trace().real):
            raise FloatingPointError("the residual is not finite")
        self.scale = scale or math.sqrt(power / len(samples))
        # Without noise, the model's own errors would stand out.
        self.floor = DYNAMIC_RANGE * sent.n_samples / 100
        self.antenna_noise = self.noise = covariance / self.scale**2 + self.floor * np.eye(len(samples))
        self.power = float(power / self.scale**2 + self.floor * len(samples))
        self.antenna_precision = self.precision = np.linalg.inv(self.noise)
        if len(sent.streams) > 1:
            self.noise = np.kron(np.diag(sent.levels**-2), self.antenna_noise)
            self.precision = np.kron(np.diag(sent.levels**2), self.antenna_precision)

    def replaced(self, samples: Complex) -> "Residue":
        return Residue(self.sent, samples, self.scale)

    @property
    def samples(self) -> Complex:
        return self._converted(_native.inverse_spectra) if self.transformed else self.windows

    @property
    def spectra(self) -> Complex:
        """The FFT of each window of `samples`."""
        return self.windows if self.transformed else self._converted(_native.spectra)

    def beam(self, weights: Complex, symbols: slice = slice(None)) -> Complex:
        """The samples of one sum of the antennas, [1, symbol, sample]."""
        mixed = _native.mix([weights], self.windows[:, symbols])
        return _native.inverse_spectra(mixed) if self.transformed else mixed

    def snrs(self, gains: Complex) -> Real:
        """Of echoes with these gains, [..., antenna], with all samples integrated."""
        return snrs_of(gains, self.precision) * self.sent.n_samples

    def _converted(self, transform: Callable[[Complex], Complex]) -> Complex:
        if self._other_form is None:
            self._other_form = transform(self.windows)
        return self._other_form

    def _drop_transitions(self, scale: float) -> None:
        """A late or a windowed echo changes its symbol within the window. No model of one symbol is exact there."""
        windows, step = self.windows, max(1, len(self.windows) // 2)
        mean, median = _native.window_power(windows, self.transformed, self.sent.noise_symbols, step, 1 / scale)
        total = mean.sum()
        if self.sent.is_cyclic and SMALL_SHARE * total >= np.maximum(mean - EVEN_BELOW * total / len(mean), 0).sum():
            return
        # The median leaves alone what only some symbols have, such as an amplifier's clipped peaks.
        ordered = np.sort(median)
        reliable = median <= max(LOUD_ABOVE * ordered[len(median) // 4], ordered[int(LEAST_KEPT * len(median))])
        self.kept = np.count_nonzero(reliable) / len(reliable)
        if 0 < self.kept < 1:
            self.windows = _native.recycled(windows.shape) if windows is self.unweighted else windows
            _native.weight_samples(windows, self.transformed, reliable / self.kept, self.windows)


def _rms(samples: Complex) -> float:
    return math.sqrt(_native.energy(samples).sum() / samples.size)


def _with_holes_weighted(sent: Illumination, samples: Complex, cells: Real) -> tuple[Complex, Complex, bool]:
    """The samples, their spectra as a matched filter passes them, and whether the holes were weighted down.

    A hole holds the ICI of its neighbours, which tells the aliases apart. But where TX is only the pilots of a signal,
    it also holds unknown data, and then counts by the inverse of its power.
    """
    symbols, fft_len = np.flatnonzero(sent.is_sent), samples.shape[-1]
    spectra, cells = _native.spectra(samples, symbols), cells[symbols]
    holes = cells < HOLE_BELOW * cells.max(axis=1, keepdims=True)
    beside = holes & (np.roll(~holes, 1, axis=1) | np.roll(~holes, -1, axis=1))
    power = (spectra.real**2 + spectra.imag**2).sum(axis=0, dtype=float)
    known, foreign = power[~holes].mean(), power[beside].mean() if beside.any() else 0
    if are_foreign := bool(foreign > FOREIGN_ABOVE * known):
        samples = samples.copy()
        samples[:, symbols] = fft.ifft(spectra * np.where(holes, known / foreign, 1).astype(np.float32))
    spectra *= (np.sqrt(cells / (cells.mean() * fft_len)) * sent.edge_taper.real).astype(np.float32)
    return samples, spectra, are_foreign


def _blank_unknown(sent: Illumination, samples: Complex) -> None:
    """Late echoes carry TX from before the frame, and in an empty symbol they may lie under foreign data."""
    energies = _native.energy(samples[0, :, None])
    samples[:, ~sent.is_sent & (energies > FOREIGN_ABOVE * energies[sent.is_sent].mean())] = 0
    for symbol in np.flatnonzero(sent.n_unknown):
        samples[:, symbol, : sent.n_unknown[symbol]] = 0
