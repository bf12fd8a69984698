# SPDX-License-Identifier: GPL-3.0-or-later
"""`jrc link`"""

import argparse
import math
import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from tempfile import NamedTemporaryFile
from typing import BinaryIO

from gnuradio import gr

from .. import _native
from .._checks import require
from ..blocks.failure import run
from ..blocks.link import file_packets, link_receiver
from ..blocks.radar import radar
from ..io.output import naming_full_disk, require_space, staged
from ..io.scenario_file import load_scenario
from ..io.table import DETECTIONS, Table, whole_table
from ..link.packets import NUMBERS, OVERHEAD
from ..model import Framing, Report
from ..scenario import Scenario, five_targets
from ..simulation import connect_all, connect_scene
from . import FAILED
from .console import add_method_option, counted, progress, say
from .tally import Tally
from .target_table import SNR_MEANING, TargetTable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--send", type=Path, required=True, metavar="FILE", help="what to send")
    parser.add_argument(
        "-o", "--output", type=Path, required=True, metavar="FILE", help="what arrived; written only if all of it did"
    )
    parser.add_argument("--config", type=Path, metavar="YAML", help="the scene (default: the paper's five targets)")
    parser.add_argument("--detections", type=Path, metavar="TABLE", help="write every frame's targets")
    parser.add_argument("--seed", type=int, help="in place of simulation.seed")
    add_method_option(parser)

    far_end = parser.add_argument_group("receiver")
    for flag, default, meaning in (
        ("--range", 50, "at the start, m"),
        ("--velocity", 120, "approaching, m/s"),
        ("--snr-db", 25, "of the data, per subcarrier"),
        ("--freq-offset", 0, "between the oscillators, Hz"),
    ):
        far_end.add_argument(flag, type=float, default=default, help=f"{meaning} (default: %(default)s)")

    framing = parser.add_argument_group("framing")
    framing.add_argument("--modulation", help="qpsk, 16qam, 64qam or 256qam, in place of simulation.modulation")
    framing.add_argument("--fec", action="store_true", help="a code of rate 1/2, which needs about 10 dB less SNR")
    framing.add_argument(
        "--pilot-spacing", type=int, default=Framing.pilot_spacing, metavar="N", help="0: none (default: %(default)s)"
    )
    framing.add_argument("--packet-len", type=int, default=1500, metavar="BYTES", help="default: %(default)s")


def main(options: argparse.Namespace) -> int:
    scenario = _scenario_of(options)
    inputs = [path for path in (options.send, options.config) if path]
    piped = str(options.output) == "-"
    with ExitStack() as stack:
        sent = stack.enter_context(_as_file(options.send))
        transfer = _Transfer(sent, scenario, options)
        if options.detections:
            distinct = options.detections.resolve() != options.output.resolve()
            require(distinct, "--detections and --output must be two files", str(options.output))
        table = stack.enter_context(whole_table(options.detections or Path(os.devnull), DETECTIONS, inputs))
        with suppress(_PacketsLost), ExitStack() as output:
            file = sys.stdout.buffer
            if not piped:
                path = output.enter_context(staged(options.output, inputs))
                if path.is_file():
                    require_space(path.parent, sent.stat().st_size)
                file = output.enter_context(path.open("wb"))
            transfer.run(file, table)
            if transfer.lost:
                raise _PacketsLost

    print(transfer.summary(), file=sys.stderr if piped else sys.stdout)
    if not transfer.lost:
        return 0
    outcome = "was not written" if not piped and path != options.output else "ends at the first loss"
    advice = "a higher --snr-db or a lower --modulation" if options.fec else "--fec or a higher --snr-db"
    say(f"error: {counted(transfer.lost, 'packet')} lost, so {options.output} {outcome}; try {advice}")
    return FAILED


def _scenario_of(options: argparse.Namespace) -> Scenario:
    scenario = load_scenario(options.config) if options.config else five_targets()
    n_streams = scenario.array.n_streams
    require(n_streams == 1, "the link sends one TX stream, so array.tx_positions cannot list more", n_streams)
    overrides = {key: value for key in ("seed", "modulation") if (value := getattr(options, key)) is not None}
    return replace(scenario, simulation=replace(scenario.simulation, **overrides))


