# SPDX-License-Identifier: GPL-3.0-or-later
"""A recording of any format: complex channels that are read by sample, so that its size does not matter."""

import hashlib
import math
from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Complex
from .._checks import require
from ..scenario import Scenario
from .samples import Buffers, Channels, Excerpt, Interleaved
from .scenario_file import scenario_from
from .storage import CHUNK_BYTES, Extent
from .text import warn

MAX_CHANNELS = 256
READ_BYTES = 12 << 20  # at a time


class Run(NamedTuple):
    """Samples without a gap. `clock` counts the lost ones too; `number` is of the first frame, if gr-jrc noted it."""

    sample: int
    clock: int
    length: int
    number: int | None = None

    @property
    def end(self) -> int:
        return self.clock + self.length


class Checksum(NamedTuple):
    """The SHA-512 hash that metadata states for a file, under that key; None if it states none."""

    data: Extent
    stated: Any
    key: str = "core:sha512"


@dataclass(frozen=True, eq=False)
class Recording:
    """`formats.open_recording` makes one.

    The clock of the `runs` is 0 at the first sample; `origin` is the radio's own count there, if that is known.
    `frequencies` has the sample at which each first holds. `breaks` are (sample, seconds) of gaps whose
    length is known only roughly. `settings` are the sections of a scenario that gr-jrc stored.
    `positions` has [x, y, z] in metres for each channel, if the SigMF extension `spatial` gives them.
    """

    name: str
    datatype: str
    parts: Sequence[Channels]
    runs: Sequence[Run]
    files: Sequence[Path] = ()
    origin: int | None = None
    samp_rate: float | None = None
    frequencies: Mapping[float, int] = field(default_factory=dict)
    breaks: Sequence[tuple[int, float]] = ()
    settings: Mapping[str, Any] = field(default_factory=dict)
    channel_key: str = "the number of channels"
    warnings: Sequence[str] = ()
    positions: Sequence[tuple[float, float, float]] = ()
    checksums: Sequence[Checksum] = ()
    is_raw: bool = False

    @classmethod
    def unbroken(cls, name: str, datatype: str, parts: Sequence[Channels], *, cut_short: bool = False) -> "Recording":
        runs = [Run(0, 0, min(part.shape[1] for part in parts))]
        return cls(name, datatype, parts, runs, warnings=[f"{name}: the file is cut short"] * cut_short)

    @property
    def n_channels(self) -> int:
        return sum(part.shape[0] for part in self.parts)

    @property
    def n_samples(self) -> int:
        return self.runs[-1].sample + self.runs[-1].length

    def read(self, first: int, out: Buffers) -> None:
        """Fill one complex64 buffer for each channel, from that stored sample on. Any thread may call it."""
        count, channel = len(out[0]), 0
        require(len(out) == self.n_channels, f"{self.name} needs {self.n_channels} buffers", len(out))
        require(0 <= first <= self.n_samples - count, f"{self.name} holds {self.n_samples} samples", (first, count))
        for part in self.parts:
            buffers, step = out[channel : channel + part.shape[0]], READ_BYTES // (8 * part.shape[0])
            for start in range(0, count, step):
                part.read(first + start, [buffer[start : start + step] for buffer in buffers])
            channel += len(buffers)

    def read_windows(self, first: int, out: Complex, window: int, skipped: int) -> bool:
        """The shortcut of `Interleaved.read_windows`, if all parts have it."""
        for part in self.parts:
            own, out = out[: part.shape[0]], out[part.shape[0] :]
            if not (isinstance(part, Interleaved) and part.read_windows(first, own, window, skipped)):
                return False
        return True

    def during(self, clock: int, count: int) -> Complex:
        """[channel, sample] by the clock, with zeros where nothing was recorded."""
        samples = np.zeros((self.n_channels, count), np.complex64)
        for run in overlaps(self.runs, clock, clock + count):
            self.read(run.sample, samples[:, run.clock - clock : run.end - clock])
        return samples

    def verify(self) -> None:
        """Read every byte, and refuse a file that does not have its checksum."""
        if not self.checksums:
            warn(f"{self.name}: has no checksum to verify")
        for data, stated, key in self.checksums:
            if not stated:
                warn(f"{data.name}: has no {key} to verify")
                continue
            found = hashlib.sha512()
            for start in range(0, data.size, CHUNK_BYTES):
                found.update(data.read(start, CHUNK_BYTES))
            if found.hexdigest() != str(stated).strip().lower():
                raise ValueError(
                    f"{data.name}: damaged or changed: its checksum begins with {found.hexdigest()[:12]}, "
                    f"and {key} with {str(stated)[:12]!r}"
                )

    def scenario(self) -> Scenario | None:
        """The waveform, array and detector, if gr-jrc wrote this recording."""
        if "waveform" not in self.settings:
            return None
        try:
            return scenario_from(dict(self.settings))
        except ValueError as error:
            raise ValueError(f"{self.name}: jrc:{error}") from None


