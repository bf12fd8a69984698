# SPDX-License-Identifier: GPL-3.0-or-later
"""The `jrc` command."""

import argparse
import signal
from collections.abc import Sequence

from .. import _native
from ..blocks.failure import BlockError, log
from . import bench, calibrate, demo, detect, evaluate, execute, live, simulate
from .console import say

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="jrc", description="MIMO-OFDM radar that removes ICI and measures true velocity."
    )
    parser.add_argument("--version", action="version", version=f"gr-jrc {_native.VERSION}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for command in (demo, simulate, detect, live, calibrate, evaluate, bench, execute):
        options = commands.add_parser(command.NAME, help=command.__doc__, description=command.__doc__)
        command.add_arguments(options)
        options.set_defaults(run=command.main)
    chosen = parser.parse_args(arguments)

    log.setLevel("ERROR")  # the commands sum up skipped frames themselves
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        chosen.run(chosen)
    except KeyboardInterrupt as interruption:
        say(f"interrupted; {interruption}" if interruption.args else "interrupted")
        return INTERRUPTED
    except (ValueError, OSError, MemoryError, BlockError) as error:
        cause = error.__cause__ if isinstance(error, BlockError) else error
        if isinstance(cause, ValueError | OSError):
            say(f"error: {_describe(cause)}")
            return BAD_INPUT
        say(f"error: {'not enough memory' if isinstance(cause, MemoryError) else error}")
        return FAILED
    return 0


def _describe(error: Exception) -> str:
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    return str(error)
