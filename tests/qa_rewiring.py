# SPDX-License-Identifier: GPL-3.0-or-later
"""Running flowgraphs are locked and unlocked, or stopped and started, and their settings change."""

import json
import shutil
import time
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

from gnuradio import gr, jrc
from gnuradio.jrc.cli import main
from gnuradio.jrc.simulation import connect_all

from support import ARRAY, TARGETS, WAVEFORM, Probe, assert_found, recording, write_sigmf

# Timing decides the noise of these hundreds of frames, so at the default rate some runs would meet a false alarm.
DETECTOR = jrc.Detector(false_targets=1e-8)


def lock(flowgraph):
    flowgraph.lock()
    flowgraph.unlock()


def restart(flowgraph):
    flowgraph.stop()
    flowgraph.wait()
    flowgraph.start()


def wait_for(events, count):
    goal, deadline = len(events) + count, time.monotonic() + 120
    while len(events) < goal:
        assert time.monotonic() < deadline, "the flowgraph has stalled"
        time.sleep(0.005)


def run_through(flowgraph, action, events, count=12):
    """More events than queues hold come after each action."""
    flowgraph.start()
    try:
        for _ in range(3):
            wait_for(events, count)
            action(flowgraph)
        wait_for(events, count)
    finally:
        flowgraph.stop()
        flowgraph.wait()


def emulated(flowgraph):
    source = jrc.frame_source(WAVEFORM)
    channel = jrc.target_channel(WAVEFORM, ARRAY, TARGETS, move_targets=False)
    flowgraph.connect(source, channel)
    return [(source, 0), *((channel, n) for n in range(ARRAY.n_rx))]


def replayed(flowgraph):
    tx, rx = (write_sigmf(Path(stem), samples) for stem, samples in zip(("tx", "rx"), recording(), strict=True))
    source = jrc.sigmf_source(tx, rx, WAVEFORM, ARRAY, repeat=True)
    return [(source, n) for n in range(ARRAY.n_rx + 1)]


def assert_right(reports):
    for report in reports:
        assert_found(report.detections, TARGETS)
    frames = np.array([report.frame for report in reports])
    assert (np.diff(frames) > 0).all()
    assert [report.time_s for report in reports] == pytest.approx(frames * WAVEFORM.frame_time)
    assert [report.dropped for report in reports] == list(frames - np.arange(len(frames)))


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("action", [lock, restart])
@pytest.mark.parametrize("source", [emulated, replayed])
def test_the_radar_stays_right_and_its_frames_keep_their_times(source, action):
    flowgraph, reports = gr.top_block(), []
    connect_all(flowgraph, source(flowgraph), jrc.radar(WAVEFORM, ARRAY, DETECTOR, on_report=reports.append))
    run_through(flowgraph, action, reports)
    assert_right(reports)


@pytest.mark.parametrize("action", [lock, restart])
def test_single_steps_and_the_log_lose_no_frame_that_was_captured(action):
    flowgraph, reports = gr.top_block(), []
    stages = [jrc.frame_capture(WAVEFORM, ARRAY), jrc.music(), jrc.apes(), jrc.cfar_sink()]
    stages += [jrc.refiner(DETECTOR, on_report=reports.append), jrc.range_velocity_map()]
    connect_all(flowgraph, emulated(flowgraph), stages[0])
    for sender, receiver in pairwise(stages):
        flowgraph.msg_connect(sender, "frames", receiver, "frames")
    flowgraph.msg_connect(stages[-2], "detections", jrc.detection_log("log.jsonl"), "detections")
    run_through(flowgraph, action, reports, count=6)
    assert_right(reports)
    logged = [json.loads(line)["frame"] for line in Path("log.jsonl").read_text().splitlines()]
    assert len(logged) > 18
    assert logged == [report.frame for report in reports][: len(logged)]


def test_a_block_that_is_added_to_a_running_flowgraph_gets_whole_frames():
    flowgraph, first, second = gr.top_block(), [], []
    ports = emulated(flowgraph)
    connect_all(flowgraph, ports, jrc.radar(WAVEFORM, ARRAY, DETECTOR, on_report=first.append))
    flowgraph.start()
    wait_for(first, 3)
    flowgraph.lock()
    connect_all(flowgraph, ports, jrc.radar(WAVEFORM, ARRAY, DETECTOR, on_report=second.append))
    flowgraph.unlock()
    wait_for(second, 3)
    flowgraph.stop()
    flowgraph.wait()
    for report in second:
        assert_found(report.detections, TARGETS)


