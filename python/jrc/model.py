# SPDX-License-Identifier: GPL-3.0-or-later
"""What is sent, what it hits and what is found. Units are SI, and angles are in degrees."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arrays import Complex, Indices, Real
from ._checks import check_fields, is_whole, require

SPEED_OF_LIGHT = _native.SPEED_OF_LIGHT


@dataclass(frozen=True)
class Waveform:
    """A CP-OFDM frame. `center_freq` is the carrier on the air; lengths are in samples.

    `cp_len` is the cyclic prefix, or a list with one for each symbol, which repeats.
    """

    center_freq: float
    samp_rate: float
    fft_len: int
    cp_len: int | tuple[int, ...]
    n_symbols: int

    def __post_init__(self) -> None:
        check_fields(self)
        _native.validate_waveform(self)
        if isinstance(self.cp_len, tuple):
            object.__setattr__(self, "cp_len", _shortest_form(self.cp_len))

    @cached_property
    def prefixes(self) -> Indices:
        """Of each symbol of a frame."""
        return np.resize(self.cp_len, self.n_symbols)

    @cached_property
    def window_starts(self) -> Indices:
        """The sample of a frame at which each symbol's FFT window starts."""
        return (self.prefixes + self.fft_len).cumsum() - self.fft_len

    @cached_property
    def shortest_prefix(self) -> int:
        """Up to this delay, every echo is a cyclic shift of its own symbol."""
        return int(self.prefixes.min())

    @property
    def symbol_len(self) -> int:
        """With its prefix. Where they vary, of the shortest symbol."""
        return self.fft_len + self.shortest_prefix

    @cached_property
    def frame_len(self) -> int:
        """The samples of a frame, prefixes included."""
        return int(self.window_starts[-1]) + self.fft_len

    @property
    def frame_time(self) -> float:
        """The duration of a frame, in seconds."""
        return self.frame_len / self.samp_rate

    @property
    def wavelength(self) -> float:
        """In metres."""
        return SPEED_OF_LIGHT / self.center_freq

    @property
    def range_cell(self) -> float:
        """The range of one sample of delay."""
        return SPEED_OF_LIGHT / (2 * self.samp_rate)

    @property
    def velocity_cell(self) -> float:
        """The velocity resolution in m/s: an echo at this speed turns once in a frame."""
        return SPEED_OF_LIGHT / (2 * self.center_freq * self.frame_time)

    @property
    def velocity_fold(self) -> float:
        """The ambiguity interval in m/s: velocities this far apart look alike from symbol to symbol."""
        return self.velocity_cell * self.n_symbols

    @property
    def subcarrier_velocity(self) -> float:
        """The velocity whose Doppler shift is one subcarrier spacing."""
        return self.velocity_cell * self.frame_len / self.fft_len


def _shortest_form(prefixes: tuple[int, ...]) -> int | tuple[int, ...]:
    """So that equal waveforms compare equal, however their prefixes were written."""
    size = len(prefixes)
    period = next(n for n in range(1, size + 1) if size % n == 0 and prefixes[n:] == prefixes[: size - n])
    return prefixes[0] if period == 1 else prefixes[:period]


@dataclass(frozen=True)
class Framing:
    """How frames carry packets. Both ends of a link must have the same.

    One used subcarrier in `pilot_spacing` is a pilot, and none with 0. `fec` halves the data rate.
    """

    modulation: str = "qpsk"
    guard_carriers: int = 0
    dc_carriers: int = 0
    preamble: bool = True
    pilot_spacing: int = 16
    fec: bool = False

    def __post_init__(self) -> None:
        check_fields(self)
        _native.validate_framing(self)

    def bytes_per_frame(self, waveform: Waveform) -> int:
        """The room for packets, each of which takes 18 bytes more than its payload."""
        return _native.FrameFormat(waveform, self).n_bytes


class _Unstated(int):
    """A count of 1 that nobody asked for, so that a list of positions may set it."""


_ONE_UNLESS_LISTED = _Unstated(1)


