# SPDX-License-Identifier: GPL-3.0-or-later
from dataclasses import astuple, replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import multivariate_normal
from traffic import RAILS, SCENES, STREET, Thing, Traffic, lorry, measure, score, walker

from gnuradio import jrc
from gnuradio.jrc._tracking import Motion
from gnuradio.jrc.tracking import Tracker

# An object that has no track costs 2 m, and so does a track that has no object.
MOST_GOSPA = {"5 frames a second": 3.5, "coarse radar": 3.5, "all uncertain": 3.5, "hidden for 1.5 s": 3.5}
HARD = "2 frames a second", "dense lanes", "moving radar"


def numbers(tracks):
    return sorted({track.track for track in tracks})


@pytest.mark.parametrize("name", [name for name in SCENES if name not in HARD])
def test_each_object_keeps_one_track(name):
    gospa, changes = measure(SCENES[name], seed=2)
    assert gospa < MOST_GOSPA.get(name, 2.5)
    assert changes == 0


@pytest.mark.parametrize("name", HARD)
def test_hard_traffic_ends_with_a_track_on_each_object(name):
    reports, truth = SCENES[name].observe(2)
    late = {frame: things for frame, things in truth.items() if 0.75 < frame / len(truth) < 0.85}
    gospa, changes = score(jrc.track(reports, radar_speed=SCENES[name].radar_speed), late)
    assert gospa < 0.7 * len(SCENES[name].things)
    assert changes == 0


def test_the_filter_is_the_textbook_interacting_multiple_model():
    rng, seconds, agility, shares = np.random.default_rng(0), 0.5, np.array([0.1, 4.0]), np.array([0.7, 0.3])
    root, start, noise = rng.standard_normal((6, 6)), rng.standard_normal(6), np.diag([0.5, 1.0, 2.0, 0.7])
    motion, chances, modes = Motion(start, root @ root.T), shares, [(start, root @ root.T)] * 2
    f = np.kron([[1, seconds], [0, 1]], np.eye(3))
    q = np.kron([[seconds**3 / 3, seconds**2 / 2], [seconds**2 / 2, seconds]], np.eye(3))
    transitions = np.exp(-seconds / 10) * np.eye(2) + (1 - np.exp(-seconds / 10)) * shares

    def mixed(weights):
        mean = sum(w * x for w, (x, _) in zip(weights, modes, strict=True))
        return mean, sum(w * (p + np.outer(x - mean, x - mean)) for w, (x, p) in zip(weights, modes, strict=True))

    for _ in range(4):
        starts = [mixed(column * chances / (column @ chances)) for column in transitions.T]
        modes = [(f @ x, f @ p @ f.T + a * q) for (x, p), a in zip(starts, agility, strict=True)]
        chances, evidence = chances @ transitions, []
        for part in (slice(0, 3), slice(3, 6)):
            h, z, about = np.zeros((4, 6)), rng.standard_normal(4), rng.standard_normal(3)
            h[:, part] = rng.standard_normal((4, 3))
            weighted = h[:, part].T @ np.linalg.inv(noise)
            evidence.append((about, weighted @ h[:, part], weighted @ (z - h[:, part] @ about)))
            for mode, (x, p) in enumerate(modes):
                s = h @ p @ h.T + noise
                gain = p @ h.T @ np.linalg.inv(s)
                modes[mode] = x + gain @ (z - h @ x), p - gain @ s @ gain.T
                chances[mode] *= multivariate_normal(h @ x, s).pdf(z)
        chances /= chances.sum()
        motion.predict(seconds, agility)
        motion.update(*evidence)
        mean, covariance = mixed(chances)
        assert motion.mean_and_stds() == pytest.approx([*mean, *np.sqrt(covariance.diagonal())])


def seen_all_round(paths, *, azimuth=True, height=True, duration=6, seed=0):
    """Reports of points. A path is (start, velocity) in x, y and z, relative to the radar."""
    rng, reports = np.random.default_rng(seed), []
    for frame in range(20 * duration):
        rows = []
        for start, velocity in paths:
            place = np.add(start, np.multiply(velocity, frame / 20))
            distance = np.linalg.norm(place)
            angles = np.degrees([np.arctan2(*place[:2]), np.arcsin(place[2] / distance)])
            true = distance, -place @ velocity / distance, *angles
            r, v, around, up = (true + rng.standard_normal(4) * (0.15, 0.1, 0.7, 0.7)).tolist()
            found = jrc.Detection(r, v, (around + 180) % 360 - 180, 20, 0, 0, 0.15, 0.1, 0.7, False, False, up, 0.7)
            found = found if azimuth else replace(found, angle_deg=None, angle_std_deg=None)
            rows.append(found if height else replace(found, elevation_deg=None, elevation_std_deg=None))
        reports.append(jrc.Report(frame, frame / 20, tuple(rows)))
    return reports


