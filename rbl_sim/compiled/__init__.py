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

# The shortcuts lean on numba's internals, so any other version is used through its public API.
LEAN = numba.__version__.startswith("0.68.") and not numba.config.DISABLE_JIT
if LEAN:
    from rbl_sim.compiled import cached, lean

_Function = TypeVar("_Function", bound=Callable[..., Any])
_IMPORT = re.compile(r"\nfrom (rbl_sim(?!\.config\b)[\w.]*) import (\([^)]*|.*)")


@cache
def _file(module: str) -> Path | None:
    """None for a package."""
    path = Path(__file__).parents[2].joinpath(*module.split(".")).with_suffix(".py")
    return path if path.is_file() else None


@cache
def _source(module: str) -> tuple[bytes, list[str]]:
    """The hash of a module of this package, and the names of those that it imports."""
    path = _file("rbl_sim.compiled.lean" if module == __name__ else module)  # that shapes the code
    text = path.read_text(encoding="utf-8") if path else ""
    imported = []
    for parent, names in _IMPORT.findall(text):
        imported.append(parent)
        if not _file(parent):
            imported += filter(_file, (f"{parent}.{name}" for name in re.findall(r"\w+", names)))
    return hashlib.sha256(text.encode()).digest(), imported


def sources(module: str) -> dict[str, bytes]:
    """The hashes of a module and of all that it imports from this package, by name.

    ``config`` is left out: kernels get settings as arguments, and must not read its constants.
    """
    hashes: dict[str, bytes] = {}
    waiting = [module]
    while waiting:
        if (name := waiting.pop()) not in hashes:
            hashes[name], imported = _source(name)
            waiting += imported
    return hashes


@cache
def digest(module: str) -> str:
    return hashlib.sha256(repr(sorted(sources(module).items())).encode()).hexdigest()[:10]


def compiled(function: _Function) -> _Function:
    """Compile with numba, cached on disk. Division by zero gives inf or NaN, as in NumPy.

    numba renews its cache only when the function's own file changes, and would keep stale copies
    of kernels and constants from other files. The cache is filed under the qualified name, so a
    digest of those files goes into it. A kernel may not call itself.
    """
    function.__qualname__ += "_" + digest(function.__module__)
    if LEAN:
        return cast(_Function, cached.CachedKernel(function))
    try:
        return cast(_Function, numba.njit(cache=True, error_model="numpy")(function))
    except RuntimeError:  # no folder can be written
        return cast(_Function, numba.njit(error_model="numpy")(function))


def inlined(function: _Function) -> _Function:
    """Mark a small helper, to be pasted into its callers. It may not make or return an array."""
    if LEAN:
        return cast(_Function, lean.Kernel(function, pasted=True))
    return cast(_Function, numba.njit(inline="always", error_model="numpy")(function))


def subroutine(function: _Function) -> _Function:
    """Compile as part of the callers, with no Python wrapper and no reference counting.

    That shortens both the first run and each call. The function may not make or return an array.
    """
    if LEAN:
        return cast(_Function, lean.subroutine(function))
    return cast(_Function, register_jitable(error_model="numpy", _nrt=False)(function))


@cache
def cache_folder() -> Path | None:
    """Where to keep other things that take long to build; None if nothing can be written."""
    try:
        path = numba.njit(cache=True)(digest.__wrapped__).stats.cache_path  # never compiled
        Path(path).mkdir(parents=True, exist_ok=True)
    except (RuntimeError, OSError, AttributeError):
        return None
    return Path(path)


@contextmanager
def compile_timer() -> Iterator[Callable[[], float]]:
    """Yields a function that tells the seconds spent in the block on compiling or loading code."""
    listener = event.TimingListener()
    with event.install_listener("numba:compiler_lock", listener):
        yield lambda: listener.duration if listener.done else 0.0


@contextmanager
def on_compile(callback: Callable[[str], None]) -> Iterator[None]:
    """Call back again and again while code is compiled, here or by a process that this waits for.

    The callback is given the module of the kernel that Python has called.
    """
    modules: list[str] = []

    class Listener(event.Listener):
        def on_start(self, started: Any) -> None:
            module = modules[0] if modules else started.data["dispatcher"].py_func.__module__
            modules.append(module)
            callback(module)

        def on_end(self, _: object) -> None:
            del modules[-1:]

    with (
        event.install_listener("numba:compile", Listener()),
        event.install_listener("rbl_sim:wait", Listener()),
    ):
        yield
