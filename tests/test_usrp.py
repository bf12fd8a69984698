# SPDX-License-Identifier: GPL-3.0-or-later
"""The stock gr-uhd blocks and UHD against the virtual USRP.

UHD's device search broadcasts, so every run has a network namespace of its own.
"""

import csv
import json
import re
import subprocess
import time
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import usrp_runs
from isolation import ISOLATED, in_new_interpreter, isolated
from usrp_runs import SLOW, in_isolation

from gnuradio import jrc
from gnuradio.jrc.io.output import earlier_kept

from support import compile_flowgraph

EXAMPLES = Path(__file__).parents[1] / "examples"
ON_AIR = ["--config", "radar.yml", "--freq", "3e9", "--tx-gain", "10"]
CALIBRATED = ["--calibration", "radio.json", "--remeasure"]
WAVEFORM = jrc.load_scenario(EXAMPLES / "usrp/virtual.yml").waveform


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    configure()


def configure(n_rx=4):
    text = (EXAMPLES / "usrp/virtual.yml").read_text()
    Path("radar.yml").write_text(text.replace(", period: 0.1", "").replace("n_rx: 4", f"n_rx: {n_rx}"))


def jrc_on_air(command, device, *options):
    return isolated("-m", "gnuradio.jrc", command, *ON_AIR, "--args", f"virtual,{device}", *options)


@cache
def _calibration(config, device):
    assert jrc_on_air("calibrate", device, "--range", 900, "--angle", 10, "-o", "radio.json").returncode == 0
    return Path("radio.json").read_text()


def calibrate(device="start=0"):
    Path("radio.json").write_text(_calibration(Path("radar.yml").read_text(), device))
    return json.loads(Path("radio.json").read_text())


def live(device, *options, frames=3):
    return jrc_on_air("live", device, "--frames", frames, "-o", "out.csv", *options)


def rows(name="out.csv"):
    return [
        {key: float(value or "nan") for key, value in row.items()}
        for row in csv.DictReader(Path(name).read_text().splitlines())
    ]


def assert_target(found, frames, range_m=400, velocity=-70, angle=-20):
    assert [row["frame"] for row in found] == list(frames)
    for row in found:
        assert row["range_m"] == pytest.approx(range_m - velocity * row["time_s"], abs=0.1 * WAVEFORM.range_cell)
        assert row["velocity_mps"] == pytest.approx(velocity, abs=0.1 * WAVEFORM.velocity_cell)
        assert row["angle_deg"] == pytest.approx(angle, abs=1)


@pytest.mark.parametrize("n_rx", [2, 4])
def test_usrp_calibration_holds_at_every_start(n_rx):
    configure(n_rx)
    other, kept = calibrate("start=1"), calibrate()
    assert abs(other["delay"] - kept["delay"]) > 1
    assert abs(other["channels"][1]["phase_deg"] - kept["channels"][1]["phase_deg"]) > 5
    # At the later starts the reflector is gone, and only the leakage is left to go by.
    for start in (1, 2, 3):
        assert live(f"start={start},targets=400:-70:-20:0", *CALIBRATED).returncode == 0
        assert_target(rows(), range(3))
    assert live("start=0", "--calibration", "radio.json").returncode == 0
    assert_target(rows(), range(3))


@pytest.mark.parametrize("velocity", [-70, 0.5, 2 * WAVEFORM.velocity_fold], ids=["fast", "slow", "folds onto zero"])
def test_usrp_leakage_50_db_over_a_target_does_not_hide_it(velocity):
    calibrate()
    assert live(f"start=4,leakage_db=55,targets=150:{velocity}:-20:5", *CALIBRATED).returncode == 0
    assert_target(rows(), range(3), 150, velocity)


def test_usrp_overflow_costs_one_frame_also_in_the_recording():
    pytest.importorskip("sigmf")
    calibrate()
    result = live(f"start=5,overflow_at={1.5 * WAVEFORM.frame_len}", *CALIBRATED, "--record", "kept", frames=4)
    assert "in 3 frames, 1 dropped" in result.stderr
    assert_target(rows(), [0, 2, 3])
    replay = ["detect", "--config", "radar.yml", "--rx", "kept/rx", "--tx", "kept/tx", "-o", "again.csv"]
    assert isolated("-m", "gnuradio.jrc", *replay).returncode == 0
    assert_target(rows("again.csv"), [0, 2, 3])


def test_usrp_bursts():
    calibrate()
    assert live("start=6,realtime=0", *CALIBRATED, "--period", 0.25).returncode == 0
    assert [row["time_s"] for row in rows()] == [0, 0.25, 0.5]
    assert_target(rows(), range(3))


def test_usrp_burst_that_an_overflow_cut_short_costs_one_frame():
    calibrate()
    device = f"start=6,realtime=0,overflow_at={0.25 * WAVEFORM.samp_rate + 5000}"
    assert live(device, *CALIBRATED, "--period", 0.25, frames=4).returncode == 0
    assert_target(rows(), [0, 2, 3])


