# SPDX-License-Identifier: GPL-3.0-or-later
"""Which echoes are targets, in physical units and with their deviations."""

import numpy as np
from scipy.sparse.csgraph import connected_components

from ..._arrays import Complex, Real
from ...model import Detection
from ..ambiguity import is_searched
from ..bearing import plane_waves, snrs_of
from .artefacts import PROVEN_ABOVE, are_artefacts, is_leakage
from .grating import are_first_among_lobes, top_mixed_tails
from .image import Image
from .peaks import HANN_SPREAD, SLOWEST, peaks_of
from .points import Echoes
from .scene import Scene
from .thresholds import STRONG_ABOVE

ALONE_WITHIN = 2.4  # resolution cells
EXACT_BELOW = 1e-6  # of a point's power
TWINS_WITHIN = 1.25  # resolution cells


def detections_of(scene: Scene) -> list[Detection]:
    sent, detector = scene.sent, scene.detector
    echoes, n_points, image = _echoes_of(scene)
    if not sent.has_ici:
        middle = sum(detector.velocities) / 2 / sent.waveform.velocity_cell
        echoes = echoes._replace(doppler=sent.folded(echoes.doppler, middle))
    noise = image.noise if image else scene.residue.noise
    snrs = snrs_of(echoes.gains, np.linalg.inv(noise)) / echoes.gain_noise
    # Noise moves a faint static echo, by up to four times the deviation that its SNR gives.
    static = abs(echoes.doppler) * sent.duration < np.maximum(SLOWEST, 4 * np.sqrt(HANN_SPREAD / snrs))
    artefacts = are_artefacts(sent, echoes, snrs / scene.threshold, n_points, image)
    wanted = ~(is_leakage(sent, echoes) | artefacts | (static & detector.remove_clutter))
    wanted &= are_first_among_lobes(echoes, sent, detector)
    if image and len(sent.streams) > 1 and sent.ambiguity.has_gaps:
        wanted &= top_mixed_tails(echoes, snrs, sent, scene.threshold)
    found = _describe(scene, echoes.take(wanted), snrs[wanted], noise)
    admitted = [detection for detection in found if detector.admits(detection, sent.waveform)]
    return sent.ambiguity.with_doubts(admitted, detector)


def _echoes_of(scene: Scene) -> tuple[Echoes, int, Image | None]:
    """The points that stand alone, then the peaks of all else; the number of the former; and the map of the latter."""
    sent, points, threshold = scene.sent, scene.points, scene.threshold
    snrs = scene.residue.snrs(points.gains) / (sent.n_samples * points.gain_noise)
    distances = np.hypot(*sent.cells_apart(points, points))
    twins = (distances < TWINS_WITHIN) & ~np.eye(len(snrs), dtype=bool)
    blended = (twins & (np.minimum.outer(snrs, snrs) < PROVEN_ABOVE * threshold)).any(axis=1) | (twins.sum(axis=1) > 1)
    if not (scene.cells.in_use or len(scene.unexplained) or blended.any()):
        return points, len(snrs), None

    groups = connected_components(distances < ALONE_WITHIN)[1]
    dopplers = np.append(scene.unexplained, points.doppler[np.isin(groups, groups[blended])])
    image = Image(scene.cells, scene.residue, dopplers, scene.static_responses())
    power = image.power_of(image.values)
    around = np.array([power[cells].max(initial=0) for cells in image.around(points, ALONE_WITHIN)])
    blended |= around > np.maximum(threshold + len(image.noise), EXACT_BELOW * snrs)
    blended |= scene.cells.share_rows(points.doppler) & (snrs < STRONG_ABOVE * threshold)
    blended = np.isin(groups, groups[blended])
    alone = points.take(~blended)
    peaks = _peaks_with(image, points.take(blended), threshold)
    peaks = peaks.take(~(np.hypot(*sent.cells_apart(peaks, alone)) < ALONE_WITHIN).any(axis=1))
    # The map's noise is that of a sample, less the frame's gain and plus the tapers' loss.
    alone = alone._replace(gain_noise=alone.gain_noise / image.noise_share)
    return alone.joined(peaks), len(alone.delay), image


