# SPDX-License-Identifier: GPL-3.0-or-later
"""`jrc bench`. It prints Markdown, and docs/performance.md holds the same tables."""

import argparse
import math
import platform
import re
import statistics
from collections.abc import Callable, Iterable, Sequence
from dataclasses import astuple, dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from .. import _native
from .._checks import require
from .._threads import usable_cores
from ..cluster import completed
from ..detector import METHODS
from ..evaluation import bench_fft, gr_radar, stages
from ..evaluation.bench_link import PACKET_LEN, time_receivers
from ..evaluation.bench_scenes import DIMENSIONS, grown, nr_and_uniform, street, traffic, two_channel_radio
from ..evaluation.benchmark import Timing, Trial, time_emulator, time_in_turn, time_trial
from ..evaluation.tracker_timing import time_tracker
from ..model import Framing, Impairments
from ..scenario import Scenario, Simulation, five_targets
from ..scenes.echoes import Echoes

Task = TypeVar("Task")
Result = TypeVar("Result")
MAX_FRAMES = 1000  # all are held in memory, at 12 MB each
MAX_SECONDS = 3600
REPEATS = {"refined": 2, "apes": 4, "fft": 8}  # of the frames, so that each method runs for a second or more
RADIO_REPEATS, PEER_FRAMES = 8, 8
RADIO_FRAMES = 128  # different ones; in many more, a target would pass the radar
MODULATIONS = "qpsk", "16qam", "64qam", "256qam"
STREET_SCATTERERS = 45, 225, 450
EMULATED_SCATTERERS, EMULATED_FRAMES = 250, 64
TRACKED_CARS = 5, 50, 200
GROWTH = 10
REAL_TIME = ("radio", "chains", "link")


@dataclass(frozen=True)
class Effort:
    """How long each section measures."""

    n_frames: int
    rounds: int
    seconds: float


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--frames", type=int, default=64, metavar="N", help="different frames a measurement (default: %(default)s)"
    )
    parser.add_argument("--rounds", type=int, default=1, metavar="N", help="give the medians of so many (default: 1)")
    parser.add_argument(
        "--seconds", type=float, default=60, help="how long the radio plays at its sample rate (default: %(default)s)"
    )
    parser.add_argument(
        "--only",
        nargs="+",
        choices=[*SECTIONS, "real-time"],
        metavar="SECTION",
        help=f"{', '.join(SECTIONS)}; real-time stands for the first three",
    )


def main(options: argparse.Namespace) -> None:
    require(1 <= options.frames <= MAX_FRAMES, f"--frames must be from 1 to {MAX_FRAMES}", options.frames)
    require(options.rounds >= 1, "--rounds must be at least 1", options.rounds)
    require(0 < options.seconds <= MAX_SECONDS, f"--seconds must be above 0 and at most {MAX_SECONDS}", options.seconds)
    print(f"{_processor()}, {usable_cores()} cores, {_native.instruction_sets()[0]}; {_native.BUILD}")
    print("The real-time factor is the time taken for a frame over the time that it lasts. Up to 1 keeps up.")
    for asked in options.only or SECTIONS:
        for name in REAL_TIME if asked == "real-time" else [asked]:
            SECTIONS[name](Effort(options.frames, options.rounds, options.seconds))


def _radio(effort: Effort) -> None:
    scene = two_channel_radio()
    duration = scene.waveform.frame_time
    _title("A two-channel radio, through aligner, refined and tracker", scene)
    n_different = min(effort.n_frames, RADIO_FRAMES)
    flat_out = Trial(scene, "refined", RADIO_REPEATS * effort.n_frames, n_different=n_different, whole_chain=True)
    timing = _middle(_apart(time_trial, flat_out) for _ in range(effort.rounds))
    _table(
        ["Played", "Real-time factor", "ms a frame", "Processor ms", "Targets found", "False", "Latency, ms"],
        [["As fast as it is taken", *_speed(timing, scene), *_score(timing, flat_out), _ms(timing.latency)]],
    )
    live = replace(flat_out, n_frames=math.ceil(effort.seconds / duration), source="radio")
    timing = _apart(time_trial, live)
    _table(
        ["Played", "Frames", "Dropped", "Targets found", "False", "Worst latency, ms"],
        [
            [
                f"At the sample rate, for {effort.seconds:g} s",
                live.n_frames,
                timing.dropped,
                *_score(timing, live),
                _ms(timing.latency),
            ]
        ],
    )


