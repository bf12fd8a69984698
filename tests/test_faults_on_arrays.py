# SPDX-License-Identifier: GPL-3.0-or-later
"""The fault monitor on arrays of any shape, and with several TX streams however they share the frame."""

import re
from dataclasses import replace

import numpy as np
import pytest
from faulty_radio import LEAKAGE, TARGETS, WALL, WAVEFORM, N, detuned, pairs_of, received, slipped
from test_faults import assert_named

from gnuradio import jrc
from gnuradio.jrc.hardware.watch import Watch


def line(*places):
    return [(x, 0, 0) for x in places]


B210 = jrc.Array(2, tx_positions=line(0, 1))
FOUR_BY_THREE = jrc.Array(3, tx_positions=line(0, 1.5, 3, 4.5))
SHAPES = {"ring": jrc.Array.ring(6), "panel": jrc.Array.panel(3, 2), "thinned": jrc.Array(positions=line(0, 0.5, 2, 3))}
RAISED = (replace(TARGETS[0], elevation=35), replace(TARGETS[1], angle=-130, elevation=-10))
every_way = pytest.mark.parametrize("multiplexing", ["independent", "interleaved", "alternate", "coded"])


def watched(tx, rx, array, targets=TARGETS):
    """Each frame's warning, where the radar has found the targets."""
    watch, found = Watch(), [jrc.Detection(each.range, each.velocity, 0, each.snr_db, 0, 0) for each in targets]
    frames = [jrc.Frame.from_streams(tx, rx, WAVEFORM, array, n) for n in range(tx.shape[1] // N)]
    return [watch.review(frame, frame.report(found)).warning for frame in frames]


@pytest.mark.parametrize("multiplexing", ["independent", "interleaved", "alternate", "coded", "halves"])
@pytest.mark.parametrize("array", [B210, FOUR_BY_THREE], ids=["2 x 2", "4 x 3"])
def test_several_streams_of_a_healthy_radio_get_no_warning(array, multiplexing):
    crowded = (*TARGETS, replace(TARGETS[0], angle=-10, phase=70))
    for static in ((), (LEAKAGE,), (WALL,)):
        tx, pairs = pairs_of(array, multiplexing, static, crowded)
        assert not any(watched(tx, received(pairs), array))


@every_way
@pytest.mark.parametrize("array", [B210, FOUR_BY_THREE], ids=["2 x 2", "4 x 3"])
def test_faults_of_the_receiver_are_named_with_several_streams(array, multiplexing):
    tx, pairs = pairs_of(array, multiplexing)
    rx = received(pairs)
    assert_named(watched(tx, slipped(rx, int(2.5 * N), 3), array), "slip", first=2)
    assert_named(watched(tx, rx.conj(), array), "inverted")
    if (array, multiplexing) != (FOUR_BY_THREE, "interleaved"):  # which repeats a target at zero range
        assert_named(said := watched(tx, detuned(rx, 0.1), array), "frequency offset")
        assert float(re.search(r"(\S+) Hz", said[0])[1]) == pytest.approx(4200, abs=30)
    rx[1] = np.roll(rx[1], 2)
    assert_named(watched(tx, rx, array), "of RX channel 1 have slipped")


@every_way
def test_faults_of_a_tx_channel_are_named(multiplexing):
    tx, pairs = pairs_of(B210, multiplexing)
    assert_named(watched(tx, received(pairs, [1, 0]), B210), "TX channel 1 is silent")
    for lag in (2, 9):
        late = np.array([pairs[0], np.roll(pairs[1], lag, axis=1)])
        assert_named(watched(tx, received(late), B210), "of TX channel 1 have slipped")
    tx, pairs = pairs_of(FOUR_BY_THREE, multiplexing)
    pairs[2, :, N:] *= 1j
    assert_named(watched(tx, received(pairs), FOUR_BY_THREE), "or delay on TX channel 2,", first=3)


@every_way
def test_swapped_cables_show_on_a_virtual_array(multiplexing):
    tx, pairs = pairs_of(B210, multiplexing)
    either = "with the RX channels in the order 1, 0, or with the TX channels in the order 1, 0, so"
    assert_named(watched(tx, received(pairs)[::-1], B210), either)
    assert_named(watched(tx[::-1], received(pairs), B210), either)
    tx, pairs = pairs_of(FOUR_BY_THREE, multiplexing)
    assert_named(watched(tx[[1, 0, 2, 3]], received(pairs), FOUR_BY_THREE), "TX channels in the order 1, 0, 2, 3,")


@pytest.mark.parametrize("array", SHAPES.values(), ids=SHAPES)
def test_any_shape_gets_a_warning_only_for_swapped_cables(array):
    tx, pairs = pairs_of(array, targets=RAISED)
    rx, cables = received(pairs), [0, 2, 1, *range(3, array.n_rx)]
    assert not any(watched(tx, rx, array, RAISED))
    assert_named(watched(tx, rx[cables], array, RAISED), f"RX channels in the order {str(cables)[1:-1]}, so")
