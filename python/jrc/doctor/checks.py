# SPDX-License-Identifier: GPL-3.0-or-later
"""What an examination means: one line for each check, with the cure."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .._arrays import Real
from ..hardware import problems
from ..hardware.health import MAX_CHANGE, SILENT_BELOW
from ..hardware.order import PLAIN_MISFIT, misfits_of, order_problem, shows_order
from ..hardware.pairs import separate, sizes_of
from ..hardware.survey import MAX_OFFSET, ZERO_RANGE
from ..hardware.watch import MAX_MOVE
from .examination import Examination

OK, NOTE, FAIL, UNTESTED = "ok", "note", "FAIL", "--"
MIN_HEADROOM_DB = 3
NO_PATH = "needs a static path, such as the leakage, a cable or a reflector"


class Check(NamedTuple):
    name: str
    status: str
    text: str

    def __str__(self) -> str:
        return f"{self.status:<5} {self.name + ':':<18} {self.text}"


def checks_of(found: Examination, live: bool) -> Iterator[Check]:
    for channel in range(found.scenario.array.n_rx):
        yield Check(f"level of RX {channel}", *_level(found, channel))
    if found.scenario.array.n_streams > 1:
        for stream in range(found.scenario.array.n_streams):
            yield Check(f"level of TX {stream}", *_tx_level(found, stream))
    yield Check("spectrum", *_spectrum(found))
    yield Check("delay", *_delay(found, live))
    yield Check("delay stability", *_stability(found))
    yield Check("frequency offset", *_frequency(found))
    yield Check("channel stability", *_channels(found))
    yield Check("channel order", *_order(found))
    yield Check("lost samples", *_losses(found))


def decibels(power: Real | float) -> Real:
    return 10 * np.log10(np.maximum(power, 1e-30))


def delay_steps(found: Examination) -> tuple[Real, Real]:
    """From each sighting to the next: the whole samples that slipped, and the drift that remains."""
    steps = [
        (later.path.delay - earlier.path.delay, (end - start) * (earlier.path.rate + later.path.rate) / 2)
        for (start, earlier), (end, later) in pairwise(found.sightings)
    ]
    changes, expected = np.array(steps).reshape(-1, 2).T
    # Bursts have time tags, and over the pause between two the drift cannot be foreseen to a sample.
    slips = np.where((abs(changes - expected) > 0.7) & (not found.has_pauses), np.rint(changes - expected), 0)
    return slips, changes - slips


def channel_names(found: Examination) -> list[str]:
    """The RX channels, and then the TX channels if there are several."""
    array = found.scenario.array
    return [f"RX channel {n}" for n in range(array.n_rx)] + [
        f"TX channel {n}" for n in range(array.n_streams) if array.n_streams > 1
    ]


def phase_changes(found: Examination) -> Real:
    """[sighting, channel] for `channel_names`, in degrees since the first sighting.

    They count against the channel of the same side that most others agree with.
    """
    first, sides = found.sightings[0][1].gains, []
    factors = zip(*(separate(seen.gains, first) for _, seen in found.sightings), strict=True)
    for turns, sizes in zip(map(np.array, factors), sizes_of(first), strict=True):
        phases = np.unwrap(np.angle(turns * turns[:, [sizes.argmax()]].conj()), axis=0)
        usual = (abs(phases[-1, :, None] - phases[-1]) @ sizes).argmin()
        sides.append(np.degrees(phases - phases[:, [usual]]))
    return np.hstack(sides[::-1])[:, : len(channel_names(found))]


def _said(found: Examination, words: str) -> str:
    return next((warning for warning in sorted(found.warnings) if words in warning), "")


def _level(found: Examination, channel: int) -> tuple[str, str]:
    unit = "dBFS" if found.full_scale else "dB"
    mean, peak = decibels(found.powers[channel] / len(found.numbers)), decibels(found.peaks[channel] ** 2)
    levels = f"mean {mean:.1f} {unit}, peak {peak:.1f} {unit}"
    if found.fault:
        return FAIL, f"{found.fault}; check the format of the files"
    for problem in (problems.clipping(channel), problems.silent(channel)):
        if problem in found.warnings:
            return FAIL, f"{levels}: {problem}"
    if not found.peaks[channel]:
        return FAIL, problems.silent(channel)
    if found.full_scale and peak > -MIN_HEADROOM_DB:
        return NOTE, f"{levels}, which is close to full scale; lower rx_gain or tx_gain"
    return OK, levels


def _tx_level(found: Examination, stream: int) -> tuple[str, str]:
    if (problem := problems.silent_tx(stream)) in found.warnings:
        return FAIL, problem
    if not found.sightings:
        return UNTESTED, NO_PATH
    powers = sizes_of(found.sightings[0][1].gains)[0] ** 2
    share = powers[stream] / powers.max()
    text = f"{decibels(share):.1f} dB in the static path, against the strongest TX channel"
    return (NOTE, f"{text}; check its cable and tx_antenna") if share < SILENT_BELOW else (OK, text)


def _spectrum(found: Examination) -> tuple[str, str]:
    if problem := _said(found, "inverted"):
        return FAIL, problem
    heard = found.sightings or found.mover or len(found.signatures)
    return (OK, "the right way round") if heard else (UNTESTED, "needs an echo")


def _delay(found: Examination, live: bool) -> tuple[str, str]:
    waveform = found.scenario.waveform
    if problem := _said(found, "against the others"):
        return FAIL, problem
    if not found.sightings:
        if found.mover or len(found.signatures) or _said(found, "inverted"):
            return UNTESTED, NO_PATH
        return FAIL, "RX holds no echo of TX; check the cables, the gains and the tuning, or put up a reflector"
    seen = found.sightings[0][1]
    delay, calibration = seen.path.delay + found.shift, found.calibration
    text = (
        f"the static path is {round(delay, 2) + 0:.2f} samples late, with {100 * min(1, seen.share):.3g} % of the power"
    )
    if calibration:
        moved = delay - calibration.delay - calibration.anchor_delay
        if abs(moved) > MAX_MOVE:
            return NOTE, f"{text}, and has moved by {moved:+.2f} since the calibration; add --remeasure"
        return OK, f"{text}, as at the calibration"
    if abs(delay) <= ZERO_RANGE:
        return OK, text
    cure = "run jrc calibrate, or add --remeasure" if live else f"add --offset {delay:.0f} or --remeasure"
    status = NOTE if live or 0 < delay <= waveform.shortest_prefix else FAIL
    return status, f"{text}, and reads as {delay * waveform.range_cell:.4g} m; if it is the leakage, {cure}"


def _stability(found: Examination) -> tuple[str, str]:
    if not found.sightings:
        return UNTESTED, NO_PATH
    if problems.REFERENCE_LOST in found.warnings and not delay_steps(found)[0].any():
        return FAIL, "the static path is missing from some frames; check the cables, and that TX keeps up"
    span = found.sightings[-1][0] - found.sightings[0][0] + found.scenario.waveform.frame_len
    drift = np.append(0, delay_steps(found)[1].cumsum())
    text = f"it moves by {np.ptp(drift):.2f} samples in {span / found.scenario.waveform.samp_rate:.3g} s"
    rate = np.median([seen.path.rate for _, seen in found.sightings]) or drift[-1] / span
    if np.ptp(drift) > MAX_MOVE or abs(rate) * span > MAX_MOVE or (rate * drift[-1] > 0 and np.ptp(drift) > 0.05):
        return FAIL, f"{text}: the sample clocks differ by {-rate * 1e6:+.3g} ppm; share one clock, or add --remeasure"
    return OK, text


def _frequency(found: Examination) -> tuple[str, str]:
    waveform = found.scenario.waveform
    if found.mover:
        offset = problems.offset_in_units(found.mover.frequency, waveform)
        return UNTESTED, f"nothing is static; if the first echo is the leakage, it is {offset}: add --remeasure"
    if not found.sightings:
        return UNTESTED, NO_PATH
    frequency = float(np.median([seen.path.frequency for _, seen in found.sightings]))
    if abs(frequency) * waveform.frame_len > MAX_OFFSET:
        return FAIL, problems.frequency_offset(frequency, waveform)
    return OK, problems.offset_in_units(frequency, waveform)


def _channels(found: Examination) -> tuple[str, str]:
    names = channel_names(found)
    if len(names) == 1 or len(found.sightings) < 2:
        return UNTESTED, "needs two channels and two frames" if found.sightings else NO_PATH
    if problem := _said(found, "has changed"):
        return FAIL, problem
    first = found.sightings[0][1]
    sizes = np.concatenate(sizes_of(first.gains)[::-1])[: len(names)]
    clear = sizes > 5 * first.gain_error / MAX_CHANGE  # noise alone moves the others too much
    if clear.sum() < 2:
        return UNTESTED, "needs a stronger static path on two channels"
    changes = abs(phase_changes(found)).max(axis=0) * clear
    text = f"phases keep within {changes.max():.1f} degrees of each other"
    if np.radians(changes.max()) > MAX_CHANGE:
        return FAIL, f"{names[changes.argmax()]} drifts by {changes.max():.0f} degrees; add --remeasure"
    return OK, text


def _order(found: Examination) -> tuple[str, str]:
    array, signatures = found.scenario.array, found.signatures
    n_pairs = array.n_rx * array.n_streams
    if n_pairs < 3:
        return UNTESTED, "needs three antennas; see whether a target on the side of the last one has a positive angle"
    if not shows_order(array):
        return UNTESTED, "the array has too many elements or beams to try the orders of its cables"
    if _said(found, "is silent"):
        return UNTESTED, "needs every channel"
    if problem := order_problem(signatures, array):
        return FAIL, problem
    # From straight ahead, an echo is the same on all channels.
    if not len(signatures) or not (abs(signatures.sum(axis=1)) ** 2 < 0.8 * n_pairs).any():
        return UNTESTED, "needs a reflector well off broadside, and more than three range cells away"
    misfit = float(np.median(misfits_of(signatures, array)))
    text = f"a plane wave explains {100 * (1 - misfit):.1f} % of a typical echo"
    if misfit > PLAIN_MISFIT:
        return NOTE, f"{text}; run jrc calibrate, and check the order of the cables and the elements' positions"
    return OK, f"{text}; an order that only mirrors or turns the array would not show"


def _losses(found: Examination) -> tuple[str, str]:
    slips, cure = delay_steps(found)[0], "lower samp_rate, or check the radio's link"
    slips = slips[slips != 0]
    if len(slips) or found.torn:
        sizes = ", ".join(f"{abs(size):.0f} {'lost' if size < 0 else 'inserted'}" for size in slips[:5])
        where = f" in frame {found.torn[0]}" + " first" * (len(found.torn) > 1) if found.torn else ""
        return FAIL, f"samples slip with no tag{where}{f' ({sizes})' * bool(sizes)}; {cure}, and add --remeasure"
    n_frames = found.numbers[-1] - found.numbers[0] + 1
    if missing := n_frames - len(found.numbers):
        return FAIL, f"time tags show that {missing} of {n_frames} frames lack samples; {cure}"
    if not found.sightings:
        return UNTESTED, f"no time tag shows a loss; to see one with no tag {NO_PATH}"
    return OK, f"none in {n_frames} frame{'s' * (n_frames > 1)}"
