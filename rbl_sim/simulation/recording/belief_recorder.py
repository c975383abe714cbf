"""Keep each robot's last control step at each recorded instant, within a bound on memory."""

from bisect import bisect_left
from itertools import accumulate, chain, pairwise
from typing import NamedTuple

import numpy as np

from rbl_sim.control.follower import Follower
from rbl_sim.control.staggered_belief import StaggeredBelief, times_of
from rbl_sim.messages import Belief, Floats, Guidance, Ints, Ragged
from rbl_sim.runs.beliefs import TABLES, Beliefs
from rbl_sim.simulation.recording.control_steps import (
    NO_STEPS,
    POSE,
    Step,
    Steps,
    last_rows,
    newest,
    split,
)
from rbl_sim.simulation.recording.growable_array import GrowableArray
from rbl_sim.simulation.recording.lidar_returns import LidarFrame, LidarReturns, hits_of, place

MAX_BYTES = 100_000_000  # chosen by hand; beyond this, beliefs are recorded half as often
_MAX_RECENT = 128  # batches of control steps between mergers; chosen by hand
_NO_HITS, _NO_PLAN = NO_STEPS.tables["hits"].values, NO_STEPS.tables["plan"].values


class _Log:
    """Control steps, each with the first recorded instant at which it is valid."""

    def __init__(self) -> None:
        self.size = 0  # bytes
        self._instants = GrowableArray((), np.int64)
        self._columns = [GrowableArray(column.shape[1:], column.dtype) for column in NO_STEPS[:4]]
        self._values = {name: GrowableArray((width,), np.float32) for name, width in TABLES.items()}
        self._offsets = {name: GrowableArray((), np.int64) for name in TABLES}
        for array in self._offsets.values():
            array.append(0)

    @staticmethod
    def size_of(steps: Steps) -> int:
        """Return the bytes that these steps add."""
        index = steps.robots.nbytes * (1 + len(TABLES))  # the instants and the offsets
        arrays = *steps[:4], *(table.values for table in steps.tables.values())
        return index + sum(array.nbytes for array in arrays)

    def add(self, instant: int | Ints, steps: Steps) -> None:
        parts = [(self._instants, np.full(len(steps.robots), instant))]
        parts += zip(self._columns, steps[:4], strict=True)
        for name, (values, offsets) in steps.tables.items():
            ends = offsets[1:] + len(self._values[name])
            parts += (self._values[name], values), (self._offsets[name], ends)
        for array, rows in parts:
            array.extend(rows)
        self.size += self.size_of(steps)

    def whole(self) -> tuple[Ints, Steps]:
        tables = {n: Ragged(self._values[n].array(), self._offsets[n].array()) for n in TABLES}
        robots, times, poses, radii = map(GrowableArray.array, self._columns)
        return self._instants.array(), Steps(robots, times, poses, radii, tables)


class _Batch(NamedTuple):
    """A batch of control steps as it was taken. The last two fields go by its rows."""

    robots: Ints
    belief: Belief
    guidance: Guidance
    frames: dict[int, list[LidarFrame]]
    plans: dict[int, Floats]

    def rows(self) -> list[Step]:
        """Call ``place`` on the frames first."""
        robots, belief, guidance, frames, plans = self
        hits, poses = hits_of(frames, belief), belief.states.take(POSE, axis=1)
        columns = robots, times_of(belief), poses, guidance.cell_radii
        steps = map(
            Step,
            *(column.tolist() for column in columns),
            *map(split, (belief.tracks, belief.obstacles, guidance.planes)),
            [hits.get(row, _NO_HITS) for row in range(len(robots))],
            [plans.get(row, _NO_PLAN) for row in range(len(robots))],
        )
        return list(steps)


