"""Turn what PyBullet reports, the motion of a base's inertial frame, into the body frame's."""

import math

from rbl_sim.compiled import compiled, inlined
from rbl_sim.messages import PITCH, ROLL, STEERING, VX, YAW, YAW_RATE, Floats, Ints, X

# A motion, all in the world frame: the body frame's PLACE (3), its AXES (9, world from body, by
# rows), its VELOCITY (3) and SPIN (3); then the STEERED angle, which the drive measures.
PLACE, AXES, VELOCITY, SPIN, STEERED = 0, 3, 12, 15, 18
MOTION_SIZE = 19

Vector = tuple[float, float, float]


@inlined
def vector(row: Floats, start: int) -> Vector:
    return row[start], row[start + 1], row[start + 2]


@inlined
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@compiled
def to_world(motion: Floats, v: Vector) -> Vector:
    """Turn a vector from the body frame into the world frame."""
    return (
        motion[AXES] * v[0] + motion[AXES + 1] * v[1] + motion[AXES + 2] * v[2],
        motion[AXES + 3] * v[0] + motion[AXES + 4] * v[1] + motion[AXES + 5] * v[2],
        motion[AXES + 6] * v[0] + motion[AXES + 7] * v[1] + motion[AXES + 8] * v[2],
    )


@compiled
def to_body(motion: Floats, v: Vector) -> Vector:
    """Turn a vector from the world frame into the body frame."""
    return (
        motion[AXES] * v[0] + motion[AXES + 3] * v[1] + motion[AXES + 6] * v[2],
        motion[AXES + 1] * v[0] + motion[AXES + 4] * v[1] + motion[AXES + 7] * v[2],
        motion[AXES + 2] * v[0] + motion[AXES + 5] * v[1] + motion[AXES + 8] * v[2],
    )


@compiled
def yaw_rate(motion: Floats) -> float:
    """The rate of the yaw angle, which differs from the spin about z while the body is pitched."""
    x, y, z = motion[AXES], motion[AXES + 3], motion[AXES + 6]
    level = max(x * x + y * y, 1e-6)
    return motion[SPIN + 2] - z * (motion[SPIN] * x + motion[SPIN + 1] * y) / level


@inlined
def _spin(before: Floats, after: Floats, rate: float) -> Vector:
    """The steady spin that turns one report's quaternion into the next one's."""
    a, b = vector(after, 3), vector(before, 3)
    real = after[6] * before[6] + a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
    x, y, z = cross(b, a)
    x += before[6] * a[0] - after[6] * b[0]
    y += before[6] * a[1] - after[6] * b[1]
    z += before[6] * a[2] - after[6] * b[2]
    sine = math.sqrt(x * x + y * y + z * z)
    gain = 2 * rate * math.atan(sine / real) / sine if sine > 0.0 else 0.0
    return gain * x, gain * y, gain * z


@compiled
def read_motions(
    reports: Floats,
    earlier: Floats,
    rate: float,
    base_from_body: Floats,
    robots: Ints,
    motions: Floats,
    states: Floats,
) -> int:
    """Fill ``motions`` and the rows ``robots`` of ``states``; return a diverged robot, or -1.

    A report (7,) is the inertial frame's position and quaternion (x, y, z, w). Bullet moves a body
    by the velocity that it has at the end of the step, so the change from the ``earlier`` report
    gives that velocity exactly, and saves asking for it.
    """
    for row in range(len(robots)):
        report, before, pose = reports[row], earlier[row], base_from_body[row]
        motion, state = motions[row], states[robots[row]]
        for value in report:
            if not math.isfinite(value):
                return robots[row]
        imaginary, real = vector(report, 3), report[6]
        for column in range(4):  # the body's three axes, then the arm to its origin
            v = (pose[0, column], pose[1, column], pose[2, column])
            once = cross(imaginary, v)
            twice = cross(imaginary, once)
            for axis in range(3):
                cell = AXES + 3 * axis + column if column < 3 else PLACE + axis
                motion[cell] = v[axis] + 2 * (real * once[axis] + twice[axis])
        spin = _spin(before, report, rate)
        swing = cross(spin, vector(motion, PLACE))
        for axis in range(3):
            motion[PLACE + axis] += report[axis]
            motion[VELOCITY + axis] = (report[axis] - before[axis]) * rate + swing[axis]
            motion[SPIN + axis] = spin[axis]
            state[X + axis], state[VX + axis] = motion[PLACE + axis], motion[VELOCITY + axis]
        state[ROLL] = math.atan2(motion[AXES + 7], motion[AXES + 8])
        state[PITCH] = math.atan2(-motion[AXES + 6], math.hypot(motion[AXES], motion[AXES + 3]))
        state[YAW] = math.atan2(motion[AXES + 3], motion[AXES])
        state[YAW_RATE], state[STEERING] = yaw_rate(motion), motion[STEERED]
    return -1
