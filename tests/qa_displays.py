# SPDX-License-Identifier: GPL-3.0-or-later
"""The map block and each display, fed by a real flowgraph."""

import numpy as np
import pytest

from gnuradio import gr, jrc
from gnuradio.jrc.simulation import connect_all, connect_scene

from support import ARRAY, TARGETS, WAVEFORM, chain, listen, recording, run_python


@pytest.mark.parametrize("unfold", [True, False])
def test_the_map_peaks_at_the_strongest_target(unfold):
    mapper = jrc.range_velocity_map(unfold=unfold, rate=1e-3)
    flowgraph, _ = chain(*recording(3), jrc.refiner(), mapper)
    received = listen(flowgraph, mapper, "map")
    jrc.run(flowgraph)
    [message] = received()
    levels = message["level_db"].reshape(len(message["range_m"]), -1)
    row, column = np.unravel_index(levels.argmax(), levels.shape)
    assert message["range_m"][row] == pytest.approx(400, abs=WAVEFORM.range_cell / 2)
    folded = 0 if unfold else 3 * WAVEFORM.velocity_fold
    assert message["velocity_mps"][column] == pytest.approx(110 - folded, abs=1.5 * WAVEFORM.velocity_cell)
    # 15 dB and 39 dB of integration, less the taper; the 2-D FFT sees the echo through its own ICI.
    assert (45 < levels.max() < 55) if unfold else levels.max() < 30


def displayed(gui, targets=TARGETS, array=ARRAY, n_frames=6):
    """All displays after a run in which Qt's thread never had a turn."""
    scene = jrc.Scenario(WAVEFORM, array, targets=targets, simulation=jrc.Simulation(n_frames=n_frames))
    flowgraph, radar = gr.top_block(), jrc.radar(WAVEFORM, array, jrc.Detector(proposals=True))
    ports, mapper = connect_scene(flowgraph, scene), jrc.range_velocity_map()
    connect_all(flowgraph, ports, radar)
    displays = {name: getattr(gui, name)() for name in gui.__all__}
    flowgraph.msg_connect(radar, "frames", mapper, "frames")
    flowgraph.msg_connect(mapper, "map", displays["map_display"], "map")
    flowgraph.msg_connect(ports[1][0], "truth", displays["birds_eye_view"], "truth")
    for name in ("angle_spectrum", "cfo_spectrum"):
        flowgraph.msg_connect(radar, name, displays[f"{name}_display"], "spectrum")
    for name in ("birds_eye_view", "detection_table", "status_display"):
        flowgraph.msg_connect(radar, "detections", displays[name], "detections")
    jrc.run(flowgraph)
    for display in displays.values():
        display.refresh()
        assert not display.widget.grab().isNull()
    return displays


def test_each_display_shows_the_newest_frame(gui):
    displays = displayed(gui)
    ranges = np.array([t.range - t.velocity * 5 * WAVEFORM.frame_time for t in TARGETS])
    table = displays["detection_table"].table
    cells = [[float(table.item(row, column).text()) for column in range(3)] for row in range(table.rowCount())]
    assert np.allclose(cells, np.column_stack([ranges, [110, -65], [-20, 25]]), atol=0.2)

    above, angles = displays["birds_eye_view"], np.radians([-20, 25])
    assert np.allclose(above.truth.getData(), ranges * [np.sin(angles), np.cos(angles)], atol=1e-6)
    assert np.allclose(above.targets.getData(), above.truth.getData(), atol=2)
    assert np.allclose(displays["map_display"].rings.getData(), [[110, -65], ranges], atol=2)
    grid, level = displays["angle_spectrum_display"].beamforming.getData()
    assert grid[level.argmax()] == pytest.approx(-20, abs=2)
    grid, statistic = displays["cfo_spectrum_display"].curves[0].getData()
    assert grid[statistic.argmax()] == pytest.approx(110, abs=13)
    assert displays["status_display"].widget.text().endswith("frames/s, 0 dropped")


@pytest.mark.parametrize(("targets", "n_rx"), [((), 4), (TARGETS, 1)], ids=["no targets", "one antenna"])
def test_what_does_not_exist_is_left_empty(gui, targets, n_rx):
    table = displayed(gui, targets, jrc.Array(n_rx), n_frames=1)["detection_table"].table
    assert [table.item(row, 2).text() for row in range(table.rowCount())] == [""] * len(targets)


