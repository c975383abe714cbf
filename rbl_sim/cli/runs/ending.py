"""How every command that makes a run ends: the verdict, the report, the video and the status."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, NoReturn

import typer

from rbl_sim.cli.runs.video import render
from rbl_sim.cli.terminal import FAILED, print_json
from rbl_sim.runs.summary_text import describe

if TYPE_CHECKING:
    from rbl_sim.runs.run import Run
    from rbl_sim.scenario.scenario import Scenario


def end_run(
    run: Run,
    folder: Path,
    scenario: Scenario | None = None,
    *,
    as_json: bool,
    report: bool,
    video: bool = False,
) -> NoReturn:
    """The run is saved in ``folder``. The verdict is printed first, since the rest takes time."""
    from rbl_sim.runs.folder import REPORT, VIDEO

    if as_json:
        print_json(run.summary | {"folder": str(folder)})
    else:
        print(f"{describe(run.summary)}\n  {'run folder':<17}{folder}", flush=True)
    if report:
        from rbl_sim.studies.report.run import write_run_report

        write_run_report(run, folder / REPORT, scenario=scenario)
    if video:
        render(run, folder / VIDEO)
    for name, wanted, file in (("report", report, REPORT), ("video", video, VIDEO)):
        if wanted and not as_json:
            print(f"  {name:<17}{folder / file}")
    raise typer.Exit(0 if run.summary["success"] else FAILED)
