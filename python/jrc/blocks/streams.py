# SPDX-License-Identifier: GPL-3.0-or-later
"""Streams to and from Python, in chunks."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TypeVar

import numpy as np

import pmt
from gnuradio import gr

from .. import _native
from .._arrays import Complex
from .failure import record_failure
from .messages import keep_alive

WORK_DONE = -1
STAMP = pmt.intern(_native.FRAME_STAMP_TAG)
BUFFER_SAMPLES = 1 << 16  # few, large calls keep the cost of Python small

Self = TypeVar("Self", bound="_ChunkBlock")


def enlarge_buffer(block: gr.basic_block, n_items: int) -> None:
    block.set_log_level("warn")  # GNU Radio announces the next call on standard output
    block.set_min_output_buffer(n_items)


def stamp_frame(block: gr.basic_block, offset: int, index: int, time_s: float) -> None:
    """Tell frame capture the number and time of the frame that starts `offset` samples into this call's output."""
    value = pmt.make_tuple(pmt.from_long(index), pmt.from_double(time_s))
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


class ChunkSource(_ChunkBlock):
    """Plays `chunks`, each one array of equal length per stream. `stamps` are (sample, frame number, time)."""

    def __init__(
        self, n_streams: int, chunks: Iterator[Sequence[Complex]], stamps: Iterable[tuple[int, int, float]] = ()
    ) -> None:
        super().__init__(type(self).__name__, 0, n_streams)
        enlarge_buffer(self, BUFFER_SAMPLES)
        self._chunks, self._stamps = chunks, iter(stamps)
        self._stamp = next(self._stamps, None)
        self._left: Sequence[Complex] = [np.empty(0)]

    def _move(self, inputs: list[Complex], outputs: list[Complex]) -> int:
        if len(self._left[0]) == 0:
            self._left = next(self._chunks, [])
            if len(self._left) == 0:
                return WORK_DONE
        count = min(len(self._left[0]), len(outputs[0]))
        for output, stream in zip(outputs, self._left, strict=True):
            output[:count] = stream[:count]
        while self._stamp and (offset := self._stamp[0] - self.nitems_written(0)) < count:
            stamp_frame(self, offset, *self._stamp[1:])
            self._stamp = next(self._stamps, None)
        self._left = [stream[count:] for stream in self._left]
        return count

    def _release(self) -> None:
        self._chunks, self._left = iter([]), [np.empty(0)]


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
