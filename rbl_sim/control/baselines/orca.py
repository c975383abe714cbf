"""``orca``: each robot builds an RVO2 scene of what it believes, and takes its own velocity."""

import math

import numpy as np
import pyrvo

from rbl_sim.config.interfaces import Profile
from rbl_sim.control.baselines.preferred_velocity import Wish
from rbl_sim.control.baselines.settings import OrcaSettings
from rbl_sim.control.baselines.surroundings import BODY_VY, Surroundings
from rbl_sim.messages import Floats

_LEAST_HALF_WALL = 0.01  # m; RVO2 needs a segment with a length


class Orca:
    """The scene has the robot at its origin, because RVO2 works in single precision."""

    span = 0.0

    def __init__(self, robot: Profile, place: int) -> None:
        if not isinstance(settings := robot.controller, OrcaSettings):
            raise TypeError(f"needs the settings of orca, not of '{settings.kind}'")
        self._settings = settings
        self._surroundings = Surroundings(robot, settings, place)
        acceleration = robot.vehicle.max_acceleration or math.inf
        self._wish = Wish(robot, settings, acceleration)
        self._horizon = settings.look_ahead + self._wish.speed / acceleration  # s, τ
        self._steers = not robot.vehicle.traits.holonomic
        self.goal = self._wish.goal

    def step(
        self, time: float, at: complex, velocity: complex, tracks: Floats, points: Floats
    ) -> tuple[complex, Floats]:
        settings, speed, radius = self._settings, self._wish.speed, self._surroundings.wall_gap
        bodies = self._surroundings.bodies(at, tracks, settings.neighbor_distance)
        walls = self._surroundings.walls(at, points, radius + speed * self._horizon)
        scene = pyrvo.RVOSimulator()
        scene.set_time_step(1 / settings.rate)
        view = (2 * settings.neighbor_distance, len(bodies))
        horizons = (self._horizon, self._horizon)  # for bodies and for walls
        scene.add_agent((0.0, 0.0), *view, *horizons, radius, speed, (velocity.real, velocity.imag))
        for nx, ny, distance, separation, vx, vy in bodies[:, : BODY_VY + 1].tolist():
            place = (nx * distance, ny * distance)  # it sees nothing, so its own step costs nothing
            scene.add_agent(place, 0.0, 0, *horizons, separation - radius, 0.0, (vx, vy))
        for nx, ny, distance, _, right, left in walls.tolist():
            ends = (right - _LEAST_HALF_WALL, left + _LEAST_HALF_WALL)
            scene.add_obstacle([(nx * distance - ny * s, ny * distance + nx * s) for s in ends])
        if len(walls):
            scene.process_obstacles()

        wished = self._wish.velocity(time, at)
        scene.set_agent_pref_velocity(0, (wished.real, wished.imag))
        scene.do_step()
        answer = scene.get_agent_velocity(0)
        chosen = complex(answer.x, answer.y)
        self._wish.note(wished, chosen)

        limits = np.empty((scene.get_agent_num_orca_lines(0) if self._steers else 0, 3))
        for row in range(len(limits)):  # a line allows what lies to its left
            (along_x, along_y), (x, y) = scene.get_agent_orca_line(0, row)
            limits[row] = along_y, -along_x, along_y * x - along_x * y
        return chosen, limits
