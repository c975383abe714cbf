"""``explain``."""

from typing import Any

import rbl_sim
from rbl_sim.cli.options import RunFolder, folder_of
from rbl_sim.cli.terminal import AsJson, print_json, print_table, progress, say


def explain(run: RunFolder, as_json: AsJson = False) -> None:
    """Repeat a run, and break down the clearance lost at its closest approach by cause."""
    from rbl_sim.runs.folder import SCENARIO
    from rbl_sim.studies.explain import explanation

    summary = rbl_sim.load_run(run).summary
    scenario = rbl_sim.load_scenario(folder_of(run) / SCENARIO)
    end = summary["sim_time"] or 1
    with progress("Repeating the run") as show:
        result = explanation.explain(
            scenario, summary, lambda t, _: show(min(t / end, 1), f"{t:.1f} s")
        )
    if result["repeated"] is False:
        say(
            "warning: scenario.yaml does not give the recorded run here: it was edited, or the "
            "version or machine differs. This explains the run that it gives now"
        )
    if as_json:
        print_json(result)
        return
    print(result["finding"])
    if "robots" in result:
        print()
        print_table(_breakdown_table(result))


def _breakdown_table(result: dict[str, Any]) -> list[list[str]]:
    from rbl_sim.studies.explain.breakdown import CAUSES

    robots = result["robots"]

    def row(title: str, key: str, scale: float, digits: int, absent: str = "-") -> list[str]:
        values = (robot[key] for robot in robots)
        return [title, *(absent if v is None else f"{scale * v:z.{digits}f}" for v in values)]

    return [
        ["", *(robot["name"] for robot in robots)],
        row("Last decision that looked safe (s)", "decided_at", 1, 2),
        row("  age of its data (s)", "data_age", 1, 2),
        row("  estimated gap (cm)", "believed_gap", 100, 1, "not seen"),
        row("  true gap (cm)", "true_gap", 100, 1),
        row("Margin (cm)", "margin", 100, 1),
        row("+ unused free space", "spare", 100, 1),
        *(
            [f"- {name}", *(f"{robot['lost_cm'][cause]:z.1f}" for robot in robots)]
            for cause, name in CAUSES.items()
        ),
        ["= clearance", *(f"{100 * result['clearance']:.1f}" for _ in robots)],
    ]
