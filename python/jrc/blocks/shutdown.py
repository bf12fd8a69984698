# SPDX-License-Identifier: GPL-3.0-or-later
"""Ending a program whose flowgraph still runs."""

import atexit
import gc
from functools import cache

from gnuradio import gr


@cache
def stop_flowgraphs_at_exit() -> None:
    """For a block whose thread calls Python, which would abort the program once the interpreter shuts down."""

    @atexit.register
    def stop_flowgraphs() -> None:
        # A block does not know its flowgraph.
        for found in gc.get_objects():
            if issubclass(type(found), gr.top_block) and "_impl" in vars(found):
                gr.top_block_stop_unlocked(found._impl)
                gr.top_block_wait_unlocked(found._impl)  # wait() starts a thread, which Python 3.12 refuses by now
