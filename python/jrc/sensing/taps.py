# SPDX-License-Identifier: GPL-3.0-or-later
"""The channel model of step 2: which delays an echo may have."""

from functools import lru_cache

import numpy as np

from .. import _native
from .._arrays import Complex
from ..detector import Detector, require_one_stream
from .frame import Frame

TAIL_ENERGY = 1e-6  # the share of an echo that may stay outside the model


def tap_basis(
    frame: Frame, detector: Detector, symbols: slice = slice(None), windows: Complex | None = None
) -> _native.TapBasis:
    """The operators that send this frame's symbols, or these `windows` in their place, through a channel."""
    detector.check(frame.waveform, frame.array)
    if windows is None:
        require_one_stream(frame.array)
        windows = frame.tx
    taps = detector.taps(frame.waveform)
    return _native.TapBasis(windows[symbols], taps.start, len(taps), _tails(frame.waveform.fft_len, taps))


@lru_cache(maxsize=8)
def _tails(fft_len: int, taps: range) -> Complex:
    """A few shapes, [tail, delay beyond the taps], that hold what off-grid echoes spill there.

    An echo between two taps falls off only as 1 / distance, so no margin contains it. But far from
    the echo that fall is smooth, and nearly the same wherever the echo lies.
    """
    margin, n_beyond = -taps.start, fft_len - len(taps)
    if margin == 0:
        return np.zeros((0, n_beyond), np.complex64)
    from_edge = np.unique(np.geomspace(1, len(taps) / 2 - margin + 1, 24).astype(int)) - 0.5
    delays = np.concatenate([margin + from_edge, len(taps) - 1 - margin - from_edge])
    spill = np.fft.ifft(np.exp(-2j * np.pi * np.outer(delays, np.fft.fftfreq(fft_len, 1))))[:, len(taps) :]
    mixtures, strengths, shapes = np.linalg.svd(spill, full_matrices=False)
    worst_left = np.cumsum(abs(mixtures * strengths)[:, ::-1] ** 2, axis=1).max(axis=0)
    return shapes[: min(np.count_nonzero(worst_left > TAIL_ENERGY), n_beyond // 3)].astype(np.complex64)
