# SPDX-License-Identifier: GPL-3.0-or-later
"""What recordings state about their radar, and recordings of several TX streams."""

import csv
import json
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat

from gnuradio import blocks, gr, jrc
from gnuradio.jrc.cli import main
from gnuradio.jrc.io.sigmf_writer import write_pair

import oracles
from support import ARRAY, CONFIG, WAVEFORM, recording, write_sigmf

WAVEFORM_ONLY = CONFIG.splitlines()[0] + "\n"
METRES = oracles.C / 60e9
TARGET = jrc.Target(400, 110, -20, 15)
RING = jrc.Array.ring(4)
MIMO = jrc.Array(2, tx_positions=[[0, 0, 0], [1, 0, 0], [0, 0, 0.5]])


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        yield


def streams_of(array):
    rng = np.random.default_rng(1)
    tx = [oracles.ofdm_stream(oracles.data_symbols(rng, 64, 256), 64) for _ in range(array.n_streams)]
    return np.complex64(tx), np.complex64(recording(2)[1][: array.n_rx])


def record(array, detector=None):
    with write_pair(Path(), WAVEFORM, array, detector=detector) as writer:
        writer.write(np.concatenate(streams_of(array)))


def opened(config=None, rx="rx", tx="tx", **options):
    if isinstance(config, str):
        Path("radar.yml").write_text(config)
    return jrc.open_recording(rx, tx, config="radar.yml" if isinstance(config, str) else config, **options)


def detected(*options):
    assert main(["detect", *options, "-o", "out.csv"]) == 0
    return list(csv.DictReader(Path("out.csv").read_text().splitlines()))


def edit(name, change):
    document = json.loads(Path(name).read_text())
    change(document)
    Path(name).write_text(json.dumps(document))


@pytest.mark.parametrize("array", [jrc.Array(4, 3, 0.4, 10), RING, MIMO], ids=["line", "ring", "mimo"])
@pytest.mark.parametrize("config", [None, WAVEFORM_ONLY, "waveform: {fft_len: 256}", "array: {unit: mm}"])
def test_the_recording_fills_in_what_is_left_out(array, config):
    record(array, detector := jrc.Detector(max_velocity=600, min_range=5))
    assert opened(config).scenario == jrc.Scenario(WAVEFORM, array, detector)


def test_the_detector_is_filled_in_key_by_key_and_may_differ():
    record(ARRAY, jrc.Detector(max_velocity=600, min_range=50))
    assert opened("detector: {max_velocity: 300}").scenario.detector == jrc.Detector(min_range=50)
    with pytest.raises(ValueError, match=r"below max_range .*the recording gave max_velocity, min_range"):
        opened("detector: {max_range: 20}")


def test_a_simulated_scene_is_found_without_its_file(capsys):
    scene = "array: {n_rx: 4, spacing: 0.4}\ndetector: {max_velocity: 600}\nsimulation: {n_frames: 1}\n"
    Path("scene.yml").write_text(
        WAVEFORM_ONLY + scene + "targets: [{range: 400, velocity: -400, angle: -20, snr_db: 9}]"
    )
    Path("radar.yml").write_text(CONFIG)
    assert main(["simulate", "scene.yml"]) == 0
    for config in ([], ["--config=radar.yml"]):
        [row] = detected("--rx=rx", "--tx=tx", "--verify", *config)
        assert (float(row["velocity_mps"]), float(row["angle_deg"])) == pytest.approx((-400, -20), abs=0.3)
        assert row["elevation_deg"] == ""
        said = capsys.readouterr().err
        assert "max_velocity: 600" in said
        assert "warning" not in said


