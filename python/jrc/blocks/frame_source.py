# SPDX-License-Identifier: GPL-3.0-or-later
"""The transmitter. Its samples are made in C++."""

import numpy as np

from .. import _native
from .._checks import is_whole, require, require_choice
from ..model import Framing, Waveform
from ..pattern import MULTIPLEXINGS, Pattern, stream_cells


class frame_source(_native.frame_source):
    """CP-OFDM frames of seeded random data, and with a `framing` of packets.

    There is one output for each of the `n_streams` TX streams: give `array.n_streams`. Every cell (one subcarrier of
    one symbol) that is sent has unit mean power. `multiplexing` says how several streams share the cells:

    - "independent": each stream sends data of its own in every cell.
    - "interleaved": the streams take the subcarriers in turn.
    - "alternate": the streams take the symbols in turn.

    A `pattern` leaves symbols silent and places pilots. As many optional outputs follow as there are streams, and hold
    each stream's pilots alone. A source with a `framing` has one stream and no pattern.

    `modulation` is "qpsk", "16qam", "64qam" or "256qam". `guard_carriers` at each edge of the band and `dc_carriers`
    around its centre stay empty. The source ends after `n_frames`, and with 0 goes on.
    """

    def __init__(
        self,
        waveform: Waveform,
        *,
        modulation: str = "qpsk",
        guard_carriers: int = 0,
        dc_carriers: int = 0,
        n_frames: int = 0,
        seed: int = 0,
        framing: Framing | None = None,
        pattern: Pattern | None = None,
        n_streams: int = 1,
        multiplexing: str = "independent",
    ) -> None:
        require(is_whole(n_streams) and 1 <= n_streams <= 1024, "n_streams must be from 1 to 1024", n_streams)
        require_choice("multiplexing", multiplexing, MULTIPLEXINGS)
        super().__init__(
            waveform,
            modulation=modulation,
            guard_carriers=guard_carriers,
            dc_carriers=dc_carriers,
            n_frames=n_frames,
            seed=seed,
            framing=framing,
            n_streams=int(n_streams),
        )
        self._waveform, self._empty_carriers = waveform, (guard_carriers, dc_carriers)
        self._n_streams, self._multiplexing = int(n_streams), multiplexing if n_streams > 1 else "independent"
        self.set_pattern(pattern)

    def set_pattern(self, pattern: Pattern | None) -> None:
        """Use this pattern from the next frame on. None sends data in every cell."""
        if not isinstance(pattern, Pattern | None):
            raise TypeError(f"expected a jrc.Pattern (got {pattern!r})")
        pattern = pattern or Pattern()
        if pattern == Pattern() and self._multiplexing == "independent":
            self._set_cells(np.zeros(0, np.uint8))
            return
        carriers = np.array(_native.used_carriers(self._waveform.fft_len, *self._empty_carriers))
        self._set_cells(stream_cells(pattern, self._waveform.n_symbols, carriers, self._n_streams, self._multiplexing))
