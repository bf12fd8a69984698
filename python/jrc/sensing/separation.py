# SPDX-License-Identifier: GPL-3.0-or-later
"""Whether the echoes of several TX streams can be told apart."""

import numpy as np
from scipy import fft

from .. import _native
from .frame import Frame

ALIKE_ABOVE = 0.35  # amplitude; a copy that lies between two cells in both delay and Doppler still shows 0.4
BY_CHANCE = 5  # times the RMS correlation of random data
ENOUGH_CELLS, FEWEST_SYMBOLS = 16384, 16


def why_inseparable(frame: Frame) -> str:
    """Empty unless one stream is a copy of another, whether as it is or delayed or shifted in frequency."""
    if frame.array.n_streams == 1:
        return ""
    n_symbols, fft_len = frame.rx.shape[1:]
    # The frame's end is the least likely to hold a preamble that the streams share.
    powers = _native.energy(frame.tx[0, :, None]) + _native.energy(frame.tx[-1, :, None])
    end = np.flatnonzero(powers > powers.mean() / 4)[-1] + 1
    symbols = np.arange(n_symbols)[max(0, end - max(FEWEST_SYMBOLS, ENOUGH_CELLS // fft_len)) : end]
    cells = _native.spectra(frame.tx, symbols)
    cells /= np.sqrt(_native.energy(cells) + 1e-60).astype(np.float32)[:, None, None]
    alike = np.triu(abs(_native.covariance(cells)), 1)
    for stream in range(1, len(cells)):
        alike[stream - 1, stream] = abs(fft.fft2(cells[stream - 1] * cells[stream].conj())).max()
    if alike.max() < max(ALIKE_ABOVE, BY_CHANCE / cells[0].size ** 0.5):
        return ""
    first, second = np.unravel_index(alike.argmax(), alike.shape)
    return (
        f"TX stream {second} is largely a copy of stream {first}, so their echoes cannot be told apart; "
        "give each stream its own data, subcarriers or symbols"
    )
