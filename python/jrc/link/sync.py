# SPDX-License-Identifier: GPL-3.0-or-later
"""Finding frames and their carrier frequency offset (CFO), which counts subcarriers.

The preamble repeats every fft_len samples, which shows roughly where it is and the fractional CFO.
Its known symbols then give the integer CFO, and the channel's paths.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import fft
from scipy.ndimage import maximum_filter1d

from .. import _native
from .._arrays import Complex, Real
from ..model import Waveform
from .layout import Layout, neighbour_products

LOOK_BACK, LOOK_AHEAD = 1, 3  # symbols that a search needs around the starts that it tries
REPETITION_THRESHOLD = 8.0  # noise passes at one place with probability exp(-8)
N_SHIFTS_TRIED = 4
PATH_OVER_NOISE, PATH_OVER_STRONGEST = 12.0, 2e-3


@dataclass(frozen=True)
class Sync:
    """A frame may start at the sample `start`, chosen so that the paths lie in the middle of the prefix."""

    start: int
    cfo: float


def find_preambles(samples: Complex, layout: Layout) -> Iterator[Sync]:
    """All that start at least LOOK_BACK symbols after the first sample, and LOOK_AHEAD before the last."""
    lag, length = layout.waveform.fft_len, layout.waveform.window_starts[1]
    likeness = _native.repetition(samples, lag, length)
    first, last = LOOK_BACK * layout.symbol_len, len(samples) - LOOK_AHEAD * layout.symbol_len
    starts = first + np.flatnonzero(likeness[first:last] > (REPETITION_THRESHOLD / length) ** 0.5)
    if not len(starts):
        return
    peaks = starts[likeness[starts] == maximum_filter1d(likeness, 2 * layout.symbol_len + 1)[starts]]
    samples = samples.astype(complex)
    for peak in peaks.tolist():
        correlation = np.vdot(samples[peak:][:length], samples[peak + lag :][:length])
        if sync := _confirm(samples, peak, float(np.angle(correlation)) / (2 * np.pi), layout):
            yield sync


def _rotation(times: Real, cfo: float, waveform: Waveform) -> Complex:
    return np.exp(-2j * np.pi * cfo * times / waveform.fft_len).astype(np.complex64)


def _confirm(samples: Complex, rough_start: int, fraction: float, layout: Layout) -> Sync | None:
    waveform, carriers = layout.waveform, layout.carriers
    n, cp_len = waveform.fft_len, waveform.prefixes[0]
    # A window in the middle of the preamble stays inside it, however rough the start.
    window = samples[rough_start + cp_len + n // 2 :][:n]
    spectrum = fft.fft(window * _rotation(np.arange(n), fraction, waveform))
    shifts = _likely_shifts(spectrum, layout)
    responses = spectrum.take(np.arange(n) + shifts[:, None], mode="wrap") * layout.preamble_middle.conj()
    heights = abs(fft.ifft(responses)).max(axis=1) ** 2
    best = heights.argmax()
    # Other signals give about log(n), and a single path the number of subcarriers.
    height = heights[best] * n**2 / (np.mean(abs(spectrum) ** 2) * len(carriers) + np.finfo(float).tiny)
    if height < min(2 * np.log(n) + 4, len(carriers) / 5):
        return None

    start = max(0, rough_start + _middle_of_paths(responses[best], layout) - waveform.shortest_prefix // 2)
    # From there on no path has an edge in the preamble, so the fraction can be told better.
    clean = samples[start + cp_len : start + waveform.window_starts[1] + n]
    rest = np.angle(np.vdot(clean[:-n], clean[n:]) * np.exp(-2j * np.pi * fraction)) / (2 * np.pi)
    return Sync(start, float(shifts[best] + fraction + rest))


def _likely_shifts(spectrum: Complex, layout: Layout) -> Real:
    """Integer CFOs. Neighbouring subcarriers share the channel, so their product does not depend on it."""
    match = abs(fft.ifft(neighbour_products(spectrum) * layout.preamble_products.conj()))
    return _signed(np.argsort(match)[-N_SHIFTS_TRIED:], len(match))


def _middle_of_paths(response: Complex, layout: Layout) -> int:
    """The delay halfway between the first and the last path of a frequency response, in samples."""
    n, power = len(response), abs(fft.ifft(response * layout.taper)) ** 2
    strongest = int(_signed(power.argmax(), n))
    reach = min(layout.waveform.shortest_prefix, n // 2 - 1)
    delays = np.arange(strongest - reach, strongest + reach + 1)
    noise = np.sort(power)[(n - 1) // 2 : n // 2 + 1].mean() / np.log(2)  # from the median
    weakest = min(max(PATH_OVER_NOISE * noise, PATH_OVER_STRONGEST * power.max()), power.max() / 4)
    paths = delays[power[delays % n] >= weakest]
    return int(paths[0] + paths[-1]) // 2


def _signed(index: Real, n: int) -> Real:
    return (index + n // 2) % n - n // 2
