# SPDX-License-Identifier: GPL-3.0-or-later
"""From each echo's gains on the array to its direction, or to the directions of the targets that share its cell."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from .._arrays import Complex, Indices, Mask, Real
from ..geometry import HIGH_LOBE, Geometry, with_elevation
from .waves import Fit, fit_waves, powers_of

ARRAY_ERROR = 1e-2  # assumed share of an echo's power that is not a plane wave
LARGEST_ERROR = 0.12  # the share that gain errors of 3 dB have
WEAKEST_WAVE = 1e-3  # of the strongest one's power
MOST_ALIKE = 0.82  # the power that two waves a quarter of a resolution cell apart have in common
FALSE_WAVE = 3e-3  # the chance that random gains pass for a plane wave
FALSE_SPLIT, FALSE_FAINT_SPLIT = 1e-3, 1e-4  # the chance that array errors pass for one more wave
CLEARLY_BETTER = 20  # by which several waves must lower the misfit of one from above the horizon
PARTED_BY = 0.25  # resolution cells
MOST_LOBES = 4  # that are compared, where the array has high ones
NEGLIGIBLE_CHANCE = 1e-3


class Waves(NamedTuple):
    """One entry for each wave. `gain` is that on the first element, and `deviations` [wave, 2] are in degrees."""

    echo: Indices
    direction: Real
    deviations: Real
    gain: Complex

    def take(self, which: Mask | Indices) -> "Waves":
        return Waves(*(column[which] for column in self))


def snrs_of(gains: Complex, precision: Complex) -> Real:
    """Of gains [..., element] in their best beam. `precision` is the inverse of the noise's covariance."""
    return (gains.conj() @ precision * gains).sum(axis=-1).real


def plane_wave_snrs(gains: Complex, precision: Complex, geometry: Geometry) -> Real:
    """Of gains [..., element] in the best beam that is steered to a direction."""
    steering = geometry.scan().steering
    weights = steering.conj() @ precision
    norms = (weights * steering).sum(axis=1).real
    return (abs(gains @ weights.T) ** 2 / np.maximum(norms, 1e-14 * norms.max())).max(axis=-1)


def is_detected(gains: Complex, noise: Complex, threshold: float, geometry: Geometry) -> Mask:
    """As a plane wave at the threshold, or with any gains at the same false-alarm rate."""
    precision = np.linalg.inv(noise)
    snrs = snrs_of(gains, precision)
    detected = snrs > special.gammainccinv(len(noise), math.exp(-threshold))
    if (doubtful := ~detected & (snrs > threshold)).any():
        detected[doubtful] = plane_wave_snrs(gains[doubtful], precision, geometry) > threshold
    return detected


def is_plane_wave(gains: Complex, geometry: Geometry) -> Mask:
    """Whether the gains are closer to one wave than random ones would be by chance."""
    count, size = gains.shape
    freedom = size - _unknowns(geometry)
    if freedom < 1 or not count:
        return np.zeros(count, bool)
    rest = fit_waves(gains, np.eye(size), np.ones(gains.shape), _best_directions(gains, geometry), geometry).rest
    return _n_cells(geometry) * (powers_of(rest) / powers_of(gains)) ** freedom < FALSE_WAVE


def plane_waves(gains: Complex, noise: Complex, threshold: float, geometry: Geometry, n_streams: int = 1) -> Waves:
    """For each echo, the fewest waves that explain its gains, whose covariance is `noise`."""
    count = len(gains)
    if not geometry.n_axes or not count:
        return Waves(np.arange(count), np.zeros((count, 3)), np.zeros((count, 2)), gains[:, 0])
    waves, misfit = _fewest_waves(gains, noise, threshold, geometry, n_streams)
    # A level array takes targets to be on the horizon. One that is far from it must not pass for two.
    if (raised := with_elevation(geometry)) and (size := len(noise)) > 3:
        doubted = np.flatnonzero((np.bincount(waves.echo) > 1) | (misfit > threshold))
        if len(doubted):
            single, left = _fewest_waves(gains[doubted], noise, threshold, raised, n_streams, most=1)
            single = single._replace(echo=doubted, direction=geometry.moved(single.direction, np.zeros(1)))
            single = single.take(left < np.minimum(size + threshold / 2, CLEARLY_BETTER * misfit[doubted]))
            kept = waves.take(~np.isin(waves.echo, single.echo))
            return Waves(*map(np.concatenate, zip(kept, single, strict=True)))
    return waves


