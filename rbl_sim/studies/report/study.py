"""A study's report."""

from pathlib import Path

from rbl_sim.studies.finding import finding
from rbl_sim.studies.report.page import write_page
from rbl_sim.studies.results import Results
from rbl_sim.studies.store import REPORT, Store


def write_study_report(results: Results, store: Store, folder: Path) -> None:
    lines = finding(results.plan, results.cells(), results.confidence)
    write_page("page.html", folder / REPORT, title=results.plan.name, lines=lines)
