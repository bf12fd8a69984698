# SPDX-License-Identifier: GPL-3.0-or-later
"""Calibrations as JSON; docs/hardware.md has the format."""

import json
import os
from pathlib import Path
from typing import Any

import numpy as np

from .._arrays import Real
from .._checks import require
from ..hardware.calibration import Calibration
from .quantities import quantity
from .text import parse_json, read_limited, require_version

FORMAT, VERSION = "gr-jrc calibration", 1
MAX_BYTES, MAX_DELAY = 16 << 20, 1 << 24


def calibration_text(calibration: Calibration) -> str:
    rule = f"the loop delay must be within +-{MAX_DELAY} samples; give an offset"
    require(abs(calibration.delay) <= MAX_DELAY, rule, round(calibration.delay))
    channels = [
        {
            "delay": skew,
            "gain_db": 20 * np.log10(abs(gain)),
            "phase_deg": np.angle(gain, deg=True),
            "anchor_phase_deg": np.degrees(anchor),
            "shape_real": shape.real.round(7).tolist(),
            "shape_imag": shape.imag.round(7).tolist(),
        }
        for skew, gain, anchor, shape in zip(
            calibration.skews, calibration.gains, calibration.anchor_phases, calibration.shapes, strict=True
        )
    ]
    header = {
        key: getattr(calibration, key) for key in ("samp_rate", "center_freq", "tuned_freq", "delay", "anchor_delay")
    }
    band = calibration.frequencies[[0, -1]].tolist()
    return (
        json.dumps({"format": FORMAT, "version": VERSION, **header, "band": band, "channels": channels}, indent=1)
        + "\n"
    )


def load_calibration(path: str | os.PathLike[str]) -> Calibration:
    """Read what `jrc calibrate` wrote."""
    try:
        document = parse_json(read_limited(Path(path), MAX_BYTES))
        require(isinstance(document, dict), "it must be a JSON object", type(document).__name__)
        require(document["format"] == FORMAT, f"format must be {FORMAT!r}", document["format"])
        require_version(document["version"], VERSION)
        return _parse(document)
    except KeyError as error:
        raise ValueError(f"{path}: not a calibration: it has no {error}") from None
    except (ValueError, TypeError, RecursionError, OverflowError) as error:
        raise ValueError(f"{path}: not a usable calibration: {error}") from None


def _number(key: str, value: Any, limit: float) -> float:
    """Also one that was typed as text, with its unit: "60 GHz"."""
    try:
        number = quantity(value, key) if isinstance(value, str) else value
    except ValueError:
        number = np.nan
    if type(number) not in (int, float) or not abs(number) <= limit:
        raise ValueError(f"{key} must be a number within +-{limit:g} (got {value!r:.40})")
    return float(number)


def _numbers(key: str, values: Any, limit: float) -> list[float]:
    if not isinstance(values, list) or not values:
        raise ValueError(f"{key} must be a list of numbers (got {values!r:.40})")
    return [_number(key, value, limit) for value in values]


def _parse(document: dict[str, Any]) -> Calibration:
    def scalar(key: str, limit: float) -> float:
        return _number(key, document[key], limit)

    def per_channel(key: str, limit: float) -> Real:
        return np.array([_number(key, channel[key], limit) for channel in channels])

    channels = document["channels"]
    if not (isinstance(channels, list) and channels and all(isinstance(channel, dict) for channel in channels)):
        raise ValueError("channels must be a list with an object for each RX channel")
    parts = [[_numbers(key, channel[key], 1e3) for channel in channels] for key in ("shape_real", "shape_imag")]
    lengths = sorted({len(shape) for part in parts for shape in part})
    require(len(lengths) == 1, "every shape_real and shape_imag must have the same length", lengths)
    shapes = np.array(parts[0]) + 1j * np.array(parts[1])
    band = _numbers("band", document["band"], 0.5)
    require(len(band) == 2 and band[0] < band[1], "band must be [lowest, highest]", band[:3])
    return Calibration(
        samp_rate=scalar("samp_rate", 1e12),
        center_freq=scalar("center_freq", 1e15),
        tuned_freq=None if document["tuned_freq"] is None else scalar("tuned_freq", 1e15),
        delay=scalar("delay", MAX_DELAY),
        skews=per_channel("delay", 8),
        gains=10 ** (per_channel("gain_db", 500) / 20) * np.exp(1j * np.radians(per_channel("phase_deg", 720))),
        frequencies=np.linspace(band[0], band[1], shapes.shape[1]),
        shapes=shapes,
        anchor_delay=scalar("anchor_delay", MAX_DELAY),
        anchor_phases=np.radians(per_channel("anchor_phase_deg", 720)),
    )
