# SPDX-License-Identifier: GPL-3.0-or-later
"""The field of view, in which weak echoes are looked for, and the beams that cover it."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Complex, Mask, Real
from ..detector import Detector, angle_limits
from ..geometry import geometry_of
from ..model import Array, direction_of

BEAM_STEP = 1, 2 / 3, 0.55  # resolution cells, by the number of axes; a target between beams loses 1.6 or 2.2 dB
SAME_BEAM = 0.9  # the power that two beams have in common, as a sparse array's do with their side lobes


class FieldOfView(NamedTuple):
    """The `directions` [beam, xyz] that cover it, and the resolution cells that it spans along each axis."""

    directions: Real
    extents: tuple[float, ...]


def is_in_view(angles_deg: ArrayLike, elevations_deg: ArrayLike, array: Array, detector: Detector) -> Mask:
    """Whether weak echoes are looked for there: within the user's limits, or else between the TX beam's first nulls."""
    if detector.min_angle is not None or detector.max_angle is not None:
        left, right = angle_limits(detector)
        return np.greater_equal(angles_deg, left) & np.less_equal(angles_deg, right) | (
            not geometry_of(array).has_azimuth
        )
    half_width = 1 / (array.n_tx * array.spacing) if array.n_tx > array.n_streams else 2
    off_beam = direction_of(angles_deg, elevations_deg)[..., 0] - direction_of(array.tx_angle)[0]
    return (abs(off_beam) <= half_width + 1e-9) | (not geometry_of(array).has_azimuth)


@lru_cache(maxsize=8)
def field_of_view(array: Array, detector: Detector) -> FieldOfView:
    geometry = geometry_of(array)
    scan = geometry.scan()
    if not geometry.n_axes:
        return FieldOfView(scan.directions, ())
    inside = is_in_view(*geometry.angles_of(scan.directions), array, detector)
    # A field may be narrower than the grid's step, or lie in a grating lobe.
    left, right = angle_limits(detector)
    if (left, right) != (-180, 180):
        reach = 180 if geometry.has_depth else 90
        between = geometry.steering(direction_of(np.linspace(max(left, -reach), min(right, reach), 361)))
    else:
        between = geometry.steering(geometry.ahead[None])
    inside[abs(between.conj() @ scan.steering.T).argmax(axis=1)] = True

    cells = scan.coordinates[inside] * geometry.lengths
    cells -= cells.min(axis=0)
    spans = cells.max(axis=0) + 1e-9
    counts = np.ceil(spans / BEAM_STEP[geometry.n_axes])
    beams = np.unique(np.floor(cells / spans * counts), axis=0, return_inverse=True)[1].ravel()
    sums = np.array([np.bincount(beams, column) for column in scan.directions[inside].T]).T
    directions = geometry.moved(sums / np.bincount(beams)[:, None], np.zeros(geometry.n_axes))
    return FieldOfView(_distinct(directions, geometry.steering(directions)), tuple(spans.tolist()))


def _distinct(directions: Real, steering: Complex) -> Real:
    kept = [0]
    for beam in range(1, len(steering)):
        if abs(steering[kept].conj() @ steering[beam]).max() ** 2 < SAME_BEAM * steering.shape[1] ** 2:
            kept.append(beam)
    return directions[kept]
