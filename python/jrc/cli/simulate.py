# SPDX-License-Identifier: GPL-3.0-or-later
"""`jrc simulate`"""

import argparse
from dataclasses import replace
from pathlib import Path

from gnuradio import gr

from .._arrays import Complex
from .._checks import require
from ..blocks.failure import run
from ..blocks.streams import ChunkSink
from ..io.output import Outputs, require_space, staged
from ..io.scenario_file import load_scenario
from ..io.sigmf_writer import write_pair, written_paths
from ..io.text import MAX_META_BYTES
from ..scenes.truth import Truth
from ..simulation import connect_all, connect_scene
from .console import counted, progress, say, say_moved, until_interrupted

TRUTH = "truth.csv"
MAX_CAPTURES = MAX_META_BYTES // 220  # each frame after a pause is one, and the metadata must stay readable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scenario", type=Path, help="YAML file with waveform, array and targets")
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        default=Path(),
        metavar="FOLDER",
        help="for tx.sigmf-*, rx.sigmf-* and truth.csv (default: .)",
    )
    parser.add_argument("--frames", type=int, metavar="N", help="in place of simulation.n_frames or duration")
    parser.add_argument("--seed", type=int, help="in place of simulation.seed")


def main(options: argparse.Namespace) -> None:
    scenario = load_scenario(options.scenario)
    if options.frames is not None:
        scenario = replace(scenario, simulation=replace(scenario.simulation, n_frames=options.frames, duration=None))
    if options.seed is not None:
        scenario = replace(scenario, simulation=replace(scenario.simulation, seed=options.seed))
    waveform, array, n_frames = scenario.waveform, scenario.array, scenario.n_frames
    period, truth = round(scenario.frame_period * waveform.samp_rate), Truth(scenario)
    rule = f"with a period, a recording holds at most {MAX_CAPTURES} frames"
    require(period == waveform.frame_len or n_frames <= MAX_CAPTURES, rule, n_frames)
    flowgraph = gr.top_block()
    ports = connect_scene(flowgraph, scenario)
    options.output.mkdir(parents=True, exist_ok=True)
    require_space(options.output, n_frames * waveform.frame_len * len(ports) * gr.sizeof_gr_complex)
    for warning in truth.warnings():
        say(f"warning: {warning}")

    def write(streams: list[Complex]) -> None:
        writer.write(streams)
        bar.update(writer.n_frames - bar.n)

    with Outputs() as stack:
        inputs = [options.scenario, *(Path(table.file) for table in scenario.paths)]
        truth_path = stack.enter_context(staged(options.output / TRUTH, inputs))
        writer = stack.enter_context(write_pair(options.output, waveform, array, inputs, detector=scenario.detector))
        bar = stack.enter_context(progress(n_frames, "simulating"))
        connect_all(flowgraph, ports, stack.enter_context(ChunkSink(len(ports), write)))
        interrupted = until_interrupted(lambda: run(flowgraph))
        if interrupted:
            if writer.n_frames == 0:
                raise KeyboardInterrupt
            stack.spare_earlier([*written_paths(options.output), options.output / TRUTH], say_moved)
        for frame in range(writer.n_frames):
            writer.mark(frame * waveform.frame_len, frame * period, frame)
        with truth_path.open("w", newline="", encoding="utf-8") as file:
            truth.write(file, writer.n_frames)
    summary = f"wrote {counted(writer.n_frames, 'frame')}"
    if interrupted:
        raise KeyboardInterrupt(f"{summary} of {n_frames}")
    say(f"{summary} to {options.output / 'tx.sigmf-meta'} and rx.sigmf-meta, with {TRUTH}")
