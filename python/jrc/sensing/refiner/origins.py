# SPDX-License-Identifier: GPL-3.0-or-later
"""Whether a peak is only the image of an echo elsewhere: later or faster than the search, or a grating lobe away."""

import numpy as np

from ... import _native
from ..._arrays import Complex, Mask, Real
from ...detector import Detector
from ..bearing import LARGEST_ERROR, plane_wave_snrs
from ..linalg import energy, sinc
from .beams import Beam
from .extent import CLEAR_LEAD
from .grating import preference
from .illumination import Illumination
from .point_fit import CERTAIN_ALIAS
from .points import Echoes, correlate
from .residue import Residue
from .search import Peaks
from .stream import Stream
from .thresholds import LOUD_ABOVE

MOST_FOLDS = 32
IMAGE_MARGIN = 1.2  # amplitude
ALIKE_WITHIN = 0.005  # of the power; what a place that is a little off can make of two equal lobes


def origins_of(
    peaks: Peaks, doubted: Mask, residue: Residue, beams: list[Beam], dopplers: tuple[float, float], threshold: float
) -> Echoes:
    """Where the echoes behind the `doubted` peaks lie. The others are taken at their word."""
    sent, delay, doppler = residue.sent, peaks.delay.copy(), peaks.doppler.copy()
    # A faster echo's image is strongest in the outer folds, and a loud late echo shows in the quick search.
    inside = np.minimum(doppler - dopplers[0], dopplers[1] - doppler) / sent.waveform.n_symbols
    doubted = doubted & ((inside < 2) | (peaks.snr < LOUD_ABOVE * threshold) | sent.ambiguity.aliases_look_alike)
    if not sent.ambiguity.aliases_look_alike and not sent.ambiguity.n_lobes:
        norms = np.array([beam.norm for beam in beams])[peaks.beam]
        doubted &= peaks.amplitude * norms < IMAGE_MARGIN * _strongest_image(sent, doppler)
    doubted &= (delay <= sent.waveform.shortest_prefix) & sent.has_ici
    for number in set(peaks.beam[doubted].tolist()):
        heard = sent.mixed(beams[number].mixture), residue.beam(beams[number].weights)
        for n in np.flatnonzero(doubted & (peaks.beam == number)):
            delay[n], doppler[n] = _origin(sent, *heard, delay[n], doppler[n], dopplers, threshold)
    return Echoes.at(delay, doppler, sent.n_gains)


def _strongest_image(sent: Illumination, doppler: Real) -> Real:
    """Its amplitude, if a beam held nothing but an echo that is a fold faster, or an FFT length later."""
    waveform, cfos = sent.waveform, sent.cfo(doppler)
    off_filter = abs(cfos - np.rint(cfos))
    faster = np.maximum(
        abs(sinc(sent.cfo(waveform.n_symbols) - off_filter)), abs(sinc(sent.cfo(waveform.n_symbols) + off_filter))
    )
    return np.maximum(faster, waveform.prefixes.max() / waveform.fft_len)


def likeliest_lobes(places: Echoes, residue: Residue, detector: Detector) -> Echoes:
    """Each at the best of the places that TX's holes make alike. In doubt, at the nearest that is searched."""
    sent, lobes = residue.sent, residue.sent.ambiguity.range_lobes
    delay, doppler = places.delay.copy(), places.doppler.copy()
    for n in range(len(delay) if len(lobes.delay) else 0):
        delays, dopplers = delay[n] + np.append(0, lobes.delay), doppler[n] + np.append(0, lobes.doppler)
        held = (delays > min(-1, delay[n] - 1)) & (delays < max(sent.reach, delay[n]) + 1)
        delays, dopplers = delays[held], dopplers[held]
        gains = correlate(delays, dopplers, residue)[0]
        snrs = residue.snrs(gains)
        likely = snrs > snrs.max() * (1 - ALIKE_WITHIN) - CERTAIN_ALIAS
        if len(sent.streams) > 1:  # at a wrong lobe, the streams' phases fit no direction
            snrs = plane_wave_snrs(gains, residue.precision * sent.n_samples, sent.geometry) * likely
            likely &= snrs > snrs.max() * (1 - LARGEST_ERROR) - CERTAIN_ALIAS
        best = (likely * preference(delays, dopplers, sent, detector)).argmax()
        delay[n], doppler[n] = delays[best], dopplers[best]
    return places._replace(delay=delay, doppler=doppler)


def _origin(
    sent: Illumination,
    stream: Stream,
    beam: Complex,
    delay: float,
    doppler: float,
    dopplers: tuple[float, float],
    threshold: float,
) -> tuple[float, float]:
    """Where the echo behind a peak lies, by how it runs within a symbol: there, or outside the map of `dopplers`."""
    waveform, fft_len, n_symbols = sent.waveform, sent.waveform.fft_len, sent.waveform.n_symbols
    slow_time = np.exp(1j * doppler * sent.slow_time) / np.sqrt(sent.n_samples)
    delays = delay - sent.stretch(doppler) * sent.window_times
    course = stream.reference.despread(beam, delays, slow_time, None)
    course = _native.turn(course, -doppler / waveform.frame_len)
    aliases = n_symbols * np.arange(-min(fft_len // 2 - 1, MOST_FOLDS), min(fft_len // 2, MOST_FOLDS + 1))
    spectrum = abs(_native.tones(course, aliases / waveform.frame_len)) ** 2
    searched = (aliases == 0) | ((doppler + aliases > dopplers[0]) & (doppler + aliases < dopplers[1]))
    if sent.ambiguity.aliases_look_alike:  # the map's coarse peaks cannot rank them
        return delay, doppler + aliases[(spectrum * searched).argmax()]
    # The ICI of strong echoes differs from one CFO to the next, so a rival must stand out of all of it.
    floor = threshold * (energy(course) - spectrum.max() / fft_len) / 2

    # An echo that is one FFT length later peaks at the same delay, but only the window's end holds it.
    arrival = fft_len - waveform.shortest_prefix + max(0, int(delay))
    if sent.shows_late_echoes and fft_len // 8 <= arrival < fft_len - 4 and delay + fft_len > sent.reach:
        late = abs(_native.tones(course[arrival:], aliases / waveform.frame_len)).max() ** 2
        if late * fft_len / (fft_len - arrival) > CLEAR_LEAD * spectrum.max() + floor and _starts_empty(
            course, arrival
        ):
            return delay + fft_len, doppler
    return delay, doppler + aliases[spectrum.argmax()] * (spectrum.max() > spectrum[searched].max() + floor)


def _starts_empty(course: Complex, arrival: int) -> bool:
    """Several aliases in one cell beat against each other, so the start is judged piece by piece."""
    pieces = [abs(piece.sum()) ** 2 / len(piece) for piece in (*np.array_split(course[:arrival], 4), course[arrival:])]
    return bool(sum(pieces[:-1]) < pieces[-1] / 4)
