# SPDX-License-Identifier: GPL-3.0-or-later
"""Timing the radar through a real flowgraph. Each measurement wants a process of its own, for its peak memory."""

import math
import os
import re
import statistics
import tempfile
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from gnuradio import gr

from .. import _native
from .._arrays import Complex
from ..blocks.aligner import MAX_DELAY, aligner
from ..blocks.failure import run
from ..blocks.messages import MessageBlock
from ..blocks.radar import radar
from ..blocks.streams import enlarge_buffer
from ..blocks.tracker import tracker
from ..blocks.usrp_schedule import BUFFER_SAMPLES
from ..hardware.calibration import Calibration
from ..io.formats import open_recording
from ..io.frames import pair_frames
from ..io.sigmf_writer import write_pair
from ..model import Report, Waveform
from ..offline import detect_in
from ..scenario import Scenario
from ..sensing import detect
from ..simulation import Port, connect_all, simulate
from .bench_scenes import as_a_radio_hears
from .scoring import match
from .stages import seconds_per_emulated_frame

WARM_UP = 4  # frames that plan the FFTs. The clock starts once they are done, on an empty pipeline.
LATENCY_FRAMES = 8
CHUNK = 1 << 14  # samples that the player hands over at a time


@dataclass(frozen=True)
class Trial:
    """`n_frames` of a scene. If only `n_different` have their own data and noise, these are played again and again.

    The `source` is "memory", as fast as the radar takes it, or "radio", at the sample rate. Both go through streams
    into the radar block. A "file" is read as `jrc detect` reads it, and has no latency.
    With `whole_chain` the targets move, an aligner undoes the radio's delay and gains, and a tracker follows.
    """

    scenario: Scenario
    method: str
    n_frames: int
    source: str = "memory"
    n_different: int | None = None
    whole_chain: bool = False
    one_core: bool = False
    instruction_set: str | None = None


@dataclass(frozen=True)
class Timing:
    """`latency` runs from a frame's last sample to its report: the median on an idle radar, or the worst from a radio.

    `processor_seconds` is a frame's time on all cores together, and `peak_mb` what running the radar added to the
    process. The counts are over all timed frames.
    """

    seconds_per_frame: float
    processor_seconds: float
    latency: float
    peak_mb: float
    found: int
    false: int
    dropped: int


@dataclass
class _Log:
    """What a run gave. `clocks` are the time and the processor's time at each report."""

    reports: list[Report] = field(default_factory=list)
    clocks: list[tuple[float, float]] = field(default_factory=list)
    completed_at: list[float] = field(default_factory=list)
    end: tuple[float, float] = (0, 0)  # the clocks at the last result of any kind

    def tick(self) -> None:
        self.end = time.monotonic(), time.process_time()

    def add(self, report: Report) -> None:
        self.tick()
        self.reports.append(report)
        self.clocks.append(self.end)

    def latencies(self) -> list[float]:
        pairs = zip(self.reports, self.clocks, strict=True)
        return [done - self.completed_at[report.frame] for report, (done, _) in pairs]


class _MessageSink(MessageBlock):
    """Calls a function for each message on its port "in"."""

    def __init__(self, on_message: Callable[[], object]) -> None:
        self._call = on_message
        super().__init__("message_sink", {"in": self._on_message})

    def _on_message(self, message: object) -> None:
        self._call()


def player_of(streams: Complex, waveform: Waveform, n_frames: int) -> _native.Player:
    """Plays [stream, sample] for so many frames, and a little more, in which a radio's last echoes would arrive."""
    player = _native.Player(streams, waveform.frame_len, _samples_for(n_frames, waveform))
    player.set_max_noutput_items(CHUNK)
    enlarge_buffer(player, 2 * CHUNK)
    return player


def keep_to_one_core() -> None:
    """For this thread, and all that it starts."""
    os.sched_setaffinity(0, [max(os.sched_getaffinity(0))])


def time_trial(trial: Trial) -> Timing:
    n_frames = WARM_UP + trial.n_frames
    n_stored = min(trial.n_different or n_frames, n_frames)
    settings = replace(trial.scenario.simulation, n_frames=n_stored, move_targets=trial.whole_chain)
    scenario = replace(trial.scenario, simulation=settings)
    streams, calibration = _streams_of(scenario, trial.whole_chain)
    if trial.one_core:
        keep_to_one_core()
    if trial.instruction_set:
        _native.use_instruction_set(trial.instruction_set)

    with suppress(OSError):
        Path("/proc/self/clear_refs").write_text("5")  # forgets the peak that making the samples has set
    before = _memory_mb("VmRSS")
    log = _read(streams, trial) if trial.source == "file" else _play(streams, calibration, trial, n_frames)
    peak_mb = _memory_mb("VmHWM") - before

    latency = max(log.latencies()) if trial.source == "radio" else math.nan
    if trial.source == "memory":
        idle = _play(streams, calibration, trial, min(LATENCY_FRAMES, trial.n_frames), one_by_one=True)
        latency = statistics.median(idle.latencies())
    timed = [report for report in log.reports if report.frame >= WARM_UP]
    found = sum(_n_found(report, scenario, folded=trial.method == "fft") for report in timed)
    seconds, processor = np.subtract(log.end, log.clocks[WARM_UP - 1]) / max(1, len(timed))
    false = sum(len(report.detections) for report in timed) - found
    return Timing(seconds, processor, latency, peak_mb, found, false, dropped=n_frames - len(log.reports))


