# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs on the virtual USRP, for a process with a network namespace of its own: `in_isolation(function, *arguments)`."""

import json
import sys
import time

import numpy as np
from isolation import ISOLATED, isolated  # noqa: F401

import pmt
from gnuradio import blocks, gr, jrc
from gnuradio.jrc.hardware import virtual

SEPARATOR = "== next command =="
SLOW, PAIR = jrc.Waveform(60e9, 1.25e6, 256, 64, 32), jrc.Array(n_rx=2)  # cheap to keep up with


def in_isolation(function, *arguments):
    """What the function returns, and its standard error."""
    result = isolated(__file__, function.__name__, json.dumps(arguments, default=str))
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout.splitlines()[-1]), result.stderr


def commands(*argument_lists):
    """Their exit statuses. UHD opens a device once, so each needs device arguments of its own."""
    from gnuradio.jrc.cli import main

    statuses = []
    for arguments in argument_lists:
        statuses.append(main(list(map(str, arguments))))
        print(SEPARATOR, file=sys.stderr, flush=True)
    return statuses


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


class StockLoop:
    """gr-uhd's blocks alone, used as a careless program would use them."""

    def __init__(self, options, samp_rate, tx_channels=(0,), timed=True):
        from gnuradio import uhd

        waveform = jrc.Waveform(3e9, samp_rate, 256, 64, 16)
        args = virtual.uhd_args(f"virtual,realtime=0,{options}", waveform, PAIR)
        source = uhd.usrp_source(args, uhd.stream_args("fc32", channels=[0, 1]), False)
        self.uhd, self.n_tx, self.source = uhd, len(tx_channels), virtual.with_daughterboards(source, options, uhd)
        self.sink = uhd.usrp_sink(args, uhd.stream_args("fc32", channels=list(tx_channels)), "length")
        for block in (source, self.sink):
            block.set_samp_rate(samp_rate)
        self.timed = timed
        self.tune()

    def tune(self):
        if self.timed:
            self.source.set_command_time(self.uhd.time_spec(0.1), 0)
        for channel in (0, 1):
            self.source.set_center_freq(3e9, channel)
            self.source.set_gain(20, channel)

    def burst(self, samples):
        """[channel, sample] of what comes back."""
        flowgraph, count = gr.top_block(), len(samples) + 300
        when = pmt.make_tuple(pmt.from_uint64(1), pmt.from_double(0))
        tags = [
            gr.tag_utils.python_to_tag((0, pmt.intern(key), value))
            for key, value in (("tx_time", when), ("length", pmt.from_long(len(samples))))
        ]
        for port in range(self.n_tx):
            flowgraph.connect(blocks.vector_source_c(samples * (port == 0), tags=tags), (self.sink, port))
        stores = [blocks.vector_sink_c() for _ in range(2)]
        for channel, store in enumerate(stores):
            flowgraph.connect((self.source, channel), store)
        flowgraph.start()
        wait_until(lambda: self.sink.nitems_read(0) == len(samples))
        command = self.uhd.stream_cmd_t(self.uhd.stream_mode_t.STREAM_MODE_NUM_SAMPS_AND_DONE)
        command.num_samps, command.stream_now, command.time_spec = count, False, self.uhd.time_spec(1.0)
        self.source.issue_stream_cmd(command)
        wait_until(lambda: all(store.nitems_read(0) == count for store in stores))
        flowgraph.stop()
        flowgraph.wait()
        return np.array([store.data() for store in stores])

    def phase_deg(self):
        """Of channel 1 against channel 0, for a tone."""
        rx = self.burst(np.full(1000, 0.2))[:, 400:900]
        return np.angle(np.vdot(rx[0], rx[1]), deg=True)


def mistakes():
    """What each profile makes of a program that ignores its rules."""
    found, loop = {}, StockLoop("model=b210", 10e6)
    clock = loop.source.get_clock_rate()
    loop.source.start()
    found["b210 clocks"] = [clock, loop.source.get_clock_rate()]
    try:
        loop.sink.start()
    except RuntimeError as error:
        found["b210 refusal"] = str(error)

    def twinrx(options, lo_source="companion", antenna="RX1"):
        loop = StockLoop(f"model=twinrx,{options}", 10e6)
        loop.source.set_lo_source(lo_source, "all", 1)
        loop.source.set_antenna(antenna, 0)
        loop.tune()
        return loop

    for name, make in {
        "b210, changing clock": lambda start: StockLoop(f"model=b210,{start}", 10e6, (0, 1)),
        "x310, untimed": lambda start: StockLoop(f"model=x310,{start}", 10e6, timed=False),
        "twinrx, two oscillators": lambda start: twinrx(start, "internal"),
        "n310": lambda start: StockLoop(f"model=n310,{start}", 31.25e6),
        "x410": lambda start: StockLoop(f"model=x410,{start}", 61.44e6),
    }.items():
        found[name] = [make(f"start={start}").phase_deg() for start in (1, 2)]
    found["twinrx, one connector"] = [
        twinrx(f"leakage_db=-50,targets=0:0:{angle}:40", antenna="RX2").phase_deg() for angle in (0, 30)
    ]

    tones = 0.2 + 0.2 * np.exp(2j * np.pi * 0.4 * np.arange(1000))
    for rate in (25e6, 31.25e6):
        spectrum = abs(np.fft.fft(StockLoop(f"model=n310,leakage_db=60,start={rate}", rate).burst(tones)[0, 400:900]))
        found[f"n310 droop at {rate / 1e6:g}"] = 20 * np.log10(spectrum[0] / spectrum[200])
    levels = abs(StockLoop("model=x410,leakage_db=60", 61.44e6).burst(np.full(1000, 0.2))[0])
    found["x410 samples"] = int(np.sum(levels > levels[500] / 2))
    return found


