"""Suppress the output of PyBullet's C code. Import ``pybullet`` from this module."""

import ctypes
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

__all__ = ["pybullet", "quiet"]

_C_LIBRARY = ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None)


def _flush() -> None:
    for stream in filter(None, (sys.stdout, sys.stderr)):
        stream.flush()
    _C_LIBRARY.fflush(None)  # C buffers its output, and would write it after the block


@contextmanager
def quiet() -> Iterator[None]:
    """Discard all that the process writes to descriptors 1 and 2 within the block."""
    _flush()
    with ExitStack() as undo:
        sink = os.open(os.devnull, os.O_WRONLY)
        undo.callback(os.close, sink)
        for descriptor in (1, 2):
            with suppress(OSError):  # a closed descriptor is quiet already
                saved = os.dup(descriptor)
                undo.callback(os.close, saved)
                undo.callback(os.dup2, saved, descriptor)
                os.dup2(sink, descriptor)
        undo.callback(_flush)
        yield


with quiet():
    import pybullet
