# SPDX-License-Identifier: GPL-3.0-or-later
"""Detections against the truth. Nothing in sensing/ imports this."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import linear_sum_assignment

from ..model import Detection, Target, Waveform

ANGLE_TOLERANCE_DEG = 3.0


def match(
    targets: Sequence[Target], detections: Sequence[Detection], waveform: Waveform, *, folded: bool = False
) -> list[Detection | None]:
    """For each target, the detection within a cell of it, if any. One detection answers for one target.

    With `folded`, velocities a whole fold apart count as equal, which is all that a 2-D FFT can do.
    """

    def distance(target: Target, found: Detection) -> float:
        velocity_error = found.velocity_mps - target.velocity
        if folded:
            velocity_error -= round(velocity_error / waveform.velocity_fold) * waveform.velocity_fold
        return max(
            abs(found.range_m - target.range) / waveform.range_cell,
            abs(velocity_error) / waveform.velocity_cell,
            0 if found.angle_deg is None else abs(found.angle_deg - target.angle) / ANGLE_TOLERANCE_DEG,
        )

    distances = np.array([[distance(t, d) for d in detections] for t in targets]).reshape(len(targets), len(detections))
    pairs = dict(zip(*linear_sum_assignment(np.where(distances <= 1, distances, 1e6)), strict=True))
    return [detections[pairs[n]] if n in pairs and distances[n, pairs[n]] <= 1 else None for n in range(len(targets))]
