# SPDX-License-Identifier: GPL-3.0-or-later
"""ICI as a friend: which of the velocities that fold onto a peak are really there.

From symbol to symbol, velocities a whole fold apart look alike. Within a symbol they turn at
different rates, and that CFO tells them apart. An echo near one of step 2's CFOs gets the alias
nearest to it. But step 2 can hold only a few CFOs, each perhaps the mean of several targets', so
the choice is made from each peak's own CFO spectrum.
"""

from dataclasses import replace

import numpy as np

from .._arrays import Complex, Real
from .apes import Beam
from .delay_doppler import MapGeometry, Peak

CROSSTALK = 0.1  # amplitude; how well one alias is told from a stronger one in the same cell
CONFIRMED = 0.7  # of the CFAR's threshold; a peak that no alias supports was made by the fit
MAX_PER_CELL = 8
BEYOND_LIMIT = 4  # folds tried past max_velocity, so that a faster echo is not taken for a slower one


def resolve_aliases(peak: Peak, walk: Real, beam: Beam, maps: list[Complex], geometry: MapGeometry) -> list[Peak]:
    """The echoes in this peak's cell, with their true Doppler. `maps` holds one map per CFO of the beam."""
    waveform = geometry.waveform
    n_symbols, fft_len = waveform.n_symbols, waveform.fft_len
    reach = int(geometry.detector.max_velocity / waveform.velocity_fold) + BEYOND_LIMIT
    folds = np.arange(-min(reach, fft_len // 2 - 1), min(reach, fft_len // 2 - 1) + 1)
    dopplers = peak.doppler + folds * n_symbols
    cfos = dopplers * fft_len / waveform.frame_len

    # The matched filter for each alias, put together from the fitted channels and the residue.
    # On the beam's own signal, the ICI of strong echoes in other cells would drown it.
    gains = np.array([geometry.gain_at(cells, peak.delay, peak.doppler) for cells in maps])
    unfitted_share = 1 - len(maps) * beam.basis.n_unknowns / fft_len
    spectrum = _overlap(cfos, beam.cfos, fft_len) @ gains
    spectrum += _match_residue(peak, walk, beam, geometry)[folds] / unfitted_share

    if abs(spectrum).max() < CONFIRMED * peak.threshold:
        return []
    chosen = [int(abs(spectrum).argmax())]
    while True:
        responses = _overlap(cfos, cfos[chosen], fft_len)
        found = np.linalg.solve(responses[chosen], spectrum[chosen])
        rest = abs(spectrum - responses @ found)
        if len(chosen) == MAX_PER_CELL or rest.max() < CROSSTALK * abs(found).max() + 1.5 * peak.threshold:
            return [replace(peak, doppler=dopplers[k], gain=gain) for k, gain in zip(chosen, found, strict=True)]
        chosen.append(int(rest.argmax()))


def _overlap(filters: Real, echoes: Real, fft_len: int) -> Complex:
    """[filter, echo]: what a filter matched to one CFO passes of a unit echo at another."""
    offset = echoes[None, :] - filters[:, None]
    return np.sinc(offset) / np.sinc(offset / fft_len) * np.exp(1j * np.pi * offset * (1 - 1 / fft_len))


def _match_residue(peak: Peak, walk: Real, beam: Beam, geometry: MapGeometry) -> Complex:
    """The gain that the residue shows in this cell at every alias, in FFT order."""
    waveform, carrier_taper = geometry.waveform, geometry.delay.weights
    slow_time = np.exp(2j * np.pi * peak.doppler * np.arange(waveform.n_symbols) / waveform.n_symbols)
    fast_time = beam.basis.despread(
        beam.residue, peak.delay - walk, geometry.doppler.weights * slow_time, carrier_taper
    )
    folded = np.exp(-2j * np.pi * peak.doppler * np.arange(waveform.fft_len) / waveform.frame_len)
    return np.fft.fft(fast_time * folded, waveform.symbol_len) / (carrier_taper * beam.basis.carrier_power).sum()