def _chains(effort: Effort) -> None:
    scene, n_frames = five_targets(), effort.n_frames
    _title("Five targets", scene)
    trials = {method: Trial(scene, method, REPEATS[method] * n_frames, n_different=n_frames) for method in METHODS}
    if "avx2" in _native.instruction_sets()[1:]:
        trials["apes, AVX2 only"] = replace(trials["apes"], instruction_set="avx2")
    yardsticks = {"SciPy's 2-D FFT": bench_fft.seconds_per_frame}
    yardsticks |= {"gr-radar": gr_radar.seconds_per_frame} if gr_radar.is_installed() else {}
    short = _lasting(scene, min(n_frames, PEER_FRAMES))
    peers, timings = [], []
    for _ in range(effort.rounds):  # in turn, so that a busy spell of the machine slows all alike
        peers.append([_apart(measure, short) for measure in yardsticks.values()])
        timings.append([_apart(time_trial, trial) for trial in trials.values()])
    middles = dict(zip(trials, map(_middle, zip(*timings, strict=True)), strict=True))
    others = dict(zip(yardsticks, map(statistics.median, zip(*peers, strict=True)), strict=True))
    seconds = {name: timing.seconds_per_frame for name, timing in middles.items()} | others
    _table(
        ["Chain", "Real-time factor", "ms a frame", *(f"Speed over {name}" for name in others)],
        [
            [name, _ratio(own / scene.waveform.frame_time), _ms(own), *(_ratio(peer / own) for peer in others.values())]
            for name, own in seconds.items()
        ],
    )
    print("\nA speed is that yardstick's time over the row's. gr-jrc finds angles and targets with all antennas.")
    print("SciPy only draws their range-Doppler map. gr-radar takes one antenna, and its CFAR takes most of its time.")
    if not gr_radar.is_installed():
        print("Install gr-radar for that comparison.")
    _table(
        ["Chain", "Processor ms", "Targets found", "False", "Latency, ms", "Peak MB"],
        [
            [name, _ms(own.processor_seconds), *_score(own, trials[name]), _ms(own.latency), round(own.peak_mb)]
            for name, own in middles.items()
        ],
    )


def _link(effort: Effort) -> None:
    scene = two_channel_radio()
    waveform, settings = scene.waveform, scene.simulation
    print(f"\nThe link's receiver on one core: {waveform.fft_len} x {waveform.n_symbols}, {_pace(scene)}")
    framings = [
        Framing(modulation, settings.guard_carriers, settings.dc_carriers, fec=fec)
        for fec in (False, True)
        for modulation in MODULATIONS
    ]
    measure = partial(time_receivers, waveform, effort.n_frames)
    rounds = [_apart(measure, framings) for _ in range(effort.rounds)]
    _table(
        ["Modulation", "Real-time factor", "ms a frame", "Processor ms", "Mbit/s on the air", "Packets received"],
        [
            [
                framing.modulation + " with FEC" * framing.fec,
                *_speed(timing, scene),
                f"{8e-6 * framing.bytes_per_frame(waveform) / waveform.frame_time:.0f}",
                f"{timing.received}/{timing.sent}",
            ]
            for framing, timing in zip(framings, map(_middle, zip(*rounds, strict=True)), strict=True)
        ],
    )
    print(f"\nEach packet holds {PACKET_LEN} bytes.")


def _files(effort: Effort) -> None:
    scene = five_targets()
    _title("Five targets from a recording", scene)
    rows = []
    for method in METHODS:
        trial = Trial(scene, method, effort.n_frames, "file")
        timing = _middle(_apart(time_trial, trial) for _ in range(effort.rounds))
        rows.append([method, *_speed(timing, scene), *_score(timing, trial)])
    _table(["Method", "Real-time factor", "ms a frame", "Processor ms", "Targets found", "False"], rows)


