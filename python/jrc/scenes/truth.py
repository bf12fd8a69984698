# SPDX-License-Identifier: GPL-3.0-or-later
"""Where everything in a scenario is when its frames start, and whether the detector looks there."""

import csv
from collections.abc import Iterable, Iterator
from typing import NamedTuple, TextIO

import numpy as np

from .._arrays import Mask, Real
from ..detector import angle_limits
from ..geometry import geometry_of
from ..io.path_table import PathRows, load_paths
from ..model import Target, direction_of
from ..scenario import Scenario
from ..sensing.field import is_in_view
from .directions import as_measured
from .kinds import KINDS
from .motion import Motion, Pose, bearing
from .objects import Clutter, Member, PathTable, SceneObject, kind_of, named

COLUMNS = (
    *("frame", "time_s", "name", "kind", "x_m", "y_m", "vx_mps", "vy_mps", "range_m", "velocity_mps", "angle_deg"),
    *("heading_deg", "length_m", "width_m", "searched", "z_m", "vz_mps", "elevation_deg"),
)
ROWS_AT_A_TIME = 100_000
MOST_FRAMES_CHECKED, MOST_WARNINGS = 10_000, 10
NOTABLE_OFFSET_DEG = 0.5


class Sighting(NamedTuple):
    """A target's centre or a corner of clutter, in the radar's axes, at some frames."""

    member: Member
    pose: Pose
    exists: Mask


