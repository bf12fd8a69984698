# SPDX-License-Identifier: GPL-3.0-or-later
"""Numbers as people write them: 60e9, 60 GHz, 60G, 73.8 km/h, 10 dBsm."""

import math
import re
import unicodedata
from collections.abc import Callable
from decimal import Decimal, DecimalException
from fractions import Fraction

Units = dict[str, Callable[[Fraction], float]]  # spellings, the first of which is shown, and the way to the key's unit

DECIMAL_COMMA = "write numbers with a decimal point, and with no decimal comma or thousands separator"


def _times(factor: float | str) -> Callable[[Fraction], float]:
    """Exactly, so that 100 ms is 0.1 s to the last bit."""
    return lambda value: float(value * Fraction(factor))


def _metres(prefix: str) -> str:
    return " ".join(prefix + word for word in ("metre", "metres", "meter", "meters"))


# Units are read in any case of letters: nobody means millihertz.
_PREFIXES = {"": "1", "k": "1e3", "M": "1e6", "G": "1e9", "T": "1e12"}
_HERTZ: Units = {f"{prefix}Hz {prefix}": _times(factor) for prefix, factor in _PREFIXES.items()}
_SAMPLES: Units = {f"{prefix}S/s {prefix}Sa/s {prefix}sps": _times(factor) for prefix, factor in _PREFIXES.items()}
LENGTHS: Units = {
    f"m {_metres('')}": float,
    f"km {_metres('kilo')}": _times(1000),
    f"cm {_metres('centi')}": _times("0.01"),
    f"mm {_metres('milli')}": _times("0.001"),
    "ft foot feet": _times("0.3048"),
    "in inch inches": _times("0.0254"),
}
_UNITS_BY_KEY: dict[str, Units] = {
    r".*(freq|bandwidth)|subcarrier_spacing": _HERTZ,
    r"samp_rate": _HERTZ | _SAMPLES,
    r".*range|position|points|height": LENGTHS,
    r".*velocit(y|ies)": {
        "m/s mps m/sec": float,
        "km/h kmh kph kmph km/hr": _times("5/18"),
        "mph mi/h": _times("0.44704"),
        "kn kt kts knot knots": _times("463/900"),
        "km/s": _times(1000),
        "cm/s": _times("0.01"),
        "mm/s": _times("0.001"),
    },
    r"acceleration": {"m/s^2 m/s/s": float, "g": _times("9.80665")},
    r"rcs": {"m^2 sqm": float, "dBsm dBm^2": lambda value: 10 ** (float(value) / 10), "cm^2": _times("1e-4")},
    r"period|duration|start_delay": {
        "s sec second seconds": float,
        "ms msec": _times("1e-3"),
        "us μs": _times("1e-6"),
        "ns": _times("1e-9"),
        "min minute minutes": _times(60),
        "h hour hours": _times(3600),
    },
    r".*(angle|elevation|_deg)|phase|heading": {"deg degree degrees °": float, "rad radian radians": math.degrees},
    r".*(_db|_gain)": {"dB dBc": float},
    r".*_dbm": {
        "dBm": float,
        "dBW": lambda value: float(value + 30),
        "mW": lambda value: 10 * math.log10(value),
        "W": lambda value: 10 * math.log10(1000 * value),
    },
    r".*_dbi": {"dBi dB": float},
}


def units_of(key: str) -> Units:
    return next((units for pattern, units in _UNITS_BY_KEY.items() if re.fullmatch(pattern, key)), {})


def quantity(text: str, key: str) -> float:
    """The value of a key in its own unit: SI, degrees or decibels. A ValueError says what the key takes."""
    return number_in_units(text, key, units_of(key))


def number_in_units(text: str, key: str, units: Units, kind: str = "a finite number") -> float:
    """A number, with or without one of these units. The `key` and the `kind` of number are for the message."""
    plain = unicodedata.normalize("NFKC", text).translate({0x2212: "-", 0x2013: "-"}).strip()
    parts = re.fullmatch(r"([-+]?[\d_.]{1,40}(?:[eE][-+]?\d{1,3})?)\s*([^\d_.].*)", plain)
    convert = conversion(parts[2], units) if parts else None
    try:
        return convert(Fraction(Decimal(parts[1]))) if parts and convert else float(plain)
    except (ValueError, OverflowError, DecimalException):
        pass
    advice = f"; it may have the unit {unit_names(units)}" if units else "; it takes no unit" * bool(parts)
    raise ValueError(
        f"{key} must be {kind} (got {text!r:.60})" + (f"; {DECIMAL_COMMA}" if _has_comma(text) else advice)
    )


def conversion(unit: str, units: Units) -> Callable[[Fraction], float] | None:
    """None for a unit that is not among these."""
    if unit == "MW" or (unit == "m" and _HERTZ.keys() <= units.keys()):  # here the case of a letter matters
        return None
    word = re.sub(r"[\s^*]", "", unit.lower())
    return next((units[names] for names in units if word in names.lower().replace("^", "").split()), None)


def unit_names(units: Units) -> str:
    *others, last = (names.split()[0] for names in units)
    return f"{', '.join(others)} or {last}" if others else last


def _has_comma(text: str) -> bool:
    return bool(re.search(r"\d,\d", text))