@dataclass(frozen=True)
class Array:
    """The antennas. Lengths are in wavelengths: x points towards positive angles, y along broadside and z up.

    `positions` lists [x, y, z] for each RX element; without it, they lie along x, `spacing` apart. The TX elements
    lie on such a line too, and send one stream as a beam towards `tx_angle`. With `tx_positions`, each sends a
    stream of its own, and each pair of a TX and an RX element is an element of the virtual array.
    """

    n_rx: int = _ONE_UNLESS_LISTED
    n_tx: int = _ONE_UNLESS_LISTED
    spacing: float = 0.5
    tx_angle: float = 0.0
    positions: tuple[tuple[float, ...], ...] | None = None
    tx_positions: tuple[tuple[float, ...], ...] | None = None

    def __post_init__(self) -> None:
        unstated = {name for name in ("n_rx", "n_tx") if getattr(self, name) is _ONE_UNLESS_LISTED}
        check_fields(self)
        for name, count in (("positions", "n_rx"), ("tx_positions", "n_tx")):
            if (listed := getattr(self, name)) is not None:
                require(listed, f"{name} must list at least one element", [])
                for position in listed:
                    require(len(position) == 3, f"each of {name} must be [x, y, z]", list(position))
                if count in unstated:
                    object.__setattr__(self, count, len(listed))
        _native.validate_array(self)

    @classmethod
    def ring(cls, count: int, radius: float | None = None, **others: Any) -> "Array":
        """RX elements on a level circle: the first along broadside, the next towards positive angles.

        Without a `radius`, neighbours are half a wavelength apart.
        """
        require(is_whole(count) and 3 <= count <= 4096, "a ring must have from 3 to 4096 elements", count)
        radius = 0.25 / math.sin(math.pi / count) if radius is None else radius
        require(radius > 0, "a ring's radius must be positive", radius)
        return cls(positions=(radius * direction_of(np.arange(count) * 360 / count)).round(12).tolist(), **others)

    @classmethod
    def panel(cls, columns: int, rows: int, spacing: float | tuple[float, float] = 0.5, **others: Any) -> "Array":
        """RX elements on an upright rectangle that faces broadside, row by row from the lowest.

        `spacing` is one length, or those along x and z.
        """
        for count in (columns, rows):
            require(is_whole(count) and 1 <= count <= 256, "a panel must have from 1 to 256 columns and rows", count)
        fits = np.shape(spacing) in ((), (2,)) and np.min(spacing) > 0
        require(fits, "a panel's spacing must be one positive length, or two", spacing)
        across, up = np.broadcast_to(spacing, 2)
        grid = tuple((x * across, 0, z * up) for z in range(int(rows)) for x in range(int(columns)))
        return cls(positions=grid, **others)

    @property
    def n_streams(self) -> int:
        """The number of different signals that are sent."""
        return self.n_tx if self.tx_positions else 1

    @cached_property
    def rx_elements(self) -> Real:
        """Their positions, [antenna, xyz]."""
        return np.array(self.positions or [(n * self.spacing, 0, 0) for n in range(self.n_rx)], float)

    @cached_property
    def tx_elements(self) -> Real:
        """Their positions, [element, xyz]."""
        return np.array(self.tx_positions or [(n * self.spacing, 0, 0) for n in range(self.n_tx)], float)

    @cached_property
    def virtual_elements(self) -> Real:
        """[pair, xyz]: every RX element with the first TX stream, then every one with the second, and so on."""
        return (np.array(self.tx_positions or [(0, 0, 0)])[:, None] + self.rx_elements).reshape(-1, 3)

    def steering(self, angles_deg: ArrayLike, elevations_deg: ArrayLike = 0.0) -> Complex:
        """The receive array's response, [antenna] or [antenna, angle]."""
        return np.moveaxis(_native.steering(self.rx_elements, direction_of(angles_deg, elevations_deg)), -1, 0)


def direction_of(angles_deg: ArrayLike, elevations_deg: ArrayLike = 0.0) -> Real:
    """Unit vectors, [..., xyz]."""
    around, up = np.broadcast_arrays(np.radians(angles_deg), np.radians(elevations_deg))
    return np.stack([np.sin(around) * np.cos(up), np.cos(around) * np.cos(up), np.sin(up)], axis=-1)


