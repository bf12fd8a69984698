# SPDX-License-Identifier: GPL-3.0-or-later
"""A Monte Carlo campaign in a folder, from which it can resume."""

import copy
import json
from collections.abc import Callable
from contextlib import closing
from dataclasses import asdict
from pathlib import Path
from typing import Any

from .._checks import require
from ..cluster import completed
from ..detector import Detector
from ..io.output import naming_full_disk
from ..scenario import Scenario
from .trials import Trial, paper_settings, run_trial

FORMAT_VERSION = 1


class Campaign:
    """`trials.jsonl` holds the scenario on its first line, and then one finished trial a line."""

    def __init__(self, scenario: Scenario, folder: Path) -> None:
        require(scenario.targets, "a campaign needs targets; the last is the one that is scored", [])
        in_plane = len(scenario.scene) - len(scenario.targets)
        require(not in_plane, "a campaign takes only targets with a range, and no objects, clutter or paths", in_plane)
        paper_settings(scenario).check(scenario.waveform, scenario.array)
        self._path = folder / "trials.jsonl"
        sweep = scenario.sweep
        self._trials = [Trial(scenario, velocity, n) for n in range(sweep.n_trials) for velocity in sweep.velocities]
        # More trials or velocities only add to a campaign.
        settings = asdict(scenario) | {"sweep": {"snrs_db": sweep.snrs_db}}
        self._header = json.loads(json.dumps({"version": FORMAT_VERSION, "scenario": settings}))
        self._finished = self._load()

    @property
    def results(self) -> list[dict[str, Any]]:
        """The finished trials, in an order that does not depend on the workers."""
        keys = ((trial.velocity, trial.number) for trial in self._trials)
        return [self._finished[key] for key in keys if key in self._finished]

    @property
    def n_trials(self) -> int:
        return len(self._trials)

    def run(self, scheduler: str | None, n_workers: int | None, on_trial: Callable[[], object]) -> None:
        pending = [trial for trial in self._trials if (trial.velocity, trial.number) not in self._finished]
        self._path.parent.mkdir(parents=True, exist_ok=True)
        with (
            naming_full_disk(self._path),
            self._path.open("a") as file,
            closing(completed(run_trial, pending, scheduler, n_workers)) as results,
        ):
            for result in results:
                for line in [self._header] * (file.tell() == 0) + [result]:
                    file.write(json.dumps(line) + "\n")
                file.flush()
                self._finished[result["velocity"], result["number"]] = result
                on_trial()

    def _load(self) -> dict[tuple[float, int], dict[str, Any]]:
        text = self._path.read_bytes() if self._path.exists() else b""
        whole = text[: text.rfind(b"\n") + 1]
        try:
            header, *results = [json.loads(line) for line in whole.splitlines()] or [self._header]
            finished = {(result["velocity"], result["number"]): result for result in results}
        except (ValueError, KeyError, TypeError):
            raise ValueError(f"{self._path}: damaged; remove it, or name another folder") from None
        if not _agrees(header, self._header) and not _agrees(header, _with_earlier_defaults(self._header)):
            raise ValueError(f"{self._path}: holds a campaign with other settings; name another folder")
        if whole != text:
            with self._path.open("r+b") as file:
                file.truncate(len(whole))  # a line that a crash cut short
        return finished


def _with_earlier_defaults(header: dict[str, Any]) -> dict[str, Any]:
    """A header stores defaults too, and release 0.1.0 had a lower `max_targets`."""
    earlier = copy.deepcopy(header)
    if (detector := earlier["scenario"]["detector"])["max_targets"] == Detector().max_targets:
        detector["max_targets"] = 64
    return earlier


def _agrees(stored: Any, wanted: Any) -> bool:
    """Settings that did not exist when the campaign began do not count."""
    if isinstance(stored, dict) and isinstance(wanted, dict):
        return bool(stored) and all(key in wanted and _agrees(value, wanted[key]) for key, value in stored.items())
    if isinstance(stored, list) and isinstance(wanted, list):
        return len(stored) == len(wanted) and all(map(_agrees, stored, wanted))
    return bool(stored == wanted)
