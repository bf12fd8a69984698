# SPDX-License-Identifier: GPL-3.0-or-later
"""`jrc detect`"""

import argparse
from pathlib import Path

from ..cluster import ClusterError
from ..detector import check_method
from ..io.output import Outputs
from ..io.table import DETECTIONS, TRACKS, whole_table
from ..model import Report
from ..recorded import RadarRecording, detect_each, places_of
from .channel import add_channel_options, channel_of
from .console import add_method_option, add_scheduler_option, progress, say, say_moved, until_interrupted
from .inputs import add_calibration_options
from .recordings import add_recording_options, recording_of
from .spread import detect_on_cluster
from .tally import Tally
from .track import TrackWriter, add_table_options, tables_of


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--config", type=Path, help="YAML file; not needed for what gr-jrc recorded")
    add_recording_options(parser, required=False)
    add_channel_options(parser)
    add_method_option(parser)
    add_calibration_options(parser)
    add_scheduler_option(parser)
    add_table_options(parser)


def _open(options: argparse.Namespace) -> RadarRecording:
    if (estimates := channel_of(options)) is not None:
        for warning in places_of(estimates).warnings:
            say(f"warning: {warning}")
        return estimates
    if not (options.rx and options.tx):
        raise ValueError("give both --rx and --tx, or --channel")
    return recording_of(options)


def main(options: argparse.Namespace) -> None:
    recording = _open(options)
    scenario, frames, found_any = recording.scenario, places_of(recording), False
    check_method(options.method, scenario.array)
    inputs = list(filter(None, [*frames.tx.files, *frames.rx.files, options.config, options.calibration]))
    outputs, cluster_error = tables_of(options, inputs), None

    def on_report(report: Report) -> None:
        nonlocal found_any
        found_any |= bool(report.detections or report.fault or report.warning)
        tally.add(report)

    with Outputs() as stack:
        table = stack.enter_context(whole_table(options.output, DETECTIONS, inputs))
        tracks = options.tracks and TrackWriter(
            stack.enter_context(whole_table(options.tracks, TRACKS, inputs)), options
        )
        tally = Tally(table, stack.enter_context(progress(frames.last_number + 1, "detecting")), tracks)
        if options.scheduler:
            try:
                interrupted = until_interrupted(lambda: detect_on_cluster(frames, scenario, options, on_report))
            except ClusterError as error:
                interrupted, cluster_error = True, error
        else:
            interrupted = until_interrupted(lambda: detect_each(recording, options.method, on_report))
        if interrupted:
            if tally.frames == 0:
                raise cluster_error or KeyboardInterrupt
            stack.spare_earlier(outputs, say_moved)

    tally.warn()
    if cluster_error:
        raise ClusterError(f"{cluster_error}; kept {tally} of {len(frames)}")
    if interrupted:
        raise KeyboardInterrupt(f"kept {tally} of {len(frames)}")
    say(str(tally))
    if not (found_any or options.offset or options.remeasure or frames.rx.settings or options.channel):
        say("if RX and TX do not start together, give --offset or --remeasure")
