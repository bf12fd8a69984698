# SPDX-License-Identifier: GPL-3.0-or-later
"""All static echoes as one filter, for a user who wants none of them reported.

However many they are, they make one frequency response for each stream and antenna. Least squares finds it, and
what is subtracted is the samples' projection onto all such filters.
"""

import numpy as np

from ... import _native
from ..._arrays import Complex, Mask, Real
from .stream import Stream

FEWEST_SYMBOLS = 16  # for each stream; the projection takes one symbol's worth of the frame
STATIC_DRIFT = 1e-6  # the share of a static echo's power that a drifting radio may turn into motion
DRIFT_WITHIN = 4  # resolution cells
FILTERED_WITHIN = 0.3  # resolution cells; the filter pushes the peak of any slower echo farther out
EMPTY_BELOW = 1e-9  # of the mean subcarrier's power


class StaticFilter:
    def __init__(self, streams: list[Stream], windows: Complex) -> None:
        self._references = references = [stream.reference for stream in streams]
        self._first = np.zeros(0)  # the responses in the samples as they were received
        if len(streams) == 1:
            self._undo = 1 / (references[0].carrier_power + EMPTY_BELOW).reshape(1, 1, -1).astype(np.float32)
        else:
            levels = np.array([reference.tx_rms for reference in references])
            products = np.moveaxis(_native.match_static(references, windows)[1], -1, 0) / levels
            # Single precision leaves the products less exact than the powers alone.
            self._undo = np.moveaxis(np.linalg.inv(products + 100 * EMPTY_BELOW * np.eye(len(levels))), 0, -1)

    def responses(self, samples: Complex) -> Complex:
        """[stream, antenna, subcarrier], to each stream at unit power."""
        return self._fit(samples)[1]

    def may_have_left(self, delay: Real, doppler: Real, amplitude: Real) -> Mask:
        """Which peaks may remain of the static echoes. `doppler` is in resolution cells, and `amplitude` as in RX."""
        # The samples that a residue leaves out have biased the filter a little.
        left = (speed := abs(doppler)) < FILTERED_WITHIN
        if (slow := ~left & (speed < DRIFT_WITHIN)).any():
            profile = (abs(_native.inverse_spectra(self._first)) ** 2).sum(axis=(0, 1), dtype=float)
            nearby = profile.take(np.rint(delay).astype(int)[:, None] + np.arange(-2, 3), mode="wrap").max(axis=1)
            left |= slow & (amplitude**2 < STATIC_DRIFT * nearby)
        return left

    def spectra_without(self, samples: Complex) -> Complex:
        """The FFTs of the samples' windows, less the static echoes."""
        spectra, taken = self._fit(samples)
        self._first = self._first if self._first.size else taken
        for reference, responses in zip(self._references, taken, strict=True):
            reference.subtract_static(responses, spectra)
        return spectra

    def _fit(self, samples: Complex) -> tuple[Complex, Complex]:
        spectra, matched = _native.match_static(self._references, samples)
        return spectra, (self._undo[:, :, None] * matched).sum(axis=1)
