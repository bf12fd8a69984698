# SPDX-License-Identifier: GPL-3.0-or-later
"""The frames that a TX and an RX recording both hold, with gaps, a repeated TX and an offset resolved."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .. import _native
from .._arrays import Complex
from .._checks import require
from .._warnings import joined
from ..hardware.calibration import Calibration
from ..hardware.correction import Correction
from ..hardware.correlation import echoes_fade
from ..hardware.follower import Follower, Miss
from ..hardware.health import SAMPLES, find_problems
from ..hardware.probe import Window
from ..model import Array, Waveform
from ..timing import windows_of
from .consistency import require_channels, require_metadata, require_symbols
from .recording import Recording, Run, overlaps
from .samples import Buffers
from .stated import contradictions
from .text import warn


class FrameAt(NamedTuple):
    """The stored samples at which a frame starts. `number` and `time_s` count from TX's first, lost frames too."""

    tx: int
    rx: int
    number: int
    time_s: float


class Train(NamedTuple):
    """Frames that follow one another without a gap. `clock` is TX's, and `tx` and `rx` are stored samples."""

    clock: int
    number: int
    n_frames: int
    tx: int = 0
    rx: int = 0


@dataclass(frozen=True, eq=False)
class Frames:
    """Iterate for each usable frame's place.

    `corrections` is one for all frames, or one for each frame's number. Without any, samples are used as stored.
    """

    tx: Recording
    rx: Recording
    waveform: Waveform
    trains: Sequence[Train] = ()
    corrections: Correction | Mapping[int, Correction] | None = None
    tx_period: int | None = None
    warnings: Sequence[str] = ()

    def __len__(self) -> int:
        return sum(train.n_frames for train in self.trains)

    def __iter__(self) -> Iterator[FrameAt]:
        for clock, number, n_frames, tx, rx in self.trains:
            for n in range(n_frames):
                step = n * self.waveform.frame_len
                sent = (tx + step) % self.tx_period if self.tx_period else tx + step
                yield FrameAt(sent, rx + step, number + n, (clock + step) / self.waveform.samp_rate)

    @property
    def n_channels(self) -> int:
        """Of TX and RX together."""
        return self.tx.n_channels + self.rx.n_channels

    def split(self, channels: Complex) -> tuple[Complex, Complex]:
        """TX and RX of an array with a row for each channel. With one stream, TX has no axis of streams."""
        n_streams = self.tx.n_channels
        return channels[:n_streams] if n_streams > 1 else channels[0], channels[n_streams:]

    def sent(self, frame: FrameAt, count: int | None = None) -> Complex:
        """The start of a frame's TX: [sample], or with several streams [stream, sample]."""
        samples = np.empty((self.tx.n_channels, count or self.waveform.frame_len), np.complex64)
        self.tx.read(frame.tx, samples)
        return self.split(samples)[0]

    @property
    def last_number(self) -> int:
        return self.trains[-1].number + self.trains[-1].n_frames - 1

    def correction(self, frame: FrameAt) -> Correction | None:
        return self.corrections[frame.number] if isinstance(self.corrections, Mapping) else self.corrections

    def read(self, frame: FrameAt, out: Buffers, start: int = 0) -> None:
        """Fill a buffer for each channel of TX and then of RX, from `start` samples into the frame."""
        sent, received = out[: self.tx.n_channels], out[self.tx.n_channels :]
        self.tx.read(frame.tx + start, sent)
        if (correction := self.correction(frame)) is None:
            self.rx.read(frame.rx + start, received)
            return
        for buffer, channel in zip(received, correction.apply(self._stored(frame), start, len(out[0])), strict=True):
            buffer[:] = channel
        if correction.changes_reference:
            correction.correct_reference(whole := self.sent(frame), self.waveform)
            for buffer, stream in zip(sent, whole, strict=True):
                buffer[:] = stream[start : start + len(buffer)]

    def _stored(self, frame: FrameAt) -> Window:
        """The filters look a little past both ends, where the recording may have nothing."""

        def window(first: int, count: int) -> Complex:
            first, samples = frame.rx + first, np.zeros((self.rx.n_channels, count), np.complex64)
            if -count < first < self.rx.n_samples:
                self.rx.read(max(0, first), samples[:, max(0, -first) : self.rx.n_samples - first])
            return samples

        return window

    def warning(self, frame: FrameAt) -> str:
        """What is wrong with a frame, and would be hidden by its correction."""
        if (correction := self.correction(frame)) is None:
            return ""
        count = min(2 * SAMPLES - 1, self.waveform.frame_len)
        return joined(*find_problems(self.sent(frame, count), self._stored(frame)(0, count)), correction.warning)

    def samples(self, frame: FrameAt) -> Complex:
        """[channel of TX and then of RX, sample]"""
        out = _native.recycled((self.n_channels, self.waveform.frame_len))
        self.read(frame, out)
        return out

    def windows(self, frame: FrameAt) -> Complex:
        """[channel of TX and then of RX, symbol, sample], without the prefixes."""
        fft_len, cp_len = self.waveform.fft_len, self.waveform.cp_len
        out = _native.recycled((self.n_channels, self.waveform.n_symbols, fft_len))
        flat = out.reshape(len(out), -1)
        if not (
            self.corrections is None
            and isinstance(cp_len, int)
            and self.tx.read_windows(frame.tx, flat[: self.tx.n_channels], fft_len, cp_len)
            and self.rx.read_windows(frame.rx, flat[self.tx.n_channels :], fft_len, cp_len)
        ):
            return windows_of(self.samples(frame), self.waveform)
        return out


