# SPDX-License-Identifier: GPL-3.0-or-later
"""`jrc demo`"""

import argparse
import math
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from gnuradio import gr

from .. import _native
from .._checks import require
from ..blocks.failure import run
from ..blocks.stage import FrameStage
from ..blocks.steps import apes, cfar_sink, fft_sink, music, refiner
from ..detector import Detector, check_method
from ..evaluation.scoring import match
from ..evaluation.statistics import integration_gain_of
from ..geometry import geometry_of
from ..io.output import staged
from ..io.scenario_file import load_scenario
from ..model import Detection, Report, Target, direction_of
from ..scenario import Scenario, five_targets
from ..sensing import Frame
from ..simulation import connect_all, connect_scene
from .console import add_method_option, say
from .target_table import SNR_MEANING, TargetTable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o", "--output", type=Path, default=Path("jrc-demo.png"), metavar="PNG", help="default: %(default)s"
    )
    add_method_option(parser, ("refined", "apes"))
    parser.add_argument(
        "--config", type=Path, metavar="YAML", help="a scene of point targets (default: the paper's five)"
    )
    parser.add_argument("--seed", type=int, help="of the data, the noise and the targets' phases")


class _Collector(FrameStage):
    def __init__(self) -> None:
        super().__init__("collector")
        self.results: dict[str, Any] = {}

    def process(self, frame: Frame, results: dict[str, Any]) -> dict[str, Any]:
        self.results = results
        return {}


def main(options: argparse.Namespace) -> None:
    from ..evaluation.figures import draw_scene  # Matplotlib is slow to load

    scenario = _scenario_of(options)
    with staged(options.output, [options.config] if options.config else []) as picture:
        results, report, baseline = _run_flowgraph(scenario, options.method)
        for doubt in dict.fromkeys(filter(None, (report.fault, report.warning, baseline.warning))):
            say(f"warning: {doubt}")
        _print_comparison(scenario, report.detections, baseline.detections)
        angles, beams = results["angles"], results.get("beams", ())
        draw_scene(scenario, angles, beams, report.detections, baseline.detections, picture)
    print(f"Picture: {options.output}")


def _scenario_of(options: argparse.Namespace) -> Scenario:
    """One frame of it."""
    smooth_spectra = Detector(cfo_step=0.125)
    scenario = load_scenario(options.config) if options.config else replace(five_targets(), detector=smooth_spectra)
    rule = "the demo needs targets with a range, and no objects, clutter or paths; for those use jrc simulate and plot"
    require(scenario.targets and scenario.scene == scenario.targets, rule, str(options.config))
    scenario.detector.check(scenario.waveform, scenario.array)
    check_method(options.method, scenario.array)
    seed = scenario.simulation.seed if options.seed is None else options.seed
    return replace(scenario, simulation=replace(scenario.simulation, n_frames=1, duration=None, seed=seed))


def _run_flowgraph(scenario: Scenario, method: str) -> tuple[dict[str, Any], Report, Report]:
    """What each step found, the report of the last one, and that of the 2-D FFT."""
    flowgraph, detector = gr.top_block(), scenario.detector
    capture = _native.frame_capture(scenario.waveform, scenario.array)
    connect_all(flowgraph, connect_scene(flowgraph, scenario), capture)
    reports: list[Report] = []
    angles, collector = music(detector), _Collector()
    steps: list[FrameStage] = [angles]
    if scenario.array.n_streams == 1:  # as the paper's steps need
        steps += [apes(detector), cfar_sink(detector, on_report=reports.append)]
    if method == "refined":
        steps.append(refiner(detector, on_report=reports.append))
    for sender, receiver in pairwise([capture, *steps, collector]):
        flowgraph.msg_connect(sender, "frames", receiver, "frames")
    baseline: list[Report] = []
    flowgraph.msg_connect(angles, "frames", fft_sink(detector, on_report=baseline.append), "frames")
    run(flowgraph)
    return collector.results, reports[-1], baseline[0]


def _print_comparison(scenario: Scenario, detections: tuple[Detection, ...], baseline: tuple[Detection, ...]) -> None:
    targets, waveform, array, table = scenario.targets, scenario.waveform, scenario.array, TargetTable(scenario.array)
    ours = match(targets, detections, waveform, array=array)
    folded = match(targets, baseline, waveform, array=array, folded=True)
    lines = [["truth", "gr-jrc", "2-D FFT"], [table.heading] * 3]
    for row in zip((_ideal_detection(scenario, target) for target in targets), ours, folded, strict=True):
        lines.append([table.row(found) if found else "missed" for found in row])
    for cells in lines:
        print(" | ".join(cell.center(len(table.heading)) for cell in cells).rstrip())
    print()
    for name, matches, reported in (("gr-jrc", ours, detections), ("2-D FFT", folded, baseline)):
        hits = len(matches) - matches.count(None)
        print(f"{name}: {hits} of {len(targets)} targets, {len(reported) - hits} false")
    print(f"The 2-D FFT folds every velocity into +-{waveform.velocity_fold / 2:.1f} m/s.")
    print(SNR_MEANING)
    geometry, true = geometry_of(array), np.transpose([(target.angle, target.elevation) for target in targets])
    if not np.allclose(direction_of(*geometry.as_reported(*true)), direction_of(*true), atol=1e-3):
        print("The array takes some of these directions for others.", *geometry.ambiguities(), sep="\n")


def _ideal_detection(scenario: Scenario, target: Target) -> Detection:
    """A target that is given by its cross-section has no SNR here."""
    snr_db = math.nan if target.snr_db is None else target.snr_db + integration_gain_of(scenario, target)
    return Detection(target.range, target.velocity, target.angle, snr_db, 0, 0, elevation_deg=target.elevation)
