# SPDX-License-Identifier: GPL-3.0-or-later
"""Scenes in the plane: their motion, the kinds' micro-Doppler, and what `jrc simulate` writes."""

import csv
import io
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gnuradio import jrc
from gnuradio.jrc.cli import bench, main
from gnuradio.jrc.scenes.echoes import Echoes
from gnuradio.jrc.scenes.kinds import KINDS
from gnuradio.jrc.scenes.truth import Truth

import oracles
from support import ARRAY, CONFIG, WAVEFORM

ROOT = Path(__file__).parents[1]
STEP = 1e-3
SLOW = jrc.Waveform(60e9, 64 / STEP, 64, 0, 4000)  # one frame shows 4 s, a symbol every STEP


def truth_of(*members, waveform=WAVEFORM, ego=None, **settings):
    lists = {
        name: tuple(member for member in members if type(member) is cls)
        for name, cls in {"targets": jrc.Target, "objects": jrc.SceneObject, "clutter": jrc.Clutter}.items()
    }
    scenario = jrc.Scenario(waveform, ego=ego or jrc.Ego(), simulation=jrc.Simulation(**settings), **lists)
    Truth(scenario).write(file := io.StringIO(), scenario.n_frames)
    return list(csv.DictReader(file.getvalue().splitlines()))


def columns(rows, *keys):
    return np.array([[float(row[key]) for row in rows] for key in keys])


def head_on(kind, speed, waveform=SLOW):
    """Each scatterer's range less the centre's, and its speed towards the radar, over time; and its cross-section."""
    member = jrc.SceneObject(kind=kind, position=(0, 1000), velocity=(0, -speed), heading=180)
    paths, step = Echoes([member], jrc.Ego(), waveform, 0).during(0), waveform.symbol_len / waveform.samp_rate
    centre = 1000 - speed * step * np.arange(waveform.n_symbols + 1)
    return paths.ranges - centre, -np.diff(paths.ranges) / step, paths.rcs


def test_the_truth_is_relative_to_a_radar_that_looks_to_its_right():
    car = jrc.SceneObject(kind="car", position=(30, 40), velocity=(0, -5))
    wall = jrc.Clutter(kind="wall", points=[(9, 0), (9, 20), (12, 20)])
    rows = truth_of(car, wall, ego=jrc.Ego(velocity=(0, 15), heading=90), duration=2.5, period=1)
    assert [(row["frame"], row["name"], row["kind"]) for row in rows] == [
        (str(frame), f"{kind} 1", kind) for frame in range(3) for kind in ("car", "wall", "wall", "wall")
    ]
    keys = (
        "time_s",
        "x_m",
        "y_m",
        "vx_mps",
        "vy_mps",
        "range_m",
        "velocity_mps",
        "angle_deg",
        "heading_deg",
        "length_m",
    )
    assert columns(rows[:1], *keys).ravel() == pytest.approx([0, -40, 30, 20, 0, 50, 16, -53.130102, 90, 5])
    assert columns(rows[8:], "x_m", "y_m").T.tolist() == [[0, 30], [30, 9], [10, 9], [10, 12]]


def test_the_truths_velocities_are_the_rates_of_its_places_while_the_radar_turns():
    times = np.linspace(-1, 5, 25)
    bend = np.column_stack([times, 30 - 30 * np.cos(times / 3), 30 * np.sin(times / 3)])
    walker = jrc.SceneObject(waypoints=[(0, 50, 40), (2, 45, 50), (4, 47, 55)])
    rows = truth_of(walker, ego=jrc.Ego(waypoints=bend), duration=4, period=0.004)
    x, y, vx, vy, distance, closing = columns(rows, "x_m", "y_m", "vx_mps", "vy_mps", "range_m", "velocity_mps")
    for place, rate in ((x, vx), (y, vy), (distance, -closing)):
        assert place[-1] - place[0] == pytest.approx(np.sum(rate[1:] + rate[:-1]) * 0.002, abs=0.1)
    # After 3 s the radar has turned by a radian.
    apart = complex(*np.array([45.6, 53.0]) - bend[16, 1:]) * np.exp(1j)
    assert (x[750], y[750]) == pytest.approx((apart.real, apart.imag), abs=0.7)


