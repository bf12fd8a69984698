# SPDX-License-Identifier: GPL-3.0-or-later
"""Opening a recording by its name, whatever its format; docs/recordings.md lists them."""

import errno
import glob
import os
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain
from pathlib import Path

from .archive import is_archive, list_members
from .arrays import NPY_MAGIC, open_npy
from .choice import choose
from .matlab import BYTE_ORDERS, open_mat
from .matlab_hdf5 import HDF5_MAGIC, open_hdf5
from .raw import open_raw
from .recording import Recording, require_channel_count, side_by_side
from .sigmf_reader import COLLECTION, DATA, META, Folder, ends_in, open_collection, open_sigmf, stem_of
from .storage import Extent, open_file
from .text import naming

FilePath = str | os.PathLike[str]
Names = FilePath | Sequence[FilePath]

ARCHIVES = (".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip")
NOT_RAW = {
    ".sigmf": "a tar archive",
    ".npy": "a NumPy array",
    ".npz": "a NumPy archive",
    ".mat": "a MAT-file of version 5 or later; save it with -v7",
}


def open_recording(names: Names, raw_format: str | None = None, role: str = "rx", *, verify: bool = False) -> Recording:
    """One name, a pattern, or a name for each channel. Of several arrays in a file, the one called `role` is meant."""
    given = [names] if isinstance(names, str | os.PathLike) else names
    listed = [match for name in given for match in _expand(os.fspath(name))]
    require_channel_count(len(listed))
    if len(set(listed)) < len(listed):
        raise ValueError(f"{max(listed, key=listed.count)}: named for more than one channel")
    members = [_open_one(name, raw_format, role) for name in listed]
    for member in members if verify else ():
        member.verify()
    recording = side_by_side(f"{listed[0]} to {listed[-1]}", members)
    if listed == sorted(listed) != sorted(listed, key=_by_number):
        doubt = f"{recording.name}: the channels are in alphabetical order, 10 before 2; put the pattern in quotes"
        return replace(recording, warnings=[*recording.warnings, doubt])
    return recording


def _by_number(name: str) -> list[str | int]:
    return [int(part) if n % 2 else part for n, part in enumerate(re.split(r"([0-9]+)", name))]


def _stored(name: str) -> str:
    return Folder().find(name)


def _expand(name: str) -> list[str]:
    if Path(name).exists() or Path(_stored(name + META)).exists():
        return [name]
    matches = {_stored(stem_of(match) + META) if ends_in(match, DATA) else match for match in glob.glob(name)}  # noqa: PTH207
    return sorted(matches, key=_by_number) or [name]


def _open_one(name: str, raw_format: str | None, role: str) -> Recording:
    name, wanted = _resolve(name)
    if ends_in(name, META, COLLECTION):
        return _open_in_folder(name)
    path = Path(name)
    extent = open_file(path)
    if path.suffix and Path(meta := _stored(str(path.with_suffix(META)))).exists():
        with suppress(OSError):  # it may describe another file
            described = _open_in_folder(meta)
            if any(map(path.samefile, described.files)):
                return described
    with naming(name):
        return replace(_open_by_contents(path, extent, wanted, raw_format, role), files=[path])


def _resolve(name: str) -> tuple[str, str | None]:
    """The file that a name stands for, and what it asks for inside."""
    if ends_in(name, META, DATA):
        return _stored(name if ends_in(name, META) else stem_of(name) + META), None
    exact = [name + suffix for suffix in (META, "", COLLECTION, *ARCHIVES)]
    for candidate in chain(exact, map(_stored, exact)):
        if Path(candidate).exists() and not Path(candidate).is_dir():
            return candidate, None
    container, _, wanted = name.rpartition(":")
    if Path(container).is_file():
        return container, wanted
    if not Path(name).exists():
        raise FileNotFoundError(errno.ENOENT, f"No such file, nor {Path(name).name}{META}", name)
    return name, None


def _open_in_folder(name: str) -> Recording:
    folder = Folder()
    recording = (open_collection if ends_in(name, COLLECTION) else open_sigmf)(folder, name)
    return replace(recording, files=folder.opened)


def _open_by_contents(path: Path, extent: Extent, wanted: str | None, raw_format: str | None, role: str) -> Recording:
    head = extent.read(0, 520)
    if head.startswith(NPY_MAGIC):
        return open_npy(extent)
    if HDF5_MAGIC in (head[:8], head[512:]):
        return open_hdf5(path, wanted, role)
    if head.startswith(b"MATLAB") and head[124:128] in BYTE_ORDERS:
        return open_mat(extent, wanted, role)
    # Samples may begin like a compressed file by chance.
    if is_archive(head) and (not raw_format or ends_in(path.name, *ARCHIVES, ".npz", ".gz", ".xz", ".bz2", ".zip")):
        return _open_archive(path, extent, wanted, role)
    if expected := NOT_RAW.get(path.suffix.lower()):
        raise ValueError(f"not {expected}")
    return open_raw(extent, raw_format)


def _open_archive(path: Path, extent: Extent, wanted: str | None, role: str) -> Recording:
    members = list_members(path, extent)
    collections = [name for name in members if ends_in(name, COLLECTION)]
    recordings = [name for name in members if ends_in(name, META, ".npy")]
    # An only Collection holds RX, unless it is called tx.
    holds_tx = len(collections) == 1 and stem_of(Path(collections[0]).name).lower() == "tx"
    if len(collections) == 1 and wanted is None and (role == "tx") == holds_tx:
        name = collections[0]
    else:
        name = choose(collections + recordings, wanted, role, "recording")
    if ends_in(name, ".npy"):
        return open_npy(members[name].open())
    return (open_collection if name in collections else open_sigmf)(Folder(members), name)
