# SPDX-License-Identifier: GPL-3.0-or-later
"""Step 2 against the paper's dense formulas, with every departure switched off."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gnuradio import jrc
from gnuradio.jrc import sensing
from gnuradio.jrc.sensing.glrt import Glrt
from gnuradio.jrc.sensing.taps import tap_basis

import oracles
from support import error_db

ARRAY, ANGLE = jrc.Array(n_rx=4), -20
AS_PRINTED = jrc.Detector(
    null_others=False, beamspace=False, loading=0, tap_margin=0, fit_tolerance=1e-10, glrt_threshold=0.01, max_cfos=3
)
TARGETS = [jrc.Target(200, 130, ANGLE, 15), jrc.Target(500, -160, ANGLE, 8), jrc.Target(350, 40, 10, 10)]


def scene(order, fft_len=64, cp_len=12, guard=0):
    waveform, rng = jrc.Waveform(60e9, 2e6, fft_len, cp_len, 6), np.random.default_rng(order)
    symbols = oracles.data_symbols(rng, 6, fft_len, order, guard)
    symbols /= np.sqrt(np.mean(abs(symbols) ** 2))
    rx = oracles.echoes(symbols, waveform, ARRAY, TARGETS) + oracles.noise(rng, 4, waveform.frame_len)
    frame = jrc.Frame.from_streams(oracles.ofdm_stream(symbols, cp_len), rx, waveform, ARRAY)
    return (
        frame,
        frame.rx.transpose(1, 2, 0).astype(complex),
        oracles.Paper(symbols, cp_len, oracles.steering(4, ANGLE)),
    )


@given(
    order=st.sampled_from([4, 16, 256]),
    fft_len=st.sampled_from([33, 64, 100]),
    cp_len=st.integers(1, 20),
    cfos=st.lists(st.floats(-9, 9), min_size=1, max_size=3),
)
def test_null_space_covariance(order, fft_len, cp_len, cfos):
    frame, Y, paper = scene(order, fft_len, cp_len)
    ours = Glrt(tap_basis(frame, AS_PRINTED), frame.rx, loading=0).null_covariance(cfos)
    assert error_db(ours.conj(), np.array([paper.Q(Y, [cfo]) for cfo in cfos])) < -90


# With empty subcarriers the fit has a small ridge, which the paper lacks.
@pytest.mark.parametrize(("order", "guard", "limit_db"), [(4, 0, -75), (16, 0, -75), (256, 0, -75), (64, 2, -50)])
def test_every_iteration_of_algorithm_2(order, guard, limit_db):
    frame, Y, paper = scene(order, guard=guard)
    [beam] = sensing.estimate_channels(frame, sensing.angles_at(ANGLE, ARRAY), AS_PRINTED)
    assert len(beam.cfos) == 3

    # Each spectrum after the first is that of the paper's residue.
    for p, spectrum in enumerate(beam.spectra):
        residue = paper.residue(Y, beam.cfos[:p]) if p else Y
        assert error_db(spectrum.statistic, np.array([paper.glrt(residue, cfo) for cfo in spectrum.cfos])) < limit_db
        finely = [paper.glrt(residue, cfo) for cfo in np.linspace(spectrum.cfos[0], spectrum.cfos[-1], 161)]
        assert paper.glrt(residue, spectrum.cfo) > max(finely) - 1e-4

    # The paper's transform is unitary, which makes its taps sqrt(N) times the echo's gain.
    channels = beam.taps.transpose(1, 0, 2).reshape(6, -1) * beam.rms / beam.basis.tx_rms * np.sqrt(64)
    assert error_db(channels, paper.channels(Y, beam.cfos)) < limit_db
    w = np.linalg.solve(paper.Q(Y, beam.cfos), paper.a.conj())
    assert error_db(beam.residue * beam.rms, paper.residue(Y, beam.cfos) @ w / (paper.a @ w)) < limit_db


@given(order=st.sampled_from([4, 64]), guard=st.integers(0, 100), cfo=st.floats(-1, 1))
def test_taps_explain_all_of_an_echo_and_never_more(order, guard, cfo):
    waveform = jrc.Waveform(60e9, 5e6, 256, 64, 4)
    symbols = oracles.data_symbols(np.random.default_rng(guard), 4, 256, order, guard)
    target = jrc.Target(20 * waveform.range_cell, cfo * waveform.subcarrier_velocity, 0, 0)
    rx = oracles.echoes(symbols, waveform, jrc.Array(), [target])
    frame = jrc.Frame.from_streams(oracles.ofdm_stream(symbols, 64), rx, waveform, jrc.Array())
    unexplained = Glrt(tap_basis(frame, jrc.Detector()), frame.rx, 0).null_covariance([cfo]).real / np.sum(
        abs(frame.rx) ** 2
    )
    assert -1e-5 < unexplained < 1e-3
