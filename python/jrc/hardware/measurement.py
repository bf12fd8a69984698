# SPDX-License-Identifier: GPL-3.0-or-later
"""Measuring a radio from one frame.

`tx` is the frame as sent, [sample]. `rx` [channel, sample] starts at the same time, and is longer by
the greatest delay to look for.
"""

from dataclasses import replace

import numpy as np
from scipy import fft, optimize

from .._arrays import Complex, Real
from ..model import Array, Waveform
from .calibration import Calibration

MIN_PEAK = 100  # times the median of the correlation's power
GATE = 10  # samples on each side of a path that count as the radio's own response
SHAPE_POINTS = 257


class _StaticChannel:
    """The response that all symbols share, on the subcarriers in use; `lag` is its strongest path."""

    def __init__(self, tx: Complex, rx: Complex, waveform: Waveform) -> None:
        size = fft.next_fast_len(rx.shape[1])
        correlation = fft.ifft(fft.fft(rx.astype(complex), size) * fft.fft(tx.astype(complex), size).conj())
        self.profile = (abs(correlation[:, : rx.shape[1] - len(tx) + 1]) ** 2).sum(axis=0)
        self.floor = float(np.median(self.profile))
        self.lag = int(self.profile.argmax())
        if not self.profile[self.lag] > MIN_PEAK * self.floor:
            raise ValueError(
                f"no static echo of TX within {len(self.profile) - 1} samples of delay; "
                "check the cable or the reflector, and the gains"
            )
        self._tx, self._rx, self._waveform = tx, rx, waveform

    def response(self, lag: int) -> tuple[Real, Complex]:
        """Frequencies in rising order, and [channel, frequency] with `lag` samples of delay taken out."""
        waveform = self._waveform
        # The windows open early, so that what a filter spreads ahead of the path stays within the prefix.
        early = min(GATE, waveform.cp_len // 2)
        starts = np.arange(waveform.n_symbols) * waveform.symbol_len + waveform.cp_len - early
        windows = starts[:, None] + np.arange(waveform.fft_len)
        sent, received = fft.fft(self._tx[windows].astype(complex)), fft.fft(self._rx[:, windows + lag].astype(complex))
        power = (abs(sent) ** 2).sum(axis=0)
        frequencies = np.fft.fftfreq(waveform.fft_len, 1)
        used = np.flatnonzero(power > 0.05 * power.mean())
        used = used[frequencies[used].argsort()]
        return frequencies[used], (received * sent.conj()).sum(axis=1)[:, used] / power[used]


def _best_delay(frequencies: Real, responses: Complex) -> tuple[float, Complex]:
    """The delay within two samples at which the responses are strongest, and their gains there."""

    def gains(delay: float) -> Complex:
        return (responses * np.exp(2j * np.pi * frequencies * delay)).mean(axis=-1)

    def loss(delay: float) -> float:
        return -float(np.sum(abs(gains(delay)) ** 2))

    coarse = min(np.arange(-2, 2.1, 0.25), key=loss)
    delay = optimize.minimize_scalar(loss, bounds=(coarse - 0.25, coarse + 0.25), method="bounded").x
    return float(delay), gains(delay)


def _find_anchor(channel: _StaticChannel, calibration: Calibration) -> tuple[float, Real]:
    frequencies, measured = channel.response(channel.lag)
    delay, gains = _best_delay(frequencies, measured * calibration.responses(frequencies).conj())
    return channel.lag + delay, np.angle(gains)


def remeasure(tx: Complex, rx: Complex, waveform: Waveform, calibration: Calibration | None) -> Calibration:
    """A calibration with this start's delay and phases. Without one, the strongest static path becomes zero range."""
    channel = _StaticChannel(tx, rx, waveform)
    if calibration:
        return calibration.moved(*_find_anchor(channel, calibration))
    frequencies, measured = channel.response(channel.lag)
    return Calibration.of_delay(waveform, len(rx), channel.lag + _best_delay(frequencies, measured)[0], frequencies)


def calibrate(
    tx: Complex, rx: Complex, waveform: Waveform, array: Array, range_m: float = 0.0, angle_deg: float = 0.0
) -> Calibration:
    """From a static path that should read `range_m` and `angle_deg`.

    That is the strongest path, unless another follows it by about that range: then the first is leakage.
    """
    channel, flight = _StaticChannel(tx, rx, waveform), range_m / waveform.range_cell
    lag = channel.lag
    nearby = round(lag + flight) + np.arange(-1, 2)
    if flight > 2 and nearby[-1] < len(channel.profile):
        later = int(nearby[channel.profile[nearby].argmax()])
        side_lobe = channel.profile[lag] / (np.pi * (later - lag - 0.5)) ** 2
        if channel.profile[later] > max(MIN_PEAK * channel.floor, 4 * side_lobe):
            lag = later
    if 0 < lag - channel.lag < 2 * GATE:
        nearest = 2 * GATE * waveform.range_cell
        raise ValueError(
            f"the reflector is too near the stronger leakage; put it beyond {nearest:.3g} m, or use a cable"
        )

    # A few taps around the path keep its response, and leave out the noise and other reflections.
    frequencies, measured = channel.response(channel.lag)
    own = np.arange(-GATE, GATE + 1)
    delays = np.union1d(own + lag - channel.lag, own)
    taps = np.linalg.lstsq(np.exp(-2j * np.pi * np.outer(frequencies, delays)), measured.T, rcond=1e-3)[0]
    points = np.linspace(frequencies[0], frequencies[-1], SHAPE_POINTS)
    responses = (np.exp(-2j * np.pi * np.outer(points, own)) @ taps[-len(own) :]).T / array.steering([angle_deg])

    fractions, gains = map(np.array, zip(*(_best_delay(points, response) for response in responses), strict=True))
    if (weak := np.flatnonzero(abs(gains) < 0.03 * abs(gains).max())).size:
        raise ValueError(f"RX channel {weak[0]} is silent: 30 dB below the strongest; check its cable and antenna port")
    shapes = responses / gains[:, None] * np.exp(2j * np.pi * np.outer(fractions, points))
    delay, skews = lag + fractions.mean() - flight, fractions - fractions.mean()
    found = Calibration(
        waveform.samp_rate, waveform.center_freq, None, delay, skews, gains, points, shapes, 0, 0 * skews
    )
    anchor_delay, anchor_phases = _find_anchor(channel, found)
    return replace(found, anchor_delay=anchor_delay - delay, anchor_phases=anchor_phases)
