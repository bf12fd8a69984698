# SPDX-License-Identifier: GPL-3.0-or-later
"""That the benchmark measures what it says. No test here bounds a time."""

from dataclasses import replace

import numpy as np
import pytest

from gnuradio import blocks, gr, jrc
from gnuradio.jrc import _native
from gnuradio.jrc.cli import bench, main
from gnuradio.jrc.evaluation import benchmark
from gnuradio.jrc.evaluation.bench_fft import power_map
from gnuradio.jrc.evaluation.bench_scenes import DIMENSIONS, grown, two_channel_radio
from gnuradio.jrc.evaluation.benchmark import Trial, time_trial
from gnuradio.jrc.simulation import simulate

from support import ARRAY, TARGETS, WAVEFORM


@pytest.fixture
def rows_of(capsys, monkeypatch):
    """Runs the command in this process, since new ones are slow. Gives each first cell's row, by heading."""
    monkeypatch.setattr(bench, "completed", lambda measure, tasks, _: map(measure, tasks))
    monkeypatch.setattr("os.sched_setaffinity", lambda *_: None)

    def run(*arguments):
        assert main(["bench", "--frames", "1", *arguments]) == 0
        rows = {}
        for table in capsys.readouterr().out.split("\n\n"):
            if table.startswith("|"):
                heads, _, *lines = ([cell.strip() for cell in line.split("|")[1:-1]] for line in table.splitlines())
                for cells in lines:
                    rows.setdefault(cells[0], {}).update(zip(heads, cells, strict=True))
        return rows

    yield run
    _native.use_instruction_set(_native.instruction_sets()[0])


def test_the_chains_are_compared_with_both_yardsticks(rows_of, monkeypatch):
    pytest.importorskip("gnuradio.radar")
    monkeypatch.setattr(bench, "REPEATS", dict.fromkeys(bench.REPEATS, 1))
    rows = rows_of("--only", "chains")
    for method in ("refined", "apes"):
        assert (rows[method]["Targets found"], rows[method]["False"]) == ("5/5", "0")
    own = float(rows["refined"]["ms a frame"])
    assert float(rows["refined"]["Real-time factor"]) == pytest.approx(own / 3.2768, rel=0.03)
    for peer in ("gr-radar", "SciPy's 2-D FFT"):
        expected = float(rows[peer]["ms a frame"]) / own
        assert float(rows["refined"][f"Speed over {peer}"]) == pytest.approx(expected, rel=0.05, abs=0.01)


def test_a_recording_and_each_step_are_timed(rows_of, monkeypatch):
    monkeypatch.setattr(bench, "five_targets", lambda: jrc.Scenario(WAVEFORM, ARRAY, targets=TARGETS))
    rows = rows_of("--only", "files", "stages")
    assert (rows["refined"]["Targets found"], rows["refined"]["False"]) == (f"{len(TARGETS)}/{len(TARGETS)}", "0")
    assert rows["An FFT of every symbol and antenna"]["Over the FFT's time"] == "1.00"


def test_a_street_is_timed(rows_of, monkeypatch):
    monkeypatch.setattr(bench, "STREET_SCATTERERS", (9,))
    assert int(rows_of("--only", "streets")["9"]["Detections"]) > 0


def test_the_radios_delay_and_gains_are_undone_before_its_targets_are_scored(rows_of, monkeypatch):
    monkeypatch.setattr(bench, "RADIO_REPEATS", 2)
    monkeypatch.setattr(benchmark, "BUFFER_SAMPLES", 1 << 40)  # so that a busy machine loses no frame
    rows = rows_of("--only", "radio", "--seconds", "0.01")
    for row in rows.values():
        assert (row["Targets found"], row["False"]) == ("6/6", "0")
    assert rows["At the sample rate, for 0.01 s"]["Frames"] == "2"


def test_the_links_receiver_gets_every_packet(rows_of, monkeypatch):
    monkeypatch.setattr(bench, "MODULATIONS", ("256qam",))
    rows = rows_of("--only", "link")
    assert [row["Packets received"] for row in rows.values()] == ["126/126", "62/62"]


def test_the_frames_that_a_slow_radar_loses_are_counted():
    fleeting = replace(WAVEFORM, center_freq=6e14, samp_rate=5e10)  # a frame lasts 0.2 microseconds
    timing = time_trial(
        Trial(jrc.Scenario(fleeting, ARRAY, targets=(jrc.Target(0.04, 0, 9, 9),)), "fft", 600, "radio", 4)
    )
    assert timing.dropped > 0
    assert timing.found + timing.dropped == 600


@pytest.mark.parametrize(("samp_rate", "n_frames"), [(None, 6), (1e15, 3)])
def test_the_player_goes_round_and_loses_frames_when_it_is_late(samp_rate, n_frames):
    stored, flowgraph, sink = np.arange(8, dtype=np.complex64), gr.top_block(), blocks.vector_sink_c()
    player = _native.Player(stored[None], 4, 24)
    if samp_rate:
        player.pace(samp_rate, 0)
    flowgraph.connect(player, sink)
    flowgraph.run()
    assert sink.data() == list(np.resize(stored, 4 * n_frames))
    assert len(player.completed_at()) == n_frames


def test_the_plain_2d_fft_peaks_at_the_target():
    waveform = two_channel_radio().waveform
    target = jrc.Target(9 * waveform.range_cell, 5 * waveform.velocity_cell, snr_db=0)
    streams = simulate(jrc.Scenario(waveform, jrc.Array(n_rx=2), targets=(target,), simulation=jrc.Simulation(1)))
    power = power_map(*streams, waveform)
    assert np.unravel_index(power.argmax(), power.shape) == (5, 9)


@pytest.mark.parametrize("dimension", DIMENSIONS)
def test_bench_grows_one_thing_at_a_time(dimension):
    def sizes(scene):
        return np.array([scene.waveform.fft_len, scene.waveform.n_symbols, scene.array.n_rx, len(scene.targets)])

    assert list(sizes(grown(dimension, 10)) / sizes(jrc.five_targets())) == [
        10 if d == dimension else 1 for d in DIMENSIONS
    ]
