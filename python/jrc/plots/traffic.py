# SPDX-License-Identifier: GPL-3.0-or-later
"""Detections, tracks and the truth: from above, and over time."""

import math
from collections import defaultdict
from collections.abc import Iterable
from typing import Any, TypeVar

import numpy as np
from matplotlib.colors import LinearSegmentedColormap

from .._arrays import Complex, Real
from ..model import Report, direction_of
from ..scenes.kinds import CLUTTER_KINDS
from ..tracking import Track
from ..tracking.records import height_label
from .style import FAINT, INK, RANGE, TIME, TRUTH, colour_bar, colour_of, label_track, legend, note
from .truth import TruthRow

TRAIL_FRAMES = 20  # whose detections stay on the bird's-eye view
ARROWS_S = 1, 0.5, 0.2, 0.1, 0.05  # an arrow ends where its object will be after one of these times
LONGEST_ARROW = 0.2  # of the view
HEADROOM = 1.13  # for the legend
MOST_LABELS = 30
MOST_VECTOR_DOTS = 5000  # more would make an SVG or PDF slow to open
CLOSING = LinearSegmentedColormap.from_list("closing", ["#2050c0", "#6fa8dc", "#b4b4b4", "#f09060", "#c01830"])
Row = TypeVar("Row", Track, TruthRow)


def birds_eye(
    axes: Any,
    reports: Iterable[Report] = (),
    tracks: Iterable[Track] = (),
    truth: Iterable[TruthRow] = (),
    *,
    frame: int | None = None,
) -> None:
    """The scene from above at one frame, by default the last, with what led up to it. The view holds all frames.

    A track has its number, and an arrow to where it will be a moment later; the legend says when.
    An echo with an elevation is drawn at its place on the ground, and its track's label gives the height.
    """
    reports, tracks, truth = list(reports), list(tracks), list(truth)
    if frame is None:
        frame = max([row.frame for rows in (reports, tracks, truth) for row in rows], default=0)
    _draw_truth(axes, [row for row in truth if row.frame <= frame], frame)
    earlier = _from_above([report for report in reports if report.frame < frame][-TRAIL_FRAMES:])
    axes.plot(earlier.real, earlier.imag, ".", color=FAINT, markersize=3, zorder=1)
    if reports:
        now = _from_above(report for report in reports if report.frame == frame)
        axes.plot(now.real, now.imag, ".", color=INK, markersize=4, zorder=5, label="detections")
    everywhere = np.concatenate([[0, 10j], _from_above(reports), places(tracks), places(truth)])
    if tracks:
        speed = np.quantile([np.hypot(row.vx_mps, row.vy_mps) for row in tracks], 0.9)
        ahead_s = next((s for s in ARROWS_S if s * speed <= LONGEST_ARROW * abs(everywhere).max()), ARROWS_S[-1])
        middle = (everywhere.real.min() + everywhere.real.max()) / 2
        _draw_tracks(axes, [row for row in tracks if row.frame <= frame], frame, ahead_s, middle)
        axes.plot([], [], "-o", color=colour_of(1), markerfacecolor="white", label=f"tracks, → {ahead_s:g} s")
    axes.plot(0, 0, "^", color=INK, markersize=9, label="radar", zorder=5)

    top = everywhere.imag.min() + HEADROOM * np.ptp(everywhere.imag)
    axes.update_datalim([*zip(everywhere.real, everywhere.imag, strict=True), (0, top)])
    axes.margins(0.06, 0.03)
    axes.set_aspect("equal", adjustable="datalim")
    axes.grid(alpha=0.25)
    legend(axes)
    blind = any(found.angle_deg is None for report in reports for found in report.detections)
    axes.set(title="From above", xlabel="across (m)" + ": not measured" * blind, ylabel="ahead (m)")


