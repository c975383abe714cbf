"""The safety monitor, which applies the rules of ``verdict`` to every physics step.

The monitor reads the ground truth, and passes nothing to the robots.
"""

import math
from collections.abc import Callable, Collection
from typing import NamedTuple

import numpy as np

from rbl_sim.errors import SimulationError
from rbl_sim.messages import VX, VY, Bools, Floats, X, Y
from rbl_sim.scenario.scenario import Scenario
from rbl_sim.simulation.collision.clearance import (
    Extent,
    NearPair,
    RoundedBox,
    initial_order,
    obstacle_distance,
    rounded_boxes,
    sweep_and_prune,
    world_extents,
)
from rbl_sim.simulation.collision.map_walls import WallClearance, is_near_wall, wall_boxes
from rbl_sim.simulation.collision.pedestrian_turns import PedestrianTurns
from rbl_sim.simulation.collision.step_checks import Sweep, check_steps, first_implausible
from rbl_sim.simulation.collision.sudden_appearances import SuddenAppearances
from rbl_sim.simulation.collision.swept_contact import SweptContact
from rbl_sim.simulation.collision.verdict import FLOOR, Collision, has_fallen, is_collision
from rbl_sim.simulation.constants import (
    COLLISION_LOOK_AHEAD,
    DIVERGED_GUST_DEVIATIONS,
    DIVERGED_HEIGHT_MARGIN,
    DIVERGED_SPEED_FACTOR,
    DIVERGED_SPEED_MARGIN,
    MAX_COLLISIONS,
    SAME_COLLISION_TIME,
    STANDSTILL_SPEED,
)

_Near = list[tuple[int, int, float]]  # pairs that may collide: a robot, a party, their clearance
_NOT_RECORDED, _RECORDED, _NO_RECENTS = np.zeros(1, bool), np.ones(1, bool), np.empty(1)


class ClosestApproach(NamedTuple):
    time: float  # s
    first: int
    second: int


