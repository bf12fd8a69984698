# SPDX-License-Identifier: GPL-3.0-or-later
"""The micro-Doppler spectrogram: the velocities of an object's parts, such as limbs and wheels, over time."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d

from .._arrays import Real
from .._ordered import in_order
from ..geometry import geometry_of
from ..recorded import RadarRecording, index_at, places_of
from ..sensing.picture import NoMap, cube_of, over_median
from ..tracking import Track
from .style import ABOVE_NOISE_DB, TIME, VELOCITY, edges, limits_of, note, show_levels
from .traffic import grouped, ranges_of

MOST_COLUMNS = 300
GATE_M, GATE_CELLS = 1.0, 1.5  # the range that is kept beyond the object's ends is the longer of these
LIT_DB, LIT_SHARE = 12, 0.2  # a velocity is the object's if it is so loud in so many of the frames
SPARE_CELLS = 6  # of velocity, beyond those


class Spectrogram(NamedTuple):
    """`level_db` is [velocity, frame]. `shown` are the velocities that hold the object."""

    level_db: Real
    time_s: Real
    velocity_mps: Real
    shown: tuple[float, float]


def micro_doppler(axes: Any, recording: RadarRecording, tracks: Iterable[Track] = (), track: int | None = None) -> None:
    """The spectrogram of the track with this number, by default the one that lasts longest.

    A column is one frame's velocity spectrum, in a beam towards the track and at its range. Without any track,
    it is that of the whole scene. Up to 300 frames are read, spread evenly.
    """
    own = rows_of(list(tracks), track)
    draw_spectrogram(axes, spectrogram(recording, own), own)


def rows_of(tracks: Sequence[Track], number: int | None) -> list[Track]:
    """Of one track. Of those that last about equally long, the nearest shows the most."""
    groups = grouped("track", tracks)
    if number is None:
        least = 0.9 * max(map(len, groups.values()), default=0)
        lasting = (own for own in groups.values() if len(own) >= least)
        return min(lasting, key=lambda own: ranges_of(own).mean(), default=[])
    if number not in groups:
        known = ", ".join(map(str, sorted(groups)[:20])) + ", ..." * (len(groups) > 20)
        raise ValueError(f"there is no track {number}" + f"; the tracks are {known}" * bool(known))
    return groups[number]


def spectrogram(
    recording: RadarRecording, own: Sequence[Track], on_frame: Callable[[], object] = lambda: None, unfold: bool = True
) -> Spectrogram | None:
    """None if no frame has a map."""
    scenario, rows = recording.scenario, {row.frame: row for row in own}
    if own:
        first, end = (index_at(recording, "number", number) for number in (own[0].frame, own[-1].frame + 1))
        recording = recording[first:end]
    recording = recording[:: max(1, math.ceil(len(recording) / MOST_COLUMNS))]

    def column(index: int) -> tuple[float, Real, Real] | None:
        frame = recording[index]
        try:
            values, ranges, velocities = cube_of(frame, scenario.detector, unfold=unfold)
        except NoMap:
            return None
        gate = np.ones(len(ranges), bool)
        if row := rows.get(frame.index):
            beam = geometry_of(frame.array).steering(_direction(row))[None].conj()
            values = np.tensordot(beam.astype(np.complex64), values, 1)
            reach = (row.length_m or 0) / 2 + max(GATE_M, GATE_CELLS * frame.waveform.range_cell)
            gate = abs(ranges - ranges_of([row])) <= reach
        levels = over_median((abs(values) ** 2).sum(axis=0))
        return (frame.time_s, velocities, levels[:, gate].max(axis=1)) if gate.any() else None

    wanted = [index for index, place in enumerate(places_of(recording)) if not own or place.number in rows]
    columns = []
    for result in in_order(column, wanted, scenario):
        on_frame()
        columns += [result] if result else []
    if not columns:
        return None
    times, (velocities, *_), levels = zip(*columns, strict=True)
    level_db = np.transpose(levels)
    lit = velocities[np.quantile(level_db, 1 - LIT_SHARE, axis=1) > max(LIT_DB, level_db.max() - 60)]
    moving = [-_direction(row) @ (row.vx_mps, row.vy_mps, row.vz_mps or 0) for row in own]
    held = [*lit, *moving * unfold] if own else []
    spare = SPARE_CELLS * scenario.waveform.velocity_cell
    low, high = np.clip([min(held, default=-np.inf) - spare, max(held, default=np.inf) + spare], *edges(velocities))
    return Spectrogram(level_db, np.array(times), velocities, (low, high) if low < high else edges(velocities))


def _direction(row: Track) -> Real:
    place = np.array([row.x_m, row.y_m, row.z_m or 0])
    return place / (np.linalg.norm(place) or 1)


def draw_spectrogram(axes: Any, found: Spectrogram | None, own: Sequence[Track]) -> None:
    title = f"Micro-Doppler of track {own[0].track}" if own else "Velocities of the whole scene"
    axes.set(title=title, xlabel=TIME, ylabel=VELOCITY)
    if found is None:
        note(axes, "no frame to show")
        return
    # An image needs even steps, and frames that were lost stay blank.
    times, span = found.time_s, np.ptp(found.time_s)
    step = max(np.median(np.diff(times)), span / (4 * MOST_COLUMNS)) if span else 1e-3
    even = np.linspace(times[0], times[-1], round(span / step) + 1)
    nearest = abs(even[:, None] - times).argmin(axis=1)
    levels = np.where(abs(even - times[nearest]) < 0.75 * step, found.level_db[:, nearest], np.nan)
    rows = max(1, math.ceil((found.shown[1] - found.shown[0]) / np.diff(found.velocity_mps[:2])[0] / axes.bbox.height))
    levels = maximum_filter1d(levels, rows, axis=0)  # no line falls between two pixels
    inside = (found.velocity_mps >= found.shown[0]) & (found.velocity_mps <= found.shown[1])
    limits_db = limits_of(found.level_db[inside], ABOVE_NOISE_DB)
    show_levels(axes, levels, (*edges(even, step), *edges(found.velocity_mps)), limits_db)
    axes.set_ylim(found.shown)
