"""``study``."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from rbl_sim.cli.options import (
    Cluster,
    Confidence,
    Overrides,
    Workers,
    parse_overrides,
    probability_option,
)
from rbl_sim.cli.terminal import FAILED, AsJson, print_json, print_table, progress, say

if TYPE_CHECKING:
    from rbl_sim.studies.plan import Plan

_SHOWN_CELLS = 40


def study(
    file: Annotated[
        str,
        typer.Argument(metavar="FILE", help="A study file, or a name from 'rbl-sim list studies'."),
    ],
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="The results folder. A stopped study resumes in it.")
    ],
    workers: Workers = None,
    cluster: Cluster = None,
    runs: Annotated[
        int | None,
        typer.Option(
            metavar="N", help="The number of seeds per cell. Default: the study's 'runs'."
        ),
    ] = None,
    overrides: Overrides = None,
    require_risk: Annotated[
        float | None,
        probability_option("Exit with status 1 unless the risk bound of every cell is at most P."),
    ] = None,
    confidence: Confidence = 0.95,
    as_json: AsJson = False,
) -> None:
    """Sweep keys over many seeds, and bound the risk of a collision.

    A cell is one combination of the swept values. Its risk is the probability that a run is unsafe.
    """
    from rbl_sim.studies.plan import read_plan
    from rbl_sim.studies.runners.runner import open_runner
    from rbl_sim.studies.statistics import runs_needed
    from rbl_sim.studies.sweep import run_study

    plan = read_plan(file, runs, parse_overrides(overrides, None))
    for warning in plan.warnings:
        say(f"warning: {warning}")
    if require_risk and plan.file.runs < (needed := runs_needed(require_risk, confidence)):
        say(f"warning: a risk below {require_risk:g} needs at least {needed:,} runs per cell")
    try:
        with open_runner(workers, cluster) as runner, progress("Studying") as show:
            result = run_study(
                plan, out, runner, confidence, lambda n, of: show(n / of, f"{n:,} of {of:,} runs")
            )
    except KeyboardInterrupt:
        say("Stopped. Finished runs are kept, and the same command resumes.")
        raise
    failing = [cell for cell in result["cells"] if cell["risk_bound"] > (require_risk or 1)]
    if require_risk and result["foreign"]:
        say("warning: runs from another version do not count for this one; choose a new folder")
        failing = result["cells"]
    if require_risk:
        result |= {"required_risk": require_risk, "requirement_met": not failing}
    if as_json:
        print_json(result)
    else:
        _show(result, plan)
        if require_risk:
            verdict = (
                f"NOT MET in {len(failing)} of {len(result['cells'])} cell(s)" if failing else "met"
            )
            print(f"Required risk below {require_risk:g}: {verdict}")
    raise typer.Exit(FAILED if failing else 0)


def _show(result: dict[str, Any], plan: Plan) -> None:
    from rbl_sim.studies.finding import percent, short_names
    from rbl_sim.studies.plan import label

    print(*result["finding"], "", sep="\n")
    names = short_names(plan)
    header = ["runs", "collided", "failed", "risk below", "min clearance (m)"]
    rows = [[*(names[key] for key in plan.grid), *header]]
    for cell in result["cells"][:_SHOWN_CELLS]:
        minimum = cell["clearance"]["min"]
        counts = (str(cell[key]) for key in ("runs", "collisions", "failures"))
        columns = percent(cell["risk_bound"]), "-" if minimum is None else f"{minimum:.3f}"
        rows.append([*map(label, cell["values"].values()), *counts, *columns])
    print_table(rows)
    if len(result["cells"]) > _SHOWN_CELLS:
        print(f"and {len(result['cells']) - _SHOWN_CELLS:,} more cells in the report")
    print(f"\n{result['computed']:,} run(s) computed, {result['reused']:,} reused")
    if result["commonest_error"]:
        print(f"The most frequent error: {result['commonest_error']}")
    print(result["report"], result["table"], sep="\n")
