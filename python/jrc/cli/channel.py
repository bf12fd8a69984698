# SPDX-License-Identifier: GPL-3.0-or-later
"""Channel estimates as the source of a command's frames."""

import argparse

from ..estimated import channel_recording
from ..io.quantities import quantity
from ..recorded import RadarRecording
from .recordings import OPTIONS

FOR_ESTIMATES = ("axes", "interval", "subcarriers", "align")
FOR_SAMPLES = ("rx", "tx", *(name for name in OPTIONS if name != "config"), "scheduler")


def seconds(text: str) -> float:
    return quantity(text, "period")


def add_channel_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("channel estimates", "in place of --rx and --tx")
    group.add_argument("--channel", metavar="FILE[:NAME]", help=".npy, .npz or .mat; lowest frequency first")
    group.add_argument("--axes", metavar="A,B,C", help="their order (default: [tx,]antenna,symbol,subcarrier)")
    group.add_argument("--interval", type=seconds, metavar="S", help="between snapshots (default: one symbol)")
    group.add_argument("--subcarriers", metavar="LIST", help="those that are stored, as in --subcarriers=-26:-1,1:26")
    group.add_argument("--align", action="store_true", help="remove each packet's own delay, phase and gain")


def channel_of(options: argparse.Namespace) -> RadarRecording | None:
    """None without --channel."""
    if options.channel is None:
        for name in FOR_ESTIMATES:
            if getattr(options, name) not in (None, False):
                raise ValueError(f"--{name} needs --channel")
        return None
    for name in FOR_SAMPLES:
        if getattr(options, name, None):
            hint = "; --align takes the static paths as the reference" * (name == "remeasure")
            raise ValueError(f"--{name.replace('_', '-')} is for recordings of samples, not for --channel{hint}")
    if options.config is None:
        raise ValueError("channel estimates do not describe their waveform and array; give --config")
    return channel_recording(options.channel, options.config, *(getattr(options, name) for name in FOR_ESTIMATES))
