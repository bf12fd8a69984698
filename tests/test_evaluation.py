# SPDX-License-Identifier: GPL-3.0-or-later
import csv
import re
import subprocess
import sys
import time
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from gnuradio import jrc
from gnuradio.jrc.cli import main
from gnuradio.jrc.evaluation import statistics, trials

from measure_refiner import cramer_rao
from support import CONFIG, WAVEFORM, interrupt, recording, write_sigmf

SCENE = (
    CONFIG
    + """\
targets:
  - {range: 400, angle: -35, snr_db: 25}
  - {range: 1100, angle: 5, snr_db: 0}
sweep: {snrs_db: [-50, -22, 0], velocities: [3, 110], n_trials: 12}
"""
)


def table(path):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


def assert_same_table(path, other):
    """To rounding: FFTW may choose another algorithm in each process."""
    for row, twin in zip(table(path), table(other), strict=True):
        for key, value in row.items():
            assert value == twin[key] or float(value) == pytest.approx(float(twin[key]), rel=0.01), (key, row)


def n_lines(path):
    return Path(path).read_text().count("\n") if Path(path).exists() else 0


@pytest.fixture(scope="module")
def local(tmp_path_factory):
    """The arguments of a small campaign, and the folder of its run on local processes."""
    folder = tmp_path_factory.mktemp("campaign")
    (folder / "scene.yml").write_text(SCENE)
    arguments = ["evaluate", "--config", str(folder / "scene.yml"), "-o"]
    assert main([*arguments, str(folder), "--workers", "2"]) == 0
    return arguments, folder


def test_a_campaign_shows_the_friend_and_the_foe(local):
    rows = {(row["velocity_mps"], row["method"], row["snr_db"]): row for row in table(local[1] / "results.csv")}
    assert len(rows) == 2 * 4 * 3
    assert {row["trials"] for row in rows.values()} == {"12"}
    # At the paper's false-alarm rate, noise falls on the target's cell in about one trial of a thousand.
    invisible = [(method, float(row["pd"])) for (_, method, snr_db), row in rows.items() if snr_db == "-50"]
    assert sum(pd for _, pd in invisible) < 1.5 / 12
    assert [pd for method, pd in invisible if method == "refined"] == [0, 0]
    assert [rows["110", method, "0"]["pd"] for method in trials.CURVES] == ["0", "1", "1", "1"]
    assert (rows["3", "fft", "0"]["pd"], rows["110", "refined", "-22"]["pd"]) == ("1", "1")
    # The ICI-free FFT finds the target, three folds away from its velocity.
    assert float(rows["110", "fft_ici_free", "0"]["velocity_rmse_mps"]) == pytest.approx(
        3 * WAVEFORM.velocity_fold, abs=0.1
    )
    refined = rows["110", "refined", "0"]
    assert 0.5 < float(refined["range_rmse_m"]) / float(refined["range_crb_m"]) < 1.6
    assert len(list(local[1].glob("*.png"))) == len(list(local[1].glob("*.pdf"))) == 4


