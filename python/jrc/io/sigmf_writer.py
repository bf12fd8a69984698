# SPDX-License-Identifier: GPL-3.0-or-later
"""Writing TX and RX as SigMF recordings that describe themselves."""

import hashlib
import json
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import BinaryIO

import numpy as np

from .._arrays import Complex
from ..detector import Detector
from ..model import Array, Waveform
from .output import Outputs, appended, naming_full_disk, staged
from .sigmf_reader import DATA, META
from .sigmf_spatial import SPATIAL, geometry_field

SIGMF_VERSION = "1.2.6"
EXTENSION = {"name": "jrc", "version": "1.1.0", "optional": True}
MAX_FREQUENCY = 1e12  # SigMF's schema ends here


def written_paths(folder: Path) -> list[Path]:
    return [folder / (stem + suffix) for stem in ("tx", "rx") for suffix in (META, DATA)]


class _DataFile:
    """Keeps only whole frames."""

    def __init__(self, file: BinaryIO, frame_len: int, n_channels: int) -> None:
        self._file, self._frame_bytes, self._pending = file, frame_len * n_channels * 8, bytearray()
        self.n_channels, self.n_frames, self.hash = n_channels, 0, hashlib.sha512()

    def continue_in(self, file: BinaryIO) -> None:
        self._file, self._pending = file, bytearray()

    def write(self, streams: Sequence[Complex]) -> None:
        self._pending += np.stack(streams, axis=1).astype("<c8", copy=False).data
        while len(self._pending) >= self._frame_bytes:
            frame = self._pending[: self._frame_bytes]
            del self._pending[: self._frame_bytes]
            with naming_full_disk(self._file.name):
                self._file.write(frame)
            self.hash.update(frame)
            self.n_frames += 1


class PairWriter:
    """Appends to both recordings. A new capture starts only at a gap or a retune."""

    def __init__(self, tx: BinaryIO, rx: BinaryIO, waveform: Waveform, array: Array, detector: Detector) -> None:
        self._waveform, self._array, self._detector = waveform, array, detector
        self._data = _DataFile(tx, waveform.frame_len, array.n_streams), _DataFile(rx, waveform.frame_len, array.n_rx)
        self._captures: dict[int, dict[str, float]] = {0: {"core:frequency": waveform.center_freq}}
        self._lost, self._frequency = 0, waveform.center_freq

    @property
    def n_frames(self) -> int:
        return self._data[1].n_frames

    @property
    def next_number(self) -> int:
        """Of a frame that follows the last without a gap."""
        return self.n_frames + round(self._lost / self._waveform.frame_len)

    def continue_in(self, tx: BinaryIO, rx: BinaryIO) -> None:
        """Forget the unfinished frame, and write the next one to these files."""
        for data, file in zip(self._data, (tx, rx), strict=True):
            data.continue_in(file)
        end = self.n_frames * self._waveform.frame_len
        self._captures = {start: fields for start, fields in self._captures.items() if start <= end}

    def mark(self, sample: int, clock: int, number: int) -> None:
        """The frame at this sample has that time, in samples, and that number. SigMF's time cannot go back."""
        if clock - sample > self._lost:
            self._lost = clock - sample
            self._capture(sample)["jrc:frame"] = number

    def retune(self, sample: int, frequency: float) -> None:
        if abs(frequency - self._frequency) > 1:
            self._frequency = frequency
            self._capture(sample)

    def _capture(self, sample: int) -> dict[str, float]:
        fields = self._captures.setdefault(sample, {})
        fields |= {"core:frequency": self._frequency, "core:global_index": sample + self._lost}
        return fields

    def write(self, streams: Sequence[Complex]) -> None:
        """Each TX stream, then each RX channel."""
        self._data[0].write(streams[: self._array.n_streams])
        self._data[1].write(streams[self._array.n_streams :])

    def metadata(self) -> Iterator[str]:
        """Of TX, then of RX."""
        captures = [
            {"core:sample_start": start}
            | {key: value for key, value in fields.items() if key != "core:frequency" or value <= MAX_FREQUENCY}
            for start, fields in sorted(self._captures.items())
            if start == 0 or start < self.n_frames * self._waveform.frame_len
        ]
        # A beam is one channel, which SigMF puts at the origin.
        elements = np.array(self._array.tx_positions or [(0, 0, 0)]), self._array.rx_elements
        defaults = asdict(Detector())
        for data, positions in zip(self._data, elements, strict=True):
            header = {
                "core:datatype": "cf32_le",
                "core:sample_rate": self._waveform.samp_rate,
                "core:num_channels": data.n_channels,
                "core:sha512": data.hash.hexdigest(),
                "core:recorder": "gr-jrc",
                "core:version": SIGMF_VERSION,
                "core:extensions": [EXTENSION, SPATIAL],
                "jrc:waveform": asdict(self._waveform),
                "jrc:array": {key: value for key, value in asdict(self._array).items() if value is not None},
                "jrc:detector": {key: value for key, value in asdict(self._detector).items() if value != defaults[key]},
                "spatial:num_elements": data.n_channels,
                "spatial:channel_index": 0,
            }
            captures[0] |= geometry_field(positions * self._waveform.wavelength)
            yield json.dumps({"global": header, "captures": captures, "annotations": []}, indent=4) + "\n"


@contextmanager
def write_pair(
    folder: Path,
    waveform: Waveform,
    array: Array,
    inputs: Iterable[Path] = (),
    resumed: PairWriter | None = None,
    detector: Detector | None = None,
) -> Iterator[PairWriter]:
    """The recordings `tx` and `rx`, which replace older ones only once both are complete.

    They state the `detector`, so that they are later searched within the same limits.
    The `resumed` writer adds to those that it has completed. If the body fails, they are as before.
    """
    with Outputs() as stack:
        sources = list(inputs)
        tx_meta, tx_data, rx_meta, rx_data = (
            stack.enter_context(appended(path) if resumed and path.suffix == DATA else staged(path, sources))
            for path in written_paths(folder)
        )
        with tx_data.open("ab" if resumed else "wb") as tx, rx_data.open("ab" if resumed else "wb") as rx:
            writer = resumed or PairWriter(tx, rx, waveform, array, detector or Detector())
            writer.continue_in(tx, rx)
            yield writer
        for path, text in zip((tx_meta, rx_meta), writer.metadata(), strict=True):
            with naming_full_disk(path):
                path.write_text(text)
