# SPDX-License-Identifier: GPL-3.0-or-later
"""On noise alone, the rate of false alarms is within a factor of two of the one asked for."""

import numpy as np
import pytest

from gnuradio import jrc
from gnuradio.jrc import sensing
from gnuradio.jrc._threads import one_blas_thread

import oracles

PREFIXES = [pytest.param(224 // divisor, id=f"L/N=1/{divisor}") for divisor in (14, 4, 2)]
DATA = [pytest.param(4, 0, id="qpsk"), pytest.param(64, 20, id="qam-guard")]


def noise_frames(count, waveform, array, order, guard):
    rng = np.random.default_rng(waveform.cp_len + order)
    shape = waveform.n_symbols, waveform.fft_len
    with one_blas_thread():
        for _ in range(count):
            tx = np.fft.ifft(oracles.data_symbols(rng, *shape, order, guard))
            yield jrc.Frame(waveform, array, tx, oracles.noise(rng, array.n_rx, *shape))


def glrt_ratio(cp_len, order, guard, pfa=0.04, trials=1200):
    waveform, array = jrc.Waveform(60e9, 5e6, 224, cp_len, 4), jrc.Array(2)
    detector, angles = jrc.Detector(glrt_pfa=pfa, max_cfos=1), sensing.angles_at(10, array)
    frames = noise_frames(trials, waveform, array, order, guard)
    return np.mean([len(sensing.estimate_channels(frame, angles, detector)[0].cfos) for frame in frames]) / pfa


def cfar_ratio(cp_len, order, guard, method="apes", pfa=1e-3, expected=100, **settings):
    waveform, array = jrc.Waveform(60e9, 5e6, 224, cp_len, 32), jrc.Array()
    # The GLRT must let every frame through to the CFAR.
    detector = jrc.Detector(cfar_pfa=pfa, glrt_threshold=1e-6, max_cfos=1, **settings)
    per_frame, alarms = pfa * cp_len * waveform.n_symbols, []
    for frame in noise_frames(round(expected / per_frame), waveform, array, order, guard):
        angles = sensing.estimate_angles(frame, detector)
        if method == "fft":
            alarms.append(len(sensing.find_targets_fft(frame, angles, detector)))
        else:
            alarms.append(
                len(sensing.find_targets(frame, sensing.estimate_channels(frame, angles, detector), detector))
            )
    return np.mean(alarms) / per_frame


@pytest.mark.parametrize("cp_len", PREFIXES)
@pytest.mark.parametrize(("order", "guard"), DATA)
def test_glrt(cp_len, order, guard):
    assert 0.5 < glrt_ratio(cp_len, order, guard) < 2


@pytest.mark.parametrize("cp_len", PREFIXES)
@pytest.mark.parametrize(("order", "guard"), DATA)
@pytest.mark.parametrize("cfar", ["ca", "os"])
def test_cfar(cp_len, order, guard, cfar):
    assert 0.5 < cfar_ratio(cp_len, order, guard, cfar=cfar) < 2


@pytest.mark.parametrize("taper", ["none", "hann", "hamming", "blackman"])
def test_cfar_of_the_baseline_with_each_taper(taper):
    assert 0.5 < cfar_ratio(56, 4, 0, "fft", taper=taper) < 2


if __name__ == "__main__":
    print("measured over asked; GLRT at 1e-2, CA and OS at 1e-4")
    for data in DATA:
        for prefix in PREFIXES:
            case = *prefix.values, *data.values
            ratios = (
                glrt_ratio(*case, 1e-2, 12_000),
                *(cfar_ratio(*case, "apes", 1e-4, 200, cfar=c) for c in ("ca", "os")),
            )
            print(data.id, prefix.id, np.round(ratios, 2))
