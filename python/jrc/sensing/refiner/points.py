# SPDX-License-Identifier: GPL-3.0-or-later
"""The model of point echoes: subtracting them, correlating with them, and their inner products."""

from typing import NamedTuple

import numpy as np

from ... import _native
from ..._arrays import Complex, Indices, Mask, Real
from .illumination import Illumination
from .residue import Residue

MOST_POINTS = 64  # each costs a few FFTs a symbol, in every step
SETTLED_BELOW = 0.3  # times the noise; an error of less energy does not matter


class Echoes(NamedTuple):
    """One entry for each echo. It has a free gain for each stream and antenna, so the array need not be calibrated."""

    delay: Real
    doppler: Real
    gains: Complex  # [echo, stream and antenna]
    gain_noise: Real  # the gains' covariance, over that of one sample
    variances: Real  # [echo, 2] of delay and Doppler
    alias_uncertain: Mask

    @classmethod
    def at(cls, delay: Real, doppler: Real, n_gains: int) -> "Echoes":
        """Not yet fitted."""
        count = len(delay)
        gains = np.zeros((count, n_gains), complex)
        return cls(delay, doppler, gains, np.ones(count), np.zeros((count, 2)), np.zeros(count, bool))

    @property
    def amplitude(self) -> Real:
        return np.sqrt((abs(self.gains) ** 2).sum(axis=1))

    @property
    def directions(self) -> Complex:
        return self.gains / self.amplitude[:, None]

    def take(self, which: Mask | Indices) -> "Echoes":
        return Echoes(*(column[which] for column in self))

    def updated(self, which: Mask, new: "Echoes") -> "Echoes":
        if len(new.delay) == len(self.delay):
            return new
        copy = Echoes(*(column.copy() for column in self))
        for column, values in zip(copy, new, strict=True):
            column[which] = values
        return copy

    def joined(self, others: "Echoes") -> "Echoes":
        return Echoes(*map(np.concatenate, zip(self, others, strict=True)))


def subtract(points: Echoes, samples: Complex, residue: Residue) -> Residue:
    return residue.replaced(without(points, samples, residue))


def without(points: Echoes, samples: Complex, residue: Residue) -> Complex:
    """`samples` less the points. The last `residue` shows for which the range walk within a symbol matters."""
    sent = residue.sent
    if not len(points.delay):
        return samples
    rows = _kernel_rows(sent, points.delay, points.doppler, walk_energies(points, residue) > SETTLED_BELOW)
    gains = points.gains * (residue.scale * sent.phasor(points.delay, points.doppler))[:, None]
    for stream, level, own in zip(sent.streams, sent.levels, sent.by_stream(gains), strict=True):
        samples = stream.reference.subtract_echoes(sent.symbol_times, rows, own * level, samples)
    return samples


def walk_energies(points: Echoes, residue: Residue) -> Real:
    """Of the range walk within a symbol, over the noise in the quiet directions. The loud ones may hold the points."""
    sent = residue.sent
    share = (np.pi * sent.stretch(1) * sent.waveform.fft_len) ** 2 / 12 * sent.has_ici
    per_noise = sent.n_samples * residue.precision.trace().real / sent.n_gains
    return share * per_noise * (points.doppler * points.amplitude) ** 2


def correlate(delay: Real, doppler: Real, residue: Residue, slow: bool = False, n_made: int = 0) -> Complex:
    """As gains, [shape, echo, gain]. The shapes are the echo, and its derivatives by delay and by Doppler.

    For `slow` echoes the filters leave out the CFO and the range walk, and so need no FFT for each echo.
    The first `n_made` echoes themselves, at a gain of 1, count as further antennas.
    """
    sent, rows = residue.sent, _kernel_rows(residue.sent, delay, doppler, np.zeros(len(delay)))
    windows, phasors = residue.spectra if slow else residue.samples, sent.phasor(delay, doppler) * residue.scale
    matched = [
        stream.reference.correlate_echoes(sent.symbol_times, rows, sent.edge_taper, windows, slow, n_made) / level
        for stream, level in zip(sent.streams, sent.levels.tolist(), strict=True)
    ]
    if n_made:
        matched[0][..., -n_made:] *= phasors[:n_made]
    # From the sums with the echo, with its slope and with its times. Phases count from the centre of TX's power.
    turning = -2j * np.pi / sent.waveform.frame_len
    shapes = np.array([[1, 0, 0], [-1j * sent.centre_frequency, -1, 0], [-turning * sent.centre_time, 0, turning]])
    sums = (shapes @ np.concatenate(matched, axis=2).reshape(3, -1)).reshape(3, len(delay), -1)
    return sums / (sent.n_samples * phasors[:, None])


def _kernel_rows(sent: Illumination, delay: Real, doppler: Real, walks: Mask) -> Real:
    turns = doppler / sent.waveform.frame_len
    return np.array([delay, turns, turns * sent.has_ici, sent.stretch(doppler), walks]).T


def gram(sent: Illumination, delay: Real, doppler: Real, stream: int = 0) -> Complex:
    """The inner products of one stream's shapes of `correlate`, as expected over random data.

    They factor into frequency, slow time and fast time. That is close enough to steer the fit; where it ends
    depends only on `correlate`.
    """
    carriers, symbols = sent.carrier_shares[stream] * sent.edge_taper.real, sent.symbol_shares[stream]
    return _native.expected_products(
        carriers, sent.centre_frequency, symbols, sent.slow_time, sent.cfo(1), delay, doppler, sent.static is not None
    )
