"""``export``: a run, for other tools."""

from pathlib import Path
from typing import Annotated

import typer

import rbl_sim
from rbl_sim.cli.options import RunFolder
from rbl_sim.cli.terminal import progress
from rbl_sim.errors import InputError, unknown

FORMATS = "csv", "tum", "mcap"


def export(
    run: RunFolder,
    out: Annotated[
        Path, typer.Option(metavar="PATH", help="The file to write; for tum, a folder.")
    ],
    form: Annotated[
        str | None,
        typer.Option(
            "--format",
            metavar="|".join(FORMATS),
            help="A table, a file per robot for evo, or a ROS 2 bag. "
            "Default: as --out ends; csv if it has no ending.",
        ),
    ] = None,
) -> None:
    """Write a run for spreadsheets, evo, Foxglove or RViz."""
    from rbl_sim.runs.export import export_csv, export_mcap, export_tum, refuse_foreign_file
    from rbl_sim.runs.folder import check_writable

    refuse_foreign_file(out)
    form = _format(form, out)
    if not out.exists():
        check_writable(out.parent)
    recorded = rbl_sim.load_run(run)
    match form:
        case "csv":
            export_csv(recorded, out)
        case "tum":
            export_tum(recorded, out)
        case _:
            with progress("Exporting") as show:
                export_mcap(recorded, out, lambda share: show(share, out.name))
    print(out)


def _format(asked: str | None, out: Path) -> str:
    """Refuses a name that promises another format than the one that would be written."""
    ending = out.suffix[1:].lower()
    if asked is None:
        if ending and ending not in FORMATS:
            raise InputError(
                f"{out}: its ending names no format. End it in .csv, or in .mcap for a ROS 2 bag, "
                f"or give --format {'|'.join(FORMATS)}"
            )
        return ending or "csv"
    if (form := asked.lower()) not in FORMATS:
        raise InputError("--format: " + unknown("format", asked, FORMATS))
    if ending in FORMATS and ending != form:
        raise InputError(f"{out}: its ending says {ending}, and --format says {form}; change one")
    return form
