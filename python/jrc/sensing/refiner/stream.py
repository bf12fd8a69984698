# SPDX-License-Identifier: GPL-3.0-or-later
"""One transmitted signal, as the kernels take it."""

import math

import numpy as np

from ... import _native
from ..._arrays import Complex
from ...model import Waveform


class Stream:
    """What one TX element sent, or the mixture of all that reaches one direction. `windows` is [symbol, sample]."""

    def __init__(self, windows: Complex, waveform: Waveform) -> None:
        self._windows, self._waveform = windows, waveform
        self.reference = _native.Reference(windows, 0)
        self._blocks: dict[tuple[range, int, int], _native.Reference] = {}

    def blocks(self, symbols: range, before: int, after: int) -> _native.Reference:
        """Each symbol's window, then what was sent after it, and at the block's end what was sent before it."""
        if (key := (symbols, before, after)) not in self._blocks:
            self._blocks[key] = _native.Reference(self._cut(*key), 0)
        return self._blocks[key]

    def _cut(self, symbols: range, before: int, after: int) -> Complex:
        waveform, windows, fft_len = self._waveform, self._windows, self._waveform.fft_len
        length = block_length(fft_len, before, after)
        n_before, starts = length - fft_len - after, waveform.window_starts[symbols.start : symbols.stop]
        first = max(0, symbols.start - math.ceil(n_before / waveform.symbol_len))
        known = range(first, min(symbols.stop + math.ceil(after / waveform.symbol_len), waveform.n_symbols))
        parts = [part for m in known for part in (windows[m, fft_len - waveform.prefixes[m] :], windows[m])]
        stream = np.concatenate([np.zeros(n_before, np.complex64), *parts, np.zeros(after, np.complex64)])
        spans = np.lib.stride_tricks.sliding_window_view(stream, length)
        spans = spans[starts - (waveform.window_starts[first] - waveform.prefixes[first])]
        return np.roll(spans, -n_before, axis=1)


def block_length(fft_len: int, before: int, after: int) -> int:
    return fft_len * math.ceil(1 + (before + after) / fft_len)
