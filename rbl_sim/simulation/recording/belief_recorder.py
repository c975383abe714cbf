"""Keep each robot's last control step at each recorded instant, within a bound on memory."""

from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from rbl_sim.control.follower import Follower
from rbl_sim.control.staggered_belief import StaggeredBelief, times_of
from rbl_sim.messages import YAW, Belief, Floats, Guidance, Ints, Ragged, X, Y
from rbl_sim.runs.beliefs import TABLES, Beliefs
from rbl_sim.simulation.recording.growable_array import GrowableArray
from rbl_sim.simulation.recording.lidar_returns import LidarReturns

MAX_BYTES = 100_000_000  # chosen by hand; beyond this, beliefs are recorded half as often
_MAX_RECENT = 128  # batches of control steps between mergers; chosen by hand
_POSE, _ZERO = np.array([X, Y, YAW]), np.zeros(1, np.int64)


class _Steps(NamedTuple):
    """B control steps, as in ``Beliefs``."""

    robots: Ints
    times: Floats
    poses: Floats
    cell_radii: Floats
    tables: dict[str, Ragged]

    def take(self, rows: Ints) -> "_Steps":
        tables = {name: table.take(rows) for name, table in self.tables.items()}
        radii = self.cell_radii[rows]
        return _Steps(self.robots[rows], self.times[rows], self.poses[rows], radii, tables)


_NO_STEPS = _Steps(
    np.empty(0, np.int64),
    np.empty(0),
    np.empty((0, 3), np.float32),
    np.empty(0, np.float32),
    {
        name: Ragged(np.empty((0, columns), np.float32), np.zeros(1, np.int64))
        for name, columns in TABLES.items()
    },
)


class _Log:
    """Control steps, each with the first recorded instant at which it is valid."""

    def __init__(self) -> None:
        self.size = 0  # bytes
        self._instants = GrowableArray((), np.int64)
        self._columns = [GrowableArray(column.shape[1:], column.dtype) for column in _NO_STEPS[:4]]
        self._values = {name: GrowableArray((width,), np.float32) for name, width in TABLES.items()}
        self._offsets = {name: GrowableArray((), np.int64) for name in TABLES}
        for array in self._offsets.values():
            array.append(0)

    @staticmethod
    def size_of(steps: _Steps) -> int:
        """Return the bytes that these steps add."""
        index = steps.robots.nbytes * (1 + len(TABLES))  # the instants and the offsets
        arrays = *steps[:4], *(table.values for table in steps.tables.values())
        return index + sum(array.nbytes for array in arrays)

    def add(self, instant: int | Ints, steps: _Steps) -> None:
        parts = [(self._instants, np.full(len(steps.robots), instant))]
        parts += zip(self._columns, steps[:4], strict=True)
        for name, (values, offsets) in steps.tables.items():
            ends = offsets[1:] + len(self._values[name])
            parts += (self._values[name], values), (self._offsets[name], ends)
        for array, rows in parts:
            array.extend(rows)
        self.size += self.size_of(steps)

    def whole(self) -> tuple[Ints, _Steps]:
        tables = {n: Ragged(self._values[n].array(), self._offsets[n].array()) for n in TABLES}
        robots, times, poses, radii = map(GrowableArray.array, self._columns)
        return self._instants.array(), _Steps(robots, times, poses, radii, tables)


