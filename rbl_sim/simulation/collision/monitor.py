"""The safety monitor. It watches the truth at every physics step, and tells the robots nothing."""

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass

import numpy as np

from rbl_sim.compiled import compiled
from rbl_sim.config.schema.obstacles import Box, Cylinder, Obstacle
from rbl_sim.errors import SimulationError
from rbl_sim.messages import PITCH, ROLL, VX, VY, Bools, Floats, Ints, X, Y, Z
from rbl_sim.scenario.scenario import Scenario
from rbl_sim.simulation.collision.clearance import (
    BODY_RADIUS,
    LOW,
    RADIUS,
    extents,
    first_order,
    obstacle_distance,
    sweep,
)
from rbl_sim.simulation.collision.map_walls import WallGauge, may_meet, wall_table
from rbl_sim.simulation.collision.pedestrian_turns import Corners
from rbl_sim.simulation.collision.sudden_appearances import Entries
from rbl_sim.simulation.collision.swept_contact import Passing
from rbl_sim.simulation.metrics.arrival import STANDSTILL_SPEED

FLOOR = -1  # as the second party: a flying robot came down, or a ground robot fell over

_SAME_EVENT = 0.25  # s; a pair that meets again sooner is still in the same collision
_LOOK_AHEAD = 2.0  # s
_TOPPLED = math.cos(math.radians(60))
_FARTHEST = 1e7  # m
_WILD_SPEED, _WILD_LEAP = 2.0, 0.25  # m/s beyond three times its top speed; m beyond its radius
MAX_COLLISIONS = 100_000


@dataclass
class Collision:
    """A stretch of time in which two parties' circles overlapped or their bodies touched."""

    first: int
    second: int
    time: float  # s, when it began
    end: float  # s
    position: tuple[float, float]  # m, of the first party when it began
    standing: tuple[int, ...]  # those of its robots that stood still just before it began
    sudden: bool = False  # with a person who appeared too late for the robot to stop
    approach_speed: float | None = None  # m/s of the first towards a robot or person, as it began
    depth: float = 0.0  # m, the deepest overlap
    contact: bool = False


def obstacle_table(obstacles: tuple[Obstacle, ...]) -> Floats:
    """The obstacles in the columns of ``clearance``."""
    rows = []
    for one in obstacles:
        half = (one.size[0] / 2, one.size[1] / 2) if isinstance(one, Box) else (0.0, 0.0)
        rounding = one.radius if isinstance(one, Cylinder) else 0.0
        rows.append((*one.center, *half, rounding, getattr(one, "yaw", 0.0), one.top))
    return np.array(rows, dtype=float).reshape(-1, 7)


