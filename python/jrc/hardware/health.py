# SPDX-License-Identifier: GPL-3.0-or-later
"""What is wrong with single channels."""

from collections.abc import Sequence

import numpy as np

from .. import _native
from .._arrays import Complex, Mask, Real
from . import problems
from .pairs import FAINT, audible, separate, sizes_of
from .probe import Sighting

SAMPLES = 4096  # of each channel that are looked at
CLIPPED_SHARE = 1e-3
MIN_AT_PEAK = 12  # values; fewer may be equal by chance
PEAK_WIDTH = 2e-3  # of the peak, within which values count as equal
SILENT_BELOW = 10 ** (-25 / 10)  # of the strongest channel's power
MAX_CHANGE = 0.3  # of a channel's complex gain: 17 degrees, or 3 dB
LASTING = 3  # frames


def find_problems(tx: Complex, rx: Complex, full_scale: float | None = None) -> list[str]:
    """One line for each channel that clips or is silent. `rx` [channel, sample] must not have been filtered."""
    step = max(1, rx.shape[1] // SAMPLES) | 1
    rx = np.ascontiguousarray(rx[:, ::step])
    powers = _native.energy(rx[:, None])
    if not 0 < powers.max() < np.inf:
        return []  # the radar says what is wrong with such a frame
    clipped = flat_topped(np.atleast_2d(tx)[:, ::step], rx)
    if full_scale:
        clipped |= (abs(rx.view(np.float32)) > 0.99 * full_scale).mean(axis=1) > CLIPPED_SHARE / 2
    return [*map(problems.clipping, np.flatnonzero(clipped)), *map(problems.silent, silent_channels(powers))]


def silent_channels(powers: Real) -> list[int]:
    return np.flatnonzero(powers <= SILENT_BELOW * powers.max()).tolist()


def silent_streams(paths: Sequence[Sighting]) -> list[int]:
    """The TX streams that are missing from all these paths, as far as their noise lets that be seen."""
    powers = np.array([sizes_of(seen.gains)[0] ** 2 for seen in paths])
    noise = np.array([[10 * seen.gains.shape[1] * seen.gain_error**2] for seen in paths])
    strongest = powers.max(axis=1, keepdims=True)
    telling = (strongest > 10 * noise)[:, 0]
    missing = (powers <= np.maximum(SILENT_BELOW * strongest, noise)).all(axis=0)
    # Two targets in one cell can cancel on one pair of antennas, but hardly on several.
    return np.flatnonzero(missing).tolist() if telling.sum() * paths[0].gains.shape[1] > 1 else []


def flat_topped(tx: Complex, rx: Complex) -> Mask:
    """For each channel, whether its samples pile up at their peak and TX's do not. It needs no full scale."""
    piled = _piled(rx)
    return piled & ~_piled(np.ascontiguousarray(tx)).any() if piled.any() else piled


def _piled(samples: Complex) -> Mask:
    """A converter limits I and Q, and an amplifier the magnitude."""
    piled = np.zeros(len(samples), bool)
    for levels in (abs(samples.view(np.float32)), abs(samples[:, : SAMPLES // 4])):
        peaks = levels.max(axis=1, keepdims=True)
        at_peak = levels > peaks * np.float32(1 - PEAK_WIDTH)
        if np.count_nonzero(at_peak) < MIN_AT_PEAK + len(samples) - 1:
            continue
        for channel, row in enumerate(levels):
            # A coarse converter repeats its highest value too, but the next lower one more often.
            lower = row[~at_peak[channel]]
            next_count = np.count_nonzero(lower >= lower.max(initial=0) - PEAK_WIDTH * peaks[channel])
            piled[channel] |= len(row) - len(lower) >= max(MIN_AT_PEAK, 3 * next_count)
    return piled


class ChannelChanges:
    """Tells a lasting change between the channels from an echo that passes through the reference path's cell."""

    def __init__(self) -> None:
        self._ratios, self._count = np.zeros(1, complex), 0

    def check(self, seen: Sighting, before: Complex) -> tuple[str, bool]:
        """Names the channels that have changed against the others since `before`, and says whether that has lasted."""
        level = (seen.power / float(np.vdot(before, before).real)) ** 0.5
        sides = [
            _against_the_others(ratios, sizes, 5 * seen.gain_error / (level or 1))
            for ratios, sizes in zip(separate(seen.gains, before), sizes_of(before), strict=True)
        ]
        tx, rx = (np.flatnonzero(abs(ratios - 1) > MAX_CHANGE + noise).tolist() for ratios, noise in sides)
        if not tx and not rx:
            self._count = 0
            return "", False
        ratios, noise = np.hstack(sides)
        same = self._count > 0 and (abs(ratios - self._ratios) < MAX_CHANGE / 3 + noise.real).all()
        self._ratios, self._count = ratios, self._count + 1 if same else 1
        return problems.channels_changed(rx, tx), self._count >= LASTING


def _against_the_others(ratios: Complex, sizes: Real, error: float) -> tuple[Complex, Real]:
    """Each channel's ratio over the usual one, and its noise. A channel that hardly has the path gets 1."""
    heard = audible(sizes)
    # The measure for all is the channel that most others agree with; of two, the stronger.
    distances = abs(ratios[heard, None] - ratios[heard]).sum(axis=1)
    usual = ratios[heard][(distances - 1e-3 * sizes[heard] / sizes.max()).argmin()]
    return np.where(heard, ratios / (usual or 1), 1), error / (sizes + FAINT * sizes.max())
