"""The ground truth of all bodies: robots, pedestrians, obstacles and a map's walls, in order."""

import numpy as np

from rbl_sim.messages import STATE_SIZE
from rbl_sim.physics.engine import Engine
from rbl_sim.physics.footprints import overlap
from rbl_sim.scenario.scenario import Scenario
from rbl_sim.sensing.scene import Scene
from rbl_sim.simulation.collision.map_walls import WallLoader
from rbl_sim.simulation.pedestrians import Pedestrians


class WorldState:
    """Pedestrians are not in the engine: nothing pushes them, and they push nothing."""

    def __init__(self, scenario: Scenario, engine: Engine) -> None:
        people, obstacles = scenario.settings.people, scenario.settings.obstacles
        self._engine, walls = engine, scenario.walls
        bodies = [robot.body for robot in scenario.robots] + [person.body for person in people]
        robots, movers = len(scenario.robots), len(bodies)
        bodies += [obstacle.body for obstacle in obstacles]
        parts = [engine.states, np.zeros((len(people), STATE_SIZE)), *(o.state for o in obstacles)]
        self._map = len(bodies)  # its number as a party, and that of its first box
        if walls:
            bodies, parts = bodies + walls.bodies, [*parts, walls.states]
        states = np.vstack(parts)
        self.scene = Scene(bodies, states, movers)
        # Live views of the states.
        self.robots, self.people = states[:robots], states[robots:movers]
        self.movers, self.obstacles = states[:movers], states[movers:]

        rate, radii = scenario.physics_rate, self.scene.arrays.bounding_radii[:robots]
        self._pedestrians = Pedestrians(people, self.people, rate) if people else None
        self._walls = WallLoader(walls, engine, radii) if walls else None

    def advance(self, step: int) -> None:
        """Move all bodies from the previous step to this one."""
        self._engine.step()
        self.robots[:] = self._engine.states
        if self._pedestrians:
            self._pedestrians.advance(step)
        if self._walls:
            self._walls.update()

    def contacts(self) -> set[tuple[int, int]]:
        """Return the engine's contacts: a robot and another party, as in ``Scenario.names``."""
        robots, people = len(self.robots), len(self.people)
        return {
            (robot, other if other < robots else min(other + people, self._map))
            for robot, other in self._engine.contacts()
        }

    def touching(self, robot: int, other: int) -> bool:
        """Return whether a robot touches another party, numbered as in ``Scenario.names``."""
        if other < len(self.robots):
            return self._engine.touching(robot, other)
        if self._walls and other == self._map:
            return self._walls.touches(robot)
        if other >= len(self.movers):
            return self._engine.touching(robot, other - len(self.people))
        bodies = self.scene.bodies
        return overlap((bodies[robot], self.movers[robot]), (bodies[other], self.movers[other]))
