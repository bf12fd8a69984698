# SPDX-License-Identifier: GPL-3.0-or-later
"""The "spectrum" messages of steps 1 and 2."""

from typing import Any

import numpy as np

from ..geometry import receive_geometry_of
from ..sensing import Angles, Beam, Frame


def angle_spectrum(frame: Frame, angles: Angles) -> dict[str, Any]:
    geometry = receive_geometry_of(frame.array)
    return {
        "frame": frame.index,
        "angles_deg": [angle for angle in angles.angles_deg if angle is not None],
        "grid_deg": angles.grid_deg.astype(np.float32),
        "music_db": angles.music_db.astype(np.float32),
        "beamforming_db": angles.beamforming_db.astype(np.float32),
        "elevations_deg": [elevation for elevation in angles.elevations_deg if elevation is not None],
        "axis": "elevation" if geometry.has_height and not geometry.has_azimuth else "azimuth",
    }


def cfo_spectrum(frame: Frame, beams: list[Beam]) -> dict[str, Any]:
    to_mps = frame.waveform.subcarrier_velocity
    spectra = [
        {
            "angle_deg": beam.angle_deg,
            "iteration": iteration,
            "grid_mps": (spectrum.cfos * to_mps).astype(np.float32),
            "statistic": spectrum.statistic.astype(np.float32),
            "threshold": spectrum.threshold,
            "peak": spectrum.peak,
            "velocity_mps": spectrum.cfo * to_mps,
            "elevation_deg": beam.elevation_deg,
        }
        for beam in beams
        for iteration, spectrum in enumerate(beam.spectra)
    ]
    return {"frame": frame.index, "spectra": spectra}
