# SPDX-License-Identifier: GPL-3.0-or-later
"""Detecting in a long recording on a cluster, by ranges of frames."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path

from ..cluster import completed
from ..io.recording import Recording
from ..model import Report
from ..scenario import Scenario
from ..sensing import detect

FRAMES_PER_TASK, MAX_TASKS = 8, 2000


@dataclass(frozen=True)
class FrameRange:
    """Each worker reads its own samples, so all must see the files under these paths."""

    tx: Path
    rx: Path
    scenario: Scenario
    method: str
    frames: range


def detect_range(task: FrameRange) -> tuple[int, list[Report]]:
    waveform, scenario = task.scenario.waveform, task.scenario
    first, n_samples = task.frames.start * waveform.frame_len, len(task.frames) * waveform.frame_len
    tx, rx = (Recording(path).chunks(n_samples, waveform.frame_len, first) for path in (task.tx, task.rx))
    return task.frames.start, [
        detect(reference[0], echoes, waveform, scenario.array, scenario.detector, method=task.method)[0]
        for reference, echoes in zip(tx, rx, strict=True)
    ]


def detect_on_cluster(
    tx: Recording,
    rx: Recording,
    scenario: Scenario,
    method: str,
    n_frames: int,
    scheduler: str,
    on_report: Callable[[Report], object],
) -> None:
    """Calls `on_report` for each frame, in order."""
    step = max(FRAMES_PER_TASK, -(-n_frames // MAX_TASKS))
    paths = tx.meta_path.absolute(), rx.meta_path.absolute()
    tasks = [FrameRange(*paths, scenario, method, range(n, min(n + step, n_frames))) for n in range(0, n_frames, step)]
    stamps, early, position = rx.stamps(scenario.waveform), {}, 0
    with closing(completed(detect_range, tasks, scheduler)) as results:
        for start, reports in results:
            early[start] = reports
            while position in early:
                for report in early.pop(position):
                    _, number, time_s = next(stamps, (0, position, position * scenario.waveform.frame_time))
                    on_report(replace(report, frame=number, time_s=time_s))
                    position += 1
