# SPDX-License-Identifier: GPL-3.0-or-later
"""The peaks of the clean map: of the summed power, of single beams, and of what moves beside static echoes."""

import copy

import numpy as np

from ... import _native
from ..._arrays import Complex, Indices, Mask, Real
from .cells import ROWS_PER_CELL
from .cfar import is_diffuse_clutter, stand_out
from .image import Image
from .points import Echoes
from .static import STATIC_DRIFT

MOST_PEAKS = 2048
HANN_SPREAD = 0.24  # cells^2 times the SNR: the variance of a peak's place under a Hann taper
MOST_UNLIKE = 0.45  # of the energy along Doppler; a side lobe is narrower than any echo
DOMINANT = 0.7  # of a cell's power
FLANKS_WITHIN = 2.3  # resolution cells; so far apart a Hann taper puts the peaks of two such echoes, however close
SLOPE_ABOVE = 4  # times the threshold
SLOW_CELLS = 16  # so far the side lobes of a static echo may matter
SLOWEST = 0.2  # resolution cells; anything slower counts as static
SLOW_LOBES = 0.01  # the share of a faster echo's power that taking out the static part may move
DIFFERENCE_LOBES = 3.0  # the side lobes of what two close echoes differ by, over those of one
STEPS = np.array([[-1], [0], [1]])
NEIGHBOURS = (0, 1), (1, 0), (1, 1), (1, -1)


def peaks_of(image: Image, threshold: float, wanted: Mask) -> Echoes:
    """Those that pass the CFAR, among the `wanted` cells [row, tap]."""
    sent, power = image.sent, image.power_of(image.values)
    plain = _maxima(image, image.values, power, image.grid.dopplers, *_cells_above(power * wanted, threshold / 2))
    known = plain.take(stand_out(image, plain, threshold))
    slow = _slow_echoes(image, power, threshold, wanted)
    # Both find a slow echo that has no static one beside it. Near zero the plain peak is the more exact.
    along_delay, along_doppler = sent.cells_apart(slow, known)
    same = (along_delay < 1.5) & (along_doppler < 1) & (abs(known.doppler) * sent.duration > SLOWEST / 2)
    plain_wins = abs(known.doppler) * sent.duration < 1.5
    # A static echo in its cell turns its direction, which the strong ones have better without the static part.
    for n, k in zip(*np.nonzero(same & plain_wins), strict=True):
        if image.snrs(slow.gains[n]) > SLOPE_ABOVE * threshold * slow.gain_noise[n]:
            known.gains[k] = slow.directions[n] * np.vdot(slow.directions[n], known.gains[k])
    known = known.take(plain_wins | ~same.any(axis=0)).joined(slow.take(~(same & plain_wins).any(axis=1)))
    if sent.geometry.n_axes:
        in_beams = _new_ones(image, _maxima_of_beams(image, power * wanted, SLOPE_ABOVE * threshold), known)
        known = known.joined(in_beams.take(stand_out(image, in_beams, threshold, DIFFERENCE_LOBES)))
    return known.take(~is_diffuse_clutter(image, known, threshold))


def _cells_above(power: Real, level: float) -> tuple[Indices, Indices]:
    rows, taps = np.nonzero(power[1:-1, 1:-1] > level)
    return rows + 1, taps + 1


def _maxima(image: Image, values: Complex, power: Real, dopplers: Real, rows: Indices, taps: Indices) -> Echoes:
    """Of these cells, those that top their neighbours, strongest first."""
    for down, across in NEIGHBOURS:
        own = power[rows, taps]
        higher = (own >= power[rows - down, taps - across]) & (own > power[rows + down, taps + across])
        rows, taps = rows[higher], taps[higher]
    order = np.argsort(-power[rows, taps])[:MOST_PEAKS]
    rows, taps = rows[order], taps[order]
    around = rows + STEPS[:, None], taps + STEPS
    cells = values[:, around[0], around[1]]
    found = _echoes_in(image, cells, power[around], image.delays[taps], dopplers[rows], dopplers[1] - dopplers[0])
    return _with_flanks_joined(image, found)