def test_a_car_that_passes_behind_the_radar_keeps_its_track():
    tracks = jrc.track(seen_all_round([((-24, -30, 0), (8, 0, 0))], height=False))
    assert numbers(tracks) == [1]
    assert (tracks[0].angle_deg < -135, tracks[-1].angle_deg > 135, tracks[-1].z_m) == (True, True, None)
    assert max(abs(complex(t.x_m + 24 - 8 * t.time_s, t.y_m + 30)) for t in tracks) < 1


def test_echoes_on_both_sides_of_180_degrees_are_one_object():
    tracks = jrc.track(seen_all_round([((x, -20, 0), (0, -10, 0)) for x in (-0.6, 0.6)], height=False, duration=2))
    assert (numbers(tracks), tracks[-1].n_detections) == ([1], 2)


def test_a_moving_radar_leaves_posts_behind_and_follows_who_overtakes_it():
    posts = [((side, ahead, up), (0, -15, 0)) for side, up in ((-6, 0), (7, 5)) for ahead in range(-40, 100, 20)]
    tracks = jrc.track(seen_all_round([*posts, ((-2.5, -25, 0), (0, 8, 0))]), radar_speed=15)
    assert numbers(tracks) == [1]
    assert (tracks[-1].x_m, tracks[-1].y_m) == pytest.approx((-2.5, 22.6), abs=0.5)


@pytest.mark.parametrize(
    ("start", "velocity"),
    [((20, 30, 25), (-6, 2, 3)), ((-30, 0, 40), (10, 0, 0)), ((10, -10, 5), (0, 0, 4))],
    ids=["climbing", "through the zenith", "straight up"],
)
def test_a_drone_has_its_place_on_the_ground_and_its_height(start, velocity):
    tracks = jrc.track(seen_all_round([(start, velocity)]))
    last = tracks[-1]
    place = np.add(start, np.multiply(velocity, last.time_s))
    assert (numbers(tracks), len(tracks) > 110) == ([1], True)
    assert (last.x_m, last.y_m, last.z_m) == pytest.approx(place, abs=0.5)
    assert (last.vx_mps, last.vy_mps, last.vz_mps) == pytest.approx(velocity, abs=0.5)
    distance = np.linalg.norm(place)
    assert (last.range_m, last.velocity_mps) == pytest.approx((distance, -place @ velocity / distance), abs=0.3)
    assert last.elevation_deg == pytest.approx(np.degrees(np.arcsin(place[2] / distance)), abs=0.7)
    assert 0.05 < last.z_std_m < 0.5


def test_a_drone_over_a_car_has_a_track_of_its_own():
    tracks = jrc.track(seen_all_round([((5, 60, z), (0, 10, 0)) for z in (-5, 5)], duration=3))
    assert numbers(tracks) == [1, 2]
    assert sorted(track.z_m for track in tracks[-2:]) == pytest.approx([-5, 5], abs=0.7)


def test_an_upright_line_gives_distance_and_height():
    last = jrc.track(seen_all_round([((24, 32, 30), (3, 4, -2))], azimuth=False, duration=4))[-1]
    assert (last.x_m, last.angle_deg) == (0, None)
    assert (last.y_m, last.z_m, last.vy_mps, last.vz_mps) == pytest.approx((59.75, 22.1, 5, -2), abs=0.6)


def test_a_lorry_has_its_velocity_its_length_and_honest_deviations():
    reports, truth = Traffic((lorry(-30 + 90j, 6 - 8j),), duration=5).observe(0)
    tracks = [track for track in jrc.track(reports) if track.time_s > 2]
    assert numbers(tracks) == [1]
    mean = np.mean([(t.vx_mps, t.vy_mps, t.length_m) for t in tracks], axis=0)
    assert mean == pytest.approx((6, -8, 16), rel=0.1)
    errors = [(t.x_m - truth[t.frame][0].real) / t.x_std_m for t in tracks]
    assert 0.4 < np.sqrt(np.mean(np.square(errors))) < 2


def test_false_alarms_and_clutter_get_no_track_and_leave_nothing_behind():
    tracker, sizes = Tracker(), []
    for report in Traffic((), duration=40, period=0.1, false_rows=10, posts=RAILS).observe(0)[0]:
        assert not tracker.add(report)[-1].tracks
        sizes.append(len(tracker._objects))
    assert np.mean(sizes[300:]) < 1.2 * np.mean(sizes[100:200])


