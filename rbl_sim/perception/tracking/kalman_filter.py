"""The Kalman filter of one track's motion: constant velocity under white acceleration.

The state x = (p, v) holds the position and the velocity in the plane, and P is its covariance.
A detection measures the position z with the covariance R. The process noise has the spectral
density q (m²/s³). With I the 2 × 2 identity, a step of dt seconds is the *prediction*

    F = [I  dt I]      Q = q [dt³/3 I  dt²/2 I]      x ← F x
        [0     I]            [dt²/2 I     dt I]      P ← F P Fᵀ + Q

A detection that is older than the track (dt < 0) measures the position that the track had then.
For all others dt = 0, because the track is first predicted to their stamp. The *update* is

    H = [I  dt I]                      measurement matrix
    y = z - H x                        innovation
    S = H P Hᵀ + q |dt|³/3 I + R       innovation covariance
    K = P Hᵀ S⁻¹                       Kalman gain
    x ← x + K y
    P ← P - K (P Hᵀ)ᵀ

Every block of F, Q and H is a multiple of I. So the code multiplies 2 × 2 blocks, and names the
blocks of P ``p_pp``, ``p_pv``, ``p_vp`` and ``p_vv``.

A detector's errors persist from frame to frame, so averaging does not remove them. Beside P, the
filter keeps B, the mean of the measurements' R, weighted as the filter weights the measurements.
B is the covariance of the error if that error is the same in every frame. With k the last position
gain, the reported covariance is P + (1 - k) B. This is about R when the filter relies on one
measurement, and about B when it averages many.
"""

from typing import Annotated, NamedTuple

from rbl_sim.compiled import subroutine
from rbl_sim.compiled.records import Record, Shape
from rbl_sim.messages import Floats
from rbl_sim.perception.tracking import constants as const
from rbl_sim.perception.tracking.matrices import (
    Matrix,
    Vector,
    add,
    add_diagonal,
    add_scaled,
    block,
    set_block,
    subtract,
    symmetric,
    times_inverse,
    times_transpose,
    times_vector,
)

POSITION, VELOCITY = 0, 2  # where each block starts in x, and in the rows and columns of P


class MotionFilter(Record):
    state: Annotated[Floats, Shape(4)]  # x: the position (m) and the velocity (m/s)
    covariance: Annotated[Floats, Shape(4, 4)]  # P
    measurement_covariance: Annotated[Floats, Shape(2, 2)]  # B, m²
    gain: float  # k: the mean of the diagonal of K's position block, at the last update
    stamp: float  # s, the time of x and P, which is that of the newest measurement


class Measurement(NamedTuple):
    position: Vector  # z, m
    covariance: Matrix  # R, m²
    stamp: float  # s


@subroutine
def initialize(motion: MotionFilter, measurement: Measurement) -> None:
    """Start at the measured position, with an unknown velocity about zero."""
    x, p, zero = motion.state, motion.covariance, Matrix(0.0, 0.0, 0.0, 0.0)
    x[POSITION], x[POSITION + 1] = measurement.position
    x[VELOCITY] = x[VELOCITY + 1] = 0.0
    set_block(p, POSITION, POSITION, measurement.covariance)
    set_block(p, POSITION, VELOCITY, zero)
    set_block(p, VELOCITY, POSITION, zero)
    set_block(p, VELOCITY, VELOCITY, add_diagonal(zero, const.INITIAL_SPEED_SIGMA**2))
    set_block(motion.measurement_covariance, 0, 0, measurement.covariance)
    motion.gain, motion.stamp = 1.0, measurement.stamp


@subroutine
def velocity(motion: MotionFilter) -> Vector:
    return Vector(motion.state[VELOCITY], motion.state[VELOCITY + 1])


@subroutine
def predicted_position(motion: MotionFilter, dt: float) -> Vector:
    """H x: the position ``dt`` seconds after the filter's stamp."""
    x, v = motion.state, velocity(motion)
    return Vector(x[POSITION] + dt * v.x, x[POSITION + 1] + dt * v.y)


@subroutine
def _blocks(p: Floats) -> tuple[Matrix, Matrix, Matrix, Matrix]:
    return (
        block(p, POSITION, POSITION),
        block(p, POSITION, VELOCITY),
        block(p, VELOCITY, POSITION),
        block(p, VELOCITY, VELOCITY),
    )


