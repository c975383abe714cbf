"""The factors of a sensitivity analysis: everything that a study varies, except the seed.

A factor takes one coordinate in (0, 1) from each run's point of the sample.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np

from rbl_sim.config.base import KeyPath
from rbl_sim.config.dotted_keys import canonical_key, general_first
from rbl_sim.config.random_streams import quantile
from rbl_sim.config.units import Draw
from rbl_sim.scenario.resolve import with_draws
from rbl_sim.scenario.scenario import RobotSettings
from rbl_sim.scenario.world import World
from rbl_sim.studies.monte_carlo.plan import Plan, label, plain

_KEYS = 2**53  # a coordinate times this is a whole number, which serves as a stream's key


@dataclass(frozen=True)
class Factor:
    """One range or list of a study.

    Attributes:
        key: The dotted key.
        kind: `swept_range` and `swept_list` are entries of the study's `sweep`. `world_range` is a
            range in the world or in the study's `set`, from which each robot draws its own value.
        values: The range or the list, as it was written.
    """

    key: str
    kind: Literal["swept_range", "swept_list", "world_range"]
    values: Any
    _streams: list[KeyPath] = field(default_factory=list, repr=False)  # the draws that it decides

    def _level(self, coordinate: float) -> int:
        """The index in a list. Each value is equally likely."""
        return int(coordinate * len(self.values))

    def _quantiles(self, coordinate: float) -> dict[KeyPath, float]:
        """The quantile of each draw. They are independent and uniform, as in a study.

        So the draws of all robots form one group in Sobol's sense: they change together.
        """
        if self.kind == "world_range" and len(self._streams) == 1:
            return {self._streams[0]: coordinate}
        return {names: quantile(int(coordinate * _KEYS), *names) for names in self._streams}

    def _position(self, coordinate: float) -> float:
        """Where the value lies, from 0 at the low end to 1 at the high end; NaN with no order."""
        if self.kind == "swept_range":
            return coordinate
        if self.kind == "world_range":
            return float(np.mean(list(self._quantiles(coordinate).values())))
        numbers = list(map(plain, self.values))
        if not all(isinstance(number, float) for number in numbers):
            return np.nan
        return float((numbers[self._level(coordinate)] - min(numbers)) / np.ptp(numbers))

    def _describe(self) -> str:
        if self.kind == "swept_list":
            return ", ".join(map(label, self.values))
        ((distribution, (first, second)),) = self.values.items()
        text = f"{first} to {second}" if distribution == "uniform" else f"{first} ± {second}"
        return text + ", per robot" * (len(self._streams) > 1)


class _Range(NamedTuple):
    path: KeyPath  # in the world
    draw: Draw
    streams: list[KeyPath]


def factors_of(plan: Plan) -> list[Factor]:
    """The swept keys in the file's order, and then the world's ranges.

    The ranges that one key of ``set`` gives are one factor. A range inside a swept value belongs to
    the swept key.
    """
    factors = {
        key: Factor(key, "swept_range" if key in plan.ranges else "swept_list", values)
        for key, values in plan.file.sweep.items()
        if key in plan.ranges or len(values) > 1
    }
    overrides = general_first([*plan.file.set, *plan.file.sweep])[::-1]
    owned: set[KeyPath] = set()
    for cell in range(len(plan.cells)):
        for path, draw, streams in _ranges(plan.world_of(cell)):
            source = next((key for key in overrides if _is_inside(path, key)), "")
            written = source.split(".") if source else []
            key = ".".join([*written, *map(str, path[len(written) :])])
            if source in plan.grid and source in factors:
                key = source
            # A swept count moves robots between entries. Each draw stays with its first factor.
            if new := [names for names in streams if names not in owned]:
                factor = Factor(key, "world_range", {draw.distribution: draw.parameters})
                factors.setdefault(key, factor)._streams.extend(new)
                owned.update(new)
    return list(factors.values())


def _ranges(world: World) -> Iterator[_Range]:
    """Each range of a valid world, with the names under which ``resolve`` draws from it."""
    data, first = world.document.data, 0
    for path, draw in _draws(_marked(data.get("layout")), ("layout",)):
        yield _Range(path, draw, [("range", *path)])
    for index, entry in enumerate(data["fleet"]):
        at: KeyPath = ("fleet", index)
        sensors = [
            world.sensor(block, (*at, "sensors", slot))
            for slot, block in enumerate(entry["sensors"])
        ]
        marked = _marked(entry | {"sensors": sensors})
        count = world.document.validate(RobotSettings, marked, at, None).count
        for path, draw in _draws(marked, at):
            keys = (*path[len(at) : -1], world.released_key(path))
            robots = range(first, first + count)
            yield _Range(path, draw, [("range", robot, *keys) for robot in robots])
        first += count


def _marked(value: Any) -> Any:
    return with_draws(value, lambda *names: 0.5, ())


def _draws(value: Any, path: KeyPath) -> Iterator[tuple[KeyPath, Draw]]:
    if isinstance(value, Draw):
        yield path, value
    elif isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _draws(item, (*path, key))


def _is_inside(path: KeyPath, key: str) -> bool:
    """Whether a dotted key names this path, or a block that holds it."""
    parts = canonical_key(key).split(".")
    actual = canonical_key(".".join(map(str, path))).split(".")
    pairs = zip(parts, actual, strict=False)
    return len(parts) <= len(actual) and all(part in ("*", other) for part, other in pairs)
