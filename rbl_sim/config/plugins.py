"""Plugins: settings models that installed packages register by name in an entry-point group.

A model's ``build`` method imports the code that does the work, so checking a world stays quick.
A plugin is imported only when a world names it, so a broken one harms no other world.
"""

import inspect
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from functools import cache
from importlib import import_module
from importlib.metadata import EntryPoint, EntryPoints, entry_points
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from pydantic import BeforeValidator

from rbl_sim.config.base import InvalidKey, Settings, normalize_name
from rbl_sim.errors import InputError, SimulationError, unknown

_OWN_PACKAGE = "rbl_sim"


@cache
def _installed() -> EntryPoints:
    """Return the entry points of all rbl-sim groups at once, because each search is slow."""
    found = entry_points()
    groups = sorted(group for group in found.groups if group.startswith(f"{_OWN_PACKAGE}."))
    return EntryPoints(point for group in groups for point in found.select(group=group))


def _package(point: EntryPoint) -> str:
    return point.module.partition(".")[0]


def _owner(point: EntryPoint) -> str:
    return point.dist.name if point.dist else _package(point)


@cache
def _registered(role: str) -> dict[str, list[EntryPoint]]:
    """Return the entry points that claim each name. A built-in name cannot be replaced."""
    claims: dict[str, list[EntryPoint]] = {}
    for point in _installed().select(group=f"rbl_sim.{role}s"):
        claims.setdefault(normalize_name(point.name), []).append(point)
    return {
        name: [point for point in points if _package(point) == _OWN_PACKAGE] or points
        for name, points in claims.items()
    }


def plugin_names(role: str) -> list[str]:
    """The installed kinds of a role: drive, sensor, detector, controller or layout."""
    return sorted(_registered(role))


@cache
def plugin(role: str, kind: str) -> type[Settings]:
    """The settings model of one kind. Raises ``InvalidKey`` if there is none, or it is broken."""
    if kind not in _registered(role):
        raise InvalidKey(unknown(role, kind, _registered(role)), "kind")
    point, *duplicates = _registered(role)[kind]
    if duplicates:
        owners = " and ".join(sorted(map(_owner, [point, *duplicates])))
        raise InvalidKey(f"{owners} each add a {role} '{kind}'; uninstall all but one", "kind")
    try:
        with redirect_stdout(sys.stderr):  # standard output is for results
            model: type[Settings] = point.load()
        if _package(point) != _OWN_PACKAGE:
            _check_model(role, model)
    except (Exception, SystemExit) as error:
        if _package(point) == _OWN_PACKAGE:
            raise
        raise InvalidKey(
            f"the {role} '{kind}' of the package {_owner(point)} is broken "
            f"({type(error).__name__}: {error}); fix or uninstall that package",
            "kind",
        ) from None
    return model


def _check_model(role: str, model: Any) -> None:
    home = import_module(f"rbl_sim.config.{'schema.layouts' if role == 'layout' else 'interfaces'}")
    base = getattr(home, f"{role.title()}Settings")
    if base not in getattr(model, "__mro__", ()):
        raise TypeError(f"{getattr(model, '__name__', model)} must extend {base.__name__}")
    needed = {"sensor": "produces", "detector": "reads"}.get(role)
    if needed and not isinstance(getattr(model, needed, None), type):
        raise TypeError(f"{model.__name__} must set '{needed}' to a class of message")
    model.model_rebuild()  # a mistake in a key's type would else show at its first use


@cache
def plugin_catalogues() -> dict[str, Path | None]:
    """By package, the folders that hold more robots/, sensors/ and worlds/; None if it is missing.

    An entry point of the group ``rbl_sim.catalogues`` names a Python package, which is not run.
    """
    folders: dict[str, Path | None] = {}
    for point in sorted(_installed().select(group="rbl_sim.catalogues"), key=_owner):
        package, *inner = point.module.split(".")
        spec = find_spec(package)
        candidates = [Path(p, *inner) for p in (spec and spec.submodule_search_locations) or ()]
        folders[f"{_owner(point)} ({point.module})"] = next(filter(Path.is_dir, candidates), None)
    return folders


def hidden_plugins(role: str) -> list[str]:
    """Return a message for each plugin that is unusable because it has a built-in name."""
    return [
        f"{_owner(point)} adds a {role} '{point.name}', but that name is taken; rename it"
        for point in _installed().select(group=f"rbl_sim.{role}s")
        if all(point is not other for other in _registered(role)[normalize_name(point.name)])
    ]


@contextmanager
def naming_plugins() -> Iterator[None]:
    """Turn what a plugin raises into a ``SimulationError`` that names it.

    That includes ``SystemExit``, whose status of 0 would pass for a safe run.
    """
    try:
        yield
    except (InputError, SimulationError, MemoryError):
        raise
    except (Exception, SystemExit) as error:
        owners = {
            _package(one): _owner(one) for one in _installed() if _package(one) != _OWN_PACKAGE
        }
        for frame, line in reversed(list(traceback.walk_tb(error.__traceback__))):
            if owner := owners.get(frame.f_globals.get("__name__", "").partition(".")[0]):
                raise SimulationError(
                    f"the plugin {owner} raised {error!r} at {frame.f_code.co_filename}:{line}, "
                    "so there is no verdict"
                ) from error
        raise


def outside_source(model: type) -> list[Path]:
    """Return the Python files of a settings model's package; none for a built-in model."""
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
        kind = normalize_name(block.get("kind", default))
        if kind is None:
            raise ValueError(f"needs a 'kind': one of {', '.join(plugin_names(role))}")
        if not isinstance(kind, str):
            raise InvalidKey(f"must be one name: {', '.join(plugin_names(role))}", "kind")
        return plugin(role, kind).model_validate({**block, "kind": kind})

    return BeforeValidator(read)
