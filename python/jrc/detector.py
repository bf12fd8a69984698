# SPDX-License-Identifier: GPL-3.0-or-later
"""The settings of the sensing chain, shared by the blocks, the Python functions and the YAML file."""

import math
from dataclasses import dataclass
from functools import lru_cache

from ._checks import check_fields, require, require_choice
from .geometry import geometry_of, receive_geometry_of
from .model import Array, Detection, Waveform

METHODS = ("refined", "apes", "fft")
DEFAULT_METHOD = "refined"

# Cosine-sum coefficients.
TAPERS = {"hann": (0.5, 0.5), "hamming": (0.54, 0.46), "blackman": (0.42, 0.5, 0.08), "none": (1.0,)}
MAX_TAP_SHARE = 0.85  # of a symbol's samples; a fit with more unknowns mostly amplifies noise
MIN_MARGIN = 2
MAX_DELAY_SYMBOLS = 4  # time and memory grow with the delays searched


@dataclass(frozen=True)
class Detector:
    """Where to search, how many false alarms to allow, and the settings of each method.

    Ranges are in metres, velocities in m/s and angles in degrees. docs/configuration.md explains each field.
    """

    max_velocity: float = 300.0
    min_velocity: float | None = None
    max_range: float | None = None
    min_range: float = 0.0
    min_angle: float | None = None
    max_angle: float | None = None

    false_targets: float = 1e-4
    max_targets: int = 1000
    remove_clutter: bool = False
    proposals: bool = False

    n_sources: int | None = None
    smoothing: bool = False
    subarray: int | None = None

    glrt_pfa: float = 1e-4
    glrt_threshold: float | None = None
    max_cfos: int = 6
    cfo_step: float = 0.5
    null_others: bool = True
    beamspace: bool = True
    loading: float = 0.05
    tap_margin: int = 16
    fit_tolerance: float = 0.1

    cfar: str = "os"
    cfar_pfa: float = 1e-8
    cfar_guard: int = 1
    cfar_train: int = 4
    taper: str = "hann"

    def __post_init__(self) -> None:
        check_fields(self)
        require_choice("cfar", self.cfar, ("ca", "os"))
        require_choice("taper", self.taper, TAPERS)
        self._require_each(0, math.inf, "be positive", "max_range", "n_sources", "max_cfos")
        self._require_each(0, 10001, "be from 1 to 10000", "max_targets")
        self._require_each(1e-30, 100, "lie between 1e-30 and 100", "false_targets")
        self._check_limits()
        self._require_each(0, 1, "lie between 0 and 1", "glrt_threshold", "fit_tolerance")
        self._require_each(1e-30, 1, "lie between 1e-30 and 1", "glrt_pfa", "cfar_pfa")
        self._require_each(0, 33, "be from 1 to 32", "cfar_train")
        self._require_each(-1, 33, "be from 0 to 32", "cfar_guard")
        self._require_each(1, math.inf, "be at least 2", "subarray")
        require(self.tap_margin >= 0, "tap_margin must not be negative", self.tap_margin)
        require(0.01 <= self.cfo_step <= 0.5, "cfo_step must be from 0.01 to 0.5 subcarriers", self.cfo_step)
        require(self.loading >= 0, "loading must not be negative", self.loading)
        require(self.smoothing or self.subarray is None, "subarray needs smoothing", self.subarray)

    def _check_limits(self) -> None:
        rule = "max_velocity must be " + ("positive" if self.min_velocity is None else "above min_velocity")
        require(self.velocities[0] < self.max_velocity, rule, self.max_velocity)
        require(
            0 <= self.min_range < (self.max_range or math.inf),
            "min_range must be from 0 to below max_range",
            self.min_range,
        )
        for name, angle in (("min_angle", self.min_angle), ("max_angle", self.max_angle)):
            require(angle is None or abs(angle) <= 180, f"{name} must be from -180 to 180 degrees", angle)
        left, right = angle_limits(self)
        require(left < right, "min_angle must be below max_angle", self.min_angle)

    @property
    def velocities(self) -> tuple[float, float]:
        return -self.max_velocity if self.min_velocity is None else self.min_velocity, self.max_velocity

    @property
    def top_speed(self) -> float:
        return max(map(abs, self.velocities))

    @property
    def angles(self) -> tuple[float, float]:
        """The limits of the azimuth, for an array that looks only ahead."""
        return -90 if self.min_angle is None else self.min_angle, 90 if self.max_angle is None else self.max_angle

    def admits(self, found: Detection, waveform: Waveform, *, folded: bool = False) -> bool:
        """Whether a detection lies within the limits. The outer ones have a cell to spare."""
        slowest, fastest = self.velocities
        left, right = angle_limits(self)
        nearest = self.min_range or -waveform.range_cell
        return (
            nearest <= found.range_m <= (self.max_delay(waveform) + 1) * waveform.range_cell
            and (folded or slowest - waveform.velocity_cell <= found.velocity_mps <= fastest + waveform.velocity_cell)
            and (found.angle_deg is None or left <= found.angle_deg <= right)
        )

    def _require_each(self, above: float, below: float, rule: str, *names: str) -> None:
        for name in names:
            value = getattr(self, name)
            require(value is None or above < value < below, f"{name} must {rule}", value)

    def check(self, waveform: Waveform, array: Array) -> None:
        """Raise ValueError if these settings cannot work with this waveform and array."""
        _check_once(self, waveform, array)

    def _check(self, waveform: Waveform, array: Array) -> None:
        require(waveform.fft_len >= 32, "the radar needs an fft_len of at least 32", waveform.fft_len)
        require(waveform.n_symbols >= 4, "the radar needs n_symbols of at least 4", waveform.n_symbols)
        require(
            waveform.shortest_prefix >= 1,
            "the radar needs a prefix: cp_len must be at least 1",
            waveform.shortest_prefix,
        )
        symbols = min(MAX_DELAY_SYMBOLS, waveform.n_symbols / 4)
        farthest = symbols * waveform.symbol_len * waveform.range_cell
        require(
            self.max_range is None or self.max_range <= farthest,
            f"max_range must be at most {math.floor(farthest * 100) / 100:.10g} m, a delay of {symbols:g} symbols",
            self.max_range,
        )
        require(
            self.min_range < (self.max_range or waveform.shortest_prefix * waveform.range_cell),
            "min_range must be within the prefix, unless max_range is set",
            self.min_range,
        )
        most_taps = int(MAX_TAP_SHARE * waveform.fft_len) - 2 * MIN_MARGIN - 1
        require(
            delay_within_prefix(self, waveform) <= most_taps,
            f"the delays searched must span at most {most_taps} samples; lower cp_len or set max_range",
            delay_within_prefix(self, waveform),
        )
        fastest = waveform.subcarrier_velocity * waveform.fft_len / 2
        require(
            self.top_speed < fastest,
            f"max_velocity must be below {fastest:g} m/s, a Doppler shift of half the sample rate",
            self.top_speed,
        )
        self.check_array(array)
        if self.proposals:
            require_one_stream(array)

    def check_array(self, array: Array) -> None:
        _check_array_once(self, array)

    def _check_array(self, array: Array) -> None:
        geometry, (left, right) = geometry_of(array), angle_limits(self)
        require(
            not geometry.is_too_large,
            "positions span too many wavelengths to search every direction; are they in millimetres?",
            float(geometry.lengths.max(initial=0).round()),
        )
        require(
            geometry.has_depth or (left < 90 and right > -90),
            "min_angle and max_angle must leave some angles from -90 to 90 degrees, since the array has no depth",
            (left, right),
        )
        if self.smoothing and not receive_geometry_of(array).is_uniform_line:
            raise ValueError("smoothing needs a uniform line of RX elements, in order, and these positions are none")
        aperture = self.aperture(array)
        require(aperture <= array.n_rx, f"subarray must be at most n_rx, {array.n_rx}", self.subarray)
        require(
            self.n_sources is None or array.n_rx == 1 or self.n_sources < aperture,
            f"n_sources must be below the number of antennas in MUSIC's (sub)array, {aperture}",
            self.n_sources,
        )

    def aperture(self, array: Array) -> int:
        """The antennas in MUSIC's covariance. Two thirds of the array resolve the most coherent sources."""
        if not self.smoothing:
            return array.n_rx
        return self.subarray or min(array.n_rx, 2 * array.n_rx // 3 + 1)

    def max_delay(self, waveform: Waveform) -> int:
        """The longest delay searched, in samples."""
        return waveform.shortest_prefix if self.max_range is None else math.ceil(self.max_range / waveform.range_cell)

    def taps(self, waveform: Waveform) -> range:
        """The delays of the channel's taps: those searched, and a margin for off-grid echoes to spill into."""
        if self.tap_margin == 0:
            return range(delay_within_prefix(self, waveform))
        span = delay_within_prefix(self, waveform) + 1
        room = (int(MAX_TAP_SHARE * waveform.fft_len) - span) // 2
        margin = max(MIN_MARGIN, min(self.tap_margin, waveform.fft_len // 100, room))
        return range(-margin, span + margin)


# Every frame asks again.
_check_once = lru_cache(maxsize=16)(Detector._check)
_check_array_once = lru_cache(maxsize=16)(Detector._check_array)


def check_method(method: str, array: Array) -> None:
    require_choice("method", method, METHODS)
    if method == "apes":
        require_one_stream(array)


def require_one_stream(array: Array) -> None:
    """For APES, which fits a whole channel to each symbol. A symbol has too few samples for one from each stream."""
    if array.n_streams > 1:
        raise ValueError(
            f"APES needs a single TX stream, and tx_positions gives {array.n_streams}; "
            "use the method refined without proposals, or fft"
        )


def angle_limits(detector: Detector) -> tuple[float, float]:
    left, right = detector.min_angle, detector.max_angle
    return -180 if left is None else left, 180 if right is None else right


def delay_within_prefix(detector: Detector, waveform: Waveform) -> int:
    """The longest delay that APES and the 2-D FFT search. Only the refiner looks beyond the prefix."""
    return min(detector.max_delay(waveform), waveform.shortest_prefix)


def unsearched_range(detector: Detector, waveform: Waveform) -> str:
    """The warning that APES and the 2-D FFT give if `max_range` lies beyond their reach; else empty."""
    if detector.max_delay(waveform) <= waveform.shortest_prefix + 1:
        return ""
    reach = waveform.shortest_prefix * waveform.range_cell
    return f"this method searches only the prefix, up to {reach:.4g} m; the method refined searches up to max_range"
