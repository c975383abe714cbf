"""Deskewing: undo the robot's own motion during a lidar's sweep, from its estimated velocity."""

import math
from typing import NamedTuple

import numpy as np

from rbl_sim.compiled import subroutine
from rbl_sim.messages import VX, VY, VZ, YAW, YAW_RATE, Floats

_NO_AGES = np.empty(0, np.float32)


class EgoMotion(NamedTuple):
    """The robot's velocity in its heading frame."""

    forward: float  # m/s
    left: float  # m/s
    up: float  # m/s
    yaw_rate: float  # rad/s


@subroutine
def ego_motion(state: Floats) -> EgoMotion:
    vx, vy, yaw = state[VX], state[VY], state[YAW]
    cos, sin = (math.cos(yaw), math.sin(yaw)) if vx != 0 or vy != 0 else (1.0, 0.0)
    return EgoMotion(cos * vx + sin * vy, cos * vy - sin * vx, state[VZ], state[YAW_RATE])


def checked_ages(ages: Floats | None, count: int) -> Floats:
    """A message's ages in the form that kernels take: an empty array if it has none."""
    if ages is None:
        return _NO_AGES
    if len(ages) != count:
        raise ValueError(f"a sweep has {count} readings but {len(ages)} ages")
    return np.ascontiguousarray(ages, dtype=np.float32)


@subroutine
def deskew(
    x: float, y: float, age: float, sensor: tuple[float, float], motion: EgoMotion
) -> tuple[float, float]:
    """Transform a point from the level frame of ``age`` seconds ago into that of the stamp.

    ``sensor`` is the sensor's position in the heading frame. The rotation by θ = -age yaw_rate
    uses t = tan(θ/2) from its Taylor series: sin θ = 2t / (1 + t²), and 1 - cos θ = t sin θ.
    """
    half = -age * motion.yaw_rate / 2
    tangent = half * (1 + half * half * (1 / 3 + half * half * (2 / 15)))
    sine = 2 * tangent / (1 + tangent * tangent)
    versine = tangent * sine
    arm_x, arm_y = x + sensor[0], y + sensor[1]  # the robot rotates about its centre
    return (
        x - versine * arm_x - sine * arm_y - age * motion.forward,
        y - versine * arm_y + sine * arm_x - age * motion.left,
    )
