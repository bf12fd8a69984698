# SPDX-License-Identifier: GPL-3.0-or-later
"""Small vectors, matrices and polynomials."""

import math

import numpy as np

from .._arrays import Complex, Real


def clip(values: Real, limit: Real | float) -> Real:
    """To within +-limit."""
    return np.minimum(np.maximum(values, -limit), limit)


def sinc(values: Real) -> Real:
    """sin(pi x) / (pi x)."""
    radians = np.pi * values + 1e-20
    return np.sin(radians) / radians


def energy(values: Complex) -> float:
    """The sum of the squared magnitudes."""
    return float(np.vdot(values, values).real)


def norm(values: Complex) -> float:
    return math.sqrt(energy(values))


def pseudo_inverse(matrix: Complex, weakest: float = 1e-14) -> Complex:
    """Singular values under `weakest` of the largest count as zero."""
    if matrix.shape[1] == 1:
        return matrix.conj().T / (energy(matrix) or 1)
    return np.linalg.pinv(matrix, weakest)


def whitener(covariance: Complex) -> Complex:
    """The lower triangular W for which W covariance W^H is the identity."""
    return np.tril(np.linalg.inv(np.linalg.cholesky(covariance)))


def parabola_top(heights: list[float], low: float, high: float) -> tuple[float, float]:
    """The place and height of the highest point, between the bounds, of the parabola through x = -1, 0 and 1."""
    left, middle, right = heights
    slope, bend = (right - left) / 2, left + right - 2 * middle
    x = min(max(-slope / bend, low), high) if bend < 0 else high if slope > 0 else low
    return x, middle + slope * x + bend * x * x / 2


def polynomial(matrix: Complex) -> Complex:
    """a^H matrix a as a polynomial in exp(j phase step), highest power first: the sums of the diagonals."""
    size = len(matrix)
    sheared = np.zeros((size, 2 * size), complex)
    sheared[:, :size] = matrix[:, ::-1]
    return sheared.ravel()[:-size].reshape(size, -1).sum(axis=0)
