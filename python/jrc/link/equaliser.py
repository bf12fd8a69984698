# SPDX-License-Identifier: GPL-3.0-or-later
"""Undoing the channel. The model of a frame's cells is

    heard[m, k] = sent[m, k] * response[k] * exp(j (phase[m] + slope[m] * k)) + noise

The phase holds what is left of the CFO, and the slope the drift of the delay or of the sample clock.
The preamble gives a first response, a Kalman filter (lib/link/phase_tracker.h) follows phase and slope, and then
the whole frame gives a better response.
"""

from dataclasses import dataclass

import numpy as np

from .._arrays import Complex, Real
from .layout import PREAMBLE_SYMBOLS, Layout
from .smoothing import Smoother

LEAST_NOISE = 1e-8  # single precision, at unit power


@dataclass(frozen=True)
class Equalised:
    """`cells` are [symbol, used subcarrier], and `weights` their SNRs: zero in a symbol that a burst has spoilt."""

    cells: Complex
    weights: Real
    snr: float
    cfo: float  # what was left of it, in subcarriers


def equalise(cells: Complex, layout: Layout, smooth: Smoother) -> Equalised:
    """The `cells` as they were heard, [symbol, used subcarrier], are equalised in place."""
    first, second = cells[:PREAMBLE_SYMBOLS] * layout.known[:PREAMBLE_SYMBOLS].conj()
    noise = float(np.mean(abs(first - second) ** 2)) / 2 + LEAST_NOISE
    response = smooth((first + second) / 2, noise / 2)

    trust = _decision_gain(response, noise, layout)
    phases, intact, errors, counts = layout.format.track_phase(cells, response, trust, noise)
    counts += 1e-3
    response = smooth(response + errors / counts, noise / counts.mean())

    power = abs(response) ** 2 + LEAST_NOISE
    misses = cells.take(layout.known_cells) - response.take(layout.known_carriers) * layout.known_values
    misses = misses[intact.take(layout.known_symbols)]
    noise = np.vdot(misses, misses).real / len(misses) + LEAST_NOISE
    cells *= response.conj() / power
    waveform, times = layout.waveform, np.arange(len(phases)) - (len(phases) - 1) / 2
    turns_per_symbol = times @ phases / (times @ times) / (2 * np.pi)
    return Equalised(
        cells=cells,
        weights=np.outer(intact.astype(np.float32), power / np.float32(noise)),
        snr=float(power.mean() / noise),
        cfo=float(turns_per_symbol * waveform.fft_len * waveform.n_symbols / waveform.frame_len),
    )


def _decision_gain(response: Complex, noise: float, layout: Layout) -> Real:
    """[used subcarrier]: how much of a small error is still seen when it is measured from the nearest point."""
    margin = layout.half_distance * abs(response) / (noise / 2) ** 0.5
    density = np.exp(-(margin**2) / 2) / (2 * np.pi) ** 0.5
    return (margin > 1) * (1 - 4 * (1 - 1 / layout.n_levels) * margin * density)
