# SPDX-License-Identifier: GPL-3.0-or-later
"""How many sources a spatial covariance holds."""

import math

import numpy as np

from .._arrays import Complex, Real
from .linalg import clip

NOISE_SPREAD = 10 ** (5 / 10)  # an antenna's noise may differ from the others' by this factor
ROUNDING_ERROR = 1e-11  # of the total power; stands in for noise where there is none


def count_sources(covariance: Complex, n_snapshots: int, *, equal_noise: bool) -> tuple[int, Complex]:
    """The count with the minimum description length, and an orthonormal basis, the strongest source first.

    Plain MDL takes unequal noise powers for more sources, so each candidate count gets to fit them.
    """
    size = len(covariance)
    loaded = covariance + ROUNDING_ERROR * covariance.trace().real * np.eye(size)
    values, vectors = np.linalg.eigh(loaded)
    penalties = [count * (2 * size - count) * math.log(max(n_snapshots, 2)) / 2 for count in range(size)]
    best_length, best_count, best_noise = math.inf, 0, None
    for count, penalty in enumerate(penalties):
        if penalty > best_length:
            break
        rest, noise = values[: size - count], None
        # A fit is needed only if one more source might pay, and useless if no noise powers could even out the rest.
        beyond_chance = n_snapshots * _unevenness(rest) - len(rest) ** 2 / 2
        if not equal_noise and count < size - 1 and beyond_chance > (penalties[count + 1] - penalty) / 2:
            spread = max(1.0, rest[-1] / rest[0] / NOISE_SPREAD**2)
            if n_snapshots * math.log((1 + spread) ** 2 / (4 * spread)) > penalties[-1]:
                continue
            noise = _fit_noise_powers(loaded, count)
            rest = np.linalg.eigh(_whiten(loaded, noise))[0][: size - count]
        length = n_snapshots * _unevenness(rest) + penalty
        if length < best_length:
            best_length, best_count, best_noise = length, count, noise
    if best_noise is None:
        return best_count, vectors[:, ::-1]
    strongest = np.linalg.eigh(_whiten(loaded, best_noise))[1][:, ::-1]
    return best_count, np.linalg.qr(np.sqrt(best_noise)[:, None] * strongest)[0]


def _unevenness(values: Real) -> float:
    """The sum of log(mean / value): zero if all are equal."""
    plain = values.tolist()
    mean = sum(plain) / len(plain)
    return sum(math.log(mean / value) for value in plain)


def _whiten(covariance: Complex, noise: Real) -> Complex:
    return covariance / np.sqrt(noise[:, None] * noise)


def _fit_noise_powers(covariance: Complex, n_sources: int) -> Real:
    """Gauss-Newton steps towards the powers that make the noise eigenvalues equal."""
    size, limit = len(covariance), math.log(NOISE_SPREAD)
    log_noise = np.zeros(size)
    for _ in range(6):
        values, vectors = np.linalg.eigh(_whiten(covariance, np.exp(log_noise)))
        levels, basis = np.log(values[: size - n_sources]), vectors[:, : size - n_sources]
        excess = abs(basis) ** 2 @ (levels - levels.sum() / len(levels))
        step = np.linalg.solve(abs(basis @ basis.conj().T) ** 2 + 1e-3 * np.eye(size), excess)
        log_noise += clip(step, 1)
        log_noise = clip(log_noise - log_noise.sum() / size, limit)
        if abs(step).max() < 2e-3:
            break
    return np.exp(log_noise)
