# SPDX-License-Identifier: GPL-3.0-or-later
"""Displays of where the targets are."""

from collections import OrderedDict, deque
from typing import Any

import numpy as np
import pyqtgraph
from PyQt5 import QtCore

import pmt

from .._arrays import Real
from .._checks import require
from ..model import direction_of
from ..tracking.records import height_label
from .display import BLUE, GREY, ORANGE, Display, add_legend, plot_widget

TRUTHS_KEPT = 64  # the channel runs a few frames ahead of the detector
BEHIND = 0.01  # of the range shown; the view ahead has that much margin
ARROW_S = 0.5  # an arrow ends where its object will be after so long


class map_display(Display):
    """The range-velocity map of a "map" message, with a ring on each detection. Colours span `span_db`."""

    def __init__(self, title: str = "Range and velocity", *, span_db: float = 60.0) -> None:
        super().__init__("map", plot_widget(title, "velocity, approaching (m/s)", "range (m)"))
        self.image = pyqtgraph.ImageItem(axisOrder="row-major")
        self.rings = pyqtgraph.ScatterPlotItem(size=20, pen=pyqtgraph.mkPen("w", width=2), brush=None)
        self._colours = pyqtgraph.ColorBarItem(colorMap="viridis", interactive=False, width=12)
        self._colours.setImageItem(self.image, insert_in=self.widget.getPlotItem())
        self._colours.axis.setTextPen("k")
        self._colours.axis.setLabel("dB over the median", color="#000")
        self.widget.addItem(self.image)
        self.widget.addItem(self.rings, ignoreBounds=True)
        self.widget.getViewBox().setDefaultPadding(0)
        self.set_span_db(span_db)

    def set_span_db(self, span_db: float) -> None:
        """The colours run from the median cell up by so many dB."""
        require(span_db > 0, "span_db must be positive", span_db)
        self._span_db = span_db

    def draw(self, message: dict[str, Any]) -> None:
        ranges, velocities = message["range_m"], message["velocity_mps"]
        self.image.setImage(message["level_db"].reshape(len(ranges), len(velocities)), autoLevels=False)
        self._colours.setLevels((0, self._span_db))
        (left, width), (bottom, height) = _extent(velocities), _extent(ranges)
        self.image.setRect(QtCore.QRectF(left, bottom, width, height))
        self.rings.setData(pos=[(found["velocity_mps"], found["range_m"]) for found in message["detections"]])


def _extent(centres: Real) -> tuple[float, float]:
    step = float(centres[1] - centres[0])
    return float(centres[0]) - step / 2, step * len(centres)


