# SPDX-License-Identifier: GPL-3.0-or-later
"""What a scene is made of. docs/scenes.md explains each field."""

import math
import os
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import pairwise

from .._checks import check_fields, require, require_choice
from ..model import Target
from .kinds import CLUTTER_KINDS, KINDS

MAX_COORDINATE, MAX_SPEED, MAX_TIME, MAX_CLUTTER_LENGTH = 1e6, 1e4, 1e6, 1e4


@dataclass(frozen=True, kw_only=True)
class Route:
    """A `position` [x, y] at time 0 and a constant `velocity` [vx, vy], or else `waypoints`, each [t, x, y].

    `heading` counts in degrees from the y axis towards the x axis. Without one, it follows the direction of travel.
    `height` is the constant z. Lengths are in metres, and times in seconds.
    """

    position: tuple[float, ...] = ()
    velocity: tuple[float, ...] = ()
    waypoints: tuple[tuple[float, ...], ...] = ()
    heading: float | None = None
    height: float = 0.0

    def __post_init__(self) -> None:
        check_fields(self)
        if self.position:
            hint = ", and z is given as height" * (len(self.position) == 3)
            _require_place(self.position, f"position must be [x, y]{hint}")
        require(len(self.velocity) in (0, 2), "velocity must be [vx, vy]", self.velocity)
        require(math.hypot(*self.velocity) <= MAX_SPEED, f"velocity must be at most {MAX_SPEED:g} m/s", self.velocity)
        require(abs(self.height) <= MAX_COORDINATE, f"height must be within +-{MAX_COORDINATE:g} m", self.height)
        if self.waypoints:
            self._check_waypoints()

    def _check_waypoints(self) -> None:
        stated = self.position or self.velocity
        require(not stated, "waypoints take the place of position and velocity", stated)
        require(len(self.waypoints) >= 2, "waypoints must hold at least two of [t, x, y]", self.waypoints)
        for waypoint in self.waypoints:
            _require_place(waypoint[1:], "each of waypoints must be [t, x, y]", waypoint)
            require(abs(waypoint[0]) <= MAX_TIME, f"the times of waypoints must be within +-{MAX_TIME:g} s", waypoint)
        for step in pairwise(self.waypoints):
            (start, *here), (end, *there) = step
            require(end - start >= 1e-6, "waypoints are [t, x, y], and their times must increase", step)
            rule = f"waypoints must need at most {MAX_SPEED:g} m/s"
            require(math.dist(here, there) <= MAX_SPEED * (end - start), rule, step)


@dataclass(frozen=True, kw_only=True)
class Ego(Route):
    """The radar's own motion, by default from the origin. The array's broadside points along its heading."""


@dataclass(frozen=True, kw_only=True)
class SceneObject(Route):
    """A target that moves on a level route, with the extent and the moving parts of its `kind`.

    The kind also gives it a cross-section, unless `rcs` or `snr_db` replaces that. With `waypoints` it exists
    from the first to the last of them.
    """

    kind: str = "point"
    name: str = ""
    rcs: float | None = None
    snr_db: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        require_choice("kind", self.kind, KINDS)
        require(self.position or self.waypoints, "an object needs a position [x, y] or waypoints", "neither")
        require(self.rcs is None or self.snr_db is None, "an object takes at most one of rcs and snr_db", "both")
        require(self.snr_db is None or abs(self.snr_db) <= 200, "snr_db must be from -200 to 200", self.snr_db)
        _require_rcs(self.rcs)


@dataclass(frozen=True, kw_only=True)
class Clutter:
    """A rail or a wall that runs straight from each of its `points` [x, y] to the next.

    It has the height 0. `rcs` counts in square metres for each metre of its length.
    """

    kind: str
    points: tuple[tuple[float, ...], ...]
    name: str = ""
    rcs: float | None = None

    def __post_init__(self) -> None:
        check_fields(self)
        require_choice("kind", self.kind, CLUTTER_KINDS)
        for point in self.points:
            _require_place(point, "each of points must be [x, y]")
        length = sum(math.dist(*ends) for ends in pairwise(self.points))
        rule = f"points must be two or more that span a length above 0 and at most {MAX_CLUTTER_LENGTH:g} m"
        require(0 < length <= MAX_CLUTTER_LENGTH, rule, length)
        _require_rcs(self.rcs)


@dataclass(frozen=True)
class PathTable:
    """Echoes from a `file` with a row for each path, such as a ray tracer exports.

    The link budget turns their gains into SNRs, unless `snr_db` gives that of the strongest.
    """

    file: str
    snr_db: float | None = None
    name: str = ""

    def __post_init__(self) -> None:
        if isinstance(self.file, os.PathLike):
            object.__setattr__(self, "file", os.fspath(self.file))
        check_fields(self)
        require(self.file, "file must name a table of paths", self.file)
        require(self.snr_db is None or abs(self.snr_db) <= 200, "snr_db must be from -200 to 200", self.snr_db)

    def name_of(self, row: int) -> str:
        return f"{self.name} row {row}"


Member = Target | SceneObject | Clutter | PathTable


def kind_of(member: Member) -> str:
    return "point" if isinstance(member, Target) else "paths" if isinstance(member, PathTable) else member.kind


def require_distinct_names(members: Iterable[Member]) -> None:
    for name, count in Counter(member.name for member in members if member.name).items():
        require(count == 1, "each name may be given only once", name)


def named(members: Iterable[Member]) -> list[Member]:
    """Those without a name get their kind and a number, such as "car 2"."""
    members = list(members)
    for member in members:
        if not isinstance(member, Member):
            raise TypeError(f"expected a jrc.Target, jrc.SceneObject, jrc.Clutter or jrc.PathTable (got {member!r})")
    require_distinct_names(members)
    names = {member.name for member in members}
    numbers: Counter[str] = Counter()

    def free_name(kind: str) -> str:
        while True:
            numbers[kind] += 1
            if (name := f"{kind} {numbers[kind]}") not in names:
                return name

    return [member if member.name else replace(member, name=free_name(kind_of(member))) for member in members]


def _require_place(place: tuple[float, ...], rule: str, shown: object = None) -> None:
    require(len(place) == 2, rule, shown or place)
    require(max(map(abs, place)) <= MAX_COORDINATE, f"{rule}, within +-{MAX_COORDINATE:g} m", shown or place)


def _require_rcs(rcs: float | None) -> None:
    require(rcs is None or 0 < rcs <= 1e9, "rcs must be above 0 and at most 1e9 m^2", rcs)