def _with_flanks_joined(image: Image, peaks: Echoes) -> Echoes:
    """Two close echoes in antiphase cancel where they are, and leave a peak on either side. Those become one."""
    opposite = (peaks.directions @ peaks.directions.conj().T).real < -DOMINANT
    alike = peaks.amplitude[:, None] < 2 * peaks.amplitude
    flanks = np.triu(opposite & alike & (np.hypot(*image.sent.cells_apart(peaks, peaks)) < FLANKS_WITHIN))
    strong, weak = np.nonzero(
        flanks & (flanks.sum(axis=0) + flanks.sum(axis=1) == 1)[:, None] & (flanks.sum(axis=0) == 1)
    )
    share = peaks.amplitude[weak] / (peaks.amplitude[strong] + peaks.amplitude[weak])
    apart = peaks.delay[weak] - peaks.delay[strong], image.sent.folded(peaks.doppler[weak] - peaks.doppler[strong])
    for axis, places in enumerate(peaks[:2]):
        peaks.variances[strong, axis] += (apart[axis] / 4) ** 2
        places[strong] += share * apart[axis]
    return peaks.take(np.delete(np.arange(len(peaks.delay)), weak))


def _maxima_of_beams(image: Image, power: Real, least: float) -> Echoes:
    """The cells that one plane wave fills, and that top their neighbours in its beam.

    On the slope of a stronger echo from another direction, the summed power has no peak.
    """
    (rows, taps), geometry = _cells_above(power, least), image.sent.geometry
    steering = geometry.scan(coarser=4 / geometry.n_axes).steering.T
    weights = image.precision @ steering
    norms = np.sqrt((steering.conj() * weights).sum(axis=0).real)
    weights = (weights.conj() / norms).astype(np.complex64)
    outputs = abs(_native.mix(weights.T, image.values[:, None, rows, taps])[:, 0]) if len(rows) else np.zeros((1, 0))
    beams, tops = outputs.argmax(axis=0), outputs.max(axis=0)
    higher = tops**2 > DOMINANT * power[rows, taps]
    for down, across in (*NEIGHBOURS, *-np.array(NEIGHBOURS)):
        rows, taps, beams, tops = (column[higher] for column in (rows, taps, beams, tops))
        higher = tops > abs((weights[:, beams] * image.values[:, rows + down, taps + across]).sum(axis=0))
    order = np.flatnonzero(higher)[np.argsort(-tops[higher])[:MOST_PEAKS]]
    rows, taps, beams = rows[order], taps[order], beams[order]
    around = (weights[:, None, None, beams] * image.values[:, rows + STEPS[:, None], taps + STEPS]).sum(axis=0)
    cells, power = (steering / norms)[:, None, None, beams] * around, abs(around) ** 2
    return _echoes_in(image, cells, power, image.delays[taps], image.grid.dopplers[rows], 1 / ROWS_PER_CELL)


def _new_ones(image: Image, found: Echoes, known: Echoes) -> Echoes:
    """Those that no known or earlier one has in its own cell, or nearby in its direction."""
    others = known.joined(found)
    alike = abs(found.directions @ others.directions.conj().T) ** 2 > 0.5
    apart = np.hypot(*image.sent.cells_apart(found, others))
    return found.take(~np.tril((apart < 1) | (alike & (apart < 2)), len(known.delay) - 1).any(axis=1))


