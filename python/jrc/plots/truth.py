# SPDX-License-Identifier: GPL-3.0-or-later
"""The table of what was really there, as `jrc simulate` writes it."""

import csv
import math
from collections.abc import Iterator
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

from ..io.text import naming

REQUIRED = ("frame", "time_s", "name", "x_m", "y_m")


@dataclass(frozen=True)
class TruthRow:
    """A target's centre, or a corner of clutter. The heading counts like an azimuth, and z is the height."""

    frame: int
    time_s: float
    name: str
    x_m: float
    y_m: float
    kind: str = "point"
    heading_deg: float = 0.0
    length_m: float = 0.0
    width_m: float = 0.0
    z_m: float = 0.0


def load_truth(path: str | PathLike[str]) -> Iterator[TruthRow]:
    """The rows of a truth.csv, for the figures' `truth`."""
    with naming(path), Path(path).open(newline="", encoding="utf-8-sig", errors="replace") as file:
        header = file.readline()
        separator = max(",;\t", key=header.count)
        columns = [column.strip().strip('"').lower() for column in header.split(separator)]
        if missing := [column for column in REQUIRED if column not in columns]:
            raise ValueError(f"a table of truth needs the columns {', '.join(REQUIRED)}, and {missing[0]} is missing")
        lines = csv.reader(file, delimiter=separator, skipinitialspace=True)
        try:
            for cells in lines:
                if "".join(cells).strip():
                    yield _row(dict(zip(columns, cells, strict=True)))
        except (ValueError, csv.Error):
            raise ValueError(f"line {lines.line_num + 1} needs a name and a finite number in each column") from None


def _row(cells: dict[str, str]) -> TruthRow:
    def number(column: str) -> float:
        if not math.isfinite(value := float(cells.get(column, "0").replace(",", "."))):
            raise ValueError
        return value

    shape = {column: number(column) for column in ("heading_deg", "length_m", "width_m", "z_m")}
    place, kind = (number("x_m"), number("y_m")), cells.get("kind", "point")
    return TruthRow(int(number("frame")), number("time_s"), cells["name"], *place, kind, **shape)
