# SPDX-License-Identifier: GPL-3.0-or-later
"""What an array's shape leaves of a direction."""

import numpy as np

from .._arrays import Real
from ..geometry import geometry_of
from ..model import Array


def as_measured(directions: Real, array: Array) -> tuple[Real, Real]:
    """The azimuths and elevations of unit vectors [..., xyz] in degrees, leaving grating lobes aside.

    An array without depth measures them in front, and if it has no height either, on the horizon.
    """
    geometry, (x, y, z) = geometry_of(array), np.moveaxis(directions, -1, 0)
    if not geometry.has_depth:
        y, z = (abs(y), z) if geometry.has_height else (np.hypot(y, z), 0 * z)
    return geometry.angles_of(np.stack([x, y, z], axis=-1))
