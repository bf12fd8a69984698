# SPDX-License-Identifier: GPL-3.0-or-later
import csv
import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from gnuradio import jrc
from gnuradio.jrc.cli import main

from support import CONFIG, TARGETS, WAVEFORM, assert_found, interrupt, recording, run_python, write_sigmf

DETECT = ["detect", "--config", "radar.yml", "--rx", "rx.sigmf-meta", "--tx", "tx.sigmf-meta", "-o", "out.csv"]
SCENE = CONFIG + "targets:\n  - {range: 400, velocity: 110, angle: -20, snr_db: 15}\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    tx, rx = recording(2)
    write_sigmf(Path("tx"), tx)
    write_sigmf(Path("rx"), rx)
    Path("radar.yml").write_text(CONFIG)
    Path("scene.yml").write_text(SCENE)


def rows():
    with Path("out.csv").open() as file:
        return list(csv.DictReader(file))


def assert_table(targets, n_frames=2):
    table = rows()
    assert {int(row["frame"]) for row in table} == set(range(n_frames))
    for frame in range(n_frames):
        own = [row for row in table if int(row["frame"]) == frame]
        time_s = frame * WAVEFORM.frame_time
        assert [float(row["time_s"]) for row in own] == pytest.approx([time_s] * len(own))
        found = [
            jrc.Detection(
                float(r["range_m"]),
                float(r["velocity_mps"]),
                float(r["angle_deg"]) if r["angle_deg"] else None,
                0,
                0,
                0,
            )
            for r in own
        ]
        assert_found(found, [replace(t, range=t.range - t.velocity * time_s) for t in targets])


@pytest.mark.parametrize(
    ("datatype", "encode"),
    [
        ("cf32_le", lambda iq: iq.astype("<f4")),
        ("cf64_be", lambda iq: iq.astype(">f8")),
        ("ci16_le", lambda iq: (iq * 1000).round().astype("<i2")),
        ("cu8", lambda iq: (iq * 4 + 128).round().astype("u1")),
    ],
)
@pytest.mark.parametrize("method", ["refined", "apes"])
def test_detect(datatype, encode, method):
    write_sigmf(Path("rx"), recording(2)[1], datatype, encode)
    assert main([*DETECT, "--method", method]) == 0
    assert_table(TARGETS)
    assert {row["alias_uncertain"] for row in rows()} == {"0" if method == "refined" else ""}


def test_the_limit_of_work_gives_a_warning(capsys):
    Path("radar.yml").write_text(CONFIG + "detector: {max_targets: 1}")
    assert main(DETECT) == 0
    assert "2 frames reached the limit of work" in capsys.readouterr().err
    assert_table(TARGETS[:1])


def test_one_antenna_leaves_the_angle_empty():
    write_sigmf(Path("rx"), recording(2)[1][0])
    Path("radar.yml").write_text(CONFIG.replace("n_rx: 4", "n_rx: 1"))
    assert main(DETECT) == 0
    assert {row["angle_deg"] for row in rows()} == {""}
    assert_table(TARGETS)


def test_standard_output_holds_only_the_table():
    write_sigmf(Path("rx"), recording(2)[1] * np.repeat([np.nan, 1], WAVEFORM.frame_len))
    result = run_python("-m", "gnuradio.jrc", *DETECT[:-2])
    assert result.returncode == 0
    assert [line.split(",")[0] for line in result.stdout.splitlines()] == ["frame", "1", "1"]
    assert "1 frame not searched: RX channel 0 holds NaN" in result.stderr


def test_a_file_cut_short_gives_its_whole_frames_and_a_warning(capsys):
    data = Path("rx.sigmf-data")
    data.write_bytes(data.read_bytes()[:-1001])
    assert main(DETECT) == 0
    assert "past the last frame" in capsys.readouterr().err
    assert_table(TARGETS, n_frames=1)


