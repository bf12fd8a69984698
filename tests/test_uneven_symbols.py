# SPDX-License-Identifier: GPL-3.0-or-later
"""The methods on frames whose prefixes vary, against the continuous-time signal."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from gnuradio import jrc
from gnuradio.jrc.sensing.refiner import points
from gnuradio.jrc.sensing.refiner.illumination import Illumination
from gnuradio.jrc.sensing.refiner.maps import Grid
from gnuradio.jrc.sensing.refiner.residue import Residue

import oracles
from dense_scenes import lies_on, thing
from support import ARRAY, TARGETS, WAVEFORM, assert_found, error_db

UNEVEN = {
    "one long in 8": replace(WAVEFORM, cp_len=(80, *[64] * 7)),
    "one long in a frame": replace(WAVEFORM, cp_len=(96, *[48] * 31)),
    "wild": replace(WAVEFORM, cp_len=(50, 120, 44, 70)),
}
WAVEFORMS = pytest.mark.parametrize("waveform", UNEVEN.values(), ids=UNEVEN)
SYMBOLS = oracles.data_symbols(np.random.default_rng(0), 32, 256, 16)
recorded = cache(lambda waveform, targets: oracles.record(waveform, ARRAY, targets))


def test_equal_prefixes_make_equal_waveforms():
    assert replace(WAVEFORM, cp_len=[64, 64]) == WAVEFORM
    assert replace(WAVEFORM, cp_len=np.array([80, 64, 80, 64])).cp_len == (80, 64)
    assert UNEVEN["wild"].frame_len == 8 * (284 + 4 * 256)


@pytest.mark.parametrize(
    ("cp_len", "words"),
    [
        ([], "list of them"),
        ([64, 1.5], "whole"),
        ([64, 300], "0 to fft_len"),
        ([64, -1], "0 to"),
        ([9, 8, 8], "multiple"),
    ],
)
def test_wrong_prefixes_are_refused(cp_len, words):
    with pytest.raises(ValueError, match=words):
        replace(WAVEFORM, cp_len=cp_len)


@WAVEFORMS
@pytest.mark.parametrize("delay", [25.9, 100.4, 700.7])
def test_a_point_is_the_continuous_time_echo(waveform, delay):
    target = jrc.Target(delay * waveform.range_cell, 2000, 0, 0)
    rx = oracles.echoes(SYMBOLS, waveform, jrc.Array(), [target])
    frame = jrc.Frame.from_streams(oracles.ofdm_stream(SYMBOLS, waveform.cp_len), rx, waveform, jrc.Array())
    sent = Illumination(frame, 40)
    point = points.Echoes.at(*sent.places_of([jrc.Detection(target.range, target.velocity, 0, 0, 0, 0)]), 1)
    ours = points.subtract(point._replace(gains=np.full((1, 1), 1e3)), 0 * frame.rx, Residue(sent, frame.rx)).samples
    assert error_db(ours * np.vdot(ours, frame.rx) / np.vdot(ours, ours), frame.rx) < -90


@WAVEFORMS
@pytest.mark.parametrize(("tap", "doppler"), [(9, 3.5), (30, -170), (200, 90.5), (500, 0)])
def test_a_cell_is_a_shifted_copy_of_tx(waveform, tap, doppler):
    tx = oracles.ofdm_stream(SYMBOLS, waveform.cp_len)
    sent = Illumination(jrc.Frame.from_streams(tx, tx, waveform, jrc.Array()), max(tap, 40))
    turns = doppler * (np.arange(len(tx)) - len(tx) / 2 - sent.centre_time) / len(tx)
    echo = np.append(np.zeros(tap), tx)[: len(tx)] * np.exp(2j * np.pi * turns) / sent.tx_rms
    rx, grid = jrc.Frame.from_streams(tx, echo, waveform, jrc.Array()).rx, Grid(sent, -200, 170, 2, sent.margin)
    row, column = grid.nearest(np.array([tap]), np.array([doppler]))
    assert error_db(rx - grid.subtract(rx, 1, row, column, np.ones((1, 1))), rx) < -90
    assert grid.analyse(rx, 1, None)[0, row, column] == pytest.approx(0.95, abs=0.1)


@WAVEFORMS
@pytest.mark.parametrize("method", ["refined", "apes"])
def test_fast_targets_have_their_true_velocity_and_phase(waveform, method):
    [report] = jrc.detect(*recorded(waveform, TARGETS), waveform, ARRAY, method=method)
    assert_found(report.detections, TARGETS, waveform)
    assert [found.phase_deg for found in report.detections] == pytest.approx([40, -100], abs=6)


@WAVEFORMS
def test_the_fft_has_no_spurs_from_the_uneven_steps(waveform):
    targets = jrc.Target(400, 4, -20, 40), jrc.Target(1010, -7, 25, 20)
    [report] = jrc.detect(*recorded(waveform, targets), waveform, ARRAY, method="fft")
    assert_found(report.detections, targets, waveform)


@WAVEFORMS
def test_a_strong_vehicle_leaves_no_spurs(waveform):
    car = thing(np.random.default_rng(0), waveform, 20, 130, 10, 35, 6, spread=0.05)
    faint = jrc.Target(33 * waveform.range_cell, -40, -30, -22)
    [report] = jrc.detect(*recorded(waveform, (*car, faint)), waveform, ARRAY)
    assert_found(
        [found for found in report.detections if not lies_on(found, car, waveform, 1.5)], [faint], waveform, degrees=5
    )


def test_a_phase_that_tx_gives_each_symbol_does_no_harm():
    """As NR's transmitters restart their carrier's phase in every symbol."""
    waveform = UNEVEN["one long in 8"]
    symbols = SYMBOLS * np.exp(-2j * np.pi * 0.3217 * waveform.window_starts)[:, None]
    rx = oracles.echoes(symbols, waveform, ARRAY, TARGETS)
    rx += oracles.noise(np.random.default_rng(0), *rx.shape)
    [report] = jrc.detect(oracles.ofdm_stream(symbols, waveform.cp_len), rx, waveform, ARRAY)
    assert_found(report.detections, TARGETS, waveform)
