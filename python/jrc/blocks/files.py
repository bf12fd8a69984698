# SPDX-License-Identifier: GPL-3.0-or-later
"""Blocks that write and read files."""

from contextlib import ExitStack
from pathlib import Path
from typing import Any

import pmt

from .._arrays import Complex
from .._signals import end_cleanly_on_hangup
from ..detector import Detector
from ..io.formats import FilePath, Names, open_recording
from ..io.frames import pair_frames, require_fit
from ..io.output import EarlierFiles, require_not_input
from ..io.sigmf_writer import PairWriter, write_pair, written_paths
from ..model import Array, Waveform
from .failure import log, record_failure
from .logs import settle_earlier
from .streams import STAMP, ChunkSink, FramePlayer, source_number

TUNED = pmt.intern("rx_freq")

_played: list[Path] = []  # by every source that has started, so that no recorder replaces them


class sigmf_sink(ChunkSink):
    """Records the TX reference and the RX streams as the SigMF recordings `tx` and `rx` in a folder.

    Its inputs are each TX stream and then each RX antenna. The recordings state the waveform, the array and the
    `detector`, so `jrc detect` needs no configuration for them.

    The recordings appear when the flowgraph stops, with every whole frame. Without one, older ones stay.
    After a restart or an unlock they go on, with a gap. If the flowgraph is stopped before its input ends, older
    recordings are kept as `earlier.tx` and `earlier.rx`.
    """

    def __init__(self, folder: FilePath, waveform: Waveform, array: Array, *, detector: Detector | None = None) -> None:
        super().__init__(array.n_streams + array.n_rx, self._write)
        self._detector = detector
        self._waveform, self._array, self._folder, self._played_before = waveform, array, Path(folder), len(_played)
        self._first_tuned: float | None = None
        self._completed: list[tuple[int, int]] = []
        self._earlier = EarlierFiles(written_paths(self._folder))
        self._open(None)
        end_cleanly_on_hangup()

    def _open(self, resumed: PairWriter | None) -> None:
        self._folder.mkdir(parents=True, exist_ok=True)
        files = ExitStack()
        self._writer = files.enter_context(
            write_pair(self._folder, self._waveform, self._array, resumed=resumed, detector=self._detector)
        )
        self._files: ExitStack | None = files
        self._frames_before, self._intact = self._writer.n_frames, False

    def _identities(self) -> list[tuple[int, int]]:
        return [(path.stat().st_ino, path.stat().st_size) for path in written_paths(self._folder) if path.exists()]

    def _write(self, streams: list[Complex]) -> None:
        if self._files is None:
            # If the user has taken the recordings away, new ones begin.
            self._open(self._writer if self._completed and self._completed == self._identities() else None)
        self._intact = False
        if self.nitems_read(0) == 0:
            for path in written_paths(self._folder):
                require_not_input(path, _played[self._played_before :])
            if self._frames_before and not self._stamps(1):
                self._mark_restart()
        self._mark_tags(len(streams[0]))
        self._writer.write(streams)
        self._intact = True

    def _mark_restart(self) -> None:
        """Without the source's number, only the broken frame counts as lost."""
        frame_len, told, number = self._waveform.frame_len, source_number(self), self._writer.next_number
        number = number + 1 if told is None else max(number, told)
        self._writer.mark(self._frames_before * frame_len, number * frame_len, number)

    def _stamps(self, count: int) -> list[Any]:
        """An aligner or a player stamps TX, and a target channel with a period stamps RX."""
        return [*(self.get_tags_in_window(0, 0, count, STAMP) or self._rx_tags(count, STAMP))]

    def _rx_tags(self, count: int, key: Any) -> list[Any]:
        return [*self.get_tags_in_window(self._array.n_streams, 0, count, key)]

    def _mark_tags(self, count: int) -> None:
        tags = [*self._stamps(count), *self._rx_tags(count, TUNED)]
        for tag in sorted(tags, key=lambda tag: tag.offset):
            value, sample = pmt.to_python(tag.value), self._frames_before * self._waveform.frame_len + tag.offset
            if pmt.eq(tag.key, STAMP):
                self._writer.mark(sample, round(value[1] * self._waveform.samp_rate), value[0])
            else:
                # Behind a converter the radio is not tuned to the carrier, but both move alike.
                self._first_tuned = self._first_tuned or value
                self._writer.retune(sample, self._waveform.center_freq + value - self._first_tuned)

    def stop(self) -> bool:
        files, self._files = self._files, None
        if files is not None:
            self._complete(files)
        settle_earlier(self._earlier, has_ended=self.detail().done())
        return True

    def _complete(self, files: ExitStack) -> None:
        self._completed = []
        try:
            with files:
                if self._writer.n_frames == 0 or not self._intact:
                    raise _NothingRecorded
                self._earlier.move_aside()
            self._completed = self._identities()
        except _NothingRecorded:
            pass
        except OSError as error:
            record_failure(self, error)


class _NothingRecorded(Exception):
    pass


class sigmf_source(FramePlayer):
    """Plays the whole frames of two recordings of any format: each TX stream, then each RX antenna.

    `tx` and `rx` may be patterns or lists, with a file for each channel. Raw files need their format, such as "sc16",
    or "sc16:4" for four interleaved channels. `verify` first compares the files with their SigMF checksums.
    TX starts `offset` samples into RX. With `repeat_tx` the radio sent TX again and again; `repeat` plays without end.
    """

    def __init__(
        self,
        tx: Names,
        rx: Names,
        waveform: Waveform,
        array: Array,
        *,
        repeat: bool = False,
        tx_format: str = "",
        rx_format: str = "",
        offset: int = 0,
        repeat_tx: bool = False,
        verify: bool = False,
    ) -> None:
        recordings = (
            open_recording(tx, tx_format, "tx", verify=verify),
            open_recording(rx, rx_format, "rx", verify=verify),
        )
        require_fit(*recordings, waveform, array)
        frames = pair_frames(*recordings, waveform, offset=offset, repeat_tx=repeat_tx)
        for warning in frames.warnings:
            log.warning("gr-jrc: %s", warning)
        super().__init__(frames, endless=repeat)

    def start(self) -> bool:
        _played.extend([*self.frames.tx.files, *self.frames.rx.files])
        return super().start()
