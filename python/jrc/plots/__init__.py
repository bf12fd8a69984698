# SPDX-License-Identifier: GPL-3.0-or-later
"""Figures of a recording. Each function draws on the Matplotlib axes that it is given."""

from .antennas import array_layout, beam_pattern
from .doppler import micro_doppler
from .maps import range_velocity
from .traffic import birds_eye, range_time
from .truth import load_truth

__all__ = ["array_layout", "beam_pattern", "birds_eye", "load_truth", "micro_doppler", "range_time", "range_velocity"]
