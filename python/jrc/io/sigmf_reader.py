# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF recordings and Collections, in a folder or in an archive."""

import os
import posixpath
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from .._checks import require
from .archive import Member
from .raw import doubt_about
from .recording import Checksum, Recording, require_channel_count, side_by_side
from .samples import Channels, Interleaved, Rows, Turned, component_type, datatype_of
from .sigmf_captures import count_in, find_runs, lay_out, number_in, parse_captures
from .sigmf_spatial import GEOMETRY, Positions, positions_in
from .storage import Extent, open_file
from .text import MAX_META_BYTES, naming, parse_json, require_size

META, DATA, COLLECTION = ".sigmf-meta", ".sigmf-data", ".sigmf-collection"


def stem_of(name: str) -> str:
    return re.sub(r"\.sigmf-(meta|data|collection)$", "", name, flags=re.IGNORECASE)


def ends_in(name: str, *suffixes: str) -> bool:
    """Some file systems and tools write names in capitals."""
    return name.lower().endswith(suffixes)


@dataclass
class Folder:
    """The file system, or with `members` the inside of an archive. `opened` are the files on disk that were used."""

    members: Mapping[str, Member] | None = None
    opened: list[Path] = field(default_factory=list)

    def has(self, name: str) -> bool:
        return Path(name).exists() if self.members is None else posixpath.normpath(name) in self.members

    def find(self, name: str) -> str:
        """The name as it is stored, if only the case of its letters differs."""
        folder, base = posixpath.split(name)
        beside: list[str] = []
        if not self.has(name):
            with suppress(OSError):
                stored = self.members or [posixpath.join(folder, each) for each in os.listdir(folder or ".")]  # noqa: PTH208
                beside = [
                    each for each in stored if posixpath.normpath(each).lower() == posixpath.normpath(name).lower()
                ]
        same_stem = [each for each in beside if stem_of(posixpath.basename(each)) == stem_of(base)]
        return min(same_stem or beside, default=name)

    def open(self, name: str, limit: int | None = None) -> Extent:
        if self.members is None:
            extent = open_file(Path(name))
            self.opened.append(Path(name))
            member = Member(extent.size, lambda: extent)
        elif self.has(name):
            member = self.members[posixpath.normpath(name)]
        else:
            raise ValueError(f"the archive has no {name!r}")
        require_size(member.size, limit or member.size)
        return member.open()

    def listed_size(self, name: str) -> int:
        """What an archive says that a member holds, also if the archive is cut short. 0 outside one."""
        return self.members[posixpath.normpath(name)].size if self.members else 0

    def section(self, name: str, key: str) -> tuple[Extent, dict[str, Any]]:
        """A file, and its JSON document, which must have this object."""
        with naming(name):
            extent = self.open(name, MAX_META_BYTES)
            document = parse_json(extent.read(0, extent.size))
            if not isinstance(document, dict) or not isinstance(document.get(key), dict):
                raise ValueError(f"not SigMF metadata: it has no {key!r} object")
        return extent, document


def open_collection(folder: Folder, name: str) -> Recording:
    file, document = folder.section(name, "collection")
    with naming(name):
        streams = document["collection"].get("core:streams")
        if not isinstance(streams, list):
            raise ValueError("core:streams must list the recordings")
        require_channel_count(len(streams))
        names = [_stream_name(folder, posixpath.dirname(name), stream) for stream in streams]
        require(len(set(names)) == len(names), "core:streams names a recording twice", max(names, key=names.count))
        members: list[Recording] = []
        for member, stream in zip(names, streams, strict=True):
            first = sum(each.n_channels for each in members)
            members.append(open_sigmf(folder, member, document["collection"].get(GEOMETRY), first, _hash_of(stream)))
        return side_by_side(file.name, members)


def _hash_of(stream: Any) -> Any:
    return (
        stream.get("hash") if isinstance(stream, dict) else stream[1] if type(stream) is list and stream[1:] else None
    )


