# SPDX-License-Identifier: GPL-3.0-or-later
import gc
from dataclasses import astuple, replace
from pathlib import Path

import numpy as np
import pytest

from gnuradio import gr, jrc
from gnuradio.jrc.detector import METHODS

import oracles
from support import ARRAY, TARGETS, WAVEFORM, Probe, assert_found, chain, feed, listen, recording, run_python


def reports_of(tx, rx, method):
    flowgraph, reports = gr.top_block(), []
    feed(flowgraph, jrc.radar(WAVEFORM, ARRAY, method=method, on_report=reports.append), tx, rx)
    gc.collect()  # nothing here keeps the Python blocks
    jrc.run(flowgraph)
    return reports


def test_k_frames_give_k_messages_on_every_port():
    flowgraph, radar = gr.top_block(), jrc.radar(WAVEFORM, ARRAY, method="apes")
    feed(flowgraph, radar, *recording(6))
    ports = [listen(flowgraph, radar, port) for port in ("detections", "angle_spectrum", "cfo_spectrum")]
    flowgraph.run()
    assert (radar.frames_captured(), radar.frames_dropped()) == (6, 0)
    for received in ports:
        assert [message["frame"] for message in received()] == list(range(6))
    for message in ports[0]():
        moved = [replace(t, range=t.range - t.velocity * message["time_s"]) for t in TARGETS]
        assert_found([jrc.Detection(**fields) for fields in message["detections"]], moved, cells=0.03)


@pytest.mark.parametrize("method", METHODS)
def test_the_block_and_the_function_agree(method):
    from_block, from_function = (
        reports_of(*recording(2), method),
        jrc.detect(*recording(2), WAVEFORM, ARRAY, method=method),
    )
    for one, other in zip(from_block, from_function, strict=True):
        assert one.detections
        assert np.allclose(*([astuple(d)[:6] for d in report.detections] for report in (one, other)), atol=0.01)


@pytest.mark.parametrize("method", METHODS)
def test_empty_and_unusable_frames_are_reported_too(method):
    tx, rx = (streams.copy() for streams in recording(6))
    tx_frames, rx_frames = tx.reshape(6, -1), rx.reshape(4, 6, -1)
    rx_frames[:, 0] = oracles.noise(np.random.default_rng(0), 4, WAVEFORM.frame_len)
    rx_frames[:, 1] = 0
    rx_frames[2, 2, 100] = np.nan
    tx_frames[3] = 0
    tx_frames[4, 100] = np.inf
    reports = reports_of(tx, rx, method)
    assert [bool(report.detections) for report in reports] == [False] * 5 + [True]
    assert [report.fault.split(" holds")[0] for report in reports] == [
        "",
        "RX channel 0 is all zero",
        "RX channel 2",
        "the TX reference is all zero",
        "the TX reference",
        "",
    ]


def test_an_error_stops_an_endless_flowgraph():
    with pytest.raises(jrc.BlockError, match="probe: ZeroDivisionError") as caught:
        jrc.run(chain(*recording(), Probe(lambda frame, _: 1 / (frame.index - 2)), jrc.music(), repeat=True)[0])
    assert isinstance(caught.value.__cause__, ZeroDivisionError)


def test_an_error_sets_the_status_of_a_program_that_does_not_ask():
    program = "from support import *; chain(*recording(), Probe(lambda *_: 1 / 0), repeat=True)[0].run()"
    result = run_python("-c", program, cwd=Path(__file__).parent)
    assert result.returncode == 1
    assert "probe: ZeroDivisionError" in result.stderr
    assert "Traceback" not in result.stderr


def test_impossible_settings_are_refused_before_the_start():
    with pytest.raises(ValueError, match="method must be one of"):
        jrc.radar(WAVEFORM, ARRAY, method="magic")
    with pytest.raises(ValueError, match="max_range must be at most"):
        jrc.radar(WAVEFORM, ARRAY).set_detector(jrc.Detector(max_range=50000))


def test_a_program_may_exit_while_its_radar_runs():
    program = """
import threading
from support import *
flowgraph, searched = gr.top_block(), threading.Event()
feed(flowgraph, jrc.radar(WAVEFORM, ARRAY, method="fft", on_report=lambda _: searched.set()), *recording(), repeat=True)
flowgraph.start()
searched.wait()
"""
    result = run_python("-c", program, cwd=Path(__file__).parent)
    assert (result.returncode, result.stderr) == (0, "")
