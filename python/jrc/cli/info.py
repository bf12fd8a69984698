# SPDX-License-Identifier: GPL-3.0-or-later
"""`jrc info`"""

import argparse
import math
from collections import Counter
from itertools import pairwise
from pathlib import Path

import numpy as np

from .. import _native
from .._arrays import Real
from ..io.calibration_file import load_calibration
from ..io.consistency import contradiction, require_metadata
from ..io.formats import open_recording
from ..io.prefixes import in_words
from ..io.recording import Recording
from ..io.scenario_file import load_scenario
from ..io.stated import scenario_for
from ..model import Waveform
from ..pattern import MULTIPLEXINGS, Pattern
from ..scenario import Scenario
from ..scenes.objects import kind_of
from ..scenes.truth import Truth
from ..sensing.frame import fault_of
from ..sensing.grating import USED_ABOVE, GratingLobes, cell_powers, grating_lobes
from ..simulation import reference_cells_by_stream
from ..timing import windows_of
from .console import counted, say
from .info_array import Lines, describe_angles, describe_array

PREFIXES = {12: "T", 9: "G", 6: "M", 3: "k", 0: "", -3: "m", -6: "u", -9: "n"}
# Up to so many subcarriers of Doppler shift.
ICI_VERDICTS = {
    0.01: "negligible",
    0.1: "mild: a strong echo hides weak ones from the 2-D FFT",
    math.inf: "severe: the 2-D FFT fails; use the method refined",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files", nargs="+", metavar="FILE", help="recordings, configurations (.yml) or calibrations (.json)"
    )
    parser.add_argument("--config", type=Path, help="YAML file, for a recording that does not describe its waveform")
    parser.add_argument("--format", metavar="TYPE", help="of raw files: fc32, sc16, ...; sc16:4 for 4 channels")
    parser.add_argument("--verify", action="store_true", help="compare recordings with their SigMF checksums")


def main(options: argparse.Namespace) -> None:
    for name in options.files:
        lines = "".join(f"  {label:<12} {text}\n" for label, text in _describe(name, options))
        print(f"{name}\n{lines}", end="")


def _describe(name: str, options: argparse.Namespace) -> Lines:
    suffix = Path(name).suffix.lower()
    if suffix in (".yml", ".yaml"):
        described = load_scenario(name)
        yield from _radar(described)
        yield from _pattern(described)
        yield from _scene(described)
    elif suffix == ".json":
        found = load_calibration(name)
        yield "calibration", f"{counted(len(found.gains), 'channel')}, loop delay {found.delay:.3f} samples"
        yield "belongs to", f"{_si(found.center_freq, 'Hz')}, {_si(found.samp_rate, 'S/s')}"
    else:
        recording = open_recording(name, options.format, verify=options.verify)
        scenario = scenario_for(options.config, recording)
        if scenario:
            require_metadata(recording, scenario.waveform, scenario.radio.freq)
        for warning in recording.warnings:
            say(f"warning: {warning}")
        yield from _recording(recording, scenario.waveform if scenario else None)
        yield from _radar(scenario) if scenario else [("waveform", "not stated; --config gives resolution and limits")]
        # Only the name tells RX from TX where both have as many channels.
        if (
            scenario
            and recording.n_channels == scenario.array.n_streams
            and not Path(name).name.lower().startswith("rx")
        ):
            yield from _recorded_grid(recording, scenario)


def _si(value: float, unit: str) -> str:
    power = next((power for power in PREFIXES if abs(value) >= 10.0**power), 0)
    return f"{value / 10.0**power:.6g} {PREFIXES[power]}{unit}"


def _recording(recording: Recording, waveform: Waveform | None) -> Lines:
    n_samples, runs = recording.n_samples, recording.runs
    yield "samples", f"{n_samples} of {recording.datatype} in {counted(recording.n_channels, 'channel')}"
    rate = recording.samp_rate
    yield "rate", f"{_si(rate, 'S/s')}, so {_si(n_samples / rate, 's')}" if rate else "not stated"
    frequencies = sorted(recording.frequencies, key=recording.frequencies.__getitem__)
    tunings = ", then ".join(_si(frequency, "Hz") for frequency in frequencies[:4]) + ", ..." * (len(frequencies) > 4)
    yield "frequency", tunings or "not stated"
    gaps = f"{len(runs) - 1}, of {counted(runs[-1].end - n_samples, 'sample')} in all" if len(runs) > 1 else "none"
    if waveform and (period := _period(recording, waveform)):
        gaps = f"pauses between the frames, which start every {_si(period / waveform.samp_rate, 's')}"
    yield "gaps", gaps + f" by count, and {len(recording.breaks)} by core:datetime" * bool(recording.breaks)
    if waveform:
        n_frames, left = divmod(n_samples, waveform.frame_len)
        yield "length", counted(n_frames, "frame") + f" and {counted(left, 'sample')}" * bool(left)


def _period(recording: Recording, waveform: Waveform) -> int | None:
    """In samples, if the recording is single frames at equal intervals with none missing."""
    runs = recording.runs
    steps = {later.clock - run.clock for run, later in pairwise(runs)}
    is_regular = all(run.length == waveform.frame_len and (run.number or 0) == n for n, run in enumerate(runs))
    return steps.pop() if is_regular and len(steps) == 1 else None


