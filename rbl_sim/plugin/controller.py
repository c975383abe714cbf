"""The simple interface for a controller plugin: from one robot's situation to a velocity."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from rbl_sim.config.interfaces import Controller, ControllerSettings, Profile
from rbl_sim.control.settings import settings_of
from rbl_sim.errors import SimulationError
from rbl_sim.messages import (
    BOUND,
    RADIUS,
    TRACK_VX,
    TRACK_VY,
    VX,
    VY,
    YAW,
    Belief,
    Floats,
    Guidance,
    Ints,
    Ragged,
    X,
    Y,
)

_DEFAULT_REACH = 3.0  # m, as for ``rbl`` with its default cell radius


@dataclass(frozen=True)
class Situation:
    """What one robot believes at a control step, in the world frame.

    Attributes:
        time: The time, in s.
        position: The robot's position in m, with shape (2,).
        yaw: The robot's heading, in rad.
        velocity: The robot's velocity in m/s, with shape (2,).
        goal: The robot's goal in m, with shape (2,).
        radius: The robot's safety radius plus the controller's ``margin``, in m.
        max_speed: The speed limit in m/s, or inf.
        neighbors: The centres of the tracks in m, with shape (n, 2).
        neighbor_radii: The tracks' radii plus the robot's own padding, in m, with shape (n,).
        neighbor_velocities: The tracks' velocities in m/s, with shape (n, 2).
        neighbor_bounds: The tracks' error bounds in m, with shape (n,). With 99% confidence, a body
            extends no farther than this beyond its radius.
        obstacles: The surface points of everything else in m, with shape (m, 2).
        memory: A dictionary for this robot alone, which is kept from step to step.
    """

    time: float
    position: Floats
    yaw: float
    velocity: Floats
    goal: Floats
    radius: float
    max_speed: float
    neighbors: Floats
    neighbor_radii: Floats
    neighbor_velocities: Floats
    neighbor_bounds: Floats
    obstacles: Floats
    memory: dict[str, Any]


class SimpleController(ControllerSettings):
    """The base class of a simple controller. Add your own keys, and define ``velocity``."""

    uses_mpc: ClassVar[bool] = False

    def velocity(self, situation: Situation) -> ArrayLike:
        """Choose one robot's velocity. The vehicle follows it as closely as it can.

        Args:
            situation: What the robot believes.

        Returns:
            The velocity (vx, vy) in m/s, in the world frame.
        """
        raise NotImplementedError(f"the controller '{self.kind}' must define velocity()")

    @property
    def reach(self) -> float:
        """The distance in m up to which it needs to sense neighbours."""
        return _DEFAULT_REACH

    @classmethod
    def build(cls, team: Sequence[Profile]) -> Controller:
        return _Team(team)


class _Team(Controller):
    def __init__(self, team: Sequence[Profile]) -> None:
        self._team, self._settings = team, settings_of(team, SimpleController)
        self._goals = np.array([robot.goal for robot in team], float)
        self._memories: list[dict[str, Any]] = [{} for _ in team]

    def guide(self, rows: Ints, belief: Belief) -> Guidance:
        count = len(rows)
        velocities = np.array(
            [self._velocity_of(row, belief, i) for i, row in enumerate(rows.tolist())]
        )
        no_planes = Ragged(np.empty((0, 3)), np.zeros(count + 1, np.int64))
        no_cells = np.full(count, np.inf)
        return Guidance(self._goals[rows], np.ones(count), no_planes, no_cells, velocities)

    def _velocity_of(self, row: int, belief: Belief, i: int) -> Floats:
        robot, state, tracks = self._team[row], belief.states[i], belief.tracks.table(i)
        settings = self._settings[row]
        situation = Situation(
            time=belief.time,
            position=state[[X, Y]],
            yaw=float(state[YAW]),
            velocity=state[[VX, VY]],
            goal=self._goals[row].copy(),
            radius=robot.radius + settings.margin,
            max_speed=robot.vehicle.max_speed or math.inf,
            neighbors=tracks[:, [X, Y]],
            neighbor_radii=tracks[:, RADIUS] + robot.padding,
            neighbor_velocities=tracks[:, [TRACK_VX, TRACK_VY]],
            neighbor_bounds=tracks[:, BOUND].copy(),
            obstacles=belief.obstacles.table(i).copy(),
            memory=self._memories[row],
        )
        answer = settings.velocity(situation)
        try:
            velocity = np.array(answer, float)
        except (TypeError, ValueError):
            velocity = np.empty(0)
        if velocity.shape != (2,) or not np.isfinite(velocity).all():
            raise SimulationError(
                f"the controller '{settings.kind}' gave {answer!r} at {belief.time:.3f} s; "
                "velocity() must return two finite numbers"
            )
        return velocity
