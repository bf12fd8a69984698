# SPDX-License-Identifier: GPL-3.0-or-later
"""Several TX channels, and arrays of other shapes, from calibration to detection on the virtual USRP."""

import json
import re
from pathlib import Path

import pytest
import yaml
from isolation import isolated
from test_usrp import rows
from test_usrp_models import ON_AIR, PRESETS, folder, run  # noqa: F401

CELL = 15  # m
REFLECTOR = [f"targets={30 * CELL}:0:10:30", "--range", 30 * CELL, "--angle", 10]
IN_ONE_CELL = f"targets={12 * CELL}:20:-20:0/{12 * CELL}:20:15:0"


def configure(multiplexing="interleaved", **sections):
    document = yaml.safe_load((PRESETS / "b210_mimo.yml").read_text()) | sections
    document["waveform"]["n_symbols"], document["simulation"]["multiplexing"] = 32, multiplexing
    Path("radar.yml").write_text(yaml.safe_dump(document))


def command(name, start, device, *options, config="radar.yml"):
    return [name, "--config", config, *ON_AIR, "--args", f"virtual,bench=1,start={start},{device}", *options]


def calibrate(*standard, **config):
    return command("calibrate", 1, *(standard or REFLECTOR), "-o", "radio.json", **config)


def live(device, *options, **config):
    return command("live", 2, device, "--calibration", "radio.json", "--frames", 1, "-o", "out.csv", *options, **config)


def angles(name="out.csv"):
    return sorted(row["angle_deg"] for row in rows(name))


def test_usrp_b210_parts_two_targets_in_one_cell_only_with_both_transmitters():
    mimo, plain = ({"config": PRESETS / f"{name}.yml"} for name in ("b210_mimo", "b210"))
    assert run(calibrate(**mimo), live(IN_ONE_CELL, **mimo)) == [(0, ""), (0, "")]
    assert angles() == pytest.approx([-20, 15], abs=0.5)
    assert [(row["range_m"], row["velocity_mps"]) for row in rows()] == [pytest.approx((12 * CELL, 20), abs=0.3)] * 2
    written = json.loads(Path("radio.json").read_text())
    [second] = written["further_tx_channels"]
    assert written["version"] == 2
    assert abs(second["phase_deg"]) > 20 and abs(second["delay"]) > 0.05  # so the calibration was needed
    [(status, said)] = run(live(IN_ONE_CELL, **plain))
    assert status == 2 and "belongs to a TX channel count of 2, not 1" in said
    assert [status for status, _ in run(calibrate(**plain), live(IN_ONE_CELL, **plain))] == [0, 0]
    assert angles() != pytest.approx([-20, 15], abs=3)
    assert json.loads(Path("radio.json").read_text())["version"] == 1


@pytest.mark.parametrize(("multiplexing", "options"), [("independent", []), ("alternate", ["--period", 0.1])])
def test_usrp_remeasure_finds_the_new_phases_of_the_tx_channels_and_records_the_result(multiplexing, options):
    pytest.importorskip("sigmf")
    configure(multiplexing=multiplexing, radio={"args": "virtual"})  # whose phases are new at every start
    assert run(calibrate(), live(IN_ONE_CELL, "--remeasure", "--record", "kept", *options)) == [(0, ""), (0, "")]
    assert angles() == pytest.approx([-20, 15], abs=1)
    assert run(["detect", "--rx", "kept/rx", "--tx", "kept/tx", "-o", "again.csv"]) == [(0, "")]
    assert angles("again.csv") == pytest.approx(angles(), abs=0.01)


def test_usrp_b210_with_two_transmitters_and_one_receiver():
    configure(array={"n_rx": 1, "tx_positions": [[0, 0, 0], [0.5, 0, 0]]})
    assert run(calibrate(), live(f"targets={12 * CELL}:20:-20:0")) == [(0, ""), (0, "")]
    assert angles() == pytest.approx([-20], abs=1)


@pytest.mark.parametrize(
    ("array", "angle", "elevation"),
    [({"positions": {"ring": 5}}, -140, 0), ({"positions": {"panel": [2, 2]}}, -20, 25)],
    ids=["ring", "panel"],
)
def test_usrp_calibrates_any_shape_on_a_reflector_off_the_horizon(array, angle, elevation):
    configure(multiplexing="independent", array=array, radio={"args": "virtual"})
    reflector = [f"targets={30 * CELL}:0:35:30:-30", "--range", 30 * CELL, "--angle", 35, "--elevation", -30]
    target = f"targets={12 * CELL}:20:{angle}:0:{elevation}"
    assert run(calibrate(*reflector), live(target, "--remeasure")) == [(0, ""), (0, "")]
    [row] = rows()
    assert row["angle_deg"] == pytest.approx(angle, abs=1)
    assert not elevation or row["elevation_deg"] == pytest.approx(elevation, abs=1)


def test_usrp_a_dead_transmitter_and_leakage_that_is_no_plane_wave_are_named():
    configure()
    (_, leakage), (status, dead) = run(
        calibrate("leakage_db=40"), calibrate(f"silent_tx=1,{REFLECTOR[0]}", *REFLECTOR[1:])
    )
    assert re.search(r"explain only \d+ % of this path", leakage)
    assert status == 2 and "TX channel 1 is silent" in dead
    for device, failed in (("", []), ("silent_tx=1,", ["level of TX 1"])):
        result = isolated("-m", "gnuradio.jrc", *command("doctor", 3, device + IN_ONE_CELL, "--frames", 3))
        assert re.findall(r"FAIL +([^:]*)", result.stdout) == failed
        assert result.returncode == len(failed)
