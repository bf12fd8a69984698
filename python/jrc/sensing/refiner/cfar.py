# SPDX-License-Identifier: GPL-3.0-or-later
"""Whether a peak of the clean map stands out of its surroundings, at a constant false-alarm rate."""

import numpy as np
from scipy import special

from ..._arrays import Indices, Mask, Real
from ..bearing import is_detected
from ..grating import RIVAL_ABOVE
from .cells import ROWS_PER_CELL
from .image import Image
from .lobes import RIDGE_CELLS, column_rows, ridge, tops
from .points import Echoes

FOLD_CROSSTALK = 0.8  # amplitude, times the number of symbols
TAIL_LEVEL = 3e-4  # amplitude
CLUTTER_CELLS = np.array([side * cells for side in (-1, 1) for cells in range(3, 21)])
GAP_SHARE, GAP_DEPTH = 0.2, 0.012  # of the delays, and of the clutter's power


def _in_own_beam(image: Image, echoes: Echoes, down: Indices | int, across: Indices | int) -> Real:
    """[echo, offset]: the power, over the noise's, that cells so many rows and taps away hold in its direction."""
    rows, taps = image.cells_of(echoes.delay[:, None], echoes.doppler[:, None])
    weights = echoes.gains.conj() @ image.precision / np.sqrt(image.snrs(echoes.gains))[:, None]
    cells = image.values[:, (rows + down) % image.grid.rows.size, (taps + across) % len(image.delays)]
    return abs(np.einsum("ea,aec->ec", weights.astype(np.complex64), cells)) ** 2


def stand_out(image: Image, echoes: Echoes, threshold: float, lobe_gain: float = 1.0) -> Mask:
    """Of the noise, of the side lobes of all that lies on their row and column, and of ridges.

    The side lobes may be `lobe_gain` times as high as those of a point.
    """
    snrs = image.snrs(echoes.gains) / echoes.gain_noise
    kept = is_detected(echoes.gains / np.sqrt(echoes.gain_noise)[:, None], image.noise, threshold, image.sent.geometry)
    kept[kept] = _top_side_lobes(image, echoes.take(kept), snrs[kept], threshold, lobe_gain)
    kept[kept] = _top_ridges(image, echoes.take(kept), snrs[kept], threshold)
    return kept


def _top_side_lobes(image: Image, echoes: Echoes, snrs: Real, threshold: float, lobe_gain: float) -> Mask:
    (across, delay_lobes), (down, doppler_lobes) = image.side_lobes
    # An echo that is no point may have a null at the nearest tap, so the taps on both sides count.
    beside = [_in_own_beam(image, echoes._replace(delay=side(echoes.delay)), down, 0) for side in (np.floor, np.ceil)]
    others = np.hstack([_in_own_beam(image, echoes, 0, across), np.maximum(*beside)])
    levels = np.append(delay_lobes, doppler_lobes)
    # Of peaks that TX makes nearly equal, the highest is taken.
    highest = (others * (levels > RIVAL_ABOVE)).max(axis=1, initial=0) <= snrs
    lobes = (others * (levels <= RIVAL_ABOVE) * (lobe_gain * levels) ** 2).max(axis=1, initial=0)

    # The residue has images at other folds, with side lobes of their own.
    (rows, taps), size = image.cells_of(echoes.delay, echoes.doppler), image.grid.rows.size
    apart = np.arange(-size, size)
    levels = image.lobes.along_doppler(apart / ROWS_PER_CELL) * (abs(apart) > _nearest_undrawn_lobe(image) / 2)
    levels = levels[np.arange(size, 2 * size) - np.clip(rows, 1, size)[:, None]]
    columns = image.residue_power[:, taps % len(image.delays)].T
    if len(image.sent.streams) > 1:
        levels *= (levels <= RIVAL_ABOVE) | (columns > image.snrs(image.values_at(*echoes[:2]))[:, None])
    left = (columns * levels**2).max(axis=1, initial=0) * image.sent.has_ici
    # So have the cells, as far as a short frame lets them mix the aliases up.
    folds, inside = image.grid.rows.other_folds(rows)
    mixed_up = _in_own_beam(image, echoes, folds, 0) * inside * (FOLD_CROSSTALK / image.sent.is_sent.sum()) ** 2
    return highest & tops(snrs**0.5, np.sqrt(lobes + left + mixed_up.sum(axis=1)), 1, threshold)