def test_an_object_exists_between_its_waypoints_and_can_wait():
    walker = jrc.SceneObject(kind="pedestrian", waypoints=[(1, 0, 9), (3, 3, 9), (5, 3, 9)])
    t, x, vx, heading = columns(truth_of(walker, duration=7, period=0.5), "time_s", "x_m", "vx_mps", "heading_deg")
    assert t.tolist() == np.arange(1, 5.1, 0.5).tolist()
    assert (x[4:].tolist(), vx[4:].tolist(), set(heading)) == ([3] * 5, [0] * 5, {90})
    echoes = Echoes([walker], jrc.Ego(), WAVEFORM, 0)
    assert [len(echoes.during(time).ranges) for time in (0.5, 1, 5, 5.5)] == [0, 11, 11, 0]


def test_the_truth_of_a_point_that_passes_the_radar():
    rows = truth_of(jrc.Target(10, 20, 30, snr_db=0), n_frames=2, period=1)
    assert columns(rows, "range_m", "velocity_mps", "x_m").tolist() == [[10, 10], [20, -20], [5, 5]]


@given(
    kind=st.sampled_from(["car", "lorry", "cyclist"]),
    steps=st.lists(st.tuples(st.integers(1, 20), st.integers(-9, 9), st.integers(-9, 9)), min_size=1, max_size=5),
)
def test_no_route_makes_a_scatterer_jump(kind, steps):
    """Stops, corners and reversals included. The steps are a duration in tenths of a second, and a velocity."""
    waypoints = np.cumsum([(0, 0, 500), *((n / 10, vx * n / 10, vy * n / 10) for n, vx, vy in steps)], axis=0)
    paths = Echoes([jrc.SceneObject(kind=kind, waypoints=waypoints)], jrc.Ego(), SLOW, 0).during(0)
    # The path is at most three times as fast as a step, a tyre about twice as fast as that, and a turn swings the ends.
    fastest = 3 * np.hypot(9, 9) * 2.5 + np.pi * KINDS[kind].length / 2
    assert abs(np.diff(paths.ranges)).max() / STEP < fastest


def test_a_walker_stops_and_turns_back_without_a_jump():
    walker = jrc.SceneObject(kind="pedestrian", waypoints=[(0, 0, 21), (1.5, 0, 20), (2.5, 0, 20), (4, 0, 21)])
    speeds = abs(np.diff(Echoes([walker], jrc.Ego(), SLOW, 0).during(0).ranges)) / STEP
    assert 2 < speeds.max() < 6
    assert speeds[:, 1600:2400].max() < 1e-6


@pytest.mark.parametrize(("kind", "length"), [("car", 5), ("lorry", 13), ("cyclist", 1.8)])
def test_a_wheel_spans_from_rest_to_twice_the_speed(kind, length):
    places, speeds, rcs = head_on(kind, 8)
    assert (speeds.min(), speeds.max()) == pytest.approx((0, 16), abs=0.01)
    assert np.ptp(places) == pytest.approx(length, abs=0.03)
    assert speeds[np.argmax(rcs)] == pytest.approx(8, abs=0.01)
    assert abs(head_on(kind, 0)[1]).max() < 1e-6


@pytest.mark.parametrize(("heading", "dbsm"), [(180, 10.28), (0, 12.95), (90, 19.95), (-90, 19.95), (135, 0.08)])
def test_a_cars_brightest_face_follows_the_standards_pattern(heading, dbsm):
    """From the front: 14.99 - 12 (18.25 / 29.13)^2. From a corner every face is at its floor."""
    car = jrc.SceneObject(kind="car", position=(0, 1000), heading=heading)
    paths = Echoes([car], jrc.Ego(), WAVEFORM, 0).during(0)
    assert 10 * np.log10(paths.rcs.max()) == pytest.approx(dbsm, abs=0.01)
    if heading != 135:
        assert paths.ranges[np.argmax(paths.rcs), 0] == pytest.approx(1000 - (1 if heading % 180 else 2.5))


