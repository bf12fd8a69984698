# SPDX-License-Identifier: GPL-3.0-or-later
"""From trials to the table of results, with 95 % confidence intervals and the Cramer-Rao bound."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from .._arrays import Real
from ..model import Array, Target
from ..pattern import Pattern
from ..scenario import Scenario
from ..simulation import reference_cells_by_stream
from ..snr import integration_gain_db
from .trials import curves_of

Z_95 = 1.959964
Estimate = tuple[float | None, float | None, float | None]


def summarise(scenario: Scenario, results: Sequence[dict[str, Any]]) -> list[dict[str, Any]]:
    """One row for each velocity, curve and SNR. A figure that has no events behind it is None."""
    rows, gain_db = [], integration_gain_of(scenario, scenario.targets[-1])
    for velocity in scenario.sweep.velocities:
        trials = [result["outcomes"] for result in results if result["velocity"] == velocity]
        for curve in curves_of(scenario):
            for index, snr_db in enumerate(scenario.sweep.snrs_db):
                outcomes = [trial[curve][index] for trial in trials]
                false = sum(outcome[0] for outcome in outcomes)
                errors = np.array([outcome[1:] for outcome in outcomes if outcome[1] is not None]).reshape(-1, 2)
                row = {"velocity_mps": velocity, "method": curve, "snr_db": snr_db}
                row |= {"trials": len(trials), "detected": len(errors), "false": false}
                for name, estimate in (
                    ("pd", proportion(len(errors), len(trials))),
                    ("fdr", proportion(false, false + len(errors))),
                    ("range_rmse_m", root_mean_square(errors[:, 0])),
                    ("velocity_rmse_mps", root_mean_square(errors[:, 1])),
                ):
                    row |= dict(zip((name, f"{name}_low", f"{name}_high"), estimate, strict=True))
                row |= dict(zip(("range_crb_m", "velocity_crb_mps"), cramer_rao(scenario, snr_db), strict=True))
                rows.append(row | {"integrated_snr_db": snr_db + gain_db})
    return rows


def proportion(count: int, total: int) -> Estimate:
    """With Wilson's interval."""
    if total == 0:
        return None, None, None
    share, centre = count / total, (count + Z_95**2 / 2) / (total + Z_95**2)
    half = Z_95 * np.sqrt(total * share * (1 - share) + Z_95**2 / 4) / (total + Z_95**2)
    return share, float(min(share, max(0, centre - half))), float(max(share, min(1, centre + half)))


def root_mean_square(errors: Any) -> Estimate:
    """With the interval that holds for Gaussian errors."""
    if len(errors) == 0:
        return None, None, None
    total = float(np.sum(errors**2))
    low, high = np.sqrt(total / special.chdtri(len(errors), [0.025, 0.975]))
    return (total / len(errors)) ** 0.5, float(low), float(high)


def integration_gain_of(scenario: Scenario, target: Target) -> float:
    """In dB, with the cells that the scenario's TX reference holds."""
    n_cells = int(reference_cells_by_stream(scenario).sum())
    return integration_gain_db(scenario.waveform, scenario.array, target.angle, target.elevation, n_cells=n_cells)


def cramer_rao(scenario: Scenario, snr_db: float) -> tuple[float | None, float | None]:
    """The least deviations of range and velocity for the last target, alone in white noise, at this input SNR."""
    waveform = scenario.waveform
    snr = 10 ** ((snr_db + integration_gain_of(scenario, scenario.targets[-1])) / 10)
    if snr < 1e-20:
        return None, None
    cells = float(np.sqrt(3 / (2 * np.pi**2 * snr)))
    band = waveform.fft_len - 2 * scenario.simulation.guard_carriers
    bounds = cells * waveform.range_cell * waveform.fft_len / band, cells * waveform.velocity_cell
    shares = _spreads(scenario) / _spreads(replace(scenario, array=Array(), pattern=Pattern()))
    by_range, by_velocity = (
        float(bound / share**0.5) if share else None for bound, share in zip(bounds, shares, strict=True)
    )
    return by_range, by_velocity


def _spreads(scenario: Scenario) -> Real:
    """The variances of the reference's cells in frequency and in time, in proportion to which they inform."""
    _, symbols, carriers = np.nonzero(np.fft.fftshift(reference_cells_by_stream(scenario), axes=-1))
    return np.array([carriers.var(), symbols.var()])
