# SPDX-License-Identifier: GPL-3.0-or-later
"""Working on several frames at once."""

from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

from ._threads import BUSY_BYTES, n_workers
from .scenario import Scenario

Item = TypeVar("Item")
Result = TypeVar("Result")


def in_order(
    work: Callable[[Item], Result], items: Iterable[Item], scenario: Scenario
) -> Generator[Result, None, None]:
    """Like `map`, on as many cores as the scenario's frames leave room for, and only a few items ahead."""
    frame_bytes = 8 * scenario.waveform.frame_len * (scenario.array.n_streams + scenario.array.n_rx)
    room = max(1, BUSY_BYTES // frame_bytes)  # a result may hold its frame
    workers, pending = ThreadPoolExecutor(min(n_workers(), room)), deque[Future[Result]]()
    try:
        for item in items:
            pending.append(workers.submit(work, item))
            if len(pending) >= min(2 * n_workers(), room):
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        workers.shutdown(cancel_futures=True)
