# SPDX-License-Identifier: GPL-3.0-or-later
"""The usual 2-D FFT radar, which ignores ICI, with the same taper and CFAR."""

from collections.abc import Iterator, Sequence

import numpy as np

from .. import _native
from .._arrays import Complex
from ..detector import Detector, unsearched_range
from ..model import Detection, Report
from .ambiguity import Ambiguity
from .apes import form_beams
from .delay_doppler import MapGeometry, in_beam
from .frame import Frame
from .music import Angles
from .taps import tap_basis
from .virtual_fft import report_virtual_fft


def report_targets_fft(frame: Frame, angles: Angles, detector: Detector) -> Report:
    if frame.array.n_streams > 1:  # the receive array's angles are too coarse to be of use
        return report_virtual_fft(frame, detector)
    detections, warning = _search(frame, angles, detector)
    return frame.report(detections, warning=warning or unsearched_range(detector, frame.waveform))


def find_targets_fft(frame: Frame, angles: Angles, detector: Detector) -> list[Detection]:
    """An ordinary beam at each angle, the data removed, and a 2-D FFT. Velocities come out folded."""
    if frame.array.n_streams > 1:
        return list(report_virtual_fft(frame, detector).detections)
    return _search(frame, angles, detector)[0]


def _search(frame: Frame, angles: Angles, detector: Detector) -> tuple[list[Detection], str]:
    basis = tap_basis(frame, detector)
    if not basis.ranks.any():
        return [], ""
    geometry = MapGeometry(frame.waveform, basis, detector)
    peaks = []
    maps = fft_maps(frame, angles.angles_deg, basis, geometry, angles.elevations_deg)
    for direction, (cells, scale) in zip(angles.directions, maps, strict=True):
        peaks += [in_beam(peak, direction, scale) for peak in geometry.find_peaks(cells)]
    detections = map(geometry.detection, geometry.without_leaks(peaks))
    admitted = [found for found in detections if detector.admits(found, frame.waveform, folded=True)]
    return Ambiguity.of(basis, frame).of_channel_fit(admitted, basis.n_taps, folded=True)


def fft_maps(
    frame: Frame,
    angles_deg: Sequence[float | None],
    basis: _native.TapBasis,
    geometry: MapGeometry,
    elevations_deg: Sequence[float | None] = (),
) -> Iterator[tuple[Complex, float]]:
    """Each beam's map, and the factor from it to RX over TX. Both are zero if the beam is unusable."""
    angles, elevations = ([value or 0.0 for value in values] for values in (angles_deg, elevations_deg))
    weights = frame.array.steering(angles, elevations or 0.0).conj().T / frame.array.n_rx
    for y, rms in form_beams(list(weights[:, None]), frame.rx):
        # With no CFO the fit divides by the data, but never by an empty subcarrier.
        taps = basis.fit_taps(y if rms else np.zeros_like(y), [0.0], geometry.detector.fit_tolerance)
        yield geometry.transform(taps[0, 0], velocity=0.0), rms / basis.tx_rms
