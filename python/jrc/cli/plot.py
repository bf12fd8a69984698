# SPDX-License-Identifier: GPL-3.0-or-later
"""`jrc plot`"""

import argparse
import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

import matplotlib
import numpy as np

from .._checks import require
from .._threads import one_blas_thread
from ..detector import Detector
from ..io.output import staged
from ..io.scenario_file import load_scenario
from ..io.table_reader import load_reports, load_tracks
from ..model import Report
from ..plots.sheet import FIGURES, STYLE, Sheet, Tables, array_sheet
from ..plots.truth import TruthRow, load_truth
from ..recorded import RadarRecording, detect_each, index_at, names_in, places_of, searched_with
from ..scenario import Scenario
from ..tracking import Track
from .channel import add_channel_options, channel_of
from .console import add_method_option, counted, progress, say
from .inputs import add_calibration_options
from .recordings import add_recording_options, recording_of
from .track import add_tracker_options, tracker_of

FORMATS = (".png", ".svg", ".pdf", ".gif")
TABLES = {"detections": (".csv", ".jsonl", ".mat"), "tracks": (".csv", ".jsonl", ".mat"), "truth": (".csv",)}
MOST_FRAMES = 300  # that are drawn; of more, every second, third and so on is taken
STALE_AFTER_S = 1  # a table that is so much older than the samples belongs to an earlier run
Row = TypeVar("Row", Report, Track, TruthRow)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, nargs="?", metavar="FOLDER", help="from `jrc simulate` or `jrc live`")
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="FILE", help=", ".join(FORMATS))
    parser.add_argument("--config", type=Path, help="YAML file; not needed for what gr-jrc recorded")
    group = parser.add_argument_group("what is drawn")
    group.add_argument(
        "--figures",
        nargs="+",
        choices=FIGURES,
        help="default: all, with array only where its positions are listed; array alone needs only --config",
    )
    group.add_argument(
        "--frame", type=int, metavar="N", help="of the map and the view from above (default: the middle)"
    )
    group.add_argument("--track", type=int, metavar="N", help="of the spectrogram (default: a near one that lasts)")
    group.add_argument("--start", type=float, default=0, metavar="S", help="leave out earlier frames")
    group.add_argument("--stop", type=float, default=math.inf, metavar="S", help="leave out frames from then on")
    group = parser.add_argument_group("tables", "by default those of these names in FOLDER; else it detects and tracks")
    for name in TABLES:
        group.add_argument(f"--{name}", type=Path, metavar="TABLE")
    add_method_option(parser)
    add_tracker_options(group)
    add_recording_options(parser, required=False)
    add_calibration_options(parser)
    add_channel_options(parser)


@one_blas_thread()
def main(options: argparse.Namespace) -> None:
    suffix = options.output.suffix.lower()
    require(suffix in FORMATS, f"the picture's name must end in {', '.join(FORMATS)}", str(options.output))
    if suffix == ".gif" and options.frame is not None:
        raise ValueError("an animation has no --frame; give --start and --stop")
    if set(options.figures or ()) == {"array"}:
        _draw_array(options, suffix)
        return
    recording, files = _open(options)
    paths = {name: getattr(options, name) or _found(options.folder, name, files) for name in TABLES}
    inputs = filter(None, [*files, *paths.values(), options.config, options.calibration])
    with staged(options.output, inputs) as output, matplotlib.rc_context(STYLE):
        recording = _span(recording, options.start, options.stop)
        step = math.ceil(len(recording) / MOST_FRAMES)
        index, first = divmod(0 if suffix == ".gif" else _moment(recording, options.frame), step)
        frames = places_of(recording[first::step])
        tables = _tables(recording, {place.number: place.time_s for place in frames}, paths, options)
        drawn = searched_with(recording[first::step], _view(recording.scenario, tables.reports))

        array = recording.scenario.array
        usual = FIGURES[: 4 if len(frames) > 1 else 2] + ("array",) * bool(array.positions or array.tx_positions)
        figures = [name for name in FIGURES if name in (options.figures or usual)]
        sheet = Sheet(drawn, tables, figures, unfold=options.method != "fft")
        with progress(len(frames), "spectrogram") as bar:
            sheet.draw_history(options.track, bar.update)
        if suffix == ".gif":
            with output.open("wb") as file, progress(len(frames), "animating") as bar:
                sheet.animate(file, bar.update)
        else:
            sheet.draw_moment(index)
            sheet.figure.savefig(output, format=suffix[1:], dpi=150)
    say(f"drew {f'{len(frames)} of ' * (step > 1)}{counted(len(recording), 'frame')} in {options.output}")


def _draw_array(options: argparse.Namespace, suffix: str) -> None:
    require(suffix != ".gif", "the array alone does not move; name a .png, .svg or .pdf", str(options.output))
    if options.config and not (options.folder or options.rx or options.channel):
        scenario = load_scenario(options.config)
    else:
        scenario = _open(options)[0].scenario
    with staged(options.output, filter(None, [options.config])) as output, matplotlib.rc_context(STYLE):
        array_sheet(scenario.array).savefig(output, format=suffix[1:], dpi=150)
    say(f"drew the array in {options.output}")


