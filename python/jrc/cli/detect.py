# SPDX-License-Identifier: GPL-3.0-or-later
"""Find the targets in SigMF recordings of TX and RX, and write them as CSV."""

import argparse
import sys
from contextlib import ExitStack
from pathlib import Path

from gnuradio import gr

from ..blocks.radar import radar
from ..io.output import staged
from ..io.recording import Recording
from ..io.scenario_file import load_scenario
from ..simulation import connect_all
from .console import add_method_option, counted, progress, run_until_interrupted, say
from .inputs import add_calibration_options, connect_aligner, player_of, ports_of
from .tally import Tally

NAME = "detect"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--config", type=Path, help="YAML file; not needed for what `jrc simulate` wrote")
    parser.add_argument("--rx", type=Path, required=True, help="the receive antennas, interleaved")
    parser.add_argument("--tx", type=Path, required=True, help="the transmitted signal")
    add_method_option(parser)
    add_calibration_options(parser)
    parser.add_argument("-o", "--output", type=Path, metavar="CSV", help="default: standard output")


def main(options: argparse.Namespace) -> None:
    tx, rx = Recording(options.tx), Recording(options.rx)
    scenario = load_scenario(options.config) if options.config else rx.scenario()
    if scenario is None:
        raise ValueError(f"{rx.meta_path} does not describe its waveform and array; give --config")
    flowgraph = gr.top_block()
    chain = radar(
        scenario.waveform,
        scenario.array,
        scenario.detector,
        method=options.method,
        on_report=lambda report: tally.add(report),
    )
    chain.set_log_level("off")  # GNU Radio logs to standard output, where the table may go
    if options.calibration or options.remeasure:
        source, n_frames = connect_aligner(flowgraph, tx, rx, scenario, options.calibration, options.remeasure)
    else:
        source, n_frames = player_of(tx, rx, scenario)
    connect_all(flowgraph, ports_of(source, scenario), chain)

    with ExitStack() as stack:
        file = sys.stdout
        if options.output and str(options.output) != "-":
            inputs = [tx.meta_path, tx.data_path, rx.meta_path, rx.data_path, options.config, options.calibration]
            file = stack.enter_context(
                stack.enter_context(staged(options.output, filter(None, inputs))).open("w", newline="")
            )
        tally: Tally = Tally(file, stack.enter_context(progress(n_frames, "detecting")))
        interrupted = run_until_interrupted(flowgraph)
        if tally.frames == 0:
            raise (
                KeyboardInterrupt
                if interrupted
                else ValueError(f"{rx.data_path}: ends before the first frame's echo does")
            )

    tally.warn()
    if interrupted:
        raise KeyboardInterrupt(f"kept {tally} of {n_frames}")
    if tally.frames < n_frames:
        say(f"warning: {rx.data_path}: ends before the echoes of the last {counted(n_frames - tally.frames, 'frame')}")
    say(str(tally))
