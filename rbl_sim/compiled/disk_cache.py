"""numba's disk cache, made safe for processes that share it.

numba has no lock between processes. Two writers, or one that is killed, can leave an index that
points to the code of another signature, and a damaged file raises an error in every later run.
numba has no public hook for a cache, so a kernel overrides the dispatcher's ``_cache``.
"""

import logging
import time
from contextlib import ExitStack, suppress
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from numba.core import caching, event, sigutils
from numba.core.runtime import rtsys

from rbl_sim.compiled.locks import try_lock

_LOCK_TIMEOUT = 120.0  # s, chosen by hand; the process that holds a lock may be suspended
_POLL_INTERVAL = 0.05  # s, chosen by hand


class DiskCache(caching.NullCache):
    """numba's cache files, opened when first needed. A damaged file is compiled again."""

    def __init__(self, kernel: Any, files_class: type, prefix: str = "") -> None:
        self._kernel, self._files_class = kernel, files_class
        self._prefix = prefix  # of the lock file's name
        self.lock = ExitStack()  # the kernel's lock, from a miss until it is saved

    @cached_property
    def _files(self) -> Any:
        try:
            return self._files_class(self._kernel.py_func)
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
        name = f"{self._prefix}{function.__module__}.{function.__name__}.lock"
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
