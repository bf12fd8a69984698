# SPDX-License-Identifier: GPL-3.0-or-later
import json
import os
import time
from dataclasses import astuple, replace
from itertools import pairwise, takewhile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pmt
from gnuradio import blocks, gr, jrc
from gnuradio.jrc import _native
from gnuradio.jrc.evaluation.bench_scenes import street
from gnuradio.jrc.simulation import connect_all, connect_scene

import oracles
from support import ARRAY, TARGETS, WAVEFORM, assert_found, error_db, listen, run_python, through

ONE = jrc.Array()


def signal(waveform=WAVEFORM, n_frames=1, **options):
    symbols = oracles.data_symbols(np.random.default_rng(1), n_frames * waveform.n_symbols, waveform.fft_len, **options)
    return symbols, oracles.ofdm_stream(symbols, waveform.cp_len)


def clean(targets, waveform=WAVEFORM, array=ARRAY, **options):
    return jrc.target_channel(waveform, array, targets, noise=False, **options)


def test_the_papers_size_agrees_with_the_continuous_time_model():
    scene = jrc.five_targets()
    late, fast = jrc.Target(2500.3, -300, -28, 20), jrc.Target(9001.1, 7000, -31, 20)
    targets = [replace(target, phase=50.0 * n) for n, target in enumerate([*scene.targets, late, fast])]
    symbols, tx = signal(scene.waveform, n_frames=2, order=64)
    rx = through(clean(targets, scene.waveform, scene.array), tx)
    samples = np.random.default_rng(2).choice(len(tx), 1500)
    assert error_db(rx[:, samples], oracles.echoes(symbols, scene.waveform, scene.array, targets, samples)) < -90


@pytest.mark.parametrize("instruction_set", _native.instruction_sets())
def test_a_dense_street_agrees_on_every_instruction_set(instruction_set):
    scene, rng = street(250), np.random.default_rng(2)
    waveform = replace(scene.waveform, n_symbols=3)
    targets = [replace(target, phase=rng.uniform(0, 360), snr_db=0) for target in scene.targets]
    symbols, tx = signal(waveform, order=16)
    _native.use_instruction_set(instruction_set)
    try:
        rx = through(clean(targets, waveform, scene.array), tx)
    finally:
        _native.use_instruction_set(_native.instruction_sets()[0])
    # Half of them in a prefix, where the echoes pass from one symbol to the next.
    samples = np.concatenate([rng.choice(len(tx), 12), 2 * waveform.symbol_len + rng.choice(waveform.cp_len, 12)])
    assert error_db(rx[:, samples], oracles.echoes(symbols, waveform, scene.array, targets, samples)) < -90


@given(
    fft_len=st.sampled_from([31, 64, 100]),
    cp_len=st.integers(0, 30),
    delay=st.integers(3, 300),
    velocity=st.floats(-3000, 3000),
    angle=st.floats(-90, 90),
    max_items=st.integers(1, 700),
)
def test_any_echo_agrees_however_the_stream_is_cut(fft_len, cp_len, delay, velocity, angle, max_items):
    waveform, array = jrc.Waveform(60e9, 5e6, fft_len, cp_len, 6), jrc.Array(3, spacing=0.7)
    targets = [jrc.Target((delay + 0.37) * waveform.range_cell, velocity, angle, 0, phase=10)]
    symbols, tx = signal(waveform, n_frames=3)
    rx = through(clean(targets, waveform, array), tx, max_items)
    assert error_db(rx, oracles.echoes(symbols, waveform, array, targets)) < -90


def test_it_agrees_with_gr_radars_simulator():
    radar = pytest.importorskip("gnuradio.radar")
    # That simulator filters a whole packet at once, which only a signal with guard bands survives.
    waveform = replace(WAVEFORM, n_symbols=8)
    _, tx = signal(waveform, guard=40)
    flowgraph, sink = gr.top_block(), blocks.vector_sink_c()
    packets = blocks.stream_to_tagged_stream(gr.sizeof_gr_complex, 1, len(tx), "packet_len")
    theirs = radar.static_target_simulator_cc([615.0], [90.0], [1e9], [0.0], [0.0], 5_000_000, 60e9, -10, False, False)
    flowgraph.connect(blocks.vector_source_c(tx), packets, theirs, sink)
    flowgraph.run()
    to_our_c = oracles.C / 3e8
    ours = through(clean([jrc.Target(615 * to_our_c, 90 * to_our_c, 0, 0)], waveform, ONE), tx)[0]
    a, b = (np.reshape(x, (8, -1))[:, 64:] for x in (ours, sink.data()))
    assert error_db(a * np.vdot(a, b) / np.vdot(a, a), b) < -35


