# SPDX-License-Identifier: GPL-3.0-or-later
"""Complex arrays in MAT-files of version 7.3, which are HDF5."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .arrays import channel_layout, component_of
from .matlab import MAX_VARIABLES, choose_variable
from .recording import Recording
from .samples import Buffers, datatype_of, decode

HDF5_MAGIC = b"\x89HDF\r\n\x1a\n"
MAX_CHUNK_BYTES, CACHE_BYTES = 256 << 20, 64 << 20


@dataclass(frozen=True)
class _Dataset:
    name: str
    dataset: Any
    component: np.dtype[Any]
    shape: tuple[int, int]
    interleaved: bool

    def read(self, first: int, out: Buffers) -> None:
        count = len(out[0])
        index = tuple(slice(first, first + count) if n == self.shape[1] else slice(None) for n in self.dataset.shape)
        values = read_dataset(self.name, self.dataset, index)
        rows = values.reshape(count, -1) if self.interleaved else values.reshape(-1, count).T
        decode(np.ascontiguousarray(rows).view(self.component), out)


def read_dataset(name: str, dataset: Any, index: tuple[int | slice, ...]) -> Any:
    try:
        return dataset[index]
    except OSError as error:
        raise ValueError(f"{name}: damaged HDF5: {error}") from None


def open_hdf5(path: Path, wanted: str | None, role: str) -> Recording:
    name, dataset = find_dataset(path, wanted, role)
    n_channels, n_samples, interleaved = channel_layout(dataset.shape or ())
    part = _Dataset(name, dataset, component_of(dataset.dtype), (n_channels, n_samples), interleaved)
    return Recording.unbroken(name, datatype_of(part.component), [part])


def find_dataset(path: Path, wanted: str | None, role: str) -> tuple[str, Any]:
    """A complex array's name, and its dataset. It may be in a group, which is how structs are stored."""
    try:
        import h5py
    except ImportError:
        raise ValueError("a MAT-file of version 7.3 needs the package python3-h5py; or save it with -v7") from None
    try:
        file = h5py.File(path, "r", rdcc_nbytes=CACHE_BYTES)
        if len(file) > MAX_VARIABLES:
            raise ValueError(f"a MAT-file may have at most {MAX_VARIABLES} variables")
        own: list[str] = []
        file.visit(own.append)  # it follows no link to elsewhere
        # The contents of cells are in the group "#refs#".
        items = {name.replace("/", "."): file[name] for name in own if not name.startswith("#")}
        datasets = {name: item for name, item in items.items() if isinstance(item, h5py.Dataset)}
        names = [name for name, dataset in datasets.items() if dataset.dtype.names or dataset.dtype.kind == "c"]
        name = choose_variable(names, wanted, role)
        dataset = datasets[name]
        if dataset.external or dataset.is_virtual:
            raise ValueError(f"{name} refers to other files")
    except (OSError, KeyError, RuntimeError, TypeError) as error:
        raise ValueError(f"the HDF5 file is damaged or cut short: {error}") from None
    if math.prod(dataset.chunks or ()) * dataset.dtype.itemsize > MAX_CHUNK_BYTES:
        raise ValueError(f"a chunk of {name} may hold at most {MAX_CHUNK_BYTES >> 20} MiB")
    return f"{path}:{name}", dataset
