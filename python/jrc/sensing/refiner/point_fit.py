# SPDX-License-Identifier: GPL-3.0-or-later
"""Point echoes, fitted to the samples all together by Gauss-Newton."""

import numpy as np

from ... import _native
from ..._arrays import Complex, Mask, Real
from ..bearing import plane_wave_snrs
from ..linalg import clip, sinc
from .illumination import Illumination
from .points import SETTLED_BELOW, Echoes, correlate, gram, subtract, walk_energies
from .residue import Residue

MAX_STEPS = 8
LONGEST_STEP = 0.3  # resolution cells
CLOSEST = 0.5  # resolution cells; two closer points only mimic one distorted echo
STEP_ERROR = 10  # over the number of samples: the share of a step's energy that the expected Gram matrix gets wrong
MODEL_ERROR, WALK_MATTERS = 1e-3, 0.3  # that share with late echoes, or from so many samples of range walk on
WALK_COUPLING = 0.1  # the share of an echo's walk within a symbol that may pass for a move of its aliases
UNSEEN_BELOW = 16  # times the noise; so small a change of an echo seldom leaves a peak in the residue
SLOW_BELOW = 0.08  # subcarriers of CFO, and samples of range walk; leaving those out adds 1 % to the errors
DIVERGING = 2  # times the power that the residue had before a step
MOST_RIVALS = 8
CERTAIN_ALIAS = np.log(1000)  # the likelihood ratio over the next best


def _are_slow(points: Echoes, sent: Illumination) -> bool:
    """Whether filters without CFO would do. A fit then ends at nearly the same place, since the residue is exact."""
    fastest, within_prefix = float(abs(points.doppler).max()), sent.is_cyclic and points.delay.max() <= sent.reach
    walk = sent.stretch(fastest) * sent.waveform.frame_len
    return bool(within_prefix and max(sent.cfo(fastest), walk) < SLOW_BELOW and not sent.ambiguity.n_lobes)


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
        unmodelled = walk_energies(trial, left) * (walk_energies(trial, residue) <= SETTLED_BELOW) * WALK_COUPLING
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
