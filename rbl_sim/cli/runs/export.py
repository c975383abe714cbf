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
        Path,
        typer.Option(metavar="PATH", help="The file to write, or the folder for the tum format."),
    ],
    form: Annotated[
        str | None,
        typer.Option(
            "--format",
            metavar="|".join(FORMATS),
            help="csv is one table, tum is one file per robot for evo, and mcap is a ROS 2 bag. "
            "Default: the extension of --out, or csv if it has none.",
        ),
    ] = None,
) -> None:
    """Export a run for spreadsheets, evo, Foxglove or RViz."""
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
                export_mcap(recorded, out, lambda fraction: show(fraction, out.name))
    print(out)


def _format(asked: str | None, out: Path) -> str:
    """Refuse a file name whose extension differs from the format that would be written."""
    extension = out.suffix[1:].lower()
    if asked is None:
        if extension and extension not in FORMATS:
            raise InputError(
                f"{out}: its extension names no format. Use .csv, or .mcap for a ROS 2 bag, "
                f"or give --format {'|'.join(FORMATS)}"
            )
        return extension or "csv"
    if (form := asked.lower()) not in FORMATS:
        raise InputError("--format: " + unknown("format", asked, FORMATS))
    if extension in FORMATS and extension != form:
        raise InputError(f"{out}: its extension says {extension}, but --format says {form}")
    return form