def _stream_name(folder: Folder, beside: str, stream: Any) -> str:
    """Before SigMF 1.1 a stream was [name, hash]."""
    name = stream.get("name") if isinstance(stream, dict) else stream[0] if stream and type(stream) is list else stream
    if not isinstance(name, str):
        raise ValueError("each of core:streams must have a name")
    # The folders in a name are often those of the machine that wrote it.
    meta = stem_of(name.replace("\\", "/")) + META
    base = posixpath.basename(meta)
    places = [posixpath.join(beside, place) for place in (meta, base, posixpath.join(stem_of(base), base))]
    return next(filter(folder.has, map(folder.find, places)), places[0])


def open_sigmf(folder: Folder, name: str, geometry: Any = None, first: int = 0, meta_hash: Any = None) -> Recording:
    """A Collection may give its `geometry`, the number of the `first` channel here, and the hash of the metadata."""
    meta, document = folder.section(name, "global")
    label, header = meta.name, document["global"]
    with naming(name):
        component, n_channels = _component(header), count_in(header, "core:num_channels")
        require(n_channels != 0, "core:num_channels must be a positive integer", n_channels)
        require_channel_count(n_channels := n_channels or 1)
        samp_rate = number_in(header, "core:sample_rate") or None
        require(samp_rate is None or samp_rate > 0, "core:sample_rate must be positive", samp_rate)
        captures = parse_captures(document.get("captures"), count_in(header, "core:offset") or 0)
        data = folder.open(dataset := _dataset(folder, name, header))
        n_bytes = max(0, data.size - (count_in(header, "core:trailing_bytes") or 0))
        jumps, n_samples, left_over = lay_out(captures, n_bytes, 2 * n_channels * component.itemsize)
        runs, origin, breaks = find_runs(captures, n_samples, samp_rate)

    warnings = []
    if left_over or data.size < folder.listed_size(dataset) or captures[0].start < n_samples < captures[-1].start:
        warnings.append(f"{data.name}: the file is cut short")
    if doubt := doubt_about(data.part(jumps[-1][1]), component):
        warnings.append(f"{label}: {doubt}")
    positions: Positions = ()
    try:
        positions = positions_in(document, n_channels, geometry, first)
    except ValueError as error:
        warnings.append(f"{label}: {GEOMETRY} is not used: {error}")
    channels: Channels = Interleaved(Rows(data, component, 2 * n_channels, n_samples, jumps))
    if any(capture.phase_deg for capture in captures):
        starts = [(capture.start if index else 0, index) for index, capture in enumerate(captures)]
        channels = Turned(channels, starts, [capture.phase_deg for capture in captures])
    checksums = [Checksum(data, header.get("core:sha512"))]
    checksums += [Checksum(meta, meta_hash, "its hash in core:streams")] * bool(meta_hash)
    return Recording(
        label,
        datatype_of(component),
        [channels],
        runs,
        origin=origin,
        samp_rate=samp_rate,
        frequencies={capture.frequency: capture.start for capture in reversed(captures) if capture.frequency},
        breaks=breaks,
        settings={key: header[f"jrc:{key}"] for key in ("waveform", "array", "detector") if f"jrc:{key}" in header},
        channel_key="core:num_channels",
        warnings=warnings,
        positions=positions,
        checksums=checksums,
    )


def _component(header: dict[str, Any]) -> np.dtype[Any]:
    datatype = header.get("core:datatype")
    component = component_type(datatype) if isinstance(datatype, str) else None
    if component is None:
        raise ValueError(f"core:datatype must be a complex type such as cf32_le or ci16_le (got {datatype!r:.80})")
    return component


def _dataset(folder: Folder, name: str, header: dict[str, Any]) -> str:
    usual, stated = folder.find(stem_of(name) + DATA), header.get("core:dataset")
    if stated:
        require(isinstance(stated, str), "core:dataset must be a file's name", stated)
        other = folder.find(posixpath.join(posixpath.dirname(name), re.split(r"[/\\]", stated)[-1]))
        if folder.has(other) or not folder.has(usual):
            return other
    if header.get("core:metadata_only") is True and not folder.has(usual):
        raise ValueError("core:metadata_only is set: there are no samples")
    return usual
