# SPDX-License-Identifier: GPL-3.0-or-later
"""Refusing a configuration that a recording contradicts."""

import math

import numpy as np

from .._arrays import Complex, Real
from ..model import Waveform
from .prefixes import EXACT, MIN_SYMBOLS, Repeats, Symbols, in_words, likely_fft_lens, standard_with
from .recording import Recording

PROBE_SAMPLES, MAX_PROBE, USUAL_SYMBOLS = 1 << 17, 1 << 21, 64
PROBE_TIME = 1e-3  # s; it holds two of the long prefixes of NR or LTE
CLEAR, PLAUSIBLE = 0.8, 0.5  # how alike prefixes and the ends of their symbols are


def require_metadata(recording: Recording, waveform: Waveform, tuned_freq: float | None = None) -> None:
    """Behind a converter the recording may state `tuned_freq` in place of the carrier."""
    stated = [("core:sample_rate", recording.samp_rate, "samp_rate")] if recording.samp_rate else []
    for frequency, sample in recording.frequencies.items():
        if not math.isclose(frequency, tuned_freq or 0, rel_tol=1e-6):
            retuned = sample and len(recording.frequencies) > 1
            key = f"after a retune at sample {sample}, core:frequency" if retuned else "core:frequency"
            stated.append((key, frequency, "center_freq"))
    for key, value, setting in stated:
        if not math.isclose(value, expected := getattr(waveform, setting), rel_tol=1e-6):
            raise ValueError(f"{recording.name}: {key} is {value:.9g}, but waveform.{setting} is {expected:.9g}")
    if written := recording.scenario():
        for key in ("fft_len", "cp_len"):
            theirs, ours = (in_words(getattr(each, key)) for each in (written.waveform, waveform))
            if theirs != ours:
                raise ValueError(f"{recording.name}: jrc:waveform.{key} is {theirs}, but waveform.{key} is {ours}")


def require_channels(recording: Recording, n_channels: int, rule: str) -> None:
    if recording.n_channels != n_channels:
        hint = "; name one file for each channel" * (recording.n_channels == 1)
        if hint and recording.is_raw:
            layout = f"{recording.datatype}:{n_channels}"
            hint += f", or give the format {layout} if they are interleaved, or {layout}:sequential"
        raise ValueError(f"{recording.name}: {recording.channel_key} is {recording.n_channels}, but {rule}{hint}")


def require_symbols(tx: Recording, waveform: Waveform) -> None:
    """Refuse prefixes or an FFT length that the signal plainly does not have."""
    if "waveform" not in tx.settings and (reason := contradiction(tx, waveform)):
        raise ValueError(f"{tx.name}: {reason}")


def contradiction(tx: Recording, waveform: Waveform) -> str:
    """How the start of a TX signal differs from the waveform; empty if it does not."""
    if waveform.cp_len == 0:
        return ""
    expected = tuple(np.atleast_1d(waveform.cp_len).tolist())
    n_symbols = max(2 * len(expected), math.ceil(PROBE_TIME * waveform.samp_rate / waveform.symbol_len))
    wanted = max(PROBE_SAMPLES, 2 * MIN_SYMBOLS * waveform.symbol_len, min(n_symbols * waveform.symbol_len, MAX_PROBE))
    for channel, signal in enumerate(tx.during(0, min(tx.runs[0].length, wanted))):
        if reason := _contradiction_in(signal, waveform, expected, n_symbols):
            return f"in channel {channel}, {reason}" if tx.n_channels > 1 else reason
    return ""


def _contradiction_in(signal: Complex, waveform: Waveform, expected: tuple[int, ...], n_symbols: int) -> str:
    if len(signal) < waveform.window_starts[0] + waveform.fft_len or not signal.any() or not np.isfinite(signal).all():
        return ""  # what is wrong with such a frame is said later
    signal = signal.astype(complex)
    power = abs(signal) ** 2
    n_symbols = max(n_symbols, USUAL_SYMBOLS) + int(np.argmax(power > power.mean())) // waveform.symbol_len
    repeats = Repeats(signal, waveform.fft_len, n_symbols)
    [configured] = repeats.likeness(waveform.prefixes[None])
    if configured > EXACT or _has_silent_prefixes(power, waveform):
        return ""
    found = repeats.best(expected)
    if found.likeness <= CLEAR:  # only then, for a comb also repeats at other lags
        others = (Repeats(signal, fft_len, n_symbols).best(expected) for fft_len in likely_fft_lens(signal))
        found = max(others, key=lambda other: other.likeness, default=found)
    is_better = found.likeness > CLEAR and 1 - configured > 2 * (1 - found.likeness) + (1 - EXACT)
    if is_better and (difference := _difference(found, expected, waveform)):
        return difference
    if configured < PLAUSIBLE:
        return (
            f"the signal does not start with OFDM symbols of waveform.fft_len {waveform.fft_len} and waveform.cp_len "
            f"{in_words(expected)}, nor of other lengths; is it the TX signal, in the format stated?"
        )
    return ""


def _difference(found: Symbols, expected: tuple[int, ...], waveform: Waveform) -> str:
    pairs = {"fft_len": (found.fft_len, waveform.fft_len), "cp_len": (in_words(found.prefixes), in_words(expected))}
    wrong = [f"{key} {seen}, but waveform.{key} is {given}" for key, (seen, given) in pairs.items() if seen != given]
    keys = standard_with(found)
    return f"the signal has {'; and '.join(wrong)}" + f"; such prefixes come from {keys}" * bool(keys) if wrong else ""


def _has_silent_prefixes(power: Real, waveform: Waveform) -> bool:
    """As where each symbol is one pulse. Then the prefixes say nothing against the configuration."""
    prefixes = np.resize(waveform.prefixes, len(power) // waveform.symbol_len)
    ends = (prefixes + waveform.fft_len).cumsum()
    sums = np.concatenate([[0], power.cumsum()])
    within = sum(
        (sums.take(end, mode="clip") - sums.take(end - prefixes, mode="clip")).sum()
        for end in (ends - waveform.fft_len, ends)
    )
    return bool(within < (1 - EXACT) * sums.take(ends[-1], mode="clip"))
