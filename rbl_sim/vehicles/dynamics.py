"""The response that ``config.vehicle.Vehicle`` describes, integrated for many robots at once.

The law holds in the heading frame, like the commands, so a steady command is met exactly even
while the robot turns.
"""

import math

import numpy as np

from rbl_sim.compiled import compiled, inlined, subroutine
from rbl_sim.config.schema.vehicle import Vehicle
from rbl_sim.messages import (
    FORWARD,
    LEFT,
    PITCH,
    ROLL,
    STEERING,
    TURN,
    VX,
    VY,
    YAW,
    YAW_RATE,
    Floats,
    X,
    Y,
)

GRAVITY = 9.81  # m/s²

# A response, in the heading frame: FORWARD, LEFT and TURN as far as they have followed the command;
# then, for a quadrotor, dv/dt as it is and as the law demands it before ``tilt_lag``.
ACCELERATION_X, ACCELERATION_Y, DEMAND_X, DEMAND_Y = range(3, 7)
RESPONSE_SIZE = 7

_HOLONOMIC, _UNICYCLE, _BICYCLE, _QUADROTOR = range(4)
_KINDS = {"unicycle": _UNICYCLE, "bicycle": _BICYCLE, "quadrotor": _QUADROTOR}
_KIND, _MAX_SPEED, _MAX_ACCELERATION, _LAG, _MAX_TURN, _MAX_TURN_CHANGE, _TURN_LAG = range(7)
_WHEELBASE, _REAR_AXLE, _TILT_LAG = range(7, 10)
LAW_SIZE = 10

_LONGEST_STEP = 0.01  # s; longer steps are split, so that paths hardly depend on the rate


def law_row(vehicle: Vehicle) -> Floats:
    """A vehicle's figures (LAW_SIZE,), with inf for no limit."""
    car = vehicle.kind == "bicycle"
    return np.array(
        [
            _KINDS.get(vehicle.kind, _HOLONOMIC),
            vehicle.max_speed or math.inf,
            vehicle.max_acceleration or math.inf,
            vehicle.lag,
            (vehicle.max_steering if car else vehicle.max_turn_rate) or math.inf,
            (None if car else vehicle.max_turn_acceleration) or math.inf,
            vehicle.steering_lag if car else vehicle.lag,
            vehicle.wheelbase or math.inf,
            vehicle.rear_axle if car else 0.0,
            vehicle.tilt_lag if vehicle.flies else 0.0,
        ]
    )


@inlined
def lag_share(lag: float, dt: float) -> float:
    """The share of its error that a first-order lag closes in ``dt``."""
    return 1.0 - math.exp(-dt / lag) if lag > 0.0 else 1.0


@inlined
def clamp(value: float, limit: float) -> float:
    return min(max(value, -limit), limit)


@subroutine
def _remaining(error: float, lag: float, limit: float, dt: float) -> tuple[float, float]:
    """The share of an error that is left after ``dt``, and its mean share over that time.

    This solves de/dt = -min(e / lag, limit) exactly: a ramp down to limit × lag, then a decay.
    """
    if error == 0.0:
        return 0.0, 0.0
    ramp = min(max(error / limit - lag, 0.0), dt)
    knee = max(1.0 - limit * ramp / error, 0.0) if ramp > 0.0 else 1.0
    closed = lag_share(lag, dt - ramp) if ramp < dt else 0.0
    return knee * (1.0 - closed), (ramp * (1.0 + knee) / 2 + knee * lag * closed) / dt