@pytest.mark.parametrize("speed", [0.8, 1.4, 2])
def test_a_walker_has_boulics_stride_and_feet_that_rest_and_swing(speed):
    places, speeds, rcs = head_on("pedestrian", speed)
    leg = 0.491 * 1.75
    cycle = round(1.346 * np.sqrt(speed / leg) * leg / speed / STEP)
    assert abs(places[:, cycle:] - places[:, :-cycle]).max() < 0.005
    foot = speeds[np.argmax(speeds.max(axis=1))]
    assert 2.5 * speed < foot.max() < 5 * speed
    assert 0.4 < np.mean(foot < 0.6 * speed) < 0.7
    assert abs(speeds[np.argmax(rcs)] / speed - 1).max() < 0.25
    assert 10 * np.log10(rcs.sum()) == pytest.approx(-1.37)
    assert abs(head_on("pedestrian", 0)[1]).max() < 1e-6


def test_a_drones_samples_spread_up_to_the_speed_of_its_blade_tips():
    waveform = jrc.Waveform(10e9, 1.28e6, 64, 0, 2048)
    drone = jrc.SceneObject(kind="drone", position=(0, 20), snr_db=0)
    tx, rx = jrc.simulate(jrc.Scenario(waveform, objects=(drone,), simulation=jrc.Simulation(1, noise=False)))
    gains = (rx[0] * tx.conj()).reshape(2048, 64).sum(axis=1) / (abs(tx) ** 2).reshape(2048, 64).sum(axis=1)
    power = abs(np.fft.fft(gains * np.hanning(2048))) ** 2
    speeds = abs(np.fft.fftfreq(2048, 64 / 1.28e6)) * oracles.C / 2e10
    tips = 2 * np.pi * 0.12 * np.array([91, 100])
    share = [power[band].sum() / power.sum() for band in (speeds < 1, (speeds > 1) & (speeds < tips[1] + 5))]
    assert share == pytest.approx([0.93, 0.07], abs=0.03)
    edge, beyond = (power[(speeds > low) & (speeds < low + 10)].mean() for low in (tips[0] - 5, tips[1] + 10))
    assert edge > 10 * beyond


@pytest.mark.parametrize(("kind", "count"), [("rail", 350), ("wall", 1400)])
def test_clutter_lies_along_its_line_and_closes_at_the_radars_speed(kind, count):
    line = jrc.Clutter(kind=kind, points=[(30, 10), (30, 410), (330, 410)], rcs=2)
    paths = Echoes([line], jrc.Ego(velocity=(0, 10)), WAVEFORM, 0).during(0)
    place = paths.ranges[:, 16] * np.exp(1j * np.radians(90 - paths.angle_deg)) + 5j * WAVEFORM.frame_time
    assert len(place) == count
    assert np.minimum(abs(place.real - 30), abs(place.imag - 410)).max() < 1e-6
    closing = (paths.ranges[:, 0] - paths.ranges[:, -1]) / WAVEFORM.frame_time
    assert closing == pytest.approx(10 * np.cos(np.radians(paths.angle_deg)), abs=1e-4)
    assert paths.rcs.sum() == pytest.approx(2 * 700, rel=0.1)


