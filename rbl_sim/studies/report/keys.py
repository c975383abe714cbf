"""A study's keys as axes of plots, and the runs that belong to each position on an axis."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np

from rbl_sim.messages import Floats, Ints
from rbl_sim.studies.common.key_units import si_unit
from rbl_sim.studies.monte_carlo.finding import numeric_keys, short_names
from rbl_sim.studies.monte_carlo.plan import Plan, label, plain
from rbl_sim.studies.monte_carlo.results import names_controllers
from rbl_sim.studies.report.canvas import COLORS
from rbl_sim.studies.report.wording import fit

_MAX_BINS, _RUNS_PER_BIN = 8, 10
_UNIT = re.compile(r"[-+−]?[\d.]+(?:[eE][-+]?\d+)?\s*(.*)", re.DOTALL)
_FIXED_COLORS = {"rbl-robust": COLORS[0], "rbl": COLORS[1], "lb": COLORS[2]}  # in every study


@dataclass(frozen=True, eq=False)
class Key:
    """A swept key. Its levels are its values (numbers ascending), or the bins of its range."""

    name: str
    unit: str
    labels: list[str]  # of each level, in ``unit``
    positions: Floats | None  # of each level, in ``unit``; None if the values are names
    levels: Ints  # of each cell; for a range, of each seed
    draws: Floats | None = None  # for a range: each seed's value, in ``unit``
    colors: tuple[str, ...] = ()  # for controllers: of each level, in all of the study's plots

    @property
    def title(self) -> str:
        return f"{self.name} ({self.unit})" if self.unit else self.name

    def fitted(self, width: int, lines: int = 1) -> list[str]:
        """The labels for a figure. If shortening makes two alike, all are numbered."""
        short = [fit(text, width, lines) for text in self.labels]
        if len(set(short)) < len(short):
            return [f"{level}: {text}" for level, text in enumerate(short, 1)]
        return short

    def with_unit(self, width: int, lines: int = 1) -> list[str]:
        """The labels for a legend."""
        return [f"{text} {self.unit}".rstrip() for text in self.fitted(width, lines)]


def varied_keys(plan: Plan) -> list[Key]:
    """Those with numbers first, each kind in the file's order."""
    names, numeric = short_names(plan), numeric_keys(plan)
    keys = [
        _drawn(plan, key, names[key])
        if key in plan.ranges
        else _listed(plan, key, names[key], key in numeric)
        for key in plan.file.sweep
        if key in plan.ranges or len(plan.grid[key]) > 1
    ]
    return sorted(keys, key=lambda key: key.positions is None)


def _listed(plan: Plan, key: str, name: str, numeric: bool) -> Key:
    values, sizes = plan.grid[key], [len(one) for one in plan.grid.values()]
    stride = math.prod(sizes[list(plan.grid).index(key) + 1 :])
    written = np.arange(len(plan.cells)) // stride % len(values)
    if not numeric:
        labels = [label(value) for value in values]
        colors = _controller_colors(labels) if names_controllers(key) else ()
        return Key(name, "", labels, None, written, colors=colors)
    unit, size = _unit(plan, key, values)
    positions = np.array([plain(value) / size for value in values])
    ranks, positions = positions.argsort().argsort(), np.sort(positions)
    return Key(name, unit, [f"{position:g}" for position in positions], positions, ranks[written])


def _controller_colors(names: list[str]) -> tuple[str, ...]:
    """The colours do not depend on the order of the names. Too many names get none."""
    if len(names) > len(COLORS):
        return ()
    colors = {name: _FIXED_COLORS[name] for name in names if name in _FIXED_COLORS}
    spare = len(_FIXED_COLORS)
    free = (color for color in COLORS[spare:] + COLORS[:spare] if color not in colors.values())
    colors |= dict(zip(sorted(set(names) - colors.keys()), list(free), strict=False))
    return tuple(colors[name] for name in names)


def _drawn(plan: Plan, key: str, name: str) -> Key:
    unit, size = _unit(plan, key, plan.file.sweep[key]["uniform"])
    numbers = range(0, len(plan), len(plan.cells))
    draws = np.array([plan.values(number)[key] for number in numbers]) / size
    bins = min(max(plan.file.runs // _RUNS_PER_BIN, 1), _MAX_BINS)
    edges = np.linspace(*plan.ranges[key], bins + 1) / size
    middles = (edges[:-1] + edges[1:]) / 2
    levels = np.searchsorted(edges[1:-1], draws, side="right")
    return Key(name, unit, [f"{middle:.3g}" for middle in middles], middles, levels, draws)


def _unit(plan: Plan, key: str, values: list[Any]) -> tuple[str, float]:
    """The first unit that the user wrote, or else the key's SI unit; and its size in SI."""
    for value in values:
        if (match := _UNIT.fullmatch(str(value).strip())) and match[1]:
            return match[1], plain(f"1 {match[1]}")
    first = plan.file.set | plan.values(0) | {"seed": plan.file.seed}
    return si_unit(plan.world, first, key, plain(first[key])), 1.0


def samples(plan: Plan, keys: list[Key]) -> dict[tuple[int, ...], list[Ints]]:
    """For each combination of the keys' levels, the job numbers of every cell that has it.

    The runs of one array are independent. Two arrays share their seeds, and must not be pooled.
    """
    bins = defaultdict(list)
    ranges = [key for key in keys if key.draws is not None]
    for seed in range(plan.file.runs):
        bins[tuple(key.levels[seed] for key in ranges)].append(seed)
    found = defaultdict(list)
    for seeds in map(np.array, bins.values()):
        for cell in range(len(plan.cells)):
            position = tuple(int(key.levels[seeds[0] if key in ranges else cell]) for key in keys)
            found[position].append(seeds * len(plan.cells) + cell)
    return dict(found)
