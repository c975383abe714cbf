"""The arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated, Any

import typer

from rbl_sim.errors import InputError

RunFolder = Annotated[Path, typer.Argument(metavar="RUN", help="A run folder.")]
WorldName = Annotated[
    str, typer.Argument(metavar="WORLD", help="A name from 'rbl-sim list worlds', or a file.")
]
Seed = Annotated[int | None, typer.Option(metavar="N", help="Use this seed, not the world's.")]
Overrides = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="Change a key, as in 'fleet.*.sensors.*.latency=200 ms'. May be repeated.",
    ),
]
Workers = Annotated[
    int | None, typer.Option(metavar="N", help="Local processes. Default: one per core.")
]
Cluster = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
]


def _between_0_and_1(value: float | None) -> float | None:
    if value is not None and not 0 < value < 1:
        raise typer.BadParameter(f"must lie between 0 and 1, such as 0.05 or 0.95; not {value:g}")
    return value


def chance_option(text: str) -> Any:
    return typer.Option(metavar="P", callback=_between_0_and_1, help=text)


Confidence = Annotated[float, chance_option("Of every bound.")]


def parse_overrides(overrides: list[str] | None, seed: int | None) -> dict[str, Any]:
    """Values are read as YAML, so ``[]``, ``200 ms`` and ``{uniform: [5, 20]}`` all work."""
    from rbl_sim.config.readers.document import parse_document

    values: dict[str, Any] = {}
    for override in overrides or ():
        key, _, text = override.partition("=")
        if not key.strip() or not text.strip():
            raise InputError(f"--set takes KEY=VALUE, as in --set duration=30; not '{override}'")
        values.pop(key, None)  # a repeated key takes the later place as well as the later value
        values[key] = parse_document(text, f"--set {key}").data
    return values if seed is None else values | {"seed": seed}


def folder_of(run: Path) -> Path:
    """A ``RunFolder`` may also be given as one of its files."""
    return run.parent if run.is_file() else run
