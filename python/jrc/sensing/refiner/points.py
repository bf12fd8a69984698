# SPDX-License-Identifier: GPL-3.0-or-later
"""Point echoes, fitted to the samples all together by Gauss-Newton."""

from typing import NamedTuple

import numpy as np

from ... import _native
from ..._arrays import Complex, Indices, Mask, Real
from ..bearing import plane_wave_snrs
from ..linalg import clip, sinc
from .illumination import Illumination
from .residue import Residue

MOST_POINTS = 64  # each costs a few FFTs a symbol, in every step
MAX_STEPS = 8
LONGEST_STEP = 0.3  # resolution cells
CLOSEST = 0.5  # resolution cells; two closer points only mimic one distorted echo
STEP_ERROR = 10  # over the number of samples: the share of a step's energy that the expected Gram matrix gets wrong
MODEL_ERROR, WALK_MATTERS = 1e-3, 0.3  # that share with late echoes, or from so many samples of range walk on
WALK_COUPLING = 0.1  # the share of an echo's walk within a symbol that may pass for a move of its aliases
SETTLED_BELOW = 0.3  # times the noise
UNSEEN_BELOW = 16  # times the noise; so small a change of an echo seldom leaves a peak in the residue
SLOW_BELOW = 0.08  # subcarriers of CFO, and samples of range walk; leaving those out adds 1 % to the errors
DIVERGING = 2  # times the power that the residue had before a step
MOST_RIVALS = 8
CERTAIN_ALIAS = np.log(1000)  # the likelihood ratio over the next best


class Echoes(NamedTuple):
    """One entry for each echo. It has a free gain for each stream and antenna, so the array need not be calibrated."""

    delay: Real
    doppler: Real
    gains: Complex  # [echo, stream and antenna]
    gain_noise: Real  # the gains' covariance, over that of one sample
    variances: Real  # [echo, 2] of delay and Doppler
    alias_uncertain: Mask

    @classmethod
    def at(cls, delay: Real, doppler: Real, n_gains: int) -> "Echoes":
        """Not yet fitted."""
        count = len(delay)
        gains = np.zeros((count, n_gains), complex)
        return cls(delay, doppler, gains, np.ones(count), np.zeros((count, 2)), np.zeros(count, bool))

    @property
    def amplitude(self) -> Real:
        return np.sqrt((abs(self.gains) ** 2).sum(axis=1))

    @property
    def directions(self) -> Complex:
        return self.gains / self.amplitude[:, None]

    def take(self, which: Mask | Indices) -> "Echoes":
        return Echoes(*(column[which] for column in self))

    def updated(self, which: Mask, new: "Echoes") -> "Echoes":
        if len(new.delay) == len(self.delay):
            return new
        copy = Echoes(*(column.copy() for column in self))
        for column, values in zip(copy, new, strict=True):
            column[which] = values
        return copy

    def joined(self, others: "Echoes") -> "Echoes":
        return Echoes(*map(np.concatenate, zip(self, others, strict=True)))


def subtract(points: Echoes, samples: Complex, residue: Residue) -> Residue:
    return residue.replaced(without(points, samples, residue))


def without(points: Echoes, samples: Complex, residue: Residue) -> Complex:
    """`samples` less the points. The last `residue` shows for which the range walk within a symbol matters."""
    sent = residue.sent
    if not len(points.delay):
        return samples
    rows = _kernel_rows(sent, points.delay, points.doppler, _walk_energies(points, residue) > SETTLED_BELOW)
    gains = points.gains * (residue.scale * sent.phasor(points.delay, points.doppler))[:, None]
    for stream, level, own in zip(sent.streams, sent.levels, sent.by_stream(gains), strict=True):
        samples = stream.reference.subtract_echoes(sent.symbol_times, rows, own * level, samples)
    return samples


def _walk_energies(points: Echoes, residue: Residue) -> Real:
    """Of the range walk within a symbol, over the noise in the quiet directions. The loud ones may hold the points."""
    sent = residue.sent
    share = (np.pi * sent.stretch(1) * sent.waveform.fft_len) ** 2 / 12 * sent.has_ici
    per_noise = sent.n_samples * residue.precision.trace().real / sent.n_gains
    return share * per_noise * (points.doppler * points.amplitude) ** 2


def correlate(delay: Real, doppler: Real, residue: Residue, slow: bool = False, n_made: int = 0) -> Complex:
    """As gains, [shape, echo, gain]. The shapes are the echo, and its derivatives by delay and by Doppler.

    For `slow` echoes the filters leave out the CFO and the range walk, and so need no FFT for each echo.
    The first `n_made` echoes themselves, at a gain of 1, count as further antennas.
    """
    sent, rows = residue.sent, _kernel_rows(residue.sent, delay, doppler, np.zeros(len(delay)))
    windows, phasors = residue.spectra if slow else residue.samples, sent.phasor(delay, doppler) * residue.scale
    matched = [
        stream.reference.correlate_echoes(sent.symbol_times, rows, sent.edge_taper, windows, slow, n_made) / level
        for stream, level in zip(sent.streams, sent.levels.tolist(), strict=True)
    ]
    if n_made:
        matched[0][..., -n_made:] *= phasors[:n_made]
    # From the sums with the echo, with its slope and with its times. Phases count from the centre of TX's power.
    turning = -2j * np.pi / sent.waveform.frame_len
    shapes = np.array([[1, 0, 0], [-1j * sent.centre_frequency, -1, 0], [-turning * sent.centre_time, 0, turning]])
    sums = (shapes @ np.concatenate(matched, axis=2).reshape(3, -1)).reshape(3, len(delay), -1)
    return sums / (sent.n_samples * phasors[:, None])


