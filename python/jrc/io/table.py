# SPDX-License-Identifier: GPL-3.0-or-later
"""Writing detections and tracks as CSV, JSON Lines or a MAT-file, as the file's suffix says."""

import csv
import json
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from dataclasses import fields
from pathlib import Path
from typing import Any, NamedTuple, TextIO, TypeGuard

import numpy as np

from ..model import Detection
from ..tracking.records import Track
from .output import GrowingFile, naming_full_disk, staged

# Any other name gets CSV.
FOREIGN_SUFFIXES = frozenset(
    """png jpg jpeg gif svg pdf eps tif tiff bmp webp fig mp4 avi mov webm wav xls xlsx xlsm xlsb ods numbers doc docx
    odt rtf html htm xml md tex json geojson kml gpx yml yaml toml ini npy npz h5 hdf hdf5 nc parquet feather arrow pkl
    pickle db sqlite sql bin iq cf32 fc32 sc16 cfile sigmf sigmf-data sigmf-meta sigmf-collection zip gz bz2 xz zst 7z
    tar tgz py ipynb m grc""".split()  # noqa: SIM905
)
FORMATS_HELP = ".csv, .tsv, .jsonl or .mat"


class Layout(NamedTuple):
    """A table has a row for each entry under `key` in a frame's message."""

    key: str
    columns: tuple[str, ...]

    def rows(self, message: dict[str, Any]) -> list[list[Any]]:
        start = message["frame"], message["time_s"]
        return [[*start, *map(entry.get, self.columns[2:])] for entry in message[self.key]]


DETECTIONS = Layout("detections", ("frame", "time_s", *(field.name for field in fields(Detection))))
TRACKS = Layout("tracks", tuple(field.name for field in fields(Track)))


def format_of(path: Path) -> str:
    suffix = path.suffix.lower().lstrip(".")
    if suffix in FOREIGN_SUFFIXES:
        raise ValueError(f"{path}: a table cannot be a .{suffix} file; its name may end in {FORMATS_HELP}")
    return {"tsv": "tsv", "jsonl": "jsonl", "ndjson": "jsonl", "mat": "mat"}.get(suffix, "csv")


class Table:
    """Takes the plain values of one message a frame."""

    n_frames = 0
    name: object = "standard output"

    def write(self, message: dict[str, Any]) -> None:
        with naming_full_disk(self.name):
            self._write(message)
        self.n_frames += 1

    def _write(self, message: dict[str, Any]) -> None:
        raise NotImplementedError

    def save(self) -> None:
        """Bring the file up to date. More may be written afterwards."""
        with naming_full_disk(self.name):
            self._save()

    def close(self) -> None:
        with naming_full_disk(self.name):
            self._close()

    def _save(self) -> None:
        pass

    def _close(self) -> None:
        pass


class _TextTable(Table):
    def __init__(self, file: TextIO) -> None:
        self._file = file

    def _save(self) -> None:
        self._file.flush()

    def _close(self) -> None:
        self._file.close()


class CsvTable(_TextTable):
    """A value that does not exist, such as the angle with one antenna, is empty."""

    def __init__(self, file: TextIO, layout: Layout, separator: str = ",") -> None:
        super().__init__(file)
        self._layout, self._rows = layout, csv.writer(file, delimiter=separator, lineterminator="\n")
        self._rows.writerow(layout.columns)

    def _write(self, message: dict[str, Any]) -> None:
        for frame, time_s, *values in self._layout.rows(message):
            self._rows.writerow(
                [frame, f"{time_s:.9f}", *("" if value is None else f"{value:.9g}" for value in values)]
            )
        self._file.flush()


class _JsonLines(_TextTable):
    """One message a line, also for an empty frame."""

    def _write(self, message: dict[str, Any]) -> None:
        self._file.write(json.dumps(message) + "\n")
        self._file.flush()


class _MatTable(Table):
    """A column vector for each column, with NaN for what does not exist. The rows wait on disk until it is saved."""

    def __init__(self, path: Path, layout: Layout) -> None:
        self._path, self._layout, self._n_rows = path, layout, 0
        try:
            self._rows = tempfile.TemporaryFile(dir=path.parent)  # noqa: SIM115
        except OSError as error:
            raise OSError(error.errno, f"cannot write there: {error.strerror}", str(path)) from None

    def _write(self, message: dict[str, Any]) -> None:
        rows = self._layout.rows(message)
        self._rows.write(np.array(rows, float).tobytes())
        self._n_rows += len(rows)

    def _save(self) -> None:
        from scipy.io import savemat

        self._rows.flush()
        shape = self._n_rows, len(self._layout.columns)
        rows = np.memmap(self._rows, float, "r", shape=shape) if self._n_rows else np.zeros(shape)
        self._rows.seek(0, 2)
        with staged(self._path) as temporary, temporary.open("wb") as file:
            savemat(file, {name: rows[:, n : n + 1] for n, name in enumerate(self._layout.columns)})

    def _close(self) -> None:
        self._rows.close()


def _open_table(path: Path, kind: str, layout: Layout, open_text: Callable[[Path], TextIO]) -> Table:
    table: Table
    if kind == "mat":
        table = _MatTable(path, layout)
    elif kind == "jsonl":
        table = _JsonLines(open_text(path))
    else:
        table = CsvTable(open_text(path), layout, "\t" if kind == "tsv" else ",")
    table.name = path
    return table


def is_file_name(path: Path | None) -> TypeGuard[Path]:
    """No name, and "-", stand for standard output."""
    return path is not None and str(path) != "-"


@contextmanager
def whole_table(path: Path | None, layout: Layout, inputs: Iterable[Path] = ()) -> Iterator[Table]:
    """A table that appears only if the body ends without an exception."""
    if not is_file_name(path):
        yield CsvTable(sys.stdout, layout)
        return
    kind = format_of(path)
    with (
        staged(path, inputs) as temporary,
        closing(_open_table(temporary, kind, layout, lambda name: name.open("w", newline=""))) as table,
    ):
        yield table
        table.save()


def open_growing(path: Path, layout: Layout) -> Table:
    """A table that replaces an earlier file with its first frame, or if it is a MAT-file, when it is saved."""
    return _open_table(path, format_of(path), layout, GrowingFile)


@contextmanager
def growing_table(path: Path | None, layout: Layout) -> Iterator[Table]:
    """A table that keeps what was written, however the body ends."""
    if not is_file_name(path):
        yield CsvTable(sys.stdout, layout)
        return
    with closing(open_growing(path, layout)) as table:
        try:
            yield table
        finally:
            if table.n_frames:
                table.save()
