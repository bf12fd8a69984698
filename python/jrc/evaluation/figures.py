# SPDX-License-Identifier: GPL-3.0-or-later
"""Pictures of what the radar saw."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from ..geometry import receive_geometry_of
from ..model import Array, Detection, Waveform
from ..plots.antennas import array_layout, beam_pattern
from ..plots.style import AZIMUTH, ELEVATION, note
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
    """The targets beside the spectra that led to them, and above the array if its positions are listed."""
    array = scenario.array
    rows = [["targets", "angles"], ["targets", "cfos"]] if beams else [["targets", "angles"]] * 2
    rows += [["elements", "beam"]] * bool(array.positions or array.tx_positions)
    figure = Figure(figsize=(12, 3 * len(rows)), dpi=110, constrained_layout=True)
    panels = figure.subplot_mosaic(rows, gridspec_kw={"width_ratios": [1.1, 1]})
    for axes in panels.values():
        axes.grid(alpha=0.25)
    _draw_targets(panels["targets"], scenario, detections, baseline)
    draw_angles(panels["angles"], angles, array)
    if beams:
        draw_cfos(panels["cfos"], max(beams, key=lambda beam: len(beam.cfos)), scenario.waveform)
    if "beam" in panels:
        array_layout(panels["elements"], array)
        beam_pattern(panels["beam"], array)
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
        axes.scatter(
            [d.velocity_mps for d in found], [d.range_m for d in found], size, colour, marker=marker, label=label
        )
    axes.margins(0.12)
    axes.set(title="Targets", xlabel="velocity, approaching (m/s)", ylabel="range (m)")
    axes.legend(labelspacing=1, framealpha=1)


def draw_angles(axes: Any, angles: Angles, array: Array) -> None:
    geometry, reach = receive_geometry_of(array), angles.grid_deg.max(initial=90)
    axes.plot(angles.grid_deg, angles.beamforming_db, color=BASELINE, label="ordinary beamforming")
    axes.plot(angles.grid_deg, angles.music_db, color=OURS, label="MUSIC")
    title = "Step 1: angles" + ", from the RX elements alone" * (array.n_streams > 1)
    label = ELEVATION if geometry.has_height and not geometry.has_azimuth else AZIMUTH
    axes.set(title=title, xlabel=label, ylabel="level (dB)", xlim=(-reach, reach))
    if geometry.n_axes:
        axes.legend()
    else:
        note(axes, "one antenna measures no angle")


def draw_cfos(axes: Any, beam: Beam, waveform: Waveform) -> None:
    for iteration, spectrum in enumerate(beam.spectra):
        axes.plot(spectrum.cfos * waveform.subcarrier_velocity, spectrum.statistic, label=f"iteration {iteration}")
    axes.axhline(beam.spectra[-1].threshold, color=TRUTH, linestyle=":", label="threshold")
    direction = ("az", beam.angle_deg), ("el", beam.elevation_deg)
    title = "Step 2: true velocity from ICI" + "".join(f", {name} {x:.0f}°" for name, x in direction if x is not None)
    axes.set(title=title, xlabel="velocity, approaching (m/s)", ylabel="normalised GLRT", ylim=(0, 1.05))
    axes.legend(loc="upper right", fontsize="small")
