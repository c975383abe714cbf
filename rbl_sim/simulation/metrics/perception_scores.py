"""Score the robots' tracks against the ground truth, at their control steps."""

import math
from collections.abc import Sequence

import numpy as np

from rbl_sim.compiled import compiled, subroutine
from rbl_sim.compiled.records import Record, Table
from rbl_sim.control.staggered_belief import times_of
from rbl_sim.messages import BOUND, RADIUS, YAW, Belief, Floats, Ints, Ragged, X, Y, Z
from rbl_sim.perception.tracking.data_association import (
    POINT,
    REACH,
    SQUARE,
    candidate_pairs,
    greedy_assignment,
)
from rbl_sim.scenario.scenario import Scenario
from rbl_sim.sensing.oracle.spatial_grid import build_grid, candidates
from rbl_sim.simulation.collision.clearance import Extent, RoundedBox, obstacle_distance
from rbl_sim.simulation.constants import (
    MAX_SCORE_RANGE,
    SCORE_GATE,
    SCORE_HEIGHT_MARGIN,
    SCORE_NARROW_GATE,
    SCORE_RATE,
)

_BOUND_BINS = np.geomspace(1e-4, 100, 1201)  # m, 1.2% apart: a histogram gives the median bound
_MIN_BOUND, _BIN_WIDTH = float(_BOUND_BINS[0]), math.log(_BOUND_BINS[1] / _BOUND_BINS[0])
_RECORDED_TOTALS = 4  # the first fields of ``_Totals``


class _Totals(Record):
    expected: float  # neighbours that a robot had to track
    found: float  # those of them that had a track
    position_error: float  # m², the sum of squares
    radius_error: float  # m², the sum of squares
    samples: float  # control steps that were scored
    false_positives: float
    covered: float  # tracks whose bound held the true body


class PerceptionScore:
    """A neighbour counts if it is in the robot's height band and within its controller's range.

    It counts even if no sensor can see it, because the controller needs it in both cases.
    """

    def __init__(
        self,
        scenario: Scenario,
        states: Floats,
        movers: Table[Extent],
        obstacles: Table[RoundedBox],
    ) -> None:
        controllers = [robot.settings.controller for robot in scenario.robots]
        reaches = np.minimum([one.reach for one in controllers], MAX_SCORE_RANGE)
        self._states, self._rate = states, scenario.physics_rate
        self._bodies = movers, obstacles, reaches.astype(float)
        self._strides = np.array([max(round(one.rate / SCORE_RATE), 1) for one in controllers])
        self._values = np.zeros((1, len(_Totals.dtype.names or ())))
        self._sums = _Totals.view(self._values)
        self._bounds = np.zeros(len(_BOUND_BINS), np.int64)

    def due(self, robots: Ints, control_steps: Ints) -> list[int]:
        """Return the robots that are scored at these control steps."""
        steps = zip(robots.tolist(), control_steps.tolist(), strict=True)
        return [robot for robot, number in steps if number % self._strides.item(robot) == 0]

    def add(self, robots: Ints, tracks: Ragged, own_states: Floats) -> None:
        """Score tracks relative to their robot, so that its localization error does not count."""
        samples = robots, np.zeros(len(robots), np.int64), tracks.offsets[:-1], tracks.offsets[1:]
        self._add(self._states[None], samples, tracks.values, own_states)

    def add_block(
        self,
        start: int,
        states: Floats,
        control_steps: Ints,
        beliefs: Sequence[tuple[Ints, Belief]],
        recorded: Ints,
    ) -> Floats:
        """Score a ``Block`` after step ``start``. Returns ``totals`` at its ``recorded`` rows."""
        before = self.totals()[None]
        if not beliefs:
            return before.repeat(len(recorded), axis=0)
        # Join the batches. Each one's offsets begin at 0, so count the tracks of each robot.
        robots = np.concatenate([one for one, _ in beliefs])
        times = np.concatenate([times_of(one) for _, one in beliefs])
        tracks = np.concatenate([one.tracks.values for _, one in beliefs])
        counts = np.concatenate([one.tracks.offsets[1:] for _, one in beliefs])
        counts -= np.concatenate([one.tracks.offsets[:-1] for _, one in beliefs])
        stops, rows = counts.cumsum(), np.rint(times * self._rate).astype(np.int64) - start

        # Score the control steps that are due, in the order of their times.
        order = (rows * len(self._strides) + robots).argsort()
        order = order[(control_steps[rows, robots] % self._strides[robots] == 0)[order]]
        robots, rows, stops = robots[order], rows[order], stops[order]
        samples = robots, rows, stops - counts[order], stops
        totals = self._add(states, samples, tracks, states[rows, robots])
        return np.concatenate([before, totals])[rows.searchsorted(recorded, "right")]

    def _add(
        self,
        states: Floats,
        samples: tuple[Ints, Ints, Ints, Ints],
        tracks: Floats,
        own_states: Floats,
    ) -> Floats:
        """Return the totals after each sample."""
        totals = np.empty((len(own_states), _RECORDED_TOTALS))
        given = states, *samples, tracks, own_states, *self._bodies
        _score(*given, self._sums, self._bounds, totals)
        return totals

    def totals(self) -> Floats:
        """Return a row of ``Run.perception_totals``."""
        return self._values[0, :_RECORDED_TOTALS].copy()

    def summary(self) -> dict[str, float | None]:
        sums = self._sums[0]
        found, expected, false = (
            float(sums.found),
            float(sums.expected),
            float(sums.false_positives),
        )
        middle = int(np.searchsorted(np.cumsum(self._bounds), found / 2))
        return {
            "position_rmse": math.sqrt(sums.position_error / found) if found else None,
            "radius_rmse": math.sqrt(sums.radius_error / found) if found else None,
            "recall": found / expected if expected else None,
            "false_positives": false / max(float(sums.samples), 1),
            "bound_coverage": float(sums.covered) / (found + false) if found else None,
            "median_bound": (float(_BOUND_BINS[middle]) if middle else 0.0) if found else None,
            "samples": int(found),
        }


