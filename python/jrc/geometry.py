# SPDX-License-Identifier: GPL-3.0-or-later
"""The directions that an array can tell apart, and how to search them. No algorithm knows more of its shape.

A direction is a vector (x, y, z). An array measures none, one or two coordinates of it, its `n_axes`.
"""

import math
from collections.abc import Iterator
from functools import cached_property, lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arrays import Complex, Indices, Mask, Real
from .model import Array, direction_of

THINNEST = 0.0999  # wavelengths; an array that extends less along some direction measures nothing there
SCAN_STEPS = 1, 16, 6  # to a resolution cell, by the number of axes; they lose 0.02 and 0.2 dB at most
LARGEST_SCAN = 4e7  # directions times elements
OFF_LATTICE = 0.01  # of the elements' common spacing
HIGH_LOBE = 0.5  # power; noise or gain errors can lift such a side lobe over the main lobe
X, Y, Z = np.eye(3)


class Scan(NamedTuple):
    """A grid of `directions`, their `coordinates` and their `steering` vectors [direction, element].

    `neighbours` [direction, k] are indices, and -1 beyond the grid's edge.
    """

    directions: Real
    coordinates: Real
    steering: Complex
    neighbours: Indices

    def are_peaks(self, values: Real, beyond_edge: float = -np.inf) -> Mask:
        """Of values [..., direction]."""
        padded = np.concatenate([values, np.full((*values.shape[:-1], 1), beyond_edge)], axis=-1)
        return (values[..., None] >= padded[..., self.neighbours]).all(axis=-1)


