# SPDX-License-Identifier: GPL-3.0-or-later
"""Step 3, the paper's Algorithm 3: from channel estimates to targets, one report per echo."""

from functools import partial

from ..detector import Detector, unsearched_range
from ..model import Detection, Report, Waveform
from .aliases import CROSSTALK, resolve_aliases
from .ambiguity import Ambiguity
from .apes import Beam
from .delay_doppler import MapGeometry, Peak, in_beam
from .frame import Frame

NULL_DEPTH = 0.2  # amplitude; what an uncalibrated array lets through from another beam's source
RESOLVED_SNR = 10 ** (-15 / 10)  # per sample; MUSIC gives no angle of its own to a weaker echo


def find_targets(frame: Frame, beams: list[Beam], detector: Detector) -> list[Detection]:
    """Step 3: the targets in the `beams` of step 2, by a CFAR test on the delay-Doppler map of each channel.

    The velocities are the true ones, since each echo's CFO tells its aliases apart.
    """
    return _search(frame, beams, detector)[0]


def report_targets(frame: Frame, beams: list[Beam], detector: Detector) -> Report:
    detections, warning = _search(frame, beams, detector)
    return frame.report(detections, warning=warning or unsearched_range(detector, frame.waveform))


def _search(frame: Frame, beams: list[Beam], detector: Detector) -> tuple[list[Detection], str]:
    if not beams:
        return [], ""
    waveform = frame.waveform
    geometry = MapGeometry(waveform, beams[0].basis, detector)
    peaks = [peak for beam in beams for peak in _search_beam(beam, geometry)]
    # With as many beams as it can form, the array may face more sources, which then reach every beam.
    crowded = len(beams) >= frame.array.n_rx - 1
    echoes = geometry.without_leaks(peaks, partial(_coupling, waveform, crowded))
    detections = [found for found in map(geometry.detection, echoes) if detector.admits(found, waveform)]
    return Ambiguity.of(beams[0].basis, frame).of_channel_fit(detections, beams[0].basis.n_taps, folded=False)


def _search_beam(beam: Beam, geometry: MapGeometry) -> list[Peak]:
    velocities = beam.cfos * geometry.waveform.subcarrier_velocity
    maps = [geometry.transform(taps, velocity) for taps, velocity in zip(beam.taps, velocities, strict=True)]
    peaks = [geometry.find_peaks(cells) for cells in maps]
    echoes = []
    for index, velocity in enumerate(velocities):
        for peak in peaks[index]:
            for echo in resolve_aliases(peak, geometry.walk(velocity), beam, maps, geometry):
                # An echo may show on several maps. The one nearest its CFO has its position best.
                home = abs(velocities - echo.doppler * geometry.waveform.velocity_cell).argmin()
                if home == index or not any(geometry.same_cell(peak, other) for other in peaks[home]):
                    echoes.append(in_beam(echo, (beam.angle_deg, beam.elevation_deg), beam.rms / beam.basis.tx_rms))
    return echoes


def _coupling(waveform: Waveform, crowded: bool, strong: Peak, weak: Peak) -> float:
    """How much of the strong echo can reach the weak one's beam and alias."""
    same_alias = abs(strong.doppler - weak.doppler) <= waveform.n_symbols / 2
    resolved = abs(weak.gain) ** 2 > RESOLVED_SNR * waveform.fft_len * waveform.n_symbols * weak.noise**2
    nulled = strong.direction != weak.direction and resolved and not crowded
    return (1.0 if same_alias else CROSSTALK / 2) * (NULL_DEPTH if nulled else 1.0)
