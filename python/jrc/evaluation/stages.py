# SPDX-License-Identifier: GPL-3.0-or-later
"""Timing the parts: each step on one thread, an FFT of the frame to compare them with, and the emulator."""

import statistics
import time
from collections import defaultdict
from collections.abc import Callable
from typing import Any

from gnuradio import blocks, gr

from .. import _native, sensing
from .._threads import one_blas_thread
from ..blocks.failure import run
from ..scenario import Scenario
from ..simulation import connect_all, connect_scene, simulate

ONE_FFT = "An FFT of every symbol and antenna"


@one_blas_thread()
def seconds_per_stage(scenario: Scenario) -> dict[str, float]:
    """The median processor time over the scene's frames."""
    times = defaultdict(list)

    def timed(name: str, step: Callable[..., Any], *arguments: Any) -> Any:
        start = time.thread_time()
        result = step(*arguments)
        times[name].append(time.thread_time() - start)
        return result

    tx, rx = simulate(scenario)
    detector = scenario.detector
    for index in range(scenario.simulation.n_frames):
        frame = sensing.Frame.from_streams(tx, rx, scenario.waveform, scenario.array, index)
        timed(ONE_FFT, _native.spectra, frame.rx)
        angles = timed("music", sensing.estimate_angles, frame, detector)
        timed("fft_sink", sensing.find_targets_fft, frame, angles, detector)
        beams = timed("apes", sensing.estimate_channels, frame, angles, detector)
        timed("cfar_sink", sensing.find_targets, frame, beams, detector)
        timed("refiner", sensing.refine, frame, [], detector)
    return {name: statistics.median(seconds) for name, seconds in times.items()}


def seconds_per_emulated_frame(scenario: Scenario) -> float:
    """The frame source and the target channel in a flowgraph."""
    flowgraph = gr.top_block()
    connect_all(flowgraph, connect_scene(flowgraph, scenario), blocks.null_sink(gr.sizeof_gr_complex))
    start = time.perf_counter()
    run(flowgraph)
    return (time.perf_counter() - start) / scenario.simulation.n_frames
