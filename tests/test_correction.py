# SPDX-License-Identifier: GPL-3.0-or-later
"""The filters that undo a radio's delay."""

import numpy as np
import pytest

from gnuradio import jrc
from gnuradio.jrc.hardware.calibration import Calibration
from gnuradio.jrc.hardware.correction import Correction
from gnuradio.jrc.hardware.probe import window_on

WAVEFORM, ARRAY = jrc.Waveform(60e9, 5e6, 256, 64, 32), jrc.Array(2)


@pytest.mark.parametrize("delay", [87.1, 87.35, 87.5, 87.8])
@pytest.mark.parametrize("leakage_db", [20, 40])
def test_they_make_no_copy_of_the_leakage_where_tx_fills_the_band(delay, leakage_db):
    targets = jrc.Target(0, snr_db=leakage_db), jrc.Target(400, 50, -20, 5)
    tx, rx = jrc.simulate(jrc.Scenario(WAVEFORM, ARRAY, jrc.Detector(), targets, jrc.Simulation(n_frames=2)))
    heard = np.fft.ifft(np.fft.fft(rx) * np.exp(-2j * np.pi * delay * np.fft.fftfreq(rx.shape[1]))).astype("c8")
    correction = Correction.of(Calibration.of_delay(WAVEFORM, 2, delay, np.array([-0.5, 0.5])))
    [report] = jrc.detect(tx, correction.apply(window_on(heard), 0, WAVEFORM.frame_len), WAVEFORM, ARRAY)
    [found] = report.detections
    assert found.range_m == pytest.approx(400, abs=0.02 * WAVEFORM.range_cell)
