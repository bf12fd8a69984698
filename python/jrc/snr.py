# SPDX-License-Identifier: GPL-3.0-or-later
"""From the input SNR that a simulated target is given to the integrated SNR that the radar reports for it."""

import math

from . import _native
from .model import Array, Waveform, direction_of


def integration_gain_db(
    waveform: Waveform, array: Array, angle: float = 0.0, elevation: float = 0.0, *, n_cells: int | None = None
) -> float:
    """A detection's `snr_db` less its target's `snr_db`, for a target in this direction and an ideal radio.

    It is the gain of the transmit beam, and that of adding all antennas and all cells of a frame in phase.
    A cell is one subcarrier of one symbol of one TX stream. `n_cells` counts those that are sent and
    known to the radar, which by default is all of them.
    """
    if n_cells is None:
        n_cells = array.n_streams * waveform.n_symbols * waveform.fft_len
    beam_gain = 1.0
    if array.tx_positions is None:
        sent, aimed = _native.steering(array.tx_elements, direction_of([angle, array.tx_angle], [elevation, 0]))
        beam_gain = abs(sent @ aimed.conj()) ** 2
    gain = beam_gain * array.n_rx * n_cells
    return 10 * math.log10(gain) if gain else -math.inf