class Monitor:
    """``states`` is the live truth of the robots and people.

    ``touching`` tests one pair for contact, and is asked about bodies that are near each other.
    ``contacts`` lists the pairs that the engine found in contact, at any distance.
    """

    def __init__(
        self,
        scenario: Scenario,
        states: Floats,
        touching: Callable[[int, int], bool],
        contacts: Callable[[], Collection[tuple[int, int]]] = tuple,
    ) -> None:
        robots = scenario.robots
        self._names, self._states, self._touching = scenario.names, states, touching
        self._contacts, self._map = contacts, scenario.walls
        self._before = states.copy()
        sizes = [(robot.radius, robot.body.radius, *robot.body.band) for robot in robots]
        sizes += [(one.radius, one.radius, *one.body.band) for one in scenario.settings.people]
        self.movers = np.array(sizes)
        self.obstacles = self._listed = obstacle_table(scenario.settings.obstacles)
        self._walls = self._walls_ahead = None
        if scenario.walls:
            boxes = wall_table(scenario.walls)
            self.obstacles = np.vstack([self._listed, boxes])
            self._walls, self._walls_ahead = (WallGauge(boxes, len(robots)) for _ in range(2))
        self._entries, self._passing = Entries(scenario), Passing(scenario, self._before, states)
        self._corners = Corners(scenario.settings.people, len(robots), scenario.physics_rate)
        wind = scenario.settings.wind
        tops = np.array([robot.model.file.vehicle.max_speed or math.inf for robot in robots])
        self._wildest = 3 * tops + _WILD_SPEED + wind.speed + 6 * wind.gusts
        self._flies = np.array([robot.vehicle.flies for robot in robots])
        self._order = first_order(states)
        self._sizes, self._near = np.empty_like(self.movers), np.empty((16, 3))
        self._latest: dict[tuple[int, int], Collision] = {}
        self._recent = math.inf
        self.min_clearance = math.inf
        self.closest: tuple[float, int, int] | None = None  # its time and its two parties
        self.collisions: list[Collision] = []

    def check(self, time: float) -> None:
        """Judge the step that just ended."""
        states, sizes = self._states, self._sizes
        while True:
            broken, fallen, least, pair, count = _judge(
                states,
                self._before,
                self.movers,
                self._listed,
                self._flies,
                self._order,
                max(self._recent, 0.0),
                sizes,
                self._near,
            )
            if count <= len(self._near):
                break
            _require_room(count, time)
            self._near = np.empty((2 * count, 3))
        if broken >= 0:
            raise SimulationError(
                f"the simulation diverged at {time:.3f} s: {self._names[broken]} has no finite "
                "state, so there is no verdict. Try a higher physics_rate"
            )
        near = self._near[:count].tolist() if count else []
        if self._walls:
            robot, is_near = self._walls.measure(states, self._before, sizes)
            clearances, party = self._walls.clearances, len(self._names) - 1
            if clearances[robot] < least:
                least, pair = float(clearances[robot]), (robot, party)
            if is_near:
                gaps = enumerate(clearances.tolist())
                near += [[i, party, gap] for i, gap in gaps if may_meet(sizes, i, gap)]
        for robot, person, gap in self._corners.clearances(time, self._before, states, sizes):
            if gap < least:
                least, pair = gap, (robot, person)
            if gap < 0:
                near.append([robot, person, gap])
        if contacts := self._contacts():
            for first, second in sorted(set(contacts) - {(i, j) for i, j, _ in near}):
                near.append([first, second, gap := self._clearance(first, second)])
                if gap < least:
                    least, pair = gap, (first, second)
        self._entries.watch(time, self._before)
        self._recent = min(self._recent, least)
        if least < self.min_clearance:
            self.min_clearance, self.closest = least, (time, *pair)
        for first, second, clearance in sorted(near):
            contact = (first, second) in contacts or self._touching(int(first), int(second))
            if not (contact or clearance < 0):
                contact = self._passing.touched(int(first), int(second))
            if contact or clearance < 0:
                self._note(int(first), int(second), time, -clearance, contact)
        for robot in range(len(self._flies)) if fallen else ():
            if _is_down(states, sizes, self._flies, robot):
                self._note(robot, FLOOR, time, 0.0, True)
        self._before[:] = states

    def is_closing(self) -> bool:
        """Whether some pair would soon meet if all kept their velocities."""
        ahead = self._states.copy()
        ahead[:, [X, Y]] += _LOOK_AHEAD * ahead[:, [VX, VY]]
        sizes, robots, order = np.empty_like(self.movers), len(self._flies), self._order.copy()
        extents(ahead, self.movers, sizes)
        if self._walls_ahead and self._walls_ahead.measure(ahead, self._states, sizes)[1]:
            return True
        return (
            sweep(ahead, self._states, sizes, self._listed, robots, order, 0.0, self._near)[2] > 0
        )

    def take_recent(self) -> float:
        """The least clearance since the last call. Call it at the end of a run too."""
        if not self.collisions:
            self._require_plausible()
        recent, self._recent = self._recent, math.inf
        return recent

    def _clearance(self, robot: int, other: int) -> float:
        """m between a robot's circle and another party, whatever their heights."""
        x, y = self._states[robot, X : Y + 1]
        obstacle = other - len(self.movers)
        if obstacle < 0:
            distance = (
                math.dist((x, y), self._states[other, X : Y + 1]) - self.movers[other, RADIUS]
            )
        elif self._map and obstacle == len(self._listed):
            distance = self._map.gaps(x, y).min()
        else:
            distance = obstacle_distance(self._listed[obstacle], x, y)
        return float(distance - self.movers[robot, RADIUS])

    def _require_plausible(self) -> None:
        """Physics can blow up and stay finite. A robot that is flung clear of all is not safe."""
        robots = len(self._flies)
        states, leaps = self._states[:robots], _WILD_LEAP + self.movers[:robots, BODY_RADIUS]
        wild = np.hypot(states[:, VX], states[:, VY]) > self._wildest
        wild |= ~self._flies & (np.abs(states[:, Z]) > leaps)
        if wild.any():
            raise SimulationError(
                f"the simulation diverged: {self._names[int(wild.argmax())]} left the floor or "
                "went far beyond its top speed, so there is no verdict. Check its masses and "
                "inertias, or try a higher physics_rate"
            )

    def _note(self, first: int, second: int, time: float, depth: float, contact: bool) -> None:
        event = self._latest.get((first, second))
        if event is None or time - event.end > _SAME_EVENT:
            position = float(self._states[first, X]), float(self._states[first, Y])
            standing = tuple(
                party
                for party in (first, second)
                if 0 <= party < len(self._flies)
                and math.hypot(self._before[party, VX], self._before[party, VY]) <= STANDSTILL_SPEED
            )
            sudden = self._entries.is_sudden(first, second, time, position)
            event = Collision(first, second, time, time, position, standing, sudden)
            if 0 <= second < len(self._before):
                (x, y), own = self._before[second, : Y + 1] - position, self._before[first]
                event.approach_speed = float(own[VX] * x + own[VY] * y) / (math.hypot(x, y) or 1.0)
            self._latest[first, second] = event
            self.collisions.append(event)
            _require_room(len(self.collisions), time)
        event.end, event.depth = time, max(event.depth, depth)
        event.contact |= contact


def _require_room(collisions: int, time: float) -> None:
    if collisions > MAX_COLLISIONS:
        raise SimulationError(
            f"the run is stopped at {time:.3f} s, as more than {MAX_COLLISIONS:,} pairs have met "
            "or are about to; use fewer robots, or a controller that keeps them apart"
        )


@compiled
def _is_down(states: Floats, sizes: Floats, flies: Bools, robot: int) -> bool:
    if flies[robot]:
        return sizes[robot, LOW] <= 0.002
    return not math.cos(states[robot, ROLL]) * math.cos(states[robot, PITCH]) > _TOPPLED


@compiled
def _judge(
    states: Floats,
    before: Floats,
    movers: Floats,
    obstacles: Floats,
    flies: Bools,
    order: Ints,
    horizon: float,
    sizes: Floats,
    near: Floats,
) -> tuple[int, bool, float, tuple[int, int], int]:
    """The first robot whose state has blown up, or -1; whether any is down; ``sweep``'s answer."""
    extents(states, movers, sizes)
    fallen = False
    for robot in range(len(flies)):
        fallen = fallen or _is_down(states, sizes, flies, robot)
        for column in range(states.shape[1]):
            if not abs(states[robot, column]) < _FARTHEST:
                return robot, fallen, math.inf, (-1, -1), 0
    least, pair, count = sweep(states, before, sizes, obstacles, len(flies), order, horizon, near)
    return -1, fallen, least, pair, count
