# SPDX-License-Identifier: GPL-3.0-or-later
"""All static echoes as one filter, for a user who wants none of them reported.

However many they are, they make one frequency response for each stream and antenna. Least squares finds it, and
what is subtracted is the samples' projection onto all such filters.
"""

import numpy as np

from ... import _native
from ..._arrays import Complex
from .stream import Stream

FEWEST_SYMBOLS = 16  # for each stream; the projection takes one symbol's worth of the frame
EMPTY_BELOW = 1e-9  # of the mean subcarrier's power


class StaticFilter:
    def __init__(self, streams: list[Stream], windows: Complex) -> None:
        self._references = references = [stream.reference for stream in streams]
        self._mean = np.full((1, windows.shape[1]), 1 / windows.shape[1], np.complex64)
        if len(streams) == 1:
            self._undo = 1 / (references[0].carrier_power + EMPTY_BELOW).reshape(1, 1, -1).astype(np.float32)
        else:
            levels = np.array([reference.tx_rms for reference in references])
            products = np.moveaxis(self._matched(_native.fftw_spectra(windows)), -1, 0) / levels
            # Single precision leaves the products less exact than the powers alone.
            self._undo = np.moveaxis(np.linalg.inv(products + 100 * EMPTY_BELOW * np.eye(len(levels))), 0, -1)

    def responses(self, samples: Complex) -> Complex:
        """[stream, antenna, subcarrier], to each stream at unit power."""
        return self._responses(_native.fftw_spectra(samples))

    def spectra_without(self, samples: Complex) -> Complex:
        """The FFTs of the samples' windows, less the static echoes."""
        spectra = _native.fftw_spectra(samples)
        for reference, responses in zip(self._references, self._responses(spectra), strict=True):
            reference.subtract_static(responses, spectra)
        return spectra

    def _responses(self, spectra: Complex) -> Complex:
        return (self._undo[:, :, None] * self._matched(spectra)).sum(axis=1)

    def _matched(self, spectra: Complex) -> Complex:
        return np.concatenate([reference.doppler_filters(self._mean, spectra) for reference in self._references])
