"""All true bodies: the robots in their engine, then the people, then the obstacles."""

import numpy as np

from rbl_sim.config.scenario import Scenario
from rbl_sim.messages import STATE_SIZE, VX, VY, YAW, X, Y
from rbl_sim.physics.engine import Engine
from rbl_sim.physics.footprints import overlap
from rbl_sim.sensing.scene import Scene


class Stage:
    """People are no part of the engine: nothing pushes them, and they push nothing."""

    def __init__(self, scenario: Scenario, engine: Engine) -> None:
        people, obstacles = scenario.settings.people, scenario.settings.obstacles
        self._engine, self._rate = engine, scenario.physics_rate
        bodies = [robot.body for robot in scenario.robots] + [person.body for person in people]
        robots, movers = len(scenario.robots), len(bodies)
        bodies += [obstacle.body for obstacle in obstacles]
        states = np.vstack(
            [engine.states, np.zeros((len(people), STATE_SIZE)), *(o.state for o in obstacles)]
        )
        self.scene = Scene(bodies, states, movers)
        # Live views of the states.
        self.robots, self.people = states[:robots], states[robots:movers]
        self.movers, self.obstacles = states[:movers], states[movers:]

        self._starts = np.array([complex(*person.start) for person in people])
        ways = np.array([complex(*(p.goal or p.start)) for p in people]) - self._starts
        self.people[:, YAW] = np.angle(ways)
        self._speeds = np.array([person.speed for person in people])
        self._headings, self._walks = np.exp(1j * np.angle(ways)), np.abs(ways) / self._speeds
        self._delays = np.array([person.delay for person in people])
        self._walk(0.0)

    def advance(self, step: int) -> None:
        """Move everything on from the step before."""
        self._engine.step()
        self.robots[:] = self._engine.states
        if len(self.people):
            self._walk(step / self._rate)

    def touching(self, robot: int, other: int) -> bool:
        if other < len(self.robots):
            return self._engine.touching(robot, other)
        if other >= len(self.movers):
            return self._engine.touching(robot, other - len(self.people))
        bodies = self.scene.bodies
        return overlap((bodies[robot], self.movers[robot]), (bodies[other], self.movers[other]))

    def _walk(self, time: float) -> None:
        walked = time - self._delays
        places = self._starts + self._headings * self._speeds * np.clip(walked, 0, self._walks)
        velocities = self._headings * self._speeds * ((walked > 0) & (walked < self._walks))
        self.people[:, X], self.people[:, Y] = places.real, places.imag
        self.people[:, VX], self.people[:, VY] = velocities.real, velocities.imag
