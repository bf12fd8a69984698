# SPDX-License-Identifier: GPL-3.0-or-later
"""ICI as a friend: which of a peak's velocity aliases are really there.

From symbol to symbol, velocities an ambiguity interval (a fold) apart look alike. Within a symbol they
turn at different rates, and that CFO tells them apart. An echo near one of step 2's CFOs gets the alias
nearest to it. But step 2 can hold only a few CFOs, each perhaps the mean of several targets', so
the choice is made from each peak's own CFO spectrum.
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from .. import _native
from .._arrays import Complex, Real
from ..detector import Detector
from ..model import Waveform
from .apes import Beam
from .delay_doppler import MapGeometry, Peak

CROSSTALK = 0.1  # amplitude; how well one alias is told from a stronger one in the same cell
CONFIRMED = 0.7  # of the CFAR's threshold; a peak that no alias supports was made by the fit
MAX_PER_CELL = 8
BEYOND_LIMIT = 4  # folds tried past max_velocity, so that a faster echo is not taken for a slower one


def resolve_aliases(peak: Peak, walk: Real, beam: Beam, maps: list[Complex], geometry: MapGeometry) -> list[Peak]:
    """The echoes in this peak's cell, with their true Doppler. `maps` holds one map per CFO of the beam."""
    waveform = geometry.waveform
    folds = _folds_to_try(waveform, geometry.detector)
    dopplers = peak.doppler + folds * waveform.n_symbols
    fft_len = waveform.fft_len
    cfos = dopplers * fft_len / waveform.frame_len

    # The matched filter for each alias, put together from the fitted channels and the residue.
    # On the beam's own signal, the ICI of strong echoes in other cells would drown it.
    gains = np.array([geometry.gain_at(cells, peak.delay, peak.doppler) for cells in maps])
    unfitted_share = 1 - len(maps) * beam.basis.n_unknowns / fft_len
    spectrum = overlap(cfos, beam.cfos, fft_len) @ gains
    spectrum += _match_residue(peak, walk, dopplers, beam, geometry) / unfitted_share

    if abs(spectrum).max() < CONFIRMED * peak.threshold:
        return []
    chosen, found = _separate(spectrum, _crosstalk(len(folds), waveform), 1.5 * peak.threshold)
    return [replace(peak, doppler=dopplers.item(k), gain=gain) for k, gain in zip(chosen, found.tolist(), strict=True)]


def _folds_to_try(waveform: Waveform, detector: Detector) -> Real:
    reach = min(int(detector.top_speed / waveform.velocity_fold) + BEYOND_LIMIT, waveform.fft_len // 2 - 1)
    return np.arange(-reach, reach + 1.0)


def _separate(spectrum: Complex, crosstalk: Complex, least: float) -> tuple[list[int], Complex]:
    """The strongest alias and any others above the amplitude `least`, and their gains."""
    chosen = [int(abs(spectrum).argmax())]
    while True:
        responses = crosstalk[:, chosen]
        gains = np.linalg.solve(responses[chosen], spectrum[chosen]) if len(chosen) > 1 else spectrum[chosen]
        left = abs(spectrum - responses @ gains)
        highest = int(left.argmax())
        if len(chosen) == MAX_PER_CELL or left[highest] <= CROSSTALK * max(map(abs, gains.tolist())) + least:
            return chosen, gains
        chosen.append(highest)


@lru_cache(maxsize=8)
def _crosstalk(n_folds: int, waveform: Waveform) -> Complex:
    """The `overlap` between all aliases of an echo. It depends only on how many folds apart they are."""
    cfos = np.arange(1 - n_folds, n_folds) * waveform.n_symbols * waveform.fft_len / waveform.frame_len
    return np.lib.stride_tricks.sliding_window_view(overlap(np.zeros(1), cfos, waveform.fft_len)[0], n_folds)[::-1]


def overlap(filters: Real, echoes: Real, fft_len: int) -> Complex:
    """[filter, echo]: what a filter matched to one CFO passes of a unit echo at another."""
    half_turn = np.pi * (echoes - filters[:, None]) + 1e-20
    return np.sin(half_turn) / (fft_len * np.sin(half_turn / fft_len)) * np.exp((1j - 1j / fft_len) * half_turn)


def _match_residue(peak: Peak, walk: Real, dopplers: Real, beam: Beam, geometry: MapGeometry) -> Complex:
    """The gain that the residue shows in this cell at each alias."""
    waveform, carrier_taper = geometry.waveform, geometry.delay.weights
    slow_time = np.exp(2j * np.pi * peak.doppler * np.arange(waveform.n_symbols) / waveform.n_symbols)
    fast_time = beam.basis.despread(
        beam.residue, peak.delay - walk, geometry.doppler.weights * slow_time, carrier_taper
    )
    return _native.tones(fast_time, dopplers / waveform.frame_len) / (carrier_taper * beam.basis.carrier_power).sum()
