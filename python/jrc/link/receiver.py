# SPDX-License-Identifier: GPL-3.0-or-later
"""The steps joined: a stream of samples in, frames and their packets out."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .. import _native
from .._arrays import Complex, Mask
from ..model import Framing, Waveform
from .equaliser import equalise
from .layout import Layout
from .packets import NUMBERS, Packet, Reassembler
from .smoothing import Smoother
from .sync import LOOK_AHEAD, LOOK_BACK, Sync, find_preambles

SYMBOLS_PER_SEARCH = 8


@dataclass(frozen=True)
class Reception:
    """One frame. Its equalised `cells` are [symbol, used subcarrier], and `packets` are those that end in it.

    The two counts run from the transmitter's start to this frame's end.
    """

    frame: int
    time_s: float
    cfo_hz: float
    snr_db: float
    cells: Complex
    is_payload: Mask
    packets: tuple[Packet, ...]
    packets_received: int
    packets_lost: int

    @cached_property
    def symbols(self) -> Complex:
        """The cells that carry payload."""
        return self.cells[self.is_payload]


class Receiver:
    """Finds each frame on its own, so the stream may start anywhere and have gaps."""

    def __init__(self, waveform: Waveform, framing: Framing) -> None:
        self._layout = Layout(waveform, framing)
        self._smoother, self._reassembler = Smoother(self._layout), Reassembler()
        self.frames_received = self.packets_received = self.packets_lost = 0
        self._last_header = (-1, 0)
        # Places count samples since the stream began. Silence before it lets a frame start at 0.
        self._searched = -self._layout.symbol_len
        self._kept_from = self._searched - LOOK_BACK * self._layout.symbol_len
        self._room = np.zeros(-self._kept_from, np.complex64)  # it starts with the samples that are kept
        self._heard = 0
        self._search_start = self._kept_from
        self._candidates: Iterator[Sync] = iter(())  # of the last search; each is examined only if it is needed
        self._candidate: Sync | None = None

    def push(self, samples: Complex) -> list[Reception]:
        """The frames that these samples complete. Samples that are not finite count as zero."""
        kept = self._keep(samples)
        if self._heard < self._needed():
            return []
        waveform, receptions = self._layout.waveform, []
        while self._heard >= self._needed():
            if not self._candidate:
                self._search(kept)
            elif reception := self._read(kept, self._candidate):
                receptions.append(reception)
                self._searched = self._candidate.start + waveform.frame_len - self._layout.symbol_len
                self._candidates = iter(())
            self._candidate = next(self._candidates, None)
        first = self._search_start if self._candidate else self._searched - LOOK_BACK * self._layout.symbol_len
        self._room[: self._heard - first], self._kept_from = kept[first - self._kept_from :], first
        return receptions

    def _keep(self, samples: Complex) -> Complex:
        """All that is kept, with these samples at its end."""
        start = self._heard - self._kept_from
        if (end := start + len(samples)) > len(self._room):
            self._room = np.pad(self._room[:start], (0, 2 * end - start))
        new = self._room[start:end]
        new[:], self._heard = samples, self._heard + len(samples)
        if len(new) and not math.isfinite(_native.energy(new[None])[0]):
            new[~np.isfinite(new)] = 0
        return self._room[:end]

    def _needed(self) -> int:
        """How far the stream must have come for the next step."""
        waveform = self._layout.waveform
        if self._candidate:
            return self._candidate.start + waveform.frame_len
        return self._searched + LOOK_AHEAD * self._layout.symbol_len + 1

    def _search(self, kept: Complex) -> None:
        symbol_len = self._layout.symbol_len
        first = self._search_start = self._searched - LOOK_BACK * symbol_len
        stretch = kept[first - self._kept_from :][: (LOOK_BACK + SYMBOLS_PER_SEARCH + LOOK_AHEAD) * symbol_len]
        self._candidates = (replace(sync, start=first + sync.start) for sync in find_preambles(stretch, self._layout))
        self._searched = first + len(stretch) - LOOK_AHEAD * symbol_len

    def _read(self, kept: Complex, sync: Sync) -> Reception | None:
        layout, waveform = self._layout, self._layout.waveform
        cells = layout.format.demodulate(kept[sync.start - self._kept_from :], sync.cfo)
        frame = equalise(cells, layout, self._smoother)
        header = layout.format.read_header(frame.cells, frame.weights)
        if header is None:
            return None
        number = header[0]
        packets = tuple(self._reassembler.add(number, layout.format.read_payload(number, frame.cells, frame.weights)))
        self._count(header, len(packets))
        return Reception(
            frame=number,
            time_s=(sync.start + waveform.shortest_prefix // 2) / waveform.samp_rate,
            cfo_hz=(sync.cfo + frame.cfo) * waveform.samp_rate / waveform.fft_len,
            snr_db=float(10 * np.log10(frame.snr)),
            cells=frame.cells,
            is_payload=layout.is_payload,
            packets=packets,
            packets_received=self.packets_received,
            packets_lost=self.packets_lost,
        )

    def _count(self, header: tuple[int, int], n_packets: int) -> None:
        (frame, sent), (last_frame, last_sent) = header, self._last_header
        restarted = (frame - last_frame - 1) % NUMBERS > NUMBERS // 2
        self.packets_lost += (sent if restarted else (sent - last_sent) % NUMBERS) - n_packets
        self.packets_received += n_packets
        self.frames_received += 1
        self._last_header = header
