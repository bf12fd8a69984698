# SPDX-License-Identifier: GPL-3.0-or-later
import re
from dataclasses import astuple, fields
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gnuradio import jrc
from gnuradio.jrc.io.scenario_file import LISTS, SECTIONS

from support import ARRAY, CONFIG, WAVEFORM

ROOT = Path(__file__).parents[1]


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    path = tmp_path_factory.mktemp("scenario") / "radar.yml"

    def load(text, encoding="utf-8"):
        path.write_bytes(text.encode(encoding))
        return jrc.load_scenario(path)

    return load


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_files_as_editors_save_them(load, encoding):
    assert load(CONFIG.replace("\n", "\r\n").replace(" ", "\u00a0", 1), encoding) == jrc.Scenario(WAVEFORM, ARRAY)


def test_values_are_read_by_their_fields_type(load):
    scenario = load(CONFIG.replace("64", "064") + "detector: {smoothing: Yes, taper: none, cfar: CA, n_sources: auto}")
    assert scenario.waveform.cp_len == 64
    assert scenario.detector == jrc.Detector(smoothing=True, taper="none", cfar="ca")


@pytest.mark.parametrize("text", ["60e9", "6E+10", "60 GHz", "60G", "60ghz", "'60\u00a0GHz'", "60_000 MHz", ".06 THz"])
def test_ways_to_write_a_frequency(load, text):
    assert load(CONFIG.replace("60e9", text).replace("5e6", "5 MS/s")).waveform == WAVEFORM


def test_other_units_and_a_comment_in_a_code_page(load):
    scenario = load(CONFIG + "# ±5°\ndetector: {max_range: 1.2 km, min_range: 5m}\nradio: {period: 100 ms}", "cp1252")
    assert (scenario.detector.max_range, scenario.detector.min_range, scenario.radio.period) == (1200, 5, 0.1)


@pytest.mark.parametrize(
    ("key", "texts", "value"),
    [
        ("velocity", ["73.8 km/h", "73.8kph", "20.5 m/s"], 20.5),
        ("velocity", ["\N{MINUS SIGN}100 mph", "-160.9344 KM/H"], -44.704),
        ("velocity", ["3600 knots"], 1852),
        ("rcs", ["10 dBsm", "10 m²", "10m^2", "10 m2", "1e5 cm²"], 10),
        ("rcs", ["-20 dBsm"], 0.01),
        ("acceleration", ["9.80665 m/s²", "9.80665 m / s^2", "1 g"], 9.80665),
        ("range", ["30.48 metres", "30.48 Meters", "100 ft", "30480 mm"], 30.48),
        ("angle", ["0.5235987756 rad", "30°"], 30),
        ("elevation", ["0.5235987756 radians", "30 degrees"], 30),
    ],
)
def test_a_targets_units(load, key, texts, value):
    for text in texts:
        pairs = ", ".join(f"{name}: {given}" for name, given in ({"range": 1, "rcs": 1} | {key: text}).items())
        assert getattr(load(CONFIG + f"targets: [{{{pairs}}}]").targets[0], key) == pytest.approx(value)


def test_units_of_power_and_of_waypoints(load):
    scenario = load(CONFIG + "link: {tx_power_dbm: 10 W}\nego: {waypoints: [[500 ms, 1 km, 2], [1 min, 3 m, 4 cm]]}")
    assert (scenario.link.tx_power_dbm, scenario.ego.waypoints) == (40, ((0.5, 1000, 2), (60, 3, 0.04)))


def test_a_decimal_comma_in_a_list_is_pointed_out(load):
    assert load(CONFIG + "sweep: {snrs_db: [1,5,7], velocities: [1,5]}").sweep.snrs_db == (1, 5, 7)
    with pytest.warns(UserWarning, match="line 3: 1,5 counts as two numbers; write numbers with a decimal point"):
        load(CONFIG + "sweep: {snrs_db: [1,5, 2,7]}")


