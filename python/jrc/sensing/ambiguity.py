# SPDX-License-Identifier: GPL-3.0-or-later
"""What the transmitted signal itself leaves in doubt.

An echo one subcarrier off is unlike any other echo only if the data varies. With the same data on
all subcarriers each symbol is a pulse, too short to show a CFO, and a chirp turns a CFO into a delay.
Symbols that recur, as preambles do, give every echo side lobes all over the map. Empty cells give it
grating lobes.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from .. import _native
from .._arrays import Mask, Real
from ..detector import Detector
from ..model import Detection, Waveform
from ..timing import has_ici
from .frame import Frame
from .grating import GratingLobes, cell_powers, grating_lobes

ALIKE_ABOVE = 0.5  # then a few echoes at other aliases can pass for one
BY_CHANCE = 5  # times the RMS correlation of random data
ALIASES_ALIKE = (
    "the TX signal cannot show a CFO, as when all its symbols are equal, "
    "so velocities may be aliases of the true ones; scramble the data"
)
TOO_SPARSE = (
    "TX fills too few subcarriers of a symbol for this method, so side lobes may pass for targets; "
    "use the method refined, or lower max_range"
)


@dataclass(frozen=True, eq=False)
class Ambiguity:
    """`side_lobes` is their amplitude over their echo's; 0 where they are only the noise that random data makes.

    Of the grating lobes, the `doppler_lobes` lie at their echo's own delay and the `range_lobes` at others.
    `cell_powers` are there if the symbols have holes.
    """

    waveform: Waveform
    side_lobes: float
    doppler_lobes: GratingLobes
    range_lobes: GratingLobes
    cell_powers: Real | None

    @classmethod
    def of(cls, reference: _native.Reference, frame: Frame, stream: int = 0) -> "Ambiguity":
        waveform, powers = frame.waveform, reference.symbol_power
        highest = reference.self_ambiguity(waveform.shortest_prefix) * has_ici(waveform)
        by_chance = BY_CHANCE * math.sqrt(powers @ powers / waveform.fft_len) / waveform.n_symbols
        cells = cell_powers(frame.tx_streams[stream], reference)
        lobes = grating_lobes(powers, cells, waveform)
        side_lobes = highest * (highest > min(by_chance, ALIKE_ABOVE))
        if not len(lobes.delay):
            return cls(waveform, side_lobes, lobes, lobes, cells)
        # Without ICI all aliases are alike, and only one is searched.
        own = (lobes.delay == 0) & (has_ici(waveform) | (abs(lobes.doppler) <= waveform.n_symbols / 2))
        return cls(waveform, side_lobes, lobes.take(own), lobes.take(lobes.delay != 0), cells)

    @property
    def n_lobes(self) -> int:
        return len(self.doppler_lobes.delay) + len(self.range_lobes.delay)

    @property
    def has_gaps(self) -> bool:
        """Whether empty symbols make Dopplers within one fold look alike."""
        return bool((abs(self.doppler_lobes.doppler) < self.waveform.n_symbols - 1).any())

    def with_doubts(self, detections: Iterable[Detection], detector: Detector) -> list[Detection]:
        """Marked where a grating lobe at another range lies within the search."""
        waveform, lobes = self.waveform, self.range_lobes
        if not len(lobes.delay):
            return list(detections)

        def marked(found: Detection) -> Detection:
            delays = found.range_m / waveform.range_cell + lobes.delay
            dopplers = found.velocity_mps / waveform.velocity_cell + lobes.doppler
            moved = abs(lobes.doppler[is_searched(delays, dopplers, detector, waveform)]) > 1
            return replace(
                found, range_uncertain=len(moved) > 0, alias_uncertain=bool(moved.any()) or found.alias_uncertain
            )

        return list(map(marked, detections))

    def of_channel_fit(self, detections: list[Detection], n_taps: int, *, folded: bool) -> tuple[list[Detection], str]:
        """For APES and the 2-D FFT, which fit taps to each symbol on its own: the detections marked, and a warning."""
        too_sparse = bool((abs(self.range_lobes.delay) < n_taps).any())
        warning = TOO_SPARSE if too_sparse else "" if folded else self.warning
        if warning or self.has_gaps or not has_ici(self.waveform):
            detections = [replace(found, alias_uncertain=True, range_uncertain=too_sparse) for found in detections]
        return detections, warning

    @property
    def aliases_look_alike(self) -> bool:
        return self.side_lobes > ALIKE_ABOVE

    @property
    def warning(self) -> str:
        return ALIASES_ALIKE if self.aliases_look_alike else ""


def is_searched(delays: Real, dopplers: Real, detector: Detector, waveform: Waveform) -> Mask:
    """With a cell to spare."""
    slowest, fastest = np.array(detector.velocities) / waveform.velocity_cell
    inside = (delays >= detector.min_range / waveform.range_cell - 1) & (delays <= detector.max_delay(waveform) + 1)
    return inside & (dopplers >= slowest - 1) & (dopplers <= fastest + 1)
