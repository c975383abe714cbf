"""Run a table, and write its results and plots."""

import csv
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from rbl_sim.errors import InputError, SimulationError
from rbl_sim.messages import Floats
from rbl_sim.runs.export import as_text
from rbl_sim.runs.files import replacing
from rbl_sim.runs.run import Run
from rbl_sim.scenario.scenario import Scenario
from rbl_sim.studies.reproduce import measures
from rbl_sim.studies.reproduce.table import Row, Table
from rbl_sim.studies.runners.job import Outcome
from rbl_sim.studies.runners.runner import Runner

_SUMMARY = (
    *("safe", "arrived", "success", "min_clearance", "travel_time", "mean_speed"),
    *("robot_success_rate", "solver_failures", "sim_time", "wall_time"),
)


@dataclass
class _RowRuns:
    """A row's runs so far."""

    row: Row
    outcomes: dict[int, Outcome] = field(default_factory=dict)  # by seed
    first: Run | None = None

    @property
    def title(self) -> str:
        return f"{self.row.method}: {self.row.settings.name}"


def count_runs(table: Table) -> int:
    return sum(row.world is not None for row in table.rows) * table.file.runs


def reproduce(
    table: Table, folder: Path, runner: Runner, tick: Callable[[], None] = lambda: None
) -> dict[str, Any]:
    """The table with the simulated results. ``tick`` is called after each run.

    Each row's first seed runs in this process, since a worker sends no recording back to draw.
    """
    rows = [_RowRuns(row) for row in table.rows]
    for row_runs in rows:
        if row_runs.row.first:
            row_runs.outcomes[table.file.seed], row_runs.first = _run_here(row_runs.row.first)
            tick()
    later = [(one, one.row.world, n) for one in rows if one.row.world for n in table.seeds[1:]]
    jobs = (table.job(number, world, seed) for number, (_, world, seed) in enumerate(later))
    for job, outcome in runner.run(jobs):
        row_runs, _, seed = later[job.number]
        row_runs.outcomes[seed] = outcome
        tick()
    runs = folder / f"{table.name}.csv"
    _write_runs(rows, runs)
    return {
        "table": table.name,
        "description": table.file.description,
        "measure": table.file.measure,
        "rows": [_describe(table, row_runs) for row_runs in rows],
        "notes": table.file.notes,
        "source": str(table.path),
        "files": [str(path) for path in (runs, *_draw(table, rows, folder))],
    }


def _run_here(scenario: Scenario) -> tuple[Outcome, Run | None]:
    from rbl_sim.simulation.run import run

    try:
        result = run(scenario, beliefs=False)
    except (InputError, SimulationError) as error:  # as in a worker; an extra may be missing
        return Outcome("crashed", str(error)), None
    return Outcome("ok", summary=result.summary), result


def _describe(table: Table, row_runs: _RowRuns) -> dict[str, Any]:
    row, paper = row_runs.row, row_runs.row.settings.paper
    found = {"name": row.settings.name, "method": row.method, "quoted": row.first is None}
    if row.first is None:
        return found | {"paper": paper.model_dump(), "ours": None, "ratio": None, "differences": []}
    ours = measures.travel([row_runs.outcomes[seed] for seed in table.seeds])
    if table.file.measure == "step-time":
        seconds = measures.step_time(row.first) if row_runs.first else None
        ours |= {"time": seconds, "time_sd": None, "longest_time": None}
    if table.file.measure == "travel-by-beta":
        ours["beta_correlation"] = measures.rank_correlation(*_by_beta(row_runs))
    return found | {
        "robots": len(row.first.robots),
        "crowdedness": row.crowdedness,
        "goal_tolerance": row.first.settings.goal_tolerance,
        "paper": paper.model_dump(),
        "ours": ours,
        "ratio": measures.time_ratio(ours, paper),
        "differences": measures.differences(ours, paper),
    }


def _by_beta(row_runs: _RowRuns) -> tuple[Floats, Floats]:
    """Each robot's β^D and travel time in the first run; NaN where it has none."""
    if not (row_runs.first and (scenario := row_runs.row.first)):
        return np.empty(0), np.empty(0)
    betas = [getattr(robot.settings.controller, "beta", np.nan) for robot in scenario.robots]
    return np.array(betas), measures.arrival_times(row_runs.first, scenario.settings.goal_tolerance)


def _write_runs(rows: list[_RowRuns], path: Path) -> None:
    with replacing(path) as scratch, scratch.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["row", "method", "seed", "status", *_SUMMARY, "error"])
        for row_runs in rows:
            for seed, outcome in sorted(row_runs.outcomes.items()):
                summary = {"safe": False, "arrived": False, "success": False} | outcome.summary
                values = map(summary.get, _SUMMARY)
                fields = [str(one).lower() if isinstance(one, bool) else one for one in values]
                names = map(as_text, (row_runs.row.settings.name, row_runs.row.method))
                writer.writerow([*names, seed, outcome.status, *fields, as_text(outcome.error)])


def _draw(table: Table, rows: list[_RowRuns], folder: Path) -> list[Path]:
    from rbl_sim.studies.report import canvas
    from rbl_sim.studies.reproduce.plots import beta_chart, paths_chart

    runs = [(row_runs.title, row_runs.first) for row_runs in rows if row_runs.first]
    if not runs or table.file.measure == "step-time":
        return []
    with canvas.style():
        charts = [paths_chart(table.name, runs)]
        if table.file.measure == "travel-by-beta":
            dots = [
                (row_runs.row.settings.name, *_by_beta(row_runs))
                for row_runs in rows
                if row_runs.first
            ]
            charts.append(beta_chart(f"{table.name}-times", dots))
        for chart in charts:
            canvas.publish(chart, folder)
    return [folder / f"{chart.name}.png" for chart in charts]