def range_time(
    axes: Any, reports: Iterable[Report] = (), tracks: Iterable[Track] = (), truth: Iterable[TruthRow] = ()
) -> None:
    """Every detection's range over time, coloured by its velocity, with the tracks and the truth as lines."""
    rows = [(report.time_s, row.range_m, row.velocity_mps) for report in reports for row in report.detections]
    for true in grouped("name", (row for row in truth if row.kind not in (*CLUTTER_KINDS, "path"))).values():
        axes.plot(_times(true), ranges_of(true), color=TRUTH, linewidth=5, alpha=0.3, zorder=1, label="truth")
    if rows:
        times, ranges, velocities = np.array(rows).T
        top = max(1, np.quantile(abs(velocities), 0.95))
        colours = {"cmap": CLOSING, "vmin": -top, "vmax": top, "rasterized": len(rows) > MOST_VECTOR_DOTS}
        colour_bar(
            axes, axes.scatter(times, ranges, 7, velocities, linewidths=0, zorder=2, **colours), "velocity (m/s)"
        )
    else:
        note(axes, "no detections")
    followed = grouped("track", tracks)
    for number, own in followed.items():
        times, ranges = _times(own), ranges_of(own)
        axes.plot(times, ranges, color=INK, linewidth=0.8, zorder=3, label="tracks")
        if len(followed) <= MOST_LABELS:
            label_track(axes, number, (times[0], ranges[0]), (5, 9))
    legend(axes)
    axes.set_ylim(0, HEADROOM * max(axes.dataLim.y1, 1))
    axes.grid(alpha=0.25)
    axes.set(title="Range over time", xlabel=TIME, ylabel=RANGE)


def _draw_tracks(axes: Any, tracks: list[Track], frame: int, ahead_s: float, middle: float) -> None:
    for number, own in grouped("track", tracks).items():
        colour, path, last = colour_of(number), places(own), own[-1]
        axes.plot(path.real, path.imag, color=colour, linewidth=1.6, alpha=0.8 if last.frame == frame else 0.3)
        if last.frame == frame:
            axes.plot(last.x_m, last.y_m, "o", color=colour, markerfacecolor="white", markersize=7, zorder=4)
            arrow = {"angles": "xy", "scale_units": "xy", "scale": 1 / ahead_s, "units": "inches", "width": 0.022}
            axes.quiver(last.x_m, last.y_m, last.vx_mps, last.vy_mps, color=colour, headwidth=4, zorder=3, **arrow)
            height = height_label(last.z_m)  # a long label points inwards
            label_track(axes, number, (last.x_m, last.y_m), (-8 if height and last.x_m > middle else 8, 9), height)


def _draw_truth(axes: Any, truth: list[TruthRow], frame: int) -> None:
    if paths := [row for row in truth if row.kind == "path" and row.frame == frame]:
        axes.plot(
            places(paths).real, places(paths).imag, "s", color=TRUTH, markerfacecolor="none", markersize=4, zorder=1
        )
    for own in grouped("name", (row for row in truth if row.kind != "path")).values():
        now = [row for row in own if row.frame == frame]
        if own[0].kind in CLUTTER_KINDS:
            corners = places(now)
            axes.plot(corners.real, corners.imag, color=TRUTH, linewidth=1, zorder=2)
            continue
        path = places(own)
        axes.plot(path.real, path.imag, ":", color=TRUTH, linewidth=1, zorder=1)
        for row in now:
            if row.length_m < 1:
                axes.plot(row.x_m, row.y_m, "s", color=TRUTH, markerfacecolor="none", markersize=10, zorder=2)
            else:
                box = np.array([-1, 1, 1, -1]) * row.width_m + 1j * np.array([-1, -1, 1, 1]) * row.length_m
                outline = complex(row.x_m, row.y_m) + box / 2 * np.exp(-1j * np.radians(row.heading_deg))
                axes.fill(outline.real, outline.imag, facecolor="#eeeeee", edgecolor=TRUTH, linewidth=1, zorder=2)
    if truth:
        axes.plot([], [], "s", color=TRUTH, markerfacecolor="none", markersize=8, label="truth")


def grouped(field: str, rows: Iterable[Row]) -> dict[Any, list[Row]]:
    groups = defaultdict(list)
    for row in sorted(rows, key=lambda row: row.frame):
        groups[getattr(row, field)].append(row)
    return groups


def _times(rows: Iterable[Track | TruthRow]) -> Real:
    return np.array([row.time_s for row in rows])


def places(rows: Iterable[Track | TruthRow]) -> Complex:
    """x + jy"""
    return np.array([complex(row.x_m, row.y_m) for row in rows], complex)


def ranges_of(rows: Iterable[Track | TruthRow]) -> Real:
    return np.array([math.hypot(row.x_m, row.y_m, row.z_m or 0) for row in rows])


def _from_above(reports: Iterable[Report]) -> Complex:
    """x + jy. A detection with no azimuth lies straight ahead."""
    rows = [(d.range_m, d.angle_deg or 0, d.elevation_deg or 0) for report in reports for d in report.detections]
    ranges, angles, elevations = np.reshape(rows, (-1, 3)).T
    return ranges * (direction_of(angles, elevations) @ (1, 1j, 0))
