# SPDX-License-Identifier: GPL-3.0-or-later
"""From detections to tracks. The decisions are taken here, and lib/tracking/ has each object's Kalman filters."""

from .records import Track, TrackReport
from .tracker import Tracker, track

__all__ = ["Track", "TrackReport", "Tracker", "track"]
