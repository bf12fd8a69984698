# SPDX-License-Identifier: GPL-3.0-or-later
"""How TX's power is spread over the subcarriers and the symbols. That sets the resolution.

The powers are rounded to three digits. With data of constant power, all frames then share one result.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..._arrays import Complex, Indices, Mask, Real
from ...model import Waveform
from ...timing import has_ici, window_times

EDGE_SHARE = 0.02  # of the power, at each edge of the band; 0.1 dB
NARROWEST = 0.01  # of the band
FEWEST_SYMBOLS = 8
NOISE_SAMPLES = 16384  # enough for a covariance to 1 %


class Band(NamedTuple):
    """`shares` are [stream, subcarrier], and `share` that of all streams. `width` is the RMS width, 1 for a full band.

    The `edge_taper` leaves out the band's very edges, where radios and resamplers err the most. `matched` are the
    amplitudes that a matched filter with that taper passes.
    """

    shares: Real
    share: Real
    centre: float  # radians a sample
    width: float
    edge_taper: Complex
    matched: Complex


class Span(NamedTuple):
    """The same in time. `slow_time` is each symbol's phase, from that at the `centre`, for a Doppler of one cell.

    A late echo carries TX from before the frame, so the first `n_unknown` samples of each window are left out. What is
    left of a frame is measured on the `noise_symbols`, a few that are sent and wholly known.
    """

    shares: Real
    share: Real
    centre: float  # samples from mid-frame
    width: float
    slow_time: Real
    is_sent: Mask
    n_unknown: Indices
    noise_symbols: Indices


def band_of(carrier_powers: Sequence[Real], levels: Real) -> Band:
    """Of streams with these amplitudes."""
    return _band(tuple(map(_rounded, carrier_powers)), _rounded(levels))


def span_of(symbol_powers: Sequence[Real], levels: Real, waveform: Waveform, reach: int) -> Span:
    """For echoes with delays up to `reach`."""
    return _span(tuple(map(_rounded, symbol_powers)), _rounded(levels), waveform, reach)


def _rounded(values: Real) -> bytes:
    return (values / values.max()).astype(np.float16).tobytes()


def _shares(rounded: tuple[bytes, ...], levels: bytes, known: Real | float = 1.0) -> tuple[Real, Real]:
    powers = np.array([np.frombuffer(row, np.float16) for row in rounded], float)
    shares = powers / powers.sum(axis=1, keepdims=True) * known
    return shares, np.average(shares, axis=0, weights=np.frombuffer(levels, np.float16).astype(float) ** 2)


@lru_cache(maxsize=8)
def _band(powers: tuple[bytes, ...], levels: bytes) -> Band:
    shares, share = _shares(powers, levels)
    radians = 2 * np.pi * np.fft.fftfreq(len(share), 1)
    centre = float(share @ radians)
    width = min(max(math.sqrt(3 * (share @ (radians - centre) ** 2)) / np.pi, NARROWEST), 1)

    ordered = np.fft.fftshift(share)
    below = ordered.cumsum() - ordered / 2
    weights = np.sin(np.pi / 2 * np.clip(np.minimum(below, 1 - below) / EDGE_SHARE, 0, 1)) ** 2
    taper = np.fft.ifftshift(weights / np.sqrt(weights**2 @ ordered))  # which keeps the noise
    return Band(shares, share, centre, width, *np.array([taper, np.sqrt(share) * taper], np.complex64))


@lru_cache(maxsize=8)
def _span(powers: tuple[bytes, ...], levels: bytes, waveform: Waveform, reach: int) -> Span:
    n_unknown = np.clip((reach - waveform.window_starts) * has_ici(waveform), 0, waveform.fft_len).astype(int)
    shares, share = _shares(powers, levels, 1 - n_unknown / waveform.fft_len)
    centre = float(window_times(waveform) @ share / share.sum())
    slow_time = 2 * np.pi * (window_times(waveform) - centre) / waveform.frame_len
    width = min(math.sqrt(3 * (slow_time**2 @ share / share.sum()) / np.pi**2 + waveform.n_symbols**-2), 1)

    is_sent = share > share.mean() / 4
    whole = np.flatnonzero(is_sent & (n_unknown == n_unknown[is_sent].min()))
    step = max(1, len(whole) // max(FEWEST_SYMBOLS, NOISE_SAMPLES // waveform.fft_len))
    return Span(shares, share, centre, width, slow_time, is_sent, n_unknown, whole[::-step].astype(np.intc))
