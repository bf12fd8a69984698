# SPDX-License-Identifier: GPL-3.0-or-later
"""From samples to a delay-Doppler map over true velocity, and back, at a cost that does not depend on the scene."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from ... import _native
from ..._arrays import Complex, Indices, Mask, Real
from ...model import Waveform
from ...timing import has_ici, lateness
from .illumination import Illumination
from .stream import Stream

CFO_SLACK = 0.25  # subcarriers beyond the outermost integer CFO; 0.9 dB
NEGLIGIBLE = 1e-9  # of the received power


class Rows(NamedTuple):
    """The Doppler axis of a map: `size` rows from number `first`. Row `period` lies one fold above row 0.

    `cfo_per_row` is their distance in subcarriers. The filters suit all their CFOs, or those in the `matched` range.
    """

    first: int
    size: int
    period: int
    cfo_per_row: float
    matched: tuple[float, float] | None = None

    @classmethod
    def spanning(cls, sent: Illumination, slowest: float, fastest: float, period: int) -> "Rows":
        per_cell = period / sent.waveform.n_symbols
        first = math.floor(slowest * per_cell)
        return cls(first, math.ceil(fastest * per_cell) + 1 - first, period, sent.cfo(1 / per_cell))

    @property
    def numbers(self) -> Indices:
        return np.arange(self.first, self.first + self.size)

    def other_folds(self, rows: Indices) -> tuple[Indices, Mask]:
        """The offsets to the same place in every other fold, and which of them [row, offset] stay on the map."""
        count = self.size // self.period * (self.cfo_per_row > 0)  # without ICI they are the place itself
        offsets = self.period * np.delete(np.arange(-count, count + 1), count)
        return offsets, (rows[:, None] + offsets >= 0) & (rows[:, None] + offsets < self.size)


@lru_cache(maxsize=64)
def integer_cfo_shares(rows: Rows) -> tuple[Indices, Real]:
    """The integer CFOs that the rows need, and how much of each row's tone lies at each, [row, CFO]."""
    cfos = rows.numbers * rows.cfo_per_row
    lowest, highest = rows.matched or (cfos[0], cfos[-1])
    whole = np.arange(math.floor(lowest + CFO_SLACK), math.ceil(highest - CFO_SLACK) + 1)
    return whole, np.sinc(cfos[:, None] - whole)


@lru_cache(maxsize=64)
def _matched_weights(rows: Rows, fft_len: int) -> Complex:
    whole, shares = integer_cfo_shares(rows)
    to_middle = np.exp(1j * np.pi * whole * (fft_len - 1) / fft_len)
    return (shares / np.linalg.norm(shares, axis=1, keepdims=True) * to_middle).astype(np.complex64)


@lru_cache(maxsize=8)
def _tone_series(rows: Rows, waveform: Waveform) -> tuple[Complex, Complex]:
    """Each row's tone within a symbol as a Legendre series, to 120 dB.

    The coefficients are [row, term], and the terms [term, symbol, sample] for as many symbols as have a prefix listed.
    """
    within = (np.arange(waveform.fft_len) - (waveform.fft_len - 1) / 2) * has_ici(waveform)
    times = lateness(waveform)[: np.size(waveform.cp_len), None] + within
    longest = abs(times).max() + 0.5
    radians = 2 * np.pi * rows.numbers * waveform.n_symbols / rows.period * longest / waveform.frame_len
    middle, half = (radians[-1] + radians[0]) / 2, (radians[-1] - radians[0]) / 2
    orders = np.arange(int(half + 4.5 * half ** (1 / 3) + 5))
    norms, offsets = np.sqrt(2 * orders + 1), (radians - middle)[:, None]
    coefficients = norms * special.spherical_jn(orders, abs(offsets)) * np.where(offsets < 0, -1j, 1j) ** orders
    terms = np.polynomial.legendre.legvander(times / longest, orders[-1]) * norms
    return coefficients, (np.moveaxis(terms, -1, 0) * np.exp(1j * middle * times / longest)).astype(np.complex64, "C")


