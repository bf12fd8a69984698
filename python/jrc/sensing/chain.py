# SPDX-License-Identifier: GPL-3.0-or-later
"""A whole method on NumPy arrays."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._checks import require
from .._threads import one_blas_thread
from .._warnings import joined, parts_of
from ..detector import DEFAULT_METHOD, Detector, check_method
from ..hardware.watch import Watch
from ..model import Array, Report, Waveform
from ..timing import has_ici
from .apes import estimate_channels
from .baseline import report_targets_fft
from .frame import Frame, as_streams
from .music import estimate_angles
from .refiner import refine_usable
from .targets import report_targets


def detect(
    tx: ArrayLike,
    rx: ArrayLike,
    waveform: Waveform,
    array: Array,
    detector: Detector | None = None,
    *,
    method: str = DEFAULT_METHOD,
    period: float | None = None,
) -> list[Report]:
    """One report for each whole frame of tx [sample] or [stream, sample], and rx [antenna, sample].

    With a `period` the frames start that many seconds apart, and the arrays hold only the frames.
    """
    require(period is None or period >= waveform.frame_time, "period must be at least the frame's time", period)
    check_method(method, array)
    detector = detector or Detector()
    detector.check(waveform, array)
    reference, echoes = as_streams(tx, rx, waveform, array)
    watch, reports = Watch(), []
    for index in range(reference.shape[-1] // waveform.frame_len):
        frame = Frame.from_streams(reference, echoes, waveform, array, index)
        frame = replace(frame, time_s=index * period) if period else frame
        reports.append(watch.review(frame, detect_frame(frame, detector, method)))
    for warning in parts_of(joined(*(report.warning for report in reports))):
        warnings.warn(warning, stacklevel=2)
    return reports


def rehearse(waveform: Waveform, array: Array, detector: Detector, method: str) -> None:
    """Plan the FFTs and fill the tables on a made-up frame, so that the first real one takes no longer than others."""
    rng, shape = np.random.default_rng(0), (waveform.n_symbols, 2 * waveform.fft_len)
    noise = rng.standard_normal((array.n_streams + array.n_rx, *shape), np.float32).view(np.complex64)
    tx, rx = np.split(noise, [array.n_streams])
    detect_frame(Frame(waveform, array, tx.squeeze(), np.roll(tx.sum(axis=0), 1, axis=1) + rx), detector, method)


def run_method(frame: Frame, detector: Detector, method: str) -> tuple[Report, dict[str, Any]]:
    """The report on a frame that has no fault, and the "angles" and "beams" found on the way."""
    if method == "refined" and not (detector.proposals and has_ici(frame.waveform)):
        return refine_usable(frame, [], detector), {}
    angles = estimate_angles(frame, detector)
    # With no ICI to remove, the paper's method is the 2-D FFT.
    if method == "fft" or not has_ici(frame.waveform):
        return report_targets_fft(frame, angles, detector), {"angles": angles}
    beams = estimate_channels(frame, angles, detector)
    report = report_targets(frame, beams, detector)
    if method == "refined":
        report = refine_usable(frame, report.detections, detector)
    return report, {"angles": angles, "beams": beams}


@one_blas_thread()
def detect_frame(frame: Frame, detector: Detector, method: str) -> Report:
    fault = frame.find_fault()
    return frame.report([], fault) if fault else run_method(frame, detector, method)[0]
