# SPDX-License-Identifier: GPL-3.0-or-later
"""Whether a peak is an echo of its own: it must top the side lobes of stronger ones, and the ridges that it lies on."""

from functools import lru_cache

import numpy as np
from scipy import fft
from scipy.ndimage import maximum_filter1d

from ..._arrays import Indices, Mask, Real
from ..ambiguity import Ambiguity
from ..delay_doppler import POSITION_SLACK

STEPS = 4  # of the tables, per sample and per velocity cell
LOBE_MARGIN = 1.5  # amplitude
RIDGE_CELLS = np.array([side * cells for side in (-1, 1) for cells in range(3, 15)])
COLUMN_CELLS = 160
RIDGE_ABOVE = 7.3  # over the root of the number of cells; noise alone does that once in 3000 times


class Lobes:
    """The most that a unit echo leaves elsewhere on a map, for these weights of subcarriers and symbols."""

    def __init__(self, carriers: Real, symbols: Real, cfo_per_cell: float, ambiguity: Ambiguity) -> None:
        self._cfo_per_cell, self._lowest, self._grating = cfo_per_cell, ambiguity.side_lobes, ambiguity.range_lobes
        self._along_delay = _envelope(carriers.tobytes(), in_fft_order=True)
        self._along_doppler = _envelope(symbols.tobytes(), in_fft_order=False)

    def along_delay(self, offsets: Real) -> Real:
        return np.maximum(self._along_delay.take(np.rint(offsets * STEPS).astype(int), mode="wrap"), self._lowest)

    def along_doppler(self, offsets: Real) -> Real:
        """It repeats with every fold, weakened by the difference in CFO."""
        folded = self._along_doppler.take(np.rint(offsets * STEPS).astype(int), mode="wrap")
        return np.maximum(folded / np.maximum(np.pi * self._cfo_per_cell * abs(offsets), 1), self._lowest)

    def at(self, delays: Real, dopplers: Real) -> Real:
        levels = np.maximum(self.along_delay(delays) * self.along_doppler(dopplers), self._lowest)
        if not len(self._grating.delay):
            return levels
        near = self._grating.take(abs(self._grating.delay) < abs(delays).max(initial=0) + RIDGE_CELLS.max())
        for delay, doppler, level in zip(*near, strict=True):
            lobe = level * self.along_delay(delays - delay) * self.along_doppler(dopplers - doppler)
            levels = np.maximum(levels, lobe)
        return levels

    def are_topped(self, delays: Real, dopplers: Real, amplitudes: Real, noise: Real, threshold: float) -> Mask:
        """Which peaks would pass the threshold without the lobes of those before them. `noise` is an amplitude."""
        leaks = np.tril(self.at(delays[:, None] - delays, dopplers[:, None] - dopplers), -1) ** 2

        def topping(sources: Mask | bool) -> Mask:
            return tops(amplitudes, np.sqrt(leaks @ (amplitudes**2 * sources)), noise, threshold)

        # A side lobe has no lobes of its own, so those that top all others decide which are echoes.
        first = topping(True)
        return first if first.all() else topping(topping(first))


def tops(amplitudes: Real, leaks: Real, noise: Real | float, threshold: float) -> Mask:
    """A leak well under the noise cannot have helped, and must not raise the threshold."""
    return (leaks < noise / 2) | (amplitudes > LOBE_MARGIN * leaks + threshold**0.5 * noise)


@lru_cache(maxsize=16)
def _envelope(packed: bytes, in_fft_order: bool) -> Real:
    """Of weights in double precision. With data of constant power, every frame has the same."""
    weights = np.frombuffer(packed).astype(np.float32)
    weights = np.fft.fftshift(weights) if in_fft_order else weights
    response = abs(fft.fft(weights, STEPS * len(weights)))
    return maximum_filter1d(response / response[0], 2 * round(POSITION_SLACK * STEPS) + 1, mode="wrap")


def ridge(powers: Real) -> Real:
    """The mean power that lies on top of unit noise in the cells [..., cell]; 0 where it may be chance."""
    count = powers.shape[-1]
    excess = np.partition(powers, count // 2)[..., count // 2] / np.log(2) - 1
    return excess * (excess > RIDGE_ABOVE / count**0.5)


def column_rows(n_rows: int) -> Indices:
    """Offsets that sample a whole column of a map."""
    return np.arange(-(n_rows // 2), n_rows // 2, -(-n_rows // COLUMN_CELLS))
