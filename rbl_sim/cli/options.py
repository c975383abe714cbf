"""The arguments and options that several commands share."""

import inspect
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

import typer

from rbl_sim.errors import InputError

RunFolder = Annotated[
    Path, typer.Argument(metavar="RUN", help="A folder that 'rbl-sim run' wrote.")
]
WorldName = Annotated[
    str, typer.Argument(metavar="WORLD", help="A world file, or a name from 'rbl-sim list worlds'.")
]
Seed = Annotated[
    int | None, typer.Option(metavar="N", help="Use this seed instead of the world's seed.")
]
Overrides = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="Override a key of the world, as in 'fleet.*.sensors.*.latency=200 ms'. "
        "May be repeated.",
    ),
]
NewRunFolder = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="The run folder to write. Default: a new folder in runs/."),
]
OverwriteRun = Annotated[bool, typer.Option("--overwrite", help="Replace an earlier run in --out.")]
WriteReport = Annotated[bool, typer.Option(help="Write report.html.")]
WriteVideo = Annotated[bool, typer.Option("--video", help="Also write video.mp4.")]
RecordSensors = Annotated[
    str | None,
    typer.Option(
        metavar="ROBOTS|all",
        help="Record the raw sensor frames of these robots. Give names or numbers, "
        "separated by commas.",
    ),
]
Workers = Annotated[
    int | None,
    typer.Option(metavar="N", help="The number of local processes. Default: one per core."),
]
Cluster = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on the workers of this Dask scheduler.")
]


def _between_0_and_1(value: float | None) -> float | None:
    if value is not None and not 0 < value < 1:
        raise typer.BadParameter(f"must lie between 0 and 1, such as 0.05 or 0.95; not {value:g}")
    return value


def probability_option(text: str) -> Any:
    return typer.Option(metavar="P", callback=_between_0_and_1, help=text)


Confidence = Annotated[
    float, probability_option("The confidence level of every statistical bound.")
]


def with_plugin_option(command: Callable[..., Any], hidden: bool) -> Callable[..., Any]:
    """Give a command the option ``--plugin``, whose files are run before the command starts."""

    @wraps(command)
    def run(*, plugin_files: list[Path] | None = None, **arguments: Any) -> Any:
        if plugin_files:
            from rbl_sim.plugin.files import load_plugin_files

            load_plugin_files(plugin_files)
        return command(**arguments)

    option = typer.Option(
        "--plugin",
        metavar="FILE.py",
        hidden=hidden,
        help="Run this Python file, which registers controllers, detectors or sensors. "
        "May be repeated.",
    )
    added = inspect.Parameter(
        "plugin_files",
        inspect.Parameter.KEYWORD_ONLY,
        default=None,
        annotation=Annotated[list[Path] | None, option],
    )
    signature = inspect.signature(command, eval_str=True)
    parameters = [*signature.parameters.values(), added]
    vars(run)["__signature__"] = signature.replace(parameters=parameters)
    run.__annotations__ = {one.name: one.annotation for one in parameters}
    return run


def parse_overrides(overrides: list[str] | None, seed: int | None) -> dict[str, Any]:
    """Values are read as YAML, so ``[]``, ``200 ms`` and ``{uniform: [5, 20]}`` all work."""
    from rbl_sim.config.readers.document import parse_document

    values: dict[str, Any] = {}
    for override in overrides or ():
        key, _, text = override.partition("=")
        if not key.strip() or not text.strip():
            raise InputError(f"--set takes KEY=VALUE, as in --set duration=30; not '{override}'")
        values.pop(key, None)  # a repeated key takes the later position and the later value
        values[key] = parse_document(text, f"--set {key}").data
    return values if seed is None else values | {"seed": seed}


def folder_of(run: Path) -> Path:
    """A ``RunFolder`` may also be given as one of its files."""
    return run.parent if run.is_file() else run