@pytest.mark.parametrize(
    ("device", "options", "message"),
    [
        ("rate=4e6", [], "runs at 4000000 S/s, not at samp_rate 5000000"),
        ("start=0", [*CALIBRATED, "--freq", "2e9"], "calibration belongs to a tuned frequency of 3e+09, not 2e+09"),
        ("start=0", ["--freq", "60e9"], "freq must be from"),
        ("start=0", ["--tx-gain", "200"], "tx_gain must be from 0 to 90"),
        ("start=0", ["--period", "0.001"], "period must exceed a burst"),
        ("late_rx=1", [], "its start was late"),
        ("late_tx=1", [], "TX samples came late"),
        ("lateness=1", [], "option of the virtual USRP"),
    ],
)
def test_usrp_failures_end_the_run_and_say_why(device, options, message):
    if "--calibration" in options:
        calibrate()
    Path("out.csv").write_text("earlier")
    result = live(device, *options, frames=0)
    assert result.returncode == 2
    assert Path("out.csv").read_text() == "earlier"
    assert re.search("jrc: error: .*" + re.escape(message), result.stderr)  # UHD's log may come after it


@pytest.mark.parametrize("fails", [False, True])
def test_an_earlier_output_is_replaced_only_by_a_run_that_wrote_it_and_ended_well(fails):
    paths, moved = [Path("table"), Path("untouched")], []
    for path in paths:
        path.write_text("earlier")
    with suppress(ZeroDivisionError), earlier_kept(paths, moved.append):
        paths[0].write_text("new")
        _ = 1 / (not fails)
    assert [path.read_text() for path in paths] == ["earlier" if fails else "new", "earlier"]
    assert [(path.name, path.read_text()) for path in moved] == [("failed.table", "new")] * fails
    assert not list(Path().glob("*.earlier"))


@pytest.mark.parametrize(
    ("device", "options", "problems"),
    [
        ("start=0", [], []),
        ("silent=2", [], ["2 is silent"]),
        ("start=0", ["--rx-gain", 65], [f"{n} is clipping" for n in range(4)]),
    ],
)
def test_usrp_silent_and_clipping_channels_are_named_on_the_first_frame(device, options, problems):
    assert re.findall(r"RX channel (\d is \w+)", live(device, "--remeasure", *options, frames=1).stderr) == problems


@pytest.mark.parametrize("given", [[], ["--freq", "3e9"], ["--tx-gain", "0"]])
def test_usrp_transmits_only_on_an_explicit_frequency_and_gain(given):
    result = isolated("-m", "gnuradio.jrc", "live", "--config", "radar.yml", *given)
    assert result.returncode == 2
    assert (
        result.stderr == "jrc: error: nothing is transmitted without an explicit freq and tx_gain (--freq, --tx-gain)\n"
    )


SLOW_DETECTOR = """
import json, resource, time
from gnuradio import gr, jrc
scene, seen = jrc.load_scenario("radar.yml"), []

def slowly(report):
    time.sleep(0.05)
    found = [round(d.velocity_mps) for d in report.detections]
    seen.append((report.frame, report.dropped, found, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss))

radio = jrc.Radio("virtual,start=7,realtime=0,targets=400:-70:-20:0", freq=3e9, tx_gain=10)
flowgraph = gr.top_block()
front_end = jrc.usrp(scene.waveform, scene.array, radio, calibration="radio.json", remeasure=True, n_frames=700)
radar = jrc.radar(scene.waveform, scene.array, scene.detector, live=True, on_report=slowly)
flowgraph.connect(jrc.frame_source(scene.waveform, guard_carriers=26, dc_carriers=1), front_end)
for port in range(5):
    flowgraph.connect((front_end, port), (radar, port))
jrc.run(flowgraph)
print(json.dumps([seen, radar.frames_captured(), radar.frames_dropped()]))
"""


def test_usrp_with_a_slow_detector_drops_whole_frames_in_flat_memory():
    calibrate()
    seen, captured, dropped = json.loads(isolated("-c", SLOW_DETECTOR).stdout)
    assert (captured, captured + dropped) == (len(seen), 700)
    assert dropped > 0
    assert all(frame == n + lost and found == [-70] for n, (frame, lost, found, _) in enumerate(seen))
    # By the middle every ring buffer has been filled once. The frames of the second half are 280 MB.
    assert seen[-1][3] - next(size for frame, *_, size in seen if frame > 350) < 28_000


FINITE_INPUT = """
import sys
from gnuradio import gr, jrc
scene, period = jrc.load_scenario("radar.yml"), float(sys.argv[1]) or None
radio = jrc.Radio("virtual,start=7,targets=400:-70:-20:0", freq=3e9, tx_gain=10, period=period)
flowgraph, front_end = gr.top_block(), jrc.usrp(scene.waveform, scene.array, radio, remeasure=True)
radar = jrc.radar(scene.waveform, scene.array, scene.detector, on_report=lambda r: print(r.frame, len(r.detections)))
flowgraph.connect(jrc.frame_source(scene.waveform, guard_carriers=26, dc_carriers=1, n_frames=3), front_end)
for port in range(5):
    flowgraph.connect((front_end, port), (radar, port))
jrc.run(flowgraph)
"""


