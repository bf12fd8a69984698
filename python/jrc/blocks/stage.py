# SPDX-License-Identifier: GPL-3.0-or-later
"""The base of every block that takes frames."""

from dataclasses import asdict, dataclass, replace
from typing import Any

import pmt
from gnuradio import gr

from .. import _native
from .._threads import one_blas_thread
from ..model import Array, Report, Waveform
from ..sensing import Frame
from .failure import log, record_failure

FRAMES = pmt.intern("frames")
SYSTEM = pmt.intern("system")

# A flowgraph does not own its Python blocks, and crashes if one is collected.
_alive: list["FrameStage"] = []


@dataclass(frozen=True)
class Parcel:
    """What travels between stages. The frame's buffer returns to the pool with the last of these."""

    captured: _native.CapturedFrame
    frame: Frame
    fault: str
    results: dict[str, Any]


class FrameStage(gr.basic_block):
    """Takes frames, adds its results and passes them on, without a copy. Override `process`.

    `outputs` names further message ports. An exception in `process` stops the flowgraph.
    """

    def __init__(self, name: str, outputs: tuple[str, ...] = ()) -> None:
        super().__init__(name, None, None)
        self._failed = False
        self._fault = ""
        self.message_port_register_in(FRAMES)
        for port in ("frames", *outputs):
            self.message_port_register_out(pmt.intern(port))
        self.set_msg_handler(FRAMES, self._on_frame)
        self.set_msg_handler(SYSTEM, self._on_system)
        _alive.append(self)

    def process(self, frame: Frame, results: dict[str, Any]) -> dict[str, Any]:
        """Return what this stage adds to the `results` of earlier ones."""
        raise NotImplementedError(f"{type(self).__name__} must override process()")

    def skip(self, frame: Frame, fault: str) -> None:
        """Called in place of `process` for a frame that cannot be searched."""

    def has_listeners(self, port: str) -> bool:
        return not pmt.is_null(self.message_subscribers(pmt.intern(port)))

    def publish(self, port: str, values: dict[str, Any]) -> None:
        self.message_port_pub(pmt.intern(port), pmt.to_pmt(values))

    def publish_report(self, report: Report) -> None:
        """Send a report on the port "detections"."""
        if self.has_listeners("detections"):
            self.publish("detections", asdict(report) | {"detections": list(map(asdict, report.detections))})

    @one_blas_thread()
    def _on_frame(self, message: Any) -> None:
        parcel = None
        try:
            parcel = self._open(message)
            if self._failed:
                parcel.captured.stop_capture()
                return
            if parcel.fault:
                self.skip(parcel.frame, parcel.fault)
            else:
                parcel = replace(parcel, results=parcel.results | self.process(parcel.frame, dict(parcel.results)))
            self.message_port_pub(FRAMES, _native.wrap(parcel))
        except BaseException as error:
            if not self._failed:
                record_failure(self, error)
            self._failed = True
            if parcel:
                parcel.captured.stop_capture()

    def _open(self, message: Any) -> Parcel:
        content = _native.unwrap(message)
        if isinstance(content, Parcel):
            return content
        if not isinstance(content, _native.CapturedFrame):
            raise ValueError("its input must come from the port 'frames' of frame_capture or of another stage")
        fields = content.contents()
        frame = Frame(Waveform(*fields.pop("waveform")), Array(*fields.pop("array")), **fields)
        fault = frame.find_fault()
        if fault and fault != self._fault:
            log.warning("gr-jrc: skipping frames from %d on while %s", frame.index, fault)
        self._fault = fault
        return Parcel(content, frame, fault, {})

    def _on_system(self, message: Any) -> None:
        # The scheduler may deliver "done" ahead of frames that were sent before it.
        while not self.empty_p(FRAMES):
            self._on_frame(self.delete_head_nowait(FRAMES))
        self.system_handler(message)
