# SPDX-License-Identifier: GPL-3.0-or-later
"""The costs of watching and following a radio: scripts/jrc exec python tests/measure_watch.py"""

import time
from dataclasses import replace

import numpy as np

from gnuradio import jrc
from gnuradio.jrc._threads import one_blas_thread
from gnuradio.jrc.hardware.follower import Follower, Miss
from gnuradio.jrc.hardware.probe import window_on
from gnuradio.jrc.hardware.watch import Watch
from gnuradio.jrc.sensing.chain import detect_frame

PAPER = jrc.five_targets()
LEAKY = jrc.Impairments(leakage_db=45)
RADIO = jrc.Scenario(
    jrc.Waveform(3.5e9, 20e6, 512, 64, 256),
    jrc.Array(2),
    jrc.Detector(max_velocity=60),
    targets=(jrc.Target(90, 12, 10, 5), jrc.Target(200, -30, -20, 0), jrc.Target(350, 45, 30, -10)),
    impairments=LEAKY,
)
SCENES = {
    "2048 x 64 x 8, five targets": PAPER,
    "the same with leakage": replace(PAPER, impairments=LEAKY),
    "512 x 256 x 2 with leakage": RADIO,
}
N_FRAMES = 256  # with the first three surveys


def cpu_ms(work, count):
    start = time.process_time()
    for index in range(count):
        work(index)
    return (time.process_time() - start) / count * 1e3


def measure(scene):
    """Milliseconds a frame."""
    waveform = scene.waveform
    tx, rx = jrc.simulate(replace(scene, simulation=jrc.Simulation(n_frames=4, guard_carriers=waveform.fft_len // 10)))
    frames = [jrc.Frame.from_streams(tx, rx, waveform, scene.array, index) for index in range(4)]
    reports, watch = [detect_frame(frame, scene.detector, "refined") for frame in frames], Watch()
    costs = {
        "duration": waveform.frame_time * 1e3,
        "search": cpu_ms(lambda n: detect_frame(frames[n % 4], scene.detector, "refined"), 8),
        "watch": cpu_ms(lambda n: watch.review(frames[n % 4], reports[n % 4]), N_FRAMES),
    }
    if scene.impairments.leakage_db:
        follower, sent = Follower(waveform, None, range(-8, 9)), np.split(tx, 4)

        def follow(n):
            return follower.follow(sent[n % 4], window_on(rx, -(n % 4) * waveform.frame_len), n * waveform.frame_len)

        assert follow(0) is Miss.MOVED
        costs["follow"] = cpu_ms(follow, N_FRAMES)
        steady = follow(N_FRAMES)
        drifting = replace(steady, path=steady.path._replace(frequency=1e-3, rate=2e-5))
        for name, correction in (("filter", steady), ("resample", drifting)):
            costs[name] = cpu_ms(lambda _, each=correction: each.apply(window_on(rx), 16, waveform.frame_len), 8)
    return costs


if __name__ == "__main__":
    with one_blas_thread():
        for name, scene in SCENES.items():
            print(f"{name}:", ", ".join(f"{key} {value:.2f}" for key, value in measure(scene).items()), flush=True)
