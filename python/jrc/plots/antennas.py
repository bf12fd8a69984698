# SPDX-License-Identifier: GPL-3.0-or-later
"""Where an array's elements are, and the beam that they form."""

from collections import defaultdict
from typing import Any

import numpy as np

from .._arrays import Real
from ..geometry import THINNEST, geometry_of
from ..model import Array, direction_of
from .style import AZIMUTH, ELEVATION, INK, TRUTH, colour_bar, legend, note

RX, TX = "#0072b2", "#d55e00"
AXES = "x, across", "y, ahead", "z, up"
VIEWS = {(0, 1): "from above", (0, 2): "from behind", (1, 2): "from the side"}
MOST_NUMBERS = 32
LOWEST_DB = -30


def array_layout(axes: Any, array: Array) -> None:
    """The RX elements with their channel numbers; with `tx_positions`, also the TX elements and the virtual array.

    The view is along the axis in which the array is thinnest.
    """
    extents = np.ptp(array.virtual_elements, axis=0)
    extents[extents < THINNEST] = 0
    view = max(VIEWS, key=lambda pair: extents[list(pair)].sum())

    def draw(elements: Real, name: str, offset: int, **style: Any) -> None:
        places = elements[:, view]
        axes.plot(*places.T, linestyle="none", label=name, **style)
        numbers = defaultdict(list)
        for number, place in enumerate(places.round(3).tolist() if offset and len(places) <= MOST_NUMBERS else []):
            numbers[tuple(place)].append(str(number))
        for place, own in numbers.items():
            font = {"ha": "center", "va": "center", "fontsize": "small", "color": style["color"]}
            axes.annotate(",".join(own), place, (0, offset), textcoords="offset points", **font)

    if array.tx_positions:
        draw(array.virtual_elements, "virtual", 0, marker="o", color=TRUTH, markerfacecolor="none", markersize=10)
        draw(array.tx_elements, "TX", -13, marker="^", color=TX, markersize=9)
    draw(array.rx_elements, "RX", 11, marker="o", color=RX, markersize=5)
    room = 0.25 * axes.dataLim.size + 0.1  # for the numbers and the legend
    axes.update_datalim([axes.dataLim.min - room / 2, axes.dataLim.max + room * (0.5, 1.2)])
    axes.set_aspect("equal", adjustable="datalim")
    axes.grid(alpha=0.25)
    legend(axes, ncol=3)
    across, up = (f"{AXES[axis]} (wavelengths)" for axis in view)
    axes.set(title=f"Antennas, {VIEWS[view]}", xlabel=across, ylabel=up)


def beam_pattern(axes: Any, array: Array) -> None:
    """The power that a beam towards `tx_angle` takes in from each direction, in dB under its peak.

    With several TX streams it is the virtual array's beam. Another lobe near 0 dB is a direction that looks alike.
    """
    geometry = geometry_of(array)
    axes.set_title("Beam of the virtual array" if array.n_streams > 1 else f"Receive beam towards {array.tx_angle:g}°")
    if not geometry.n_axes:
        note(axes, "one antenna has no beam")
        return
    weights = geometry.steering(geometry.ahead).conj() / len(geometry.elements)

    def level_db(angles: Real | float, elevations: Real | float) -> Real:
        return 20 * np.log10(np.maximum(abs(geometry.steering(direction_of(angles, elevations)) @ weights), 1e-3))

    reach = 180 if geometry.has_depth else 90
    ticks = np.linspace(-reach, reach, 7)
    if geometry.has_azimuth and geometry.has_height:
        angles = np.linspace(-reach, reach, 361)
        levels = [level_db(angles, elevation) for elevation in np.linspace(-90, 90, 181)]
        shape = {"origin": "lower", "aspect": "auto", "extent": (-reach, reach, -90, 90)}
        colour_bar(axes, axes.imshow(levels, cmap="viridis", clim=(LOWEST_DB, 0), **shape), "power (dB)")
        axes.set(xlabel=AZIMUTH, ylabel=ELEVATION, xticks=ticks, yticks=np.linspace(-90, 90, 5))
    else:
        angles = np.linspace(-reach, reach, 2881)
        axes.plot(angles, level_db(angles, 0) if geometry.has_azimuth else level_db(0, angles), color=INK, linewidth=1)
        axes.grid(alpha=0.25)
        axes.set(xlabel=AZIMUTH if geometry.has_azimuth else ELEVATION, ylabel="power (dB)", xticks=ticks)
        axes.set(xlim=(-reach, reach), ylim=(LOWEST_DB, 2))