def test_a_whole_sample_delay_is_exact_for_any_input():
    tx = oracles.noise(np.random.default_rng(3), WAVEFORM.frame_len)
    rx = through(clean([jrc.Target(21 * WAVEFORM.range_cell, snr_db=0, phase=0)], array=ONE), tx)
    assert error_db(rx[0], np.concatenate([np.zeros(21), tx[:-21]])) < -100


def test_without_ici_each_subcarrier_keeps_to_itself():
    symbols, tx = signal()
    target = TARGETS[0]
    rx = through(clean([target], array=ONE, ici=False), tx)
    response = np.fft.fft(rx.reshape(len(symbols), -1)[:, WAVEFORM.cp_len :], norm="ortho") / symbols
    t = (np.arange(len(symbols))[:, None] * WAVEFORM.symbol_len + WAVEFORM.cp_len) / WAVEFORM.samp_rate
    travel = 2 * target.velocity * t / oracles.C
    phase = 60e9 * travel - np.fft.fftfreq(256, 1 / 5e6) * (2 * target.range / oracles.C - travel)
    assert error_db(response, oracles.array_gain(ONE, target) * np.exp(2j * np.pi * phase)) < -90


@pytest.mark.parametrize("scale", [1e-4, 1, 300])
def test_noise_is_white_and_holds_the_snr_at_any_scale(scale):
    _, tx = signal(n_frames=4, guard=50)
    rx = through(jrc.target_channel(WAVEFORM, ARRAY, [], seed=1), scale * tx) / scale
    both = np.vstack([rx[:, 1:], rx[:, :-1], rx[:, 1:].conj(), tx[1:] / tx.std()])
    assert np.allclose(both @ both.conj().T / both.shape[1], np.eye(len(both)), atol=0.03)
    assert np.mean(abs(rx) ** 4) == pytest.approx(2, abs=0.06)


def test_the_seed_decides_the_noise_however_the_stream_is_cut():
    _, tx = signal()
    first, again, other = (
        through(jrc.target_channel(WAVEFORM, ARRAY, [jrc.Target(99, snr_db=0)], seed=seed), tx, items)
        for seed, items in [(1, 10**7), (1, 77), (2, 10**7)]
    )
    assert error_db(again, first) < -100
    assert error_db(other, first) > -3


def test_a_cross_section_follows_the_radar_equation():
    # 1 W, 100 x 100 antenna gain, 5 mm, 10 m^2 at 100 m: -109.0 dBW. kTB at 5 MHz and 7 dB is -130.0 dBW.
    _, tx = signal()
    link = jrc.LinkBudget(tx_power_dbm=30, antenna_gain_dbi=20, noise_figure_db=7)
    for range_m, n_tx, snr_db in [(100, 1, 21.0), (200, 1, 8.96), (100, 4, 27.0)]:
        rx = through(clean([jrc.Target(range_m, rcs=10)], array=jrc.Array(n_tx=n_tx), link=link), tx)
        assert 10 * np.log10(np.mean(abs(rx) ** 2)) == pytest.approx(snr_db, abs=0.1)


def test_targets_can_be_held_at_their_range():
    symbols, tx = signal()
    rx = through(clean([jrc.Target(400, 5000, 0, 0)], array=ONE, move_targets=False), np.tile(tx, 2))
    first, second = rx.reshape(2, len(symbols), -1)[..., WAVEFORM.cp_len :]
    assert error_db(abs(second), abs(first)) < -90


def test_a_target_that_reaches_the_radar_recedes():
    tx, rx = jrc.simulate(
        jrc.Scenario(WAVEFORM, targets=(jrc.Target(0.5, 200, 0, 10),), simulation=jrc.Simulation(n_frames=3))
    )
    first, _, last = jrc.detect(tx, rx, WAVEFORM, ONE)
    assert [round(report.detections[0].velocity_mps) for report in (first, last)] == [200, -200]


@pytest.mark.parametrize("by_message", [False, True])
def test_new_targets_take_over_when_a_frame_starts(by_message):
    symbols, tx = signal(n_frames=2)
    channel, frame_len = clean(TARGETS[:1]), WAVEFORM.frame_len
    before = through(channel, tx[:frame_len])
    if by_message:
        fields = {"range": 1010, "velocity": -65.0, "angle": 25, "snr_db": 5, "phase": -100, "rcs": None}
        channel.to_basic_block()._post(pmt.intern("targets"), pmt.to_pmt([fields]))
    else:
        channel.set_targets(TARGETS[1:])
    rx = np.hstack([before, through(channel, tx[frame_len:])])
    old = oracles.echoes(symbols, WAVEFORM, ARRAY, TARGETS[:1], np.arange(frame_len))
    new = oracles.echoes(symbols[WAVEFORM.n_symbols :], WAVEFORM, ARRAY, TARGETS[1:])
    assert error_db(rx[:, :frame_len], old) < -90
    assert error_db(rx[:, frame_len + WAVEFORM.cp_len :], new[:, WAVEFORM.cp_len :]) < -90


