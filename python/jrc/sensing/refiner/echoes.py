# SPDX-License-Identifier: GPL-3.0-or-later
"""The point-echo model. A delay counts samples at mid-frame, and a Doppler counts velocity cells."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ... import _native
from ..._arrays import Complex, Real
from ...model import Detection
from ..frame import Frame
from ..taper import delay_axis, doppler_axis

EDGE_SHARE = 0.02  # of the power, at each edge; 0.1 dB


@dataclass(eq=False)
class Echo:
    """A point echo with a free complex gain on each antenna.

    A `held` echo is subtracted as it stands. Its `patch` is fixed points around it, whose gains take
    up what the model gets wrong. A `suspect` echo has shown that it is not one point.
    """

    delay: float
    doppler: float
    gains: Complex
    alias_uncertain: bool = False
    rough: bool = False
    held: bool = False
    suspect: bool = False
    patch: list["Echo"] = field(default_factory=list)
    # From the last fit: the variances of delay and Doppler, and the gains' covariance.
    variances: Real = field(default_factory=lambda: np.zeros(2))
    gain_noise: Complex = field(default_factory=lambda: np.zeros((0, 0)))

    @property
    def amplitude(self) -> float:
        return float(np.linalg.norm(self.gains))


def _edge_taper(carrier_power: Real) -> Real:
    """Weights that leave out the band's very edges, where radios and resamplers err the most, and keep the noise."""
    power = np.fft.fftshift(carrier_power)
    below = (np.cumsum(power) - power / 2) / power.sum()
    weights = np.sin(np.pi / 2 * np.minimum(np.minimum(below, 1 - below) / EDGE_SHARE, 1)) ** 2
    return np.fft.ifftshift(weights / np.sqrt(np.average(weights**2, weights=power)))


