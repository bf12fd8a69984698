# SPDX-License-Identifier: GPL-3.0-or-later
"""Recordings as the source of a command's samples."""

import argparse
from dataclasses import replace

from ..hardware.alignment import Measure
from ..hardware.calibration import Calibration
from ..io import formats
from ..io.alignment import lags_around, strongest_delay
from ..io.frames import pair_frames
from ..io.recording import Recording
from ..io.stated import recorded_detector
from ..recorded import RadarRecording, open_recording, places_of
from ..scenario import Scenario
from .console import say

OPTIONS = ("config", "rx_format", "tx_format", "offset", "repeat_tx", "calibration", "remeasure", "verify")


def add_recording_options(parser: argparse.ArgumentParser, *, required: bool) -> None:
    group = parser.add_argument_group(
        "recordings", "SigMF, raw, .npy or .mat" + ("" if required else ", in place of a radio")
    )
    for side, channels in (("rx", "all antennas"), ("tx", "all transmitted streams")):
        meaning = f"{channels}, or a file for each"
        group.add_argument(f"--{side}", nargs="+", action="extend", required=required, metavar="FILE", help=meaning)
    for side in ("rx", "tx"):
        group.add_argument(
            f"--{side}-format",
            metavar="TYPE",
            help="of raw files: fc32, sc16, ...; sc16:4 for 4 interleaved channels, or sc16:4:sequential",
        )
    group.add_argument("--offset", type=int, default=0, metavar="N", help="TX starts so many samples into RX")
    group.add_argument("--repeat-tx", action="store_true", help="the radio sent the TX file again and again")
    group.add_argument("--verify", action="store_true", help="first compare the files with their SigMF checksums")


def recording_of(options: argparse.Namespace) -> RadarRecording:
    """The frames of --rx and --tx, ready to be searched."""
    recording = open_recording(options.rx, options.tx, **{name: getattr(options, name) for name in OPTIONS})
    scenario = recording.scenario
    frames, used = places_of(recording), vars(scenario.detector)
    taken = [f"{key}: {value}" for key, value in recorded_detector(frames.rx, frames.tx).items() if used[key] == value]
    if taken:
        say(f"searching as the recording states, with {', '.join(taken)}")
    scenario.detector.check(scenario.waveform, scenario.array)
    return recording


def open_recordings(options: argparse.Namespace) -> tuple[Recording, Recording]:
    """TX and RX, as they are stored."""
    return (
        formats.open_recording(options.tx, options.tx_format, "tx", verify=options.verify),
        formats.open_recording(options.rx, options.rx_format, "rx", verify=options.verify),
    )


def measured(
    tx: Recording, rx: Recording, scenario: Scenario, options: argparse.Namespace, measure: Measure
) -> Calibration:
    """Measure on the first whole frame, around the strongest echo."""
    waveform, lags = scenario.waveform, lags_around(scenario.waveform)
    delay = strongest_delay(tx, rx, waveform, options.offset, options.repeat_tx)
    frames = pair_frames(tx, rx, waveform, offset=options.offset + delay, repeat_tx=options.repeat_tx)
    window = rx.during(frames.trains[0].clock + options.offset + delay + lags.start, waveform.frame_len + len(lags) - 1)
    found = measure(frames.sent(next(iter(frames))), window)
    return replace(found, delay=found.delay + delay + lags.start)