def require_fit(
    tx: Recording, rx: Recording, waveform: Waveform, array: Array, tuned_freq: float | None = None
) -> None:
    """Refuse recordings that cannot be of this radar, and warn of other differences. Call it before `pair_frames`."""
    streams = f"array.tx_positions lists {array.n_tx}"
    if not array.tx_positions:
        streams = "TX must be the one transmitted stream, unless array.tx_positions lists an element for each channel"
    require_channels(tx, array.n_streams, streams)
    antennas = f"array.positions lists {array.n_rx}" if array.positions else f"array.n_rx is {array.n_rx}"
    require_channels(rx, array.n_rx, antennas)
    for recording in (tx, rx):
        require_metadata(recording, waveform, tuned_freq)
    require_symbols(tx, waveform)
    for recording in (tx, rx):
        if recording.n_samples < waveform.frame_len:
            raise ValueError(
                f"{recording.name}: {recording.n_samples} samples are less than one frame of {waveform.frame_len}"
            )
    for difference in contradictions(rx, tx, waveform, array):
        warn(difference)


def pair_frames(
    tx: Recording,
    rx: Recording,
    waveform: Waveform,
    *,
    offset: int = 0,
    repeat_tx: bool = False,
    calibration: Calibration | None = None,
    follower: Follower | None = None,
) -> Frames:
    """TX starts `offset` samples after RX; a calibration or a follower adds its delay. There is at least one frame."""
    require(abs(offset) < 2**62, "the offset must be within +-2^62 samples", offset)
    frame_len, delay = waveform.frame_len, round(calibration.delay) if calibration else 0
    shift = offset + delay
    warnings = [*tx.warnings, *rx.warnings, *_doubts_about_time(tx, rx, frame_len, shift)]
    if not repeat_tx and _seems_repeated(tx, rx, waveform, shift):
        repeat_tx = True
        warnings.append(f"{tx.name}: holds exactly one frame, which is taken as sent again and again")
    elif (
        not repeat_tx
        and len(tx.runs) == 1 < len(rx.runs)
        and tx.n_samples == rx.n_samples
        and _is_cut_into_frames(rx, frame_len)
    ):
        tx = replace(tx, runs=rx.runs)
        warnings.append(f"{tx.name}: is as long as RX and states no gaps, so it is taken to lack the same frames")

    if repeat_tx:
        if len(tx.runs) > 1 or tx.n_samples % frame_len:
            raise ValueError(
                f"{tx.name}: to be repeated, its {tx.n_samples} samples must be whole frames of {frame_len}"
            )
        bursts = any(run.number is not None for run in rx.runs)
        sent = _trains(rx.runs if bursts else [Run(0, 0, max(0, rx.runs[-1].end - shift))], frame_len)
        trains = [train._replace(tx=0 if bursts else train.clock) for train in sent]
    else:
        sent = _trains(tx.runs if _is_cut_into_frames(tx, frame_len) else [Run(0, 0, tx.runs[-1].end)], frame_len)
        trains = [train._replace(tx=sample) for train, sample in _held(sent, tx.runs, 0, frame_len)]
    frames = Frames(tx, rx, waveform, trains, None, tx.n_samples if repeat_tx else None)
    if follower:
        followed = list(_followed(frames, follower, shift))
        trains = [train for train, _ in followed]
        frames = replace(frames, corrections={train.number: correction for train, correction in followed})
    else:
        # A negative loop delay costs the first frame only some of its first prefix, which nothing reads.
        lead, first = min(max(0, -delay), waveform.shortest_prefix), rx.runs[0]
        runs = [Run(-lead, first.clock - lead, first.length + lead), *rx.runs[1:]]
        trains = [train._replace(rx=sample) for train, sample in _held(trains, runs, shift, frame_len)]
        frames = replace(frames, corrections=Correction.of(calibration).later(delay) if calibration else None)
    if not trains:
        raise ValueError(f"{rx.name}: holds no whole frame of TX" + f" at an offset of {shift} samples" * bool(shift))
    frames = replace(frames, trains=trains)
    return replace(frames, warnings=[*warnings, *_losses(frames, sent)])


def window_at(recording: Recording, clock: int) -> Window:
    return lambda first, count: recording.during(clock + first, count)