def _radar(scenario: Scenario) -> Lines:
    waveform, array, detector = scenario.waveform, scenario.array, scenario.detector
    spacing = _si(waveform.samp_rate / waveform.fft_len, "Hz")
    yield "waveform", f"{_si(waveform.center_freq, 'Hz')}, {_si(waveform.samp_rate, 'S/s')}"
    prefixes = "a prefix" if isinstance(waveform.cp_len, int) else "repeating prefixes"
    yield "symbol", f"{waveform.fft_len} subcarriers {spacing} apart, and {prefixes} of {in_words(waveform.cp_len)}"
    yield (
        "frame",
        f"{counted(waveform.n_symbols, 'symbol')}, {waveform.frame_len} samples, {_si(waveform.frame_time, 's')}",
    )
    yield from describe_array(array)

    reach = waveform.shortest_prefix * waveform.range_cell
    searched = f"searched from {detector.min_range:g} to {detector.max_range or reach:.5g} m"
    yield "range", f"resolution {waveform.range_cell:.4g} m; the prefix reaches {reach:.5g} m; {searched}"
    folds = f"the 2-D FFT folds at +-{waveform.velocity_fold / 2:.4g} m/s"
    searched = "searched from {:g} to {:g} m/s".format(*detector.velocities)
    yield "velocity", f"resolution {waveform.velocity_cell:.4g} m/s; {folds}; {searched}"
    yield from describe_angles(array)

    shift = detector.top_speed / waveform.subcarrier_velocity
    leaked = 1 - np.sinc(shift) ** 2
    verdict = next(words for limit, words in ICI_VERDICTS.items() if shift <= limit)
    yield (
        "ICI",
        f"{detector.top_speed:g} m/s shifts an echo by {shift:.3g} subcarriers, and {100 * leaked:.3g} % leaks out",
    )
    yield "", verdict
    try:
        detector.check(waveform, array)
    except ValueError as error:
        yield "unusable", str(error)


def _pattern(scenario: Scenario) -> Lines:
    multiplexing, is_shared = scenario.simulation.multiplexing, scenario.array.n_streams > 1
    if is_shared:
        yield "streams", f"{multiplexing}: {MULTIPLEXINGS[multiplexing]}"
    if is_shared or scenario.pattern != Pattern():
        filled = reference_cells_by_stream(scenario)[0]
        cells = filled / filled.mean()
        yield from _grid(cells.mean(axis=1), grating_lobes(cells.mean(axis=1), cells, scenario.waveform), scenario)


def _recorded_grid(tx: Recording, scenario: Scenario) -> Lines:
    """Of the first frame."""
    waveform = scenario.waveform
    if tx.n_samples < waveform.frame_len:
        return
    windows = windows_of(tx.during(0, waveform.frame_len)[0], waveform)
    if reason := fault_of(_native.energy(windows), windows.size) or contradiction(tx, waveform):
        yield "grid", f"none found: {reason}"
        return
    reference = _native.Reference(windows, 0)
    lobes = grating_lobes(reference.symbol_power, cell_powers(windows, reference), waveform)
    yield from _grid(reference.symbol_power, lobes, scenario)


def _grid(symbol_power: Real, lobes: GratingLobes, scenario: Scenario) -> Lines:
    """The first stream's nearest grating lobes in range alone, in velocity alone, and in both."""
    waveform, detector = scenario.waveform, scenario.detector
    delays, dopplers = abs(lobes.delay), abs(lobes.doppler)
    delay = delays[(delays > 0) & (dopplers < 1)].min(initial=waveform.fft_len)
    doppler = dopplers[delays == 0].min(initial=waveform.n_symbols)
    n_sent = np.count_nonzero(symbol_power > USED_ABOVE * symbol_power.mean())
    sender = "the reference" if scenario.array.n_streams == 1 else "the first stream"
    is_exceeded = delay < detector.max_delay(waveform) - detector.min_range / waveform.range_cell
    yield "grid", f"{sender} fills {n_sent} of {counted(waveform.n_symbols, 'symbol')}"
    yield (
        "",
        f"unambiguous range {delay * waveform.range_cell:.5g} m" + ", which the search exceeds" * bool(is_exceeded),
    )
    yield "", f"unambiguous velocity +-{doppler / 2 * waveform.velocity_cell:.4g} m/s, without the help of ICI"
    if len(both := np.flatnonzero((delays > 0) & (delays < delay - 1) & (dopplers < doppler - 1))):
        nearest = both[np.lexsort((delays[both], dopplers[both].round()))[0]]
        apart = (
            f"{delays[nearest] * waveform.range_cell:.5g} m and {dopplers[nearest] * waveform.velocity_cell:.4g} m/s"
        )
        yield "", f"echoes that differ by both {apart} also look alike"


def _scene(scenario: Scenario) -> Lines:
    if not scenario.scene:
        return
    kinds = Counter(map(kind_of, scenario.scene))
    yield "scene", ", ".join(f"{count} x {kind}" for kind, count in kinds.items())
    size = scenario.n_frames * scenario.waveform.frame_len * (scenario.array.n_rx + scenario.array.n_streams) * 8
    frames = f"{counted(scenario.n_frames, 'frame')}, one every {_si(scenario.frame_period, 's')}"
    yield "simulation", f"{frames}; the recordings take {_si(float(f'{size:.3g}'), 'B')}"
    for warning in Truth(scenario).warnings():
        say(f"warning: {warning}")
