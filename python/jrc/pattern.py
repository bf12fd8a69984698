# SPDX-License-Identifier: GPL-3.0-or-later
"""Which cells of a frame are sent, which of them are reference signals, and which TX stream sends them.

A cell is one subcarrier of one symbol.
"""

from dataclasses import dataclass

import numpy as np

from ._arrays import Indices, Mask
from ._checks import check_fields, require, require_choice

EMPTY, DATA, PILOT = range(3)
MULTIPLEXINGS = {
    "independent": "each TX stream sends data of its own on every subcarrier of every symbol",
    "interleaved": "the TX streams take the subcarriers in turn",
    "alternate": "the TX streams take the symbols in turn",
}


@dataclass(frozen=True)
class Pattern:
    """Silent symbols and pilots for `frame_source`. Both start again with every frame.

    `tdd` lists runs of symbols, sent and silent in turn. In every `slot` of so many symbols, the `pilot_symbols` carry
    a pilot on one subcarrier in `comb`. The first lies as many above the lowest used one as that symbol's entry of
    `comb_offsets`, which repeats. The other cells carry `data`, which is "known" to the radar, "unknown" or "none".
    """

    tdd: tuple[int, ...] = ()
    slot: int = 14
    pilot_symbols: tuple[int, ...] = ()
    comb: int = 1
    comb_offsets: tuple[int, ...] = (0,)
    data: str = "known"

    def __post_init__(self) -> None:
        check_fields(self)
        require_choice("data", self.data, ("known", "unknown", "none"))
        runs_are_valid = (
            len(self.tdd) % 2 == 0 and min(self.tdd, default=0) >= 0 and (not self.tdd or any(self.tdd[::2]))
        )
        require(runs_are_valid, "tdd must list pairs of sent and silent symbols, such as [52, 18]", self.tdd)
        require(self.slot >= 1, "slot must be at least 1 symbol", self.slot)
        require(self.comb >= 1, "comb must be at least 1", self.comb)
        symbols, offsets = self.pilot_symbols, self.comb_offsets
        rule = f"pilot_symbols must be from 0 to {self.slot - 1}, and none twice"
        require(all(0 <= symbol < self.slot for symbol in symbols) and len(set(symbols)) == len(symbols), rule, symbols)
        require(
            offsets and all(0 <= offset < self.comb for offset in offsets),
            f"comb_offsets must be from 0 to {self.comb - 1}",
            offsets,
        )
        require(symbols or (self.data, self.comb) == ("known", 1), "comb and data need pilot_symbols", symbols)

    def cells(self, n_symbols: int, carriers: Indices) -> Indices:
        """[symbol, used subcarrier] of EMPTY, DATA and PILOT, for the used subcarriers' numbers in rising order."""
        cells = np.full((n_symbols, len(carriers)), EMPTY if self.data == "none" else DATA, np.uint8)
        for n, symbol in enumerate(self.pilot_symbols):
            offset = self.comb_offsets[n % len(self.comb_offsets)]
            cells[symbol :: self.slot, (carriers - carriers[0]) % self.comb == offset] = PILOT
        if self.tdd:
            ends = np.cumsum(self.tdd)
            cells[np.searchsorted(ends, np.arange(n_symbols) % ends[-1], "right") % 2 == 1] = EMPTY
        rule = f"the pattern must leave the radar a cell in a frame of {n_symbols} symbols"
        require(known_cells(self, cells).any(), rule, self)
        return cells


def stream_cells(pattern: Pattern, n_symbols: int, carriers: Indices, n_streams: int, multiplexing: str) -> Indices:
    """The pattern's cells as each TX stream sends them, [stream, symbol, used subcarrier].

    The streams take turns at the pilots and at the data separately, so that each has its share of both.
    """
    require_choice("multiplexing", multiplexing, MULTIPLEXINGS)
    cells, streams = pattern.cells(n_symbols, carriers), np.arange(n_streams)[:, None, None]
    if multiplexing == "interleaved":
        steps = carriers - carriers[0]
        turns = np.where(cells == PILOT, steps // pattern.comb, steps)
    elif multiplexing == "alternate":
        has_pilots = (cells == PILOT).any(axis=1)
        has_only_data = cells.any(axis=1) & ~has_pilots
        turns = np.where(has_pilots, has_pilots.cumsum(), has_only_data.cumsum())[:, None] - 1
    else:
        turns = streams
    shared = cells * (turns % n_streams == streams)
    n_served = np.count_nonzero(known_cells(pattern, shared).any(axis=(1, 2)))
    what = "symbols" if multiplexing == "alternate" else "subcarriers"
    what += " with pilots" * (pattern.data != "known")
    rule = (
        f"multiplexing: {multiplexing} needs {what} for each of the {n_streams} TX streams, and the frame has too few"
    )
    require(n_served == n_streams, rule, n_served)
    return shared


def known_cells(pattern: Pattern, cells: Indices) -> Mask:
    """Those that the radar's reference holds."""
    return cells != EMPTY if pattern.data == "known" else cells == PILOT
