"""``validate``."""

from pathlib import Path
from typing import Annotated

import typer

import rbl_sim
from rbl_sim.cli.options import Cluster, Overrides, Workers, parse_overrides, probability_option
from rbl_sim.cli.terminal import FAILED, AsJson, print_result, progress
from rbl_sim.errors import InputError


def validate(
    runs: Annotated[
        list[Path],
        typer.Argument(metavar="RUN...", help="The real runs, as 'rbl-sim import-run' wrote them."),
    ],
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", help="The folder for the report. Default: a new folder under runs/."
        ),
    ] = None,
    world: Annotated[
        str | None,
        typer.Option(
            "--world",
            metavar="WORLD",
            help="The world to simulate. Default: the world that is stored with each run.",
        ),
    ] = None,
    seeds: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            min=1,
            help="The number of simulated runs per real run. Default: 200 in all, and at least "
            "40 per real run.",
        ),
    ] = None,
    confidence: Annotated[
        float, probability_option("A correct simulation passes with at least this probability.")
    ] = 0.95,
    tolerance: Annotated[
        list[str] | None,
        typer.Option(
            metavar="MEASURE=VALUE",
            help="The difference that counts as none. May be repeated. Defaults: clearance=0.005 "
            "and path=0.03 in m, travel_time=0.03 and speed=0.03 as fractions.",
        ),
    ] = None,
    overrides: Overrides = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace an earlier validation in the folder.")
    ] = False,
    workers: Workers = None,
    cluster: Cluster = None,
    as_json: AsJson = False,
) -> None:
    """Test whether the simulation predicts real runs, and say what to calibrate.

    The exit status is 1 if the simulation does not predict the runs.
    """
    from rbl_sim.runs.folder import check_writable, new_folder

    pairs = [text.partition("=") for text in tolerance or ()]
    if not all(value.strip() for _, _, value in pairs):
        raise InputError("--tolerance takes MEASURE=VALUE, as in --tolerance 'clearance=1 cm'")
    if out is None:
        check_writable(Path("runs"))
    with progress("Simulating") as show:
        result = rbl_sim.validate(
            runs,
            out,
            world=world,
            seeds=seeds,
            confidence=confidence,
            tolerances={name.strip(): value for name, _, value in pairs},
            overrides=parse_overrides(overrides, None),
            overwrite=overwrite,
            workers=workers,
            cluster=cluster,
            progress=show,
        )
    if out is None:
        result = result.save(new_folder(Path("runs"), "validation"))
    print_result(result, as_json)
    raise typer.Exit(FAILED if result.rejected else 0)
