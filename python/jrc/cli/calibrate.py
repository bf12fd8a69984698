# SPDX-License-Identifier: GPL-3.0-or-later
"""`jrc calibrate`"""

import argparse
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from gnuradio import blocks, gr

from .._arrays import Complex, Real
from .._checks import require
from ..blocks.failure import run
from ..geometry import geometry_of
from ..hardware.alignment import Measure
from ..hardware.calibration import WIDEST_BAND, Calibration
from ..hardware.measurement import calibrate
from ..io.calibration_file import calibration_text
from ..io.frames import require_fit
from ..io.output import staged
from ..io.scenario_file import load_scenario
from ..io.stated import scenario_for
from ..scenario import Scenario
from ..simulation import connect_all
from .console import say
from .inputs import add_radio_options, connect_radio, ports_of, with_radio_options
from .recordings import add_recording_options, measured, open_recordings

MAX_MISFIT = 0.01  # of the power: about 6 degrees of phase on each pair


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--config", type=Path, required=True, help="YAML file")
    parser.add_argument(
        "--range",
        type=float,
        default=0.0,
        metavar="M",
        help="of the reflector (default: 0, for a cable or the leakage)",
    )
    parser.add_argument("--angle", type=float, metavar="DEGREES", help="the reflector's azimuth (default: 0)")
    parser.add_argument("--elevation", type=float, default=0.0, metavar="DEGREES", help="of the reflector (default: 0)")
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
    widest = 180 if geometry_of(scenario.array).has_depth else 90
    require(abs(options.angle or 0) <= widest, f"--angle must be from -{widest} to {widest} degrees", options.angle)
    require(abs(options.elevation) <= 90, "--elevation must be from -90 to 90 degrees", options.elevation)
    standard = {"range_m": options.range, "angle_deg": options.angle, "elevation_deg": options.elevation}
    measure = partial(calibrate, waveform=waveform, array=scenario.array, **standard)

    with staged(options.output, [options.config, *(path for each in recordings for path in each.files)]) as output:
        if recordings:
            require_fit(*recordings, waveform, scenario.array, scenario.radio.freq)
            found = measured(*recordings, scenario, options, measure)
        else:
            found = _measure_radio(scenario, measure)
        output.write_text(calibration_text(found))

    print(f"loop delay {found.delay:.3f} samples")
    has_streams = scenario.array.n_streams > 1
    _print_channels("RX channel" if has_streams else "channel", found.skews, found.gains, found.shapes)
    if has_streams:
        _print_channels("TX channel", found.tx_skews, found.tx_gains, found.tx_shapes)
    if found.misfit > MAX_MISFIT:
        say(
            f"warning: gains of the TX and RX channels explain only {100 * (1 - found.misfit):.0f} % of this path, as "
            "with leakage, so angles will be wrong; calibrate on one reflector, with --range and --angle"
        )
    if np.ptp(found.frequencies) > (1 + WIDEST_BAND) / 2:
        say(
            "warning: TX fills the band to its edges, where no filter can undo a delay, so ranges may be off by a "
            "hundredth of a cell; leave a tenth of the subcarriers empty on each side (guard_carriers)"
        )


def _print_channels(name: str, skews: Real, gains: Complex, shapes: Complex) -> None:
    for channel, (skew, gain, shape) in enumerate(zip(skews, gains / gains[0], shapes, strict=True)):
        print(
            f"{name} {channel}: {skew:+.3f} samples, {20 * np.log10(abs(gain)):+.2f} dB, "
            f"{np.angle(gain, deg=True):+6.1f} degrees, ripple {np.ptp(20 * np.log10(abs(shape))):.2f} dB"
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
