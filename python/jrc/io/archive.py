# SPDX-License-Identifier: GPL-3.0-or-later
"""Members of tar and zip files. They are read where they lie; nothing is ever written under a member's name."""

import bz2
import gzip
import io
import lzma
import posixpath
import tarfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from .storage import CHUNK_BYTES, Extent, require_room_to_unpack, unpack
from .text import MAX_META_BYTES, require_size

MAX_MEMBERS, MAX_HEADER_BYTES = 10_000, 16 << 20
ZIP_MAGIC = b"PK\x03\x04"
DECOMPRESSORS: dict[bytes, Callable[[Path], Any]] = {
    b"\x1f\x8b\x08": gzip.open,
    b"\xfd7zXZ\0": lzma.open,
    b"BZh": bz2.open,
}


class Member(NamedTuple):
    size: int
    open: Callable[[], Extent]


def is_archive(head: bytes) -> bool:
    return head.startswith((ZIP_MAGIC, *DECOMPRESSORS)) or head[257:262] == b"ustar"


def list_members(path: Path, whole: Extent) -> dict[str, Member]:
    """The regular files by name. Of a tar file that is cut short, those that have begun."""
    head = whole.read(0, 8)
    decompress = next((opener for magic, opener in DECOMPRESSORS.items() if head.startswith(magic)), None)
    members = {}
    with _reporting_damage():
        listing = _zip_members(path) if head.startswith(ZIP_MAGIC) else _tar_members(path, whole, decompress)
        for count, (name, member) in enumerate(listing, 1):
            if count > MAX_MEMBERS:
                raise ValueError(f"an archive may have at most {MAX_MEMBERS} members")
            if member and not posixpath.basename(name).startswith("._"):  # macOS adds those
                members[posixpath.normpath(name)] = member
    return members


@contextmanager
def _reporting_damage() -> Iterator[None]:
    try:
        yield
    except ValueError:
        raise
    except Exception as error:  # each decompressor has errors of its own
        if isinstance(error, OSError) and error.errno:
            raise
        raise ValueError(f"a damaged archive, or none: {error or type(error).__name__}") from None


class _Headers(io.BufferedReader):
    """tarfile and zipfile load headers, however long those claim to be."""

    allowance = MAX_HEADER_BYTES

    def read(self, size: int | None = -1) -> bytes:
        if size is None or size == -1:  # zipfile, near the end
            return super().read()
        if not 0 <= size <= self.allowance:
            raise ValueError(f"an archive's headers may hold at most {MAX_HEADER_BYTES >> 20} MiB")
        self.allowance -= size
        return super().read(size)


def _tar_members(
    path: Path, whole: Extent, decompress: Callable[[Path], Any] | None
) -> Iterator[tuple[str, Member | None]]:
    def open_member(entry: tarfile.TarInfo) -> Extent:
        name = f"{path}:{entry.name}"
        if decompress is None:
            return Extent(name, whole.file, 0, whole.size).part(entry.offset_data, entry.size)
        with _reporting_damage(), decompress(path) as stream:
            stream.seek(entry.offset_data)
            return unpack(name, _chunks(stream), entry.size)

    with (
        _Headers(decompress(path) if decompress else io.FileIO(path)) as stream,
        tarfile.open(fileobj=stream, mode="r:") as archive,
        suppress(tarfile.ReadError, EOFError),
    ):
        for entry in archive:
            if entry.name.lower().endswith((".sigmf-meta", ".sigmf-collection")):
                require_size(entry.size, MAX_META_BYTES)
            if decompress:
                require_room_to_unpack(entry.offset_data + entry.size)
            if entry.issparse() or entry.size < 0:
                raise ValueError(f"the member {entry.name!r} is not stored in one piece; unpack the archive yourself")
            yield entry.name, Member(entry.size, partial(open_member, entry)) if entry.isreg() else None
        stream.read(CHUNK_BYTES)  # a checksum comes last


def _zip_members(path: Path) -> Iterator[tuple[str, Member | None]]:
    def open_member(entry: zipfile.ZipInfo) -> Extent:
        if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):  # the others unpack without bound
            raise ValueError(f"the member {entry.filename!r} is not deflated; unpack the archive yourself")
        with _reporting_damage(), zipfile.ZipFile(path) as archive, archive.open(entry) as stream:
            return unpack(f"{path}:{entry.filename}", _chunks(stream), entry.file_size)

    with _Headers(io.FileIO(path)) as file, zipfile.ZipFile(file) as archive:
        for entry in archive.infolist():
            yield entry.filename, None if entry.is_dir() else Member(entry.file_size, partial(open_member, entry))


def _chunks(stream: io.BufferedIOBase | Any) -> Iterator[bytes]:
    with suppress(EOFError):  # cut short
        yield from iter(partial(stream.read1, CHUNK_BYTES), b"")
