# SPDX-License-Identifier: GPL-3.0-or-later
"""Draws docs/unfolding.png from one simulated frame: scripts/jrc exec python tests/draw_unfolding.py"""

from pathlib import Path

import numpy as np
from matplotlib import rc_context
from matplotlib.figure import Figure

from gnuradio import jrc
from gnuradio.jrc.plots.sheet import STYLE

WAVEFORM = jrc.five_targets().waveform
VELOCITY, DELAY = 110, 20  # m/s; samples
FOLDED = VELOCITY - round(VELOCITY / WAVEFORM.velocity_fold) * WAVEFORM.velocity_fold
SYMBOL_TIME = WAVEFORM.symbol_len / WAVEFORM.samp_rate
BLUE, ORANGE, GREEN = "#0072b2", "#d55e00", "#00805e"


def phasors(velocities, times):
    """[velocity, time]: the Doppler shift's turning phase."""
    return np.exp(4j * np.pi / WAVEFORM.wavelength * np.outer(velocities, times))


def spectra(velocities):
    """How well each velocity explains the echo: from symbol to symbol, within the symbols, and over all samples."""
    target = jrc.Target(DELAY * WAVEFORM.range_cell, VELOCITY, snr_db=0)
    scene = jrc.Scenario(WAVEFORM, targets=(target,), simulation=jrc.Simulation(n_frames=1))
    frame = jrc.Frame.from_streams(*jrc.simulate(scene), WAVEFORM, scene.array)
    without_data = frame.rx[0] * np.roll(frame.tx, DELAY, axis=1).conj()  # [symbol, sample]
    between = phasors(velocities, np.arange(WAVEFORM.n_symbols) * SYMBOL_TIME).conj()
    within = phasors(velocities, np.arange(WAVEFORM.fft_len) / WAVEFORM.samp_rate).conj() @ without_data.T
    powers = (
        abs(between @ without_data.sum(axis=1)) ** 2,
        (abs(within) ** 2).sum(axis=1),
        abs((between * within).sum(axis=1)) ** 2,
    )
    return [power / power.max() for power in powers]


def draw_aliasing(axes, n_symbols=4):
    symbols, starts = np.linspace(0, n_symbols, 1000), np.arange(n_symbols + 1)
    true, folded = phasors([VELOCITY, FOLDED], symbols * SYMBOL_TIME).real
    axes.plot(symbols, true, color=BLUE, label=f"the echo, at {VELOCITY} m/s")
    axes.plot(symbols, folded, "--", color=ORANGE, linewidth=2, label=f"an echo at {FOLDED:.0f} m/s")
    sampled = phasors([VELOCITY], starts * SYMBOL_TIME)[0].real
    axes.plot(starts, sampled, "o", color=ORANGE, markersize=9, label="all that a 2-D FFT sees: one value a symbol")
    axes.set(xlabel="time (OFDM symbols)", ylabel="Doppler tone, real part", ylim=(-1.15, 1.75))
    axes.set(title="Two velocities agree once a symbol,\nbut not in between", xticks=starts, yticks=(-1, 0, 1))
    axes.grid(axis="x", alpha=0.4)
    axes.legend(loc="upper left", edgecolor="none", framealpha=1)


def draw_spectra(rows):
    velocities = np.arange(-100, 200, 0.125)
    titles = (
        f"1. From symbol to symbol: sharp, but it repeats every {WAVEFORM.velocity_fold:.0f} m/s",
        "2. Within a symbol (the ICI): broad, but there is only one peak",
        "3. Both together: the broad peak picks the right sharp one",
    )
    for axes, power, title, colour in zip(rows, spectra(velocities), titles, (ORANGE, BLUE, GREEN), strict=True):
        axes.fill_between(velocities, power, color=colour, alpha=0.2, linewidth=0)
        axes.plot(velocities, power, color=colour)
        axes.axvline(VELOCITY, color="0.5", linestyle=":", linewidth=1, zorder=0)
        axes.set(title=title, ylabel="power", xlim=(-100, 200), ylim=(0, 1.4), yticks=(0, 1))
        axes.tick_params(labelbottom=axes is rows[-1])
    rows[0].axvspan(-WAVEFORM.velocity_fold / 2, WAVEFORM.velocity_fold / 2, color="0.92", zorder=0)
    rows[0].text(0, 1.12, f"a 2-D FFT reports {FOLDED:.0f} m/s", ha="center", color=ORANGE)
    rows[2].text(VELOCITY + 4, 0.9, f"true velocity, {VELOCITY} m/s", color=GREEN)
    rows[2].set_xlabel("velocity, approaching (m/s)")


if __name__ == "__main__":
    with rc_context(STYLE | {"font.size": 10.5}):
        figure = Figure(figsize=(11, 4.8), layout="constrained")
        panels = figure.subplot_mosaic("t1;t2;t3", width_ratios=(2, 3))
        draw_aliasing(panels["t"])
        draw_spectra([panels[name] for name in "123"])
        figure.savefig(Path(__file__).parents[1] / "docs/unfolding.png", dpi=100)
