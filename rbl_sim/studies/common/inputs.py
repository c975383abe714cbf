"""The arguments that the analyses share, as a Python user may give them."""

from collections.abc import Iterable, Mapping
from numbers import Integral, Real
from os import PathLike
from pathlib import Path
from typing import Any

from rbl_sim.config.readers.document import document_of, log_warning, parse_document
from rbl_sim.errors import InputError
from rbl_sim.scenario.scenario import Scenario
from rbl_sim.scenario.world import World, reference

WorldLike = str | PathLike[str] | Mapping[str, Any] | Scenario


def read_world(world: WorldLike, folder: Path = Path()) -> tuple[World, str | None]:
    """Return the world, and its catalogue name or absolute path if it has one."""
    if isinstance(world, Scenario):
        return World(
            world.name, parse_document(world.to_yaml(), world.name), folder.absolute()
        ), None
    if isinstance(world, Mapping):
        return World("world", document_of(world, "the world"), folder.absolute()), None
    name = name_or_path(world, "a world")
    found = World.read(name, folder)
    found.folder = found.folder.absolute()  # a result may be used from another directory
    return found, reference("world", name, folder)


def name_or_path(value: Any, what: str) -> str:
    """A ``Path`` to an existing file means that file, even if the catalogue has its name."""
    if isinstance(value, str):
        return value
    if not isinstance(value, PathLike):
        raise InputError(f"{what} is a catalogue name, a path or a dict, not {value!r:.60}")
    return str(Path(value).absolute() if Path(value).exists() else Path(value))


def plain_overrides(overrides: Mapping[str, Any] | None, seed: int | None = None) -> dict[str, Any]:
    """Dotted keys with plain values in place of arrays, tuples and paths."""
    if not isinstance(overrides, Mapping | None):
        raise InputError(f"overrides must be a dict of dotted keys, not {overrides!r:.60}")
    given = {**(overrides or {}), **({} if seed is None else {"seed": seed})}
    values = document_of({"values": list(given.values())}, "overrides").data["values"]
    return dict(zip(given, values, strict=True))


def probability(name: str, value: Any) -> float:
    if not isinstance(value, Real) or not 0 < float(value) < 1:
        raise InputError(f"{name} must lie between 0 and 1, such as 0.05 or 0.95; not {value!r}")
    return float(value)


def positive_integer(name: str, value: Any) -> int:
    if not isinstance(value, Integral) or int(value) < 1:
        raise InputError(f"{name} must be a whole number of at least 1, not {value!r}")
    return int(value)


def row_number(row: Any, rows: int) -> int:
    """A row of ``to_pandas``. A negative number counts from the end."""
    if not isinstance(row, Integral) or not -rows <= int(row) < rows:
        raise InputError(f"give a row's number, from 0 to {rows - 1}; not {row!r:.60}")
    return int(row) % rows


def warn(warnings: Iterable[str]) -> tuple[str, ...]:
    """Log each warning once, and return them."""
    distinct = tuple(dict.fromkeys(warnings))
    for warning in distinct:
        log_warning(warning)
    return distinct
