# SPDX-License-Identifier: GPL-3.0-or-later
"""Complex arrays with any number of axes, from NumPy's and MATLAB's files. Only the part that is asked for is read."""

import math
import mmap
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Complex
from .archive import ZIP_MAGIC, list_members
from .arrays import NPY_MAGIC, component_of, npy_contents
from .choice import choose
from .matlab import BYTE_ORDERS, KIND, find_variable
from .matlab_hdf5 import HDF5_MAGIC, find_dataset, read_dataset
from .storage import Extent, open_file
from .text import naming

Index = tuple[int | slice, ...]
ROLE = "channel"  # of several arrays, the one with this name is meant


class StoredArray(NamedTuple):
    """The axes are in the order that the program which saved them showed."""

    name: str
    shape: tuple[int, ...]
    read: Callable[[Index], Complex]
    files: tuple[Path, ...] = ()


def in_memory(name: str, values: Any) -> StoredArray:
    array = np.asarray(values)
    component_of(array.dtype)
    return StoredArray(name, array.shape, lambda index: _complex(array[index]))


def open_array(name: str) -> StoredArray:
    """`FILE`, or `FILE:NAME` for one of its arrays. A struct's field is `STRUCT.FIELD`."""
    file, _, wanted = name.rpartition(":")
    path, chosen = (Path(file), wanted) if Path(file).is_file() and not Path(name).exists() else (Path(name), None)
    with naming(path):
        return _open(path, chosen)._replace(files=(path,))


def _open(path: Path, wanted: str | None) -> StoredArray:
    extent = open_file(path)
    head = extent.read(0, 520)
    if head.startswith(NPY_MAGIC):
        return _npy(extent)
    if head.startswith(ZIP_MAGIC):
        members = {name.removesuffix(".npy"): member for name, member in list_members(path, extent).items()}
        return _npy(members[choose(members, wanted, ROLE, "array")].open())
    if HDF5_MAGIC in (head[:8], head[512:]):
        return _hdf5(path, wanted, by_columns=head.startswith(b"MATLAB"))
    if head[124:128] in BYTE_ORDERS:
        name, shape, planes, _ = find_variable(extent, wanted, ROLE)
        real, imag = (_mapped(*plane, shape, by_columns=True) for plane in planes)
        return StoredArray(name, shape, lambda index: _joined(real(index), imag(index)))
    if path.suffix.lower() == ".mat":
        return _mat_version_4(path, wanted)
    raise ValueError("not a NumPy file (.npy, .npz) or a MAT-file")


def _npy(extent: Extent) -> StoredArray:
    data, dtype, shape, by_columns = npy_contents(extent)
    component_of(dtype)
    read = _mapped(data, dtype, shape, by_columns=by_columns)
    return StoredArray(extent.name, shape, lambda index: _complex(read(index)))


def _hdf5(path: Path, wanted: str | None, *, by_columns: bool) -> StoredArray:
    """MATLAB stores the axes in reverse."""
    name, dataset = find_dataset(path, wanted, ROLE)
    component_of(dataset.dtype)
    read = partial(read_dataset, name, dataset)
    if by_columns:
        return StoredArray(name, dataset.shape[::-1], lambda index: _complex(read(index[::-1]).T))
    return StoredArray(name, dataset.shape or (), lambda index: _complex(read(index)))


def _mat_version_4(path: Path, wanted: str | None) -> StoredArray:
    from scipy.io import loadmat

    try:
        variables = {name: value for name, value in loadmat(path).items() if np.iscomplexobj(value)}
    except Exception:  # SciPy has no one kind of error for this
        raise ValueError("not a MAT-file, or a damaged one; in Octave, save it with -v7") from None
    name = choose(variables, wanted, ROLE, KIND)
    return in_memory(f"{path}:{name}", variables[name])


def _mapped(data: Extent, dtype: np.dtype[Any], shape: tuple[int, ...], *, by_columns: bool) -> Callable[[Index], Any]:
    size = math.prod(shape) * dtype.itemsize
    if data.size < size:
        raise ValueError(f"the file is cut short: an array of shape {shape} takes {size} bytes, and it has {data.size}")

    def read(index: Index) -> Any:
        # Each read has a map of its own, so that the pages of earlier frames do not stay in memory.
        pages = mmap.mmap(data.file.number, data.offset + size, access=mmap.ACCESS_READ)
        return np.ndarray(shape, dtype, pages, data.offset, order="F" if by_columns else "C")[index].copy()

    return read


def _complex(values: Any) -> Complex:
    return (
        _joined(*(values[name] for name in values.dtype.names))
        if values.dtype.names
        else _joined(values.real, values.imag)
    )


def _joined(real: Any, imag: Any) -> Complex:
    values = np.empty(real.shape, np.complex64)
    with np.errstate(over="ignore", invalid="ignore"):
        values.real, values.imag = real, imag
    return values
