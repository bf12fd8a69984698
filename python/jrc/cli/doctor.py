# SPDX-License-Identifier: GPL-3.0-or-later
"""`jrc doctor`"""

import argparse
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path

import numpy as np
from matplotlib.backend_bases import FigureCanvasBase

from gnuradio import blocks, gr

from .._checks import require, require_choice
from .._threads import one_blas_thread
from ..blocks.aligner import MAX_DELAY
from ..blocks.failure import run
from ..doctor.checks import FAIL, checks_of
from ..doctor.examination import Examination
from ..doctor.picture import draw_examination
from ..hardware.alignment import RawFrame
from ..hardware.calibration import Calibration
from ..io.alignment import lags_around, strongest_delay
from ..io.calibration_file import load_calibration
from ..io.frames import Frames, pair_frames, require_fit, run_around, window_at
from ..io.output import staged
from ..io.recording import Recording
from ..io.scenario_file import load_scenario
from ..io.stated import scenario_for
from ..scenario import Scenario
from ..simulation import connect_all
from .console import progress, say
from .inputs import add_radio_options, connect_radio, ports_of, with_radio_options
from .recordings import add_recording_options, open_recordings

LIVE_FRAMES, LIVE_BYTES = 32, 1 << 30


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--config", type=Path, help="YAML file; not needed for what gr-jrc recorded")
    parser.add_argument("--calibration", type=Path, metavar="JSON", help="what `jrc calibrate` wrote, to check it too")
    parser.add_argument(
        "--frames", type=int, metavar="N", help=f"to examine (default: {LIVE_FRAMES} from a radio, or all recorded)"
    )
    add_recording_options(parser, required=False)
    parser.add_argument("-o", "--output", type=Path, default="doctor.png", metavar="PNG", help="default: doctor.png")
    add_radio_options(parser)


def main(options: argparse.Namespace) -> int:
    """The exit status is 1 if a check fails."""
    require(options.frames is None or options.frames > 0, "--frames must be positive", options.frames)
    if bool(options.rx) != bool(options.tx):
        raise ValueError("--rx and --tx go together")
    file_format = options.output.suffix[1:].lower() or "png"
    require_choice("the picture's format", file_format, FigureCanvasBase.get_supported_filetypes())
    recordings = open_recordings(options) if options.rx else ()
    if recordings:
        scenario = scenario_for(options.config, recordings[1], recordings[0])
    else:
        scenario = load_scenario(options.config) if options.config else None
    if scenario is None:
        raise ValueError("give --config, or recordings that describe their waveform and array")
    scenario.detector.check(scenario.waveform, scenario.array)
    calibration = load_calibration(options.calibration) if options.calibration else None
    inputs = filter(None, [options.config, options.calibration, *(path for each in recordings for path in each.files)])

    with staged(options.output, inputs) as output, one_blas_thread():
        if recordings:
            found = _examine_recordings(*recordings, scenario, calibration, options)
        else:
            found = _examine_radio(with_radio_options(scenario, options), calibration, options.frames)
        checks = list(checks_of(found, live=not recordings))
        print(*checks, sep="\n")
        draw_examination(found, checks, output, file_format)
    say(f"drew {options.output}")
    return int(any(check.status == FAIL for check in checks))


def _examine_recordings(
    tx: Recording, rx: Recording, scenario: Scenario, calibration: Calibration | None, options: argparse.Namespace
) -> Examination:
    waveform, shift = scenario.waveform, options.offset
    require_fit(tx, rx, waveform, scenario.array, scenario.radio.freq)
    if calibration:
        calibration.check(waveform, scenario.array)
    with suppress(ValueError):  # that there is no echo is for the checks to say
        shift += strongest_delay(tx, rx, waveform, options.offset, options.repeat_tx)
    # Within the prefix, the strongest echo may be a target, and its delay would cost the last frame.
    shift = options.offset if 0 < shift - options.offset <= waveform.shortest_prefix else shift
    frames = pair_frames(tx, rx, waveform, offset=shift, repeat_tx=options.repeat_tx)
    for warning in [*tx.warnings, *rx.warnings]:
        say(f"warning: {warning}")
    full_scale = None if "f" in rx.datatype else 1.0
    found = Examination(scenario, calibration, lags_around(waveform), shift - options.offset, full_scale)
    with progress(min(len(frames), options.frames or len(frames)), "examining") as bar:
        for frame in islice(_raw_frames(frames, shift), options.frames):
            found.add(frame)
            bar.update()
    return found


def _raw_frames(frames: Frames, shift: int) -> Iterator[RawFrame]:
    for place in frames:
        time, tx = round(place.time_s * frames.waveform.samp_rate), np.atleast_2d(frames.sent(place))
        held = run_around(frames.rx, time + shift, 0)[0]
        yield RawFrame(place.number, time, tx, window_at(frames.rx, time + shift), held)


def _examine_radio(scenario: Scenario, calibration: Calibration | None, n_frames: int | None) -> Examination:
    """The frames are examined after the last has come, so that the work cannot cause a loss of samples."""
    waveform, array = scenario.waveform, scenario.array
    if calibration:
        calibration.check(waveform, array, scenario.radio.freq)
    room = max(2, LIVE_BYTES // (8 * (array.n_streams + array.n_rx) * (waveform.frame_len + MAX_DELAY)))
    require((n_frames or 0) <= room, f"--frames must be at most {room}, or use jrc live --record", n_frames)
    flowgraph, frames = gr.top_block(), list[RawFrame]()
    source = connect_radio(flowgraph, scenario, n_frames or min(room, LIVE_FRAMES))
    source.aligner._divert(frames.append)
    connect_all(flowgraph, ports_of(source, scenario), blocks.null_sink(gr.sizeof_gr_complex))
    run(flowgraph)
    if not frames:
        raise ValueError("no whole frame came back; lower samp_rate, or check the radio's link")
    found = Examination(scenario, calibration, range(MAX_DELAY + 1), 0, 1.0)
    for frame in frames:
        found.add(frame)
    return found
