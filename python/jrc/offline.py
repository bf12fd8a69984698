# SPDX-License-Identifier: GPL-3.0-or-later
"""Detecting in recordings. With no stream to keep up with, each core reads and searches frames of its own."""

from collections.abc import Callable
from contextlib import closing

from ._ordered import in_order
from ._threads import one_blas_thread, taking_turns
from .hardware.watch import Watch
from .io.frames import FrameAt, Frames
from .model import Report
from .scenario import Scenario
from .sensing import Frame
from .sensing.chain import detect_frame


def frame_at(place: FrameAt, frames: Frames, scenario: Scenario) -> Frame:
    (tx, rx), warning = frames.split(frames.windows(place)), frames.warning(place)
    return Frame(scenario.waveform, scenario.array, tx, rx, place.number, place.time_s, warning=warning)


def detect_at(place: FrameAt, frames: Frames, scenario: Scenario, method: str) -> tuple[Frame, Report]:
    with taking_turns():
        frame = frame_at(place, frames, scenario)
        return frame, detect_frame(frame, scenario.detector, method)


@one_blas_thread()
def detect_in(frames: Frames, scenario: Scenario, method: str, on_report: Callable[[Report], object]) -> None:
    """Calls `on_report` for each frame, in order."""
    watch = Watch()
    with closing(in_order(lambda place: detect_at(place, frames, scenario, method), frames, scenario)) as results:
        for frame, report in results:
            on_report(watch.review(frame, report))