def _slow_echoes(image: Image, power: Real, threshold: float, wanted: Mask) -> Echoes:
    """The peaks near zero Doppler once each tap's static part is taken out, as in a moving target indicator."""
    grid, width, zero = image.grid, image.widths[1], -image.grid.rows.first
    dopplers = np.arange(0.25 - SLOW_CELLS, SLOW_CELLS, 0.5) * width
    half_fold = image.sent.waveform.n_symbols / 2
    dopplers = dopplers[
        (dopplers > grid.dopplers[0]) & (dopplers < grid.dopplers[-1]) & (abs(dopplers) < half_fold - 2 * width)
    ]
    wanted = wanted[grid.nearest(dopplers, dopplers)[0]]
    if not (0 <= zero < grid.rows.size and wanted.any()):
        return Echoes.at(np.zeros(0), np.zeros(0), len(image.noise))
    near = np.flatnonzero(abs(grid.dopplers) < min(2 * SLOW_CELLS * width, half_fold))
    static = image.doppler_response(grid.dopplers[near])[:, None].astype(np.complex64) * image.values[:, None, zero]
    without_static = copy.copy(image)
    without_static.values = image.values.copy()
    without_static.values[:, near] -= static
    moving = without_static.values[:, near]

    # On rows that leave out zero, scaled so that each echo peaks at its own Doppler though it has lost a part.
    apart, kept = dopplers[:, None] - grid.dopplers[near], 1 - abs(image.doppler_response(dopplers)) ** 2
    between = np.sinc(ROWS_PER_CELL * apart) * np.exp(-((apart / (2.5 * width)) ** 2)) / np.sqrt(kept)[:, None]
    values = _native.mix(between, moving.swapaxes(0, 1)).swapaxes(0, 1)
    slow_power = image.power_of(values)
    least = (
        STATIC_DRIFT * power[zero]
        + np.outer(SLOW_LOBES * (kept < 0.99), image.power_of(moving).max(axis=0))
        + threshold / 2
    )
    rows, taps = _cells_above(slow_power / least * wanted, 1)
    found = _maxima(image, values, slow_power, dopplers, rows, taps)

    kept = np.maximum(1 - abs(image.doppler_response(found.doppler)) ** 2, 1e-6)
    found = found._replace(
        gains=found.gains / np.sqrt(kept)[:, None],
        gain_noise=found.gain_noise / kept,
        variances=found.variances / np.stack([np.ones(len(kept)), kept], axis=1),
    )
    found = found.take(abs(found.doppler) > SLOWEST * width)
    return found.take(stand_out(without_static, found, threshold, DIFFERENCE_LOBES))


def _echoes_in(image: Image, cells: Complex, power: Real, delays: Real, dopplers: Real, row_step: float) -> Echoes:
    """From the 3 x 3 cells around each peak, [antenna, row, tap, peak], and their power.

    The variances grow by as much as a peak is unlike that of one point.
    """
    below, top, above = np.log(power[:, 1] + 1e-30)
    offsets = np.clip((above - below) / np.maximum(4 * top - 2 * (above + below), 1e-9), -0.5, 0.5) * row_step
    shifts = image.delay_axis.locate_all(np.sqrt(power[1]))
    along_doppler = image.doppler_response(STEPS[:, 0] * row_step, offsets).T
    response = along_doppler[:, None] * image.delay_axis.responses(STEPS - shifts)
    gains = cells[:, 1, 1] / response[1, 1]
    misfit, whole = (abs(cells - gains[:, None, None] * response) ** 2).sum(axis=0), (abs(cells) ** 2).sum(axis=0)
    unlike = np.array([misfit[line].sum(axis=0) / whole[line].sum(axis=0) for line in (np.s_[1], np.s_[:, 1])]).T
    echoes = Echoes(
        delay=delays + shifts,
        doppler=dopplers + offsets,
        gains=gains.T * np.exp(-1j * image.sent.centre_frequency * (delays + shifts))[:, None],
        gain_noise=np.ones(len(delays)),
        variances=(HANN_SPREAD / power[1, 1, :, None] + unlike) * np.square(image.widths),
        alias_uncertain=np.full(len(delays), image.sent.ambiguity.has_gaps),
    )
    return echoes.take(unlike[:, 1] < MOST_UNLIKE)
