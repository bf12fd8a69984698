# SPDX-License-Identifier: GPL-3.0-or-later
"""Everything that one YAML file describes."""

import math
from dataclasses import dataclass, field

from ._checks import check_fields, require, require_choice
from .detector import Detector
from .hardware.radio import Radio
from .model import Array, Impairments, LinkBudget, Target, Waveform
from .pattern import MULTIPLEXINGS, Pattern
from .scenes.objects import Clutter, Ego, Member, PathTable, SceneObject, require_distinct_names

MAX_PERIOD, MAX_DURATION = 3600, 1e6


@dataclass(frozen=True)
class Simulation:
    """The settings of `frame_source` and `target_channel`. A `duration` takes the place of `n_frames`.

    `duration` and `period`, the time from one frame's start to the next one's, are in seconds. `multiplexing` says how
    the streams of an array with `tx_positions` share a frame: "independent", "interleaved" or "alternate".
    The source's settings also hold when it feeds a radio.
    """

    n_frames: int = 2
    seed: int = 0
    modulation: str = "qpsk"
    guard_carriers: int = 0
    dc_carriers: int = 0
    noise: bool = True
    ici: bool = True
    move_targets: bool = True
    duration: float | None = None
    period: float | None = None
    multiplexing: str = "independent"

    def __post_init__(self) -> None:
        check_fields(self)
        require(self.n_frames >= 1, "n_frames must be at least 1", self.n_frames)
        require_choice("multiplexing", self.multiplexing, MULTIPLEXINGS)
        for name, value, most in (("duration", self.duration, MAX_DURATION), ("period", self.period, MAX_PERIOD)):
            require(value is None or 0 < value <= most, f"{name} must be above 0 and at most {most:g} s", value)


@dataclass(frozen=True)
class Sweep:
    """A Monte Carlo campaign. All targets take each of `velocities`, and the last target each of `snrs_db`.

    The velocities are in m/s, and the SNRs are values of `Target.snr_db`. Each combination is tried `n_trials` times.
    """

    snrs_db: tuple[float, ...] = (*range(-66, -56, 3), -50, *range(-45, -29, 3), *range(-25, 11, 5), 20, 30)
    velocities: tuple[float, ...] = (20, 70, 120)
    n_trials: int = 100

    def __post_init__(self) -> None:
        check_fields(self)
        require(1 <= self.n_trials <= 100_000, "n_trials must be from 1 to 100000", self.n_trials)
        for name, values in (("snrs_db", self.snrs_db), ("velocities", self.velocities)):
            require(0 < len(set(values)) == len(values), f"{name} must hold at least one value, and none twice", values)


@dataclass(frozen=True)
class Scenario:
    """A radar, and for simulation the scene around it. Each field is the YAML section of the same name.

    `targets` are points at a range and an angle from the radar. `objects` and `clutter` have places in the world,
    through which the radar moves as `ego` says. `paths` are tables of echoes, such as a ray tracer exports.
    """

    waveform: Waveform
    array: Array = field(default_factory=Array)
    detector: Detector = field(default_factory=Detector)
    targets: tuple[Target, ...] = ()
    simulation: Simulation = field(default_factory=Simulation)
    link: LinkBudget = field(default_factory=LinkBudget)
    impairments: Impairments = field(default_factory=Impairments)
    radio: Radio = field(default_factory=Radio)
    sweep: Sweep = field(default_factory=Sweep)
    objects: tuple[SceneObject, ...] = ()
    clutter: tuple[Clutter, ...] = ()
    ego: Ego = field(default_factory=Ego)
    pattern: Pattern = field(default_factory=Pattern)
    paths: tuple[PathTable, ...] = ()

    def __post_init__(self) -> None:
        rule = f"simulation: period must be at least the frame's {self.waveform.frame_time:.9g} s"
        require(self.frame_period >= self.waveform.frame_time, rule, self.simulation.period)
        require_distinct_names(self.scene)

    @property
    def scene(self) -> tuple[Member, ...]:
        """The targets, objects, clutter and tables of paths, as `target_channel` takes them."""
        return *self.targets, *self.objects, *self.clutter, *self.paths

    @property
    def frame_period(self) -> float:
        """The seconds from one simulated frame's start to the next one's, which are whole samples."""
        period, rate = self.simulation.period, self.waveform.samp_rate
        return self.waveform.frame_time if period is None else math.floor(period * rate + 0.5) / rate

    @property
    def n_frames(self) -> int:
        """How many frames are simulated: with a duration, all that start before its end."""
        duration = self.simulation.duration
        period = self.simulation.period or self.waveform.frame_time
        return self.simulation.n_frames if duration is None else math.ceil(duration / period * (1 - 1e-12))


def five_targets() -> Scenario:
    """The paper's radar and illustrative scene.

    Three targets share range, angle and folded velocity. The fifth hides in the fourth's ICI.
    """
    waveform = Waveform(center_freq=60e9, samp_rate=50e6, fft_len=2048, cp_len=512, n_symbols=64)
    fold = waveform.velocity_fold
    targets = (
        Target(range=50, velocity=-22 - 2 * fold, angle=-35, snr_db=20),
        Target(range=50, velocity=-22, angle=-35, snr_db=15),
        Target(range=50, velocity=-22 + 3 * fold, angle=-35, snr_db=10),
        Target(range=70, velocity=100, angle=-25, snr_db=10),
        Target(range=130, velocity=100, angle=-25, snr_db=-10),
    )
    return Scenario(waveform, Array(n_rx=8, n_tx=8, tx_angle=-30), targets=targets)
