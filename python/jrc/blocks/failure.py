# SPDX-License-Identifier: GPL-3.0-or-later
"""Carrying a block's error to the program.

GNU Radio hangs when a Python `work` raises, and carries on when a message handler does. A gr-jrc
block instead records the error here and ends its stream. `run` raises it; a program that waits by
other means, as GRC's do, still exits with a non-zero status.
"""

import atexit
import logging
import os
import signal
import sys
import traceback

from gnuradio import gr

from .. import _native
from .._signals import sigterm_interrupts

log = logging.getLogger("gnuradio.jrc")

_unclaimed: list[BaseException] = []
_running: list[gr.top_block] = []  # under `run`, which reports failures itself


class BlockError(RuntimeError):
    """A block stopped its flowgraph. The original exception is `__cause__`."""


def describe(error: BaseException) -> str:
    """What is probably a mistake in code also says where it arose."""
    if isinstance(error, ValueError | OSError):
        return str(error)
    origin = traceback.extract_tb(error.__traceback__)[-1]
    return f"{type(error).__name__}: {error} ({origin.filename}, line {origin.lineno})"


def record_failure(block: gr.basic_block, error: BaseException) -> None:
    """Call from an `except` clause."""
    failure = BlockError(f"{block.name()}: {describe(error)}")
    failure.__cause__ = error
    _unclaimed.append(failure)
    if not _running:
        log.error("gr-jrc: stopping the flowgraph: %s", failure)


def stop_program() -> None:
    """For a failed block that has no stream or frame to end. GRC's programs stop cleanly on SIGTERM."""
    for flowgraph in _running:
        flowgraph.stop()
    if not _running:
        os.kill(os.getpid(), signal.SIGTERM)


def _take_failures() -> list[BaseException]:
    failures = [*_unclaimed, *map(BlockError, _native.take_failures())]
    _unclaimed.clear()
    return failures


def run(flowgraph: gr.top_block) -> None:
    """Run a flowgraph to its end. Raises BlockError if a block failed, and KeyboardInterrupt on Ctrl-C or SIGTERM."""
    flowgraph.handle_sigint = False
    _running.append(flowgraph)
    try:
        with sigterm_interrupts():
            flowgraph.start()
            flowgraph.wait()
    except KeyboardInterrupt:
        flowgraph.handle_sigint = True
        flowgraph.stop()
        flowgraph.wait()
        raise
    finally:
        _running.remove(flowgraph)
    if failures := _take_failures():
        raise failures[0]


@atexit.register
def _exit_if_failed() -> None:
    if failures := _take_failures():
        sys.stdout.flush()
        print(f"gr-jrc: {failures[0]}", file=sys.stderr, flush=True)
        os._exit(1)  # the only way for an exit handler to set the status
