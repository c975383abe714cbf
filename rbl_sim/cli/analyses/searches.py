"""``envelope`` and ``falsify``."""

import itertools
from pathlib import Path
from typing import Annotated

import typer

import rbl_sim
from rbl_sim.cli.options import (
    Cluster,
    Confidence,
    Overrides,
    Seed,
    Workers,
    WorldName,
    parse_overrides,
    probability_option,
)
from rbl_sim.cli.terminal import FAILED, AsJson, print_result, progress


def envelope(
    world: WorldName,
    vary: Annotated[
        str,
        typer.Option(metavar="KEY", help="The key to vary, such as 'fleet.*.sensors.*.latency'."),
    ],
    between: Annotated[
        tuple[str, str],
        typer.Option(
            metavar="LOW HIGH",
            help="The range to search. Give the higher value first if low values are dangerous.",
        ),
    ],
    risk: Annotated[
        float, probability_option("The largest acceptable collision probability.")
    ] = 0.05,
    confidence: Confidence = 0.95,
    runs: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            help="The number of runs per value. Default: the fewest that can bound the risk.",
        ),
    ] = None,
    seed: Seed = None,
    overrides: Overrides = None,
    workers: Workers = None,
    cluster: Cluster = None,
    as_json: AsJson = False,
) -> None:
    """Find the largest value of a key that keeps the risk of a collision below a limit.

    The exit status is 1 if no value is shown to be safe.
    """
    with progress("Searching") as show:
        result = rbl_sim.envelope(
            world,
            vary,
            between,
            risk=risk,
            confidence=confidence,
            runs=runs,
            overrides=parse_overrides(overrides, seed),
            workers=workers,
            cluster=cluster,
            progress=show,
        )
    print_result(result, as_json)
    raise typer.Exit(0 if result.confirmed else FAILED)


def falsify(
    world: WorldName,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="The world file to write for the worst case. Default: WORLD-worst.yaml.",
        ),
    ] = None,
    runs: Annotated[
        int, typer.Option(metavar="N", min=1, help="The maximum number of runs.")
    ] = 400,
    keep_going: Annotated[
        bool, typer.Option("--keep-going", help="After a collision, search for a deeper overlap.")
    ] = False,
    seed: Seed = None,
    overrides: Overrides = None,
    workers: Workers = None,
    cluster: Cluster = None,
    as_json: AsJson = False,
) -> None:
    """Search a world's random ranges, starts and clock phases for a collision.

    The exit status is 1 if a collision is found, or if a run has no verdict.
    """
    from rbl_sim.runs.folder import check_writable

    if out is None:
        check_writable(Path())
    with progress("Searching") as show:
        result = rbl_sim.falsify(
            world,
            out,
            runs=runs,
            keep_going=keep_going,
            overrides=parse_overrides(overrides, seed),
            workers=workers,
            cluster=cluster,
            progress=show,
        )
    if out is None:
        stem = f"{result.scenario().name}-worst"
        paths = (Path(f"{stem}{f'-{n}' * (n > 1)}.yaml") for n in itertools.count(1))
        result = result.save(next(path for path in paths if not path.exists()))
    print_result(result, as_json)
    raise typer.Exit(0 if result.safe else FAILED)
