"""What is recorded of a control step, in a form for one step and in a form for a batch."""

from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from rbl_sim.messages import YAW, Floats, Ints, Ragged, X, Y
from rbl_sim.runs.beliefs import TABLES

POSE, _ZERO = np.array([X, Y, YAW]), np.zeros(1, np.int64)


class Step(NamedTuple):
    """One row of ``Steps``. Choosing among many small batches is quicker in this form."""

    robot: int
    time: float  # s
    pose: list[float]
    cell_radius: float  # m
    tracks: Floats
    obstacles: Floats
    planes: Floats
    hits: Floats
    plan: Floats


class Steps(NamedTuple):
    """B control steps, as in ``Beliefs``."""

    robots: Ints
    times: Floats
    poses: Floats
    cell_radii: Floats
    tables: dict[str, Ragged]

    @staticmethod
    def of(steps: Sequence[Step]) -> "Steps":
        """Copy one or more steps into a batch."""
        columns = dict(zip(Step._fields, zip(*steps, strict=True), strict=True))
        tables = {
            name: Ragged(
                np.concatenate(columns[name], dtype=np.float32),
                np.array([0, *accumulate(map(len, columns[name]))]),
            )
            for name in TABLES
        }
        poses, radii = (np.array(columns[name], np.float32) for name in ("pose", "cell_radius"))
        return Steps(np.array(columns["robot"]), np.array(columns["time"]), poses, radii, tables)

    def rows(self) -> list[Step]:
        tables = (split(self.tables[name]) for name in Step._fields[4:])
        return list(map(Step, *(column.tolist() for column in self[:4]), *tables))

    def take(self, rows: Ints) -> "Steps":
        tables = {name: table.take(rows) for name, table in self.tables.items()}
        radii = self.cell_radii[rows]
        return Steps(self.robots[rows], self.times[rows], self.poses[rows], radii, tables)


NO_STEPS = Steps(
    np.empty(0, np.int64),
    np.empty(0),
    np.empty((0, 3), np.float32),
    np.empty(0, np.float32),
    {
        name: Ragged(np.empty((0, columns), np.float32), np.zeros(1, np.int64))
        for name, columns in TABLES.items()
    },
)


def split(tables: Ragged) -> list[Floats]:
    """Return a view of each table."""
    values, offsets = tables.values, tables.offsets.tolist()
    return [values[start:stop] for start, stop in pairwise(offsets)]


def _join(parts: Sequence[Steps]) -> Steps:
    if len(parts) == 1:
        return parts[0]
    tables, rows = {}, [len(part.robots) for part in parts]
    for name in TABLES:
        values, offsets = zip(*(part.tables[name] for part in parts), strict=True)
        ends = np.concatenate([_ZERO, *(one[1:] for one in offsets)])
        ends[1:] += np.array([0, *accumulate(map(len, values[:-1]))]).repeat(rows)
        tables[name] = Ragged(np.concatenate(values), ends)
    robots, times, poses, radii = (np.concatenate([part[i] for part in parts]) for i in range(4))
    return Steps(robots, times, poses, radii, tables)


def newest(parts: Sequence[Steps]) -> Steps:
    """Return each robot's last control step, in the order of the robots."""
    steps = _join(parts)
    rows = last_rows(steps.robots)
    return steps if rows.tolist() == list(range(len(steps.robots))) else steps.take(rows)


def last_rows(keys: Ints) -> Ints:
    """Return the last row that has each key, in the order of the keys."""
    return len(keys) - 1 - np.unique(keys[::-1], return_index=True)[1]
