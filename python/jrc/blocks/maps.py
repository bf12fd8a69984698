# SPDX-License-Identifier: GPL-3.0-or-later
"""The block that makes range-velocity maps for a display."""

import time
from dataclasses import asdict
from typing import Any

import numpy as np

from .._checks import require
from ..detector import Detector
from ..sensing import Frame
from ..sensing.picture import NoMap, frame_map, shrunk
from .steps import Step

MAX_PIXELS = 400  # along each axis


class range_velocity_map(Step):
    """Publishes a map on "map", with the frame's detections, at most `rate` times a second.

    It takes "frames" from a block that has added detections, and passes them on. The `detector` limits the axes.
    `unfold` shows true velocities with all ICI removed; without it, the 2-D FFT's view. The message has `level_db`,
    flattened from [range, velocity], and its axes `range_m` and `velocity_mps`, as `jrc.frame_map` gives them.
    """

    def __init__(self, detector: Detector | None = None, *, unfold: bool = True, rate: float = 4.0) -> None:
        super().__init__("range_velocity_map", ("map",), detector, workers=1)
        self._unfold, self._last = unfold, -np.inf
        self.set_rate(rate)

    def set_rate(self, rate: float) -> None:
        """The most maps a second."""
        require(rate > 0, "rate must be positive", rate)
        self._interval = 1 / rate

    def process(self, frame: Frame, results: dict[str, Any]) -> dict[str, Any]:
        if self.has_listeners("map") and time.monotonic() - self._last >= self._interval:
            try:
                drawn = shrunk(frame_map(frame, self._detector, unfold=self._unfold), MAX_PIXELS, MAX_PIXELS)
            except NoMap:
                return {}
            message = {name: values.astype(np.float32).ravel() for name, values in vars(drawn).items()}
            detections = list(map(asdict, results.get("detections", ())))
            self.publish("map", message | {"frame": frame.index, "detections": detections})
            self._last = time.monotonic()
        return {}
