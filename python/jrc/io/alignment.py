# SPDX-License-Identifier: GPL-3.0-or-later
"""From two recordings to their frames, with the radio's delay and channels corrected."""

from ..hardware.calibration import Calibration
from ..hardware.correlation import find_offset
from ..hardware.follower import Follower
from ..model import Waveform
from ..scenario import Scenario
from .frames import Frames, pair_frames, require_fit, window_at
from .recording import Recording
from .text import InputNote, naming, warn

MIN_MARGIN = 512  # samples of delay on each side of the strongest path, among which it must stand out


def aligned_frames(
    tx: Recording,
    rx: Recording,
    scenario: Scenario,
    *,
    offset: int = 0,
    repeat_tx: bool = False,
    calibration: Calibration | None = None,
    remeasure: bool = False,
) -> Frames:
    """The arguments are those of `jrc.open_recording`."""
    waveform = scenario.waveform
    require_fit(tx, rx, waveform, scenario.array, scenario.radio.freq)
    if calibration:
        calibration.check(waveform, scenario.array)
    if not remeasure:
        return pair_frames(tx, rx, waveform, offset=offset, repeat_tx=repeat_tx, calibration=calibration)
    offset += strongest_delay(tx, rx, waveform, offset, repeat_tx)
    follower = Follower(waveform, calibration, lags_around(waveform))
    frames = pair_frames(tx, rx, waveform, offset=offset, repeat_tx=repeat_tx, follower=follower)
    for note in follower.notes:
        warn(note, InputNote)
    return frames


def lags_around(waveform: Waveform) -> range:
    margin = max(MIN_MARGIN, 2 * waveform.shortest_prefix)
    return range(-margin, margin + 1)


def strongest_delay(tx: Recording, rx: Recording, waveform: Waveform, offset: int, repeat_tx: bool) -> int:
    """The delay of the strongest echo in samples, by correlation, on from the offset."""
    tx_start, rx_start = max(0, -offset), max(0, offset)
    repeated = repeat_tx or tx.n_samples == waveform.frame_len
    reach = (0 if repeated else tx.runs[-1].end - tx_start, rx.runs[-1].end - rx_start)
    with naming(rx.name):
        delay = find_offset(
            window_at(tx, 0 if repeated else tx_start), window_at(rx, rx_start), waveform.frame_len, reach
        )
    return delay + (tx_start if repeated else 0)
