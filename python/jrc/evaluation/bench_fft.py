# SPDX-License-Identifier: GPL-3.0-or-later
"""The textbook 2-D FFT in SciPy: the least that any OFDM radar must compute, as a yardstick for speed."""

import statistics
import time

from scipy import fft

from .._arrays import Complex, Real
from .._threads import usable_cores
from ..model import Waveform
from ..scenario import Scenario
from ..simulation import simulate


def power_map(tx: Complex, rx: Complex, waveform: Waveform) -> Real:
    """[Doppler, delay], summed over the antennas, from one frame's tx [sample] and rx [antenna, sample]."""
    sent, heard = (
        fft.fft(samples.reshape(-1, waveform.n_symbols, waveform.symbol_len)[..., waveform.cp_len :])
        for samples in (tx, rx)
    )
    heard *= 1 / sent
    within_prefix = fft.ifft(heard, overwrite_x=True)[..., : waveform.cp_len]
    return (abs(fft.fft(within_prefix, axis=1)) ** 2).sum(axis=0)


def seconds_per_frame(scenario: Scenario) -> float:
    """The median over the scene's frames, on all cores."""
    (tx, rx), length, seconds = simulate(scenario), scenario.waveform.frame_len, []
    with fft.set_workers(usable_cores()):
        for first in range(0, len(tx), length):
            start = time.perf_counter()
            power_map(tx[first : first + length], rx[:, first : first + length], scenario.waveform)
            seconds.append(time.perf_counter() - start)
    return statistics.median(seconds)
