"""A quadrotor's cascade: velocity and altitude, then tilt and yaw, then the rotors' thrusts.

All gains scale with the vehicle's ``tilt_lag`` T. The tilt obeys θ'' = (2/T²)(θ_wanted - θ) -
(2/T) θ', which trails its input by T, as the vehicle's response says. The outer loops add PI or PID
corrections to that response, so wind and a wrong mass leave no steady error.
"""

import math

from rbl_sim.compiled import compiled, inlined
from rbl_sim.messages import Floats
from rbl_sim.physics.motion import (
    AXES,
    PLACE,
    SPIN,
    VELOCITY,
    Vector,
    to_body,
    vector,
    yaw_rate,
)
from rbl_sim.vehicles.dynamics import (
    GRAVITY,
    Response,
    clamp,
)

# What an autopilot remembers: its altitude and tilt_lag, the integrals of its errors along the
# world's x, y and z (m/s²) and of the yaw rate's (rad), and the last yaw rate that it wanted.
ALTITUDE, TILT_LAG, _INTEGRAL, _YAW_ERROR, _LAST_TURN = 0, 1, 2, 5, 6
MEMORY_SIZE = 7

_MOST_INTEGRAL = 4.0  # m/s²
_MOST_YAW_ERROR = 0.5  # rad
_STEEPEST = 1.0  # the tangent of the greatest tilt


@inlined
def _wanted_lift(motion: Floats, response: Response, memory: Floats, dt: float) -> Vector:
    """The thrust per kg (m/s²) that the velocity and altitude loops ask for, in the world frame."""
    lag, turn = memory[TILT_LAG], response.turn
    yaw = math.atan2(motion[AXES + 3], motion[AXES])
    cos, sin = math.cos(yaw), math.sin(yaw)
    forward, left = response.forward, response.left
    ax, ay = response.forward_acceleration, response.left_acceleration
    # In a turn, add the centripetal acceleration, and lead it by the lag of the tilt.
    next_turn = turn + lag * (turn - memory[_LAST_TURN]) / dt
    ahead = response.forward_demand - next_turn * left - turn * lag * ay
    aside = response.left_demand + next_turn * forward + turn * lag * ax
    error_x = cos * forward - sin * left - motion[VELOCITY]
    error_y = sin * forward + cos * left - motion[VELOCITY + 1]
    error_z = memory[ALTITUDE] - motion[PLACE + 2]
    gain, pole = 0.3 / lag, 0.5 / lag  # the altitude loop has a triple pole
    growths = (gain**2 / 3 * error_x, gain**2 / 3 * error_y, pole**3 * error_z)
    for axis, growth in enumerate(growths):
        memory[_INTEGRAL + axis] = clamp(memory[_INTEGRAL + axis] + growth * dt, _MOST_INTEGRAL)
    x = cos * ahead - sin * aside + gain * error_x + memory[_INTEGRAL]
    y = sin * ahead + cos * aside + gain * error_y + memory[_INTEGRAL + 1]
    climb = 3 * pole * (pole * error_z - motion[VELOCITY + 2]) + memory[_INTEGRAL + 2]
    z = GRAVITY + clamp(climb, 0.7 * GRAVITY)
    cut = min(_STEEPEST * z / math.hypot(x, y), 1.0)
    return x * cut, y * cut, z


@compiled
def fly(motion: Floats, response: Response, memory: Floats, dt: float) -> tuple[float, Vector]:
    """The thrust per kg (m/s²) and the angular acceleration (rad/s², body frame) to apply."""
    lift = _wanted_lift(motion, response, memory, dt)
    x, y, z = to_body(motion, lift)
    sideways = math.hypot(x, y)
    angle = math.atan2(sideways, z) / sideways if sideways > 0.0 else 0.0
    spin = to_body(motion, vector(motion, SPIN))
    turning = to_body(motion, (0.0, 0.0, response.turn))
    lag = memory[TILT_LAG]
    roll = 2 / lag * (-y * angle / lag + turning[0] - spin[0])
    pitch = 2 / lag * (x * angle / lag + turning[1] - spin[1])

    error = response.turn - yaw_rate(motion)
    memory[_YAW_ERROR] = clamp(memory[_YAW_ERROR] + error * dt, _MOST_YAW_ERROR)
    yaw = (response.turn - memory[_LAST_TURN]) / dt + (error + memory[_YAW_ERROR] / 4 / lag) / lag
    memory[_LAST_TURN] = response.turn
    return lift[2] / max(motion[AXES + 8], 0.5), (roll, pitch, yaw)
