# SPDX-License-Identifier: GPL-3.0-or-later
"""The usual MIMO radar: a 2-D FFT for each pair of a TX and an RX element, then beams on the virtual array."""

from dataclasses import replace

import numpy as np
from scipy import fft

from .. import _native
from .._arrays import Complex, Mask, Real
from ..detector import Detector, unsearched_range
from ..geometry import geometry_of
from ..model import Array, Detection, Report
from ..timing import has_ici
from .ambiguity import Ambiguity
from .bearing import plane_wave_snrs, plane_waves
from .delay_doppler import MapGeometry, Peak
from .field import field_of_view
from .frame import Frame
from .separation import why_inseparable
from .taps import tap_basis


def report_virtual_fft(frame: Frame, detector: Detector) -> Report:
    """ICI and the other streams' data act as noise, and velocities come out folded."""
    if fault := why_inseparable(frame):
        return frame.report([], fault)
    array, waveform, geometry = frame.array, frame.waveform, geometry_of(frame.array)
    axes = MapGeometry(waveform, tap_basis(frame, detector, windows=frame.tx.sum(axis=0)), detector)
    taps = _taps_of_pairs(frame, axes)
    maps = [axes.transform(own, velocity=0.0) for own in taps]
    beams = geometry.steering(field_of_view(array, detector).directions).conj() / len(maps)
    in_beams = (axes.transform(beam, velocity=0.0) for beam in _native.mix(beams, taps))
    peaks = axes.without_leaks(peak for cells in in_beams for peak in axes.find_peaks(cells))

    gains = np.array([[axes.gain_at(cells, peak.delay, peak.doppler) for cells in maps] for peak in peaks])
    gains = gains.reshape(-1, len(maps))
    ambiguity = Ambiguity.of(_native.Reference(frame.tx[0], 0), frame)
    kept = _are_best_among_lobes(peaks, plane_wave_snrs(gains, np.eye(len(maps)), geometry), ambiguity)
    found = _describe([peak for peak, keep in zip(peaks, kept, strict=True) if keep], gains[kept], axes, array)
    if ambiguity.has_gaps or not has_ici(waveform):
        found = [replace(detection, alias_uncertain=True) for detection in found]
    admitted = [detection for detection in found if detector.admits(detection, waveform, folded=True)]
    return frame.report(ambiguity.with_doubts(admitted, detector), warning=unsearched_range(detector, waveform))


def _taps_of_pairs(frame: Frame, axes: MapGeometry) -> Complex:
    """[pair, symbol, tap] in units of RX over TX: the matched filter of each stream, on each antenna."""
    echoes, taps = fft.fft(frame.rx), []
    delays = np.arange(axes.delay.size) + axes.first_delay
    for stream in frame.tx:
        data = fft.fft(stream)
        matched = data.conj() * np.float32(data.size / _native.energy(data)[0])
        taps.append(fft.ifft(echoes * matched).take(delays, axis=-1))
    return np.concatenate(taps)


def _are_best_among_lobes(peaks: list[Peak], scores: Real, ambiguity: Ambiguity) -> Mask:
    """A stream's empty symbols or subcarriers repeat each peak. Only the true one is a plane wave."""
    fold = ambiguity.waveform.n_symbols
    delays, dopplers = np.reshape([(peak.delay, peak.doppler) for peak in peaks], (-1, 2)).T
    # Of lobes that fit equally, the nearest and slowest is taken.
    scores = scores * (1 - 1e-2 * (abs(delays) / ambiguity.waveform.fft_len + abs(dopplers) / fold))
    best = np.ones(len(peaks), bool)
    for lobes in (ambiguity.doppler_lobes, ambiguity.range_lobes):
        for delay, doppler, _ in zip(*lobes, strict=True):
            apart = (dopplers[:, None] + doppler - dopplers + fold / 2) % fold - fold / 2
            alike = np.hypot(delays[:, None] + delay - delays, apart) < 1.5
            best &= ~(alike & (scores[:, None] < scores)).any(axis=1)
    return best


def _describe(peaks: list[Peak], gains: Complex, axes: MapGeometry, array: Array) -> list[Detection]:
    """One detection for each plane wave of each peak."""
    geometry, size = geometry_of(array), gains.shape[1]
    noises = np.array([peak.noise for peak in peaks]) * size**0.5
    threshold = float(np.median([(peak.threshold / peak.noise) ** 2 for peak in peaks] or [1]))
    waves = plane_waves(gains / noises[:, None], np.eye(size, dtype=complex), threshold, geometry, array.n_streams)
    directions = zip(*geometry.reported(*geometry.angles_of(waves.direction)), strict=True)
    return [
        axes.detection(replace(peaks[echo], gain=complex(gain * noises[echo]), direction=direction))
        for echo, gain, direction in zip(waves.echo, waves.gain, directions, strict=True)
    ]
