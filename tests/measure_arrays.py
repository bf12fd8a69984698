# SPDX-License-Identifier: GPL-3.0-or-later
"""Angle errors against the Cramer-Rao bound, and the time a frame takes, on arrays of several shapes.

scripts/jrc exec python tests/measure_arrays.py [accuracy|growth]...
"""

import sys
import time
from dataclasses import replace

import numpy as np

from gnuradio import jrc
from gnuradio.jrc.sensing.chain import detect_frame

import oracles

WAVEFORM = jrc.Waveform(28e9, 20e6, 64, 16, 32)
DETECTOR = jrc.Detector(max_velocity=900)


def line(*xs):
    return [(x, 0, 0) for x in xs]


def virtual(n_tx, n_rx):
    return jrc.Array(n_rx, tx_positions=line(*np.arange(n_tx) * n_rx / 2))


def phases(positions, angle, elevation):
    azimuth, up = np.radians([angle, elevation])
    towards = np.sin(azimuth) * np.cos(up), np.cos(azimuth) * np.cos(up), np.sin(up)
    return np.exp(2j * np.pi * (np.array(positions) @ towards))


def pair_phases(array, angle, elevation):
    """[TX stream, RX element]"""
    receiving = array.positions or line(*np.arange(array.n_rx) * array.spacing)
    return np.outer(phases(array.tx_positions or line(0), angle, elevation), phases(receiving, angle, elevation))


def frame_of(array, targets, rng, multiplexing="independent", errors=1, waveform=WAVEFORM):
    """From the continuous-time model. Every cell that is sent has unit power, as has the noise."""
    count, shape = len(array.tx_positions or [0]), (waveform.n_symbols, waveform.fft_len)
    symbol, carrier = np.indices(shape)
    turn = {"independent": None, "alternate": symbol % count, "interleaved": carrier % count}[multiplexing]
    grids = [oracles.data_symbols(rng, *shape, guard=4) * (turn is None or turn == n) for n in range(count)]
    rx = oracles.noise(rng, array.n_rx, waveform.frame_len)
    for target in targets:
        echoes = [oracles.echoes(grid, waveform, jrc.Array(), [replace(target, angle=0)])[0] for grid in grids]
        rx += (pair_phases(array, target.angle, target.elevation) * errors).T @ echoes
    tx = [oracles.ofdm_stream(grid, waveform.cp_len) for grid in grids]
    return jrc.Frame.from_streams(np.array(tx, "c8"), rx.astype("c8"), waveform, array)


def bounds(frame, target, has_height):
    """The least standard deviations of azimuth and elevation, in degrees, for an echo of unknown gain."""

    def response(angle=0, elevation=0):
        return pair_phases(frame.array, target.angle + angle, target.elevation + elevation).ravel()

    slopes = [(response(angle=1e-4) - response(angle=-1e-4)) / 2e-4, 1j * response()]
    slopes += [(response(elevation=1e-4) - response(elevation=-1e-4)) / 2e-4] * has_height
    energy = (abs(frame.tx_streams[0]) ** 2).sum() * 10 ** (target.snr_db / 10)
    fisher = 2 * energy * (np.conj(slopes) @ np.transpose(slopes)).real
    return np.sqrt(np.delete(np.linalg.inv(fisher).diagonal(), 1))


def errors_over_bound(array, multiplexing, snr_db, n_trials):
    """RMS over random targets, for the errors and for the reported deviations: [2, azimuth and maybe elevation]."""
    rng, ratios = np.random.default_rng(1), []
    depth, height = np.ptp(array.rx_elements, axis=0)[1:] > 0
    for _ in range(n_trials):
        distance, velocity, angle, elevation = rng.uniform([20, -850, -1, -40], [100, 850, 1, 40])
        target = jrc.Target(distance, velocity, angle * (180 if depth else 60), snr_db, elevation=elevation * height)
        frame = frame_of(array, [target], rng, multiplexing)
        found = max(detect_frame(frame, DETECTOR, "refined").detections, key=lambda one: one.snr_db)
        errors = [(found.angle_deg - target.angle + 180) % 360 - 180, (found.elevation_deg or 0) - target.elevation]
        stated = [found.angle_std_deg, found.elevation_std_deg or 0]
        ratios.append(np.array([errors, stated])[:, : 1 + height] / bounds(frame, target, bool(height)))
    return np.sqrt(np.mean(np.square(ratios), axis=0))


def accuracy():
    cases = [("ring of 8", jrc.Array.ring(8), "independent"), ("panel of 4 x 4", jrc.Array.panel(4, 4), "independent")]
    cases += [("virtual 4 x 4", virtual(4, 4), way) for way in ("independent", "interleaved", "alternate")]
    for name, array, multiplexing in cases:
        for snr_db in (-12, 20):
            errors, stated = errors_over_bound(array, multiplexing, snr_db, 300).round(2)
            print(f"{name}, {multiplexing}, {snr_db} dB: errors {errors}, stated {stated} times the bound", flush=True)


def growth():
    scene = jrc.five_targets()
    targets, times = tuple(replace(target, snr_db=target.snr_db - 10) for target in scene.targets), {}
    for shape in (1, 4), (2, 4), (4, 4), (4, 8), (8, 8):
        array = virtual(*shape)
        simulated = jrc.simulate(replace(scene, array=array, targets=targets, simulation=jrc.Simulation(n_frames=1)))
        frame, runs = jrc.Frame.from_streams(*simulated, scene.waveform, array), []
        for _ in range(3):
            start = time.process_time()
            detect_frame(frame, scene.detector, "refined")
            runs.append(time.process_time() - start)
        times[shape] = min(runs) / np.prod(shape)
        print(f"{shape[0]} TX x {shape[1]} RX: {times[shape] / times[1, 4]:.2f} times the first's time for each pair")


if __name__ == "__main__":
    for part in sys.argv[1:] or ["accuracy", "growth"]:
        {"accuracy": accuracy, "growth": growth}[part]()
