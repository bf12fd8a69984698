# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a compiled Qt example as a user would, and writes what its window shows to FILE.json.

Standard output is no place for that, since GNU Radio logs there.

xvfb-run python drive_window.py FILE.py [--to-end] [--set VARIABLE=VALUE] [--soak SECONDS] [--png PATH]
"""

import argparse
import json
import os
import runpy
import time
from pathlib import Path

import numpy as np
from PyQt5 import QtTest, QtWidgets

from gnuradio.jrc import gui
from gnuradio.jrc.gui.display import Display


def displays(window, kind):
    return {name: block for name, block in vars(window).items() if isinstance(block, kind)}


def wait_for_frames(window, count):
    [status] = displays(window, gui.status_display).values()
    goal, deadline = status._n_frames + count, time.monotonic() + 80
    while status._n_frames < goal and time.monotonic() < deadline:
        QtTest.QTest.qWait(50)


def shown(window):
    tables = {
        name: [[float(d.table.item(r, c).text()) for c in (0, 1, 2, 4)] for r in range(d.table.rowCount())]
        for name, d in displays(window, gui.detection_table).items()
    }
    rings = {name: len(d.rings.data) for name, d in displays(window, gui.map_display).items()}
    result = {**tables, "rings": rings, "scrolls": window.top_scroll.verticalScrollBar().maximum() > 0}
    for above in displays(window, gui.birds_eye_view).values():
        result |= {"truth": len(above.truth.data), "above": len(above.targets.data), "tracks": len(above.tracks.data)}
    for link in displays(window, gui.link_display).values():
        result |= {
            "link": link.widget.getPlotItem().titleLabel.text,
            "points": np.ravel(link.points.getData()).tolist(),
        }
    return result


def soak(window, seconds):
    """Resident megabytes at each tenth of the time, with every slider moving."""
    sliders, start, sizes = window.findChildren(QtWidgets.QSlider), time.monotonic(), []
    while (elapsed := time.monotonic() - start) < seconds:
        for n, slider in enumerate(sliders):
            slider.setValue(round(slider.maximum() * (0.5 + 0.5 * np.sin(elapsed / (3 + n)))))
        QtTest.QTest.qWait(50)
        if elapsed > (len(sizes) + 0.9) * seconds / 10:
            sizes.append(round(int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6))
    return sizes


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("file", type=Path)
    parser.add_argument("--to-end", action="store_true", help="of a finite input")
    parser.add_argument("--set")
    parser.add_argument("--soak", type=float, default=0)
    parser.add_argument("--png")
    options = parser.parse_args()

    application = QtWidgets.QApplication([])
    window = runpy.run_path(str(options.file))[options.file.stem]()
    window.start()
    window.resize(1400, 760)
    window.show()
    if options.to_end:
        window.wait()
        for display in displays(window, Display).values():
            display.refresh()
    else:
        wait_for_frames(window, 6)
    result = {"before": shown(window)}
    if options.set:
        name, value = options.set.split("=")
        getattr(window, f"_{name}_win").d_widget.counter.setValue(float(value))
        wait_for_frames(window, 20)
        result["after"] = shown(window)
    result["megabytes"] = soak(window, options.soak)
    if options.png:
        window.grab().save(options.png)
    closing = time.monotonic()
    window.close()
    result["seconds_to_close"] = round(time.monotonic() - closing, 2)
    options.file.with_suffix(".json").write_text(json.dumps(result))
