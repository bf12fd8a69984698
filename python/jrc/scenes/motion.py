# SPDX-License-Identifier: GPL-3.0-or-later
"""Where a route leads, and how that looks from the radar."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import integrate, interpolate

from .._arrays import Complex, Mask, Real
from .kinds import Progress
from .objects import Route

STEPS = 16  # from one waypoint to the next, for the heading and the distance
AT_REST = 1e-3  # m/s
MAX_TURN_RATE = math.pi  # rad/s; where a route reverses, an object must not spin round at once


class Pose(NamedTuple):
    """At some instants. `place` is x + j y, `height` is z, and `climb` is the rate at which that grows.

    `heading` counts in radians from the y axis towards the x axis.
    """

    place: Complex
    velocity: Complex
    heading: Real
    turn_rate: Real
    height: Real | float = 0.0
    climb: Real | float = 0.0

    def to_world(self, own: Complex) -> Complex:
        """From the axes right + j ahead."""
        return self.place + own * np.exp(-1j * self.heading)

    def to_own(self, world: Complex) -> Complex:
        return (world - self.place) * np.exp(1j * self.heading)

    def seen_from(self, radar: "Pose") -> "Pose":
        """In the radar's axes, which move and turn with it."""
        place = radar.to_own(self.place)
        velocity = (self.velocity - radar.velocity) * np.exp(1j * radar.heading) + 1j * radar.turn_rate * place
        turning = self.heading - radar.heading, self.turn_rate - radar.turn_rate
        return Pose(place, velocity, *turning, self.height - radar.height, self.climb - radar.climb)

    @property
    def range(self) -> Real:
        """From the origin."""
        return np.hypot(abs(self.place), self.height)

    @property
    def elevation(self) -> Real:
        """In degrees, as seen from the origin."""
        return np.degrees(np.arctan2(self.height, abs(self.place)))

    @property
    def closing_speed(self) -> Real:
        """Towards the origin."""
        outwards, up = (self.velocity * np.exp(-1j * np.angle(self.place))).real, np.radians(self.elevation)
        return -outwards * np.cos(up) - self.climb * np.sin(up)


def bearing(place: Any) -> Real:
    """In degrees from the y axis towards the x axis."""
    return np.degrees(np.arctan2(np.real(place), np.imag(place)))


class Motion:
    """A smooth path through the waypoints that overshoots none of them, and goes straight on beyond its ends."""

    def __init__(self, route: Route) -> None:
        start, velocity = np.array(route.position or (0, 0)), np.array(route.velocity or (0, 0))
        waypoints = np.array(route.waypoints or [(0, *start), (1, *start + velocity)], float)
        times = waypoints[:, 0]
        self._span = (times[0], times[-1]) if route.waypoints else (-math.inf, math.inf)
        self._height = route.height
        self._path = interpolate.PchipInterpolator(times, waypoints[:, 1:])

        self._grid = np.interp(np.arange(STEPS * (len(times) - 1) + 1) / STEPS, np.arange(len(times)), times)
        velocities = self._path(self._grid, 1) @ (1, 1j)
        rates = abs(velocities)[:, None] ** (1, 0.5)
        totals = integrate.cumulative_trapezoid(rates, self._grid, axis=0, initial=0)
        self._totals = interpolate.CubicHermiteSpline(self._grid, totals, rates)
        self._headings = (
            _following(velocities, self._grid)
            if route.heading is None
            else np.full(len(self._grid), math.radians(route.heading))
        )
        self._turn_rates = np.concatenate([[0], np.diff(self._headings) / np.diff(self._grid), [0]])

    def exists(self, times: Real) -> Mask:
        """Within the waypoints' times, to a nanosecond."""
        return (self._span[0] - 1e-9 <= times) & (times <= self._span[1] + 1e-9)

    def pose(self, times: Real) -> Pose:
        place, velocity = (values @ (1, 1j) for values in self._continued(self._path, times))
        turn_rate = self._turn_rates[np.searchsorted(self._grid, times, "right")]
        return Pose(place, velocity, np.interp(times, self._grid, self._headings), turn_rate, self._height)

    def progress(self, times: Real, head_start: float) -> Progress:
        """The head start keeps objects out of step with one another."""
        distance, effort = self._continued(self._totals, times)[0].T
        speed = np.hypot(*self._continued(self._path, times)[1].T)
        return Progress(times + head_start, speed, distance + head_start, effort + head_start)

    def _continued(self, spline: Any, times: Real) -> tuple[Real, Real]:
        """Its values and slopes, [instant, column]."""
        inside = np.clip(times, self._grid[0], self._grid[-1])
        slopes = spline(inside, 1)
        return spline(inside) + slopes * (times - inside)[:, None], slopes


def _following(velocities: Complex, times: Real) -> Real:
    """Headings that follow the direction of travel, and stay as they are at rest."""
    courses, moves = np.radians(bearing(velocities)), abs(velocities) > AT_REST
    headings = [courses[moves][0] if moves.any() else 0.0]
    for course, most in zip(courses[1:], MAX_TURN_RATE * np.diff(times) * moves[1:], strict=True):
        headings.append(headings[-1] + min(max(math.remainder(course - headings[-1], math.tau), -most), most))
    return np.array(headings)
