# SPDX-License-Identifier: GPL-3.0-or-later
"""Refusing a parameter with the rule that it breaks."""

import dataclasses
import math
import numbers
import typing
from collections.abc import Iterable
from functools import cache
from typing import Any

import numpy as np

_INT_LIMIT = 2**31
_NAMES = {float: "a finite number", int: "a whole number", bool: "true or false", str: "text"}


def require(holds: object, rule: str, value: object) -> None:
    if not holds:
        raise ValueError(f"{rule} (got {value!r})")


def require_choice(name: str, value: str, choices: Iterable[str]) -> None:
    options = list(choices)
    require(value in options, f"{name} must be one of {', '.join(options)}", value)


@cache
def field_types(cls: type) -> dict[str, tuple[Any, ...]]:
    """The types that each field of a dataclass accepts; (float, ...) for a tuple of them."""
    hints = typing.get_type_hints(cls)
    return {f.name: typing.get_args(hints[f.name]) or (hints[f.name],) for f in dataclasses.fields(cls)}


def check_fields(record: Any) -> None:
    """Hold the fields of a frozen dataclass to their annotations, and make them plain Python values."""
    cls: type = type(record)
    for name, kinds in field_types(cls).items():
        value = getattr(record, name)
        if value is None and type(None) in kinds:
            continue
        if tuple[int, ...] in kinds and _is_list(value):
            require(len(value) > 0, f"{name} must be a whole number, or a list of them", value)
            kinds = (int, ...)
        if type(None) in kinds and ... in typing.get_args(kinds[0]):
            kinds = typing.get_args(kinds[0])
        if ... in kinds:
            object.__setattr__(record, name, _listed(name, value, kinds[0]))
            continue
        kind = kinds[0]
        require(_fits(value, kind), f"{name} must be {_NAMES[kind]}", value)
        if kind is int:
            require(abs(value) < _INT_LIMIT, f"{name} must be within +-{_INT_LIMIT - 1}", value)
        object.__setattr__(record, name, kind(value))


def is_whole(value: Any) -> bool:
    return _fits(value, int)


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple) or np.ndim(value) > 0


def _listed(name: str, value: Any, kind: Any) -> tuple[Any, ...]:
    """Numbers, or where the kind is itself a tuple, lists of them."""
    if kind in (int, float):
        fits = _is_list(value) and all(
            _fits(item, kind) and (kind is float or abs(item) < _INT_LIMIT) for item in value
        )
        require(fits, f"{name} must be a list of {'whole' if kind is int else 'finite'} numbers", value)
        return tuple(map(kind, value))
    require(_is_list(value), f"{name} must be a list of lists", value)
    return tuple(_listed(f"each of {name}", item, float) for item in value)


def _fits(value: Any, kind: type) -> bool:
    if isinstance(value, bool | np.bool_):
        return kind is bool
    if kind not in (int, float):
        return isinstance(value, kind)
    if not isinstance(value, numbers.Real):
        return False
    try:
        return math.isfinite(value) and (kind is float or value == math.floor(value))
    except OverflowError:
        return False
