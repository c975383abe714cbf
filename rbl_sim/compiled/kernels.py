"""The objects that the decorators return. numba calls them dispatchers."""

import gc
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from typing import Any

from numba.core import caching
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher

from rbl_sim.compiled.callees import CALLEE_PREFIX, Callee, CalleeFiles, KernelCompiler
from rbl_sim.compiled.disk_cache import DiskCache


class _CachedCallee(Callee):
    def __init__(self, function: Callable[..., Any], options: Mapping[str, object]) -> None:
        super().__init__(function, options)
        self._cache = DiskCache(self, CalleeFiles, CALLEE_PREFIX)

    def compile(self, signature: Any) -> Any:
        with global_compiler_lock, self._cache.lock:
            return super().compile(signature)


class Kernel(CPUDispatcher):
    """``numba.njit(**options)``, except that compiled code calls a ``Callee`` in its place."""

    _callee_class = Callee

    def __init__(self, function: Callable[..., Any], options: Mapping[str, object]) -> None:
        options = {**options, "no_cfunc_wrapper": True}
        super().__init__(function, targetoptions=options, pipeline_class=KernelCompiler)

    @cached_property
    def _callee(self) -> Callee:
        return self._callee_class(self.py_func, self.targetoptions)

    @property
    def _numba_type_(self) -> Any:
        return self._callee._numba_type_

    def add_overload(self, result: Any) -> None:
        # A callee that uses Python objects, as ``print`` does, finds them in its environment.
        for environment in result._find_referenced_environments():
            result.library.codegen.set_env(environment.env_name, environment)
        super().add_overload(result)

    def __reduce__(self) -> str:
        """A kernel is pickled by name, as a plain function is."""
        return str(self.__name__)


class CachedKernel(Kernel):
    """A kernel that is kept on disk, and so is its callee."""

    _callee_class = _CachedCallee

    def __init__(self, function: Callable[..., Any], options: Mapping[str, object]) -> None:
        super().__init__(function, options)
        self._cache = DiskCache(self, caching.FunctionCache)

    def compile(self, signature: Any) -> Any:
        with global_compiler_lock, self._cache.lock, _no_garbage_collection():
            return super().compile(signature)

    # CPython maps and unmaps a block of memory whenever its stack of frames crosses the end of one,
    # which the compiler's deep calls do all the time. This frame gets a block with room for all.
    compile.__code__ = compile.__code__.replace(co_stacksize=2**16)


@contextmanager
def _no_garbage_collection() -> Iterator[None]:
    """Compiling creates millions of objects, which the collector would visit again and again."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
