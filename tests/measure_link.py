# SPDX-License-Identifier: GPL-3.0-or-later
"""The link's figures in docs/measurements.md: scripts/jrc exec python tests/measure_link.py"""

import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.optimize import brentq
from scipy.special import erfc

from gnuradio import jrc
from gnuradio.jrc.evaluation.scoring import match
from gnuradio.jrc.link.layout import Layout
from gnuradio.jrc.link.receiver import Receiver

from support import ARRAY, TARGETS, WAVEFORM, packets_of, through, transmit

PAPER = jrc.five_targets().waveform
SMALL = jrc.Waveform(60e9, 5e6, 64, 16, 64)
SIDES = {"qpsk": 2, "16qam": 4, "64qam": 8, "256qam": 16}


def theory(modulation, snr_db):
    """The bit error rate of Gray-coded QAM in white noise."""
    snr = 10 ** (snr_db / 10)
    if modulation == "qpsk":
        return erfc(np.sqrt(snr / 2)) / 2
    return np.dot([3, 2, -1], erfc(np.array([1, 3, 5]) * np.sqrt(snr / 10))) / 8


def gray_bits(symbols, modulation):
    side = SIDES[modulation]
    axes = np.array([symbols.real, symbols.imag]) * np.sqrt(2 * (side**2 - 1) / 3)
    index = np.round((axes + side - 1) / 2).clip(0, side - 1).astype(np.uint8)
    return np.unpackbits(index ^ index >> 1)


def loss_db(waveform, framing, snr_db, n_frames):
    """The bit error rate at 120 m/s, and how much less SNR theory needs for it. A missed frame is half wrong."""
    tx = transmit(waveform, framing, n_frames=n_frames)
    [rx] = through(jrc.link_channel(waveform, range=333, velocity=120, snr_db=snr_db, freq_offset=61e3), tx)
    layout = Layout(waveform, framing)
    windows = tx.reshape(n_frames, waveform.n_symbols, -1)[..., waveform.cp_len :]
    sent = np.fft.fft(windows, norm="ortho")[..., layout.carriers][:, layout.is_payload]
    heard = {frame.frame: frame.symbols for frame in Receiver(waveform, framing).push(rx)}
    n_bits, modulation = len(sent[0]) * 2 * np.log2(SIDES[framing.modulation]), framing.modulation
    errors = [
        np.sum(gray_bits(symbols, modulation) != gray_bits(heard[n], modulation)) if n in heard else n_bits / 2
        for n, symbols in enumerate(sent)
    ]
    rate = np.mean(errors) / n_bits
    return rate, snr_db - brentq(lambda equal_db: theory(modulation, equal_db) - rate, -30, 30)


def least_snr_db(waveform, framing, n_packets=100):
    """In steps of 0.5 dB, for nine in ten packets of 1500 bytes."""
    tx = transmit(waveform, framing, packets_of([1500] * n_packets))
    low, high = -2, 38
    while high - low > 0.5:
        middle = round(low + high) / 2
        [rx] = through(jrc.link_channel(waveform, velocity=120, snr_db=middle), tx)
        arrived = sum(len(frame.packets) for frame in Receiver(waveform, framing).push(rx))
        low, high = (low, middle) if arrived >= 0.9 * n_packets else (middle, high)
    return high


def milliseconds_a_frame(waveform, framing, n_frames=10):
    tx, receiver = transmit(waveform, framing, n_frames=n_frames), Receiver(waveform, framing)
    start = time.thread_time()
    receiver.push(tx)
    return 1e3 * (time.thread_time() - start) / n_frames


def weak_target_found(framing, payload, n_frames=400):
    """The share of frames, and the number of false targets."""
    targets = TARGETS[0], jrc.Target(1010, -65, 25, -30)
    tx = transmit(WAVEFORM, framing, payload, n_frames=n_frames)
    rx = through(jrc.target_channel(WAVEFORM, ARRAY, targets, move_targets=False, seed=1), tx)
    reports = jrc.detect(tx, rx, WAVEFORM, ARRAY)
    # By range and velocity alone: this weak an echo's angle is often off by more than the tolerance.
    frames = [[replace(found, angle_deg=None) for found in report.detections] for report in reports]
    hits = np.array([[found is not None for found in match(targets, frame, WAVEFORM)] for frame in frames])
    return hits[:, 1].mean(), sum(len(report.detections) for report in reports) - hits.sum()


if __name__ == "__main__":
    length, text = (
        400 * jrc.Framing().bytes_per_frame(WAVEFORM) - 18,
        (Path(__file__).parents[1] / "LICENSE").read_bytes(),
    )
    print("random data:", *weak_target_found(None, []))
    print("zeros:", *weak_target_found(jrc.Framing(), [bytes(length)]))
    print("text:", *weak_target_found(jrc.Framing(), [(text * (length // len(text) + 1))[:length]]))
    for modulation, snr_db in (("qpsk", 6), ("qpsk", 10), ("16qam", 12), ("16qam", 17)):
        for waveform, guard, n_frames in ((PAPER, 0, 4), (SMALL, 6, 150)):
            rate, loss = loss_db(waveform, jrc.Framing(modulation, guard), snr_db, n_frames)
            print(
                f"{modulation} at {snr_db} dB, {waveform.fft_len} subcarriers: "
                f"{rate:.2e}, theory {theory(modulation, snr_db):.2e}, loss {loss:.2f} dB"
            )
    for framing in (jrc.Framing(modulation, fec=fec) for modulation in SIDES for fec in (False, True)):
        rate = 8 * framing.bytes_per_frame(PAPER) / PAPER.frame_time * 1500 / 1518
        print(
            f"{framing.modulation}, fec={framing.fec}: {rate / 1e6:.1f} Mbit/s from "
            f"{least_snr_db(PAPER, framing)} dB, {milliseconds_a_frame(PAPER, framing):.0f} ms a frame"
        )
