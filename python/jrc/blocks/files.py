# SPDX-License-Identifier: GPL-3.0-or-later
"""Blocks that write and read files."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from itertools import count
from pathlib import Path
from typing import Any

import pmt

from .._arrays import Complex
from .._checks import require
from ..io.recording import Recording, read_together, whole_frames, write_recording
from ..io.table import DetectionLines, DetectionTable
from ..model import Array, Detection, Report, Waveform
from .failure import record_failure, stop_program
from .messages import MessageBlock
from .streams import STAMP, ChunkSink, ChunkSource

FilePath = str | os.PathLike[str]


class detection_log(MessageBlock):
    """Writes "detections" messages to a .csv or .jsonl file, which it replaces. Each frame is flushed."""

    def __init__(self, path: FilePath) -> None:
        suffix = Path(path).suffix.lower()
        require(suffix in (".csv", ".jsonl"), "the log's name must end in .csv or .jsonl", str(path))
        self._file = Path(path).open("w", newline="")  # noqa: SIM115 (open for the block's life)
        self._writer = DetectionTable(self._file) if suffix == ".csv" else DetectionLines(self._file)
        self._file.flush()
        super().__init__("detection_log", {"detections": self._on_detections})

    def _on_detections(self, message: Any) -> None:
        if self._file.closed:
            return
        try:
            self._writer.write(_report_from(message))
        except (ValueError, OSError) as error:
            record_failure(self, error)
            with suppress(OSError):
                self._file.close()
            stop_program()


def _report_from(message: Any) -> Report:
    try:
        fields = pmt.to_python(message)
        return Report(**fields | {"detections": tuple(Detection(**found) for found in fields["detections"])})
    except (ValueError, TypeError, KeyError):
        raise ValueError("its input must come from a port 'detections'") from None


class sigmf_sink(ChunkSink):
    """Records the TX reference and n_rx streams as `tx` and `rx` in a folder.

    The recordings appear when the flowgraph stops, with every whole frame. Without one, older ones stay.
    """

    def __init__(self, folder: FilePath, waveform: Waveform, array: Array) -> None:
        super().__init__(array.n_rx + 1, self._write)
        self._samp_rate = waveform.samp_rate
        Path(folder).mkdir(parents=True, exist_ok=True)
        with ExitStack() as files:
            self._tx = files.enter_context(write_recording(Path(folder, "tx"), waveform, array, 1))
            self._rx = files.enter_context(write_recording(Path(folder, "rx"), waveform, array, array.n_rx))
            self._files = files.pop_all()

    def _write(self, streams: list[Complex]) -> None:
        for stamp in self.get_tags_in_window(0, 0, len(streams[0]), STAMP):
            number, time_s = pmt.to_python(stamp.value)
            for writer in (self._tx, self._rx):
                writer.mark(stamp.offset, round(time_s * self._samp_rate), number)
        self._tx.write(streams[:1])
        self._rx.write(streams[1:])

    def stop(self) -> bool:
        try:
            with suppress(_NothingRecorded), self._files:
                if self._rx.n_frames == 0:
                    raise _NothingRecorded
        except OSError as error:
            record_failure(self, error)
        return True


class _NothingRecorded(Exception):
    pass


class sigmf_source(ChunkSource):
    """Plays the whole frames of two recordings: the TX reference, then n_rx streams."""

    def __init__(self, tx: FilePath, rx: FilePath, waveform: Waveform, array: Array, *, repeat: bool = False) -> None:
        reference, echoes = Recording(Path(tx)), Recording(Path(rx))
        n_samples = whole_frames(reference, echoes, waveform, array) * waveform.frame_len

        def chunks() -> Iterator[list[Complex]]:
            for _ in count() if repeat else range(1):
                yield from read_together(reference, echoes, n_samples)

        super().__init__(array.n_rx + 1, chunks(), () if repeat else echoes.stamps(waveform))
