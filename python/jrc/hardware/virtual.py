# SPDX-License-Identifier: GPL-3.0-or-later
"""The device arguments of the virtual USRP."""

import os
from collections.abc import Iterable
from pathlib import Path

from .. import _native
from .._checks import require, require_choice
from ..model import Array, Target, Waveform

NAME = "virtual"
OPTIONS = (
    "targets",
    "leakage_db",
    "bench",
    "start",
    "realtime",
    "overflow_at",
    "overflow_len",
    "rate",
    "silent",
    "late_rx",
    "late_tx",
)


def is_virtual(args: str) -> bool:
    return args.split(",")[0].strip() == NAME


def with_targets(args: str, targets: Iterable[Target]) -> str:
    """The arguments with a scene, unless they name one."""
    if "targets=" in args:
        return args
    for target in targets:
        require(target.snr_db is not None, "the virtual USRP needs each target's snr_db", target)
    return f"{args},targets=" + "/".join(f"{t.range}:{t.velocity}:{t.angle}:{t.snr_db}" for t in targets)


def device_args(args: str, waveform: Waveform, array: Array) -> str:
    """What UHD needs to open "virtual,option=value,...". Also tells SoapySDR where the plug-in is."""
    plug_ins = Path(_native.__file__).with_name("soapy")
    if not plug_ins.is_dir():
        raise ValueError("the virtual USRP was not built: install SoapySDR's development files, and build again")
    options = [option.strip() for option in args.split(",")[1:] if option.strip() != "targets="]
    for name, _, value in (option.partition("=") for option in options):
        require_choice("an option of the virtual USRP", name, OPTIONS)
        groups = [group.split(":") for group in value.split("/")]
        shaped = all(len(group) == 4 for group in groups) if name == "targets" else groups == [[value]]
        rule = "range:velocity:angle:snr_db/..." if name == "targets" else "a number"
        require(shaped and all(_is_number(part) for group in groups for part in group), f"{name} must be {rule}", value)
    search_path = os.environ.get("SOAPY_SDR_PLUGIN_PATH", "").split(os.pathsep)
    os.environ["SOAPY_SDR_PLUGIN_PATH"] = os.pathsep.join(dict.fromkeys(filter(None, [str(plug_ins), *search_path])))
    bench = f"channels={array.n_rx},spacing={array.spacing},carrier={waveform.center_freq}"
    return ",".join(["type=soapy,driver=jrc", bench, *options])


def _is_number(text: str) -> bool:
    try:
        return abs(float(text)) < 1e15
    except ValueError:
        return False
