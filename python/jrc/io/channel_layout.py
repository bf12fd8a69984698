# SPDX-License-Identifier: GPL-3.0-or-later
"""Which axis of stored channel estimates is which, and which subcarriers they hold."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import permutations

import numpy as np

from .._arrays import Complex, Indices
from .._checks import require
from ..model import Array, Waveform
from .cubes import StoredArray

USUAL = ("antenna", "symbol", "subcarrier")
WITH_TX = ("tx", *USUAL)
SYNONYMS = {
    **dict.fromkeys(("antenna", "ant", "rx"), "antenna"),
    **dict.fromkeys(("symbol", "snapshot", "packet", "time"), "symbol"),
    **dict.fromkeys(("subcarrier", "carrier", "frequency", "freq"), "subcarrier"),
    **dict.fromkeys(("tx", "stream", "layer", "port"), "tx"),
    "frame": "frame",
}
# (fft_len, subcarriers kept): where Wi-Fi has them.
KNOWN_BANDS = {
    (64, 52): "-26:-1,1:26",
    (64, 56): "-28:-1,1:28",
    (128, 114): "-58:-2,2:58",
    (256, 242): "-122:-2,2:122",
}


@dataclass(frozen=True, eq=False)
class ChannelLayout:
    """`axes` names each stored axis, or is empty for one of length 1. `columns` are the subcarriers' places."""

    stored: StoredArray
    waveform: Waveform
    axes: tuple[str, ...]
    columns: Indices
    notes: tuple[str, ...]

    @property
    def n_frames(self) -> int:
        lengths = dict(zip(self.axes, self.stored.shape, strict=True))
        return lengths.get("frame", lengths["symbol"] // self.waveform.n_symbols)

    def read(self, frame: int) -> Complex:
        """[antenna, symbol, subcarrier], with 0 on all antennas where one of them has NaN.

        With several TX streams the antennas are the pairs, in the order of `Array.virtual_elements`.
        """
        n_symbols = self.waveform.n_symbols
        first = 0 if "frame" in self.axes else frame * n_symbols
        parts: dict[str, int | slice] = {"": 0, "frame": frame, "symbol": slice(first, first + n_symbols)}
        values = self.stored.read(tuple(parts.get(axis, slice(None)) for axis in self.axes))
        kept = [axis for axis in self.axes if axis in WITH_TX]
        values = values.transpose([kept.index(axis) for axis in WITH_TX if axis in kept])
        values = values.reshape(-1, n_symbols, len(self.columns))
        channel = np.zeros((len(values), n_symbols, self.waveform.fft_len), np.complex64)
        channel[..., self.columns] = np.where(np.isnan(values).any(axis=0), 0, values)
        return channel


def layout_of(
    stored: StoredArray,
    waveform: Waveform,
    array: Array,
    axes: str | Sequence[str] | None,
    subcarriers: str | Iterable[int] | None,
) -> ChannelLayout:
    shape, fft_len, notes = stored.shape, waveform.fft_len, []
    listed = None if subcarriers is None else _columns(subcarriers, fft_len)
    width = fft_len if listed is None else len(listed)
    widths = [width, *(count for size, count in KNOWN_BANDS if size == fft_len and listed is None)]

    def misfit(order: Sequence[str]) -> str:
        return _misfit(dict(zip(order, shape, strict=True)), waveform, array, widths)

    if axes is None and array.n_streams > 1 and _spread(WITH_TX, shape) and len(shape) > len(USUAL):
        axes = WITH_TX
        if array.n_streams == array.n_rx:
            notes.append(f"the shape {shape} is read as {_written(axes)}; --axes names another order")
    if axes is None:
        orders = [_spread(names, shape) for names in permutations(USUAL[array.n_rx * array.n_streams == 1 :])]
        fitting = [order for order in orders if order and not misfit(order)]
        order = orders[0] or _spread(USUAL, shape) or _spread(USUAL[1:], shape)
        if order not in fitting or shape[order.index("subcarrier")] != width:
            if len(fitting) > 1:
                choices = " or ".join(map(_written, fitting))
                raise ValueError(f"the order of the axes cannot be told from the shape {shape}; give --axes {choices}")
            if fitting and fitting[0] != order:
                order = fitting[0]
                notes.append(f"the shape {shape} fits only as --axes {_written(order)}, and is read so")
    else:
        order = _spread(_names(axes), shape)
    if not order:
        expected = _written(USUAL if axes is None else _names(axes))
        raise ValueError(f"the shape {shape} does not have the axes {expected}; --axes names each, and may add frame")
    if problem := misfit(order):
        hint = "; --axes names another order" * (axes is None)
        raise ValueError(f"read as {_written(order)}, the shape {shape} has {problem}{hint}")

    if min(array.n_streams, array.n_rx) > 1 and "tx" not in order:
        notes.append("its antennas are taken as every RX element with the first TX element, then with the second, ...")
    if listed is None and (count := shape[order.index("subcarrier")]) != fft_len:
        band = KNOWN_BANDS[fft_len, count]
        listed = _columns(band, fft_len)
        notes.append(f"its {count} subcarriers are placed as Wi-Fi's, --subcarriers={band}")
    if left := shape[order.index("symbol")] % waveform.n_symbols:
        notes.append(f"the last {left} of its symbols fill no frame, and are left out")
    return ChannelLayout(stored, waveform, order, np.arange(fft_len) if listed is None else listed, tuple(notes))


def _misfit(lengths: dict[str, int], waveform: Waveform, array: Array, widths: Sequence[int]) -> str:
    n_symbols, count = lengths["symbol"], lengths["subcarrier"]
    n_rx, n_streams = lengths.get("antenna", 1), lengths.get("tx", 1)
    if "tx" not in lengths and array.n_streams > 1:
        if n_rx != (n_pairs := array.n_streams * array.n_rx):
            return f"{n_rx} on the axis of antennas, and array.tx_positions and the RX elements make {n_pairs} pairs"
    elif n_streams != array.n_streams:
        return f"{n_streams} on the axis tx, and array.tx_positions lists {len(array.tx_positions or ())}"
    elif n_rx != array.n_rx:
        return f"{n_rx} on the axis of antennas, and array.n_rx is {array.n_rx}"
    if count not in widths:
        if widths[0] != waveform.fft_len:
            return f"{count} subcarriers, and --subcarriers lists {widths[0]}"
        gapless = f"--subcarriers={-(count // 2)}:{(count - 1) // 2} if there is no gap among them"
        hint = f"; say which they are, such as {gapless}" * (0 < count < waveform.fft_len)
        return f"{count} subcarriers, and waveform.fft_len is {waveform.fft_len}{hint}"
    if n_symbols < waveform.n_symbols or ("frame" in lengths and n_symbols != waveform.n_symbols):
        return f"{n_symbols} symbols, and waveform.n_symbols is {waveform.n_symbols}"
    return "no frame" * (lengths.get("frame") == 0)


def _spread(names: Sequence[str], shape: Sequence[int]) -> tuple[str, ...]:
    """A name for each axis, or none if their numbers differ. Axes of length 1 may be missing on either side."""
    if len(names) == len(shape):
        return tuple(names)
    long = [n for n, length in enumerate(shape) if length != 1]
    for needed in (names, [name for name in names if name != "antenna"]):
        if len(needed) == len(long):
            return tuple(needed[long.index(n)] if n in long else "" for n in range(len(shape)))
    return ()


def _written(order: Sequence[str]) -> str:
    return ",".join(filter(None, order))


def _names(axes: str | Sequence[str]) -> list[str]:
    words = re.findall(r"\w+", axes) if isinstance(axes, str) else axes
    names = [SYNONYMS.get(str(word).lower().removesuffix("s"), "") for word in words]
    require(
        all(names) and len(set(names)) == len(names) and set(USUAL[1:]) <= set(names),
        "axes must name symbol and subcarrier, and may name antenna, tx and frame, each once",
        axes,
    )
    return names


def _columns(subcarriers: str | Iterable[int], fft_len: int) -> Indices:
    """From numbers that count from the carrier. Text holds N, FIRST:LAST or FIRST:STEP:LAST, between commas."""
    lowest, highest = -(fft_len // 2), (fft_len - 1) // 2
    rule = f"subcarriers must be distinct whole numbers from {lowest} to {highest}, such as -8:-1,1:8"
    if isinstance(subcarriers, str):
        numbers: list[int] = []
        for part in re.split(r"[,\s]+", subcarriers.strip("[] ")):
            span = re.fullmatch(r"([-+]?\d{1,6})(?:(?::([-+]?[1-9]\d{0,5}))?:([-+]?\d{1,6}))?", part)
            if span is None:
                raise ValueError(f"{rule} (got {part!r})")
            step = int(span[2] or 1)
            numbers += range(int(span[1]), int(span[3] or span[1]) + (1 if step > 0 else -1), step)
    else:
        numbers = list(subcarriers)
    within = all(number in range(lowest, highest + 1) for number in numbers)
    require(within and 1 < len(set(numbers)) == len(numbers), rule, subcarriers)
    return np.array(numbers, int) - lowest
