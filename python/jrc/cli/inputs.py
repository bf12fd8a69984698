# SPDX-License-Identifier: GPL-3.0-or-later
"""Where a command's samples come from: recordings, or a radio."""

import argparse
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from pathlib import Path

import numpy as np

from gnuradio import gr

from .._arrays import Complex
from ..blocks.aligner import aligner
from ..blocks.streams import ChunkSource
from ..blocks.usrp import usrp
from ..hardware import virtual
from ..hardware.calibration import FILTER_REACH
from ..io.recording import Recording, read_together, whole_frames
from ..scenario import Scenario
from ..simulation import Port, connect_all, source_of
from .console import counted, say

RADIO_FLAGS = {
    "args": (str, "UHD device arguments, or 'virtual'"),
    "freq": (float, "what the radio is tuned to, Hz"),
    "tx_gain": (float, "dB"),
    "rx_gain": (float, "dB"),
    "period": (float, "send one timed burst every so many seconds"),
}


def add_radio_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("radio", "in place of the keys of the section 'radio'")
    for name, (kind, meaning) in RADIO_FLAGS.items():
        group.add_argument(f"--{name.replace('_', '-')}", type=kind, help=meaning)


def add_calibration_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--calibration", type=Path, metavar="JSON", help="what `jrc calibrate` wrote")
    parser.add_argument(
        "--remeasure",
        action="store_true",
        help="find delay and phases by correlation on the first frame; "
        "without a calibration, this moves the strongest static echo to zero range",
    )


def with_radio_options(scenario: Scenario, options: argparse.Namespace) -> Scenario:
    radio = replace(
        scenario.radio, **{name: value for name in RADIO_FLAGS if (value := getattr(options, name)) is not None}
    )
    if virtual.is_virtual(radio.args):
        radio = replace(radio, args=virtual.with_targets(radio.args, scenario.targets))
    return replace(scenario, radio=radio)


def connect_radio(
    flowgraph: gr.top_block, scenario: Scenario, n_frames: int, calibration: Path | None = None, remeasure: bool = False
) -> usrp:
    source = source_of(scenario, 0)
    front_end = usrp(
        scenario.waveform,
        scenario.array,
        scenario.radio,
        calibration=calibration,
        remeasure=remeasure,
        n_frames=n_frames,
    )
    flowgraph.connect(source, front_end)
    return front_end


def ports_of(block: object, scenario: Scenario) -> list[Port]:
    return [(block, port) for port in range(scenario.array.n_rx + 1)]


def count_frames(tx: Recording, rx: Recording, scenario: Scenario) -> int:
    """The whole frames that both recordings hold, with a warning for what is left over."""
    n_frames = whole_frames(tx, rx, scenario.waveform, scenario.array)
    for recording in (tx, rx):
        if unused := recording.n_samples - n_frames * scenario.waveform.frame_len:
            say(f"warning: {recording.data_path}: {counted(unused, 'sample')} past the last frame that both files hold")
    return n_frames


def player_of(tx: Recording, rx: Recording, scenario: Scenario) -> tuple[ChunkSource, int]:
    """A source of those frames, and their number."""
    stamps, n_frames = rx.stamps(scenario.waveform), count_frames(tx, rx, scenario)
    return ChunkSource(
        rx.n_channels + 1, read_together(tx, rx, n_frames * scenario.waveform.frame_len), stamps
    ), n_frames


def connect_aligner(
    flowgraph: gr.top_block,
    tx: Recording,
    rx: Recording,
    scenario: Scenario,
    calibration: Path | None = None,
    remeasure: bool = False,
) -> tuple[aligner, int]:
    """Play recordings in which RX is late by up to a frame. Also returns the number of frames in TX."""
    waveform = scenario.waveform
    whole_frames(tx, rx, waveform, scenario.array)
    if next(rx.stamps(waveform), None):
        raise ValueError(
            f"{rx.meta_path}: a recording with gaps cannot be aligned; what `jrc live` records is aligned already"
        )
    max_delay = max(64, min(waveform.frame_len, rx.n_samples - waveform.frame_len, 1 << 24))
    block = aligner(waveform, scenario.array, calibration=calibration, remeasure=remeasure, max_delay=max_delay)

    def chunks(recording: Recording, padding: int) -> Iterator[Complex]:
        return chain(
            recording.chunks(recording.n_samples, 1 << 15), [np.zeros((recording.n_channels, padding), np.complex64)]
        )

    # The filters look a little past the last sample.
    players = ChunkSource(1, map(list, chunks(tx, 0))), ChunkSource(rx.n_channels, map(list, chunks(rx, FILTER_REACH)))
    connect_all(flowgraph, [(players[0], 0), *((players[1], n) for n in range(rx.n_channels))], block)
    return block, tx.n_samples // waveform.frame_len
