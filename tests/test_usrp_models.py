# SPDX-License-Identifier: GPL-3.0-or-later
"""Each preset against the virtual USRP's profile of its model, and the profiles against careless programs."""

import re
from pathlib import Path

import pytest
import usrp_runs
import yaml
from test_usrp import EXAMPLES, rows
from usrp_runs import SEPARATOR, in_isolation

from gnuradio import jrc

PRESETS = EXAMPLES / "usrp"
RELEASED = Path(__file__).parent / "released/0f32a5c/examples/usrp"
ON_AIR = ["--freq", "5.8e9", "--tx-gain", "10"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(*commands):
    """The exit status of each, and the lines in which it warns or fails."""
    statuses, errors = in_isolation(usrp_runs.commands, *commands)
    said = [" ".join(re.findall(r"(?:gr-jrc|jrc: error|jrc: warning): .*", part)) for part in errors.split(SEPARATOR)]
    return list(zip(statuses, said, strict=False))


def bench(preset, model=""):
    """A command that calibrates on a reflector, and a maker of commands that look at a target after another start."""
    cell = jrc.load_scenario(preset).waveform.range_cell
    radio = ["--config", preset, *ON_AIR, "--args"]
    reflector = f"virtual,{model},start=1,targets={30 * cell}:0:10:30"

    def live(*options, start=2):
        target = f"virtual,{model},start={start},targets={12 * cell}:20:-20:-10"
        return ["live", *radio, target, "--calibration", "radio.json", "--frames", 1, "-o", f"{start}.csv", *options]

    return ["calibrate", *radio, reflector, "--range", 30 * cell, "--angle", 10, "-o", "radio.json"], live


def assert_target(preset):
    [row] = rows("2.csv")
    assert row["range_m"] / jrc.load_scenario(preset).waveform.range_cell == pytest.approx(12, abs=0.05)
    assert (row["velocity_mps"], row["angle_deg"]) == pytest.approx((20, -20), abs=0.5)


def test_no_preset_is_left_out_or_sends_by_itself():
    radios = {path.stem: jrc.load_scenario(path).radio for path in PRESETS.glob("*.yml")}
    assert sorted(radios) == ["b210", "b210_mimo", "n310", "virtual", "x310", "x310_twinrx", "x410"]
    assert {(radio.freq, radio.tx_gain) for radio in radios.values()} == {(None, None)}


@pytest.mark.parametrize("name", ["b210", "x310", "x310_twinrx"])
def test_a_calibration_alone_holds_where_the_phases_repeat(name):
    calibrate, live = bench(PRESETS / f"{name}.yml")
    assert run(calibrate, live()) == [(0, ""), (0, "")]
    assert_target(PRESETS / f"{name}.yml")


@pytest.mark.parametrize("name", ["n310", "x410"])
def test_a_calibration_needs_remeasure_where_they_do_not(name):
    calibrate, live = bench(PRESETS / f"{name}.yml")
    *quiet, (_, warning) = run(calibrate, live("--remeasure"), live(start=3))
    assert quiet == [(0, ""), (0, "")]
    assert_target(PRESETS / f"{name}.yml")
    assert f"the phases of this {name.upper()}'s RX channels are new at every start" in warning


@pytest.mark.parametrize(
    ("name", "model", "options", "warning"),
    [
        ("b210", "", [], ""),
        ("x310", "model=twinrx", [], "gr-jrc: rx_antenna RX2 feeds both .* so they use RX1 and RX2 instead"),
        ("n310", "", ["--remeasure"], "gr-jrc: samp_rate is the master clock over 5, .* 31250000 avoids that"),
    ],
)
def test_a_released_preset_runs_with_its_mistake_mended_or_named(name, model, options, warning):
    calibrate, live = bench(RELEASED / f"{name}.yml", model)
    for status, said in run(calibrate, live(*options)):
        assert status == 0
        assert re.fullmatch(warning, said)
    assert_target(RELEASED / f"{name}.yml")


BROKEN_RULES = [
    # The first is raised while UHD makes its streamers.
    ("b210", {}, {}, "master_clock_rate=40e6", "the master clock is too fast for this many channels"),
    ("b210", {}, {"rx_antenna": ["RX2", "TX/RX"]}, "", "RX channel 1 cannot listen on TX/RX, which transmits"),
    ("b210", {}, {"tx_channel": 2}, "", "tx_channel must be 0 or 1"),
    ("b210_mimo", {}, {"tx_channel": 1}, "", "tx_channel must be 0 with two tx_positions"),
    ("b210_mimo", {}, {"rx_antenna": "TX/RX"}, "", "RX channel 0 cannot listen on TX/RX, which transmits"),
    ("b210", {"array": {"tx_positions": {"line": 3}}}, {}, "", "a B210 has two TX channels"),
    ("x310", {"array": {"tx_positions": {"line": 3}}}, {}, "", "the radio 'virtual,.*channel"),
    ("b210", {"array": {"n_rx": 4}}, {}, "", "the radio 'virtual,.*channel"),
    ("b210", {}, {"rx_lo_source": "external"}, "", "the radio 'virtual,.*internal"),
    ("x310", {}, {"rx_gain": 50}, "", "rx_gain must be from 0 to 31.5 dB"),
    ("x310", {}, {"clock_source": "external"}, "no_reference=1", "does not lock to clock_source 'external'"),
    ("x310_twinrx", {}, {"rx_antenna": "RX1 RX2 RX1"}, "", "rx_antenna must be one name, or one for each of 2"),
    ("x310_twinrx", {}, {"rx_lo_export": 2}, "", "rx_lo_export must be an RX channel, 0 to 1"),
    ("n310", {}, {}, "master_clock_rate=122.88e6", "runs at 30720000 S/s, not at samp_rate 31250000"),
    ("n310", {}, {}, "master_clock_rate=100e6", "no such master_clock_rate"),
    ("x410", {}, {"rx_antenna": "RX2"}, "", "rx_antenna of channel 0 must be one of RX1, TX/RX0"),
    ("x410", {}, {"freq": 400e6, "rx_gain": 50}, "", "rx_gain must be from 0 to 38 dB"),
]


def test_a_broken_rule_ends_the_run_and_says_why():
    commands = []
    for n, (name, sections, keys, options, _) in enumerate(BROKEN_RULES):
        document = yaml.safe_load((PRESETS / f"{name}.yml").read_text()) | sections
        document["radio"] |= {"freq": 3e9, "tx_gain": 10} | keys
        Path(f"{n}.yml").write_text(yaml.safe_dump(document))
        commands.append(["live", "--config", f"{n}.yml", "--args", f"virtual,start={n},{options}", "--frames", 1])
    for (status, said), (*_, message) in zip(run(*commands), BROKEN_RULES, strict=True):
        assert status == 2
        assert re.match(f"jrc: error: .*{message}", said)


def test_the_profiles_punish_a_program_that_ignores_their_rules():
    found, _ = in_isolation(usrp_runs.mistakes)
    assert "cannot stream two channels one way and one the other" in found["b210 refusal"]
    assert found["b210 clocks"] == [40e6, 10e6]
    for name in ("b210, changing clock", "x310, untimed", "twinrx, two oscillators", "n310", "x410"):
        first, second = found[name]
        assert abs((first - second + 180) % 360 - 180) > 10, name
    assert found["twinrx, one connector"][0] == pytest.approx(found["twinrx, one connector"][1], abs=0.5)
    # At 0.4 cycles per sample, two CIC filters of four stages: (sinc(0.4) / sinc(0.4 / 5))^8.
    assert found["n310 droop at 25"] - found["n310 droop at 31.25"] == pytest.approx(18.6, abs=0.5)
    assert found["x410 samples"] == pytest.approx(1000 - 17, abs=1)


def test_the_last_samples_of_a_burst_or_a_stream_are_sent():
    ratios_db, _ = in_isolation(usrp_runs.errors_at_the_end, 0.02, None)
    assert max(ratios_db) < 6