@pytest.mark.parametrize(
    ("array", "config", "message"),
    [
        (jrc.Array(4, spacing=0.4), "array: {spacing: 0.5}", r"array.spacing 0\.4, but spacing 0\.5 is used"),
        (jrc.Array(4, spacing=0.4), jrc.Scenario(WAVEFORM, ARRAY), r"spacing 0\.4, but spacing 0\.5"),
        (ARRAY, "array: {positions: {ring: 4}}", r"spacing 0\.5, but positions \[\[0, 0\.3536, 0\]"),
        (RING, "array: {spacing: 0.5}", r"positions \[\[0, 0\.3536, 0\].*, but spacing 0\.5"),
        (jrc.Array(4, 4, tx_angle=30), "array: {tx_angle: -30}", "tx_angle 30, but -30"),
        (MIMO, "array: {tx_positions: {line: 3}}", r"tx_positions \[\[0, 0, 0\], \[1, 0, 0\].*, but .*\[0\.5, 0, 0\]"),
        (ARRAY, "waveform: {n_symbols: 16}", "n_symbols 32, but 16"),
    ],
)
def test_a_contradiction_gets_one_warning_with_both_values(array, config, message):
    record(array)
    with pytest.warns(UserWarning, match=rf"rx\.sigmf-meta: states .*{message}") as caught:
        opened(config)
    assert len(caught) == 1


def test_the_same_array_in_other_words_is_no_contradiction():
    record(ARRAY)
    assert opened(
        "array: {positions: [[5, 0, 1], [7.5, 0, 1], [10, 0, 1], [12.5, 0, 1]], unit: mm}"
    ).scenario.array.positions


def test_antennas_that_only_tx_states_are_pointed_out():
    record(jrc.Array(8, spacing=0.4))
    np.save("echoes.npy", recording(2)[1])
    with pytest.warns(UserWarning, match=r"taken as TX states them: spacing 0\.4"):
        assert opened(WAVEFORM_ONLY, "echoes.npy").scenario.array == jrc.Array(4, spacing=0.4)


def test_tx_does_not_pass_for_rx():
    record(ARRAY)
    with pytest.raises(ValueError, match=r"num_channels is 1, but array\.n_rx is 4"):
        opened(rx="tx")


def test_sigmfs_own_keys_fill_in_too():
    for name, samples in zip(("tx", "rx"), recording(), strict=True):
        write_sigmf(Path(name), samples, captures=[{"core:frequency": 60e9}])
    grid = "waveform: {fft_len: 256, cp_len: 64, n_symbols: 32}\n"
    assert opened(grid).scenario == jrc.Scenario(WAVEFORM, ARRAY)
    with pytest.raises(ValueError, match="missing center_freq"):
        opened(grid + "radio: {freq: 60e9}")


def test_the_spatial_extension_is_written_with_x_ahead_and_y_to_the_left():
    sigmf = pytest.importorskip("sigmf")
    record(array := replace(MIMO, positions=((0, 0, 0), (1, 2, 3))))
    for name, points in (("rx", [[0, 0, 0], [2, -1, 3]]), ("tx", [[0, 0, 0], [0, -1, 0], [0, 0, 0.5]])):
        written = sigmf.sigmffile.fromfile(name)
        written.validate()
        assert [written.get_global_field(f"spatial:{key}") for key in ("num_elements", "channel_index")] == [
            len(points),
            0,
        ]
        geometry = written.get_captures()[0]["spatial:element_geometry"]
        assert np.array([each["point"] for each in geometry]) == pytest.approx(np.multiply(points, METRES))
        edit(f"{name}.sigmf-meta", lambda meta: [meta["global"].pop(f"jrc:{key}") for key in ("waveform", "array")])
    found = opened(WAVEFORM_ONLY).scenario.array
    assert found.virtual_elements == pytest.approx(array.virtual_elements)


