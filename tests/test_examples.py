# SPDX-License-Identifier: GPL-3.0-or-later
"""Each example is compiled by the stock grcc, run, and held to the targets that it should report."""

import csv
import json
import os
import re
import shutil
import socket
import subprocess
import sys
import time
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest

from gnuradio import jrc

from support import compile_flowgraph, run_python

EXAMPLES = Path(__file__).parents[1] / "examples"
FIVE = [(target.range, target.velocity, target.angle) for target in jrc.five_targets().targets]


def assert_places(found, expected=FIVE, tolerance=0.1):
    assert len(found) == len(expected)
    assert all(any(np.allclose(place[:3], wanted, atol=tolerance) for place in found) for wanted in expected)


def places(rows):
    return [[float(row[key]) for key in ("range_m", "velocity_mps", "angle_deg")] for row in rows]


def frames_of(log):
    rows = list(csv.DictReader(log.read_text().splitlines())) if log.exists() else []
    return [[row for row in rows if row["frame"] == frame] for frame in dict.fromkeys(row["frame"] for row in rows)]


def window(name, folder, *options):
    # Imported here, ahead of PyQt5, pyqtgraph might choose PyQt6 for all later tests.
    if not (find_spec("pyqtgraph") and shutil.which("xvfb-run")):
        pytest.skip("needs pyqtgraph and Xvfb")
    program, driver = compile_flowgraph(EXAMPLES / f"{name}.grc", folder), Path(__file__).with_name("drive_window.py")
    environment = os.environ | {"XDG_CONFIG_HOME": str(folder), "QT_QPA_PLATFORM": "xcb"}
    command = ["xvfb-run", "-a", sys.executable, driver, program, *options]
    subprocess.run(command, cwd=folder, env=environment, check=True, timeout=300)
    return json.loads(program.with_suffix(".json").read_text())


def test_no_example_is_left_out():
    tests = "".join(
        Path(__file__).with_name(f"test_{name}.py").read_text() for name in ("examples", "usrp", "standards")
    )
    assert [path.stem for path in EXAMPLES.glob("*.grc") if f'"{path.stem}' not in tests] == []


def test_five_targets(tmp_path):
    shown = window("five_targets", tmp_path)["before"]
    assert_places(shown["table"])
    assert (shown["rings"], shown["above"], shown["truth"]) == ({"show_map": 5}, 5, 5)


def test_friend_or_foe(tmp_path):
    result = window("friend_or_foe", tmp_path, "--set", "speed=100")
    for table in ("table", "fft_table"):
        assert_places(result["before"][table], [(40, 0, -35), (80, 0, -25)], tolerance=1.5)
    assert_places(result["after"]["table"], [(40, 100, -35), (80, 100, -25)], tolerance=0.5)
    assert not result["after"]["scrolls"], "the status line is in sight"
    assert result["after"]["table"][1][3] == pytest.approx(54, abs=1), "the table shows the slider's SNR"
    assert all(abs(range_m - 80) > 3 for range_m, *_ in result["after"]["fft_table"])


def test_link(tmp_path):
    shown = window("link", tmp_path)["before"]
    assert_places(shown["table"])
    assert shown["rings"] == {"show_map": 5}
    assert re.fullmatch(
        r"Link: SNR per subcarrier 2[45]\.\d dB<br>CFO 24\.0\d kHz, [1-9]\d+ packets, 0 lost", shown["link"]
    )
    levels = np.array(shown["points"]) * np.sqrt(10)
    assert set(2 * np.floor(levels / 2) + 1) == {-3, -1, 1, 3}


def test_the_stock_transmitter(tmp_path):
    program = compile_flowgraph(EXAMPLES / "stock_ofdm_tx.grc", tmp_path)
    assert run_python(program, "--frames", 3, cwd=tmp_path).returncode == 0
    logged = frames_of(tmp_path / "detections.csv")
    assert len(logged) == 3
    for rows in logged:
        assert_places(places(rows), [(100, 120, -20), (310, -65, 25)], tolerance=0.5)


def test_headless_and_its_replay(tmp_path):
    pytest.importorskip("sigmf")
    result = run_python(
        "-X", "importtime", compile_flowgraph(EXAMPLES / "headless.grc", tmp_path), "--frames", 3, cwd=tmp_path
    )
    assert result.returncode == 0
    assert "gnuradio.jrc" in result.stderr
    assert "Qt" not in result.stderr
    logged = frames_of(tmp_path / "detections.csv")
    assert len(logged) == 3
    assert_places(places(logged[0]))

    shown = window("replay", tmp_path, "--to-end")["before"]
    assert_places(shown["table"], places(logged[-1]))
    assert (shown["rings"], shown["above"]) == ({"show_map": 5}, 5)
    assert shown["tracks"] > 0
    replayed = [json.loads(line) for line in (tmp_path / "replayed.jsonl").read_text().splitlines()]
    for report, rows in zip(replayed, logged, strict=True):
        assert_places(places(report["detections"]), places(rows), tolerance=1e-3)


def run_two_processes(programs, folder, n_frames):
    """Returns the rows of each frame that they logged."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        address = f"tcp://127.0.0.1:{probe.getsockname()[1]}"
    processes = [subprocess.Popen([sys.executable, program, "--address", address], cwd=folder) for program in programs]
    try:
        deadline = time.monotonic() + 180
        while len(frames_of(folder / "detections.csv")) < n_frames and time.monotonic() < deadline:
            time.sleep(0.1)
        for process in processes:
            process.terminate()
        assert [process.wait(20) for process in processes] == [0, 0]
    finally:
        for process in processes:
            process.kill()
    logged = frames_of(folder / "detections.csv")
    assert len(logged) >= n_frames
    return logged


def test_two_processes(tmp_path):
    programs = [compile_flowgraph(EXAMPLES / name, tmp_path) for name in ("zmq_detect.grc", "zmq_capture.grc")]
    for rows in run_two_processes(programs, tmp_path, n_frames=4):
        assert_places(places(rows))


def test_own_algorithm():
    lines = [line.split() for line in run_python(EXAMPLES / "own_algorithm.py").stdout.splitlines()]
    for where in ("arrays:", "blocks:"):
        assert_places([[float(word) for word in line[1::2]] for line in lines if line[:1] == [where]], tolerance=0.2)
