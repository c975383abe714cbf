"""A single run's report."""

from pathlib import Path

from rbl_sim.runs.run import Run
from rbl_sim.runs.verdict import describe
from rbl_sim.studies.report.page import write_page


def write_run_report(run: Run, path: Path, figures: Path | None = None) -> None:
    lines = describe(run.summary).splitlines()
    write_page("page.html", path, title=run.summary["world"], lines=lines)
