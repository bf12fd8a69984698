# SPDX-License-Identifier: GPL-3.0-or-later
"""`jrc info`, `jrc simulate` and `jrc detect` with the examples of a ring, a panel and a virtual array."""

import csv
import re
from pathlib import Path

import pytest

from gnuradio.jrc.cli import main

EXAMPLES = Path(__file__).parents[1] / "examples"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def scene(name, multiplexing="alternate"):
    text = (EXAMPLES / f"{name}.yml").read_text()
    Path("scene.yml").write_text(text.replace("multiplexing: alternate", f"multiplexing: {multiplexing}"))
    return "scene.yml"


def places(name):
    rows = csv.DictReader(Path(name).read_text().splitlines())
    keys = ("angle_deg", "elevation_deg", "range_m", "velocity_mps")
    return [value for row in sorted([float(row[key] or 0) for key in keys] for row in rows) for value in row]


@pytest.mark.parametrize(
    "example", ["ring", "panel", "virtual_array alternate", "virtual_array interleaved", "virtual_array independent"]
)
def test_what_is_detected_is_the_truth(example, capsys):
    assert main(["simulate", scene(*example.split()), "--frames", "1"]) == 0
    assert main(["detect", "--rx", "rx", "--tx", "tx", "-o", "found.csv"]) == 0
    assert "warning" not in capsys.readouterr().err
    assert len(places("truth.csv")) == 12
    assert places("found.csv") == pytest.approx(places("truth.csv"), abs=0.5)


@pytest.mark.parametrize(
    ("name", "widths", "ambiguity"),
    [
        ("ring", [31.4], "above from below"),  # J0(2 pi r 2 sin(w / 4))^2 = 1 / 2 at 1.126, with r = 0.653
        ("panel", [26.3, 36.2], "front from back"),  # sin(N x) / (N sin x) at x = pi / 2 sin(w / 2), for N = 4 and 3
        ("virtual_array", [6.36], "cannot measure elevation"),  # and for 16
    ],
)
def test_info_gives_the_beam_widths_and_the_ambiguities(name, widths, ambiguity, capsys):
    assert main(["info", scene(name)]) == 0
    said = capsys.readouterr().out
    assert [float(width) for width in re.findall(r"([\d.]+) deg in", said)] == pytest.approx(widths, rel=0.015)
    assert ambiguity in said
    assert ("16 TX and RX pairs at 16 different places" in said) == (name == "virtual_array")


@pytest.mark.parametrize(
    ("multiplexing", "metres", "speed"),
    [("independent", "1534.9", "232.4"), ("interleaved", "383.73", "232.4"), ("alternate", "1534.9", "58.09")],
)
def test_info_says_what_taking_turns_costs(multiplexing, metres, speed, capsys):
    """c / (2 x 97.656 kHz) and a wavelength over 4 x 11.52 us, or a quarter of one of them."""
    assert main(["simulate", scene("virtual_array", multiplexing), "--frames", "1"]) == 0
    assert main(["info", "scene.yml", "tx", "rx"]) == 0
    said = capsys.readouterr().out
    assert said.count(f"unambiguous range {metres} m") == said.count(f"unambiguous velocity +-{speed} m/s") == 2


def test_multiplexing_without_tx_positions_gets_a_warning(capsys):
    Path("scene.yml").write_text(Path(scene("ring")).read_text() + "simulation: {multiplexing: alternate, n_frames: 1}")
    assert main(["simulate", "scene.yml"]) == 0
    assert "warning: multiplexing: alternate has no effect" in capsys.readouterr().err
