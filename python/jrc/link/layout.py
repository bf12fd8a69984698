# SPDX-License-Identifier: GPL-3.0-or-later
"""What a receiver knows before it hears anything."""

import numpy as np
from scipy import fft

from .. import _native
from .._arrays import Complex
from .._checks import require
from ..model import Framing, Waveform

PREAMBLE_SYMBOLS = 2


class Layout:
    """A frame's cells, [symbol, used subcarrier], lowest frequency first."""

    def __init__(self, waveform: Waveform, framing: Framing) -> None:
        self.waveform = waveform
        self.symbol_len = waveform.fft_len + int(waveform.prefixes.max())  # of the longest
        self.format = _native.FrameFormat(waveform, framing)
        self.carriers = self.format.carriers()  # signed, so they also index an FFT's bins
        require(framing.preamble, "the receiver needs a framing with a preamble", framing.preamble)
        require(len(self.carriers) >= 24, "the receiver needs at least 24 used subcarriers", len(self.carriers))
        require(waveform.shortest_prefix >= 2, "the receiver needs a cp_len of at least 2", waveform.cp_len)
        require(waveform.n_symbols >= 5, "the receiver needs n_symbols of at least 5", waveform.n_symbols)

        self.known = self.format.known().reshape(waveform.n_symbols, -1)  # preamble and pilots; zero elsewhere
        self.known_cells = np.flatnonzero(self.known)
        self.known_symbols, self.known_carriers = np.nonzero(self.known)
        self.known_values = self.known.take(self.known_cells)
        self.is_payload = np.zeros(self.known.shape, bool)
        self.is_payload.flat[self.format.payload_cells()] = True
        self.n_levels = 2**self.format.axis_bits  # on each axis of the payload's constellation
        self.half_distance = (1.5 / (self.n_levels**2 - 1)) ** 0.5  # between its points

        # Over all FFT bins: a window in the middle of the preamble, and a taper for the used band.
        n, carriers = waveform.fft_len, self.carriers
        self.preamble_middle, self.taper = np.zeros(n, complex), np.zeros(n)
        self.preamble_middle[carriers] = self.known[0] * np.exp(2j * np.pi * carriers * (n // 2) / n)
        self.preamble_products = neighbour_products(self.preamble_middle)
        self.taper[carriers] = np.cos(np.pi * carriers / (2 * abs(carriers).max() + 2)) ** 2


def neighbour_products(spectrum: Complex) -> Complex:
    """The FFT of each bin times the conjugate of the bin before it."""
    return fft.fft(spectrum * np.concatenate([spectrum[-1:], spectrum[:-1]]).conj())
