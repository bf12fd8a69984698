# SPDX-License-Identifier: GPL-3.0-or-later
"""The section `array`: lengths in metres or in wavelengths, and the short forms of `positions`."""

import math
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._checks import field_types, is_whole, require
from ..model import Array
from .quantities import LENGTHS, Units, conversion, number_in_units, unit_names
from .sections import brief, is_nothing, pairs_of, read_value, refuse_unknown

COUNTS = {"positions": "n_rx", "tx_positions": "n_tx"}
SHAPES = {"line": ("spacing",), "ring": ("radius", "spacing"), "panel": ("spacing",)}
MAX_ELEMENTS = 1024
CLOSEST = 0.1  # wavelengths; `Array` refuses positions that are mostly closer
USUAL_GAPS = 0.25, 8  # wavelengths between the neighbours of real arrays
FORMS = "a list of [x, y, z], or one of {line: 4}, {ring: 8} and {panel: [4, 2]}"
FOR_METRES = "for metres, add 'unit: m' to the section, or give each length a unit, as in 2.5 mm"


class ArraySection:
    """`pairs` holds what the section gives, as `Array` takes it: with lists of positions, and in wavelengths."""

    def __init__(self, section: Any, wavelength: float) -> None:
        given = {key: value for key, value in pairs_of(section).items() if not is_nothing(value)}
        refuse_unknown(pairs_of(section), [*field_types(Array), "unit"])
        self._wavelength, self._unit = wavelength, given.pop("unit", None)
        self._units: Units = {"wavelengths wavelength lambda λ": float} | {
            names: lambda value, in_metres=in_metres: in_metres(value) / wavelength  # type: ignore[misc]
            for names, in_metres in LENGTHS.items()
        }
        known = self._unit is None or conversion(str(brief(self._unit)), self._units)
        require(known, f"unit must be {unit_names(self._units)}", brief(self._unit))
        self._with_unit: set[str] = set()  # the keys that have said what their lengths count in
        self.pairs = given
        if "spacing" in given:
            given["spacing"] = self._length("spacing", given["spacing"])
        for key in COUNTS:
            if key in given:
                given[key] = self._positions(key, given[key])
                if key not in self._with_unit and 0 < (gap := _usual_gap(given[key])) < CLOSEST:
                    raise ValueError(f"{self._like_metres(key, gap)}; {FOR_METRES}")

    def doubts(self) -> Iterator[str]:
        """Of bare numbers that make a likelier array as metres than as wavelengths."""
        for key in ("spacing", *COUNTS):
            if key in self.pairs and key not in self._with_unit:
                gap = self.pairs[key] if key == "spacing" else _usual_gap(self.pairs[key])
                converted = gap / self._wavelength
                is_cramped = gap < CLOSEST or gap < USUAL_GAPS[0] <= converted <= USUAL_GAPS[1]
                is_half = abs(converted - 0.5) < 0.01 and abs(gap - 0.5) > 0.03
                if gap > 0 and (is_cramped or is_half):
                    yield f"{self._like_metres(key, gap)}; {FOR_METRES}; 'unit: wavelengths' ends this warning"

    def _like_metres(self, key: str, gap: float) -> str:
        return (
            f"bare numbers in {key} count in wavelengths, but these look like metres: neighbours are {gap:.3g} apart, "
            f"and a wavelength is {self._wavelength:.3g} m"
        )

    def _length(self, key: str, value: Any, label: str = "") -> float:
        text = str(brief(value)).strip()
        length = number_in_units(text, label or key, self._units)
        require(math.isfinite(length), f"{label or key} must be a finite number", text)
        is_bare = text[-1] in "0123456789."
        if self._unit or not is_bare:
            self._with_unit.add(key)
        return number_in_units(f"{length} {self._unit}", key, self._units) if self._unit and is_bare else length

    def _positions(self, key: str, value: Any) -> list[list[float]]:
        if isinstance(value, dict):
            try:
                return self._shape(key, value).rx_elements.tolist()
            except ValueError as error:
                raise ValueError(f"{key}: {str(error).removeprefix('positions ')}") from None
        require(isinstance(value, list), f"{key} must be {FORMS}", value)
        require(len(value) <= MAX_ELEMENTS, f"{key} may list at most {MAX_ELEMENTS} elements", len(value))
        for point in value:
            if not isinstance(point, list) or len(point) != 3:
                shown = f"[{', '.join(str(brief(x)) for x in point[:7])}]" if isinstance(point, list) else brief(point)
                raise ValueError(f"each of {key} must be [x, y, z] (got {shown})")
        points = [[self._length(key, x, f"each of {key}") for x in point] for point in value]
        if key in self._with_unit and not self._unit:
            for x in (str(x).strip() for point in value for x in point):
                rule = f"{key} mixes lengths with and without a unit; give each one, or add 'unit:' to the section"
                require(x[-1] not in "0123456789." or float(x.replace("\N{MINUS SIGN}", "-")) == 0, rule, x)
        return points

    def _shape(self, key: str, form: dict[str, Any]) -> Array:
        """Its own lengths come first, then the section's `spacing`, then half a wavelength."""
        shapes = [name for name in SHAPES if name in form]
        require(len(shapes) == 1, f"expected {FORMS}", list(form)[:4])
        [shape] = shapes
        refuse_unknown(form, [shape, *SHAPES[shape]])
        require(len(form) <= 2, "a ring takes one of radius and spacing", "both")
        counts = form[shape]
        if shape == "panel":
            counts = re.split("[xX\N{MULTIPLICATION SIGN}]", counts) if isinstance(counts, str) else counts
            require(isinstance(counts, list) and len(counts) == 2, "panel must be [columns, rows]", brief(form[shape]))
        counts = [read_value(shape, count, (int,)) for count in (counts if shape == "panel" else [counts, 1])]
        for count in counts:
            require(is_whole(count) and count > 0, f"{shape} must count its elements, from 1", count)
        require(math.prod(counts) <= 256, f"a {shape} may have at most 256 elements", int(math.prod(counts)))

        name = next((name for name in SHAPES[shape] if name in form), None)
        if name is None:
            lengths = [self.pairs.get("spacing", Array.spacing)]
            if "spacing" in self._with_unit or "spacing" not in self.pairs:
                self._with_unit.add(key)
        else:
            listed = form[name] if shape == "panel" and isinstance(form[name], list) else [form[name]]
            lengths = [self._length(key, value, name) for value in listed[:3]]
        require(lengths and min(lengths) > 0, f"{name or 'spacing'} must be positive", lengths)
        chord = 2 * math.sin(math.pi / max(2, counts[0]))  # between the neighbours on a ring of radius 1
        gap = lengths[0] * chord if name == "radius" else min(lengths)
        if gap < CLOSEST and math.prod(counts) > 1:
            close = f"neighbours must be at least {CLOSEST} wavelengths apart (got {gap:.3g})"
            raise ValueError(
                close if key in self._with_unit else f"{self._like_metres(name or key, gap)}; {FOR_METRES}"
            )
        if shape == "ring":
            return Array.ring(int(counts[0]), gap / chord)
        return Array.panel(counts[0], counts[1], lengths[0] if len(lengths) == 1 else tuple(lengths))


def _usual_gap(points: list[list[float]]) -> float:
    """The median distance to the nearest neighbour. It is infinite for a single element."""
    places = np.clip(points, -1e9, 1e9).reshape(-1, 3)
    distances = np.linalg.norm(places[:, None] - places, axis=-1) + np.diag([np.inf] * len(places))
    return float(np.sort(distances.min(axis=1))[len(places) // 2]) if points else math.inf
