# SPDX-License-Identifier: GPL-3.0-or-later
"""What the figures share."""

from typing import Any

import numpy as np

from .._arrays import Real

RANGE, VELOCITY, TIME = "range (m)", "velocity, approaching (m/s)", "time (s)"
AZIMUTH, ELEVATION = "azimuth (degrees)", "elevation (degrees)"
INK, TRUTH, FAINT = "#222222", "#8c8c8c", "#c4ccd6"
TRACK_COLOURS = ("#d55e00", "#009e73", "#0072b2", "#cc79a7", "#e69f00", "#7b52ab", "#56b4e9", "#8c564b")
ABOVE_NOISE_DB = 7  # colours that start here leave the background even
LEAST_TOP_DB, WIDEST_DB = 30, 90


def colour_of(track: int) -> str:
    return TRACK_COLOURS[(track - 1) % len(TRACK_COLOURS)]


def limits_of(level_db: Real, lowest_db: float = 0) -> tuple[float, float]:
    top = max(LEAST_TOP_DB, 5 * float(np.ceil(level_db.max() / 5)))
    return max(lowest_db, top - WIDEST_DB), top


def edges(centres: Real, least_width: float = 1.0) -> tuple[float, float]:
    half = (centres[1] - centres[0] if len(centres) > 1 else least_width) / 2
    return centres[0] - half, centres[-1] + half


def show_levels(axes: Any, level_db: Real, extent: tuple[float, ...], limits_db: tuple[float, float]) -> None:
    """[y, x], with its colour bar. NaN stays blank."""
    # Interpolating the levels, not their colours, keeps peaks sharp.
    shape = {"origin": "lower", "aspect": "auto", "interpolation": "spline16", "interpolation_stage": "data"}
    image = axes.imshow(level_db, extent=extent, cmap="viridis", clim=limits_db, **shape)
    colour_bar(axes, image, "dB over the median")


def colour_bar(axes: Any, coloured: Any, label: str) -> None:
    """It belongs to the axes, so `axes.clear()` removes it."""
    bar = axes.figure.colorbar(coloured, cax=axes.inset_axes([1.02, 0, 0.025, 1]), label=label)
    bar.outline.set_visible(False)


def label_track(axes: Any, track: int, place: tuple[float, float], offset: tuple[float, float], more: str = "") -> None:
    box = {"boxstyle": "round,pad=0.2,rounding_size=0.4", "facecolor": colour_of(track), "linewidth": 0}
    font = {"color": "white", "fontsize": "small", "fontweight": "bold", "va": "center"}
    placing = {
        "ha": "left" if offset[0] > 0 else "right",
        "textcoords": "offset points",
        "zorder": 6,
        "in_layout": False,
    }
    axes.annotate(f"{track}{more}", place, offset, bbox=box, **placing, **font)


def legend(axes: Any, **more: Any) -> None:
    """Along the top, where the figures leave room. A label that several lines have stands once."""
    handles, labels = axes.get_legend_handles_labels()
    if entries := dict(zip(labels, handles, strict=True)):
        style = {"loc": "upper right", "ncol": 2, "columnspacing": 1, "fontsize": "small", "edgecolor": "none"}
        axes.legend(entries.values(), entries, **style | more)


def note(axes: Any, text: str) -> None:
    box = {"facecolor": "white", "linewidth": 0, "alpha": 0.85}
    axes.text(0.5, 0.5, text, transform=axes.transAxes, ha="center", va="center", color=INK, bbox=box, wrap=True)
