# SPDX-License-Identifier: GPL-3.0-or-later
"""The range-velocity map of one frame."""

from collections.abc import Iterable
from typing import Any

from ..model import Detection
from ..sensing.picture import RangeVelocityMap, shrunk
from .style import RANGE, VELOCITY, edges, legend, limits_of, show_levels

RING = "#ff5c5c"
MANY = 40  # detections; more get smaller rings


def range_velocity(
    axes: Any,
    picture: RangeVelocityMap,
    detections: Iterable[Detection] = (),
    *,
    fold: float | None = None,
    limits_db: tuple[float, float] | None = None,
) -> None:
    """A map from `jrc.frame_map`, with a ring on each detection.

    The colours span `limits_db`: by default from the median up to the highest peak, and at most 90 dB.
    With the waveform's `velocity_fold`, dashed lines mark the unambiguous velocities of a 2-D FFT.
    """
    # With more cells than pixels, a narrow peak could fall between two.
    picture = shrunk(picture, max(2, int(axes.bbox.height)), max(2, int(axes.bbox.width)))
    extent = (*edges(picture.velocity_mps), *edges(picture.range_m))
    show_levels(axes, picture.level_db, extent, limits_db or limits_of(picture.level_db))
    if places := [(found.velocity_mps, found.range_m) for found in detections]:
        size = 70 if len(places) <= MANY else 24
        axes.scatter(*zip(*places, strict=True), size, "none", edgecolors=RING, linewidths=0.8, label="detections")
    if fold and min(-extent[0], extent[1]) > 0.55 * fold:
        for limit in (-fold / 2, fold / 2):
            axes.axvline(limit, color="white", linewidth=0.7, dashes=(5, 5), alpha=0.7, label="limits of a 2-D FFT")
    legend(axes, labelcolor="white", facecolor="#440154")
    axes.set(title="Range and velocity", xlabel=VELOCITY, ylabel=RANGE, xlim=extent[:2], ylim=extent[2:])
