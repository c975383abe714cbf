"""Decide which stored cells a study can reuse, and refuse a folder that holds another study.

A study may differ from the stored one in its number of runs, in its lists of values, and in the
order of its keys. Each stored cell is built again from today's world, files and plugins, and its
digest must be the stored one. So a change is found even if the two studies share no cell.
"""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from rbl_sim.errors import InputError
from rbl_sim.studies.monte_carlo.plan import Plan, StudyFile, label, plain

_CHANGED = "its world, a file that the world names, a 'set' value or the source of a plugin"


class AnotherStudy(Exception):
    """The message says how the stored study differs."""


@dataclass(frozen=True)
class StoredCell:
    values: dict[str, Any]  # as they were written when the cell was added
    digest: str


def check_design(plan: Plan, stored: StudyFile) -> None:
    """The first seed, the swept keys and the ranges must be those of the stored study."""
    if stored.seed != plan.file.seed:
        raise AnotherStudy(f"its first seed is {stored.seed}, not {plan.file.seed}")
    if stored.sweep.keys() != plan.file.sweep.keys():
        raise AnotherStudy(f"it sweeps {', '.join(stored.sweep) or 'no key'}")
    for key, values in stored.sweep.items():
        if stored.ranges.get(key) != plan.ranges.get(key):
            raise AnotherStudy(f"its {key} is {label(values)}, and a range cannot change")


def format_1_cells(plan: Plan, stored: StudyFile, fingerprint: str) -> list[StoredCell]:
    """The cells of a folder in format 1, which has one fingerprint for the whole study."""
    if plan.fingerprint != fingerprint:
        try:
            plan = plan.with_sweep(stored.sweep, stored.runs)
        except InputError as error:
            raise AnotherStudy(f"its cells cannot be built today ({error})") from None
        if plan.fingerprint != fingerprint:
            raise AnotherStudy(f"{_CHANGED} has changed")
    return list(map(StoredCell, plan.cells, plan.digests))


def match_cells(plan: Plan, stored: Mapping[int, StoredCell]) -> list[int | None]:
    """For each cell of the plan, the key of the stored cell that has its runs; None if new."""
    digests = set(plan.digests)
    by_digest, by_values, problem = {}, {}, None
    for key, cell in stored.items():
        if cell.digest not in digests:
            try:
                digest = plan.digest_of(cell.values)
            except InputError as error:  # a value that is not asked for may need an absent plugin
                problem = error
                continue
            if digest != cell.digest:
                where = ", ".join(f"{k} = {label(value)}" for k, value in cell.values.items())
                raise AnotherStudy(f"{_CHANGED} has changed" + f" (with {where})" * bool(where))
        by_digest[cell.digest] = by_values[_identity(cell.values)] = key
    if problem and not by_digest:
        raise AnotherStudy(f"none of its cells can be built today ({problem})")
    return [
        by_digest.get(digest, by_values.get(_identity(values)))
        for values, digest in zip(plan.cells, plan.digests, strict=True)
    ]


def _identity(values: dict[str, Any]) -> str:
    """Equal for all spellings of a quantity, such as 0.2 and "200 ms"."""
    return json.dumps({key: plain(value) for key, value in values.items()}, sort_keys=True)
