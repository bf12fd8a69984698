# SPDX-License-Identifier: GPL-3.0-or-later
"""Reading tables of detections and of tracks, frame by frame in the order of time."""

import io
import math
import sqlite3
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, closing
from itertools import groupby
from os import PathLike
from pathlib import Path
from typing import Any, cast

from ..model import Detection, Report
from ..tracking.records import Track
from .table import DETECTIONS, TRACKS, Layout
from .table_rows import Row, rows_of
from .text import naming

LARGEST = 1e15
WHOLE = ("frame", "track", "n_detections")
NOT_NEGATIVE = ("range_std_m", "velocity_std_mps", "angle_std_deg", "elevation_std_deg")
FLAGS = tuple(column for column in DETECTIONS.columns if column.endswith("_uncertain"))
UNSTATED = {"snr_db": math.nan, "gain_db": math.nan, "phase_deg": math.nan}


def load_reports(path: str | PathLike[str]) -> Iterator[Report]:
    """A report for each frame that has a row in a table of detections. Memory does not grow with the table."""
    absent: dict[str, Any] = UNSTATED | {"angle_deg": None}
    for frame, time_s, rows in _frames(Path(path), DETECTIONS, ("time_s", "range_m", "velocity_mps")):
        yield Report(frame, time_s, tuple(Detection(**absent | row) for row in rows))


def load_tracks(path: str | PathLike[str]) -> Iterator[Track]:
    """The rows of a table of tracks, by frame and number."""
    for frame, time_s, rows in _frames(Path(path), TRACKS, TRACKS.columns[1:7]):
        yield from (Track(frame, time_s, **row) for row in rows)


def _frames(path: Path, layout: Layout, required: Sequence[str]) -> Iterator[tuple[int, float, list[dict[str, Any]]]]:
    """Without frame numbers, each distinct time is a frame."""
    kinds = [int if column in WHOLE else bool if column in FLAGS else float for column in layout.columns]
    with naming(path), ExitStack() as stack:
        file = cast(io.BufferedReader, sys.stdin.buffer) if str(path) == "-" else stack.enter_context(path.open("rb"))
        rows = _sorted(_checked(rows_of(file, layout, required), layout, required), len(layout.columns))
        latest = None
        for count, ((number, time_s), group) in enumerate(groupby(rows, lambda row: row[:2])):
            frame = count if number is None else int(number)
            if latest and (frame <= latest[0] or time_s < latest[1]):
                raise ValueError(
                    f"frame {latest[0]} is at {latest[1]:.9g} s and frame {frame} at {time_s:.9g} s. A frame has one "
                    "time, and later frames have later times; does the table hold several runs?"
                )
            latest = frame, time_s
            cells = (zip(layout.columns[2:], kinds[2:], row[2:], strict=True) for row in group)
            yield frame, time_s, [{name: kind(x) for name, kind, x in row if x is not None} for row in cells]


def _checked(rows: Iterable[Row], layout: Layout, required: Sequence[str]) -> Iterator[list[float | None]]:
    numbered = None
    for where, values in rows:
        if numbered is None:
            numbered = values[0] is not None
        if numbered != (values[0] is not None):
            raise ValueError(f"{where}: frame must be given in every row, or in none")
        for column, value in zip(layout.columns, values, strict=True):
            if rule := _broken_rule(column, value, column in required):
                raise ValueError(f"{where}: {column} must {rule}" + f" (got {value})" * (value is not None))
        yield values


def _broken_rule(column: str, value: float | None, required: bool) -> str:
    if value is None:
        return "have a value" * required
    if column in NOT_NEGATIVE:
        return "not be negative" * (value < 0)
    if column in FLAGS:
        return "be 0 or 1" * (value not in (0, 1))
    if not abs(value) < LARGEST and column not in UNSTATED:
        return f"be within +-{LARGEST:g}"
    return "be a whole number" * (column in WHOLE and value != int(value))


def _sorted(rows: Iterable[list[float | None]], n_columns: int) -> Iterator[tuple[Any, ...]]:
    """SQLite sorts in a temporary file what does not fit its few megabytes of cache."""
    columns = ", ".join(f"c{n}" for n in range(n_columns))
    try:
        with closing(sqlite3.connect("", check_same_thread=False)) as database:
            database.execute(f"CREATE TABLE rows ({columns})")
            database.executemany(f"INSERT INTO rows VALUES ({', '.join('?' * n_columns)})", rows)
            yield from database.execute(f"SELECT * FROM rows ORDER BY {columns}")
    except sqlite3.OperationalError as error:
        raise ValueError(f"cannot sort the rows in a temporary file: {error}; TMPDIR names its folder") from None
