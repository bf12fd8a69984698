# SPDX-License-Identifier: GPL-3.0-or-later
"""Detections against the truth. Nothing in sensing/ imports this."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.optimize import linear_sum_assignment

from ..geometry import geometry_of
from ..model import Array, Detection, Target, Waveform, direction_of

ANGLE_TOLERANCE_DEG = 3.0


def match(
    targets: Sequence[Target],
    detections: Sequence[Detection],
    waveform: Waveform,
    *,
    folded: bool = False,
    array: Array | None = None,
) -> list[Detection | None]:
    """For each target, the detection within a cell of it, if any. One detection answers for one target.

    With `folded`, velocities that are aliases of each other count as equal, which is all that a 2-D FFT can do.
    With an `array`, so do the directions that it cannot tell apart.
    """
    if array:
        targets = [_as_seen(target, array) for target in targets]

    def distance(target: Target, found: Detection) -> float:
        velocity_error = found.velocity_mps - target.velocity
        if folded:
            velocity_error -= round(velocity_error / waveform.velocity_fold) * waveform.velocity_fold
        return max(
            abs(found.range_m - target.range) / waveform.range_cell,
            abs(velocity_error) / waveform.velocity_cell,
            _angle_between(target, found) / ANGLE_TOLERANCE_DEG,
        )

    distances = np.array([[distance(t, d) for d in detections] for t in targets]).reshape(len(targets), len(detections))
    pairs = dict(zip(*linear_sum_assignment(np.where(distances <= 1, distances, 1e6)), strict=True))
    return [detections[pairs[n]] if n in pairs and distances[n, pairs[n]] <= 1 else None for n in range(len(targets))]


def _as_seen(target: Target, array: Array) -> Target:
    angle, elevation = geometry_of(array).as_reported(target.angle, target.elevation)
    return replace(target, angle=float(angle), elevation=float(elevation))


def _angle_between(target: Target, found: Detection) -> float:
    """In degrees. What the detection does not state counts as right."""
    angle = target.angle if found.angle_deg is None else found.angle_deg
    elevation = target.elevation if found.elevation_deg is None else found.elevation_deg
    cosine = direction_of(angle, elevation) @ direction_of(target.angle, target.elevation)
    return float(np.degrees(np.arccos(np.clip(cosine, -1, 1))))
