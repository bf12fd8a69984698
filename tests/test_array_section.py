# SPDX-License-Identifier: GPL-3.0-or-later
"""The geometry of the array in a YAML file."""

import re
import warnings

import numpy as np
import pytest

from gnuradio import jrc
from gnuradio.jrc.cli import main

PANEL = [[0, 0, 0], [0.5, 0, 0], [0, 0, 2], [0.5, 0, 2]]
RING = [[0, 1, 0], [1, 0, 0], [0, -1, 0], [-1, 0, 0]]
LINE = [[0, 0, 0], [2, 0, 0], [4, 0, 0]]


@pytest.fixture
def load(tmp_path):
    def load(array, wavelength=0.004):
        waveform = f"center_freq: {299792458 / wavelength}, samp_rate: 5e6, fft_len: 256, cp_len: 64, n_symbols: 32"
        (tmp_path / "radar.yml").write_text(f"waveform: {{{waveform}}}\narray: {{{array}}}")
        return jrc.load_scenario(tmp_path / "radar.yml").array

    with warnings.catch_warnings():
        warnings.simplefilter("error")
        yield load


@pytest.mark.parametrize("key", ["positions", "tx_positions"])
@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (str(PANEL), PANEL),
        (str(PANEL).replace(" ", ""), PANEL),
        ("[[0,0,0], [0.5, 0,0], [0,0,2], [0.5,0, 2]]", PANEL),
        ("[[0, 0, 0], [2 mm, 0, 0], [0, 0, 0.8cm], [0.002 m, 0.0, 2 λ]]", PANEL),
        ("[[0, 0, 0], [2, 0, 0], [0, 0, 8], [0.5 wavelengths, 0, 8]], unit: mm", PANEL),
        ("{panel: [2, 2], spacing: [0.5, 8 mm]}", PANEL),
        ("{panel: 2 x 2, spacing: [2e-3, 8e-3]}, unit: metres", PANEL),
        ("{panel: [1, 2]}, unit: m", [[0, 0, 0], [0, 0, 0.5]]),
        ("{ring: 4, radius: 4 mm}", RING),
        ("{ring: 4, spacing: 1.41421356}", RING),
        ("{ring: 4}", np.array(RING) / 8**0.5),
        ("{line: 3, spacing: 2}", LINE),
        ("{line: 3}, spacing: 8 mm", LINE),
        ("[[1, 2, 3]]", [[1, 2, 3]]),
    ],
)
def test_ways_to_write_positions(load, key, text, expected):
    array = load(f"{key}: {text}")
    assert np.array(getattr(array, key)) == pytest.approx(np.array(expected), abs=1e-7)
    assert (array.n_rx, array.n_tx) == ((len(expected), 1) if key == "positions" else (1, len(expected)))


def test_spacing_in_metres(load):
    assert load("spacing: 1.6 mm").spacing == pytest.approx(0.4) == load("spacing: 0.0016, unit: m").spacing
    assert load("n_rx: 2, unit: m, positions: null") == jrc.Array(2)


@pytest.mark.parametrize("key", ["positions", "tx_positions"])
@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"{LINE}, n_rx: 4, n_tx: 4", "must list n_.x = 4 elements"),
        ("{ring: 5}, n_rx: 4, n_tx: 4", "must list n_.x = 4 elements"),
        ("[[0, 0, 0], [1, 0, 0], [0, 0, 0]]", "must not repeat a position"),
        ("[[0, 0, 0], [0.002, 0, 0]]", "look like metres.* add 'unit: m'"),
        ("{ring: 8, radius: 0.003}", "look like metres.* add 'unit: m'"),
        ("{panel: [2, 2], spacing: 0.002}", "look like metres.* add 'unit: m'"),
        ("{line: 2, spacing: 0.1 mm}", "at least 0.1 wavelengths apart"),
        ("[[0, 0, 0], [2, 4, 6 mm]]", "with and without a unit"),
        ("[[0, 0], [1, 0]]", re.escape("must be [x, y, z] (got [0, 0])")),
        ("[0, 0.5, 1]", re.escape("must be [x, y, z]")),
        ("[[0, 0, 1 kg]]", "may have the unit wavelengths, m,"),
        ("[[0, 0, inf]]", "must be a finite number"),
        ("[[0, 0, [1]]]", "must be a finite number"),
        ("[]", "at least one element"),
        ("ring", re.escape("{ring: 8}")),
        ("{circle: 8}", re.escape("{ring: 8}")),
        ("{ring: 2}", "from 3"),
        ("{ring: 4.5}", "ring must count its elements"),
        ("{ring: 8, radus: 1}", "did you mean 'radius'"),
        ("{ring: 8, radius: 1, spacing: 1}", "one of radius and spacing"),
        ("{ring: 8, radius: -1}", "radius must be positive"),
        ("{panel: 8}", re.escape("[columns, rows]")),
        ("{panel: [100, 100]}", "at most 256"),
        ("{panel: [2, 2], spacing: [1, 1, 1]}", "one positive length, or two"),
    ],
)
def test_mistakes_name_the_key(load, key, text, message):
    with pytest.raises(ValueError, match=rf"radar\.yml: array: .*\b{key}\b.*{message}"):
        load(f"{key}: {text}")


@pytest.mark.parametrize(
    ("text", "wavelength"),
    [
        ("spacing: 0.002", 0.004),
        ("spacing: 0.167", 0.333),
        ("spacing: 0.346", 0.692),
        ("positions: [[0, 0, 0], [0.167, 0, 0]]", 0.333),
        ("positions: {ring: 6, radius: 0.15}", 0.333),
        ("tx_positions: {line: 2, spacing: 0.171}", 0.0857),
    ],
)
def test_what_may_be_metres_gets_a_warning(load, text, wavelength):
    with pytest.warns(UserWarning, match=rf"array: bare numbers in {text.split(':')[0]} .* look like metres"):
        as_written = load(text, wavelength)
    assert load(f"{text}, unit: wavelengths", wavelength) == as_written


@pytest.mark.parametrize("wavelength", [0.004, 0.125, 0.333, 1, 2])
def test_usual_arrays_get_no_warning(load, wavelength):
    for text in ("spacing: 0.5", "spacing: 0.4", "positions: {ring: 5}", "tx_positions: {line: 2, spacing: 2}"):
        assert load(text, wavelength) != jrc.Array(7)


def test_a_command_prints_the_warning(load, tmp_path, capsys):
    with pytest.warns(UserWarning):
        load("n_rx: 2, spacing: 0.002")
    assert main(["info", str(tmp_path / "radar.yml")]) == 0
    assert re.match(r"jrc: warning: .*radar\.yml: array: bare numbers in spacing", capsys.readouterr().err)
