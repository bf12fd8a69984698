# SPDX-License-Identifier: GPL-3.0-or-later
"""Calibrations as JSON; docs/formats.md has the format."""

import json
import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from .._arrays import Complex, Real
from .._checks import require
from ..hardware.calibration import Calibration
from .quantities import quantity
from .text import parse_json, read_limited, require_version

FORMAT, ONE_TX, SEVERAL_TX = "gr-jrc calibration", 1, 2  # and its versions
MAX_BYTES, MAX_DELAY, MAX_SKEW = 16 << 20, 1 << 24, 12


def calibration_text(calibration: Calibration) -> str:
    rule = f"the loop delay must be within +-{MAX_DELAY} samples; give an offset"
    require(abs(calibration.delay) <= MAX_DELAY, rule, round(calibration.delay))
    header = {
        key: getattr(calibration, key) for key in ("samp_rate", "center_freq", "tuned_freq", "delay", "anchor_delay")
    }
    document = {"format": FORMAT, "version": ONE_TX, **header, "band": calibration.frequencies[[0, -1]].tolist()}
    anchors = np.degrees(calibration.anchor_phases)
    document["channels"] = _entries(calibration.skews, calibration.gains, anchors[0], calibration.shapes)
    if len(calibration.tx_gains) > 1:
        further = _entries(calibration.tx_skews, calibration.tx_gains, anchors, calibration.tx_shapes)[1:]
        document |= {"version": SEVERAL_TX, "misfit": calibration.misfit, "further_tx_channels": further}
    return json.dumps(document, indent=1) + "\n"


def _entries(skews: Real, gains: Complex, anchors: Real, shapes: Complex) -> list[dict[str, Any]]:
    return [
        {
            "delay": skew,
            "gain_db": 20 * np.log10(abs(gain)),
            "phase_deg": np.angle(gain, deg=True),
            "anchor_phase_deg": anchor.tolist(),
            "shape_real": shape.real.round(7).tolist(),
            "shape_imag": shape.imag.round(7).tolist(),
        }
        for skew, gain, anchor, shape in zip(skews, gains, anchors, shapes, strict=True)
    ]


def load_calibration(path: str | os.PathLike[str]) -> Calibration:
    """Read what `jrc calibrate` wrote."""
    try:
        document = parse_json(read_limited(Path(path), MAX_BYTES))
        require(isinstance(document, dict), "it must be a JSON object", type(document).__name__)
        require(document["format"] == FORMAT, f"format must be {FORMAT!r}", document["format"])
        require_version(document["version"], ONE_TX, SEVERAL_TX)
        return _parse(document, float(document["version"]) == SEVERAL_TX)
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


def _channels(document: dict[str, Any], key: str, each: str) -> tuple[Real, Complex, Complex, list[Any]]:
    """The skews, gains and shapes of a list of channels, and their anchor phases as they are written."""

    def per_channel(key: str, limit: float) -> Real:
        return np.array([_number(key, channel[key], limit) for channel in channels])

    channels = document[key]
    if not (isinstance(channels, list) and channels and all(isinstance(channel, dict) for channel in channels)):
        raise ValueError(f"{key} must be a list with an object for each {each}")
    parts = [[_numbers(key, channel[key], 1e3) for channel in channels] for key in ("shape_real", "shape_imag")]
    lengths = sorted({len(shape) for part in parts for shape in part})
    require(len(lengths) == 1, "every shape_real and shape_imag must have the same length", lengths)
    return (
        per_channel("delay", MAX_SKEW),
        10 ** (per_channel("gain_db", 500) / 20) * np.exp(1j * np.radians(per_channel("phase_deg", 720))),
        np.array(parts[0]) + 1j * np.array(parts[1]),
        [channel["anchor_phase_deg"] for channel in channels],
    )


def _parse(document: dict[str, Any], has_further_tx: bool) -> Calibration:
    def scalar(key: str, limit: float) -> float:
        return _number(key, document[key], limit)

    skews, gains, shapes, anchors = _channels(document, "channels", "RX channel")
    band = _numbers("band", document["band"], 0.5)
    require(len(band) == 2 and band[0] < band[1], "band must be [lowest, highest]", band[:3])
    first = Calibration(
        samp_rate=scalar("samp_rate", 1e12),
        center_freq=scalar("center_freq", 1e15),
        tuned_freq=None if document["tuned_freq"] is None else scalar("tuned_freq", 1e15),
        delay=scalar("delay", MAX_DELAY),
        skews=skews,
        gains=gains,
        frequencies=np.linspace(band[0], band[1], shapes.shape[1]),
        shapes=shapes,
        anchor_delay=scalar("anchor_delay", MAX_DELAY),
        anchor_phases=np.radians([_numbers("anchor_phase_deg", anchors, 720)]),
    )
    if not has_further_tx:
        require("further_tx_channels" not in document, "further_tx_channels needs version 2", document["version"])
        return first
    skews, gains, shapes, anchors = _channels(document, "further_tx_channels", "TX channel after the first")
    phases = [_numbers("anchor_phase_deg", row, 720) for row in anchors]
    for row in phases:
        require(len(row) == len(first.gains), "a TX channel's anchor_phase_deg needs one for each RX channel", len(row))
    return replace(
        first,
        anchor_phases=np.vstack([first.anchor_phases, np.radians(phases)]),
        tx_skews=np.append(0, skews),
        tx_gains=np.append(1, gains),
        tx_shapes=np.vstack([np.ones(shapes.shape[1]), shapes]),
        misfit=scalar("misfit", 1),
    )
