"""A lighter way to compile the functions that only compiled code calls."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba.extending import register_jitable

_Function = TypeVar("_Function", bound=Callable[..., Any])


def subroutine(function: _Function) -> _Function:
    """Compile as part of the callers, with no Python wrapper and no reference counting.

    That shortens both the first run and each call. The function may not make or return an array.
    """
    return cast(_Function, register_jitable(error_model="numpy", _nrt=False)(function))
