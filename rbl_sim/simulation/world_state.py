"""The ground truth of all bodies: robots, pedestrians, obstacles and a map's walls, in order."""

import numpy as np

from rbl_sim.config.schema.people import ReactingPerson
from rbl_sim.messages import STATE_SIZE, Floats, X, Y
from rbl_sim.physics.engine import Engine
from rbl_sim.physics.footprints import overlap
from rbl_sim.scenario.scenario import Scenario
from rbl_sim.sensing.scene import Scene
from rbl_sim.simulation.collision.map_walls import WallLoader
from rbl_sim.simulation.constants import WALL_CONTACT_MARGIN
from rbl_sim.simulation.pedestrians import Pedestrians
from rbl_sim.simulation.social_force.crowd import Crowd


class WorldState:
    """Pedestrians are not in the engine: nothing pushes them, and they push nothing."""

    def __init__(self, scenario: Scenario, engine: Engine) -> None:
        people, obstacles = scenario.settings.people, scenario.settings.obstacles
        self._engine, walls = engine, scenario.walls
        bodies = [robot.body for robot in scenario.robots] + [person.body for person in people]
        robots, movers = len(scenario.robots), len(bodies)
        self._parts, self._map = scenario.obstacle_parts, movers + len(obstacles)  # as a party
        map_bodies, map_states = (walls.bodies, [walls.states]) if walls else ([], [])
        # A run records each obstacle as one body.
        self.bodies = (*bodies, *(one.body for one in obstacles), *map_bodies)
        no_states = np.empty((0, STATE_SIZE))
        self.obstacles = np.vstack([no_states, *(one.state for one in obstacles), *map_states])
        # The sensors get each part as a body, because the oracle reports one point of a body, and
        # that point bounds only a convex body.
        parts = self._parts.parts
        bodies += [*(part.body for part in parts), *map_bodies]
        people_states = np.zeros((len(people), STATE_SIZE))
        states = np.vstack([engine.states, people_states, *(p.state for p in parts), *map_states])
        self.scene = Scene(bodies, states, movers)
        # The party of each of the engine's bodies. Later bodies are boxes of the map.
        self._parties = [*range(robots), *(movers + self._parts.owners).tolist()]
        # Live views of the states.
        self.robots, self.people = states[:robots], states[robots:movers]
        self.movers = states[:movers]

        rate, radii = scenario.physics_rate, self.scene.arrays.bounding_radii[:robots]
        reacts = [isinstance(one, ReactingPerson) for one in people]
        self._pedestrians = None if all(reacts) else Pedestrians(people, self.people, rate)
        self._crowd, self._rate = Crowd(scenario, self.movers) if any(reacts) else None, rate
        self._walls = WallLoader(walls, engine, radii) if walls else None

    def reseed(self, seed: int) -> None:
        if airflow := getattr(self._engine, "airflow", None):
            airflow.reseed(seed)

    def advance(self, step: float) -> None:
        """Move all bodies from the previous step to this one."""
        self._engine.step()
        self.robots[:] = self._engine.states
        if self._pedestrians:
            self._pedestrians.advance(step)
        if self._crowd:
            self._crowd.advance(step / self._rate)
        if self._walls:
            self._walls.update()

    @property
    def has_crowd(self) -> bool:
        """Whether some pedestrians react to the robots."""
        return self._crowd is not None

    def begin_block(self, step: int, states: Floats) -> None:
        """Fill in row 0 of ``Block.states``, which is this step, and the scripted pedestrians."""
        states[0] = self.movers
        if self._pedestrians:
            for row in range(1, len(states)):
                self._pedestrians.advance(step + row)
                states[row, len(self.robots) :] = self.people

    def show(self, movers: Floats) -> None:
        """Put the robots and the pedestrians in these states. The engine must be kinematic."""
        self.movers[:] = movers
        self._engine.states[:] = self.robots
        if self._walls:
            self._walls.update()

    def contacts(self) -> set[tuple[int, int]]:
        """Return the engine's contacts: a robot and another party, as in ``Scenario.names``."""
        parties, contacts = self._parties, self._engine.contacts()
        if not contacts:
            return set()
        return {
            (robot, parties[other] if other < len(parties) else self._map)
            for robot, other in contacts
        }

    def touching(self, robot: int, other: int) -> bool:
        """Return whether a robot touches another party, numbered as in ``Scenario.names``."""
        if other < len(self.robots):
            return self._engine.touching(robot, other)
        if self._walls and other == self._map:
            return self._walls.touches(robot)
        if other >= len(self.movers):
            x, y = self.robots[robot, X : Y + 1]
            reach = self.scene.arrays.bounding_radii[robot] + WALL_CONTACT_MARGIN
            near = self._parts.near(other - len(self.movers), x, y, reach)
            return any(self._engine.touching(robot, len(self.robots) + part) for part in near)
        bodies = self.scene.bodies
        return overlap((bodies[robot], self.movers[robot]), (bodies[other], self.movers[other]))
