"""Score what the robots believe against the true bodies, at the moments when they act on it."""

import math

import numpy as np

from rbl_sim.compiled import compiled, subroutine
from rbl_sim.messages import BOUND, RADIUS, YAW, Floats, Ints, Ragged, X, Y, Z
from rbl_sim.perception.tracking.data_association import (
    POINT,
    REACH,
    SQUARE,
    candidate_pairs,
    greedy_assignment,
)
from rbl_sim.scenario.scenario import Scenario
from rbl_sim.sensing.oracle.spatial_grid import build_grid, candidates
from rbl_sim.simulation.collision.clearance import BODY_RADIUS, HIGH, LOW, obstacle_distance

_RATE = 5.0  # Hz, about how often each robot is scored
_GATE = 0.5  # m; a track farther than this, and than the body's radius, from a centre is not its
_FARTHEST = 1e9  # m; a grid needs a finite reach
_CLOSE = 0.05  # m; if every track has a body this near, no wider search could change the pairs
_LEVEL_SLACK = 0.6  # m; a body this near to a robot's level is rightly tracked, though not needed
_BOUND_BINS = np.geomspace(1e-4, 100, 1201)  # m, 1.2% apart
_LEAST_BOUND, _BIN_WIDTH = float(_BOUND_BINS[0]), math.log(_BOUND_BINS[1] / _BOUND_BINS[0])
_SAMPLES, _EXPECTED, _FOUND, _POSITION, _SIZE, _FALSE, _COVERED = range(7)


class PerceptionScore:
    """A neighbour counts if it is at the robot's level and within its controller's reach.

    It counts whether or not a sensor could see it: the controller needs it either way.
    """

    def __init__(self, scenario: Scenario, states: Floats, movers: Floats, obstacles: Floats):
        controllers = [robot.settings.controller for robot in scenario.robots]
        self._states, self._movers, self._obstacles = states, movers, obstacles
        self._reaches = np.minimum([one.reach for one in controllers], _FARTHEST)
        self._every = np.array([max(round(one.rate / _RATE), 1) for one in controllers])
        self._sums = np.zeros(7)
        self._bounds = np.zeros(len(_BOUND_BINS), np.int64)

    def due(self, robots: Ints, control_steps: Ints) -> list[int]:
        return robots[control_steps % self._every[robots] == 0].tolist()

    def add(self, robots: Ints, tracks: Ragged, own_states: Floats) -> None:
        """Tracks are judged relative to their robot, so its own pose error does not count."""
        _score(
            robots,
            *tracks,
            own_states,
            self._states,
            self._movers,
            self._obstacles,
            self._reaches,
            self._sums,
            self._bounds,
        )

    def totals(self) -> Floats:
        """A row of ``Run.perception_totals``."""
        return self._sums[_EXPECTED : _SIZE + 1].copy()

    def summary(self) -> dict[str, float | None]:
        sums = self._sums.tolist()
        found = sums[_FOUND]
        middle = int(np.searchsorted(np.cumsum(self._bounds), found / 2))
        return {
            "position_rmse": math.sqrt(sums[_POSITION] / found) if found else None,
            "radius_rmse": math.sqrt(sums[_SIZE] / found) if found else None,
            "recall": found / sums[_EXPECTED] if sums[_EXPECTED] else None,
            "false_positives": sums[_FALSE] / max(sums[_SAMPLES], 1),
            "bound_coverage": sums[_COVERED] / (found + sums[_FALSE]) if found else None,
            "median_bound": (float(_BOUND_BINS[middle]) if middle else 0.0) if found else None,
            "samples": int(found),
        }


