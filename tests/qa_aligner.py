# SPDX-License-Identifier: GPL-3.0-or-later
"""Alignment and calibration, with the tags that a USRP gives and no device."""

import json
import time
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pmt
from gnuradio import blocks, gr, jrc
from gnuradio.jrc.blocks.streams import ChunkSink, enlarge_buffer
from gnuradio.jrc.cli import main

import oracles
from support import CONFIG, WAVEFORM, Probe, write_sigmf

TINY = jrc.Waveform(1e9, 1e6, fft_len=20, cp_len=5, n_symbols=4)


def tag(offset, key, value):
    if key.endswith("time"):
        value = pmt.make_tuple(pmt.from_uint64(value // 10**6), pmt.from_double(value % 10**6 / 1e6))
    return gr.python_to_tag(
        (offset, pmt.intern(key), value if key.endswith("time") else pmt.from_double(value), pmt.PMT_F)
    )


def aligned(rx_times, rx_tags, tx_tags=(), n_frames=6, max_items=10**6, burst_len=None):
    """Each RX sample holds its own time. Returns (frame, dropped, time, first TX sample, first RX sample)."""
    flowgraph, seen, array = gr.top_block(), [], jrc.Array()
    aligner, capture = jrc.aligner(TINY, array), jrc.frame_capture(TINY, array)
    if burst_len:
        aligner._expect_bursts(burst_len)

    def look(frame, _):
        assert np.ptp(frame.rx - frame.tx) == 0
        seen.append(
            (frame.index, frame.dropped, round(frame.time_s * 1e6), frame.tx[0, 0].real - 5, frame.rx[0, 0, 0].real - 5)
        )

    for port, (samples, tags) in enumerate([(np.arange(100 * n_frames), tx_tags), (rx_times, rx_tags)]):
        source = blocks.vector_source_c(samples, tags=[tag(*entry) for entry in tags])
        cutter = blocks.copy(gr.sizeof_gr_complex)
        cutter.set_max_noutput_items(max_items)
        flowgraph.connect(source, cutter, (aligner, port), (capture, port))
    flowgraph.msg_connect(capture, "frames", Probe(look), "frames")
    jrc.run(flowgraph)
    return seen


@given(lost_from=st.integers(1, 450), n_lost=st.integers(1, 140), max_items=st.integers(1, 300))
def test_usrp_overflow_costs_only_the_frames_that_it_touches(lost_from, n_lost, max_items):
    start = 1_999_900
    times = np.delete(np.arange(700), np.s_[lost_from : lost_from + n_lost])
    seen = aligned(
        times,
        [(0, "rx_time", start), (lost_from, "rx_time", start + lost_from + n_lost)],
        n_frames=7,
        max_items=max_items,
    )
    whole = [n for n in range(7) if 100 * n + 100 <= lost_from or 100 * n >= lost_from + n_lost]
    assert seen == [(n, n - k, 100 * n, 100 * n, 100 * n) for k, n in enumerate(whole)]


@given(wrong=st.lists(st.tuples(st.integers(1, 599), st.integers(0, 900)), max_size=6, unique_by=lambda pair: pair[0]))
def test_usrp_time_tags_that_repeat_or_go_back_change_nothing(wrong):
    tags = [
        (0, "rx_time", 1000),
        (0, "rx_time", 1000),
        *((offset, "rx_time", 1000 + offset - back) for offset, back in wrong),
    ]
    assert aligned(np.arange(600), tags) == [(n, 0, 100 * n, 100 * n, 100 * n) for n in range(6)]


def test_usrp_bursts_are_paired_by_time():
    tx_tags = [(100 * n, "tx_time", 5000 + 1000 * n) for n in range(4)]
    received = [0, 1, 3]
    times = np.concatenate([5000 + 1000 * n + np.arange(-7, 123) for n in received])
    seen = aligned(times, [(130 * k, "rx_time", 4993 + 1000 * n) for k, n in enumerate(received)], tx_tags, n_frames=4)
    assert seen == [(n, n - k, 1000 * n, 100 * n, 5000 + 1000 * n) for k, n in enumerate(received)]


@given(late=st.lists(st.integers(0, 130), min_size=3, max_size=3), max_items=st.integers(1, 300))
def test_usrp_bursts_whose_tag_comes_late_or_never_are_whole(late, max_items):
    tx_tags = [(100 * n, "tx_time", 5000 + 1000 * n) for n in range(4)]
    times = np.concatenate([5000 + 1000 * n + np.arange(130) for n in range(4)])
    tagged = [130 * n + offset for n, offset in enumerate([0, *late]) if offset < 130]
    seen = aligned(times, [(k, "rx_time", int(times[k])) for k in tagged], tx_tags, 4, max_items, burst_len=130)
    assert seen == [(n, 0, 1000 * n, 100 * n, 5000 + 1000 * n) for n in range(4)]


@pytest.mark.parametrize("late", [0, 40])
def test_usrp_burst_after_a_skipped_one_is_not_taken_for_it(late):
    tx_tags = [(100 * n, "tx_time", 5000 + 1000 * n) for n in range(4)]
    times = np.concatenate([5000 + 1000 * n + np.arange(130) for n in (0, 2, 3)])
    seen = aligned(times, [(k, "rx_time", int(times[k])) for k in (0, 130 + late, 260)], tx_tags, 4, burst_len=130)
    assert [(frame, rx) for frame, *_, rx in seen] == [(n, 5000 + 1000 * n) for n in ((0, 3) if late else (0, 2, 3))]


def test_an_aligner_that_unlock_connects_to_small_buffers_gives_whole_frames():
    flowgraph, sources = gr.top_block(), [blocks.vector_source_c(np.arange(1000), True) for _ in range(2)]
    for source in sources:
        flowgraph.connect(source, blocks.null_sink(gr.sizeof_gr_complex))
    flowgraph.start()
    flowgraph.lock()
    aligner, stores = jrc.aligner(WAVEFORM, jrc.Array(), n_frames=3), [blocks.vector_sink_c() for _ in range(2)]
    for port, (source, store) in enumerate(zip(sources, stores, strict=True)):
        flowgraph.connect(source, (aligner, port), store)
    flowgraph.unlock()
    deadline = time.monotonic() + 60
    while min(store.nitems_read(0) for store in stores) < 3 * WAVEFORM.frame_len and time.monotonic() < deadline:
        time.sleep(0.01)
    flowgraph.stop()
    flowgraph.wait()
    for store in stores:
        assert len(store.data()) == 3 * WAVEFORM.frame_len
        assert set(np.diff(store.data())) == {1, -999}


def test_the_buffer_of_a_block_with_an_open_number_of_ports_is_enlarged():
    flowgraph, waiting, sizes = gr.top_block(), blocks.copy(gr.sizeof_gr_complex), []
    enlarge_buffer(waiting, 1 << 20)

    def stall(streams):
        deadline = time.monotonic() + 20
        while not sizes and waiting.nitems_written(0) < 500_000 and time.monotonic() < deadline:
            time.sleep(0.01)
        sizes.append(waiting.nitems_written(0))

    with ChunkSink(1, stall) as sink:
        flowgraph.connect(blocks.vector_source_c(np.zeros(500_000)), waiting, sink)
        jrc.run(flowgraph)
    assert sizes[0] == 500_000


@pytest.mark.parametrize(
    ("tags", "message"),
    [
        ([(0, "rx_rate", 2e6)], "runs at 2000000 S/s"),
        ([(0, "rx_freq", 1e9), (250, "rx_freq", 2e9)], "retuned from 1e[+]09 to 2e[+]09"),
    ],
)
def test_usrp_at_another_rate_or_retuned(tags, message):
    with pytest.raises(jrc.BlockError, match=message):
        aligned(np.arange(600), tags)


@cache
def through_radio(targets):
    """Two frames through four channels, each with its own delay, gain and echo, 1234.4 samples late."""
    rng = np.random.default_rng(0)
    symbols = oracles.data_symbols(rng, 2 * WAVEFORM.n_symbols, 256, guard=30)
    rx = np.zeros((4, 2 * WAVEFORM.frame_len + 1500), complex)
    for n, (skew, gain) in enumerate(zip([0.2, -0.3, 0, 0.1], [1, 0.8j, -1.2, 0.7 - 0.7j], strict=True)):
        for extra, level in ((0, 1), (2 + n, 0.1j)):
            for range_m, *rest in targets:
                late = jrc.Target(range_m + (1234.4 + skew + extra) * WAVEFORM.range_cell, *rest)
                echo = oracles.echoes(symbols, WAVEFORM, jrc.Array(4), [late], np.arange(rx.shape[1]))
                rx[n] += gain * level * echo[n]
    return oracles.ofdm_stream(symbols, 64), rx + oracles.noise(rng, *rx.shape)


FILES = ["--config", "radar.yml", "--rx", "rx", "--tx", "tx"]


@pytest.fixture
def record(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("radar.yml").write_text(CONFIG + "detector: {remove_clutter: true}")

    def record(*targets):
        for name, samples in zip(("tx", "rx"), through_radio(targets), strict=True):
            write_sigmf(Path(name), samples)

    return record


def detected(*options):
    assert main(["detect", *FILES, *options, "-o", "out.csv"]) == 0
    return np.loadtxt("out.csv", delimiter=",", skiprows=1, usecols=(0, 2, 3, 4), ndmin=2)


def test_a_cable_calibrates_recordings(record):
    record((0, 0, 0, 30))
    assert main(["calibrate", *FILES, "-o", "cable.json"]) == 0
    written = json.loads(Path("cable.json").read_text())
    assert (written["version"], written["delay"]) == (1, pytest.approx(1234.4, abs=0.03))
    assert [channel["delay"] for channel in written["channels"]] == pytest.approx([0.2, -0.3, 0, 0.1], abs=0.03)
    assert [channel["phase_deg"] for channel in written["channels"]][:2] == pytest.approx([0, 90], abs=2)
    record((700, 90, -25, 10))
    assert detected("--calibration", "cable.json") == pytest.approx(
        np.array([[0, 700, 90, -25], [1, 699.8, 90, -25]]), abs=0.5
    )


def test_correlation_alone_puts_the_strongest_static_echo_at_zero_range(record):
    record((0, 0, 0, 15), (700, 90, 0, -15))
    assert detected("--remeasure")[:, 1:3] == pytest.approx(np.array([[700, 90], [699.8, 90]]), abs=3)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"samp_rate": 1e6}, "belongs to a sample rate of 1000000, not 5000000"),
        ({"center_freq": 24e9}, "belongs to a carrier of"),
        ({"version": 3}, "reads version 1 or 2"),
        ({"version": 2}, "it has no 'further_tx_channels'"),
        ({"delay": "soon"}, "not a usable calibration"),
        ({"channels": [{}]}, "it has no 'shape_real'"),
    ],
)
def test_usrp_calibration_that_does_not_fit_is_refused(record, change, message, capsys):
    record((0, 0, 0, 30))
    assert main(["calibrate", *FILES, "-o", "cable.json"]) == 0
    Path("cable.json").write_text(json.dumps(json.loads(Path("cable.json").read_text()) | change))
    assert main(["detect", *FILES, "--calibration", "cable.json"]) == 2
    assert message in capsys.readouterr().err


