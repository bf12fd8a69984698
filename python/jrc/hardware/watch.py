# SPDX-License-Identifier: GPL-3.0-or-later
"""The fault monitor: it notices a faulty radio from the radar's frames. docs/faults.md has the method."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._arrays import Complex
from .._warnings import joined
from ..model import Array, Detection, Report, Waveform
from ..timing import has_ici
from . import problems
from .capture import FEW_ROUNDS, Capture
from .glance import Glance
from .health import SAMPLES, ChannelChanges, flat_topped, silent_channels, silent_streams
from .order import order_problem, shows_order, signatures_of, strongest_echoes
from .probe import Path, Probe, Sighting
from .search import STILL, is_static, lock_on
from .survey import MAX_OFFSET, ZERO_RANGE, Windows, inverted_channels, survey

SURVEY_GAPS = (8, 64, 256)  # frames between surveys; the last repeats
MAX_MOVE = 0.3  # samples


class Watch:
    """Give it each frame and its report, in order.

    Every frame is checked for clipping, and for its reference path: the leakage, or else a strong static echo.
    While all is well, a glance at two rounds does for most frames. Now and then a survey looks for that path, and
    for the faults that do not come and go.
    """

    def __init__(self) -> None:
        self._begin(None)

    def _begin(self, radar: tuple[Waveform, int, int] | None) -> None:
        self._radar = radar
        self._reference: Sighting | None = None
        self._changes, self._glance = ChannelChanges(), Glance()
        self._n_surveys = self._wait = 0
        self._surveyed: list[str] = []
        self._trouble = ""  # why the reference path is not where it was
        self._offset = ""  # keeps its first figures, so that it is said only once
        self._cabling = ""  # what the echoes show to be wrong with it
        self._cabling_due = self._calm = False
        self._detections: Sequence[Detection] = ()  # of the frame before

    def review(self, frame: Windows, report: Report) -> Report:
        """The report, with what is wrong in its `warning`. Channel estimates are no radio's samples, and pass."""
        if (
            radar := (frame.waveform, frame.array.n_rx, frame.array.n_streams)
        ) != self._radar:  # a block may be connected anew
            self._begin(radar)
        found = self._check(frame, report.detections) if has_ici(frame.waveform) and not report.fault else []
        return replace(report, warning=joined(report.warning, *found)) if found else report

    def _check(self, frame: Windows, detections: Sequence[Detection]) -> list[str]:
        capture, glance = Capture(frame.waveform, frame.tx, frame.rx), self._glance
        if self._wait > 0 and glance.suffices(capture) and not _clipping(glance.tx, glance.rx):
            self._wait, self._detections = self._wait - 1, detections
            return []
        found = self._measure(frame, capture, detections)
        glance.learn(capture, not found, self._reference.path if self._reference else None)
        return found

    def _measure(self, frame: Windows, capture: Capture, detections: Sequence[Detection]) -> list[str]:
        probe = capture.probe(STILL, max(3, min(FEW_ROUNDS, SAMPLES // 2 // frame.waveform.fft_len)))
        if not probe.usable:
            return []
        found = _clipping(probe.tx, probe.rx)
        if self._wait <= 0:
            self._wait = SURVEY_GAPS[min(self._n_surveys, len(SURVEY_GAPS) - 1)]
            self._n_surveys, self._cabling_due = self._n_surveys + 1, True
            if not self._trouble:
                self._reference, self._surveyed = survey(frame, capture, self._reference, bool(detections))
        self._wait -= 1
        if self._reference:
            found += self._check_reference(capture, probe, self._reference, detections)
        self._detections = detections
        if self._cabling_due and detections and not found and not self._surveyed:
            self._cabling_due = False
            self._check_cabling(capture, frame.array, detections)
        return [*found, *self._surveyed, *filter(None, [self._cabling])]

    def _check_cabling(self, capture: Capture, array: Array, detections: Sequence[Detection]) -> None:
        if array.n_streams == 1 and not shows_order(array):
            return
        leakage = [self._reference] if self._reference and abs(self._reference.path.delay) <= ZERO_RANGE else []
        if echoes := strongest_echoes(detections, capture, bool(leakage)):
            silent = joined(*map(problems.silent_tx, silent_streams([*echoes, *leakage])))
            self._cabling = silent or order_problem(signatures_of(echoes), array)

    def _check_reference(
        self, capture: Capture, probe: Probe, reference: Sighting, detections: Sequence[Detection]
    ) -> list[str]:
        waveform, is_leakage = capture.waveform, abs(reference.path.delay) <= ZERO_RANGE
        changed: list[str] = []
        if probe.confirms(reference):
            self._trouble, self._changes, self._calm = "", ChannelChanges(), True
        elif is_leakage:
            changed = self._compare_leakage(capture, reference, detections)
        else:
            seen = capture.probe(STILL, max(FEW_ROUNDS, reference.n_rounds)).sight(reference.path)
            # A target may be moved. A slip also tears a frame, or moves the others too.
            gone = _is_missing(seen, reference) or abs(seen.better.delay - reference.path.delay) > MAX_MOVE
            if self._is_torn(seen) or (gone and _all_moved(self._detections, detections, waveform)):
                self._trouble = problems.SLIP
            elif not gone:
                self._trouble = ""
            elif not self._trouble:
                self._reference = None
        if self._trouble or not is_leakage:
            return [self._trouble] * bool(self._trouble)
        assert self._reference
        offset = abs(self._reference.path.frequency) * waveform.frame_len > MAX_OFFSET
        found = [*map(problems.silent, silent_channels(probe.powers.sum(axis=1))), *changed]
        return [*found, self._name_offset(self._reference.path, waveform)] if offset else found

    def _compare_leakage(self, capture: Capture, reference: Sighting, detections: Sequence[Detection]) -> list[str]:
        """Notes what has happened to its delay and frequency, and returns what has to its channels."""
        probe = capture.probe(STILL, max(FEW_ROUNDS, reference.n_rounds))
        seen = probe.sight(reference.path)
        missing, moved = _is_missing(seen, reference), abs(seen.better.delay - reference.path.delay) > MAX_MOVE
        clear = seen.heard and seen.steady
        if self._is_torn(seen) or (clear and moved and _has_moved_whole(capture, seen, reference)):
            self._trouble = problems.SLIP
        elif missing and not self._trouble:
            self._trouble = self._explain_loss(capture, probe, reference)
        elif seen.heard and not missing and not moved:
            self._trouble = ""
        if self._trouble or moved or not clear:
            return []
        changed, lasting = self._changes.check(seen, reference.gains)
        if not changed and 0.9 < seen.power / reference.power < 1.1:
            self._reference = replace(reference, path=reference.path._replace(frequency=seen.better.frequency))
        elif not changed and seen.better == seen.path:  # the gain of all channels has been changed
            scale = (seen.power / reference.power) ** 0.5
            self._reference = replace(reference, gains=reference.gains * scale, share=seen.share)
        cell, level = capture.waveform.range_cell, 10 * np.log10(reference.power / seen.gains.size)
        crowded = any(ZERO_RANGE < found.range_m / cell < 3 and found.gain_db > level - 15 for found in detections)
        return [changed] if lasting and not crowded else []

    def _is_torn(self, seen: Sighting) -> bool:
        was_calm, self._calm = self._calm, seen.calm
        return seen.is_torn(was_calm)

    def _explain_loss(self, capture: Capture, probe: Probe, reference: Sighting) -> str:
        tuned = probe.tune([reference.path])
        if tuned and not is_static(tuned, capture.waveform, reference.path):
            again = lock_on(capture, tuned)
            if abs(again.path.delay - reference.path.delay) < MAX_MOVE and again.power > reference.power / 2:
                return self._name_offset(again.path, capture.waveform)
        if inverted := inverted_channels(probe, probe.profiles(reference.path), reference.path):
            return problems.inverted(inverted, len(probe.rx))
        # After a slip, the path's power is still there.
        power_before, power_now = reference.power / reference.share, probe.gain
        return (
            problems.LEAKAGE_GONE
            if power_before - power_now > max(reference.power / 2, power_before / 10)
            else problems.SLIP
        )

    def _name_offset(self, path: Path, waveform: Waveform) -> str:
        self._offset = self._offset or problems.frequency_offset(path.frequency, waveform)
        return self._offset


def _clipping(tx: Complex, rx: Complex) -> list[str]:
    sent, received = (windows.reshape(len(windows), -1)[:, :SAMPLES] for windows in (tx, rx))
    return [*map(problems.clipping, np.flatnonzero(flat_topped(sent, received)))]


def _is_missing(seen: Sighting, reference: Sighting) -> bool:
    """Neither a lower gain of the radio nor a flood of other echoes counts."""
    noise = seen.gains.size * seen.gain_error**2
    return seen.power < reference.power / 2 and seen.share < reference.share / 2 and reference.power > 50 * noise


def _has_moved_whole(capture: Capture, seen: Sighting, reference: Sighting) -> bool:
    """An echo that passes through the same cell moves the path too, but does not leave its strength as it was."""
    there = capture.settle(seen, seen.n_rounds)
    return there.steady and abs(there.power / reference.power - 1) < 0.05 + 3 / there.snr**0.5


def _all_moved(before: Sequence[Detection], now: Sequence[Detection], waveform: Waveform) -> bool:
    """Whether the strongest echoes, at least two, have kept their velocities and jumped by one distance."""
    strongest = sorted(before, key=lambda found: -found.snr_db)[:3]
    jumps = [
        {
            round((new.range_m - old.range_m) / waveform.range_cell)
            for new in now
            if abs(new.velocity_mps - old.velocity_mps) < waveform.velocity_cell / 2
            and abs(new.snr_db - old.snr_db) < 6
        }
        for old in strongest
    ]
    shared = Counter(jump for each in jumps for jump in each)
    return len(jumps) > 1 and not shared[0] and max(shared.values(), default=0) > 1
