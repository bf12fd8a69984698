# SPDX-License-Identifier: GPL-3.0-or-later
"""How many sources a spatial covariance holds."""

import numpy as np

from .._arrays import Complex, Real

NOISE_SPREAD = 10 ** (5 / 10)  # an antenna's noise may differ from the others' by this factor
ROUNDING_FLOOR = 1e-11  # of the total power; stands in for noise where there is none


def count_sources(covariance: Complex, n_snapshots: int, *, equal_noise: bool) -> tuple[int, Real]:
    """The count with the minimum description length, and each antenna's relative noise power.

    Plain MDL takes unequal noise powers for more sources, so each candidate count gets to fit them.
    """
    size = len(covariance)
    loaded = covariance + ROUNDING_FLOOR * np.trace(covariance).real * np.eye(size)
    best_length, best = np.inf, (0, np.ones(size))
    for count in range(size):
        penalty = count * (2 * size - count) * np.log(max(n_snapshots, 2)) / 2
        if penalty > best_length:
            break
        noise = np.ones(size) if equal_noise else _fit_noise_powers(loaded, count)
        rest = np.linalg.eigvalsh(whiten(loaded, noise))[: size - count]
        length = n_snapshots * np.log(rest.mean() / rest).sum() + penalty
        if length < best_length:
            best_length, best = length, (count, noise)
    return best


def whiten(covariance: Complex, noise: Real) -> Complex:
    return covariance / np.sqrt(np.outer(noise, noise))


def _fit_noise_powers(covariance: Complex, n_sources: int) -> Real:
    """Gauss-Newton steps towards the powers that make the noise eigenvalues equal."""
    size = len(covariance)
    noise = np.ones(size)
    for _ in range(6):
        values, vectors = np.linalg.eigh(whiten(covariance, noise))
        levels, basis = np.log(values[: size - n_sources]), vectors[:, : size - n_sources]
        excess = abs(basis) ** 2 @ (levels - levels.mean())
        step = np.linalg.solve(abs(basis @ basis.conj().T) ** 2 + 1e-3 * np.eye(size), excess)
        noise *= np.exp(np.clip(step, -1, 1))
        noise = np.clip(noise / np.exp(np.log(noise).mean()), 1 / NOISE_SPREAD, NOISE_SPREAD)
        if abs(step).max() < 2e-3:
            break
    return noise
