# SPDX-License-Identifier: GPL-3.0-or-later
"""`jrc demo --config`, and the one meaning of the SNRs that commands show."""

from pathlib import Path

import numpy as np
import pytest

from gnuradio import jrc
from gnuradio.jrc.cli import main

from support import CONFIG, WAVEFORM

STREAMS = "n_rx: 4, tx_positions: [[0, 0, 0], [2, 0, 0]]"


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write_scene(array, target, more=""):
    scene = f"targets: [{{range: 400, velocity: 110, snr_db: 0, {target}}}]\n{more}"
    Path("scene.yml").write_text(CONFIG.replace("n_rx: 4", array) + scene)


def test_the_gain_is_that_of_the_beam_the_cells_and_the_antennas():
    array = jrc.Array(4, 8, tx_angle=30)
    assert jrc.integration_gain_db(WAVEFORM, array, 30) == pytest.approx(10 * np.log10(8**2 * 256 * 32 * 4))
    assert jrc.integration_gain_db(WAVEFORM, array, 90, 60) == pytest.approx(10 * np.log10(8**2 * 256 * 32 * 4))
    assert jrc.integration_gain_db(WAVEFORM, array, 0) < -100  # a null of the beam
    streams = jrc.Array(4, tx_positions=[(0, 0, 0), (2, 0, 0)])
    assert jrc.integration_gain_db(WAVEFORM, streams, 30) == pytest.approx(10 * np.log10(2 * 256 * 32 * 4))


def test_demo_and_link_show_the_same_snr(capsys):
    write_scene("n_rx: 4, n_tx: 2, tx_angle: -20", "angle: -20")
    assert main(["demo", "--config", "scene.yml"]) == 0
    truth, found, _ = (float(part.split()[-1].replace("missed", "0")) for part in line_of(capsys).split("|"))
    assert main(["link", "--config", "scene.yml", "--send", "scene.yml", "-o", "copy.yml"]) == 0
    assert truth == 51  # 4 x 4 x 256 x 32
    assert [found, float(line_of(capsys).split()[-1])] == pytest.approx([51, 51], abs=1)


def line_of(capsys):
    output = capsys.readouterr().out
    assert "SNR is integrated" in output
    [line] = [line for line in output.splitlines() if " 110.0" in line or " 109.9" in line]
    return line


@pytest.mark.parametrize(
    ("array", "target", "more", "expected"),
    [
        ("positions: {ring: 8}", "angle: 180", "", [180, 48]),
        ("positions: {panel: [3, 2]}", "angle: -30, elevation: 35", "", [30, 35, 47]),
        (STREAMS, "angle: 10", "simulation: {multiplexing: alternate}", [10, 45]),
        ("n_rx: 4", "angle: 150", "", [30, 45]),
    ],
    ids=["ring", "panel", "two streams", "behind a line"],
)
def test_the_demo_takes_any_array(capsys, array, target, more, expected):
    write_scene(array, target, more)
    assert main(["demo", "--config", "scene.yml"]) == 0
    output = capsys.readouterr().out
    truth, found, _ = (part.split() for part in output.splitlines()[2].split("|"))
    assert [abs(float(cell)) for cell in found[2:]] == pytest.approx(expected, abs=1)
    assert float(truth[-1]) == expected[-1]
    assert "gr-jrc: 1 of 1 targets, 0 false" in output
    assert ("cannot tell front from back" in output) == (target == "angle: 150")


def test_a_scene_of_objects_is_sent_to_the_commands_for_it(capsys):
    Path("scene.yml").write_text(CONFIG + "targets: [{kind: car, position: [0, 50]}]")
    assert main(["demo", "--config", "scene.yml"]) == 2
    assert "use jrc simulate and plot" in capsys.readouterr().err


@pytest.mark.parametrize("command", ["demo --method apes", "link --send scene.yml -o copy.yml"])
def test_what_needs_one_tx_stream_says_so(capsys, command):
    write_scene(STREAMS, "angle: 0")
    assert main([*command.split(), "--config", "scene.yml"]) == 2
    assert "TX stream" in capsys.readouterr().err
    assert [path.name for path in Path().iterdir()] == ["scene.yml"]
