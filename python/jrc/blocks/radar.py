# SPDX-License-Identifier: GPL-3.0-or-later
"""A whole chain in one block."""

from gnuradio import gr

from .. import _native
from .._threads import BUSY_BYTES, n_workers
from ..detector import DEFAULT_METHOD, Detector, check_method
from ..model import Array, Waveform
from ..sensing.chain import rehearse
from .steps import ReportHandler, WholeMethod

QUEUE_BYTES, MAX_QUEUED = 128 << 20, 64  # of live frames; the memory is taken only as the queue fills


class radar(gr.hier_block2):
    """Samples in; one report a frame out, on the port "detections" and to `on_report`.

    The inputs are the `array.n_streams` TX references, then the `array.n_rx` RX streams, all aligned.
    `method` is "refined", "apes" or "fft". A radar that falls behind drops whole frames if it is `live`, and
    otherwise makes its input wait.

    The ports "angle_spectrum" and "cfo_spectrum" carry the spectra of MUSIC and APES, where the method
    has those steps. The refiner has them before it only if `detector.proposals` is set.
    The port "frames" passes the frames on with all results.
    """

    def __init__(
        self,
        waveform: Waveform,
        array: Array,
        detector: Detector | None = None,
        *,
        method: str = DEFAULT_METHOD,
        live: bool = False,
        on_report: ReportHandler | None = None,
    ) -> None:
        check_method(method, array)
        capture = _native.frame_capture(waveform, array, live=live, pool_size=_pool_size(waveform, array, live))
        n_inputs = array.n_streams + array.n_rx
        super().__init__("radar", gr.io_signature(n_inputs, n_inputs, gr.sizeof_gr_complex), gr.io_signature(0, 0, 0))
        self._waveform, self._array, self._capture = waveform, array, capture
        detector = detector or Detector()
        self._stage = WholeMethod(method, detector, on_report)
        self.set_detector(detector)
        if live:
            rehearse(waveform, array, detector, method)

        for port in range(n_inputs):
            self.connect((self, port), (capture, port))
        self.msg_connect(capture, "frames", self._stage, "frames")
        for name in ("detections", "angle_spectrum", "cfo_spectrum", "frames"):
            self.message_port_register_hier_out(name)
            self.msg_connect(self._stage, name, self, name)

    def set_detector(self, detector: Detector) -> None:
        """Use these settings from the next frame on."""
        detector.check(self._waveform, self._array)
        self._stage.set_detector(detector)

    def set_array(self, array: Array) -> None:
        """From the next frame on, as when the transmit beam turns. The numbers of TX and RX streams cannot change."""
        self._capture.set_array(array)
        self._array = array

    def set_log_level(self, level: str) -> None:
        # GNU Radio's own version recurses without end through a hierarchical block's inputs.
        self._capture.set_log_level(level)
        self._stage.set_log_level(level)

    def frames_captured(self) -> int:
        """How many frames have been taken in whole, to be searched."""
        return self._capture.frames_captured()

    def frames_dropped(self) -> int:
        """How many frames were lost, before this block or because it had fallen behind."""
        return self._capture.frames_dropped()


def _pool_size(waveform: Waveform, array: Array, live: bool) -> int:
    """A frame for each worker, one being filled and one to spare. Live, more may queue through a slow moment."""
    frame_bytes = waveform.n_symbols * waveform.fft_len * (array.n_streams + array.n_rx) * gr.sizeof_gr_complex
    busy = min(n_workers() + 2, max(4, BUSY_BYTES // frame_bytes))
    return max(busy, min(MAX_QUEUED, QUEUE_BYTES // frame_bytes)) if live else busy
