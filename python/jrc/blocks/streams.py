# SPDX-License-Identifier: GPL-3.0-or-later
"""Streams to and from Python, in chunks."""

from collections.abc import Callable, Iterator
from itertools import chain, repeat
from typing import TypeVar

import numpy as np

import pmt
from gnuradio import gr

from .. import _native
from .._arrays import Complex
from ..io.frames import FrameAt, Frames
from .failure import record_failure
from .messages import keep_alive

WORK_DONE = -1
STAMP, FRAME_START = pmt.intern(_native.FRAME_STAMP_TAG), pmt.intern(_native.FRAME_START_TAG)
BUFFER_BYTES = 24 << 20  # for all streams; a call for each frame keeps the cost of Python and the scheduler small

Self = TypeVar("Self", bound="_ChunkBlock")


def enlarge_buffer(block: gr.basic_block, n_items: int) -> None:
    # Port by port: the call for all ports prints a line, and does nothing where their number is open.
    ports = block.output_signature()
    for port in range(max(ports.min_streams(), ports.max_streams())):
        block.set_min_output_buffer(port, n_items)


def allow_enlarged_buffer(block: gr.basic_block) -> None:
    """Call in `stop`. The scheduler has noted each buffer's size as a maximum, and would then ignore the minimum."""
    for port in range(block.output_signature().max_streams()):
        block.set_max_output_buffer(port, -1)


def source_number(block: gr.basic_block) -> int | None:
    """The source's number of the frame that starts this call's first input, if it is tagged with one.

    After a restart, it tells how many frames were lost in the scheduler's buffers.
    """
    tags = block.get_tags_in_window(0, 0, 1, FRAME_START)
    return next((pmt.to_long(tag.value) for tag in tags if pmt.is_integer(tag.value)), None)


def stamp_frame(block: gr.basic_block, offset: int, index: int, time_s: float, warning: str = "") -> None:
    """Tell frame capture the number and time of the frame that starts `offset` samples into this call's output."""
    value = pmt.make_tuple(pmt.from_long(index), pmt.from_double(time_s), pmt.intern(warning))
    block.add_item_tag(0, block.nitems_written(0) + offset, STAMP, value)


class _ChunkBlock(gr.sync_block):
    def __init__(self, name: str, n_inputs: int, n_outputs: int) -> None:
        super().__init__(name, [np.complex64] * n_inputs, [np.complex64] * n_outputs)
        keep_alive(self)

    def __enter__(self: Self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        # The block itself is kept for good, but its data and its stream buffers must not be.
        self._release()
        self.set_detail(None)

    def work(self, inputs: list[Complex], outputs: list[Complex]) -> int:
        try:
            return self._move(inputs, outputs)
        except BaseException as error:
            record_failure(self, error)
            return WORK_DONE


class FramePlayer(_ChunkBlock):
    """Plays the frames of two recordings: TX, then each RX channel. Played once, each has its number and time."""

    def __init__(self, frames: Frames, *, endless: bool = False) -> None:
        n_channels = frames.tx.n_channels + frames.rx.n_channels
        super().__init__(type(self).__name__, 0, n_channels)
        enlarge_buffer(self, min(2 * frames.waveform.frame_len, BUFFER_BYTES // (8 * n_channels)))
        self.frames, self._stamping = frames, not endless
        self._places: Iterator[FrameAt] = chain.from_iterable(repeat(frames)) if endless else iter(frames)
        self._place, self._played = next(self._places, None), 0

    def start(self) -> bool:
        self._played = 0  # the scheduler has emptied its buffers, so a frame that was begun is played again
        return True

    def stop(self) -> bool:
        allow_enlarged_buffer(self)
        return True

    def _move(self, inputs: list[Complex], outputs: list[Complex]) -> int:
        if self._place is None:
            return WORK_DONE
        if self._played == 0 and self._stamping:
            stamp_frame(self, 0, self._place.number, self._place.time_s)
        count = min(len(outputs[0]), self.frames.waveform.frame_len - self._played)
        self.frames.read(self._place, [output[:count] for output in outputs], self._played)
        self._played += count
        if self._played == self.frames.waveform.frame_len:
            self._place, self._played = next(self._places, None), 0
        return count

    def _release(self) -> None:
        self._place = None


class ChunkSink(_ChunkBlock):
    """Calls `consume` with one array per stream, valid only during the call."""

    def __init__(self, n_streams: int, consume: Callable[[list[Complex]], object]) -> None:
        super().__init__(type(self).__name__, n_streams, 0)
        self._consume = consume

    def _move(self, inputs: list[Complex], outputs: list[Complex]) -> int:
        self._consume(inputs)
        return len(inputs[0])

    def _release(self) -> None:
        self._consume = len