def overlaps(runs: Sequence[Run], start: int, end: int) -> Iterator[Run]:
    """The parts of the runs that lie between two clocks."""
    for index in range(bisect_right(runs, start, key=lambda run: run.end), len(runs)):
        run = runs[index]
        if run.clock >= end:
            return
        skipped = max(0, start - run.clock)
        length = min(run.end, end) - run.clock - skipped
        yield Run(run.sample + skipped, run.clock + skipped, length, None if skipped else run.number)


def require_channel_count(count: int) -> None:
    require(1 <= count <= MAX_CHANNELS, f"a recording may have from 1 to {MAX_CHANNELS} channels", count)


def side_by_side(name: str, members: Sequence[Recording]) -> Recording:
    """The channels of all members in their order, at the times at which all have samples."""
    if len(members) == 1:
        return members[0]
    require_channel_count(n_channels := sum(member.n_channels for member in members))
    rated = [(member.samp_rate, member.name) for member in members if member.samp_rate]
    for rate, other in rated:
        if not math.isclose(rate, rated[0][0], rel_tol=1e-6):
            raise ValueError(f"core:sample_rate is {rated[0][0]:.9g} in {rated[0][1]}, but {rate:.9g} in {other}")

    origins = [member.origin for member in members if member.origin is not None]
    leads = [max(origins) - origin for origin in origins] if len(origins) == len(members) else [0] * len(members)
    timelines = [
        [run._replace(clock=run.clock - lead) for run in member.runs]
        for member, lead in zip(members, leads, strict=True)
    ]
    runs = _common_runs(timelines)
    n_samples = runs[-1].sample + runs[-1].length
    parts: list[Channels] = []
    for member, own in zip(members, timelines, strict=True):
        jumps = [(run.sample, found.sample) for run in runs for found in overlaps(own, run.clock, run.end)]
        as_stored = all(sample == stored for sample, stored in jumps)
        parts += [part if as_stored else Excerpt(part, jumps, n_samples) for part in member.parts]

    warnings = [warning for member in members for warning in member.warnings]
    if any(member.n_samples > n_samples for member in members):
        shortest = min(members, key=lambda member: member.n_samples)
        warnings.append(f"{shortest.name}: holds {shortest.n_samples} samples; only what all channels hold is used")
    positions = [position for member in members for position in member.positions]
    if 0 < len(positions) < n_channels:
        warnings.append(f"{name}: only some of the channels state their antenna's position, so none is used")
    return replace(
        members[0],
        name=name,
        datatype=", ".join(dict.fromkeys(member.datatype for member in members)),
        parts=parts,
        runs=runs,
        files=[path for member in members for path in member.files],
        origin=max(origins, default=None),
        samp_rate=rated[0][0] if rated else None,
        frequencies={key: sample for member in members for key, sample in member.frequencies.items()},
        breaks=sorted({gap for member in members for gap in member.breaks}),
        channel_key=Recording.channel_key,
        warnings=warnings,
        positions=positions if len(positions) == n_channels else (),
        checksums=[checksum for member in members for checksum in member.checksums],
    )


def _common_runs(timelines: Sequence[Sequence[Run]]) -> list[Run]:
    common = timelines[0]
    for other in timelines[1:]:
        common = [shared for run in common for shared in overlaps(other, run.clock, run.end)]
    runs, sample = [], 0
    for run in common:
        runs.append(run._replace(sample=sample))
        sample += run.length
    return runs or [Run(0, 0, 0)]
