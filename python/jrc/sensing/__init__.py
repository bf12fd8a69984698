# SPDX-License-Identifier: GPL-3.0-or-later
"""The algorithms, one file a step: arrays in, results out, no scheduler.

angles = estimate_angles(frame, detector)
beams = estimate_channels(frame, angles, detector)
detections = find_targets(frame, beams, detector)
report = refine(frame, detections, detector)
"""

from .apes import Beam, estimate_channels
from .baseline import find_targets_fft
from .chain import detect
from .frame import Frame
from .music import Angles, angles_at, estimate_angles, music
from .refiner import refine
from .targets import find_targets

__all__ = [
    "Angles",
    "Beam",
    "Frame",
    "angles_at",
    "detect",
    "estimate_angles",
    "estimate_channels",
    "find_targets",
    "find_targets_fft",
    "music",
    "refine",
]
