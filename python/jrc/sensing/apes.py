# SPDX-License-Identifier: GPL-3.0-or-later
"""Step 2, the paper's Algorithm 2: the CFOs at each angle, and an ICI-free channel for each CFO."""

from dataclasses import dataclass

import numpy as np

from .. import _native
from .._arrays import Complex, Real
from ..detector import MAX_TAP_SHARE, Detector
from ..model import Waveform
from .frame import Frame
from .glrt import CfoSpectrum, Glrt, apes_weights, cfo_grid, search_cfo
from .linalg import energy, norm, pseudo_inverse
from .music import Angles
from .taps import tap_basis

FEW_SYMBOLS = 8
PLAIN_EXCESS = 0.1  # this far over the threshold, a few symbols settle the test and the CFO
FIT_ERROR = 3e-6  # of an echo's power: what the tails and the CFO search's last step leave behind


@dataclass(frozen=True, eq=False)
class Beam:
    """What step 2 found in one direction.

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
    elevation_deg: float | None = None


def estimate_channels(frame: Frame, angles: Angles, detector: Detector) -> list[Beam]:
    """Step 2: a `Beam` for each of the `angles`, with the CFOs of its echoes and a channel free of ICI for each CFO.

    A CFO is the carrier frequency offset that an echo's Doppler shift causes. A direction that holds no signal gets no
    beam. The array must send one stream.
    """
    basis = tap_basis(frame, detector)
    if not basis.ranks.any():
        return []
    waveform = frame.waveform
    few = slice(waveform.n_symbols // 2, waveform.n_symbols // 2 + FEW_SYMBOLS)
    shortcut = waveform.n_symbols >= 2 * FEW_SYMBOLS and basis.ranks[few].all()
    few_basis = tap_basis(frame, detector, few) if shortcut else None
    beams = []
    weights = [_beam_weights(angles, source, detector) for source in range(len(angles.angles_deg))]
    for (angle, elevation), (y, rms) in zip(angles.directions, form_beams(weights, frame.rx), strict=True):
        if rms == 0:
            continue
        tried = _pursue(few_basis, y[:, few], [], waveform, detector, PLAIN_EXCESS)[0] if few_basis else []
        spectra, fit = _pursue(basis, y, [s for s in tried if s.passes(PLAIN_EXCESS)], waveform, detector)
        cfos = [spectrum.cfo for spectrum in spectra if spectrum.passes()]
        fit = fit or _fit(basis, y, cfos, detector)
        beams.append(Beam(angle, np.array(cfos), fit.taps, fit.residue, tuple(spectra), basis, rms, elevation))
    return beams


def form_beams(groups: list[Complex], rx: Complex) -> list[tuple[Complex, float]]:
    """For each group of weights [beam, antenna], its beams [beam, symbol, sample] and their scale.

    The scale is the RMS of the group's first beam, which then has unit power; 0 if that is unusable.
    """
    formed, beams = [], _native.mix(np.concatenate(groups), rx) if groups else rx
    for weights in groups:
        y, beams = beams[: len(weights)], beams[len(weights) :]
        formed.append((y, _native.normalise(y)))
    return formed


def _beam_weights(angles: Angles, source: int, detector: Detector) -> Complex:
    """[beam, antenna]: first a beam with unit gain on the source, then beams that are blind to it.

    APES adapts within their span. With `null_others`, all of them are blind to the other sources.
    """
    fixed = angles.signatures if detector.null_others else angles.signatures[:, [source]]
    separate = pseudo_inverse(fixed, 1e-4)
    main = separate[source if detector.null_others else 0]
    space = angles.subspace if detector.beamspace else np.eye(len(fixed))
    blind = space - fixed @ (separate @ space)
    if energy(blind) < 0.25:
        return main[None]
    directions, shares, _ = np.linalg.svd(blind, full_matrices=False)
    return np.vstack([main, norm(main) * directions[:, shares > 0.5].conj().T])


@dataclass(frozen=True, eq=False)
class _Fit:
    """The channels of all CFOs so far, fitted together. `cancelled` is the beams without those echoes."""

    taps: Complex
    residue: Complex
    cancelled: Complex


def _pursue(
    basis: _native.TapBasis,
    y: Complex,
    known: list[CfoSpectrum],
    waveform: Waveform,
    detector: Detector,
    excess: float = 0.0,
) -> tuple[list[CfoSpectrum], _Fit | None]:
    """Orthogonal matching pursuit over CFOs: fit all so far together, cancel them, test what is left, repeat.

    Goes on from the `known` iterations, until a test fails to pass its threshold by `excess`.
    Also returns the fit that this test was made on; none if the CFOs reached their limit first.
    """
    max_cfos = min(detector.max_cfos, max(1, int(MAX_TAP_SHARE * waveform.fft_len) // basis.n_unknowns))
    grid, spectra = cfo_grid(waveform, detector), list(known)
    while len(spectra) < max_cfos:
        fit = _fit(basis, y, [spectrum.cfo for spectrum in spectra], detector)
        glrt = Glrt(basis, fit.cancelled, detector.loading)
        spectra.append(search_cfo(glrt, grid, detector, _model_error(spectra, waveform), excess))
        if not spectra[-1].passes(excess):
            return spectra, fit
    return spectra, None


def _fit(basis: _native.TapBasis, y: Complex, cfos: list[float], detector: Detector) -> _Fit:
    if not cfos:
        return _Fit(np.zeros((0, y.shape[1], basis.n_taps), np.complex64), y[0], y)
    taps, unexplained = basis.fit(y, cfos, detector.fit_tolerance)
    if len(y) == 1:
        return _Fit(taps[0], unexplained[0], unexplained)
    weights, _ = apes_weights(_native.covariance(unexplained), detector.loading * y[0].size)
    residue = _native.mix([weights], unexplained)
    # The fitted echoes are (weights y - residue), and reach only the first beam.
    cancelled = np.concatenate([residue - _native.mix([weights[1:]], y[1:]), y[1:]])
    return _Fit(np.einsum("b,bpmt->pmt", weights.astype(np.complex64), taps), residue[0], cancelled)


def _model_error(spectra: list[CfoSpectrum], waveform: Waveform) -> float:
    """The share of the beam's power that cancelled echoes may leave behind."""
    if not spectra:
        return 0.0
    # Motion also stretches a symbol in time, which no taps can follow.
    stretch_samples = max(abs(spectrum.cfo) for spectrum in spectra) * waveform.samp_rate / waveform.center_freq
    return FIT_ERROR + (np.pi * stretch_samples / 6) ** 2 + sum(spectrum.leftover for spectrum in spectra)
