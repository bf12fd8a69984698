# SPDX-License-Identifier: GPL-3.0-or-later
"""A closer look at one frame: for the reference path, and for the faults that do not come and go."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Protocol

import numpy as np

from .._arrays import Complex, Real
from ..model import Array, Waveform
from . import problems
from .capture import FEW_ROUNDS, Capture
from .probe import TINY, Path, Probe, Sighting, chance_limit, peak_position, window_on
from .search import SHORT, STILL, find_reference, lock_on

ZERO_RANGE, OUT_OF_STEP = 0.5, 0.75  # samples
MAX_OFFSET = 0.1  # velocity cells
MIN_SNR = 100  # for a path to serve as the reference


class Windows(Protocol):
    """A frame, as `sensing.Frame` holds it."""

    @property
    def waveform(self) -> Waveform: ...
    @property
    def array(self) -> Array: ...
    @property
    def tx(self) -> Complex: ...
    @property
    def rx(self) -> Complex: ...


def survey(
    frame: Windows, capture: Capture, reference: Sighting | None, has_detections: bool
) -> tuple[Sighting | None, list[str]]:
    """The reference path and the faults. A `reference` that is the leakage is kept."""
    waveform, n_channels = frame.waveform, len(frame.rx)
    # Sample clocks that differ would smear the leakage over a whole frame.
    probe = capture.probe(STILL, among=capture.rounds[: max(4, capture.rounds_within(SHORT))])
    tuned = probe.tune([STILL]) or STILL
    profiles = probe.profiles(tuned)
    # With a chirp, every echo is also one at zero range and a far frequency.
    if abs(tuned.frequency) * waveform.fft_len > 1 and (plain := probe.profiles(STILL)).max() > 0.7 * profiles.max():
        tuned, profiles = STILL, plain
    if inverted := inverted_channels(probe, profiles, tuned):
        return reference, [problems.inverted(inverted, n_channels)]
    if late := _late_channels(probe, profiles.sum(axis=0), tuned):
        return reference, [problems.out_of_step(rx=late)]
    if late := _late_streams(probe, profiles.sum(axis=1), tuned):
        return reference, [problems.out_of_step(tx=late)]
    delays = probe.peaks(profiles)
    if not reference or abs(reference.path.delay) > ZERO_RANGE:
        found = _reference_among(delays, tuned, capture)
        # A comb may repeat a moving target at zero range, and any echo before TX or beyond the prefix.
        if found and (probe.period > waveform.shortest_prefix or not found.path.frequency):
            reference = found
    if (
        reference
        or probe.period < waveform.fft_len
        or (delays and -ZERO_RANGE <= delays[0] <= waveform.shortest_prefix)
    ):
        return reference, []
    return None, _search_afar(frame, has_detections)


def _reference_among(delays: Sequence[float], tuned: Path, capture: Capture) -> Sighting | None:
    """What lies at zero range, at any frequency; else the first static one of the strongest echoes."""
    waveform = capture.waveform
    for delay in [delay for delay in delays if abs(delay) < 2 * ZERO_RANGE]:
        path = tuned._replace(delay=delay)
        count = _rounds_for(capture, path)
        seen = capture.settle(capture.probe(path, count).sight(path), count)
        seen = seen if seen.steady and not seen.tear else lock_on(capture, path, count)
        if abs(seen.path.delay) <= ZERO_RANGE and seen.snr > MIN_SNR and (seen.steady or seen.is_torn()):
            return _as_first_seen(capture, seen)
    for delay in [delay for delay in delays[:3] if ZERO_RANGE < delay <= waveform.shortest_prefix]:
        seen = capture.probe(STILL, _rounds_for(capture, Path(delay))).sight(Path(delay))
        if seen.snr > MIN_SNR and seen.steady and abs(seen.better.frequency) * waveform.frame_len < MAX_OFFSET:
            return replace(seen, path=Path(seen.better.delay))
    return None


def _rounds_for(capture: Capture, path: Path) -> int:
    """A weak path needs more than a few, which short symbols can afford."""
    needed = 4 * MIN_SNR * FEW_ROUNDS / (capture.probe(path).sight(path).snr + TINY)
    return max(FEW_ROUNDS, int(min(needed, SHORT // (capture.waveform.fft_len * capture.rounds.shape[1]))))


def _as_first_seen(capture: Capture, seen: Sighting) -> Sighting:
    """From now on it must keep its delay. If that moved in this frame already, the first symbols say what it was."""
    if seen.tear:
        early, path = capture.rounds[:2], Path(0, seen.path.frequency)
        seen = capture.settle(capture.probe(path, among=early).sight(path), among=early)
    return replace(seen, path=seen.path._replace(rate=0))


def inverted_channels(probe: Probe, profiles: Real, path: Path) -> list[int]:
    """The channels whose conjugate holds much clearer echoes."""
    mirrored = probe.mirrored().profiles(path).sum(axis=0)
    limits = np.maximum(4 * profiles.sum(axis=0).max(axis=1), chance_limit(probe.n_rounds) * mirrored.mean(axis=1))
    return np.flatnonzero(mirrored.max(axis=1) > limits).tolist()


def _strongest_delays(probe: Probe, profiles: Real) -> tuple[Real, Real]:
    """For each of [row, delay], where it peaks, and how far that is from the peaks at zero range, if most are there."""
    length = profiles.shape[1]
    in_period = abs(np.fft.fftfreq(length, 1 / length)) <= probe.period / 2
    delays = np.array([peak_position(profile, (profile * in_period).argmax()) for profile in profiles])
    at_zero = abs(delays) <= ZERO_RANGE
    return delays, abs(delays - np.median(delays[at_zero])) if 2 * at_zero.sum() >= len(delays) else 0 * delays


def _late_channels(probe: Probe, profiles: Real, tuned: Path) -> list[int]:
    """The RX channels that are filled by one path, as the others are by the leakage, but at another delay."""
    delays, lags = _strongest_delays(probe, profiles)
    if lags.max() < OUT_OF_STEP:
        return []
    at_zero = abs(delays) <= ZERO_RANGE
    for channel, (delay, power) in enumerate(zip(delays, probe.powers.mean(axis=1), strict=True)):
        gains = probe.sight(tuned._replace(delay=delay)).gains[:, channel]
        share = np.vdot(gains, gains).real * len(delays) / (power * probe.gain + TINY)
        # A path far off is partly outside the FFT window. A target that fills one channel shows on the others too.
        far = lags[channel] > 4 and profiles[at_zero, round(delay)].mean() < 0.1 * profiles[channel].max()
        if share < (0.3 if far else 0.9):
            return []
    return np.flatnonzero(lags > OUT_OF_STEP).tolist()


def _late_streams(probe: Probe, profiles: Real, tuned: Path) -> list[int]:
    """The TX streams whose leakage is about as strong as the others', but at another delay."""
    if len(profiles) == 1 or profiles.max(axis=1).min() < 0.1 * profiles.max():
        return []
    delays, lags = _strongest_delays(probe, profiles)
    if lags.max() < OUT_OF_STEP:
        return []
    late, taps = lags > OUT_OF_STEP, delays[[lags.argmin(), lags.argmax()]]
    powers = (abs(probe.taps(tuned, taps)) ** 2).sum(axis=1)  # [stream, on time or late]
    # A target would be in every stream. A path far off is partly outside the FFT window.
    alone = powers[~late, 1].max() < 0.2 * powers[lags.argmax(), 1]
    filled = powers.sum() > (0.3 if lags.max() > 4 else 0.8) * probe.gain
    return np.flatnonzero(late).tolist() if alone and filled else []


