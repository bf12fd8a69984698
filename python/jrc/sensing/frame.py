# SPDX-License-Identifier: GPL-3.0-or-later
"""One frame of samples, as every step takes it."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .. import _native
from .._arrays import Complex
from .._checks import require
from .._warnings import joined
from ..model import Array, Detection, Report, Waveform
from ..timing import windows_of

MIN_POWER, MAX_POWER = 1e-60, 1e60  # a scale factor must fit single precision


@dataclass(frozen=True, eq=False)
class Frame:
    """The FFT windows of a frame: `tx` is [symbol, sample] and `rx` is [antenna, symbol, sample].

    Where the array sends several streams, `tx` is [stream, symbol, sample].
    `warning` is what was found wrong with the samples before they were calibrated. Every report repeats it.
    """

    waveform: Waveform
    array: Array
    tx: Complex
    rx: Complex
    index: int = 0
    time_s: float = 0.0
    dropped: int = 0
    warning: str = ""

    def __post_init__(self) -> None:
        windows = (self.waveform.n_symbols, self.waveform.fft_len)
        sent, axes = ((self.array.n_tx, *windows), "n_tx, ") if self.array.n_streams > 1 else (windows, "")
        require(self.tx.shape == sent, f"tx must be [{axes}n_symbols, fft_len] = {sent}", self.tx.shape)
        cube = (self.array.n_rx, *windows)
        require(self.rx.shape == cube, f"rx must be [n_rx, n_symbols, fft_len] = {cube}", self.rx.shape)

    @property
    def tx_streams(self) -> Complex:
        """`tx` as [stream, symbol, sample], also where there is only one."""
        return self.tx.reshape(-1, *self.rx.shape[1:])

    @classmethod
    def from_streams(cls, tx: ArrayLike, rx: ArrayLike, waveform: Waveform, array: Array, index: int = 0) -> "Frame":
        """Cut frame `index` out of tx [sample] or [stream, sample], and rx [antenna, sample], from frame 0 on."""
        reference, echoes = as_streams(tx, rx, waveform, array)
        n_frames = reference.shape[-1] // waveform.frame_len
        require(0 <= index < n_frames, f"index must be from 0 to {n_frames - 1}", index)

        def windows(streams: Complex) -> Complex:
            return windows_of(streams[..., index * waveform.frame_len : (index + 1) * waveform.frame_len], waveform)

        return cls(waveform, array, windows(reference), windows(echoes), index, index * waveform.frame_time)

    def find_fault(self) -> str:
        """Why this frame cannot be searched; empty if it can."""
        return fault_of([*_native.energy(self.tx), *_native.energy(self.rx)], self.rx[0].size, self.array.n_streams)

    def report(
        self, detections: Iterable[Detection], fault: str = "", capped: bool = False, warning: str = ""
    ) -> Report:
        """A `Report` with this frame's number, time and warning, and the detections in order of range."""
        ordered = sorted(detections, key=lambda found: (found.range_m, found.velocity_mps))
        return Report(
            self.index, self.time_s, tuple(ordered), self.dropped, fault, capped, joined(self.warning, warning)
        )


def fault_of(energies: Iterable[float], n_samples: int, n_streams: int = 1) -> str:
    """From the energies of each TX stream and of each antenna."""
    for stream, energy in enumerate(energies):
        if not MIN_POWER <= (power := energy / n_samples) < MAX_POWER:
            sender = "the TX reference" if n_streams == 1 else f"TX stream {stream}"
            name = sender if stream < n_streams else f"RX channel {stream - n_streams}"
            return (
                f"{name} is all zero" if power < MIN_POWER else f"{name} holds NaN, infinite or absurdly large samples"
            )
    return ""


def as_streams(tx: ArrayLike, rx: ArrayLike, waveform: Waveform, array: Array) -> tuple[Complex, Complex]:
    """Check the shapes of whole recordings, and cut them to their common length."""
    reference, echoes = np.asarray(tx), np.atleast_2d(rx)
    if array.n_streams == 1:
        reference = reference[0] if reference.shape[:-1] == (1,) else reference
        require(
            reference.ndim == 1, "tx must be one stream, [sample], unless the array has tx_positions", reference.shape
        )
    else:
        rule = f"tx must be [stream, sample], with a stream for each of the {array.n_tx} tx_positions"
        require(reference.shape[:-1] == (array.n_tx,), rule, reference.shape)
    require(echoes.shape[:-1] == (array.n_rx,), f"rx must be [antenna, sample] with n_rx = {array.n_rx}", echoes.shape)
    length = min(reference.shape[-1], echoes.shape[1])
    require(length >= waveform.frame_len, f"tx and rx must hold a whole frame, {waveform.frame_len} samples", length)
    return reference[..., :length], echoes[:, :length]