def recorded_reports():
    Path("detector.yml").write_text(f"detector: {{false_targets: {DETECTOR.false_targets}}}")
    assert main(["detect", "--config", "detector.yml", "--rx", "kept/rx", "--tx", "kept/tx", "-o", "rows.csv"]) == 0
    rows = np.genfromtxt("rows.csv", delimiter=",", names=True)
    assert set(np.round(rows["range_m"], -1)) == {target.range for target in TARGETS}
    assert rows["time_s"] == pytest.approx(rows["frame"] * WAVEFORM.frame_time, abs=1e-6)
    return sorted(set(rows["frame"]))


@pytest.mark.parametrize("action", [lock, restart])
def test_the_recording_goes_on_with_the_numbers_that_the_radar_gave(action):
    pytest.importorskip("sigmf")
    flowgraph, reports = gr.top_block(), []
    ports = emulated(flowgraph)
    connect_all(flowgraph, ports, jrc.radar(WAVEFORM, ARRAY, DETECTOR, on_report=reports.append))
    connect_all(flowgraph, ports, jrc.sigmf_sink("kept", WAVEFORM, ARRAY))
    run_through(flowgraph, action, reports)
    # When the flowgraph stops, one reader may be a frame ahead of the other.
    assert len({report.frame for report in reports} - set(recorded_reports())) <= 4
    assert len(list(Path("kept").iterdir())) == 4


def test_a_recording_that_was_taken_away_is_begun_anew():
    pytest.importorskip("sigmf")
    flowgraph, reports = gr.top_block(), []
    ports = emulated(flowgraph)
    connect_all(flowgraph, ports, jrc.radar(WAVEFORM, ARRAY, DETECTOR, on_report=reports.append))
    connect_all(flowgraph, ports, jrc.sigmf_sink("kept", WAVEFORM, ARRAY))

    def take_away(flowgraph):
        flowgraph.stop()
        flowgraph.wait()
        shutil.rmtree("kept")
        flowgraph.start()

    run_through(flowgraph, take_away, reports)
    assert recorded_reports()[:3] == [0, 1, 2]


@pytest.mark.parametrize("action", [lock, restart])
def test_the_link_goes_on_and_counts_what_it_lost(action):
    Path("payload").write_bytes(bytes(range(200)))
    flowgraph, packets, framing = gr.top_block(), {}, jrc.Framing()
    sender, source = jrc.file_packets("payload", repeat=True), jrc.frame_source(WAVEFORM, framing=framing)
    receiver = jrc.link_receiver(WAVEFORM, framing, on_packet=packets.__setitem__)
    flowgraph.msg_connect(source, "request", sender, "request")
    flowgraph.msg_connect(sender, "payload", source, "payload")
    flowgraph.connect(source, jrc.link_channel(WAVEFORM, velocity=30), receiver)
    run_through(flowgraph, action, packets, count=60)
    assert set(packets.values()) == {bytes(range(200))}
    assert receiver.packets_lost() == pytest.approx(max(packets) + 1 - len(packets), abs=10)


def test_a_new_transmit_beam_acts_from_the_next_frame():
    flowgraph, angles = gr.top_block(), []
    radar = jrc.radar(WAVEFORM, ARRAY)
    connect_all(flowgraph, emulated(flowgraph), radar)
    flowgraph.msg_connect(radar, "frames", Probe(lambda frame, _: angles.append(frame.array.tx_angle)), "frames")
    flowgraph.start()
    wait_for(angles, 2)
    jrc.change(radar, "array", replace(ARRAY, tx_angle=25))
    wait_for(angles, 12)
    flowgraph.stop()
    flowgraph.wait()
    assert (angles[0], angles[-1]) == (0, 25)
    assert angles == sorted(angles)


def test_a_change_that_cannot_act_is_refused_aloud_and_once(caplog):
    radar = jrc.radar(WAVEFORM, ARRAY)
    for _ in range(2):
        jrc.change(radar, "array", jrc.Array(n_rx=2))
        jrc.change(radar, "detector", jrc.Detector(min_range=1e6))
        jrc.change(radar, "waveform", replace(WAVEFORM, fft_len=512))
    said = [record.getMessage() for record in caplog.records]
    for line, words in zip(said, ("n_rx", "min_range", "change of waveform"), strict=True):
        assert words in line
