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
from .display import BLUE, GREY, Display, add_legend, plot_widget

TRUTHS_KEPT = 64  # the channel runs a few frames ahead of the detector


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
    """The detections from above, with the last `trail` pictures fading behind them, and the truth if connected."""

    def __init__(self, title: str = "Bird's-eye view", *, max_range: float = 150.0, trail: int = 20) -> None:
        require(0 <= trail <= 1000, "trail must be from 0 to 1000", trail)
        super().__init__("detections", plot_widget(title, "across (m)", "ahead (m)"), truth=self._keep_truth)
        self._truths: OrderedDict[int, Any] = OrderedDict()
        self._history: deque[Real] = deque(maxlen=trail)
        self._max_range, self._shown_range = 0.0, 0.0
        self.set_max_range(max_range)
        self.widget.setAspectLocked()
        self.widget.showGrid(x=True, y=True, alpha=0.15)
        add_legend(self.widget)
        self.trails = pyqtgraph.ScatterPlotItem(size=5, pen=None)
        self.truth = pyqtgraph.ScatterPlotItem(size=18, pen=GREY, brush=None, name="truth")
        self.targets = pyqtgraph.ScatterPlotItem(size=9, pen=None, brush=BLUE, name="detected")
        radar = pyqtgraph.ScatterPlotItem([0], [0], symbol="t1", size=14, pen=None, brush="k", name="radar")
        for item in (self.trails, self.targets, self.truth, radar):
            self.widget.addItem(item)
        self._fading = [pyqtgraph.mkBrush(0, 114, 178, 130 * (trail - age) // trail) for age in range(trail)]

    def set_max_range(self, max_range: float) -> None:
        require(max_range > 0, "max_range must be positive", max_range)
        self._max_range = max_range

    def n_senders(self) -> int:
        return 2 if self._truths else 1

    def _keep_truth(self, message: Any) -> None:
        frame = pmt.dict_ref(message, pmt.intern("frame"), pmt.PMT_NIL) if pmt.is_dict(message) else pmt.PMT_NIL
        if pmt.is_integer(frame):
            self._truths[pmt.to_long(frame)] = message
            if len(self._truths) > TRUTHS_KEPT:
                self._truths.popitem(last=False)

    def draw(self, message: dict[str, Any]) -> None:
        if self._shown_range != self._max_range:
            reach = self._shown_range = self._max_range
            self.widget.setRange(xRange=(-0.7 * reach, 0.7 * reach), yRange=(0, reach))
        brushes = [brush for brush, places in zip(self._fading, self._history, strict=False) for _ in places]
        self.trails.setData(pos=np.vstack([np.empty((0, 2)), *self._history]), brush=brushes)
        places = _from_above(message["detections"])
        self._history.appendleft(places)
        self.targets.setData(pos=places)
        truth = self._truths.get(message["frame"])
        self.truth.setData(pos=_from_above([] if truth is None else pmt.to_python(truth)["targets"]))


def _from_above(targets: list[dict[str, Any]]) -> Real:
    """[target, (across, ahead)]. A target with no angle is drawn straight ahead."""
    ranges, angles = np.array([(t["range_m"], np.radians(t["angle_deg"] or 0)) for t in targets]).reshape(-1, 2).T
    return np.column_stack([ranges * np.sin(angles), ranges * np.cos(angles)])
