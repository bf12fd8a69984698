# SPDX-License-Identifier: GPL-3.0-or-later
"""Finding TX in RX when nothing says where it is."""

import numpy as np
from scipy import fft

from .._arrays import Complex, Real
from .probe import Window

MAX_SEARCH = 1 << 26
MIN_SCORE = 60  # unrelated signals score 1 on average


def find_offset(tx: Window, rx: Window, frame_len: int, reach: tuple[int, int]) -> int:
    """By how many samples the strongest echo follows TX's start; negative if RX began later.

    TX's first frame is sought in the first `reach[1]` samples of RX, and RX's first in `reach[0]` of TX.
    """
    searches = [(1, tx(0, frame_len), rx, reach[1]), (-1, rx(0, frame_len), tx, reach[0])]
    for start in range(0, min(max(reach), MAX_SEARCH), frame_len):
        found = []
        for sign, template, window, length in searches:
            if start >= length:
                continue
            scores = _either_score(template, window(start, 2 * frame_len - 1))
            if scores.max() > MIN_SCORE:
                # Prefixes and pilots match in part, up to a frame before the whole does.
                first = start + int((scores > MIN_SCORE).argmax())
                scores = _either_score(template, window(first, 2 * frame_len - 1))
                # Where every frame is the same both searches succeed, and the first one counts.
                found.append((scores.max() * (2 if sign > 0 else 1), sign * (first + int(scores.argmax()))))
        if found:
            return max(found)[1]
    raise ValueError(
        f"no static echo of TX within {min(max(reach), MAX_SEARCH)} samples; "
        "check the cable or the reflector, and the gains, or give the offset"
    )


def _either_score(template: Complex, signal: Complex) -> Real:
    return np.maximum(static_scores(template, signal), envelope_scores(template, signal))


def envelope_scores(template: Complex, signal: Complex) -> Real:
    """Like `static_scores`, for whether the power rises or falls. That ignores frequency, inversion and pauses."""
    template, signal = (np.sign(np.diff((abs(_scaled(each)) ** 2).sum(axis=0))) for each in (template, signal))
    size = fft.next_fast_len(len(signal), real=True)
    correlation = fft.irfft(fft.rfft(signal, size) * fft.rfft(template, size).conj(), size)
    scores = correlation[: len(signal) - len(template) + 1].clip(0) ** 2 / (2 * np.count_nonzero(template) + 1)
    # In a narrow band, neighbouring samples are alike, and chance gives more.
    return scores / max(1, 4 * np.mean(np.minimum(scores, 10)))


def static_scores(template: Complex, signal: Complex) -> Real:
    """At each lag, the power of the correlations of all rows of one with all of the other, over what chance gives."""
    template, signal = (_scaled(samples) for samples in (template, signal))
    length = template.shape[1]
    sums = np.concatenate([[0], np.cumsum((abs(signal) ** 2).sum(axis=0), dtype=float)])
    chance = np.maximum(sums[length:] - sums[:-length], 1e-6 * sums[-1]) * np.sum(abs(template) ** 2) / length
    return correlation_power(template, signal) / (chance + 1e-30)


def correlation_power(template: Complex, signal: Complex) -> Real:
    """At each lag at which the template lies within the signal, summed over the rows of both."""
    size, n_lags = fft.next_fast_len(signal.shape[1]), signal.shape[1] - template.shape[1] + 1
    spectra = fft.fft(signal, size)
    rows = [(abs(fft.ifft(spectra * row.conj())[:, :n_lags]) ** 2).sum(axis=0) for row in fft.fft(template, size)]
    return np.sum(rows, axis=0)


def _scaled(samples: Complex) -> Complex:
    """Finite, without DC, and of a size that single precision can square."""
    finite = np.where(np.isfinite(samples), samples, 0)
    scaled = finite / np.float32(max(abs(finite).max(), 1e-36))
    return scaled - scaled.mean(axis=-1, keepdims=True)


def echoes_fade(tx: Complex, first: Complex, second: Complex) -> bool:
    """Whether one stretch of RX plainly has echoes of TX, and another has none. Doppler leaves an envelope alone."""
    before, after = (static_scores(abs(tx), abs(rx)).max() for rx in (first, second))
    return bool(before > MIN_SCORE and after < max(MIN_SCORE / 2, before / 20))
