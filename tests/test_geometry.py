# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from measure_arrays import line, pair_phases, phases, virtual

from gnuradio import jrc
from gnuradio.jrc.geometry import geometry_of
from gnuradio.jrc.sensing import music
from gnuradio.jrc.sensing.bearing import plane_waves

import oracles

CUBE = jrc.Array(positions=[(x, y, z) for x in (0, 0.3) for y in (0, 0.3) for z in (0, 0.3)])
HEXAGONS = jrc.Array(positions=[(x + z % 2 / 2, 0, z * 0.75**0.5) for x in range(3) for z in range(3)])


def waves_in(gains, array):
    """Azimuths, elevations and their deviations, for one echo in unit noise."""
    geometry = geometry_of(array)
    waves = plane_waves(gains.reshape(1, -1), np.eye(gains.size, dtype=complex), 20, geometry, array.n_streams)
    return *geometry.angles_of(waves.direction), *waves.deviations.T


@pytest.mark.parametrize(
    ("array", "azimuth", "depth", "height", "said"),
    [
        (jrc.Array(), False, False, False, "no angle"),
        (jrc.Array(4), True, False, False, "front from back"),
        (jrc.Array(4, spacing=1), True, False, False, "from -30 to 30 deg"),
        (jrc.Array(positions=line(0, 1.5, 4.5, 7.5)), True, False, False, "from -19.5 to 19.5 deg"),
        (jrc.Array(positions=line(0, 0.5, 10, 10.5)), True, False, False, "side lobe"),
        (jrc.Array(positions=[(0, 0, 0), (0.5, 0.02, 0), (1, 0, -0.02)]), True, False, False, "azimuth 0 deg"),
        (jrc.Array(positions=[(0, 0, 0), (0, 0.5, 0)]), True, True, False, "azimuth 90 deg"),
        (jrc.Array.ring(5), True, True, False, "above from below"),
        (jrc.Array.panel(4, 2), True, False, True, "front from back"),
        (jrc.Array.panel(2, 2, (0.5, 1)), True, False, True, "elevations from -30 to 30"),
        (jrc.Array.panel(1, 4), False, False, True, "no azimuth"),
        (jrc.Array(4, tx_positions=[(0, 0, 0), (0, 0, 0.5)]), True, False, True, "front from back"),
        (CUBE, True, True, True, ""),
    ],
)
def test_what_a_shape_measures_and_what_it_cannot(array, azimuth, depth, height, said):
    geometry = geometry_of(array)
    assert (geometry.has_azimuth, geometry.has_depth, geometry.has_height) == (azimuth, depth, height)
    assert said in " ".join(geometry.ambiguities())
    assert bool(geometry.ambiguities()) == bool(said)


def test_beam_widths_are_the_textbook_ones():
    widths = np.degrees(0.886 / (0.5 * np.array([16, 8])))
    assert geometry_of(jrc.Array.panel(16, 8)).beam_widths_deg() == pytest.approx(widths, rel=0.015)
    assert geometry_of(virtual(4, 4)).beam_widths_deg() == (pytest.approx(widths[0], rel=0.01), None)
    # A ring's pattern is the Bessel function J0, which has half its power at 1.1264.
    ring = 4 * np.degrees(np.arcsin(1.1264 / (4 * np.pi * 2)))
    assert geometry_of(jrc.Array.ring(32, 2)).beam_widths_deg()[0] == pytest.approx(ring, rel=0.01)


@given(angle=st.floats(-180, 180), elevation=st.floats(-90, 90))
def test_the_steering_vector_follows_the_convention(angle, elevation):
    assert CUBE.steering(angle, elevation) == pytest.approx(phases(CUBE.positions, angle, elevation))


@given(seed=st.integers(0, 999), axes=st.sampled_from(["x", "y", "z", "xy", "xz", "yz", "xyz"]), tilted=st.booleans())
def test_on_any_array_the_direction_found_gives_the_gains(seed, axes, tilted):
    rng = np.random.default_rng(seed)
    positions = rng.uniform(-1.2, 1.2, (7, 3)) * [name in axes for name in "xyz"]
    if tilted:
        positions = positions @ np.linalg.qr(rng.standard_normal((3, 3)))[0]
    # What is nearly flat or level counts as being so, and is then only nearly right.
    assume(not ((np.ptp(positions, axis=0) > 0) & (np.ptp(positions, axis=0) < 0.1)).any())
    try:
        array = jrc.Array(positions=positions * (3 if len(axes) == 1 else 1))
    except ValueError:
        assume(False)
    geometry = geometry_of(array)
    gains = 1e3 * pair_phases(array, rng.uniform(-180, 180), rng.uniform(-70, 70) * geometry.has_height)
    [angle], [elevation], *_ = waves_in(gains, array)
    assert abs(np.vdot(pair_phases(array, angle, elevation), gains)) == pytest.approx(7e3, rel=1e-4)


def test_a_side_lobe_that_noise_may_have_chosen_shows_in_the_deviation():
    array, rng = jrc.Array(positions=line(0, 0.5, 10, 10.5)), np.random.default_rng(0)
    results = [waves_in(4 * pair_phases(array, 12, 0) + oracles.noise(rng, 4), array) for _ in range(200)]
    errors, stated = np.array([(angles[0] - 12, deviations[0]) for angles, _, deviations, _ in results]).T
    assert (abs(errors) > 3).mean() > 0.2
    assert (abs(errors) < 3 * stated).mean() > 0.95


