"""``sensitivity``."""

from pathlib import Path
from typing import Annotated

import typer

import rbl_sim
from rbl_sim.cli.options import Cluster, Confidence, Overrides, Workers, parse_overrides
from rbl_sim.cli.terminal import FAILED, AsJson, print_result, progress, say


def sensitivity(
    file: Annotated[
        str,
        typer.Argument(
            metavar="STUDY", help="A study file, or a name from 'rbl-sim list studies'."
        ),
    ],
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="The results folder. Its finished runs are reused.")
    ],
    workers: Workers = None,
    cluster: Cluster = None,
    runs: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            help="The number of samples. Each takes one run per range, and three more. "
            "Default: the study's 'runs'.",
        ),
    ] = None,
    overrides: Overrides = None,
    confidence: Confidence = 0.95,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Discard an earlier sensitivity analysis in --out.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Rank a study's ranges by their effect on clearance and travel time.

    The swept ranges and lists are ranked, and so are the ranges in the world. The exit status is 0
    even if runs collide. It is 1 if so many runs have no verdict that nothing is ranked.
    """
    try:
        with progress("Studying") as show:
            result = rbl_sim.sensitivity(
                file,
                out,
                workers,
                cluster=cluster,
                runs=runs,
                overrides=parse_overrides(overrides, None),
                confidence=confidence,
                overwrite=overwrite,
                progress=show,
            )
    except KeyboardInterrupt:
        without = ", without --overwrite," * overwrite
        say(f"Stopped. Finished runs are kept, and the same command{without} resumes.")
        raise
    print_result(result, as_json)
    raise typer.Exit(FAILED if result.time.mean is None else 0)