@compiled
def _score(
    robots: Ints,
    all_tracks: Floats,
    offsets: Ints,
    own_states: Floats,
    states: Floats,
    movers: Floats,
    obstacles: Floats,
    reaches: Floats,
    sums: Floats,
    bounds: Ints,
) -> None:
    near, needed = np.empty(len(movers), np.int64), np.empty(len(movers), np.bool_)
    gates = np.empty((len(movers), 3))
    grid = build_grid(states, 0, len(movers), reaches[robots[0]] + 2 * _GATE, len(robots))
    for row in range(len(robots)):
        robot, tracks = robots[row], all_tracks[offsets[row] : offsets[row + 1]]
        here, reach, count = states[robot], reaches[robot], 0
        for index in range(candidates(grid, here[X], here[Y], reach + 2 * _GATE, near)):
            other = near[index]  # those that count move to the front
            distance = (states[other, X] - here[X]) ** 2 + (states[other, Y] - here[Y]) ** 2
            if distance > (reach + 2 * _GATE) ** 2:
                continue
            rise = states[other, Z] - here[Z]
            gap = max(
                rise + movers[other, LOW] - movers[robot, HIGH],
                movers[robot, LOW] - rise - movers[other, HIGH],
            )
            if other != robot and gap <= _LEVEL_SLACK:
                near[count], needed[count] = other, gap <= 0 and distance <= reach**2
                sums[_EXPECTED] += needed[count]
                gates[count, X], gates[count, Y] = states[other, X], states[other, Y]
                gates[count, REACH] = max(_GATE, movers[other, BODY_RADIUS])
                count += 1
        spots = _true_places(tracks, own_states[row], here)
        pairs, errors, chosen, matched = _match(spots, gates[:count], _CLOSE)
        if matched < len(tracks):
            pairs, errors, chosen, matched = _match(spots, gates[:count], np.inf)
        sums[_SAMPLES] += 1
        for i in range(len(tracks)):
            k, radius, bound = chosen[i], tracks[i, RADIUS], tracks[i, BOUND]
            j = pairs[k, SQUARE] if k >= 0 else -1
            if j >= 0 and needed[j]:
                _add_match(errors[k], movers[near[j], BODY_RADIUS] - radius, bound, sums, bounds)
            x, y = spots[i, X], spots[i, Y]
            in_reach = (x - here[X]) ** 2 + (y - here[Y]) ** 2 <= reach**2
            if j < 0 and in_reach and not _on_obstacle(obstacles, x, y, radius):
                sums[_FALSE] += 1  # it may be a track that has strayed, so its bound is judged too
                least = np.inf
                for j in range(count):
                    least = min(least, _distance(spots, i, gates, j) + movers[near[j], BODY_RADIUS])
                sums[_COVERED] += least <= radius + bound


@compiled
def _match(spots: Floats, gates: Floats, most: float) -> tuple[Ints, Floats, Ints, int]:
    """Pair spots and gates that are at ``most`` this far apart, the nearest first.

    Returns the candidate pairs, their distances, each spot's pair or -1, and how many have one.
    """
    squares = gates.copy()
    for j in range(len(squares)):
        squares[j, REACH] = min(squares[j, REACH], most)
    pairs = candidate_pairs(spots, squares)
    errors = np.empty(len(pairs))
    for k in range(len(pairs)):
        error = _distance(spots, pairs[k, POINT], squares, pairs[k, SQUARE])
        errors[k] = error if error <= squares[pairs[k, SQUARE], REACH] else np.inf
    chosen, matched = greedy_assignment(pairs, errors, len(spots), len(squares)), 0
    for i in range(len(chosen)):
        matched += chosen[i] >= 0
    return pairs, errors, chosen, matched


@subroutine
def _distance(spots: Floats, i: int, gates: Floats, j: int) -> float:
    dx, dy = spots[i, X] - gates[j, X], spots[i, Y] - gates[j, Y]
    return math.sqrt(dx * dx + dy * dy)


@compiled
def _true_places(tracks: Floats, believed: Floats, true: Floats) -> Floats:
    """Where the tracks lie if they are carried from the robot's believed pose to its true one."""
    c, s = math.cos(true[YAW] - believed[YAW]), math.sin(true[YAW] - believed[YAW])
    spots = np.empty((len(tracks), 2))
    for i in range(len(tracks)):
        x, y = tracks[i, X] - believed[X], tracks[i, Y] - believed[Y]
        spots[i, X], spots[i, Y] = true[X] + c * x - s * y, true[Y] + s * x + c * y
    return spots


@subroutine
def _add_match(error: float, shortfall: float, bound: float, sums: Floats, bounds: Ints) -> None:
    sums[_FOUND] += 1
    sums[_POSITION] += error**2
    sums[_SIZE] += shortfall**2
    sums[_COVERED] += error + shortfall <= bound + 1e-9
    place = math.log(bound / _LEAST_BOUND) / _BIN_WIDTH if bound > _LEAST_BOUND else 0.0
    bounds[min(int(place + 0.5), len(bounds) - 1)] += 1


@subroutine
def _on_obstacle(obstacles: Floats, x: float, y: float, radius: float) -> bool:
    nearest = np.inf
    for i in range(len(obstacles)):
        nearest = min(nearest, obstacle_distance(obstacles[i], x, y))
    return nearest <= radius
