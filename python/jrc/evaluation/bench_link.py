# SPDX-License-Identifier: GPL-3.0-or-later
"""Timing the link's receiver in a flowgraph, on one core."""

import time
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

import pmt
from gnuradio import blocks, gr

from .. import _native
from .._arrays import Complex
from ..blocks.failure import run
from ..blocks.frame_source import frame_source
from ..blocks.link import link_receiver
from ..blocks.streams import ChunkSink
from ..link.packets import OVERHEAD
from ..model import Framing, Waveform
from .benchmark import keep_to_one_core, player_of

PACKET_LEN, N_DIFFERENT, SNR_DB, VELOCITY, FREQ_OFFSET = 1500, 4, 38, 30, 12e3


@dataclass(frozen=True)
class LinkTiming:
    """`received` counts the packets of all frames, which hold `sent`."""

    seconds_per_frame: float
    processor_seconds: float
    received: int
    sent: int


def time_receivers(waveform: Waveform, n_frames: int, framings: Sequence[Framing]) -> list[LinkTiming]:
    """The player, and a block that takes the packets, share the receiver's core."""
    keep_to_one_core()
    return [_time_receiver(waveform, n_frames, framing) for framing in framings]


def _time_receiver(waveform: Waveform, n_frames: int, framing: Framing) -> LinkTiming:
    """The clock starts when the first frame, which plans the FFT, has been received."""
    n_stored = min(N_DIFFERENT, n_frames)
    n_rounds = 1 + n_frames // n_stored
    n_packets = n_stored * framing.bytes_per_frame(waveform) // (PACKET_LEN + OVERHEAD)
    clocks: dict[int, tuple[float, float]] = {}  # by the number of frames received

    def note(*_: object) -> None:
        if receiver.frames_received() not in clocks:
            clocks[receiver.frames_received()] = time.monotonic(), time.process_time()

    flowgraph, store = gr.top_block(), blocks.message_debug()
    receiver = link_receiver(waveform, framing, on_packet=note)
    player = player_of(_heard(waveform, framing, n_stored, n_packets)[None], waveform, n_rounds * n_stored)
    flowgraph.connect(player, receiver)
    flowgraph.msg_connect(receiver, "payload", store, "store")
    run(flowgraph)
    first, last = min(clocks), max(clocks)
    seconds, processor = np.subtract(clocks[last], clocks[first]) / (last - first)
    return LinkTiming(seconds, processor, store.num_messages(), n_rounds * n_packets)


def _heard(waveform: Waveform, framing: Framing, n_frames: int, n_packets: int) -> Complex:
    """Frames full of packets, at a receiver that moves and has an oscillator of its own."""
    flowgraph = gr.top_block()
    source: gr.basic_block = frame_source(waveform, framing=framing, n_frames=n_frames)
    for payload in np.random.default_rng(0).integers(0, 256, (n_packets, PACKET_LEN)).tolist():
        source._post(pmt.intern("payload"), pmt.cons(pmt.make_dict(), pmt.init_u8vector(PACKET_LEN, payload)))
    channel = _native.link_channel(waveform, velocity=VELOCITY, snr_db=SNR_DB, freq_offset=FREQ_OFFSET)
    chunks: list[Complex] = []
    with ChunkSink(1, lambda streams: chunks.append(streams[0].copy())) as sink:
        flowgraph.connect(source, channel, sink)
        run(flowgraph)
    return np.concatenate(chunks)[: n_frames * waveform.frame_len]
