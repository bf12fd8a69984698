# SPDX-License-Identifier: GPL-3.0-or-later
"""A radar's recording for use in Python: a sequence of frames, read when they are asked for."""

import operator
import os
import warnings
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import replace
from itertools import accumulate
from pathlib import Path
from typing import overload

import numpy as np

from ._arrays import Complex
from ._checks import require
from .detector import DEFAULT_METHOD, Detector, check_method
from .io import formats
from .io.alignment import aligned_frames
from .io.calibration_file import load_calibration
from .io.frames import FrameAt, Frames, Train
from .io.recording import Recording
from .io.stated import scenario_for
from .io.text import InputWarning
from .model import Report
from .offline import detect_in, frame_at
from .scenario import Scenario
from .sensing import Frame


class RadarRecording(Sequence[Frame]):
    """A sequence of frames, which `open_recording` and `open_channel` make.

    `recording[n]` reads one Frame from the files, so their size does not matter. A slice is a recording too.
    """

    def __init__(self, rx: Recording, scenario: Scenario | None, frames: Frames | None) -> None:
        self._rx, self._scenario, self._paired = rx, scenario, frames
        self._counted: list[int] = []

    @property
    def scenario(self) -> Scenario:
        """The waveform, the array and the detector: the configuration, completed by what the recording states."""
        if self._scenario is None:
            raise ValueError(
                f"{self._rx.name} does not describe its waveform and array; give --config, or in Python config"
            )
        return self._scenario

    @property
    def samp_rate(self) -> float | None:
        """In samples per second; None if neither the recording nor a configuration states it."""
        return self._scenario.waveform.samp_rate if self._scenario else self._rx.samp_rate

    def samples(self, start: int = 0, stop: int | None = None) -> Complex:
        """RX as it is stored, [channel, sample]. This needs neither TX nor a waveform."""
        span = range(self._rx.n_samples)[start:stop]
        out = np.empty((self._rx.n_channels, len(span)), np.complex64)
        if span:
            self._rx.read(span.start, out)
        return out

    def arrays(self) -> tuple[Complex, Complex]:
        """All frames back to back, aligned and calibrated: tx [sample] and rx [antenna, sample].

        Where the array sends several streams, tx is [stream, sample].
        """
        streams = np.empty((self._frames.n_channels, len(self), self.scenario.waveform.frame_len), np.complex64)
        for index, place in enumerate(self._frames):
            self._frames.read(place, streams[:, index])
        return self._frames.split(streams.reshape(len(streams), -1))

    def detect(self, *, method: str = DEFAULT_METHOD) -> list[Report]:
        """One report for each frame, with the recording's own numbers and times. It uses all cores."""
        check_method(method, self.scenario.array)
        self.scenario.detector.check(self.scenario.waveform, self.scenario.array)
        reports: list[Report] = []
        self._detect_each(method, reports.append)
        return reports

    def __len__(self) -> int:
        return self._starts[-1]

    @overload
    def __getitem__(self, index: int) -> Frame: ...

    @overload
    def __getitem__(self, index: slice) -> "RadarRecording": ...

    def __getitem__(self, index: int | slice) -> "Frame | RadarRecording":
        if isinstance(index, slice):
            chosen = range(len(self))[index]
            require(chosen.step > 0, "a slice of a recording must run forwards", chosen.step)
            part = copy(self)
            part._paired, part._counted = replace(self._frames, trains=self._trains(chosen)), []
            return part
        if not -len(self) <= operator.index(index) < len(self):
            raise IndexError(f"{self._rx.name} holds {len(self)} frames (got index {index})")
        return self._frame_at(self._place(index % len(self)))

    def __repr__(self) -> str:
        frames = f", {len(self)} frames" if self._paired is not None else ""
        return f"<recording {self._rx.name}: {self._rx.n_channels} x {self._rx.n_samples} samples{frames}>"

    @property
    def _frames(self) -> Frames:
        if self._paired is None:
            raise ValueError(
                f"{self._rx.name}: frames need the transmitted signal and the waveform; give tx and config"
            )
        return self._paired

    @property
    def _starts(self) -> list[int]:
        if not self._counted:
            self._counted = list(accumulate((train.n_frames for train in self._frames.trains), initial=0))
        return self._counted

    def _frame_at(self, place: FrameAt) -> Frame:
        return frame_at(place, self._frames, self.scenario)

    def _detect_each(self, method: str, on_report: Callable[[Report], object]) -> None:
        detect_in(self._frames, self.scenario, method, on_report)

    def _trains(self, indices: range) -> list[Train]:
        trains = []
        while indices:
            which = bisect_right(self._starts, indices[0]) - 1
            clock, number, n_frames, tx, rx = self._frames.trains[which]
            skipped = indices[0] - self._starts[which]
            step = skipped * self._frames.waveform.frame_len
            count = min(n_frames - skipped, len(indices)) if indices.step == 1 else 1
            trains.append(Train(clock + step, number + skipped, count, tx + step, rx + step))
            indices = indices[count:]
        return trains

    def _place(self, index: int) -> FrameAt:
        return next(iter(replace(self._frames, trains=self._trains(range(index, index + 1)))))


