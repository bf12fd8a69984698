# SPDX-License-Identifier: GPL-3.0-or-later
"""One Monte Carlo trial: one draw of data, noise and phases at one velocity, through every SNR and method."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .. import sensing
from .._threads import one_blas_thread
from ..detector import Detector
from ..model import Detection, Impairments, Target
from ..scenario import Scenario, five_targets
from ..simulation import simulate
from .scoring import match

CURVES = {"fft": "2-D FFT", "fft_ici_free": "2-D FFT, ICI-free", "apes": "APES-UML", "refined": "refined"}


@dataclass(frozen=True)
class Trial:
    scenario: Scenario
    velocity: float
    number: int


def two_targets() -> Scenario:
    """The paper's Monte Carlo scene. The sweep sets both velocities and the second SNR."""
    return replace(five_targets(), targets=(Target(40, 0, -35, snr_db=25), Target(80, 0, -25, snr_db=0)))


def curves_of(scenario: Scenario) -> list[str]:
    """The paper's method knows one TX stream."""
    return [curve for curve in CURVES if curve != "apes" or scenario.array.n_streams == 1]


def paper_settings(scenario: Scenario) -> Detector:
    """The paper's threshold and CFAR. It also knows the number of angles."""
    directions = {(target.angle, target.elevation) for target in scenario.targets}
    n_angles = min(len(directions), scenario.detector.aperture(scenario.array) - 1)
    return replace(scenario.detector, glrt_threshold=0.3, cfar="ca", cfar_pfa=1e-4, n_sources=n_angles or None)


@one_blas_thread()
def run_trial(trial: Trial) -> dict[str, Any]:
    """`outcomes[curve]` has an entry for each SNR: [false detections, range error, velocity error].

    The errors are the last target's, and None if it was missed.
    """
    # The seed is the trial's alone, so no result depends on who runs it or on the rest of the sweep.
    velocity_bits = int(np.float64(trial.velocity).view(np.uint64))
    rng = np.random.default_rng([trial.scenario.simulation.seed % 2**32, velocity_bits, trial.number])
    targets = tuple(replace(t, velocity=trial.velocity, phase=rng.uniform(0, 360)) for t in trial.scenario.targets)
    simulation = replace(trial.scenario.simulation, n_frames=1, duration=None, seed=int(rng.integers(2**31)))
    scenario, paper = replace(trial.scenario, targets=targets, simulation=simulation), paper_settings(trial.scenario)

    with_ici, without_ici = _frames(scenario, ici=True), _frames(scenario, ici=False)
    outcomes: dict[str, list[Any]] = {curve: [] for curve in curves_of(scenario)}
    for snr_db in scenario.sweep.snrs_db:
        frame, ideal = with_ici(snr_db), without_ici(snr_db)
        angles = sensing.estimate_angles(frame, paper)
        found = {
            "fft": sensing.find_targets_fft(frame, angles, paper),
            "fft_ici_free": sensing.find_targets_fft(ideal, sensing.estimate_angles(ideal, paper), paper),
            "refined": list(sensing.refine(frame, [], scenario.detector).detections),
        }
        if "apes" in outcomes:
            found["apes"] = sensing.find_targets(frame, sensing.estimate_channels(frame, angles, paper), paper)
        for curve, detections in found.items():
            outcomes[curve].append(score(scenario, detections, folded=curve.startswith("fft")))
    return {"velocity": trial.velocity, "number": trial.number, "outcomes": outcomes}


def score(scenario: Scenario, detections: Sequence[Detection], *, folded: bool) -> list[Any]:
    """As the paper does: by range and velocity, which for the 2-D FFT may be folded; errors are against the truth."""
    undirected = [replace(found, angle_deg=None, elevation_deg=None) for found in detections]
    matches = match(scenario.targets, undirected, scenario.waveform, folded=folded)
    false, found, reference = len(detections) - len(matches) + matches.count(None), matches[-1], scenario.targets[-1]
    if found is None:
        return [false, None, None]
    return [false, found.range_m - reference.range, found.velocity_mps - reference.velocity]


def _frames(scenario: Scenario, *, ici: bool) -> Callable[[float], sensing.Frame]:
    """A function from the last target's SNR to the frame."""
    *others, reference = scenario.targets

    def frame_of(*targets: Target, noise: bool = scenario.simulation.noise) -> sensing.Frame:
        scene = replace(scenario, targets=targets, simulation=replace(scenario.simulation, ici=ici, noise=noise))
        return sensing.Frame.from_streams(*simulate(scene), scenario.waveform, scenario.array)

    if scenario.impairments != Impairments():
        return lambda snr_db: frame_of(*others, replace(reference, snr_db=snr_db, rcs=None))
    # An ideal radio is linear, so two simulations serve every SNR.
    rest, echo = frame_of(*others), frame_of(replace(reference, snr_db=0, rcs=None), noise=False)
    return lambda snr_db: replace(rest, rx=rest.rx + np.float32(10 ** (snr_db / 20)) * echo.rx)
