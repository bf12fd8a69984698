# SPDX-License-Identifier: GPL-3.0-or-later
"""A scenario as GNU Radio blocks, and as arrays."""

from typing import Any

import numpy as np

from gnuradio import gr

from . import _native
from ._arrays import Complex, Mask
from .blocks.failure import run
from .blocks.frame_source import frame_source
from .blocks.streams import ChunkSink
from .blocks.target_channel import target_channel
from .io.text import warn
from .pattern import known_cells, stream_cells
from .scenario import Scenario

Port = tuple[Any, int]


def source_of(scenario: Scenario, n_frames: int) -> frame_source:
    """The scenario's transmitter, with one output for each TX stream. With 0 frames it never ends."""
    settings = scenario.simulation
    if settings.multiplexing != "independent" and scenario.array.n_streams == 1:
        warn(
            f"multiplexing: {settings.multiplexing} has no effect, since only array.tx_positions gives several streams"
        )
    return frame_source(
        scenario.waveform,
        modulation=settings.modulation,
        guard_carriers=settings.guard_carriers,
        dc_carriers=settings.dc_carriers,
        n_frames=n_frames,
        seed=settings.seed,
        pattern=scenario.pattern,
        n_streams=scenario.array.n_streams,
        multiplexing=settings.multiplexing,
    )


def reference_ports(source: Any, scenario: Scenario) -> list[Port]:
    """The outputs of `source_of` that the radar knows, one for each stream: all that is sent, or only the pilots."""
    n_streams = scenario.array.n_streams
    first = n_streams if scenario.pattern.data == "unknown" else 0
    return [(source, first + stream) for stream in range(n_streams)]


def reference_cells(scenario: Scenario) -> Mask:
    """[symbol, FFT bin] of what the TX reference holds, in any stream."""
    return np.logical_or.reduce(reference_cells_by_stream(scenario))


def reference_cells_by_stream(scenario: Scenario) -> Mask:
    """[stream, symbol, FFT bin] of what the TX reference holds."""
    waveform, settings, pattern = scenario.waveform, scenario.simulation, scenario.pattern
    carriers = np.array(_native.used_carriers(waveform.fft_len, settings.guard_carriers, settings.dc_carriers))
    kinds = stream_cells(pattern, waveform.n_symbols, carriers, scenario.array.n_streams, settings.multiplexing)
    cells = np.zeros((len(kinds), waveform.n_symbols, waveform.fft_len), bool)
    cells[..., carriers] = known_cells(pattern, kinds)
    return cells


def connect_scene(flowgraph: gr.top_block, scenario: Scenario, source: Any = None) -> list[Port]:
    """Add a channel, and a source unless one is given. Returns each TX reference's port, then each antenna's."""
    settings = scenario.simulation
    source, n_streams = source or source_of(scenario, scenario.n_frames), scenario.array.n_streams
    channel = target_channel(
        scenario.waveform,
        scenario.array,
        scenario.scene,
        noise=settings.noise,
        ici=settings.ici,
        move_targets=settings.move_targets,
        link=scenario.link,
        impairments=scenario.impairments,
        seed=settings.seed,
        ego=scenario.ego,
        period=settings.period,
    )
    connect_all(flowgraph, [(source, stream) for stream in range(n_streams)], channel)
    return [*reference_ports(source, scenario), *((channel, n) for n in range(scenario.array.n_rx))]


def connect_all(flowgraph: gr.top_block, ports: list[Port], block: Any) -> None:
    for index, port in enumerate(ports):
        flowgraph.connect(port, (block, index))


def simulate(scenario: Scenario) -> tuple[Complex, Complex]:
    """Run the frame source and the channel. Returns tx [sample] and rx [antenna, sample].

    Where the array sends several streams, tx is [stream, sample]. Both hold only the frames, whatever the period.
    """
    flowgraph = gr.top_block()
    ports = connect_scene(flowgraph, scenario)
    streams = np.empty((len(ports), scenario.n_frames * scenario.waveform.frame_len), np.complex64)
    filled = 0

    def store(samples: list[Complex]) -> None:
        nonlocal filled
        for stream, chunk in zip(streams, samples, strict=True):
            stream[filled : filled + len(chunk)] = chunk
        filled += len(samples[0])

    with ChunkSink(len(ports), store) as sink:
        connect_all(flowgraph, ports, sink)
        run(flowgraph)
    tx, rx = np.split(streams, [scenario.array.n_streams])
    return tx[0] if len(tx) == 1 else tx, rx
