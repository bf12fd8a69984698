# SPDX-License-Identifier: GPL-3.0-or-later
"""The refiner on a small radar; test_refiner_figures.py has the paper's size."""

import gc
import weakref
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gnuradio import jrc
from gnuradio.jrc import sensing
from gnuradio.jrc.geometry import geometry_of
from gnuradio.jrc.sensing.bearing import plane_waves
from gnuradio.jrc.sensing.refiner.scene import Scene

import oracles
from measure_refiner import emulated
from support import ARRAY, TARGETS, WAVEFORM, assert_found, recording

CELL, SPEED, FOLD = WAVEFORM.range_cell, WAVEFORM.velocity_cell, WAVEFORM.velocity_fold


def refined(targets, array=ARRAY, waveform=WAVEFORM, impairments=None, seed=0, **settings):
    scene = jrc.Scenario(waveform, array, targets=tuple(targets), impairments=impairments or jrc.Impairments())
    return jrc.detect(*emulated(scene, seed), waveform, array, jrc.Detector(**settings))[0].detections


@given(
    delay=st.floats(1.2, 63),
    velocity=st.floats(-299, 299),
    angle=st.floats(-70, 70),
    snr_db=st.floats(-15, 60),
    n_rx=st.integers(1, 5),
)
def test_any_one_target(delay, velocity, angle, snr_db, n_rx):
    target = jrc.Target(delay * CELL, velocity, angle, snr_db)
    assert_found(refined([target], jrc.Array(n_rx)), [target], cells=0.15, degrees=5)


@pytest.mark.parametrize("n_rx", [1, 4])
@pytest.mark.parametrize("weaker_db", [0, 10, 20])
@pytest.mark.parametrize("apart", [(CELL, 0), (0, SPEED), (0, FOLD)], ids=["range", "velocity", "fold"])
def test_two_targets_one_cell_apart(apart, weaker_db, n_rx):
    targets = jrc.Target(500, 70, 10, 25), jrc.Target(500 + apart[0], 70 + apart[1], 10, 25 - weaker_db)
    assert_found(refined(targets, jrc.Array(n_rx)), targets, cells=0.05)


@pytest.mark.parametrize("weaker_db", [0, 15])
def test_two_targets_in_one_cell_20_degrees_apart(weaker_db):
    targets = jrc.Target(500, 70, -10, 15), jrc.Target(500, 70, 10, 15 - weaker_db)
    assert_found(refined(targets, jrc.Array(8)), targets, cells=0.02, degrees=0.2)


@pytest.mark.parametrize("delay", [66, 70.5, 150, 250, 262, 280.3, 310, 500])
@pytest.mark.parametrize("proposals", [False, True])
def test_a_strong_echo_from_beyond_the_prefix_is_not_reported(delay, proposals):
    near = jrc.Target(700, -90, 20, 15)
    assert_found(refined([near, jrc.Target(delay * CELL, 130, -15, 25)], proposals=proposals), [near])


@pytest.mark.parametrize("seed", range(3))
def test_an_echo_under_the_side_lobe_of_one_at_another_alias(seed):
    waveform = replace(WAVEFORM, fft_len=1024, n_symbols=64)
    cell, fold = waveform.range_cell, waveform.velocity_fold
    targets = [jrc.Target(20 * cell, -fold + 1, -20, 30), jrc.Target(21.3 * cell, 3 * fold + 1, -20, 18)]
    assert_found(
        refined(targets, waveform=waveform, seed=seed, max_velocity=100), targets, waveform=waveform, cells=0.01
    )


@pytest.mark.parametrize("scale", [1, 0], ids=["usable", "silent"])
def test_impossible_settings_are_refused_whatever_the_frame_holds(scale):
    tx, rx = recording()
    with pytest.raises(ValueError, match="max_range must be at most"):
        sensing.refine(jrc.Frame.from_streams(tx, scale * rx, WAVEFORM, ARRAY), [], jrc.Detector(max_range=50000))


