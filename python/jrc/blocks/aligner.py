# SPDX-License-Identifier: GPL-3.0-or-later
"""The block that lines RX up with TX, ahead of frame capture."""

import math
import os
from collections.abc import Callable
from typing import Any

import numpy as np

import pmt
from gnuradio import gr

from .._arrays import Complex
from .._checks import require
from .._warnings import parts_of
from ..hardware.alignment import AlignedFrame, Alignment, Measure, RawFrame
from ..hardware.calibration import Calibration
from ..io.calibration_file import load_calibration
from ..model import Array, Waveform
from .failure import log, record_failure
from .messages import keep_alive
from .streams import STAMP, WORK_DONE, source_number, stamp_frame

CalibrationLike = Calibration | str | os.PathLike[str] | None
MAX_DELAY = 1024
TX_TIME = pmt.intern("tx_time")


class aligner(gr.basic_block):
    """Each TX stream and then each RX antenna in; the same out, as whole frames that are aligned and calibrated.

    Streams are paired by their tx_time and rx_time tags; without tags they start together. With
    `remeasure`, the first frame finds this start's delay, up to `max_delay` samples, and its phases;
    every later frame follows them, through lost samples and the drift of oscillators and clocks.
    A frame that lost samples is left out, and frame capture counts it. `n_frames=0` never ends.

    `calibration` is the file that `jrc calibrate` wrote. RX is filtered to undo the RX channels' responses.
    Several TX streams are instead given their TX channels' responses, so that they are what the antennas sent.
    """

    def __init__(
        self,
        waveform: Waveform,
        array: Array,
        *,
        calibration: CalibrationLike = None,
        remeasure: bool = False,
        max_delay: int = MAX_DELAY,
        n_frames: int = 0,
    ) -> None:
        require(64 <= max_delay <= 1 << 24, "max_delay must be from 64 to 16777216 samples", max_delay)
        require(n_frames >= 0, "n_frames must not be negative; 0 never ends", n_frames)
        if not isinstance(calibration, Calibration):
            calibration = load_calibration(calibration) if calibration else None
        if calibration:
            calibration.check(waveform, array)
        streams = [np.complex64] * (array.n_streams + array.n_rx)
        super().__init__("aligner", streams, streams)
        self.set_tag_propagation_policy(gr.TPP_DONT)
        # This also makes the buffers on both sides hold two frames. A call costs as much as copying one.
        self.set_output_multiple(waveform.frame_len)
        keep_alive(self)
        self._waveform, self._array, self._n_frames, self._max_delay = waveform, array, n_frames, max_delay
        self._alignment = Alignment(waveform, array, calibration, remeasure, max_delay)
        self._rx_port = array.n_streams  # the first
        self._most_tx = self._most_rx = 0  # samples that have waited at the inputs
        self._tuned: float | None = None
        self._scene_times: dict[int, float] = {}  # of frames, from a target channel with a period
        self._said: set[str] = set()
        self.full_scale: float | None = None
        self.on_stop: Callable[[], object] = tuple
        self._measured: Calibration | None = None

    @property
    def calibration(self) -> Calibration | None:
        """The one in use, with what was measured at this start."""
        return self._measured or self._alignment.calibration

    def measure_with(self, measure: Measure) -> None:
        """Before the start: have the first whole frame make the calibration, and end there."""

        def calibrate(frame: RawFrame) -> None:
            self._measured = measure(frame.tx, frame.rx(0, len(frame.held)))

        self._divert(calibrate)

    def _divert(self, on_raw: Callable[[RawFrame], object]) -> None:
        """Before the start: hand the frames over as they came, and put out nothing."""
        self._alignment = Alignment(self._waveform, self._array, None, False, self._max_delay)
        self._alignment.on_raw = on_raw

    def _expect_bursts(self, burst_len: int) -> None:
        self._alignment.burst_len = burst_len

    def start(self) -> bool:
        # The scheduler empties its buffers at every start and unlock, so a new frame must begin.
        self._alignment.restart()
        self._alignment.full_scale = self.full_scale
        self._most_tx = self._most_rx = 0
        return True

    def stop(self) -> bool:
        self.on_stop()
        return True

    def forecast(self, n_outputs: int, n_inputs: int) -> list[int]:
        if self._alignment.ready or self._is_done():
            return [0] * n_inputs
        # Waiting for all that is needed saves calls. But a buffer that was connected by unlock() may be small.
        tx = min(self._alignment.tx_wanted, max(1, self._most_tx // 2))
        rx = min(self._alignment.rx_needed, max(1, self._most_rx // 2))
        return [tx] * self._rx_port + [rx] * (n_inputs - self._rx_port)

    def general_work(self, inputs: list[Complex], outputs: list[Complex]) -> int:
        try:
            if self._is_done():
                return WORK_DONE
            sent, received = inputs[: self._rx_port], inputs[self._rx_port :]
            if self._alignment.tx_wanted:
                self._take_tx(sent)
            if self._alignment.rx_wanted and not self._is_done():
                self._take_rx(received)
            return self._send(frame, outputs) if (frame := self._alignment.ready) else 0
        except BaseException as error:
            record_failure(self, error)
            return WORK_DONE

    def _is_done(self) -> bool:
        return self._measured is not None or 0 < self._n_frames <= self._alignment.index

    def _ticks(self, time: Any) -> int:
        """A UHD time, in samples."""
        whole, fraction = pmt.to_uint64(pmt.tuple_ref(time, 0)), pmt.to_double(pmt.tuple_ref(time, 1))
        rate, rest = divmod(self._waveform.samp_rate, 1)
        return whole * int(rate) + round(whole * rest + fraction * self._waveform.samp_rate)

    def _take_tx(self, streams: list[Complex]) -> None:
        waiting = min(map(len, streams))
        self._most_tx, count = max(self._most_tx, waiting), min(waiting, self._alignment.tx_wanted)
        if not count:
            return
        if self.nitems_read(0) == 0 < self._alignment.index:
            self._alignment.index = max(self._alignment.index, source_number(self) or 0)
        times = [self._ticks(tag.value) for tag in self.get_tags_in_window(0, 0, 1, TX_TIME)]
        self._alignment.push_tx([stream[:count] for stream in streams], times[0] if times else None)
        for port in range(len(streams)):
            self.consume(port, count)

    def _take_rx(self, streams: list[Complex]) -> None:
        count, now = min(map(len, streams)), self.nitems_read(self._rx_port)
        self._most_rx = max(self._most_rx, count)
        for tag in sorted(self.get_tags_in_window(self._rx_port, 0, count), key=lambda tag: tag.offset):
            if tag.offset > now:
                count = tag.offset - now
                break
            self._read_tag(str(tag.key), tag.value)
        count = min(count, self._alignment.rx_wanted)
        if count > 0:
            self._alignment.push_rx([stream[:count] for stream in streams])
            for channel in range(len(streams)):
                self.consume(self._rx_port + channel, count)

    def _read_tag(self, key: str, value: Any) -> None:
        if key == "rx_time":
            self._alignment.set_rx_time(self._ticks(value))
        elif key == str(STAMP):
            number, time_s = pmt.to_python(value)[:2]
            self._scene_times[number] = time_s
        elif key == "rx_rate":
            require_rate(pmt.to_double(value), self._waveform)
        elif key == "rx_freq":
            tuned = pmt.to_double(value)
            if self._tuned is not None and abs(tuned - self._tuned) > 1:
                raise ValueError(f"the radio was retuned from {self._tuned:.9g} to {tuned:.9g} Hz; start again")
            self._tuned = tuned
            if self.calibration:
                self.calibration.check(self._waveform, self._array, tuned)

    def _warn(self, frame: AlignedFrame) -> None:
        for warning in parts_of(frame.warning):
            if warning not in self._said:
                log.warning("gr-jrc: from frame %d on, %s", frame.raw.number, warning)
        # No report holds the follower's notes, so they must also pass the commands' log level.
        for note in (notes := self._alignment.follower.notes if self._alignment.follower else []):
            if note not in self._said:
                log.error("gr-jrc: %s", note)
        self._said.update(parts_of(frame.warning), notes)

    def _send(self, frame: AlignedFrame, outputs: list[Complex]) -> int:
        self._warn(frame)
        number, length = frame.raw.number, self._waveform.frame_len
        time_s = self._scene_times.get(number, frame.raw.time / self._waveform.samp_rate)
        self._scene_times = {later: when for later, when in self._scene_times.items() if later > number}
        stamp_frame(self, 0, number, time_s, frame.warning)
        self._alignment.write([output[:length] for output in outputs])
        return length


def require_rate(actual: float, waveform: Waveform) -> None:
    if not math.isclose(actual, waveform.samp_rate, rel_tol=1e-9):
        raise ValueError(
            f"the radio runs at {actual:.12g} S/s, not at samp_rate {waveform.samp_rate:.12g}; "
            "choose a rate that divides its master clock"
        )