def places_of(recording: RadarRecording) -> Frames:
    """Iterate for each frame's number and time, without reading it."""
    return recording._frames


def detect_each(recording: RadarRecording, method: str, on_report: Callable[[Report], object]) -> None:
    """Calls `on_report` for each frame, in order."""
    recording._detect_each(method, on_report)


def searched_with(recording: RadarRecording, detector: Detector) -> RadarRecording:
    changed = copy(recording)
    changed._scenario = replace(recording.scenario, detector=detector)
    return changed


def index_at(recording: RadarRecording, field: str, value: float) -> int:
    """Of the first frame whose "number" or "time_s" is at least this. After the last frame, the length."""
    return bisect_left(range(len(recording)), value, key=lambda index: getattr(recording._place(index), field))


def names_in(folder: Path) -> tuple[Path, Path]:
    """RX and TX, as `jrc simulate` and `jrc live` name them."""
    stored = [path.name.lower() for path in folder.iterdir()]
    for name in ("rx", "tx"):
        if not any(each.startswith(f"{name}.sigmf") for each in stored):
            raise ValueError(f"{folder}: holds no {name}.sigmf-meta; name the RX and TX files instead")
    return folder / "rx", folder / "tx"


def open_recording(
    rx: formats.Names,
    tx: formats.Names | None = None,
    *,
    config: Scenario | formats.FilePath | None = None,
    rx_format: str | None = None,
    tx_format: str | None = None,
    offset: int = 0,
    repeat_tx: bool = False,
    calibration: formats.FilePath | None = None,
    remeasure: bool = False,
    verify: bool = False,
) -> RadarRecording:
    """Open a folder that gr-jrc wrote, or RX and TX in any format that `jrc detect` reads, with its options.

    `rx` and `tx` are each one name, a pattern, or a list with a file for each channel. Raw files need their format,
    such as "sc16", or "sc16:4" for four interleaved channels.

    `config` is a YAML file or a Scenario; what gr-jrc recorded needs none. What the recordings state fills in the keys
    that a file leaves out, while a Scenario is used as it is. Where the two differ there is a warning.

    TX starts `offset` samples into RX, and with `repeat_tx` the radio sent it again and again. `calibration` is a file
    from `jrc calibrate`. `remeasure` finds the delay and phases from the strongest static echo, and follows it from
    frame to frame. `verify` first compares the files with their SigMF checksums.
    """
    if tx is None and isinstance(rx, str | os.PathLike) and Path(rx).is_dir():
        rx, tx = names_in(Path(rx))
    sent = None if tx is None else formats.open_recording(tx, tx_format, "tx", verify=verify)
    received = formats.open_recording(rx, rx_format, "rx", verify=verify)
    scenario, frames = scenario_for(config, received, sent), None
    if sent and scenario:
        measured = load_calibration(Path(calibration)) if calibration else None
        frames = aligned_frames(
            sent, received, scenario, offset=offset, repeat_tx=repeat_tx, calibration=measured, remeasure=remeasure
        )
    for warning in frames.warnings if frames else received.warnings:
        warnings.warn(warning, InputWarning, stacklevel=2)
    return RadarRecording(received, scenario, frames)