@pytest.mark.parametrize(
    ("message", "rule"),
    [("hello", "vector of dicts"), ([{"rnage": 5}], "rnage"), ([{"range": -5, "snr_db": 0}], "range must be")],
)
def test_a_bad_message_stops_the_flowgraph(message, rule):
    channel = clean(TARGETS)
    channel.to_basic_block()._post(pmt.intern("targets"), pmt.to_pmt(message))
    with pytest.raises(jrc.BlockError, match=rule):
        through(channel, signal()[1])


@pytest.mark.parametrize("value", [0, np.nan, np.inf])
def test_silent_or_invalid_input_gives_plain_noise(value):
    rx = through(jrc.target_channel(WAVEFORM, ARRAY, TARGETS), np.full(WAVEFORM.frame_len, value, complex))
    assert np.mean(abs(rx) ** 2) == pytest.approx(1, abs=0.05)


def test_impossible_targets_are_refused():
    with pytest.raises(ValueError, match="delay line"):
        clean([jrc.Target(1e8, snr_db=0)])
    with pytest.raises(ValueError, match="at most one sample"):
        clean([jrc.Target(100, 9e5, snr_db=0)])
    with pytest.raises(TypeError, match=r"jrc\.Target"):
        clean([(100, 0, 0, 0)])


def test_simulating_again_and_again_keeps_no_stream_buffers():
    """The system has only a few thousand, and a campaign would use them up."""

    def n_buffers():
        return sum(line.split()[1].endswith("s") for line in Path("/proc/self/maps").read_text().splitlines())

    scene = jrc.Scenario(WAVEFORM, ARRAY, targets=TARGETS)
    jrc.simulate(scene)
    before = n_buffers()
    for _ in range(5):
        jrc.simulate(scene)
    assert n_buffers() <= before


def frames_of(samples):
    return np.reshape(samples, (len(samples), -1, WAVEFORM.frame_len)).swapaxes(0, 1)


def test_with_a_period_each_frame_is_that_of_its_own_time():
    period, start = 0.25, jrc.Target(900, 120, -20, 0, phase=30, acceleration=-9)
    symbols, tx = signal(n_frames=3)
    rx = frames_of(through(clean([start], period=period), tx))
    for frame, sent in enumerate(np.split(symbols, 3)):
        t = frame * period
        travel = start.velocity * t + start.acceleration * t**2 / 2
        phase = start.phase + 720 * travel * WAVEFORM.center_freq / oracles.C
        now = replace(start, range=start.range - travel, velocity=start.velocity + start.acceleration * t, phase=phase)
        assert error_db(rx[frame], oracles.echoes(sent, WAVEFORM, ARRAY, [now])) < -70


