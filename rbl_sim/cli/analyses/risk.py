"""``risk``."""

import shlex
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

import rbl_sim
from rbl_sim.cli.options import (
    Cluster,
    Overrides,
    Seed,
    Workers,
    WorldName,
    parse_overrides,
    probability_option,
)
from rbl_sim.cli.terminal import AsJson, print_result, progress, say
from rbl_sim.errors import InputError


def risk(
    world: WorldName,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR",
            help="The results folder. Its finished runs are reused. Default: runs/WORLD-risk.",
        ),
    ] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Discard the earlier results in the folder.")
    ] = False,
    runs: Annotated[
        int,
        typer.Option(
            metavar="N",
            min=1,
            help="The budget in full runs. Parts and copies count by their cost.",
        ),
    ] = 5000,
    confidence: Annotated[
        float, probability_option("The confidence level of the interval.")
    ] = 0.95,
    seed: Seed = None,
    overrides: Overrides = None,
    workers: Workers = None,
    cluster: Cluster = None,
    require_risk: Annotated[
        str | None, typer.Option(hidden=True, help="Refused: an estimate is no bound.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Estimate a small collision probability, by multilevel splitting.

    The result is an estimate, not a bound. As for 'study', the exit status is 0 whatever the runs
    show.
    """
    from rbl_sim.runs.folder import new_folder
    from rbl_sim.scenario.world import World

    if require_risk is not None:
        raise InputError(
            "'risk' gives an estimate, which cannot satisfy --require-risk; use 'rbl-sim study'"
        )
    changes = parse_overrides(overrides, seed)
    folder = out or new_folder(Path("runs"), f"{World.read(world).name}-risk")
    try:
        with progress("Estimating") as show:
            result = rbl_sim.risk(
                world,
                folder,
                runs=runs,
                confidence=confidence,
                overrides=changes,
                overwrite=overwrite,
                workers=workers,
                cluster=cluster,
                progress=show,
            )
    except KeyboardInterrupt:
        resumes = f"--out {shlex.quote(str(folder))}" + " and without --overwrite" * overwrite
        say(f"Stopped. Finished runs are kept, and the same command resumes with {resumes}.")
        raise
    finally:
        if not out:
            with suppress(OSError):
                folder.rmdir()  # succeeds only if nothing was saved
    print_result(result, as_json)
    if not out:
        say(f"The results are in {folder}.")
