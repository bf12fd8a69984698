# SPDX-License-Identifier: GPL-3.0-or-later
"""The block that follows objects from frame to frame."""

from typing import Any

import pmt

from .. import _native
from .._arrays import Real
from ..tracking import Tracker
from ..tracking.measurements import COLUMNS
from .failure import log, record_failure, stop_program
from .messages import MessageBlock

KEYS = tuple(map(pmt.intern, ("frame", "time_s", "detections")))
TRACKS = pmt.intern("tracks")


class tracker(MessageBlock):
    """Takes "detections" messages, and publishes one message a frame on "tracks". `jrc.track` has the settings.

    When frames or times go back, as when a recording starts again, all tracks end.
    """

    def __init__(
        self, *, coast: float = 2.0, static: bool = False, radar_speed: float = 0.0, folded: bool = False
    ) -> None:
        self._tracker = Tracker(coast=coast, static=static, radar_speed=radar_speed, folded=folded)
        self._failed = False
        super().__init__("tracker", {"detections": self._on_detections}, ("tracks",))

    def set_radar_speed(self, radar_speed: float) -> None:
        """Use this speed from the next frame on."""
        self._tracker.set_radar_speed(radar_speed)

    def _on_detections(self, message: Any) -> None:
        if self._failed:
            return
        try:
            frame, time_s, table = _unpacked(message)
            if not self._tracker.follows(frame, time_s):
                log.info("gr-jrc: frame %d is no later than the one before it, so all tracks end", frame)
                self._tracker.restart()
            for tracks in self._tracker.add_table(frame, time_s, table):
                self.message_port_pub(TRACKS, _native.to_message(tracks.plain_values()))
        except Exception as error:
            self._failed = True
            record_failure(self, error)
            stop_program()


def _unpacked(message: Any) -> tuple[int, float, Real]:
    try:
        frame, time_s, rows = (pmt.dict_ref(message, key, pmt.PMT_NIL) for key in KEYS)
        return pmt.to_long(frame), pmt.to_double(time_s), _native.table_from_message(rows, COLUMNS)
    except (ValueError, TypeError):
        raise ValueError("its input must come from a port 'detections'") from None
