# SPDX-License-Identifier: GPL-3.0-or-later
"""Blocks that write messages to tables."""

from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from .._checks import require
from .._signals import end_cleanly_on_hangup
from ..io.formats import FilePath
from ..io.output import EarlierFiles
from ..io.table import DETECTIONS, TRACKS, Layout, open_growing
from ..model import plain_values
from .failure import log, record_failure, stop_program
from .messages import MessageBlock
from .reports import report_from, track_report_from


def settle_earlier(earlier: EarlierFiles, *, has_ended: bool) -> None:
    """Call when a block that writes files stops. `has_ended` says that its input ended by itself."""
    earlier.restore()
    if has_ended:
        earlier.delete()
    elif earlier.moved:
        log.warning(
            "gr-jrc: the run was stopped, so older files are kept: %s", ", ".join(map(str, earlier.moved.values()))
        )


class Log(MessageBlock):
    def __init__(self, name: str, path: FilePath, layout: Layout, values_of: Callable[[Any], dict[str, Any]]) -> None:
        known = Path(path).suffix.lower() in (".mat", ".tsv", ".csv", ".jsonl")
        require(known, "the log's name must end in .mat, .tsv, .csv or .jsonl", str(path))
        self._earlier = EarlierFiles([Path(path)])
        self._table, self._values_of, self._failed = open_growing(Path(path), layout), values_of, False
        if not (Path(path).exists() and Path(path).stat().st_size):
            self._table.save()
        super().__init__(name, {layout.key: self._on_message})
        end_cleanly_on_hangup()

    def _on_message(self, message: Any) -> None:
        self._attempt(lambda: self._write(self._values_of(message)))

    def _write(self, values: dict[str, Any]) -> None:
        if not self._table.n_frames:
            self._earlier.move_aside()
        self._table.write(values)

    def stop(self) -> bool:
        super().stop()
        settle_earlier(self._earlier, has_ended=self.finished() and not self._failed)
        return True

    def finish(self) -> None:
        if self._table.n_frames:
            self._attempt(self._table.save)

    def _attempt(self, action: Callable[[], None]) -> None:
        if self._failed:
            return
        try:
            action()
        except (ValueError, TypeError, OSError) as error:
            self._failed = True
            record_failure(self, error)
            with suppress(OSError), closing(self._table):
                if self._table.n_frames:
                    self._table.save()
            stop_program()


class detection_log(Log):
    """Writes "detections" messages to a table, whose format follows the suffix of `path`.

    Text replaces an earlier file with the first frame, and is flushed after each. A MAT-file is written at each stop.
    If the flowgraph is stopped before its input ends, the earlier file is kept as earlier.NAME.
    """

    def __init__(self, path: FilePath) -> None:
        super().__init__("detection_log", path, DETECTIONS, lambda message: plain_values(report_from(message)))


class track_log(Log):
    """Writes "tracks" messages to a table, as `detection_log` does."""

    def __init__(self, path: FilePath) -> None:
        super().__init__("track_log", path, TRACKS, lambda message: track_report_from(message).plain_values())
