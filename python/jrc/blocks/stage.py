# SPDX-License-Identifier: GPL-3.0-or-later
"""The base of every block that takes frames."""

import threading
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import pmt

from .. import _native
from .._threads import one_blas_thread
from ..model import Array, Report, Waveform, plain_values
from ..sensing.frame import Frame, fault_of
from .failure import log, record_failure
from .messages import MessageBlock

FRAMES = pmt.intern("frames")


@dataclass(frozen=True)
class Parcel:
    """What travels between stages. The frame's buffer returns to the pool with the last of these."""

    captured: _native.CapturedFrame
    frame: Frame
    fault: str
    results: dict[str, Any]


@lru_cache(maxsize=8)
def _radar_of(waveform: tuple[Any, ...], array: tuple[Any, ...]) -> tuple[Waveform, Array]:
    return Waveform(*waveform), Array(*array)


class FrameStage(MessageBlock):
    """Takes frames, adds its results and passes them on, without a copy. Override `process`.

    `outputs` names further message ports. An exception in `process` stops the flowgraph. With more
    `workers` than one, frames are processed side by side; what they publish still leaves in order.
    """

    def __init__(self, name: str, outputs: tuple[str, ...] = (), *, workers: int = 1) -> None:
        super().__init__(name, {"frames": self._on_frame}, ("frames", *outputs))
        self._failed = False
        self._fault = ""
        self._n_workers = workers
        self._workers: ThreadPoolExecutor | None = None
        self._latest: list[Future[None]] = []
        self._turn = threading.local()
        self._running: ExitStack | None = None

    def process(self, frame: Frame, results: dict[str, Any]) -> dict[str, Any]:
        """Return what this stage adds to the `results` of earlier ones."""
        raise NotImplementedError(f"{type(self).__name__} must override process()")

    def skip(self, frame: Frame, fault: str) -> None:
        """Called in place of `process` for a frame that cannot be searched."""

    def publish(self, port: str, values: dict[str, Any]) -> None:
        """Send `values` as a PMT dict on one of the `outputs`, after all that earlier frames have sent."""
        self._wait_turn()
        super().publish(port, values)

    def publish_report(self, report: Report) -> None:
        """Send a report on the port "detections"."""
        self._wait_turn()
        if self.has_listeners("detections"):
            self.publish("detections", plain_values(report))

    def finish(self) -> None:
        """Called when the input has ended or the flowgraph stops. It waits for the frames still being processed."""
        if self._workers:
            self._workers.shutdown()
        if self._running:
            self._running.close()
        self._workers, self._latest, self._running = None, [], None

    def _wait_turn(self) -> None:
        for earlier in getattr(self._turn, "after", []):
            earlier.result()

    def _on_frame(self, message: Any) -> None:
        if self._running is None:
            self._running = ExitStack()
            self._running.enter_context(one_blas_thread())
        try:
            parcel = self._open(message)
        except ValueError as error:
            self._fail(error)
            return
        if self._n_workers == 1:
            self._pass_on(parcel, [])
            return
        self._workers = self._workers or ThreadPoolExecutor(self._n_workers)
        try:
            self._latest = [self._workers.submit(self._pass_on, parcel, self._latest)]
        except RuntimeError:  # once the main thread has ended, Python's workers take no more
            self._pass_on(parcel, self._latest)

    def _pass_on(self, parcel: Parcel, after: list["Future[None]"]) -> None:
        self._turn.after = after
        try:
            if not self._failed:
                if parcel.fault:
                    self.skip(parcel.frame, parcel.fault)
                else:
                    parcel = replace(parcel, results=parcel.results | self.process(parcel.frame, dict(parcel.results)))
                self._wait_turn()
                if self.has_listeners("frames"):
                    self.message_port_pub(FRAMES, _native.wrap(parcel))
        except BaseException as error:
            self._fail(error)
        if self._failed:
            parcel.captured.stop_capture()

    def _fail(self, error: BaseException) -> None:
        if not self._failed:
            record_failure(self, error)
        self._failed = True

    def _open(self, message: Any) -> Parcel:
        content = _native.unwrap(message)
        if isinstance(content, Parcel):
            return content
        if not isinstance(content, _native.CapturedFrame):
            raise ValueError("its input must come from the port 'frames' of frame_capture or of another stage")
        fields = content.contents()
        energies = fields.pop("energies")
        frame = Frame(*_radar_of(fields.pop("waveform"), fields.pop("array")), **fields)
        fault = fault_of(energies, frame.rx[0].size, frame.array.n_streams)
        if fault and fault != self._fault:
            log.warning("gr-jrc: skipping frames from %d on while %s", frame.index, fault)
        self._fault = fault
        return Parcel(content, frame, fault, {})
