# SPDX-License-Identifier: GPL-3.0-or-later
"""Which one of the places that TX's empty cells make alike stands for them all."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from ..._arrays import Mask, Real
from ...detector import Detector
from ..ambiguity import is_searched
from .illumination import Illumination
from .maps import Grid
from .points import Echoes
from .thresholds import LOUD_ABOVE

PREFERRED_BY = 1.15  # power; more than a peak's height varies with its place between the cells


def preference(delays: Real, dopplers: Real, sent: Illumination, detector: Detector) -> Real:
    """A factor on the power, for a place that is searched and for each grating lobe that it is nearer."""
    spacing = abs(sent.ambiguity.range_lobes.delay).min(initial=np.inf)
    leakage = (abs(delays) < 1) & (abs(dopplers) < 1)
    nearness = -np.where((delays < 0) & ~leakage, sent.reach - delays, delays) / spacing
    return PREFERRED_BY ** (nearness + (is_searched(delays, dopplers, detector, sent.waveform) | leakage))


def are_first_among_lobes(echoes: Echoes, sent: Illumination, detector: Detector) -> Mask:
    """Which echoes have no preferred one at any of their grating lobes."""
    first = np.ones(len(echoes.delay), bool)
    if not len(sent.ambiguity.range_lobes.delay):
        return first
    score = echoes.amplitude**2 * preference(echoes.delay, echoes.doppler, sent, detector)
    for delay, doppler, _ in zip(*sent.ambiguity.range_lobes, strict=True):
        moved = echoes._replace(delay=echoes.delay + delay, doppler=echoes.doppler + doppler)
        first &= ~((np.hypot(*sent.cells_apart(moved, echoes)) < 1.5) & (score[:, None] < score)).any(axis=1)
    return first


def top_mixed_tails(echoes: Echoes, snrs: Real, sent: Illumination, threshold: float) -> Mask:
    """For streams that take turns: which echoes are loud, or top the untapered side lobes of stronger ones.

    The faint tails of extended echoes stray among the grating lobes, and then no taper removes them.
    """
    order = np.argsort(-echoes.amplitude)
    ranked, kept = echoes.take(order), snrs > LOUD_ABOVE * threshold
    noise = ranked.amplitude / np.sqrt(snrs[order])
    kept[order] |= sent.lobes.are_topped(ranked.delay, ranked.doppler, ranked.amplitude, noise, threshold)
    return kept


def top_their_lobes(grid: Grid, power: Real, detector: Detector) -> Mask:
    """Which cells of a map are preferred to those at all of their grating lobes."""
    sent, (n_rows, n_taps) = grid.sent, power.shape
    lobes = sent.ambiguity.range_lobes.take(abs(sent.ambiguity.range_lobes.delay) < n_taps - 1)
    if not len(lobes.delay):
        return np.ones((1, 1), bool)
    delays = np.arange(n_taps) + grid.first_tap
    score = uniform_filter1d(power, 3) * preference(delays, grid.dopplers[:, None], sent, detector)
    padded, first = np.pad(score, [(n_rows, n_rows), (n_taps, n_taps)]), np.ones(power.shape, bool)
    for across, down in np.rint([lobes.delay, lobes.doppler * grid.rows_per_cell]).astype(int).T:
        if abs(down) < n_rows:
            first &= score >= padded[n_rows + down :, n_taps + across :][:n_rows, :n_taps]
    return first
