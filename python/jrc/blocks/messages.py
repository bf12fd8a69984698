# SPDX-License-Identifier: GPL-3.0-or-later
"""The base of every Python block that only handles messages."""

from collections.abc import Callable
from typing import Any

import pmt
from gnuradio import gr

from .. import _native
from .shutdown import stop_flowgraphs_at_exit

# A flowgraph does not own its Python blocks, and crashes if one is collected.
_alive: list[gr.basic_block] = []


def keep_alive(block: gr.basic_block) -> None:
    _alive.append(block)
    stop_flowgraphs_at_exit()


def has_listeners(block: gr.basic_block, port: str) -> bool:
    return not pmt.is_null(block.message_subscribers(pmt.intern(port)))


class MessageBlock(gr.basic_block):
    """`inputs` maps each port to a method of the block. No message is lost when the input ends."""

    def __init__(self, name: str, inputs: dict[str, Callable[[Any], None]], outputs: tuple[str, ...] = ()) -> None:
        super().__init__(name, None, None)
        self._inputs = inputs
        self._senders_done = 0
        for port, handler in inputs.items():
            self.message_port_register_in(pmt.intern(port))
            self.set_msg_handler(pmt.intern(port), handler)
        for port in outputs:
            self.message_port_register_out(pmt.intern(port))
        self.set_msg_handler(pmt.intern("system"), self._on_system)
        keep_alive(self)

    def has_listeners(self, port: str) -> bool:
        """Whether anything is connected to this output port, so that a message is worth making."""
        return has_listeners(self, port)

    def publish(self, port: str, values: dict[str, Any]) -> None:
        self.message_port_pub(pmt.intern(port), _native.to_message(values))

    def n_senders(self) -> int:
        """The scheduler would end the block with the first of them."""
        return 1

    def finish(self) -> None:
        """Called when the input has ended or the flowgraph stops, perhaps twice."""

    def stop(self) -> bool:
        self.finish()
        return True

    def _on_system(self, message: Any) -> None:
        # The scheduler may deliver "done" ahead of messages that were sent before it.
        for port, handler in self._inputs.items():
            while not self.empty_p(pmt.intern(port)):
                handler(self.delete_head_nowait(pmt.intern(port)))
        self._senders_done += 1
        if self._senders_done >= self.n_senders():
            self._senders_done = 0
            self.finish()
            self.system_handler(message)
