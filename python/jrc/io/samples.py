# SPDX-License-Identifier: GPL-3.0-or-later
"""From stored numbers to complex64, one buffer a channel."""

import re
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from .. import _native
from .._arrays import Complex, Real
from .storage import Extent

Buffers = Sequence[Complex] | Complex  # one of equal length for each channel
Jumps = Sequence[tuple[int, int]]  # from this index on, things are found at that place; rising, from index 0

UHD_NAMES = {"fc64": "cf64", "fc32": "cf32", "sc32": "ci32", "sc16": "ci16", "sc8": "ci8"}


def decode(components: Real, out: Buffers) -> None:
    """[sample, I and Q of each channel] into the buffers. An integer type's full scale becomes 1."""
    with np.errstate(over="ignore", invalid="ignore"):
        values = components.astype(np.float32, copy=False)
    if components.dtype.kind != "f":
        values *= np.float32(2.0 ** (1 - 8 * components.itemsize))
    if components.dtype.kind == "u":
        values -= np.float32(1)
    _native.deinterleave(values.view(np.complex64), list(out))


def component_type(datatype: str) -> np.dtype[Any] | None:
    """The type of I and of Q, for a complex datatype as SigMF or UHD names it. Little-endian unless it says so."""
    name = datatype.strip().lower()
    parts = re.fullmatch(r"c(f32|f64|[iu](?:8|16|32))(?:_([lb])e)?", UHD_NAMES.get(name, name))
    return np.dtype(f"{'>' if parts[2] == 'b' else '<'}{parts[1][0]}{int(parts[1][1:]) // 8}") if parts else None


def datatype_of(component: np.dtype[Any]) -> str:
    order = {"<": "_le", ">": "_be", "|": ""}[component.str[0]]
    return f"c{component.kind}{8 * component.itemsize}{order}"


def pieces(jumps: Jumps, first: int, count: int) -> Iterator[tuple[slice, int, int]]:
    """Cut `count` indices at the jumps. Yields (which of them, the jump's place, how far past the jump they start)."""
    done, index = 0, bisect_right(jumps, first, key=lambda jump: jump[0]) - 1
    while done < count:
        start, place = jumps[index]
        index += 1
        end = count if index == len(jumps) else min(count, jumps[index][0] - first)
        yield slice(done, end), place, first + done - start
        done = end


@dataclass(frozen=True)
class Rows:
    """`length` rows of `width` numbers. `jumps` (row, byte) lead past whatever else the file holds."""

    extent: Extent
    dtype: np.dtype[Any]
    width: int
    length: int
    jumps: Jumps = ((0, 0),)

    @classmethod
    def filling(cls, extent: Extent, dtype: np.dtype[Any], width: int) -> "Rows":
        return cls(extent, dtype, width, extent.size // (width * dtype.itemsize))

    def read(self, first: int, count: int) -> Real:
        data = np.empty((count, self.width * self.dtype.itemsize), np.uint8)
        for rows, byte, skipped in pieces(self.jumps, first, count):
            self.extent.read_into(byte + skipped * data.shape[1], data[rows])
        return data.view(self.dtype)


class Channels(Protocol):
    """One or more channels that are stored together."""

    @property
    def shape(self) -> tuple[int, int]:
        """(channels, samples)"""

    def read(self, first: int, out: Buffers) -> None: ...


@dataclass(frozen=True)
class Interleaved:
    """A row holds I and Q of each channel in turn."""

    rows: Rows

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows.width // 2, self.rows.length

    def read(self, first: int, out: Buffers) -> None:
        if len(out[0]) and not self.read_windows(first, out, len(out[0]), 0):
            decode(self.rows.read(first, len(out[0])), out)

    def read_windows(self, first: int, out: Buffers, window: int, skipped: int) -> bool:
        """In one kernel, skipping some samples before each window. False unless the type is common, in one piece."""
        rows = self.rows
        (_, byte, past), *more = pieces(rows.jumps, first, len(out[0]) // window * (window + skipped))
        if more or rows.dtype not in (np.float32, np.int16):
            return False
        offset = rows.extent.offset + byte + past * rows.width * rows.dtype.itemsize
        shorts = rows.dtype == np.int16
        return _native.read_interleaved(rows.extent.file.number, offset, shorts, list(out), window, skipped)


@dataclass(frozen=True)
class Excerpt:
    """Some of the samples of `whole`; `jumps` lead to its sample numbers."""

    whole: Channels
    jumps: Jumps
    length: int

    @property
    def shape(self) -> tuple[int, int]:
        return self.whole.shape[0], self.length

    def read(self, first: int, out: Buffers) -> None:
        for samples, start, skipped in pieces(self.jumps, first, len(out[0])):
            self.whole.read(start + skipped, [buffer[samples] for buffer in out])


@dataclass(frozen=True)
class Turned:
    """`whole` without its phase offsets. `jumps` lead to the index of each offset in `phases_deg`."""

    whole: Channels
    jumps: Jumps
    phases_deg: Sequence[float]

    @property
    def shape(self) -> tuple[int, int]:
        return self.whole.shape

    def read(self, first: int, out: Buffers) -> None:
        self.whole.read(first, out)
        with np.errstate(over="ignore", invalid="ignore"):
            for samples, index, _ in pieces(self.jumps, first, len(out[0])):
                for buffer in out:
                    buffer[samples] *= np.complex64(np.exp(-1j * np.radians(self.phases_deg[index])))