def rewrite_rx(**options):
    return lambda: write_sigmf(Path("rx"), recording(2)[1], **options)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (Path("rx.sigmf-data").unlink, "rx.sigmf-data: No such file"),
        (Path("radar.yml").unlink, "radar.yml: No such file"),
        (lambda: Path("tx.sigmf-data").write_bytes(b""), "less than one frame"),
        (lambda: Path("rx.sigmf-meta").write_text("{"), "not valid JSON"),
        (lambda: Path("rx.sigmf-meta").write_text("[]"), "no 'global'"),
        (lambda: write_sigmf(Path("tx"), recording(2)[1]), "TX must be the one"),
        (rewrite_rx(num_channels=2), "core:num_channels is 2, but array.n_rx is 4"),
        (rewrite_rx(num_channels=0), "positive integer"),
        (rewrite_rx(sample_rate=1e6), "1000000, but waveform.samp_rate is 5000000"),
        (rewrite_rx(sample_rate="fast"), "must be a number"),
        (rewrite_rx(datatype="rf32_le"), "must be a complex type"),
        (rewrite_rx(captures=[{"core:frequency": 24e9}]), "but waveform.center_freq"),
        (rewrite_rx(captures=[{"core:header_bytes": -8}]), "core:header_bytes must be a whole number"),
        (rewrite_rx(captures=[{}, {"core:sample_start": 9, "core:global_index": 5}]), "goes back by 4 samples"),
        (rewrite_rx(captures=[{"core:frequency": 6e10}, {"core:sample_start": 9, "core:frequency": 5e10}]), "retune"),
        (lambda: Path("radar.yml").write_text(CONFIG.replace("64", "63")), "cp_len 64, but waveform.cp_len is 63"),
        (lambda: Path("radar.yml").write_text(CONFIG.replace("256", "512")), "256, but waveform.fft_len is 512"),
        (lambda: write_sigmf(Path("tx"), np.roll(recording(2)[0], 100)), "does not start with OFDM symbols"),
        (lambda: Path("radar.yml").write_text(CONFIG + "detector: {n_sources: 9}"), "n_sources must be below"),
    ],
)
def test_bad_input_gives_status_2_and_one_line_and_keeps_the_old_table(damage, message, capsys):
    Path("out.csv").write_text("earlier")
    damage()
    assert main(DETECT) == 2
    [line] = capsys.readouterr().err.splitlines()
    assert message in line
    assert Path("out.csv").read_text() == "earlier"
    assert not list(Path().glob(".*"))


@pytest.mark.parametrize(
    ("output", "message"), [("rx.sigmf-data", "overwrite an input"), (".", "folder"), ("no/out.csv", "cannot write")]
)
def test_bad_outputs(output, message, capsys):
    assert main([*DETECT[:-1], output]) == 2
    assert message in capsys.readouterr().err


def test_simulate_writes_valid_sigmf_that_describes_itself():
    sigmf = pytest.importorskip("sigmf")
    assert main(["simulate", "scene.yml", "-o", "new", "--frames", "3", "--seed", "7"]) == 0
    scenario = jrc.load_scenario("scene.yml")
    expected = jrc.simulate(replace(scenario, simulation=jrc.Simulation(n_frames=3, seed=7)))
    for name, samples in zip(("tx", "rx"), expected, strict=True):
        written = sigmf.sigmffile.fromfile(f"new/{name}")
        written.validate()
        assert np.allclose(written.read_samples().T, samples, atol=1e-4)
    assert main(["detect", "--rx", "new/rx", "--tx", "new/tx.sigmf-data", "-o", "out.csv"]) == 0
    assert_table(TARGETS[:1], n_frames=3)


def test_info_gives_resolution_limits_and_ici(capsys):
    Path("radar.yml").write_text(CONFIG + "detector: {max_velocity: 24.4}")
    assert main(["info", "rx", "--config", "radar.yml"]) == 0
    output = capsys.readouterr().out
    # c / 2B, 64 of those, c / (2 fc T), and half a subcarrier, which leaves (2 / pi)^2 of the power in place.
    for fact in ("20480 of cf32_le in 4 channels", "2 frames", "29.98 m", "1918.7 m", "1.22 m/s", "0.5 sub", "59.5 %"):
        assert fact in output
    assert "severe" in output
    Path("radar.yml").write_text(CONFIG + "detector: {max_velocity: 0.3}")
    assert main(["info", "radar.yml"]) == 0
    assert "negligible" in capsys.readouterr().out


