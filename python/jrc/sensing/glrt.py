# SPDX-License-Identifier: GPL-3.0-or-later
"""The test inside step 2: does the residue hold an echo, and at which CFO?

CFOs count in subcarrier spacings. The channels of `y` are beams such that the angle under test
reaches the first with unit gain and the others not at all, so its steering vector is (1, 0, ...).
"""

import math
import statistics
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special

from .. import _native
from .._arrays import Complex, Real
from ..detector import Detector
from ..model import Waveform
from .linalg import parabola_top

GRID_LOSS = 0.65  # a peak between points half a subcarrier apart shows at least this share of its height
CFO_ERROR = 10  # samples' worth of the unexplained power; twenty times the mean
HINT = 0.2  # of a peak's height; the integer CFOs on either side hold 0.81 of it or more, give or take the noise
ROUNDING_ERROR = 1e-7
TINY = float(np.finfo(np.float32).tiny)
CLIMB_STEP = 0.05  # subcarriers; a parabola through points this close has its top within 5e-4 of the peak


@dataclass(frozen=True, eq=False)
class CfoSpectrum:
    """One iteration's normalised GLRT over `cfos`, and its maximum `peak` at `cfo`.

    `leftover` is the power per sample that the error in `cfo` may leave when the echo is cancelled.
    """

    cfos: Real
    statistic: Real
    threshold: float
    cfo: float
    peak: float
    leftover: float

    def passes(self, excess: float = 0.0) -> bool:
        return self.peak > self.threshold + excess


def apes_weights(covariance: Complex, loading: float) -> tuple[Complex, Real]:
    """The beam with unit gain that passes the least of each [..., channel, channel] covariance, and that power.

    `loading` is added to the other channels' powers, so that they cannot cancel the wanted echo
    through a small error in its steering vector.
    """
    size = covariance.shape[-1]
    rounding = ROUNDING_ERROR * abs(np.trace(covariance, axis1=-2, axis2=-1)) + TINY
    others = covariance[..., 1:, 1:] + np.multiply.outer(loading + rounding, np.eye(size - 1))
    cancel = np.linalg.solve(others, covariance[..., 1:, :1])[..., 0].conj()
    weights = np.concatenate([np.ones((*cancel.shape[:-1], 1)), -cancel], axis=-1)
    return weights, (weights * covariance[..., 0]).sum(axis=-1).real


class Glrt:
    """1 - (a^H R^-1 a) / (a^H Q(cfo)^-1 a), for beams `y` [beam, symbol, sample]. `loading` is per sample."""

    def __init__(self, basis: _native.TapBasis, y: Complex, loading: float) -> None:
        self._basis, self._y = basis, y
        self.n_samples = y.size // len(y) - (len(y) - 1)
        self.n_fitted = sum(basis.ranks.tolist())
        self._loading = loading * self.n_samples
        self._covariance = _native.covariance(y)
        self.power = max(self._least_powers(self._covariance[None])[0], TINY)

    def null_covariance(self, cfos: ArrayLike) -> Complex:
        """Q, [cfo, channel, channel]: what no choice of taps explains."""
        return self._covariance - self._basis.explained(self._y, cfos)

    def __call__(self, cfos: list[float]) -> list[float]:
        """The statistic at each CFO, from 0 to 1."""
        if not self._covariance.item(0):
            return [0.0] * len(cfos)
        return [min(max(1 - left / self.power, 0.0), 1.0) for left in self._least_powers(self.null_covariance(cfos))]

    def _least_powers(self, covariances: Complex) -> list[float]:
        powers = covariances.real.ravel() if len(self._y) == 1 else apes_weights(covariances, self._loading)[1]
        return list(powers.tolist())


@lru_cache(maxsize=64)
def threshold_for(pfa: float, n_fitted: float, n_samples: int, span: float) -> float:
    """The level that noise alone exceeds with probability `pfa` somewhere in `span` subcarriers.

    At one CFO the statistic is Beta(n_fitted, n_samples - n_fitted). Along the CFO it has the
    correlation sinc^2, from which Rice's formula gives the expected number of crossings.
    """

    def excess(z: float) -> float:
        crossings = span / np.sqrt(6) * np.exp(-z * z / 2)
        return float(-np.expm1(special.log_ndtr(z) - crossings) - pfa)

    z = optimize.brentq(excess, -10, 15)
    return float(1 - special.betaincinv(n_samples - n_fitted, n_fitted, special.ndtr(-z)))


