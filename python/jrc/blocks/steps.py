# SPDX-License-Identifier: GPL-3.0-or-later
"""One block for each step of the sensing chain."""

from collections.abc import Callable
from typing import Any

from .. import sensing
from .._threads import n_workers, taking_turns
from .._warnings import parts_of
from ..detector import Detector
from ..hardware.watch import Watch
from ..model import Report
from ..sensing import Frame
from ..sensing.baseline import report_targets_fft
from ..sensing.chain import run_method
from ..sensing.refiner import refine_usable
from ..sensing.targets import report_targets
from .failure import log
from .spectra import angle_spectrum, cfo_spectrum
from .stage import FrameStage

ReportHandler = Callable[[Report], object]


class Step(FrameStage):
    def __init__(
        self, name: str, outputs: tuple[str, ...], detector: Detector | None, workers: int | None = None
    ) -> None:
        super().__init__(name, outputs, workers=workers or n_workers())
        self.set_detector(detector or Detector())

    def set_detector(self, detector: Detector) -> None:
        """Use these settings from the next frame on."""
        if not isinstance(detector, Detector):
            raise TypeError(f"expected a jrc.Detector (got {detector!r})")
        self._detector = detector


def earlier_result(results: dict[str, Any], key: str, block: str) -> Any:
    if key not in results:
        raise ValueError(f"its frames must pass through the {block} block first")
    return results[key]


class music(Step):
    """Step 1 of the paper's method: the echoes' directions, by multiple signal classification (MUSIC).

    It adds "angles" to each frame, and publishes the spectra of MUSIC and of ordinary beamforming on "spectrum".
    """

    def __init__(self, detector: Detector | None = None) -> None:
        super().__init__("music", ("spectrum",), detector)

    def process(self, frame: Frame, results: dict[str, Any]) -> dict[str, Any]:
        with taking_turns():
            angles = sensing.estimate_angles(frame, self._detector)
        if self.has_listeners("spectrum"):
            self.publish("spectrum", angle_spectrum(frame, angles))
        return {"angles": angles}


class apes(Step):
    """Step 2: the carrier frequency offsets (CFOs) at each angle, by amplitude and phase estimation (APES).

    It adds "beams" to each frame, with a channel for each CFO, and publishes every iteration's CFO spectrum on
    "spectrum". docs/method.md has the equations.
    """

    def __init__(self, detector: Detector | None = None) -> None:
        super().__init__("apes", ("spectrum",), detector)

    def process(self, frame: Frame, results: dict[str, Any]) -> dict[str, Any]:
        with taking_turns():
            beams = sensing.estimate_channels(frame, earlier_result(results, "angles", "MUSIC"), self._detector)
        if self.has_listeners("spectrum"):
            self.publish("spectrum", cfo_spectrum(frame, beams))
        return {"beams": beams}


class ReportingStep(Step):
    """Adds "detections" to the frame, and reports every frame: on "detections" and to `on_report`."""

    def __init__(self, name: str, detector: Detector | None, on_report: ReportHandler | None, *outputs: str) -> None:
        super().__init__(name, ("detections", *outputs), detector)
        self._on_report, self._watch = on_report, Watch()
        self._said: set[str] = set()

    def search(self, frame: Frame, results: dict[str, Any]) -> Report:
        """It may add to the `results`."""
        raise NotImplementedError

    def process(self, frame: Frame, results: dict[str, Any]) -> dict[str, Any]:
        with taking_turns():
            report = self.search(frame, results)
        self._send(frame, report)
        return results | {"detections": report.detections}

    def skip(self, frame: Frame, fault: str) -> None:
        self._send(frame, frame.report([], fault))

    def _send(self, frame: Frame, report: Report) -> None:
        self._wait_turn()
        report = self._watch.review(frame, report)
        self.publish_report(report)
        self._said.update(parts_of(frame.warning))  # by the aligner
        for warning in parts_of(report.warning):
            if warning not in self._said:
                self._said.add(warning)
                log.warning("gr-jrc: from frame %d on, %s", report.frame, warning)
        if self._on_report:
            self._on_report(report)


class cfar_sink(ReportingStep):
    """Step 3: the targets in the channels of `apes`, found with a constant false-alarm rate (CFAR).

    Their velocities are true, not folded. Each frame's `Report` goes to the port "detections" and to `on_report`.
    """

    def __init__(self, detector: Detector | None = None, *, on_report: ReportHandler | None = None) -> None:
        super().__init__("cfar_sink", detector, on_report)

    def search(self, frame: Frame, results: dict[str, Any]) -> Report:
        return report_targets(frame, earlier_result(results, "beams", "APES"), self._detector)


class fft_sink(ReportingStep):
    """The usual 2-D FFT radar, at the angles that `music` has found. It reports as `cfar_sink` does.

    It ignores inter-carrier interference, and its velocities are folded into one ambiguity interval.
    """

    def __init__(self, detector: Detector | None = None, *, on_report: ReportHandler | None = None) -> None:
        super().__init__("fft_sink", detector, on_report)

    def search(self, frame: Frame, results: dict[str, Any]) -> Report:
        return report_targets_fft(frame, earlier_result(results, "angles", "MUSIC"), self._detector)


class refiner(ReportingStep):
    """The default method: it subtracts every echo, and reports the targets at their true velocities.

    It takes frames from `frame_capture`, or from `cfar_sink`, whose detections it then starts from. Each frame's
    `Report` goes to the port "detections" and to `on_report`. docs/refiner.md has the method.
    """

    def __init__(self, detector: Detector | None = None, *, on_report: ReportHandler | None = None) -> None:
        super().__init__("refiner", detector, on_report)

    def search(self, frame: Frame, results: dict[str, Any]) -> Report:
        return refine_usable(frame, results.get("detections", ()), self._detector)


class WholeMethod(ReportingStep):
    """All steps of a method in one stage, so that a frame stays in the cache of one core."""

    def __init__(self, method: str, detector: Detector, on_report: ReportHandler | None) -> None:
        super().__init__("radar", detector, on_report, "angle_spectrum", "cfo_spectrum")
        self._method = method

    def search(self, frame: Frame, results: dict[str, Any]) -> Report:
        report, on_the_way = run_method(frame, self._detector, self._method)
        results |= on_the_way
        return report

    def process(self, frame: Frame, results: dict[str, Any]) -> dict[str, Any]:
        results = super().process(frame, results)
        if "angles" in results and self.has_listeners("angle_spectrum"):
            self.publish("angle_spectrum", angle_spectrum(frame, results["angles"]))
        if "beams" in results and self.has_listeners("cfo_spectrum"):
            self.publish("cfo_spectrum", cfo_spectrum(frame, results["beams"]))
        return results
