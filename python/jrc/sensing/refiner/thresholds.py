# SPDX-License-Identifier: GPL-3.0-or-later
"""The detection threshold, from the false-alarm rate that was asked for. It is a power over that of the noise."""

from functools import lru_cache

import numpy as np
from scipy import optimize

from ...detector import Detector
from ..field import field_of_view
from .illumination import Illumination

# Times the threshold. A strong echo may hide another, and a loud one has side lobes and images that pass it.
STRONG_ABOVE, LOUD_ABOVE = 5, 25


@lru_cache(maxsize=64)
def threshold_for(false_peaks: float, extents: tuple[float, ...]) -> float:
    """The power, over the noise's, that noise reaches at that many peaks of a search `extents` cells large.

    The count is the expected Euler characteristic of a smooth field above the level.
    """

    def excess(level: float) -> float:
        return float(np.log1p(np.array(extents) * np.sqrt(np.pi * level / 3)).sum() - level - np.log(false_peaks))

    return float(optimize.brentq(excess, 2, 200)) if excess(2) > 0 else 2.0


def detection_threshold(sent: Illumination, detector: Detector) -> float:
    waveform, array = sent.waveform, sent.frame.array
    extents = [
        (detector.max_delay(waveform) - detector.min_range / waveform.range_cell) * sent.bandwidth,
        (detector.velocities[1] - detector.velocities[0]) / waveform.velocity_cell,
        *field_of_view(array, detector).extents,
    ]
    # Rounded, so that frames with different data share one answer.
    return threshold_for(detector.false_targets, tuple(float(f"{extent:.2g}") for extent in extents))
