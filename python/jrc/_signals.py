# SPDX-License-Identifier: GPL-3.0-or-later
"""The signals that ask a program to end. Each should end it as Ctrl-C does, with its files in order."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

ENDING = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


def _in_main_thread() -> bool:
    """Only that one may set handlers, and only that one is interrupted."""
    return threading.current_thread() is threading.main_thread()


def end_cleanly_on_hangup() -> None:
    """From now on, a closed terminal does what SIGTERM's handler does, or else raises KeyboardInterrupt.

    It changes nothing under `nohup`, or in a program with a handler of its own.
    """

    def on_hangup(number: int, frame: FrameType | None) -> None:
        signal.signal(number, signal.SIG_IGN)  # the shell and the kernel each send one
        handler = signal.getsignal(signal.SIGTERM)
        (handler if callable(handler) else signal.default_int_handler)(number, frame)

    if _in_main_thread() and signal.getsignal(signal.SIGHUP) == signal.SIG_DFL:
        signal.signal(signal.SIGHUP, on_hangup)


@contextmanager
def sigterm_interrupts() -> Iterator[None]:
    """Within the body SIGTERM raises KeyboardInterrupt, unless the program has a handler of its own."""
    is_unhandled = _in_main_thread() and signal.getsignal(signal.SIGTERM) == signal.SIG_DFL
    if is_unhandled:
        signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        if is_unhandled:
            signal.signal(signal.SIGTERM, signal.SIG_DFL)


@contextmanager
def uninterrupted() -> Iterator[None]:
    """A signal waits until the body has ended. A second one does not, in case the body hangs."""
    handlers = {n: handler for n in ENDING if _in_main_thread() and callable(handler := signal.getsignal(n))}
    waiting: list[int] = []

    def postpone(number: int, frame: FrameType | None) -> None:
        if waiting and number != signal.SIGHUP:
            handlers[signal.Signals(number)](number, frame)
        waiting.append(number)

    for number in handlers:
        signal.signal(number, postpone)
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
    if waiting:
        signal.raise_signal(waiting[0])
