# SPDX-License-Identifier: GPL-3.0-or-later
"""When a USRP sends and receives."""

import math
import threading
import time
from contextlib import suppress
from typing import Any

import numpy as np

import pmt
from gnuradio import blocks, gr

from .._arrays import Complex
from ..hardware.radio import Radio
from ..model import Waveform
from .aligner import MAX_DELAY
from .failure import log, record_failure
from .messages import keep_alive
from .streams import FRAME_START, WORK_DONE
from .usrp_setup import LENGTH_TAG, Device

WORK_CALLED_PRODUCE = -2
SYSTEM = pmt.intern("system")
TAIL = 64  # zeros after a burst, whose end clears the upconverter of the 23 samples that it may hold
BUFFER_SAMPLES = 1 << 22  # TX runs ahead of RX by all that the radio can hold
ENDLESS = 1 << 62
PEAK = 0.7  # of full scale; the DAC's interpolation overshoots the samples
COMMAND_LEAD_S = 0.005
SILENCE_S = 3.0
IN_FLIGHT_S = 0.2  # how long samples may take from the radio to the flowgraph


class Schedule(gr.basic_block):
    """Scales and times the TX frames, has the radio receive at the same times, and watches that it does.

    Frames come in through `inlet`. For each TX stream, one of `radio_ports` feeds the radio, with zeros where it needs
    them, and one of `reference_ports` is the reference. Only the first of each has tags, as gr-uhd's sink and the
    aligner read no others. Times count in ticks, which are samples of the radio's clock.
    """

    def __init__(self, device: Device, waveform: Waveform, radio: Radio, burst_len: int) -> None:
        n_streams = device.n_streams
        super().__init__("usrp", [np.complex64] * n_streams, [np.complex64] * 2 * n_streams)
        self.radio_ports, self.reference_ports = range(n_streams), range(n_streams, 2 * n_streams)
        keep_alive(self)
        self.set_output_multiple(waveform.frame_len + TAIL)
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self.message_port_register_in(pmt.intern("events"))
        self.set_msg_handler(pmt.intern("events"), self._on_event)
        # Python can ask a block whether it has ended, but not its own input.
        self.inlet = blocks.copy(gr.sizeof_gr_complex)
        self.inlet.set_tag_propagation_policy(gr.TPP_ONE_TO_ONE)
        self._device, self._uhd, self._source = device, device.uhd, device.source
        self._waveform, self._radio, self._burst_len = waveform, radio, burst_len
        self._period = round(radio.period * waveform.samp_rate) if radio.period else 0
        self._scale = math.inf
        self._start_tick = self._sent_until = self._frames_until = 0
        self._tx_slot = self._rx_slot = 0  # the next burst to send, and the one being received
        self._gains_asked = self._gains_applied = 0
        self._progress = threading.Condition()
        self._stopping = threading.Event()
        self._watcher: threading.Thread | None = None
        self._late_bursts = 0
        self._failed = self._ended = False
        self._size_buffers()

    def _size_buffers(self) -> None:
        """Before every start: the scheduler notes each buffer's size as a maximum, and then ignores the minimum."""
        size = max(BUFFER_SAMPLES, 4 * self._waveform.frame_len)
        ports = [(self._source, channel) for channel in self._device.rx_channels]
        ports += [(self, port) for port in self.reference_ports]  # the reference waits there for its echoes
        for block, port in ports:
            block.set_min_output_buffer(port, size)
            block.set_max_output_buffer(port, -1)

    def start(self) -> bool:
        # The last run ended these blocks by messages, and one that was not read would end this run.
        for block in (self.to_basic_block(), self._source.to_basic_block()):
            while not block.empty_p(SYSTEM):
                block.delete_head_nowait(SYSTEM)
        self._watcher = None
        if not self._failed:
            self._ended = False
            self._stopping.clear()
        return True

    def end(self, for_good: bool = True) -> None:
        """Stop sending and receiving. Left alone, both would go on until their buffers were full.

        Unless it is `for_good`, the scheduler is stopping every block. A block that ended its stream now would
        leave its buffers marked as in use, and GNU Radio would wait on them for ever after unlock().
        """
        self._ended |= for_good
        self._stopping.set()

    def stop(self) -> bool:
        # When only the input has ended, the last frames' echoes are still to come.
        if self._watcher:
            self._watcher.join()
        elif self.detail().done():
            self._end_source()
        self._size_buffers()
        return True

    def change_gains(self) -> None:
        """Have the device apply its gains when no frame is on the air."""
        with self._progress:
            self._gains_asked += 1

    def forecast(self, n_outputs: int, n_inputs: int) -> list[int]:
        lacks_tail = self._watcher is not None and self._sent_until == self._frames_until
        needs_nothing = self._stopping.is_set() or (lacks_tail and self.inlet.detail().done())
        return [0 if needs_nothing else self._waveform.frame_len] * n_inputs

    def general_work(self, inputs: list[Complex], outputs: list[Complex]) -> int:
        try:
            if self._stopping.is_set():
                return WORK_DONE if self._ended else 0
            if self._watcher is None:
                self._begin()
            count = min(self._waveform.frame_len, *map(len, inputs))
            frame = [stream[:count] for stream in inputs]
            with self._progress:
                if self._period:
                    self._send_burst(frame, outputs)
                else:
                    self._send_stream(frame, outputs)
            return WORK_CALLED_PRODUCE
        except BaseException as error:
            self._fail(error)
            return WORK_DONE

    def _begin(self) -> None:
        self._apply_gains()
        # All blocks have started by now, so only start_delay lies between this and the first sample. After a
        # restart, the radio may still hold samples of the last run.
        now, rate = self._ticks_now(), self._waveform.samp_rate
        self._start_tick = max(now + round(self._radio.start_delay * rate), self._sent_until + self._burst_len)
        self._sent_until, self._frames_until, self._tx_slot = self._start_tick, 0, 0
        self._receive(0)
        self._watcher = threading.Thread(target=self._watch, args=[(self._start_tick - now) / rate], daemon=True)
        self._watcher.start()

    def _send_burst(self, frame: list[Complex], outputs: list[Complex]) -> None:
        # What the radio has been given cannot be called back, so it gets no more than start_delay ahead.
        ahead = math.ceil(self._radio.start_delay * self._waveform.samp_rate / self._period)
        if self._progress.wait_for(lambda: self._tx_slot <= self._rx_slot + ahead, 0.05):
            slot = max(self._tx_slot, self._rx_slot)
            self._tx_slot, self._sent_until = slot + 1, self._tick_of(slot)
            self._open_burst(len(frame[0]) + TAIL)
            self._put(frame, TAIL, outputs)

    def _send_stream(self, frame: list[Complex], outputs: list[Complex]) -> None:
        if self._sent_until == self._start_tick:
            self._open_burst(ENDLESS)
        if len(frame[0]) < self._waveform.frame_len:  # the input has ended
            self._put([], TAIL, outputs)
        elif self._gains_applied < self._gains_asked:
            self._put([], len(frame[0]), outputs)
        else:
            self._put(frame, 0, outputs)

    def _open_burst(self, length: int) -> None:
        port = self.radio_ports[0]
        self._tag_time(port)
        self.add_item_tag(port, self.nitems_written(port), pmt.intern(LENGTH_TAG), pmt.from_long(length))

    def _tag_time(self, port: int) -> None:
        when = self._time_of(self._sent_until)
        value = pmt.make_tuple(pmt.from_uint64(when.get_full_secs()), pmt.from_double(when.get_frac_secs()))
        self.add_item_tag(port, self.nitems_written(port), pmt.intern("tx_time"), value)

    def _put(self, frame: list[Complex], n_zeros: int, outputs: list[Complex]) -> None:
        """Send a frame's streams, if there are any, and zeros after them."""
        count = len(frame[0]) if frame else 0
        if count:
            peak, tagged = max(map(_peak_of, frame)), self.reference_ports[0]
            # The scale only ever falls. All streams and the reference share it, so the radar does not notice.
            self._scale = min(self._scale, PEAK / peak) if peak else self._scale
            if self._sent_until != self._frames_until:
                self._tag_time(tagged)
            # After a restart, the aligner learns from the source's number how many frames were lost.
            for tag in self.get_tags_in_window(0, 0, 1, FRAME_START):
                self.add_item_tag(tagged, self.nitems_written(tagged), FRAME_START, tag.value)
            self._frames_until = self._sent_until + count
            for stream, radio, reference in zip(frame, self.radio_ports, self.reference_ports, strict=True):
                outputs[reference][:count] = np.multiply(stream, self._scale if peak else 0, out=outputs[radio][:count])
                self.produce(reference, count)
            self.consume_each(count)
        self._sent_until += count + n_zeros
        for port in self.radio_ports:
            outputs[port][count : count + n_zeros] = 0
            self.produce(port, count + n_zeros)

    def _apply_gains(self) -> None:
        if (asked := self._gains_asked) > self._gains_applied:
            self._device.apply_gains()
            self._gains_applied = asked

    def _has_paused_for_gains(self) -> bool:
        with self._progress:
            pausing, last_echo = self._gains_applied < self._gains_asked, self._frames_until + MAX_DELAY
        return pausing and self._ticks_now() >= last_echo

    def _ticks_now(self) -> int:
        return int(self._source.get_time_now().to_ticks(self._waveform.samp_rate))

    def _tick_of(self, slot: int) -> int:
        return self._start_tick + slot * self._period

    def _time_of(self, tick: int) -> Any:
        return self._uhd.time_spec.from_ticks(tick, self._waveform.samp_rate)

    def _is_over(self, slot: int) -> bool:
        """By the radio's clock: the host's says nothing about a burst while the host is busy."""
        return self._ticks_now() >= self._tick_of(slot) + self._burst_len

    def _receive(self, slot: int) -> None:
        modes = self._uhd.stream_mode_t
        command = self._uhd.stream_cmd_t(
            modes.STREAM_MODE_NUM_SAMPS_AND_DONE if self._period else modes.STREAM_MODE_START_CONTINUOUS
        )
        command.num_samps, command.stream_now, command.time_spec = (
            self._burst_len * bool(self._period),
            False,
            self._time_of(self._tick_of(slot)),
        )
        self._source.issue_stream_cmd(command)
        with self._progress:
            self._rx_slot = slot
            self._progress.notify()

    def _watch(self, lead_s: float) -> None:
        """gr-uhd tags the next packet after a command. So a burst is asked for only when the last has come in."""
        try:
            slot, received, patience = 0, 0, lead_s + SILENCE_S
            burst_start, last_progress, overdue = 0, time.monotonic(), math.inf
            while not self._stopping.wait(0.001 if self._period else 0.02):
                now, count = time.monotonic(), self._source.nitems_written(0)
                if count > received:
                    received, last_progress, overdue = count, now, math.inf
                    patience = (self._radio.period or 0) + SILENCE_S
                quiet = now - last_progress
                if self._period and (count - burst_start >= self._burst_len or now > overdue):
                    self._apply_gains()
                    ahead = self._ticks_now() + COMMAND_LEAD_S * self._waveform.samp_rate - self._start_tick
                    slot, burst_start, overdue = max(slot + 1, math.ceil(ahead / self._period)), count, math.inf
                    self._receive(slot)
                elif self._period and received and quiet > IN_FLIGHT_S and overdue == math.inf and self._is_over(slot):
                    # A burst that an overflow cut short, or that was asked for too late, never completes.
                    overdue = time.monotonic() + IN_FLIGHT_S
                elif not self._period and self._has_paused_for_gains():
                    self._apply_gains()
                if quiet > patience:
                    raise ValueError(
                        "no samples have come for seconds; check the radio's link, and that the radar's input is live"
                        if received
                        else "the radio delivered no samples: its start was late; raise start_delay, or lower samp_rate"
                    )
        except (ValueError, RuntimeError) as error:
            self._fail(ValueError(str(error)))
        if self._ended:
            self._end_source()

    def _end_source(self) -> None:
        with suppress(RuntimeError):
            self._source.issue_stream_cmd(self._uhd.stream_cmd_t(self._uhd.stream_mode_t.STREAM_MODE_STOP_CONTINUOUS))
        self._source.to_basic_block()._post(SYSTEM, pmt.cons(pmt.intern("done"), pmt.from_long(1)))

    def _on_event(self, message: Any) -> None:
        events = pmt.write_string(message)
        running = self._watcher is not None and not self._stopping.is_set()
        if not running or not any(name in events for name in ("time_error", "underflow", "seq_error")):
            return
        if self._ticks_now() < self._start_tick:  # it tells of the run before a restart
            return
        self._late_bursts += 1
        if not self._period or self._source.nitems_written(0) < self._burst_len:
            self._fail(
                ValueError(
                    "TX samples came late, so TX and RX are out of step; "
                    "raise start_delay, lower samp_rate or set a period"
                )
            )
        elif self._late_bursts == 1:
            log.error("gr-jrc: a TX burst came late, and its frame has no echoes; if this goes on, raise the period")

    def _fail(self, error: BaseException) -> None:
        if not self._failed:
            self._failed = True
            record_failure(self, error)
        self.end()


def _peak_of(samples: Complex) -> float:
    """The greatest magnitude. Only a sample whose I or Q is near the greatest can have it."""
    levels = abs(samples.view(np.float32))
    if not math.isfinite(top := levels.max()):
        raise ValueError("the signal to send holds NaN or infinite samples")
    return float(abs(samples[np.flatnonzero(levels > 0.7 * top) // 2]).max(initial=0))