def test_of_equal_lobes_the_one_nearest_ahead_is_taken_and_doubted():
    [angle], [elevation], [deviation], _ = waves_in(100 * pair_phases(HEXAGONS, 25, 10), HEXAGONS)
    assert (angle, elevation) == pytest.approx((25, 10), abs=0.01)
    assert deviation > 10


@pytest.mark.parametrize("count", [5, 8, 16])
@pytest.mark.parametrize("elevation", [15, 35, 60])
def test_a_target_above_a_ring_is_one_target(count, elevation):
    array = jrc.Array.ring(count)
    angles, *_ = waves_in(300 * pair_phases(array, -130, elevation), array)
    assert angles == pytest.approx([-130], abs=0.5)


@pytest.mark.parametrize("phase", range(0, 360, 45))
def test_two_targets_beside_each_other_are_not_one_above_the_ring(phase):
    array = jrc.Array.ring(8)
    gains = pair_phases(array, 30, 0) + np.exp(1j * np.radians(phase)) * pair_phases(array, 55, 0)
    angles, *_ = waves_in(1e3 * gains + oracles.noise(np.random.default_rng(0), 8), array)
    assert sorted(angles) == pytest.approx([30, 55], abs=0.5)


def test_three_targets_in_a_cell_are_parted_whatever_their_phases():
    array, rng = virtual(4, 2), np.random.default_rng(0)
    waves = np.array([pair_phases(array, angle, 0).ravel() for angle in (-10, 20, 32)])
    gains = 130 * np.exp(2j * np.pi * rng.random((500, 3))) @ waves + oracles.noise(rng, 500, 8)
    found = plane_waves(gains, np.eye(8, dtype=complex), 22, geometry_of(array), 4)
    assert (np.bincount(found.echo) == 3).all()


@pytest.mark.parametrize(("n_tx", "n_rx"), [(4, 2), (2, 2), (2, 4), (4, 4)])
def test_errors_of_the_rx_chains_alone_make_no_second_target(n_tx, n_rx):
    """They repeat along a virtual array, so they are exact plane waves."""
    array, rng = virtual(n_tx, n_rx), np.random.default_rng(0)
    for _ in range(20):
        gains = 1e3 * pair_phases(array, 20, 0) * (1 + 0.2 * oracles.noise(rng, n_rx)) + oracles.noise(rng, n_tx, n_rx)
        assert waves_in(gains, array)[0] == pytest.approx([20], abs=5)


@pytest.mark.parametrize(
    ("array", "directions"),
    [
        (jrc.Array(positions=line(0, 0.5, 2, 3, 4.5)), [(-41, 0), (3, 0), (8, 0)]),
        (jrc.Array.ring(7), [(-179.9, 0), (-60, 0), (100, 0)]),
        (jrc.Array.panel(3, 3), [(-30, 20), (10, -35), (11, 30)]),
        (CUBE, [(-150, -40), (20, 65)]),
    ],
    ids=["thinned", "ring", "panel", "cube"],
)
def test_music_on_other_shapes(array, directions):
    rng = np.random.default_rng(0)
    responses = np.array([phases(array.positions, *direction) for direction in directions]).T
    found = music(
        30 * responses @ oracles.noise(rng, len(directions), 4000) + oracles.noise(rng, array.n_rx, 4000), array
    )
    assert np.array(sorted((angle, up or 0) for angle, up in found.directions)) == pytest.approx(
        np.array(directions), abs=0.1
    )
    peak = found.grid_deg[found.music_db.argmax()]
    assert min(abs((peak - angle + 180) % 360 - 180) for angle, _ in directions) < 0.5


def test_smoothing_says_that_it_needs_a_uniform_line():
    with pytest.raises(ValueError, match="smoothing needs a uniform line"):
        music(np.ones(5), jrc.Array.ring(5), jrc.Detector(smoothing=True))
    listed = jrc.Array(positions=line(*-0.5 * np.arange(8)))
    found = music(
        phases(listed.positions, 20, 0) + phases(listed.positions, -10, 0), listed, jrc.Detector(smoothing=True)
    )
    assert sorted(found.angles_deg) == pytest.approx([-10, 20], abs=0.01)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"n_rx": 3, "positions": line(0, 0.5)}, "positions must list n_rx = 3"),
        ({"n_rx": 1, "positions": line(0, 0.5)}, "positions must list n_rx = 1"),
        ({"n_tx": 3, "tx_positions": line(0, 2)}, "tx_positions must list n_tx = 3"),
        ({"positions": line(0, 0.5, 0)}, "positions must not repeat.*0 and 2"),
        ({"positions": line(0, 0.0054, 0.0107)}, "positions count in wavelengths.*metres"),
        ({"tx_positions": line(0, 0.02)}, "tx_positions count in wavelengths.*metres"),
        ({"positions": [(0, 0), (0.5, 0)]}, r"each of positions must be \[x, y, z\]"),
        ({"positions": [0, 0.5]}, "each of positions"),
        ({"positions": []}, "positions must list at least one"),
        ({"positions": line(0, np.nan)}, "each of positions must be a list of finite"),
        ({"tx_positions": line(0, 2), "tx_angle": 10}, "tx_angle must be 0 with tx_positions"),
    ],
)
def test_wrong_positions_are_named(settings, message):
    with pytest.raises(ValueError, match=message):
        jrc.Array(**settings)


def test_positions_too_far_apart_to_search_are_refused():
    array = jrc.Array(positions=np.random.default_rng(0).uniform(0, 500, (8, 3)))
    with pytest.raises(ValueError, match="positions span too many wavelengths"):
        jrc.Detector().check(jrc.five_targets().waveform, array)
