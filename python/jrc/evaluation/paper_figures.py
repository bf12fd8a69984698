# SPDX-License-Identifier: GPL-3.0-or-later
"""The figures of the paper's numerical section."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from .. import sensing
from .._arrays import Complex
from ..detector import Detector
from ..model import Array, Target
from ..scenario import Scenario, Simulation, five_targets
from ..sensing.baseline import fft_maps
from ..sensing.delay_doppler import MapGeometry
from ..sensing.taps import tap_basis
from ..simulation import simulate
from .figures import BASELINE, OURS, TRUTH, draw_angles, draw_cfos
from .trials import CURVES

STYLES = {"fft": (BASELINE, "x"), "fft_ici_free": ("#009e73", "s"), "apes": ("#cc79a7", "^"), "refined": (OURS, "o")}
METRICS = {
    "detection_probability": ("pd", "probability of detection", ""),
    "false_discovery_rate": ("fdr", "false discovery rate", ""),
    "range_rmse": ("range_rmse_m", "range RMSE (m)", "range_crb_m"),
    "velocity_rmse": ("velocity_rmse_mps", "velocity RMSE (m/s)", "velocity_crb_mps"),
}
PROFILE_RANGE_M = 200
PAPER = Detector(glrt_threshold=0.3, cfo_step=0.1)


def _panels(count: int) -> tuple[Figure, Any]:
    figure = Figure(figsize=(max(7, 4.2 * count), 4), dpi=100, constrained_layout=True)
    panels = figure.subplots(1, count, sharey=True, squeeze=False)[0]
    for axes in panels:
        axes.grid(alpha=0.25)
    return figure, panels


def monte_carlo_figures(rows: Sequence[dict[str, Any]]) -> Iterator[tuple[str, Figure]]:
    velocities = list(dict.fromkeys(row["velocity_mps"] for row in rows))
    curves = dict.fromkeys(row["method"] for row in rows)
    gain_db = rows[0]["integrated_snr_db"] - rows[0]["snr_db"]
    for name, (key, label, bound) in METRICS.items():
        figure, panels = _panels(len(velocities))
        for axes, velocity in zip(panels, velocities, strict=True):
            for curve in curves:
                colour, marker = STYLES[curve]
                own = sorted(
                    (r for r in rows if (r["velocity_mps"], r["method"]) == (velocity, curve)),
                    key=lambda r: r["snr_db"],
                )
                snr, value, low, high = np.array(
                    [[r[k] for k in ("snr_db", key, f"{key}_low", f"{key}_high")] for r in own], float
                ).T
                axes.plot(snr, value, color=colour, marker=marker, markersize=4, label=CURVES[curve])
                axes.fill_between(snr, low, high, color=colour, alpha=0.15, linewidth=0)
            if bound:
                axes.semilogy(
                    snr, np.array([r[bound] for r in own], float), "--", color=TRUTH, label="Cramér-Rao bound"
                )
            axes.set(title=f"{velocity:g} m/s", xlabel="input SNR of the reference target (dB)")
            top = axes.secondary_xaxis("top", functions=(lambda snr: snr + gain_db, lambda snr: snr - gain_db))
            top.set_xlabel("integrated SNR (dB)")
        panels[0].set_ylabel(label)
        panels[-1].legend(loc="center left", bbox_to_anchor=(1, 0.5), fontsize="small")
        yield name, figure


def illustrative_figures(seed: int) -> Iterator[tuple[str, Figure]]:
    """Always of the paper's own scenes."""
    yield "ici_range_profiles", _ici_profiles(seed)
    scene = five_targets()
    frame, ideal = _frame(scene, seed, ici=True), _frame(scene, seed, ici=False)
    angles = sensing.estimate_angles(frame, PAPER)
    figure, [axes] = _panels(1)
    draw_angles(axes, angles, scene.array)
    yield "music_spectrum", figure

    beams = sensing.estimate_channels(frame, angles, PAPER)
    figure, panels = _panels(len(beams))
    for axes, beam in zip(panels, beams, strict=True):
        draw_cfos(axes, beam, scene.waveform)
        axes.set_title(f"{beam.angle_deg:.0f} degrees")
        axes.legend(loc="upper left", fontsize="x-small")
    yield "cfo_spectra", figure

    figure, panels = _panels(len(beams))
    for axes, beam in zip(panels, beams, strict=True):
        geometry = MapGeometry(scene.waveform, beam.basis, PAPER)
        nearest = min(scene.targets, key=lambda target: abs(target.angle - (beam.angle_deg or 0)))
        for taps, velocity in zip(beam.taps, beam.cfos * scene.waveform.subcarrier_velocity, strict=True):
            cells = geometry.transform(taps, velocity) * beam.rms / beam.basis.tx_rms
            _draw_profile(axes, cells, geometry, nearest.velocity, label=f"APES-UML, CFO {velocity:.0f} m/s")
        _draw_fft_profiles(axes, frame, ideal, nearest)
        axes.set_title(f"{beam.angle_deg:.0f} degrees")
    yield "apes_range_profiles", figure


def _frame(scene: Scenario, seed: int, *, ici: bool) -> sensing.Frame:
    streams = simulate(replace(scene, simulation=Simulation(n_frames=1, seed=seed, ici=ici)))
    return sensing.Frame.from_streams(*streams, scene.waveform, scene.array)


def _ici_profiles(seed: int) -> Figure:
    figure, panels = _panels(2)
    for axes, velocity in zip(panels, (20, 120), strict=True):
        targets = Target(60, velocity, 25, 30), Target(100, velocity, 30, 5), Target(150, velocity, 35, 0)
        scene = replace(five_targets(), array=Array(8, 8, tx_angle=30), targets=targets)
        _draw_fft_profiles(axes, _frame(scene, seed, ici=True), _frame(scene, seed, ici=False), targets[1])
        axes.set_title(f"{velocity} m/s")
    return figure


def _draw_fft_profiles(axes: Any, frame: sensing.Frame, ideal: sensing.Frame, target: Target) -> None:
    basis = tap_basis(frame, PAPER)
    geometry = MapGeometry(frame.waveform, basis, PAPER)
    for samples, curve, style in (
        (frame, "fft", {"color": "#aa2222"}),
        (ideal, "fft_ici_free", {"color": TRUTH, "linestyle": ":"}),
    ):
        [(cells, scale)] = fft_maps(samples, [target.angle], basis, geometry)
        _draw_profile(axes, cells * scale, geometry, target.velocity, label=CURVES[curve], **style)
    axes.set(xlabel="range (m)", ylabel="gain (dB)", ylim=(-70, 75))
    axes.legend(loc="upper right", fontsize="x-small")


def _draw_profile(axes: Any, cells: Complex, geometry: MapGeometry, velocity: float, **style: Any) -> None:
    """The map along range, at that velocity's folded Doppler."""
    waveform = geometry.waveform
    delays = np.arange(int(PROFILE_RANGE_M / waveform.range_cell))
    profile = cells[delays - geometry.first_delay, round(velocity / waveform.velocity_cell) % waveform.n_symbols]
    axes.plot(delays * waveform.range_cell, 20 * np.log10(abs(profile) + 1e-12), linewidth=1.2, **style)
