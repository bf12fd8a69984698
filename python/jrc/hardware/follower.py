# SPDX-License-Identifier: GPL-3.0-or-later
"""Following the reference path from frame to frame, so that what happens to it can be undone for all echoes."""

import math
from dataclasses import replace
from enum import Enum

import numpy as np

from .._arrays import Complex
from ..model import Waveform
from . import problems
from .calibration import Calibration
from .capture import FEW_ROUNDS, Capture
from .correction import Correction
from .glance import Glance
from .health import ChannelChanges
from .measurement import reference_among, remeasure
from .pairs import audible, separate, sizes_of
from .probe import SIGNIFICANT, Path, Sighting, Window, window_on
from .search import MAX_ROUNDS, find_reference, is_static

WANTED_SNR = 3e4  # a weak path is measured on more symbols
LONGEST_SLIP = 1 << 22  # samples
NEGLIGIBLE = 0.01  # of the path: 0.6 degrees, or a hundredth of a sample
MAX_TORN = 2  # frames in a row that are left out; more are passed on with a warning


class Miss(Enum):
    MOVED = "the path is elsewhere; offer the same frame again, with the samples that it now needs"
    TORN = "samples slipped during this frame"


class Follower:
    """The first frame finds the path, with a delay among `lags`, and moves the `calibration` to it.

    `notes` gathers what is corrected but worth knowing, and `seen` is the path's newest sighting.
    All times count in samples. Unless it is to be `thorough`, a still path is only glanced at in most frames.
    """

    def __init__(
        self, waveform: Waveform, calibration: Calibration | None, lags: range, thorough: bool = False
    ) -> None:
        self._waveform, self.calibration, self._lags = waveform, calibration, lags
        self._warning, self._glance = "", None if thorough else Glance()
        self.notes: list[str] = []
        self.seen: Sighting | None = None
        self._latest: Correction  # which a glance keeps
        self._time, self._n_torn = 0, 0
        self._searched_at: int | None = None
        self._lost: tuple[int, Complex, Complex] | None = None  # the time, TX and RX of the first frame without it

    def delays(self, time: int) -> tuple[int, int]:
        """The least and the greatest delay at which the frame at this time needs RX."""
        if self.seen is None:
            return self._lags.start, self._lags[-1]
        delay, _, rate = self._expected(time)
        ends = [delay - lead + drift for lead in (0, self._lead) for drift in (0, rate * self._waveform.frame_len)]
        return round(min(ends)), round(max(ends))

    def follow(self, tx: Complex, rx: Window, time: int, held: range | None = None) -> Correction | Miss:
        """`rx` and `held`, the samples that it has, count from the frame's `time`."""
        capture = Capture(self._waveform, tx, rx, held)
        if self.seen is None:
            return self._begin(capture, reference_among(self._lags, tx, rx, self._waveform, held), time)
        self._path, self._time, self._warning = self._expected(time), time, ""
        if self._glance and self._glance.suffices(capture):
            return self._latest
        before, outcome = self.seen, self._measure(capture, tx, rx, time, held)
        if isinstance(outcome, Correction):
            self._latest = outcome
        if self._glance:
            healthy = self.seen is not before and not self._warning
            noise = (self.seen.n_rounds / self.seen.snr) ** 0.5
            self._glance.learn(capture, healthy, self._path, NEGLIGIBLE + SIGNIFICANT * noise)
        return outcome

    def _measure(self, capture: Capture, tx: Complex, rx: Window, time: int, held: range | None) -> Correction | Miss:
        assert self.seen
        count = int(np.clip(WANTED_SNR * self.seen.n_rounds / self.seen.snr, FEW_ROUNDS, MAX_ROUNDS))
        probe = capture.probe(self._path, count)
        if not probe.usable:
            return self._correction()  # the radar will say what is wrong with such a frame
        seen = probe.sight(self._path)
        if not seen.is_torn(self.seen.calm) and self._is_covered(capture, seen):
            return self._correction()
        seen = seen if seen.is_torn(self.seen.calm) else capture.settle(seen, count)
        if seen.is_torn(self.seen.calm):
            return self._torn()
        self._n_torn = 0
        if not seen.heard or (seen.power < self.seen.power / 4 and seen.share < self.seen.share / 4):
            if self._searched_at != time and self._search(tx, rx, time, held):
                self._note(problems.SLIP_FOLLOWED)
                return Miss.MOVED
            # What is left at the old delay may be another echo, or the same path after a change of gain.
            if not (seen.heard and self._resembles(seen)):
                self._warning = problems.REFERENCE_LOST
                return self._correction()
        self.seen, self._path, self._lost = seen, seen.path, None
        self._follow_gains(seen)
        return self._correction()

    def _begin(self, capture: Capture, seen: Sighting, time: int) -> Miss:
        # All later frames depend on this one, so even a small tear counts.
        if seen.is_torn(was_calm=True) and self._n_torn < MAX_TORN:
            self._torn()
            return Miss.TORN
        self.calibration = remeasure(capture, seen.path, self.calibration)
        self.seen, self._path, self._time = seen, seen.path, time
        self._lead = seen.path.delay - self.calibration.delay  # of zero range before the path
        self._first = Correction.of(self.calibration)
        self._first_gains = seen.gains
        self._set_gains(seen.gains, 1)
        self._changes = ChannelChanges()
        if not is_static(seen.path, self._waveform):
            self._note(problems.offset_followed(seen.path.frequency, self._waveform))
        return Miss.MOVED

    def _expected(self, time: int) -> Path:
        # Over a pause, the error of the rate would count for more than the rate.
        elapsed = min(time - self._time, 2 * self._waveform.frame_len)
        return self._path._replace(delay=self._path.delay + self._path.rate * elapsed)

    def _correction(self) -> Correction:
        path = self._path._replace(delay=self._path.delay - self._lead)
        tx, rx = self._drifts
        return replace(self._first, path=path, gains=1 / (rx * self._phase), tx_gains=tx, warning=self._warning)

    def _set_gains(self, gains: Complex, phase: complex) -> None:
        """Notes how each TX and each RX channel has drifted. One that hardly has the path is left alone."""
        self._gains, self._phase = gains, phase
        self._drifts = [
            np.where(audible(sizes), drifts, 1)
            for drifts, sizes in zip(separate(gains, self._first_gains), sizes_of(self._first_gains), strict=True)
        ]

    def _follow_gains(self, seen: Sighting) -> None:
        """The common phase may jump, and the common level is left alone. The differences may only drift."""
        common = np.vdot(self._gains, seen.gains) / np.vdot(self._gains, self._gains)
        error = seen.gain_error / abs(common)
        phase = complex(common / abs(common))
        if abs(phase - self._phase) > SIGNIFICANT * error / math.sqrt(np.vdot(self._gains, self._gains).real):
            self._phase = phase
        jumped, lasting = self._changes.check(seen, self._gains)
        if lasting:
            self._warning = jumped
        if not jumped and abs(seen.gains / common - self._gains).max() > SIGNIFICANT * error:
            self._set_gains(seen.gains / common, phase)

    def _is_covered(self, capture: Capture, seen: Sighting) -> bool:
        """Whether a target passes through the path's cell. It must not take the follower with it."""
        assert self.seen
        if seen.steady and is_static(seen.better, self._waveform, self._path):
            return False
        return capture.probe(self._path, MAX_ROUNDS).power(self._path) > self.seen.power / 2

    def _torn(self) -> Correction | Miss:
        self._n_torn += 1
        self._note(problems.SLIP_FOLLOWED)
        if self._n_torn <= MAX_TORN:
            return Miss.TORN
        self._warning = problems.SLIPS_TOO_OFTEN
        return self._correction()

    def _resembles(self, seen: Sighting) -> bool:
        overlap = abs(np.vdot(self._gains, seen.gains)) ** 2 / (np.vdot(self._gains, self._gains).real * seen.power)
        return bool(overlap > 0.9 and seen.steady and is_static(seen.path, self._waveform, self._path))

    def _search(self, tx: Complex, rx: Window, time: int, held: range | None) -> bool:
        """Within a frame each way. After a longer slip, a later frame meets the first that lacked the path."""
        self._searched_at = time
        length, centre = self._waveform.frame_len, round(self._path.delay)
        span = range(centre, centre + length)
        self._lost = self._lost or (time, tx.copy(), rx(centre, length).copy())
        then, old_tx, old_rx = self._lost
        if time - then > LONGEST_SLIP and (time - then) // length % 32:
            return False  # searching takes as long as many frames
        pairs = [(tx, rx, held, 0)]
        if 0 < time - then <= LONGEST_SLIP:
            pairs += [(old_tx, rx, held, time - then), (tx, window_on(old_rx, centre), span, then - time)]
        assert self.seen
        for sent, received, known, shift in pairs:
            lags = range(centre - 3 * length // 4, centre + 3 * length // 4)
            seen = find_reference(self._waveform, sent, received, lags, known, self._path)
            if seen and 1 / 4 < seen.power / self.seen.power < 4:
                self._path, self._lost = seen.path._replace(delay=seen.path.delay + shift), None
                return True
        return False

    def _note(self, note: str) -> None:
        if note not in self.notes:
            self.notes.append(note)
