# SPDX-License-Identifier: GPL-3.0-or-later
"""A table of paths as the target channel takes it."""

import numpy as np

from ..geometry import geometry_of
from ..io.path_table import load_paths
from ..model import SPEED_OF_LIGHT, Array, LinkBudget, Waveform
from .directions import as_measured
from .echoes import Paths, symbol_edges
from .objects import PathTable

THERMAL_NOISE_W_PER_HZ = 1.380649e-23 * 290


class TracedEchoes:
    def __init__(self, table: PathTable, waveform: Waveform) -> None:
        self._table, self._waveform, self._rows = table, waveform, load_paths(table.file, waveform)
        self._strongest = float(abs(self._rows.gain).max(initial=1e-100))

    def during(self, time_s: float, period: float, array: Array, link: LinkBudget) -> Paths:
        """Of the frame that starts then."""
        rows, waveform = self._rows, self._waveform
        own, starts = rows.at(round(time_s / period), time_s)
        velocities, wavelength = rows.velocity_mps[own], SPEED_OF_LIGHT / waveform.center_freq
        travel = np.outer(velocities, symbol_edges(waveform))
        # A path that would pass zero range starts a little farther, and keeps its Doppler shift.
        ranges = np.maximum(starts, travel[:, -1])[:, None] - travel
        # The channel turns each echo by its range's phase, which a table's gain already holds.
        turns = 2 * (ranges[:, 0] + velocities * (time_s if rows.frame is None else 0)) / wavelength
        gains, arrivals, departures = rows.gain[own], rows.arrival[own], rows.departure[own]
        # That gain also holds the phases of the first TX and the first RX element.
        turns = turns - departures @ array.tx_elements[0] - arrivals @ array.rx_elements[0]

        names = map(self._table.name_of, rows.number[own])
        truth = list(zip(starts, velocities, *as_measured(arrivals, array), names, strict=True))
        phases = np.angle(gains, deg=True) + 360 * (turns % 1)
        snrs = abs(gains) ** 2 * self._snr_of_unit_gain(array, link)
        return Paths(
            ranges, *geometry_of(array).angles_of(arrivals), departures, phases, snrs, np.zeros(len(snrs)), truth
        )

    def _snr_of_unit_gain(self, array: Array, link: LinkBudget) -> float:
        if self._table.snr_db is not None:
            return 10 ** (self._table.snr_db / 10) / self._strongest**2
        element_w = 10 ** ((link.tx_power_dbm - 30) / 10) / array.n_tx
        return element_w / (THERMAL_NOISE_W_PER_HZ * self._waveform.samp_rate * 10 ** (link.noise_figure_db / 10))
