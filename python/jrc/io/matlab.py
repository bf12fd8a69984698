# SPDX-License-Identifier: GPL-3.0-or-later
"""Complex arrays in MAT-files of versions 5 to 7. SciPy's reader would load a whole array into memory."""

import math
import struct
import zlib
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from .arrays import rows_of
from .choice import choose
from .recording import Recording
from .samples import Buffers, Rows, datatype_of, decode
from .storage import CHUNK_BYTES, Extent, unpack

HEADER_BYTES, DESCRIPTION_BYTES, MAX_VARIABLES = 128, 512, 10_000
BYTE_ORDERS = {b"\0\1IM": "<", b"\1\0MI": ">"}  # the version and the mark that end the header
MATRIX, COMPRESSED = 14, 15
NUMBER_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
NUMERIC_CLASSES = dict(enumerate(("f8", "f4", "i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8"), 6))
COMPLEX_FLAG = 0x800
STRUCT_CLASS, MAX_DEPTH = 2, 16
KIND = "complex array outside a cell or an array of structs"


@dataclass(frozen=True)
class _Planes:
    """All real parts lie before all imaginary ones, each in the smallest type that holds them.

    The scale follows from the `component`, which is the variable's class in MATLAB.
    """

    real: Rows
    imag: Rows
    component: np.dtype[Any]

    @property
    def shape(self) -> tuple[int, int]:
        return self.real.width, min(self.real.length, self.imag.length)

    def read(self, first: int, out: Buffers) -> None:
        count = len(out[0])
        components = np.empty((count, 2 * len(out)), self.component)
        with np.errstate(over="ignore", invalid="ignore"):
            components[:, 0::2], components[:, 1::2] = self.real.read(first, count), self.imag.read(first, count)
        decode(components, out)


class _Element(NamedTuple):
    kind: int
    start: int
    size: int
    end: int


class _Variable(NamedTuple):
    """`size` and `values`, where its numbers start, count in the unpacked bytes."""

    stored: Extent
    compressed: bool
    size: int
    shape: tuple[int, ...]
    values: int
    kind: int

    def unpacked(self, name: str) -> Extent:
        if self.compressed:
            return unpack(name, _inflated(self.stored, CHUNK_BYTES), self.size)
        return replace(self.stored, name=name)


def open_mat(extent: Extent, wanted: str | None, role: str) -> Recording:
    name, shape, planes, component = find_variable(extent, wanted, role)
    real, imag = (rows_of(values, dtype, shape[::-1], 1) for values, dtype in planes)
    values, dtype = planes[1]
    cut_short = values.size < math.prod(shape) * dtype.itemsize
    parts = [_Planes(*rows, component) for rows in zip(real, imag, strict=True)]
    return Recording.unbroken(name, datatype_of(component), parts, cut_short=cut_short)


def find_variable(
    extent: Extent, wanted: str | None, role: str
) -> tuple[str, tuple[int, ...], list[tuple[Extent, np.dtype[Any]]], np.dtype[Any]]:
    """A complex array's name and shape, its real and imaginary parts, and its class. It may be a struct's field."""
    order = BYTE_ORDERS[extent.read(HEADER_BYTES - 4, 4)]
    try:
        variables = dict(_complex_variables(extent.part(HEADER_BYTES), order, 0))
        if (wanted or role) not in variables:  # only then, for a struct must be unpacked to be listed
            variables = dict(_complex_variables(extent.part(HEADER_BYTES), order, MAX_DEPTH))
        name = choose_variable(variables, wanted, role)
        variable = variables[name]
        data, position, planes = variable.unpacked(f"{extent.name}:{name}"), variable.values, []
        for _ in ("real", "imag"):
            element = _element(data.read(position, 8), 0, order)
            dtype = np.dtype(order + NUMBER_TYPES[element.kind])
            if element.size != math.prod(variable.shape) * dtype.itemsize:
                raise ValueError(f"a damaged MAT-file: {name} does not hold as many numbers as its shape says")
            planes.append((data.part(position + element.start, element.size), dtype))
            position += element.end
    except (struct.error, zlib.error, KeyError):
        raise ValueError("the MAT-file is damaged or cut short") from None
    return data.name, variable.shape, planes, np.dtype(NUMERIC_CLASSES[variable.kind])


