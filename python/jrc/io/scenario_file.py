# SPDX-License-Identifier: GPL-3.0-or-later
"""The YAML file that every command reads."""

import dataclasses
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from .._checks import field_types, require
from ..model import Array, Target, Waveform
from ..numerology import Numerology
from ..scenario import Scenario
from ..scenes.kinds import CLUTTER_KINDS
from ..scenes.objects import Clutter, SceneObject
from .array_section import ArraySection
from .sections import LISTS, SECTIONS, brief, build, is_nothing, refuse_unknown
from .text import naming, require_version, warn
from .yaml_text import read_yaml

FORMAT_VERSION = 1
KEYS = (*SECTIONS, *LISTS, "version")
IN_PLANE = field_types(SceneObject).keys() - field_types(Target).keys()
STANDARD_KEYS = field_types(Numerology).keys() - field_types(Waveform).keys()


def load_scenario(path: str | os.PathLike[str]) -> Scenario:
    """Read a YAML file that describes a radar and its scene. A ValueError names the file, the key and the rule.

    Numbers may carry units, such as `60 GHz` or `72 km/h`. The Scenario has SI units and degrees, and the array's
    lengths in wavelengths. What is read but doubtful gets a warning.
    """
    with naming(path):
        return scenario_from(read_document(Path(path)), path)


def read_document(path: Path) -> dict[str, Any]:
    """A YAML file's sections, whose values are still text."""
    return _sections_of(read_yaml(path, KEYS))


def scenario_from(document: Any, path: str | os.PathLike[str] | None = None) -> Scenario:
    """A scenario from nested dicts, whose values may be text. `path` is the file that they came from."""
    document = _in_long_form(_sections_of(document))
    waveform = waveform_of(document)
    sections = {"waveform": waveform, "array": build(Array, array_pairs(document, waveform, path), "array")}
    sections |= {name: build(cls, document.get(name), name) for name, cls in SECTIONS.items() if name not in sections}
    if sections["simulation"].duration and "n_frames" in document["simulation"]:
        raise ValueError("simulation: give one of n_frames and duration")
    members = [member for name in LISTS for member in _members(name, document.get(name) or [])]
    sections |= {name: tuple(member for member in members if type(member) is cls) for name, cls in LISTS.items()}
    return _beside(Path(path), Scenario(**sections)) if path else Scenario(**sections)


def waveform_of(document: dict[str, Any]) -> Waveform:
    waveform: Waveform = build(Waveform, _in_long_form(document).get("waveform"), "waveform")
    return waveform


def array_pairs(document: dict[str, Any], waveform: Waveform, path: object) -> dict[str, Any]:
    """The keys that the section `array` gives, in wavelengths. Only a file, with its `path`, gets warnings."""
    with naming("array"):
        section = ArraySection(document.get("array"), waveform.wavelength)
    for doubt in section.doubts() if path else ():
        warn(f"{path}: array: {doubt}")
    return section.pairs


def _sections_of(document: Any) -> dict[str, Any]:
    if not isinstance(document, dict):
        raise ValueError("expected sections such as 'waveform:' and 'array:'")
    refuse_unknown(document, KEYS)
    require_version(brief(document.get("version", FORMAT_VERSION)), FORMAT_VERSION)
    return {name: section for name, section in document.items() if not is_nothing(section)}


def _beside(path: Path, scenario: Scenario) -> Scenario:
    """The files that a scenario names are found from its own folder."""
    tables = (dataclasses.replace(one, file=str(path.parent / os.path.expanduser(one.file))) for one in scenario.paths)  # noqa: PTH111
    return dataclasses.replace(scenario, paths=tuple(tables))


def _in_long_form(document: dict[str, Any]) -> dict[str, Any]:
    """A standard gives the waveform, and the empty subcarriers that `simulation` does not state."""
    waveform, simulation = document.get("waveform"), document.get("simulation") or {}
    if not isinstance(waveform, dict) or not waveform.keys() & STANDARD_KEYS:
        return document
    if clash := sorted(waveform.keys() & field_types(Waveform).keys() - field_types(Numerology).keys()):
        key = "standard" if "standard" in waveform else min(waveform.keys() & STANDARD_KEYS)
        raise ValueError(f"waveform: {key} is for a standard's short form, which sets {clash[0]} itself; remove one")
    numerology = build(Numerology, waveform, "waveform")
    if isinstance(simulation, dict):
        simulation = {key: getattr(numerology, key) for key in ("guard_carriers", "dc_carriers")} | simulation
    return document | {"waveform": dataclasses.asdict(numerology.waveform), "simulation": simulation}


def _members(section: str, entries: Any) -> Iterator[Any]:
    if section == "paths":  # one table needs no list, and may be given by its file alone
        listed = entries if isinstance(entries, list) else [entries]
        entries = [{"file": entry} if isinstance(entry, str) else entry for entry in listed]
    require(isinstance(entries, list), f"{section} must be a list, with a '-' before each", brief(entries))
    for n, entry in enumerate(entries, 1):
        where = f"{section.removesuffix('s')} {n}"
        with naming(where):
            cls = _class_of(entry, LISTS[section]) if isinstance(entry, dict) else LISTS[section]
        yield build(cls, entry, where)


def _class_of(entry: dict[str, Any], usual: type) -> type:
    """Among the targets, those in the plane are known by their keys."""
    if usual is not Clutter and (kind := str(brief(entry.get("kind"))).lower()) in CLUTTER_KINDS:
        raise ValueError(f"a {kind} belongs in the section 'clutter'")
    if usual is not Target:
        return usual
    refuse_unknown(entry, field_types(Target) | field_types(SceneObject))
    in_plane, polar = sorted(entry.keys() & IN_PLANE), sorted(entry.keys() & {"range", "angle"})
    if in_plane and polar:
        raise ValueError(f"{in_plane[0]} is for a target with a position [x, y], and {polar[0]} is not")
    if not in_plane and not polar:
        raise ValueError("missing range, or for a target in the plane its position or waypoints")
    return SceneObject if in_plane else Target
