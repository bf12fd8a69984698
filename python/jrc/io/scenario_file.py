# SPDX-License-Identifier: GPL-3.0-or-later
"""The YAML file that every command reads."""

import dataclasses
import difflib
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import yaml

from .._checks import field_types, require
from ..detector import Detector
from ..hardware.radio import Radio
from ..model import Array, Impairments, LinkBudget, Target, Waveform
from ..scenario import Scenario, Simulation, Sweep

FORMAT_VERSION = 1
MAX_BYTES = 4 << 20
SECTIONS = {
    "waveform": Waveform,
    "array": Array,
    "detector": Detector,
    "simulation": Simulation,
    "link": LinkBudget,
    "impairments": Impairments,
    "radio": Radio,
    "sweep": Sweep,
}


class _Loader(yaml.BaseLoader):
    """Leaves every value as text, to be read by its field's type: YAML 1.1 takes 60e9 for text and 064 for octal."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if str(key.value) in seen:
                raise ValueError(f"line {key.start_mark.line + 1}: the key {key.value!r} is given twice")
            seen.add(str(key.value))
        return super().construct_mapping(node, deep)


def load_scenario(path: str | os.PathLike[str]) -> Scenario:
    """Read a YAML file. A ValueError names the file, the key and the rule."""
    with Path(path).open("rb") as file:
        data = file.read(MAX_BYTES + 1)
    try:
        if len(data) > MAX_BYTES:
            raise ValueError(f"a scenario file may hold at most {MAX_BYTES >> 20} MiB")
        return scenario_from(yaml.load(data, _Loader))
    except yaml.MarkedYAMLError as error:
        line = f"line {error.problem_mark.line + 1}: " if error.problem_mark else ""
        raise ValueError(f"{path}: {line}not valid YAML: {error.problem}") from None
    except yaml.YAMLError:
        raise ValueError(f"{path}: not a text file in UTF-8 or UTF-16") from None
    except RecursionError:
        raise ValueError(f"{path}: nested too deeply") from None
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def scenario_from(document: Any) -> Scenario:
    """A scenario from nested dicts, whose values may be text."""
    if not isinstance(document, dict):
        raise ValueError("expected sections such as 'waveform:' and 'array:'")
    _refuse_unknown(document, [*SECTIONS, "targets", "version"])
    version = document.get("version", FORMAT_VERSION)
    require(str(version) == str(FORMAT_VERSION), f"this release reads version {FORMAT_VERSION}", _brief(version))
    targets = document.get("targets") or []
    require(isinstance(targets, list), "targets must be a list, with a '-' before each", _brief(targets))
    return Scenario(
        **{name: _build(cls, document.get(name) or {}, name) for name, cls in SECTIONS.items()},
        targets=tuple(_build(Target, entry, f"target {n}") for n, entry in enumerate(targets, 1)),
    )


def _build(cls: type, section: Any, where: str) -> Any:
    try:
        require(isinstance(section, dict), "expected 'key: value' pairs", _brief(section))
        kinds = field_types(cls)
        _refuse_unknown(section, kinds)
        required = [f.name for f in dataclasses.fields(cls) if f.default is dataclasses.MISSING]
        if missing := [name for name in required if name not in section]:
            raise ValueError(f"missing {', '.join(missing)}")
        return cls(**{name: _read(value, kinds[name], verbatim=cls is Radio) for name, value in section.items()})
    except ValueError as error:
        raise ValueError(f"{where}: {error}") from None


def _refuse_unknown(keys: Iterable[Any], known: Iterable[str]) -> None:
    valid = list(known)
    for key in keys:
        if key not in valid:
            near = difflib.get_close_matches(str(key).lower(), valid, n=1)
            hint = f"did you mean {near[0]!r}?" if near else f"the keys are {', '.join(valid)}"
            raise ValueError(f"unknown key {key!r}; {hint}")


def _read(value: Any, kinds: tuple[Any, ...], verbatim: bool) -> Any:
    if ... in kinds and isinstance(value, list):
        return [_parse(_brief(item), kinds[0], verbatim) for item in value]
    return _parse(_brief(value), kinds[0], verbatim)


def _brief(value: Any) -> Any:
    """Through YAML's aliases, a collection in the wrong place may be too large to print."""
    return "[...]" if isinstance(value, list) else "{...}" if isinstance(value, dict) else value


def _parse(value: Any, kind: type, verbatim: bool) -> Any:
    """Text that is not of the field's type stays as it is, for the dataclass to refuse."""
    if not isinstance(value, str):
        return value
    word = value.strip().lower()
    if kind is str:
        return value.strip() if verbatim else word
    if word in ("", "~", "null", "none", "auto"):
        return None
    if kind is bool:
        return {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}.get(word, value)
    try:
        return float(word)
    except ValueError:
        return value