@pytest.mark.parametrize(
    ("place", "velocity", "warning"),
    [
        ((0, 300), (0, 0), None),
        ((0, 450), (0, 40), "between 2 and 4 s: it is farther than 509.65 m (detector.max_range)"),
        ((0, 85), (0, -10), "at 4 s: it is nearer than 50 m (detector.min_range)"),
        ((0, 450), (0, -70), "for van: it is outside -60 to 60 m/s (detector.max_velocity)"),
        ((300, 300), (0, 0), "outside the transmit beam"),
        ((0, -300), (0, 0), "behind the array"),
    ],
)
def test_a_target_where_the_detector_will_not_look_is_named(place, velocity, warning):
    van = jrc.SceneObject(name="van", position=place, velocity=velocity)
    detector, settings = jrc.Detector(60, max_range=500, min_range=50), jrc.Simulation(5, period=1)
    scenario = jrc.Scenario(WAVEFORM, replace(ARRAY, n_tx=4), detector, simulation=settings, objects=(van,))
    assert [warning in text for text in Truth(scenario).warnings()] == [True] * bool(warning)


@pytest.mark.parametrize(
    "array", [jrc.Array(4, spacing=1), jrc.Array(4, 8, 0.9, tx_angle=20), jrc.Array(4, spacing=0.3)]
)
@pytest.mark.parametrize("detector", [jrc.Detector(60), jrc.Detector(60, min_angle=-10, max_angle=50)])
def test_without_a_warning_the_detector_finds_the_angle_and_with_one_it_may_not(array, detector):
    verdicts = set()
    for angle in (-42, -17, 15, 25, 41):
        scenario = jrc.Scenario(WAVEFORM, array, detector, (jrc.Target(400, 9, angle, -10),), jrc.Simulation(1))
        [report] = jrc.detect(*jrc.simulate(scenario), WAVEFORM, array, detector)
        is_found = any(abs(found.angle_deg - angle) < 2 for found in report.detections)
        told = "".join(Truth(scenario).warnings())
        assert is_found == (not told) or "transmit beam" in told  # a strong echo is reported even from there
        verdicts.add(is_found)
    assert True in verdicts


@pytest.mark.parametrize(
    ("array", "angle", "elevation", "warning"),
    [
        (jrc.Array.ring(5), -140, 0, None),
        (jrc.Array.ring(5), 180, 30, None),
        (jrc.Array.ring(5, n_tx=8), 60, 0, "outside the transmit beam"),
        (jrc.Array.panel(4, 2), 40, -60, None),
        (jrc.Array.panel(4, 2), -140, 0, "behind the array"),
        (jrc.Array.panel(4, 2, (0.5, 1)), 0, 50, "takes for another (array.positions)"),
        (jrc.Array.panel(1, 4), 70, 20, None),
        (jrc.Array(4), 30, 60, "up to 15.5 degrees off"),  # sin 14.5 = sin 30 cos 60
        (jrc.Array(2, spacing=1), 50, 0, "takes for another (array.spacing)"),
        (jrc.Array(2, spacing=1, tx_positions=[(0, 0, 0), (0.5, 0, 0)]), 50, 0, None),
    ],
)
def test_the_warnings_follow_the_geometry(array, angle, elevation, warning):
    scenario = jrc.Scenario(WAVEFORM, array, targets=(jrc.Target(400, 9, angle, 0, elevation=elevation),))
    assert [warning in text for text in Truth(scenario).warnings()] == [True] * bool(warning)


def test_the_truth_has_three_dimensions():
    drone, ray = (
        jrc.SceneObject(position=(30, 40), velocity=(3, 4), height=125),
        jrc.Target(100, 8, 90, 0, elevation=30),
    )
    rows = truth_of(ray, drone, ego=jrc.Ego(height=5), n_frames=1)
    keys = ("x_m", "y_m", "z_m", "vz_mps", "range_m", "velocity_mps", "angle_deg", "elevation_deg")
    expected = [[86.603, 0, 50, -4, 100, 8, 90, 30], [30, 40, 120, 0, 130, -25 / 13, 36.87, 67.38]]
    assert pytest.approx(np.array(expected), abs=1e-3) == columns(rows, *keys).T


