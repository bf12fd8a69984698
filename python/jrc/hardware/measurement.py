# SPDX-License-Identifier: GPL-3.0-or-later
"""Measuring a radio from one frame."""

from dataclasses import replace

import numpy as np
from scipy import optimize

from .. import _native
from .._arrays import Complex, Real
from ..model import Array, Waveform, direction_of
from . import problems
from .calibration import Calibration
from .capture import Capture
from .correlation import correlation_power
from .pairs import audible, separate, sizes_of
from .probe import Path, Probe, Sighting, Window, window_on
from .search import find_reference, shifted

MIN_PEAK = 100  # times the median of the correlation's power
GATE = 10  # samples on each side of a path that count as the radio's own response
SHAPE_POINTS = 257


def reference_among(lags: range, tx: Complex, rx: Window, waveform: Waveform, held: range | None = None) -> Sighting:
    """The path that delay and phases are measured on. Without one, the error says why."""
    if seen := find_reference(waveform, tx, rx, lags, held):
        return seen
    if seen := find_reference(waveform, tx, lambda first, count: rx(first, count).conj(), lags, held):
        raise ValueError(problems.inverted(range(seen.gains.shape[1]), seen.gains.shape[1]))
    raise ValueError(
        f"no static echo of TX within {len(lags) - 1} samples of delay; check the cable or the reflector, and the gains"
    )


