# SPDX-License-Identifier: GPL-3.0-or-later
"""A whole method on NumPy arrays."""

from numpy.typing import ArrayLike

from .._checks import require_choice
from .._threads import one_blas_thread
from ..detector import DEFAULT_METHOD, METHODS, Detector
from ..model import Array, Report, Waveform
from .apes import estimate_channels
from .baseline import find_targets_fft
from .frame import Frame, as_streams
from .music import estimate_angles
from .refiner import refine
from .targets import find_targets


def detect(
    tx: ArrayLike,
    rx: ArrayLike,
    waveform: Waveform,
    array: Array,
    detector: Detector | None = None,
    *,
    method: str = DEFAULT_METHOD,
) -> list[Report]:
    """One report for each whole frame of tx [sample] and rx [antenna, sample]."""
    require_choice("method", method, METHODS)
    detector = detector or Detector()
    detector.check(waveform, array)
    reference, echoes = as_streams(tx, rx, waveform, array)
    return [
        _detect_frame(Frame.from_streams(reference, echoes, waveform, array, index), detector, method)
        for index in range(len(reference) // waveform.frame_len)
    ]


@one_blas_thread()
def _detect_frame(frame: Frame, detector: Detector, method: str) -> Report:
    if fault := frame.find_fault():
        return frame.report([], fault)
    if method == "refined" and not detector.proposals:
        return refine(frame, [], detector)
    angles = estimate_angles(frame, detector)
    if method == "fft":
        return frame.report(find_targets_fft(frame, angles, detector))
    detections = find_targets(frame, estimate_channels(frame, angles, detector), detector)
    return refine(frame, detections, detector) if method == "refined" else frame.report(detections)
