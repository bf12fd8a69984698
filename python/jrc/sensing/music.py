# SPDX-License-Identifier: GPL-3.0-or-later
"""Step 1: the directions of the sources, by MUSIC."""

import cmath
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from .. import _native
from .._arrays import Complex, Real
from .._checks import require
from ..detector import Detector
from ..geometry import Geometry, receive_geometry_of
from ..model import Array, direction_of
from .frame import Frame
from .linalg import polynomial, pseudo_inverse
from .model_order import count_sources
from .waves import LONGEST_STEP, MAX_STEPS, SETTLED_BELOW, powers_of, response_to

GRID_DEG = np.linspace(-90, 90, 721)
MIN_MATCH = 0.5  # the share of a plane wave that must lie in the signal subspace
ARRAY_ERROR = 10 ** (-18 / 10)  # a coherent copy this much weaker may be an error of the array
DEEPEST_NULL = 1e-12
MOST_TO_ROOT = 16  # antennas; finding all roots takes the cube of their number
DEEP_NULL = 0.1
SAME_ABOVE = 0.99  # the power that two steering vectors have in common; the grid has no two peaks so close


@dataclass(frozen=True, eq=False)
class Angles:
    """The sources around the receive array, strongest first. One antenna has one source and no angle.

    `signatures` [antenna, source] are their responses; `subspace` [antenna, dimension] spans all
    that stands above the noise. The spectra are in dB below their peaks, over the azimuths `grid_deg`.
    Where the array has height there are `elevations_deg`, and the spectra are the highest at any of those.
    An upright line has no azimuth, so its `grid_deg` holds elevations.
    """

    angles_deg: tuple[float | None, ...]
    signatures: Complex
    subspace: Complex
    grid_deg: Real
    music_db: Real
    beamforming_db: Real
    elevations_deg: tuple[float | None, ...] = ()

    @property
    def directions(self) -> list[tuple[float | None, float | None]]:
        """Each source's azimuth and elevation."""
        return list(zip(self.angles_deg, self.elevations_deg or [None] * len(self.angles_deg), strict=True))


def estimate_angles(frame: Frame, detector: Detector) -> Angles:
    """Step 1: the directions from which echoes arrive, by MUSIC on the covariance of the frame's antennas.

    The sources are counted, unless `detector.n_sources` says how many there are.
    """
    return _from_covariance(_native.covariance(frame.rx), frame.rx[0].size, frame.array, detector)


def music(snapshots: ArrayLike, array: Array, detector: Detector | None = None) -> Angles:
    """MUSIC on any data: `snapshots` is [antenna, snapshot], or [antenna] for a single one."""
    data = np.atleast_1d(snapshots)
    require(len(data) == array.n_rx and data.size, f"snapshots must be [antenna, ...], n_rx = {array.n_rx}", data.shape)
    data = data.reshape(array.n_rx, 1, -1)
    return _from_covariance(_native.covariance(data), data.shape[-1], array, detector or Detector())


def angles_at(angles_deg: ArrayLike, array: Array, elevations_deg: ArrayLike | None = None) -> Angles:
    """Angles that are already known, in place of step 1."""
    angles, none = np.atleast_1d(angles_deg).astype(float), np.empty(0)
    elevations = np.broadcast_to(0.0 if elevations_deg is None else elevations_deg, angles.shape).astype(float)
    stated = () if elevations_deg is None else tuple(elevations.tolist())
    return Angles(
        tuple(angles.tolist()), array.steering(angles, elevations), np.eye(array.n_rx), none, none, none, stated
    )


def _from_covariance(covariance: Complex, n_snapshots: int, array: Array, detector: Detector) -> Angles:
    detector.check_array(array)
    geometry = receive_geometry_of(array)
    if not geometry.n_axes:
        return replace(angles_at(0, array), angles_deg=(None,))
    power = covariance.trace().real
    if not 0 < power < np.inf:
        return angles_at([], array)
    covariance = covariance / power

    rank, basis = count_sources(covariance, n_snapshots, equal_noise=False)
    rank = min(rank, n_snapshots)
    if detector.smoothing:
        signal = _smoothed_subspace(covariance, n_snapshots, rank, array, detector)
    else:
        signal = basis[:, : detector.n_sources or rank]

    directions = _directions(signal, geometry)
    signatures = geometry.steering(directions).T
    if detector.n_sources is None:
        kept = _match(signal, signatures) > MIN_MATCH
        directions, signatures = directions[kept], signatures[:, kept]
    order = (-_source_covariance(covariance, signatures).diagonal().real).argsort()
    (angles, elevations), signatures = geometry.angles_of(directions[order]), signatures[:, order]

    if not detector.smoothing:
        # The data knows the array's true response better than its nominal geometry does.
        signatures = signal @ (signal.conj().T @ signatures)
    # MUSIC cannot count past n_rx - 1, so that count leaves open what the last dimension holds.
    subspace = basis[:, : rank if rank < array.n_rx - 1 else array.n_rx]

    cuts = tuple(elevations.tolist()) if geometry.n_axes == 2 and len(elevations) else (0.0,)
    grid, steering = _display_grid(geometry, cuts)
    nulls = 1 - _match(signal, steering).reshape(len(cuts), -1).max(axis=0)
    beams = (steering.conj() * (covariance @ steering)).real.sum(axis=0).reshape(len(cuts), -1).max(axis=0)
    spectra = _db(1 / np.maximum(nulls, DEEPEST_NULL)), _db(beams)
    angles_deg, elevations_deg = geometry.reported(angles, elevations)
    return Angles(tuple(angles_deg), signatures, subspace, grid, *spectra, tuple(elevations_deg))