def test_an_object_and_a_moving_radar_agree_with_their_distance_at_every_sample():
    """The radar drives along x and so looks that way. The object's own phase is unknown, but holds for all frames."""
    period, (symbols, tx) = 0.5, signal(n_frames=3)
    point = jrc.SceneObject(position=(700, 300), velocity=(-40, -250), snr_db=6)
    rx = frames_of(through(clean([point], ego=jrc.Ego(position=(20, 5), velocity=(30, 0)), period=period), tx))
    samples, expected = np.arange(WAVEFORM.frame_len), []
    for frame, sent in enumerate(np.split(symbols, 3)):
        t = frame * period + samples / WAVEFORM.samp_rate
        ahead, right = 680 - 70 * t, -(295 - 250 * t)
        delay = 2 * np.hypot(ahead, right) / oracles.C
        echo = oracles.ofdm_at(sent, WAVEFORM.cp_len, samples - delay * WAVEFORM.samp_rate)
        steering = oracles.steering(ARRAY.n_rx, np.degrees(np.arctan2(right, ahead))[len(t) // 2])
        expected.append(10**0.3 * np.outer(steering, echo * np.exp(-2j * np.pi * WAVEFORM.center_freq * delay)))
    turn = np.exp(1j * np.angle(np.vdot(expected, rx)))
    assert error_db(rx, turn * np.array(expected)) < -70


def test_an_objects_cross_section_follows_the_radar_equation_and_nothing_echoes_from_behind():
    _, tx = signal()
    ahead, target, behind = (
        through(clean([member]), tx)
        for member in (
            jrc.SceneObject(position=(300, 400), rcs=7),
            jrc.Target(500, angle=np.degrees(np.arctan2(3, 4)), rcs=7),
            jrc.SceneObject(position=(300, -400), rcs=7),
        )
    )
    assert error_db(abs(ahead), abs(target)) < -90
    assert not behind.any()


def test_the_radar_the_recorder_and_the_truth_share_the_scenes_clock(tmp_path):
    pytest.importorskip("sigmf")
    scene = [jrc.SceneObject(name="ball", position=(-300, 400), velocity=(48, -64), snr_db=0), TARGETS[1]]
    flowgraph, reports = gr.top_block(), []
    source, channel = jrc.frame_source(WAVEFORM, n_frames=3), jrc.target_channel(WAVEFORM, ARRAY, scene, period=0.5)
    flowgraph.connect(source, channel)
    for sink in (jrc.radar(WAVEFORM, ARRAY, on_report=reports.append), jrc.sigmf_sink(tmp_path, WAVEFORM, ARRAY)):
        connect_all(flowgraph, [(source, 0), *((channel, n) for n in range(ARRAY.n_rx))], sink)
    truths = listen(flowgraph, channel, "truth")
    jrc.run(flowgraph)

    assert [(report.frame, report.time_s, report.dropped) for report in reports] == [(0, 0, 0), (1, 0.5, 0), (2, 1, 0)]
    for report, truth in zip(reports, truths(), strict=True):
        t = report.time_s
        expected = [jrc.Target(1010 + 65 * t, -65, 25, 5), jrc.Target(500 - 80 * t, 80, -36.87, 0)]
        assert_found(report.detections, expected)
        assert (truth["frame"], truth["time_s"]) == (report.frame, t)
        assert [told["name"] for told in truth["targets"]] == ["point 1", "ball"]
        told = [[told[key] for key in ("range_m", "velocity_mps", "angle_deg")] for told in truth["targets"]]
        assert np.allclose(told, [astuple(target)[:3] for target in expected], atol=0.01)
    captures = json.loads((tmp_path / "rx.sigmf-meta").read_text())["captures"]
    assert [capture.get("core:global_index", 0) for capture in captures] == [0, 2_500_000, 5_000_000]


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("array", jrc.Array(4, 6, 0.4, tx_angle=-20)),
        ("impairments", jrc.Impairments(gain_error_db=3, ripple_db=2, leakage_db=0)),
        ("link", jrc.LinkBudget(tx_power_dbm=50)),
        ("ego", jrc.Ego(velocity=(0, 30))),
        ("ici", False),
    ],
)
def test_a_change_in_mid_frame_acts_from_the_next_frame(name, value):
    scene, (_, tx) = [jrc.SceneObject(position=(-100, 300), velocity=(0, -50), rcs=1e6)], signal(n_frames=2)
    settings = {"waveform": WAVEFORM, "array": ARRAY, "targets": scene, "noise": False, "move_targets": False}
    old, new = (frames_of(through(jrc.target_channel(**own), tx)) for own in (settings, settings | {name: value}))

    channel, flowgraph, sinks = (
        jrc.target_channel(**settings),
        gr.top_block(),
        [blocks.vector_sink_c() for _ in range(4)],
    )
    reader, writer = os.pipe()
    flowgraph.connect(blocks.file_descriptor_source(gr.sizeof_gr_complex, reader), channel)
    for port, sink in enumerate(sinks):
        flowgraph.connect((channel, port), sink)
    flowgraph.start()
    with os.fdopen(writer, "wb", buffering=0) as pipe:
        first, rest = np.split(tx.astype(np.complex64), [5 * WAVEFORM.symbol_len])
        pipe.write(first)
        wait_until(lambda: sinks[0].data())
        getattr(channel, f"set_{name}")(value)
        pipe.write(rest)
    flowgraph.wait()
    rx = frames_of([sink.data() for sink in sinks])
    assert error_db(rx[0], old[0]) < -90
    assert error_db(rx[1], new[1]) < -90
    assert error_db(rx[1], old[1]) > -20


def wait_until(holds):
    deadline = time.monotonic() + 120
    while not holds():
        assert time.monotonic() < deadline, "the flowgraph has stalled"
        time.sleep(0.005)


