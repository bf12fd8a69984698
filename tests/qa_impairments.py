# SPDX-License-Identifier: GPL-3.0-or-later
"""Each impairment of the target channel, measured against its definition."""

from dataclasses import replace

import numpy as np
import pytest

from gnuradio import jrc

import oracles
from support import TARGETS, WAVEFORM, error_db, through

MANY = jrc.Array(64)
SYMBOLS = oracles.data_symbols(np.random.default_rng(0), 4 * WAVEFORM.n_symbols, WAVEFORM.fft_len)
TX = oracles.ofdm_stream(SYMBOLS, WAVEFORM.cp_len)
COPY = (jrc.Target(0, snr_db=0, phase=0),)


def receive(targets=COPY, array=MANY, **impairments):
    return through(
        jrc.target_channel(WAVEFORM, array, targets, noise=False, impairments=jrc.Impairments(**impairments)), TX
    )


def responses(rx):
    """[antenna, subcarrier], which must be the same in every symbol."""
    each = np.fft.fft(rx.reshape(len(rx), len(SYMBOLS), -1)[..., WAVEFORM.cp_len :], norm="ortho") / SYMBOLS
    assert error_db(each[:, 0], each[:, -1]) < -90
    return each[:, 0]


def test_gain_and_phase_errors():
    gains = responses(receive(gain_error_db=2, phase_error_deg=10))
    assert np.allclose(gains, gains[:, :1], atol=1e-4)
    assert np.std(20 * np.log10(abs(gains[:, 0]))) == pytest.approx(2, rel=0.25)
    assert np.std(np.angle(gains[:, 0], deg=True)) == pytest.approx(10, rel=0.25)


def test_delay_errors():
    gains = responses(receive(delay_error=0.2))
    delays = -np.angle(gains[:, 32]) * 8 / (2 * np.pi)
    assert error_db(gains, np.exp(-2j * np.pi * np.outer(delays, np.fft.fftfreq(256)))) < -80
    assert np.std(delays) == pytest.approx(0.2, rel=0.25)


def test_ripple():
    levels = 20 * np.log10(abs(responses(receive(ripple_db=0.7))))
    assert abs(levels).max(axis=1) == pytest.approx(np.full(64, 0.7), abs=1e-3)
    assert abs(levels[0] - levels[1]).max() > 0.1


def test_phase_noise():
    rx = receive(array=jrc.Array(2), phase_noise_deg=3, phase_noise_bandwidth=50e3)
    assert np.allclose(rx[0], rx[1])
    phase = np.angle(rx[0] / TX, deg=True)
    assert phase.std() == pytest.approx(3, rel=0.1)
    assert np.corrcoef(phase[16:], phase[:-16])[0, 1] == pytest.approx(np.exp(-2 * np.pi * 50e3 * 16 / 5e6), abs=0.06)


def test_iq_image_and_dc_offset():
    rx = receive(array=jrc.Array(), iq_image_db=-25, dc_offset_db=-10)[0]
    weights, misfit = np.linalg.lstsq(np.column_stack([TX, TX.conj(), np.ones(len(TX))]), rx, rcond=None)[:2]
    assert 20 * np.log10(abs(weights)) == pytest.approx([0, -25, -10], abs=0.01)
    assert misfit < 1e-4


def test_quantisation():
    # 6.02 dB a bit and 4.77 dB, less the headroom.
    assert -error_db(receive(array=jrc.Array(), adc_bits=8)[0], TX) == pytest.approx(6.02 * 8 + 4.77 - 15, abs=1)


def test_compression():
    assert error_db(receive(array=jrc.Array(), backoff_db=6)[0], TX / (1 + abs(TX) ** 4 / 10**1.2) ** 0.25) < -90


def test_leakage():
    gains = responses(receive([], leakage_db=20))
    assert error_db(gains, 10 * gains[:, :1] / abs(gains[:, :1]) * np.exp(-0.6j * np.pi * np.fft.fftfreq(256))) < -80


def test_clutter_is_static_and_within_the_prefix():
    taps = abs(np.fft.ifft(responses(receive([], clutter_db=20)))) ** 2
    assert taps.sum(axis=1) == pytest.approx(np.full(64, 100), rel=1e-3)
    assert taps[:, WAVEFORM.cp_len :].sum() < 1e-4
    assert taps[:, :8].mean() / taps[:, 8:16].mean() == pytest.approx(np.e, rel=0.25)


def test_acceleration():
    targets = [replace(TARGETS[0], acceleration=-300)]
    assert error_db(receive(targets, jrc.Array()), oracles.echoes(SYMBOLS, WAVEFORM, jrc.Array(), targets)) < -65
