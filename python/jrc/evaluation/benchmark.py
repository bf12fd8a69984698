# SPDX-License-Identifier: GPL-3.0-or-later
"""Timing a whole chain through a real flowgraph."""

import resource
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from gnuradio import blocks, gr

from ..blocks.failure import run
from ..blocks.radar import radar
from ..blocks.streams import BUFFER_SAMPLES, enlarge_buffer
from ..model import Report
from ..scenario import Scenario
from ..simulation import connect_scene
from .scoring import match


@dataclass(frozen=True)
class Timing:
    """`found` and `false` count over all frames; `peak_mb` is the whole process's so far."""

    n_frames: int
    seconds_per_frame: float
    found: int
    false: int
    peak_mb: float


def record_streams(scenario: Scenario, folder: Path) -> list[Path]:
    """Raw complex64 files of the TX stream and each RX stream, so that the emulator is not timed."""
    flowgraph = gr.top_block()
    ports = connect_scene(flowgraph, scenario)
    paths = [folder / f"stream{n}.fc32" for n in range(len(ports))]
    sinks = [blocks.file_sink(gr.sizeof_gr_complex, str(path)) for path in paths]
    for port, sink in zip(ports, sinks, strict=True):
        flowgraph.connect(port, sink)
    run(flowgraph)
    for sink in sinks:
        sink.close()
    return paths


def time_chain(
    scenario: Scenario, streams: list[Path], method: str, n_frames: int, on_frame: Callable[[], object]
) -> Timing:
    """Play the files round and round into the radar block. The targets must stand still between frames."""
    found = false = 0

    def score(report: Report) -> None:
        nonlocal found, false
        matches = match(scenario.targets, report.detections, scenario.waveform, folded=method == "fft")
        hits = len(matches) - matches.count(None)
        found, false = found + hits, false + len(report.detections) - hits
        on_frame()

    flowgraph = gr.top_block()
    chain = radar(scenario.waveform, scenario.array, scenario.detector, method=method, on_report=score)
    for port, path in enumerate(streams):
        source = blocks.file_source(gr.sizeof_gr_complex, str(path), True)
        head = blocks.head(gr.sizeof_gr_complex, n_frames * scenario.waveform.frame_len)
        for block in (source, head):
            enlarge_buffer(block, BUFFER_SAMPLES)
        flowgraph.connect(source, head, (chain, port))
    start = time.perf_counter()
    run(flowgraph)
    elapsed = time.perf_counter() - start
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6
    return Timing(n_frames, elapsed / n_frames, found, false, peak_mb)