@pytest.mark.parametrize("period", [0, 0.1])
def test_usrp_hears_the_last_frame_of_an_input_that_ends(period):
    result = (in_new_interpreter if period else isolated)("-c", FINITE_INPUT, period)
    assert (result.returncode, result.stdout) == (0, "0 1\n1 1\n2 1\n")


@pytest.mark.parametrize("period", [None, 0.02])
def test_usrp_is_right_after_lock_and_restart(period):
    reports, errors = in_isolation(usrp_runs.rewired, period)
    assert "gr-jrc" not in errors
    frames, times, found = zip(*reports, strict=True)
    assert min(np.diff(frames)) > 0 < min(np.diff(times))
    # With no calibration the leakage, which is 0.3 samples late, counts as zero range.
    expected = [[[1200 + 3 * time_s - 0.3 * SLOW.range_cell, -3]] for time_s in times]
    assert [len(each) for each in found] == [1] * len(found)
    assert (abs(np.subtract(found, expected)) < [0.1 * SLOW.range_cell, 0.1 * SLOW.velocity_cell]).all()


@pytest.mark.parametrize("period", [None, 0.02])
def test_usrp_gains_change_between_frames_and_the_rest_is_refused(period):
    (levels, tx_gain), errors = in_isolation(usrp_runs.levels_as_the_gain_changes, period)
    steps = np.round(np.array(levels) - levels[0][0])
    assert (steps == steps[:, :1]).all()
    assert (list(dict.fromkeys(steps[:, 0])), tx_gain) == ([0, 6, -6], 14)
    assert re.findall(r"ignores the change of (\w+)", errors) == ["rx_gain", "freq"]


def logged_by(program, *options, n_rows=3):
    process, log = subprocess.Popen([*ISOLATED, program, *options]), Path("detections.csv")
    try:
        deadline = time.monotonic() + 180
        while not (log.exists() and log.read_text().count("\n") > n_rows) and time.monotonic() < deadline:
            assert process.poll() is None
            time.sleep(0.1)
        process.terminate()
        assert process.wait(30) == 0
    finally:
        process.kill()
    found = rows(log)
    log.unlink()
    assert len(found) >= n_rows
    return found


@pytest.fixture(scope="module")
def programs(tmp_path_factory):
    """In one folder, where grcc keeps what it took seconds to load."""
    folder, names = tmp_path_factory.mktemp("programs"), ("usrp_live", "usrp_mimo", "soapy_live")
    return {name: compile_flowgraph(EXAMPLES / f"{name}.grc", folder) for name in names}


def test_usrp_flowgraph_twin(programs):
    calibrate()
    found = logged_by(programs["usrp_live"], "--calibration", "radio.json")
    assert_target(found, sorted({row["frame"] for row in found}))


def test_usrp_mimo_flowgraph_parts_two_targets_in_one_cell(programs):
    radio = ["--config", EXAMPLES / "usrp/b210_mimo.yml", "--freq", "5.8e9", "--tx-gain", "10"]
    reflector = ["--args", "virtual,targets=450:0:10:30", "--range", 450, "--angle", 10]
    assert isolated("-m", "gnuradio.jrc", "calibrate", *radio, *reflector, "-o", "radio.json").returncode == 0
    found = logged_by(programs["usrp_mimo"], "--calibration", "radio.json", n_rows=2)[:2]
    assert sorted(row["angle_deg"] for row in found) == pytest.approx([-20, 15], abs=1)


@pytest.mark.parametrize("faults", ["latency=30000,overflow_at=1400000,overflow_len=500", "ppm=2"])
def test_usrp_stands_in_for_a_radio_with_no_time_tags(programs, faults):
    # Twenty rows reach beyond the loss, which is in frame 15.
    found = logged_by(programs["soapy_live"], "--scene", f"start=1,targets=900:20:0:-20,{faults}", n_rows=20)
    assert len({row["frame"] for row in found}) == len(found)
    for row in found:
        # Cells of 60 m and 1.9 m/s. The leakage, which counts as zero range, is 0.3 cells late.
        assert row["range_m"] == pytest.approx(882 - 20 * row["time_s"], abs=6)
        assert row["velocity_mps"] == pytest.approx(20, abs=0.2)


def test_usrp_is_optional():
    program = "import sys; sys.modules['gnuradio.uhd'] = None; from gnuradio import jrc; s = jrc.five_targets()\n"
    program += "try: jrc.usrp(s.waveform, s.array, jrc.Radio(freq=1e9, tx_gain=0))\nexcept ValueError as e: print(e)"
    assert "has no gr-uhd" in in_new_interpreter("-c", program).stdout