@pytest.mark.parametrize("impairments", [jrc.Impairments(), jrc.Impairments.typical()], ids=["ideal", "typical"])
def test_a_frame_is_let_go_without_the_garbage_collector(impairments):
    """A flowgraph would wait for it to return to the pool."""
    streams = emulated(jrc.Scenario(WAVEFORM, ARRAY, targets=TARGETS, impairments=impairments), 0)
    frame = jrc.Frame.from_streams(*streams, WAVEFORM, ARRAY)
    samples = weakref.ref(frame.rx)
    gc.disable()
    try:
        assert sensing.refine(frame, [], jrc.Detector()).detections
        del frame
        assert samples() is None
    finally:
        gc.enable()


def test_wrong_proposals_do_no_harm():
    frame = jrc.Frame.from_streams(*recording(), WAVEFORM, ARRAY)
    places = [(400, 110 + FOLD), (405, 110.2), (404, 110.1), (1500, 3), (1e6, 0), (np.nan, 0)]
    proposals = [jrc.Detection(*place, 0, 20, 0, 0) for place in places]
    assert_found(sensing.refine(frame, proposals, jrc.Detector()).detections, TARGETS, cells=0.02)


@pytest.mark.parametrize(
    ("limits", "kept"),
    [
        ({"min_angle": 0}, 1),
        ({"max_angle": 0}, 0),
        ({"min_range": 600}, 1),
        ({"max_range": 600}, 0),
        ({"min_velocity": 20}, 0),
        ({"min_velocity": -80, "max_velocity": -50}, 1),
        ({"max_velocity": 100}, 1),
    ],
    ids=str,
)
@pytest.mark.parametrize("method", ["refined", "apes"])
def test_the_search_can_be_narrowed(limits, kept, method):
    [report] = jrc.detect(*recording(), WAVEFORM, ARRAY, jrc.Detector(**limits), method=method)
    assert_found(report.detections, [TARGETS[kept]])


def test_by_default_the_search_covers_the_transmit_beam():
    array = jrc.Array(8, n_tx=8, tx_angle=-30)
    inside, outside = jrc.Target(500, 70, -22, -42), jrc.Target(900, -40, 7.2, -28)
    assert_found(refined([inside, outside], array), [inside], degrees=3)
    assert_found(refined([inside, outside], array, min_angle=-90, max_angle=90), [inside, outside], degrees=3)


@pytest.mark.parametrize(("n_rx", "guard"), [(1, 0), (4, 0), (2, 60)])
def test_false_targets_per_frame_are_as_asked(n_rx, guard):
    rng, asked, counts = np.random.default_rng(n_rx), 0.3, []
    detector = jrc.Detector(false_targets=asked, max_velocity=100)
    for _ in range(150):
        tx = oracles.ofdm_stream(oracles.data_symbols(rng, 32, 256, guard=guard), 64)
        [report] = jrc.detect(tx, oracles.noise(rng, n_rx, len(tx)), WAVEFORM, jrc.Array(n_rx), detector)
        counts.append(len(report.detections))
    assert asked / 5 < np.mean(counts) < 1.5 * asked


@pytest.mark.filterwarnings("ignore:the TX signal")
def test_the_alias_is_uncertain_when_the_signal_cannot_tell_a_cfo():
    # Equal subcarriers make each symbol one pulse, which has no length to turn in.
    symbols = np.ones((32, 256))
    rx = oracles.echoes(symbols, WAVEFORM, ARRAY, [jrc.Target(20 * CELL, 110, 0, -20)])
    rx += oracles.noise(np.random.default_rng(0), *rx.shape)
    [report] = jrc.detect(oracles.ofdm_stream(symbols, 64), rx, WAVEFORM, ARRAY)
    assert report.detections
    assert all(found.alias_uncertain for found in report.detections)