def cfo_grid(waveform: Waveform, detector: Detector) -> list[float]:
    """The CFOs to scan, which cover the detector's velocities."""
    limit = detector.top_speed / waveform.subcarrier_velocity
    steps = math.ceil(limit / detector.cfo_step)
    step = min(detector.cfo_step, limit)
    return [n * step for n in range(-steps, steps + 1)]


def search_cfo(glrt: Glrt, grid: list[float], detector: Detector, model_error: float, excess: float) -> CfoSpectrum:
    """Scan the grid, then climb each peak that could top both the threshold plus `excess` and the others.

    `model_error` is the power per sample that cancelled echoes may have left. It raises a derived threshold.
    """
    span = grid[-1] - grid[0]
    on_noise = threshold_for(detector.glrt_pfa, glrt.n_fitted, glrt.n_samples, span)
    threshold = detector.glrt_threshold or min(1.0, on_noise + model_error * glrt.n_samples / glrt.power)
    cfos, heights = _scan(glrt, grid, threshold + excess)
    peak, cfo = max(zip(heights, cfos, strict=True))
    noise_level = min(glrt.n_fitted / glrt.n_samples, peak)
    tops = [n for n, height in enumerate(heights) if height == max(heights[max(n - 1, 0) : n + 2])]
    for n in sorted(tops, key=lambda n: -heights[n]):
        if heights[n] - noise_level <= GRID_LOSS * (max(threshold + excess, peak) - noise_level):
            break
        start = cfos[n]
        if 0 < n < len(cfos) - 1 and math.isclose(step := start - cfos[n - 1], cfos[n + 1] - start):
            start += parabola_top(heights[n - 1 : n + 2], -1, 1)[0] * step
        peak, cfo = max((peak, cfo), _climb(glrt, start, cfos[max(n - 1, 0)], cfos[min(n + 1, len(cfos) - 1)]))
    leftover = CFO_ERROR * (1 - peak) * glrt.power / glrt.n_samples**2
    return CfoSpectrum(np.array(cfos), np.array(heights), threshold, cfo, peak, leftover)


def _scan(glrt: Glrt, grid: list[float], wanted: float) -> tuple[list[float], list[float]]:
    """The CFOs tried and their GLRT. Half-way between integer CFOs, only where those hint at a peak that matters."""
    if len(grid) < 7 or grid[1] - grid[0] != 0.5:
        return grid, glrt(grid)
    integers, halves = ([cfo for cfo in grid if cfo % 1 == fraction] for fraction in (0, 0.5))
    heights = dict(zip(integers, glrt(integers), strict=True))
    # A strong echo lowers the level at all other CFOs.
    noise_level = min(glrt.n_fitted / glrt.n_samples, statistics.median(heights.values()))
    least = 2 * noise_level + HINT * (max(wanted, *heights.values()) - noise_level)
    if hinted := [cfo for cfo in halves if heights.get(cfo - 0.5, math.inf) + heights.get(cfo + 0.5, math.inf) > least]:
        heights.update(zip(hinted, glrt(hinted), strict=True))
    cfos = sorted(heights)
    return cfos, [heights[cfo] for cfo in cfos]


def _climb(glrt: Glrt, cfo: float, low: float, high: float) -> tuple[float, float]:
    """The height and place of the peak near `cfo`, between the bounds."""
    for _ in range(10):
        heights = glrt([cfo - CLIMB_STEP, cfo, cfo + CLIMB_STEP])
        steps, peak = parabola_top(heights, max(-4, (low - cfo) / CLIMB_STEP), min(4, (high - cfo) / CLIMB_STEP))
        cfo += steps * CLIMB_STEP
        if abs(steps) <= 1:
            return min(peak, 1.0), cfo
    return glrt([cfo])[0], cfo
