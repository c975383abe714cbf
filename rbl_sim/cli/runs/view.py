"""``view``: an interactive replay of one or more runs, in one HTML file."""

from pathlib import Path
from typing import Annotated

import typer

import rbl_sim
from rbl_sim.cli.options import folder_of
from rbl_sim.errors import InputError


def view(
    runs: Annotated[
        list[Path],
        typer.Argument(metavar="RUN...", help="One to four run folders, shown side by side."),
    ],
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The .html file to write. Default: RUN/replay.html."),
    ] = None,
    title: Annotated[
        list[str] | None, typer.Option(metavar="TEXT", help="A title. Give one for each run.")
    ] = None,
) -> None:
    """Write an interactive replay: one HTML file that needs no server and no network."""
    from rbl_sim.runs.folder import REPLAY

    if len(runs) > 1 and not out:
        raise InputError("several runs need --out FILE.html, since the replay belongs to none")
    out = out or folder_of(runs[0]) / REPLAY
    rbl_sim.view(*runs, out=out, titles=title)
    print(out)
