# SPDX-License-Identifier: GPL-3.0-or-later
"""The `jrc` command. Each subcommand is a module with `add_arguments` and `main`, loaded only when it is asked for."""

import argparse
import os
import signal
import sys
import warnings
from collections.abc import Sequence
from contextlib import redirect_stdout, suppress
from importlib import import_module

from .._environment import explain
from .._signals import end_cleanly_on_hangup

COMMANDS = {
    "demo": "Run the paper's five-target scene through a flowgraph, and compare with the 2-D FFT.",
    "simulate": "Write a scenario's TX and RX signals as SigMF recordings.",
    "detect": "Find the targets in recordings of TX and RX, and write them as CSV.",
    "track": "Follow objects through a table of detections, and write their tracks.",
    "plot": "Draw a recording: its range-velocity map, bird's-eye view, range over time and micro-Doppler.",
    "info": "Say what a recording or a configuration holds, and what a radar with it can resolve.",
    "link": "Send a file to a moving receiver while the radar detects from the same frames.",
    "live": "Transmit and detect with a USRP, real or virtual.",
    "calibrate": "Measure a radio's loop delay and channels from a cable, the leakage or a reflector.",
    "doctor": "Check a radio or its recordings before an experiment: levels, delay, frequency and channel order.",
    "evaluate": "Reproduce the paper's numerical section, or run a Monte Carlo campaign of your own.",
    "bench": "Measure speed, latency, memory and growth, against gr-radar in the same run.",
    "exec": "Run any command where Python and GRC find the module.",
}
FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130


def main(arguments: Sequence[str] | None = None) -> int:
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    end_cleanly_on_hangup()
    try:
        return _run(_parse(sys.argv[1:] if arguments is None else arguments))
    except KeyboardInterrupt as interruption:
        _complain(f"interrupted; {interruption}" if interruption.args else "interrupted")
        return INTERRUPTED
    except ImportError as error:
        _complain(f"error: {explain(error)}")
        return FAILED


def _parse(arguments: Sequence[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="jrc", description="MIMO-OFDM radar that removes ICI and measures true velocity."
    )
    first = arguments[0] if arguments else ""
    if first != "exec":
        # GNU Radio reads this when it loads. It would log to standard output, where a table or a file may go.
        os.environ.setdefault("GR_CONF_LOG_LOG_FILE", "stderr")
    version = import_module(".._native", __name__).VERSION if first.startswith("--v") else ""
    parser.add_argument("--version", action="version", version=f"gr-jrc {version}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        options = commands.add_parser(name, help=summary, description=summary)
        if name == first:
            command = import_module(".execute" if name == "exec" else f".{name}", __name__)
            command.add_arguments(options)
            options.set_defaults(run=command.main)
    return parser.parse_args(arguments)


def _run(options: argparse.Namespace) -> int:
    """A command's `main` may return its exit status."""
    from ..blocks.failure import BlockError, describe, log
    from ..io.output import NamedOutput
    from ..io.text import InputNote, InputWarning

    log.setLevel("ERROR")  # the commands sum up skipped frames themselves
    try:
        with warnings.catch_warnings(), redirect_stdout(sys.stdout and NamedOutput(sys.stdout)):
            warnings.simplefilter("default", InputWarning)
            warnings.showwarning = lambda message, kind, *_, **__: _complain(
                f"{'warning: ' * (kind is not InputNote)}{message}"
            )
            status = options.run(options) or 0
            print(end="", flush=True)
            return status
    except ImportError:
        raise
    except Exception as error:
        cause = error.__cause__ if isinstance(error, BlockError) else error
        if isinstance(cause, ValueError | OSError):
            _complain(f"error: {_without_errno(cause)}")
            return BAD_INPUT
        text = str(error) if isinstance(error, BlockError) else describe(error)
        _complain(f"error: {'not enough memory' if isinstance(cause, MemoryError) else text}")
        return FAILED


def _complain(message: str) -> None:
    with suppress(OSError):  # standard error may have no reader left
        print(f"jrc: {message}", file=sys.stderr, flush=True)


def _without_errno(error: Exception) -> str:
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    return str(error)
