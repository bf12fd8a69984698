# SPDX-License-Identifier: GPL-3.0-or-later
"""Echoes that the radio itself makes: its leakage, and weak copies of real echoes."""

import numpy as np

from ..._arrays import Mask, Real
from ..bearing import is_plane_wave
from .illumination import Illumination
from .image import Image
from .peaks import SLOWEST
from .points import Echoes

LEAKAGE_WITHIN = 1.0  # resolution cells of zero range
# What a radio may add around an echo: so far away, and so much weaker in amplitude.
RIPPLE_SAMPLES, RIPPLE_CELLS, RIPPLE_BELOW = 8.6, 3.0, 10 ** (-22 / 20)
SWAY_CELLS, SWAY_BELOW = 4.0, 10 ** (-25 / 20)
SPUR_BELOW, SPURS_ONLY_BELOW = 10 ** (-53 / 20), 10 ** (-70 / 20)
SPUR_MARGIN = 6  # times the threshold
UNSTEADY_ABOVE = 0.3  # times one antenna's noise
MIRROR_BELOW = 10 ** (-14 / 20)
SAME_DOPPLER, SAME_DELAY = 0.5, 0.5  # resolution cells
# One point can match a filter's error to about 25 dB. If it clears more than that, it is no such error.
PROVEN_ABOVE = 500  # times the threshold
MOST_WITNESSES = 16


def is_leakage(sent: Illumination, echoes: Echoes) -> Mask:
    """Also at its velocity aliases: a radio's filters spread leakage ahead of zero delay, where no prefix covers it."""
    return (echoes.delay * sent.bandwidth < LEAKAGE_WITHIN) & (abs(sent.folded(echoes.doppler)) * sent.duration < 0.5)


def are_artefacts(sent: Illumination, echoes: Echoes, margins: Real, n_points: int, image: Image | None) -> Mask:
    """`margins` are the SNRs over the threshold. The first `n_points` echoes are points, and the rest peaks."""
    along_delay, along_doppler = sent.cells_apart(echoes, echoes)
    reach = max(RIPPLE_CELLS, RIPPLE_SAMPLES * sent.bandwidth)
    ratios = echoes.amplitude[:, None] / echoes.amplitude  # [copy, original], as are the masks
    if not ((along_delay < reach) & (ratios < 1)).any():
        return np.zeros(len(ratios), bool)

    # A filter's ripple copies an echo to nearby delays, and acceleration spreads it to nearby Dopplers.
    same_doppler = along_doppler < np.minimum(SAME_DOPPLER, 0.05 + 0.4 / np.sqrt(margins))[:, None]
    copies = (along_delay < reach) & same_doppler & (ratios < RIPPLE_BELOW)
    copies[copies] = ~_is_refuted(sent, echoes, margins, n_points, image, copies)
    moving = abs(echoes.doppler) * sent.duration > SLOWEST
    copies |= (along_delay < SAME_DELAY) & (along_doppler < SWAY_CELLS) & (ratios < SWAY_BELOW) & moving

    # A copy has its original's direction, or none if each antenna has a filter of its own.
    suspects, directions = np.flatnonzero(copies.any(axis=1)), echoes.directions
    elsewhere = abs(directions[suspects] @ directions.conj().T) ** 2 < 0.9 - 0.5 / margins[suspects, None]
    gains = echoes.gains[suspects]
    if image is not None:  # a peak of one beam has been given that beam's gains
        mapped = suspects[suspects >= n_points]
        gains[suspects >= n_points] = image.values_at(echoes.delay[mapped], echoes.doppler[mapped])
    copies[suspects] &= ~(elsewhere & is_plane_wave(gains, sent.geometry)[:, None])
    proven = (np.arange(len(margins)) < n_points) & (margins > PROVEN_ABOVE)
    copies &= ~(proven[:, None] & (copies.sum(axis=0) == 1))

    # An echo that is no exact point has spurs at its own range, where the radio adds noise or symbols are empty.
    spurs = (np.arange(len(margins)) >= n_points) & (along_delay < 3 * SAME_DELAY)
    gap_lobes = np.sqrt(1 / sent.is_sent.sum() - 1 / len(sent.is_sent))
    unsteady = image.excess_noise_at(echoes.delay) > UNSTEADY_ABOVE if image else False
    faint = (margins[:, None] < SPUR_MARGIN) & (ratios < np.maximum(SPUR_BELOW * unsteady, gap_lobes / 2))
    copies |= spurs & (faint | (ratios < SPURS_ONLY_BELOW))

    # IQ imbalance mirrors an echo in Doppler, as far as the signal resembles its own conjugate.
    mirrored = (along_delay < SAME_DELAY) & (abs(echoes.doppler[:, None] + echoes.doppler) < 0.5)
    return (copies | (mirrored & (ratios < MIRROR_BELOW * abs(sent.streams[0].reference.impropriety)))).any(axis=1)


def _is_refuted(
    sent: Illumination, echoes: Echoes, margins: Real, n_points: int, image: Image | None, pairs: Mask
) -> Mask:
    """For each pair. A filter copies every echo alike, so strong echoes without such a copy show that it is none."""
    copy, original = (index[:, None] for index in pairs.nonzero())
    witnesses = echoes.take(strongest := np.argsort(-margins)[:MOST_WITNESSES])
    points = echoes.take(np.arange(n_points))
    ratios = echoes.amplitude[copy] / echoes.amplitude[original]
    delays = witnesses.delay + echoes.delay[copy] - echoes.delay[original]
    dopplers = np.broadcast_to(witnesses.doppler, delays.shape)
    seen = image.amplitude_at(delays, dopplers) if image else np.zeros(delays.shape)
    # The exact points are not on the map.
    there = abs(delays[..., None] - points.delay) * sent.bandwidth < 1
    there &= abs(dopplers[..., None] - points.doppler) * sent.duration < 1
    seen = np.maximum(seen, (there * points.amplitude).max(axis=2, initial=0))
    lacking = (seen < ratios * witnesses.amplitude / 5) & (ratios**2 * margins[strongest] > 10)
    # Beside an extended echo, a neighbour may happen to cancel the copy.
    return lacking @ np.where(strongest < n_points, 2, 1) >= 2
