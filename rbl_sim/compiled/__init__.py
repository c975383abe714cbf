"""The decorators that compile kernels with numba. See docs/concepts/compilation.md."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from rbl_sim.compiled.callees import Callee
from rbl_sim.compiled.dependencies import digest
from rbl_sim.compiled.kernels import CachedKernel, Kernel

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Each function states the last two, since it would inherit them from the one that first calls it.
_COMPILED = {"nopython": True, "error_model": "numpy", "_nrt": True, "forceinline": False}
_SUBROUTINE = _COMPILED | {"_nrt": False}
_INLINED = _SUBROUTINE | {"forceinline": True}


def compiled(function: _Function) -> _Function:
    """Compile with numba, cached on disk. Division by zero gives inf or NaN, as in NumPy.

    numba renews its cache only when the function's own file changes, and would keep stale copies
    of kernels and constants from other files. The cache is filed under the qualified name, so a
    digest of those files goes into it. A kernel may not call itself.
    """
    function.__qualname__ += "_" + digest(function.__module__)
    if numba.config.DISABLE_JIT:
        return function
    return cast(_Function, CachedKernel(function, _COMPILED))


def inlined(function: _Function) -> _Function:
    """Mark a small helper, to be inlined into its callers. It may not create or return an array."""
    return function if numba.config.DISABLE_JIT else cast(_Function, Kernel(function, _INLINED))


def subroutine(function: _Function) -> _Function:
    """Compile as part of the callers, with no Python wrapper and no reference counting.

    That shortens both the first run and each call. The function may not create or return an array.
    """
    callee = Callee(function, _SUBROUTINE)
    # Python still calls the plain function. numba reads the type, which holds the callee weakly.
    vars(function).update(_callee=callee, _numba_type_=callee._numba_type_)
    return function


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
