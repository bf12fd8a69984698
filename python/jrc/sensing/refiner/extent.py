# SPDX-License-Identifier: GPL-3.0-or-later
"""How far the delays and Dopplers must reach. Echoes from beyond raise the noise floor, and leave images inside."""

import math
from typing import NamedTuple

import numpy as np

from ... import _native
from ..._arrays import Complex, Mask, Real
from ...detector import Detector
from ...model import Waveform
from ...timing import has_ici, lateness
from ..aliases import BEYOND_LIMIT
from .cells import Cells
from .illumination import Illumination
from .maps import Rows, cross_ambiguity
from .residue import Residue
from .thresholds import threshold_for

FALSE_REACH = 1e-3  # the chance that noise extends the reach, which only costs time
GLANCE_SAMPLES, GLANCE_SYMBOLS = 16384, 8
FAINTEST = 0.02  # of the residue's power; weaker late echoes hardly raise the noise floor
QUIET_BELOW = 1.2  # times the quietest direction's power
SPARE = 12  # samples
CLEAR_LEAD = 1.2  # of a late echo over its image
SPARE_CELLS = 4  # of Doppler


class Extent(NamedTuple):
    """Echoes are modelled up to the delay `reach`, and between two `dopplers`."""

    reach: int
    dopplers: tuple[float, float]

    @classmethod
    def asked_by(cls, detector: Detector, waveform: Waveform) -> "Extent":
        slowest, fastest = np.array(detector.velocities) / waveform.velocity_cell
        # Every echo shows in any one fold, so no less is searched.
        spare = max(SPARE_CELLS, (waveform.n_symbols - (fastest - slowest)) / 2)
        reach = detector.max_delay(waveform) if has_ici(waveform) else waveform.fft_len - 2 * SPARE_CELLS - 1
        return cls(reach, (slowest - spare, fastest + spare))

    def holds(self, delays: Real, dopplers: Real) -> Mask:
        return (delays > -1) & (delays < self.reach) & (dopplers > self.dopplers[0]) & (dopplers < self.dopplers[1])

    def grown_to(self, sent: Illumination, delays: Real, dopplers: Real, asked: "Extent") -> "Extent":
        """With room for echoes at these delays, and at those of these Dopplers that are within a few folds."""
        fold, (slowest, fastest) = sent.waveform.n_symbols, asked.dopplers
        fast = dopplers[(dopplers > slowest - BEYOND_LIMIT * fold) & (dopplers < fastest + BEYOND_LIMIT * fold)]
        limits = (fast - fold / 2).min(initial=self.dopplers[0]), (fast + fold / 2).max(initial=self.dopplers[1])
        return Extent(_extended(sent, delays.max(initial=0)), limits)


def _farthest_delay(sent: Illumination) -> int:
    """Any later echo shares no sample with the symbol that its window is matched to, so it leaves no image."""
    return min(max(sent.waveform.symbol_len - 1, sent.reach), sent.waveform.frame_len // 2)


def needed_reach(residue: Residue, dopplers: tuple[float, float], cells: Cells) -> int:
    """The delay up to which echoes must be modelled, from a quick search on a few symbols in the loudest direction."""
    sent, fft_len = residue.sent, residue.sent.waveform.fft_len
    powers, directions = np.linalg.eigh(residue.antenna_noise)
    if not sent.shows_late_echoes or (len(powers) > 1 and powers[-1] < QUIET_BELOW * powers[0]):
        return sent.reach
    glance, n_taps, doppler_of_row, n_samples = _glance(residue, directions[:, -1] / powers[-1] ** 0.5, dopplers)
    threshold = threshold_for(FALSE_REACH, glance.shape)
    peaks = _native.find_peaks(glance, n_taps, 1, threshold, 1)
    (rows, taps), power = np.rint(peaks[:, :2].T).astype(int), peaks[:, 2]

    # The prefix repeats the symbol's end, which gives an echo an image one FFT length later.
    earlier = abs(glance[:, np.maximum(taps - fft_len, 0)]).max(axis=0) * (taps >= fft_len)
    beyond = taps - SPARE - sent.reach
    lobes = np.maximum(1 / np.maximum(beyond, 1), 2 * sent.ambiguity.side_lobes)
    real = (beyond > 1) & (abs(glance[rows, taps]) > CLEAR_LEAD * earlier)
    real &= power > lobes**2 * power[beyond <= 1].max(initial=0)
    # The cells end with a margin, where the tails that they leave start with a step.
    real &= (abs(beyond - sent.margin) > SPARE) | (not cells.in_use)
    # What the cells leave of an echo need not be steady within the window, and then its image outweighs it.
    real &= ~cells.cover(taps - SPARE - fft_len, doppler_of_row[rows])
    return _extended(sent, taps[real].max() - SPARE) if power[real].sum() > FAINTEST * n_samples else sent.reach


def _glance(residue: Residue, direction: Complex, dopplers: tuple[float, float]) -> tuple[Complex, int, Real, int]:
    """A map from delay -SPARE on, its number of taps, the Doppler of each row, and the samples that it took.

    Beyond the prefix all that the beam holds acts as noise, which gives each cell a power of 1.
    """
    sent, waveform = residue.sent, residue.sent.waveform
    count = min(max(GLANCE_SYMBOLS, GLANCE_SAMPLES // waveform.fft_len), waveform.n_symbols)
    # The latest of the fullest stretches, since what came before the frame is unknown.
    sums = np.convolve(sent.symbol_share, np.ones(count), "valid")
    first = int(np.flatnonzero(sums > 0.9 * sums.max())[-1])
    farthest = min(_farthest_delay(sent), 2 * waveform.fft_len - 2 * SPARE)
    blocks = sent.mixed(None).blocks(range(first, first + count), farthest, SPARE)
    spare = 2 * waveform.n_symbols / count
    rows = Rows.spanning(sent, dopplers[0] - spare, dopplers[1] + spare, count)

    beam = residue.beam(direction.conj() / residue.scale, slice(first, first + count))
    # Symbols that TX leaves empty may hold other signals, far above the noise.
    foreign = max(
        1, _native.energy(beam[0, :, None])[~sent.is_sent[first : first + count]].max(initial=0) / waveform.fft_len
    )
    delays, gains = np.full(count, -SPARE), np.full(rows.size, (foreign * beam.size) ** -0.5)
    late = lateness(waveform)[first : first + count]
    [cells] = cross_ambiguity(blocks, beam, rows, delays, late, farthest + SPARE, sent.edge_taper, gains)
    return cells, farthest + SPARE, rows.numbers * waveform.n_symbols / count, beam.size


def _extended(sent: Illumination, delay: float) -> int:
    """A reach that includes this delay. Weaker echoes tend to follow, and each extension starts the cells afresh."""
    if delay <= sent.reach + 1:
        return sent.reach
    if delay <= sent.waveform.shortest_prefix + 1:
        return sent.waveform.shortest_prefix
    return min(math.ceil(1.25 * delay) + SPARE, _farthest_delay(sent))