def _nearest_undrawn_lobe(image: Image) -> float:
    """In rows: a fold, or less if the streams take turns."""
    sent, fold = image.sent, image.sent.waveform.n_symbols
    turns = abs(sent.ambiguity.doppler_lobes.doppler).min(initial=fold) if len(sent.streams) > 1 else fold
    return float(turns * ROWS_PER_CELL)


def _top_ridges(image: Image, echoes: Echoes, snrs: Real, threshold: float) -> Mask:
    # Phase noise makes a ridge along Doppler, and so does a receiver whose noise depends on the delay.
    ridges = np.zeros(len(snrs))
    for down in (
        np.rint(RIDGE_CELLS * image.widths[1] * ROWS_PER_CELL).astype(int),
        column_rows(image.grid.rows.size),
    ):
        own_lobes = np.outer(snrs, image.lobes.along_doppler(down / ROWS_PER_CELL) ** 2)
        ridges = np.maximum(ridges, ridge(_in_own_beam(image, echoes, down, 0) - own_lobes))
    # An empty subcarrier spreads a little of each row's energy all along that row, and so do the cells' tails.
    row = _in_own_beam(image, echoes, 0, np.arange(len(image.delays)))
    spread = row.sum(axis=1) / image.widths[0] * np.maximum(image.empty_share, TAIL_LEVEL) ** 2
    beside = row[:, np.rint(RIDGE_CELLS * image.widths[0]).astype(int) % row.shape[1]]
    return snrs > threshold * (1 + np.maximum(ridges, np.minimum(ridge(beside), spread)))


def is_diffuse_clutter(image: Image, echoes: Echoes, threshold: float) -> Mask:
    """Whether a static peak is only a high point of clutter, which starts at the radar and has no direction."""
    diffuse, n_antennas = abs(echoes.doppler) * image.sent.duration < 0.5, len(image.noise)
    static = echoes.take(diffuse)
    # At either end of the range, clutter has one side only.
    offsets, delay = CLUTTER_CELLS * image.widths[0], static.delay[:, None]
    around = np.rint(np.where((delay + offsets < 0) | (delay + offsets > image.sent.reach), -offsets, offsets)).astype(
        int
    )
    nearer = np.rint(np.maximum(delay, offsets.max()) * np.linspace(0, 1, 48) - delay).astype(int)
    stretches = [_in_own_beam(image, static, 0, across) for across in (around, nearer)]
    lowest = np.min([np.quantile(powers, GAP_SHARE, axis=1) for powers in stretches], axis=0)
    own_beam = ridge(stretches[0])
    unbroken = (own_beam > 0) & (lowest > 2 * GAP_SHARE + GAP_DEPTH * own_beam)

    # The power on one antenna, of what most cells and most directions hold.
    rows, taps = image.cells_of(delay, static.doppler[:, None])
    beside = image.values[:, rows, (taps + around) % len(image.delays)].swapaxes(0, 1).astype(complex)
    in_most_cells = np.median((abs(beside) ** 2).sum(axis=1), axis=1) / special.gammainccinv(n_antennas, 0.5)
    strengths = np.linalg.eigvalsh(beside @ beside.conj().swapaxes(1, 2)) / len(CLUTTER_CELLS)
    level = np.minimum(in_most_cells, strengths[:, -1 - min(n_antennas // 2, 8)])
    diffuse[diffuse] = unbroken & (
        image.amplitude_at(static.delay, static.doppler) ** 2
        < level * special.gammainccinv(n_antennas, np.exp(-threshold))
    )
    return diffuse
