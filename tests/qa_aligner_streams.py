# SPDX-License-Identifier: GPL-3.0-or-later
"""Calibrating and following several TX channels, on the oracle's echoes, through the aligner and through files."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from faulty_radio import DETECTOR, FILES, LEAKAGE, TARGETS, WAVEFORM, N, pairs_of, received, slipped
from test_faults import assert_right, folder  # noqa: F401

from gnuradio import blocks, gr, jrc
from gnuradio.jrc.cli import main

from support import error_db, write_sigmf

ARRAY = jrc.Array(2, tx_positions=[(0, 0, 0), (1, 0, 0), (2, 0, 0)])
REFLECTOR = jrc.Target(750, 0, 15, 32, elevation=20)
TX_GAINS, TX_DELAYS, RX_GAINS = np.array([1j, 0.7, -1.2]), (0.3, 0.65, 0), np.array([1, 0.8j])
LOOP_DELAY = 60


def radio(pairs, tx_turns=0, rx_turns=0):
    rx = received(pairs, TX_GAINS * np.exp(1j * np.array(tx_turns)), RX_GAINS * np.exp(1j * np.array(rx_turns)))
    return np.pad(rx, [(0, 0), (LOOP_DELAY, 0)])


def record(tx, rx):
    Path("radar.yml").write_text(
        "waveform: {center_freq: 42e9, samp_rate: 5e6, fft_len: 128, cp_len: 32, n_symbols: 16}\n"
        "array: {n_rx: 2, tx_positions: [[0, 0, 0], [1, 0, 0], [2, 0, 0]]}\ndetector: {max_velocity: 60}\n"
    )
    write_sigmf(Path("tx"), tx)
    write_sigmf(Path("rx"), rx)


def calibrate(multiplexing="independent", static=()):
    tx, pairs = pairs_of(ARRAY, multiplexing, (*static, REFLECTOR), (), 1, TX_DELAYS)
    record(tx, radio(pairs))
    assert main(["calibrate", *FILES, "--range", "750", "--angle", "15", "--elevation", "20", "-o", "radio.json"]) == 0
    return json.loads(Path("radio.json").read_text())


def through_aligner(tx, rx, sinks, **options):
    flowgraph, aligner = gr.top_block(), jrc.aligner(WAVEFORM, ARRAY, calibration="radio.json", **options)
    for port, (samples, sink) in enumerate(zip([*tx, *rx], sinks, strict=True)):
        flowgraph.connect(blocks.vector_source_c(samples), (aligner, port), sink)
    jrc.run(flowgraph)


@pytest.mark.parametrize("multiplexing", ["independent", "interleaved", "alternate", "coded"])
def test_a_reflector_gives_each_tx_channel_its_gain_phase_and_delay(multiplexing, capsys):
    written = calibrate(multiplexing)
    further, ratios = written["further_tx_channels"], TX_GAINS[1:] / TX_GAINS[0]
    assert written["delay"] == pytest.approx(LOOP_DELAY + TX_DELAYS[0], abs=0.03)
    assert [each["delay"] for each in further] == pytest.approx([0.35, -0.3], abs=0.02)
    assert [each["gain_db"] for each in further] == pytest.approx(20 * np.log10(abs(ratios)), abs=0.1)
    assert [each["phase_deg"] for each in further] == pytest.approx(np.angle(ratios, deg=True), abs=1)
    printed = capsys.readouterr()
    assert "TX channel 2: -0." in printed.out and "warning" not in printed.err


def test_the_corrected_reference_is_what_was_sent_and_keeps_its_empty_cells():
    calibrate("interleaved")
    tx, pairs = pairs_of(ARRAY, "interleaved", n_frames=1)
    stores = [blocks.vector_sink_c() for _ in range(5)]
    through_aligner(tx, radio(pairs), stores)
    before, after = (np.reshape(each, (3, -1, 160)) for each in (tx, [store.data() for store in stores[:3]]))
    assert (after[..., :32] == after[..., -32:]).all()
    delays = np.subtract(TX_DELAYS, TX_DELAYS[0])
    responses = (TX_GAINS / TX_GAINS[0])[:, None] * np.exp(-2j * np.pi * np.outer(delays, np.fft.fftfreq(128)))
    sent, reference = np.fft.fft(before[..., 32:]) * responses[:, None], np.fft.fft(after[..., 32:])
    assert error_db(reference, sent) < -35
    assert abs(reference[abs(sent) < 1e-6]).max() < 1e-4


@pytest.mark.parametrize(("route", "multiplexing"), [("blocks", "alternate"), ("files", "independent")])
def test_new_phases_a_slip_and_a_drift_of_one_tx_channel_are_followed(route, multiplexing):
    leakage = replace(LEAKAGE, snr_db=36)
    written = calibrate(multiplexing, [leakage])
    for channel in (*written["channels"], *written["further_tx_channels"]):  # the reflector is near the prefix's end
        shape = np.add(channel["shape_real"], 1j * np.array(channel["shape_imag"]))
        assert error_db(shape, np.ones(len(shape))) < -30
    tx, pairs = pairs_of(ARRAY, multiplexing, (leakage,), TARGETS, 6, TX_DELAYS)
    pairs[1] *= np.exp(0.15j * (np.arange(pairs.shape[2]) // N))
    rx, reports = slipped(radio(pairs, [1, -2, 0.5], [2, 0]), int(2.5 * N), 7), []
    if route == "blocks":
        radar = jrc.radar(WAVEFORM, ARRAY, DETECTOR, on_report=reports.append)
        through_aligner(tx, rx, [(radar, port) for port in range(5)], remeasure=True)
    else:
        record(tx, rx)
        with pytest.warns(UserWarning):
            reports = jrc.open_recording(
                "rx", "tx", config="radar.yml", calibration="radio.json", remeasure=True
            ).detect()
    far = [replace(each, detections=[found for found in each.detections if found.range_m > 100]) for each in reports]
    assert_right(far, [0, 1, 3, 4, 5])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda document: document.update(version=1), "further_tx_channels needs version 2"),
        (lambda document: document["further_tx_channels"].pop(), "belongs to a TX channel count of 2, not 3"),
        (lambda document: document["further_tx_channels"][0]["anchor_phase_deg"].pop(), "one for each RX channel"),
    ],
)
def test_a_calibration_with_the_wrong_tx_channels_is_refused(change, message, capsys):
    change(document := calibrate())
    Path("radio.json").write_text(json.dumps(document))
    assert main(["detect", *FILES, "--calibration", "radio.json"]) == 2
    assert message in capsys.readouterr().err
