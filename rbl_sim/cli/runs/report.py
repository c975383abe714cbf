"""``report``: the report and the plots of a run folder."""

import rbl_sim
from rbl_sim.cli.options import RunFolder, folder_of


def report(run: RunFolder) -> None:
    """Write a run's report.html and replay.html again, and its plots as PDF and PNG in figures/."""
    from rbl_sim.runs.folder import REPORT
    from rbl_sim.studies.report.run import write_run_report

    recorded, folder = rbl_sim.load_run(run), folder_of(run)
    write_run_report(recorded, folder / REPORT, folder / "figures")
    print(folder / REPORT)