@pytest.mark.parametrize("form", ["interleaved", "whole array in each", "own point in each", "collection"])
def test_the_spatial_extension_gives_its_clockwise_azimuth(form):
    """A source 20 degrees anticlockwise from X lies towards +Y, so elements further along Y lead in phase."""
    points = np.array([[0, 0.003, 0], [0, 0.0005, 0], [0, -0.002, 0], [0, -0.007, 0]])
    tx, rx = oracles.record(WAVEFORM, jrc.Array(), [TARGET])
    rx = rx * np.exp(2j * np.pi * points[:, 1:2] * np.sin(np.radians(20)) / METRES)
    rx += oracles.noise(np.random.default_rng(0), *rx.shape) * 5
    geometry, key = [{"point": point} for point in points.tolist()], "spatial:element_geometry"
    write_sigmf(Path("tx"), tx)
    names = [write_sigmf(Path("all"), rx, captures=[{key: geometry}])]
    if form != "interleaved":
        names = []
        for n in (2, 0, 3, 1):
            stated = {"whole array in each": {key: geometry}, "own point in each": {key: geometry[n : n + 1]}}
            capture = stated.get(form, {}) | {"spatial:phase_offset": 50 * n}
            names.append(write_sigmf(Path(f"ch{n}"), rx[n] * np.exp(1j * np.radians(50 * n)), captures=[capture]))
            edit(names[-1], lambda meta, n=n: meta["global"].update({"spatial:channel_index": n}))
    if form == "collection":
        streams = [{"name": name.stem} for name in names]
        (names := Path("a.sigmf-collection")).write_text(
            json.dumps({"collection": {"core:streams": streams, key: geometry}})
        )
    [report] = opened(WAVEFORM_ONLY, names).detect()
    assert max(report.detections, key=lambda found: found.snr_db).angle_deg == pytest.approx(-20, abs=0.5)


@pytest.mark.parametrize("points", [5, [{"point": [0, 0, 0]}], [{"point": [0, "a", 0]}] * 4, [None] * 4, [{}] * 4])
def test_a_geometry_that_cannot_be_used_gets_a_warning(points):
    write_sigmf(Path("tx"), recording()[0])
    write_sigmf(Path("rx"), recording()[1], captures=[{"spatial:element_geometry": points}])
    with pytest.warns(UserWarning, match="spatial:element_geometry is not used"):
        assert opened(CONFIG).scenario.array == ARRAY


TX_FORMS = {
    "sigmf": lambda tx: ("tx", None),
    "npy": lambda tx: np.save("sent.npy", tx) or ("sent.npy", None),
    "mat": lambda tx: savemat("run.mat", {"run": {"tx": tx.T}}) or ("run.mat", None),
    "raw": lambda tx: tx.T.tofile("sent.dat") or ("sent.dat", "fc32:3"),
    "a file for each": lambda tx: [row.tofile(f"tx{n}.fc32") for n, row in enumerate(tx)] and ("tx?.fc32", None),
}


@pytest.mark.parametrize("form", TX_FORMS)
def test_several_tx_streams_in_any_format(form):
    record(MIMO)
    tx, rx = streams_of(MIMO)
    name, raw_format = TX_FORMS[form](tx)
    recorded = opened(tx=name, tx_format=raw_format)
    assert all(map(np.array_equal, recorded.arrays(), (tx, rx)))
    expected = jrc.Frame.from_streams(tx, rx, WAVEFORM, MIMO, 1)
    assert np.array_equal(recorded[1].tx, expected.tx)
    assert np.array_equal(recorded[1].rx, expected.rx)


def test_tx_must_have_a_good_channel_for_each_position():
    record(MIMO)
    tx, _ = streams_of(MIMO)
    np.save("two.npy", tx[:2])
    with pytest.raises(ValueError, match=r"channels is 2, but array\.tx_positions lists 3"):
        opened(tx="two.npy")
    tx.T.tofile("all.fc32")
    with pytest.raises(ValueError, match="give the format cf32_le:3 if they are interleaved"):
        opened(tx="all.fc32")
    np.save("late.npy", [tx[0], tx[1], np.roll(tx[2], 100)])
    with pytest.raises(ValueError, match="in channel 2, the signal does not start with OFDM symbols"):
        opened(tx="late.npy")


def test_the_blocks_record_and_play_several_tx_streams():
    channels = np.concatenate(streams_of(MIMO))
    flowgraph, recorder = gr.top_block(), jrc.sigmf_sink(".", WAVEFORM, MIMO, detector=jrc.Detector(max_range=99))
    for port, channel in enumerate(channels):
        flowgraph.connect(blocks.vector_source_c(channel), (recorder, port))
    jrc.run(flowgraph)
    assert opened().scenario == jrc.Scenario(WAVEFORM, MIMO, jrc.Detector(max_range=99))
    flowgraph, player = gr.top_block(), jrc.sigmf_source("tx", "rx", WAVEFORM, MIMO, verify=True)
    sinks = [blocks.vector_sink_c() for _ in channels]
    for port, sink in enumerate(sinks):
        flowgraph.connect((player, port), sink)
    jrc.run(flowgraph)
    assert np.array_equal([sink.data() for sink in sinks], channels)


