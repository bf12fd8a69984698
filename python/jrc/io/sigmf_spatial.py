# SPDX-License-Identifier: GPL-3.0-or-later
"""The SigMF extension `spatial`, version 1.0.0: where the antennas are.

Its points are in metres, with X along broadside, Y to the left and Z up, and its azimuth runs clockwise. So its azimuth
is gr-jrc's angle, and its [X, Y, Z] is [y, -x, z].
"""

from typing import Any

from .._arrays import Real
from .._checks import require
from .sigmf_captures import count_in, number_in

SPATIAL = {"name": "spatial", "version": "1.0.0", "optional": True}
GEOMETRY = "spatial:element_geometry"

Positions = tuple[tuple[float, float, float], ...]  # in metres, along gr-jrc's axes


def geometry_field(positions_m: Real) -> dict[str, Any]:
    """For a capture, from [element, xyz]."""
    return {GEOMETRY: [{"point": [y + 0.0, 0.0 - x, z + 0.0]} for x, y, z in positions_m.tolist()]}


def positions_in(document: dict[str, Any], n_channels: int, shared: Any = None, first: int = 0) -> Positions:
    """Of a recording's own channels; empty unless all are known. A ValueError says why a geometry cannot be used.

    A Collection may have a `shared` geometry, and `first` channels before those of this recording.
    """
    captures = document.get("captures")
    captures = [captures] if isinstance(captures, dict) else captures or []
    stated = [capture[GEOMETRY] for capture in captures if capture.get(GEOMETRY)]
    if any(other != stated[0] for other in stated):
        raise ValueError("it changes from one capture to another")
    points = stated[0] if stated else document["global"].get(GEOMETRY) or shared
    if not points:
        return ()
    require(isinstance(points, list), "it must be a list of points", type(points).__name__)
    if len(points) != n_channels:  # then they are those of the whole array
        index = count_in(document["global"], "spatial:channel_index")
        first = first if index is None else index
        rule = f"it must have a point for each channel up to number {first + n_channels - 1}"
        require(first + n_channels <= len(points), rule, len(points))
        points = points[first : first + n_channels]
    if any(isinstance(point, dict) and point.get("unknown") for point in points):
        return ()
    return tuple(map(_position, points))


def _position(entry: Any) -> tuple[float, float, float]:
    point = entry.get("point") if isinstance(entry, dict) else entry
    numbers = [number_in({"a point": value}, "a point") for value in point] if isinstance(point, list) else []
    if len(known := [number for number in numbers if number is not None]) != 3:
        raise ValueError(f"each point must be three numbers (got {entry!r:.60})")
    forward, left, up = known
    return -left, forward, up
