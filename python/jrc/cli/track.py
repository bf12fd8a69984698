# SPDX-License-Identifier: GPL-3.0-or-later
"""`jrc track`, and the option --tracks of other commands."""

import argparse
from collections.abc import Sequence
from pathlib import Path

from .._threads import one_blas_thread
from ..io.output import require_not_input
from ..io.table import FORMATS_HELP, TRACKS, Table, format_of, is_file_name, whole_table
from ..io.table_reader import load_reports
from ..model import Report
from ..tracking import Tracker
from .console import counted, progress, say


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("detections", type=Path, metavar="DETECTIONS", help="a table, or - for standard input")
    add_output_option(parser)
    add_tracker_options(parser)
    parser.add_argument(
        "--folded", action="store_true", help="any velocity may be aliased, as those of --method fft are"
    )


def add_output_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-o", "--output", type=Path, metavar="TABLE", help=f"{FORMATS_HELP} (default: standard output)")


def add_table_options(parser: argparse.ArgumentParser) -> None:
    """For a command that detects."""
    add_output_option(parser)
    group = parser.add_argument_group("tracking")
    group.add_argument("--tracks", type=Path, metavar="TABLE", help="also follow the objects, and write their tracks")
    add_tracker_options(group)


def add_tracker_options(parser: "argparse._ActionsContainer") -> None:
    parser.add_argument(
        "--coast", type=float, default=2.0, metavar="S", help="how long an unseen object keeps its number (default: 2)"
    )
    parser.add_argument("--static", action="store_true", help="also track what has never moved")
    parser.add_argument(
        "--radar-speed", type=float, default=0.0, metavar="MPS", help="of a radar that moves along its broadside"
    )


def tables_of(options: argparse.Namespace, inputs: Sequence[Path] = ()) -> list[Path]:
    """The files that -o and --tracks name."""
    paths = [path for path in (options.output, options.tracks) if is_file_name(path)]
    for path in paths:
        require_not_input(path, inputs)
        format_of(path)
    if options.tracks and (not paths or len({path.resolve() for path in paths}) < len(paths)):
        raise ValueError(f"{options.tracks}: the detections and the tracks need different files")
    return paths


def tracker_of(options: argparse.Namespace) -> Tracker:
    folded = options.method == "fft" if "method" in options else options.folded
    return Tracker(coast=options.coast, static=options.static, radar_speed=options.radar_speed, folded=folded)


class TrackWriter:
    def __init__(self, table: Table, options: argparse.Namespace) -> None:
        self._tracker = tracker_of(options)
        self._table, self._static = table, options.static
        self._any_detection = self._any_angle = False

    def add(self, report: Report) -> None:
        self._any_detection |= bool(report.detections)
        self._any_angle = self._any_angle or any(found.angle_deg is not None for found in report.detections)
        for frame in self._tracker.add(report):
            self._table.write(frame.plain_values())

    def warn(self) -> None:
        if self._any_detection and not self._any_angle:
            say("warning: no detection has an angle_deg, so the tracks have no azimuth and are put at x = 0")
        if self._any_detection and not self._tracker.n_tracks:
            say(
                "a track needs three frames or more"
                + ", and without --static an object that moves" * (not self._static)
            )

    def __str__(self) -> str:
        return counted(self._tracker.n_tracks, "track")


@one_blas_thread()
def main(options: argparse.Namespace) -> None:
    n_frames = 0
    with whole_table(options.output, TRACKS, [options.detections]) as table, progress(0, "tracking") as bar:
        tracks = TrackWriter(table, options)
        for report in load_reports(options.detections):
            tracks.add(report)
            n_frames += 1
            bar.update()
    tracks.warn()
    say(f"{tracks} in {counted(n_frames, 'frame')}")
