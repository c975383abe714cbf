"""What a study found, in a few sentences."""

import math
from typing import Any

from rbl_sim.studies.monte_carlo.plan import Plan, label, plain
from rbl_sim.studies.monte_carlo.results import Cell

_MAX_SERIES = 8


def percent(bound: float) -> str:
    """An upper bound to two digits, rounded up so that it remains an upper bound."""
    if bound >= 1:
        return "100%"
    scale = 10 ** (1 - math.floor(math.log10(100 * bound)))
    return f"{math.ceil(100 * bound * scale - 1e-9) / scale:g}%"


def short_names(plan: Plan) -> dict[str, str]:
    """The shortest ending of each sweep key that distinguishes it from the others."""
    paths = {key: [part for part in key.split(".") if part != "*"] for key in plan.file.sweep}
    names = {}
    for key, path in paths.items():
        min_length = 2 if path[-1:] in (["kind"], ["rate"], ["model"], ["speed"]) else 1
        endings = (path[-length:] for length in range(min_length, len(path) + 1))
        others = [other for name, other in paths.items() if name != key]
        unique = (end for end in endings if all(other[-len(end) :] != end for other in others))
        names[key] = ".".join(next(unique, [key]))
    return names


def describe_values(plan: Plan, values: dict[str, Any]) -> str:
    names = short_names(plan)
    return ", ".join(f"{names[key]} = {label(value)}" for key, value in values.items())


def numeric_keys(plan: Plan) -> list[str]:
    """The grid's keys that have several values, all of them numbers."""
    return [
        key
        for key, values in plan.grid.items()
        if len(values) > 1 and all(isinstance(plain(value), float) for value in values)
    ]


def finding(plan: Plan, cells: list[Cell], confidence: float) -> list[str]:
    """The main result, followed by its caveats. ``cells`` come from ``Results.cells``."""
    total = {
        key: sum(getattr(cell, key) for cell in cells)
        for key in ("collisions", "no_verdict", "failures")
    }
    worst = max(cells, key=lambda cell: (cell.risk_bound, -(cell.clearance.min or 0)))
    bound = f"below {percent(worst.risk_bound)} at {100 * confidence:.10g}% confidence"
    runs = f"{len(plan):,} run" + "s" * (len(plan) > 1)
    unsafe = total["collisions"] + total["no_verdict"]
    if not unsafe:
        each = f" in each of the {len(cells)} cells" if len(cells) > 1 else ""
        lines = [f"No collision in {runs}, so the risk{each} is {bound}."]
    else:
        lines = [f"Collisions in {total['collisions']:,} of {runs}."] if total["collisions"] else []
        if total["no_verdict"]:
            lines.append(
                f"{total['no_verdict']:,} of {runs} crashed or timed out. They have no verdict, "
                "and count as unsafe."
            )
        count = f"{worst.collisions + worst.no_verdict:,} of {worst.runs:,} runs are not safe"
        where = f"At worst, with {describe_values(plan, worst.values)}, " if plan.grid else ""
        lines.append(
            f"{where}{count}" + (f": the risk is {bound}." if worst.risk_bound < 0.99 else ".")
        )
        lines += _first_collisions(plan, cells) if total["collisions"] else []
    if total["failures"] > unsafe:
        lines.append(f"In {total['failures'] - unsafe:,} safe run(s), not every robot arrived.")
    return lines + _caveats(plan, cells)


def _caveats(plan: Plan, cells: list[Cell]) -> list[str]:
    lines, names = [], short_names(plan)
    if plan.ranges:
        spans = (
            f"{names[key]} from {low:g} to {high:g}" for key, (low, high) in plan.ranges.items()
        )
        lines.append(
            f"Each risk is an average over {' and '.join(spans)}; locally it can be higher."
        )
    if identical := sum(cell.identical for cell in cells):
        where = "" if identical == len(cells) else f" in {identical} of the {len(cells)} cells"
        lines.append(
            f"Every seed gave the same run{where}, so the evidence is that of a single run."
        )
    has_verdict = [cell for cell in cells if cell.no_verdict < cell.runs]
    if has_verdict and all(cell.clearance.min is None for cell in has_verdict):
        lines.append("No pair could collide in any run, so collision avoidance was not tested.")
    return lines


def _first_collisions(plan: Plan, cells: list[Cell]) -> list[str]:
    """Where collisions begin along the first numeric key, in the order of its values."""
    key = next(iter(numeric_keys(plan)), None)
    if key is None or len(cells) > _MAX_SERIES * len(plan.grid[key]):
        return []
    series: dict[str, list[Cell]] = {}
    for cell in cells:
        rest = {name: value for name, value in cell.values.items() if name != key}
        series.setdefault(describe_values(plan, rest), []).append(cell)
    lines = []
    for others, line in series.items():
        hit = next((cell for cell in line if cell.collisions or cell.no_verdict), None)
        words = "no run collided."
        if hit:
            what = "collisions" if hit.collisions else "runs with no verdict"
            words = f"{what} first appear at {describe_values(plan, {key: hit.values[key]})}."
            if hit is line[0]:  # no earlier value was safe, so list all that are unsafe
                values = (label(c.values[key]) for c in line if c.collisions or c.no_verdict)
                words = f"there are {what} at {short_names(plan)[key]} = {', '.join(values)}."
        lines.append(f"With {others}, {words}" if others else words[0].upper() + words[1:])
    return lines
