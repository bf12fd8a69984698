# SPDX-License-Identifier: GPL-3.0-or-later
"""Spreading tasks over local processes, or over a Dask cluster."""

import importlib
import logging
import multiprocessing
import pickle
import signal
import threading
import time
from collections.abc import Callable, Generator, Sequence
from concurrent import futures
from contextlib import suppress
from typing import Any, TypeVar

from ._threads import usable_cores

Task = TypeVar("Task")
Result = TypeVar("Result")
CONNECT_TIMEOUT_S = 20
RESTART_TIMEOUT_S = 30  # a worker that has died may be started again


class ClusterError(OSError):
    """The workers cannot go on. The results that they gave before are sound."""


def completed(
    function: Callable[[Task], Result], tasks: Sequence[Task], scheduler: str | None, n_workers: int | None = None
) -> Generator[Result, None, None]:
    """Each task's result, in the order in which they finish. Close the generator to cancel the rest.

    `scheduler` is the address of a Dask scheduler. Without one, `n_workers` local processes do the work.
    Raises ClusterError if the workers die or cannot run the tasks.
    """
    if not tasks:
        return
    if scheduler:
        yield from _on_cluster(function, tasks, scheduler)
        return
    # A forked copy of this process would inherit locks without the threads that hold them.
    size = min(len(tasks), n_workers or usable_cores())
    pool = futures.ProcessPoolExecutor(size, multiprocessing.get_context("spawn"), _leave_ctrl_c_to_the_parent)
    try:
        for future in futures.as_completed([pool.submit(function, task) for task in tasks]):
            yield future.result()
    except futures.BrokenExecutor:
        raise ClusterError("a worker process died, perhaps for lack of memory; try fewer --workers") from None
    finally:
        pool.shutdown(cancel_futures=True)


def _leave_ctrl_c_to_the_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def _on_cluster(
    function: Callable[[Task], Result], tasks: Sequence[Task], address: str
) -> Generator[Result, None, None]:
    try:
        distributed = importlib.import_module("distributed")
    except ImportError:
        raise ValueError(
            "--scheduler needs Dask: the package python3-distributed, or `pip install distributed`"
        ) from None
    for name in ("asyncio", "distributed.client"):  # they log tracebacks for what is explained below
        logging.getLogger(name).setLevel(logging.CRITICAL)
    try:
        client = distributed.Client(address, timeout=CONNECT_TIMEOUT_S)
    except OSError:
        raise ValueError(f"no Dask scheduler answers at {address}") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=CONNECT_TIMEOUT_S)
        except (TimeoutError, distributed.TimeoutError):
            raise ValueError(f"the Dask scheduler at {address} has no workers") from None
        ended, no_workers = threading.Event(), threading.Event()
        try:
            submitted = [
                client.submit(pickle.loads, pickle.dumps(_Call(function, task)), pure=False, priority=-index)
                for index, task in enumerate(tasks)
            ]
            watched = client, submitted, ended, no_workers
            threading.Thread(target=_cancel_without_workers, args=watched, daemon=True).start()
            # Dask gives the tasks of a worker that dies to another.
            for future in distributed.as_completed(submitted):
                if future.cancelled():
                    raise futures.CancelledError
                yield pickle.loads(future.result())
        except ImportError as error:
            raise ClusterError(
                f"a Dask worker cannot import gr-jrc ({error}); start every worker under `jrc exec`"
            ) from None
        except distributed.KilledWorker:
            raise ClusterError("one task killed several Dask workers in turn, perhaps for lack of memory") from None
        except futures.CancelledError:
            if no_workers.is_set():
                raise ClusterError(
                    f"the last Dask worker has gone, and no other came within {RESTART_TIMEOUT_S} s"
                ) from None
            raise ClusterError(f"the Dask scheduler at {address} has stopped, or has cancelled the work") from None
        except OSError as error:  # a broken connection, or a file that a worker does not see
            raise ClusterError(f"on the Dask cluster: {error}") from None
        finally:
            ended.set()


class _Call:
    """A call that is made when it is unpickled, and gives its result as a pickle.

    So Dask itself sees only bytes. Its scheduler needs no gr-jrc, and a worker without gr-jrc fails inside the task,
    which Dask reports. From 2024.12 on, a worker that cannot unpickle the task itself exits without a word.
    """

    def __init__(self, function: Callable[[Task], Result], task: Task) -> None:
        self._arguments = function, task

    def __reduce__(self) -> tuple[Any, ...]:
        return _pickled_result, self._arguments


def _pickled_result(function: Callable[[Task], Result], task: Task) -> bytes:
    return pickle.dumps(function(task))


def _cancel_without_workers(
    client: Any, submitted: list[Any], ended: threading.Event, no_workers: threading.Event
) -> None:
    """Left to itself, Dask waits for ever for a new worker."""
    last_seen = time.monotonic()
    with suppress(Exception):  # the scheduler has gone or the client is closed, and either cancels the tasks
        while not ended.wait(RESTART_TIMEOUT_S / 30):
            if client.nthreads():
                last_seen = time.monotonic()
            elif time.monotonic() - last_seen > RESTART_TIMEOUT_S:
                no_workers.set()
                client.cancel(submitted)
                return