def _are_slow(points: Echoes, sent: Illumination) -> bool:
    """Whether filters without CFO would do. A fit then ends at nearly the same place, since the residue is exact."""
    fastest, within_prefix = float(abs(points.doppler).max()), sent.is_cyclic and points.delay.max() <= sent.reach
    walk = sent.stretch(fastest) * sent.waveform.frame_len
    return bool(within_prefix and max(sent.cfo(fastest), walk) < SLOW_BELOW and not sent.ambiguity.n_lobes)


def _kernel_rows(sent: Illumination, delay: Real, doppler: Real, walks: Mask) -> Real:
    turns = doppler / sent.waveform.frame_len
    return np.array([delay, turns, turns * sent.has_ici, sent.stretch(doppler), walks]).T


def gram(sent: Illumination, delay: Real, doppler: Real, stream: int = 0) -> Complex:
    """The inner products of one stream's shapes of `correlate`, as expected over random data.

    They factor into frequency, slow time and fast time. That is close enough to steer the fit; where it ends
    depends only on `correlate`.
    """
    carriers, symbols = sent.carrier_shares[stream] * sent.edge_taper.real, sent.symbol_shares[stream]
    return _native.expected_products(
        carriers, sent.centre_frequency, symbols, sent.slow_time, sent.cfo(1), delay, doppler, sent.static is not None
    )


def _measure(points: Echoes, residue: Residue) -> tuple[Complex, list[Complex]]:
    """For each stream: the residue's correlations [shape, echo, antenna], and the Gram matrix.

    A first step takes the gains all the way from zero. What the frame's own data adds to the echoes' products would
    spoil that by as much as another step mends, so those are measured.
    """
    sent, count, slow = residue.sent, len(points.delay), _are_slow(points, residue.sent)
    grams = [gram(sent, points.delay, points.doppler, stream) for stream in range(len(sent.streams))]
    if slow or sent.static or len(grams) > 1 or not 1 < count <= _native.ECHO_BATCH or points.gains.any():
        return sent.by_stream(correlate(points.delay, points.doppler, residue, slow)), grams
    matched = correlate(points.delay, points.doppler, residue, n_made=count)
    grams[0][:, :count] = matched[..., -count:].reshape(-1, count)
    return matched[None, ..., :-count], grams


def _step(points: Echoes, residue: Residue) -> tuple[Echoes, Real, Real]:
    """The points after one step, and the energies over the noise's that it changed and may have left wrong in each."""
    sent, count = residue.sent, len(points.delay)
    matched, grams = _measure(points, residue)
    hessian, gradient, linear = np.zeros((2 * count, 2 * count)), np.zeros(2 * count), []
    for stream, (gains, products) in enumerate(zip(sent.by_stream(points.gains), grams, strict=True)):
        undo, cross = np.linalg.inv(products[:count, :count] + 1e-6 * np.eye(count)), products[count:, :count]
        # The gains enter linearly, so they are eliminated first.
        change, follow = undo @ matched[stream, 0], undo @ products[:count, count:]
        owners = np.concatenate([gains + change] * 2)
        weighted = owners.conj() @ residue.antenna_precision * sent.levels[stream] ** 2
        hessian += ((products[count:, count:] - cross @ follow) * (weighted @ owners.T)).real
        gradient += (weighted * (np.concatenate(matched[stream, 1:]) - cross @ change)).sum(axis=1).real
        linear.append((change, follow, owners))
    cells = np.repeat([1 / sent.bandwidth, 1 / sent.duration], count)
    spread = np.linalg.inv(hessian + np.diag(1e-9 * abs(hessian.diagonal()) + 1 / (cells**2 * sent.n_samples)))
    moves = clip(spread @ gradient, LONGEST_STEP * cells)
    change = np.hstack([change - follow @ (moves[:, None] * owners) for change, follow, owners in linear])

    stepped = points._replace(
        delay=points.delay + moves[:count],
        doppler=points.doppler + moves[count:],
        gains=points.gains + change,
        gain_noise=abs(undo.diagonal()) / sent.n_samples,
        variances=abs(spread.diagonal()).reshape(2, count).T / (2 * sent.n_samples),
    )
    moved = ((moves / cells) ** 2).reshape(2, count).sum(axis=0) * np.pi**2 / 3
    snrs = residue.snrs(stepped.gains)
    energies = residue.snrs(change) + moved * snrs
    errors = _error_share(points, residue) * energies + moved**2 * snrs
    return stepped, energies, errors + energies.sum() * len(sent.streams) / sent.n_samples


