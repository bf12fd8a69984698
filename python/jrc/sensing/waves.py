# SPDX-License-Identifier: GPL-3.0-or-later
"""Plane waves, fitted to an echo's gains on any array."""

from typing import NamedTuple

import numpy as np

from .._arrays import Complex, Real
from ..geometry import Geometry

MAX_STEPS = 12
LONGEST_STEP = 0.16  # resolution cells
SETTLED_BELOW = 1e-6  # resolution cells


class Fit(NamedTuple):
    """Of the same number of waves to each echo: `directions` [echo, wave, xyz] and `amplitudes` [echo, wave].

    `rest` [echo, element] is the weighted error. The real part of `response` [echo, wave and axis, element] times
    such an error is how far it moves the waves.
    """

    directions: Real
    amplitudes: Complex
    rest: Complex
    response: Complex


def powers_of(values: Complex) -> Real:
    return (abs(values) ** 2).sum(axis=-1)


def fit_waves(gains: Complex, axes: Complex, weights: Real, directions: Real, geometry: Geometry) -> Fit:
    """Gauss-Newton steps from these `directions`. The error is turned onto `axes`, and then weighted."""
    (count, n_waves, _), cell = directions.shape, 1 / geometry.lengths
    target = gains @ axes * weights
    for _ in range(MAX_STEPS):
        steering = geometry.steering(directions)
        waves = steering @ axes * weights[:, None]
        separate = solve_all(waves.conj() @ waves.swapaxes(1, 2), waves.conj())
        amplitudes = separate @ target[..., None]
        rest = target - (amplitudes * waves).sum(axis=1)
        slopes = (1j * amplitudes * steering)[:, :, None] * geometry.phase_slopes(directions)
        slopes = slopes.reshape(count, -1, len(axes)) @ axes * weights[:, None]
        response = response_to(slopes - slopes @ separate.swapaxes(1, 2) @ waves)
        steps = (response @ rest[..., None]).real.reshape(count, n_waves, -1) / cell
        if abs(steps).max() < SETTLED_BELOW:
            break
        directions = geometry.moved(directions, np.clip(steps, -LONGEST_STEP, LONGEST_STEP) * cell)
    return Fit(directions, amplitudes[..., 0], rest, response)


def response_to(slopes: Complex) -> Complex:
    """The least-squares solution for real steps, where `slopes` [..., step, element] is what each changes."""
    return solve_all((slopes.conj() @ slopes.swapaxes(1, 2)).real, slopes.conj())


def solve_all(matrices: Complex, right: Complex) -> Complex:
    """With a little on the diagonals, since two waves may coincide."""
    if matrices.shape[1] == 1:
        return right / (matrices + 1e-300)
    least = 1e-12 * abs(matrices.trace(axis1=1, axis2=2))[:, None, None] + 1e-300
    return np.linalg.solve(matrices + least * np.eye(matrices.shape[1]), right)