def _open(options: argparse.Namespace) -> tuple[RadarRecording, list[Path]]:
    if options.folder and not options.folder.is_dir():
        raise ValueError(f"{options.folder}: not a folder; files go after --rx and --tx, or --channel")
    if (estimates := channel_of(options)) is not None:
        for warning in places_of(estimates).warnings:
            say(f"warning: {warning}")
        return estimates, list(places_of(estimates).rx.files)
    if bool(options.rx) != bool(options.tx) or not (options.rx or options.folder):
        raise ValueError("give a folder, or both --rx and --tx, or --channel; only --figures array needs none")
    if not options.rx:
        options.rx, options.tx = names_in(options.folder)
    frames = places_of(recording := recording_of(options))
    return recording, [*frames.tx.files, *frames.rx.files]


def _found(folder: Path | None, name: str, recorded: list[Path]) -> Path | None:
    """The newest table of this name."""
    paths = [path for suffix in TABLES[name] if folder and (path := folder / f"{name}{suffix}").is_file()]
    if not paths:
        return None
    path = max(paths, key=lambda path: path.stat().st_mtime)
    if path.stat().st_mtime < min(file.stat().st_mtime for file in recorded) - STALE_AFTER_S:
        say(f"warning: {path} is older than the recording, and is left out; --{name} takes it all the same")
        return None
    say(f"using {path}")
    return path


def _span(recording: RadarRecording, start: float, stop: float) -> RadarRecording:
    span = recording[index_at(recording, "time_s", start) : index_at(recording, "time_s", stop)]
    if not span or math.isnan(start):
        [first], [last] = places_of(recording[:1]), places_of(recording[-1:])
        held = f"{first.time_s:.6g} to {last.time_s:.6g} s"
        raise ValueError(f"no frame lies between --start and --stop; the recording runs from {held}")
    return span


def _moment(recording: RadarRecording, number: int | None) -> int:
    if number is None:
        return len(recording) // 2
    index, frames = index_at(recording, "number", number), places_of(recording)
    if index == index_at(recording, "number", number + 1):
        raise ValueError(f"there is no frame {number} among {frames.trains[0].number} to {frames.last_number}")
    return index


def _tables(
    recording: RadarRecording, times: dict[int, float], paths: dict[str, Path | None], options: argparse.Namespace
) -> Tables:
    """The rows of the frames in `times`. The tracker sees all frames, but nothing else of the others is kept."""
    tables, doubts, tolerance = Tables(), Counter[str](), recording.scenario.waveform.frame_time / 2
    tracker, last = tracker_of(options), max(times)

    def add(report: Report) -> None:
        if report.frame in times:
            tables.reports.append(report)
        if not paths["tracks"]:
            tables.tracks += [row for frame in tracker.add(report) if frame.frame in times for row in frame.tracks]
        doubts.update(filter(None, [report.fault, report.warning]))
        bar.update()

    if path := paths["detections"]:
        with progress(0, "reading") as bar:
            for report in load_reports(path):
                add(report)
                if report.frame >= last:
                    break
    else:
        with progress(len(recording), "detecting") as bar:
            detect_each(recording, options.method, add)
    if not tables.reports:
        say(f"warning: {path} has no row for the frames that are drawn")
    for doubt, count in doubts.items():
        say(f"warning: in {counted(count, 'frame')}, {doubt}")

    def timed(rows: Iterable[Row], path: Path | None) -> list[Row]:
        """By the recording's clock. A table may count from another origin, such as the radio's."""
        kept = [row for row in rows if row.frame in times]
        if kept and np.ptp([row.time_s - times[row.frame] for row in kept]) > tolerance:
            raise ValueError(f"{path}: its frames lie at other times than this recording's")
        return [replace(row, time_s=times[row.frame]) for row in kept]

    return Tables(
        timed(tables.reports, paths["detections"]),
        timed(load_tracks(path) if (path := paths["tracks"]) else tables.tracks, path),
        timed(load_truth(path) if (path := paths["truth"]) else [], path),
    )


def _view(scenario: Scenario, reports: list[Report]) -> Detector:
    """Limits for the maps: all that was detected and at least a 2-D FFT's velocities, with some room around them."""
    detector, waveform = scenario.detector, scenario.waveform
    places = [(found.range_m, found.velocity_mps) for report in reports for found in report.detections]
    if not places:
        return detector
    ranges, velocities = np.transpose(places)
    if ranges.max() > waveform.frame_len * waveform.range_cell:
        raise ValueError(f"a detection at {ranges.max():.4g} m cannot come from this recording")
    slowest, fastest = min(*velocities, -waveform.velocity_fold / 2), max(*velocities, waveform.velocity_fold / 2)
    room = 0.12 * (fastest - slowest)
    searched = max(*ranges, detector.max_delay(waveform) * waveform.range_cell)
    return replace(
        detector,
        min_velocity=float(max(slowest - room, min(*velocities, detector.velocities[0]))),
        max_velocity=float(min(fastest + room, max(*velocities, detector.velocities[1]))),
        min_range=0.0,
        max_range=float(min(1.1 * max(0, *ranges) + 8 * waveform.range_cell, searched)),
    )
