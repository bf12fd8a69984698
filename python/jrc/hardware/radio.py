# SPDX-License-Identifier: GPL-3.0-or-later
"""The settings of a USRP."""

from dataclasses import dataclass

from .._checks import check_fields, require


@dataclass(frozen=True)
class Radio:
    """`freq` is what the radio is tuned to, which behind a converter is not the waveform's carrier.

    `freq` and `tx_gain` have no default: nothing is transmitted until both are given. With a `period`
    in seconds, each frame is one timed burst. docs/hardware.md explains the rest.
    """

    args: str = ""
    freq: float | None = None
    tx_gain: float | None = None
    rx_gain: float = 20.0
    period: float | None = None
    start_delay: float = 0.5
    tx_channel: int = 0
    tx_antenna: str = ""
    rx_antenna: str = ""
    rx_subdev: str = ""
    clock_source: str = ""

    def __post_init__(self) -> None:
        check_fields(self)
        require(self.freq is None or self.freq > 0, "freq must be positive", self.freq)
        require(self.period is None or 0 < self.period <= 60, "period must be above 0 and at most 60 s", self.period)
        require(0 < self.start_delay <= 60, "start_delay must be above 0 and at most 60 s", self.start_delay)
        require(self.tx_channel >= 0, "tx_channel must not be negative", self.tx_channel)
