# SPDX-License-Identifier: GPL-3.0-or-later
"""From the keys and values of a configuration's section to its dataclass."""

import dataclasses
import difflib
import typing
from collections.abc import Iterable
from typing import Any

from .._checks import field_types, require
from ..hardware.radio import PER_CHANNEL, Radio
from ..scenario import Scenario
from ..scenes.objects import Ego
from .quantities import number_in_units, units_of
from .text import naming

SECTIONS = {name: kinds[0] for name, kinds in field_types(Scenario).items() if ... not in kinds}
LISTS = {name: kinds[0] for name, kinds in field_types(Scenario).items() if ... in kinds}


def is_nothing(value: Any) -> bool:
    return value is None or (isinstance(value, str) and value.strip().lower() in ("", "~", "null", "none", "auto"))


def pairs_of(section: Any) -> dict[str, Any]:
    """A section may be empty."""
    require(isinstance(section, dict) or is_nothing(section), "expected 'key: value' pairs", brief(section))
    return section if isinstance(section, dict) else {}


def build(cls: type, section: Any, where: str) -> Any:
    """Values may be text. A ValueError starts with `where`."""
    with naming(where):
        kinds, pairs = field_types(cls), pairs_of(section)
        refuse_unknown(pairs, kinds)
        required = [f.name for f in dataclasses.fields(cls) if f.default is f.default_factory is dataclasses.MISSING]
        if missing := [name for name in required if name not in pairs]:
            raise ValueError(f"missing {', '.join(missing)}")
        return cls(
            **{
                key: read_value(key, value, kinds[key], verbatim=cls is Radio or key in ("name", "file"))
                for key, value in pairs.items()
            }
        )


def refuse_unknown(keys: Iterable[Any], known: Iterable[str]) -> None:
    valid = list(known)
    for key in keys:
        if key not in valid:
            word = str(key)[:80]
            [nearest] = difflib.get_close_matches(word.lower(), valid, n=1, cutoff=0)
            hint = f"did you mean {nearest!r}?"
            if homes := [name for name, cls in SECTIONS.items() if cls is not Ego and word in field_types(cls)]:
                hint += f" Or it belongs in the section {homes[0]!r}"
            elif not difflib.get_close_matches(word.lower(), valid):
                hint += f" The keys are {', '.join(valid)}"
            raise ValueError(f"unknown key {word!r}; {hint}")


def read_value(key: str, value: Any, kinds: tuple[Any, ...], verbatim: bool = False) -> Any:
    """Text becomes one of the `kinds` of `field_types`. Words become lower case, unless they are `verbatim`."""
    if key in PER_CHANNEL and isinstance(value, list):
        return [_parse(key, brief(item), kinds[0], verbatim) for item in value]
    if tuple[int, ...] in kinds and isinstance(value, list):
        kinds = (int, ...)
    if type(None) in kinds and ... in typing.get_args(kinds[0]):
        kinds = typing.get_args(kinds[0])
    if key == "waypoints" and kinds == (float, ...) and isinstance(value, list):  # [t, x, y]
        return [_parse(key, brief(item), float, False, "position" if n else "duration") for n, item in enumerate(value)]
    if ... in kinds and isinstance(value, list):
        return [read_value(key, item, typing.get_args(kinds[0]) or kinds[:1], verbatim) for item in value]
    return _parse(key, brief(value), kinds[0], verbatim)


def brief(value: Any) -> Any:
    """Through YAML's aliases, a collection in the wrong place may be too large to print."""
    return "[...]" if isinstance(value, list) else "{...}" if isinstance(value, dict) else value


def _parse(key: str, value: Any, kind: type, verbatim: bool, unit_as: str = "") -> Any:
    """What is no number and not of the field's type stays as it is, for the dataclass to refuse."""
    if not isinstance(value, str):
        return value
    word = value.strip().lower()
    if kind is str:
        require("\N{REPLACEMENT CHARACTER}" not in value, f"{key} is not in UTF-8; save the file as that", value)
        return value.strip() if verbatim else word
    if is_nothing(value):
        return None
    if kind is bool:
        return {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}.get(word, value)
    if kind not in (int, float):
        return value
    return number_in_units(value, key, units_of(unit_as or key), "a whole number" if kind is int else "a finite number")