class Geometry:
    """`elements` [element, xyz] count from the first one. Of directions that look alike, that nearest `ahead` is taken.

    `lengths` are the apertures along the axes, in wavelengths: a resolution cell is 1 / length wide.
    """

    lengths: Real
    has_azimuth: bool
    has_height: bool

    def __init__(self, elements: Real, ahead: Real) -> None:
        self.elements, self.ahead = elements - elements[0], ahead
        self.has_depth = bool(np.ptp(elements[:, 1]) >= THINNEST)
        self._scans: dict[float, Scan] = {}

    @property
    def n_axes(self) -> int:
        return len(self.lengths)

    @cached_property
    def is_uniform_line(self) -> bool:
        """Whether the elements follow each other in equal steps."""
        steps = np.diff(self.elements, axis=0)
        return bool(abs(steps - steps[:1]).max(initial=0) < 1e-6)

    def steering(self, directions: Real) -> Complex:
        """[..., element], and 1 on the first."""
        return _native.steering(self.elements, directions)

    def phase_slopes(self, directions: Real) -> Real:
        """[..., axis, element]: by how many radians the steering vector turns for a step of 1 along each axis."""
        return 2 * np.pi * self._tangents(directions) @ self.elements.T

    def moved(self, directions: Real, steps: Real) -> Real:
        """By `steps` [..., axis]."""
        raise NotImplementedError

    def preferred(self, directions: Real) -> Real:
        """Of all that give the same steering vector, the one that is reported."""
        return directions

    def _tangents(self, directions: Real) -> Real:
        raise NotImplementedError

    def _limits(self) -> Real:
        """[axis, 2]: the coordinates between which every steering vector occurs."""
        raise NotImplementedError

    def _direction_at(self, coordinates: Real) -> Real:
        raise NotImplementedError

    def _exist(self, coordinates: Real, step: float) -> Mask:
        return np.ones(coordinates.shape[:-1], bool)

    def _doubts(self) -> Iterator[str]:
        yield from ()

    def angles_of(self, directions: Real) -> tuple[Real, Real]:
        """Azimuths and elevations in degrees."""
        x, y, z = directions[..., 0], directions[..., 1], directions[..., 2]
        return np.degrees(np.arctan2(x, y + 0.0)), np.degrees(np.arctan2(z, np.hypot(x, y)))

    def reported(self, angles: Real, elevations: Real) -> tuple[list[float | None], list[float | None]]:
        """As lists, with None for what the array does not measure."""
        nothing: list[float | None] = [None] * len(angles)
        return angles.tolist() if self.has_azimuth else nothing, elevations.tolist() if self.has_height else nothing

    def as_reported(self, angles_deg: ArrayLike, elevations_deg: ArrayLike = 0.0) -> tuple[Real, Real]:
        """The azimuths and elevations at which the array sees targets that lie at these."""
        true = direction_of(angles_deg, elevations_deg)
        return self.angles_of(self.preferred(self.moved(true, np.zeros((*true.shape[:-1], self.n_axes)))))

    def angles_apart(self, these: Real, those: Real) -> Real:
        """[azimuth or elevation, ...] in degrees."""
        return abs((np.subtract(self.angles_of(these), self.angles_of(those)) + 180) % 360 - 180)

    def deviations(self, directions: Real, covariances: Real) -> Real:
        """[azimuth or elevation, direction] in degrees, from the steps' covariances [direction, axis, axis].

        They are differences and not derivatives, which are infinite along a line's axis.
        """
        unit = directions[:, None] / np.linalg.norm(directions, axis=1)[:, None, None]
        variances, axes = np.linalg.eigh(covariances)
        steps = np.minimum(np.sqrt(abs(variances)), 2)[..., None] * axes.swapaxes(1, 2)
        apart = self.angles_apart(self.moved(unit, np.array([steps, -steps])), unit[None]).max(axis=1)
        return np.sqrt((apart**2).sum(axis=-1))

    @cached_property
    def extents(self) -> Real:
        """The number of resolution cells along each axis."""
        return np.diff(self._limits())[:, 0] * self.lengths

    @property
    def is_too_large(self) -> bool:
        return bool(np.prod(self.extents * SCAN_STEPS[self.n_axes]) * len(self.elements) > LARGEST_SCAN)

    def scan(self, coarser: float = 1) -> Scan:
        """All that the array can tell apart, on a grid that is fine enough to rank the peaks, or so much coarser."""
        if coarser not in self._scans:
            self._scans[coarser] = self._scan(SCAN_STEPS[self.n_axes] / coarser)
        return self._scans[coarser]

    def _scan(self, steps_per_cell: float) -> Scan:
        if not self.n_axes:
            return Scan(Y[None], np.zeros((1, 0)), self.steering(Y[None]), np.zeros((1, 0), int))
        counts = np.ceil(self.extents * steps_per_cell - 1e-9).astype(int)
        places = np.moveaxis(np.indices(counts.tolist()), 0, -1)
        low, high = self._limits().T
        coordinates = low + (places + 0.5) / counts * (high - low)
        exist = self._exist(coordinates, float(((high - low) / counts).max()))
        numbers = np.pad(np.where(exist, exist.cumsum().reshape(counts) - 1, -1), 1, constant_values=-1)
        if high[0] - low[0] == 2 * np.pi:
            numbers[[0, -1]] = numbers[[-2, 1]]
        offsets = [offset for offset in product(range(3), repeat=self.n_axes) if set(offset) != {1}]
        neighbours = np.stack([numbers[tuple((places[exist] + offset).T)] for offset in offsets], axis=1)
        directions = self._direction_at(coordinates[exist])
        return Scan(directions, coordinates[exist], self.steering(directions), neighbours)

    @cached_property
    def highest_side_lobe(self) -> float:
        """Its power over the main lobe's, among beams all over the field. `preferred` takes care of equal ones."""
        if self.is_uniform_line:
            return 0.0
        scan = self.scan()
        looks = np.unique(np.linspace(0, len(scan.directions) - 1, 29).astype(int))
        patterns = abs(scan.steering[looks].conj() @ scan.steering.T / len(self.elements)) ** 2
        lobes = patterns * np.array([scan.are_peaks(pattern, np.inf) for pattern in patterns])
        distances = np.linalg.norm(scan.directions[looks, None] - scan.directions, axis=-1)
        return float((lobes * (distances * self.lengths.max() > 0.5)).max())

    def beam_widths_deg(self) -> tuple[float | None, float | None]:
        """Between the half-power points of a beam along broadside, in azimuth and in elevation."""
        offsets = np.geomspace(1e-4, 90, 4000)[:, None] * (-1, 1)

        def width(directions: Real) -> float:
            power = abs(self.steering(directions) @ self.steering(Y).conj() / len(self.elements)) ** 2
            return float(np.where(power < 0.5, abs(offsets), 90).min(axis=0).sum())

        return (
            width(direction_of(offsets)) if self.has_azimuth else None,
            width(direction_of(0, offsets)) if self.has_height else None,
        )

    def ambiguities(self) -> list[str]:
        """What the array cannot tell apart, in sentences."""
        doubts = list(self._doubts())
        if self.highest_side_lobe > HIGH_LOBE:
            doubts.append(
                f"A side lobe is only {abs(10 * math.log10(self.highest_side_lobe)):.1f} dB under the main lobe, so a "
                "weak echo or an uncalibrated array may give a wrong angle; the refiner's angle_std_deg then grows."
            )
        return doubts


