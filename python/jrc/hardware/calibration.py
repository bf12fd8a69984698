# SPDX-License-Identifier: GPL-3.0-or-later
"""What a radio does in each TX and each RX channel, and the filters that undo it."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from .._arrays import Complex, Real
from ..model import Array, Waveform
from .pairs import separate

FILTER_REACH = 16  # taps on each side
# How much the filters care about the empty part of the band. Their error copies each echo to the end of their reach,
# so the least is taken with which they do not amplify that part.
OUT_OF_BAND, MOST_GAIN = (1e-8, 1e-5), 2
WIDEST_BAND = 0.9  # of the sample rate; filters that tried to undo a delay over more would make such copies too


@dataclass(frozen=True, eq=False)
class Calibration:
    """An echo from zero range arrives `delay` samples late, through each channel's own response.

    An RX channel has a further `skews` in samples, the complex `gains`, and the `shapes` [channel, point]
    that remain at `frequencies` (cycles per sample). These include the first TX channel, and `tx_skews`, `tx_gains`
    and `tx_shapes` say how each TX channel differs from that one. `anchor_delay` and `anchor_phases`
    ([stream, channel], radians) say where the strongest static path lay, relative to all this; a later start can find
    it again. `misfit` is the share of the standard's power that gains of the channels do not explain, as when it
    is leakage and no plane wave.
    """

    samp_rate: float
    center_freq: float
    tuned_freq: float | None
    delay: float
    skews: Real
    gains: Complex
    frequencies: Real
    shapes: Complex
    anchor_delay: float
    anchor_phases: Real
    tx_skews: Real = field(default_factory=lambda: np.zeros(1))
    tx_gains: Complex = field(default_factory=lambda: np.ones(1, complex))
    tx_shapes: Complex = field(default_factory=lambda: np.ones((1, 2), complex))
    misfit: float = 0.0

    @classmethod
    def of_delay(cls, waveform: Waveform, n_rx: int, delay: float, band: Real, n_streams: int = 1) -> "Calibration":
        """A radio that is ideal but for its delay."""
        return cls(
            samp_rate=waveform.samp_rate,
            center_freq=waveform.center_freq,
            tuned_freq=None,
            delay=delay,
            skews=np.zeros(n_rx),
            gains=np.ones(n_rx, complex),
            frequencies=band[[0, -1]],
            shapes=np.ones((n_rx, 2), complex),
            anchor_delay=0,
            anchor_phases=np.zeros((n_streams, n_rx)),
            tx_skews=np.zeros(n_streams),
            tx_gains=np.ones(n_streams, complex),
            tx_shapes=np.ones((n_streams, 2), complex),
        )

    def check(self, waveform: Waveform, array: Array, tuned_freq: float | None = None) -> None:
        """Refuse a radio that this was not measured on."""
        for name, measured, used in (
            ("a sample rate of", self.samp_rate, waveform.samp_rate),
            ("a carrier of", self.center_freq, waveform.center_freq),
            ("a tuned frequency of", self.tuned_freq, tuned_freq),
            ("a channel count of", len(self.gains), array.n_rx),
            ("a TX channel count of", len(self.tx_gains), array.n_streams),
        ):
            if measured and used and not math.isclose(measured, used, rel_tol=1e-6):
                raise ValueError(f"the calibration belongs to {name} {measured:.9g}, not {used:.9g}; calibrate again")

    def responses(self, frequencies: Real) -> Complex:
        """[RX channel, frequency], without the common delay."""
        return self._responses(frequencies, self.skews, self.gains, self.shapes)

    def tx_responses(self, frequencies: Real) -> Complex:
        """[TX channel, frequency], over that of the first."""
        return self._responses(frequencies, self.tx_skews, self.tx_gains, self.tx_shapes)

    def _responses(self, frequencies: Real, skews: Real, gains: Complex, shapes: Complex) -> Complex:
        points = np.linspace(self.frequencies[0], self.frequencies[-1], shapes.shape[1])
        shapes = np.array([np.interp(frequencies, points, shape) for shape in shapes])
        return gains[:, None] * shapes * np.exp(-2j * np.pi * np.outer(skews, frequencies))

    def moved(self, anchor_delay: float, anchor_gains: Complex) -> "Calibration":
        """For a start at which the strongest static path has this delay, and these gains over the responses."""
        tx, rx = map(np.angle, separate(anchor_gains, abs(anchor_gains) * np.exp(1j * self.anchor_phases)))
        return replace(
            self,
            delay=anchor_delay - self.anchor_delay,
            gains=self.gains * np.exp(1j * (rx + tx[0])),
            tx_gains=self.tx_gains * np.exp(1j * (tx - tx[0])),
        )

    def filters(self, delays: Real) -> Complex:
        """[delay, channel, tap], centred, which undo `responses` and a small delay. They keep the mean gain."""
        frequencies = np.fft.fftfreq(512, 1)
        inside = (frequencies >= self.frequencies[0]) & (frequencies <= self.frequencies[-1])
        inside &= abs(frequencies) <= WIDEST_BAND / 2
        taps = np.exp(-2j * np.pi * np.outer(frequencies, np.arange(-FILTER_REACH, FILTER_REACH + 1)))
        wanted = inside[:, None] * np.exp(2j * np.pi * np.outer(frequencies, delays))

        def undoing(response: Complex) -> Complex:
            for care in OUT_OF_BAND:
                weights = np.where(inside, 1, care**0.5)
                solved = np.linalg.lstsq((weights * response)[:, None] * taps, wanted, rcond=None)[0]
                if abs(response[:, None] * (taps @ solved)).max() < MOST_GAIN:
                    break
            return solved

        responses = self.responses(frequencies) / np.sqrt(np.mean(abs(self.gains) ** 2))
        return np.array([undoing(response) for response in responses]).transpose(2, 0, 1)
