"""The decorators that compile kernels with numba. See docs/concepts/compilation.md."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import register_jitable

from rbl_sim.compiled.dependencies import digest

# The custom pipeline subclasses numba's internal classes, so it is used only with the version
# that it is tested with. Any other version is used through its public API.
CUSTOM_PIPELINE = numba.__version__.startswith("0.68.") and not numba.config.DISABLE_JIT
if CUSTOM_PIPELINE:
    from rbl_sim.compiled import disk_cache, pipeline

_Function = TypeVar("_Function", bound=Callable[..., Any])


def compiled(function: _Function) -> _Function:
    """Compile with numba, cached on disk. Division by zero gives inf or NaN, as in NumPy.

    numba renews its cache only when the function's own file changes, and would keep stale copies
    of kernels and constants from other files. The cache is filed under the qualified name, so a
    digest of those files goes into it. A kernel may not call itself.
    """
    function.__qualname__ += "_" + digest(function.__module__)
    if CUSTOM_PIPELINE:
        return cast(_Function, disk_cache.CachedKernel(function))
    try:
        return cast(_Function, numba.njit(cache=True, error_model="numpy")(function))
    except RuntimeError:  # no folder can be written
        return cast(_Function, numba.njit(error_model="numpy")(function))


def inlined(function: _Function) -> _Function:
    """Mark a small helper, to be inlined into its callers. It may not create or return an array."""
    if CUSTOM_PIPELINE:
        return cast(_Function, pipeline.Kernel(function, inline=True))
    return cast(_Function, numba.njit(inline="always", error_model="numpy")(function))


def subroutine(function: _Function) -> _Function:
    """Compile as part of the callers, with no Python wrapper and no reference counting.

    That shortens both the first run and each call. The function may not create or return an array.
    """
    if CUSTOM_PIPELINE:
        return cast(_Function, pipeline.subroutine(function))
    return cast(_Function, register_jitable(error_model="numpy", _nrt=False)(function))


@cache
def cache_folder() -> Path | None:
    """The folder for other cached data, such as CasADi functions; None if none is writable."""
    try:
        path = numba.njit(cache=True)(digest.__wrapped__).stats.cache_path  # never compiled
        Path(path).mkdir(parents=True, exist_ok=True)
    except (RuntimeError, OSError, AttributeError):
        return None
    return Path(path)


@contextmanager
def compile_timer() -> Iterator[Callable[[], float]]:
    """Yields a function that returns the seconds that the block spent compiling or loading code."""
    listener = event.TimingListener()
    with event.install_listener("numba:compiler_lock", listener):
        yield lambda: listener.duration if listener.done else 0.0


@contextmanager
def on_compile(callback: Callable[[str], None]) -> Iterator[None]:
    """Call back repeatedly while this process compiles, or waits for another that compiles.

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
