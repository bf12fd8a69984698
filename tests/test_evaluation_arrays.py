# SPDX-License-Identifier: GPL-3.0-or-later
"""Scoring, trials and the bound, on other arrays than a uniform line behind one TX stream."""

from dataclasses import replace

import numpy as np
import pytest

from gnuradio import jrc
from gnuradio.jrc.evaluation import statistics, trials
from gnuradio.jrc.evaluation.paper_figures import monte_carlo_figures
from gnuradio.jrc.evaluation.scoring import match

from support import WAVEFORM

STREAMS = jrc.Array(2, tx_positions=[(0, 0, 0), (1, 0, 0)])


@pytest.mark.parametrize(
    ("true", "found", "array", "expected"),
    [
        ((179, 0), (-179.5, None), None, True),
        ((0, 89), (180, 89.5), None, True),
        ((20, 30), (20, 35), None, False),
        ((20, 30), (None, 31), None, True),
        ((160, 0), (20, None), None, False),
        ((160, 0), (20, None), jrc.Array(4), True),
        ((160, 0), (20, None), jrc.Array.ring(5), False),
    ],
)
def test_directions_are_compared_on_the_sphere(true, found, array, expected):
    target = jrc.Target(400, 5, true[0], 0, elevation=true[1])
    detection = jrc.Detection(400, 5, found[0], 0, 0, 0, elevation_deg=found[1])
    assert match([target], [detection], WAVEFORM, array=array) == [detection if expected else None]


@pytest.mark.parametrize(("multiplexing", "n_full_frames"), [("independent", 2), ("interleaved", 1), ("alternate", 1)])
def test_the_bound_counts_the_cells_of_every_stream(multiplexing, n_full_frames):
    simulation = jrc.Simulation(multiplexing=multiplexing)
    scene = jrc.Scenario(WAVEFORM, STREAMS, targets=(jrc.Target(400, 0, 20, 0),), simulation=simulation)
    cells = np.sqrt(3 / (2 * np.pi**2 * 0.1 * 2 * 256 * 32 * n_full_frames))
    assert statistics.cramer_rao(scene, -10) == pytest.approx(
        (cells * WAVEFORM.range_cell, cells * WAVEFORM.velocity_cell)
    )


@pytest.mark.parametrize("array", [jrc.Array.ring(6), jrc.Array.panel(3, 2), STREAMS], ids=["ring", "panel", "streams"])
def test_a_trial_runs_every_method_that_the_array_allows(array):
    far = jrc.Target(1100, 0, 25, 0, elevation=20 * bool(np.ptp(array.rx_elements[:, 2])))
    sweep = jrc.Sweep(snrs_db=(-10,), velocities=(3,), n_trials=1)
    scene = jrc.Scenario(WAVEFORM, array, targets=(replace(far, range=400, angle=-40), far), sweep=sweep)
    rows = statistics.summarise(scene, [trials.run_trial(trials.Trial(scene, 3, 0))])
    methods = [name for name in ("fft", "fft_ici_free", "apes", "refined") if array is not STREAMS or name != "apes"]
    assert [(row["method"], row["pd"]) for row in rows] == [(name, 1) for name in methods]
    pairs = array.n_rx * array.n_streams
    assert rows[0]["integrated_snr_db"] == pytest.approx(-10 + 10 * np.log10(256 * 32 * pairs))
    assert len(next(monte_carlo_figures(rows))[1].axes[0].lines) == len(methods)
