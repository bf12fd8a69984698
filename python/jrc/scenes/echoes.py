# SPDX-License-Identifier: GPL-3.0-or-later
"""Objects and clutter as the target channel takes them: for each frame, every scatterer's range at every symbol."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._arrays import Complex, Real
from ..model import Waveform, direction_of
from .kinds import CLUTTER_KINDS, KINDS
from .motion import Motion, Pose, bearing
from .objects import Clutter, Ego, SceneObject


class Scatterers(NamedTuple):
    """`places` is [scatterer, instant], in the world. Each one's SNR is `snr` plus what its `rcs` gives."""

    places: Complex
    phase_deg: Real
    snr: Real
    rcs: Real
    height: Real


class Paths(NamedTuple):
    """The arguments of `_native.SceneFrame`. `ranges` is [path, instant].

    A path arrives from `angle_deg` and `elevation_deg`, and leaves along its unit vector of `departures` [path, xyz].
    `truth` has each object's range, velocity, angle, elevation and name.
    """

    ranges: Real
    angle_deg: Real
    elevation_deg: Real
    departures: Real
    phase_deg: Real
    snr: Real
    rcs: Real
    truth: list[tuple[float, float, float, float, str]]


def joined(parts: Sequence[Paths]) -> Paths:
    *columns, truths = zip(*parts, strict=True)
    return Paths._make([*map(np.concatenate, columns), [row for truth in truths for row in truth]])


def symbol_edges(waveform: Waveform) -> Real:
    """The seconds into a frame at which each symbol starts, and the last one ends."""
    return np.append(0, waveform.window_starts + waveform.fft_len) / waveform.samp_rate


class Echoes:
    """The seed decides phases, gaits and the roughness of walls."""

    def __init__(self, members: Sequence[SceneObject | Clutter], ego: Ego, waveform: Waveform, seed: int) -> None:
        self._ego = Motion(ego)
        self._instants = symbol_edges(waveform)
        drawn = [(member, np.random.default_rng([seed % 2**64, n])) for n, member in enumerate(members)]
        self._bodies = [_Body(member, rng) for member, rng in drawn if isinstance(member, SceneObject)]
        self._clutter = [_row_of(member, rng) for member, rng in drawn if isinstance(member, Clutter)]

    def during(self, time_s: float, all_round: bool = False) -> Paths:
        """Of the frame that starts then. Scatterers behind the array count only if it hears `all_round`."""
        times = time_s + self._instants
        radar = self._ego.pose(times)
        groups, truth = list(self._clutter), []
        for body in self._bodies:
            if body.motion.exists(times)[0]:
                pose = body.motion.pose(times)
                groups.append(body.scatterers(times, pose, radar))
                seen = pose.seen_from(radar)
                truth.append(
                    (seen.range[0], seen.closing_speed[0], bearing(seen.place)[0], seen.elevation[0], body.name)
                )

        places = np.concatenate([np.zeros((0, len(times))), *(radar.to_own(group.places) for group in groups)])
        middles = places[:, len(times) // 2]
        heard = (abs(bearing(middles)) <= 90) | all_round
        phase_deg, snr, rcs, heights = np.hstack([np.zeros((4, 0)), *(group[1:] for group in groups)])[:, heard]
        heights = heights - radar.height
        angles, elevations = bearing(middles[heard]), np.degrees(np.arctan2(heights, abs(middles[heard])))
        ranges = abs(places[heard])
        if heights.any():
            ranges = np.hypot(ranges, heights[:, None])
        return Paths(ranges, angles, elevations, direction_of(angles, elevations), phase_deg, snr, rcs, truth)


class _Body:
    def __init__(self, member: SceneObject, rng: np.random.Generator) -> None:
        self.name, self.motion, self._kind = member.name, Motion(member), KINDS[member.kind]
        self._head_start = rng.uniform(0, 100)
        n_parts = len(self._kind.parts(self.motion.progress(np.zeros(1), 0), 0))
        self._phases = rng.uniform(0, 360, n_parts)
        self._snr = 0 if member.snr_db is None else 10 ** (member.snr_db / 10)
        self._rcs = (member.rcs or self._kind.rcs) if member.snr_db is None else 0

    def scatterers(self, times: Real, pose: Pose, radar: Pose) -> Scatterers:
        aspect = float(bearing(pose.to_own(radar.place)[len(times) // 2]))
        parts = self._kind.parts(self.motion.progress(times, self._head_start), aspect)
        places = np.array([pose.to_world(np.asarray(place)) for place, _ in parts])
        shares = np.array([rcs for _, rcs in parts]) / self._kind.rcs
        return Scatterers(
            places, self._phases, self._snr * shares, self._rcs * shares, np.full(len(parts), pose.height)
        )


def _row_of(clutter: Clutter, rng: np.random.Generator) -> Scatterers:
    kind, corners = CLUTTER_KINDS[clutter.kind], np.array(clutter.points) @ (1, 1j)
    reached = np.concatenate([[0], np.cumsum(abs(np.diff(corners)))])
    count = max(1, round(reached[-1] / kind.spacing))
    step = reached[-1] / count
    along = step * (np.arange(count) + (rng.random(count) if kind.is_rough else 0.5))
    rcs = (
        step * (clutter.rcs or kind.rcs_per_metre) * (rng.exponential(size=count) if kind.is_rough else np.ones(count))
    )
    places, zeros = np.interp(along, reached, corners)[:, None], np.zeros(count)
    return Scatterers(places, rng.uniform(0, 360, count), zeros, rcs, zeros)
