# SPDX-License-Identifier: GPL-3.0-or-later
"""The Python side of the virtual USRP: its device arguments, and what UHD cannot pass on to it."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from .. import _native
from .._checks import require, require_choice
from ..model import Array, Target, Waveform
from .radio import Radio

NAME = "virtual"
MODELS = ("b210", "x310", "twinrx", "n310", "x410")
MODEL_OF_TYPE = {"b200": "b210", "x300": "x310", "n3xx": "n310", "x4xx": "x410"}
OPTIONS = (
    "model",
    "master_clock_rate",
    "targets",
    "leakage_db",
    "bench",
    "start",
    "realtime",
    "overflow_at",
    "overflow_len",
    "rate",
    "silent",
    "silent_tx",
    "late_rx",
    "late_tx",
    "no_reference",
    "latency",
    "ppm",
)


def is_virtual(args: str) -> bool:
    return args.split(",")[0].strip() == NAME


def standing_in(args: str, radio: Radio) -> str:
    """The arguments with the model and the master clock of the USRP that they replace, unless they name their own."""
    real, own = _options(radio.args), _options(args)
    model = MODEL_OF_TYPE.get(real.get("type", ""))
    if model == "x310" and ":1" in radio.rx_subdev:  # a daughterboard's second receiver
        model = "twinrx"
    inherited = {"model": model, "master_clock_rate": real.get("master_clock_rate")} if model else {}
    return ",".join([args, *(f"{name}={value}" for name, value in inherited.items() if value and name not in own)])


def with_targets(args: str, targets: Iterable[Target]) -> str:
    """The arguments with a scene, unless they name one."""
    if "targets=" in args:
        return args
    for target in targets:
        require(target.snr_db is not None, "the virtual USRP needs each target's snr_db", target)
    return f"{args},targets=" + _groups((t.range, t.velocity, t.angle, t.snr_db, t.elevation) for t in targets)


def _groups(rows: Iterable[Iterable[Any]]) -> str:
    return "/".join(":".join(map(str, row)) for row in rows)


def virtual_radio(waveform: Waveform, array: Array, options: str = "") -> str:
    """Device arguments with which gr-soapy's blocks open the virtual radio; docs/hardware.md lists the options.

    Call it before the first SoapySDR device is opened, since it also tells SoapySDR where the plug-in is.
    """
    plug_ins = Path(_native.__file__).with_name("soapy")
    if not plug_ins.is_dir():
        raise ValueError("the virtual USRP was not built: install SoapySDR's development files, and build again")
    given = {name: value for name, value in _options(options).items() if value or name != "targets"}
    for name, value in given.items():
        _check_option(name, value)
    search_path = os.environ.get("SOAPY_SDR_PLUGIN_PATH", "").split(os.pathsep)
    os.environ["SOAPY_SDR_PLUGIN_PATH"] = os.pathsep.join(dict.fromkeys(filter(None, [str(plug_ins), *search_path])))
    bench = {"driver": "jrc", "channels": array.n_rx, "carrier": waveform.center_freq}
    bench |= {
        "positions": _groups(array.rx_elements.tolist()),
        "tx_positions": _groups(array.tx_positions or [(0, 0, 0)]),
    }
    return ",".join(f"{name}={value}" for name, value in (bench | given).items())


def uhd_args(args: str, waveform: Waveform, array: Array) -> str:
    """What UHD needs to open "virtual,option=value,..."."""
    return "type=soapy," + virtual_radio(waveform, array, args.partition(",")[2])


def with_daughterboards(source: Any, args: str, uhd: Any) -> Any:
    """gr-uhd's source, with what UHD's bridge to SoapySDR leaves out of an X310."""
    model = _options(args).get("model")
    return _X310Source(source, model == "twinrx", uhd) if model in ("x310", "twinrx") else source


class _X310Source:
    """The bridge has neither the daughterboards' names nor calls to share an oscillator."""

    def __init__(self, source: Any, twinrx: bool, uhd: Any) -> None:
        self._source, self._twinrx, self._uhd = source, twinrx, uhd
        self._lo_sources: dict[int, str] = {}

    def __getattr__(self, name: str) -> Any:
        return getattr(self._source, name)

    def get_usrp_info(self, channel: int) -> dict[str, str]:
        board = f"TwinRX RX{channel}" if self._twinrx else "UBX RX"
        return {**self._source.get_usrp_info(channel), "rx_subdev_name": board}

    def set_lo_source(self, lo_source: str, stage: str, channel: int) -> None:
        require_choice("rx_lo_source", lo_source, ["internal", *["companion"] * self._twinrx])
        self._lo_sources[channel] = lo_source

    def set_center_freq(self, freq: float, channel: int) -> Any:
        request = self._uhd.tune_request(freq)
        request.args = self._uhd.device_addr(f"lo_source={self._lo_sources.get(channel, 'internal')}")
        return self._source.set_center_freq(request, channel)


def _options(args: str) -> dict[str, str]:
    pairs = (option.partition("=") for option in args.split(",") if option.strip())
    return {name.strip(): value.strip() for name, _, value in pairs}


def _check_option(name: str, value: str) -> None:
    require_choice("an option of the virtual USRP", name, OPTIONS)
    if name == "model":
        require_choice(name, value, MODELS)
    elif name == "targets":
        groups = [group.split(":") for group in value.split("/")]
        valid = all(len(group) in (4, 5) and all(map(_is_number, group)) for group in groups)
        require(valid, "targets must be range:velocity:angle:snr_db[:elevation]/...", value)
    else:
        require(_is_number(value), f"{name} must be a number", value)
        require(name not in ("rate", "master_clock_rate") or float(value) >= 1e3, f"{name} must be at least 1e3", value)
        require(name != "latency" or float(value) >= 0, "latency must not be negative", value)
        require(name != "ppm" or abs(float(value)) <= 1e3, "ppm must be from -1000 to 1000", value)


def _is_number(text: str) -> bool:
    try:
        return abs(float(text)) < 1e15
    except ValueError:
        return False
