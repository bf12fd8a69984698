# SPDX-License-Identifier: GPL-3.0-or-later
"""The steps of a frame in order, and the life of a track."""

import math
from collections.abc import Iterable
from itertools import takewhile

from .. import _tracking
from .._arrays import Real
from .._checks import require
from ..io.text import naming
from ..model import Report
from .association import Claim, associate
from .grouping import Neighbours, clusters, find_neighbours, join_pieces, split_off
from .measurements import COLUMNS, table_of
from .objects import NEW_SCORE, Object
from .records import Track, TrackReport

DROP_SCORE, CONFIRM_SCORE, MAX_SCORE = -7.0, 7.0, 12.0  # log odds
MIN_HITS = 3
TRIAL = 4.0  # s: an object that is not confirmed by then is dropped
SHOWN_SHARE = 0.25  # of the time that a track coasts
MIN_COAST_FRAMES = 8
MAX_MISSING = 10_000  # frames that are filled in at once, whatever their times say
MOVED = 3.0  # standard deviations
PROBATION = 1.0  # s for which an object must be seen if it could be another one's wheels
WHEEL_ROWS = 2  # detections a frame; what has many more is through its probation sooner
LEAST_NEWS = 0.01  # the probability of being unexplained at which a detection starts an object


class Tracker:
    """Takes reports in the order of time. See `track` for the settings."""

    def __init__(
        self, *, coast: float = 2.0, static: bool = False, radar_speed: float = 0.0, folded: bool = False
    ) -> None:
        require(0 < coast < math.inf, "coast must be a positive number of seconds", coast)
        self._coast, self._static, self._folded = coast, static, folded
        self.n_tracks = 0
        self.set_radar_speed(radar_speed)
        self.restart()

    def set_radar_speed(self, radar_speed: float) -> None:
        require(math.isfinite(radar_speed), "radar_speed must be a finite number", radar_speed)
        self._radar_speed = radar_speed

    def restart(self) -> None:
        """End all tracks. Their numbers are not used again."""
        self._objects: list[Object] = []  # oldest first
        self._clutter, self._travelled = _tracking.ClutterMap(), 0.0
        self._latest: tuple[int, float] | None = None  # frame and time
        self._has_angles = False
        self._time = 0.0  # of the objects' states
        self._stride, self._period = 0, 0.0  # the least step from one report to the next, in frames and in seconds

    def follows(self, frame: int, time_s: float) -> bool:
        return self._latest is None or (frame > self._latest[0] and time_s >= self._latest[1])

    def add(self, report: Report) -> list[TrackReport]:
        """The tracks of any frames that are missing before this one, and then its own."""
        return self.add_table(report.frame, report.time_s, table_of(report.detections))

    def add_table(self, frame: int, time_s: float, table: Real) -> list[TrackReport]:
        """The same for detections as [detection, column] with the COLUMNS of measurements.py."""
        speed = self._radar_speed  # another thread may set it
        with naming(f"frame {frame}"):
            require(math.isfinite(time_s), "time_s must be finite", time_s)
            if self._latest and not self.follows(frame, time_s):
                raise ValueError(
                    f"at {time_s:.9g} s it cannot follow frame {self._latest[0]} at {self._latest[1]:.9g} s"
                )
            table = self._placeable(table) if len(table) else table
            # A table cannot tell an empty frame from a lost one, so neither counts against an object.
            found = _tracking.Measurements(table, self._folded, speed) if len(table) else None
        missing = self._coast_to(frame, time_s)
        self._latest = frame, time_s
        if found:
            self._step(found, time_s, speed)
        return [*missing, self._report(frame, time_s, measured=bool(found))]

    def _placeable(self, table: Real) -> Real:
        """Once there are angles, a detection or an object without one has no place among the others."""
        has_angle = list(map(math.isfinite, table[:, COLUMNS.index("angle_deg")].tolist()))
        if not self._has_angles and any(has_angle):
            self._has_angles, self._objects = True, []
        return table[has_angle] if self._has_angles and not all(has_angle) else table

    def _coast_to(self, frame: int, time: float) -> list[TrackReport]:
        if self._latest is None:
            self._time = time
            return []
        first, start = self._latest
        n_frames, seconds = frame - first, time - start
        if not self._stride or n_frames <= self._stride:
            self._stride, self._period = n_frames, seconds
        steps = range(self._stride, n_frames - self._stride + 1, self._stride)[:MAX_MISSING]
        missing = (self._report(first + step, start + seconds * step / n_frames) for step in steps)
        return list(takewhile(lambda report: report.tracks, missing))

    def _longest_coast(self) -> float:
        return max(self._coast, MIN_COAST_FRAMES * self._period)

    def _step(self, found: _tracking.Measurements, time: float, speed: float) -> None:
        seconds, longest_coast = time - self._time, self._longest_coast()
        self._time, self._travelled = time, self._travelled + seconds * speed
        self._clutter.advance(seconds, self._travelled)
        objects = [thing for thing in self._objects if time - thing.seen <= longest_coast]
        for thing in objects:
            thing.advance(seconds, speed)

        claims, evidence, n_parts, unexplained = associate(objects, found, self._clutter, speed)
        taken = {row for own in claims for row, weight, _ in own if weight > 0.5}
        fresh = {row for row, chance in enumerate(unexplained) if chance > LEAST_NEWS} - taken
        for thing, own, support, parts in zip(objects, claims, evidence, n_parts, strict=True):
            thing.update(found, [claim for claim in own if claim[0] not in fresh], speed)
            thing.n_parts += parts
            thing.score = min(max(thing.score + support, NEW_SCORE if thing.number else -math.inf), MAX_SCORE)
            if support > 0 and (thing.score > 0 or not thing.number):
                thing.seen = time
        others = set(range(len(found))) - fresh - self._rows_of_movers(objects, claims, speed)
        self._clutter.learn(found.take([] if self._static else list(others)), sum(unexplained))
        objects += [Object(time, cluster, speed, self._travelled) for cluster in clusters(found.take(sorted(fresh)))]

        neighbours = find_neighbours(objects, speed)
        self._count_hits(objects, neighbours, seconds)
        objects = join_pieces(objects + split_off(objects, time), neighbours.pieces, seconds)
        trial = max(TRIAL, longest_coast)
        self._objects = [
            thing for thing in objects if thing.number or (thing.score > DROP_SCORE and time - thing.born < trial)
        ]
        self._confirm(speed)

    def _rows_of_movers(self, objects: list[Object], claims: list[list[Claim]], speed: float) -> set[int]:
        """What walks across the beam has no velocity to show, and must not pass for clutter by its own trail."""
        return {
            row
            for thing, own in zip(objects, claims, strict=True)
            if thing.number or self._time - thing.born < PROBATION or thing.is_moving(speed)
            for row, weight, _ in own
            if weight > 0.5
        }

    def _count_hits(self, objects: list[Object], neighbours: Neighbours, seconds: float) -> None:
        """A frame counts for less if the object could be another one's wheels."""
        for thing in objects:
            if thing in neighbours.suspects and not thing.suspect:
                thing.suspect, thing.n_hits = True, 0
            if thing.seen == self._time:
                thing.n_frames += 1
                if thing.suspect or thing in neighbours.overshadowed:
                    thing.n_hits += min(MIN_HITS * seconds / PROBATION * max(thing.n_detections - WHEEL_ROWS, 1), 1)
                else:
                    thing.n_hits += 1

    def _confirm(self, speed: float) -> None:
        ready = [
            one for one in self._objects if one.score > CONFIRM_SCORE and one.n_hits >= MIN_HITS and not one.number
        ]
        for thing in ready:
            margin = math.sqrt(MOVED**2 + 4 * math.log(len(ready)))  # among many posts, one will seem to move by chance
            if thing.seen == self._time and (self._static or thing.has_moved(margin, speed, self._travelled)):
                self.n_tracks += 1
                thing.number = self.n_tracks

    def _report(self, frame: int, time: float, measured: bool = False) -> TrackReport:
        tracks, shown_for = [], SHOWN_SHARE * self._longest_coast() + 1e-9
        for thing in self._objects:
            if thing.number and time - thing.seen <= shown_for:
                motion = thing.motion if measured else thing.predicted(time - self._time, self._radar_speed)
                tracks.append(thing.as_track(frame, time, motion, thing.n_detections * measured))
        # Without an azimuth, what has reached the radar cannot go on behind it.
        shown = (row for row in tracks if row.angle_deg is not None or row.y_m > 0)
        return TrackReport(frame, time, tuple(sorted(shown, key=lambda row: row.track)))


def track(
    reports: Iterable[Report],
    *,
    coast: float = 2.0,
    static: bool = False,
    radar_speed: float = 0.0,
    folded: bool = False,
) -> list[Track]:
    """Follow the objects in these reports, which are in the order of time. Returns a Track for each object and frame.

    An object that is not detected keeps its number for `coast` seconds. `static` also follows what has never moved.
    `radar_speed` is the radar's own speed over the ground along its broadside, in m/s. `folded` says that any
    velocity may be aliased, as those of the method "fft" are.
    """
    tracker = Tracker(coast=coast, static=static, radar_speed=radar_speed, folded=folded)
    return [each for report in reports for frame in tracker.add(report) for each in frame.tracks]
