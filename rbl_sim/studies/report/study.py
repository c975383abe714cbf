"""A study's report: the finding first, then the evidence."""

import itertools
import re
from pathlib import Path
from typing import Any

import numpy as np

from rbl_sim.runs.folder import REPORT
from rbl_sim.studies.explain.breakdown import CAUSES
from rbl_sim.studies.monte_carlo.finding import describe_values, finding, percent, short_names
from rbl_sim.studies.monte_carlo.plan import Plan, label
from rbl_sim.studies.monte_carlo.replays import replay_link
from rbl_sim.studies.monte_carlo.results import Cell, Results
from rbl_sim.studies.monte_carlo.store import Store
from rbl_sim.studies.report.canvas import publish, style
from rbl_sim.studies.report.comparisons import compared
from rbl_sim.studies.report.page import write_page
from rbl_sim.studies.report.study_charts import FILE_PATTERNS, WORST_RUNS, chart_makers
from rbl_sim.studies.runners.job import Outcome

FIGURES = "figures"
_MAX_LISTED_ERRORS = 20  # runs that are shown
_GREEN_BOUND = 0.05  # a study that cannot bound the risk below this is not shown in green


def write_study_report(results: Results, store: Store, folder: Path) -> None:
    """Write report.html, and each of its figures as PDF and PNG under figures/."""
    plan, cells = results.plan, results.cells
    worst = {number: store.get(number) for number in results.worst()}
    unjudged = np.flatnonzero(~results.has_verdict)
    with style():
        charts = (make() for make in chart_makers(results).values())
        pictures = {chart.name: publish(chart, folder / FIGURES) for chart in charts if chart}
    _remove_outdated_figures(folder / FIGURES, set(pictures))
    worst_picture = pictures.pop(WORST_RUNS, None)
    links = [replay_link(plan, number, one) for number, one in worst.items()]
    foreign = store.foreign_runs()
    tone, headline = _headline(results, cells, foreign)
    comparisons, comparison_count, no_difference = compared(results)
    write_page(
        "study.html",
        folder / REPORT,
        title=plan.name,
        plan=plan,
        confidence=f"{100 * results.confidence:.10g}%",
        tone=tone,
        headline=headline,
        finding=finding(plan, cells, results.confidence),
        foreign=foreign,
        pictures=list(pictures.values()),
        names=short_names(plan),
        cells=cells,
        comparisons=comparisons,
        comparison_count=comparison_count,
        no_difference=no_difference,
        worst=[_run_details(plan, number, one) for number, one in worst.items()],
        worst_picture=worst_picture,
        replay_links=[link if (folder / link).is_file() else None for link in links],
        unjudged=[
            _run_details(plan, n, store.get(n)) for n in unjudged[:_MAX_LISTED_ERRORS].tolist()
        ],
        unjudged_count=len(unjudged),
        label=label,
        percent=percent,
    )


def _remove_outdated_figures(folder: Path, current: set[str]) -> None:
    """A study with other values has other plots, and the earlier ones must not pass for its own."""
    for pattern, suffix in itertools.product(FILE_PATTERNS, (".png", ".pdf")):
        for path in folder.glob(pattern + suffix):
            if path.stem not in current and re.fullmatch(r"[a-z0-9-]+", path.stem):
                path.unlink()


def _headline(results: Results, cells: list[Cell], foreign: int) -> tuple[str, str]:
    """The banner's colour class and its heading."""
    faults = {
        "collisions": (results.has_verdict & ~results.safe).any(),
        "runs with no verdict": not results.has_verdict.all(),
        "robots that did not arrive": (results.safe & ~results.success).any(),
        "runs from another version": foreign,
    }
    if words := "; ".join(name for name, found in faults.items() if found):
        return "warning" if results.safe.all() else "alarm", words.capitalize()
    if not np.isfinite(results.clearance).any():
        return "neutral", "No pair could collide"
    if any(cell.identical for cell in cells):
        return "neutral", "No collision, but the seeds gave the same run"
    if cells[0].risk_bound > _GREEN_BOUND:
        return "neutral", "No collision, but few runs"
    return "good", "No collision, and all arrived"


def _run_details(plan: Plan, number: int, outcome: Outcome) -> dict[str, Any]:
    values = {
        key: float(f"{value:.4g}") if key in plan.ranges else value
        for key, value in plan.values(number).items()
    }
    explanation = outcome.explanation or {}
    lost = sorted(explanation.get("lost_cm", {}).items(), key=lambda item: -item[1])
    return {
        "seed": plan.seed(number),
        "where": describe_values(plan, values),
        "outcome": outcome,
        "reason": explanation.get("finding"),
        "repeated": explanation.get("repeated"),
        "losses": [(CAUSES.get(cause, cause), size) for cause, size in lost if abs(size) >= 0.05],
        "replay": plan.replay(number),
    }