def test_a_ring_is_shown_all_round(gui):
    displays = displayed(gui, (jrc.Target(400, 110, -150, 15),), jrc.Array.ring(8), n_frames=1)
    above, spectrum = displays["birds_eye_view"], displays["angle_spectrum_display"]
    assert np.allclose(np.ravel(above.targets.getData()), (-200, -346.4), atol=2)
    assert above.widget.viewRange()[1][0] <= -150
    grid, level = spectrum.music.getData()
    assert spectrum.widget.viewRange()[0][0] < grid[level.argmax()] == pytest.approx(-150, abs=1)
    assert displays["detection_table"].table.isColumnHidden(3)


@pytest.mark.parametrize(("columns", "azimuth", "axis"), [(3, 30, "azimuth"), (1, 0, "elevation")])
def test_an_elevation_is_listed_and_shortens_the_way_over_the_ground(gui, columns, azimuth, axis):
    target = jrc.Target(400, 110, azimuth, 15, elevation=60)
    displays = displayed(gui, (target,), jrc.Array.panel(columns, 3), n_frames=1)
    table, above, spectrum = (displays[f] for f in ("detection_table", "birds_eye_view", "angle_spectrum_display"))
    assert not table.table.isColumnHidden(3)
    assert float(table.table.item(0, 3).text()) == pytest.approx(60, abs=0.5)
    on_ground = 200 * np.array([np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))])
    for dots in (above.targets, above.truth):
        assert np.allclose(np.ravel(dots.getData()), on_ground, atol=2)
    grid, level = spectrum.music.getData()
    assert grid[level.argmax()] == pytest.approx(azimuth or 60, abs=1)
    assert spectrum.widget.getAxis("bottom").labelText.startswith(axis)


def test_trails_are_short(gui):
    above = gui.birds_eye_view(trail=3)
    for frame in range(10):
        above.draw({"frame": frame, "detections": [{"range_m": frame, "angle_deg": 0}]})
    assert sorted(above.trails.getData()[1]) == [6, 7, 8]


def test_tracks_have_numbers_and_arrows(gui):
    waveform, above, flowgraph = jrc.Waveform(60e9, 50e6, 256, 64, 32), gui.birds_eye_view(), gr.top_block()
    scene = jrc.Scenario(waveform, ARRAY, targets=(jrc.Target(60, 20, 30, 10),), simulation=jrc.Simulation(n_frames=30))
    radar, tracker = jrc.radar(waveform, ARRAY), jrc.tracker()
    connect_all(flowgraph, connect_scene(flowgraph, scene), radar)
    for receiver in (above, tracker):
        flowgraph.msg_connect(radar, "detections", receiver, "detections")
    flowgraph.msg_connect(tracker, "tracks", above, "tracks")
    jrc.run(flowgraph)
    above.refresh()
    ray = np.array([np.sin(np.radians(30)), np.cos(np.radians(30))])
    assert [label.toPlainText() for label in above.numbers] == ["1"]
    assert np.allclose(np.ravel(above.tracks.getData()), 60 * ray, atol=0.5)
    start, tip = np.transpose(above.arrows.getData())[:2]
    assert (tip - start) @ ray == pytest.approx(-10, abs=0.2)

    above.draw_tracks({"tracks": [{"track": 4, "x_m": 0, "y_m": 9, "vx_mps": 0, "vy_mps": 1, "z_m": 20.8}]})
    assert above.numbers[0].toPlainText() == "4: z = 21 m"
    above.draw_tracks({"tracks": []})
    assert (above.numbers[0].isVisible(), len(above.tracks.data), len(above.arrows.getData()[0])) == (False, 0, 0)
    assert not above.widget.grab().isNull()


AS_GRC_EXITS = """
import atexit
from PyQt5 import QtWidgets, sip

atexit.register(lambda: print("exit:", sip.isdeleted(plot)))  # runs just before PyQt's own handler
from gnuradio.jrc import gui

def main():
    application = QtWidgets.QApplication(["test", "-platform", "offscreen"])
    window, above = QtWidgets.QWidget(), gui.birds_eye_view()
    QtWidgets.QVBoxLayout(window).addWidget(above.widget)
    return window, above.widget

window, plot = main()
print("main:", sip.isdeleted(plot))
"""


def test_pyqt_is_not_left_to_delete_the_plots(gui):
    """That crashes about one program in 200, when the application goes out of scope or at exit."""
    result = run_python("-c", AS_GRC_EXITS)
    printed = [line for line in result.stdout.splitlines() if line.startswith(("main:", "exit:"))]  # no log lines
    assert (result.returncode, printed) == (0, ["main: False", "exit: True"])