def _smoothed_subspace(covariance: Complex, n_snapshots: int, rank: int, array: Array, detector: Detector) -> Complex:
    """Forward-backward spatial smoothing, which gives coherent sources a dimension each."""
    size = detector.aperture(array)
    starts = range(array.n_rx - size + 1)
    forward = np.mean([covariance[n : n + size, n : n + size] for n in starts], axis=0)
    smoothed = (forward + forward[::-1, ::-1].conj()) / 2
    count, vectors = count_sources(smoothed, 2 * len(starts) * n_snapshots, equal_noise=True)
    if detector.n_sources:
        return vectors[:, : detector.n_sources]

    # On an imperfect array, smoothing also splits each source into faint coherent copies.
    geometry = receive_geometry_of(array)
    sources = _source_covariance(covariance, geometry.steering(_directions(vectors[:, :count], geometry)).T)
    power = sources.diagonal().real
    copies = (abs(sources) ** 2 > np.outer(power, power) / 2) & (power[:, None] < ARRAY_ERROR * power)
    if copies.any() or count == size - 1:
        values = np.linalg.eigvalsh(smoothed)
        count = min(count, max(rank, np.count_nonzero(values > ARRAY_ERROR * values[-1])))
    return vectors[:, :count]


def _match(signal: Complex, steering: Complex) -> Real:
    """The share of each steering vector that lies in the signal subspace."""
    return (abs(signal.conj().T @ steering[: len(signal)]) ** 2).sum(axis=0) / len(signal)


def _noise_projector(signal: Complex) -> Complex:
    return np.eye(len(signal)) - signal @ signal.conj().T


@lru_cache(maxsize=8)
def _display_grid(geometry: Geometry, elevations: tuple[float, ...]) -> tuple[Real, Complex]:
    """The azimuths, and the steering vectors [antenna, elevation and azimuth]."""
    grid = GRID_DEG * (2 if geometry.has_depth else 1)
    if not geometry.has_azimuth:
        return grid, geometry.steering(direction_of(0, grid)).T.copy()
    return grid, geometry.steering(direction_of(grid, np.array(elevations)[:, None]).reshape(-1, 3)).T.copy()


def _directions(signal: Complex, geometry: Geometry) -> Real:
    """[source, xyz]: where the steering vector lies nearest to the signal subspace, one for each of its dimensions."""
    size, count = signal.shape
    if not count:
        return np.zeros((0, 3))
    if not (geometry.is_uniform_line and size <= MOST_TO_ROOT):
        directions, nulls = _spectral_peaks(signal, geometry)
        if not geometry.is_uniform_line or (nulls < DEEP_NULL).sum() == count:
            return directions[:count]
    return _roots(signal, geometry)


def _roots(signal: Complex, geometry: Geometry) -> Real:
    """On a uniform line the spectrum's denominator is a polynomial in the phase step. Its roots need no grid."""
    size, count = signal.shape
    coefficients = polynomial(_noise_projector(signal))
    coefficients[size - 1] += DEEPEST_NULL  # parts the double roots that noise-free data has on the circle
    inside = sorted((root for root in np.roots(coefficients).tolist() if abs(root) < 1), key=abs, reverse=True)
    phase_steps = np.array(sorted({cmath.phase(root) for root in inside[:count]}))
    origin = np.zeros(3)
    directions = geometry.preferred(geometry.moved(origin, phase_steps[:, None] / geometry.phase_slopes(origin)[0, 1]))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    return np.array(sorted(set(map(tuple, directions.tolist())))).reshape(-1, 3)  # several may lie beyond endfire


def _spectral_peaks(signal: Complex, geometry: Geometry) -> tuple[Real, Real]:
    """The highest peaks on a grid, refined by Gauss-Newton, and the share of each that lies in the noise subspace."""
    (size, count), scan, projector = signal.shape, geometry.scan(), _noise_projector(signal).T
    match = _match(signal, scan.steering.T)
    peaks = np.flatnonzero(scan.are_peaks(match))
    directions = scan.directions[peaks[np.argsort(-match[peaks])[: 2 * count + 2]]]
    for _ in range(MAX_STEPS):
        steering = geometry.steering(directions)[:, :size]
        slopes = 1j * steering[:, None] * geometry.phase_slopes(directions)[..., :size]
        # A phase that is common to all antennas changes nothing.
        slopes -= (slopes @ steering.conj()[..., None]) * steering[:, None] / size
        steps = -(response_to(slopes @ projector) @ (steering @ projector)[..., None])[..., 0].real * geometry.lengths
        directions = geometry.moved(directions, np.clip(steps, -LONGEST_STEP, LONGEST_STEP) / geometry.lengths)
        if abs(steps[:count]).max() < SETTLED_BELOW:
            break
    directions = geometry.preferred(directions)
    nulls = powers_of(geometry.steering(directions)[:, :size] @ projector) / size
    # Of lobes that are equal, the one nearest ahead comes first.
    order = np.argsort(nulls - 1e-6 * directions @ geometry.ahead)
    steering = geometry.steering(directions[order])
    first = order[~np.tril(abs(steering @ steering.conj().T / steering.shape[1]) ** 2 > SAME_ABOVE, -1).any(axis=1)]
    return directions[first], nulls[first]


def _source_covariance(covariance: Complex, steering: Complex) -> Complex:
    separate = pseudo_inverse(steering)
    return separate @ covariance @ separate.conj().T


def _db(spectrum: Real) -> Real:
    return 10 * np.log10(np.maximum(spectrum / spectrum.max(), DEEPEST_NULL))
