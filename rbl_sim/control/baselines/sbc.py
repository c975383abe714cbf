"""``sbc``: the decentralised safety barrier certificates of Wang, Ames and Egerstedt (2017).

Two double integrators at distance d, which brake by A = α_i + α_j together, can keep D apart while

    h = √(2 A (d − D)) + ḋ >= 0.

That lasts if ḣ >= −γ h³. With n the unit vector from i to j and w their relative speed across it,
this is linear in the accelerations:

    n·(u_i − u_j) <= γ h³ + w² / d + A ḋ / √(2 A (d − D)).

Robot i takes the share α_i / A of the right side, and the acceleration nearest to its nominal one.
It takes a neighbour's α to be its own, and a wall's to be 0.
"""

import math

import numpy as np

from rbl_sim.compiled import compiled
from rbl_sim.config.interfaces import Profile
from rbl_sim.control.baselines.preferred_velocity import Wish
from rbl_sim.control.baselines.projection import project
from rbl_sim.control.baselines.settings import SbcSettings
from rbl_sim.control.baselines.surroundings import (
    BODY_VX,
    BODY_VY,
    DISTANCE,
    NX,
    NY,
    SEPARATION,
    Surroundings,
)
from rbl_sim.control.baselines.velocity_following import response_time
from rbl_sim.messages import Floats

_RETREAT = 0.5  # s in which two robots that are too near mean to part


class Sbc:
    """It gives the follower the velocity that its acceleration leads to in ``span`` seconds."""

    def __init__(self, robot: Profile, place: int) -> None:
        if not isinstance(settings := robot.controller, SbcSettings):
            raise TypeError(f"needs the settings of sbc, not of '{settings.kind}'")
        self._reach = settings.neighbor_distance
        self._limit = robot.vehicle.max_acceleration or settings.free_acceleration
        self._surroundings = Surroundings(robot, settings, place)
        self._wish = Wish(robot, settings, self._limit)
        self.goal, self.span = self._wish.goal, response_time(robot)
        alpha = settings.braking * self._limit
        gamma = settings.barrier_gain * alpha / self._wish.speed**3
        self._figures = (alpha, gamma, self._limit, self._wish.speed, self.span)

    def step(
        self, time: float, at: complex, velocity: complex, tracks: Floats, points: Floats
    ) -> tuple[complex, Floats]:
        bodies = self._surroundings.bodies(at, tracks, self._reach)
        walls = self._surroundings.walls(at, points, self._reach)
        planes = np.empty((len(bodies) + len(walls) + 1, 3))
        _certify(bodies, walls, velocity.real, velocity.imag, *self._figures, planes)

        wished = self._wish.velocity(time, at)
        nominal = _cut((wished - velocity) / self._wish.response, self._limit)
        x, y, slack = project(planes, self._limit, nominal.real, nominal.imag)
        chosen = complex(x, y)
        if slack > 0:  # no acceleration keeps every certificate
            chosen = _cut(-velocity / self.span, self._limit)
        hindered = abs(chosen - nominal) > 1e-3 * self._limit
        self._wish.note(wished, velocity if hindered else wished)

        planes[:, 2] = planes[:, :2] @ (velocity.real, velocity.imag) + self.span * planes[:, 2]
        return velocity + self.span * chosen, planes[:-1]


def _cut(vector: complex, length: float) -> complex:
    return vector * (length / max(abs(vector), length))


@compiled
def _certify(
    bodies: Floats,
    walls: Floats,
    vx: float,
    vy: float,
    alpha: float,
    gamma: float,
    limit: float,
    top_speed: float,
    span: float,
    planes: Floats,
) -> None:
    """Write the planes that bound the acceleration: bodies, walls, and last the speed limit."""
    for row in range(len(bodies) + len(walls)):
        moves = row < len(bodies)
        seen = bodies[row] if moves else walls[row - len(bodies)]
        nx, ny, gap = seen[NX], seen[NY], seen[DISTANCE] - seen[SEPARATION]
        dvx, dvy = (seen[BODY_VX] - vx, seen[BODY_VY] - vy) if moves else (-vx, -vy)
        parting, braking = nx * dvx + ny * dvy, 2 * alpha if moves else alpha
        if gap > 0:
            allowed = math.sqrt(2 * braking * gap)
            barrier = allowed + parting
            # An acceleration is held for a while, so h may not lose more than half of itself.
            decay = math.copysign(min(gamma * abs(barrier) ** 3, abs(barrier) / span / 2), barrier)
            swing = (nx * dvy - ny * dvx) ** 2 / seen[DISTANCE] if moves else 0.0
            bound = decay + swing + braking * parting / allowed
        else:  # h has no value here
            bound = (parting + gap / _RETREAT) / span
        planes[row, 0], planes[row, 1] = nx, ny
        planes[row, 2] = max(bound * alpha / braking, -limit)
    speed = math.hypot(vx, vy)
    planes[-1, 0], planes[-1, 1] = (vx / speed, vy / speed) if speed > 0 else (1.0, 0.0)
    planes[-1, 2] = max(top_speed - speed, 0.0) / span if speed > 0 else limit
