"""A single run's report: the verdict first, then the evidence."""

from pathlib import Path

from rbl_sim.runs.run import Run
from rbl_sim.runs.summary_text import describe
from rbl_sim.studies.report.canvas import publish, style
from rbl_sim.studies.report.distances import distances_chart
from rbl_sim.studies.report.page import write_page
from rbl_sim.studies.report.paths import paths_chart
from rbl_sim.studies.report.perception import perception_chart


def write_run_report(run: Run, path: Path, figures: Path | None = None) -> None:
    """With ``figures``, each figure is also saved in that folder, as PDF and PNG."""
    with style():
        charts = (draw(run) for draw in (paths_chart, distances_chart, perception_chart))
        pictures = [publish(chart, figures) for chart in charts if chart]
    summary = run.summary
    title = f"{summary['world']}, seed {summary['seed']}"
    write_page(
        "run.html",
        path,
        title=title,
        tone="good" if summary["success"] else "warning" if summary["safe"] else "alarm",
        headline=describe(summary).removeprefix(f"{title}: ").splitlines()[0],
        summary=summary,
        pictures=pictures,
    )
