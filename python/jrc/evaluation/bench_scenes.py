# SPDX-License-Identifier: GPL-3.0-or-later
"""The scenes that `jrc bench` times, beside the five targets."""

from dataclasses import replace

import numpy as np
from scipy import fft

from .._arrays import Complex, Real
from ..detector import Detector
from ..hardware.calibration import Calibration
from ..model import Array, Impairments, Target, Waveform
from ..numerology import Numerology
from ..scenario import Scenario, Simulation, five_targets
from ..scenes.objects import Clutter, Ego, SceneObject

DIMENSIONS = ("subcarriers", "symbols", "antennas", "targets")
LOOP_DELAY = 87.4  # samples from TX to RX within the radio


def two_channel_radio() -> Scenario:
    """A B210 at 5.8 GHz and 20 MS/s, with leakage and static clutter, and three vehicles whose echoes span 30 dB."""
    return Scenario(
        Waveform(5.8e9, 20e6, 512, 64, 256),
        Array(n_rx=2),
        Detector(max_velocity=60, remove_clutter=True),
        (Target(62, 31, -20, 15), Target(149, -44, 10, 0), Target(305, 9, 35, -15)),
        Simulation(guard_carriers=52, dc_carriers=1),
        impairments=Impairments(leakage_db=45, clutter_db=30),
    )


def as_a_radio_hears(rx: Complex, scenario: Scenario) -> tuple[Complex, Calibration]:
    """[antenna, sample] after a radio's delay and each channel's gain, and the calibration that undoes them.

    The delay is circular, so that the samples can be played round and round.
    """
    waveform, n_rx = scenario.waveform, scenario.array.n_rx
    gains = np.exp(1j * np.arange(n_rx))
    late = np.exp((-2j * np.pi * LOOP_DELAY * fft.fftfreq(rx.shape[1])).astype(np.complex64))
    heard = fft.ifft(fft.fft(rx) * late, overwrite_x=True) * gains[:, None].astype(np.complex64)
    edge = 0.5 - scenario.simulation.guard_carriers / waveform.fft_len
    return heard, replace(Calibration.of_delay(waveform, n_rx, LOOP_DELAY, np.array([-edge, edge])), gains=gains)


def nr_and_uniform() -> tuple[Scenario, Scenario]:
    """10 ms of a 20 MHz NR carrier, and the same grid with all prefixes as short as NR's usual one."""
    nr = Numerology(standard="nr", center_freq=3.5e9, subcarrier_spacing=30e3, bandwidth=20e6, n_symbols=280)
    targets = Target(90, 31, 20, 15), Target(149, -44, 10, 0), Target(240, -12, -30, -15)
    settings = Simulation(guard_carriers=nr.guard_carriers, move_targets=False)
    scene = Scenario(nr.waveform, Array(n_rx=4), Detector(max_velocity=100), targets, settings)
    return scene, replace(scene, waveform=replace(nr.waveform, cp_len=nr.waveform.shortest_prefix))


def street(n_scatterers: int, speed: float = 25.0, seed: int = 0) -> Scenario:
    """A 77 GHz radar that drives at `speed` among vehicles of nine scatterers each. Beyond five, half are roadside."""
    rng, targets = np.random.default_rng(seed), list[Target]()

    def add(ahead: Real, aside: Real, closing: Real, snr_at_10_m: Real) -> None:
        ranges, angles = np.hypot(ahead, aside), np.arctan2(aside, ahead)
        columns = ranges, closing * np.cos(angles), np.degrees(angles), snr_at_10_m - 40 * np.log10(ranges / 10)
        targets.extend(Target(*values) for values in zip(*columns, strict=True))

    for _ in range(max(min(5, n_scatterers // 9), n_scatterers // 18)):
        lane, ahead = rng.integers(-2, 2), rng.uniform(20, 330)
        closing = speed + rng.uniform(10, 35) * (1 if lane < 0 else -1)
        wheels = np.arange(9) >= 7
        add(
            ahead + rng.uniform(0, 4.5, 9),
            3.5 * lane + rng.uniform(-0.9, 0.9, 9),
            closing + rng.standard_normal(9) * np.where(wheels, 6, 0.05),
            rng.normal(38, 5, 9) - 20 * wheels,
        )
    count = n_scatterers - len(targets)
    add(rng.uniform(8, 250, count), rng.choice([-11, 6], count), np.full(count, speed), rng.normal(20, 4, count))
    return Scenario(
        Waveform(77e9, 100e6, 2048, 256, 64),
        Array(n_rx=4),
        Detector(max_velocity=90),
        tuple(targets),
        Simulation(modulation="16qam", guard_carriers=100, seed=seed),
    )


def traffic() -> Scenario:
    """The same radar among objects of every kind and along a rail. 250 scatterers stay in front of it for 4 s."""
    kinds = ["car"] * 6 + ["lorry", "cyclist", "cyclist", "drone"] + ["pedestrian"] * 3 + ["point"]
    speeds = {"car": -20, "lorry": 18, "cyclist": 5, "drone": 8, "pedestrian": 1.4, "point": 0}
    objects = (
        SceneObject(kind=kind, position=(n - 7, 150 + 10 * n), velocity=(0, speeds[kind]))
        for n, kind in enumerate(kinds)
    )
    radar = street(9)
    return replace(
        radar,
        targets=(),
        objects=tuple(objects),
        clutter=(Clutter(kind="rail", points=((9, 60), (9, 160))),),
        ego=Ego(velocity=(0, 14)),
        simulation=replace(radar.simulation, period=0.05),
    )


def grown(dimension: str, factor: int) -> Scenario:
    """The five-target scene with so many times more of one thing. More subcarriers widen the band."""
    scene = five_targets()
    waveform = scene.waveform
    if dimension == "subcarriers":
        wider = {key: factor * getattr(waveform, key) for key in ("samp_rate", "fft_len", "cp_len")}
        return replace(scene, waveform=replace(waveform, **wider))
    if dimension == "symbols":
        return replace(scene, waveform=replace(waveform, n_symbols=factor * waveform.n_symbols))
    if dimension == "antennas":
        return replace(scene, array=replace(scene.array, n_rx=factor * scene.array.n_rx))
    count = (factor - 1) * len(scene.targets)
    more = np.random.default_rng(0).uniform([150, -290, -40, -20], [1500, 290, -20, 10], (count, 4))
    return replace(scene, targets=(*scene.targets, *(Target(*values) for values in more)))
