# SPDX-License-Identifier: GPL-3.0-or-later
"""Whole frames on other arrays than a uniform line."""

from dataclasses import replace

import numpy as np
import pytest
from measure_arrays import DETECTOR, WAVEFORM, errors_over_bound, frame_of, line, virtual

from gnuradio import jrc
from gnuradio.jrc.sensing.chain import detect_frame

WAYS = ["independent", "interleaved", "alternate"]
LARGER = replace(WAVEFORM, fft_len=128)


def assert_found(report, targets, degrees=1.0):
    found = sorted((d.angle_deg, d.elevation_deg or 0, d.range_m, d.velocity_mps) for d in report.detections)
    wanted = sorted((t.angle, t.elevation, t.range, t.velocity) for t in targets)
    assert len(found) == len(wanted)
    assert (abs(np.subtract(found, wanted)) < (degrees, degrees, 1.5, 8)).all()


@pytest.mark.parametrize("method", ["refined", "apes", "fft"])
@pytest.mark.parametrize(
    ("array", "directions"),
    [
        (jrc.Array(positions=line(0, 0.5, 2, 3)), [(20, 0), (-30, 0)]),
        (jrc.Array.ring(6), [(20, 0), (-140, 0)]),
        (jrc.Array.panel(3, 2), [(20, 25), (-30, -8)]),
    ],
    ids=["thinned", "ring", "panel"],
)
def test_every_method_on_other_shapes(array, directions, method):
    places = zip([(40, 100), (90, -170)], directions, strict=True)
    targets = [jrc.Target(*place, angle, snr_db=5, elevation=up) for place, (angle, up) in places]
    report = detect_frame(frame_of(array, targets, np.random.default_rng(0), waveform=LARGER), DETECTOR, method)
    assert_found(report, targets)
    assert all((found.elevation_deg is not None) == bool(directions[0][1]) for found in report.detections)


def test_limits_select_the_angles_behind_a_ring():
    targets = [jrc.Target(40, 100, 20, snr_db=5), jrc.Target(90, -170, 150, snr_db=-15)]
    frame = frame_of(jrc.Array.ring(6), targets, np.random.default_rng(0))
    assert_found(detect_frame(frame, replace(DETECTOR, min_angle=120), "refined"), targets[1:], degrees=5)


@pytest.mark.parametrize("method", ["refined", "fft"])
@pytest.mark.parametrize("way", WAYS)
def test_a_virtual_array_parts_what_its_receivers_cannot(way, method):
    """At this speed an echo turns by 100 degrees from one symbol to the next."""
    targets = [jrc.Target(50, 200, angle, snr_db=8) for angle in (-12, 14)] + [jrc.Target(95, -130, 40, snr_db=5)]
    frame = frame_of(virtual(4, 2), targets, np.random.default_rng(0), way, waveform=LARGER)
    assert_found(detect_frame(frame, DETECTOR, method), targets, degrees=1.5)


@pytest.mark.parametrize("way", WAYS)
def test_a_weak_target_beside_a_strong_one_on_streams_of_unequal_power(way):
    targets = [jrc.Target(40, 700, 20, snr_db=30), jrc.Target(90, -420, -30, snr_db=-8)]
    frame = frame_of(virtual(2, 2), targets, np.random.default_rng(0), way, errors=[[1], [0.5]])
    frame = replace(frame, tx=frame.tx * np.float32([1, 0.5])[:, None, None])
    assert_found(detect_frame(frame, DETECTOR, "refined"), targets, degrees=3)


@pytest.mark.parametrize(
    ("array", "way"),
    [(jrc.Array.ring(8), WAYS[0]), (jrc.Array.panel(4, 4), WAYS[0]), (virtual(4, 4), "alternate")],
    ids=["ring", "panel", "virtual"],
)
def test_angle_errors_are_near_the_bound(array, way):
    """So few trials scatter by 11 %; measure_arrays.py runs more."""
    errors, stated = errors_over_bound(array, way, 0, 40)
    assert errors.max() < 1.3
    assert stated == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("method", ["refined", "fft"])
@pytest.mark.parametrize(
    "copied",
    [lambda tx: 1j * tx, lambda tx: np.roll(tx, 9, axis=1), lambda tx: tx * (-1) ** np.arange(len(tx))[:, None]],
    ids=["equal", "delayed", "shifted in Doppler"],
)
def test_streams_that_copy_each_other_are_refused(copied, method):
    frame = frame_of(virtual(2, 2), [jrc.Target(40, 100, 20, snr_db=5)], np.random.default_rng(0))
    frame.tx[1] = copied(frame.tx[0])
    report = detect_frame(frame, DETECTOR, method)
    assert not report.detections
    assert "TX stream 1 is largely a copy of stream 0" in report.fault


def test_what_several_streams_rule_out_is_named():
    array, streams = virtual(2, 2), np.ones((2, WAVEFORM.frame_len), "c8")
    with pytest.raises(ValueError, match="APES needs a single TX stream"):
        jrc.detect(streams, streams, WAVEFORM, array, method="apes")
    with pytest.raises(ValueError, match="a stream for each of the 2 tx_positions"):
        jrc.detect(streams[0], streams, WAVEFORM, array)
    frame = frame_of(array, [], np.random.default_rng(0))
    frame.tx[1] = 0
    assert detect_frame(frame, DETECTOR, "refined").fault == "TX stream 1 is all zero"