def _whole_frame(capture: Capture, path: Path, behind: int = 0) -> tuple[Probe, Path]:
    """A probe of every symbol, and the path at its whole samples of delay.

    The FFT windows are cut so that an echo so many samples `behind` the path is within the prefix too.
    """
    path, waveform = path._replace(delay=round(path.delay)), capture.waveform
    later = max(0, capture.early - (waveform.shortest_prefix - behind) // 2)
    return capture.probe(path._replace(delay=path.delay + later), waveform.n_symbols), path


def _gate(probe: Probe) -> Real:
    """The delays around a path that count as its own. A comb leaves room for fewer.

    In steps of whole samples, they could not make a fraction of one at the edges of a full band.
    """
    reach = min(GATE, probe.period // 3)
    return np.arange(-2 * reach, 2 * reach + 1) / 2


def _responses(taps: Complex, delays: Real, frequencies: Real) -> Complex:
    """[stream, channel, frequency]"""
    return taps @ np.exp(-2j * np.pi * np.outer(delays, frequencies))


def _best_delay(frequencies: Real, responses: Complex, reach: float = 2) -> tuple[float, Complex]:
    """The delay within `reach` samples at which the responses are strongest, and their gains there."""

    def gains(delay: float) -> Complex:
        return (responses * np.exp(2j * np.pi * frequencies * delay)).mean(axis=-1)

    def loss(delay: float) -> float:
        return -float(np.sum(abs(gains(delay)) ** 2))

    coarse = min(np.arange(-reach, reach + 0.1, 0.25), key=loss)
    delay = optimize.minimize_scalar(loss, bounds=(coarse - 0.25, coarse + 0.25), method="bounded").x
    return float(delay), gains(delay)


def _find_anchor(probe: Probe, path: Path, calibration: Calibration) -> tuple[float, Complex]:
    """The path's delay, and its gains [stream, channel] over those of the calibration, whose sizes weight them."""
    frequencies, gate = probe.frequencies, _gate(probe)
    known = calibration.tx_responses(frequencies)[:, None] * calibration.responses(frequencies)
    delay, gains = _best_delay(frequencies, _responses(probe.taps(path, gate), gate, frequencies) * known.conj())
    return path.delay + delay, gains


def remeasure(capture: Capture, path: Path, calibration: Calibration | None) -> Calibration:
    """A calibration with this start's delay and phases. Without one, the reference path becomes zero range."""
    probe, path = _whole_frame(capture, path)
    if calibration:
        return calibration.moved(*_find_anchor(probe, path, calibration))
    ideal = Calibration.of_delay(capture.waveform, len(probe.rx), 0, probe.frequencies, len(probe.tx))
    return replace(ideal, delay=_find_anchor(probe, path, ideal)[0])


def calibrate(
    tx: Complex,
    rx: Complex,
    waveform: Waveform,
    array: Array,
    range_m: float = 0.0,
    angle_deg: float | None = None,
    elevation_deg: float = 0.0,
) -> Calibration:
    """From a static path, the standard, that should read `range_m`, `angle_deg` and `elevation_deg`.

    That is the strongest path, unless another follows it by about that range: then the first is leakage. At zero range
    and with no angle, the standard is a splitter or leakage that reaches all elements in phase.
    `rx` [channel, sample] starts with `tx` [stream, sample], and is longer by the greatest delay to look for.
    """
    tx, flight = np.atleast_2d(tx), range_m / waveform.range_cell
    strongest = reference_among(range(rx.shape[1] - tx.shape[1] + 1), tx, window_on(rx), waveform).path
    behind = _reflector_behind(tx, rx, strongest, flight)
    probe, strongest = _whole_frame(Capture(waveform, tx, window_on(rx)), strongest, behind)
    gate = _gate(probe)
    nearest, farthest = np.ptp(gate), probe.period - np.ptp(gate)
    if behind and not nearest <= behind <= farthest:
        where = f"beyond {nearest * waveform.range_cell:.3g} m"
        if behind >= nearest:
            where = f"within {farthest * waveform.range_cell:.3g} m, as TX's comb of subcarriers repeats the leakage"
        raise ValueError(f"the reflector is too near the stronger leakage; put it {where}, or use a cable")

    # A few taps around the path keep its response, and leave out the noise and other reflections.
    taps = probe.taps(strongest, np.union1d(gate + behind, gate))[..., -len(gate) :]
    if range_m or elevation_deg or angle_deg is not None:
        direction = direction_of(angle_deg or 0, elevation_deg)
        taps = taps / _native.steering(array.virtual_elements, direction).reshape(*taps.shape[:2], 1)
    points = np.linspace(probe.frequencies[0], probe.frequencies[-1], SHAPE_POINTS)
    found = _of_channels(_responses(taps, gate, points), points, waveform)
    delay = found.delay + strongest.delay + behind - flight
    anchor_delay, anchor_gains = _find_anchor(probe, strongest, found)
    return replace(found, delay=delay, anchor_delay=anchor_delay - delay, anchor_phases=np.angle(anchor_gains))


def _reflector_behind(tx: Complex, rx: Complex, strongest: Path, flight: float) -> int:
    """By how many samples a reflector follows the strongest path, if one does so by about `flight`; else 0."""
    if flight <= 2:
        return 0
    profile = correlation_power(shifted(tx, strongest.frequency).astype(complex), rx.astype(complex))
    nearby = round(strongest.delay + flight) + np.arange(-1, 2)
    if nearby[-1] >= len(profile):
        return 0
    later = int(nearby[profile[nearby].argmax()])
    behind = later - round(strongest.delay)
    side_lobe = profile.max() / (np.pi * (behind - 0.5)) ** 2
    return behind if profile[later] > max(MIN_PEAK * np.median(profile), 4 * side_lobe) else 0


def _of_channels(responses: Complex, points: Real, waveform: Waveform) -> Calibration:
    """Splits the responses of the pairs, [stream, channel, point], into those of the TX and the RX channels."""
    fits = [_best_delay(points, response, GATE / 2) for response in responses.reshape(-1, len(points))]
    delays, gains = (np.reshape(values, responses.shape[:2]) for values in zip(*fits, strict=True))
    for side, sizes in zip(("TX", "RX"), sizes_of(gains), strict=True):
        if not (heard := audible(sizes)).all():
            silent = f"{side} channel {heard.argmin()} is silent"
            raise ValueError(f"{silent}: 30 dB below the strongest; check its cable and antenna port")
    shapes = responses / gains[..., None] * np.exp(2j * np.pi * delays[..., None] * points)
    weights = abs(gains) ** 2
    both = weights * weights[0] / (weights + weights[0])  # of a pair's ratio to that with the first stream

    tx_skews = np.average(delays - delays[0], axis=1, weights=both)
    skews = np.average(delays - tx_skews[:, None], axis=0, weights=weights)
    tx_shapes = np.einsum("tr,trf,rf->tf", both, shapes, shapes[0].conj()) / (both @ abs(shapes[0]) ** 2)
    tx_shapes[0] = 1
    rx_shapes = np.einsum("tr,trf,tf->rf", weights, shapes, tx_shapes.conj()) / (weights.T @ abs(tx_shapes) ** 2)
    tx_gains, rx_gains = separate(gains, np.ones_like(gains))
    product = np.outer(tx_gains, rx_gains)
    return replace(
        Calibration.of_delay(waveform, len(skews), skews.mean(), points, len(tx_skews)),
        frequencies=points,
        skews=skews - skews.mean(),
        gains=rx_gains * tx_gains[0],
        shapes=rx_shapes,
        tx_skews=tx_skews,
        tx_gains=np.append(1, tx_gains[1:] / tx_gains[0]),
        tx_shapes=tx_shapes,
        misfit=max(0, 1 - abs(np.vdot(product, gains)) ** 2 / (np.vdot(product, product).real * weights.sum())),
    )