def test_what_cannot_change_is_refused_and_leaves_the_scene_as_it_was():
    channel, (symbols, tx) = clean(TARGETS), signal()
    for name, value, error, rule in [
        ("array", jrc.Array(3), ValueError, "n_rx must stay 4"),
        ("period", WAVEFORM.frame_time / 2, ValueError, "at least the frame's"),
        ("period", np.nan, ValueError, "period must be above 0"),
        ("targets", [jrc.Target(1e8, snr_db=0)], ValueError, "delay line"),
        ("targets", [jrc.Target(9, snr_db=0, name="a")] * 2, ValueError, "only once"),
        ("ego", (0, 10), TypeError, r"jrc\.Ego"),
    ]:
        with pytest.raises(error, match=rule):
            getattr(channel, f"set_{name}")(value)
    channel.set_ego(jrc.Ego())
    assert error_db(through(channel, tx), oracles.echoes(symbols, WAVEFORM, ARRAY, TARGETS)) < -90


@pytest.mark.parametrize("by_lock", [False, True])
def test_a_scene_keeps_its_clock_through_a_restart(by_lock):
    """Frames are lost at each restart. Both targets recede by a metre a frame, and stay in range for 900 frames."""
    scene = [jrc.SceneObject(position=(0, 300), velocity=(0, 1e-3), snr_db=0), jrc.Target(900, -1e-3, 30, 0)]
    flowgraph, reports = gr.top_block(), []
    source, channel = jrc.frame_source(WAVEFORM), jrc.target_channel(WAVEFORM, ARRAY, scene, period=1000)
    flowgraph.connect(source, channel)
    streams = [(source, 0), *((channel, n) for n in range(ARRAY.n_rx))]
    connect_all(flowgraph, streams, jrc.radar(WAVEFORM, ARRAY, method="fft", on_report=reports.append))
    flowgraph.start()
    try:
        for count in (12, 24, 36):
            wait_until(lambda count=count: len(reports) >= count)
            for step in ("lock", "unlock") if by_lock else ("stop", "wait", "start"):
                getattr(flowgraph, step)()
        count = len(reports) + 12
        wait_until(lambda: len(reports) >= count)
    finally:
        flowgraph.stop()
        flowgraph.wait()
    assert all(a.frame < b.frame for a, b in pairwise(reports))
    for report in reports:
        assert report.time_s == 1000 * report.frame
    for report in takewhile(lambda report: report.frame < 900, reports):
        expected = [jrc.Target(300 + report.frame, 0, 0, 0), jrc.Target(900 + report.frame, 0, 30, 0)]
        assert_found(report.detections, expected, cells=0.03)


def test_the_period_also_reaches_reports_from_arrays_and_from_an_aligner():
    point, leaky = jrc.SceneObject(position=(0, 600), velocity=(0, -20), snr_db=0), jrc.Impairments(leakage_db=30)
    settings = jrc.Simulation(n_frames=4, guard_carriers=24, period=0.5)
    scenario = jrc.Scenario(WAVEFORM, ARRAY, simulation=settings, impairments=leaky, objects=(point,))
    from_arrays = jrc.detect(*jrc.simulate(scenario), WAVEFORM, ARRAY, period=scenario.frame_period)
    flowgraph, aligner, aligned = gr.top_block(), jrc.aligner(WAVEFORM, ARRAY, remeasure=True, max_delay=512), []
    connect_all(flowgraph, connect_scene(flowgraph, scenario), aligner)
    connect_all(flowgraph, [(aligner, n) for n in range(5)], jrc.radar(WAVEFORM, ARRAY, on_report=aligned.append))
    jrc.run(flowgraph)
    for reports in (from_arrays, aligned):
        assert [report.time_s for report in reports[:3]] == [0, 0.5, 1]


@pytest.mark.parametrize("has_radar", [False, True])
def test_a_program_may_exit_while_its_objects_move(has_radar):
    program = f"""
import time
from gnuradio import blocks, gr, jrc
waveform, flowgraph = jrc.Waveform(60e9, 5e6, 64, 16, 8), gr.top_block()
channel = jrc.target_channel(waveform, jrc.Array(), [jrc.SceneObject(kind="car", position=(0, 30), velocity=(0, 1))])
flowgraph.connect(source := jrc.frame_source(waveform), channel, probe := blocks.probe_signal_c())
if {has_radar}:
    flowgraph.connect(source, radar := jrc.radar(waveform, jrc.Array(), method="fft"))
    flowgraph.connect(channel, (radar, 1))
flowgraph.start()
while not probe.level() or ({has_radar} and not radar.frames_captured()):
    time.sleep(0.01)
"""
    result = run_python("-c", program)
    assert result.returncode == 0
    assert "error" not in result.stderr.lower()
