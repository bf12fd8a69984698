# SPDX-License-Identifier: GPL-3.0-or-later
"""What the tracker gives out."""

from dataclasses import dataclass
from typing import Any, NamedTuple


@dataclass(frozen=True)
class Track:
    """One object in one frame, relative to the radar: y along broadside, x towards positive angles and z up.

    `track` is the object's number, which is never used again. `x_m` and `y_m` are its place on the ground, and
    `range_m` is its distance in a straight line. `velocity_mps` is positive when approaching, and `angle_deg` is
    the azimuth, from -180 to 180. `length_m` is that of a bar whose echoes would scatter as widely.
    `n_detections` is 0 while the track coasts, that is, while its position is only predicted.

    One antenna or an upright line measures no azimuth: the object is put at x = 0, and `angle_deg` and `x_std_m`
    are None. The last four fields are None unless the detections have an elevation.
    """

    frame: int
    time_s: float
    track: int
    x_m: float
    y_m: float
    vx_mps: float
    vy_mps: float
    range_m: float | None = None
    velocity_mps: float | None = None
    angle_deg: float | None = None
    x_std_m: float | None = None
    y_std_m: float | None = None
    length_m: float | None = None
    n_detections: int | None = None
    z_m: float | None = None
    vz_mps: float | None = None
    elevation_deg: float | None = None
    z_std_m: float | None = None


class TrackReport(NamedTuple):
    """The tracks of one frame."""

    frame: int
    time_s: float
    tracks: tuple[Track, ...]

    def plain_values(self) -> dict[str, Any]:
        """As a message or a line of JSON holds it."""
        rows = [dict(vars(track)) for track in self.tracks]
        for row in rows:
            del row["frame"], row["time_s"]
        return {"frame": self.frame, "time_s": self.time_s, "tracks": rows}


def height_label(z_m: float | None) -> str:
    """What follows a track's number in a view from above."""
    return "" if z_m is None else f": z = {round(z_m)} m"
