"""``study``."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

import rbl_sim
from rbl_sim.cli.options import (
    Cluster,
    Confidence,
    Overrides,
    Workers,
    parse_overrides,
    probability_option,
)
from rbl_sim.cli.terminal import FAILED, AsJson, print_result, progress, say


def study(
    file: Annotated[
        str,
        typer.Argument(metavar="FILE", help="A study file, or a name from 'rbl-sim list studies'."),
    ],
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="The results folder. Its finished runs are reused.")
    ],
    workers: Workers = None,
    cluster: Cluster = None,
    runs: Annotated[
        int | None,
        typer.Option(
            metavar="N", help="The number of seeds per cell. Default: the study's 'runs'."
        ),
    ] = None,
    overrides: Overrides = None,
    require_risk: Annotated[
        float | None,
        probability_option("Exit with status 1 unless the risk bound of every cell is at most P."),
    ] = None,
    confidence: Confidence = 0.95,
    as_json: AsJson = False,
) -> None:
    """Sweep keys over many seeds, and bound the risk of a collision.

    A cell is one combination of the swept values. Its risk is the probability that a run is unsafe.
    """
    try:
        with progress("Studying") as show:
            result = rbl_sim.study(
                file,
                out,
                workers,
                cluster=cluster,
                runs=runs,
                overrides=parse_overrides(overrides, None),
                require_risk=require_risk,
                confidence=confidence,
                progress=show,
            )
    except KeyboardInterrupt:
        say("Stopped. Finished runs are kept, and the same command resumes.")
        raise
    print_result(result, as_json)
    raise typer.Exit(FAILED if result.requirement_met is False else 0)
