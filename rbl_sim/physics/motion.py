"""Convert the poses that PyBullet reports for a base's inertial frame into the body's motion."""

import math
from typing import Annotated

from rbl_sim.compiled import compiled, inlined
from rbl_sim.compiled.records import Record, Shape, Table
from rbl_sim.messages import PITCH, ROLL, STEERING, VX, YAW, YAW_RATE, Floats, Ints, X
from rbl_sim.physics.constants import MIN_HORIZONTAL_NORM

Vector = tuple[float, float, float]


class BodyMotion(Record):
    """The true pose and velocity of a robot's body frame, in the world frame."""

    position: Annotated[Floats, Shape(3)]  # m
    rotation: Annotated[Floats, Shape(3, 3)]  # world from body
    velocity: Annotated[Floats, Shape(3)]  # m/s
    angular_velocity: Annotated[Floats, Shape(3)]  # rad/s
    steering: float  # rad, which a car's drive measures


class BasePose(Record):
    """The pose of a base link's inertial frame, as PyBullet reports it."""

    position: Annotated[Floats, Shape(3)]  # m
    imaginary: Annotated[Floats, Shape(3)]  # the quaternion's x, y and z
    real: float  # the quaternion's w


@inlined
def vector(values: Floats) -> Vector:
    return values[0], values[1], values[2]


@inlined
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inlined
def set_wrench(wrench: Floats, force: Vector, point: Vector, torque: Vector) -> None:
    """Fill one robot's (3, 3) argument of ``Rig.apply_wrenches``."""
    for axis in range(3):
        wrench[0, axis], wrench[1, axis], wrench[2, axis] = force[axis], point[axis], torque[axis]


@compiled
def to_world(motion: BodyMotion, v: Vector) -> Vector:
    """Rotate a vector from the body frame into the world frame."""
    r = motion.rotation
    return (
        r[0, 0] * v[0] + r[0, 1] * v[1] + r[0, 2] * v[2],
        r[1, 0] * v[0] + r[1, 1] * v[1] + r[1, 2] * v[2],
        r[2, 0] * v[0] + r[2, 1] * v[1] + r[2, 2] * v[2],
    )


@compiled
def to_body(motion: BodyMotion, v: Vector) -> Vector:
    """Rotate a vector from the world frame into the body frame."""
    r = motion.rotation
    return (
        r[0, 0] * v[0] + r[1, 0] * v[1] + r[2, 0] * v[2],
        r[0, 1] * v[0] + r[1, 1] * v[1] + r[2, 1] * v[2],
        r[0, 2] * v[0] + r[1, 2] * v[1] + r[2, 2] * v[2],
    )


@inlined
def yaw_angle(motion: BodyMotion) -> float:
    return math.atan2(motion.rotation[1, 0], motion.rotation[0, 0])


@compiled
def yaw_rate(motion: BodyMotion) -> float:
    """Return the rate of the yaw angle, which differs from ω_z while the body is pitched."""
    x, y, z = motion.rotation[0, 0], motion.rotation[1, 0], motion.rotation[2, 0]
    omega, horizontal = motion.angular_velocity, max(x * x + y * y, MIN_HORIZONTAL_NORM)
    return float(omega[2] - z * (omega[0] * x + omega[1] * y) / horizontal)


@inlined
def _angular_velocity(before: BasePose, after: BasePose, rate: float) -> Vector:
    """Return the constant angular velocity that turns one pose into the next in one step."""
    # The relative rotation is the quaternion product after · before⁻¹ = (x, y, z, real).
    a, b = vector(after.imaginary), vector(before.imaginary)
    real = after.real * before.real + a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
    x, y, z = cross(b, a)
    x += before.real * a[0] - after.real * b[0]
    y += before.real * a[1] - after.real * b[1]
    z += before.real * a[2] - after.real * b[2]
    # Its axis times its angle, over the length of the step.
    sine = math.sqrt(x * x + y * y + z * z)
    gain = 2 * rate * math.atan(sine / real) / sine if sine > 0.0 else 0.0
    return gain * x, gain * y, gain * z


@compiled
def read_motions(
    poses: Table[BasePose],
    previous_poses: Table[BasePose],
    rate: float,
    base_from_body: Floats,
    robots: Ints,
    motions: Table[BodyMotion],
    states: Floats,
) -> int:
    """Fill ``motions`` and the rows ``robots`` of ``states``. Return a diverged robot, or -1.

    Bullet moves a body by the velocity that the body has at the end of the step. So the difference
    of two poses gives that velocity exactly, and saves a call to PyBullet.
    """
    for row in range(len(robots)):
        pose, previous, offset = poses[row], previous_poses[row], base_from_body[row]
        motion, state = motions[row], states[robots[row]]
        imaginary = vector(pose.imaginary)
        for value in (*vector(pose.position), *imaginary, pose.real):
            if not math.isfinite(value):
                return robots[row]

        # Rotate the body's three axes, and the lever arm to its origin, into the world frame.
        for column in range(4):
            v = (offset[0, column], offset[1, column], offset[2, column])
            once = cross(imaginary, v)
            twice = cross(imaginary, once)
            for axis in range(3):
                rotated = v[axis] + 2 * (pose.real * once[axis] + twice[axis])
                if column < 3:
                    motion.rotation[axis, column] = rotated
                else:
                    motion.position[axis] = rotated

        # Move the position and the velocity along that lever arm.
        omega = _angular_velocity(previous, pose, rate)
        tangential = cross(omega, vector(motion.position))
        for axis in range(3):
            base_velocity = (pose.position[axis] - previous.position[axis]) * rate
            motion.position[axis] += pose.position[axis]
            motion.velocity[axis] = base_velocity + tangential[axis]
            motion.angular_velocity[axis] = omega[axis]
            state[X + axis], state[VX + axis] = motion.position[axis], motion.velocity[axis]

        r = motion.rotation
        state[ROLL] = math.atan2(r[2, 1], r[2, 2])
        state[PITCH] = math.atan2(-r[2, 0], math.hypot(r[0, 0], r[1, 0]))
        state[YAW] = yaw_angle(motion)
        state[YAW_RATE], state[STEERING] = yaw_rate(motion), motion.steering
    return -1
