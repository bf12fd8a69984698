# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF recordings, read and written a chunk at a time so that their size does not matter."""

import hashlib
import json
import math
import re
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import asdict
from itertools import count, pairwise
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from .._arrays import Complex
from .._checks import require
from ..model import Array, Waveform
from ..scenario import Scenario
from .output import staged
from .scenario_file import scenario_from

EXTENSION = {"name": "jrc", "version": "1.0.0", "optional": True}
CHUNK_BYTES = 1 << 20
MAX_META_BYTES = 64 << 20


def sigmf_paths(name: Path) -> tuple[Path, Path]:
    """The meta and data files of a recording named by either, or by their stem."""
    stem = re.sub(r"\.sigmf-(meta|data)$", "", str(name))
    return Path(f"{stem}.sigmf-meta"), Path(f"{stem}.sigmf-data")


class Recording:
    """Complex samples, channels interleaved. Only whole frames may be missing."""

    def __init__(self, name: Path) -> None:
        if name.suffix in (".sigmf", ".sigmf-collection"):
            raise ValueError(f"{name}: archives and collections are not read; name one .sigmf-meta file")
        self.meta_path, self.data_path = sigmf_paths(name)
        try:
            self._read_meta()
        except ValueError as error:
            raise ValueError(f"{self.meta_path}: {error}") from None
        self._sample_bytes = 2 * self._component.itemsize * self.n_channels
        self.n_samples = self.data_path.stat().st_size // self._sample_bytes

    def _read_meta(self) -> None:
        size = self.meta_path.stat().st_size
        require(size <= MAX_META_BYTES, f"metadata may hold at most {MAX_META_BYTES} bytes", size)
        try:
            meta = json.loads(self.meta_path.read_bytes())
        except (ValueError, RecursionError) as error:
            raise ValueError(f"not valid JSON: {error}") from None
        if not isinstance(meta, dict) or not isinstance(meta.get("global"), dict):
            raise ValueError("not SigMF metadata: it has no 'global' object")
        self._header, captures = meta["global"], meta.get("captures") or []
        if not isinstance(captures, list) or not all(isinstance(capture, dict) for capture in captures):
            raise ValueError("'captures' must be a list of objects")
        self._component = _component_type(self._header.get("core:datatype"))
        channels = _number(self._header, "core:num_channels", 1)
        require(channels >= 1 and channels == int(channels), "core:num_channels must be a positive integer", channels)
        self.n_channels = int(channels)
        self.samp_rate = _number(self._header, "core:sample_rate", 0)
        self.frequencies = {_number(capture, "core:frequency", 0) for capture in captures} - {0}
        _require_only_samples(self._header, captures)
        # Where each capture starts: in the file, on the radio's clock, and in the count of frames if it says so.
        self._captures = [
            (
                start := int(_number(c, "core:sample_start", 0)),
                int(_number(c, "core:global_index", start)),
                c.get("jrc:frame"),
            )
            for c in captures
        ]

    def scenario(self) -> Scenario | None:
        """The waveform and array, if gr-jrc wrote this recording."""
        if "jrc:waveform" not in self._header:
            return None
        try:
            return scenario_from({"waveform": self._header["jrc:waveform"], "array": self._header.get("jrc:array")})
        except ValueError as error:
            raise ValueError(f"{self.meta_path}: jrc:{error}") from None

    def check(self, waveform: Waveform, n_channels: int, channel_rule: str) -> None:
        """Refuse a configuration that contradicts the metadata."""
        if self.n_channels != n_channels:
            raise ValueError(f"{self.meta_path}: core:num_channels is {self.n_channels}, but {channel_rule}")
        stated = [("core:sample_rate", self.samp_rate, "samp_rate")] if self.samp_rate else []
        stated += [("core:frequency", frequency, "center_freq") for frequency in self.frequencies]
        if written := self.scenario():
            stated += [(f"jrc:waveform.{key}", getattr(written.waveform, key), key) for key in ("fft_len", "cp_len")]
        for key, value, setting in stated:
            if not math.isclose(value, expected := getattr(waveform, setting), rel_tol=1e-6):
                raise ValueError(f"{self.meta_path}: {key} is {value:.9g}, but waveform.{setting} is {expected:.9g}")

    def stamps(self, waveform: Waveform) -> Iterator[tuple[int, int, float]]:
        """(sample, frame number, time) of each frame, without end; nothing if no samples are missing."""
        if len({clock - start for start, clock, _ in self._captures}) < 2 and not any(n for *_, n in self._captures):
            return iter([])
        origin = self._captures[0][1] - self._captures[0][0]
        for before, (start, clock, number) in pairwise(self._captures):
            if clock - start != before[1] - before[0] and start % waveform.frame_len:
                raise ValueError(f"{self.meta_path}: core:global_index shows a gap between captures, inside a frame")
            require(
                number is None or (type(number) is int and 0 <= number < 2**62),
                "jrc:frame must be a frame's number",
                number,
            )
        starts = [start for start, *_ in self._captures]

        def stamp(sample: int) -> tuple[int, int, float]:
            start, clock, number = self._captures[max(0, bisect_right(starts, sample) - 1)]
            time = clock - origin + sample - start
            index = (
                number + (sample - start) // waveform.frame_len if type(number) is int else time // waveform.frame_len
            )
            return sample, index, time / waveform.samp_rate

        return map(stamp, count(0, waveform.frame_len))

    def chunks(self, n_samples: int, chunk_len: int, first: int = 0) -> Iterator[Complex]:
        """`n_samples` from the `first` on, as arrays [channel, sample]."""
        with self.data_path.open("rb") as file:
            file.seek(first * self._sample_bytes)
            for start in range(0, n_samples, chunk_len):
                wanted = min(chunk_len, n_samples - start) * self._sample_bytes
                data = file.read(wanted)
                if len(data) < wanted:
                    raise ValueError(f"{self.data_path}: the file shrank while it was being read")
                yield _as_complex(np.frombuffer(data, self._component)).reshape(-1, self.n_channels).T