def _fewest_waves(
    gains: Complex, noise: Complex, threshold: float, geometry: Geometry, n_streams: int, most: int = 64
) -> tuple[Waves, Real]:
    """The waves, and the energy that they leave of each echo, over that of the noise and the array's errors.

    An imperfect array also leaves something of one wave unexplained, but spread over all directions. A
    further wave must therefore explain far more of the rest than random errors would let it.
    """
    (count, size), (levels, axes) = gains.shape, np.linalg.eigh(noise)
    axes = axes.conj()
    # Against a strong echo's own array errors, weighting by the noise would do harm.
    weights = 1 / np.sqrt(levels + ARRAY_ERROR * powers_of(gains)[:, None] / size)
    tried, doubts = _first_waves(gains, axes, weights, geometry)
    echoes, best_rest, best_count = np.arange(count), powers_of(tried.rest), np.ones(count, int)
    first = _as_waves(tried, echoes, weights, levels, geometry)
    waves = first._replace(deviations=np.hypot(first.deviations, doubts))
    for n_waves in range(2, min(most, int((size - 1) / _unknowns(geometry))) + 1):
        going = (powers_of(tried.rest / (weights[echoes] * levels**0.5)) > threshold) & (
            n_waves <= best_count[echoes] + 2
        )
        if not going.any():
            break
        echoes, own = echoes[going], weights[echoes[going]]
        tried = _one_more_wave(Fit(*(column[going] for column in tried)), gains[echoes], axes, own, geometry)
        whole = powers_of(gains[echoes] @ axes * own)
        sizes = _error_freedom(gains[echoes], n_waves, n_streams, threshold * levels.max())
        better = _is_split(tried, whole, best_rest[echoes], n_waves - best_count[echoes], sizes, geometry)
        if better.any():
            split, fitted = echoes[better], Fit(*(column[better] for column in tried))
            best_rest[split], best_count[split] = powers_of(fitted.rest), n_waves
            kept, new = waves.take(~np.isin(waves.echo, split)), _as_waves(fitted, split, own[better], levels, geometry)
            waves = Waves(*map(np.concatenate, zip(kept, new, strict=True)))
    return waves, best_rest


def _one_more_wave(fitted: Fit, gains: Complex, axes: Complex, weights: Real, geometry: Geometry) -> Fit:
    """The better of two starts: a wave where the rest points to, or the strongest one parted in two."""
    count, strongest = len(gains), (np.arange(len(gains)), abs(fitted.amplitudes).argmax(axis=1))
    further = _best_directions(fitted.rest * weights @ axes.conj().T, geometry)
    step, parted = PARTED_BY / geometry.lengths, fitted.directions.copy()
    parted[strongest], twin = (geometry.moved(fitted.directions[strongest], side * step) for side in (-1, 1))
    starts = np.concatenate([np.vstack([fitted.directions, parted]), np.vstack([further, twin[:, None]])], axis=1)
    both = fit_waves(np.tile(gains, (2, 1)), axes, np.tile(weights, (2, 1)), starts, geometry)
    best = powers_of(both.rest).reshape(2, count).argmin(axis=0) * count + np.arange(count)
    return Fit(*(column[best] for column in both))


def _unknowns(geometry: Geometry) -> float:
    """The complex numbers that describe a wave."""
    return 1 + geometry.n_axes / 2


def _n_cells(geometry: Geometry) -> float:
    return max(float(geometry.extents.prod()), len(geometry.elements))


def _best_directions(gains: Complex, geometry: Geometry) -> Real:
    """[echo, 1, xyz]"""
    scan = geometry.scan()
    return scan.directions[abs(gains.conj() @ scan.steering.T).argmax(axis=1), None]