class _Flat(Geometry):
    """A line, or a plane that is not level. The coordinates are the direction's cosines along the `axes` [axis, xyz].

    Mirror images look alike, so every direction is taken to lie on the `side` that faces ahead.
    """

    def __init__(self, elements: Real, ahead: Real, axes: Real, normal: Real) -> None:
        super().__init__(elements, ahead)
        self._axes = axes
        self._side = normal if (normal @ (Y + 1e-6 * X)) > 0 else -normal
        along = self.elements @ axes.T
        self.lengths = _apertures(along)
        self._periods = np.array([1 / _common_spacing(column) for column in along.T])
        self.has_azimuth, self.has_height = bool(axes[:, :2].any()), bool(axes[:, 2].any())

    def moved(self, directions: Real, steps: Real) -> Real:
        return self._direction_at(directions @ self._axes.T + steps)

    def preferred(self, directions: Real) -> Real:
        """Beyond half a wavelength of spacing there are grating lobes. This is the real one nearest ahead."""
        periods = self._periods
        cosines = (directions @ self._axes.T + periods / 2) % periods - periods / 2
        lobes = np.round((self._axes @ self.ahead - cosines) / periods)
        lobes = np.clip(lobes, np.ceil((-1 - cosines) / periods), np.floor((1 - cosines) / periods))
        return self._direction_at(cosines + periods * lobes * (periods < 2))

    def _tangents(self, directions: Real) -> Real:
        return self._axes

    def _limits(self) -> Real:
        halves = np.minimum(self._periods / 2, 1)
        middles = np.clip(self._axes @ self.ahead, halves - 1, 1 - halves)
        return np.stack([middles - halves, middles + halves], axis=1)

    def _direction_at(self, coordinates: Real) -> Real:
        """Noise can make cosines that no real direction has. The vector is then longer than 1."""
        return coordinates @ self._axes + np.sqrt(np.maximum(1 - (coordinates**2).sum(-1), 0))[..., None] * self._side

    def _exist(self, coordinates: Real, step: float) -> Mask:
        return np.linalg.norm(coordinates, axis=-1) < 1 + step / 2

    def _doubts(self) -> Iterator[str]:
        if not self.n_axes:
            yield "One antenna measures no angle."
        elif not self.has_azimuth:
            yield "An upright line measures elevation, and no azimuth."
        else:
            angle, elevation = np.round(self.angles_of(self._side), 1) + 0.0
            facing = f"azimuth {angle:g} deg" + f", elevation {elevation:g} deg" * self.has_height
            yield f"It cannot tell front from back. Every target is taken to be in front, which is towards {facing}."
            if not self.has_height:
                yield "It cannot measure elevation. A target off the horizon appears at another azimuth."
        for axis, (low, high) in zip(self._axes, np.degrees(np.arcsin(self._limits())).round(1) + 0.0, strict=True):
            if high - low < 179.9:
                name = "elevations" if axis[2] else "angles"
                yield f"It has grating lobes, so only {name} from {low:g} to {high:g} deg off its front are right."