def test_a_virtual_array_is_simulated_and_searched_from_its_files(capsys):
    scene = "array: {n_rx: 2, tx_positions: {panel: [2, 2], spacing: [5 mm, 0.5]}}\nsimulation: {n_frames: 1}\n"
    target = "targets: [{range: 400, velocity: 110, angle: -20, elevation: 15, snr_db: 9}]"
    Path("scene.yml").write_text(WAVEFORM_ONLY + scene + target)
    assert main(["simulate", "scene.yml"]) == 0
    for n, stream in enumerate(np.fromfile("tx.sigmf-data", "c8").reshape(-1, 4).T):
        stream.tofile(f"{n}.fc32")
    [row] = detected("--rx=rx", "--tx", *(f"{n}.fc32" for n in range(4)))
    assert (float(row["angle_deg"]), float(row["elevation_deg"])) == pytest.approx((-20, 15), abs=0.5)
    [report] = jrc.load_reports("out.csv")
    assert report.detections[0].elevation_deg == float(row["elevation_deg"])
    assert "warning" not in capsys.readouterr().err


def test_python_can_remeasure_too():
    tx, rx = oracles.record(WAVEFORM, ARRAY, [jrc.Target(0, snr_db=20), TARGET])
    np.save("tx.npy", tx)
    np.save("rx.npy", np.pad(rx, ((0, 0), (777, 0))))
    [report] = opened(CONFIG, "rx.npy", "tx.npy", remeasure=True).detect()
    assert [found.range_m for found in report.detections if found.velocity_mps > 9] == pytest.approx([400], abs=3)


def estimates_of(tx_x, rx_x):
    """[tx, antenna, symbol, subcarrier] of an echo at 10 range cells, 3 velocity cells and -20 degrees."""
    pairs = np.exp(2j * np.pi * np.add.outer(tx_x, rx_x) * np.sin(np.radians(-20)))
    grid = np.exp(2j * np.pi * np.add.outer(3 * np.arange(32) / 32, -10 * np.arange(256) / 256))
    channel = np.multiply.outer(pairs, grid)
    return channel + oracles.noise(np.random.default_rng(0), *channel.shape)


@pytest.mark.parametrize(
    ("tx_x", "arrange", "options", "note"),
    [
        ([0, 1, 2], lambda h: h, [], ""),
        ([0, 1, 2], lambda h: h.transpose(3, 1, 0, 2), ["--axes=subcarrier,rx,tx,symbol"], ""),
        ([0, 1, 2], lambda h: h.reshape(6, 32, 256), [], "with the first TX element"),
        ([0, 0.5, 1.5], lambda h: h, [], "1 of the TX and RX pairs repeat"),
    ],
)
def test_channel_estimates_of_a_virtual_array(tx_x, arrange, options, note, capsys):
    Path("radar.yml").write_text(WAVEFORM_ONLY + f"array: {{n_rx: 2, tx_positions: {[[x, 0, 0] for x in tx_x]}}}")
    np.save("h.npy", arrange(estimates_of(tx_x, [0, 0.5])))
    [row] = detected("--config=radar.yml", "--channel=h.npy", *options)
    assert (float(row["range_m"]), float(row["angle_deg"])) == pytest.approx((299.8, -20), abs=0.3)
    said = capsys.readouterr().err
    assert note in said if note else "warning" not in said


def test_channel_estimates_must_hold_every_pair_on_the_same_cells():
    radar = jrc.Scenario(WAVEFORM, jrc.Array(2, tx_positions=[[x, 0, 0] for x in range(3)]))
    channel = estimates_of([0, 1, 2], [0, 0.5])
    with pytest.raises(ValueError, match="make 6 pairs"):
        jrc.open_channel(channel[0], radar)
    in_turn = np.arange(32) % 3 == np.arange(3)[:, None]
    with pytest.raises(ValueError, match="estimates in different symbols or subcarriers"):
        jrc.open_channel(channel * in_turn[:, None, :, None], radar).detect()