def _peaks_with(image: Image, points: Echoes, threshold: float) -> Echoes:
    """The map's peaks once these points are drawn in. Away from them, it is better off without their side lobes."""
    near = np.zeros(image.values.shape[1:], bool)
    for cells in image.around(points, ALONE_WITHIN):
        near[cells] = True
    searched, size, period = np.ones((len(near), 1), bool), image.grid.rows.size, image.grid.rows.period
    if not image.sent.has_ici and size > period:  # the map repeats with every fold
        rows = np.arange(size)
        near = np.array([near[row % period :: period].any(axis=0) for row in rows])
        searched = ((rows - (size - period) // 2) // period == 0)[:, None]
    far = peaks_of(image, threshold, searched & ~near)
    if not near.any():
        return far
    image.draw_points(points)
    close = peaks_of(image, threshold, searched & near)
    # What a point fails to match has side lobes of any shape, but none above the point's own.
    lobes = image.lobes.at(far.delay[:, None] - points.delay, far.doppler[:, None] - points.doppler) * points.amplitude
    repeated = (np.hypot(*image.sent.cells_apart(far, close)) < 1).any(axis=1)
    return close.joined(far.take((far.amplitude > lobes.max(axis=1)) & ~repeated))


def _describe(scene: Scene, echoes: Echoes, snrs: Real, noise: Complex) -> list[Detection]:
    """One detection for each plane wave of each echo."""
    sent, waveform, array = scene.sent, scene.sent.waveform, scene.sent.frame.array
    deviations = np.sqrt(echoes.gain_noise)
    waves = plane_waves(echoes.gains / deviations[:, None], noise, scene.threshold, sent.geometry, array.n_streams)
    echoes, snrs, gains = echoes.take(waves.echo), snrs[waves.echo], waves.gain * deviations[waves.echo]
    snrs = snrs * np.minimum(1, len(noise) * abs(gains) ** 2 / echoes.amplitude**2)
    gains = gains * sent.phasor(echoes.delay, echoes.doppler, -waveform.frame_len / 2)
    gains *= scene.residue.scale / sent.tx_rms

    velocities = echoes.doppler * waveform.velocity_cell
    range_stds, velocity_stds = (np.sqrt(echoes.variances) * (waveform.range_cell, waveform.velocity_cell)).T
    table = np.array(
        [
            echoes.delay * waveform.range_cell + velocities * waveform.frame_time / 2,
            velocities,
            10 * np.log10(snrs),
            20 * np.log10(abs(gains)),
            np.angle(gains, deg=True),
            np.hypot(range_stds, velocity_stds * waveform.frame_time / 2),
            velocity_stds,
            *sent.geometry.angles_of(waves.direction),
            *waves.deviations.T,
        ]
    )
    if not np.isfinite(table).all():
        raise FloatingPointError("an estimate is not finite")
    ranges, speeds, *levels, range_stds, velocity_stds = table[:-4].tolist()
    (angles, elevations), (angle_stds, elevation_stds) = (
        sent.geometry.reported(*two) for two in (table[-4:-2], table[-2:])
    )
    uncertain = echoes.alias_uncertain | bool(sent.warning or not sent.has_ici) | (echoes.variances[:, 1] > 1)
    if scene.residue.holes_are_foreign:  # the ICI that tells the lobes apart is lost under the unknown data
        offsets = np.append(sent.ambiguity.doppler_lobes.doppler, [-waveform.n_symbols, waveform.n_symbols])
        uncertain |= is_searched(echoes.delay, echoes.doppler + offsets[:, None], scene.detector, waveform).any(axis=0)
    columns = ranges, speeds, angles, *levels, range_stds, velocity_stds, angle_stds, uncertain.tolist()
    return list(map(Detection, *columns, [False] * len(ranges), elevations, elevation_stds))