def _error_share(points: Echoes, residue: Residue) -> float:
    """Of a step's energy. The Gram matrix knows no range walk, nor that a late echo changes its symbol."""
    sent = residue.sent
    walk = sent.stretch(abs(points.doppler).max()) * sent.waveform.frame_len
    unmodelled = MODEL_ERROR * (min(walk / WALK_MATTERS, 1) ** 2 if sent.is_cyclic else 1)
    from_data = max(STEP_ERROR / sent.n_samples, len(points.delay) * sent.ambiguity.side_lobes**2)
    return float(max(unmodelled, from_data, (1 - residue.kept) ** 2))


def fit(points: Echoes, free: Mask, samples: Complex, residue: Residue) -> tuple[Echoes, Residue]:
    """Move the `free` points until a further step would be lost in the noise. `residue` is `samples` less the points.

    Of two points that come too close, the weaker goes. A last step that a search would hardly see is not subtracted.
    """
    sent, moving, unmodelled = residue.sent, free, np.zeros(len(free))
    for _ in range(MAX_STEPS):
        if not moving.any():
            break
        stepped, changes, errors = _step(points.take(moving), residue)
        trial, errors = points.updated(moving, stepped), errors + unmodelled[moving]
        is_last = changes.max() < UNSEEN_BELOW and errors.sum() < SETTLED_BELOW and points.gains.all()
        if is_last and not sent.ambiguity.n_lobes:  # choosing among lobes needs the exact residue
            residue.lags = True
            return trial, residue
        weaker = trial.amplitude[:, None] < trial.amplitude
        kept = ~(weaker & (np.hypot(*sent.cells_apart(trial, trial)) < CLOSEST)).any(axis=1)
        trial = trial.take(kept)
        left = subtract(trial, samples, residue)
        # On a signal far from random, the expected Gram matrix can lead astray.
        if kept.all() and left.power > DIVERGING * residue.power:
            break
        lobes = sent.lobes.at(trial.delay[:, None] - stepped.delay, trial.doppler[:, None] - stepped.doppler)
        # The errors were measured against a residue that still held them.
        unsettled = lobes**2 @ errors * max(1, residue.power / left.power) > SETTLED_BELOW
        # A range walk that only now turns out to matter will mislead the next step.
        unmodelled = _walk_energies(trial, left) * (_walk_energies(trial, residue) <= SETTLED_BELOW) * WALK_COUPLING
        points, residue, free = trial, left, free[kept]
        moving = free & (unsettled | ~kept.all())
    return points, residue


def disturb(new: Echoes, old: Echoes, residue: Residue) -> bool:
    """Whether the old points were fitted wrongly for want of the new ones, through their side lobes and their ICI."""
    lobes = residue.sent.lobes.at(old.delay[:, None] - new.delay, old.doppler[:, None] - new.doppler)
    return bool(((lobes**2 + 1 / residue.sent.n_samples) @ residue.snrs(new.gains) > SETTLED_BELOW).any())


def with_best_aliases(points: Echoes, residue: Residue) -> Echoes:
    """Each point at the likeliest of the Dopplers that TX makes look alike, and marked if that is not certain."""
    sent = residue.sent
    offsets = sent.ambiguity.doppler_lobes.doppler[:MOST_RIVALS]
    if not len(offsets) or not len(points.delay):
        return points
    dopplers = points.doppler[:, None] + offsets
    left = correlate(points.delay.repeat(len(offsets)), dopplers.ravel(), residue)[0].reshape(*dopplers.shape, -1)
    response = sent.responses_by_stream(np.append(0, offsets)) * sinc(sent.cfo(np.append(0, offsets)))
    response = response.T.repeat(sent.frame.array.n_rx, axis=1)
    gains = left / response[0] + points.gains[:, None] * (response[1:] / response[0])
    leads = (residue.snrs(points.gains)[:, None] - residue.snrs(gains)) * response[0].real.mean()
    beaten_below = -CERTAIN_ALIAS
    if len(sent.streams) > 1:
        # Where the ICI leaves it open, the array may decide: at a wrong lobe, the streams' phases fit no direction.
        both = np.concatenate([points.gains[:, None], gains], axis=1)
        as_waves = plane_wave_snrs(both, residue.precision * sent.n_samples, sent.geometry)
        leads, beaten_below = np.where(abs(leads) < CERTAIN_ALIAS, as_waves[:, :1] - as_waves[:, 1:], leads), 0
    best = np.arange(len(leads)), leads.argmin(axis=1)
    beaten = leads[best] < beaten_below
    # Points of one range and direction may be the grating lobes of a single echo that lies between them.
    alike = abs(points.directions @ points.directions.conj().T) ** 2 > 0.5
    entangled = (alike & (sent.cells_apart(points, points)[0] < 1)).sum(axis=1) > 1
    return points._replace(
        doppler=np.where(beaten, dopplers[best], points.doppler),
        gains=np.where(beaten[:, None], gains[best], points.gains),
        alias_uncertain=(leads[best] < CERTAIN_ALIAS) | entangled,
    )
