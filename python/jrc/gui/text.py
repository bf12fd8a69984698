# SPDX-License-Identifier: GPL-3.0-or-later
"""Displays of figures."""

import time
from collections import deque
from typing import Any

from PyQt5 import QtCore, QtWidgets

from .display import Display

# Each heading's key, its decimals, and the key of the flag that puts a question mark after it.
COLUMNS = {
    "range\n(m)": ("range_m", 2, "range_uncertain"),
    "velocity\n(m/s)": ("velocity_mps", 2, "alias_uncertain"),
    "azimuth\n(°)": ("angle_deg", 1, ""),
    "elevation\n(°)": ("elevation_deg", 1, ""),
    "integrated\nSNR (dB)": ("snr_db", 0, ""),
}
ELEVATION = 3
RATE_WINDOW_S = 3.0
ALARM = "#d9362b"  # legible on a light and on a dark theme


class detection_table(Display):
    """The newest frame's detections. A question mark follows a range or a velocity that may be an alias.

    The column of elevations appears with the first detection that has one.
    """

    def __init__(self, title: str = "Detections") -> None:
        super().__init__("detections", QtWidgets.QGroupBox(title))
        self.table = QtWidgets.QTableWidget(0, len(COLUMNS))
        self.table.setHorizontalHeaderLabels(list(COLUMNS))
        self.table.horizontalHeader().setSectionResizeMode(QtWidgets.QHeaderView.Stretch)
        self.table.verticalHeader().setDefaultSectionSize(22)
        self.table.setEditTriggers(QtWidgets.QAbstractItemView.NoEditTriggers)
        self.table.setMinimumWidth(400)
        self.table.hideColumn(ELEVATION)
        QtWidgets.QVBoxLayout(self.widget).addWidget(self.table)

    def draw(self, message: dict[str, Any]) -> None:
        self.table.setRowCount(len(message["detections"]))
        for row, found in enumerate(message["detections"]):
            if found.get("elevation_deg") is not None:
                self.table.showColumn(ELEVATION)
                self.table.setMinimumWidth(500)
            for column, (key, decimals, doubt) in enumerate(COLUMNS.values()):
                text = "" if found.get(key) is None else f"{round(found[key], decimals) + 0:.{decimals}f}"
                item = QtWidgets.QTableWidgetItem(text + "?" * bool(found.get(doubt)))
                item.setTextAlignment(QtCore.Qt.AlignRight | QtCore.Qt.AlignVCenter)
                self.table.setItem(row, column, item)


class _Label(QtWidgets.QLabel):
    def hasHeightForWidth(self) -> bool:
        """Otherwise GRC's window gives every plot its preferred height, and scrolls this line out of sight."""
        return False


class status_display(Display):
    """Frames per second and frames dropped, and the newest frame's fault and warnings, which turn it red."""

    def __init__(self, title: str = "Radar") -> None:
        self._title, self._status = title, "waiting for a frame"
        self._n_frames = 0
        self._counts: deque[tuple[float, int]] = deque()
        super().__init__("detections", _Label())
        self.widget.setSizePolicy(QtWidgets.QSizePolicy.Ignored, QtWidgets.QSizePolicy.Fixed)
        self.widget.setWordWrap(True)

    def _keep(self, message: Any) -> None:
        self._n_frames += 1
        super()._keep(message)

    def draw(self, message: dict[str, Any]) -> None:
        notes = [
            f"{message['dropped']} dropped",
            message["fault"],
            message.get("warning"),
            "some echoes may be missing" * message["capped"],
        ]
        self._status = ", ".join(filter(None, notes))
        style = f"color: {ALARM}" if message["fault"] or message.get("warning") else ""
        if style != self.widget.styleSheet():
            self.widget.setStyleSheet(style)

    def refresh(self) -> None:
        """Also without a new message, so that a radar that has stopped shows 0."""
        super().refresh()
        now = time.monotonic()
        self._counts.append((now, self._n_frames))
        while now - self._counts[0][0] > RATE_WINDOW_S:
            self._counts.popleft()
        since, before = self._counts[0]
        rate = (self._n_frames - before) / max(now - since, 1e-3)
        self.widget.setText(f"{self._title}: {rate:.1f} frames/s, {self._status}")
        # A cure is long. The label takes the lines that it needs, and leaves the rest to the plots.
        self.widget.setFixedHeight(
            self.widget.fontMetrics()
            .boundingRect(0, 0, self.widget.width(), 0, QtCore.Qt.TextWordWrap, self.widget.text())
            .height()
        )
