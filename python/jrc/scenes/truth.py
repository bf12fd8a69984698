# SPDX-License-Identifier: GPL-3.0-or-later
"""Where everything in a scenario is when its frames start, and whether the detector looks there."""

import csv
from collections.abc import Iterable, Iterator
from typing import NamedTuple, TextIO

import numpy as np

from .._arrays import Mask, Real
from ..geometry import geometry_of
from ..io.path_table import PathRows, load_paths
from ..model import Target
from ..scenario import Scenario
from ..sensing.field import is_in_view
from .kinds import KINDS
from .motion import Motion, Pose, bearing
from .objects import Clutter, Member, PathTable, SceneObject, kind_of, named

COLUMNS = (
    *("frame", "time_s", "name", "kind", "x_m", "y_m", "vx_mps", "vy_mps", "range_m", "velocity_mps", "angle_deg"),
    *("heading_deg", "length_m", "width_m", "searched"),
)
ROWS_AT_A_TIME = 100_000
MOST_FRAMES_CHECKED, MOST_WARNINGS = 10_000, 10


class Sighting(NamedTuple):
    """A target's centre or a corner of clutter, in the radar's axes, at some frames."""

    member: Member
    pose: Pose
    exists: Mask


class Truth:
    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._ego = scenario, Motion(scenario.ego)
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
        for member, pose, exists in self._sightings(frames, targets):
            if not exists.any():
                yield f"{member.name} is in no frame: its waypoints are at other times"
            for where, outside in self._limits(pose).items():
                if (passed := outside & exists).any():
                    first, last = frames[passed][[0, -1]] * self._scenario.frame_period
                    when = f" at {first:.4g} s" if first == last else f" between {first:.4g} and {last:.4g} s"
                    yield f"the detector will not look for {member.name}{'' if passed.all() else when}: it is {where}"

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
        ray, still = 1j * np.exp(-1j * np.arcsin(rows.sine[own])), np.zeros(len(ranges))
        pose = Pose(np.maximum(ranges, 1e-12) * ray, -rows.velocity_mps[own] * ray, still, still)
        return own, Sighting(source, pose, still == 0)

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
        place, velocity, heading, _ = pose = seen.pose
        kind = KINDS.get(kind_of(seen.member), KINDS["point"])
        searched = ~np.any(list(self._limits(pose).values()), axis=0)
        columns = (
            *(place.real, place.imag, velocity.real, velocity.imag, abs(place), pose.closing_speed, bearing(place)),
            *(bearing(1j * np.exp(-1j * heading)), kind.length, kind.width, searched),
        )
        return np.column_stack(np.broadcast_arrays(*columns)).round(9) + 0.0  # no -0 or 1e-16

    def _limits(self, pose: Pose) -> dict[str, Mask]:
        """Each way to be outside the search, and the frames in which it holds."""
        waveform, detector = self._scenario.waveform, self._scenario.detector
        farthest, (slowest, fastest) = detector.max_delay(waveform) * waveform.range_cell, detector.velocities
        ranges, speeds, angles = np.round([abs(pose.place), pose.closing_speed, bearing(pose.place)], 9)
        behind = abs(angles) > 90
        limits = {
            f"nearer than {detector.min_range:g} m (detector.min_range)": ranges < detector.min_range,
            f"farther than {farthest:.5g} m (detector.max_range)": ranges > farthest + 1e-6,
            f"outside {slowest:g} to {fastest:g} m/s (detector.max_velocity)": (speeds < slowest) | (speeds > fastest),
        }
        if self._scenario.array.n_rx > 1:
            limits |= self._angle_limits(angles)
        return {where: outside & ~behind for where, outside in limits.items()} | {"behind the array": behind}

    def _angle_limits(self, angles: Real) -> dict[str, Mask]:
        array, detector = self._scenario.array, self._scenario.detector
        left, right = detector.angles
        excluded, seen_at = (angles < left) | (angles > right), geometry_of(array).as_reported(angles)
        unlit, mistaken = ~is_in_view(*seen_at, array, detector), abs(seen_at[0] - angles) > 0.01
        return {
            f"outside {left:g} to {right:g} degrees (detector.min_angle and max_angle)": excluded,
            "outside the transmit beam (array.tx_angle)": unlit & ~excluded,
            "at an angle that the array takes for another (array.spacing)": mistaken & ~unlit & ~excluded,
        }


def _along_its_ray(target: Target, times: Real) -> Pose:
    """A target that reaches the radar recedes from then on."""
    ahead = target.range - target.velocity * times - target.acceleration * times**2 / 2
    closing = np.where(ahead < 0, -1, 1) * (target.velocity + target.acceleration * times)
    ray = 1j * np.exp(-1j * np.radians(target.angle))
    # Even at zero range the place keeps its direction.
    return Pose(np.maximum(abs(ahead), 1e-12) * ray, -closing * ray, np.zeros(len(times)), np.zeros(len(times)))
