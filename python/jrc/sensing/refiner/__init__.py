# SPDX-License-Identifier: GPL-3.0-or-later
"""Step 4, beyond the paper: cancel the whole scene with its ICI, and then report what it holds.

docs/refiner.md has the method.
"""

from collections.abc import Iterable

import numpy as np

from ...detector import Detector
from ...model import Detection, Report
from ..frame import Frame
from ..separation import why_inseparable
from .reporting import detections_of
from .scene import Scene


def refine(frame: Frame, proposals: Iterable[Detection], detector: Detector) -> Report:
    """The default method: subtract all echoes of the frame with their ICI, and report those that are targets.

    `proposals` are detections of another method, which are tried first. There need be none.
    """
    if fault := frame.find_fault():
        detector.check(frame.waveform, frame.array)
        return frame.report([], fault)
    return refine_usable(frame, proposals, detector)


def refine_usable(frame: Frame, proposals: Iterable[Detection], detector: Detector) -> Report:
    """For a frame that is known to have no fault, which saves a pass over it."""
    detector.check(frame.waveform, frame.array)
    if fault := why_inseparable(frame):
        return frame.report([], fault)
    try:
        with np.errstate(all="raise", under="ignore"):
            scene = Scene(frame, detector)
            scene.propose(list(proposals))
            finished = scene.cancel()
            found = sorted(detections_of(scene), key=lambda detection: -detection.gain_db)
    except (ArithmeticError, np.linalg.LinAlgError) as error:
        return frame.report([], f"the refiner's arithmetic failed: {error}")
    capped = not finished or len(found) > detector.max_targets
    return frame.report(found[: detector.max_targets], capped=capped, warning=scene.sent.warning)
