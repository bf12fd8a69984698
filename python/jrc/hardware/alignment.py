# SPDX-License-Identifier: GPL-3.0-or-later
"""Pairing each transmitted frame with the samples that answer it. Times count in samples."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from .._arrays import Complex
from .._warnings import joined
from ..model import Array, Waveform
from .calibration import FILTER_REACH, Calibration
from .correction import Correction, plan_filtering
from .follower import Follower, Miss
from .health import find_problems
from .probe import Window, window_on

Measure = Callable[[Complex, Complex], Calibration]

HISTORY = 4096  # samples kept before a followed frame, so that a loss of fewer costs only the frame that it tears


@dataclass(frozen=True, eq=False)
class RawFrame:
    """TX [stream, sample] and RX as they came. `number` counts lost frames too, and `time` counts from the first frame.

    The window on RX, and the samples that it has `held`, count from the frame's start.
    """

    number: int
    time: int
    tx: Complex
    rx: Window
    held: range


@dataclass(frozen=True, eq=False)
class AlignedFrame:
    """A frame with what corrects it, or else with its `delay` in whole samples, and with what is wrong with it."""

    raw: RawFrame
    delay: int
    correction: Correction | None
    warning: str


class Alignment:
    """Takes a TX frame, then RX until that frame is whole or lost, and so on.

    With `follow`, the reference path is sought within `max_delay` samples, and then followed. If `on_raw` is set,
    it gets each frame in place of `ready`, with RX `max_delay` samples longer.
    """

    def __init__(
        self, waveform: Waveform, array: Array, calibration: Calibration | None, follow: bool, max_delay: int
    ) -> None:
        self._waveform, self._frame_len, self._max_delay = waveform, waveform.frame_len, max_delay
        self._calibration, self._follow, self._history = calibration, follow, HISTORY * follow
        self._correction = Correction.of(calibration) if calibration and not follow else None
        if calibration or follow:
            plan_filtering()
        self.on_raw: Callable[[RawFrame], object] | None = None
        self.full_scale: float | None = None
        self.index = 0  # of the frame being put together
        self.burst_len: int | None = None  # if RX comes in bursts that start with their frames
        self._tx, self._tx_filled = np.empty((array.n_streams, self._frame_len), np.complex64), 0
        self._rx = np.zeros((array.n_rx, 0), np.complex64)
        self._first_time: int | None = None
        self._idle = 0  # the time that has passed between frames
        self.restart()

    def restart(self) -> None:
        """Both streams begin anew, perhaps with another delay. Numbers and times go on."""
        self.index += self._tx_filled > 0
        self.ready: AlignedFrame | None = None
        self.follower = (
            Follower(self._waveform, self._calibration, range(self._max_delay + 1)) if self._follow else None
        )
        self._tx_filled = self._rx_filled = 0
        self._tx_time: int | None = None
        self._rx_time: int | None = None  # of the next sample to come
        self._burst_end = 0  # of the frame before this one
        self._restarted = True

    @property
    def calibration(self) -> Calibration | None:
        return self.follower.calibration if self.follower else self._calibration

    @property
    def tx_wanted(self) -> int:
        return 0 if self.ready else self._frame_len - self._tx_filled

    @property
    def rx_wanted(self) -> int:
        if self.ready or self.tx_wanted:
            return 0
        if self._rx_time is None:
            return 1
        return (self._burst_end if self._rx_time < self._burst_end else self._window()[1]) - self._rx_time

    @property
    def rx_needed(self) -> int:
        """No frame can be whole before so many more samples have come, whatever their time tags say."""
        if not self.rx_wanted or self._rx_time is None or self._rx_time >= self._window()[0]:
            return self.rx_wanted
        return min(self.rx_wanted, self._frame_len - self._waveform.shortest_prefix)

    def push_tx(self, streams: Sequence[Complex], time: int | None) -> None:
        """At most `tx_wanted` samples of each stream. A frame with no `time` follows the one before it."""
        if self._tx_filled == 0 and time is not None:
            self._tx_time = time
        for row, stream in zip(self._tx, streams, strict=True):
            row[self._tx_filled : self._tx_filled + len(stream)] = stream
        self._tx_filled += len(streams[0])
        self._advance()

    def set_rx_time(self, time: int) -> None:
        """The time of the next RX sample. One that repeats or goes back is wrong, and is ignored."""
        if self._rx_time is None:
            self._tx_time = time if self._tx_time is None else self._tx_time
        elif time <= self._rx_time:
            return
        self._rx_time, self._rx_filled = time, 0
        self._advance()

    def push_rx(self, streams: Sequence[Complex]) -> None:
        """At most `rx_wanted` samples of each channel."""
        if self._rx_time is None:
            self.set_rx_time(0 if self._tx_time is None else self._tx_time)
        assert self._rx_time is not None
        count = len(streams[0])
        early = min(count, max(0, self._window()[0] - self._history - self._rx_time))
        filled = 0 if early else self._rx_filled
        if (lacking := filled + count - early - self._rx.shape[1]) > 0:
            self._rx = np.pad(self._rx, [(0, 0), (0, lacking + self._frame_len // 4)])
        for row, stream in zip(self._rx, streams, strict=True):
            row[filled : filled + count - early] = stream[early:]
        self._rx_time, self._rx_filled = self._rx_time + count, filled + count - early
        self._advance()

    def write(self, out: Sequence[Complex]) -> None:
        """Put the `ready` frame into a buffer for each TX stream and then each RX channel, and go on to the next."""
        assert self.ready
        frame, sent, received = self.ready, out[: len(self._tx)], out[len(self._tx) :]
        if frame.correction:
            frame.correction.correct_reference(self._tx, self._waveform)
            frame.correction.write(frame.raw.rx, 0, received)
        else:
            _copy(frame.raw.rx(frame.delay, self._frame_len), received)
        _copy(self._tx, sent)
        self.ready = None
        self._next_frame()

    def _delays(self) -> tuple[int, int]:
        """The least and the greatest delay at which the frame may lie."""
        assert self._tx_time is not None
        if self.on_raw:
            return 0, self._max_delay
        if self.follower:
            return self.follower.delays(self._tx_time)
        delay = round(self._calibration.delay) if self._calibration else 0
        return delay, delay

    def _window(self) -> tuple[int, int]:
        """The RX times that the frame needs."""
        assert self._tx_time is not None
        (least, greatest), reach = self._delays(), FILTER_REACH * bool(self.follower or self._correction)
        return self._tx_time + least - reach, self._tx_time + self._frame_len + greatest + reach

    def _advance(self) -> None:
        if self.ready or self.tx_wanted or self._rx_time is None or self._tx_time is None:
            return
        if self._restarted:
            # A radio's clock runs on through a restart, but a count of samples begins again.
            latest = self._tx_time - self.index * self._frame_len - self._idle
            self._first_time = latest if self._first_time is None else min(self._first_time, latest)
            self._restarted = False
        assert self._first_time is not None
        self._idle = self._tx_time - self._first_time - self.index * self._frame_len
        if self.burst_len and self._rx_time == self._burst_end < self._tx_time:
            # gr-uhd's tag may come some packets into a burst. If this is a later burst, the tag will say so.
            self._rx_time, self._rx_filled = self._tx_time, 0
        held = range(self._rx_time - self._rx_filled - self._tx_time, self._rx_time - self._tx_time)
        # A stream or a burst may begin with its frame. What lies before that is silence, not loss.
        delay = self._delays()[0]
        if held.start > max(delay, min(0, delay + self._waveform.shortest_prefix)):
            self._next_frame()
        elif self._rx_time >= self._window()[1]:
            self._finish_frame(self._tx_time, self._tx_time - self._first_time, held)

    def _finish_frame(self, tx_time: int, time: int, held: range) -> None:
        rx, length = window_on(self._rx[:, : self._rx_filled], held.start), self._frame_len
        if self.on_raw:
            samples = rx(0, length + self._max_delay).copy()
            self.on_raw(RawFrame(self.index, time, self._tx.copy(), window_on(samples), range(samples.shape[1])))
            self._next_frame()
            return
        correction = self.follower.follow(self._tx, rx, tx_time, held) if self.follower else self._correction
        if correction is Miss.MOVED:
            self._advance()
        elif correction is Miss.TORN:
            self._next_frame()
        else:
            delay = self._delays()[0]
            found = find_problems(self._tx, rx(delay, length), self.full_scale)
            warning = joined(*found, correction.warning if correction else "")
            self.ready = AlignedFrame(RawFrame(self.index, time, self._tx, rx, held), delay, correction, warning)

    def _next_frame(self) -> None:
        assert self._tx_time is not None and self._rx_time is not None
        self._burst_end = self._tx_time + self.burst_len if self.burst_len else 0
        self.index, self._tx_filled, self._tx_time = self.index + 1, 0, self._tx_time + self._frame_len
        keep = min(self._rx_filled, max(0, self._rx_time - self._window()[0] + self._history))
        self._rx[:, :keep] = self._rx[:, self._rx_filled - keep : self._rx_filled].copy()
        self._rx_filled = keep


def _copy(rows: Complex, out: Sequence[Complex]) -> None:
    for row, buffer in zip(rows, out, strict=True):
        buffer[:] = row