class BeliefRecorder:
    """Records the robots' beliefs. It only reads, so it changes no result."""

    def __init__(self, robots: int, follower: Follower) -> None:
        self._robots, self._follower = robots, follower
        self.lidar_returns = LidarReturns()
        self._recent: list[_Steps] = []  # since the last that were kept
        self._staggered: list[_Steps] = []  # those of the present block, not in the order of time
        self._kept = _Log()
        self._instants, self._stride = 0, 1

    def on_control(self, robots: Ints, belief: Belief, guidance: Guidance) -> None:
        """Copy one batch of control steps. A controller may reuse its arrays."""
        given = {"tracks": belief.tracks, "obstacles": belief.obstacles, "planes": guidance.planes}
        tables = {
            name: Ragged(_compact(values[: offsets[-1]], name), offsets.copy())
            for name, (values, offsets) in given.items()
        }
        tables["hits"] = _stack("hits", self.lidar_returns.hits(robots, belief), len(robots))
        tables["plan"] = _stack("plan", self._follower.new_plans(robots, guidance), len(robots))
        poses = belief.states.take(_POSE, axis=1).astype(np.float32)
        radii = guidance.cell_radii.astype(np.float32)
        steps = _Steps(robots.copy(), times_of(belief), poses, radii, tables)
        if isinstance(belief, StaggeredBelief):
            self._staggered.append(steps)
        else:
            self._add_recent(steps)

    def record_block(self, times: Floats) -> None:
        """Call at the end of a block of steps, with the times (s) of its recorded instants."""
        steps = _join([_NO_STEPS, *self._recent, *self._staggered])
        self._recent, self._staggered = [], []
        # Keep each robot's last step before each instant, and after the last instant.
        instants = times.searchsorted(steps.times)
        rows = _last_rows(instants * self._robots + steps.robots)
        instants = instants[rows]
        count = int(instants.searchsorted(len(times)))
        kept = steps.take(rows[:count])
        if self._stride == 1 and self._kept.size + _Log.size_of(kept) <= MAX_BYTES:
            self._kept.add(self._instants + instants[:count], kept)
            self._instants += len(times)
        else:
            for instant in range(len(times)):
                if len(own := rows[instants == instant]):
                    self._add_recent(steps.take(own))
                self.record(last=False)
        if count < len(rows):
            self._add_recent(steps.take(rows[count:]))

    def _add_recent(self, steps: _Steps) -> None:
        self._recent.append(steps)
        if len(self._recent) > _MAX_RECENT:
            self._recent = [_newest(self._recent)]

    def record(self, last: bool) -> None:
        """Call at each recorded instant."""
        if self._recent and (last or self._instants % self._stride == 0):
            self._kept.add(self._instants, _newest(self._recent))
            self._recent = []
        self._instants += 1
        while self._kept.size > MAX_BYTES and self._stride < self._instants:
            self._decimate()

    def result(self) -> Beliefs:
        return self._beliefs(self._kept, self._instants)

    def current(self) -> Beliefs:
        """Return the present beliefs as instant 0. Use it only if ``record`` is never called."""
        self._recent = [_newest([_NO_STEPS, *self._recent])]
        present = _Log()
        present.add(0, self._recent[0])
        return self._beliefs(present, 1)

    def _beliefs(self, kept: _Log, instants: int) -> Beliefs:
        index, (firsts, steps) = np.full((instants, self._robots), -1, np.int32), kept.whole()
        index[firsts, steps.robots] = np.arange(len(firsts))
        return Beliefs(np.maximum.accumulate(index, out=index), *steps[1:], stride=self._stride)

    def _decimate(self) -> None:
        """Double the stride. A step moves to a later instant, so it never appears too early."""
        self._stride *= 2
        (instants, steps), self._kept = self._kept.whole(), _Log()
        later = np.minimum(instants + -instants % self._stride, self._instants - 1)
        firsts = np.flatnonzero(np.diff(later, prepend=-1)).tolist()
        for first, stop in pairwise([*firsts, len(later)]):
            self._kept.add(later[first], steps.take(first + _last_rows(steps.robots[first:stop])))


def _compact(values: Floats, name: str) -> Floats:
    return values.astype(np.float32).reshape(-1, TABLES[name])


def _stack(name: str, tables: dict[int, Floats], rows: int) -> Ragged:
    """Stack the tables by row. A missing row gets an empty table."""
    if not tables:
        return Ragged(_NO_STEPS.tables[name].values, np.zeros(rows + 1, np.int64))
    offsets = accumulate((len(tables.get(row, ())) for row in range(rows)), initial=0)
    return Ragged(np.concatenate(list(tables.values()), dtype=np.float32), np.array(list(offsets)))


def _join(parts: Sequence[_Steps]) -> _Steps:
    if len(parts) == 1:
        return parts[0]
    tables, rows = {}, [len(part.robots) for part in parts]
    for name in TABLES:
        values, offsets = zip(*(part.tables[name] for part in parts), strict=True)
        ends = np.concatenate([_ZERO, *(one[1:] for one in offsets)])
        ends[1:] += np.array([0, *accumulate(map(len, values[:-1]))]).repeat(rows)
        tables[name] = Ragged(np.concatenate(values), ends)
    robots, times, poses, radii = (np.concatenate([part[i] for part in parts]) for i in range(4))
    return _Steps(robots, times, poses, radii, tables)


def _newest(parts: Sequence[_Steps]) -> _Steps:
    """Return each robot's last control step, in the order of the robots."""
    steps = _join(parts)
    rows = _last_rows(steps.robots)
    return steps if rows.tolist() == list(range(len(steps.robots))) else steps.take(rows)


def _last_rows(keys: Ints) -> Ints:
    """Return the last row that has each key, in the order of the keys."""
    return len(keys) - 1 - np.unique(keys[::-1], return_index=True)[1]
