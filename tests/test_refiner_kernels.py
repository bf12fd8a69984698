# SPDX-License-Identifier: GPL-3.0-or-later
"""The refiner's models of an echo, against the continuous-time signal and dense linear algebra."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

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


def shapes_of(sent, delays, dopplers, within_symbol=True):
    """[shape, echo, symbol, sample], literally: each echo without range walk, and its two derivatives."""
    radians = 2 * np.pi * np.fft.fftfreq(256) - sent.centre_frequency
    spectra = np.fft.fft(sent.frame.tx / sent.tx_rms) * np.exp(-1j * np.multiply.outer(delays, radians))[:, None]
    fast_time = 2 * np.pi * (np.arange(256) - 127.5) / WAVEFORM.frame_len * within_symbol
    tones = np.exp(1j * np.multiply.outer(dopplers, sent.slow_time[:, None] + fast_time))
    return np.fft.ifft([spectra, -1j * radians * spectra, 1j * sent.slow_time[:, None] * spectra]) * tones


def test_the_filters_of_slow_echoes_leave_out_only_the_cfo():
    frame = frame_of(oracles.noise(np.random.default_rng(0), 3, len(TX)))
    sent, delays, dopplers = Illumination(frame, 64), np.array([3.3, 20, 41.7]), np.array([-2.4, 0, 1.1])
    residue = Residue(sent, frame.rx)
    filters = np.fft.ifft(np.fft.fft(shapes_of(sent, delays, dopplers, within_symbol=False)) * sent.edge_taper)
    literal = np.einsum("skmn,imn->ski", filters.conj(), frame.rx) / (sent.n_samples * residue.scale)
    literal /= np.sinc(dopplers * 256 / WAVEFORM.frame_len)[:, None]
    assert error_db(points.correlate(delays, dopplers, residue, slow=True), literal) < -100


@pytest.mark.parametrize("static", [False, True])
def test_the_gram_matrix_is_what_random_data_gives_on_average(static):
    delays, dopplers, total = np.array([3.3, 4.1, 3.5]), np.array([0.6, 1.1, 22.7]), 0
    for seed in range(20):
        cells = np.exp(2j * np.pi * np.random.default_rng(seed).random((32, 256))) * (np.arange(256) % 200 < 90)
        tx = np.fft.ifft(cells).astype("c8")
        sent = Illumination(jrc.Frame(WAVEFORM, jrc.Array(1), tx, tx[None]), 64, static)
        shapes = np.fft.fft(shapes_of(sent, delays, dopplers)).reshape(9, 32, 256)
        if static:
            shapes -= cells * (shapes * cells.conj()).mean(axis=1, keepdims=True)
        total += np.einsum("imk,jmk,k->ij", shapes.conj(), shapes, sent.edge_taper) / (20 * 256 * sent.n_samples)
    # It does not know that a few percent of the fast echo's ICI leave the band, or go with the static filter.
    assert error_db(points.gram(sent, delays, dopplers), total) < -30


@pytest.mark.parametrize("transformed", [False, True])
@given(n_symbols=st.integers(1, 40), length=st.integers(2, 70), step=st.integers(1, 3))
def test_window_power(transformed, n_symbols, length, step):
    y, symbols = oracles.noise(np.random.default_rng(0), 3, 2 * n_symbols, length), np.arange(n_symbols) * 2
    powers = ndimage.uniform_filter1d((abs(y[::step, symbols] / 4) ** 2).sum(axis=0), 5)
    literal = np.array([powers.mean(axis=0), np.sort(powers, axis=0)[n_symbols // 2]])
    ours = _native.window_power(np.fft.fft(y) if transformed else y, transformed, symbols, step, 1 / 4)
    assert ours == pytest.approx(literal, rel=1e-4)


@pytest.mark.parametrize("transformed", [False, True])
@pytest.mark.parametrize("length", [45, 512])
def test_samples_are_weighted_in_either_form(transformed, length):
    y, weights = oracles.noise(np.random.default_rng(0), 2, 19, length), np.arange(length) % 3
    form = np.fft.fft if transformed else np.array
    windows = form(y).astype("c8")
    _native.weight_samples(windows, transformed, weights, windows)
    assert error_db(windows, form(y * weights)) < -120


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
    peaks = _native.find_peaks(cells + oracles.noise(np.random.default_rng(0), 64, 96), 96, 1, 20, 0)
    found_row, found_tap, power, noise = peaks[0]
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
