# SPDX-License-Identifier: GPL-3.0-or-later
"""What is wrong with a radio's samples."""

import numpy as np

from .._arrays import Complex

CLIPPED_SHARE = 1e-3
SILENT_BELOW = 10 ** (-25 / 10)  # of the strongest channel's power


def find_problems(rx: Complex, full_scale: float | None) -> list[str]:
    """One line for each channel of [channel, sample] that clips or is silent."""
    problems = []
    powers = np.mean(abs(rx.astype(complex)) ** 2, axis=1)
    for channel, (samples, power) in enumerate(zip(rx, powers, strict=True)):
        if full_scale and np.mean(np.maximum(abs(samples.real), abs(samples.imag)) > 0.99 * full_scale) > CLIPPED_SHARE:
            problems.append(f"RX channel {channel} is clipping; lower rx_gain or tx_gain")
        if power <= SILENT_BELOW * powers.max():
            problems.append(f"RX channel {channel} is silent; check its cable and rx_antenna")
    return problems
