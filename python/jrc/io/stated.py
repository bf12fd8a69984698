# SPDX-License-Identifier: GPL-3.0-or-later
"""What recordings state about their radar. It fills in what a configuration leaves out, and may contradict the rest.

The waveform and the array are facts, so a configuration that differs gets a warning. The detector is a choice.
"""

import math
import os
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Real
from .._checks import field_types
from ..model import Array, Waveform
from ..numerology import Numerology
from ..scenario import Scenario
from .array_section import COUNTS
from .recording import Recording
from .scenario_file import STANDARD_KEYS, array_pairs, read_document, scenario_from, waveform_of
from .sections import is_nothing, pairs_of, read_value
from .sigmf_spatial import GEOMETRY
from .text import InputNote, naming, warn

SAME_WITHIN = 0.01  # wavelengths between two statements of one element's position


class _Statement(NamedTuple):
    """Some keys of the section `array`, with lengths in wavelengths."""

    source: str
    pairs: dict[str, Any]


def scenario_for(
    config: Scenario | str | os.PathLike[str] | None, rx: Recording, tx: Recording | None = None
) -> Scenario | None:
    """A YAML file's scenario, completed from the recordings. None if there is no file and they have no waveform."""
    if isinstance(config, Scenario):
        return config
    writer = _described(rx, tx)
    if config is None and writer is None:
        return None
    written = writer.scenario() if writer else None
    with naming(config or rx.name):
        given = read_document(Path(config)) if config else {}
        document = given | {"waveform": _waveform_pairs(given, written, rx)}
        waveform = waveform_of(document)
        own = array_pairs(document, waveform, config)
        document["array"] = _completed(own, rx, tx, waveform) | {"unit": "wavelengths"}
        with naming("detector"):
            chosen = pairs_of(given.get("detector"))
            document["detector"] = recorded_detector(rx, tx) | chosen
        try:
            scenario = scenario_from(document, config)
        except ValueError as error:
            section = str(error).partition(":")[0]
            kept = {"array": own.keys() | {"unit", "n_rx"}, "detector": chosen.keys()}.get(section)
            taken = [key for key in document[section] if key not in kept] if kept is not None else []
            raise ValueError(f"{error}" + f"; the recording gave {', '.join(taken)}" * bool(taken)) from None
    is_borrowed = config and writer and writer is tx and not (rx.positions or own.keys() & {"spacing", "positions"})
    if is_borrowed and any(_differences({"spacing": Array.spacing}, scenario.array)):
        warn(
            f"{rx.name} states no antennas; they are taken as TX states them: {_rx_in_words(scenario.array)}",
            InputNote,
        )
    return scenario


def recorded_detector(rx: Recording, tx: Recording | None) -> dict[str, Any]:
    """The keys of the section `detector` that the recordings set."""
    writer = _described(rx, tx)
    return pairs_of(writer.settings.get("detector")) if writer else {}


def contradictions(rx: Recording, tx: Recording, waveform: Waveform, array: Array) -> Iterator[str]:
    """Sentences with both values. What cannot be right at all, such as another sample rate, is refused elsewhere."""
    differences = []
    if (writer := _described(rx, tx)) and (written := writer.scenario()):
        for key in ("center_freq", "samp_rate", "n_symbols"):
            theirs, ours = getattr(written.waveform, key), getattr(waveform, key)
            if not math.isclose(theirs, ours, rel_tol=1e-6):
                differences.append((writer.name, f"waveform.{key} {theirs:.9g}", f"{ours:.9g}"))
    for source, pairs in _statements(rx, tx, waveform):
        differences += [(source, *difference) for difference in _differences(pairs, array)]
    for source, theirs, ours in differences:
        yield f"{source}: states {theirs}, but {ours} is used"


def _described(rx: Recording, tx: Recording | None) -> Recording | None:
    """The one that gr-jrc wrote. RX comes first, since a TX file may be sent again through another radio."""
    return next((each for each in (rx, tx) if each and "waveform" in each.settings), None)


