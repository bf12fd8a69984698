# SPDX-License-Identifier: GPL-3.0-or-later
"""Displays of the spectra of steps 1 and 2."""

from typing import Any

import pyqtgraph
from PyQt5 import QtCore

from .display import BLUE, COLOURS, GREY, ORANGE, Display, add_legend, plot_widget

DASHES = (QtCore.Qt.SolidLine, QtCore.Qt.DashLine, QtCore.Qt.DashDotLine)


class angle_spectrum_display(Display):
    """MUSIC beside ordinary beamforming, from the MUSIC block's "spectrum".

    The axis is the azimuth, over the full circle where the array has depth. For an upright line it is the elevation.
    """

    def __init__(self, title: str = "Angles") -> None:
        super().__init__("spectrum", plot_widget(title, "azimuth (degrees)", "level (dB)"))
        add_legend(self.widget, (-5, -50))
        self.widget.setRange(xRange=(-90, 90), yRange=(-100, 0))
        self.beamforming = self.widget.plot(pen=pyqtgraph.mkPen(ORANGE), name="beamforming")
        self.music = self.widget.plot(pen=pyqtgraph.mkPen(BLUE), name="MUSIC")
        self._axis = "azimuth", 90.0

    def draw(self, message: dict[str, Any]) -> None:
        axis = message.get("axis", "azimuth"), float(message["grid_deg"].max(initial=90))
        if axis != self._axis:
            name, reach = self._axis = axis
            self.widget.getAxis("bottom").setLabel(f"{name} (degrees)", color="#000")
            self.widget.setXRange(-reach, reach)
        self.beamforming.setData(message["grid_deg"], message["beamforming_db"])
        self.music.setData(message["grid_deg"], message["music_db"])


class cfo_spectrum_display(Display):
    """How well each velocity explains a beam's ICI, from the APES block's "spectrum".

    The curves are the generalised likelihood ratio test (GLRT) over the carrier frequency offset (CFO), which is shown
    as a velocity. Each iteration cancels one echo and has a colour, and each direction has a style of dashes.
    """

    def __init__(self, title: str = "CFO spectrum") -> None:
        super().__init__("spectrum", plot_widget(title, "velocity, approaching (m/s)", "normalised GLRT"))
        self._legend = add_legend(self.widget)
        self.widget.setYRange(0, 1.3)  # with room for the legend
        self._legend.setColumnCount(3)
        self._threshold = self.widget.addLine(y=0, pen=pyqtgraph.mkPen(GREY, style=QtCore.Qt.DotLine))
        self.curves: list[Any] = []
        self._names: list[str] = []

    def draw(self, message: dict[str, Any]) -> None:
        spectra = message["spectra"]
        while len(self.curves) < len(spectra):
            self.curves.append(self.widget.plot())
        for unused in self.curves[len(spectra) :]:
            unused.clear()
        beam = -1
        for curve, spectrum in zip(self.curves, spectra, strict=False):
            beam += spectrum["iteration"] == 0
            pen = pyqtgraph.mkPen(COLOURS[spectrum["iteration"] % len(COLOURS)], style=DASHES[beam % len(DASHES)])
            curve.setData(spectrum["grid_mps"], spectrum["statistic"], pen=pen)
            self._threshold.setValue(spectrum["threshold"])
        names = list(map(_name_of, spectra))
        if names != self._names:
            self._names = names
            self._legend.clear()
            for curve, name in zip(self.curves, names, strict=False):
                self._legend.addItem(curve, name)


def _name_of(spectrum: dict[str, Any]) -> str:
    """Such as "-30°/15°, #0": the azimuth and the elevation, as far as they are measured, and the iteration."""
    angles = [f"{round(angle)}°" for key in ("angle_deg", "elevation_deg") if (angle := spectrum.get(key)) is not None]
    return f"{'/'.join(angles)}, " * bool(angles) + f"#{spectrum['iteration']}"
