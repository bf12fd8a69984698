# SPDX-License-Identifier: GPL-3.0-or-later
"""Measuring a radio on its frames, as --remeasure and the fault monitor do in a running radar."""

from dataclasses import replace

import numpy as np

from .. import _native
from .._arrays import Real
from .._warnings import parts_of
from ..hardware import problems
from ..hardware.alignment import RawFrame
from ..hardware.calibration import Calibration
from ..hardware.capture import Capture
from ..hardware.correction import Correction
from ..hardware.follower import Follower, Miss
from ..hardware.health import find_problems
from ..hardware.order import signatures_of, strongest_echoes
from ..hardware.probe import Path, Sighting
from ..hardware.search import is_static
from ..hardware.survey import ZERO_RANGE
from ..hardware.watch import Watch
from ..scenario import Scenario
from ..sensing import Frame
from ..sensing.chain import detect_frame


class Examination:
    """Add frames in order. The reference path is sought among `lags`; `shift` more samples lie between TX and RX."""

    def __init__(
        self, scenario: Scenario, calibration: Calibration | None, lags: range, shift: int, full_scale: float | None
    ) -> None:
        self.scenario, self.calibration, self.shift, self.full_scale = scenario, calibration, shift, full_scale
        self._follower: Follower | None = Follower(scenario.waveform, calibration, lags, thorough=True)
        self.numbers: list[int] = []
        self.powers, self.peaks = np.zeros((2, scenario.array.n_rx))  # the sum over the frames, and the highest
        self.sightings: list[tuple[int, Sighting]] = []  # with their times
        self.torn: list[int] = []
        self.warnings: set[str] = set()
        self.fault = ""
        self.has_pauses, self._idle = False, 0
        self.mover: Path | None = None  # the first echo, where nothing is static and it may be a target
        self.samples, self.signatures = np.zeros((2, 0, 0), complex)
        self.profiles: Real = np.zeros((0, 0))

    def add(self, frame: RawFrame) -> None:
        length = self.scenario.waveform.frame_len
        self.numbers.append(frame.number)
        idle = frame.time - frame.number * length
        self.has_pauses |= len(self.numbers) > 1 and idle != self._idle
        self._idle = idle
        samples = np.ascontiguousarray(frame.rx(0, length))
        if not (np.isfinite(samples).all() and np.isfinite(frame.tx).all() and frame.tx.any()):
            self.fault = f"frame {frame.number} holds NaN or infinite samples, or its TX is all zero"
            return
        self.powers += _native.energy(samples[:, None]) / length
        self.peaks = np.maximum(self.peaks, abs(samples.view(np.float32)).max(axis=1))
        self.warnings.update(find_problems(frame.tx, samples, self.full_scale))
        self.samples = self.samples if self.samples.size else samples[:, :: max(1, length >> 15)].copy()
        correction = self._follow(frame)
        if not self.profiles.size and not isinstance(correction, Miss):
            self._survey(frame, correction)

    def _follow(self, frame: RawFrame) -> Correction | Miss | None:
        follower, outcome = self._follower, None
        try:
            while follower and (outcome := follower.follow(frame.tx, frame.rx, frame.time, frame.held)) is Miss.MOVED:
                if not self.sightings and follower.seen and self._may_be_a_target(follower.seen.path):
                    self.mover, follower, outcome = follower.seen.path, None, None
        except ValueError:
            follower, outcome = None, None  # there is no reference path, and the survey may tell why
        self._follower = follower
        if outcome is Miss.TORN:
            self.torn.append(frame.number)
        elif isinstance(outcome, Correction) and follower and follower.seen:
            self.warnings.update(parts_of(outcome.warning))
            if outcome.warning not in (problems.REFERENCE_LOST, problems.SLIPS_TOO_OFTEN):
                self.sightings.append((frame.time, follower.seen))
        return outcome

    def _may_be_a_target(self, path: Path) -> bool:
        waveform, detector = self.scenario.waveform, self.scenario.detector
        delay = path.delay + self.shift - (self.calibration.delay if self.calibration else 0)
        speed = abs(path.frequency) * waveform.frame_len * waveform.velocity_cell
        searched = ZERO_RANGE < delay <= detector.max_delay(waveform) and speed <= detector.top_speed
        return searched and not is_static(path, waveform)

    def _survey(self, raw: RawFrame, correction: Correction | None) -> None:
        """Search one frame as the radar would, and ask the fault monitor about it."""
        waveform, array = self.scenario.waveform, self.scenario.array
        if correction is None:
            applied = Correction.of(self.calibration).later(self.shift) if self.calibration else None
        else:
            # A static echo that is no leakage has others before it.
            behind = correction.path.delay + self.shift
            is_late = not self.calibration and ZERO_RANGE < behind <= waveform.shortest_prefix
            applied = correction.later(round(behind) * is_late)
        tx = raw.tx.copy()
        if applied:
            applied.correct_reference(tx, waveform)
            rx = applied.apply(raw.rx, 0, waveform.frame_len)
        else:
            rx = raw.rx(-self.shift * bool(self.mover), waveform.frame_len)
        frame = Frame.from_streams(tx, rx, waveform, array)
        detector = replace(self.scenario.detector, remove_clutter=False, min_angle=None, max_angle=None)
        report = detect_frame(frame, detector, "refined")
        self.warnings.update(parts_of(Watch().review(frame, replace(report, warning="")).warning))
        capture = Capture(waveform, frame.tx, frame.rx)
        self.signatures = signatures_of(
            strongest_echoes(report.detections, capture, bool(correction), waveform.n_symbols)
        )
        self.profiles = capture.probe(Path(0), 32).profiles(Path(0)).sum(axis=0)
