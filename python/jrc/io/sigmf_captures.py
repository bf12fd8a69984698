# SPDX-License-Identifier: GPL-3.0-or-later
"""The captures of a SigMF recording: where its samples lie in the file, and when they were taken."""

import math
import re
from collections.abc import Sequence
from datetime import datetime
from fractions import Fraction
from itertools import pairwise
from typing import Any, NamedTuple

from .._checks import require
from .recording import Run

MAX_COUNT = 2**62


class Capture(NamedTuple):
    start: int
    header_bytes: int = 0
    global_index: int | None = None
    number: int | None = None
    frequency: float | None = None
    datetime: Any = None
    phase_deg: float = 0.0


def number_in(fields: dict[str, Any], key: str) -> float | None:
    """Also one that was written as text."""
    value = fields.get(key)
    if value is None or value == "":
        return None
    try:
        number = float(value) if type(value) in (int, float, str) else math.nan
    except (ValueError, OverflowError):
        number = math.nan
    require(abs(number) < 1e30, f"{key} must be a number", value)
    return value if type(value) is int else number


def count_in(fields: dict[str, Any], key: str) -> int | None:
    if (value := number_in(fields, key)) is None:
        return None
    require(0 <= value < MAX_COUNT and value == int(value), f"{key} must be a whole number from 0 to 2^62", value)
    return int(value)


def parse_captures(entries: Any, offset: int) -> list[Capture]:
    """In the order of their samples, which count from the file's first."""
    entries = [entries] if isinstance(entries, dict) else entries or [{}]
    if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
        raise ValueError("'captures' must be a list of objects")
    captures = [
        Capture(
            count_in(entry, "core:sample_start") or 0,
            count_in(entry, "core:header_bytes") or 0,
            count_in(entry, "core:global_index"),
            count_in(entry, "jrc:frame"),
            number_in(entry, "core:frequency"),
            entry.get("core:datetime"),
            number_in(entry, "spatial:phase_offset") or 0.0,
        )
        for entry in entries
    ]
    captures.sort(key=lambda capture: capture.start)
    # Writers differ on whether a capture's start includes core:offset.
    return [c._replace(start=c.start - offset) for c in captures] if 0 < offset <= captures[0].start else captures


def lay_out(captures: Sequence[Capture], n_bytes: int, sample_bytes: int) -> tuple[list[tuple[int, int]], int, int]:
    """The jumps (sample, byte) past the headers, the number of samples, and the bytes left over."""
    jumps, headers = [(0, 0)], 0
    for capture in captures:
        if capture.header_bytes and capture.start * sample_bytes + headers < n_bytes:
            headers += capture.header_bytes
            jumps.append((capture.start, capture.start * sample_bytes + headers))
    start, byte = jumps[-1]
    n_samples, left_over = divmod(max(0, n_bytes - byte), sample_bytes)
    return jumps, start + n_samples, left_over


def find_runs(
    captures: Sequence[Capture], n_samples: int, samp_rate: float | None
) -> tuple[list[Run], int | None, list[tuple[int, float]]]:
    """The `runs`, `origin` and `breaks` of a recording."""
    first = captures[0]
    origin = None if first.global_index is None else first.global_index - first.start
    starts, breaks, lost = [Run(0, 0, 0, None if first.start else first.number)], [], 0
    for before, capture in pairwise(captures):
        if capture.start >= n_samples:
            break
        if capture.global_index is not None:
            gap = capture.global_index - (origin or 0) - capture.start - lost
            if gap < 0:
                raise ValueError(f"core:global_index goes back by {-gap} samples at sample {capture.start}")
        else:
            gap, exact = _gap_by_datetime(before, capture, samp_rate) if samp_rate else (0, True)
            if samp_rate and not exact:
                breaks.append((capture.start, gap / samp_rate))
                gap = 0
        lost += gap
        require(lost < MAX_COUNT, "the gaps must be less than 2^62 samples in all", lost)
        if gap:
            starts.append(Run(capture.start, capture.start + lost, 0, capture.number))
    ends = [*(run.sample for run in starts[1:]), n_samples]
    return [run._replace(length=end - run.sample) for run, end in zip(starts, ends, strict=True)], origin, breaks


def _gap_by_datetime(before: Capture, capture: Capture, samp_rate: float) -> tuple[int, bool]:
    """The samples lost between two captures, and whether the times have the digits to count them."""
    earlier, later = _instant(before.datetime), _instant(capture.datetime)
    if earlier is None or later is None:
        return 0, True
    gap = float(later[0] - earlier[0]) * samp_rate - (capture.start - before.start)
    precision = min(earlier[1], later[1]) * samp_rate
    return (0, True) if gap <= max(precision, 0.5) else (round(gap), precision <= 0.5)


def _instant(text: Any) -> tuple[Fraction, float] | None:
    """Seconds, and the worth of their last digit. None for what is no time."""
    parts = re.match(r"(\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d)(?:\.(\d{1,18}))?", text) if isinstance(text, str) else None
    try:
        whole = datetime.fromisoformat(parts[1]) - datetime.min if parts else None
    except ValueError:
        return None
    if parts is None or whole is None:
        return None
    digits = parts[2] or ""
    return int(whole.total_seconds()) + Fraction(int(digits or 0), 10 ** len(digits)), 10.0 ** -len(digits)
