"""Plugins: settings models that installed packages register by name in an entry-point group.

A model's ``build`` method imports the code that does the work, so checking a world stays quick.
"""

import inspect
import sys
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from typing import Any

from pydantic import BeforeValidator

from rbl_sim.config.base import BadKey, Settings, fold
from rbl_sim.errors import unknown


@cache
def _registered(role: str) -> dict[str, EntryPoint]:
    return {fold(point.name): point for point in entry_points(group=f"rbl_sim.{role}s")}


def plugin_names(role: str) -> list[str]:
    """The installed kinds of a role: drive, sensor, detector, controller or layout."""
    return sorted(_registered(role))


@cache
def plugin(role: str, kind: str) -> type[Settings]:
    """The settings model of one kind."""
    if kind not in _registered(role):
        raise BadKey(unknown(role, kind, _registered(role)), "kind")
    model: type[Settings] = _registered(role)[kind].load()
    return model


def outside_source(model: type) -> list[Path]:
    """The Python files of the package that a settings model comes from; none if that is ours."""
    package = model.__module__.partition(".")[0]
    file = getattr(sys.modules.get(package), "__file__", None)
    if package == "rbl_sim":
        return []
    if file is None:  # a namespace package
        return [Path(inspect.getfile(model))]
    return (
        sorted(Path(file).parent.rglob("*.py")) if Path(file).stem == "__init__" else [Path(file)]
    )


def pluggable(role: str, default: str | None = None) -> BeforeValidator:
    """Annotate a block whose ``kind`` picks its model. A bare name stands for ``{kind: name}``."""

    def read(block: Any) -> Any:
        if isinstance(block, str):
            block = {"kind": block}
        if not isinstance(block, dict):
            return block
        kind = fold(block.get("kind", default))
        if kind is None:
            raise ValueError(f"needs a 'kind': one of {', '.join(plugin_names(role))}")
        if not isinstance(kind, str):
            raise BadKey(f"must be one name: {', '.join(plugin_names(role))}", "kind")
        return plugin(role, kind).model_validate({**block, "kind": kind})

    return BeforeValidator(read)