class BeliefRecorder:
    """Records the robots' beliefs. It only reads, so it changes no result."""

    def __init__(self, robots: int, follower: Follower) -> None:
        self._robots, self._follower = robots, follower
        self.lidar_returns = LidarReturns()
        self._recent: list[Steps] = []  # since the last that were kept
        self._staggered: list[_Batch] = []  # those of the present block, not in the order of time
        self.in_block = False  # whether single steps, too, wait for ``record_block``
        self._kept = _Log()
        self._instants, self._stride = 0, 1

    def on_control(self, robots: Ints, belief: Belief, guidance: Guidance) -> None:
        """Keep one batch of control steps."""
        frames, plans = (
            self.lidar_returns.newest(robots),
            self._follower.new_plans(robots, guidance),
        )
        if self.in_block or isinstance(belief, StaggeredBelief):
            # The controllers that take staggered steps never write into old results.
            self._staggered.append(_Batch(robots, belief, guidance, frames, plans))
            return
        place(chain(*frames.values()))
        hits, poses = hits_of(frames, belief), belief.states.take(POSE, axis=1)
        given = {"tracks": belief.tracks, "obstacles": belief.obstacles, "planes": guidance.planes}
        tables = {
            name: Ragged(_compact(values[: offsets[-1]], name), offsets.copy())
            for name, (values, offsets) in given.items()
        }
        tables["hits"] = _stack("hits", hits, len(robots))
        tables["plan"] = _stack("plan", plans, len(robots))
        poses, radii = poses.astype(np.float32), guidance.cell_radii.astype(np.float32)
        self._add_recent(Steps(robots.copy(), times_of(belief), poses, radii, tables))

    def record_block(self, times: Floats) -> None:
        """Call at the end of a block of steps, with the times (s) of its recorded instants."""
        # Keep each robot's last step before each instant, and after the last instant.
        instants = times.tolist()
        place(one for batch in self._staggered for own in batch.frames.values() for one in own)
        steps = chain(*map(Steps.rows, self._recent), *map(_Batch.rows, self._staggered))
        last = {(bisect_left(instants, step.time), step.robot): step for step in steps}
        self._recent, self._staggered, keys = [], [], sorted(last)
        count = bisect_left(keys, (len(instants), 0))

        kept = Steps.of([last[key] for key in keys[:count]]) if count else NO_STEPS
        firsts = np.array([instant for instant, _ in keys[:count]], np.int64)
        if self._stride == 1 and self._kept.size + _Log.size_of(kept) <= MAX_BYTES:
            self._kept.add(self._instants + firsts, kept)
            self._instants += len(instants)
        else:
            for instant in range(len(instants)):
                if len(rows := np.flatnonzero(firsts == instant)):
                    self._add_recent(kept.take(rows))
                self.record(last=False)
        if count < len(keys):
            self._add_recent(Steps.of([last[key] for key in keys[count:]]))

    def _add_recent(self, steps: Steps) -> None:
        self._recent.append(steps)
        if len(self._recent) > _MAX_RECENT:
            self._recent = [newest(self._recent)]

    def record(self, last: bool) -> None:
        """Call at each recorded instant."""
        if self._recent and (last or self._instants % self._stride == 0):
            self._kept.add(self._instants, newest(self._recent))
            self._recent = []
        self._instants += 1
        while self._kept.size > MAX_BYTES and self._stride < self._instants:
            self._decimate()

    def result(self) -> Beliefs:
        return self._beliefs(self._kept, self._instants)

    def current(self) -> Beliefs:
        """Return the present beliefs as instant 0. Use it only if ``record`` is never called."""
        self._recent = [newest([NO_STEPS, *self._recent])]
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
            self._kept.add(later[first], steps.take(first + last_rows(steps.robots[first:stop])))


def _compact(values: Floats, name: str) -> Floats:
    return values.astype(np.float32).reshape(-1, TABLES[name])


def _stack(name: str, tables: dict[int, Floats], rows: int) -> Ragged:
    """Stack the tables by row. A missing row gets an empty table."""
    if not tables:
        return Ragged(NO_STEPS.tables[name].values, np.zeros(rows + 1, np.int64))
    offsets = accumulate((len(tables.get(row, ())) for row in range(rows)), initial=0)
    return Ragged(np.concatenate(list(tables.values()), dtype=np.float32), np.array(list(offsets)))