@dataclass(frozen=True)
class Target:
    """A point reflector for the channel emulator, with exactly one of `snr_db` and `rcs`.

    `velocity` is positive when approaching. `snr_db` counts per subcarrier and antenna, before the
    transmit beam's gain; `rcs` is in square metres. Without a `phase` the channel draws one.
    `angle` is the azimuth from broadside, and `elevation` counts from the horizon. The `name` goes into the truth.
    """

    range: float
    velocity: float = 0.0
    angle: float = 0.0
    snr_db: float | None = None
    rcs: float | None = None
    phase: float | None = None
    acceleration: float = 0.0
    name: str = ""
    elevation: float = 0.0

    def __post_init__(self) -> None:
        check_fields(self)
        _native.validate_target(self)


@dataclass(frozen=True)
class LinkBudget:
    """Turns a cross-section into an SNR. The power is the whole array's, the gain one element's."""

    tx_power_dbm: float = 20.0
    antenna_gain_dbi: float = 5.0
    noise_figure_db: float = 10.0

    def __post_init__(self) -> None:
        check_fields(self)
        _native.validate_link(self)


@dataclass(frozen=True)
class Impairments:
    """How an emulated radio differs from the model. Each is off by default; see docs/configuration.md."""

    gain_error_db: float = 0.0
    phase_error_deg: float = 0.0
    delay_error: float = 0.0
    ripple_db: float = 0.0
    phase_noise_deg: float = 0.0
    phase_noise_bandwidth: float = 100e3
    iq_image_db: float | None = None
    dc_offset_db: float | None = None
    adc_bits: int | None = None
    backoff_db: float | None = None
    leakage_db: float | None = None
    clutter_db: float | None = None

    def __post_init__(self) -> None:
        check_fields(self)
        _native.validate_impairments(self)

    @classmethod
    def typical(cls) -> "Impairments":
        """All of them, at levels assumed for a roughly calibrated USRP on a bench."""
        return cls(
            gain_error_db=1,
            phase_error_deg=5,
            delay_error=0.1,
            ripple_db=0.5,
            phase_noise_deg=1,
            iq_image_db=-30,
            dc_offset_db=20,
            adc_bits=12,
            backoff_db=9,
            leakage_db=45,
            clutter_db=30,
        )


@dataclass(frozen=True)
class Detection:
    """One echo, as of its frame's first sample.

    `angle_deg` is the azimuth, which one antenna or an upright line cannot measure. It covers the full circle where
    the array has depth, and there is an `elevation_deg` where the array has height.
    `gain_db` and `phase_deg` compare the echo on the first antenna with the TX reference.
    `snr_db` is its height over the noise after the whole frame is integrated. Only the refiner
    gives the standard deviations. `alias_uncertain` says whether the velocity may be an alias of the true one,
    and `range_uncertain` whether TX cannot tell this range from another one in the search.
    """

    range_m: float
    velocity_mps: float
    angle_deg: float | None
    snr_db: float
    gain_db: float
    phase_deg: float
    range_std_m: float | None = None
    velocity_std_mps: float | None = None
    angle_std_deg: float | None = None
    alias_uncertain: bool | None = None
    range_uncertain: bool = False
    elevation_deg: float | None = None
    elevation_std_deg: float | None = None


@dataclass(frozen=True)
class Report:
    """What one frame gave, nearest echo first.

    `dropped` counts the frames lost before this one. `fault` is empty, or says why the frame could
    not be searched. `capped` says that echoes may be missing: there were more than `max_targets`, or the
    refiner reached its limit of work.
    `warning` is empty, or says why the detections cannot be trusted.
    """

    frame: int
    time_s: float
    detections: tuple[Detection, ...]
    dropped: int = 0
    fault: str = ""
    capped: bool = False
    warning: str = ""


def plain_values(report: Report) -> dict[str, Any]:
    """As a message or a line of JSON holds it. The key "warning" is there only when there is one."""
    values = vars(report) | {"detections": [dict(vars(found)) for found in report.detections]}
    if not report.warning:
        del values["warning"]
    return values