@compiled
def _score(
    steps: Floats,
    robots: Ints,
    rows: Ints,
    starts: Ints,
    stops: Ints,
    all_tracks: Floats,
    own_states: Floats,
    movers: Table[Extent],
    obstacles: Table[RoundedBox],
    reaches: Floats,
    totals: Table[_Totals],
    bounds: Ints,
    running_totals: Floats,
) -> None:
    """Sample i is the tracks ``starts[i]:stops[i]`` of ``robots[i]``, at ``steps[rows[i]]``.

    ``reaches`` (robots,) m are the distances within which each controller needs its neighbours.
    """
    near, needed = np.empty(len(movers), np.int64), np.empty(len(movers), np.bool_)
    gates, sums, step_end = np.empty((len(movers), 3)), totals[0], 0
    for row in range(len(robots)):
        robot, tracks, states = robots[row], all_tracks[starts[row] : stops[row]], steps[rows[row]]
        if row == step_end:  # the samples of one step share a grid
            while step_end < len(rows) and rows[step_end] == rows[row]:
                step_end += 1
            cell = reaches[robot] + 2 * SCORE_GATE
            grid = build_grid(states, 0, len(movers), cell, step_end - row)

        # List the true neighbours: the movers in range and near the robot's height band.
        here, reach, count = states[robot], reaches[robot], 0
        for index in range(candidates(grid, here[X], here[Y], reach + 2 * SCORE_GATE, near)):
            other = near[index]  # those that count move to the front
            distance = (states[other, X] - here[X]) ** 2 + (states[other, Y] - here[Y]) ** 2
            if distance > (reach + 2 * SCORE_GATE) ** 2:
                continue
            rise = states[other, Z] - here[Z]
            gap = max(
                rise + movers[other].low - movers[robot].high,
                movers[robot].low - rise - movers[other].high,
            )
            if other != robot and gap <= SCORE_HEIGHT_MARGIN:
                near[count], needed[count] = other, gap <= 0 and distance <= reach**2
                sums.expected += needed[count]
                gates[count, X], gates[count, Y] = states[other, X], states[other, Y]
                gates[count, REACH] = max(SCORE_GATE, movers[other].body_radius)
                count += 1

        # Match the tracks with them. The narrow gate is quicker, and usually enough.
        positions = _true_positions(tracks, own_states[row], here)
        pairs, errors, chosen, matched = _match(positions, gates[:count], SCORE_NARROW_GATE)
        if matched < len(tracks):
            pairs, errors, chosen, matched = _match(positions, gates[:count], np.inf)

        # Add the errors. An unmatched track in range is a false positive, unless on an obstacle.
        sums.samples += 1
        for i in range(len(tracks)):
            k, radius, bound = chosen[i], tracks[i, RADIUS], tracks[i, BOUND]
            j = pairs[k, SQUARE] if k >= 0 else -1
            if j >= 0 and needed[j]:
                _add_match(errors[k], movers[near[j]].body_radius - radius, bound, sums, bounds)
            x, y = positions[i, X], positions[i, Y]
            in_reach = (x - here[X]) ** 2 + (y - here[Y]) ** 2 <= reach**2
            if j < 0 and in_reach and not _on_obstacle(obstacles, x, y, radius):
                sums.false_positives += 1  # it may be a diverged track, so check its bound too
                enclosing = np.inf
                for j in range(count):
                    enclosing = min(
                        enclosing, _distance(positions, i, gates, j) + movers[near[j]].body_radius
                    )
                sums.covered += enclosing <= radius + bound
        recorded = sums.expected, sums.found, sums.position_error, sums.radius_error
        for column in range(_RECORDED_TOTALS):
            running_totals[row, column] = recorded[column]


