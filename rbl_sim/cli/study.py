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
    chance_option,
    parse_overrides,
)
from rbl_sim.cli.terminal import FAILED, AsJson, print_json, print_table, progress, say

if TYPE_CHECKING:
    from rbl_sim.studies.plan import Plan

_SHOWN_CELLS = 40


def study(
    file: Annotated[
        str, typer.Argument(metavar="FILE", help="A study file, or a name from 'list studies'.")
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The same folder resumes.")],
    workers: Workers = None,
    cluster: Cluster = None,
    runs: Annotated[int | None, typer.Option(metavar="N", help="Seeds per cell.")] = None,
    overrides: Overrides = None,
    require_risk: Annotated[
        float | None, chance_option("Exit 1 unless every cell's risk is shown to be below P.")
    ] = None,
    confidence: Confidence = 0.95,
    as_json: AsJson = False,
) -> None:
    """Sweep any keys over many seeds, and bound the risk of a collision."""
    from rbl_sim.studies.plan import read_plan
    from rbl_sim.studies.runners.runner import open_runner
    from rbl_sim.studies.statistics import runs_needed
    from rbl_sim.studies.sweep import run_study

    plan = read_plan(file, runs, parse_overrides(overrides, None))
    for warning in plan.warnings:
        say(f"warning: {warning}")
    if require_risk and plan.file.runs < (needed := runs_needed(require_risk, confidence)):
        say(f"warning: a risk below {require_risk:g} takes at least {needed:,} runs a cell to show")
    try:
        with open_runner(workers, cluster) as runner, progress("Studying") as show:
            found = run_study(
                plan, out, runner, confidence, lambda n, of: show(n / of, f"{n:,} of {of:,} runs")
            )
    except KeyboardInterrupt:
        say("Stopped. Finished runs are kept, and the same command resumes.")
        raise
    over = [cell for cell in found["cells"] if cell["risk_bound"] > (require_risk or 1)]
    if require_risk and found["foreign"]:
        say("warning: runs from another version show nothing of this one; choose a new folder")
        over = found["cells"]
    if require_risk:
        found |= {"required_risk": require_risk, "requirement_met": not over}
    if as_json:
        print_json(found)
    else:
        _show(found, plan)
        if require_risk:
            verdict = f"NOT MET in {len(over)} of {len(found['cells'])} cell(s)" if over else "met"
            print(f"Required risk below {require_risk:g}: {verdict}")
    raise typer.Exit(FAILED if over else 0)


def _show(found: dict[str, Any], plan: Plan) -> None:
    from rbl_sim.studies.finding import percent, short_names
    from rbl_sim.studies.plan import label

    print(*found["finding"], "", sep="\n")
    names = short_names(plan)
    header = ["runs", "collided", "failed", "risk below", "least (m)"]
    rows = [[*(names[key] for key in plan.grid), *header]]
    for cell in found["cells"][:_SHOWN_CELLS]:
        least = cell["clearance"]["min"]
        counts = (str(cell[key]) for key in ("runs", "collisions", "failures"))
        figures = percent(cell["risk_bound"]), "-" if least is None else f"{least:.3f}"
        rows.append([*map(label, cell["values"].values()), *counts, *figures])
    print_table(rows)
    if len(found["cells"]) > _SHOWN_CELLS:
        print(f"and {len(found['cells']) - _SHOWN_CELLS:,} more cells in the report")
    print(f"\n{found['computed']:,} run(s) computed, {found['reused']:,} reused")
    if found["commonest_error"]:
        print(f"The commonest error: {found['commonest_error']}")
    print(found["report"], found["table"], sep="\n")