class Truth:
    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._ego = scenario, Motion(scenario.ego)
        self._geometry = geometry_of(scenario.array)
        members = named(scenario.scene)
        self._tables = {one: load_paths(one.file, scenario.waveform) for one in members if isinstance(one, PathTable)}
        self._members = [member for member in members if not isinstance(member, PathTable)]
        self._motions = {member.name: Motion(member) for member in self._members if isinstance(member, SceneObject)}

    def write(self, file: TextIO, n_frames: int) -> None:
        """As CSV, frame by frame."""
        table = csv.writer(file, lineterminator="\n")
        table.writerow(COLUMNS)
        n_rows = sum(len(member.points) if isinstance(member, Clutter) else 1 for member in self._members)
        step = 1 + ROWS_AT_A_TIME // (1 + n_rows)
        for first in range(0, n_frames, step):
            frames = np.arange(first, min(first + step, n_frames))
            sightings = [(seen, self._values(seen)) for seen in self._sightings(frames, self._members)]
            for n, frame in enumerate(frames):
                start = frame, f"{frame * self._scenario.frame_period:.9f}"
                table.writerows(
                    [*start, seen.member.name, kind_of(seen.member), *(f"{value:.9g}" for value in values[n])]
                    for seen, values in sightings
                    if seen.exists[n]
                )
                for source, rows in self._tables.items():
                    own, seen = self._paths(source, rows, int(frame))
                    table.writerows(
                        [*start, source.name_of(number), "path", *(f"{value:.9g}" for value in values)]
                        for number, values in zip(rows.number[own], self._values(seen), strict=True)
                    )

    def warnings(self) -> Iterator[str]:
        """One for each target and each limit of the detector that it passes. Of many, the rest are only counted."""
        told = [*self._doubts_about_paths(), *self._doubts()]
        yield from told[:MOST_WARNINGS]
        if len(told) > MOST_WARNINGS:
            yield f"and {len(told) - MOST_WARNINGS} more such; see the column 'searched' of the truth"

    def _doubts(self) -> Iterator[str]:
        n_frames = self._scenario.n_frames
        frames = np.linspace(0, n_frames - 1, min(n_frames, MOST_FRAMES_CHECKED)).round()
        targets = (member for member in self._members if not isinstance(member, Clutter))
        is_level_line = self._geometry.has_azimuth and not (self._geometry.has_depth or self._geometry.has_height)
        for member, pose, exists in self._sightings(frames, targets):
            if not exists.any():
                yield f"{member.name} is in no frame: its waypoints are at other times"
            for where, outside in self._limits(pose).items():
                if (passed := outside & exists).any():
                    first, last = frames[passed][[0, -1]] * self._scenario.frame_period
                    when = f" at {first:.4g} s" if first == last else f" between {first:.4g} and {last:.4g} s"
                    yield f"the detector will not look for {member.name}{'' if passed.all() else when}: it is {where}"
            offsets = abs(self._measured(pose)[0] - bearing(pose.place))
            most = offsets.max(where=exists & ~self._is_behind(pose), initial=0)
            if most > NOTABLE_OFFSET_DEG and is_level_line:
                yield f"the array has no height, so the elevation of {member.name} puts it up to {most:.1f} degrees off"

    def _doubts_about_paths(self) -> Iterator[str]:
        """A table has many, so they are counted, in the first frame that has any."""
        n_frames = self._scenario.n_frames
        for source, rows in self._tables.items():
            listed = np.arange(n_frames) if rows.frame is None else np.unique(rows.frame[rows.frame < n_frames])
            if empty := n_frames - len(listed) * bool(len(rows.number)):
                yield f"{source.file} has no path for {empty} of the {n_frames} frames, which count from 0"
            if rows.frame is not None and (rows.frame >= n_frames).any():
                yield f"{source.file} goes on to frame {rows.frame[-1]:.0f}, and the simulation to {n_frames - 1}"
            for frame in listed[:1]:
                for where, outside in self._limits(self._paths(source, rows, int(frame))[1].pose).items():
                    if outside.any():
                        count = f"{outside.sum()} of {len(outside)} paths in frame {frame:.0f} of {source.file}"
                        yield f"the detector will not look for {count}: each is {where}"

    def _paths(self, source: PathTable, rows: PathRows, frame: int) -> tuple[slice, Sighting]:
        """The rows of one frame, as if each came from a point. Here the sighting runs over paths, not over frames."""
        frame *= self._scenario.simulation.move_targets
        own, ranges = rows.at(frame, frame * self._scenario.frame_period)
        pose = _on_rays(ranges, rows.velocity_mps[own], *as_measured(rows.arrival[own], self._scenario.array))
        return own, Sighting(source, pose, np.ones(len(ranges), bool))

    def _sightings(self, frames: Real, members: Iterable[Member]) -> Iterator[Sighting]:
        times = frames * self._scenario.frame_period * self._scenario.simulation.move_targets
        radar, always, still = self._ego.pose(times), np.ones(len(times), bool), np.zeros(len(times))
        for member in members:
            if isinstance(member, Target):
                yield Sighting(member, _along_its_ray(member, times), always)
            elif isinstance(member, SceneObject):
                motion = self._motions[member.name]
                yield Sighting(member, motion.pose(times).seen_from(radar), motion.exists(times))
            elif isinstance(member, Clutter):
                for point in member.points:
                    corner = Pose(complex(*point) + still, still, still, still)
                    yield Sighting(member, corner.seen_from(radar), always)

    def _values(self, seen: Sighting) -> Real:
        """[frame, column], from x_m on."""
        pose, kind = seen.pose, KINDS.get(kind_of(seen.member), KINDS["point"])
        place, velocity, searched = pose.place, pose.velocity, ~np.any(list(self._limits(pose).values()), axis=0)
        columns = (
            *(place.real, place.imag, velocity.real, velocity.imag, pose.range, pose.closing_speed, bearing(place)),
            *(bearing(1j * np.exp(-1j * pose.heading)), kind.length, kind.width, searched),
            *(pose.height, pose.climb, pose.elevation),
        )
        return np.column_stack(np.broadcast_arrays(*columns)).round(9) + 0.0  # no -0 or 1e-16

    def _limits(self, pose: Pose) -> dict[str, Mask]:
        """Each way to be outside the search, and the frames in which it holds."""
        waveform, detector = self._scenario.waveform, self._scenario.detector
        farthest, (slowest, fastest) = detector.max_delay(waveform) * waveform.range_cell, detector.velocities
        ranges, speeds = np.round([pose.range, pose.closing_speed], 9)
        limits = {
            f"nearer than {detector.min_range:g} m (detector.min_range)": ranges < detector.min_range,
            f"farther than {farthest:.5g} m (detector.max_range)": ranges > farthest + 1e-6,
            f"outside {slowest:g} to {fastest:g} m/s (detector.max_velocity)": (speeds < slowest) | (speeds > fastest),
        }
        if self._geometry.n_axes:
            limits |= self._angle_limits(*self._measured(pose))
        behind = self._is_behind(pose)
        limits = {where: outside & ~behind for where, outside in limits.items()}
        return limits | {"behind the array, which has no depth": behind}

    def _is_behind(self, pose: Pose) -> Mask:
        return (abs(bearing(pose.place)).round(9) > 90) & (not self._geometry.has_depth)

    def _measured(self, pose: Pose) -> Real:
        """[azimuth or elevation, frame] in degrees."""
        return np.round(as_measured(direction_of(bearing(pose.place), pose.elevation), self._scenario.array), 9)

    def _angle_limits(self, angles: Real, elevations: Real) -> dict[str, Mask]:
        array, detector, geometry = self._scenario.array, self._scenario.detector, self._geometry
        left, right = angle_limits(detector) if geometry.has_depth else detector.angles
        excluded = ((angles < left) | (angles > right)) & geometry.has_azimuth
        seen_at = geometry.as_reported(angles, elevations)
        aside = abs((seen_at[0] - angles + 180) % 360 - 180) * np.cos(np.radians(elevations)) * geometry.has_azimuth
        mistaken = np.maximum(aside, abs(seen_at[1] - elevations) * geometry.has_height) > 0.01
        unlit, key = ~is_in_view(*seen_at, array, detector), "positions" if array.positions else "spacing"
        key = "tx_positions" if array.n_streams > 1 else key
        return {
            f"outside {left:g} to {right:g} degrees (detector.min_angle and max_angle)": excluded,
            f"at an angle that the array takes for another (array.{key})": mistaken & ~excluded,
            "outside the transmit beam (array.tx_angle)": unlit & ~mistaken & ~excluded,
        }


def _along_its_ray(target: Target, times: Real) -> Pose:
    """A target that reaches the radar recedes from then on."""
    ahead = target.range - target.velocity * times - target.acceleration * times**2 / 2
    closing = np.where(ahead < 0, -1, 1) * (target.velocity + target.acceleration * times)
    return _on_rays(abs(ahead), closing, target.angle, target.elevation)


def _on_rays(ranges: Real, closing_speeds: Real, angles_deg: Real | float, elevations_deg: Real | float) -> Pose:
    """Of points that move straight towards the radar. Even at zero range each keeps its direction."""
    x, y, z = direction_of(angles_deg, elevations_deg).T
    ranges, ray, still = np.maximum(ranges, 1e-12), x + 1j * y, np.zeros(len(ranges))
    return Pose(ranges * ray, -closing_speeds * ray, still, still, ranges * z, -closing_speeds * z)