def test_simulate_stores_only_the_frames_and_detect_finds_the_truth_at_its_times(tmp_path, monkeypatch, capsys):
    pytest.importorskip("sigmf")
    monkeypatch.chdir(tmp_path)
    Path("scene.yml").write_text(
        CONFIG
        + "simulation: {duration: 2 s, period: 0.5 s}\nego: {velocity: [0, 20]}\ntargets:\n"
        + "  - {name: 'Zoë, crossing', position: [-200, 500], velocity: [150, 0], snr_db: 0}\n"
        + "  - {position: [300, 2100], snr_db: -99}\n",
        "utf-8",
    )
    assert main(["simulate", "scene.yml"]) == 0
    assert "warning: the detector will not look for point 1: it is farther than" in capsys.readouterr().err
    assert Path("tx.sigmf-data").stat().st_size == 4 * WAVEFORM.frame_len * 8
    assert main(["detect", "--rx", "rx", "--tx", "tx", "-o", "found.csv"]) == 0
    assert "warning" not in capsys.readouterr().err
    found, truth = (
        list(csv.DictReader(Path(name).read_text("utf-8").splitlines())) for name in ("found.csv", "truth.csv")
    )
    keys = ("frame", "time_s", "range_m", "velocity_mps", "angle_deg")
    assert columns(found, "frame", "time_s").tolist() == [[0, 1, 2, 3], [0, 0.5, 1, 1.5]]
    assert columns(found, *keys) == pytest.approx(columns(truth[::2], *keys), abs=0.3)
    assert {(row["name"], row["searched"]) for row in truth} == {("Zoë, crossing", "1"), ("point 1", "0")}

    assert main(["info", "rx", "scene.yml"]) == 0
    said = capsys.readouterr()
    assert "start every 500 ms" in said.out
    assert "4 frames, one every 500 ms; the recordings take 1.64 MB" in said.out
    assert "will not look for point 1" in said.err
    assert main(["simulate", "scene.yml", "--frames", "400000"]) != 0
    assert "holds at most" in capsys.readouterr().err
    assert main(["evaluate", "--config", "scene.yml", "-o", "campaign"]) != 0
    assert "a campaign" in capsys.readouterr().err


def test_the_street_has_cars_beyond_the_fold_that_the_detector_looks_for():
    scenario = jrc.load_scenario(ROOT / "examples/street.yml")
    assert not list(Truth(scenario).warnings())
    cars = [
        car for car in scenario.objects if car.kind == "car" and -car.velocity[1] > scenario.waveform.velocity_fold / 2
    ]
    assert len(cars) >= 2


def test_the_manuals_examples_run(tmp_path):
    page = (ROOT / "docs/scenes.md").read_text().replace("\N{MINUS SIGN}", "-")
    (tmp_path / "scene.yml").write_text(re.search(r"```yaml\n(.*?)```", page, re.DOTALL)[1])
    assert not list(Truth(jrc.load_scenario(tmp_path / "scene.yml")).warnings())
    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], names := {})
    assert [report.time_s for report in names["reports"]] == pytest.approx(0.05 * np.arange(5))
    table = re.findall(r"\| `(\w+)` \|[^|]*\| (-?[\d.]+) \| (\d+) \|", page)
    assert [row[0] for row in table] == list(KINDS)
    for kind, dbsm, count in table:
        assert 10 * np.log10(KINDS[kind].rcs) == pytest.approx(float(dbsm), abs=0.05)
        assert len(head_on(kind, 1, WAVEFORM)[2]) == int(count)


def test_bench_times_250_scatterers(capsys, monkeypatch):
    monkeypatch.setattr(bench, "completed", lambda measure, tasks, _: map(measure, tasks))  # new processes are slow
    assert main(["bench", "--frames", "1", "--only", "emulator"]) == 0
    assert len(re.findall(r" 250 \|(?: +[\d.]+ \|){2}$", capsys.readouterr().out, re.MULTILINE)) == 3
