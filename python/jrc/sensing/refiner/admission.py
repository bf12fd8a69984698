# SPDX-License-Identifier: GPL-3.0-or-later
"""Which peaks of the search are fitted as points. The cells cancel what is not.

A peak is admitted if it is new, if it does not have to wait for a stronger one, if it looks like one point, and if
there is room. While a scene has few peaks that do not look like one point, those may be fitted as two.
"""

import numpy as np

from ..._arrays import Mask
from .cells import Cells
from .illumination import Illumination
from .point_fit import CLOSEST
from .points import MOST_POINTS, Echoes
from .search import Peaks
from .thresholds import LOUD_ABOVE, STRONG_ABOVE

NEIGHBOURS_WITHIN = 2.0  # resolution cells
MOST_COMPOUND = 4  # peaks in a frame that are not one point; a pair makes two or three
MOST_POINTS_AMONG_CELLS = 16  # strong ones, which are fitted again after every pass of the cells


class Admission:
    """It remembers the peaks that it has admitted, so that none is tried for ever."""

    def __init__(self, sent: Illumination, threshold: float) -> None:
        self._sent, self._threshold, self._n_compound = sent, threshold, 0.0
        self.tried = Echoes.at(np.zeros(0), np.zeros(0), sent.n_gains)

    def choose(self, peaks: Peaks, points: Echoes, cells: Cells) -> Mask:
        sent, strong = self._sent, peaks.snr > STRONG_ABOVE * self._threshold
        distances = np.hypot(*sent.cells_apart(peaks, self.tried.joined(points)))
        neighbours = (distances[:, : len(self.tried.delay)] < NEIGHBOURS_WITHIN).sum(axis=1)
        admitted = peaks.isolated & (neighbours < 2) & ~(distances < CLOSEST).any(axis=1)
        admitted &= ~cells.share_rows(peaks.doppler)

        # Beside loud echoes the noise is their ICI, which is uneven, so weak peaks wait until those are gone.
        admitted &= strong | (peaks.snr.max(initial=0) < LOUD_ABOVE * self._threshold)

        single = peaks.is_point & (neighbours == 0)
        self._n_compound += (strong & ~single).sum() - (strong & single).sum() / 2
        if cells.in_use or self._n_compound > MOST_COMPOUND:
            admitted &= single

        room = MOST_POINTS - len(points.delay)
        if cells.in_use or (strong & admitted).sum() > room:
            admitted &= ~strong | (admitted.cumsum() <= MOST_POINTS_AMONG_CELLS - len(points.delay))
        admitted &= ~_may_be_images(sent, peaks, admitted)
        return admitted & (admitted.cumsum() <= room)


def _may_be_images(sent: Illumination, peaks: Peaks, admitted: Mask) -> Mask:
    """Of a stronger peak. They wait until that is cancelled, which takes its images with it."""
    along_delay, along_doppler = sent.cells_apart(peaks, peaks)
    fold, ambiguity = sent.waveform.n_symbols * sent.duration, sent.ambiguity
    folds_apart = (abs((along_doppler + fold / 2) % fold - fold / 2) < 1) & (along_doppler > fold / 2)
    images = (along_delay < 1) & folds_apart & ~admitted
    if len(ambiguity.doppler_lobes.delay) or ambiguity.cell_powers is not None:
        delays = np.unique(np.append(0, abs(ambiguity.range_lobes.delay))) * sent.bandwidth
        images |= (abs(along_delay[..., None] - delays) < 1).any(axis=2) & admitted
    return np.tril(images, -1).any(axis=1)
