# SPDX-License-Identifier: GPL-3.0-or-later
"""Measuring the radar: scoring against the truth, and speed."""
