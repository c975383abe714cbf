"""The one way in which hot loops are compiled and cached."""

import hashlib
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import register_jitable

_Function = TypeVar("_Function", bound=Callable[..., Any])
_IMPORT = re.compile(r"^from (rbl_sim\.(?!config\.)[\w.]*) import", re.MULTILINE)


@cache
def _digest(module: str) -> str:
    """Hash the source of a module and of all that it imports from this package.

    ``config`` is left out: kernels get settings as arguments, and must not read its constants.
    """
    sources: dict[str, str] = {}
    waiting = [module]
    while waiting:
        name = waiting.pop()
        path = Path(__file__).parent.parent.joinpath(*name.split(".")).with_suffix(".py")
        if name not in sources and path.is_file():
            sources[name] = path.read_text(encoding="utf-8")
            waiting += _IMPORT.findall(sources[name])
    return hashlib.sha256(repr(sorted(sources.items())).encode()).hexdigest()[:10]


def compiled(function: _Function) -> _Function:
    """Compile with numba, cached on disk. Division by zero gives inf or NaN, as in NumPy.

    numba renews its cache only when the function's own file changes, and would keep stale copies
    of kernels and constants from other files. The cache is filed under the qualified name, so a
    digest of those files goes into it.
    """
    function.__qualname__ += "_" + _digest(function.__module__)
    return cast(_Function, numba.njit(cache=True, error_model="numpy")(function))


def inlined(function: _Function) -> _Function:
    """Mark a small helper of compiled code, to be pasted into its callers."""
    return cast(_Function, numba.njit(inline="always", error_model="numpy")(function))


def subroutine(function: _Function) -> _Function:
    """Compile as part of the callers, with no Python wrapper and no reference counting.

    That shortens both the first run and each call. The function may not make or return an array.
    """
    return cast(_Function, register_jitable(error_model="numpy", _nrt=False)(function))


@contextmanager
def compile_timer() -> Iterator[Callable[[], float]]:
    """Yields a function that tells the seconds spent in the block on compiling or loading code."""
    listener = event.TimingListener()
    with event.install_listener("numba:compiler_lock", listener):
        yield lambda: listener.duration if listener.done else 0.0


@contextmanager
def on_compile(callback: Callable[[], None]) -> Iterator[None]:
    """Call back whenever code has to be compiled because the cache does not hold it."""

    class Listener(event.Listener):
        def on_start(self, _: object) -> None:
            callback()

        def on_end(self, _: object) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield
