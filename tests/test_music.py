# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from gnuradio import jrc
from gnuradio.jrc.sensing import music

import oracles


def snapshots(angles, snr_db, array, count=4000, coherent=False, seed=0):
    rng = np.random.default_rng(seed)
    signals = oracles.noise(rng, 1 if coherent else len(angles), count)
    levels = 10 ** (np.broadcast_to(snr_db, len(angles)) / 20) * np.exp(2j * np.pi * rng.random(len(angles)))
    responses = np.array([oracles.steering(array.n_rx, angle, array.spacing) for angle in angles])
    return responses.reshape(-1, array.n_rx).T @ (levels[:, None] * signals) + oracles.noise(rng, array.n_rx, count)


def music_deviations_deg(angles, snr_db, array, count=4000):
    """The large-sample standard deviations of MUSIC's angles, for uncorrelated sources of equal power."""
    phases, snr = 2j * np.pi * array.spacing * np.arange(array.n_rx)[:, None], 10 ** (snr_db / 10)
    responses = np.exp(phases * np.sin(np.radians(angles)))
    slopes = responses * phases * np.cos(np.radians(angles))
    inverse = np.linalg.inv(responses.conj().T @ responses)
    in_noise_space = (abs(slopes - responses @ inverse @ responses.conj().T @ slopes) ** 2).sum(axis=0)
    return np.degrees(np.sqrt((1 + inverse.diagonal().real / snr) / (2 * count * snr * in_noise_space)))


@given(count=st.integers(0, 7), offset=st.floats(-8, 8), spacing=st.floats(0.4, 0.5))
@example(count=7, offset=-8, spacing=0.4)  # the hardest: a deviation of 0.125 degrees, against 0.003 for one source
def test_it_counts_the_sources_and_places_them_off_grid(count, offset, spacing):
    array, angles = jrc.Array(8, spacing=spacing), offset + np.array([-48, -30, -14, 0, 15, 31, 47][:count])
    found = np.sort(music(snapshots(angles, 25, array), array).angles_deg)
    assert len(found) == count
    assert (abs(found - angles) < 4.5 * music_deviations_deg(angles, 25, array)).all()


def test_the_strongest_comes_first():
    array = jrc.Array(8)
    assert music(snapshots([-35, -25, 40], [0, 30, 15], array), array).angles_deg == pytest.approx(
        [-25, 40, -35], abs=0.3
    )


@pytest.mark.parametrize(("tx_angle", "truth"), [(0, 10), (40, 45), (-50, -60)])
def test_a_wide_array_takes_the_lobe_nearest_the_transmit_beam(tx_angle, truth):
    array = jrc.Array(6, spacing=1.5, tx_angle=tx_angle)
    assert music(snapshots([truth], 10, array), array).angles_deg == pytest.approx([truth], abs=0.05)


def test_smoothing_separates_coherent_sources():
    array = jrc.Array(8)
    data = snapshots([-20, 0, 25], 10, array, coherent=True)
    assert len(music(data, array).angles_deg) <= 1
    assert sorted(music(data, array, jrc.Detector(smoothing=True)).angles_deg) == pytest.approx([-20, 0, 25], abs=0.2)


@pytest.mark.parametrize("n_sources", [None, 2])
def test_one_snapshot_of_a_long_imperfect_array(n_sources):
    array, rng = jrc.Array(64), np.random.default_rng(4)
    data = snapshots([-3, 5], 45, array, count=1, coherent=True)[:, 0] * (1 + 0.15 * oracles.noise(rng, 64))
    found = music(data, array, jrc.Detector(smoothing=True, n_sources=n_sources))
    assert sorted(found.angles_deg) == pytest.approx([-3, 5], abs=0.1)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("angles", [[], [-35], [-35, -25]])
def test_unequal_antenna_gains_add_no_source(angles, seed):
    array = jrc.Array(8)
    gains = 10 ** (np.random.default_rng(seed).standard_normal((8, 1)) / 20)
    found = music(gains * snapshots(angles, 25, array, count=50_000, seed=seed), array)
    assert sorted(found.angles_deg) == pytest.approx(angles, abs=1.5)


def test_noise_free_zero_and_invalid_data():
    array = jrc.Array(4)
    found = music(np.outer(oracles.steering(4, 12.34), np.ones(50)), array)
    assert found.angles_deg == pytest.approx([12.34], abs=1e-3)
    assert np.isfinite([found.music_db, found.beamforming_db]).all()
    assert music(np.zeros((4, 50)), array).angles_deg == music(np.full((4, 50), np.nan), array).angles_deg == ()
    with pytest.raises(ValueError, match="n_rx = 4"):
        music(np.ones((50, 4)), array)


@pytest.mark.parametrize("angles", [[-41.3, 7.77, 60], [10, 10.3]], ids=["apart", "under one peak"])
def test_a_long_array(angles):
    array = jrc.Array(40)
    assert sorted(music(snapshots(angles, 10, array), array).angles_deg) == pytest.approx(angles, abs=0.02)


def test_the_spectra_are_the_textbook_ones():
    array = jrc.Array(5, spacing=0.4)
    data = snapshots([-20, 33], 10, array)
    found, covariance = music(data, array), data @ data.conj().T
    scan = np.array([oracles.steering(5, angle, 0.4) for angle in found.grid_deg])
    noise_space = np.linalg.eigh(covariance)[1][:, :3]
    beams, nulls = (abs(scan.conj() @ data) ** 2).sum(axis=1), (abs(scan.conj() @ noise_space) ** 2).sum(axis=1)
    assert found.beamforming_db == pytest.approx(10 * np.log10(beams / beams.max()), abs=1e-3)
    assert found.music_db == pytest.approx(10 * np.log10(nulls.min() / nulls), abs=0.05)
