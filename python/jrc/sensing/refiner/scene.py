# SPDX-License-Identifier: GPL-3.0-or-later
"""Cancelling a frame's echoes: isolated ones as points, and all the rest as cells of the map."""

from collections.abc import Sequence

import numpy as np

from ..._arrays import Complex, Real
from ...detector import Detector
from ...model import Detection
from ...timing import has_ici, within_one_fold
from ..bearing import is_detected
from ..frame import Frame
from . import point_fit
from . import points as point_model
from .admission import NEIGHBOURS_WITHIN, Admission
from .beams import Beam, field_beams, loud_beams
from .cells import Cells
from .extent import Extent, needed_reach
from .illumination import Illumination
from .origins import likeliest_lobes, origins_of
from .points import MOST_POINTS, Echoes
from .residue import Residue
from .search import bands_of, search
from .thresholds import LOUD_ABOVE, STRONG_ABOVE, detection_threshold

MAX_PASSES, PASSES_TO_CANCEL = 16, 5
LOUD_SHARE = 0.005  # of the residue's power; in a small frame, a few such echoes raise the noise floor


class Scene:
    """A frame as `points`, `cells` and a `residue`. `unexplained` are the Dopplers of the residue's last peaks."""

    def __init__(self, frame: Frame, detector: Detector) -> None:
        self.detector = detector if has_ici(frame.waveform) else within_one_fold(detector, frame.waveform)
        self._asked, self._passes_left = Extent.asked_by(self.detector, frame.waveform), MAX_PASSES
        self._start(frame, self._asked)

    def _start(self, frame: Frame, extent: Extent) -> None:
        self.sent, self._extent = Illumination(frame, extent.reach, self.detector.remove_clutter), extent
        self.threshold = detection_threshold(self.sent, self.detector)
        self._bands = bands_of(self.sent, extent.dopplers, self.detector)
        self._admission = Admission(self.sent, self.threshold)
        self.points, self.cells = self._admission.tried, Cells(self.sent, self.detector)
        self.residue, self._without_cells, self.unexplained = Residue(self.sent, frame.rx), frame.rx, np.zeros(0)

    def propose(self, proposals: Sequence[Detection]) -> None:
        """Start from these, strongest first, as far as each is where it claims to be."""
        if not proposals:
            return
        delays, dopplers = self.sent.places_of(sorted(proposals, key=lambda found: -found.gain_db))
        inside = np.flatnonzero(self._asked.holds(delays, dopplers))[:MOST_POINTS]
        places = Echoes.at(delays, dopplers, self.sent.n_gains).take(inside)
        repeated = np.tril(np.hypot(*self.sent.cells_apart(places, places)) < NEIGHBOURS_WITHIN, -1).any(axis=1)
        if not repeated.all():
            self._add(places.take(~repeated))

    def cancel(self) -> bool:
        """Search the loud directions as long as they yield strong echoes, and then the whole field of view.

        False if the passes ran out first.
        """
        loud_yields = True
        while self._passes_left:
            self._passes_left -= 1
            if loud_yields and self._passes_left and (beams := loud_beams(self.residue)):
                loud_yields = self._pass(beams, whole_field=False)
            elif self._reaches_further() or self._pass(field_beams(self.residue, self.detector), whole_field=True):
                loud_yields = True
            else:
                return True
        return False

    def static_responses(self) -> Complex | None:
        """[stream and antenna, subcarrier] on the scale of the gains: what a static filter has taken."""
        if not self.sent.static:
            return None
        responses = self.sent.static.responses(point_model.without(self.points, self._without_cells, self.residue))
        return np.concatenate(responses / (self.residue.scale * self.sent.levels[:, None, None]))

    def _pass(self, beams: list[Beam], whole_field: bool) -> bool:
        """Search these beams, and cancel what they show. Whether the residue has changed enough to search it again."""
        sent, dopplers, threshold = self.sent, self._extent.dopplers, self.threshold
        peaks, too_many = search(self.residue, beams, self._bands, self.detector, threshold)
        if not len(peaks.snr):
            self.unexplained = np.array(dopplers if too_many and whole_field else [])
            return False
        if self.residue.lags and (np.hypot(*sent.cells_apart(peaks, self.points)) < NEIGHBOURS_WITHIN).any():
            self._catch_up()  # the peak may be a point's last step
            return True
        strong = peaks.snr > STRONG_ABOVE * threshold
        admitted = self._admission.choose(peaks, self.points, self.cells)

        places = origins_of(peaks, admitted | (np.arange(len(admitted)) == 0), self.residue, beams, dopplers, threshold)
        late = places.delay != peaks.delay
        fast = strong & (places.doppler != peaks.doppler) & (not sent.ambiguity.aliases_look_alike)
        if self._extend(self._extent.grown_to(sent, places.delay[late], places.doppler[fast], self._asked)):
            return True
        if (admitted := admitted & ~late).any():
            self._admission.tried = self._admission.tried.joined(places.take(admitted))
            self._add(likeliest_lobes(places.take(admitted), self.residue, self.detector))

        left = np.clip(peaks.doppler, *dopplers)[~admitted & (peaks.snr > threshold)]
        self.unexplained = np.array(dopplers) if too_many and whole_field else left
        loud = strong & (peaks.snr > min(LOUD_ABOVE * threshold, LOUD_SHARE * sent.n_samples))
        # If the strongest peak is no point, it is the turn of the cells.
        if loud.any() and not admitted[loud.argmax()] and self._cancel_cells(peaks.doppler[strong & ~admitted]):
            return True
        return bool((strong & admitted).any())

    def _reaches_further(self) -> bool:
        return self._extend(self._extent._replace(reach=needed_reach(self.residue, self._extent.dopplers, self.cells)))

    def _extend(self, extent: Extent) -> bool:
        """Start afresh if the extent grows, since points and cells may have taken images of what lay outside."""
        grows = extent != self._extent and self._passes_left >= PASSES_TO_CANCEL
        if grows:
            self._start(self.sent.frame, extent)
        return grows

    def _add(self, new: Echoes) -> None:
        """Fit new points to the residue, and then along with all others if they disturb those."""
        self._catch_up()
        old = self.points
        if not len(old.delay) or (np.hypot(*self.sent.cells_apart(new, old)) < 2 * NEIGHBOURS_WITHIN).any():
            self.points = old.joined(new)
        else:
            new, self.residue = self._fitted(new, self.residue.unweighted)
            self.points = old.joined(new)
            if not point_fit.disturb(new, old, self.residue):
                return
            self._catch_up()
        self.points, self.residue = self._fitted(self.points, self._without_cells)

    def _catch_up(self) -> None:
        if self.residue.lags:
            self.residue = point_model.subtract(self.points, self._without_cells, self.residue)

    def _fitted(self, points: Echoes, samples: Complex) -> tuple[Echoes, Residue]:
        """Those that pass the threshold, and `samples` less them. Points that a cell covers stay as they are."""
        residue = self.residue
        for _ in range(3):
            fitted, residue = point_fit.fit(points, ~self.cells.cover(*points[:2]), samples, residue)
            kept = is_detected(
                fitted.gains / np.sqrt(fitted.gain_noise)[:, None], residue.noise, self.threshold, self.sent.geometry
            )
            points = point_fit.with_best_aliases(fitted.take(kept), residue)
            hopped = (points.doppler != fitted.doppler[kept]).any()
            if hopped or not kept.all():
                residue = point_model.subtract(points, samples, residue)
            if not hopped and residue.snrs(fitted.gains[~kept]).sum() < STRONG_ABOVE * self.threshold:
                break
        return points, residue

    def _cancel_cells(self, dopplers: Real) -> bool:
        if not self.cells.in_use and self._reaches_further():
            return True
        left = self.cells.cancel(self._without_cells, self.residue, np.clip(dopplers, *self._extent.dopplers))
        if left is not None:
            self._without_cells = left
            self.residue = point_model.subtract(self.points, left, self.residue)
            self.points, self.residue = self._fitted(self.points, left)
        return left is not None
