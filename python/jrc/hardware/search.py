# SPDX-License-Identifier: GPL-3.0-or-later
"""Finding the reference path, usually the leakage, when neither its delay nor its frequency is known."""

from collections.abc import Iterator

import numpy as np

from .._arrays import Complex
from ..model import Waveform
from .capture import Capture
from .correlation import MIN_SCORE, envelope_scores, static_scores
from .probe import Path, Sighting, Window

MAX_RATE = 1e-4  # between two sample clocks
SHORT = 1 << 13  # samples, over which that moves a delay by less than one
MAX_CHANNELS, MAX_ROUNDS = 4, 64  # that a search looks at
STILL = Path(0)


def find_reference(
    waveform: Waveform, tx: Complex, rx: Window, lags: range, held: range | None = None, known: Path = STILL
) -> Sighting | None:
    """The strongest static path with a delay among `lags`. Static means: with the frequency of `known`.

    If the oscillators differ, nothing is static, or an echo is so by chance. The leakage is then known by coming first.
    """
    tx = np.atleast_2d(tx)
    capture = Capture(waveform, tx, rx, held)
    found = [seen for path in _guesses(waveform, tx, rx, lags, known) if (seen := lock_on(capture, path)).heard]
    if not found:
        return None
    strongest = max(found, key=lambda seen: seen.power)
    # Through the prefixes, each path also shows weakly an FFT length away, at another frequency.
    found = [seen for seen in found if abs(abs(seen.path.delay - strongest.path.delay) - waveform.fft_len) > 2]
    if not is_static(strongest.path, waveform, known):
        found += _first_before(capture, strongest.path, lags)
    static = [seen for seen in found if is_static(seen.path, waveform, known)]
    if not static:
        near = [seen for seen in found if seen.path.delay >= strongest.path.delay - waveform.shortest_prefix - 1]
        return min(near, key=lambda seen: seen.path.delay)
    best = max(static, key=lambda seen: seen.power)
    # What is static by chance is rarely so exactly.
    margin = 10 if abs(best.path.frequency - known.frequency) * waveform.frame_len < 0.02 else 1
    return strongest if strongest.path.delay < best.path.delay and strongest.power > margin * best.power else best


def is_static(path: Path, waveform: Waveform, known: Path = STILL) -> bool:
    """To half a velocity cell."""
    return abs(path.frequency - known.frequency) * waveform.frame_len < 0.5


def lock_on(capture: Capture, guess: Path, n_rounds: int = MAX_ROUNDS) -> Sighting:
    """From a delay that is right to a few samples: first on the earliest symbols, then on ever more of the frame."""
    rounds, count = capture.rounds_of(guess), max(2, capture.rounds_within(SHORT))
    reach = 1 + np.ceil(abs(guess.rate) * capture.waveform.frame_len)
    nearby = [guess._replace(delay=guess.delay + step) for step in np.arange(-reach, reach + 1)]
    path = capture.probe(guess, among=rounds[:count]).tune(nearby) or guess
    while True:
        among = rounds[:count]
        seen = capture.settle(capture.probe(path, n_rounds, among).sight(path), n_rounds, among)
        if count >= len(rounds):
            return seen
        path, count = seen.path, 4 * count


def shifted(tx: Complex, frequency: float) -> Complex:
    """[stream, sample], at a frequency in cycles a sample."""
    return tx * np.exp(2j * np.pi * frequency * np.arange(tx.shape[1])).astype(np.complex64) if frequency else tx


def _guesses(waveform: Waveform, tx: Complex, rx: Window, lags: range, known: Path) -> Iterator[Path]:
    """Where TX correlates best with RX, and where their envelopes do, which no frequency offset changes."""
    signal = rx(lags.start, tx.shape[1] + len(lags) - 1)
    signal = signal[:: -(-len(signal) // MAX_CHANNELS)]
    scores = static_scores(shifted(tx, known.frequency), signal)
    static = int(scores.argmax()) if scores.max() > MIN_SCORE else None
    if static is not None:
        yield known._replace(delay=lags[static])
    first = int(np.argmax(tx.any(axis=0)))
    short = tx[:, first : first + max(2 * SHORT, 2 * waveform.symbol_len)]
    scores = envelope_scores(short, signal[:, first : first + short.shape[1] + len(lags) - 1])
    if scores.max() > MIN_SCORE and scores.argmax() != static:
        yield known._replace(delay=lags[int(scores.argmax())])


def _first_before(capture: Capture, path: Path, lags: range) -> list[Sighting]:
    """The first echo within a prefix before this one, if there is any."""
    probe = capture.probe(path, 16)
    if probe.period < capture.waveform.fft_len:
        return []  # with a comb, a later echo also comes earlier
    reach = min(capture.waveform.shortest_prefix, path.delay - lags.start + 1)
    early = [delay for delay in probe.peaks(probe.profiles(path)) if -reach <= delay < -1]
    seen = [lock_on(capture, path._replace(delay=path.delay + min(early)))] if early else []
    return [each for each in seen if each.heard]
