# SPDX-License-Identifier: GPL-3.0-or-later
"""A table of propagation paths, such as a ray tracer exports; docs/ray-tracing.md lists the columns."""

import math
from collections.abc import Mapping
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .._arrays import Complex, Indices, Mask, Real
from ..model import SPEED_OF_LIGHT, Waveform, direction_of
from .table import Layout
from .table_rows import rows_of
from .text import naming

MAX_ROWS, MAX_DELAY_SAMPLES = 5_000_000, 1 << 18
# A quantity's columns, and the factor from each to metres or radians.
RANGES = {"range_m": 1.0} | {
    f"delay_{unit}": SPEED_OF_LIGHT / 2 / 1000**n for unit, n in (("s", 0), ("us", 2), ("ns", 3))
}
ANGLES = {
    name: {f"{name}_deg": math.pi / 180, f"{name}_rad": 1.0}
    for name in ("angle", "elevation", "tx_angle", "tx_elevation", "phase")
}
# To pass over one of these would give another scene without a word.
MISNAMED = {name: f"{name}_deg or {name}_rad" for name in ANGLES} | dict.fromkeys(
    ("frames", "frame_index", "frame_number", "frame_id", "time_s"), "frame"
)
LAYOUT = Layout(
    "paths",
    (
        *("frame", "velocity_mps", "doppler_hz", "gain_real", "gain_imag", "gain_db", *RANGES),
        *(column for units in ANGLES.values() for column in units),
    ),
)


class PathRows(NamedTuple):
    """In the order of `frame`, which is None if the paths hold for all frames. `number` counts the rows from 1.

    `arrival` and `departure` [path, xyz] are unit vectors that point away from the array.
    """

    number: Indices
    frame: Real | None
    range_m: Real
    velocity_mps: Real
    arrival: Real
    departure: Real
    gain: Complex

    def at(self, frame: int, time_s: float) -> tuple[slice, Real]:
        """The rows of a frame, and their ranges when it starts. Those of all frames move on, but not past zero."""
        if self.frame is None:
            return slice(None), np.maximum(self.range_m - self.velocity_mps * time_s, 0)
        rows = slice(*np.searchsorted(self.frame, [frame, frame + 1]))
        return rows, self.range_m[rows]


def load_paths(path: str, waveform: Waveform) -> PathRows:
    with naming(path):
        table = _Columns(Path(path))
        ranges = table.one_of(RANGES)
        velocities = table.one_of({"velocity_mps": 1, "doppler_hz": SPEED_OF_LIGHT / 2 / waveform.center_freq})
        farthest = MAX_DELAY_SAMPLES * waveform.range_cell
        fastest = waveform.range_cell * waveform.samp_rate / (waveform.fft_len + waveform.prefixes.max())
        table.require((ranges >= 0) & (ranges <= farthest), f"the range must be from 0 to {farthest:.0f} m")
        table.require(abs(velocities) < fastest, f"the velocity must be within +-{fastest:.0f} m/s")
        arrival = table.direction("angle", "elevation")
        departs = any(map(table.has, ANGLES["tx_angle"] | ANGLES["tx_elevation"]))
        departure = table.direction("tx_angle", "tx_elevation") if departs else arrival
        rows = PathRows(table.numbers, None, ranges, velocities, arrival, departure, table.gains)
        if not table.has("frame"):
            return rows
        frames = table.one_of({"frame": 1})
        table.require((frames >= 0) & (frames == frames.round()), "frame must be a whole number, from 0")
        order = np.argsort(frames, kind="stable")
        return PathRows._make(np.asarray(column)[order] for column in rows._replace(frame=frames))


class _Columns:
    """Without the rows whose gain is zero, with which ray tracers fill up their arrays."""

    def __init__(self, path: Path) -> None:
        layout = LAYOUT._replace(columns=(*LAYOUT.columns, *MISNAMED))
        with path.open("rb") as file:
            rows = (values for _, values in rows_of(file, layout, ()))
            values = np.fromiter(islice(rows, MAX_ROWS + 1), (float, len(layout.columns)))
        if not 0 < len(values) <= MAX_ROWS:
            raise ValueError(f"a table of paths needs a header with the names of its columns, and 1 to {MAX_ROWS} rows")
        self._values = {
            name: own for name, own in zip(layout.columns, values.T, strict=True) if not np.isnan(own).all()
        }
        self.numbers = np.arange(1, len(values) + 1)
        for name, right in MISNAMED.items():
            if self.has(name) and not any(map(self.has, right.split(" or "))):
                raise ValueError(f"the column {name} is not read; give {right}")
        gains = self._gains()
        self._values = {name: own[gains != 0] for name, own in self._values.items()}
        self.numbers, self.gains = self.numbers[gains != 0], gains[gains != 0]

    def _gains(self) -> Complex:
        if self.has("gain_real") == self.has("gain_db"):
            raise ValueError(
                "a table of paths needs one of: a complex gain; gain_real and gain_imag; gain_db and phase_deg"
            )
        if self.has("gain_real"):
            gains = self.one_of({"gain_real": 1}) + 1j * self.one_of({"gain_imag": 1})
        else:
            gains = 10 ** (np.minimum(self._values["gain_db"], 300) / 20) * np.exp(1j * self.one_of(ANGLES["phase"]))
        self.require(abs(gains) <= 1e10, "the gain must be a number, and at most 200 dB")
        return gains

    def has(self, column: str) -> bool:
        return column in self._values

    def one_of(self, factors: Mapping[str, float]) -> Real:
        """Where there are several, they must agree."""
        given = [name for name in factors if self.has(name)]
        if not given:
            raise ValueError(f"a table of paths needs the column {' or '.join(factors)}")
        first, *others = (self._values[name] * factors[name] for name in given)
        self.require(np.isfinite(first), f"{given[0]} must be a finite number")
        for name, other in zip(given[1:], others, strict=True):
            self.require(np.isclose(first, other, 1e-3, 1e-3), f"{given[0]} and {name} disagree; keep one of them")
        return first

    def direction(self, azimuth: str, elevation: str) -> Real:
        up: Real = (
            self.one_of(ANGLES[elevation]) if any(map(self.has, ANGLES[elevation])) else np.zeros(len(self.numbers))
        )
        self.require(
            np.abs(up) <= math.pi / 2 + 1e-4, f"{elevation} counts from the horizon, and must be within +-90 degrees"
        )
        return direction_of(np.degrees(self.one_of(ANGLES[azimuth])), np.degrees(up))

    def require(self, holds: Mask, rule: str) -> None:
        if not holds.all():
            raise ValueError(f"row {self.numbers[holds.argmin()]}: {rule}")
