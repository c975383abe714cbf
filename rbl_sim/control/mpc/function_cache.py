"""A disk cache for the MPC's CasADi functions, which load much faster than they build."""

import os
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import casadi

from rbl_sim.compiled import cache_folder, digest


def stored(build: Callable[..., Any]) -> Any:
    """Cache ``build(model, *sizes)``, a ``casadi.Function``, in memory and on disk.

    A model is known by its class, so it must hold no parameters of its own.
    """

    @cache
    def fetch(model: Any, *sizes: int) -> Any:
        kind, folder = type(model), cache_folder()
        if not folder or not kind.__module__.startswith("rbl_sim."):
            return build(model, *sizes)
        sources = digest(build.__module__), digest(kind.__module__), casadi.__version__
        name = "-".join(map(str, (build.__name__, kind.__name__, *sizes, *sources)))
        path = folder / f"{name}.casadi"
        with suppress(OSError, RuntimeError):
            content = path.read_bytes()
            if content[:4] == _checksum(content[4:]):
                return casadi.Function.deserialize(content[4:].decode())
        function = build(model, *sizes)
        _save(path, function.serialize().encode())
        return function

    fetch.__wrapped__ = build
    return fetch


def _checksum(content: bytes) -> bytes:
    return zlib.crc32(content).to_bytes(4)


def _save(path: Path, content: bytes) -> None:
    draft = path.with_name(f"{path.name}.{os.getpid()}")
    with suppress(OSError):
        try:
            draft.write_bytes(_checksum(content) + content)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
