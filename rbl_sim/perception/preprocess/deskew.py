"""Undo the robot's own motion during a lidar's sweep, from its estimate of its velocity."""

import math

import numpy as np

from rbl_sim.compiled import subroutine
from rbl_sim.messages import VX, VY, VZ, YAW, YAW_RATE, Floats

OwnMotion = tuple[float, float, float, float]  # m/s forward, left and up, and the yaw rate (rad/s)

_NO_AGES = np.empty(0, np.float32)


@subroutine
def own_motion(state: Floats) -> OwnMotion:
    vx, vy, yaw = state[VX], state[VY], state[YAW]
    cos, sin = (math.cos(yaw), math.sin(yaw)) if vx != 0 or vy != 0 else (1.0, 0.0)
    return cos * vx + sin * vy, cos * vy - sin * vx, state[VZ], state[YAW_RATE]


def checked_ages(ages: Floats | None, count: int) -> Floats:
    """A message's ages as kernels take them: empty if it has none."""
    if ages is None:
        return _NO_AGES
    if len(ages) != count:
        raise ValueError(f"a sweep has {count} readings but {len(ages)} ages")
    return np.ascontiguousarray(ages, dtype=np.float32)


def sweep_doubts(
    calibration: tuple[float, float], ages: Floats, speed: float
) -> tuple[float, float]:
    """The ``doubts`` of ``leftovers.report``.

    A neighbour's own motion cannot be undone from one frame. The way that it covers in a sweep at
    ``speed`` counts as three standard deviations.
    """
    way = speed * ages.item(ages.argmax()) if len(ages) else 0.0  # much quicker than max()
    return math.hypot(calibration[0], way / 3), float(calibration[1])


@subroutine
def at_stamp(
    x: float, y: float, age: float, place: tuple[float, float], motion: OwnMotion
) -> tuple[float, float]:
    """Carry a point from the level frame of ``age`` seconds ago into that of the stamp.

    ``place`` is the sensor's, in the heading frame.
    """
    half = -age * motion[3] / 2
    tangent = half * (1 + half * half * (1 / 3 + half * half * (2 / 15)))
    scale = 2 * tangent / (1 + tangent * tangent)
    versine, sine = tangent * scale, scale
    from_x, from_y = x + place[0], y + place[1]  # the robot turns about its centre
    return (
        x - versine * from_x - sine * from_y - age * motion[0],
        y - versine * from_y + sine * from_x - age * motion[1],
    )