def test_tabs_wherever_yaml_allows_them(load):
    text = CONFIG.replace("\n", "\t\n") + "\t\n\t# note\ndetector:\t# note\n  max_range:\t1\tkm\t# note\nradio: ~\n"
    scenario = load(text + "targets: [\n\t{range: 5,\n\t\trcs: 1\n\t}\n]")
    assert scenario == jrc.Scenario(WAVEFORM, ARRAY, jrc.Detector(max_range=1000), (jrc.Target(5, rcs=1),))


def test_merge_keys(load):
    text = "kinds:\n  slow: &slow {velocity: 1, angle: 7}\ntargets:\n  - &a {range: 5, rcs: 2, velocity: 3}\n"
    targets = load(CONFIG + text + "  - {range: 6, <<: *a}\n  - <<: [*slow, *a]\n").targets
    assert targets[1:] == (jrc.Target(6, 3, rcs=2), jrc.Target(5, 1, 7, rcs=2))


def test_targets_in_the_plane_become_objects(load):
    scenario = load(
        CONFIG
        + "targets:\n"
        + "  - {name: Red Car, kind: Car, position: [-3 m, 0.1 km], velocity: [0, -20 m/s], heading: 180 deg}\n"
        + "  - {name: 007, range: 5, rcs: 1}\n"
        + "objects: [{waypoints: [[0, 1, 2], [3, 4, 5]]}]\n"
        + "simulation: {duration: 0.3 s, period: 100 ms}"
    )
    car = jrc.SceneObject(name="Red Car", kind="car", position=(-3, 100), velocity=(0, -20), heading=180)
    assert scenario.objects == (car, jrc.SceneObject(waypoints=np.arange(6).reshape(2, 3)))
    assert (scenario.targets, scenario.n_frames) == ((jrc.Target(5, rcs=1, name="007"),), 3)


def test_a_name_in_a_code_page_is_refused(load):
    with pytest.raises(ValueError, match="target 1: name is not in UTF-8"):
        load(CONFIG + "targets: [{name: Zoë, position: [0, 9]}]", "cp1252")


def test_the_example_is_the_demos_scene():
    example, scene = jrc.load_scenario(ROOT / "examples/five_targets.yml"), jrc.five_targets()
    assert (example.waveform, example.array) == (scene.waveform, scene.array)
    assert np.allclose(*([astuple(target)[:4] for target in s.targets] for s in (example, scene)), atol=1e-3)


