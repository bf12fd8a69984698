# SPDX-License-Identifier: GPL-3.0-or-later
"""The two ends of a link: packets from a file, and the receiver."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

import pmt

from .. import _native
from .._arrays import Complex
from .._checks import require
from .._threads import one_blas_thread
from ..io.formats import FilePath
from ..link.receiver import Receiver, Reception
from ..model import Framing, Waveform
from .failure import record_failure
from .messages import MessageBlock, has_listeners
from .streams import ChunkSink

PAYLOAD, STATUS = pmt.intern("payload"), pmt.intern("status")
SYMBOLS_SHOWN = 2048


def _pdu(metadata: dict[str, Any], payload: bytes) -> Any:
    return pmt.cons(_native.to_message(metadata), _native.to_message(payload))


class file_packets(MessageBlock):
    """Answers each "request" with the next `packet_len` bytes of a file on "payload", and ends after the last.

    An empty file gives one empty packet.
    """

    def __init__(self, path: FilePath, *, packet_len: int = 1500, repeat: bool = False) -> None:
        limit = _native.MAX_PACKET_LEN
        require(1 <= packet_len <= limit, f"packet_len must be from 1 to {limit}", packet_len)
        packets = _read_packets(Path(path), packet_len, repeat)
        self._packets: Iterator[bytes] = chain([next(packets)], packets)  # a bad path fails here
        super().__init__("file_packets", {"request": self._on_request}, ("payload",))

    def _on_request(self, message: Any) -> None:
        try:
            self.message_port_pub(PAYLOAD, _pdu({}, next(self._packets)))
            return
        except StopIteration:
            pass
        except OSError as error:
            record_failure(self, error)
        self.system_handler(pmt.cons(pmt.intern("done"), pmt.from_long(1)))


def _read_packets(path: Path, packet_len: int, repeat: bool) -> Iterator[bytes]:
    with path.open("rb") as file:
        # A pipe that stalls would keep the flowgraph from stopping.
        require(file.seekable(), "path must be a file, not a pipe", str(path))
        while True:
            yield file.read(packet_len)
            yield from iter(lambda: file.read(packet_len), b"")
            if not repeat:
                return
            file.seek(0)


class link_receiver(ChunkSink):
    """One stream in; each undamaged packet out on "payload", and one dict a frame on "status".

    `on_packet` is called with each packet's number and bytes, in order, on the block's thread.
    """

    def __init__(
        self, waveform: Waveform, framing: Framing, *, on_packet: Callable[[int, bytes], object] | None = None
    ) -> None:
        self._receiver, self._on_packet = Receiver(waveform, framing), on_packet
        self._running = ExitStack()
        super().__init__(1, self._receive)
        self.message_port_register_out(PAYLOAD)
        self.message_port_register_out(STATUS)

    def start(self) -> bool:
        self._running.enter_context(one_blas_thread())
        return True

    def stop(self) -> bool:
        self._running.close()
        return True

    def frames_received(self) -> int:
        """How many frames have been found and had a sound header."""
        return self._receiver.frames_received

    def packets_received(self) -> int:
        """How many packets have arrived undamaged."""
        return self._receiver.packets_received

    def packets_lost(self) -> int:
        """Of all that the transmitter had sent by the end of the newest frame received."""
        return self._receiver.packets_lost

    def _receive(self, streams: list[Complex]) -> None:
        for reception in self._receiver.push(streams[0]):
            is_heard = has_listeners(self, "payload")
            for packet in reception.packets:
                if self._on_packet:
                    self._on_packet(packet.number, packet.payload)
                if is_heard:
                    metadata = {"pdu_num": packet.number, "frame": reception.frame}
                    self.message_port_pub(PAYLOAD, _pdu(metadata, packet.payload))
            if has_listeners(self, "status"):
                self.message_port_pub(STATUS, _native.to_message(self._status(reception)))

    def _status(self, reception: Reception) -> dict[str, Any]:
        shown = np.linspace(0, len(reception.symbols) - 1, min(len(reception.symbols), SYMBOLS_SHOWN)).astype(int)
        return {
            "frame": reception.frame,
            "time_s": reception.time_s,
            "cfo_hz": reception.cfo_hz,
            "snr_db": reception.snr_db,
            "received": reception.packets_received,
            "lost": reception.packets_lost,
            "symbols": reception.symbols[shown],
        }
