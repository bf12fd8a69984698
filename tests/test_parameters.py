# SPDX-License-Identifier: GPL-3.0-or-later
"""Each impossible parameter is refused with the rule that it breaks."""

from dataclasses import replace

import numpy as np
import pytest

from gnuradio import jrc

from support import ARRAY, TARGETS, WAVEFORM, recording

DETECTOR = jrc.Detector()
BAD_VALUES = [
    (WAVEFORM, {"center_freq": [0, 60, float("nan"), "60e9"], "samp_rate": [-1], "fft_len": [1, 64.5, 2**40, True]}),
    (WAVEFORM, {"cp_len": [-1, 257], "n_symbols": [0, 10**6, None]}),
    (ARRAY, {"n_rx": [0, 257], "n_tx": [0], "spacing": [0], "tx_angle": [91]}),
    (
        TARGETS[0],
        {
            "range": [-1],
            "velocity": [3e8],
            "angle": [-181],
            "elevation": [91],
            "snr_db": [None, 999],
            "rcs": [1],
            "phase": [np.inf],
        },
    ),
    (jrc.Target(1, rcs=1), {"rcs": [0]}),
    (jrc.LinkBudget(), {"tx_power_dbm": [200], "antenna_gain_dbi": [99], "noise_figure_db": [-1]}),
    (jrc.Simulation(), {"n_frames": [0], "noise": [1]}),
    (DETECTOR, {"max_velocity": [0], "max_range": [-1], "n_sources": [0], "subarray": [1, 3], "max_cfos": [0]}),
    (DETECTOR, {"glrt_pfa": [0, 1], "glrt_threshold": [1], "cfo_step": [1], "loading": [-1], "tap_margin": [-1]}),
    (DETECTOR, {"fit_tolerance": [0], "cfar": ["go"], "cfar_pfa": [2], "cfar_guard": [-1], "cfar_train": [0]}),
    (DETECTOR, {"taper": ["kaiser"], "min_velocity": [300], "min_range": [-1], "min_angle": [180], "max_angle": [181]}),
    (DETECTOR, {"false_targets": [0], "max_targets": [0]}),
    (TARGETS[0], {"acceleration": [1e5]}),
    (jrc.Impairments(), {name: [-999] for name in vars(jrc.Impairments())}),
]


@pytest.mark.parametrize(
    ("record", "name", "value"),
    [
        pytest.param(record, name, value, id=f"{name}={value}")
        for record, fields in BAD_VALUES
        for name, values in fields.items()
        for value in values
    ],
)
def test_one_value(record, name, value):
    with pytest.raises(ValueError, match=rf"{name}.*\(got "):
        replace(record, **{name: value})


@pytest.mark.parametrize(
    ("waveform", "detector", "rule"),
    [
        ({"fft_len": 16, "cp_len": 4}, {}, "fft_len of at least 32"),
        ({"n_symbols": 3}, {}, "n_symbols of at least 4"),
        ({"cp_len": 0}, {}, "needs a prefix"),
        ({"cp_len": 256}, {}, "lower cp_len or set max_range"),
        ({}, {"max_range": 40000}, "at most 38373.43 m, a delay of 4 symbols"),
        ({}, {"min_range": 2000}, "min_range must be within the prefix"),
        ({}, {"max_velocity": 7000}, "half the sample rate"),
        ({}, {"n_sources": 4}, "below the number of antennas"),
        ({}, {"smoothing": True, "subarray": 5}, "at most n_rx"),
    ],
)
def test_combinations(waveform, detector, rule):
    with pytest.raises(ValueError, match=rule):
        jrc.detect(*recording(), replace(WAVEFORM, **waveform), ARRAY, jrc.Detector(**detector))


def test_arrays_of_the_wrong_shape():
    tx, rx = recording()
    for streams, rule in [
        ((rx, tx), "tx must be one stream"),
        ((tx, rx.T), "n_rx = 4"),
        ((tx[:-1], rx), "whole frame"),
    ]:
        with pytest.raises(ValueError, match=rule):
            jrc.detect(*streams, WAVEFORM, ARRAY)


def test_numpy_scalars_and_whole_floats_are_accepted():
    assert jrc.Waveform(np.float64(60e9), 5_000_000, 256.0, np.int64(64), 32) == WAVEFORM


def test_the_papers_table():
    waveform = jrc.five_targets().waveform
    figures = waveform.range_cell, waveform.velocity_cell, waveform.velocity_fold / 2, 1e3 * waveform.frame_time
    assert figures == pytest.approx((3, 0.76, 24.41, 3.28), rel=0.005)