def test_the_manual_lists_every_key():
    manual = "".join((ROOT / f"docs/{page}.md").read_text() for page in ("configuration", "hardware", "scenes"))
    assert [
        f.name for cls in (*SECTIONS.values(), *LISTS.values()) for f in fields(cls) if f"`{f.name}`" not in manual
    ] == []


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "expected sections"),
        ("array: {n_rx: 4}", "waveform: missing center_freq"),
        ("waveform: [1, 2", "not valid YAML"),
        ("array:\n\tn_rx: 4", "use spaces, not tabs"),
        ("[" * 5000, "nested too deeply"),
        ("a: [" + "0," * 200_000, "at most 200000 keys and values"),
        ("#" * (5 << 20), "at most 4 MiB"),
        ("a: &a [x, x]\n*a : 1", "a key must be a word"),
        (CONFIG.replace("60e9", "60 m"), "center_freq must be a finite number (got '60 m')"),
        (CONFIG.replace("256", "2k"), "fft_len must be a whole number"),
        (CONFIG + "detector: {max_velocity: 3 GHz}", "max_velocity must be a finite number"),
        (CONFIG + "detector: {n_rx: 3}", "belongs in the section 'array'"),
        (CONFIG + "detecter: {}", "did you mean 'detector'"),
        (CONFIG + "detector: {max_velocty: 3}", "detector: unknown key 'max_velocty'; did you mean 'max_velocity'"),
        (CONFIG + "detector: {max_velocity: fast}", "max_velocity must be a finite number (got 'fast')"),
        (CONFIG + "detector: {max_velocity: 1,5}", "line 3: 1,5 is not one number; write numbers with a decimal point"),
        (CONFIG + "targets: [{range: 60,5, velocity: -20,5 m/s}]", "60,5 is not one number"),
        (CONFIG + "detector:\n  max_range: 1,5 km", "(got '1,5 km'); write numbers with a decimal point"),
        (CONFIG + "targets: [{range: 5, rcs: 3 dB}]", "(got '3 dB'); it may have the unit m^2, dBsm or cm^2"),
        (CONFIG + "link: {tx_power_dbm: 0 W}", "tx_power_dbm must be a finite number"),
        (CONFIG + "link: {tx_power_dbm: 1 MW}", "tx_power_dbm must be a finite number"),
        (CONFIG + "targets: [{<<: 5}]", "<< takes an alias"),
        (CONFIG + "spare: &a {max_range: 5}", "unknown key 'spare'"),
        (CONFIG + "spare: &a {max_range: 5}\ndetecter: *a", "unknown key 'detecter'"),
        (CONFIG + "detector: 5", "detector: expected 'key: value' pairs"),
        (CONFIG + "array: {n_rx: 2}", "line 3: the key 'array' is given twice"),
        (CONFIG + "targets: {range: 5}", "targets must be a list"),
        (CONFIG + "targets: [{range: 5, snr_db: 0}, {range: 5}]", "target 2: a target needs exactly one"),
        ("a: &a [" + "0," * 999 + "]\nb: [" + "*a," * 999 + "]", "at most 200000 keys and values"),
        (CONFIG + "targets: [{kind: bus, position: [0, 9]}]", "target 1: kind must be one of point, car, lorry"),
        (CONFIG + "targets: [{velocity: [0, 3]}]", "missing range, or for a target in the plane its position"),
        (CONFIG + "targets: [{kind: car}]", "needs a position [x, y] or waypoints"),
        (CONFIG + "targets: [{kind: car, range: 9}]", "kind is for a target with a position [x, y], and range is not"),
        (CONFIG + "targets: [{kind: Wall, points: []}]", "a wall belongs in the section 'clutter'"),
        (CONFIG + "targets: [{positon: [0, 9]}]", "did you mean 'position'"),
        (CONFIG + "targets: [{position: [0, 9, 1]}]", "position must be [x, y]"),
        (CONFIG + "targets: [{position: [0, 9], velocity: 5}]", "velocity must be a list of finite numbers"),
        (CONFIG + "targets: [{position: [0, 9], rcs: 1, snr_db: 0}]", "at most one of rcs and snr_db"),
        (CONFIG + "targets: [{waypoints: [[0, 9], [1, 9]]}]", "each of waypoints must be [t, x, y]"),
        (CONFIG + "targets: [{waypoints: [0, 1, 9]}]", "each of waypoints must be a list of finite numbers"),
        (CONFIG + "targets: [{waypoints: [[0, 1, 9]]}]", "at least two"),
        (CONFIG + "targets: [{waypoints: [[1, 0, 9], [1, 0, 5]]}]", "their times must increase"),
        (CONFIG + "ego: {waypoints: [[0, 0, 9], [1, 0, 5]], velocity: [1, 0]}", "ego: waypoints take the place of"),
        (CONFIG + "targets: [{position: [0, 9], name: a}, {range: 5, rcs: 1, name: a}]", "only once (got 'a')"),
        (CONFIG + "clutter: [{kind: rail, points: [[0, 9]]}]", "clutter 1: points must be two or more"),
        (CONFIG + "simulation: {period: 1 ms}", "period must be at least the frame's 0.002048 s"),
        (CONFIG + "simulation: {duration: 1, n_frames: 2}", "one of n_frames and duration"),
        (CONFIG + "version: 2", "reads version 1"),
        ("\0\1\2", "not a text file"),
    ],
    ids=lambda value: repr(value[-30:]),
)
def test_mistakes_are_named(load, text, message):
    with pytest.raises(ValueError, match=r"radar\.yml: .*" + re.escape(message)):
        load(text)


@given(position=st.integers(0, len(CONFIG)), junk=st.text("{}[]:,-&*!|>?#'\n 0e.x", max_size=4))
def test_a_damaged_file_loads_or_is_refused_in_one_line(load, position, junk):
    try:
        assert isinstance(load(CONFIG[:position] + junk + CONFIG[position + 1 :]), jrc.Scenario)
    except ValueError as error:
        assert "\n" not in str(error)
