# SPDX-License-Identifier: GPL-3.0-or-later
"""Detecting in a long recording on a cluster, by ranges of frames."""

import argparse
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from ..cluster import completed
from ..hardware.correction import Correction
from ..hardware.watch import Watch
from ..io.frames import FrameAt, Frames
from ..model import Report
from ..offline import detect_at, frame_at
from ..scenario import Scenario
from .recordings import open_recordings

FRAMES_PER_TASK, MAX_TASKS = 8, 2000


@dataclass(frozen=True, eq=False)
class FrameRange:
    """Each worker reads its own samples, so all must see the files under the paths in `options`."""

    index: int
    options: argparse.Namespace
    scenario: Scenario
    corrections: dict[int, Correction] | None
    places: list[FrameAt]


def detect_range(task: FrameRange) -> tuple[int, list[Report]]:
    frames = Frames(*open_recordings(task.options), task.scenario.waveform, corrections=task.corrections)
    return task.index, [detect_at(place, frames, task.scenario, task.options.method)[1] for place in task.places]


def detect_on_cluster(
    frames: Frames, scenario: Scenario, options: argparse.Namespace, on_report: Callable[[Report], object]
) -> None:
    """Calls `on_report` for each frame, in order."""
    paths = {side: [Path(name).absolute() for name in getattr(options, side)] for side in ("tx", "rx")}
    remote = argparse.Namespace(**vars(options) | paths | {"verify": False})
    places = list(frames)
    step = max(FRAMES_PER_TASK, -(-len(places) // MAX_TASKS))
    tasks = []
    for index, start in enumerate(range(0, len(places), step)):
        own = places[start : start + step]
        corrections = {place.number: correction for place in own if (correction := frames.correction(place))}
        tasks.append(FrameRange(index, remote, scenario, corrections or None, own))
    early, position, watch = {}, 0, Watch()
    with closing(completed(detect_range, tasks, options.scheduler)) as results:
        for index, reports in results:
            early[index] = reports
            while position in early:
                # The fault monitor goes from frame to frame, so it runs here.
                for place, report in zip(tasks[position].places, early.pop(position), strict=True):
                    on_report(watch.review(frame_at(place, frames, scenario), report))
                position += 1
