# SPDX-License-Identifier: GPL-3.0-or-later
"""Files of bare samples, as GNU Radio's file sink and UHD's tools write them.

A format is TYPE for one channel, TYPE:N for N that are interleaved sample by sample, or TYPE:N:sequential for N that
follow one another whole.
"""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from .._arrays import Real
from .recording import Recording, require_channel_count
from .samples import Interleaved, Rows, component_type, datatype_of
from .storage import Extent

SUFFIXES = {"cfile": "fc32", "cs16": "sc16", "cs8": "sc8"}  # beside the datatypes' own names
PROBES, PROBE_BYTES, MIN_VALUES = 8, 4096, 128
MAX_OCTAVES = 100  # no signal spans so many, or lies so far from 1; misread bits do


def open_raw(extent: Extent, raw_format: str | None) -> Recording:
    stated = re.fullmatch(r"(\w*)(?::(\d{1,9})(?::(interleaved|sequential))?)?", (raw_format or "").strip().lower())
    if stated is None:
        raise ValueError(f"the format must be as in fc32, fc32:4 or fc32:4:sequential (got {raw_format!r})")
    datatype, is_sequential = stated[1], stated[3] == "sequential"
    require_channel_count(n_channels := int(stated[2] or 1))
    suffix = Path(extent.name).suffix[1:].lower()
    component = component_type(datatype or SUFFIXES.get(suffix, suffix))
    if component is None and datatype:
        raise ValueError(f"the format must be fc32, sc16 or another complex type (got {datatype!r})")
    if component is None:
        hint = f"; the contents look like {contents}" if (contents := _contents(extent, "<")) else ""
        raise ValueError(
            f"neither SigMF, NumPy nor MATLAB; for raw samples give the format, such as fc32 or sc16{hint}"
        )
    if doubt := doubt_about(extent, component):
        raise ValueError(doubt)
    cut_short = extent.size % (2 * n_channels * component.itemsize) != 0
    if not is_sequential:
        rows = [Rows.filling(extent, component, 2 * n_channels)]
    elif cut_short:
        raise ValueError(f"its {extent.size} bytes are not {n_channels} channels of equal length")
    else:
        size = extent.size // n_channels
        rows = [Rows.filling(extent.part(channel * size, size), component, 2) for channel in range(n_channels)]
    parts = [Interleaved(each) for each in rows]
    return replace(Recording.unbroken(extent.name, datatype_of(component), parts, cut_short=cut_short), is_raw=True)


def doubt_about(extent: Extent, component: np.dtype[Any]) -> str:
    """Why the bytes are plainly not of this type; empty if they may be."""
    contents = _contents(extent, ">" if component.str[0] == ">" else "<")
    stated = f"fc{8 * component.itemsize}" if component.kind == "f" else "integers"
    if contents in ("", stated):
        return ""
    return f"the format is stated as {datatype_of(component)}, but the contents look like {contents}"


def _contents(extent: Extent, byte_order: str) -> str:
    """One of "fc32", "fc64" and "integers"; empty if there is too little to tell."""
    step = max(PROBE_BYTES, extent.size // PROBES // 16 * 16)
    data = b"".join(extent.read(start, PROBE_BYTES) for start in range(0, extent.size, step))
    words = np.frombuffer(data, f"{byte_order}f4", len(data) // 8 * 2).reshape(-1, 2)
    low, high = map(_are_floats, words.T if byte_order == "<" else words.T[::-1])
    if high is None or low is None:
        return ""
    # The upper half of a double also reads as a plausible float.
    return "integers" if not high else "fc32" if low else "fc64"


def _are_floats(words: Real) -> bool | None:
    with np.errstate(invalid="ignore"):
        words = words[np.isfinite(words) & (words != 0)]
    if len(words) < MIN_VALUES:
        return None
    weak, middle, strong = np.percentile(np.frexp(words)[1], [5, 50, 95])
    return bool(max(strong - weak, abs(middle)) <= MAX_OCTAVES)
