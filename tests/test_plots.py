# SPDX-License-Identifier: GPL-3.0-or-later
"""The figures hold what they are given, and `jrc plot` copes with any folder. test_street.py draws a whole scene."""

import io
import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from PIL import Image, ImageSequence
from scipy.special import diric

from gnuradio import jrc
from gnuradio.jrc import plots
from gnuradio.jrc.cli import main, plot
from gnuradio.jrc.plots.gif import GifWriter
from gnuradio.jrc.plots.truth import TruthRow
from gnuradio.jrc.sensing.picture import cube_of

import oracles
from support import ARRAY, CONFIG, TARGETS, WAVEFORM, recording, run_python, write_sigmf

FOUND = jrc.Detection(20, 5, 30, 20, 0, 0)


@pytest.fixture
def axes():
    return Figure().subplots()


def labelled(axes, label):
    [artist] = [artist for artist in axes.get_children() if artist.get_label() == label]
    return artist


def test_the_package_loads_neither_matplotlib_nor_qt():
    loaded = run_python("-c", "import sys; from gnuradio import jrc; jrc.frame_map; print(*sys.modules)").stdout.split()
    assert "gnuradio.jrc.recorded" in loaded
    assert not {"matplotlib", "PyQt5", "PIL"} & set(loaded)


def test_the_brightest_pixel_is_at_the_strongest_target(axes):
    picture = jrc.frame_map(jrc.Frame.from_streams(*recording(), WAVEFORM, ARRAY))
    plots.range_velocity(axes, picture, [FOUND], fold=WAVEFORM.velocity_fold)
    [image] = axes.images
    assert image.get_array().shape[1] <= axes.bbox.width < len(picture.velocity_mps)
    assert brightest(image) == pytest.approx((110, 400), rel=0.03)
    assert labelled(axes, "detections").get_offsets().tolist() == [[5, 20]]
    assert [line.get_xdata()[0] for line in axes.lines] == pytest.approx([-19.5, 19.5], abs=0.1)


def brightest(image):
    levels, (left, right, bottom, top) = image.get_array(), image.get_extent()
    row, column = (np.array(np.unravel_index(levels.argmax(), levels.shape)) + 0.5) / levels.shape
    return left + column * (right - left), bottom + row * (top - bottom)


def test_the_view_from_above_shows_one_frame(axes):
    reports = [jrc.Report(n, n / 10, (replace(FOUND, range_m=20 + 40 * n),)) for n in range(3)]
    tracks = [jrc.Track(n, n / 10, 7, 10 + n, 17, 4, -2) for n in range(3)] + [jrc.Track(0, 0, 8, 1, 1, 0, 0)]
    plots.birds_eye(axes, reports, tracks, [TruthRow(1, 0.1, "bus", -10, 30, "lorry", 90, 12, 2)], frame=1)
    assert labelled(axes, "detections").get_xydata() == pytest.approx(np.array([[30, 60 * np.sqrt(0.75)]]))
    assert [(text.get_text(), text.xy) for text in axes.texts] == [("7", (11, 17))]
    [arrow], [outline] = axes.collections, axes.patches
    assert (*arrow.get_offsets()[0], *arrow.U / arrow.scale, *arrow.V / arrow.scale) == (11, 17, 4, -2)
    assert labelled(axes, "tracks, → 1 s")
    assert outline.get_path().get_extents().extents == pytest.approx([-16, 29, -4, 31])
    assert axes.get_ylim()[1] > 100 * np.sqrt(0.75)


def test_an_echo_behind_and_above_lies_at_its_place_on_the_ground(axes):
    reports = [jrc.Report(0, 0, (replace(FOUND, range_m=100, angle_deg=-150, elevation_deg=60),))]
    tracks = [jrc.Track(0, 0, 1, -25, -43.3, 0, 0, z_m=86.6)]
    plots.birds_eye(axes, reports, tracks)
    assert labelled(axes, "detections").get_xydata()[0] == pytest.approx([-25, -43.3], abs=0.01)
    assert ([text.get_text() for text in axes.texts], axes.get_ylim()[0] < -43.3) == (["1: z = 87 m"], True)
    axes.clear()
    plots.range_time(axes, reports, tracks)
    assert labelled(axes, "tracks").get_ydata() == pytest.approx([100], abs=0.01)


def test_the_beam_of_a_virtual_line_is_the_dirichlet_kernel(axes):
    array = jrc.Array(4, tx_positions=[(0, 0, 0), (2, 0, 0)])
    plots.beam_pattern(axes, array)
    angles, levels = axes.lines[0].get_data()
    expected = diric(np.pi * np.sin(np.radians(angles)), 8)
    assert 10 ** (levels / 20) == pytest.approx(abs(expected), abs=1.1e-3)
    axes.clear()
    plots.array_layout(axes, array)
    assert labelled(axes, "virtual").get_xdata().tolist() == (np.arange(8) / 2).tolist()


