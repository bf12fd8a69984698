# SPDX-License-Identifier: GPL-3.0-or-later
"""Channel estimates in the place of a recording; docs/channel-estimates.md describes them."""

import os
import warnings
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Complex, Indices
from ._ordered import in_order
from ._threads import one_blas_thread, taking_turns
from ._warnings import joined
from .io.channel_layout import ChannelLayout, layout_of
from .io.cubes import in_memory, open_array
from .io.formats import FilePath
from .io.frames import FrameAt, Frames, Train
from .io.recording import Recording
from .io.scenario_file import load_scenario
from .io.text import naming
from .model import Array, Report
from .recorded import RadarRecording, places_of
from .scenario import Scenario
from .sensing import Frame
from .sensing.chain import detect_frame
from .sensing.estimates import frame_of_estimates, settings_for_estimates
from .sensing.packets import align_packets
from .timing import Snapshots

SAME_POSITION = 0.02  # wavelengths


class ChannelRecording(RadarRecording):
    """`open_channel` makes one. It has frames, but no samples."""

    def __init__(self, layout: ChannelLayout, scenario: Scenario, align: bool, pairs: Indices | None) -> None:
        waveform, stored = scenario.waveform, layout.stored
        source = Recording(stored.name, "", (), (), stored.files)
        period = round(scenario.frame_period * waveform.samp_rate)
        trains = [Train(0, 0, layout.n_frames)]
        if period != waveform.frame_len:
            trains = [Train(number * period, number, 1) for number in range(layout.n_frames)]
        notes = [f"{stored.name}: {note}" for note in layout.notes]
        super().__init__(source, scenario, Frames(source, source, waveform, trains, warnings=notes))
        self._layout, self._align, self._pairs = layout, align, pairs

    def samples(self, start: int = 0, stop: int | None = None) -> Complex:
        raise ValueError(f"{self._rx.name} holds channel estimates, and no samples")

    def arrays(self) -> tuple[Complex, Complex]:
        return self.samples(), self.samples()

    def __repr__(self) -> str:
        return f"<channel estimates {self._rx.name}: {len(self)} frames>"

    def _frame_at(self, place: FrameAt) -> Frame:
        channel, waveform = self._layout.read(place.number), self.scenario.waveform
        assert isinstance(waveform, Snapshots)
        if self._pairs is not None:
            channel = channel[self._pairs]
            with naming(self._rx.name):
                _require_same_cells(channel)
        doubts = [_doubt_about_order(channel)]
        if self._align:
            channel, doubt = align_packets(channel)
            doubts.append(doubt)
        frame = frame_of_estimates(channel, waveform, self.scenario.array, place.number)
        return replace(frame, time_s=place.time_s, warning=joined(*doubts))

    @one_blas_thread()
    def _detect_each(self, method: str, on_report: Callable[[Report], object]) -> None:
        """The faults of a radio show in samples, so nothing watches for them here."""

        def detect_at(place: FrameAt) -> Report:
            with taking_turns():
                frame = self._frame_at(place)
                if not frame.tx.any():
                    return frame.report([], "no subcarrier has an estimate on every antenna")
                return detect_frame(frame, self.scenario.detector, method)

        sized = Scenario(self._layout.waveform, self.scenario.array)  # long intervals take no memory
        with closing(in_order(detect_at, self._frames, sized)) as reports:
            for report in reports:
                on_report(report)


def _require_same_cells(channel: Complex) -> None:
    """A virtual array acts as one RX array only if all its pairs were measured together."""
    filled = channel != 0
    if (
        np.count_nonzero(filled.any(axis=0)) > 1.5 * np.count_nonzero(filled.all(axis=0))
        and filled.any(axis=(1, 2)).all()
    ):
        raise ValueError(
            "the TX and RX pairs have estimates in different symbols or subcarriers; "
            "give all of them on the same ones, or give the samples with --rx and --tx"
        )


def _as_rx_array(array: Array) -> tuple[Array, Indices]:
    """The virtual array, and which pairs it has: of several at one position, the first."""
    elements = array.virtual_elements
    repeats = np.tril(np.linalg.norm(elements[:, None] - elements, axis=-1) < SAME_POSITION, -1).any(axis=1)
    with naming("the virtual array of tx_positions"):
        return Array(positions=elements[~repeats].tolist()), np.flatnonzero(~repeats)


def _doubt_about_order(channel: Complex) -> str:
    """In an FFT's own order, the empty edges of the band lie in the middle."""
    used, size = channel.any(axis=(0, 1)), channel.shape[-1]
    gap = max(3, size // 32)
    if not (used[1] and used[-1]) or used[size // 2 - gap : size // 2 + gap + 1].any():
        return ""
    return (
        "the middle of the band is empty and its edges are not; if the subcarriers are in an FFT's order, "
        f"give --subcarriers=0:{(size - 1) // 2},{-(size // 2)}:-1"
    )


def channel_recording(
    channel: ArrayLike | FilePath,
    config: Scenario | FilePath,
    axes: str | Sequence[str] | None,
    interval: float | None,
    subcarriers: str | Iterable[int] | None,
    align: bool,
) -> ChannelRecording:
    scenario = config if isinstance(config, Scenario) else load_scenario(config)
    waveform, detector = settings_for_estimates(scenario.waveform, scenario.detector, interval)
    array, pairs = _as_rx_array(scenario.array) if scenario.array.n_streams > 1 else (scenario.array, None)
    detector.check(waveform, array)
    is_file = isinstance(channel, str | os.PathLike)
    stored = open_array(os.fsdecode(channel)) if is_file else in_memory("channel", channel)  # type: ignore[arg-type]
    with naming(stored.name):
        layout = layout_of(stored, scenario.waveform, scenario.array, axes, subcarriers)
    if n_repeated := len(scenario.array.virtual_elements) - array.n_rx:
        note = f"{n_repeated} of the TX and RX pairs repeat a position of the virtual array, and are left out"
        layout = replace(layout, notes=(*layout.notes, note))
    return ChannelRecording(layout, replace(scenario, waveform=waveform, array=array, detector=detector), align, pairs)


def open_channel(
    channel: ArrayLike | FilePath,
    config: Scenario | FilePath,
    *,
    axes: str | Sequence[str] | None = None,
    interval: float | None = None,
    subcarriers: str | Iterable[int] | None = None,
    align: bool = False,
) -> RadarRecording:
    """Channel estimates [antenna, symbol, subcarrier], an array or its file, as a recording: frames and `detect()`.

    The lowest frequency comes first, and 0 or NaN stands where there is no estimate. `config` is a Scenario or its
    YAML file. `axes` names another order, `interval` the seconds from one snapshot to the next, and `subcarriers`
    those that are stored, counted from the carrier. `align` removes each packet's own delay, phase and gain.

    With `tx_positions` the estimates are [tx, antenna, symbol, subcarrier], and all pairs of one snapshot count as
    measured at the same time. The frames then have the virtual array as their RX array.
    """
    recording = channel_recording(channel, config, axes, interval, subcarriers, align)
    for warning in places_of(recording).warnings:
        warnings.warn(warning, stacklevel=2)
    return recording
