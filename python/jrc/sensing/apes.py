# SPDX-License-Identifier: GPL-3.0-or-later
"""Step 2, the paper's Algorithm 2: the CFOs at each angle, and an ICI-free channel for each CFO."""

from dataclasses import dataclass

import numpy as np

from .. import _native
from .._arrays import Complex, Real
from ..detector import MAX_TAP_SHARE, Detector
from ..model import Waveform
from .frame import Frame
from .glrt import CfoSpectrum, apes_weights, cfo_grid, search_cfo
from .music import Angles
from .taps import tap_basis

FIT_ERROR = 3e-6  # of an echo's power: what its tails and the error in its CFO leave behind


@dataclass(frozen=True, eq=False)
class Beam:
    """What step 2 found at one angle.

    `cfos` count in subcarrier spacings. `taps` [cfo, symbol, tap] are their channels, from a delay
    of `basis.first_delay` samples; `residue` [symbol, sample] is the beam's signal less those echoes.
    Times `rms`, the residue is in the units of RX; times `rms / basis.tx_rms`, a tap is RX over TX.
    """

    angle_deg: float | None
    cfos: Real
    taps: Complex
    residue: Complex
    spectra: tuple[CfoSpectrum, ...]
    basis: _native.TapBasis
    rms: float


def estimate_channels(frame: Frame, angles: Angles, detector: Detector) -> list[Beam]:
    basis = tap_basis(frame, detector)
    if not basis.ranks.any():
        return []
    beams = []
    for source, angle in enumerate(angles.angles_deg):
        y, rms = form_beams(_beam_weights(angles, source, detector), frame.rx)
        if rms > 0:
            beams.append(Beam(angle, *_pursue(basis, y, frame.waveform, detector), basis, rms))
    return beams


def form_beams(weights: Complex, rx: Complex) -> tuple[Complex, float]:
    """Beams [beam, symbol, sample] scaled so that the first has unit power, and its RMS before; 0 if it is unusable."""
    y = _native.mix(weights, rx)
    rms = float(np.sqrt(_native.energy(y[0])[0] / y[0].size))
    if not 0 < rms < np.inf:
        return y, 0.0
    y *= np.float32(1 / rms)
    return y, rms


def _beam_weights(angles: Angles, source: int, detector: Detector) -> Complex:
    """[beam, antenna]: first a beam with unit gain on the source, then beams that are blind to it.

    APES adapts within their span. With `null_others`, all of them are blind to the other sources.
    """
    fixed = angles.signatures if detector.null_others else angles.signatures[:, [source]]
    separate = np.linalg.pinv(fixed, rcond=1e-4)
    main = separate[source if detector.null_others else 0]
    space = angles.subspace if detector.beamspace else np.eye(len(fixed))
    if space.size == 0:
        return main[None]
    directions, shares, _ = np.linalg.svd(space - fixed @ (separate @ space), full_matrices=False)
    return np.vstack([main, np.linalg.norm(main) * directions[:, shares > 0.5].conj().T])


def _pursue(
    basis: _native.TapBasis, y: Complex, waveform: Waveform, detector: Detector
) -> tuple[Real, Complex, Complex, tuple[CfoSpectrum, ...]]:
    """Orthogonal matching pursuit over CFOs: test, fit all channels so far together, cancel, repeat."""
    n_channels, n_symbols, fft_len = y.shape
    max_cfos = min(detector.max_cfos, max(1, int(MAX_TAP_SHARE * fft_len) // basis.n_unknowns))
    grid, model_error = cfo_grid(waveform, detector), 0.0
    cfos: list[float] = []
    spectra: list[CfoSpectrum] = []
    taps = np.zeros((n_channels, 0, n_symbols, basis.n_unknowns), np.complex64)
    weights, cancelled, residue = np.eye(n_channels)[0], y, y[0]

    while len(cfos) < max_cfos:
        spectra.append(search_cfo(basis, cancelled, grid, detector, model_error))
        if not spectra[-1].detected:
            break
        cfos.append(spectra[-1].cfo)
        taps, unexplained = basis.fit(y, cfos, detector.fit_tolerance)
        weights, _ = apes_weights(_native.covariance(unexplained), detector.loading * y[0].size)
        residue = _native.mix([weights], unexplained)[0]
        cancelled = _cancel(y, weights, residue)
        # Motion also stretches a symbol in time, which no taps can follow.
        stretch_samples = max(map(abs, cfos)) * waveform.samp_rate / waveform.center_freq
        model_error = FIT_ERROR + (np.pi * stretch_samples / 6) ** 2

    channels = np.einsum("c,cpmt->pmt", weights.astype(np.complex64), taps[..., : basis.n_taps])
    return np.array(cfos), channels, residue, tuple(spectra)


def _cancel(y: Complex, weights: Complex, residue: Complex) -> Complex:
    """y less the fitted echoes, which are (weights y - residue) and reach only the first channel."""
    if len(y) == 1:
        return residue[None]
    return np.concatenate([residue - _native.mix([weights[1:]], y[1:]), y[1:]])