def test_a_panel_is_drawn_from_behind_and_has_its_beam_in_two_angles(axes):
    plots.array_layout(axes, jrc.Array.panel(3, 2))
    assert labelled(axes, "RX").get_xydata()[-1].tolist() == [1, 0.5]
    plots.beam_pattern(axes, jrc.Array.panel(3, 2, tx_angle=-30))
    assert brightest(axes.images[0]) == pytest.approx((-30, 0), abs=0.5)


def test_the_array_is_drawn_without_a_recording(tmp_path):
    (tmp_path / "ring.yml").write_text(CONFIG.replace("n_rx: 4", "positions: {ring: 5}"))
    options = ["plot", "--config", str(tmp_path / "ring.yml"), "--figures", "array", "-o"]
    assert (main([*options, str(tmp_path / "a.svg")]), main([*options, str(tmp_path / "a.gif")])) == (0, 2)
    assert "Antennas, from above" in (tmp_path / "a.svg").read_text()


def test_range_over_time(axes):
    plots.range_time(axes, [jrc.Report(3, 0.3, (FOUND,))], [jrc.Track(3, 0.3, 1, 3, 4, 0, 0)])
    [dots] = axes.collections
    assert (dots.get_offsets().tolist(), dots.get_array().tolist()) == ([[0.3, 20]], [5])
    assert labelled(axes, "tracks").get_xydata().tolist() == [[0.3, 5]]


@pytest.mark.parametrize(("range_m", "angle", "velocity"), [(400, 0, 110), (400, 30, -65), (1000, 0, 20)])
def test_the_spectrogram_follows_the_tracks_range_and_angle(axes, tmp_path, range_m, angle, velocity):
    targets = [jrc.Target(*values, phase=0) for values in ((400, 110, 0, 0), (400, -65, 30, 0), (1000, 20, 0, -10))]
    for name, samples in zip(("tx", "rx"), oracles.record(WAVEFORM, ARRAY, targets, n_frames=4), strict=True):
        write_sigmf(tmp_path / name, samples)
    ray = np.array([np.sin(np.radians(angle)), np.cos(np.radians(angle))])
    tracks = [jrc.Track(n, n * WAVEFORM.frame_time, 1, *range_m * ray, *-velocity * ray) for n in (1, 2, 3)]
    plots.micro_doppler(axes, jrc.open_recording(tmp_path, config=jrc.Scenario(WAVEFORM, ARRAY)), tracks)
    [image] = axes.images
    assert brightest(image)[1] == pytest.approx(velocity, abs=1)
    assert image.get_extent()[:2] == pytest.approx(np.array([0.5, 3.5]) * WAVEFORM.frame_time)
    assert velocity - 15 < axes.get_ylim()[0] < velocity < axes.get_ylim()[1] < velocity + 15


@pytest.mark.parametrize("unfold", [True, False])
@pytest.mark.parametrize("multiplexing", ["independent", "interleaved", "alternate"])
def test_the_map_of_several_streams_holds_each_pairs_phase(multiplexing, unfold):
    array = jrc.Array(2, tx_positions=[(0, 0, 0), (1, 0, 0), (0, 0, 0.5)])
    target, simulation = jrc.Target(420, 4, 25, 0, elevation=-15), jrc.Simulation(1, multiplexing=multiplexing)
    streams = jrc.simulate(jrc.Scenario(WAVEFORM, array, targets=(target,), simulation=simulation))
    values, ranges, velocities = cube_of(
        jrc.Frame.from_streams(*streams, WAVEFORM, array), jrc.Detector(), unfold=unfold
    )
    x, z = np.sin(np.radians(25)) * np.cos(np.radians(15)), -np.sin(np.radians(15))
    steering = np.exp(2j * np.pi * np.add.outer([0, x, z / 2], [0, x / 2]).ravel())
    beam = abs(np.tensordot(steering.conj(), values, 1)) ** 2
    row, column = np.unravel_index(beam.argmax(), beam.shape)
    assert (ranges[column], velocities[row]) == pytest.approx((420, 4), abs=0.7)
    assert beam.max() > 0.95 * 6 * (abs(values[:, row, column]) ** 2).sum()


def test_a_gif_shows_each_picture_as_it_was():
    colours = np.random.default_rng(0).integers(0, 256, (20, 3), np.uint8)
    pictures = colours[np.random.default_rng(1).integers(0, 20, (4, 30, 40))]
    pictures[2] = pictures[1]
    file = io.BytesIO()
    writer = GifWriter(file, pictures[0], colours)
    for n, picture in enumerate(pictures):
        writer.add(picture, 50 + 10 * n)
    writer.close()
    shown = [
        (np.array(each.convert("RGB")), each.info["duration"]) for each in ImageSequence.Iterator(Image.open(file))
    ]
    assert np.array_equal([picture for picture, _ in shown], pictures)
    assert [duration for _, duration in shown] == [50, 60, 70, 80]


@pytest.fixture
def sheets(tmp_path, monkeypatch):
    """Those that `jrc plot` makes, in a folder with three frames."""
    monkeypatch.chdir(tmp_path)
    Path("radar.yml").write_text(CONFIG)
    for name, samples in zip(("tx", "rx"), recording(3), strict=True):
        write_sigmf(tmp_path / name, samples)
    made, make = [], plot.Sheet
    monkeypatch.setattr(plot, "Sheet", lambda *args, **keywords: made.append(make(*args, **keywords)) or made[-1])
    return made


