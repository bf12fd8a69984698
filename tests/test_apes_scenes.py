# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper's method on whole scenes, and each place where it needs care."""

from dataclasses import astuple, replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gnuradio import jrc
from gnuradio.jrc import sensing

import oracles
from support import ARRAY, TARGETS, WAVEFORM, assert_found, recording

FIVE = jrc.five_targets()
FOLD = WAVEFORM.velocity_fold


def detect(scenario, method="apes", impair=lambda rx: rx, **simulation):
    tx, rx = jrc.simulate(replace(scenario, simulation=jrc.Simulation(n_frames=1, **simulation)))
    return jrc.detect(tx, impair(rx), scenario.waveform, scenario.array, scenario.detector, method=method)[0].detections


def small(*targets, **settings):
    return jrc.Scenario(WAVEFORM, ARRAY, jrc.Detector(**settings), targets)


@pytest.mark.parametrize(
    "simulation",
    [
        {"seed": 1},
        {"seed": 2},
        {"noise": False},
        {"modulation": "256qam"},
        {"modulation": "64qam", "guard_carriers": 200, "dc_carriers": 1},
    ],
    ids=str,
)
def test_five_targets(simulation):
    assert_found(detect(FIVE, **simulation), FIVE.targets, FIVE.waveform, cells=0.03, degrees=0.05)


@pytest.mark.parametrize("settings", [{}, {"beamspace": False}, {"smoothing": True}], ids=str)
def test_five_targets_on_antennas_with_unequal_gains(settings):
    gains = 10 ** (np.random.default_rng(3).standard_normal((8, 1)) / 20)
    found = detect(replace(FIVE, detector=jrc.Detector(**settings)), impair=lambda rx: gains * rx)
    assert_found(found, FIVE.targets, FIVE.waveform, degrees=2)


def test_ici_blinds_the_fft_and_not_apes():
    targets = (jrc.Target(40, 120, -35, 25), jrc.Target(80, 120, -25, -20))
    scene = replace(FIVE, targets=targets)
    folded = [replace(target, velocity=120 - 2 * FIVE.waveform.velocity_fold) for target in targets]
    assert_found(detect(scene), targets, FIVE.waveform, degrees=0.3)
    assert_found(detect(scene, "fft", ici=False), folded, FIVE.waveform)
    assert all(abs(found.range_m - 80) > 3 for found in detect(scene, "fft"))


@given(folds=st.integers(-6, 5), offset=st.sampled_from([-0.05, -1e-3, 1e-3, 0.05]), delay=st.floats(0.1, 64))
def test_true_velocity_at_the_edge_of_a_fold_and_any_range(folds, offset, delay):
    target = jrc.Target(delay * WAVEFORM.range_cell, (folds + 0.5) * FOLD + offset, 10, 5)
    assert_found(detect(small(target)), [target], cells=0.05)


@pytest.mark.parametrize("delay", [0.5, 1.5, 31.5, 63.5])
def test_an_off_grid_echo_is_cancelled_whole(delay):
    symbols = oracles.data_symbols(np.random.default_rng(0), 32, 256)
    rx = oracles.echoes(symbols, WAVEFORM, ARRAY, [jrc.Target(delay * WAVEFORM.range_cell, 70, 0, 0)])
    frame = jrc.Frame.from_streams(oracles.ofdm_stream(symbols, 64), rx, WAVEFORM, ARRAY)
    [beam] = sensing.estimate_channels(frame, sensing.angles_at(0, ARRAY), jrc.Detector())
    assert len(beam.cfos) == 1
    assert np.mean(abs(beam.residue) ** 2) < 1e-4  # the margin alone would leave 1e-2


@pytest.mark.parametrize("gap", [5, 15, 25, 45])
def test_targets_too_close_in_cfo_to_part_keep_their_own_velocities(gap):
    targets = jrc.Target(400, 100, 10, 15), jrc.Target(900, 100 + gap, 10, 12), jrc.Target(1500, 100 - gap, 10, 0)
    assert_found(detect(small(*targets)), targets)


def test_an_echo_with_no_cfo_of_its_own_is_not_given_anothers_alias():
    targets = jrc.Target(400, 100, 10, 15), jrc.Target(900, 170, 10, 10)
    assert_found(detect(small(*targets, max_cfos=1)), targets)


def test_coherent_targets_need_smoothing():
    targets = jrc.Target(600, 80, -20, 10), jrc.Target(600, 80, 20, 8)
    assert_found(detect(small(*targets, smoothing=True)), targets)


def test_echoes_beyond_the_limits_are_not_reported_elsewhere():
    inside = jrc.Target(400, 40, 10, 10)
    too_far, too_fast = jrc.Target(1500, 40, 10, 10), jrc.Target(700, 120, 10, 10)
    beyond_prefix = jrc.Target(3000, 40, 10, 10)
    assert_found(detect(small(inside, too_far, too_fast, beyond_prefix, max_range=1000, max_velocity=100)), [inside])


@pytest.mark.parametrize(
    ("waveform", "top_speed"),
    [
        (jrc.Waveform(5.8e9, 20e6, 512, 64, 256), 60),
        (jrc.Waveform(28e9, 400e6, 1650, 116, 56), 100),
        (jrc.Waveform(77e9, 3e6, 101, 50, 25), 200),
    ],
    ids=["5.8GHz", "wideband", "odd"],
)
def test_other_radios(waveform, top_speed):
    reach = waveform.cp_len * waveform.range_cell
    targets = jrc.Target(0.21 * reach, 0.9 * top_speed, -30, 20), jrc.Target(0.77 * reach, -0.4 * top_speed, 15, 0)
    scene = jrc.Scenario(waveform, ARRAY, jrc.Detector(max_velocity=top_speed), targets)
    assert_found(detect(scene, modulation="16qam", guard_carriers=waveform.fft_len // 10), targets, waveform)


@pytest.mark.parametrize("method", ["refined", "apes", "fft"])
@pytest.mark.parametrize("range_cells", [2, 7, 7.5])
def test_a_noise_free_still_target_is_one_finite_report(method, range_cells):
    target = jrc.Target(range_cells * WAVEFORM.range_cell, 0, 0, 0)
    found = detect(small(target), method, noise=False)
    assert_found(found, [target])
    assert np.isfinite([value for value in astuple(found[0]) if value is not None]).all()


@pytest.mark.parametrize(("tx_scale", "rx_scale"), [(1e-20, 1e20), (1e20, 1e-20), (3e4, 1e-5)])
def test_nothing_depends_on_the_scale_of_the_samples(tx_scale, rx_scale):
    tx, rx = recording()
    [report] = jrc.detect(tx * tx_scale, rx * rx_scale, WAVEFORM, ARRAY, method="apes")
    assert_found(report.detections, TARGETS, cells=0.05)
    assert report.detections[0].gain_db == pytest.approx(15 + 20 * np.log10(rx_scale / tx_scale), abs=0.2)


def test_silent_symbols_in_a_frame():
    rng = np.random.default_rng(0)
    symbols = oracles.data_symbols(rng, 32, 256)
    symbols[[0, 31]] = 0
    rx = oracles.echoes(symbols, WAVEFORM, ARRAY, TARGETS) + oracles.noise(rng, 4, WAVEFORM.frame_len)
    assert_found(
        jrc.detect(oracles.ofdm_stream(symbols, 64), rx, WAVEFORM, ARRAY, method="apes")[0].detections, TARGETS
    )