class Monitor:
    """Collects a run's ``collisions`` and its ``min_clearance``.

    ``states`` is a live view of the ground truth of the robots and the pedestrians. ``touching``
    tests one near pair for contact. ``contacts`` lists the pairs that the engine found in contact,
    at any distance.
    """

    def __init__(
        self,
        scenario: Scenario,
        states: Floats,
        touching: Callable[[int, int], bool],
        contacts: Callable[[], Collection[tuple[int, int]]] = tuple,
        is_simulated: bool = True,
    ) -> None:
        self._is_simulated = is_simulated  # measured states cannot diverge
        robots, people, wind = scenario.robots, scenario.settings.people, scenario.settings.wind
        self._names, self._states, self._previous = scenario.names, states, states.copy()
        self._touching, self._contacts, self._map = touching, contacts, scenario.walls
        sizes = [(robot.radius, robot.body.radius, *robot.body.band) for robot in robots]
        sizes += [(one.radius, one.radius, *one.body.band) for one in people]
        self.movers = Extent.view(np.array(sizes, float))
        self._parts = scenario.obstacle_parts
        self.obstacles = self._boxes = rounded_boxes(self._parts.parts)
        # The kernels number the movers and then the obstacles' parts. This is the party of each.
        self._parties = [*range(len(states)), *(len(states) + self._parts.owners).tolist()]
        self._walls = self._walls_ahead = None
        if scenario.walls:
            walls = wall_boxes(scenario.walls)
            self.obstacles = RoundedBox.zeros(len(self._boxes) + len(walls))
            self.obstacles[: len(self._boxes)], self.obstacles[len(self._boxes) :] = (
                self._boxes,
                walls,
            )
            self._walls, self._walls_ahead = (WallClearance(walls, len(robots)) for _ in range(2))
        self._appearances = SuddenAppearances(scenario)
        self._swept_contact = SweptContact(scenario, self._previous, states)
        self._turns = PedestrianTurns(people, len(robots), scenario.physics_rate)
        tops = np.array([robot.model.file.vehicle.max_speed or math.inf for robot in robots])
        self._speed_limits = DIVERGED_SPEED_FACTOR * tops + DIVERGED_SPEED_MARGIN + wind.speed
        self._speed_limits += DIVERGED_GUST_DEVIATIONS * wind.gusts
        self._is_aerial = np.array([robot.vehicle.flies for robot in robots])
        self._height_limits = DIVERGED_HEIGHT_MARGIN + self.movers["body_radius"][: len(robots)]
        self._height_limits[self._is_aerial] = math.inf
        self._rate = scenario.physics_rate
        self._needs_every_step = bool(self._walls or self._turns or self._appearances)
        self._order = initial_order(states)
        self._extents, self._near = self.movers.copy(), NearPair.zeros(len(states))
        self._last_collisions: dict[tuple[int, int], Collision] = {}  # by pair
        self._recent_clearance = math.inf
        self.min_clearance = math.inf
        self.robot_clearances = np.full(len(robots), math.inf)  # m, each robot's minimum
        self.closest: ClosestApproach | None = None
        self.collisions: list[Collision] = []

    def check(self, time: float) -> None:
        """Check the step that ends at ``time`` (s)."""
        # Find the pairs that may collide. Every contact of the engine is one, at any distance.
        near, any_fallen = self._near_movers_and_obstacles(time)
        if self._walls:
            near += self._near_walls(self._walls, time)
        for robot, person, clearance in self._turns.clearances(
            time, self._previous, self._states, self._extents
        ):
            self._note_clearance(time, clearance, robot, person)
            self.robot_clearances[robot] = min(self.robot_clearances[robot], clearance)
            if clearance < 0:
                near.append((robot, person, clearance))
        if contacts := self._contacts():
            for first, second in sorted(set(contacts) - {(i, j) for i, j, _ in near}):
                near.append((first, second, clearance := self._clearance(first, second)))
                self._note_clearance(time, clearance, first, second)
        self._appearances.update(time, self._previous)

        # Rules 1 and 2. A pair that is clear at the end of the step may have touched within it.
        for first, second, clearance in sorted(near):
            contact = (first, second) in contacts or self._touching(first, second)
            if not is_collision(clearance, contact):
                contact = self._swept_contact.touched(first, second)
            if is_collision(clearance, contact):
                self._record(first, second, time, -clearance, contact)

        # Rule 3.
        for robot, is_aerial in enumerate(self._is_aerial.tolist()) if any_fallen else ():
            if has_fallen(self._states[robot], self._extents["low"][robot], is_aerial):
                self._record(robot, FLOOR, time, 0.0, True)
        self._previous[:] = self._states

    def check_block(
        self, first: int, states: Floats, is_recorded: Bools, show: Callable[[Floats], None]
    ) -> Floats:
        """Check the steps from ``first`` on, whose ``states`` are (steps, movers, STATE_SIZE).

        ``show`` must put one step's states into the live view. Returns the result of
        ``take_recent`` at each recorded step.
        """
        recents, done = np.empty(len(states)), 0
        while done < len(states):
            if not self._needs_every_step:
                rest = states[done:], is_recorded[done:], recents[done:]
                done += self._skip_clear_steps(first + done, *rest)
            if done < len(states):
                show(states[done])
                self.check((first + done) / self._rate)
                if is_recorded[done]:
                    recents[done] = self.take_recent()
                done += 1
        show(states[-1])
        return recents[is_recorded]

    def is_collision_imminent(self) -> bool:
        """Return whether a pair would collide soon, if all movers kept their velocities."""
        now, ahead, extents = self._states, self._states.copy(), self.movers.copy()
        ahead[:, [X, Y]] += COLLISION_LOOK_AHEAD * ahead[:, [VX, VY]]
        world_extents(ahead, self.movers, extents)
        if self._walls_ahead and self._walls_ahead.measure(ahead, now, extents)[1]:
            return True
        robots, order = len(self._is_aerial), self._order.copy()
        return (
            sweep_and_prune(ahead, now, extents, self._boxes, robots, order, 0.0, self._near)[2] > 0
        )

    def take_recent(self) -> float:
        """Return the minimum clearance since the last call. Call it at the end of a run too."""
        self._require_plausible(self._states[None], _RECORDED)
        recent, self._recent_clearance = self._recent_clearance, math.inf
        return recent

    def _sweep(self, states: Floats, is_recorded: Bools, recents: Floats) -> Sweep:
        return check_steps(
            states,
            self._previous,
            self.movers,
            self._boxes,
            self._is_aerial,
            self._order,
            self._extents,
            self._near,
            self.robot_clearances,
            self._recent_clearance,
            is_recorded,
            recents,
        )

    def _skip_clear_steps(
        self, first: int, states: Floats, is_recorded: Bools, recents: Floats
    ) -> int:
        """Check the steps before the first that has a near pair or a fall. Returns their number."""
        clear, recent, minimum, row, pair, *_ = self._sweep(states, is_recorded, recents)
        if pair[1] >= 0:
            time = (first + row) / self._rate
            self._note_clearance(time, minimum, pair[0], self._parties[pair[1]])
        self._recent_clearance = recent
        if clear:
            self._previous[:] = states[clear - 1]
            self._require_plausible(states, is_recorded[:clear])
        return clear

    def _near_movers_and_obstacles(self, time: float) -> tuple[_Near, bool]:
        """Return the near pairs but for the map's walls, and whether any robot has fallen."""
        while True:
            _, _, minimum, _, pair, diverged, any_fallen, count = self._sweep(
                self._states[None], _NOT_RECORDED, _NO_RECENTS
            )
            if count <= len(self._near):
                break
            _require_below_limit(count, time)
            self._near = NearPair.zeros(2 * count)
        if diverged >= 0:
            raise SimulationError(
                f"the simulation diverged at {time:.3f} s: {self._names[diverged]} has no finite "
                "state, so there is no verdict. Try a higher physics_rate"
            )
        if pair[1] >= 0:
            self._note_clearance(time, minimum, pair[0], self._parties[pair[1]])
        if not count:
            return [], any_fallen
        clearances: dict[tuple[int, int], float] = {}  # an obstacle is as near as its nearest part
        for robot, other, clearance in np.asarray(self._near[:count]).tolist():
            parties = robot, self._parties[other]
            clearances[parties] = min(clearance, clearances.get(parties, math.inf))
        return [(*parties, clearance) for parties, clearance in clearances.items()], any_fallen

    def _near_walls(self, walls: WallClearance, time: float) -> _Near:
        nearest, any_near = walls.measure(self._states, self._previous, self._extents)
        party = len(self._names) - 1  # the map
        self._note_clearance(time, float(walls.clearances[nearest]), nearest, party)
        np.minimum(self.robot_clearances, walls.clearances, out=self.robot_clearances)
        if not any_near:
            return []
        radii = self._extents["body_radius"].tolist(), self._extents["safety_radius"].tolist()
        rows = enumerate(zip(walls.clearances.tolist(), *radii, strict=False))
        return [
            (i, party, gap) for i, (gap, body, safety) in rows if is_near_wall(gap, body, safety)
        ]

    def _note_clearance(self, time: float, clearance: float, first: int, second: int) -> None:
        if clearance < self._recent_clearance:
            self._recent_clearance = clearance
        if clearance < self.min_clearance:
            self.min_clearance, self.closest = clearance, ClosestApproach(time, first, second)

    def _clearance(self, robot: int, other: int) -> float:
        """Return the distance (m) from a robot's safety circle to a party, ignoring heights."""
        (x, y), radii = self._states[robot, X : Y + 1], self.movers["safety_radius"]
        obstacle = other - len(self.movers)
        if obstacle < 0:
            distance = math.dist((x, y), self._states[other, X : Y + 1]) - radii[other]
        elif self._map and other == len(self._names) - 1:
            distance = self._map.gaps(x, y).min()
        else:
            parts = self._parts.of(obstacle)
            distance = min(obstacle_distance(self._boxes[part], x, y) for part in parts)
        return float(distance - radii[robot])

    def _require_plausible(self, states: Floats, is_tested: Bools) -> None:
        """Physics can diverge and stay finite. A robot that is thrown clear is not safe."""
        if not self._is_simulated or self.collisions:
            return
        robot = first_implausible(states, is_tested, self._speed_limits, self._height_limits)
        if robot >= 0:
            raise SimulationError(
                f"the simulation diverged: {self._names[robot]} left the floor or "
                "went far beyond its top speed, so there is no verdict. Check its masses and "
                "inertias, or try a higher physics_rate"
            )

    def _record(self, first: int, second: int, time: float, depth: float, contact: bool) -> None:
        """Extend the pair's last collision, or begin a new one."""
        event = self._last_collisions.get((first, second))
        if event is None or time - event.end > SAME_COLLISION_TIME:
            event = self._last_collisions[first, second] = self._begin(first, second, time)
            self.collisions.append(event)
            _require_below_limit(len(self.collisions), time)
        event.end, event.depth = time, max(event.depth, depth)
        event.contact |= contact

    def _begin(self, first: int, second: int, time: float) -> Collision:
        previous = self._previous
        position = float(self._states[first, X]), float(self._states[first, Y])
        stood_still = tuple(
            party
            for party in (first, second)
            if 0 <= party < len(self._is_aerial)
            and math.hypot(previous[party, VX], previous[party, VY]) <= STANDSTILL_SPEED
        )
        sudden = self._appearances.is_sudden(first, second, time, position)
        event = Collision(first, second, time, time, position, stood_still, sudden)
        if 0 <= second < len(previous):
            (x, y), own = previous[second, : Y + 1] - position, previous[first]
            event.approach_speed = float(own[VX] * x + own[VY] * y) / (math.hypot(x, y) or 1.0)
        return event


def _require_below_limit(collisions: int, time: float) -> None:
    if collisions > MAX_COLLISIONS:
        raise SimulationError(
            f"the run is stopped at {time:.3f} s, as more than {MAX_COLLISIONS:,} pairs have "
            "collided or are about to; use fewer robots, or a controller that keeps them apart"
        )