def draw(*options):
    return main(["plot", ".", "--config", "radar.yml", "-o", "out.png", *options])


def panels(sheet):
    return {axes.get_label(): axes for axes in sheet.figure.axes}


@pytest.mark.parametrize(("suffix", "start"), [("PNG", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")])
def test_it_detects_by_itself_and_follows_the_suffix(sheets, suffix, start):
    assert draw("-o", f"out.{suffix}", "--figures", "map", "--frame", "0") == 0
    assert Path(f"out.{suffix}").read_bytes().startswith(start)
    rings = labelled(panels(sheets[0])["map"], "detections").get_offsets()
    assert np.allclose(rings, [(target.velocity, target.range) for target in TARGETS], atol=1)


def test_an_animation_of_a_long_recording_is_thinned_and_survives_a_fault(sheets, monkeypatch, capsys):
    monkeypatch.setattr(plot, "MOST_FRAMES", 2)
    write_sigmf(Path("rx"), recording(3)[1] * np.repeat([1, 1, 0], WAVEFORM.frame_len))
    assert draw("-o", "out.gif", "--figures", "above", "map") == 0
    first, last = (np.array(each.convert("RGB")) for each in ImageSequence.Iterator(Image.open("out.gif")))
    assert 0.1 < (first != last).any(axis=-1).mean() < 0.6
    errors = capsys.readouterr().err
    assert "drew 2 of 3 frames" in errors
    assert "in 1 frame, RX channel 0 is all zero" in errors


@pytest.mark.parametrize("n_frames", [1, 2])
def test_one_antenna_and_nothing_to_see(sheets, n_frames):
    pytest.importorskip("sigmf")
    Path("radar.yml").write_text(CONFIG.replace("n_rx: 4", "n_rx: 1"))
    assert main(["simulate", "radar.yml", "-o", "empty", "--frames", str(n_frames)]) == 0
    assert main(["plot", "empty", "-o", "out.png"]) == 0
    assert len(panels(sheets[0])) == 2 * n_frames


def test_a_listed_array_is_drawn_too_and_the_truth_has_its_height(sheets):
    pytest.importorskip("sigmf")
    scene = "targets: [{range: 400, velocity: 110, angle: 30, elevation: 60, snr_db: 0}]"
    Path("radar.yml").write_text(CONFIG.replace("n_rx: 4", "positions: {panel: [2, 2]}") + scene)
    assert main(["simulate", "radar.yml", "-o", "panel", "--frames", "1"]) == 0
    assert main(["plot", "panel", "-o", "out.svg"]) == 0
    assert set(panels(sheets[0])) == {"above", "map", "elements", "beam"}
    [truth] = plots.load_truth("panel/truth.csv")
    assert (truth.x_m, truth.y_m, truth.z_m) == pytest.approx((100, 173.2, 346.4), abs=0.1)
    assert labelled(panels(sheets[0])["above"], "detections").get_xydata()[0] == pytest.approx((100, 173.2), abs=5)


def test_a_folders_table_is_used_unless_it_is_older_than_the_recording(sheets, capsys):
    Path("detections.csv").write_text("frame,time_s,range_m,velocity_mps,angle_deg\n1,1000,77,3,0\n")
    assert draw("--figures", "map") == 0
    os.utime("detections.csv", (0, 0))
    assert draw("--figures", "map") == 0
    assert [len(labelled(panels(sheet)["map"], "detections").get_offsets()) for sheet in sheets] == [1, 2]
    assert "detections.csv is older than the recording" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("-o out.csv", "must end in .png, .svg, .pdf, .gif"),
        ("-o missing/out.png", "cannot write there"),
        ("-o out.gif --frame 1", "an animation has no --frame"),
        ("--frame 3", "there is no frame 3 among 0 to 2"),
        ("--track 9", "there is no track 9"),
        ("--start 1", "the recording runs from 0 to 0.004096 s"),
        ("--rx rx", "both --rx and --tx"),
        ("--detections other.csv", "other.csv: its frames lie at other times"),
        ("--detections far.csv", "a detection at 5e+05 m cannot come from this recording"),
        ("--truth other.csv", "other.csv: a table of truth needs the columns"),
        ("--truth bad.csv", "bad.csv: line 3 needs"),
    ],
)
def test_what_is_refused_leaves_the_earlier_picture(sheets, capsys, options, message):
    Path("out.png").write_text("earlier")
    Path("other.csv").write_text("frame,time_s,range_m,velocity_mps\n0,0,50,0\n1,0.05,50,0\n")
    Path("far.csv").write_text("frame,time_s,range_m,velocity_mps\n0,0,5e5,0\n")
    Path("bad.csv").write_text("frame;time_s;name;x_m;y_m\n0;0;a;1,5;2\n1;0,002;a;nan;2\n")
    assert draw(*options.split()) == 2
    assert message in capsys.readouterr().err
    assert (Path("out.png").read_text(), list(Path().glob(".*"))) == ("earlier", [])
