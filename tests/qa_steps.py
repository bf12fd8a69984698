# SPDX-License-Identifier: GPL-3.0-or-later
"""The MUSIC, APES, CFAR and 2-D FFT blocks, on echoes that the oracle made."""

from dataclasses import replace

import numpy as np
import pytest

from gnuradio import jrc

import oracles
from support import ARRAY, TARGETS, WAVEFORM, Probe, assert_found, chain, listen, recording


def messages(block, port, *before, streams=None):
    flowgraph, _ = chain(*(streams or recording()), *before, block)
    received = listen(flowgraph, block, port)
    jrc.run(flowgraph)
    return received()


def test_music_publishes_its_spectrum_beside_beamforming():
    [message] = messages(jrc.music(), "spectrum")
    assert message["frame"] == 0
    assert message["angles_deg"] == pytest.approx([-20, 25], abs=0.1)
    grid = message["grid_deg"]
    Y = recording()[1].reshape(4, 32, -1)[..., 64:].reshape(4, -1)
    scan = np.array([oracles.steering(4, angle) for angle in grid])
    beams = np.sum(abs(scan.conj() @ Y) ** 2, axis=1)
    assert message["beamforming_db"] == pytest.approx(10 * np.log10(beams / beams.max()), abs=0.01)
    pseudo = 1 / np.sum(abs(scan.conj() @ np.linalg.eigh(Y @ Y.conj().T)[1][:, :2]) ** 2, axis=1)
    off_peak = message["music_db"] < -30
    assert np.ptp((message["music_db"] - 10 * np.log10(pseudo))[off_peak]) < 1


def test_music_can_be_told_the_number_of_sources():
    block = jrc.music()
    block.set_detector(jrc.Detector(n_sources=1))
    assert messages(block, "spectrum")[0]["angles_deg"] == pytest.approx([-20], abs=1)


def test_apes_publishes_each_iterations_spectrum():
    targets = [jrc.Target(400, 110, -20, 15), jrc.Target(700, -140, -20, 5)]
    block = jrc.apes(jrc.Detector(max_range=1000))  # leaves room for a third CFO
    [message] = messages(block, "spectrum", jrc.music(), streams=oracles.record(WAVEFORM, ARRAY, targets))
    first, second, last = message["spectra"]
    assert [spectrum["iteration"] for spectrum in message["spectra"]] == [0, 1, 2]
    assert [first["velocity_mps"], second["velocity_mps"]] == pytest.approx([110, -140], abs=2)
    assert first["angle_deg"] == pytest.approx(-20, abs=0.1)
    assert second["peak"] > second["threshold"]
    assert last["peak"] < last["threshold"]
    assert second["grid_mps"][second["statistic"].argmin()] == pytest.approx(110, abs=13)


@pytest.mark.parametrize("cfar", ["ca", "os"])
def test_cfar_sink_sends_plain_values(cfar):
    [message] = messages(jrc.cfar_sink(jrc.Detector(cfar=cfar)), "detections", jrc.music(), jrc.apes())
    detections = [jrc.Detection(**fields) for fields in message.pop("detections")]
    assert message == {"frame": 0, "time_s": 0.0, "dropped": 0, "fault": "", "capped": False}
    assert_found(detections, TARGETS, cells=0.05, degrees=0.1)
    for found, target in zip(detections, TARGETS, strict=True):
        assert found.gain_db == pytest.approx(target.snr_db, abs=0.2)
        assert found.phase_deg == pytest.approx(target.phase, abs=3)


def test_one_antenna_gives_no_angle():
    tx, rx = recording()
    [message] = messages(jrc.cfar_sink(), "detections", jrc.music(), jrc.apes(), streams=(tx, rx[:1]))
    assert [fields["angle_deg"] for fields in message["detections"]] == [None, None]
    assert_found([jrc.Detection(**fields) for fields in message["detections"]], TARGETS)


def test_fft_sink_folds_velocities():
    targets = [jrc.Target(400, 25, -20, 15), jrc.Target(1010, -10, 25, 5)]
    [message] = messages(jrc.fft_sink(), "detections", jrc.music(), streams=oracles.record(WAVEFORM, ARRAY, targets))
    folded = [replace(targets[0], velocity=25 - WAVEFORM.velocity_fold), targets[1]]
    assert_found([jrc.Detection(**fields) for fields in message["detections"]], folded)


def test_each_stage_adds_its_result():
    keys = []
    probe = Probe(lambda _, results: keys.extend(results))
    jrc.run(chain(*recording(), jrc.music(), jrc.apes(), jrc.cfar_sink(), probe)[0])
    assert keys == ["angles", "beams", "detections"]


@pytest.mark.parametrize(("block", "missing"), [(jrc.apes, "MUSIC"), (jrc.fft_sink, "MUSIC"), (jrc.cfar_sink, "APES")])
def test_a_missing_step_is_named(block, missing):
    with pytest.raises(jrc.BlockError, match=f"through the {missing} block"):
        jrc.run(chain(*recording(), block(), repeat=True)[0])


def test_settings_that_do_not_fit_the_frames_stop_the_flowgraph():
    with pytest.raises(jrc.BlockError, match="music: n_sources must be below"):
        jrc.run(chain(*recording(), jrc.music(jrc.Detector(n_sources=4)), repeat=True)[0])
