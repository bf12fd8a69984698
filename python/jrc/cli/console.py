# SPDX-License-Identifier: GPL-3.0-or-later
"""What the commands share: messages, progress and options."""

import argparse
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from tqdm import tqdm

from ..detector import DEFAULT_METHOD, METHODS

METHOD_HELP = {"refined": "the most sensitive (default)", "apes": "the paper's method", "fft": "the 2-D FFT baseline"}


class _Messages:
    """Standard error, which may have no reader left. An exception inside tqdm would leave its lock held."""

    def write(self, text: str) -> None:
        with suppress(OSError):
            sys.stderr.write(text)
            sys.stderr.flush()

    def __getattr__(self, name: str) -> Any:
        return (lambda: None) if name == "flush" else getattr(sys.stderr, name)


_messages = _Messages()


def say(message: str) -> None:
    tqdm.write(f"jrc: {message}", file=_messages)


def say_moved(path: Path) -> None:
    """For an unfinished output that leaves its name to an earlier file."""
    say(f"kept what this run wrote as {path}")


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def progress(total: int, label: str, unit: str = "frame") -> Any:
    """Appears once the work has taken a second. A log file gets an update every five."""
    interval = 0.2 if sys.stderr.isatty() else 5
    return tqdm(
        total=total or None,
        desc=label,
        unit=unit,
        delay=1,
        mininterval=interval,
        miniters=1,
        leave=False,
        file=_messages,
        dynamic_ncols=True,
    )


def until_interrupted(work: Callable[[], object]) -> bool:
    """True if Ctrl-C ended the work, so that the caller can keep what it has."""
    try:
        work()
    except KeyboardInterrupt:
        return True
    return False


def add_scheduler_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--scheduler", metavar="ADDRESS", help="of a Dask cluster to do the work, such as tcp://host:8786"
    )


def add_method_option(parser: argparse.ArgumentParser, methods: tuple[str, ...] = METHODS) -> None:
    parser.add_argument(
        "--method",
        choices=methods,
        default=DEFAULT_METHOD,
        help="; ".join(f"{method}: {METHOD_HELP[method]}" for method in methods),
    )