def time_emulator(scenario: Scenario) -> tuple[float, float]:
    """Seconds a frame by the clock, and of the processor, which other programs disturb less."""
    before = time.process_time()
    return seconds_per_emulated_frame(scenario), (time.process_time() - before) / scenario.n_frames


def time_in_turn(trials: Sequence[Trial]) -> list[float]:
    """The median processor seconds a frame, from arrays. The trials take turns, so a busy spell slows all alike."""
    scenes = [replace(trial.scenario, simulation=replace(trial.scenario.simulation, n_frames=1)) for trial in trials]
    streams = list(map(simulate, scenes))

    def seconds(n: int) -> float:
        before = time.process_time()
        detect(*streams[n], scenes[n].waveform, scenes[n].array, scenes[n].detector, method=trials[n].method)
        return time.process_time() - before

    rounds = [[seconds(n) for n in range(len(trials))] for _ in range(1 + trials[0].n_frames)]
    return list(map(statistics.median, zip(*rounds[1:], strict=True)))


def _streams_of(scenario: Scenario, from_radio: bool) -> tuple[Complex, Calibration | None]:
    """[TX then RX streams, sample], and the calibration that they need."""
    tx, rx = simulate(scenario)
    rx, calibration = as_a_radio_hears(rx, scenario) if from_radio else (rx, None)
    return np.vstack([tx, rx]), calibration


def _samples_for(n_frames: int, waveform: Waveform) -> int:
    return n_frames * waveform.frame_len + min(2 * MAX_DELAY, waveform.frame_len - 1)


def _n_found(report: Report, scenario: Scenario, folded: bool) -> int:
    elapsed = scenario.simulation.move_targets * (report.frame % scenario.n_frames) * scenario.waveform.frame_time
    targets = [replace(target, range=target.range - target.velocity * elapsed) for target in scenario.targets]
    return sum(map(bool, match(targets, report.detections, scenario.waveform, folded=folded)))


def _play(
    streams: Complex, calibration: Calibration | None, trial: Trial, n_frames: int, one_by_one: bool = False
) -> _Log:
    waveform, array, live = trial.scenario.waveform, trial.scenario.array, trial.source == "radio"
    flowgraph, log, player = gr.top_block(), _Log(), player_of(streams, waveform, n_frames)
    if live:
        player.pace(waveform.samp_rate, BUFFER_SAMPLES)
    else:
        player.hold_at(_samples_for(1 if one_by_one else WARM_UP, waveform))

    def note(report: Report) -> None:
        log.add(report)
        if one_by_one or len(log.reports) == WARM_UP:
            player.hold_at(_samples_for(len(log.reports) + 1 if one_by_one else n_frames, waveform))

    chain = radar(waveform, array, trial.scenario.detector, method=trial.method, live=live, on_report=note)
    ports: list[Port] = [(player, port) for port in range(len(streams))]
    if trial.whole_chain:
        enlarge_buffer(player, 2 * waveform.frame_len)  # RX waits there while the aligner takes a frame of TX
        aligned = aligner(waveform, array, calibration=calibration)
        connect_all(flowgraph, ports, aligned)
        ports = [(aligned, port) for port in range(len(streams))]
        flowgraph.msg_connect(chain, "detections", follower := tracker(), "detections")
        flowgraph.msg_connect(follower, "tracks", _MessageSink(log.tick), "in")
    connect_all(flowgraph, ports, chain)
    run(flowgraph)
    log.completed_at = player.completed_at()
    return log


def _read(streams: Complex, trial: Trial) -> _Log:
    """The warm-up is a run of its own, so that no timed frame starts before the clock does."""
    log, scenario = _Log(), trial.scenario
    frame_len = scenario.waveform.frame_len
    with tempfile.TemporaryDirectory() as name:
        with write_pair(Path(name), scenario.waveform, scenario.array) as writer:
            for start in range(0, streams.shape[1], frame_len):
                writer.write(list(streams[:, start : start + frame_len]))
        frames = pair_frames(open_recording(Path(name, "tx")), open_recording(Path(name, "rx")), scenario.waveform)
        [whole], first = frames.trains, WARM_UP * frame_len
        timed = whole._replace(clock=first, number=WARM_UP, n_frames=whole.n_frames - WARM_UP, tx=first, rx=first)
        for train in (whole._replace(n_frames=WARM_UP), timed):
            detect_in(replace(frames, trains=[train]), scenario, trial.method, log.add)
    return log


def _memory_mb(key: str) -> float:
    return int(re.findall(rf"{key}:\s*(\d+)", Path("/proc/self/status").read_text())[0]) * 1024 / 1e6