@pytest.mark.parametrize(
    ("targets", "range_m", "message"),
    [((), "0", "no static echo"), (((0, 0, 0, 30), (360, 0, 0, 22)), "360", "too near the stronger leakage")],
)
def test_nothing_to_calibrate_on(record, targets, range_m, message, capsys):
    record(*targets)
    assert main(["calibrate", *FILES, "--range", range_m, "-o", "cable.json"]) == 2
    assert message in capsys.readouterr().err
    assert not Path("cable.json").exists()


@pytest.mark.parametrize("action", ["lock", "restart"])
def test_ranges_stay_right_and_numbers_rise_through_rewiring(action, capfd):
    flowgraph, reports, array, target = gr.top_block(), [], jrc.Array(2), jrc.Target(600, 10, snr_db=5)
    source = jrc.frame_source(WAVEFORM, guard_carriers=24)
    channel = jrc.target_channel(
        WAVEFORM, array, [target], move_targets=False, impairments=jrc.Impairments(leakage_db=30)
    )
    aligner = jrc.aligner(WAVEFORM, array, remeasure=True)
    radar = jrc.radar(WAVEFORM, array, jrc.Detector(max_velocity=20), on_report=reports.append)
    flowgraph.connect(source, channel)
    for port, stream in enumerate([source, (channel, 0), (channel, 1)]):
        flowgraph.connect(stream, (aligner, port), (radar, port))

    def await_reports():
        goal, deadline = len(reports) + 8, time.monotonic() + 120
        while len(reports) < goal and time.monotonic() < deadline:
            time.sleep(0.01)

    steps = {"lock": [flowgraph.lock, flowgraph.unlock], "restart": [flowgraph.stop, flowgraph.wait, flowgraph.start]}
    for step in [flowgraph.start, *[await_reports, *steps[action]] * 2, await_reports, flowgraph.stop, flowgraph.wait]:
        step()
    assert len(reports) >= 24
    assert (np.diff([report.frame for report in reports]) > 0).all()
    for report in reports:
        assert report.time_s == pytest.approx(report.frame * WAVEFORM.frame_time)
        assert report.detections[-1].range_m == pytest.approx(591, abs=3)  # the leakage, at 9 m, becomes zero range
        assert not report.warning
    assert "output buffer" not in "".join(capfd.readouterr())