def test_an_interrupted_campaign_resumes_to_the_same_table(local, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    arguments, log = [*local[0], "out", "--workers", "1"], Path("out/trials.jsonl")
    kept = int(re.search(r"kept (\d+) of 24", interrupt(arguments, lambda: n_lines(log) > 2))[1])
    assert 0 < kept < 24
    log.write_text(log.read_text() + '{"velocity": 3')
    assert main(arguments) == 0
    assert re.search(r"resuming with \d+ of 24", capsys.readouterr().err)
    assert n_lines(log) == 25
    assert_same_table("out/results.csv", local[1] / "results.csv")


def test_another_campaigns_folder_is_left_alone(local, tmp_path, capsys):
    (tmp_path / "other.yml").write_text(SCENE.replace("range: 400", "range: 450"))
    before = (local[1] / "trials.jsonl").read_text()
    assert main(["evaluate", "--config", str(tmp_path / "other.yml"), "-o", str(local[1])]) == 2
    assert "other settings" in capsys.readouterr().err
    assert (local[1] / "trials.jsonl").read_text() == before


class Cluster:
    """A Dask scheduler on loopback, which cannot import gr-jrc."""

    def __init__(self, folder, running):
        self._folder, self._running = folder, running
        self.scheduler = self._start("scheduler", "--port", "0", has_jrc=False)

    def _start(self, role, *options, has_jrc):
        hide = "" if has_jrc else "import sys; sys.modules['gnuradio'] = None; "
        command = [sys.executable, "-c", f"{hide}from distributed.cli.dask_{role} import main; main()", *options]
        command += ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command += ["--scheduler-file", "scheduler.json"]
        process = self._running.enter_context(subprocess.Popen(command, cwd=self._folder, stderr=subprocess.DEVNULL))
        self._running.callback(process.kill)
        return process

    def start_workers(self, count, has_jrc=True):
        """Returns the scheduler's address and the workers' processes."""
        import distributed

        workers = [self._start("worker", "--no-nanny", "--nthreads", "1", has_jrc=has_jrc) for _ in range(count)]
        with distributed.Client(scheduler_file=str(self._folder / "scheduler.json"), timeout=60) as client:
            client.wait_for_workers(count, timeout=60)
            return client.scheduler.address, workers


@pytest.fixture
def cluster(tmp_path, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.chdir(tmp_path)
    with ExitStack() as running:
        yield Cluster(tmp_path, running)


def detect_20_frames():
    Path("radar.yml").write_text(SCENE)
    tx, rx = (np.tile(streams, 10) for streams in recording(2))
    files = ["--rx", str(write_sigmf(Path("rx"), rx)), "--tx", str(write_sigmf(Path("tx"), tx))]
    return ["detect", "--config", "radar.yml", *files, "-o"]


def kill_at_first_result(process, caller, monkeypatch):
    def completed(*arguments):
        for result in jrc.cluster.completed(*arguments):
            process.kill()
            process.wait()
            yield result

    monkeypatch.setattr(f"gnuradio.jrc.{caller}.completed", completed)


def test_a_cluster_gives_the_local_tables_though_a_worker_is_killed(local, cluster):
    address, workers = cluster.start_workers(2)
    detect = detect_20_frames()
    assert main([*detect, "here.csv"]) == main([*detect, "there.csv", "--scheduler", address]) == 0
    assert len(table("there.csv")) == 40
    assert_same_table("there.csv", "here.csv")

    process = subprocess.Popen([sys.executable, "-m", "gnuradio.jrc", *local[0], "out", "--scheduler", address])
    try:
        deadline = time.monotonic() + 60
        while n_lines("out/trials.jsonl") < 4 and time.monotonic() < deadline:
            time.sleep(0.01)
        workers[0].kill()
        assert 4 <= n_lines("out/trials.jsonl") < 25
        assert process.wait(90) == 0
    finally:
        process.kill()
    assert_same_table("out/results.csv", local[1] / "results.csv")


def test_the_frames_that_were_searched_outlast_the_last_worker(cluster, monkeypatch, capsys):
    address, (worker,) = cluster.start_workers(1)
    kill_at_first_result(worker, "cli.spread", monkeypatch)
    monkeypatch.setattr(jrc.cluster, "RESTART_TIMEOUT_S", 0.5)
    assert main([*detect_20_frames(), "out.csv", "--scheduler", address]) == 2
    assert re.search("last Dask worker has gone.*kept 16 detections in 8 frames of 20", capsys.readouterr().err)
    assert [int(row["frame"]) for row in table("out.csv")] == sorted([*range(8)] * 2)


def test_a_campaign_keeps_its_trials_when_the_cluster_fails(local, cluster, monkeypatch, capsys):
    address, (worker,) = cluster.start_workers(1)
    arguments = [*local[0], "out", "--scheduler", address]
    with monkeypatch.context() as patch:
        kill_at_first_result(worker, "evaluation.campaign", patch)
        patch.setattr(jrc.cluster, "RESTART_TIMEOUT_S", 0.5)
        assert main(arguments) == 2
    assert re.search("last Dask worker has gone.*kept 1 of 24 trials", capsys.readouterr().err)

    _, (worker,) = cluster.start_workers(1, has_jrc=False)
    assert main(arguments) == 2
    assert re.search("worker cannot import gr-jrc.*jrc exec.*kept 1 of 24 trials", capsys.readouterr().err)
    assert worker.poll() is None
    assert n_lines("out/trials.jsonl") == 2


def test_the_papers_figures_are_drawn():
    from gnuradio.jrc.evaluation.paper_figures import illustrative_figures

    figures = dict(illustrative_figures(0))
    assert list(figures) == ["ici_range_profiles", "music_spectrum", "cfo_spectra", "apes_range_profiles"]
    apes, fft, _ = (
        dict(zip(line.get_xdata().round(), line.get_ydata(), strict=True))
        for line in figures["apes_range_profiles"].axes[1].lines
    )
    # The fifth target, at 130 m, stands far out of APES's profile and not out of the FFT's.
    assert apes[129] - np.median(list(apes.values())) > 35
    assert fft[129] - np.median(list(fft.values())) < 15


@pytest.mark.parametrize(("count", "total"), [(0, 10), (3, 10), (97, 100), (100, 100)])
def test_proportions_have_wilsons_interval(count, total):
    interval = stats.binomtest(count, total).proportion_ci(method="wilson")
    assert statistics.proportion(count, total) == pytest.approx((count / total, *interval), abs=1e-6)


def test_the_rms_interval_covers_the_truth_19_times_in_20():
    intervals = [statistics.root_mean_square(errors) for errors in np.random.default_rng(0).normal(0, 2, (2000, 8))]
    assert np.mean([low < 2 < high for _, low, high in intervals]) == pytest.approx(0.95, abs=0.015)


def test_the_bound_includes_the_transmit_beam():
    scene = trials.two_targets()
    assert statistics.cramer_rao(scene, -20) == pytest.approx(
        cramer_rao(scene, replace(scene.targets[1], snr_db=-20))[:2]
    )


@pytest.mark.parametrize(
    "bad", [{"snrs_db": []}, {"snrs_db": 5}, {"velocities": [1, 1]}, {"velocities": ["x"]}, {"n_trials": 0}], ids=str
)
def test_impossible_sweeps_are_refused(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        jrc.Sweep(**bad)
