# SPDX-License-Identifier: GPL-3.0-or-later
"""What stands between a real radio and the radar: its settings, alignment and calibration."""
