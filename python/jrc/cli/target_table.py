# SPDX-License-Identifier: GPL-3.0-or-later
"""Targets as the columns that `jrc demo` and `jrc link` print."""

from ..geometry import geometry_of
from ..model import Array, Detection

SNR_MEANING = "SNR is integrated: over all subcarriers, symbols and antennas of a frame."


class TargetTable:
    """It has a column for each angle that the array measures."""

    def __init__(self, array: Array) -> None:
        geometry = geometry_of(array)
        self._columns = [  # heading, field, width and decimals
            ("m", "range_m", 7, 2),
            ("m/s", "velocity_mps", 8, 2),
            *[("az deg", "angle_deg", 6, 1)] * geometry.has_azimuth,
            *[("el deg", "elevation_deg", 6, 1)] * geometry.has_height,
            ("SNR dB", "snr_db", 6, 0),
        ]
        self.heading = " ".join(heading.rjust(width) for heading, _, width, _ in self._columns)

    def row(self, found: Detection) -> str:
        def cell(value: float | None, decimals: int) -> str:
            return "" if value is None or value != value else f"{round(value, decimals) + 0.0:.{decimals}f}"

        return " ".join(cell(getattr(found, name), digits).rjust(width) for _, name, width, digits in self._columns)
