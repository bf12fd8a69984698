# SPDX-License-Identifier: GPL-3.0-or-later
"""A frame as the source of probes: which of its symbols were sent, and which of them tell the TX streams apart."""

from functools import cached_property, lru_cache

import numpy as np

from .. import _native
from .._arrays import Complex, Indices
from ..model import Waveform
from ..timing import windows_of
from .probe import Path, Probe, Sighting, Window

FEW_ROUNDS = 6
EARLY = 10  # samples by which windows open early, so that what a filter spreads ahead of a path stays in the prefix
FAINT = 0.1  # of a stream's energy in its strongest symbol, or of its mean in a round


class Capture:
    """One frame, to take probes from: either its streams, or the FFT windows that the radar is given."""

    def __init__(self, waveform: Waveform, tx: Complex, rx: Complex | Window, held: range | None = None) -> None:
        """Streams are `tx` [stream, sample] and a window on RX, which has the samples `held`, or all.

        FFT windows are [stream or channel, symbol, sample]. One stream needs no axis of its own.
        """
        self.waveform, self._rx, self._held = waveform, rx, held
        self.early = min(EARLY, waveform.shortest_prefix // 2) * callable(rx)
        self.starts = waveform.window_starts - self.early
        self._tx = np.atleast_2d(tx) if callable(rx) else tx.reshape(-1, *rx.shape[1:])

    @cached_property
    def rounds(self) -> Indices:
        """[round, symbol]. TDD and pilots leave symbols empty, and those are in none."""
        windows = windows_of(self._tx, self.waveform) if callable(self._rx) else self._tx
        energies = _native.energy(windows.reshape(-1, 1, self.waveform.fft_len)).reshape(len(windows), -1)
        if not 0 < energies.max() < np.inf:
            return np.arange(self.waveform.n_symbols)[:, None]
        active = np.flatnonzero((energies > FAINT * energies.max(axis=1, keepdims=True)).any(axis=0))
        if len(windows) == 1:
            return active[:, None]
        scales = np.maximum(energies[:, active].mean(axis=1), 1e-60) ** -0.5
        streams = windows.swapaxes(0, 1)[active] * scales[:, None].astype(np.float32)
        return _whole_rounds(active, _round_length(streams @ streams.conj().swapaxes(1, 2)))

    def rounds_within(self, n_samples: int) -> int:
        """How many rounds have so many samples."""
        return n_samples // (self.waveform.symbol_len * self.rounds.shape[1])

    def rounds_of(self, path: Path) -> Indices:
        """Those whose echo on this path is held."""
        if self._held is None:
            return self.rounds
        first = self.starts[self.rounds] * (1 + path.rate) + path.delay
        return self.rounds[
            (first[:, 0] >= self._held.start) & (first[:, -1] + self.waveform.fft_len <= self._held.stop)
        ]

    def probe(self, path: Path, count: int = FEW_ROUNDS, among: Indices | None = None) -> Probe:
        """The first and the last round, and others at uneven steps, so that one frequency alone fits them."""
        rounds = self.rounds_of(path) if among is None else among
        rounds = rounds[_uneven(len(rounds), count)] if len(rounds) else self.rounds[:1]
        return Probe(*self.windows(path, rounds), self.waveform.frame_len / self.waveform.n_symbols)

    def windows(self, path: Path, rounds: Indices) -> tuple[Complex, Complex, Indices, Indices]:
        """Copies of TX's and RX's FFT windows, the times of TX's, and by how much RX's were cut later."""
        starts, length = self.starts[rounds], self.waveform.fft_len
        if callable(self._rx):
            lags = np.rint(path.delay + path.rate * (starts + length / 2)).astype(int)
            rx = np.stack([self._rx(int(first), length) for first in (starts + lags).flat], axis=1)
        else:
            lags, rx = 0 * starts, self._rx.take(rounds.ravel(), axis=1)
        return self._sent(rounds.ravel()), rx, starts, lags

    def settle(self, seen: Sighting, count: int = FEW_ROUNDS, among: Indices | None = None) -> Sighting:
        """Look again where a sighting points, until that no longer moves."""
        for _ in range(3):
            if seen.better == seen.path or not seen.heard:
                break
            seen = self.probe(seen.better, count, among).sight(seen.better)
        return seen

    def _sent(self, symbols: Indices) -> Complex:
        """A copy of their FFT windows, [stream, symbol, sample]."""
        if not callable(self._rx):
            return self._tx.take(symbols, axis=1)
        return np.stack([self._tx[:, first : first + self.waveform.fft_len] for first in self.starts[symbols]], axis=1)


def _round_length(grams: Complex) -> int:
    """The fewest symbols that always tell as many streams apart as the frame does, from [symbol, stream, stream]."""

    def rank(length: int) -> int:
        return int((np.linalg.eigvalsh(_whole_rounds(grams, length).mean(axis=1)) > FAINT).sum(axis=1).min())

    wanted, longest = rank(len(grams)), min(len(grams), 4 * grams.shape[1])
    return next((length for length in range(1, longest + 1) if rank(length) >= wanted), len(grams))


def _whole_rounds(symbols: Indices | Complex, length: int) -> Indices | Complex:
    return symbols[: len(symbols) // length * length].reshape(-1, length, *symbols.shape[1:])


@lru_cache(maxsize=64)
def _uneven(length: int, count: int) -> Indices:
    if count >= length:
        return np.arange(length)
    return np.arange(count) + np.rint((length - count) * np.linspace(0, 1, count) ** 2.3).astype(int)