def test_what_has_never_moved_is_tracked_on_request():
    reports, _ = Traffic((), duration=2, posts=(5 + 30j,)).observe(0)
    assert jrc.track(reports) == []
    tracks = jrc.track(reports, static=True)
    assert numbers(tracks) == [1]
    assert (tracks[-1].x_m, tracks[-1].y_m) == pytest.approx((5, 30), abs=0.5)


@pytest.mark.parametrize(("coast", "expected"), [(2.0, [1]), (0.8, [1, 2])])
def test_a_track_coasts_through_lost_frames_for_as_long_as_it_is_told(coast, expected):
    reports, truth = Traffic((Thing(3 + 20j, 10j),), duration=4, detection_probability=1).observe(0)
    tracks = jrc.track(reports[:40] + reports[60:], coast=coast)
    assert numbers(tracks) == expected
    coasting = [track for track in tracks if 40 <= track.frame < 60]
    assert [track.frame for track in coasting] == list(range(40, 40 + round(coast / 4 / 0.05)))
    for track in coasting:
        assert (track.time_s, track.n_detections) == (pytest.approx(0.05 * track.frame), 0)
        assert track.y_m == pytest.approx(truth[track.frame][0].imag, abs=1)


def test_every_tenth_frame_gives_rows_for_those_frames_only():
    reports = [replace(report, frame=10 * report.frame) for report in STREET.observe(0)[0][:20]]
    assert {track.frame % 10 for track in jrc.track(reports)} == {0}


def test_folded_velocities_give_way_to_the_motion():
    reports, _ = Traffic((Thing(3 + 120j, -30j),), duration=3).observe(0)
    shifted = [tuple(replace(d, velocity_mps=d.velocity_mps - 24) for d in report.detections) for report in reports]
    tracks = jrc.track([replace(r, detections=found) for r, found in zip(reports, shifted, strict=True)], folded=True)
    assert numbers(tracks) == [1]
    assert tracks[-1].velocity_mps == pytest.approx(30, abs=1)


def test_one_antenna_gives_no_direction():
    last = jrc.track(Traffic((Thing(40 + 30j, 8 + 6j),), duration=1, one_antenna=True).observe(0)[0])[-1]
    assert (last.x_m, last.vx_mps, last.angle_deg, last.x_std_m) == (0, 0, None, None)
    assert (last.range_m, last.velocity_mps) == pytest.approx((59.5, -10), abs=1)


def test_two_people_abreast_are_told_apart():
    reports, truth = Traffic((walker(-1 + 12j, 1.3j), walker(1 + 12j, 1.3j)), duration=4).observe(0)
    assert score(jrc.track(reports), {frame: truth[frame] for frame in range(60, 80)})[0] < 0.5


@pytest.mark.parametrize(
    ("second", "options", "message"),
    [
        (jrc.Report(0, 1.0, ()), {}, "cannot follow frame 0"),
        (jrc.Report(1, -1.0, ()), {}, "cannot follow frame 0"),
        (jrc.Report(1, np.nan, ()), {}, "time_s must be finite"),
        (jrc.Report(1, 1.0, (jrc.Detection(np.nan, 0, 0, 0, 0, 0),)), {}, "frame 1: each detection needs a range_m"),
        (jrc.Report(1, 1.0, ()), {"coast": 0}, "coast must be"),
        (jrc.Report(1, 1.0, ()), {"radar_speed": np.inf}, "radar_speed must be"),
    ],
)
def test_bad_input_is_named(second, options, message):
    with pytest.raises(ValueError, match=message):
        jrc.track([jrc.Report(0, 0.0, ()), second], **options)


def one_of(*values):
    return st.sampled_from(values)


STDS = one_of(None, 0.0, 1e-9, 0.1, 50.0, np.inf)
ROWS = st.builds(
    jrc.Detection,
    *(one_of(-1.0, 0.0, 30.0, 31.0, 1e5), one_of(0.0, 5.0, -1e4), one_of(None, 0.0, 2.0, 90.0, -180.0)),
    *(one_of(0.0), one_of(0.0), one_of(0.0), STDS, STDS, STDS, one_of(None, False, True)),
    elevation_deg=one_of(None, 0.0, 40.0, 90.0),
    elevation_std_deg=STDS,
)


@settings(deadline=None, max_examples=40, derandomize=True)
@given(st.lists(st.tuples(one_of(0, 1e-6, 0.05, 3.0, 1e6), st.lists(ROWS, max_size=4)), max_size=5), st.booleans())
def test_extreme_detections_give_finite_tracks(scenes, static):
    frames = [scene for scene in scenes for _ in range(4)]
    times = np.cumsum([step for step, _ in frames]).tolist()
    reports = [jrc.Report(n, times[n], tuple(rows)) for n, (_, rows) in enumerate(frames)]
    for track in jrc.track(reports, static=static):
        assert np.isfinite([value for value in astuple(track) if value is not None]).all()
