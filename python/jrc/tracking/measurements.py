# SPDX-License-Identifier: GPL-3.0-or-later
"""A frame's detections as the table that the tracker takes."""

from collections.abc import Sequence
from operator import attrgetter

import numpy as np

from .._arrays import Real
from ..model import Detection

# In the order of lib/tracking/measurement.h.
COLUMNS = (
    *("range_m", "velocity_mps", "angle_deg", "elevation_deg"),
    *("range_std_m", "velocity_std_mps", "angle_std_deg", "elevation_std_deg"),
    "alias_uncertain",
)


def table_of(detections: Sequence[Detection]) -> Real:
    """[detection, column], with NaN for None."""
    return np.array(list(map(attrgetter(*COLUMNS), detections)), float)