def test_simulate_spares_its_scenario_and_an_earlier_pair(monkeypatch):
    Path("rx.sigmf-meta").write_text(SCENE)
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert main(["simulate", "rx.sigmf-meta"]) == 2

    def fail_on_tx(path, text):
        if json.loads(text)["global"]["core:num_channels"] == 1:
            raise OSError("no space")
        path.write_bytes(text.encode())

    monkeypatch.setattr(Path, "write_text", fail_on_tx)
    assert main(["simulate", "scene.yml"]) == 2
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_ctrl_c_keeps_what_was_found():
    for name, n_channels in (("tx", 1), ("rx", 4)):
        with Path(f"{name}.sigmf-data").open("r+b") as file:
            file.truncate(100_000 * WAVEFORM.frame_len * 8 * n_channels)  # sparse, and far too long to finish
    errors = interrupt(DETECT, lambda: any(path.read_text().count("\n") == 5 for path in Path().glob(".out*")))
    assert "kept 4 detections" in errors
    assert_table(TARGETS)


def test_ctrl_c_keeps_the_whole_frames_that_were_simulated():
    sigmf = pytest.importorskip("sigmf")
    errors = interrupt(
        ["simulate", "scene.yml", "--frames", "5000"], lambda: any(p.stat().st_size for p in Path().glob(".rx*"))
    )
    n_frames = int(re.search(r"wrote (\d+) frame", errors)[1])
    for prefix, count in (("partial.", n_frames), ("", 2)):  # the folder's earlier recordings stay
        lengths = [len(sigmf.sigmffile.fromfile(f"{prefix}{name}.sigmf-meta")) for name in ("tx", "rx")]
        assert lengths == [count * WAVEFORM.frame_len] * 2


def test_a_mistake_in_an_algorithm_is_one_line_that_says_where(capsys, monkeypatch):
    Path("out.csv").write_text("earlier")
    monkeypatch.setattr("gnuradio.jrc.sensing.chain.estimate_angles", lambda *_: 1 / 0)
    assert main([*DETECT, "--method", "fft"]) == 1
    assert re.fullmatch(r"jrc: error: ZeroDivisionError: .*test_cli.py, line \d+\)\n", capsys.readouterr().err)
    assert Path("out.csv").read_text() == "earlier"


def test_demo(capsys):
    assert main(["demo", "--seed", "3"]) == 0
    output = capsys.readouterr().out
    assert "gr-jrc: 5 of 5 targets, 0 false" in output
    assert re.search(r"2-D FFT: [12] of 5", output)
    assert Path("jrc-demo.png").read_bytes().startswith(b"\x89PNG")


def test_exec_passes_on_arguments_and_status():
    result = run_python("-m", "gnuradio.jrc", "exec", "sh", "-c", 'echo "$0"; exit 7', "--help")
    assert (result.returncode, result.stdout) == (7, "--help\n")
    assert main(["exec", "./no-such-program"]) == 2


def test_progress_that_nobody_reads_does_not_stop_the_work():
    program = (
        "import os; from gnuradio.jrc.cli.console import progress, say\n"
        "reader, writer = os.pipe(); os.dup2(writer, 2); os.close(reader)\n"
        "with progress(2, '') as bar: bar.refresh(); say('hello')\n"
        "print('done', flush=True); os._exit(0)"
    )
    assert run_python("-c", program).stdout == "done\n"


@pytest.mark.parametrize(
    ("hide", "message"),
    [
        ("sys.modules['gnuradio.jrc._native'] = None", "wrong Python"),
        ("sys.modules['gnuradio.gr'] = None", "--system-site-packages"),
        ("sys.modules['scipy'] = None", "apt-get install python3-scipy"),
    ],
)
def test_an_environment_that_does_not_fit_explains_itself(hide, message):
    result = run_python("-c", f"import sys; from gnuradio.jrc.cli import main; {hide}; sys.exit(main(['demo']))")
    [line] = result.stderr.splitlines()
    assert (result.returncode, message in line) == (1, True)
