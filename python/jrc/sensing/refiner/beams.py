# SPDX-License-Identifier: GPL-3.0-or-later
"""The beams in which the residue is searched."""

from typing import NamedTuple

import numpy as np

from ..._arrays import Complex
from ...detector import Detector
from ..field import field_of_view
from ..waves import powers_of
from .residue import Residue

LOUD_ABOVE = 3  # times the quietest direction's power


class Beam(NamedTuple):
    """RX `weights` that give the residue's samples unit power, and the `norm` that they have on the gains' scale.

    They are matched to the TX streams times `mixture`, or without one to the strongest stream.
    """

    weights: Complex
    norm: float
    mixture: Complex | None


def loud_beams(residue: Residue) -> list[Beam]:
    """Along the directions that stand above the noise.

    Strong echoes need neither many beams nor a calibrated array, and may come from anywhere.
    """
    powers, directions = np.linalg.eigh(residue.antenna_noise)
    loud = powers > LOUD_ABOVE * powers[0]
    if not loud.any():
        return []
    if len(powers) == 2:  # the one other direction holds all that the loud one misses
        return _beams(residue, (directions / np.sqrt(powers)).conj().T, [None] * 2)
    weights = (directions[:, loud] / np.sqrt(powers[loud])).conj().T
    # They are strong enough to share a beam in twos. One that fades in the sum is found in the next pass.
    pairs = len(weights) // 2
    weights = np.concatenate([(weights[:pairs] + 1j * weights[pairs : 2 * pairs]) / 2**0.5, weights[2 * pairs :]])
    return _beams(residue, weights, [None] * len(weights))


def field_beams(residue: Residue, detector: Detector) -> list[Beam]:
    """Across the field of view, and turned away from what is still loud."""
    array = residue.sent.frame.array
    steering = residue.sent.geometry.steering(field_of_view(array, detector).directions)
    received, sent = steering[:, : array.n_rx], steering[:, :: array.n_rx]
    weights = received.conj() @ residue.antenna_precision
    weights /= np.sqrt((weights * received).sum(axis=1).real)[:, None]
    return _beams(residue, weights, list(sent) if array.n_streams > 1 else [None] * len(weights))


def _beams(residue: Residue, weights: Complex, mixtures: list[Complex | None]) -> list[Beam]:
    return list(map(Beam, weights / residue.scale, np.sqrt(powers_of(weights)).tolist(), mixtures))