class _Round(Geometry):
    """A level plane, whose one coordinate is the azimuth, or a solid, which has the elevation too. Both in radians."""

    def __init__(self, elements: Real, ahead: Real, n_axes: int, spread: Real) -> None:
        super().__init__(elements, ahead)
        self.lengths = np.full(n_axes, _apertures(spread).max())
        self.has_azimuth, self.has_height = True, n_axes == 2

    def moved(self, directions: Real, steps: Real) -> Real:
        moved = (directions + (steps[..., None] * self._tangents(directions)).sum(axis=-2)) * (1, 1, self.has_height)
        return moved / np.maximum(np.linalg.norm(moved, axis=-1, keepdims=True), 1e-30)

    def _tangents(self, directions: Real) -> Real:
        angles, elevations = self.angles_of(directions)
        along = [direction_of(angles + 90), direction_of(angles, elevations + 90)]
        return np.stack(along[: self.n_axes], axis=-2)

    def _limits(self) -> Real:
        return np.array([[-np.pi, np.pi], [-np.pi / 2, np.pi / 2]])[: self.n_axes]

    def _direction_at(self, coordinates: Real) -> Real:
        return direction_of(*np.degrees(np.moveaxis(coordinates, -1, 0)))

    def _doubts(self) -> Iterator[str]:
        if not self.has_height:
            yield "It is level, so it cannot tell above from below and reports no elevation."


@lru_cache(maxsize=16)
def geometry_of(array: Array) -> Geometry:
    """Of the virtual array, which with one TX stream is the receive array."""
    return _geometry(array.virtual_elements, direction_of(array.tx_angle))


@lru_cache(maxsize=16)
def receive_geometry_of(array: Array) -> Geometry:
    return geometry_of(array) if array.n_streams == 1 else _geometry(array.rx_elements, Y)


@lru_cache(maxsize=16)
def with_elevation(level: Geometry) -> Geometry | None:
    """For a level plane, the geometry that also takes in directions above the horizon."""
    if not isinstance(level, _Round) or level.has_height:
        return None
    raised = _Flat(level.elements, Z, np.array([X, Y]), Z)
    return None if raised.is_too_large else raised


def _geometry(elements: Real, ahead: Real) -> Geometry:
    centred = elements - elements.mean(axis=0)
    principal = np.linalg.eigh(centred.T @ centred)[1].T[::-1].round(12)
    rank = int((np.ptp(centred @ principal.T, axis=0) >= THINNEST).sum())
    # What is within the tolerance of lying along the axes, does.
    extended = np.ptp(elements, axis=0) >= THINNEST
    if rank == 0:
        return _Flat(elements, ahead, np.zeros((0, 3)), Y)
    if rank == 3 or (rank == 2 and not extended[2]):
        return _Round(elements, ahead, rank - 1, centred @ principal.T)
    if rank == 2:
        normal = _unit(principal[2] * ~extended if not extended.all() else principal[2])
        across = _unit(np.cross(normal, Z))
        return _Flat(elements, ahead, np.array([_forwards(across), _forwards(np.cross(across, normal), Z)]), normal)
    if extended[2] and not extended[:2].any():
        return _Flat(elements, ahead, Z[None], Y)
    across = _forwards(_unit(principal[0] * (extended if extended[:2].any() else 1) * (1, 1, 0)))
    return _Flat(elements, ahead, across[None], np.cross(Z, across))


def _unit(vector: Real) -> Real:
    return vector / np.linalg.norm(vector)


def _forwards(axis: Real, towards: Real = X) -> Real:
    return axis if axis @ towards >= 0 else -axis


def _apertures(coordinates: Real) -> Real:
    """Of coordinates [element, axis]. That of a half-wavelength line is its elements' count times their spacing."""
    return np.sqrt(12 * coordinates.var(axis=0) + 0.25)


def _common_spacing(coordinates: Real) -> float:
    """The widest of which all distances are multiples; tiny if none is wider than that of half a wavelength."""
    places = np.sort(coordinates - coordinates.min())
    gaps = np.diff(places)
    least = gaps[gaps > min(OFF_LATTICE, gaps.max() / 2)].min()
    for parts in range(1, max(1, int(least / 0.49)) + 1):
        spacing = places[-1] / round(places[-1] * parts / least)
        if abs(places / spacing - np.rint(places / spacing)).max() < OFF_LATTICE:
            return float(spacing)
    return 1e-3
