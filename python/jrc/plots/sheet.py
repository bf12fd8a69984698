# SPDX-License-Identifier: GPL-3.0-or-later
"""All figures of a recording on one sheet, still or moving, as `jrc plot` makes it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, BinaryIO

import numpy as np
from matplotlib import colormaps
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure

from .._ordered import in_order
from ..model import Array, Report
from ..recorded import RadarRecording, places_of
from ..sensing.picture import NoMap, RangeVelocityMap, frame_map
from ..tracking import Track
from .antennas import array_layout, beam_pattern
from .doppler import draw_spectrogram, rows_of, spectrogram
from .gif import GifWriter
from .maps import range_velocity
from .style import ABOVE_NOISE_DB, INK, TRACK_COLOURS, limits_of, note
from .traffic import birds_eye, range_time
from .truth import TruthRow

STYLE = {
    "font.size": 9.5,
    "axes.titlesize": 11,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.edgecolor": "#999999",
    "axes.formatter.useoffset": False,
    "xtick.color": "#555555",
    "ytick.color": "#555555",
}
FIGURES = ("above", "map", "range", "doppler", "array")
ARRAY_SIZE = 11, 3.0  # inches
STEP_MS = 50, 500  # an animation runs in real time if its frames are so far apart
PAUSE_MS = 1000


@dataclass
class Tables:
    reports: list[Report] = field(default_factory=list)
    tracks: list[Track] = field(default_factory=list)
    truth: list[TruthRow] = field(default_factory=list)


class Sheet:
    """The `figures` of all frames of a recording, which should be few enough to tell apart."""

    def __init__(self, recording: RadarRecording, tables: Tables, figures: Sequence[str], *, unfold: bool) -> None:
        self._recording, self._tables, self._unfold = recording, tables, unfold
        self._places = list(places_of(recording))
        self._period = (self._places[-1].time_s - self._places[0].time_s) / max(1, len(self._places) - 1)
        others = [name for name in figures if name != "array"]
        rows = _layout(others)
        widths = (2, 3) if len(rows[0]) == 2 and others[0] == "above" else None
        size = (11, 6.6) if len(others) > 2 else (11, 5) if len(figures) > 1 else (7, 5)
        part = self.figure = Figure(figsize=size, layout="constrained")
        if "array" in figures:
            self.figure.set_figheight(size[1] + ARRAY_SIZE[1])
            part, below = self.figure.subfigures(2, height_ratios=(size[1], ARRAY_SIZE[1]))
            _draw_array(below, recording.scenario.array)
        self._canvas = FigureCanvasAgg(self.figure)
        self._axes = part.subplot_mosaic(rows, width_ratios=widths)
        self._cursors: list[Any] = []

    def draw_history(self, track: int | None, on_frame: Callable[[], object]) -> None:
        """The figures that have time as an axis."""
        own, tables = rows_of(self._tables.tracks, track), self._tables
        first, last = self._places[0].time_s, self._places[-1].time_s
        if "range" in self._axes:
            range_time(self._axes["range"], tables.reports, tables.tracks, tables.truth)
        if "doppler" in self._axes:
            draw_spectrogram(self._axes["doppler"], spectrogram(self._recording, own, on_frame, self._unfold), own)
        for name, colour in (("range", INK), ("doppler", "white")):
            if name in self._axes and len(self._places) > 1:
                self._axes[name].set_xlim(first - self._period / 2, last + self._period / 2)
                self._axes[name].locator_params("x", nbins=3 if last - first < 0.01 else "auto")
                if {"above", "map"} & set(self._axes):
                    self._cursors.append(self._axes[name].axvline(np.nan, color=colour, linewidth=0.8, alpha=0.7))

    def draw_moment(self, index: int) -> None:
        """The figures of one frame."""
        self._draw_moment(index, self._map(index), None)

    def animate(self, file: BinaryIO, on_frame: Callable[[], object]) -> None:
        """Only the figures of one frame are drawn again; the layout and the colours are those of the middle frame."""
        count = len(self._places)
        middle = self._map(count // 2)
        # Noise that flickers would fill the file.
        limits_db = limits_of(middle.level_db, ABOVE_NOISE_DB) if isinstance(middle, RangeVelocityMap) else None
        self._draw_moment(count // 2, middle, limits_db)
        self._canvas.draw()
        writer = GifWriter(file, self._pixels(), _usual_colours())
        self.figure.set_layout_engine("none")
        moving = [axes for name, axes in self._axes.items() if name in ("above", "map")]
        limits = [(axes.get_xlim(), axes.get_ylim()) for axes in moving]
        for artist in (*moving, *self._cursors):
            artist.set_visible(False)
        self._canvas.draw()
        background = self._canvas.copy_from_bbox(self.figure.bbox)

        step_ms = int(np.clip(round(1000 * self._period, -1), *STEP_MS))
        for index, picture in enumerate(in_order(self._map, range(count), self._recording.scenario)):
            self._draw_moment(index, picture, limits_db)
            self._canvas.restore_region(background)
            for axes, (across, up) in zip(moving, limits, strict=True):
                axes.set(aspect="auto", xlim=across, ylim=up)
            for artist in (*moving, *self._cursors):
                artist.set_visible(True)
                self.figure.draw_artist(artist)
            writer.add(self._pixels(), step_ms if index < count - 1 else PAUSE_MS)
            on_frame()
        writer.close()

    def _pixels(self) -> Any:
        return np.array(self._canvas.buffer_rgba())[..., :3]

    def _map(self, index: int) -> RangeVelocityMap | str:
        """Or why there is none."""
        if "map" not in self._axes:
            return ""
        try:
            return frame_map(self._recording[index], self._recording.scenario.detector, unfold=self._unfold)
        except NoMap as error:
            return str(error)

    def _draw_moment(self, index: int, picture: RangeVelocityMap | str, limits_db: tuple[float, float] | None) -> None:
        place, tables = self._places[index], self._tables
        for cursor in self._cursors:
            cursor.set_xdata([place.time_s] * 2)
        if axes := self._axes.get("above"):
            axes.clear()
            birds_eye(axes, tables.reports, tables.tracks, tables.truth, frame=place.number)
        if axes := self._axes.get("map"):
            axes.clear()
            if isinstance(picture, str):
                note(axes, picture)
            else:
                found = [row for report in tables.reports if report.frame == place.number for row in report.detections]
                fold = self._recording.scenario.waveform.velocity_fold
                range_velocity(axes, picture, found, fold=fold, limits_db=limits_db)
        if axes := self._axes.get("map") or self._axes.get("above"):
            moment = f"frame {place.number}, {place.time_s:.3f} s"
            axes.set_title(moment, loc="right", fontweight="normal", fontsize="medium")


def array_sheet(array: Array) -> Figure:
    """The figure "array" alone, which needs no recording."""
    figure = Figure(figsize=(ARRAY_SIZE[0], 4), layout="constrained")
    _draw_array(figure, array)
    return figure


def _draw_array(figure: Any, array: Array) -> None:
    panels = figure.subplot_mosaic([["elements", "beam"]])
    array_layout(panels["elements"], array)
    beam_pattern(panels["beam"], array)


def _layout(figures: Sequence[str]) -> list[list[str]]:
    """A road is long and narrow, so the view from above gets the whole height."""
    if len(figures) <= 2:
        return [list(figures)]
    if len(figures) == 3:
        return [[figures[0], figures[1]], [figures[0], figures[2]]]
    return [["above", "map", "map"], ["above", "range", "doppler"]]


def _usual_colours() -> Any:
    """[colour, RGB]: the maps', greys, and those of tracks, which one frame may not show."""
    ramps = colormaps["viridis"](np.linspace(0, 1, 96)), colormaps["gray"](np.linspace(0, 1, 32))
    return np.rint(255 * np.vstack([*ramps, to_rgba_array(TRACK_COLOURS)])[:, :3]).astype(int)
