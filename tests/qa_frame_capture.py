# SPDX-License-Identifier: GPL-3.0-or-later
import threading
import time

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pmt
from gnuradio import gr, jrc
from gnuradio.jrc import _native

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


def test_a_live_queue_rides_out_a_stall_but_shrinks_while_frames_keep_being_dropped():
    held, flowgraph, played = [], gr.top_block(), 0  # a frame that is held keeps its buffer
    player = _native.Player(np.ones((2, TINY.frame_len), np.complex64), TINY.frame_len, 1 << 40)
    capture = jrc.frame_capture(TINY, jrc.Array(), live=True, pool_size=20)
    flowgraph.connect((player, 0), (capture, 0))
    flowgraph.connect((player, 1), (capture, 1))
    flowgraph.msg_connect(capture, "frames", Probe(lambda frame, _: held.append(frame)), "frames")

    def wait_for(condition):
        deadline = time.monotonic() + 30
        while not condition():
            assert time.monotonic() < deadline
            time.sleep(0.001)

    def play(count):
        """Returns how many of them were dropped."""
        nonlocal played
        played, dropped, released = played + count, capture.frames_dropped(), capture.frames_captured() - len(held)
        player.hold_at(played * TINY.frame_len)
        wait_for(lambda: released + len(held) + capture.frames_dropped() == played)
        return capture.frames_dropped() - dropped

    player.hold_at(0)
    flowgraph.start()
    try:
        assert (play(20), play(3)) == (0, 3)
        lengths = []
        for _ in range(14):
            del held[:3]
            play(4)
            lengths.append(len(held))
        assert lengths == [*range(19, 7, -1), 8, 8]
        for _ in range(5):
            del held[:4]
            assert play(4) == 0
        assert (play(12), play(1)) == (0, 1)
    finally:
        player.hold_at(1 << 40)
        flowgraph.stop()
        flowgraph.wait()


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
