# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs the examples of a page of the manual as a reader would: from top to bottom, in an empty folder.

Every line of an `sh` block must succeed, and the `python` blocks of a page share their variables. A `yaml` block must
load as a scenario. A block whose first line is `# NAME.yml` or `# NAME.csv` is saved under that name. A comment on the
line above a block changes what is done:

<!-- output -->               The examples before it printed these lines. Numbers may differ by 1, or by 2 %.
<!-- warns -->                Its commands may warn, which is otherwise a failure.
<!-- run by tests/FILE -->    That test runs it, because it needs a window, a signal or much time.
<!-- not run: REASON -->      It cannot run in a test.

Blocks of the last two kinds are still parsed, and the files of the checkout that they name must exist.
"""

import io
import re
import shlex
import subprocess
import sys
import warnings
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from typing import NamedTuple

import pytest
from usrp_runs import ISOLATED

from gnuradio import jrc
from gnuradio.jrc import cli

ROOT = Path(__file__).parents[1]
PAGES = {page.stem: page for page in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")))}
BLOCK = re.compile(r"^(?:<!-- ([^\n]*) -->\n)?```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
NUMBER = re.compile(r"-?\d+(?:\.\d+)?")
HARMLESS = ("alias", "cmp")  # so that a forgotten comment installs nothing
SOME_WAVEFORM = "waveform: {center_freq: 60e9, samp_rate: 50e6, fft_len: 2048, cp_len: 512, n_symbols: 64}\n"


class Block(NamedTuple):
    note: str
    language: str
    text: str

    @property
    def runs(self):
        return not self.note.startswith(("not run: ", "run by "))

    @property
    def lines(self):
        return self.text.replace("\\\n", " ").splitlines() if self.language == "sh" else []


def blocks_of(text):
    blocks = [Block(*found) for found in BLOCK.findall(text)]
    assert 2 * len(blocks) == text.count("```"), "a block is indented, or not closed"
    return blocks


def arguments_of(line):
    """Those of a `jrc` command, and None for any other."""
    words = shlex.split(line.removesuffix("&"), comments=True)
    return words[1:] if words[:1] in (["jrc"], ["scripts/jrc"]) else None


def opens_radio(arguments):
    return arguments[0] in ("live", "calibrate", "doctor") and "--rx" not in arguments


def needs_radio(text):
    commands = [arguments_of(line) for block in blocks_of(text) if block.runs for line in block.lines]
    return any(opens_radio(arguments) for arguments in commands if arguments)


def run_page(text):
    """In the current folder."""
    for name in ("examples", "LICENSE"):
        Path(name).symlink_to(ROOT / name)
    variables, printed = {"__name__": "__main__"}, io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True)
    for block in blocks_of(text):
        if not block.runs:
            parse(block)
        elif block.note == "output":
            assert_printed(block.text, printed.buffer.getvalue().decode())
        else:
            assert block.note in ("", "warns"), f"unknown comment: {block.note}"
            with redirect_stdout(printed):
                run(block, variables)


def parse(block):
    for path in re.findall(r"(?<![\w/])(?:examples|scripts|tests)/[\w/.-]*\w", f"{block.note} {block.text}"):
        assert (ROOT / path.removesuffix("/NAME")).exists(), path
    if block.language == "python":
        compile(block.text, "the manual", "exec")
    elif block.language == "sh":
        subprocess.run(["bash", "-n"], input=block.text, text=True, check=True)
        for arguments in filter(None, map(arguments_of, block.lines)):
            cli._parse(arguments)


def run(block, variables):
    if name := re.match(r"# (\S+\.(?:yml|csv))\n", block.text):
        Path(name[1]).write_text(block.text)
    if block.language == "yaml":
        whole = block.text if re.search("^waveform:", block.text, re.MULTILINE) else SOME_WAVEFORM + block.text
        Path("checked.yml").write_text(whole)
        jrc.load_scenario("checked.yml")
    elif block.language == "python":
        with warnings.catch_warnings():
            warnings.simplefilter("error", UserWarning)
            exec(compile(block.text, "the manual", "exec"), variables)
    else:
        assert name or block.language in ("sh", "text"), f"cannot run a block of {block.language!r}"
        for line in block.lines:
            status, errors = run_line(line)
            assert status == 0, f"{line}\n{errors}"
            assert not re.search(r"jrc: 0 (detections|tracks)", errors), f"{line}\n{errors}"
            assert block.note == "warns" or "jrc: warning" not in errors, f"{line}\n{errors}"


def run_line(line):
    """The exit status and the standard error."""
    arguments = arguments_of(line)
    may_run = line.split()[0] in HARMLESS if arguments is None else arguments[0] != "bench"
    assert may_run, f"mark this block as not run: {line}"
    if arguments is None:
        return _in_process_of_its_own(["bash", "-c", line])
    if opens_radio(arguments):
        # Never a physical radio, and no broadcast in search of one.
        is_virtual = any(word.startswith("virtual") for word in arguments)
        return _in_process_of_its_own(
            [*ISOLATED, "-m", "gnuradio.jrc", *arguments, *["--args=virtual"] * (not is_virtual)]
        )
    if arguments[0] == "exec":
        return _in_process_of_its_own([sys.executable, "-m", "gnuradio.jrc", *arguments])
    with redirect_stderr(io.StringIO()) as errors:
        try:
            return cli.main(arguments), errors.getvalue()
        except SystemExit as exit:
            return exit.code, errors.getvalue()


def _in_process_of_its_own(command):
    result = subprocess.run(command, capture_output=True, text=True, timeout=240)
    print(result.stdout)
    return result.returncode, result.stderr


def assert_printed(shown, printed):
    def words(line):
        return NUMBER.sub(" ", line).split()

    def numbers(line):
        return [float(number) for number in NUMBER.findall(line)]

    for line in shown.splitlines():
        alike = [numbers(other) for other in printed.splitlines() if words(other) == words(line)]
        assert line == "..." or pytest.approx(numbers(line), rel=0.02, abs=1) in alike, f"{line}\nis not in\n{printed}"
