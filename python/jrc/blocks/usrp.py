# SPDX-License-Identifier: GPL-3.0-or-later
"""A USRP as the radar's front end, through gr-uhd's stock blocks. Only making the block needs UHD."""

from gnuradio import blocks, gr

from .._checks import require
from ..hardware.calibration import FILTER_REACH
from ..hardware.radio import Radio
from ..model import Array, Waveform
from .aligner import MAX_DELAY, CalibrationLike, aligner
from .failure import log
from .usrp_schedule import Schedule
from .usrp_setup import Device


class usrp(gr.hier_block2):
    """The streams to send in; the same as the TX reference, and then each RX antenna, out, as `aligner` gives them.

    Stream n goes out on the radio's TX channel `radio.tx_channel` + n, and antenna n is its RX channel n.
    `calibration`, `remeasure` and `n_frames` are those of `aligner`.
    """

    def __init__(
        self,
        waveform: Waveform,
        array: Array,
        radio: Radio,
        *,
        calibration: CalibrationLike = None,
        remeasure: bool = False,
        n_frames: int = 0,
    ) -> None:
        if radio.freq is None or radio.tx_gain is None:
            raise ValueError("nothing is transmitted without an explicit freq and tx_gain (--freq, --tx-gain)")
        burst_len = waveform.frame_len + MAX_DELAY + 2 * FILTER_REACH
        shortest = burst_len / waveform.samp_rate
        require(
            radio.period is None or radio.period > shortest,
            f"period must exceed a burst, {shortest:.4g} s",
            radio.period,
        )
        self.aligner = aligner(waveform, array, calibration=calibration, remeasure=remeasure, n_frames=n_frames)
        self.aligner.full_scale = 1.0
        if radio.period:
            self.aligner._expect_bursts(burst_len)
        if self.aligner.calibration:
            self.aligner.calibration.check(waveform, array, radio.freq)
        self._device = device = Device(waveform, array, radio)
        self.source, self.sink = device.source, device.sink
        if self.aligner.calibration and not remeasure and not device.keeps_phases():
            log.error(
                "gr-jrc: the phases of this %s's %s channels are new at every start, "
                "so the calibration alone gives wrong angles; add --remeasure",
                device.model,
                "RX" if array.n_streams == 1 else "TX and RX",
            )

        size, n_streams, n_ports = gr.sizeof_gr_complex, array.n_streams, array.n_streams + array.n_rx
        super().__init__("usrp", gr.io_signature(n_streams, n_streams, size), gr.io_signature(n_ports, n_ports, size))
        self._schedule = schedule = Schedule(device, waveform, radio, burst_len)
        self.aligner.on_stop = lambda: schedule.end(for_good=self.aligner.detail().done())
        for stream, reference in zip(schedule.radio_ports, schedule.reference_ports, strict=True):
            self.connect(*((block, stream) for block in (self, schedule.inlet, schedule, self.sink)))
            self.connect((schedule, reference), (self.aligner, stream))
        for idle in range(n_streams, len(device.tx_channels)):
            self.connect(blocks.null_source(size), (self.sink, idle))
        self.msg_connect(self.sink, "async_msgs", schedule, "events")
        for channel in range(array.n_rx):
            self.connect((self.source, channel), (self.aligner, n_streams + channel))
        for idle in range(array.n_rx, device.n_rx_ports):
            self.connect((self.source, idle), blocks.null_sink(size))
        for port in range(n_ports):
            self.connect((self.aligner, port), (self, port))

    def set_tx_gain(self, gain: float) -> None:
        """In dB. It acts between two frames."""
        self._device.choose_gain("tx", gain)
        self._schedule.change_gains()

    def set_rx_gain(self, gain: float) -> None:
        """In dB. It acts between two frames."""
        self._device.choose_gain("rx", gain)
        self._schedule.change_gains()
