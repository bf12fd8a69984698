# SPDX-License-Identifier: GPL-3.0-or-later
"""The source, the channel and frame capture with elements anywhere and with several TX streams."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pmt
from gnuradio import blocks, gr, jrc
from gnuradio.jrc.simulation import connect_all, connect_scene

import oracles
from support import Probe, error_db, listen

SMALL = jrc.Waveform(60e9, 5e6, fft_len=64, cp_len=16, n_symbols=12)
MIMO = jrc.Array(
    positions=[(0, 0, 0), (0.5, 0.1, 0), (0.2, -0.4, 0.6)], tx_positions=[(0.3, 0, 0), (1.5, 0.2, 0), (0, 0, 1.1)]
)
COPY = (jrc.Target(0, snr_db=0, phase=0),)


def phases(positions, angle, elevation):
    around, up = np.radians([angle, elevation])
    return np.exp(
        2j * np.pi * np.dot(positions, [np.sin(around) * np.cos(up), np.cos(around) * np.cos(up), np.sin(up)])
    )


def signals(n_streams, waveform=SMALL):
    """The symbols [stream, symbol, subcarrier] of two frames, and their samples."""
    rng = np.random.default_rng(1)
    symbols = np.array([oracles.data_symbols(rng, 2 * waveform.n_symbols, waveform.fft_len) for _ in range(n_streams)])
    return symbols, samples_of(symbols, waveform)


def samples_of(symbols, waveform=SMALL):
    return np.array([oracles.ofdm_stream(own, waveform.cp_len) for own in symbols])


def cells_of(streams):
    """[stream, symbol, subcarrier], lowest frequency first."""
    windows = streams.reshape(len(streams), -1, SMALL.symbol_len)[..., SMALL.cp_len :]
    return np.fft.fftshift(np.fft.fft(windows.astype(complex), norm="ortho"), axes=-1)


def run(block, n_outputs, inputs=(), tags=()):
    flowgraph, sinks = gr.top_block(), [blocks.vector_sink_c() for _ in range(n_outputs)]
    for port, stream in enumerate(inputs):
        flowgraph.connect(blocks.vector_source_c(stream, tags=tags), (block, port))
    for port, sink in enumerate(sinks):
        flowgraph.connect((block, port), sink)
    jrc.run(flowgraph)
    return np.array([sink.data() for sink in sinks]), [sink.tags() for sink in sinks]


def receive(tx, array, targets, noise=False, **options):
    return run(jrc.target_channel(SMALL, array, targets, noise=noise, **options), array.n_rx, tx)[0]


def send(n_streams, **options):
    """The cells of all streams, and those of their pilots."""
    source = jrc.frame_source(SMALL, n_frames=2, n_streams=n_streams, **options)
    return np.split(cells_of(run(source, 2 * n_streams)[0]), 2)


def echo_of(symbols, target):
    """[stream, sample] between two elements at the origin."""
    return np.vstack([oracles.echoes(own, SMALL, jrc.Array(), [target]) for own in symbols])


@settings(max_examples=15)
@given(angle=st.floats(-180, 180), elevation=st.floats(-90, 90), velocity=st.floats(-900, 900))
def test_each_pair_hears_the_continuous_time_echo(angle, elevation, velocity):
    targets = [
        jrc.Target(311.3, velocity, angle, 3, phase=10, elevation=elevation),
        jrc.Target(2900.1, 40, -140, 0, phase=-70, elevation=25),
    ]
    symbols, tx = signals(3)
    expected = sum(
        np.outer(
            phases(MIMO.positions, one.angle, one.elevation),
            phases(MIMO.tx_positions, one.angle, one.elevation) @ echo_of(symbols, one),
        )
        for one in targets
    )
    assert error_db(receive(tx, MIMO, targets), expected) < -85


def test_a_ring_hears_the_transmit_beam():
    ring, target = jrc.Array.ring(5, n_tx=3, tx_angle=20), jrc.Target(311.3, 50, 150, 0, phase=0, elevation=-30)
    line = [(0, 0, 0), (0.5, 0, 0), (1, 0, 0)]
    gains = np.vdot(phases(line, 20, 0), phases(line, 150, -30)) * phases(ring.positions, 150, -30)
    symbols, tx = signals(1)
    assert error_db(receive(tx, ring, [target]), np.outer(gains, echo_of(symbols, target))) < -90


@pytest.mark.parametrize("multiplexing", ["independent", "interleaved", "alternate", "one is silent"])
def test_the_snr_holds_for_each_cell_that_is_sent_and_the_elements_share_the_power(multiplexing):
    symbols, _ = signals(3)
    stream, symbol, carrier = np.indices(symbols.shape)
    turn, n_at_once = {
        "independent": (stream, 3),
        "interleaved": (carrier % 3, 3),
        "alternate": (symbol % 3, 1),
        "one is silent": (np.maximum(stream, 1), 2),
    }[multiplexing]
    tx = 1e-3 * samples_of(symbols * (turn == stream))
    assert np.mean(abs(receive(tx, MIMO, [], noise=True)) ** 2) == pytest.approx(1e-6, rel=0.06)
    # 1 W, 100 x 100 antenna gain, 5 mm, 10 m^2 at 100 m: -109.0 dBW. kTB at 5 MHz and 7 dB is -130.0 dBW.
    link = jrc.LinkBudget(tx_power_dbm=30, antenna_gain_dbi=20, noise_figure_db=7)
    rx = receive(tx, MIMO, [jrc.Target(100, rcs=10)], link=link)
    assert 10 * np.log10(np.mean(abs(rx) ** 2) / 1e-6 * 3 / n_at_once) == pytest.approx(21, abs=0.3)


def pair_responses(targets, **impairments):
    """[stream, antenna, subcarrier] of an array whose elements all have one phase at broadside."""
    array = jrc.Array(2, tx_positions=[(n, 0, 0) for n in range(24)])
    symbols = signals(24)[0] * np.eye(24)[..., None]
    rx = receive(samples_of(symbols), array, targets, impairments=jrc.Impairments(**impairments))
    return cells_of(rx).swapaxes(0, 1) / np.fft.fftshift(symbols.sum(axis=0), axes=-1)[:, None]


def test_each_transmitter_has_errors_of_its_own():
    pairs = pair_responses(COPY, gain_error_db=2, phase_error_deg=10, delay_error=0.2)
    of_tx = pairs[:, 0] / pairs[0, 0]
    assert error_db(pairs, of_tx[:, None] * pairs[0]) < -90
    assert np.std(20 * np.log10(abs(of_tx[:, 32]))) == pytest.approx(2, rel=0.35)
    assert np.std(np.angle(of_tx[:, 32], deg=True)) == pytest.approx(10, rel=0.35)
    assert np.std(np.angle(of_tx[:, 40] / of_tx[:, 32])) * 8 / (2 * np.pi) == pytest.approx(0.2, rel=0.35)


@pytest.mark.parametrize("kind", ["leakage_db", "clutter_db"])
def test_each_pair_has_its_own_static_paths(kind):
    pairs = pair_responses([], **{kind: 20})
    assert np.allclose(np.mean(abs(pairs) ** 2, axis=-1), 100, rtol=1e-3)
    assert np.mean(abs(pairs.mean(axis=0)) ** 2) < 25


def test_each_stream_has_its_own_amplifier():
    tx = signals(2)[1] * [[1], [5]]
    array = jrc.Array(tx_positions=[(0, 0, 0), (1, 0, 0)])
    compressed = tx / (1 + abs(tx / [[1], [5]]) ** 4 / 10**1.2) ** 0.25
    assert error_db(receive(tx, array, COPY, impairments=jrc.Impairments(backoff_db=6)), compressed.sum(axis=0)) < -90


def test_a_tag_on_every_input_passes_once():
    tags = [gr.python_to_tag((offset, pmt.intern("mark"), pmt.PMT_T, pmt.PMT_F)) for offset in (0, 1234)]
    _, passed = run(jrc.target_channel(SMALL, MIMO, []), 3, signals(3)[1], tags)
    assert [[tag.offset for tag in own] for own in passed] == [[0, 1234]] * 3


def test_independent_streams_fill_the_frame_with_unrelated_data():
    cells, pilots = send(3)
    assert np.allclose(abs(cells), 1, atol=1e-5)
    flat = cells.reshape(3, -1)
    assert np.allclose(flat @ flat.conj().T / flat.shape[1], np.eye(3), atol=0.1)
    assert not pilots.any()


def test_interleaved_and_alternate_streams_take_turns():
    stream, symbol, column = np.indices((3, 24, 64))
    used = (column >= 4) & (column < 60) & (column != 32)
    for multiplexing, turn in (("interleaved", column - 4), ("alternate", symbol)):
        cells, _ = send(3, multiplexing=multiplexing, guard_carriers=4, dc_carriers=1)
        assert np.allclose(abs(cells), used & (turn % 3 == stream), atol=1e-5)


@pytest.mark.parametrize("multiplexing", ["independent", "interleaved", "alternate"])
def test_each_stream_has_its_share_of_a_pattern(multiplexing):
    """Going by the numbers of symbols or subcarriers would leave the second stream no pilot."""
    pattern = jrc.Pattern(tdd=(4, 2), slot=6, pilot_symbols=(2,), comb=2, data="unknown")
    alone, shared = (
        [abs(cells) > 0.5 for cells in send(count, multiplexing=multiplexing, pattern=pattern)] for count in (1, 2)
    )
    n_copies = 2 if multiplexing == "independent" else 1
    for whole, shares in zip(alone, shared, strict=True):
        assert np.array_equal(shares.sum(axis=0), n_copies * whole[0])
    assert shared[1].sum(axis=(1, 2)).tolist() == [64 * n_copies] * 2


@pytest.mark.parametrize(
    ("options", "rule"),
    [
        ({"n_streams": 0}, "n_streams must be from 1"),
        ({"n_streams": 2.5}, "n_streams must be from 1"),
        ({"multiplexing": "tdm"}, "one of independent, interleaved, alternate"),
        ({"n_streams": 2, "framing": jrc.Framing()}, "packets need one TX stream"),
        ({"n_streams": 13, "multiplexing": "alternate"}, "symbols for each of the 13 TX streams"),
        ({"n_streams": 5, "multiplexing": "interleaved", "guard_carriers": 30}, "subcarriers for each of the 5"),
        (
            {"n_streams": 2, "multiplexing": "alternate", "pattern": jrc.Pattern(pilot_symbols=(2,), data="none")},
            "symbols with pilots for each",
        ),
    ],
)
def test_streams_that_cannot_be_sent_are_refused(options, rule):
    with pytest.raises(ValueError, match=rule):
        jrc.frame_source(SMALL, **options)


def test_the_number_of_streams_cannot_change():
    for block in (jrc.target_channel(SMALL, MIMO, []), jrc.frame_capture(SMALL, MIMO)):
        with pytest.raises(ValueError, match=r"number of (inputs|ports)"):
            block.set_array(jrc.Array(3))


@pytest.mark.parametrize("data", ["known", "unknown"])
def test_a_simulation_and_a_captured_frame_hold_every_reference(data):
    pattern, simulation = jrc.Pattern(slot=2, pilot_symbols=(1,), data=data), jrc.Simulation(multiplexing="alternate")
    scenario = jrc.Scenario(SMALL, MIMO, targets=COPY, simulation=replace(simulation, period=0.5), pattern=pattern)
    tx, rx = jrc.simulate(scenario)
    sent = send(3, multiplexing="alternate", pattern=pattern)[data == "unknown"]
    assert (tx.shape, rx.shape) == ((3, 1920), (3, 1920))
    assert np.array_equal(cells_of(tx), sent)

    seen, flowgraph, capture = [], gr.top_block(), jrc.frame_capture(SMALL, MIMO)
    connect_all(flowgraph, connect_scene(flowgraph, scenario), capture)
    probe = Probe(lambda frame, _: seen.append((frame.time_s, np.concatenate([frame.tx, frame.rx]))))
    flowgraph.msg_connect(capture, "frames", probe, "frames")
    jrc.run(flowgraph)
    times, windows = zip(*seen, strict=True)
    assert times == (0, 0.5)
    assert np.array_equal(np.hstack(windows), np.vstack([tx, rx]).reshape(6, 24, 80)[..., 16:])


def test_a_ring_hears_an_object_behind_and_above_it():
    """The radar drives along x at a height of 10 m, and so looks that way."""
    ring, (symbols, tx) = jrc.Array.ring(5), signals(1)
    drone = jrc.SceneObject(position=(-200, 100), velocity=(40, -25), height=130, snr_db=0)
    rx = receive(tx[:, : SMALL.frame_len], ring, [drone], ego=jrc.Ego(velocity=(30, 0), height=10))
    samples = np.arange(SMALL.frame_len)
    t = samples / SMALL.samp_rate
    place = np.array([-100 + 25 * t, -200 + 10 * t, 120 + 0 * t])
    delay = 2 * np.linalg.norm(place, axis=0) / oracles.C
    echo = oracles.ofdm_at(symbols[0], SMALL.cp_len, samples - delay * SMALL.samp_rate)
    towards = place[:, len(t) // 2] / np.linalg.norm(place[:, len(t) // 2])
    expected = np.outer(np.exp(2j * np.pi * np.dot(ring.positions, towards)), echo * np.exp(-2j * np.pi * 60e9 * delay))
    assert error_db(rx, expected * np.exp(1j * np.angle(np.vdot(expected, rx)))) < -70


def test_a_paths_gain_is_the_first_pairs_and_it_leaves_in_its_own_direction(tmp_path):
    array, (symbols, tx) = replace(MIMO, positions=np.add(MIMO.positions, (0.1, 0.2, 0.3))), signals(3)
    (tmp_path / "paths.csv").write_text(
        "range_m,velocity_mps,angle_deg,elevation_deg,tx_angle_deg,tx_elevation_deg,gain\n311.3,50,-120,20,35,-50,1j"
    )
    arriving, leaving = phases(array.positions, -120, 20), phases(array.tx_positions, 35, -50)
    sent = leaving / leaving[0] @ echo_of(symbols, jrc.Target(311.3, 50, 0, 0, phase=90))
    rx = receive(tx, array, [jrc.PathTable(tmp_path / "paths.csv", snr_db=0)])
    assert error_db(rx, np.outer(arriving / arriving[0], sent)) < -70


def test_the_truth_and_the_targets_message_have_an_elevation():
    flowgraph, point = gr.top_block(), jrc.SceneObject(position=(-30, -40), height=50 * 3**0.5, snr_db=0)
    told, made = (jrc.target_channel(SMALL, jrc.Array(), scene) for scene in ([], [point]))
    told.to_basic_block()._post(pmt.intern("targets"), pmt.to_pmt([{"range": 100, "snr_db": 0, "elevation": 60}]))
    truths = [listen(flowgraph, channel, "truth") for channel in (told, made)]
    for channel in (told, made):
        flowgraph.connect(jrc.frame_source(SMALL, n_frames=1), channel, blocks.null_sink(gr.sizeof_gr_complex))
    jrc.run(flowgraph)
    for truth in truths:
        [target] = truth()[0]["targets"]
        assert (target["range_m"], target["elevation_deg"]) == pytest.approx((100, 60))
