# SPDX-License-Identifier: GPL-3.0-or-later
"""From an echo's gains on the antennas to its angle, or to the angles of the targets that share its cell."""

from typing import NamedTuple

import numpy as np

from ..._arrays import Complex, Real

GRID_PER_ANTENNA = 16
ARRAY_ERROR = 1e-2  # assumed share of an echo's power that is not a plane wave
FAINT_WAVE = 10 ** (-12 / 20)
FALSE_WAVE = 3e-3
FALSE_SPLIT = 1e-3  # chance that array errors pass for one more wave


class Wave(NamedTuple):
    """`step` is the phase from one antenna to the next, and `gain` that on the first."""

    step: float
    step_variance: float
    gain: complex


def _steering(n_antennas: int, steps: Real) -> Complex:
    return np.exp(1j * np.outer(np.arange(n_antennas), steps))


def _scan(gains: Complex, whiten: Complex) -> tuple[float, float]:
    """The power and phase step of the best single wave on a grid, for whitened gains."""
    steps = np.linspace(-np.pi, np.pi, GRID_PER_ANTENNA * len(gains), endpoint=False)
    waves = whiten @ _steering(len(gains), steps)
    powers = abs(gains.conj() @ waves) ** 2 / (abs(waves) ** 2).sum(axis=0)
    return float(powers.max()), float(steps[powers.argmax()])


def _whitener(covariance: Complex) -> Complex:
    return np.linalg.inv(np.linalg.cholesky(covariance))


def plane_wave_power(gains: Complex, noise: Complex) -> float:
    """The SNR of the plane wave that fits the gains best."""
    whiten = _whitener(noise)
    return _scan(whiten @ gains, whiten)[0]


def is_plane_wave(gains: Complex) -> bool:
    """Whether the gains are closer to one wave than random ones would be by chance."""
    size = len(gains)
    if size < 3:
        return False
    unit, identity = gains / np.linalg.norm(gains), np.eye(size)
    rest = _fit_waves(unit, identity, np.array([_scan(unit, identity)[1]]))[2]
    return bool(size * np.vdot(rest, rest).real ** (size - 1.5) < FALSE_WAVE)


def plane_waves(gains: Complex, noise: Complex, threshold: float, weakest: float) -> list[Wave]:
    """The fewest waves that explain the gains, whose covariance is `noise`.

    An imperfect array also leaves something of one wave unexplained, but spread over all angles. A
    further wave must therefore explain far more of the rest than random errors would let it, and
    have `weakest` of the strongest one's amplitude.
    """
    size = len(gains)
    if size == 1:
        return [Wave(0.0, 0.0, complex(gains[0]))]
    # Against a strong echo's own array errors, weighting by the noise would do harm.
    whiten = _whitener(noise + ARRAY_ERROR * np.mean(abs(gains) ** 2) * np.eye(size))
    target = whiten @ gains
    steps, amplitudes, rest = _fit_waves(target, whiten, np.array([_scan(target, whiten)[1]]))

    tried, before = steps, np.vdot(rest, rest).real
    left = rest
    while (freedom := size - 1.5 * (len(tried) + 1)) >= 1 and len(tried) < len(steps) + 2:
        misfit = np.linalg.solve(whiten, left)
        if np.vdot(misfit, np.linalg.solve(noise, misfit)).real < threshold:
            break
        tried, strengths, left = _fit_waves(target, whiten, np.append(tried, _scan(left, whiten)[1]))
        after = np.vdot(left, left).real
        # Errors of gain alone, or of phase alone, have half the freedom, and make only faint waves.
        faint = abs(strengths).min() < FAINT_WAVE * abs(strengths).max()
        chance = (2 * size) ** (len(tried) - len(steps)) * (after / before) ** (freedom / 2 if faint else freedom)
        if chance < FALSE_SPLIT and _are_distinct(tried, strengths, size, weakest):
            steps, amplitudes, rest, before = tried, strengths, left, after

    variances = _step_variances(steps, amplitudes, np.linalg.solve(whiten, rest), whiten, noise)
    return [Wave(*values) for values in zip(steps.tolist(), variances.tolist(), amplitudes.tolist(), strict=True)]


def _are_distinct(steps: Real, amplitudes: Complex, n_antennas: int, weakest: float) -> bool:
    """Two waves at nearly one angle, large and opposite, mimic a tilt of the array's gains."""
    sizes = abs(amplitudes)
    apart = abs(np.angle(np.exp(1j * np.subtract.outer(steps, steps))))[np.triu_indices(len(steps), 1)].min()
    return bool(sizes.min() > weakest * sizes.max() and apart * n_antennas > np.pi / 2)


def _jacobian(steps: Real, amplitudes: Complex, whiten: Complex) -> Complex:
    """Of the whitened gains by the steps, less what the amplitudes can follow."""
    plain = _steering(len(whiten), steps)
    waves, slopes = whiten @ plain, whiten @ (1j * np.arange(len(whiten))[:, None] * plain * amplitudes)
    return slopes - waves @ np.linalg.lstsq(waves, slopes, rcond=None)[0]


def _fit_waves(target: Complex, whiten: Complex, steps: Real) -> tuple[Real, Complex, Complex]:
    """Gauss-Newton from `steps`. Returns the steps, the amplitudes and the whitened rest."""
    limit = 1 / len(target)
    for _ in range(12):
        waves = whiten @ _steering(len(target), steps)
        amplitudes = np.linalg.lstsq(waves, target, rcond=None)[0]
        rest, slopes = target - waves @ amplitudes, _jacobian(steps, amplitudes, whiten)
        move = np.linalg.lstsq((slopes.conj().T @ slopes).real, (slopes.conj().T @ rest).real, rcond=None)[0]
        if abs(move).max() < 1e-7:
            break
        steps = steps + np.clip(move, -limit, limit)
    return steps, amplitudes, rest


def _step_variances(steps: Real, amplitudes: Complex, misfit: Complex, whiten: Complex, noise: Complex) -> Real:
    """From the noise, and from the array's errors where the misfit shows some."""
    size = len(misfit)
    excess = max(0, np.vdot(misfit, misfit).real - (1 + 8 / size) * np.trace(noise).real)
    errors = noise + excess / max(size - 1.5 * len(steps), 0.5) * np.eye(size)
    slopes = _jacobian(steps, amplitudes, whiten)
    response = np.linalg.pinv((slopes.conj().T @ slopes).real) @ slopes.conj().T @ whiten
    return np.einsum("ki,ij,kj->k", response, errors, response.conj()).real / 2
