# SPDX-License-Identifier: GPL-3.0-or-later
"""`jrc live`"""

import argparse
from contextlib import ExitStack
from pathlib import Path

from gnuradio import gr

from ..blocks.failure import run
from ..blocks.files import sigmf_sink
from ..blocks.radar import radar
from ..io.output import earlier_kept, require_not_input
from ..io.scenario_file import load_scenario
from ..io.sigmf_writer import written_paths
from ..io.table import DETECTIONS, TRACKS, growing_table
from ..simulation import connect_all
from .console import add_method_option, progress, say, say_moved, until_interrupted
from .inputs import add_calibration_options, add_radio_options, connect_radio, ports_of, with_radio_options
from .tally import Tally
from .track import TrackWriter, add_table_options, tables_of


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--config", type=Path, required=True, help="YAML file; examples/usrp/ has presets")
    add_method_option(parser)
    add_calibration_options(parser)
    parser.add_argument("--frames", type=int, default=0, metavar="N", help="to send (default: until Ctrl-C)")
    parser.add_argument("--record", type=Path, metavar="FOLDER", help="also write the aligned frames as SigMF")
    add_table_options(parser)
    add_radio_options(parser)


def main(options: argparse.Namespace) -> None:
    scenario = with_radio_options(load_scenario(options.config), options)
    waveform, array = scenario.waveform, scenario.array
    recorded = written_paths(options.record) if options.record else []
    tables = tables_of(options)
    for path in tables:
        if path.resolve() in map(Path.resolve, recorded):
            raise ValueError(f"{path}: the table and the recording need different names")
    outputs = [*tables, *recorded]
    for path in outputs:
        require_not_input(path, filter(None, [options.config, options.calibration]))
    flowgraph = gr.top_block()
    chain = radar(
        waveform, array, scenario.detector, method=options.method, live=True, on_report=lambda report: tally.add(report)
    )
    chain.set_log_level("off")
    ports = ports_of(
        connect_radio(flowgraph, scenario, options.frames, options.calibration, options.remeasure), scenario
    )
    connect_all(flowgraph, ports, chain)
    if not options.calibration:
        say(
            "warning: with no calibration, angles are wrong"
            + " and ranges include the loop delay" * (not options.remeasure)
        )

    interrupted = False  # without --frames, that is how a run ends
    with ExitStack() as stack:
        stack.enter_context(earlier_kept(outputs, say_moved, lambda: interrupted and options.frames > 0))
        table = stack.enter_context(growing_table(options.output, DETECTIONS))
        tracks = options.tracks and TrackWriter(stack.enter_context(growing_table(options.tracks, TRACKS)), options)
        if options.record:
            connect_all(flowgraph, ports, sigmf_sink(options.record, waveform, array, detector=scenario.detector))
        tally: Tally = Tally(table, stack.enter_context(progress(options.frames, "live")), tracks, live=True)
        interrupted = until_interrupted(lambda: run(flowgraph))
    tally.warn()
    summary = f"{tally}, {chain.frames_dropped() if interrupted else options.frames - tally.frames} dropped"
    if interrupted:
        raise KeyboardInterrupt(f"kept {summary}")
    say(summary)
