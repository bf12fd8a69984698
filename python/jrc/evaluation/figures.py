# SPDX-License-Identifier: GPL-3.0-or-later
"""Pictures of what the radar saw."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from ..model import Detection, Waveform
from ..scenario import Scenario
from ..sensing import Angles, Beam

OURS, BASELINE, TRUTH = "#0072b2", "#d55e00", "#444444"


def draw_scene(
    scenario: Scenario,
    angles: Angles,
    beams: Sequence[Beam],
    detections: Sequence[Detection],
    baseline: Sequence[Detection],
    path: Path,
) -> None:
    """The targets beside the spectra that led to them."""
    figure = Figure(figsize=(12, 6), dpi=110, constrained_layout=True)
    panels = figure.subplot_mosaic([["targets", "angles"], ["targets", "cfos"]], gridspec_kw={"width_ratios": [1.1, 1]})
    _draw_targets(panels["targets"], scenario, detections, baseline)
    draw_angles(panels["angles"], angles)
    if beams:
        draw_cfos(panels["cfos"], max(beams, key=lambda beam: len(beam.cfos)), scenario.waveform)
    for axes in panels.values():
        axes.grid(alpha=0.25)
    figure.savefig(path, format=path.suffix[1:] or "png")


def _draw_targets(axes: Any, scenario: Scenario, ours: Sequence[Detection], baseline: Sequence[Detection]) -> None:
    limit, targets = scenario.waveform.velocity_fold / 2, scenario.targets
    axes.axvspan(-limit, limit, color=BASELINE, alpha=0.08, label="velocities that a 2-D FFT can report")
    axes.scatter(
        [t.velocity for t in targets], [t.range for t in targets], 260, "none", edgecolors=TRUTH, label="truth"
    )
    for found, label, colour, marker, size in (
        (baseline, "2-D FFT", BASELINE, "x", 110),
        (ours, "gr-jrc", OURS, "o", 45),
    ):
        axes.scatter([d.velocity_mps for d in found], [d.range_m for d in found], size, colour, marker, label=label)
    axes.margins(0.12)
    axes.set(title="Targets", xlabel="velocity, approaching (m/s)", ylabel="range (m)")
    axes.legend(loc="upper left", labelspacing=1, framealpha=1)


def draw_angles(axes: Any, angles: Angles) -> None:
    axes.plot(angles.grid_deg, angles.beamforming_db, color=BASELINE, label="ordinary beamforming")
    axes.plot(angles.grid_deg, angles.music_db, color=OURS, label="MUSIC")
    axes.set(title="Step 1: angles", xlabel="angle (degrees)", ylabel="level (dB)", xlim=(-90, 90))
    axes.legend(loc="center right")


def draw_cfos(axes: Any, beam: Beam, waveform: Waveform) -> None:
    for iteration, spectrum in enumerate(beam.spectra):
        axes.plot(spectrum.cfos * waveform.subcarrier_velocity, spectrum.statistic, label=f"iteration {iteration}")
    axes.axhline(beam.spectra[-1].threshold, color=TRUTH, linestyle=":", label="threshold")
    title = f"Step 2: true velocity from ICI, at {beam.angle_deg:.1f} degrees"
    axes.set(title=title, xlabel="velocity, approaching (m/s)", ylabel="normalised GLRT", ylim=(0, 1.05))
    axes.legend(loc="upper right", fontsize="small")
