# SPDX-License-Identifier: GPL-3.0-or-later
"""Earlier files survive a run that is cut short, and a full disk is named."""

import io
import os
import resource
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import pytest

from gnuradio import gr, jrc
from gnuradio.jrc._signals import ENDING
from gnuradio.jrc.cli import main
from gnuradio.jrc.cli.tally import Tally
from gnuradio.jrc.io.output import Outputs, earlier_kept, staged

from support import ARRAY, CONFIG, WAVEFORM, feed, recording, write_sigmf

DETECT = ["detect", "--config=radar.yml", "--rx=in_rx", "--tx=in_tx", "--method=fft"]
PAIR = [f"{side}.sigmf-{kind}" for side in ("rx", "tx") for kind in ("data", "meta")]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, samples in zip(("in_tx", "in_rx"), recording(2), strict=True):
        write_sigmf(Path(name), samples)
    Path("radar.yml").write_text(CONFIG)
    Path("out").mkdir()
    usual = zip(ENDING, (signal.default_int_handler, signal.SIG_DFL, signal.SIG_DFL), strict=True)
    handlers = {number: signal.signal(number, handler) for number, handler in usual}
    yield
    for number, handler in handlers.items():
        signal.signal(number, handler)


def earlier(*names):
    for name in names:
        Path("out", name).write_text("earlier")


def state():
    """For each file in the folder, hidden ones too, whether it is an earlier one."""
    return {path.name: path.read_bytes() == b"earlier" for path in Path("out").iterdir()}


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@pytest.mark.parametrize(("number", "suffix"), [*zip(ENDING, ("csv", "jsonl", "mat"), strict=True)])
def test_an_interrupted_search_spares_the_earlier_table(number, suffix, monkeypatch, capsys):
    add = Tally.add
    monkeypatch.setattr(Tally, "add", lambda tally, report: (add(tally, report), signal.raise_signal(number)))
    earlier(f"a.{suffix}")
    assert main([*DETECT, f"--output=out/a.{suffix}", "--tracks=out/b.csv"]) == 130
    assert state() == {f"a.{suffix}": True, f"partial.a.{suffix}": False, "partial.b.csv": False}
    assert [report.frame for report in jrc.load_reports(f"out/partial.a.{suffix}")] == [0]
    assert f"partial.a.{suffix}" in capsys.readouterr().err


def test_an_interrupted_simulation_spares_the_earlier_recordings(monkeypatch):
    def run_then_interrupt(flowgraph):
        jrc.run(flowgraph)
        signal.raise_signal(signal.SIGTERM)

    monkeypatch.setattr("gnuradio.jrc.cli.simulate.run", run_then_interrupt)
    earlier(*(names := [*PAIR, "truth.csv"]))
    assert main(["simulate", "radar.yml", "--output=out"]) == 130
    assert state() == dict.fromkeys(names, True) | {f"partial.{name}": False for name in names}
    assert len(jrc.open_recording("out/partial.rx", "out/partial.tx", verify=True)) == 2


def test_nohup_still_holds(monkeypatch):
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    add = Tally.add
    monkeypatch.setattr(Tally, "add", lambda tally, report: (add(tally, report), signal.raise_signal(signal.SIGHUP)))
    assert main([*DETECT, "--output=out/a.csv"]) == 0


def test_a_signal_does_not_part_files_that_belong_together():
    earlier("a", "b")
    with pytest.raises(KeyboardInterrupt), Outputs() as stack:
        stack.enter_context(staged(Path("out/a"))).write_text("new")
        stack.callback(signal.raise_signal, signal.SIGINT)
        stack.enter_context(staged(Path("out/b"))).write_text("new")
    assert state() == {"a": False, "b": False}


@pytest.mark.parametrize("is_partial", [False, True])
def test_files_that_grow_replace_earlier_ones_only_when_complete(is_partial):
    earlier("a", "b")
    with earlier_kept([Path("out/a"), Path("out/b")], print, lambda: is_partial):
        Path("out/a").write_text("new")
    assert state() == {"a": is_partial, "b": True} | ({"partial.a": False} if is_partial else {})


def recorder_and_log(repeat):
    flowgraph, heard = gr.top_block(), []
    radar = jrc.radar(WAVEFORM, ARRAY, method="fft", on_report=heard.append)
    for block in (radar, jrc.sigmf_sink("out", WAVEFORM, ARRAY)):
        feed(flowgraph, block, *recording(), repeat=repeat)
    flowgraph.msg_connect(radar, "detections", jrc.detection_log("out/a.csv"), "detections")
    return flowgraph


def has_begun():
    sizes = [path.stat().st_size for path in Path("out").glob(".rx*-data")]
    return sum(sizes) > 1 << 20 and any(Path("out").glob("earlier*.csv")) and Path("out/a.csv").exists()


def test_blocks_replace_earlier_files_if_their_input_ends():
    earlier("a.csv", *PAIR)
    jrc.run(recorder_and_log(repeat=False))
    assert state() == dict.fromkeys(["a.csv", *PAIR], False)


def test_blocks_keep_earlier_files_if_the_terminal_is_closed():
    earlier("a.csv", *PAIR, "earlier.tx.sigmf-meta")
    program = "from test_outputs import *; jrc.run(recorder_and_log(repeat=True))"
    paths = os.pathsep.join([str(Path(__file__).parent), os.environ.get("PYTHONPATH", "")])
    with subprocess.Popen([sys.executable, "-c", program], env=os.environ | {"PYTHONPATH": paths}) as process:
        try:
            wait_until(has_begun)
            process.send_signal(signal.SIGHUP)
            process.wait(120)
        finally:
            process.kill()
    kept = ["earlier.a.csv", "earlier.tx.sigmf-meta", *(f"earlier2.{name}" for name in PAIR)]
    assert state() == dict.fromkeys(["a.csv", *PAIR], False) | dict.fromkeys(kept, True)
    assert len(jrc.open_recording("out", verify=True)) > 0


def test_a_full_standard_output_is_named(monkeypatch, capsys):
    with Path("/dev/full").open("wb", buffering=0) as full:
        monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(full, write_through=True))
        assert main(["info", "radar.yml"]) == 2
    assert "error: standard output: No space left" in capsys.readouterr().err


@contextmanager
def room_for(n_bytes):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (n_bytes, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@pytest.mark.parametrize(
    ("arguments", "room", "name"),
    [
        ([*DETECT, "--output=out/a.csv", "--tracks=out/b.jsonl"], 200, "a.csv"),
        ([*DETECT, "--output=out/a.mat"], 200, "a.mat"),
        (["simulate", "radar.yml", "--output=out"], 200_000, "rx.sigmf-data"),
        (["simulate", "radar.yml", "--output=out"], 200, "tx.sigmf-data"),
    ],
)
def test_a_full_disk_names_the_file_and_spares_the_earlier_one(arguments, room, name, capsys):
    earlier(name)
    with room_for(room):
        status = main(arguments)
    assert (status, state()) == (2, {name: True})
    assert f"error: out/{name}: File too large" in capsys.readouterr().err
