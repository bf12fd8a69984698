# SPDX-License-Identifier: GPL-3.0-or-later
"""From a peak to the echoes behind it, by how it runs within a symbol."""

import numpy as np

from ..._arrays import Complex
from ...detector import Detector
from ..aliases import alias_spectrum, folds_to_try, overlap, separate_aliases
from .echoes import Echo, EchoModel
from .search import Candidate

ALIKE_ABOVE = 0.9  # then the smallest model error can swap two aliases
CERTAIN_ALIAS = np.log(1000)  # the likelihood ratio over the next best


def echoes_behind(candidate: Candidate, floor: float, model: EchoModel, detector: Detector) -> list[Echo]:
    """The peak's best alias, and any others in its cell above the amplitude `floor`. None if it is a late echo."""
    waveform = model.waveform
    fast_time = model.despread(candidate.beam, candidate.delay, candidate.doppler)
    if is_folded_in_range(fast_time, candidate.delay, candidate.doppler, model):
        return []
    folds = folds_to_try(waveform, detector)
    dopplers = candidate.doppler + folds * waveform.n_symbols
    cfos = model.cfo(dopplers)
    spectrum = alias_spectrum(fast_time, candidate.doppler, waveform)[folds]
    alike = model.alias_overlap(candidate.delay) > ALIKE_ABOVE
    chosen, gains, rest = separate_aliases(spectrum, cfos, waveform.fft_len, np.inf if alike else floor)

    echoes = []
    for k, gain in zip(chosen, gains, strict=True):
        alone = abs(rest + gain * overlap(cfos, cfos[[k]], waveform.fft_len)[:, 0]) ** 2
        uncertain = alike or alone[k] - np.delete(alone, k).max() < CERTAIN_ALIAS * candidate.noise
        echoes.append(Echo(candidate.delay, dopplers[k], np.zeros(model.frame.array.n_rx, complex), bool(uncertain)))
    return echoes


def is_folded_in_range(fast_time: Complex, delay: float, doppler: float, model: EchoModel) -> bool:
    """An echo later by a whole FFT length peaks at the same delay, but only the window's end holds it."""
    waveform = model.waveform
    arrival = waveform.fft_len - waveform.cp_len + max(0, int(delay))
    if not waveform.fft_len // 8 <= arrival < waveform.fft_len:
        return False
    steady = fast_time * np.exp(-2j * np.pi * doppler * np.arange(waveform.fft_len) / waveform.frame_len)

    def explained(*parts: Complex) -> float:
        return float(sum(abs(part.sum()) ** 2 / len(part) for part in parts))

    # Several aliases in one cell beat against each other, so the start is judged piece by piece.
    start, end = np.array_split(steady[:arrival], 4), steady[arrival:]
    return explained(end) > 1.2 * explained(steady) and explained(*start) < 0.25 * explained(end)
