# SPDX-License-Identifier: GPL-3.0-or-later
"""Find the targets in SigMF recordings of TX and RX, and write them as CSV."""

import argparse
import sys
from collections import Counter
from contextlib import ExitStack
from pathlib import Path

from gnuradio import gr

from ..blocks.radar import radar
from ..blocks.streams import ChunkSource
from ..io.output import staged
from ..io.recording import Recording, read_together, whole_frames
from ..io.scenario_file import load_scenario
from ..io.table import DetectionTable
from ..model import Report
from ..simulation import connect_all
from .console import add_method_option, counted, progress, run_until_interrupted, say

NAME = "detect"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--config", type=Path, help="YAML file; not needed for what `jrc simulate` wrote")
    parser.add_argument("--rx", type=Path, required=True, help="the receive antennas, interleaved")
    parser.add_argument("--tx", type=Path, required=True, help="the transmitted signal")
    add_method_option(parser)
    parser.add_argument("-o", "--output", type=Path, metavar="CSV", help="default: standard output")


def main(options: argparse.Namespace) -> None:
    tx, rx = Recording(options.tx), Recording(options.rx)
    scenario = load_scenario(options.config) if options.config else rx.scenario()
    if scenario is None:
        raise ValueError(f"{rx.meta_path} does not describe its waveform and array; give --config")
    n_frames = whole_frames(tx, rx, scenario.waveform, scenario.array)
    for recording in (tx, rx):
        if unused := recording.n_samples - n_frames * scenario.waveform.frame_len:
            say(f"warning: {recording.data_path}: {counted(unused, 'sample')} past the last frame that both files hold")
    totals: Counter[str] = Counter()
    faults: Counter[str] = Counter()

    def write(report: Report) -> None:
        table.write(report)
        totals.update(frames=1, detections=len(report.detections), capped=report.capped)
        faults.update([report.fault] if report.fault else [])
        bar.update()

    flowgraph = gr.top_block()
    chain = radar(scenario.waveform, scenario.array, scenario.detector, method=options.method, on_report=write)
    chain.set_log_level("off")  # GNU Radio logs to standard output, where the table may go
    n_streams, chunks = 1 + rx.n_channels, read_together(tx, rx, n_frames * scenario.waveform.frame_len)
    with ExitStack() as stack:
        file = sys.stdout
        if options.output and str(options.output) != "-":
            inputs = [tx.meta_path, tx.data_path, rx.meta_path, rx.data_path, *filter(None, [options.config])]
            file = stack.enter_context(stack.enter_context(staged(options.output, inputs)).open("w", newline=""))
        table = DetectionTable(file)
        bar = stack.enter_context(progress(n_frames, "detecting"))
        source = stack.enter_context(ChunkSource(n_streams, chunks))
        connect_all(flowgraph, [(source, n) for n in range(n_streams)], chain)
        interrupted = run_until_interrupted(flowgraph)
        if interrupted and totals["frames"] == 0:
            raise KeyboardInterrupt

    for fault, count in faults.items():
        say(f"warning: {counted(count, 'frame')} not searched: {fault}")
    if totals["capped"]:
        say(f"warning: {counted(totals['capped'], 'frame')} reached the limit of work; see detector.max_targets")
    summary = f"{counted(totals['detections'], 'detection')} in {counted(totals['frames'], 'frame')}"
    if interrupted:
        raise KeyboardInterrupt(f"kept {summary} of {n_frames}")
    say(summary)