def _search_afar(frame: Windows, has_detections: bool) -> list[str]:
    """No echo stands out within the prefix, so look for TX anywhere in the frame."""
    waveform, n_channels = frame.waveform, len(frame.rx)
    count = min(waveform.n_symbols, max(4, 2 * SHORT // waveform.symbol_len))
    short = replace(waveform, cp_len=tuple(waveform.prefixes[:count].tolist()), n_symbols=count)
    length = int(waveform.window_starts[: 2 * count][-1]) + waveform.fft_len
    sent = frame.tx.reshape(-1, *frame.rx.shape[1:])
    tx, rx = np.zeros((len(sent), short.frame_len), np.complex64), np.zeros((min(2, n_channels), length), np.complex64)
    for symbol, (start, prefix) in enumerate(zip(waveform.window_starts[: 2 * count], waveform.prefixes, strict=False)):
        rx[:, start : start + waveform.fft_len] = frame.rx[:2, symbol]
        if symbol < count:
            tx[:, start - prefix : start + waveform.fft_len] = sent[:, symbol].take(
                np.arange(-prefix, waveform.fft_len), axis=1, mode="wrap"
            )
    lags, held = range(-short.frame_len // 2, length - short.frame_len // 2), range(length)
    seen = find_reference(short, tx, window_on(rx), lags, held)
    if seen is None:
        mirrored = find_reference(short, tx, window_on(rx.conj()), lags, held)
        return [problems.inverted(range(n_channels), n_channels)] if mirrored else []
    delay = seen.path.delay
    # A building beyond the prefix is no fault, as long as the radar sees something.
    unexplained = not has_detections and (
        abs(seen.path.frequency) * short.frame_len < MAX_OFFSET or delay > 4 * waveform.symbol_len
    )
    return (
        [problems.out_of_range(delay)]
        if delay < -ZERO_RANGE or (delay > waveform.shortest_prefix and unexplained)
        else []
    )
