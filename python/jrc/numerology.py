# SPDX-License-Identifier: GPL-3.0-or-later
"""From a standard's own terms to a `Waveform`. No algorithm knows more of a standard than that."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

from ._checks import check_fields, require, require_choice
from .model import Waveform

Entry = TypeVar("Entry")

PREFIXES = {
    "nr": ("normal", "extended"),
    "lte": ("normal", "extended"),
    "802.11a": ("normal",),
    "802.11n": ("normal", "short"),
}
NR_SPACINGS = {15 << mu: mu for mu in range(7)}  # kHz
# Resource blocks by spacing in kHz and bandwidth in MHz: TS 38.104, tables 5.3.2-1 to 5.3.2-3.
_FR1_BANDWIDTHS = 5, 10, 15, 20, 25, 30, 35, 40, 45, 50, 60, 70, 80, 90, 100
FR1: dict[int, dict[float, int]] = {
    15: dict(zip((3, *_FR1_BANDWIDTHS[:10]), (15, 25, 52, 79, 106, 133, 160, 188, 216, 242, 270), strict=True)),
    30: dict(zip(_FR1_BANDWIDTHS, (11, 24, 38, 51, 65, 78, 92, 106, 119, 133, 162, 189, 217, 245, 273), strict=True)),
    60: dict(zip(_FR1_BANDWIDTHS[1:], (11, 18, 24, 31, 38, 44, 51, 58, 65, 79, 93, 107, 121, 135), strict=True)),
}
FR2: dict[int, dict[float, int]] = {
    60: {50: 66, 100: 132, 200: 264},
    120: {50: 32, 100: 66, 200: 132, 400: 264},
    480: {400: 66, 800: 124, 1600: 248},
    960: {400: 33, 800: 62, 1600: 124, 2000: 148},
}
FR2_FROM, MAX_RESOURCE_BLOCKS = 24.25e9, 275
MAX_OCCUPANCY = 0.85  # of NR's FFT, which the standard leaves open
# By bandwidth in MHz: resource blocks and FFT length.
LTE = {1.4: (6, 128), 3: (15, 256), 5: (25, 512), 10: (50, 1024), 15: (75, 1536), 20: (100, 2048)}
# By bandwidth in MHz: FFT length, the highest subcarrier, and the empty ones around DC.
WIFI: dict[str, dict[float, tuple[int, int, int]]] = {
    "802.11a": dict.fromkeys((5, 10, 20), (64, 26, 1)),
    "802.11n": {20: (64, 28, 1), 40: (128, 58, 3)},
}


class _Grid(NamedTuple):
    """`edge` subcarriers lie below DC."""

    spacing: float
    fft_len: int
    edge: int
    dc_carriers: int


@dataclass(frozen=True, kw_only=True)
class Numerology:
    """A carrier of "nr", "lte", "802.11a" or "802.11n"; see docs/standards.md. Frequencies are in Hz.

    NR takes a `subcarrier_spacing`, and `bandwidth` or `resource_blocks`; the others take a `bandwidth`.
    `samp_rate` replaces the usual one. `prefix` is "normal", "extended" or "short".
    A frame starts `first_symbol` symbols into a subframe.
    """

    standard: str
    center_freq: float
    n_symbols: int
    bandwidth: float | None = None
    subcarrier_spacing: float | None = None
    resource_blocks: int | None = None
    prefix: str = "normal"
    samp_rate: float | None = None
    first_symbol: int = 0

    def __post_init__(self) -> None:
        check_fields(self)
        require_choice("standard", self.standard, PREFIXES)
        require_choice(f"the prefix of {self.standard}", self.prefix, PREFIXES[self.standard])
        require(self.first_symbol >= 0, "first_symbol must not be negative", self.first_symbol)
        period = len(self._prefixes())
        rule = f"n_symbols must be a multiple of {period}, after which the prefixes repeat"
        require(self.n_symbols % period == 0, rule, self.n_symbols)
        _ = self.waveform  # which checks the rest

    @property
    def waveform(self) -> Waveform:
        """The sample rate, FFT length and prefixes that the standard gives."""
        grid = self._grid()
        return Waveform(self.center_freq, grid.spacing * grid.fft_len, grid.fft_len, self._prefixes(), self.n_symbols)

    @property
    def guard_carriers(self) -> int:
        """For `frame_source`. Equal guards leave out the highest subcarrier of a band that is symmetric about DC."""
        grid = self._grid()
        return grid.fft_len // 2 - grid.edge

    @property
    def dc_carriers(self) -> int:
        """For `frame_source`: the empty subcarriers around DC."""
        return self._grid().dc_carriers

    def _grid(self) -> _Grid:
        grid = self._nr_grid() if self.standard == "nr" else self._fixed_grid()
        if self.samp_rate is None:
            return grid
        step = 128 if self.standard in ("nr", "lte") else 8  # so that the prefixes are whole samples
        fft_len, least = step * round(self.samp_rate / grid.spacing / step), step * (2 * grid.edge // step + 1)
        unit = grid.spacing / 1e6
        rule = f"samp_rate must be a multiple of {step * unit:g} MS/s, and at least {least * unit:g} MS/s"
        require(
            fft_len >= least and math.isclose(fft_len * grid.spacing, self.samp_rate, rel_tol=1e-6),
            rule,
            self.samp_rate,
        )
        return grid._replace(fft_len=fft_len)

    def _nr_grid(self) -> _Grid:
        khz = 15 << _entry(NR_SPACINGS, "subcarrier_spacing of nr", self.subcarrier_spacing, "kHz")
        require(self.prefix == "normal" or khz == 60, "nr has the extended prefix only at 60 kHz", 1e3 * khz)
        n_blocks = self.resource_blocks
        if (n_blocks is None) == (self.bandwidth is None):
            raise ValueError("nr needs one of bandwidth and resource_blocks")
        if n_blocks is None:
            tables = FR1 | FR2 if self.center_freq >= FR2_FROM else FR2 | FR1
            require(khz in tables, f"nr has no channel of {khz} kHz; give resource_blocks", self.bandwidth)
            n_blocks = _entry(tables[khz], f"bandwidth of nr at {khz} kHz", self.bandwidth, "MHz")
        rule = f"resource_blocks must be from 1 to {MAX_RESOURCE_BLOCKS}"
        require(1 <= n_blocks <= MAX_RESOURCE_BLOCKS, rule, n_blocks)
        return _Grid(1e3 * khz, max(128, 1 << math.ceil(math.log2(12 * n_blocks / MAX_OCCUPANCY))), 6 * n_blocks, 0)

    def _fixed_grid(self) -> _Grid:
        for name in ("subcarrier_spacing", "resource_blocks"):
            value = getattr(self, name)
            require(value is None, f"{name} is for nr; {self.standard} takes a bandwidth", value)
        name = f"bandwidth of {self.standard}"
        if self.standard == "lte":
            n_blocks, fft_len = _entry(LTE, name, self.bandwidth, "MHz")
            return _Grid(15e3, fft_len, 6 * n_blocks, 1)
        fft_len, edge, dc_carriers = _entry(WIFI[self.standard], name, self.bandwidth, "MHz")
        return _Grid((self.bandwidth or 0) / fft_len, fft_len, edge, dc_carriers)

    def _prefixes(self) -> tuple[int, ...]:
        grid = self._grid()
        if self.standard in WIFI or self.prefix == "extended":
            return (grid.fft_len // (8 if self.prefix == "short" else 4),)
        prefixes = normal_prefixes(grid.fft_len, round(grid.spacing / 1e3))
        first = self.first_symbol % len(prefixes)
        return prefixes[first:] + prefixes[:first]


def normal_prefixes(fft_len: int, spacing_khz: int) -> tuple[int, ...]:
    """Of half a millisecond of NR or LTE, which the first one fills up: TS 38.211, 5.3.1."""
    usual, scale = 9 * fft_len // 128, spacing_khz // 15
    return usual + scale * fft_len // 128, *[usual] * (7 * scale - 1)


def _entry(table: Mapping[float, Entry] | Mapping[int, Entry], name: str, hertz: float | None, unit: str) -> Entry:
    found = [entry for key, entry in table.items() if round(key * {"kHz": 1e3, "MHz": 1e6}[unit]) == hertz]
    require(found, f"the {name} must be one of {', '.join(f'{key:g}' for key in table)} {unit}", hertz)
    return found[0]
