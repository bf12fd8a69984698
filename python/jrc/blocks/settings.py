# SPDX-License-Identifier: GPL-3.0-or-later
"""Settings that change while a flowgraph runs."""

from functools import lru_cache

from gnuradio import gr

from .failure import log


def change(block: gr.basic_block, name: str, value: object) -> None:
    """Give a running block's parameter a new value, or say why it keeps the old one. GRC's programs call this.

    It does not raise, since an exception in a slider's callback would abort the program.
    """
    setter = getattr(block, f"set_{name}", None)
    try:
        if setter:
            setter(value)
        elif getattr(block, f"_{name}", NotImplemented) != value:  # array.n_streams stays when the array's beam turns
            raise ValueError("it is fixed when the block is made, so start the program again")
    except (ValueError, TypeError) as error:
        _refuse(f"{block.alias()} ignores the change of {name}: {error}")


@lru_cache(maxsize=64)
def _refuse(reason: str) -> None:
    """Once, however long a slider is dragged."""
    log.error("gr-jrc: %s", reason)