class EchoModel:
    """Makes and matches echoes of one frame's TX reference.

    An echo's phase is that at the centre of the signal's power in time and frequency. A gain then
    stays put when the position moves, which lets Gauss-Newton take long steps.
    """

    def __init__(self, frame: Frame, first_delay: int) -> None:
        self.frame, self.waveform = frame, frame.waveform
        waveform = frame.waveform
        self.reference = _native.Reference(frame.tx, first_delay)
        self.n_samples = frame.tx.size

        symbol_power = _native.energy(frame.tx[:, None])
        self._symbol_share = symbol_power / symbol_power.sum()
        fast_time_power = (abs(frame.tx[:: max(1, waveform.n_symbols // 8)] / self.reference.tx_rms) ** 2).sum(
            axis=0
        ) + 1e-30
        self._fast_time_share = fast_time_power / fast_time_power.sum()
        starts = (np.arange(waveform.n_symbols) - waveform.n_symbols / 2) * waveform.symbol_len
        self.window_times = starts + waveform.cp_len + (waveform.fft_len - 1) / 2
        self._centre_time = float(self._symbol_share @ self.window_times)
        self._slow_time = 2 * np.pi * (self.window_times - self._centre_time) / waveform.frame_len

        carrier_power = self.reference.carrier_power
        taper = _edge_taper(carrier_power)
        self.matched = self.reference.filtered(taper)
        self._carrier_share = carrier_power / carrier_power.sum()
        self._matched_share = self._carrier_share * taper
        frequencies = 2 * np.pi * np.fft.fftfreq(waveform.fft_len, 1)
        self._centre_frequency = float(self._carrier_share @ frequencies)
        self._frequencies = frequencies - self._centre_frequency
        # The share of the sample rate that the signal fills, by its RMS bandwidth.
        self.bandwidth = float(np.clip(np.sqrt(3 * self._carrier_share @ self._frequencies**2) / np.pi, 0.01, 1))

        self.delay_axis = delay_axis("none", carrier_power, waveform.fft_len)
        self.doppler_axis = doppler_axis("none", waveform.n_symbols)

    def alias_overlap(self, delay: float) -> float:
        """How alike two neighbouring aliases look: low unless a symbol's energy comes in one burst."""
        turning = np.exp(2j * np.pi * np.arange(self.waveform.fft_len) / self.waveform.symbol_len)
        return float(abs((np.roll(self._fast_time_share, round(delay)) * turning).sum()))

    def place_of(self, found: Detection) -> tuple[float, float]:
        """A detection's delay and Doppler."""
        waveform = self.waveform
        mid_range = found.range_m - found.velocity_mps * waveform.frame_time / 2
        return mid_range / waveform.range_cell, found.velocity_mps / waveform.velocity_cell

    def cfo(self, doppler: Real) -> Real:
        return doppler * self.waveform.fft_len / self.waveform.frame_len

    def stretch(self, doppler: Real | float) -> Real:
        """2 v / c"""
        return np.asarray(doppler) / (self.waveform.frame_time * self.waveform.center_freq)

    def phasor(self, delay: Real | float, doppler: Real | float, time: float = 0) -> Complex:
        """The carrier phase of a unit echo at DC, `time` samples after mid-frame."""
        turns = np.asarray(doppler) * (time - self._centre_time) / self.waveform.frame_len
        return np.exp(1j * (self._centre_frequency * np.asarray(delay) + 2 * np.pi * turns))

    def subtract(self, echoes: Sequence[Echo], samples: Complex) -> Complex:
        if not echoes:
            return samples
        rows, phasors = self._kernel_rows(echoes)
        gains = np.array([echo.gains for echo in echoes]) * phasors[:, None]
        return self.reference.subtract_echoes(self.waveform.cp_len, rows, gains, samples)

    def correlate(self, echoes: Sequence[Echo], residue: Complex) -> Complex:
        """[shape, echo, antenna], over n_samples. The shapes are the echo, and its derivatives by delay and Doppler."""
        rows, phasors = self._kernel_rows(echoes)
        value, slope, timed = self.matched.correlate_echoes(self.waveform.cp_len, rows, residue)
        by_delay = -slope - 1j * self._centre_frequency * value
        by_doppler = -2j * np.pi * (timed - self._centre_time * value) / self.waveform.frame_len
        return np.array([value, by_delay, by_doppler]) * phasors.conj()[:, None] / self.n_samples

    def gram(self, echoes: Sequence[Echo], n_moving: int, without_static: bool) -> Complex:
        """The inner products of all echoes, then the first `n_moving`'s derivatives by delay, then by Doppler.

        They are those expected over random data, which factor into frequency, slow time and fast time.
        That is close enough to steer the fit; where it ends depends only on `correlate`.
        """
        delays, dopplers = np.array([(echo.delay, echo.doppler) for echo in echoes]).T
        spectra, turning = (
            np.exp(-1j * np.outer(delays, self._frequencies)),
            np.exp(1j * np.outer(dopplers, self._slow_time)),
        )
        moving = slice(n_moving)
        spectra = np.vstack([spectra, -1j * self._frequencies * spectra[moving], spectra[moving]])
        turning = np.vstack([turning, turning[moving], 1j * self._slow_time * turning[moving]])
        cfos = self.cfo(np.concatenate([dopplers, dopplers[moving], dopplers[moving]]))

        in_time = (turning.conj() * self._symbol_share) @ turning.T * np.sinc(cfos[:, None] - cfos)
        if without_static:
            mean = turning @ self._symbol_share * np.sinc(cfos)
            in_time -= np.outer(mean.conj(), mean)
        return (spectra.conj() * self._matched_share) @ spectra.T * in_time

    def despread(self, beam: Complex, delay: float, doppler: float) -> Complex:
        """A beam matched in delay and slow time, [sample]. The sum over an echo's samples has the noise's scale."""
        slow_time = np.exp(1j * doppler * self._slow_time) / np.sqrt(self.n_samples)
        delays = delay - self.stretch(doppler) * self.window_times
        return self.matched.despread(beam, delays, slow_time, np.ones(self.waveform.fft_len))

    def _kernel_rows(self, echoes: Sequence[Echo]) -> tuple[Real, Complex]:
        delays, dopplers = np.array([(echo.delay, echo.doppler) for echo in echoes]).T
        rows = np.column_stack(
            [delays, dopplers / self.waveform.frame_len, self.stretch(dopplers), [echo.rough for echo in echoes]]
        )
        return rows, self.phasor(delays, dopplers)
