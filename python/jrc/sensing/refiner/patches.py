# SPDX-License-Identifier: GPL-3.0-or-later
"""One point's response, fitted to the 5 x 5 cells around a peak of the search."""

import numpy as np
from scipy import special

from ..._arrays import Complex, Indices, Mask, Real
from ..linalg import clip, sinc
from ..waves import powers_of
from .illumination import Illumination

PATCH = np.arange(-2, 3)
SIDES = np.array([[-0.1], [0.1]])  # cells; the responses on both sides span that of any place between
POINT_MISFIT = 0.01  # of a patch's energy; the side lobes of an equal echo ten cells away are less
FALSE_MISFIT = 1e-4  # the chance that noise alone makes a point look like none
NOISE_MISFIT = special.gammainccinv(len(PATCH) ** 2 - 4, FALSE_MISFIT)


def nearest(places: Real) -> Indices:
    """Halves go up, so that the answer does not depend on where a map starts."""
    return np.floor(places + 0.5).astype(int)


def fit_patches(sent: Illumination, delay: Real, doppler: Real, patches: Complex) -> tuple[Real, Real, Mask]:
    """The delays and Dopplers, more exact where a patch [peak, row, tap] looks like one point, and whether it does.

    The patches are centred on the cells nearest to those places, and hold noise of unit power.
    """
    apart = PATCH - (delay - nearest(delay) + SIDES)[..., None]
    along_delay = sinc(sent.bandwidth * apart) * np.exp(1j * sent.centre_frequency * apart)
    along_doppler = sent.doppler_response(PATCH, doppler - nearest(doppler) + SIDES)
    left, right = np.array([along_doppler, along_delay]).swapaxes(0, 1)
    # For each axis and peak, the response and its slope as an orthonormal basis.
    middle, slope = (left + right) / 2, (right - left) / np.ptp(SIDES)
    height = _norms(middle)
    slope -= middle * (middle.conj() * slope).sum(axis=-1, keepdims=True) / height**2
    steepness = _norms(slope)
    rows, taps = np.stack([middle / height, slope / steepness], axis=-1).conj()
    parts = rows.swapaxes(1, 2) @ patches @ taps
    whole = (abs(patches) ** 2).sum(axis=(1, 2))
    is_point = whole - (abs(parts) ** 2).sum(axis=(1, 2)) < POINT_MISFIT * whole + NOISE_MISFIT
    moves = (np.array([parts[:, 1, 0], parts[:, 0, 1]]) / parts[:, 0, 0]).real * (height / steepness)[..., 0]
    down, across = clip(moves, np.ptp(SIDES)) * is_point
    return delay + across, doppler + down, is_point


def _norms(values: Complex) -> Real:
    return np.sqrt(powers_of(values))[..., None] + 1e-12
