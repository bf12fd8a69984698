# SPDX-License-Identifier: GPL-3.0-or-later
"""From the gains of TX and RX pairs to those of the channels: a pair's is the product of its two channels'."""

import numpy as np

from .._arrays import Complex, Mask, Real

FAINT = 0.03  # of the strongest gain: 30 dB below it


def separate(now: Complex, before: Complex) -> tuple[Complex, Complex]:
    """The factors of each TX and each RX channel that best turn `before` into `now`, both [stream, channel].

    That of the strongest stream is 1.
    """
    if len(now) == 1:
        return np.ones(1, complex), np.divide(
            now[0], before[0], out=np.ones(now.shape[1], complex), where=before[0] != 0
        )
    sizes = [np.maximum(abs(gains), 1e-6 * abs(gains).max() + 1e-300) for gains in (now, before)]
    weights = np.sqrt(sizes[0] / sizes[0].max() * sizes[1] / sizes[1].max())
    # The singular vectors of a positive matrix have one phase, so those of this one have the channels' phases.
    left, _, right = np.linalg.svd(weights * np.exp(1j * (np.angle(now) - np.angle(before))))
    n_streams, n_channels = now.shape
    members = np.hstack([np.eye(n_streams).repeat(n_channels, axis=0), np.tile(np.eye(n_channels), (n_streams, 1))])
    levels = np.linalg.lstsq(
        members * weights.reshape(-1, 1), (weights * np.log(sizes[0] / sizes[1])).ravel(), rcond=None
    )[0]
    tx, rx = np.split(np.exp(levels + 1j * np.angle(np.append(left[:, 0], right[0]))), [n_streams])
    unit = tx[weights.sum(axis=1).argmax()]
    return tx / unit, rx * unit


def sizes_of(gains: Complex) -> tuple[Real, Real]:
    """How strong [stream, channel] is on each TX and on each RX channel."""
    return np.linalg.norm(gains, axis=1), np.linalg.norm(gains, axis=0)


def audible(sizes: Real) -> Mask:
    return sizes > FAINT * sizes.max()
