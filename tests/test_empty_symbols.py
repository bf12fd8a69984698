# SPDX-License-Identifier: GPL-3.0-or-later
"""TX that leaves symbols empty: the right velocity, or a flag, and never a silent failure."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gnuradio import jrc
from gnuradio.jrc.sensing.refiner import point_fit

import oracles
from dense_scenes import lies_on, thing
from support import ARRAY, TARGETS, WAVEFORM, assert_found, recording, through

SYMBOLS = np.arange(WAVEFORM.n_symbols)
PATTERNS = {
    "2 in 8": SYMBOLS % 8 < 2,
    "6 in 8": SYMBOLS % 8 < 6,
    "every other": SYMBOLS % 2 == 1,
    "pilots": np.isin(SYMBOLS % 14, (2, 11)),
    "first quarter": SYMBOLS < 8,
    "last half": SYMBOLS >= 16,
}
pytestmark = pytest.mark.filterwarnings("ignore:the TX signal", "ignore:TX fills")


def detected(sent, targets, seed=0, method="refined", **radio):
    """`sent` says which symbols, or which cells [symbol, subcarrier], carry data."""
    symbols = oracles.data_symbols(np.random.default_rng(seed), 32, 256) * np.reshape(sent, (32, -1))
    tx = oracles.ofdm_stream(symbols, 64)
    rx = through(jrc.target_channel(WAVEFORM, ARRAY, targets, impairments=jrc.Impairments(**radio), seed=seed), tx)
    return jrc.detect(tx, rx, WAVEFORM, ARRAY, method=method)[0]


def confidently_wrong(report, targets):
    def is_right(found):
        cells = max(1.5, 4 * (found.velocity_std_mps or 0) / WAVEFORM.velocity_cell)
        return lies_on(found, targets, WAVEFORM, cells)

    return [found for found in report.detections if not found.alias_uncertain and not is_right(found)]


@pytest.mark.parametrize("name", PATTERNS)
def test_strong_points_get_their_true_velocity(name):
    report = detected(PATTERNS[name], TARGETS, leakage_db=30)
    assert_found(report.detections, TARGETS)
    assert not any(found.alias_uncertain for found in report.detections)


@settings(max_examples=120)
@given(
    sent=st.sampled_from(list(PATTERNS.values())) | st.lists(st.booleans(), min_size=32, max_size=32).filter(any),
    velocity=st.floats(-280, 280),
    snr_db=st.floats(-22, 25),
    count=st.sampled_from([1, 6]),
    seed=st.integers(0, 1000),
)
def test_no_velocity_is_confident_and_wrong(sent, velocity, snr_db, count, seed):
    targets = thing(np.random.default_rng(seed), WAVEFORM, 30, velocity, 10, snr_db, count, spread=0.05)
    report = detected(sent, targets, seed, leakage_db=30)
    assert not report.fault
    assert confidently_wrong(report, targets) == []
    assert report.detections or snr_db < -5


@pytest.mark.parametrize("name", ["2 in 8", "every other", "pilots"])
def test_the_papers_method_flags_its_velocities(name):
    report = detected(PATTERNS[name], TARGETS, method="apes")
    assert report.detections
    assert confidently_wrong(report, TARGETS) == []


@pytest.mark.parametrize("carriers", [slice(None), slice(3, 9), slice(5, 6), slice(0, 1)], ids=str)
@pytest.mark.parametrize("symbols", [[0], [17], [31], [4, 5], [0, 31]], ids=str)
def test_nearly_empty_tx_gives_doubtful_rows_or_says_why_it_gives_none(symbols, carriers):
    sent = np.zeros((32, 256))
    sent[symbols, carriers] = 1
    report = detected(sent, [jrc.Target(400, 110, -20, 30)])
    assert report.detections or report.fault or report.warning
    assert all(
        found.alias_uncertain or abs(found.velocity_mps - 110) < 4 * found.velocity_std_mps + 0.5
        for found in report.detections
    )


@pytest.mark.parametrize("step", ["correlate", "gram"])
def test_a_nan_inside_the_method_is_the_frames_fault(step, monkeypatch):
    healthy = getattr(point_fit, step)
    monkeypatch.setattr(point_fit, step, lambda *arguments, **more: healthy(*arguments, **more) + np.nan)
    [report] = jrc.detect(*recording(), WAVEFORM, ARRAY)
    assert "arithmetic failed" in report.fault
    assert not report.detections
