# SPDX-License-Identifier: GPL-3.0-or-later
"""`jrc evaluate`"""

import argparse
import csv
from dataclasses import replace
from itertools import chain
from pathlib import Path

from .._checks import require
from ..cluster import ClusterError
from ..evaluation.campaign import Campaign
from ..evaluation.statistics import summarise
from ..evaluation.trials import two_targets
from ..io.output import staged
from ..io.scenario_file import load_scenario
from .console import add_scheduler_option, progress, say

QUICK_TRIALS, QUICK_POINTS = 4, 7


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o", "--output", type=Path, required=True, metavar="FOLDER", help="also where a campaign resumes from"
    )
    parser.add_argument("--config", type=Path, help="YAML file with targets and a sweep (default: the paper's)")
    parser.add_argument("--quick", action="store_true", help=f"{QUICK_TRIALS} trials at up to {QUICK_POINTS} SNRs")
    parser.add_argument("--workers", type=int, metavar="N", help="local processes (default: one a core)")
    add_scheduler_option(parser)


def main(options: argparse.Namespace) -> None:
    from ..evaluation.paper_figures import illustrative_figures, monte_carlo_figures  # Matplotlib is slow to load

    require(options.workers is None or options.workers >= 1, "--workers must be at least 1", options.workers)
    scenario = load_scenario(options.config) if options.config else two_targets()
    if options.quick:
        sweep = scenario.sweep
        snrs_db = sweep.snrs_db[:: -(-len(sweep.snrs_db) // QUICK_POINTS)]
        scenario = replace(scenario, sweep=replace(sweep, snrs_db=snrs_db, n_trials=min(sweep.n_trials, QUICK_TRIALS)))
    campaign = Campaign(scenario, options.output)
    if done := len(campaign.results):
        say(f"resuming with {done} of {campaign.n_trials} trials done")
    try:
        with progress(campaign.n_trials - done, "evaluating", "trial") as bar:
            campaign.run(options.scheduler, options.workers, bar.update)
    except (KeyboardInterrupt, ClusterError) as end:
        kept = f"kept {len(campaign.results)} of {campaign.n_trials} trials; the same command resumes"
        raise (ClusterError(f"{end}; {kept}") if isinstance(end, ClusterError) else KeyboardInterrupt(kept)) from None

    rows = summarise(scenario, campaign.results)
    with staged(options.output / "results.csv") as path, path.open("w", newline="") as file:
        table = csv.writer(file, lineterminator="\n")
        table.writerow(rows[0])
        table.writerows(
            [f"{value:.5g}" if isinstance(value, float) else value for value in row.values()] for row in rows
        )
    for name, figure in chain(
        monte_carlo_figures(rows), [] if options.config else illustrative_figures(scenario.simulation.seed)
    ):
        for suffix in ("png", "pdf"):
            with staged(options.output / f"{name}.{suffix}") as path:
                figure.savefig(path)
    say(f"wrote results.csv and the figures to {options.output}")
