"""Locks between the processes that share a cache. The system frees those of one that dies."""

import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path


@contextmanager
def try_lock(path: Path) -> Iterator[bool | None]:
    """Yields True if it is ours, False if it is another's, and None if there can be no lock."""
    ours = None
    with ExitStack() as stack:
        if sys.platform != "win32":
            import fcntl

            with suppress(OSError):
                file = stack.enter_context(path.open("ab"))
                try:
                    fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    stack.callback(fcntl.flock, file, fcntl.LOCK_UN)  # a fork keeps it open
                    ours = True
                except BlockingIOError:
                    ours = False
        yield ours