def _waveform_pairs(document: dict[str, Any], written: Scenario | None, rx: Recording) -> dict[str, Any]:
    with naming("waveform"):
        given = {key: value for key, value in pairs_of(document.get("waveform")).items() if not is_nothing(value)}
    stated: dict[str, Any] = {"samp_rate": rx.samp_rate} if rx.samp_rate else {}
    # Behind a converter, core:frequency is `radio.freq` and not the carrier.
    if len(rx.frequencies) == 1 and not (isinstance(radio := document.get("radio"), dict) and "freq" in radio):
        [stated["center_freq"]] = rx.frequencies
    stated |= asdict(written.waveform) if written else {}
    if given.keys() & STANDARD_KEYS:
        stated = {key: value for key, value in stated.items() if key in field_types(Numerology)}
    return stated | given


def _statements(rx: Recording, tx: Recording | None, waveform: Waveform) -> list[_Statement]:
    """The most trusted first."""
    statements = [
        _Statement(f"{each.name}: {GEOMETRY}", {key: (np.array(each.positions) / waveform.wavelength).tolist()})
        for each, key in ((rx, "positions"), (tx, "tx_positions"))
        if each and len(each.positions) > 1
    ]
    if (writer := _described(rx, tx)) and "array" in writer.settings and (written := writer.scenario()):
        array = {key: np.array(value).tolist() for key, value in asdict(written.array).items() if value is not None}
        # What gr-jrc wrote under `spatial` says the same once more.
        others = [each for each in statements if any(_differences(each.pairs, written.array))]
        return [_Statement(writer.name, array), *others] if writer is rx else [*others, _Statement(writer.name, array)]
    return statements


def _completed(given: dict[str, Any], rx: Recording, tx: Recording | None, waveform: Waveform) -> dict[str, Any]:
    """A key is taken from a recording unless it is given, or another that is given settles the same thing."""
    pairs = dict(given)
    if tx and "array" not in rx.settings and not pairs.keys() & {"n_rx", "positions"}:
        pairs["n_rx"] = rx.n_channels
    for _, stated in _statements(rx, tx, waveform):
        settled = set(pairs) | {count for key, count in COUNTS.items() if key in pairs}
        if "tx_positions" in pairs:
            settled.add("tx_angle")
        with naming("array"):
            n_rx = read_value("n_rx", pairs.get("n_rx"), (int,))
        if "spacing" in pairs or n_rx not in (None, len(stated.get("positions", ()))):  # so the elements form a line
            settled.add("positions")
        pairs |= {key: value for key, value in stated.items() if key not in settled}
    return pairs


def _differences(stated: dict[str, Any], array: Array) -> Iterator[tuple[str, str]]:
    """What is stated, and what the array has in its place. Only the elements' places among one another matter."""
    if "positions" in stated:
        if not _coincide(np.array(stated["positions"]), array.rx_elements):
            yield f"array.positions {_listed(stated['positions'])}", _rx_in_words(array)
    elif "spacing" in stated:
        line = np.outer(np.arange(array.n_rx), [stated["spacing"], 0, 0])
        has_beam = array.n_tx > 1 and array.n_streams == 1
        if not _coincide(line, array.rx_elements) or (has_beam and abs(stated["spacing"] - array.spacing) > 1e-3):
            yield f"array.spacing {stated['spacing']:.6g}", _rx_in_words(array)
    if "tx_positions" in stated:
        if not _coincide(np.array(stated["tx_positions"]), array.tx_elements):
            yield f"array.tx_positions {_listed(stated['tx_positions'])}", _listed(array.tx_elements.tolist())
    else:
        for key in ("n_tx", "tx_angle"):
            if key in stated and not math.isclose(stated[key], getattr(array, key), abs_tol=0.01):
                yield f"array.{key} {stated[key]:.6g}", f"{getattr(array, key):.6g}"


def _coincide(one: Real, other: Real) -> bool:
    return one.shape == other.shape and bool(abs((one - one[0]) - (other - other[0])).max() < SAME_WITHIN)


def _rx_in_words(array: Array) -> str:
    return f"positions {_listed(array.positions)}" if array.positions else f"spacing {array.spacing:.6g}"


def _listed(positions: Any) -> str:
    points = [f"[{', '.join(f'{round(x, 6) + 0.0:.4g}' for x in point)}]" for point in positions[:16]]
    return f"[{', '.join(points)}{', ...' * (len(positions) > 16)}] in wavelengths"
