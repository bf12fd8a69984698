# SPDX-License-Identifier: GPL-3.0-or-later
"""The display of the link's far end."""

from typing import Any

import pyqtgraph

from .display import BLUE, Display, plot_widget

TITLE_HEIGHT = 46  # pixels
REACH = 1.6  # 256-QAM's corners are at 1.15


class link_display(Display):
    """The equalised constellation of a receiver's newest frame, with its packet counts.

    The title also gives the SNR per subcarrier and the carrier frequency offset (CFO).
    """

    def __init__(self, title: str = "Link") -> None:
        super().__init__("status", plot_widget(f"{title}: waiting for a frame", "in phase", "quadrature"))
        self._title = title
        self.points = pyqtgraph.ScatterPlotItem(size=3, pen=None, brush=BLUE)
        self.widget.addItem(self.points)
        self.widget.setAspectLocked(True)
        self.widget.setRange(xRange=(-REACH, REACH), yRange=(-REACH, REACH))

    def draw(self, message: dict[str, Any]) -> None:
        self.points.setData(message["symbols"].real, message["symbols"].imag)
        self.widget.setTitle(
            f"{self._title}: SNR per subcarrier {message['snr_db']:.1f} dB<br>"
            f"CFO {message['cfo_hz'] / 1e3:.2f} kHz, {message['received']} packets, {message['lost']} lost",
            color="k",
        )
        plot = self.widget.getPlotItem()  # which leaves room for one line
        plot.titleLabel.setMaximumHeight(TITLE_HEIGHT)
        plot.layout.setRowFixedHeight(0, TITLE_HEIGHT)