class birds_eye_view(Display):
    """The detections from above, with the last `trail` pictures fading behind them.

    If they are connected, it adds the truth, and each track with its number and an arrow for its velocity.
    It shows `max_range` metres ahead, and as far behind once anything has been there. An echo with an elevation is
    drawn at its place on the ground, and its track's label gives the height.
    """

    def __init__(self, title: str = "Bird's-eye view", *, max_range: float = 150.0, trail: int = 20) -> None:
        require(0 <= trail <= 1000, "trail must be from 0 to 1000", trail)
        widget = plot_widget(title, "across (m)", "ahead (m)")
        super().__init__("detections", widget, truth=self._keep_truth, tracks=self._keep_tracks)
        self._newest_tracks = self._drawn_tracks = None
        self._truths: OrderedDict[int, Any] = OrderedDict()
        self._history: deque[Real] = deque(maxlen=trail)
        self._max_range, self._all_round, self._view = 0.0, False, (0.0, False)
        self.set_max_range(max_range)
        self.widget.setAspectLocked()
        self.widget.showGrid(x=True, y=True, alpha=0.15)
        self._legend = add_legend(self.widget)
        self.trails = pyqtgraph.ScatterPlotItem(size=5, pen=None)
        self.truth = pyqtgraph.ScatterPlotItem(size=18, pen=GREY, brush=None, name="truth")
        self.targets = pyqtgraph.ScatterPlotItem(size=9, pen=None, brush=BLUE, name="detected")
        radar = pyqtgraph.ScatterPlotItem([0], [0], symbol="t1", size=14, pen=None, brush="k", name="radar")
        pen = pyqtgraph.mkPen(ORANGE, width=2)
        self.tracks = pyqtgraph.ScatterPlotItem(size=13, pen=pen, brush=None)
        self.arrows = pyqtgraph.PlotCurveItem(pen=pen, antialias=True)
        self.numbers: list[Any] = []
        for item in (self.trails, self.targets, self.truth, self.arrows, self.tracks, radar):
            self.widget.addItem(item)
        self._fading = [pyqtgraph.mkBrush(0, 114, 178, 130 * (trail - age) // trail) for age in range(trail)]

    def set_max_range(self, max_range: float) -> None:
        """How far the view reaches, in metres."""
        require(max_range > 0, "max_range must be positive", max_range)
        self._max_range = max_range

    def n_senders(self) -> int:
        return 1 + bool(self._truths) + (self._newest_tracks is not None)

    def _keep_truth(self, message: Any) -> None:
        frame = pmt.dict_ref(message, pmt.intern("frame"), pmt.PMT_NIL) if pmt.is_dict(message) else pmt.PMT_NIL
        if pmt.is_integer(frame):
            self._truths[pmt.to_long(frame)] = message
            if len(self._truths) > TRUTHS_KEPT:
                self._truths.popitem(last=False)

    def _keep_tracks(self, message: Any) -> None:
        self._newest_tracks = message

    def refresh(self) -> None:
        """Tracks arrive a little after their detections, so they are drawn on their own."""
        super().refresh()
        if (message := self._newest_tracks) is not self._drawn_tracks:
            if self._drawn_tracks is None:
                self._legend.addItem(self.tracks, "tracks")
            self._drawn_tracks = message
            self._draw_from("tracks", message, self.draw_tracks)

    def draw_tracks(self, message: dict[str, Any]) -> None:
        tracks = message["tracks"]
        places = np.array([complex(track["x_m"], track["y_m"]) for track in tracks], complex)
        shafts = ARROW_S * np.array([complex(track["vx_mps"], track["vy_mps"]) for track in tracks], complex)
        tips, barbs = places + shafts, np.minimum(abs(shafts) / 2, self._max_range / 50) * np.exp(1j * np.angle(shafts))
        ends = np.column_stack([places, tips, tips - barbs * (1 + 0.5j), tips, tips - barbs * (1 - 0.5j), tips]).ravel()
        self.tracks.setData(places.real, places.imag)
        self.arrows.setData(ends.real, ends.imag, connect="pairs")
        while len(self.numbers) < len(tracks):
            self.numbers.append(pyqtgraph.TextItem(color="w", fill=ORANGE, anchor=(0, 1.4)))
            self.numbers[-1].textItem.document().setDocumentMargin(1)
            self.widget.addItem(self.numbers[-1], ignoreBounds=True)
        for label, track in zip(self.numbers, tracks, strict=False):
            label.setText(f"{track['track']}{height_label(track.get('z_m'))}")
            label.setPos(track["x_m"], track["y_m"])
            label.show()
        for unused in self.numbers[len(tracks) :]:
            unused.hide()

    def draw(self, message: dict[str, Any]) -> None:
        brushes = [brush for brush, places in zip(self._fading, self._history, strict=False) for _ in places]
        self.trails.setData(pos=np.vstack([np.empty((0, 2)), *self._history]), brush=brushes)
        places = _from_above(message["detections"])
        self._history.appendleft(places)
        self.targets.setData(pos=places)
        truth = self._truths.get(message["frame"])
        true_places = _from_above([] if truth is None else pmt.to_python(truth)["targets"])
        self.truth.setData(pos=true_places)
        self._fit_view(np.vstack([places, true_places]))

    def _fit_view(self, places: Real) -> None:
        """Only on a change, which leaves the user's own zoom alone."""
        self._all_round |= bool((places[:, 1] < -BEHIND * self._max_range).any())
        if self._view != (view := (self._max_range, self._all_round)):
            reach, all_round = self._view = view
            side = reach if all_round else 0.7 * reach
            self.widget.setRange(xRange=(-side, side), yRange=(-reach * all_round, reach))


def _from_above(targets: list[dict[str, Any]]) -> Real:
    """[target, (across, ahead)]. A target with no azimuth is drawn straight ahead."""
    rows = [(max(t["range_m"], 0), t["angle_deg"] or 0, t.get("elevation_deg") or 0) for t in targets]
    ranges, angles, elevations = np.reshape(rows, (-1, 3)).T
    return ranges[:, None] * direction_of(angles, elevations)[:, :2]
