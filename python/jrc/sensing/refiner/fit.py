# SPDX-License-Identifier: GPL-3.0-or-later
"""Fitting all echoes together by Gauss-Newton, weighted by the residue's spatial covariance."""

from itertools import combinations

import numpy as np

from ... import _native
from ..._arrays import Complex
from .echoes import Echo, EchoModel

MAX_PASSES = 10
MAX_STEP = 0.3  # cells
MERGE_WITHIN = 0.5  # cells; closer points can mimic one distorted echo
STEP_ERROR = 1e-3  # the share of a step's energy that the expected Gram matrix gets wrong
PATCH_DAMPING = 1e-4  # patch points overlap, and their Gram matrix is nearly singular
STATIC_DAMPING = 1e-2
ROUNDING_FLOOR = 1e-12  # of the received power
RIDGE_OFFSETS = [side * cells for cells in range(2, 8) for side in (-1, 1)]
RIDGE_ABOVE = 2.5  # times the noise; twelve cells of plain noise reach it once in 10 000 times
RIDGE_FACTOR = 24
NOISE_SAMPLES = 16384  # enough for a covariance to 1 %


class Fit:
    """A frame as `echoes` plus a `residue`, whose covariance per sample is `noise`.

    With `without_static`, the residue also lacks whatever is the same in every symbol.
    """

    def __init__(self, model: EchoModel, without_static: bool) -> None:
        self.model, self.without_static = model, without_static
        self.echoes: list[Echo] = []
        self.refitted: set[Echo] = set()  # the held echoes whose patches take part in the next fit
        self._fixed: list[Echo] = []
        self._without_fixed = model.frame.rx
        self._floor = ROUNDING_FLOOR * float(np.trace(self._covariance(model.frame.rx)).real) + 1e-70
        self.subtract()

    @property
    def free(self) -> list[Echo]:
        return [echo for echo in self.echoes if not echo.held]

    @property
    def patch_points(self) -> list[Echo]:
        return [point for echo in self.echoes if echo in self.refitted for point in echo.patch]

    def subtract(self) -> None:
        """Bring the residue up to date."""
        fixed = [echo for echo in self.echoes if echo.held]
        fixed += [point for echo in self.echoes if echo not in self.refitted for point in echo.patch]
        if fixed != self._fixed:
            self._fixed, self._without_fixed = fixed, self.model.subtract(fixed, self.model.frame.rx)
        self.residue = self.model.subtract(self.free + self.patch_points, self._without_fixed)
        if self.without_static:
            self.residue = self.model.reference.remove_static(self.residue)
        self.noise = self._covariance(self.residue) + self._floor * np.eye(len(self.residue))
        self.precision = np.linalg.inv(self.noise)

    def _covariance(self, samples: Complex) -> Complex:
        some = samples[:, :: max(1, self.model.n_samples // NOISE_SAMPLES)]
        return np.asarray(_native.covariance(some) / some[0].size)

    def converge(self) -> None:
        """Step until a further step would be lost in the noise. The residue must be up to date."""
        for _ in range(MAX_PASSES):
            if not self.free and not self.patch_points:
                return
            left_to_gain = self._step()
            merged = self._merge_close_pair()
            self.subtract()
            if not merged and np.trace(self.precision @ left_to_gain).real * self.model.n_samples < 0.3:
                return

    def _step(self) -> Complex:
        """Update positions and gains. Returns the covariance per sample that the step's own error may leave."""
        free, model = self.free, self.model
        echoes = free + self.patch_points
        count, n_free = len(echoes), len(free)
        matched = model.correlate(echoes, self.residue)
        gram = model.gram(echoes, n_free, self.without_static)
        damping = np.full(count, STATIC_DAMPING if self.without_static else PATCH_DAMPING)
        damping[:n_free] = 1e-6
        inverse = np.linalg.inv(gram[:count, :count] + np.diag(damping))
        cross = gram[:count, count:]

        # The gains enter linearly, so they are eliminated first.
        gain_step = inverse @ matched[0]
        gains = np.array([echo.gains for echo in echoes]) + gain_step
        owners = np.tile(gains[:n_free], (2, 1))
        weighted = owners.conj() @ self.precision
        follow = inverse @ cross
        hessian = ((gram[count:, count:] - cross.conj().T @ follow) * (weighted @ owners.T)).real
        slopes = np.vstack([matched[1, :n_free], matched[2, :n_free]]) - cross.conj().T @ gain_step
        spread = np.linalg.inv(hessian + np.diag(1e-9 * abs(hessian.diagonal()) + 1e-3 / model.n_samples))
        cells = np.repeat([1 / model.bandwidth, 1], n_free)
        moves = np.clip(spread @ (weighted * slopes).sum(axis=1).real, -MAX_STEP * cells, MAX_STEP * cells)
        moved = moves[:, None] * owners
        gain_step -= follow @ moved

        for echo, step in zip(echoes, gain_step, strict=True):
            echo.gains = echo.gains + step
        variances = abs(spread.diagonal()).reshape(2, n_free) / (2 * model.n_samples)
        for k, echo in enumerate(free):
            echo.delay += moves[k]
            echo.doppler += moves[n_free + k]
            echo.variances = variances[:, k]
            echo.gain_noise = self.noise * abs(inverse[k, k]) / model.n_samples

        change = np.vstack([gain_step, moved])
        curvature = moved * (moves / cells**2)[:, None] * np.pi**2 / 3
        return STEP_ERROR * change.T @ gram.conj() @ change.conj() + curvature.T @ curvature.conj()

    def _merge_close_pair(self) -> bool:
        for strong, weak in combinations(sorted(self.free, key=lambda echo: -echo.amplitude), 2):
            if self.separation(strong, weak.delay, weak.doppler) < MERGE_WITHIN:
                strong.gains, strong.suspect = strong.gains + weak.gains, True
                self.echoes.remove(weak)
                return True
        return False

    def is_on_ridge(self, echo: Echo, along: tuple[int, int]) -> bool:
        """Whether the echo barely tops the residue beside it, `along` (1, 0) in range or (0, 1) in Doppler."""
        places = np.outer(RIDGE_OFFSETS, along) / (self.model.bandwidth, 1) + (echo.delay, echo.doppler)
        beside = [Echo(delay, doppler, echo.gains, rough=True) for delay, doppler in places]
        weights = self.precision @ echo.gains * self.model.n_samples
        snr = np.vdot(weights, echo.gains).real
        ridge = np.mean(abs(self.model.correlate(beside, self.residue)[0] @ weights.conj()) ** 2) / snr
        return bool(ridge > RIDGE_ABOVE and snr < RIDGE_FACTOR * ridge)

    def separation(self, echo: Echo, delay: float, doppler: float) -> float:
        """In resolution cells."""
        return float(np.hypot((echo.delay - delay) * self.model.bandwidth, echo.doppler - doppler))
