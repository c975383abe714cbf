"""``explain``."""

from typing import Annotated

import typer

import rbl_sim
from rbl_sim.cli.options import RunFolder
from rbl_sim.cli.terminal import AsJson, print_json, progress, say


def explain(
    run: RunFolder,
    collision: Annotated[
        int | None,
        typer.Option(metavar="N", help="The collision to explain, from 1. Default: the first."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Explain how a collision began, or the closest approach, and why robots did not arrive."""
    with progress("Repeating the run") as show:
        result = rbl_sim.explain(run, collision, progress=show)
    if not as_json:
        print(result)
        return
    if result.replay_error:
        say(f"warning: there is no exact replay: {result.replay_error}")
    print_json(result.to_dict())