@inlined
def _follow_velocity(law: Floats, command: Floats, now: Floats, dt: float) -> tuple[float, float]:
    """Move the velocity on by ``dt``, and return its mean over that time."""
    forward = command[FORWARD]
    left = 0.0 if law[_KIND] == _UNICYCLE or law[_KIND] == _BICYCLE else command[LEFT]
    cut = min(law[_MAX_SPEED] / math.hypot(forward, left), 1.0)
    forward, left = forward * cut, left * cut
    vx, vy = now[FORWARD], now[LEFT]
    ex, ey = forward - vx, left - vy
    if law[_TILT_LAG] == 0.0:
        end, mean = _remaining(math.hypot(ex, ey), law[_LAG], law[_MAX_ACCELERATION], dt)
        now[FORWARD], now[LEFT] = forward - end * ex, left - end * ey
        now[ACCELERATION_X] = now[DEMAND_X] = (1.0 - end) * ex / dt
        now[ACCELERATION_Y] = now[DEMAND_Y] = (1.0 - end) * ey / dt
        return forward - mean * ex, left - mean * ey
    ex -= now[ACCELERATION_X] * dt / 2  # the demand is held at its mid-step value
    ey -= now[ACCELERATION_Y] * dt / 2
    gain = min(1.0 / max(law[_LAG], dt), law[_MAX_ACCELERATION] / math.hypot(ex, ey))
    share = lag_share(law[_TILT_LAG], dt)
    for axis, demand in enumerate((gain * ex, gain * ey)):
        change = (demand - now[ACCELERATION_X + axis]) * share
        now[DEMAND_X + axis] = demand
        now[ACCELERATION_X + axis] += change
        now[FORWARD + axis] += demand * dt - change * law[_TILT_LAG]
    return (vx + now[FORWARD]) / 2, (vy + now[LEFT]) / 2


@inlined
def _follow_turn(law: Floats, command: Floats, now: Floats, dt: float) -> float:
    """Move the yaw rate or the steering angle on by ``dt``, and return its mean over that time."""
    wanted = clamp(command[TURN], law[_MAX_TURN])
    error = wanted - now[TURN]
    end, mean = _remaining(abs(error), law[_TURN_LAG], law[_MAX_TURN_CHANGE], dt)
    now[TURN] = wanted - end * error
    return wanted - mean * error


@subroutine
def measured_turn(law: Floats, yaw_rate: float, steering: float) -> float:
    """The one of the two that a command's TURN sets."""
    return steering if law[_KIND] == _BICYCLE else yaw_rate


@subroutine
def advance(law: Floats, command: Floats, now: Floats, state: Floats, dt: float) -> None:
    """Move one robot's response ``now``, and its X, Y and YAW, on by a short step."""
    forward, left = _follow_velocity(law, command, now, dt)
    rate = _follow_turn(law, command, now, dt)
    if law[_KIND] == _BICYCLE:
        rate = forward * math.tan(rate) / law[_WHEELBASE]
        left = rate * law[_REAR_AXLE]
    half = rate * dt / 2
    chord = dt * math.sin(half) / half if half != 0.0 else dt
    cos, sin = math.cos(state[YAW] + half), math.sin(state[YAW] + half)
    state[X] += chord * (cos * forward - sin * left)
    state[Y] += chord * (sin * forward + cos * left)
    state[YAW] += 2 * half


@compiled
def respond(laws: Floats, commands: Floats, responses: Floats, states: Floats, dt: float) -> None:
    """Advance every robot's response and state by ``dt``, in place."""
    parts = math.ceil(dt / _LONGEST_STEP)
    dt /= parts
    for robot in range(len(laws)):
        law, command, now, state = laws[robot], commands[robot], responses[robot], states[robot]
        car = law[_KIND] == _BICYCLE
        for _ in range(parts):
            advance(law, command, now, state, dt)
        if abs(state[YAW]) > math.pi:
            state[YAW] = (state[YAW] + math.pi) % (2 * math.pi) - math.pi

        forward, left, rate = now[FORWARD], now[LEFT], now[TURN]
        if car:
            state[STEERING] = now[TURN]
            rate = forward * math.tan(now[TURN]) / law[_WHEELBASE]
            left = rate * law[_REAR_AXLE]
        cos, sin = math.cos(state[YAW]), math.sin(state[YAW])
        state[VX], state[VY] = cos * forward - sin * left, sin * forward + cos * left
        state[YAW_RATE] = rate
        if law[_KIND] == _QUADROTOR:  # the thrust points along the acceleration less gravity
            ax, ay = now[ACCELERATION_X] - rate * left, now[ACCELERATION_Y] + rate * forward
            state[PITCH] = math.atan2(ax, GRAVITY)
            state[ROLL] = math.atan2(-ay, math.hypot(ax, GRAVITY))
