# SPDX-License-Identifier: GPL-3.0-or-later
"""Bytes on disk. Whatever is compressed is first unpacked into a temporary file that has no name."""

import errno
import os
import shutil
import stat
import tempfile
import weakref
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from .output import naming_full_disk

CHUNK_BYTES = 1 << 20
MAX_UNPACKED_BYTES = 64 << 30


class _Descriptor:
    """Closed when the last extent in it is gone."""

    def __init__(self, number: int) -> None:
        self.number = number
        weakref.finalize(self, os.close, number)


@dataclass(frozen=True)
class Extent:
    """`size` bytes of an open file, from `offset` on. Any thread may read them."""

    name: str
    file: _Descriptor
    offset: int
    size: int

    def part(self, start: int, size: int | None = None) -> "Extent":
        """As much of that part as there is."""
        start = min(start, self.size)
        left = self.size - start
        return replace(self, offset=self.offset + start, size=left if size is None else min(size, left))

    def read_into(self, start: int, buffer: Any) -> None:
        if os.preadv(self.file.number, [buffer], self.offset + start) < memoryview(buffer).nbytes:
            raise ValueError(f"{self.name}: the file shrank while it was being read")

    def read(self, start: int, size: int) -> bytes:
        """Fewer bytes at the end."""
        part = self.part(start, size)
        return os.pread(self.file.number, part.size, part.offset)


def open_file(path: Path) -> Extent:
    status = path.stat()
    if stat.S_ISDIR(status.st_mode):
        raise OSError(errno.EISDIR, "is a folder; name a recording in it", str(path))
    if not stat.S_ISREG(status.st_mode):
        raise ValueError(f"{path}: a recording must be a regular file, not a pipe or a device")
    return Extent(str(path), _Descriptor(os.open(path, os.O_RDONLY)), 0, status.st_size)


def require_room_to_unpack(size: int) -> None:
    if size > MAX_UNPACKED_BYTES:
        raise ValueError(f"compressed data may unpack to at most {MAX_UNPACKED_BYTES >> 30} GiB; unpack it yourself")
    folder = tempfile.gettempdir()
    if (free := shutil.disk_usage(folder).free) < size:
        raise ValueError(f"unpacking needs {size / 1e9:.3g} GB, and {folder} has {free / 1e9:.3g} GB; set TMPDIR")


def unpack(name: str, chunks: Iterable[bytes], size: int) -> Extent:
    """At most `size` bytes of the chunks."""
    require_room_to_unpack(size)
    with naming_full_disk(tempfile.gettempdir()), tempfile.TemporaryFile() as file:
        for chunk in chunks:
            file.write(chunk)
            if file.tell() > size:
                break
        return Extent(name, _Descriptor(os.dup(file.fileno())), 0, min(size, file.tell()))
