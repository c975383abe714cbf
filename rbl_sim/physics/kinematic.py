"""The kinematic engine: each robot follows the dynamics of its ``Vehicle`` exactly."""

import math
from collections.abc import Collection, Sequence

import numpy as np

from rbl_sim.compiled import compiled
from rbl_sim.compiled.records import Table
from rbl_sim.config.schema.obstacles import Primitive
from rbl_sim.errors import SimulationError
from rbl_sim.geometry.shapes import Body
from rbl_sim.messages import COMMAND_SIZE, STATE_SIZE, YAW, Floats, Ints, X, Y, Z
from rbl_sim.physics.engine import Spawn
from rbl_sim.physics.footprints import overlap
from rbl_sim.vehicles.dynamics import DynamicsParameters, Response, dynamics_parameters, integrate


class KinematicEngine:
    """An ``Engine`` with no forces: bodies that touch pass through each other."""

    def __init__(
        self, robots: Sequence[Spawn], obstacles: Sequence[Primitive], rate: float
    ) -> None:
        self.states: Floats = np.zeros((len(robots), STATE_SIZE))
        self.states[:, [X, Y, Z, YAW]] = np.reshape([robot.pose for robot in robots], (-1, 4))
        self.responses = Response.zeros(len(robots))
        self._commands = np.zeros((len(robots), COMMAND_SIZE))
        self._dynamics = dynamics_parameters([robot.vehicle for robot in robots])
        gains = [robot.model.file.gain for robot in robots]
        self._gains = np.array([(gain.speed, gain.speed, gain.turn) for gain in gains], float)
        self._has_gains = bool((self._gains != 1).any())
        self._dt = 1.0 / rate
        self.bodies: list[tuple[Body, Floats]] = [  # a robot's state is a view, so it stays current
            *((robot.body, state) for robot, state in zip(robots, self.states, strict=True)),
            *((obstacle.body, obstacle.state) for obstacle in obstacles),
        ]

    def command(self, robots: Ints, commands: Floats) -> None:
        if not all(map(math.isfinite, commands.ravel().tolist())):  # quicker than NumPy for a few
            raise _not_finite(robots[np.isfinite(commands).all(axis=1).argmin()])
        self._commands[robots] = commands * self._gains[robots] if self._has_gains else commands

    def step(self) -> None:
        integrate(self._dynamics, self._commands, self.responses, self.states, self._dt)

    def follow(self, commands: Floats, states: Floats, fronts: Ints, stops: Ints) -> None:
        """Advance each robot by itself, from its row in ``fronts`` to its row in ``stops``.

        ``commands`` and ``states`` have a row for each step, and a column for each robot. A row's
        command leads to the next row's state. This moves ``fronts``, and leaves ``self.states``.
        """
        robot = _follow(
            self._dynamics, self._gains, self.responses, commands, states, fronts, stops, self._dt
        )
        if robot >= 0:
            raise _not_finite(robot)

    def add_obstacle(self, obstacle: Primitive) -> int:
        self.bodies.append((obstacle.body, obstacle.state))
        return len(self.bodies) - 1

    def touching(self, first: int, second: int) -> bool:
        return overlap(self.bodies[first], self.bodies[second])

    def contacts(self) -> Collection[tuple[int, int]]:
        return ()  # there is no contact solver

    def close(self) -> None:
        """There is nothing to free."""


def _not_finite(robot: int) -> SimulationError:
    return SimulationError(f"robot {robot} was given a command that is not finite")


@compiled
def _follow(
    dynamics: Table[DynamicsParameters],
    gains: Floats,
    responses: Table[Response],
    commands: Floats,
    states: Floats,
    fronts: Ints,
    stops: Ints,
    dt: float,
) -> int:
    """Return a robot whose command is not finite, or -1."""
    command, state = np.empty((1, COMMAND_SIZE)), np.empty((1, STATE_SIZE))
    for robot in range(len(fronts)):
        params, response = dynamics[robot : robot + 1], responses[robot : robot + 1]
        for column in range(STATE_SIZE):
            state[0, column] = states[fronts[robot], robot, column]
        for row in range(fronts[robot], stops[robot]):
            for column in range(COMMAND_SIZE):
                if not math.isfinite(commands[row, robot, column]):
                    return robot
                command[0, column] = commands[row, robot, column] * gains[robot, column]
            integrate(params, command, response, state, dt)
            for column in range(STATE_SIZE):
                states[row + 1, robot, column] = state[0, column]
        fronts[robot] = stops[robot]
    return -1
