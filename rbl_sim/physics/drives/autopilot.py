"""A quadrotor's cascaded controller: velocity and altitude, then attitude.

All gains scale with the vehicle's ``tilt_lag`` T. The tilt θ obeys

    θ'' = (2/T²)(θ_ref - θ) - (2/T) θ'

So the tilt follows its reference with the lag T, as the vehicle's dynamics say. The outer loops add
PI and PID corrections, so wind and a wrong mass leave no steady-state error.
"""

import math
from typing import Annotated

from rbl_sim.compiled import compiled, inlined
from rbl_sim.compiled.records import Record, Shape
from rbl_sim.messages import Floats
from rbl_sim.physics.constants import (
    ALTITUDE_BANDWIDTH,
    MAX_ACCELERATION_INTEGRAL,
    MAX_CLIMB_ACCELERATION,
    MAX_TILT_TANGENT,
    MAX_YAW_INTEGRAL,
    MIN_TILT_COSINE,
    VELOCITY_BANDWIDTH,
)
from rbl_sim.physics.motion import BodyMotion, Vector, to_body, vector, yaw_angle, yaw_rate
from rbl_sim.vehicles.dynamics import (
    GRAVITY,
    Response,
    clamp,
)


class Autopilot(Record):
    """One autopilot's set point, time constant and state."""

    altitude: float  # m
    tilt_lag: float  # s
    integral: Annotated[Floats, Shape(3)]  # m/s², the integral terms along the world's axes
    yaw_integral: float  # rad, of the yaw rate's error
    previous_turn: float  # rad/s, the last set point of the yaw rate


@inlined
def _thrust_vector(motion: BodyMotion, response: Response, pilot: Autopilot, dt: float) -> Vector:
    """Return the thrust per kg (m/s², world frame) that the velocity and altitude loops ask for."""
    lag, turn = pilot.tilt_lag, response.turn
    yaw = yaw_angle(motion)
    cos, sin = math.cos(yaw), math.sin(yaw)
    forward, left = response.forward, response.left
    ax, ay = response.forward_acceleration, response.left_acceleration

    # Feed-forward. In a turn, add the centripetal acceleration, ahead by the lag of the tilt.
    next_turn = turn + lag * (turn - pilot.previous_turn) / dt
    feed_x = response.forward_demand - next_turn * left - turn * lag * ay
    feed_y = response.left_demand + next_turn * forward + turn * lag * ax

    # Integrate the errors of the horizontal velocity and of the altitude.
    error_x = cos * forward - sin * left - motion.velocity[0]
    error_y = sin * forward + cos * left - motion.velocity[1]
    error_z = pilot.altitude - motion.position[2]
    gain, pole = VELOCITY_BANDWIDTH / lag, ALTITUDE_BANDWIDTH / lag
    rates = (gain**2 / 3 * error_x, gain**2 / 3 * error_y, pole**3 * error_z)
    for axis, rate in enumerate(rates):
        pilot.integral[axis] = clamp(pilot.integral[axis] + rate * dt, MAX_ACCELERATION_INTEGRAL)

    # PI control of the velocity, and PID control of the altitude with a triple pole.
    x = cos * feed_x - sin * feed_y + gain * error_x + pilot.integral[0]
    y = sin * feed_x + cos * feed_y + gain * error_y + pilot.integral[1]
    climb = 3 * pole * (pole * error_z - motion.velocity[2]) + pilot.integral[2]
    z = GRAVITY + clamp(climb, MAX_CLIMB_ACCELERATION * GRAVITY)

    # Limit the tilt.
    scale = min(MAX_TILT_TANGENT * z / math.hypot(x, y), 1.0)
    return x * scale, y * scale, z


@compiled
def fly(
    motion: BodyMotion, response: Response, pilot: Autopilot, dt: float
) -> tuple[float, Vector]:
    """Return the thrust per kg (m/s²) and the angular acceleration (rad/s², body frame)."""
    # PD control turns the body's z axis towards the thrust vector.
    thrust = _thrust_vector(motion, response, pilot, dt)
    x, y, z = to_body(motion, thrust)
    sideways = math.hypot(x, y)
    angle = math.atan2(sideways, z) / sideways if sideways > 0.0 else 0.0
    omega = to_body(motion, vector(motion.angular_velocity))
    reference = to_body(motion, (0.0, 0.0, response.turn))
    lag = pilot.tilt_lag
    roll = 2 / lag * (-y * angle / lag + reference[0] - omega[0])
    pitch = 2 / lag * (x * angle / lag + reference[1] - omega[1])

    # Critically damped PI control of the yaw rate, with feed-forward.
    error = response.turn - yaw_rate(motion)
    pilot.yaw_integral = clamp(pilot.yaw_integral + error * dt, MAX_YAW_INTEGRAL)
    yaw = (response.turn - pilot.previous_turn) / dt + (error + pilot.yaw_integral / 4 / lag) / lag
    pilot.previous_turn = response.turn
    return thrust[2] / max(motion.rotation[2, 2], MIN_TILT_COSINE), (roll, pitch, yaw)