def cross_ambiguity(
    blocks: _native.Reference,
    samples: Complex,
    rows: Rows,
    delays: Real,
    late: Real,
    n_taps: int,
    taper: Real | None,
    gains: Complex,
    transformed: bool = False,
) -> Complex:
    """[channel, row, tap]. The first tap has `delays`, and the symbols are `late`. Each row has one of the `gains`.

    If the blocks are no longer than the windows, the samples may come `transformed`: as their spectra.
    """
    weights = _matched_weights(rows, samples.shape[-1]) * gains[:, None].astype(np.complex64)
    first_cfo = integer_cfo_shares(rows)[0][0]
    if taper is not None and len(taper) < blocks.fft_len:
        taper = np.repeat(taper, blocks.fft_len // len(taper))
    return _native.cross_ambiguity(
        blocks, taper, delays, late, samples, rows.first, rows.period, first_cfo, weights, n_taps, transformed
    )


class Grid:
    """The cells of a map: Dopplers from `slowest` to `fastest`, and delays up to the reach, with a margin."""

    def __init__(self, sent: Illumination, slowest: float, fastest: float, rows_per_cell: int, margin: int) -> None:
        self.sent, self.rows_per_cell = sent, rows_per_cell
        self.rows = Rows.spanning(sent, slowest, fastest, rows_per_cell * sent.waveform.n_symbols)
        self.dopplers = self.rows.numbers / rows_per_cell
        self.first_tap, self.n_taps = -margin, min(sent.reach + 1 + 2 * margin, sent.block_len)
        first_time = sent.slow_time[0] - 2 * np.pi * lateness(sent.waveform)[0] / sent.waveform.frame_len
        self._row_gains = np.exp(1j * self.dopplers * first_time)

    def analyse(self, samples: Complex, scale: float, taper: Real | None, transformed: bool = False) -> Complex:
        """The matched filter of each cell, [stream and antenna, row, tap]. An echo of gain `scale` gives 1."""
        maps = [
            self.match(stream, samples, scale * level, taper, 0, transformed)
            for stream, level in zip(self.sent.streams, self.sent.levels, strict=True)
        ]
        return maps[0] if len(maps) == 1 else np.concatenate(maps)

    def match(
        self,
        stream: Stream,
        samples: Complex,
        scale: float,
        taper: Real | None,
        walk_doppler: float = 0,
        transformed: bool = False,
    ) -> Complex:
        """[channel, row, tap] for one stream at unit power, and for the range walk of one Doppler.

        A few empty taps follow the last.
        """
        sent, blocks = self.sent, self.sent.blocks_of(stream)
        delays = self.first_tap - sent.stretch(walk_doppler) * sent.window_times
        gains = self._row_gains.conj() * (blocks.tx_rms / stream.reference.tx_rms / (scale * sent.n_samples))
        return cross_ambiguity(
            blocks, samples, self.rows, delays, lateness(sent.waveform), self.n_taps, taper, gains, transformed
        )

    def subtract(self, samples: Complex, scale: float, rows: Indices, taps: Indices, gains: Complex) -> Complex:
        """Less the echoes of these cells, in rising order of taps, with gains [cell, channel] times `scale`."""
        sent, (coefficients, terms) = self.sent, _tone_series(self.rows, self.sent.waveform)
        # A few mixtures of the terms make the tones of all rows that are in use.
        powers = np.bincount(rows, (abs(gains) ** 2).mean(axis=1), self.rows.size)
        strengths, mixtures = np.linalg.eigh(coefficients.T * powers @ coefficients.conj())
        mixtures = mixtures[:, strengths >= min(NEGLIGIBLE, strengths[-1])]
        shapes = _native.mix(mixtures.T, terms)
        weights = coefficients @ mixtures.conj() * (scale / sent.tx_rms * self._row_gains[:, None])
        layout = self.rows.first, self.first_tap, self.rows.period
        for stream, own in zip(sent.streams, np.split(gains, len(sent.streams), axis=1), strict=True):
            blocks = sent.blocks_of(stream)
            samples = _native.subtract_cells(blocks, rows, taps, *layout, weights * blocks.tx_rms, shapes, own, samples)
        return samples

    def nearest(self, delays: Real, dopplers: Real) -> tuple[Indices, Indices]:
        """Rows and taps, which may lie outside the map."""
        rows = np.rint(dopplers * self.rows_per_cell).astype(int) - self.rows.first
        return rows, np.rint(delays).astype(int) - self.first_tap