def whole_frames(tx: Recording, rx: Recording, waveform: Waveform, array: Array) -> int:
    """How many frames both recordings hold, once they are known to fit the configuration."""
    frame_len, n_rx = waveform.frame_len, array.n_rx
    tx.check(waveform, 1, "TX must be the one transmitted stream")
    rx.check(waveform, n_rx, f"array.n_rx is {n_rx}")
    shorter = min(tx, rx, key=lambda recording: recording.n_samples)
    n_frames = shorter.n_samples // frame_len
    if n_frames == 0:
        raise ValueError(f"{shorter.data_path}: {shorter.n_samples} samples are less than one frame of {frame_len}")
    return n_frames


def read_together(tx: Recording, rx: Recording, n_samples: int) -> Iterator[list[Complex]]:
    """Chunks of the TX stream and of each RX stream."""
    chunk_len = max(1024, CHUNK_BYTES // (8 * rx.n_channels))
    for reference, echoes in zip(tx.chunks(n_samples, chunk_len), rx.chunks(n_samples, chunk_len), strict=True):
        yield [*reference, *echoes]


def _number(fields: dict[str, Any], key: str, default: float) -> float:
    value = fields.get(key, default)
    require(type(value) in (int, float) and abs(value) < 1e30, f"{key} must be a number", value)
    return float(value) if isinstance(value, float) else int(value)


def _component_type(datatype: object) -> np.dtype[Any]:
    parts = re.fullmatch(r"c(?:([iu]8)(?:_[lb]e)?|(f32|f64|[iu]16|[iu]32)_([lb])e)", str(datatype))
    if not parts:
        raise ValueError(f"core:datatype must be a complex type such as cf32_le or ci16_le (got {datatype!r})")
    name = parts[1] or parts[2]
    return np.dtype(f"{'>' if parts[3] == 'b' else '<'}{name[0]}{int(name[1:]) // 8}")


def _as_complex(components: Any) -> Complex:
    with np.errstate(over="ignore"):
        values = components.astype(np.float32, copy=False)
    if components.dtype.kind != "f":
        full_scale = np.float32(2 ** (8 * components.itemsize - 1))
        values = values / full_scale - np.float32(components.dtype.kind == "u")
    samples: Complex = values.view(np.complex64)
    return samples


def _require_only_samples(header: dict[str, Any], captures: list[dict[str, Any]]) -> None:
    extras = [key for key in ("core:dataset", "core:trailing_bytes") if header.get(key)]
    extras += ["core:header_bytes" for capture in captures if capture.get("core:header_bytes")]
    if extras:
        raise ValueError(f"{extras[0]} is not supported: the .sigmf-data file must hold only samples")


class RecordingWriter:
    """Appends samples to a data file. Only whole frames are kept."""

    def __init__(self, file: BinaryIO, frame_len: int, n_channels: int) -> None:
        self._file, self._frame_bytes = file, frame_len * n_channels * 8
        self._pending = bytearray()
        self.hash = hashlib.sha512()
        self.n_frames = 0
        self.captures: dict[int, dict[str, int]] = {0: {}}

    def mark(self, sample: int, clock: int, number: int) -> None:
        """The frame at this sample has that time, in samples, and that number. A gap starts a new capture."""
        start = next(reversed(self.captures))
        if clock - sample != self.captures[start].get("core:global_index", start) - start:
            self.captures[sample] = {"core:global_index": clock, "jrc:frame": number}

    def write(self, streams: Sequence[Complex]) -> None:
        self._pending += np.stack(streams, axis=1).astype("<c8", copy=False).data
        while len(self._pending) >= self._frame_bytes:
            frame = self._pending[: self._frame_bytes]
            del self._pending[: self._frame_bytes]
            self._file.write(frame)
            self.hash.update(frame)
            self.n_frames += 1


@contextmanager
def write_recording(name: Path, waveform: Waveform, array: Array, n_channels: int) -> Iterator[RecordingWriter]:
    """A new recording, which replaces an older one only once it is complete."""
    try:
        import sigmf
    except ImportError:
        raise ValueError("writing SigMF needs the Python package 'sigmf': pip install sigmf") from None

    with ExitStack() as stack:
        meta_path, data_path = (stack.enter_context(staged(path)) for path in sigmf_paths(name))
        with data_path.open("wb") as file:
            writer = RecordingWriter(file, waveform.frame_len, n_channels)
            yield writer
        meta = sigmf.SigMFFile(
            global_info={
                "core:datatype": "cf32_le",
                "core:sample_rate": waveform.samp_rate,
                "core:num_channels": n_channels,
                "core:sha512": writer.hash.hexdigest(),
                "core:recorder": "gr-jrc",
                "core:extensions": [EXTENSION],
                "jrc:waveform": asdict(waveform),
                "jrc:array": asdict(array),
            }
        )
        # SigMF's schema ends at 1 THz.
        frequency = {"core:frequency": waveform.center_freq} if waveform.center_freq <= 1e12 else {}
        for start, fields in writer.captures.items():
            if start == 0 or start < writer.n_frames * waveform.frame_len:
                meta.add_capture(start, frequency | fields)
        meta.validate()
        meta_path.write_text(meta.dumps() + "\n")
