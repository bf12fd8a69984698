# SPDX-License-Identifier: GPL-3.0-or-later
"""A small bench from the oracle's echo model, and the faults that radios add to it."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from gnuradio import jrc

import oracles
from support import write_sigmf

# Cells of 30 m and 7 m/s; a subcarrier is 140 m/s, or 0.93 ppm of the carrier.
WAVEFORM = jrc.Waveform(center_freq=42e9, samp_rate=5e6, fft_len=128, cp_len=32, n_symbols=16)
N = WAVEFORM.frame_len
DETECTOR = jrc.Detector(max_velocity=60)
TARGETS = (jrc.Target(310, 31, 20, 8), jrc.Target(640, -45, -35, 4))
LEAKAGE = jrc.Target(0, snr_db=28)
WALL = jrc.Target(160, 0, 10, 25)
FILES = ["--config", "radar.yml", "--rx", "rx", "--tx", "tx"]


@cache
def _signals(targets, n_rx, n_frames, order, tdd):
    rng = np.random.default_rng(0)
    symbols = oracles.data_symbols(rng, (n_frames + 1) * WAVEFORM.n_symbols, WAVEFORM.fft_len, order, guard=13)
    symbols[np.arange(len(symbols)) % 5 >= (3 if tdd else 5)] = 0
    rx = oracles.echoes(symbols, WAVEFORM, jrc.Array(n_rx), targets)
    return oracles.ofdm_stream(symbols, WAVEFORM.cp_len)[: n_frames * N], rx + oracles.noise(rng, *rx.shape)


def bench(static=(LEAKAGE,), targets=TARGETS, n_rx=4, n_frames=6, ppm=0, order=4, tdd=False):
    """tx, and rx with a frame more. A crystal that is `ppm` off scales all of RX in time, as a velocity does."""
    scene = tuple(replace(each, velocity=each.velocity + ppm * 1e-6 * oracles.C / 2) for each in (*static, *targets))
    tx, rx = _signals(scene, n_rx, n_frames, order, tdd)
    return tx.copy(), rx.copy()


@cache
def _streams(n_streams, multiplexing, n_frames):
    rng = np.random.default_rng(0)
    shape = (n_frames + 1) * WAVEFORM.n_symbols, WAVEFORM.fft_len
    symbol, subcarrier = np.indices(shape)
    grids = [oracles.data_symbols(rng, *shape, guard=13) for _ in range(n_streams)]
    if multiplexing == "coded":  # the same data on all, with a phase that steps from symbol to symbol
        return [grids[0] * np.exp(2j * np.pi * n * symbol / n_streams) for n in range(n_streams)]
    turns = {"interleaved": subcarrier, "alternate": symbol, "halves": symbol * n_streams // WAVEFORM.n_symbols}
    return [grid * (turns.get(multiplexing, n) % n_streams == n) for n, grid in enumerate(grids)]


@cache
def _echo(n_streams, multiplexing, n_frames, target):
    """[stream, sample]"""
    return np.array(
        [
            oracles.echoes(grid, WAVEFORM, jrc.Array(), [target])[0]
            for grid in _streams(n_streams, multiplexing, n_frames)
        ]
    )


def pairs_of(array, multiplexing="independent", static=(LEAKAGE,), targets=TARGETS, n_frames=4, tx_delays=None):
    """tx [stream, sample], and what each pair delivers without noise, [stream, channel, sample], with a frame more.

    Leakage has a gain and a phase of its own on each pair.
    """
    rng, n_streams = np.random.default_rng(2), array.n_streams
    places = np.array(array.tx_positions or [(0, 0, 0)])[:, None] + array.rx_elements
    pairs = np.zeros((n_streams, array.n_rx, (n_frames + 1) * N), complex)
    for target in (*static, *targets):
        around, up = np.radians([target.angle, target.elevation])
        gains = np.exp(2j * np.pi * places @ [np.sin(around) * np.cos(up), np.cos(around) * np.cos(up), np.sin(up)])
        if not target.range:
            gains = rng.uniform(0.6, 1.4, gains.shape) * np.exp(2j * np.pi * rng.random(gains.shape))
        for stream, delay in enumerate(tx_delays or [0] * n_streams):
            late = replace(target, range=target.range + delay * WAVEFORM.range_cell, angle=0, elevation=0)
            pairs[stream] += np.outer(gains[stream], _echo(n_streams, multiplexing, n_frames, late)[stream])
    tx = [
        oracles.ofdm_stream(grid, WAVEFORM.cp_len)[: n_frames * N]
        for grid in _streams(n_streams, multiplexing, n_frames)
    ]
    return np.array(tx), pairs


def received(pairs, tx_gains=1, rx_gains=1):
    rx = (pairs * np.reshape(tx_gains, (-1, 1, 1))).sum(axis=0) * np.reshape(rx_gains, (-1, 1))
    return rx + oracles.noise(np.random.default_rng(3), *rx.shape)


def slipped(rx, at, lost):
    """A negative loss inserts noise, as when TX pauses."""
    if lost > 0:
        return np.delete(rx, np.s_[at : at + lost], axis=1)
    return np.hstack([rx[:, :at], oracles.noise(np.random.default_rng(1), len(rx), -lost), rx[:, at:]])


def detuned(rx, ppm):
    """Only the carrier."""
    return rx * np.exp(2j * np.pi * ppm * 1e-6 * WAVEFORM.center_freq / WAVEFORM.samp_rate * np.arange(rx.shape[1]))


def clipped(rx, deviations):
    level = deviations * rx.real.std()
    return np.clip(rx.real, -level, level) + 1j * np.clip(rx.imag, -level, level)


def drifting(rx, changes):
    """`changes` are the logarithms of each channel's gain at the end."""
    return rx * np.exp(np.outer(changes, np.linspace(0, 1, rx.shape[1])))


def write_files(tx, rx, **rx_format):
    """Into the current folder, for FILES."""
    Path("radar.yml").write_text(
        "waveform: {center_freq: 42e9, samp_rate: 5e6, fft_len: 128, cp_len: 32, n_symbols: 16}\n"
        f"array: {{n_rx: {len(rx)}}}\ndetector: {{max_velocity: 60}}\n"
    )
    write_sigmf(Path("tx"), tx)
    write_sigmf(Path("rx"), rx, **rx_format)
