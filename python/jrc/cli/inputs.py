# SPDX-License-Identifier: GPL-3.0-or-later
"""A radio as the source of a command's samples."""

import argparse
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from gnuradio import gr

from .._checks import require
from ..blocks.usrp import usrp
from ..hardware import virtual
from ..io.quantities import quantity
from ..scenario import Scenario
from ..simulation import Port, connect_all, source_of

RADIO_FLAGS = {
    "args": "UHD device arguments, or 'virtual' to rehearse on a model of the file's radio",
    "freq": "what the radio is tuned to, Hz",
    "tx_gain": "dB",
    "rx_gain": "dB",
    "period": "send one timed burst every so many seconds",
}


def _in_units_of(key: str) -> Callable[[str], float]:
    def number(text: str) -> float:  # argparse's message names this function
        return quantity(text, key)

    return number


def add_radio_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("radio", "in place of the keys of the section 'radio'")
    for name, meaning in RADIO_FLAGS.items():
        group.add_argument(
            f"--{name.replace('_', '-')}", type=str if name == "args" else _in_units_of(name), help=meaning
        )


def add_calibration_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--calibration", type=Path, metavar="JSON", help="what `jrc calibrate` wrote")
    parser.add_argument(
        "--remeasure",
        action="store_true",
        help="find delay and phases from the strongest static echo, and follow it from frame to frame; "
        "without a calibration, this moves that echo to zero range",
    )


def with_radio_options(scenario: Scenario, options: argparse.Namespace) -> Scenario:
    radio = replace(
        scenario.radio, **{name: value for name in RADIO_FLAGS if (value := getattr(options, name)) is not None}
    )
    if virtual.is_virtual(radio.args):
        in_plane = len(scenario.scene) - len(scenario.targets)
        require(
            not in_plane, "the virtual USRP takes only targets with a range, and no objects, clutter or paths", in_plane
        )
        radio = replace(
            radio, args=virtual.with_targets(virtual.standing_in(radio.args, scenario.radio), scenario.targets)
        )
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
    connect_all(flowgraph, [(source, stream) for stream in range(scenario.array.n_streams)], front_end)
    return front_end


def ports_of(block: object, scenario: Scenario) -> list[Port]:
    return [(block, port) for port in range(scenario.array.n_streams + scenario.array.n_rx)]
