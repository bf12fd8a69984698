# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pmt
from gnuradio import blocks, digital, fft, gr, jrc

from support import WAVEFORM, error_db


def play(waveform=WAVEFORM, limit=10**7, **options):
    flowgraph, sink = gr.top_block(), blocks.vector_sink_c()
    flowgraph.connect(jrc.frame_source(waveform, **options), blocks.head(gr.sizeof_gr_complex, limit), sink)
    jrc.run(flowgraph)
    return np.array(sink.data()), sink.tags()


def carriers(samples, waveform=WAVEFORM):
    return np.fft.fft(samples.reshape(-1, waveform.symbol_len)[:, waveform.cp_len :], norm="ortho")


@pytest.mark.parametrize(("modulation", "side"), [("qpsk", 2), ("16qam", 4), ("64qam", 8), ("256qam", 16)])
def test_data_fills_a_unit_power_constellation(modulation, side):
    data = carriers(play(modulation=modulation, n_frames=4)[0]).ravel()
    scaled = data * np.sqrt(2 * (side**2 - 1) / 3)
    points, counts = np.unique(scaled.round(), return_counts=True)
    assert abs(scaled - scaled.round()).max() < 1e-3
    assert set(points) == {complex(i, q) for i in range(1 - side, side, 2) for q in range(1 - side, side, 2)}
    assert counts.min() > 0.6 * counts.mean()
    assert np.mean(abs(data) ** 2) == pytest.approx(1, abs=0.02)


def test_stock_blocks_make_the_same_stream_from_the_same_data():
    samples, _ = play(n_frames=1)
    flowgraph, sink, n = gr.top_block(), blocks.vector_sink_c(), WAVEFORM.fft_len
    data = blocks.vector_source_c(carriers(samples).ravel() / np.sqrt(n), vlen=n)
    flowgraph.connect(data, fft.fft_vcc(n, False, []), digital.ofdm_cyclic_prefixer(n, WAVEFORM.symbol_len), sink)
    flowgraph.run()
    assert error_db(samples, np.array(sink.data())) < -100


@given(fft_len=st.sampled_from([9, 30, 64, 101]), cp_len=st.integers(0, 9), n_symbols=st.integers(1, 5))
def test_any_size_has_tagged_frames_and_cyclic_prefixes(fft_len, cp_len, n_symbols):
    waveform = jrc.Waveform(1e9, 1e6, fft_len, cp_len, n_symbols)
    samples, tags = play(waveform, n_frames=3)
    symbols = samples.reshape(3 * n_symbols, fft_len + cp_len)
    assert np.array_equal(symbols[:, :cp_len], symbols[:, fft_len:])
    found = [(tag.offset, str(tag.key), pmt.to_long(tag.value)) for tag in tags]
    assert found == [(n * waveform.frame_len, "frame_start", n) for n in range(3)]


@pytest.mark.parametrize(("fft_len", "empty"), [(16, [-8, -7, -1, 0, 1, 6, 7]), (15, [-7, -6, -1, 0, 1, 6, 7])])
def test_guard_and_dc_carriers_are_empty(fft_len, empty):
    waveform = jrc.Waveform(1e9, 1e6, fft_len, 4, 8)
    power = abs(carriers(play(waveform, guard_carriers=2, dc_carriers=3, n_frames=1)[0], waveform)).max(axis=0)
    assert sorted(np.fft.fftfreq(fft_len, 1 / fft_len).round()[power < 1e-5]) == empty


def test_the_seed_decides_the_data_and_no_count_means_endless():
    endless, _ = play(limit=20 * WAVEFORM.frame_len, seed=5)
    frames = endless.reshape(20, -1)
    assert np.allclose(frames[0], play(n_frames=1, seed=5)[0], atol=1e-5)
    assert error_db(frames[0], play(n_frames=1, seed=6)[0]) > 0
    assert error_db(frames[0], frames[1]) > 0


@pytest.mark.parametrize(
    ("options", "rule"),
    [
        ({"modulation": "8psk"}, "modulation must be"),
        ({"guard_carriers": 128}, "must be below fft_len"),
        ({"guard_carriers": -1}, "guard_carriers must not be negative"),
        ({"dc_carriers": -1}, "dc_carriers must not be negative"),
        ({"n_frames": -1}, "n_frames must not be negative"),
    ],
)
def test_impossible_parameters_are_refused(options, rule):
    with pytest.raises(ValueError, match=rule):
        jrc.frame_source(WAVEFORM, **options)
