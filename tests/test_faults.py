# SPDX-License-Identifier: GPL-3.0-or-later
"""A radio's faults are named, or with `remeasure` corrected; a healthy radio gets no warning."""

import pickle
import re
import warnings
from dataclasses import replace

import numpy as np
import pytest
from faulty_radio import (
    DETECTOR,
    FILES,
    LEAKAGE,
    TARGETS,
    WALL,
    WAVEFORM,
    N,
    bench,
    clipped,
    detuned,
    drifting,
    slipped,
    write_files,
)

from gnuradio import gr, jrc
from gnuradio.jrc._warnings import parts_of
from gnuradio.jrc.cli import main
from gnuradio.jrc.hardware.calibration import Calibration
from gnuradio.jrc.hardware.capture import Capture
from gnuradio.jrc.hardware.correction import Correction
from gnuradio.jrc.hardware.probe import Path, window_on
from gnuradio.jrc.hardware.watch import SURVEY_GAPS

import oracles
from support import assert_found, error_db, feed


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def warned(tx, rx, method="fft", waveform=WAVEFORM):
    """Each frame's warning."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        reports = jrc.detect(tx, rx, waveform, jrc.Array(len(rx)), DETECTOR, method=method)
    return [report.warning for report in reports]


def assert_named(said, words, first=0):
    """From that frame on, and nothing else."""
    assert not any(said[:first]), said
    assert all(each and all(words in part for part in parts_of(each)) for each in said[first:]), said


def through_blocks(tx, rx, waveform=WAVEFORM, **aligner_options):
    flowgraph, reports, array = gr.top_block(), [], jrc.Array(len(rx))
    first = radar = jrc.radar(waveform, array, DETECTOR, on_report=reports.append)
    if aligner_options:
        first = jrc.aligner(waveform, array, **aligner_options)
        for port in range(len(rx) + 1):
            flowgraph.connect((first, port), (radar, port))
    feed(flowgraph, first, tx, rx)
    jrc.run(flowgraph)
    return reports


def through_files(tx, rx, *options):
    write_files(tx, rx)
    assert main(["detect", *FILES, *options, "-o", "out.csv"]) == 0
    rows = np.loadtxt("out.csv", delimiter=",", skiprows=1, usecols=(0, 2, 3, 4), ndmin=2)
    return [
        jrc.Report(int(frame), 0, tuple(jrc.Detection(*row[1:], 0, 0, 0) for row in rows[rows[:, 0] == frame]))
        for frame in np.unique(rows[:, 0])
    ]


def followed(route, tx, rx):
    return through_files(tx, rx, "--remeasure") if route == "files" else through_blocks(tx, rx, remeasure=True)


def assert_right(reports, frames, degrees=1.0):
    assert [report.frame for report in reports] == list(frames)
    for report in reports:
        moved = [replace(t, range=t.range - t.velocity * report.frame * WAVEFORM.frame_time) for t in TARGETS]
        assert_found(report.detections, moved, WAVEFORM, cells=0.1, degrees=degrees)
        assert not report.warning


@pytest.mark.parametrize(
    "options",
    [{}, {"static": ()}, {"static": (WALL,)}, {"static": (), "targets": ()}, {"tdd": True}, {"order": 64, "n_rx": 1}],
    ids=["leakage", "only movers", "a wall", "noise", "TDD", "QAM on one antenna"],
)
def test_a_healthy_radio_gets_no_warning(options):
    assert not any(warned(*bench(**options), "refined"))


@pytest.mark.parametrize("seed", range(24))
def test_no_scene_is_taken_for_a_fault(seed):
    rng = np.random.default_rng(seed)
    waveform = jrc.Waveform(28e9, 20e6, *[(128, 32, 32), (256, 64, 16), (512, 64, 8)][seed % 3])
    targets = [
        jrc.Target(
            rng.uniform(30, 230), rng.choice([0, 1, 60]) * rng.uniform(-1, 1), *rng.uniform([-60, -10], [60, 30])
        )
        for _ in range(rng.choice([0, 1, 3, 25]))
    ]
    coarse = jrc.Impairments(leakage_db=20, dc_offset_db=20, adc_bits=6)
    scene = jrc.Scenario(
        waveform,
        jrc.Array(int(rng.choice([1, 2, 3, 4, 8]))),
        targets=tuple(targets),
        impairments=[jrc.Impairments(), jrc.Impairments.typical(), jrc.Impairments(clutter_db=30), coarse][seed % 4],
        simulation=jrc.Simulation(n_frames=3, seed=seed, modulation="16qam", guard_carriers=seed % 2 * 12),
    )
    assert not any(warned(*jrc.simulate(scene), waveform=waveform))


def test_a_chirp_is_no_frequency_offset():
    """It cannot tell a sample of delay from a subcarrier of frequency."""
    symbols = np.tile(np.exp(1j * np.pi * np.arange(128) ** 2 / 128), (4 * WAVEFORM.n_symbols, 1))
    tx, noise = oracles.ofdm_stream(symbols, 32)[: 3 * N], oracles.noise(np.random.default_rng(0), 4, 4 * N)
    rx = oracles.echoes(symbols, WAVEFORM, jrc.Array(4), TARGETS) + noise
    assert "offset" not in "".join(warned(tx, rx))
    rx += oracles.echoes(symbols, WAVEFORM, jrc.Array(4), [LEAKAGE])
    assert_right(followed("files", tx, np.pad(rx, [(0, 0), (50, 0)])), range(3))


@pytest.mark.parametrize(("comb", "data"), [(2, True), (2, False), (8, True), (8, False)])
def test_a_comb_gets_no_warning_but_its_slip_does(comb, data):
    """A comb of 8 repeats the second target at zero range."""
    rng, used = np.random.default_rng(comb), np.arange(128) % comb == 0
    pilots, others = (oracles.data_symbols(rng, 4 * WAVEFORM.n_symbols, 128, guard=13) for _ in range(2))
    symbols, tx = np.where(used, pilots, data * others), oracles.ofdm_stream(pilots * used, 32)[: 3 * N]
    rx = oracles.echoes(symbols, WAVEFORM, jrc.Array(4), [TARGETS[0], jrc.Target(480, -45, -35, 20)])
    rx += oracles.noise(rng, *rx.shape)
    assert "RX" not in "".join(said := warned(tx, rx)) and "leakage" not in "".join(said)
    rx += oracles.echoes(symbols, WAVEFORM, jrc.Array(4), [replace(LEAKAGE, snr_db=35)])
    assert ["slip" in each for each in warned(tx, slipped(rx, 2 * N, 5))] == [False, False, True]


def test_prefixes_that_vary_are_watched_and_followed():
    waveform, rng = replace(WAVEFORM, cp_len=(56, 24, 24, 24)), np.random.default_rng(0)
    symbols = oracles.data_symbols(rng, 5 * waveform.n_symbols, 128, guard=13)
    tx, rx = oracles.ofdm_stream(symbols, waveform.cp_len)[: 4 * N], oracles.noise(rng, 4, 5 * N)
    rx += oracles.echoes(symbols, waveform, jrc.Array(4), [LEAKAGE, *TARGETS], np.arange(5 * N))
    assert not any(warned(tx, rx, waveform=waveform))
    assert_named(warned(tx, slipped(rx, 5 * N // 2, 3), waveform=waveform), "slip", first=2)
    assert_named(warned(tx, detuned(rx, 0.3), waveform=waveform), "frequency offset")
    assert_named(warned(tx, np.roll(rx, -400, axis=1), waveform=waveform), "--offset -400,")
    faulty = detuned(slipped(rx, 5 * N // 2, 3), -7)
    assert_right(through_blocks(tx, faulty, waveform, remeasure=True), [0, 1, 3])


def test_a_change_of_gain_or_a_static_target_that_is_moved_is_no_fault():
    tx, rx = bench()
    assert not any(warned(tx, rx * np.repeat([1, 1, 0.1, 0.1, 3, 3, 3], N)))
    (tx, before), (_, after) = bench((WALL,)), bench((replace(WALL, range=460),))
    assert not any(warned(tx, np.hstack([before[:, : 3 * N], after[:, 3 * N :]])))


@pytest.mark.parametrize("static", [LEAKAGE, WALL], ids=["leakage", "wall"])
@pytest.mark.parametrize(("at", "lost"), [(2.5, 1), (2.1, -2), (2.0, 4), (2.9, 300), (2.3, -5000)])
def test_a_slip_is_named_from_its_frame_on(static, at, lost):
    tx, rx = bench((static,))
    assert_named(warned(tx, slipped(rx, int(at * N), lost)), "slip", first=2)


@pytest.mark.parametrize("ppm", [0.01, -0.1, 0.744, -3, 40])
def test_a_frequency_offset_is_named_with_its_size(ppm):
    """At 0.744 ppm the leakage turns once from symbol to symbol, and so looks static."""
    tx, rx = bench()
    said = warned(tx, detuned(rx, ppm))
    assert_named(said, "frequency offset")
    assert float(re.search(r"(\S+) Hz", said[0])[1]) == pytest.approx(ppm * 42e3, abs=20)


def test_an_offset_that_begins_later_is_not_taken_for_a_slip():
    tx, rx = bench()
    assert_named(warned(tx, np.hstack([rx[:, : 2 * N], detuned(rx, 2)[:, 2 * N :]])), "frequency offset", first=2)


def test_sample_clocks_that_differ_are_named_once_ranges_suffer():
    said = warned(*bench(ppm=40))
    assert "frequency offset" in said[0]
    assert "sample clocks differ" in said[-1]


@pytest.mark.parametrize("static", [(), (LEAKAGE,)], ids=["only movers", "leakage"])
@pytest.mark.parametrize(("channels", "words"), [([0, 1, 2, 3], "of RX is inverted"), ([2], "channel 2 is inverted")])
def test_an_inverted_spectrum_is_named(static, channels, words):
    tx, rx = bench(static)
    rx[channels] = 1j * rx[channels].conj()
    assert_named(warned(tx, rx), words)


def test_remeasure_names_an_inverted_spectrum(capsys):
    tx, rx = bench()
    write_files(tx, detuned(rx, 5).conj())
    assert main(["detect", *FILES, "--remeasure"]) == 2
    assert "is inverted" in capsys.readouterr().err


@pytest.mark.parametrize("static", [(), (LEAKAGE,)], ids=["only movers", "leakage"])
@pytest.mark.parametrize("cables", [[1, 0, 2], [0, 2, 1, 3], [1, 2, 3, 0], [5, 1, 7, 3, 0, 2, 4, 6]], ids=str)
def test_swapped_cables_are_named_with_the_order_that_mends_them(static, cables):
    tx, rx = bench(static, n_rx=len(cables), n_frames=2)
    said = warned(tx, rx[cables], "refined")
    assert_named(said, "order")
    mended = [cables[int(channel)] for channel in re.findall(r"\d+", said[0])]
    assert mended in (sorted(cables), sorted(cables)[::-1])


@pytest.mark.parametrize("deviations", [0.1, 1, 2.3])
def test_clipping_is_named_at_any_scale(deviations):
    tx, rx = bench()
    rx[1] = np.round(clipped(rx[1], deviations) * 40)
    assert_named(warned(tx, rx * [[40e-9], [1e-9], [40e-9], [40e-9]]), "RX channel 1 is clipping")


@pytest.mark.parametrize("delay", [-20, -700, 170, 1000])
def test_a_leakage_outside_the_prefix_is_named_with_its_offset(delay):
    tx, rx = bench()
    assert_named(warned(tx, np.roll(rx, delay, axis=1), "refined"), f"--offset {delay},")


@pytest.mark.parametrize("lag", [1, -3, 20])
def test_one_channel_out_of_step_is_named(lag):
    tx, rx = bench()
    rx[3] = np.roll(rx[3], lag)
    assert_named(warned(tx, rx), "RX channel 3 have slipped against the others")


def test_a_drifting_channel_and_a_leakage_that_goes_are_named():
    tx, rx = bench(n_frames=10)
    said = warned(tx, drifting(rx, [0, 0.9j, 0, 0]))
    assert not any(said[:3])
    assert "changed in gain, phase or delay on RX channel 1" in said[-1]
    rx[:, 2 * N :] = oracles.noise(np.random.default_rng(0), 4, 9 * N)
    assert_named(warned(tx, rx), "has gone", first=2)


@pytest.mark.parametrize("route", ["files", "blocks"])
@pytest.mark.parametrize(("at", "lost"), [(2.5, 1), (0.2, -2), (2.7, 200), (2.4, -900), (3.0, 17)])
def test_a_slip_that_is_followed_costs_only_its_frame(route, at, lost):
    tx, rx = bench()
    frames = [frame for frame in range(6) if not frame < at < frame + 1]
    assert_right(followed(route, tx, np.pad(slipped(rx, int(at * N), lost), [(0, 0), (30, 0)])), frames)


@pytest.mark.parametrize("lost", [3 * N + 77, -3 * N - 77])
def test_the_path_is_found_again_after_a_slip_of_several_frames(lost):
    tx, rx = bench(n_frames=10)
    reports = through_blocks(tx, slipped(rx, int(1.5 * N), lost), remeasure=True)
    assert_right([report for report in reports if report.frame >= 7], [7, 8, 9])
    assert_right(trusted := [report for report in reports if not report.warning], [each.frame for each in trusted])


@pytest.mark.parametrize("route", ["files", "blocks"])
@pytest.mark.parametrize("ppm", [0.004, -0.744, 30, -80])
def test_a_receiver_with_its_own_crystal_is_followed(route, ppm):
    tx, rx = bench(ppm=ppm)
    assert_right(followed(route, tx, np.pad(rx, [(0, 0), (345, 0)])), range(6))


@pytest.mark.parametrize(("at", "lost"), [(11.2, 1), (12.9, -1), (13.5, 40)])
def test_a_slip_is_seen_in_its_own_frame_while_a_healthy_radio_is_only_glanced_at(at, lost, monkeypatch):
    measured, probe = set(), Capture.probe
    monkeypatch.setattr(Capture, "probe", lambda self, *a, **k: measured.add(self) or probe(self, *a, **k))
    tx, rx = bench(n_frames=15)
    rx = slipped(rx, int(at * N), lost)
    assert_named(warned(tx, rx), "slip", first=int(at))
    assert len(measured) == 15 - (int(at) - SURVEY_GAPS[0] - 1)
    monkeypatch.undo()  # it would keep every frame
    assert_right(through_blocks(tx, rx, remeasure=True), [frame for frame in range(15) if frame != int(at)])


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        (lambda rx: detuned(rx, 0.01), "frequency offset"),
        (lambda rx: clipped(rx, 1.5), "clipping"),
        (lambda rx: rx * [[1], [1], [1e-2], [1]], "RX channel 2"),
    ],
)
def test_a_glance_misses_no_other_fault_that_sets_in(fault, words):
    tx, rx = bench(n_frames=15)
    said = warned(tx, np.hstack([rx[:, : 11 * N], fault(rx)[:, 11 * N :]]))
    assert not any(said[:11]) and all(words in each for each in said[11:]), said


def test_the_filters_leave_no_copy_of_a_strong_leakage():
    late = 0.4 * WAVEFORM.range_cell
    shifted = [replace(target, range=target.range + late) for target in (replace(LEAKAGE, snr_db=62), *TARGETS)]
    tx, rx = bench(static=shifted[:1], targets=shifted[1:], n_frames=3)
    assert_right(followed("files", tx, rx), range(3), degrees=3)


def test_a_weak_leakage_is_followed_and_not_a_stronger_target():
    tx, rx = bench((replace(LEAKAGE, snr_db=-3),))
    assert_right(followed("files", tx, detuned(rx, 0.2)), range(6), degrees=2)


def test_a_stronger_target_that_passes_the_leakage_does_not_take_its_place():
    tx, rx = bench()
    rx[:, 2 * N : 4 * N] += bench((), (jrc.Target(6, 40, 0, 36),))[1][:, 2 * N : 4 * N]
    reports = through_blocks(tx, rx, remeasure=True)
    far = [
        replace(each, detections=tuple(found for found in each.detections if found.range_m > 100)) for each in reports
    ]
    assert_right(far, range(6))


def test_a_calibration_made_with_two_crystals_holds_while_the_channels_drift():
    def radio(rx, phases):
        return np.pad(rx * np.exp(1j * np.array(phases))[:, None], [(0, 0), (90, 0)])

    tx, rx = bench(targets=(), ppm=30)
    write_files(tx, radio(rx, [0, 1, -2, 0.5]))
    assert main(["calibrate", *FILES, "-o", "radio.json"]) == 0
    tx, rx = bench(n_frames=10)
    rx = drifting(radio(rx, [3, 0, 1, -1]), [0, 0.8j, -0.5j - 0.3, 0.3 + 0.2j])
    assert_right(through_files(tx, rx, "--calibration", "radio.json", "--remeasure"), range(10))


def test_cables_that_are_swapped_while_the_path_is_followed_are_not_taken_for_drift():
    tx, rx = bench()
    rx *= np.exp(0.5j * np.arange(4))[:, None]
    rx[:, 2 * N :] = rx[[0, 3, 2, 1], 2 * N :]
    assert "has changed" in through_blocks(tx, rx, remeasure=True)[-1].warning


@pytest.mark.parametrize("options", [{}, {"remeasure": False}, {"remeasure": True}], ids=str)
def test_blocks_report_clipping_in_every_frame_and_log_it_once(options, caplog):
    """With `remeasure`, filters hide it from the radar."""
    caplog.set_level("WARNING", "gnuradio.jrc")
    tx, rx = bench(n_rx=1)
    reports = through_blocks(tx, clipped(detuned(rx, 0.5 * options.get("remeasure", 0)), 1.5), **options)
    assert_named([report.warning for report in reports], "RX channel 0 is clipping")
    assert (len(reports), caplog.text.count("clipping")) == (6, 1)


@pytest.mark.parametrize("options", [[], ["--remeasure"]], ids=str)
def test_a_recording_at_full_scale_is_named_once(options, capsys):
    tx, rx = bench(n_rx=1)
    write_files(tx, rx, datatype="ci16_le", encode=lambda iq: (1000 * iq).clip(-32768, 32767).astype("<i2"))
    assert main(["detect", *FILES, *options, "-o", "out.csv"]) == 0
    assert re.findall("warning: (.*clipping)", capsys.readouterr().err) == [
        "6 frames in doubt: RX channel 0 is clipping"
    ]


@pytest.mark.parametrize("options", [[], ["--remeasure"]], ids=str)
def test_a_cluster_watches_and_follows_across_its_tasks(options, monkeypatch, capsys):
    def backwards(function, tasks, _):
        yield from (function(pickle.loads(pickle.dumps(task))) for task in reversed(tasks))

    monkeypatch.setattr("gnuradio.jrc.cli.spread.completed", backwards)
    tx, rx = bench(n_frames=10)
    reports = through_files(tx, slipped(rx, 8 * N, 5), "--scheduler", "stand-in", *options)
    assert_right(reports[: 10 if options else 8], range(10 if options else 8))
    assert ("2 frames in doubt: RX has slipped" in capsys.readouterr().err) == (not options)


@pytest.mark.parametrize("path", [Path(3.3), Path(-0.5, 0.01), Path(20.9, -0.2, 9e-5), Path(0.1, 0, -3e-5)], ids=str)
def test_a_correction_undoes_delay_frequency_and_rate(path):
    rng, times = np.random.default_rng(0), np.arange(-100, 30_100)
    tones, gains = rng.uniform(-0.38, 0.38, 20), oracles.noise(rng, 20)

    def sent(times):
        return np.exp(2j * np.pi * np.outer(times, tones)) @ gains

    late = times - path.delay
    rx = sent(late / (1 + path.rate)) * np.exp(2j * np.pi * path.frequency * late)
    correction = replace(Correction.of(Calibration.of_delay(WAVEFORM, 1, 0, np.array([-0.4, 0.4]))), path=path)
    corrected = correction.apply(window_on(rx[None].astype(np.complex64), -100), 500, 29_000)
    assert error_db(corrected[0], sent(np.arange(500, 29_500))) < -55
