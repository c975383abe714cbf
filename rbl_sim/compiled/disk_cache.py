"""numba's disk cache, made safe for processes that share it.

numba has no lock between processes. Two writers, or one that is killed, can leave an index that
points to the code of another signature, and a damaged file raises an error in every later run.
numba has no public hook for a cache, so a kernel overrides the dispatcher's ``_cache``.
"""

import logging
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from numba.core import caching, event, sigutils
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher
from numba.core.runtime import rtsys

from rbl_sim.compiled.locks import try_lock

# Without the last two, a kernel would inherit them from the function that first calls it.
_OPTIONS = {"nopython": True, "error_model": "numpy", "_nrt": True, "forceinline": False}
_LOCK_TIMEOUT = 120.0  # s, chosen by hand; the process that holds a lock may be suspended
_POLL_INTERVAL = 0.05  # s, chosen by hand


class CachedKernel(CPUDispatcher):
    """``numba.njit(cache=True, error_model="numpy")`` with this module's cache."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function, targetoptions=dict(_OPTIONS))
        self._cache = _Cache(self)

    def compile(self, signature: Any) -> Any:
        with global_compiler_lock, self._cache.lock:
            return super().compile(signature)

    def __reduce__(self) -> str:
        """A kernel is pickled by name, as a plain function is."""
        return str(self.__name__)


class _Cache(caching.NullCache):
    """numba's cache files, opened when first needed. A damaged file is compiled again."""

    def __init__(self, kernel: CachedKernel) -> None:
        self._kernel = kernel
        self.lock = ExitStack()  # the kernel's lock, from a miss until it is saved

    @cached_property
    def _files(self) -> Any:
        try:
            return caching.FunctionCache(self._kernel.py_func)
        except RuntimeError:  # no folder can be written
            return None

    @property
    def cache_path(self) -> str | None:
        return self._files.cache_path if self._files else None

    def load_overload(self, signature: Any, context: Any) -> Any:
        # This is all that loading needs. numba would import its whole library, and SciPy's.
        rtsys.initialize(context)
        if not self._files:
            return None
        if (found := self._load(signature, context)) is None:
            self._acquire_lock()
            found = self._load(signature, context)
        return found

    def save_overload(self, signature: Any, result: Any) -> None:
        if self._files:
            with suppress(OSError):
                self._files.save_overload(signature, result)
                return
        _warn_of_no_cache()

    def _load(self, signature: Any, context: Any) -> Any:
        try:
            found = self._files._load_overload(signature, context)
        except Exception:  # a damaged file can raise anything
            with suppress(OSError):
                self._files.flush()
            return None
        # The index is written first. If the writer was killed, it may point to an older file.
        wanted = tuple(sigutils.normalize_signature(signature)[0])
        return found if found and tuple(found.signature.args) == wanted else None

    def _acquire_lock(self) -> None:
        """Wait while another process compiles this kernel."""
        function = self._kernel.py_func
        name = f"{function.__module__}.{function.__name__}.lock"
        with suppress(OSError):
            Path(self._files.cache_path).mkdir(parents=True, exist_ok=True)
        deadline = time.monotonic() + _LOCK_TIMEOUT
        while time.monotonic() < deadline:
            if self.lock.enter_context(try_lock(Path(self._files.cache_path, name))) is not False:
                return
            self.lock.close()
            with event.trigger_event("rbl_sim:wait", data={"dispatcher": self._kernel}):
                time.sleep(_POLL_INTERVAL)


@cache
def _warn_of_no_cache() -> None:
    logging.getLogger("rbl_sim").warning(
        "compiled code cannot be saved, so each run compiles again. "
        "Set NUMBA_CACHE_DIR to a folder that can be written"
    )
