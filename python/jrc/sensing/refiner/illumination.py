# SPDX-License-Identifier: GPL-3.0-or-later
"""What a frame sent, and what follows from that alone: the resolution, and the response to one echo.

Throughout the refiner a delay counts samples at mid-frame, and a Doppler counts velocity cells.
A fold is the ambiguity interval, `Waveform.velocity_fold`, which has as many cells as a frame has symbols.
An echo's phase is that at the centre of TX's power in time and frequency, so its gain stays put when it moves.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from ... import _native
from ..._arrays import Complex, Real
from ...geometry import geometry_of
from ...model import Detection, Waveform
from ...timing import cfo_per_cell, has_ici, window_times
from ..ambiguity import Ambiguity
from ..frame import Frame
from ..grating import has_holes
from . import static
from .lobes import Lobes
from .spread import FEWEST_SYMBOLS, band_of, span_of
from .stream import Stream, block_length

MARGIN = 96  # taps on either side of the delays searched, for the tails of echoes between two taps
FEWEST_CARRIERS = 8


class Illumination:
    """TX, as needed for echoes with delays up to `reach`. An echo has a gain for each stream and antenna.

    `bandwidth` and `duration` are the shares of the band and of the frame that TX fills, by their RMS
    widths. A resolution cell is 1 / bandwidth samples long and 1 / duration velocity cells wide.
    Of several streams, all together set those, and the one with the most holes sets the `ambiguity` and the `lobes`.
    If there is a `static` filter, it is taken out of every residue.
    """

    def __init__(self, frame: Frame, reach: int, remove_static: bool = False) -> None:
        self.frame, self.reach = frame, reach
        self.waveform = waveform = frame.waveform
        self.geometry = geometry_of(frame.array)
        self.n_samples, self.n_gains = frame.rx[0].size, len(self.geometry.elements)
        self.streams = [Stream(windows, waveform) for windows in frame.tx_streams]
        references = [stream.reference for stream in self.streams]
        self.tx_rms = math.sqrt(sum(reference.tx_rms**2 for reference in references) / len(references))
        self.levels = np.array([reference.tx_rms / self.tx_rms for reference in references])
        self._ambiguities = [Ambiguity.of(reference, frame, n) for n, reference in enumerate(references)]
        self.sparsest = max(range(len(references)), key=lambda n: self._ambiguities[n].n_lobes)
        self.ambiguity = self._ambiguities[self.sparsest]

        self.has_ici, self.window_times = has_ici(waveform), window_times(waveform)
        self.symbol_times = _symbol_times(waveform)
        # Whether every echo in reach is a cyclic shift of its own symbol.
        self.is_cyclic = reach <= min(waveform.shortest_prefix if self.has_ici else math.inf, waveform.fft_len - 5)
        self._cfo_per_cell = cfo_per_cell(waveform)
        self._stretch_per_cell = 1 / (waveform.frame_time * waveform.center_freq)

        span = span_of([reference.symbol_power for reference in references], self.levels, waveform, reach)
        self.symbol_shares, self.symbol_share, self.centre_time, self.duration = span[:4]
        self.slow_time, self.is_sent, self.n_unknown, self.noise_symbols = span[4:]
        self.n_sent = np.count_nonzero(self.is_sent)
        # Adding to each row of a map half of those so many half cells away is a Hann taper over what was sent.
        self.hann_step = round(2 / self.duration)

        band = band_of([reference.carrier_power for reference in references], self.levels)
        self.carrier_shares, self.carrier_share, self.centre_frequency, self.bandwidth = band[:4]
        self.edge_taper, self.matched_spectrum = band[4:]

        carriers, symbols = self.carrier_shares[self.sparsest], self.symbol_shares[self.sparsest]
        self.lobes = Lobes(carriers, symbols, self._cfo_per_cell, self.ambiguity)  # of the matched filter
        self.cell_powers = self._cell_powers()
        self.static = (
            static.StaticFilter(self.streams, frame.tx_streams) if remove_static and self._can_filter() else None
        )

    def _can_filter(self) -> bool:
        """A late echo is no filter of its symbol. With holes, subcarriers are sent too seldom to spare a part."""
        is_full = self.cell_powers is None or not has_holes(self.cell_powers)
        return self.is_cyclic and is_full and self.n_sent >= static.FEWEST_SYMBOLS * len(self.streams)

    @property
    def warning(self) -> str:
        """Why no detection can be trusted; empty if they can."""
        if (count := 1 / (self.carrier_share @ self.carrier_share)) < FEWEST_CARRIERS:
            return f"TX fills about {count:.0f} of the subcarriers, too few to measure range"
        return self.ambiguity.warning

    @property
    def carrier_power(self) -> Real:
        return self.carrier_share * self.waveform.fft_len

    def _cell_powers(self) -> Real | None:
        """[symbol, subcarrier] of all streams together, if that leaves holes within the band."""
        own = [ambiguity.cell_powers for ambiguity in self._ambiguities if ambiguity.cell_powers is not None]
        if len(own) < len(self.streams):
            return None
        cells = np.average(own, axis=0, weights=self.levels**2)
        return cells if len(own) == 1 or has_holes(cells) else None

    @property
    def fills_its_windows(self) -> bool:
        """Whether an echo's mean power is the same all over a window, as with enough symbols of random data."""
        return self.has_ici and not self.ambiguity.side_lobes and self.n_sent >= FEWEST_SYMBOLS

    @property
    def shows_late_echoes(self) -> bool:
        """Whether an echo beyond the prefix can be told from its images. Holes repeat a symbol within itself."""
        return self.has_ici and self.ambiguity.cell_powers is None

    @property
    def margin(self) -> int:
        return min(MARGIN, (self.waveform.fft_len - self.reach) // 2) if self.is_cyclic else MARGIN // 3

    @property
    def block_len(self) -> int:
        fft_len = self.waveform.fft_len
        return fft_len if self.is_cyclic else block_length(fft_len, self.reach + self.margin, self.margin)

    def blocks_of(self, stream: Stream) -> _native.Reference:
        """For each FFT window, a block of the stream whose cyclic shifts are the echoes in reach."""
        if self.is_cyclic:
            return stream.reference
        return stream.blocks(range(self.waveform.n_symbols), self.reach + self.margin, self.margin)

    def mixed(self, mixture: Complex | None) -> Stream:
        """The sum of the streams with these weights; without any, the strongest stream."""
        if mixture is None:
            return self.streams[self.levels.argmax()]
        return Stream(_native.mix([mixture], self.frame.tx_streams)[0], self.waveform)

    def by_stream(self, gains: Complex) -> Complex:
        """[stream, ..., antenna] from [..., stream and antenna]."""
        parted = gains.reshape(*gains.shape[:-1], len(self.streams), self.frame.array.n_rx)
        return parted.transpose(-2, *range(gains.ndim - 1), -1)

    def places_of(self, detections: Sequence[Detection]) -> tuple[Real, Real]:
        """Their delays and Dopplers."""
        waveform = self.waveform
        places = [
            (found.range_m - found.velocity_mps * waveform.frame_time / 2, found.velocity_mps) for found in detections
        ]
        ranges, velocities = np.reshape(places, (-1, 2)).T
        return ranges / waveform.range_cell, velocities / waveform.velocity_cell

    def cfo(self, doppler: Real | float) -> Any:
        """The Doppler shift in subcarriers."""
        return doppler * self._cfo_per_cell

    def stretch(self, doppler: Real | float) -> Any:
        """2 v / c"""
        return doppler * self._stretch_per_cell

    def phasor(self, delay: Real, doppler: Real, time: float = 0) -> Complex:
        """The carrier phase of a unit echo at DC, `time` samples after mid-frame."""
        turns = (time - self.centre_time) / self.waveform.frame_len
        return np.exp(1j * self.centre_frequency * delay + 2j * np.pi * turns * doppler)

    def doppler_response(self, offsets: Real, shifts: Real | float = 0.0, weights: Real | None = None) -> Complex:
        """[shift, offset]: what a filter at each offset passes of an echo at each shift, from symbol to symbol.

        The symbols count by their power, unless they are given `weights`.
        """
        echoes = np.exp(1j * np.multiply.outer(shifts, self.slow_time))
        return self._filtered(echoes * (self.symbol_share if weights is None else weights), offsets)

    def responses_by_stream(self, offsets: Real) -> Complex:
        """[stream, offset]: the same for each stream's own symbols, and an echo at 0."""
        return self._filtered(self.symbol_shares, offsets)

    def _filtered(self, symbols: Complex, offsets: Real) -> Complex:
        tones = _doppler_tones(self.waveform, np.asarray(offsets, float).tobytes())
        return symbols @ tones * np.exp(2j * np.pi * self.centre_time / self.waveform.frame_len * offsets)

    def cells_apart(self, these: Any, those: Any) -> tuple[Real, Real]:
        """[this, that] in resolution cells, along delay and along Doppler. Both have a `delay` and a `doppler`."""
        dopplers = these.doppler[:, None] - those.doppler
        return (
            abs(these.delay[:, None] - those.delay) * self.bandwidth,
            abs(dopplers if self.has_ici else self.folded(dopplers)) * self.duration,
        )

    def folded(self, doppler: Real, middle: float = 0) -> Real:
        """The alias that is nearest to the middle."""
        fold = self.waveform.n_symbols
        return (doppler - middle + fold / 2) % fold + middle - fold / 2


@lru_cache(maxsize=16)
def _doppler_tones(waveform: Waveform, offsets: bytes) -> Complex:
    """[symbol, offset]. Frame after frame asks for the same rows of a map."""
    return np.exp(-2j * np.pi / waveform.frame_len * np.outer(window_times(waveform), np.frombuffer(offsets)))


@lru_cache(maxsize=8)
def _symbol_times(waveform: Waveform) -> Real:
    """As the kernels take them: the time of each window, and the length of each prefix."""
    prefixes = waveform.prefixes if has_ici(waveform) else np.full(waveform.n_symbols, np.inf)
    return np.array([window_times(waveform), prefixes])
