# SPDX-License-Identifier: GPL-3.0-or-later
"""Undoing what a radio does to one frame."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise

import numpy as np
from scipy import fft

from .. import _native
from .._arrays import Complex, Indices
from ..model import Waveform
from ..timing import windows_of
from .calibration import FILTER_REACH, Calibration
from .probe import Path, Window

STEPS = 32  # filters for each sample of delay; between two, interpolation errs by less than -60 dB


@dataclass(frozen=True, eq=False)
class Correction:
    """An echo from zero range takes `path`. `filters` [step, channel, tap] undo delays from -0.5 to 0.5 samples
    and each RX channel's response, and `gains` what has changed since those were measured. The TX channels'
    responses are those of `calibration` times `tx_gains`."""

    filters: Complex
    path: Path
    gains: Complex
    calibration: Calibration
    tx_gains: Complex
    warning: str = ""  # why it cannot be trusted

    @classmethod
    def of(cls, calibration: Calibration) -> "Correction":
        filters = calibration.filters(np.linspace(-0.5, 0.5, STEPS + 1))
        rx, tx = np.ones_like(calibration.gains, complex), np.ones_like(calibration.tx_gains, complex)
        return cls(filters, Path(calibration.delay), rx, calibration, tx)

    @property
    def changes_reference(self) -> bool:
        return len(self.tx_gains) > 1

    def correct_reference(self, tx: Complex, waveform: Waveform) -> None:
        """Turn a whole frame, [stream, sample], into what the TX channels made of it, in place.

        RX holds the sum of all streams, so it cannot be corrected for them. Each symbol is filtered in a circle,
        so that empty subcarriers and symbols stay empty and a prefix stays a copy.
        """
        if not self.changes_reference:
            return
        responses = self.calibration.tx_responses(fft.fftfreq(waveform.fft_len)) * self.tx_gains[:, None]
        for stream, response in zip(tx, responses.astype(np.complex64), strict=True):
            if (response != response[0]).any():
                spectra = fft.fft(windows_of(stream, waveform), overwrite_x=True)
                spectra *= response
                fft.ifft(spectra, overwrite_x=True).take(_places_in_windows(waveform), out=stream, mode="clip")
            elif response[0] != 1:
                stream *= response[0]

    def later(self, lag: int) -> "Correction":
        """For RX samples that are counted from `lag` on."""
        return replace(self, path=self.path._replace(delay=self.path.delay - lag))

    def apply(self, rx: Window, first: int, count: int) -> Complex:
        """[channel, sample], from `first` samples into the frame."""
        out = _native.recycled((len(self.gains), count))
        self.write(rx, first, list(out))
        return out

    def write(self, rx: Window, first: int, out: Sequence[Complex]) -> None:
        """Like `apply`, into a buffer for each channel."""
        (delay, _, rate), count = self.path, len(out[0])
        position = STEPS * (delay + rate * first + 0.5)
        if abs(rate) * count < 1e-4:
            whole, taps, change = self._taps(math.floor(position))
            _filter(taps + position % 1 * change, self._read(rx, first + whole, count), out)
            return
        # The delay drifts, so each stretch fades from one filter to the next.
        positions = position + STEPS * rate * np.arange(count)
        steps = np.floor(positions)
        fades, edges = (positions - steps).astype(np.float32), [0, *np.flatnonzero(np.diff(steps)) + 1, count]
        for start, end in pairwise(edges):
            whole, taps, change = self._taps(int(steps[start]))
            samples = np.ascontiguousarray(self._read(rx, first + int(start) + whole, int(end - start)))
            _filter(taps, samples, stretches := [channel[start:end] for channel in out])
            for stretch, changed in zip(stretches, _native.filter_channels(change, samples), strict=True):
                stretch += changed * fades[start:end]

    def _taps(self, step: int) -> tuple[int, Complex, Complex]:
        """The whole samples of delay, the filters for the rest, and how the next step's differ."""
        whole, index = divmod(step, STEPS)
        taps, following = self.filters[index : index + 2] * self.gains[:, None]
        return whole, taps, following - taps

    def _read(self, rx: Window, first: int, count: int) -> Complex:
        """With the filters' reach on both sides, and without the frequency offset, which they would not pass."""
        samples, (delay, frequency, _) = rx(first - FILTER_REACH, count + 2 * FILTER_REACH), self.path
        if not frequency:
            return samples
        turns = _native.turn(np.ones(samples.shape[1], np.complex64), -frequency)
        turns *= np.complex64(np.exp(-2j * np.pi * frequency * (first - FILTER_REACH - delay)))
        return samples * turns


def plan_filtering() -> None:
    """Plan the filters' FFTs now, so that a radio's first frame does not wait for that."""
    taps = np.zeros((1, 2 * FILTER_REACH + 1), np.complex64)
    _native.filter_channels(taps, taps)


def _filter(taps: Complex, samples: Complex, out: Sequence[Complex]) -> None:
    for own, channel, buffer in zip(taps, samples, out, strict=True):
        _native.filter_into(own, channel, buffer)


@lru_cache(maxsize=4)
def _places_in_windows(waveform: Waveform) -> Indices:
    """For each sample of a frame, its index in the flat [symbol, sample] of the FFT windows."""
    symbols = np.repeat(np.arange(waveform.n_symbols), waveform.prefixes + waveform.fft_len)
    within = np.arange(waveform.frame_len) - waveform.window_starts[symbols]
    return symbols * waveform.fft_len + within % waveform.fft_len
