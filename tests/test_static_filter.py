# SPDX-License-Identifier: GPL-3.0-or-later
"""With `remove_clutter`, static echoes are taken out as one filter, and slow ones are matched without their CFO."""

from dataclasses import replace

import numpy as np
import pytest
from measure_arrays import frame_of, virtual

from gnuradio import jrc
from gnuradio.jrc.sensing.chain import detect_frame
from gnuradio.jrc.sensing.refiner.illumination import Illumination
from gnuradio.jrc.sensing.refiner.residue import Residue
from gnuradio.jrc.sensing.refiner.scene import Scene

import oracles

WAVEFORM = jrc.Waveform(5.8e9, 20e6, 128, 32, 64)
CELL = WAVEFORM.velocity_cell
DETECTOR = jrc.Detector(max_velocity=6 * CELL, remove_clutter=True)


def cluttered(targets, seed, array=jrc.Array(2), way="independent"):  # noqa: B008
    """Leakage 45 dB over the noise, and a few walls."""
    rng = np.random.default_rng(seed)
    walls = [jrc.Target(distance, 0, angle, snr_db=25) for distance, angle in rng.uniform([20, -60], [220, 60], (3, 2))]
    return frame_of(array, [jrc.Target(3, snr_db=45), *walls, *targets], rng, way, waveform=WAVEFORM)


@pytest.mark.parametrize("n_tx", [1, 3])
def test_the_filter_is_the_least_squares_one(n_tx):
    rng = np.random.default_rng(0)
    tx, rx = oracles.noise(rng, n_tx, 64, 128) * np.arange(1, n_tx + 1)[:, None, None], oracles.noise(rng, 2, 64, 128)
    frame = jrc.Frame(WAVEFORM, virtual(n_tx, 2), tx.squeeze().astype("c8"), rx.astype("c8"))
    sent, received = np.fft.fft(tx).T, np.fft.fft(rx).T
    literal = np.fft.ifft((received - sent @ np.linalg.pinv(sent) @ received).T)
    residue = Residue(Illumination(frame, 32, remove_static=True), frame.rx)
    assert residue.samples == pytest.approx(literal, abs=1e-4)
    assert np.fft.ifft(residue.spectra) == pytest.approx(literal, abs=1e-4)


@pytest.mark.parametrize("way", ["independent", "alternate", "interleaved"])
def test_movers_among_clutter_need_no_cells(way):
    targets = [jrc.Target(60, 4.3 * CELL, -20, snr_db=15), jrc.Target(150, -2.5 * CELL, 30, snr_db=-5)]
    frame = cluttered(targets, 0, virtual(2, 2), way)
    scene = Scene(frame, DETECTOR)
    assert scene.cancel()
    assert not scene.cells.in_use
    found = [
        (d.range_m, d.velocity_mps / CELL, d.angle_deg) for d in detect_frame(frame, DETECTOR, "refined").detections
    ]
    assert (abs(np.subtract(found, [(60, 4.3, -20), (150, -2.5, 30)])) < (0.5, 0.05, 1)).all()


@pytest.mark.parametrize("snr_db", [-5, 25])
@pytest.mark.parametrize("cells", [0.35, -0.5, 0.8, -1.2, 1.5])
def test_a_slow_target_is_found_once_though_the_filter_takes_much_of_it(cells, snr_db):
    frame = cluttered([jrc.Target(100, cells * CELL, 25, snr_db=snr_db)], seed=1)
    [found] = detect_frame(frame, DETECTOR, "refined").detections
    assert found.range_m == pytest.approx(100, abs=4 * found.range_std_m)
    assert found.velocity_mps == pytest.approx(cells * CELL, abs=4 * found.velocity_std_mps)
    assert found.velocity_std_mps < 0.06 * CELL
    assert found.angle_deg == pytest.approx(25, abs=4 * found.angle_std_deg)


def test_errors_are_near_the_bound_at_the_highest_cfo_that_is_left_out():
    target, errors = jrc.Target(100, 12.6 * CELL, 25, snr_db=10), []
    detector = replace(DETECTOR, max_velocity=14 * CELL)
    for seed in range(60):
        frame = frame_of(
            jrc.Array(2), [target], np.random.default_rng(seed), waveform=replace(WAVEFORM, fft_len=64, cp_len=16)
        )
        [found] = detect_frame(frame, detector, "refined").detections
        errors.append((found.velocity_mps - target.velocity) / frame.waveform.velocity_cell)
    bound = np.sqrt(3 / (2 * np.pi**2 * 2 * 10 * (abs(frame.tx) ** 2).sum()))
    assert np.sqrt(np.mean(np.square(errors))) < 1.25 * bound


def test_a_filter_that_spreads_leakage_into_the_symbol_before_adds_no_point():
    scene = jrc.Scenario(WAVEFORM, jrc.Array(2), targets=(jrc.Target(0, snr_db=50), jrc.Target(60, 4 * CELL, snr_db=0)))
    tx, rx = jrc.simulate(scene)
    rx = np.fft.ifft(np.fft.fft(rx) * np.cos(np.pi * np.fft.fftfreq(rx.shape[1])) ** 0.2)
    found = Scene(jrc.Frame.from_streams(tx, rx, WAVEFORM, scene.array), DETECTOR)
    assert found.cancel()
    assert found.residue.kept < 1
    assert found.points.doppler == pytest.approx(4, abs=0.05)  # the filter widens the target too, into two points
    assert not found.cells.in_use


def test_a_strong_echo_outside_the_velocities_hides_nothing():
    targets = [jrc.Target(60, 29 * CELL, -20, snr_db=30), jrc.Target(150, -2.5 * CELL, -15, snr_db=-18)]
    [found] = detect_frame(cluttered(targets, 0), DETECTOR, "refined").detections
    assert found.range_m == pytest.approx(150, abs=2)
