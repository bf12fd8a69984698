# SPDX-License-Identifier: GPL-3.0-or-later
"""Opening and tuning a USRP, by the rules of its model. docs/usrp-models.md gives each rule's source."""

import importlib
import time
from collections.abc import Callable
from functools import partial
from typing import Any

from .._checks import require, require_choice
from ..hardware import virtual
from ..hardware.radio import Radio
from ..model import Array, Waveform
from .aligner import require_rate
from .failure import log

LENGTH_TAG = "jrc_burst_len"
TUNE_LEAD_S, LOCK_TIMEOUT_S = 0.1, 2.0
TWINRX_PAIR = ["TwinRX RX0", "TwinRX RX1"]


class Device:
    """gr-uhd's `source` and `sink`, ready to stream.

    Their first ports are the array's, `rx_channels` and `n_streams`. A model may need further ones, which are idle:
    the sink's are to be fed zeros, and the source's to be drained.
    """

    def __init__(self, waveform: Waveform, array: Array, radio: Radio) -> None:
        try:
            self.uhd: Any = importlib.import_module("gnuradio.uhd")
        except ImportError:
            raise ValueError("this GNU Radio has no gr-uhd, which a USRP needs") from None
        self._radio, self.rx_channels = radio, list(range(array.n_rx))
        self.n_streams = array.n_streams
        self._antennas, self._lo_sources = (
            radio.per_channel(key, array.n_rx) for key in ("rx_antenna", "rx_lo_source")
        )
        require(
            radio.rx_lo_export in (None, *self.rx_channels),
            f"rx_lo_export must be an RX channel, 0 to {array.n_rx - 1}",
            radio.rx_lo_export,
        )
        self._gains: dict[str, float] = {}
        try:
            self._open(waveform, array)
            self._set_clocks(waveform)
            self._route()
            self._tune()
            # Only now: the X410's range of gains depends on the frequency.
            self.choose_gain("tx", radio.tx_gain)
            self.choose_gain("rx", radio.rx_gain)
            self.apply_gains()
            for block in (self.source, self.sink):
                block.stop()
        except (RuntimeError, LookupError) as error:
            raise ValueError(f"the radio {radio.args!r}: {' '.join(str(error).split())}") from None

    def keeps_phases(self) -> bool:
        """Whether UHD's manual promises the same phases between the channels at every start."""
        if len(self._boards) == self.n_streams == 1 or self.model in ("B210", "VIRTUAL"):
            return True
        if self.n_streams == 1 and all(board in TWINRX_PAIR for board in self._boards):
            return sum(source in ("", "internal", "reimport") for source in self._lo_sources) <= 1
        synchronous = ["SBX"]
        if self.model.startswith("X3") and (self._freq >= 1e9 or "dboard_clock_rate" in self._radio.args):
            synchronous.append("UBX")
        return all(board[:3] in synchronous for board in self._boards)

    def choose_gain(self, side: str, gain: Any) -> None:
        """Check the gain of "tx" or "rx", and keep it for `apply_gains`."""
        low, high = self._gain_limits[side]
        require(gain is not None and low <= gain <= high, f"{side}_gain must be from {low:g} to {high:g} dB", gain)
        self._gains[side] = gain

    def apply_gains(self) -> None:
        for port in range(self.n_streams):
            self.sink.set_gain(self._gains["tx"], port)
        for channel in self.rx_channels:
            self.source.set_gain(self._gains["rx"], channel)

    def _open(self, waveform: Waveform, array: Array) -> None:
        uhd, radio = self.uhd, self._radio
        args = virtual.uhd_args(radio.args, waveform, array) if virtual.is_virtual(radio.args) else radio.args
        self.source: Any = uhd.usrp_source(args, uhd.stream_args("fc32", channels=self.rx_channels), False)
        if virtual.is_virtual(radio.args):
            self.source = virtual.with_daughterboards(self.source, radio.args, uhd)
        if radio.rx_subdev:
            self.source.set_subdev_spec(radio.rx_subdev, uhd.ALL_MBOARDS)
        details = [self.source.get_usrp_info(channel) for channel in self.rx_channels]
        self.model: str = details[0]["mboard_id"].upper()
        self._boards: list[str] = [each["rx_subdev_name"] for each in details]
        self.tx_channels = list(range(radio.tx_channel, radio.tx_channel + array.n_streams))
        self.n_rx_ports = array.n_rx
        if self.model == "B210":
            require(array.n_streams <= 2, "a B210 has two TX channels, so tx_positions may list two", array.n_streams)
            allowed = "0 or 1" if array.n_streams == 1 else "0 with two tx_positions"
            require(self.tx_channels[-1] < 2, f"tx_channel must be {allowed} on a B210", radio.tx_channel)
            # It refuses two channels one way and one the other.
            if (array.n_streams, array.n_rx) == (1, 2):
                self.tx_channels.append(1 - radio.tx_channel)
            elif (array.n_streams, array.n_rx) == (2, 1):
                self.source, self.n_rx_ports = uhd.usrp_source(args, uhd.stream_args("fc32", channels=[0, 1]), False), 2
        # UHD gives both blocks the same device, and so the same clock.
        self.sink: Any = uhd.usrp_sink(args, uhd.stream_args("fc32", channels=self.tx_channels), LENGTH_TAG)

    def _set_clocks(self, waveform: Waveform) -> None:
        uhd, source, reference = self.uhd, self.source, self._radio.clock_source
        if reference:
            source.set_clock_source(reference, uhd.ALL_MBOARDS)
            for board in range(source.get_num_mboards()):
                if "ref_locked" in source.get_mboard_sensor_names(board):
                    _await_lock(
                        partial(source.get_mboard_sensor, "ref_locked", board),
                        f"the radio does not lock to clock_source {reference!r}; check the 10 MHz reference",
                    )
        for block in (source, self.sink):
            block.set_samp_rate(waveform.samp_rate)
        # This makes UHD's streamers, and gr-uhd keeps them. Under the scheduler an error here would hang the
        # flowgraph, and a B210 would change its clock after it had been tuned.
        for block in (source, self.sink):
            block.start()
        for block in (source, self.sink):
            require_rate(block.get_samp_rate(), waveform)
        clock = source.get_clock_rate()
        if (decimation := round(clock / waveform.samp_rate)) % 2 and decimation > 1:
            log.error(
                "gr-jrc: samp_rate is the master clock over %d, an odd number, so the radio's filters weaken the outer "
                "subcarriers by up to 18 dB; a samp_rate of %.9g avoids that",
                decimation,
                clock / (decimation - 1),
            )
        if source.get_num_mboards() > 1:
            source.set_time_source(reference or "external", uhd.ALL_MBOARDS)
            source.set_time_unknown_pps(uhd.time_spec(0.0))
        else:
            source.set_time_now(uhd.time_spec(0.0), uhd.ALL_MBOARDS)

    def _route(self) -> None:
        """Connect each channel to its antenna port and its oscillator."""
        source, radio = self.source, self._radio
        for second in self.rx_channels[1:]:
            if self._boards[second - 1 : second + 1] == TWINRX_PAIR:
                self._pair_twinrx(second - 1, second)
        for channel, antenna, lo_source in zip(self.rx_channels, self._antennas, self._lo_sources, strict=True):
            if antenna:
                require_choice(f"rx_antenna of channel {channel}", antenna, source.get_antennas(channel))
                # With rx_subdev, an RX and a TX channel of one number need not be neighbours.
                if antenna.startswith("TX/RX") and channel in self.tx_channels and not radio.rx_subdev:
                    raise ValueError(
                        f"RX channel {channel} cannot listen on {antenna}, which transmits; set rx_antenna"
                    )
                source.set_antenna(antenna, channel)
            if lo_source:
                source.set_lo_source(lo_source, self.uhd.ALL_LOS, channel)
        if radio.rx_lo_export is not None:
            source.set_lo_export_enabled(True, self.uhd.ALL_LOS, radio.rx_lo_export)
        for port in range(self.n_streams if radio.tx_antenna else 0):
            require_choice("tx_antenna", radio.tx_antenna, self.sink.get_antennas(port))
            self.sink.set_antenna(radio.tx_antenna, port)

    def _pair_twinrx(self, first: int, second: int) -> None:
        if not self._radio.rx_lo_source:
            self._lo_sources[first], self._lo_sources[second] = "internal", "companion"
        if (shared := self._antennas[first]) and shared == self._antennas[second]:
            problem = f"rx_antenna {shared} feeds both channels of a TwinRX from one connector"
            if shared == self._radio.rx_antenna:  # one name for all, as other daughterboards take it
                self._antennas[first], self._antennas[second] = "RX1", "RX2"
                log.error("gr-jrc: %s, so they use RX1 and RX2 instead", problem)
            else:
                log.error("gr-jrc: %s, so angles are wrong", problem)

    def _tune(self) -> None:
        uhd, source = self.uhd, self.source
        channels = [(self.sink, port, f"TX channel {number}") for port, number in enumerate(self.tx_channels)]
        channels += [(source, channel, f"RX channel {channel}") for channel in self.rx_channels]
        for block, channel, name in channels:
            freqs = block.get_freq_range(channel)
            rule = f"freq must be from {freqs.start():g} to {freqs.stop():g} Hz on {name}"
            require(freqs.start() <= self._freq <= freqs.stop(), rule, self._freq)
        for idle in range(self.n_streams, len(self.tx_channels)):
            self.sink.set_gain(self.sink.get_gain_range(idle).start(), idle)

        # Tuned at one instant, the digital oscillators, and on some models the synthesisers, start in phase.
        source.set_command_time(source.get_time_now() + uhd.time_spec(TUNE_LEAD_S), uhd.ALL_MBOARDS)
        for block, channel, _ in channels:
            block.set_center_freq(self._freq, channel)
        source.clear_command_time(uhd.ALL_MBOARDS)
        time.sleep(TUNE_LEAD_S)
        for block, channel, name in channels:
            if abs((tuned := block.get_center_freq(channel)) - self._freq) > 1:
                raise ValueError(f"{name} tuned to {tuned:.12g} Hz, not to freq {self._freq:.12g}")
            if "lo_locked" in block.get_sensor_names(channel):
                _await_lock(
                    partial(block.get_sensor, "lo_locked", channel),
                    f"the oscillator of {name} does not lock; check clock_source and rx_lo_source",
                )
        ranges = {
            "tx": [self.sink.get_gain_range(port) for port in range(self.n_streams)],
            "rx": [source.get_gain_range(channel) for channel in self.rx_channels],
        }
        self._gain_limits = {
            side: (max(each.start() for each in spans), min(each.stop() for each in spans))
            for side, spans in ranges.items()
        }

    @property
    def _freq(self) -> float:
        assert self._radio.freq is not None
        return self._radio.freq


def _await_lock(read_sensor: Callable[[], Any], otherwise: str) -> None:
    deadline = time.monotonic() + LOCK_TIMEOUT_S
    while not read_sensor().to_bool():
        if time.monotonic() > deadline:
            raise ValueError(otherwise)
        time.sleep(0.01)
