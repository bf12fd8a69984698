# SPDX-License-Identifier: GPL-3.0-or-later
"""An examination on one page."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from .checks import FAIL, Check, channel_names, decibels, phase_changes
from .examination import Examination

ALARM = "#c0392b"


def draw_examination(found: Examination, checks: Sequence[Check], path: Path, file_format: str) -> None:
    """A panel's title is red if one of its checks fails."""
    figure = Figure(figsize=(12, 6.5), dpi=100, constrained_layout=True)
    failed = [check.name for check in checks if check.status == FAIL]
    panels = [
        ("Levels", "level", _draw_levels),
        ("Values of I and Q", "level", _draw_values),
        ("Echoes in one frame", "spectrum", _draw_profiles),
        ("Delay of the static path", ("delay", "lost"), _draw_delay),
        ("Its frequency offset", "frequency", _draw_frequency),
        ("Its phase between the channels", "channel stability", _draw_phases),
    ]
    for index, (axes, (title, names, draw)) in enumerate(zip(figure.subplots(2, 3).flat, panels, strict=True)):
        axes.set_title(title, color=ALARM if any(name.startswith(names) for name in failed) else "black")  # type: ignore[arg-type]
        if found.sightings or (index < 3 and found.profiles.size):
            draw(axes, found)
            axes.grid(alpha=0.25)
        else:
            axes.text(0.5, 0.5, "not measured", ha="center", color="grey")
            axes.set(xticks=[], yticks=[])
    figure.suptitle(
        f"Failed: {', '.join(failed)}" if failed else "No check fails", color=ALARM if failed else "black", wrap=True
    )
    figure.savefig(path, format=file_format)


def _draw_levels(axes: Any, found: Examination) -> None:
    channels = np.arange(len(found.peaks))
    axes.plot(channels, decibels(found.peaks**2), "v", color="black", label="peak")
    axes.plot(channels, decibels(found.powers / len(found.numbers)), "o", color="grey", label="mean")
    if found.full_scale:
        axes.axhline(0, color=ALARM, linewidth=1, label="full scale")
    axes.set(xlabel="RX channel", ylabel="dBFS" if found.full_scale else "dB", xlim=(-0.5, len(channels) - 0.5))
    axes.set_xticks(channels[:: 1 + len(channels) // 17])
    axes.legend()


def _draw_values(axes: Any, found: Examination) -> None:
    """Clipping shows as a spike at each end."""
    edges = np.linspace(-1.05, 1.05, 85) * (found.peaks.max() or 1)
    for channel, samples in enumerate(found.samples):
        axes.stairs(np.histogram(samples.view(np.float32), edges)[0], edges, label=f"RX {channel}")
    axes.set(xlabel="value", ylabel="count", yscale="log")
    if len(found.samples) <= 8:
        axes.legend(ncols=2, fontsize="small", loc="lower center")


def _draw_profiles(axes: Any, found: Examination) -> None:
    waveform = found.scenario.waveform
    delays = np.arange(
        -waveform.shortest_prefix // 4, min(waveform.fft_len // 2, 5 * waveform.shortest_prefix // 4) + 1
    )
    levels = decibels(found.profiles[:, delays] / (found.profiles.max() or 1))
    axes.plot(delays * waveform.range_cell, levels.T, linewidth=1)
    axes.set(xlabel="range (m)", ylabel="dB")


def _times(found: Examination) -> Any:
    return np.array([time for time, _ in found.sightings]) / found.scenario.waveform.samp_rate * 1e3


def _plot_over_time(axes: Any, found: Examination, values: Any, label: str, least_span: float) -> None:
    """The axis spans at least what would matter, so that noise does not look like a fault."""
    axes.plot(_times(found), values, ".-", linewidth=1)
    middle, half = (np.max(values) + np.min(values)) / 2, max(least_span, 1.15 * np.ptp(values)) / 2
    axes.set(xlabel="time (ms)", ylabel=label, ylim=(middle - half, middle + half))
    axes.ticklabel_format(useOffset=False)


def _draw_delay(axes: Any, found: Examination) -> None:
    _plot_over_time(axes, found, [seen.path.delay + found.shift for _, seen in found.sightings], "samples", 1)


def _draw_frequency(axes: Any, found: Examination) -> None:
    waveform = found.scenario.waveform
    hertz = [seen.path.frequency * waveform.samp_rate for _, seen in found.sightings]
    _plot_over_time(axes, found, hertz, "Hz", 0.4 / waveform.frame_time)


def _draw_phases(axes: Any, found: Examination) -> None:
    _plot_over_time(axes, found, phase_changes(found), "degrees since the start", 20)
    if len(names := channel_names(found)) <= 8:
        axes.legend([name.replace(" channel", "") for name in names], ncols=2, fontsize="small")
