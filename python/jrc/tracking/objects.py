# SPDX-License-Identifier: GPL-3.0-or-later
"""Something that may be there, from its first detection on."""

import math
from typing import Any

from .. import _tracking
from .records import Track

NEW_SCORE = -3.0
BAR = 12  # the squared length of a uniform bar, over its variance


class Object(_tracking.Object):
    """The base class holds its motion and its shape. This one holds the grounds for believing in it."""

    def __init__(self, time: float, *origin: Any) -> None:
        super().__init__(*origin)
        self.score = NEW_SCORE  # the log odds that it is real
        self.born = self.seen = time  # of its first detection and of its latest
        self.n_hits = 0.0  # frames in which it had any
        self.suspect = False  # it has been where the wheels or limbs of a confirmed object could be
        self.independence = 0.0  # seconds that speak against its being a piece of another object

    def as_track(self, frame: int, time: float, motion: _tracking.Motion, n_detections: int) -> Track:
        x, y, z, vx, vy, vz, x_std, y_std, z_std, *_ = motion.mean_and_stds()
        distance = math.hypot(x, y, z)
        values: dict[str, Any] = {
            "range_m": distance,
            "velocity_mps": -(x * vx + y * vy + z * vz) / max(distance, 1e-9),
            "y_std_m": y_std,
            "length_m": math.sqrt(BAR) * self.length_std(),
        }
        if self.has_angle:
            values.update(angle_deg=math.degrees(math.atan2(x, y)), x_std_m=x_std)
        if self.has_height:
            values.update(z_m=z, vz_mps=vz, elevation_deg=math.degrees(math.atan2(z, math.hypot(x, y))), z_std_m=z_std)
        return Track(frame, time, self.number, x, y, vx, vy, n_detections=n_detections, **values)