def front_end_of(flowgraph, options, period, n_frames=0, sinks=()):
    radio = jrc.Radio(f"virtual,start=7,{options}", freq=3e9, tx_gain=10, period=period, start_delay=0.05)
    front_end = jrc.usrp(SLOW, PAIR, radio, remeasure=True)
    flowgraph.connect(jrc.frame_source(SLOW, guard_carriers=26, dc_carriers=1, n_frames=n_frames), front_end)
    for port, sink in enumerate(sinks):
        flowgraph.connect((front_end, port), sink)
    return front_end


def errors_at_the_end(*periods):
    """The last samples of the last frame against the rest, in what a linear filter of TX leaves unexplained, in dB."""
    ratios = []
    for period in periods:
        flowgraph, stores = gr.top_block(), [blocks.vector_sink_c() for _ in range(3)]
        front_end_of(
            flowgraph, f"model=x410,master_clock_rate=250e6,leakage_db=60,bench={len(ratios)}", period, 1, stores
        )
        jrc.run(flowgraph)
        tx, rx = np.pad(stores[0].data(), 40), np.array(stores[1].data())
        shifted = np.lib.stride_tricks.sliding_window_view(tx, 81)[-3000:]
        taps = np.linalg.lstsq(shifted[:-100], rx[-3000:-100], rcond=None)[0]
        errors = abs(shifted @ taps - rx[-3000:]) ** 2
        ratios.append(10 * np.log10(errors[-16:].mean() / errors[:-100].mean()))
    return ratios


def rewired(period):
    """The reports of a radar that is locked, unlocked, stopped and started."""
    flowgraph, reports = gr.top_block(), []
    radar = jrc.radar(SLOW, PAIR, jrc.Detector(max_velocity=10, remove_clutter=True), on_report=reports.append)
    front_end_of(flowgraph, "targets=1200:-3:-20:0", period, sinks=[(radar, port) for port in range(3)])

    def after(*actions):
        for action in actions:
            action()
        goal = len(reports) + 6  # more than the radar had in hand
        wait_until(lambda: len(reports) >= goal)

    after(flowgraph.start)
    after(flowgraph.lock, flowgraph.unlock)
    after(flowgraph.stop, flowgraph.wait, flowgraph.start)
    after(flowgraph.lock, flowgraph.unlock, flowgraph.lock, flowgraph.unlock)
    flowgraph.stop()
    flowgraph.wait()
    return [[r.frame, r.time_s, [[d.range_m, d.velocity_mps] for d in r.detections]] for r in reports]


def levels_as_the_gain_changes(period):
    """RX over TX in dB, [frame, quarter of it], while rx_gain goes from 20 to 26 to 14; and the radio's TX gain."""
    flowgraph, stores = gr.top_block(), [blocks.vector_sink_c() for _ in range(3)]
    front_end = front_end_of(flowgraph, "leakage_db=50", period, sinks=stores)
    frame_len = SLOW.frame_len

    def wait_for_a_frame():
        """One that the radio has yet to receive."""
        received = front_end.source.nitems_written(0)
        wait_until(lambda: min(store.nitems_read(0) for store in stores) >= received + 2 * frame_len)

    flowgraph.start()
    wait_for_a_frame()
    for gain in (26, 14):
        for name, value in (("rx_gain", gain), ("tx_gain", gain), ("rx_gain", 200), ("freq", 2e9)):
            jrc.change(front_end, name, value)
        wait_until(lambda gain=gain: front_end.source.get_gain(0) == gain)
        wait_for_a_frame()
    flowgraph.stop()
    flowgraph.wait()
    n_frames = min(len(store.data()) for store in stores) // frame_len
    tx, rx = (np.array(store.data()[: n_frames * frame_len]).reshape(n_frames, 4, -1) for store in stores[:2])
    return (10 * np.log10((abs(rx) ** 2).sum(-1) / (abs(tx) ** 2).sum(-1))).tolist(), front_end.sink.get_gain(0)


if __name__ == "__main__":
    print(json.dumps(globals()[sys.argv[1]](*json.loads(sys.argv[2]))))