@compiled
def _match(positions: Floats, gates: Floats, max_distance: float) -> tuple[Ints, Floats, Ints, int]:
    """Match positions with gates up to ``max_distance`` away, the nearest first.

    Return the candidate pairs, their distances, each position's pair or -1, and the match count.
    """
    squares = gates.copy()
    for j in range(len(squares)):
        squares[j, REACH] = min(squares[j, REACH], max_distance)
    pairs = candidate_pairs(positions, squares)
    errors = np.empty(len(pairs))
    for k in range(len(pairs)):
        error = _distance(positions, pairs[k, POINT], squares, pairs[k, SQUARE])
        errors[k] = error if error <= squares[pairs[k, SQUARE], REACH] else np.inf
    chosen, matched = greedy_assignment(pairs, errors, len(positions), len(squares)), 0
    for i in range(len(chosen)):
        matched += chosen[i] >= 0
    return pairs, errors, chosen, matched


@subroutine
def _distance(positions: Floats, i: int, gates: Floats, j: int) -> float:
    dx, dy = positions[i, X] - gates[j, X], positions[i, Y] - gates[j, Y]
    return math.sqrt(dx * dx + dy * dy)


@compiled
def _true_positions(tracks: Floats, believed: Floats, true: Floats) -> Floats:
    """Transform the tracks' positions from the robot's estimated pose to its true pose."""
    c, s = math.cos(true[YAW] - believed[YAW]), math.sin(true[YAW] - believed[YAW])
    positions = np.empty((len(tracks), 2))
    for i in range(len(tracks)):
        x, y = tracks[i, X] - believed[X], tracks[i, Y] - believed[Y]
        positions[i, X], positions[i, Y] = true[X] + c * x - s * y, true[Y] + s * x + c * y
    return positions


@subroutine
def _add_match(
    error: float, radius_error: float, bound: float, sums: _Totals, bounds: Ints
) -> None:
    sums.found += 1
    sums.position_error += error**2
    sums.radius_error += radius_error**2
    sums.covered += error + radius_error <= bound + 1e-9
    index = math.log(bound / _MIN_BOUND) / _BIN_WIDTH if bound > _MIN_BOUND else 0.0
    bounds[min(int(index + 0.5), len(bounds) - 1)] += 1


@subroutine
def _on_obstacle(obstacles: Table[RoundedBox], x: float, y: float, radius: float) -> bool:
    nearest = np.inf
    for i in range(len(obstacles)):
        nearest = min(nearest, obstacle_distance(obstacles[i], x, y))
    return nearest <= radius
