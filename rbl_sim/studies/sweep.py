"""Run a study: compute the missing runs, and then write the table and the report."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from rbl_sim.runs.folder import REPORT
from rbl_sim.studies.monte_carlo.finding import finding
from rbl_sim.studies.monte_carlo.plan import Plan
from rbl_sim.studies.monte_carlo.replays import write_replays
from rbl_sim.studies.monte_carlo.results import Results
from rbl_sim.studies.monte_carlo.resume import compute_missing
from rbl_sim.studies.monte_carlo.store import TABLE, Store, open_store
from rbl_sim.studies.monte_carlo.table import Columns, write_table
from rbl_sim.studies.runners.runner import Runner
from rbl_sim.studies.study_result import StudyResult


def run_study(
    plan: Plan,
    folder: Path | None,
    runner: Runner,
    confidence: float = 0.95,
    progress: Callable[[int, int], None] | None = None,
) -> StudyResult:
    """Start, resume or grow a study. Without a ``folder``, no file is written.

    ``progress`` gets the runs computed, and how many there are to compute.
    """
    with open_store(folder, plan) as store:
        computed = compute_missing(store, plan.job, runner, progress)
        results = Results.load(plan, store, confidence)
        errors = Counter(store.get(int(n)).error for n in np.flatnonzero(~results.has_verdict))
        foreign = store.foreign_runs()
        columns, other_runs = Columns(plan, store), store.other_runs()
        if folder:
            write_table(plan, store, folder / TABLE)
            _explain_collisions(results, store, runner)
            write_replays(results, store, runner, folder)
            runner.close()
            from rbl_sim.studies.report.study import write_study_report

            write_study_report(results, store, folder)
    cells = results.cells
    return StudyResult(
        finding=finding(plan, cells, confidence),
        runs=len(plan),
        reused=len(plan) - computed,
        computed=computed,
        collisions=sum(cell.collisions for cell in cells),
        no_verdict=sum(cell.no_verdict for cell in cells),
        commonest_error=max(errors, key=errors.__getitem__, default=None),
        foreign=foreign,
        confidence=confidence,
        cells=cells,
        comparisons=results.comparisons,
        table=folder / TABLE if folder else None,
        report=folder / REPORT if folder else None,
        _results=results,
        _table=columns,
        _other_runs=other_runs,
    )


def _explain_collisions(results: Results, store: Store, runner: Runner) -> None:
    """Add an explanation to the worst runs that collided, unless they have one."""
    unsafe = [number for number in results.worst() if not results.safe[number]]
    jobs = [results.plan.job(n, explain=True) for n in unsafe if not store.get(n).explanation]
    for job, again in runner.run(jobs):
        stored = store.get(job.number)
        if again.clearance == stored.clearance:
            store.put(job.number, replace(stored, explanation=again.explanation))