def run_around(recording: Recording, clock: int, later: int) -> tuple[range, int]:
    """The samples without a gap around `clock + later`, counted from `clock`, and where `clock` would be stored."""
    run = recording.runs[max(0, bisect_right(recording.runs, clock + later, key=lambda run: run.clock) - 1)]
    return range(run.clock - clock, run.end - clock), run.sample + clock - run.clock


def _followed(sent: Frames, follower: Follower, shift: int) -> Iterator[tuple[Train, Correction]]:
    """A train for each frame of TX that RX holds where the follower finds it."""
    waveform, rx = sent.waveform, sent.rx
    # A drifting delay may cost a frame its first prefix, or the last few samples, and do no harm.
    first, spare = waveform.shortest_prefix, waveform.fft_len // 32
    for place in sent:
        clock = round(place.time_s * waveform.samp_rate)
        start = clock + shift
        outcome: Correction | Miss = Miss.MOVED
        while outcome is Miss.MOVED:
            lag = follower.delays(clock)[0] if follower.seen else 0
            held, stored = run_around(rx, start, lag + first)
            held = range(held.start, held.stop + spare)
            if lag + first < held.start or lag + waveform.frame_len > held.stop:
                break
            outcome = follower.follow(sent.sent(place), window_at(rx, start), clock, held)
        if isinstance(outcome, Correction):
            yield Train(clock, place.number, 1, place.tx, stored + lag), outcome.later(lag)


def _is_cut_into_frames(recording: Recording, frame_len: int) -> bool:
    """Whether each run starts with a frame, as bursts do, whatever the clock says."""
    runs = recording.runs
    whole = len(runs) > 1 and all(run.length % frame_len == 0 for run in runs)
    return whole or any(run.number is not None for run in runs)


def _seems_repeated(tx: Recording, rx: Recording, waveform: Waveform, shift: int) -> bool:
    frame_len = waveform.frame_len
    if (len(tx.runs), tx.n_samples) != (1, frame_len) or rx.runs[-1].end - shift < 2 * frame_len:
        return False
    # If only the first frame has echoes of it, TX was cut short instead.
    second = shift + frame_len if rx.runs[0].end >= shift + 2 * frame_len else shift
    windows = (rx.during(start, frame_len + waveform.shortest_prefix) for start in (shift, second))
    return not echoes_fade(tx.during(0, frame_len), *windows)


def _trains(runs: Iterable[Run], frame_len: int) -> list[Train]:
    trains, unused = [], 0
    for run in runs:
        number = max(unused, run.clock // frame_len if run.number is None else run.number)
        trains.append(Train(run.clock, number, run.length // frame_len))
        unused = number + run.length // frame_len
    return trains


def _held(trains: Iterable[Train], runs: Sequence[Run], shift: int, frame_len: int) -> Iterator[tuple[Train, int]]:
    """The frames that lie wholly within a run, `shift` samples later, and the stored sample at which they start."""
    for clock, number, n_frames, tx, _ in trains:
        start = clock + shift
        for run in overlaps(runs, start, start + n_frames * frame_len):
            first, end = -((start - run.clock) // frame_len), (run.end - start) // frame_len
            if first < end:
                step = first * frame_len
                yield Train(clock + step, number + first, end - first, tx + step), run.sample + start + step - run.clock


def _doubts_about_time(tx: Recording, rx: Recording, frame_len: int, shift: int) -> Iterator[str]:
    for recording in (tx, rx):
        for sample, seconds in recording.breaks:
            if sample % frame_len:
                raise ValueError(
                    f"{recording.name}: core:datetime shows a gap of about {seconds:.3g} s at sample {sample}, "
                    "too roughly to find the frames after it; give that capture a core:global_index"
                )
        if recording.breaks:
            yield f"{recording.name}: core:datetime shows gaps, but not to the sample; they are taken as pauses of both"
    if tx.origin is not None and rx.origin is not None and tx.origin != rx.origin and not shift:
        yield (
            f"TX and RX are taken to start together, though core:global_index is {tx.origin} and {rx.origin}; "
            f"if both count one clock, the offset is {tx.origin - rx.origin}"
        )


def _losses(frames: Frames, sent: Sequence[Train]) -> Iterator[str]:
    last, frame_len = frames.trains[-1], frames.waveform.frame_len
    if lost := sum(max(0, min(train.n_frames, frames.last_number + 1 - train.number)) for train in sent) - len(frames):
        yield f"left out {lost} of the frames up to number {frames.last_number}, which lack samples in TX or RX"
    for recording, start in [(frames.tx, last.tx), (frames.rx, last.rx)][bool(frames.tx_period) :]:
        if (unused := recording.n_samples - start - last.n_frames * frame_len) > 0:
            yield f"{recording.name}: {unused} sample{'s' * (unused > 1)} past the last frame that both recordings hold"
