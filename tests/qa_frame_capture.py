# SPDX-License-Identifier: GPL-3.0-or-later
import threading
import time

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pmt
from gnuradio import gr, jrc

from support import Probe, chain

TINY = jrc.Waveform(1e9, 1e6, fft_len=20, cp_len=5, n_symbols=3)


def counting(n_frames, extra=0):
    """Streams whose samples hold their own number and port."""
    tx, *rx = np.arange(n_frames * TINY.frame_len + extra) + 1j * np.arange(1, 4)[:, None]
    return tx, rx


@given(n_frames=st.integers(0, 12), extra=st.integers(1, 74), max_items=st.integers(1, 200), pool=st.integers(1, 4))
def test_every_whole_frame_arrives_with_its_windows(n_frames, extra, max_items, pool):
    seen = []
    probe = Probe(lambda frame, _: seen.append((frame.index, frame.time_s, frame.tx.copy(), frame.rx.copy())))
    flowgraph, capture = chain(*counting(n_frames, extra), probe, waveform=TINY, pool_size=pool)
    flowgraph.run(max_items)
    assert (len(seen), capture.frames_captured(), capture.frames_dropped()) == (n_frames, n_frames, 0)
    for n, (index, time_s, tx, rx) in enumerate(seen):
        windows = 75 * n + 25 * np.arange(3)[:, None] + 5 + np.arange(20)
        assert (index, time_s) == (n, pytest.approx(75e-6 * n))
        assert np.array_equal(tx, windows + 1j)
        assert np.array_equal(rx, [windows + 2j, windows + 3j])


def test_stages_share_a_few_read_only_buffers():
    first, second = [], []

    def probe(seen):
        return Probe(lambda frame, _: seen.append((frame.rx.ctypes.data, frame.rx.flags.writeable)))

    jrc.run(chain(*counting(50), probe(first), probe(second), waveform=TINY, pool_size=2)[0])
    assert len(first) == 50
    assert first == second
    assert len(set(first)) <= 2
    assert not any(writeable for _, writeable in first)


def test_live_input_drops_whole_frames_and_counts_them():
    seen = []

    def slow(frame, _):
        seen.append((frame.index, frame.dropped, frame.tx[0, 0].real))
        deadline = time.monotonic() + 30
        while capture.frames_dropped() <= frame.dropped and time.monotonic() < deadline:
            time.sleep(0.001)
        if len(seen) == 5:
            enough.set()

    enough = threading.Event()
    flowgraph, capture = chain(*counting(7), Probe(slow), waveform=TINY, repeat=True, live=True, pool_size=1)
    flowgraph.start()
    assert enough.wait(60)
    flowgraph.stop()
    flowgraph.wait()
    for arrived, (index, dropped, first_sample) in enumerate(seen[:5]):
        assert dropped >= arrived
        assert index == arrived + dropped
        assert first_sample == index % 7 * 75 + 5


def test_a_frame_tag_inside_a_symbol_restarts_the_framing():
    tags = [gr.python_to_tag((offset, pmt.intern("frame_start"), pmt.PMT_T, pmt.PMT_F)) for offset in (25, 88, 163)]
    seen = []
    probe = Probe(lambda frame, _: seen.append((frame.index, frame.dropped, frame.tx[0, 0].real - 5)))
    jrc.run(chain(*counting(4), probe, waveform=TINY, tags=tags)[0])
    assert seen == [(0, 0, 0), (2, 1, 88), (3, 1, 163)]


def test_impossible_pools_are_refused():
    with pytest.raises(ValueError, match="pool_size must be"):
        jrc.frame_capture(TINY, jrc.Array(), pool_size=0)
    with pytest.raises(ValueError, match="16 GiB"):
        jrc.frame_capture(jrc.Waveform(1e9, 1e6, 65536, 0, 4096), jrc.Array(64))
