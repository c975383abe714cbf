"""Find numbers that are valid, but implausibly large and written with no unit.

Such a number is probably in another unit: degrees, milliseconds or centimetres. Each quantity type
states its largest plausible value and reports larger ones here. A validator does not know its key,
so data with a report is validated again with the reports raised, and pydantic supplies the keys.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import Any

from pydantic import BaseModel, ValidationError

from rbl_sim.config.base import KeyPath


class ImplausibleValue(ValueError):
    """The message gives the probable meaning. ``with_unit`` is the value with its SI unit."""

    def __init__(self, message: str, with_unit: str) -> None:
        super().__init__(message)
        self.with_unit = with_unit


_reports: ContextVar[list[ImplausibleValue] | None] = ContextVar("reports", default=None)
_raising: ContextVar[bool] = ContextVar("raising", default=False)


def report(value: ImplausibleValue) -> None:
    """Called by a validator. It has no effect outside ``collecting`` and ``find_implausible``."""
    if _raising.get():
        raise value
    if (reports := _reports.get()) is not None:
        reports.append(value)


@contextmanager
def collecting() -> Iterator[list[ImplausibleValue]]:
    """Yields the list of what validators report in the block."""
    reports: list[ImplausibleValue] = []
    token = _reports.set(reports)
    try:
        yield reports
    finally:
        _reports.reset(token)


def find_implausible(model: type[BaseModel], data: Any) -> dict[KeyPath, ImplausibleValue]:
    """The implausible values in ``data`` by key. Other faults of the data are ignored."""
    token = _raising.set(True)
    try:
        model.model_validate(data)
    except ValidationError as failure:
        causes = {one["loc"]: one.get("ctx", {}).get("error") for one in failure.errors()}
        return {key: one for key, one in causes.items() if isinstance(one, ImplausibleValue)}
    finally:
        _raising.reset(token)
    return {}


def with_explicit_units(
    model: type[BaseModel], dumps: Iterable[dict[str, Any]]
) -> Iterator[dict[str, Any]]:
    """Add the unit to each implausible value of each dumped model, in place, so that it is meant.

    Validation is slow, and the robots of a fleet share most of their settings. So a key is left
    out of the validation if the previous dump ended with the same value.
    """
    previous: dict[str, Any] = {}
    for data in dumps:
        changed = {key: one for key, one in data.items() if previous.get(key) != one}
        with suppress(LookupError, TypeError):  # a plugin's validator may not take its own dump
            for (*parents, key), value in find_implausible(model, changed).items():
                block: Any = data
                for step in parents:
                    block = block[step]
                block[key] = value.with_unit
        previous = data
        yield data