def choose_variable(names: Collection[str], wanted: str | None, role: str) -> str:
    """A field is "struct.field", or just "field" if there is no other. `choose` does the same for files in folders."""
    if (wanted or role) in names:
        return wanted or role
    outer = [name for name in names if "." not in name]
    if role in ("tx", "rx") and not wanted and outer and not any(name.lower().endswith(f".{role}") for name in names):
        names = outer  # a struct beside the samples usually holds settings
    paths = {name.replace(".", "/"): name for name in names}
    try:
        return paths[choose(paths, wanted and wanted.replace(".", "/"), role, KIND)]
    except ValueError as error:
        raise ValueError(str(error).replace("/", ".")) from None


def _element(data: bytes, at: int, order: str) -> _Element:
    (kind,) = struct.unpack_from(order + "I", data, at)
    if kind >> 16:  # up to four bytes share the tag
        return _Element(kind & 0xFFFF, at + 4, kind >> 16, at + 8)
    (size,) = struct.unpack_from(order + "I", data, at + 4)
    return _Element(kind, at + 8, size, at + 8 + size + (0 if kind == COMPRESSED else -size % 8))


def _complex_variables(
    extent: Extent, order: str, depth: int, fields: Sequence[str] = ()
) -> Iterator[tuple[str, _Variable]]:
    """Those of a file, or the `fields` of a struct, which have no names of their own. It enters `depth` structs."""
    position = 0
    for count in range(MAX_VARIABLES + 1):
        if position + 8 > extent.size:
            return
        element = _element(extent.read(position, 8), 0, order)
        compressed = element.kind == COMPRESSED
        stored = extent.part(position + 8, element.size) if compressed else extent.part(position, element.end)
        position += element.end
        head = next(_inflated(stored, DESCRIPTION_BYTES), b"") if compressed else stored.read(0, DESCRIPTION_BYTES)
        matrix = _element(head, 0, order)
        if matrix.kind != MATRIX or matrix.size == 0:
            continue
        flags = _element(head, matrix.start, order)
        (bits,) = struct.unpack_from(order + "I", head, flags.start)
        is_complex = bits & COMPLEX_FLAG and bits & 0xFF in NUMERIC_CLASSES
        if is_complex or (depth and bits & 0xFF == STRUCT_CLASS):
            axes = _element(head, flags.end, order)
            name = _element(head, axes.end, order)
            shape = struct.unpack_from(f"{order}{axes.size // 4}i", head, axes.start)
            own = head[name.start : name.start + name.size].decode("ascii", "replace")
            label = fields[count] if count < len(fields) else own
            variable = _Variable(stored, compressed, matrix.end, shape, name.end, bits & 0xFF)
            if is_complex:
                yield label, variable
            elif math.prod(shape) == 1:
                values, names = _fields(variable.unpacked(extent.name).part(variable.values), order)
                yield from _complex_variables(values, order, depth - 1, [f"{label}.{field}" for field in names])
    raise ValueError(f"a MAT-file may have at most {MAX_VARIABLES} variables")


def _fields(body: Extent, order: str) -> tuple[Extent, list[str]]:
    """A struct starts with the room that each name has, and the names. The fields' values follow."""
    head = body.read(0, 24)
    first = _element(head, 0, order)
    (room,), names = struct.unpack_from(order + "I", head, first.start), _element(head, first.end, order)
    text = body.read(names.start, min(names.size, CHUNK_BYTES)).decode("ascii", "replace")
    return body.part(names.end), [text[at : at + room].split("\0")[0] for at in range(0, len(text), room or 1)]


def _inflated(stored: Extent, chunk_bytes: int) -> Iterator[bytes]:
    inflater, position = zlib.decompressobj(), 0
    while not inflater.eof:
        data = inflater.unconsumed_tail
        if not data:
            data, position = stored.read(position, CHUNK_BYTES // 16), position + CHUNK_BYTES // 16
        if chunk := inflater.decompress(data, chunk_bytes):
            yield chunk
        elif not data:
            return