def _first_waves(gains: Complex, axes: Complex, weights: Real, geometry: Geometry) -> tuple[Fit, Real]:
    """One wave for each echo, and the RMS errors in degrees [echo, 2] from the chance that it is a side lobe."""
    if geometry.highest_side_lobe < HIGH_LOBE:
        return fit_waves(gains, axes, weights, _best_directions(gains, geometry), geometry), np.zeros((len(gains), 2))
    scan, (count, size) = geometry.scan(), gains.shape
    heights = abs(gains.conj() @ scan.steering.T)
    starts = np.array([np.argsort(-row * scan.are_peaks(row))[:MOST_LOBES] for row in heights])
    repeated = gains.repeat(MOST_LOBES, axis=0), axes, weights.repeat(MOST_LOBES, axis=0)
    lobes = fit_waves(*repeated, scan.directions[starts.ravel(), None], geometry)
    directions = geometry.preferred(lobes.directions).reshape(count, MOST_LOBES, 3)
    rests = powers_of(lobes.rest).reshape(count, MOST_LOBES)
    # Among lobes that fit equally, the one nearest ahead wins.
    costs = rests / np.maximum(rests.min(axis=1, keepdims=True) / size, 1) - directions @ geometry.ahead
    best = costs.argmin(axis=1) + MOST_LOBES * np.arange(count)
    chances = special.softmax(-costs, axis=1)
    apart = geometry.angles_apart(directions, directions.reshape(-1, 3)[best, None])
    doubts = np.sqrt((apart**2 * chances * (chances > NEGLIGIBLE_CHANCE)).sum(axis=2)).T
    return Fit(*(column[best] for column in lobes)), doubts


def _error_freedom(gains: Complex, n_waves: int, n_streams: int, noise: float) -> Real:
    """In how many elements the errors may lie that mimic so many waves.

    The errors of a virtual array are those of its TX times those of its RX elements. They are few, but leave the rank
    of the matrix of gains as it is.
    """
    count, size = gains.shape
    n_rx = size // n_streams
    if min(n_streams, n_rx) == 1:
        return np.full(count, size)
    values = np.linalg.svd(gains.reshape(count, n_streams, n_rx), compute_uv=False) ** 2
    least = np.maximum(noise * (1 + size / 16), WEAKEST_WAVE / 4 * values[:, 0])
    return np.where(values[:, min(n_waves, n_streams, n_rx) - 1] > least, size, n_streams + n_rx - 1)


def _is_split(tried: Fit, whole: Real, before: Real, n_added: Indices, sizes: Real, geometry: Geometry) -> Mask:
    """Whether the added waves are targets. `before` is what the fewer waves left of the energy `whole`."""
    n_waves = tried.directions.shape[1]
    left, unknowns = np.minimum(powers_of(tried.rest) / before, 1), n_waves * _unknowns(geometry)
    # What is within the reach of errors may come from gain errors alone, which are real numbers.
    faint = before * (1 - left) < LARGEST_ERROR * whole
    freedom = np.maximum(np.where(faint, (sizes - 1) / 2 - n_added * _unknowns(geometry), sizes - unknowns), 0)
    unlikely = (2 * _n_cells(geometry)) ** n_added * left**freedom < np.where(faint, FALSE_FAINT_SPLIT, FALSE_SPLIT)
    # Two waves from nearly one direction, large and opposite, mimic a tilt of the array's gains.
    steering = geometry.steering(tried.directions)
    alike = np.triu(abs(steering @ steering.conj().swapaxes(1, 2) / steering.shape[2]) ** 2, 1).max(axis=(1, 2))
    powers = abs(tried.amplitudes) ** 2
    return unlikely & (alike < MOST_ALIKE) & (powers.min(axis=1) > WEAKEST_WAVE * powers.max(axis=1))


def _as_waves(fitted: Fit, echoes: Indices, weights: Real, levels: Real, geometry: Geometry) -> Waves:
    """Their deviations come from the noise, and from the array's errors where the misfit shows some."""
    size, n_waves = len(levels), fitted.directions.shape[1]
    excess = np.maximum(powers_of(fitted.rest / weights) - (1 + 8 / size) * levels.sum(), 0)
    errors = levels + excess[:, None] / max(size - n_waves * _unknowns(geometry), 0.5)
    moves = (fitted.response * (weights * np.sqrt(errors / 2))[:, None]).reshape(-1, geometry.n_axes, size)
    directions = geometry.preferred(fitted.directions.reshape(-1, 3))
    deviations = geometry.deviations(directions, (moves @ moves.conj().swapaxes(1, 2)).real)
    return Waves(echoes.repeat(n_waves), directions, deviations.T, fitted.amplitudes.ravel())
