# SPDX-License-Identifier: GPL-3.0-or-later
"""The settings of a USRP."""

from dataclasses import dataclass

from .._checks import check_fields, require

PER_CHANNEL = ("rx_antenna", "rx_lo_source")  # keys that may be lists


@dataclass(frozen=True)
class Radio:
    """`freq` is what the radio is tuned to, which behind a converter is not the waveform's carrier.

    `freq` and `tx_gain` have no default: nothing is transmitted until both are given. With a `period`
    in seconds, each frame is one timed burst. Gains are in dB, and `start_delay` is the time in seconds from the
    flowgraph's start to the first sample. `tx_channel` sends the first TX stream, and the channels after it any
    others. The remaining fields are UHD's settings of the same names.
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
    rx_lo_source: str = ""
    rx_lo_export: int | None = None

    def __post_init__(self) -> None:
        for key in PER_CHANNEL:
            if isinstance(names := getattr(self, key), list | tuple):
                object.__setattr__(self, key, " ".join(map(str, names)))
        check_fields(self)
        require(self.freq is None or self.freq > 0, "freq must be positive", self.freq)
        require(self.period is None or 0 < self.period <= 60, "period must be above 0 and at most 60 s", self.period)
        require(0 < self.start_delay <= 60, "start_delay must be above 0 and at most 60 s", self.start_delay)
        require(self.tx_channel >= 0, "tx_channel must not be negative", self.tx_channel)

    def per_channel(self, key: str, n_rx: int) -> list[str]:
        """`rx_antenna` or `rx_lo_source` for each channel, or "" where UHD chooses. One name stands for all."""
        names = getattr(self, key).replace(",", " ").split() or [""]
        require(len(names) in (1, n_rx), f"{key} must be one name, or one for each of {n_rx} channels", " ".join(names))
        return names * (n_rx // len(names))