@contextmanager
def _as_file(path: Path) -> Iterator[Path]:
    """The file itself, or a temporary copy of what a pipe holds."""
    with path.open("rb") as source:
        if source.seekable():
            yield path
            return
        with NamedTemporaryFile(prefix="jrc-link-") as copy:
            with naming_full_disk(copy.name):
                shutil.copyfileobj(source, copy)
                copy.flush()
            yield Path(copy.name)


class _PacketsLost(Exception):
    pass


class _Transfer:
    """One source, whose frames go to the far end's receiver and to the radar."""

    def __init__(self, path: Path, scenario: Scenario, options: argparse.Namespace) -> None:
        waveform, settings = scenario.waveform, scenario.simulation
        framing = Framing(
            settings.modulation,
            settings.guard_carriers,
            settings.dc_carriers,
            pilot_spacing=options.pilot_spacing,
            fec=options.fec,
        )
        sender = file_packets(path, packet_len=options.packet_len)
        self._source = _native.frame_source(waveform, framing=framing, seed=settings.seed)
        channel = _native.link_channel(
            waveform,
            range=options.range,
            velocity=options.velocity,
            snr_db=options.snr_db,
            freq_offset=options.freq_offset,
            noise=settings.noise,
            seed=settings.seed,
        )
        self._receiver = link_receiver(waveform, framing, on_packet=self._on_packet)
        chain = radar(waveform, scenario.array, scenario.detector, method=options.method, on_report=self._on_report)
        chain.set_log_level("off")  # the summary says what went wrong

        self._flowgraph = gr.top_block()
        self._flowgraph.msg_connect(self._source, "request", sender, "request")
        self._flowgraph.msg_connect(sender, "payload", self._source, "payload")
        self._flowgraph.connect(self._source, channel, self._receiver)
        connect_all(self._flowgraph, connect_scene(self._flowgraph, scenario, self._source), chain)

        size, room = path.stat().st_size, framing.bytes_per_frame(waveform)
        self._n_frames = math.ceil((size + OVERHEAD * math.ceil(size / options.packet_len)) / room)
        self._frame_time = waveform.frame_time
        self._peak_rate = 8 * room / waveform.frame_time * options.packet_len / (options.packet_len + OVERHEAD)
        self._n_bytes = 0
        self._first_report, self._table = Report(0, 0, ()), TargetTable(scenario.array)

    @property
    def lost(self) -> int:
        # Only the source knows of packets in frames after the last one that was heard.
        return self._source.packets_sent() - self._receiver.packets_received()

    def run(self, file: BinaryIO, table: Table) -> None:
        with progress(self._n_frames, "sending") as bar:
            self._file, self._tally, self._n_written = file, Tally(table, bar), 0
            run(self._flowgraph)
        file.flush()
        self._tally.warn()

    def summary(self) -> str:
        sent, air_time = self._source.packets_sent(), self._tally.frames * self._frame_time
        lines = [
            f"Received:    {counted(self._n_bytes, 'byte')} in {counted(self._tally.frames, 'frame')}, "
            f"{1e3 * air_time:.1f} ms on the air",
            f"Throughput:  {8e-6 * self._n_bytes / air_time:.4g} Mbit/s, of {self._peak_rate / 1e6:.4g} in full frames",
            f"Packet loss: {self.lost} of {sent} ({100 * self.lost / sent:.3g} %)",
            f"Radar:       {self._tally}",
            "",
            f"Targets in the first frame: {len(self._first_report.detections)}. {SNR_MEANING}",
            self._table.heading,
            *map(self._table.row, self._first_report.detections),
        ]
        return "\n".join(lines)

    def _on_packet(self, number: int, payload: bytes) -> None:
        self._n_bytes += len(payload)
        if number == self._n_written % NUMBERS:  # a pipe must not get what follows a gap
            self._file.write(payload)
            self._n_written += 1

    def _on_report(self, report: Report) -> None:
        self._tally.add(report)
        if report.frame == 0:
            self._first_report = report