@subroutine
def predicted_covariance(motion: MotionFilter, dt: float, q: float) -> Matrix:
    """H P Hᵀ + q |dt|³/3 I: the covariance of ``predicted_position``."""
    p_pp, p_pv, p_vp, p_vv = _blocks(motion.covariance)
    if dt == 0:
        return p_pp
    hph = add_scaled(add_scaled(p_pp, dt, add(p_pv, p_vp)), dt * dt, p_vv)
    return add_diagonal(hph, q * abs(dt) ** 3 / 3)


@subroutine
def reported_covariance(motion: MotionFilter, dt: float, q: float) -> Matrix:
    """``predicted_covariance`` plus (1 - k) B, the share of the errors that persist."""
    b = block(motion.measurement_covariance, 0, 0)
    return add_scaled(predicted_covariance(motion, dt, q), 1 - motion.gain, b)


@subroutine
def predict(motion: MotionFilter, stamp: float, q: float) -> None:
    """Advance to a later ``stamp``: x ← F x and P ← F P Fᵀ + Q."""
    x, p, dt = motion.state, motion.covariance, stamp - motion.stamp
    _, p_pv, p_vp, p_vv = _blocks(p)
    q_vv = q * dt
    coupling = add_diagonal(
        Matrix(dt * p_vv.xx, dt * p_vv.xy, dt * p_vv.yx, dt * p_vv.yy), q_vv * dt / 2
    )
    x[POSITION], x[POSITION + 1] = predicted_position(motion, dt)
    set_block(p, POSITION, POSITION, predicted_covariance(motion, dt, q))
    set_block(p, POSITION, VELOCITY, add(p_pv, coupling))
    set_block(p, VELOCITY, POSITION, add(p_vp, coupling))
    set_block(p, VELOCITY, VELOCITY, add_diagonal(p_vv, q_vv))
    motion.stamp = stamp


@subroutine
def innovation(
    motion: MotionFilter, measurement: Measurement, q: float, extra_variance: float
) -> tuple[Vector, Matrix]:
    """The innovation y and its covariance S. ``extra_variance`` (m²) is added to S's diagonal."""
    x, v, z, dt = (
        motion.state,
        velocity(motion),
        measurement.position,
        measurement.stamp - motion.stamp,
    )
    y = Vector(z.x - x[POSITION] - dt * v.x, z.y - x[POSITION + 1] - dt * v.y)
    s = symmetric(add(predicted_covariance(motion, dt, q), measurement.covariance))
    return y, add_diagonal(add_diagonal(s, extra_variance), const.MIN_VARIANCE)


@subroutine
def update(motion: MotionFilter, measurement: Measurement, q: float) -> None:
    """Fuse a measurement that is no newer than the filter's stamp."""
    x, p, dt = motion.state, motion.covariance, measurement.stamp - motion.stamp
    y, s = innovation(motion, measurement, q, 0.0)

    # The position and velocity blocks of P Hᵀ, and of the gain K = P Hᵀ S⁻¹.
    p_pp, p_pv, p_vp, p_vv = _blocks(p)
    ph_p, ph_v = p_pp, p_vp
    if dt != 0:
        ph_p, ph_v = add_scaled(p_pp, dt, p_pv), add_scaled(p_vp, dt, p_vv)
    k_p, k_v = times_inverse(ph_p, s), times_inverse(ph_v, s)

    # x ← x + K y
    position_change, velocity_change = times_vector(k_p, y), times_vector(k_v, y)
    x[POSITION] += position_change.x
    x[POSITION + 1] += position_change.y
    x[VELOCITY] += velocity_change.x
    x[VELOCITY + 1] += velocity_change.y

    # P ← P - K (P Hᵀ)ᵀ
    set_block(p, POSITION, POSITION, subtract(p_pp, times_transpose(k_p, ph_p)))
    set_block(p, POSITION, VELOCITY, subtract(p_pv, times_transpose(k_p, ph_v)))
    set_block(p, VELOCITY, POSITION, subtract(p_vp, times_transpose(k_v, ph_p)))
    set_block(p, VELOCITY, VELOCITY, subtract(p_vv, times_transpose(k_v, ph_v)))

    # B ← B + k (R - B)
    motion.gain = min(max(k_p.xx / 2 + k_p.yy / 2, 0.0), 1.0)
    b = block(motion.measurement_covariance, 0, 0)
    set_block(
        motion.measurement_covariance,
        0,
        0,
        add_scaled(b, motion.gain, subtract(measurement.covariance, b)),
    )
