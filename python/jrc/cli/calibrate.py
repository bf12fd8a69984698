# SPDX-License-Identifier: GPL-3.0-or-later
"""`jrc calibrate`"""

import argparse
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from gnuradio import blocks, gr

from .._checks import require
from ..blocks.failure import run
from ..hardware.alignment import Measure
from ..hardware.calibration import Calibration
from ..hardware.measurement import calibrate
from ..io.calibration_file import calibration_text
from ..io.frames import require_fit
from ..io.output import staged
from ..io.scenario_file import load_scenario
from ..io.stated import scenario_for
from ..scenario import Scenario
from ..simulation import connect_all
from .inputs import add_radio_options, connect_radio, ports_of, with_radio_options
from .recordings import add_recording_options, measured, open_recordings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--config", type=Path, required=True, help="YAML file")
    parser.add_argument(
        "--range",
        type=float,
        default=0.0,
        metavar="M",
        help="of the reflector (default: 0, for a cable or the leakage)",
    )
    parser.add_argument("--angle", type=float, default=0.0, metavar="DEGREES", help="of the reflector (default: 0)")
    add_recording_options(parser, required=False)
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="JSON")
    add_radio_options(parser)


def main(options: argparse.Namespace) -> None:
    if bool(options.rx) != bool(options.tx):
        raise ValueError("--rx and --tx go together")
    recordings = open_recordings(options) if options.rx else ()
    stated = scenario_for(options.config, recordings[1], recordings[0]) if recordings else None
    scenario = with_radio_options(stated or load_scenario(options.config), options)
    waveform, reach = scenario.waveform, scenario.waveform.shortest_prefix * scenario.waveform.range_cell
    require(0 <= options.range <= reach, f"--range must be within the prefix, {reach:.4g} m", options.range)
    require(abs(options.angle) <= 90, "--angle must be from -90 to 90 degrees", options.angle)
    measure = partial(
        calibrate, waveform=waveform, array=scenario.array, range_m=options.range, angle_deg=options.angle
    )

    with staged(options.output, [options.config, *(path for each in recordings for path in each.files)]) as output:
        if recordings:
            require_fit(*recordings, waveform, scenario.array, scenario.radio.freq)
            found = measured(*recordings, scenario, options, measure)
        else:
            found = _measure_radio(scenario, measure)
        output.write_text(calibration_text(found))

    print(f"loop delay {found.delay:.3f} samples")
    for channel, (skew, gain, shape) in enumerate(
        zip(found.skews, found.gains / found.gains[0], found.shapes, strict=True)
    ):
        levels = 20 * np.log10(abs(shape))
        print(
            f"channel {channel}: {skew:+.3f} samples, {20 * np.log10(abs(gain)):+.2f} dB, "
            f"{np.angle(gain, deg=True):+6.1f} degrees, ripple {np.ptp(levels):.2f} dB"
        )


def _measure_radio(scenario: Scenario, measure: Measure) -> Calibration:
    flowgraph = gr.top_block()
    source = connect_radio(flowgraph, scenario, 0)
    source.aligner.measure_with(measure)
    connect_all(flowgraph, ports_of(source, scenario), blocks.null_sink(gr.sizeof_gr_complex))
    run(flowgraph)
    if source.aligner.calibration is None:
        raise ValueError("no whole frame came back to calibrate on")
    return replace(source.aligner.calibration, tuned_freq=scenario.radio.freq)