def test_clutter_removal_keeps_slow_targets_and_those_that_fold_onto_zero():
    still, slow, folded = (
        jrc.Target(300, 0, 0, 30),
        jrc.Target(600, 0.6 * SPEED, 20, 0),
        jrc.Target(150, 2 * FOLD, -20, 0),
    )
    radio = jrc.Impairments(leakage_db=50, clutter_db=40)
    assert_found(refined([still, slow, folded], impairments=radio, remove_clutter=True), [slow, folded])


def test_a_still_target_is_reported_and_leakage_is_not():
    still = jrc.Target(600, 0, 20, 10)
    assert_found(refined([still], impairments=jrc.Impairments(leakage_db=40)), [still])


@pytest.mark.parametrize("n_rx", [4, 8, 16])
@pytest.mark.parametrize(("gain_db", "phase_deg"), [(1, 0), (2, 0), (0, 8), (1, 5)])
def test_gain_errors_do_not_split_an_echo(gain_db, phase_deg, n_rx):
    rng, count = np.random.default_rng(n_rx), 2000
    errors = 10 ** (rng.normal(0, gain_db, (count, n_rx)) / 20) * np.exp(
        1j * np.radians(rng.normal(0, phase_deg, (count, n_rx)))
    )
    gains = 1e4 * errors * jrc.Array(n_rx).steering(rng.uniform(-60, 60, count)).T + oracles.noise(rng, count, n_rx)
    assert len(plane_waves(gains, np.eye(n_rx, dtype=complex), 25, geometry_of(jrc.Array(n_rx))).echo) == count


def test_the_mirror_image_of_a_real_signal_is_not_a_target():
    rng = np.random.default_rng(0)
    symbols = np.fft.fft(rng.standard_normal((32, 256)), norm="ortho")
    symbols[:, 128] = 0
    rx = oracles.echoes(symbols, WAVEFORM, ARRAY, TARGETS[:1]) + oracles.noise(rng, 4, WAVEFORM.frame_len)
    [report] = jrc.detect(oracles.ofdm_stream(symbols, 64), rx + 0.05 * rx.conj(), WAVEFORM, ARRAY)
    assert_found(report.detections, TARGETS[:1])


@pytest.mark.parametrize("scale", [1e-20, 1e20])
def test_nothing_depends_on_the_scale_of_the_samples(scale):
    tx, rx = recording()
    assert_found(jrc.detect(tx / scale, rx * scale, WAVEFORM, ARRAY)[0].detections, TARGETS, cells=0.02)


@pytest.mark.parametrize("impairments", [jrc.Impairments(), jrc.Impairments.typical()], ids=["ideal", "typical"])
@pytest.mark.parametrize(
    "waveform",
    [jrc.Waveform(5.8e9, 20e6, 512, 64, 256), jrc.Waveform(77e9, 1e9, 1000, 125, 200)],
    ids=["5.8GHz", "wideband"],
)
def test_other_radios(waveform, impairments):
    reach = waveform.cp_len * waveform.range_cell
    targets = jrc.Target(0.21 * reach, 55, -30, 25), jrc.Target(0.77 * reach, -21, 15, 0)
    found = refined(targets, replace(ARRAY, n_rx=2), waveform, impairments, max_velocity=60)
    assert_found(found, targets, waveform, degrees=8)


def test_the_fit_settles_where_aliases_walk_differently():
    """Three echoes share a cell but for their ICI, and one walks a whole range cell in the frame."""
    waveform = jrc.Waveform(6e9, 50e6, 2048, 512, 64)
    targets = [jrc.Target(500, (0.1 + n) * waveform.velocity_fold, snr_db=60 - 5 * abs(n)) for n in (-2, 0, 3)]
    scenario = jrc.Scenario(waveform, jrc.Array(2), targets=tuple(targets), simulation=jrc.Simulation(n_frames=1))
    scene = Scene(
        jrc.Frame.from_streams(*jrc.simulate(scenario), waveform, scenario.array), jrc.Detector(max_velocity=1700)
    )
    assert scene.cancel()
    assert (len(scene.points.delay), len(scene.unexplained)) == (3, 0)
