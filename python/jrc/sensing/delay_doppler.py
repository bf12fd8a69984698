# SPDX-License-Identifier: GPL-3.0-or-later
"""From a channel estimate to its delay-Doppler map, and from the map to its peaks."""

import cmath
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from .. import _native
from .._arrays import Complex, Real
from ..detector import Detector, delay_within_prefix
from ..model import Detection, Waveform
from ..timing import lateness, window_times
from .cfar import cfar
from .linalg import norm
from .taper import delay_axis, doppler_axis

SIDE_LOBE_MARGIN = 2.0
POSITION_SLACK = 0.75  # cells between a side lobe's interpolated position and the cell that shows it
NEARLY_FULL = 0.95
ROUNDING_ERROR = 1e-6  # of the strongest echo's amplitude

Direction = tuple[float | None, float | None]  # azimuth and elevation in degrees, as far as they are measured


@dataclass(frozen=True)
class Peak:
    """An echo on a map. `delay` (samples) is that at mid-frame, and `doppler` counts velocity cells.

    `gain`, and the amplitudes `noise` and `threshold`, share one scale.
    """

    delay: float
    doppler: float
    gain: complex
    noise: float
    threshold: float
    direction: Direction = (None, None)


class MapGeometry:
    """The axes that all maps of one frame share. A map is [tap, Doppler bin in FFT order]."""

    def __init__(self, waveform: Waveform, basis: _native.TapBasis, detector: Detector) -> None:
        self.waveform, self.detector, self.first_delay = waveform, detector, basis.first_delay
        self.delay = delay_axis(detector.taper, basis.carrier_power, basis.n_taps)
        self.doppler = doppler_axis(detector.taper, waveform.n_symbols)
        self._seconds_from_middle = window_times(waveform) / waveform.samp_rate
        # Uneven symbols leave spurs along the Doppler axis, as far as an echo's velocity is not that of its map.
        self._late_turns = lateness(waveform) / waveform.frame_len
        unknown_cells = min(detector.top_speed, waveform.velocity_fold) / waveform.velocity_cell
        self._spurs = 2 * np.pi * unknown_cells * abs(np.fft.fft(self._late_turns)).max() / waveform.n_symbols
        # A symbol that is partly empty misses some of each echo, which leaves lobes all along the Doppler axis.
        ranks, self._missed, self._gap_lobes = basis.ranks, 0.0, 0.0
        if ranks.min() < NEARLY_FULL * ranks.max():
            missed = 1 - ranks / ranks.max()
            self._missed, self._gap_lobes = missed.max(), abs(np.fft.fft(missed * self.doppler.weights)).max()

    def walk(self, velocity: float) -> Real:
        """By how many samples each symbol's echo comes earlier than the one at mid-frame."""
        return velocity * self._seconds_from_middle / self.waveform.range_cell

    def unevenness(self, doppler: float) -> Complex:
        """What an echo's phase has in each symbol, over that if they were evenly spaced."""
        return np.exp(2j * np.pi * doppler * self._late_turns).astype(np.complex64)

    def transform(self, taps: Complex, velocity: float) -> Complex:
        """The map of `taps` [symbol, tap], with the range walk of that velocity undone."""
        if self._spurs:
            taps = taps * self.unevenness(velocity / self.waveform.velocity_cell).conj()[:, None]
        return _native.delay_doppler(taps, self.walk(velocity), self.delay.weights, self.doppler.weights)

    def gain_at(self, cells: Complex, delay: float, doppler: float) -> complex:
        """The gain of a point echo at this position that would explain the nearest cell."""
        row, column = round(delay), round(doppler)
        response = self.delay.response(row - delay) * self.doppler.response(doppler - column)
        return complex(cells.item(row - self.first_delay, column % self.doppler.size)) / response

    def find_peaks(self, cells: Complex) -> list[Peak]:
        """The CFAR's hits, interpolated, without those that are side lobes of others."""
        n_symbols = self.doppler.size
        # The outermost taps collect what spills over the ends, and would mislead the CFAR.
        trim = max(0, min(-self.first_delay // 2, -self.first_delay - 2))
        trimmed = cells[trim : len(cells) - trim]
        peaks = []
        for row, column, noise, threshold in cfar(trimmed, self.delay, self.doppler, self.detector):
            delay = row + trim + self.first_delay + self.delay.locate(trimmed.item(row + n, column) for n in (-1, 0, 1))
            if not -1 <= delay <= delay_within_prefix(self.detector, self.waveform) + 1:
                continue
            doppler = column + self.doppler.locate(trimmed.item(row, (column + n) % n_symbols) for n in (-1, 0, 1))
            doppler = (doppler + n_symbols / 2) % n_symbols - n_symbols / 2
            peaks.append(Peak(delay, doppler, self.gain_at(cells, delay, doppler), noise**0.5, threshold**0.5))
        return self.without_leaks(peaks)

    def same_cell(self, one: Peak, other: Peak) -> bool:
        return max(self.delay.distance(one.delay - other.delay), self.doppler.distance(one.doppler - other.doppler)) < 1

    def without_leaks(
        self, peaks: Iterable[Peak], coupling: Callable[[Peak, Peak], float] = lambda strong, weak: 1.0
    ) -> list[Peak]:
        """Drop each peak that the lobes of stronger ones, times `coupling`, could have lifted over its threshold."""
        ordered = sorted(peaks, key=lambda p: -abs(p.gain))
        if len(ordered) < 2:
            return ordered
        kept, (delays, dopplers, gains) = ordered[:1], np.array([(p.delay, p.doppler, abs(p.gain)) for p in ordered]).T
        for n, peak in enumerate(ordered[1:], 1):
            lobes = self.delay.envelope(peak.delay - delays[:n], POSITION_SLACK)
            lobes = lobes * (self.doppler.envelope(peak.doppler - dopplers[:n], POSITION_SLACK) + self._spurs)
            if self._gap_lobes:
                lobes = lobes + self._gap_lobes * self.delay.envelope(
                    (peak.delay - delays[:n]) * self._missed, POSITION_SLACK
                )
            leak = norm(np.maximum(lobes * [coupling(p, peak) for p in ordered[:n]], ROUNDING_ERROR) * gains[:n])
            # A leak well under the noise cannot have helped, and must not raise the threshold.
            if leak < peak.noise / 4 or abs(peak.gain) > SIDE_LOBE_MARGIN * leak + peak.threshold:
                kept.append(peak)
            else:
                gains[n] = 0
        return kept

    def detection(self, peak: Peak) -> Detection:
        """The peak in physical units, moved back to the frame's first sample."""
        waveform = self.waveform
        velocity = peak.doppler * waveform.velocity_cell
        start = waveform.window_starts[0] / waveform.frame_len - self._late_turns[0]
        gain = peak.gain * cmath.exp(-2j * math.pi * peak.doppler * start)
        return Detection(
            range_m=float(peak.delay * waveform.range_cell + velocity * waveform.frame_time / 2),
            velocity_mps=float(velocity),
            angle_deg=peak.direction[0],
            elevation_deg=peak.direction[1],
            snr_db=-20 * math.log10(max(peak.noise / abs(gain), 2**-23)),
            gain_db=20 * math.log10(abs(gain)),
            phase_deg=math.degrees(cmath.phase(gain)),
        )


def in_beam(peak: Peak, direction: Direction, scale: float) -> Peak:
    """The peak with its beam's direction, on the scale that all beams share: RX over TX."""
    return Peak(peak.delay, peak.doppler, peak.gain * scale, peak.noise * scale, peak.threshold * scale, direction)
