# SPDX-License-Identifier: GPL-3.0-or-later
"""The refiner's models of an echo, against the continuous-time signal and dense linear algebra."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gnuradio import jrc
from gnuradio.jrc import _native
from gnuradio.jrc.sensing.refiner import points
from gnuradio.jrc.sensing.refiner.illumination import Illumination
from gnuradio.jrc.sensing.refiner.maps import Grid
from gnuradio.jrc.sensing.refiner.residue import Residue

import oracles
from support import WAVEFORM, error_db

SYMBOLS = oracles.data_symbols(np.random.default_rng(0), 32, 256, 16)
TX = oracles.ofdm_stream(SYMBOLS, 64)
TIMES = np.arange(len(TX))


def frame_of(rx):
    return jrc.Frame.from_streams(TX, rx, WAVEFORM, jrc.Array(len(rx)))


def cell_echo(sent, tap, doppler):
    """TX itself, shifted by whole samples and in frequency."""
    turns = doppler * (TIMES - WAVEFORM.frame_len / 2 - sent.centre_time) / WAVEFORM.frame_len
    return np.append(np.zeros(tap), TX)[: len(TX)] * np.exp(2j * np.pi * turns) / sent.tx_rms


@pytest.mark.parametrize("delay", [25.9, 100.4, 290.5, 700.7])
def test_a_point_is_the_continuous_time_echo(delay):
    target = jrc.Target(delay * WAVEFORM.range_cell, 2000, 0, 0)
    frame = frame_of(oracles.echoes(SYMBOLS, WAVEFORM, jrc.Array(), [target]))
    sent = Illumination(frame, 64)
    point = points.Echoes.at(*sent.places_of([jrc.Detection(target.range, target.velocity, 0, 0, 0, 0)]), 1)
    ours = points.subtract(point._replace(gains=np.full((1, 1), 1e3)), 0 * frame.rx, Residue(sent, frame.rx)).samples
    assert error_db(ours * np.vdot(ours, frame.rx) / np.vdot(ours, ours), frame.rx) < -90


@pytest.mark.parametrize("reach", [64, 200, 600], ids=["within the prefix", "beyond it", "beyond a symbol"])
def test_cells_are_shifted_copies_of_tx(reach):
    rng, sent = np.random.default_rng(reach), Illumination(frame_of(TX[None]), reach)
    grid = Grid(sent, -200, 170, 2, sent.margin)
    rows, taps = rng.integers(grid.rows.size, size=30), np.sort(rng.integers(reach + 1, size=30))
    gains = oracles.noise(rng, 30, 2)
    frame = frame_of(gains.T @ [cell_echo(sent, tap, grid.dopplers[row]) for row, tap in zip(rows, taps, strict=True)])
    left = grid.subtract(frame.rx, 1, rows, taps - grid.first_tap, gains)
    assert error_db(frame.rx - left, frame.rx) < -90


@given(row=st.integers(-700, 700), tap=st.integers(0, 300))
def test_the_map_loses_under_a_decibel_at_any_cfo_and_delay(row, tap):
    sent = Illumination(frame_of(TX[None]), max(64, tap))
    grid = Grid(sent, -350, 350, 2, 4)
    [cells] = grid.analyse(frame_of(cell_echo(sent, tap, row / 2)[None]).rx, 1, None)
    assert np.unravel_index(abs(cells).argmax(), cells.shape) == (row + 700, tap + 4)
    assert cells[row + 700, tap + 4] == pytest.approx(0.95, abs=0.08)


def test_each_tap_is_solved_as_its_dense_system():
    rng = np.random.default_rng(0)
    tones, fast = np.exp(0.1j * np.outer(np.arange(40), np.arange(16))) / 4, rng.standard_normal((40, 3))
    gram = (tones.conj() @ tones.T) * (fast @ fast.T)
    taps, rows = np.nonzero(rng.random((6, 40)) < [[0.02], [0.5], [0], [0.2], [1], [0.1]])
    ridges, matched = rng.uniform(0.01, 1, len(rows)), oracles.noise(rng, len(rows), 3)
    dense = gram[rows][:, rows] * (taps[:, None] == taps) + np.diag(ridges)
    ours = _native.solve_cells(rows, taps, ridges, tones.conj() @ tones[0], fast, matched)
    assert error_db(ours, np.linalg.solve(dense, matched)) < -100


@given(row=st.floats(10, 50), tap=st.floats(10, 80))
def test_a_peak_is_placed_between_the_cells(row, tap):
    cells = 300 * np.outer(np.sinc(np.arange(64) - row), np.sinc(np.arange(96) - tap))
    peaks, [noise] = _native.find_peaks(cells + oracles.noise(np.random.default_rng(0), 64, 96), 96, 1, 20)
    found_row, found_tap, power, _ = peaks[peaks[:, 2].argmax()]
    assert (found_row, found_tap) == pytest.approx((row, tap), abs=0.1)
    assert 0.8 < power / 300**2 < 1.02
    assert noise == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize("step", [0, 2, 5, 40])
def test_tapered_power(step):
    rng = np.random.default_rng(0)
    maps, whitener = oracles.noise(rng, 3, 20, 37), oracles.noise(rng, 3, 3)
    taper = np.eye(20) + (step > 0) * (np.eye(20, k=step) + np.eye(20, k=-step)) / 2
    expected = (abs(np.einsum("ij,rs,jst->irt", whitener, taper, maps)) ** 2).sum(axis=0)
    assert error_db(_native.tapered_power(maps, whitener, step), expected) < -110


def test_cells_off_the_map_are_refused():
    with pytest.raises(ValueError, match="cells must lie on the map"):
        _native.solve_cells([3], [0], [1], np.ones(3), np.ones((3, 1)), np.ones((1, 1)))
