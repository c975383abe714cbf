"""A controller in a few lines: from one robot's situation to a velocity."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from rbl_sim.config.interfaces import Controller, ControllerSettings, Profile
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


@dataclass(frozen=True)
class Situation:
    """What one robot believes at a control step, in the world frame."""

    time: float  # s
    position: Floats  # (2,) m
    yaw: float  # rad
    velocity: Floats  # (2,) m/s
    goal: Floats  # (2,) m
    radius: float  # m, its encumbrance and the controller's ``margin``
    max_speed: float  # m/s; inf if it has no limit
    neighbors: Floats  # (n, 2) m, the centres of its tracks
    neighbor_radii: Floats  # (n,) m, with the padding that it grants them
    neighbor_velocities: Floats  # (n, 2) m/s
    neighbor_bounds: Floats  # (n,) m; with 99% confidence a body reaches no farther beyond that
    obstacles: Floats  # (m, 2) m, surface points of all else
    memory: dict[str, Any]  # this robot's own, kept from step to step


class SimpleController(ControllerSettings):
    """Extend it with keys of your own, and with ``velocity``."""

    uses_mpc: ClassVar[bool] = False

    def velocity(self, situation: Situation) -> ArrayLike:
        """The (vx, vy) that it wants, in the world frame. The vehicle follows as best it can."""
        raise NotImplementedError(f"the controller '{self.kind}' must define velocity()")

    @property
    def reach(self) -> float:
        return 3.0

    @classmethod
    def build(cls, team: Sequence[Profile]) -> Controller:
        return _Team(team)


class _Team(Controller):
    def __init__(self, team: Sequence[Profile]) -> None:
        self._team = team
        self._goals = np.array([robot.goal for robot in team], float)
        self._memories: list[dict[str, Any]] = [{} for _ in team]

    def guide(self, rows: Ints, belief: Belief) -> Guidance:
        count = len(rows)
        velocities = np.array([self._ask(row, belief, i) for i, row in enumerate(rows.tolist())])
        no_planes = Ragged(np.empty((0, 3)), np.zeros(count + 1, np.int64))
        no_cells = np.full(count, np.inf)
        return Guidance(self._goals[rows], np.ones(count), no_planes, no_cells, velocities)

    def _ask(self, row: int, belief: Belief, i: int) -> Floats:
        robot, state, tracks = self._team[row], belief.states[i], belief.tracks.table(i)
        settings: Any = robot.controller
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
