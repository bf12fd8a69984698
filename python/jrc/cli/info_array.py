# SPDX-License-Identifier: GPL-3.0-or-later
"""What `jrc info` says of the antennas."""

from collections.abc import Iterator

import numpy as np

from .._arrays import Real
from ..geometry import geometry_of
from ..model import Array
from .console import counted

Lines = Iterator[tuple[str, str]]


def describe_array(array: Array) -> Lines:
    """Labels and their text."""
    if array.positions:
        yield "array", f"{counted(array.n_rx, 'RX element')} {_extent(array.rx_elements)}"
    else:
        yield "array", _line(array.n_rx, "RX", array.spacing)
    if not array.tx_positions:
        yield "", _line(array.n_tx, "TX", array.spacing) + f", with a beam at {array.tx_angle:g} deg" * (array.n_tx > 1)
    elif array.n_streams == 1:
        yield "", "1 TX element"
    else:
        yield "", f"{array.n_tx} TX elements {_extent(array.tx_elements)}, each with a stream of its own"
        pairs = array.virtual_elements
        n_places = len(np.unique(pairs.round(6), axis=0))
        yield "virtual", f"{len(pairs)} TX and RX pairs at {n_places} different places, {_extent(pairs)}"


def describe_angles(array: Array) -> Lines:
    """The beam widths, and what the array cannot tell apart. With several TX streams it is the virtual array."""
    geometry = geometry_of(array)
    if not geometry.n_axes:
        yield "angle", "none, with one antenna" if len(geometry.elements) == 1 else "none: the elements are too close"
    elif geometry.is_too_large:
        yield "angle", "the array is too large to search every direction"
    else:
        widths = zip(geometry.beam_widths_deg(), ("azimuth", "elevation"), strict=True)
        listed = " and ".join(f"{width:.3g} deg in {name}" for width, name in widths if width is not None)
        yield "angle", f"half-power beam width {listed}, at broadside"
        yield from (("", sentence) for sentence in geometry.ambiguities())


def _line(count: int, side: str, spacing: float) -> str:
    return counted(count, f"{side} element") + f" on a line, {spacing:g} wavelengths apart" * (count > 1)


def _extent(elements: Real) -> str:
    spans = [
        f"{span:.3g} along {axis}" for axis, span in zip("xyz", np.ptp(elements, axis=0), strict=True) if span > 1e-6
    ]
    return "spanning " + ", ".join(spans).replace(" along", " wavelengths along", 1) if spans else "at one place"