def _streets(effort: Effort) -> None:
    trials = [Trial(street(count), "refined", max(2, effort.n_frames // 4)) for count in STREET_SCATTERERS]
    _title("A street, with refined", trials[0].scenario)
    rounds = [[_apart(time_trial, trial) for trial in trials] for _ in range(effort.rounds)]
    _table(
        ["Scatterers", "Real-time factor", "ms a frame", "Processor ms", "Detections", "Latency, ms", "Peak MB"],
        [
            [
                len(trial.scenario.targets),
                *_speed(timing, trial.scenario),
                round((timing.found + timing.false) / trial.n_frames),
                _ms(timing.latency),
                round(timing.peak_mb),
            ]
            for trial, timing in zip(trials, map(_middle, zip(*rounds, strict=True)), strict=True)
        ],
    )


def _stages(effort: Effort) -> None:
    scene = _lasting(five_targets(), effort.n_frames)
    _title("Each step of the five-target scene, on one core", scene)
    measured = [_apart(stages.seconds_per_stage, scene) for _ in range(effort.rounds)]
    seconds = {name: statistics.median(each[name] for each in measured) for name in measured[0]}
    _table(
        ["Step", "Processor ms", "Over the FFT's time"],
        [[name, _ms(own), _ratio(own / seconds[stages.ONE_FFT])] for name, own in seconds.items()],
    )


def _emulator(effort: Effort) -> None:
    scenes = {
        "Five targets": five_targets(),
        "Point targets in a street": street(EMULATED_SCATTERERS),
        "Traffic": traffic(),
        "Traffic, with impairments": replace(traffic(), impairments=Impairments.typical()),
    }
    print("\nThe frame source and the target channel")
    rows = []
    for name, scene in scenes.items():
        settings = replace(scene.simulation, n_frames=min(effort.n_frames, EMULATED_FRAMES))
        measured = [_apart(time_emulator, replace(scene, simulation=settings)) for _ in range(effort.rounds)]
        seconds, processor = map(statistics.median, zip(*measured, strict=True))
        in_plane = Echoes([*scene.objects, *scene.clutter], scene.ego, scene.waveform, 0).during(0)
        rows.append(
            [name, _size(scene), len(scene.targets) + len(in_plane.ranges), _ratio(1 / seconds), _ms(processor)]
        )
    _table(["Scene", "Frame", "Scatterers", "Frames a second", "Processor ms"], rows)


def _tracker(effort: Effort) -> None:
    print("\nThe tracker, with three detections for each car")
    rows = []
    for n_cars in TRACKED_CARS:
        seconds, n_tracks = sorted(_apart(time_tracker, n_cars) for _ in range(effort.rounds))[effort.rounds // 2]
        rows.append([n_cars, _ms(seconds), n_tracks])
    _table(["Cars", "Processor ms", "Tracks"], rows)


def _nr(effort: Effort) -> None:
    scenes, n_frames = nr_and_uniform(), max(1, effort.n_frames // 4) * effort.rounds
    _title("The varying prefixes of 5G NR", scenes[0])
    rows = []
    for method in METHODS:
        nr, uniform = _apart(time_in_turn, [Trial(scene, method, n_frames) for scene in scenes])
        rows.append([method, _ms(nr), _ms(uniform), _ratio(nr / uniform)])
    _table(["Method", "Processor ms with NR's prefixes", "With equal prefixes", "Ratio"], rows)


def _growth(effort: Effort) -> None:
    def measure(scene: Scenario, n_frames: int) -> list[Timing]:
        trials = (Trial(scene, method, n_frames) for method in METHODS)
        return [_middle(_apart(time_trial, trial) for _ in range(effort.rounds)) for trial in trials]

    print("\nGrowth of processor time and peak memory, over those of the five-target scene")
    usual, rows = measure(five_targets(), effort.n_frames), []
    for dimension in DIMENSIONS:
        pairs = zip(measure(grown(dimension, GROWTH), max(2, effort.n_frames // GROWTH)), usual, strict=True)
        ratios = [(a.processor_seconds / b.processor_seconds, a.peak_mb / b.peak_mb) for a, b in pairs]
        rows.append([dimension, *(_ratio(ratio) for both in ratios for ratio in both)])
    _table([f"{GROWTH} times the", *(f"{method}, {what}" for method in METHODS for what in ("time", "memory"))], rows)


SECTIONS = {
    "radio": _radio,
    "chains": _chains,
    "link": _link,
    "files": _files,
    "streets": _streets,
    "stages": _stages,
    "emulator": _emulator,
    "tracker": _tracker,
    "nr": _nr,
    "growth": _growth,
}


def _apart(measure: Callable[[Task], Result], task: Task) -> Result:
    """In a new process, so that nothing is left over from another measurement."""
    [result] = completed(measure, [task], None)
    return result


def _middle(timings: Iterable[Any]) -> Any:
    """Of dataclasses: the one that holds each field's median."""
    rounds = list(timings)
    return type(rounds[0])(*map(statistics.median_high, zip(*map(astuple, rounds), strict=True)))


def _lasting(scene: Scenario, n_frames: int) -> Scenario:
    return replace(scene, simulation=Simulation(n_frames=n_frames, move_targets=False))


def _speed(timing: Timing, scene: Scenario) -> tuple[str, str, str]:
    seconds = timing.seconds_per_frame
    return _ratio(seconds / scene.waveform.frame_time), _ms(seconds), _ms(timing.processor_seconds)


def _score(timing: Timing, trial: Trial) -> tuple[str, int]:
    return f"{timing.found}/{trial.n_frames * len(trial.scenario.targets)}", timing.false


def _ms(seconds: float) -> str:
    return f"{1e3 * seconds:.1f}"


def _ratio(value: float) -> str:
    return f"{value:.{2 if value < 2 else 1}f}"


def _size(scene: Scenario) -> str:
    return f"{scene.waveform.fft_len} x {scene.waveform.n_symbols} x {scene.array.n_rx}"


def _pace(scene: Scenario) -> str:
    return f"{scene.waveform.samp_rate / 1e6:g} MS/s; a frame lasts {1e3 * scene.waveform.frame_time:.2f} ms"


def _title(subject: str, scene: Scenario) -> None:
    print(f"\n{subject}: {_size(scene)}, {_pace(scene)}", flush=True)


def _table(heads: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    lines = [heads, *([*map(str, row)] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    print()
    for name, *cells in (lines[0], ["-" * width for width in widths], *lines[1:]):
        print("|", " | ".join([name.ljust(widths[0]), *map(str.rjust, cells, widths[1:])]), "|", flush=True)


def _processor() -> str:
    info = Path("/proc/cpuinfo")
    name = re.search(r"model name\s*: (.+)", info.read_text()) if info.exists() else None
    return name[1] if name else platform.machine()
