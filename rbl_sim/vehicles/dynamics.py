"""The closed-loop dynamics that ``config.schema.vehicle.Vehicle`` describes.

The kinematic engine integrates these dynamics, the drives in PyBullet track them, and the safety
filter predicts with them. With the command u, the velocity v follows a rate-limited lag:

    dv/dt = (u - v) / lag,    limited to |dv/dt| <= max_acceleration.

The yaw rate or the steering angle follows in the same way. The equations hold in the heading
frame, like the commands, so a constant command is met exactly even while the robot turns.
"""

import math
from collections.abc import Sequence

import numpy as np

from rbl_sim.compiled import compiled, inlined, subroutine
from rbl_sim.compiled.records import Record, Table
from rbl_sim.config.schema.vehicle import Vehicle
from rbl_sim.messages import (
    COMMAND_SIZE,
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

GRAVITY = 9.81  # m/s², standard gravity to three digits
_MAX_STEP = 0.01  # s, chosen by hand; longer steps are split, so paths hardly depend on the rate


class DynamicsParameters(Record):
    """One vehicle's traits, limits and lags. A limit of inf is no limit."""

    holonomic: bool  # these three are as in ``VehicleTraits``
    steers: bool
    flies: bool
    max_speed: float  # m/s
    max_acceleration: float  # m/s²
    lag: float  # s, of the velocity
    max_turn: float  # rad of steering angle if it steers, else rad/s of yaw rate
    max_turn_change: float  # the same unit, per second
    turn_lag: float  # s
    wheelbase: float  # m
    rear_axle: float  # m behind the body frame's origin
    tilt_lag: float  # s


class Response(Record):
    """How far a vehicle has followed its command: the state of the lags, in the heading frame."""

    forward: float  # m/s
    left: float  # m/s
    turn: float  # rad of steering angle if it steers, else rad/s of yaw rate
    forward_acceleration: float  # m/s²
    left_acceleration: float  # m/s²
    forward_demand: float  # m/s², the acceleration before ``tilt_lag`` delays it
    left_demand: float  # m/s²


def dynamics_parameters(vehicles: Sequence[Vehicle]) -> Table[DynamicsParameters]:
    """Return one record for each vehicle."""
    table = DynamicsParameters.zeros(len(vehicles))
    for index, vehicle in enumerate(vehicles):
        traits = vehicle.traits
        steers = traits.steers
        fields = {
            "holonomic": traits.holonomic,
            "steers": steers,
            "flies": traits.flies,
            "max_speed": vehicle.max_speed or math.inf,
            "max_acceleration": vehicle.max_acceleration or math.inf,
            "lag": vehicle.lag,
            "max_turn": (vehicle.max_steering if steers else vehicle.max_turn_rate) or math.inf,
            "max_turn_change": (None if steers else vehicle.max_turn_acceleration) or math.inf,
            "turn_lag": vehicle.steering_lag if steers else vehicle.lag,
            "wheelbase": vehicle.wheelbase or math.inf,
            "rear_axle": vehicle.rear_axle if steers else 0.0,
            "tilt_lag": vehicle.tilt_lag if traits.flies else 0.0,
        }
        for name, value in fields.items():
            table[name][index] = value
    return table


def followed_commands(responses: Table[Response]) -> Floats:
    """View the forward, left and turn fields of contiguous responses as (n, COMMAND_SIZE)."""
    return np.frombuffer(np.asarray(responses)).reshape(len(responses), -1)[:, :COMMAND_SIZE]


@inlined
def copy_response(source: Response, copy: Response) -> None:
    """Overwrite ``copy`` with the fields of ``source``."""
    copy.forward, copy.left, copy.turn = source.forward, source.left, source.turn
    copy.forward_acceleration = source.forward_acceleration
    copy.left_acceleration = source.left_acceleration
    copy.forward_demand, copy.left_demand = source.forward_demand, source.left_demand


@inlined
def lag_share(lag: float, dt: float) -> float:
    """Return the fraction of its error that a first-order lag removes in ``dt``."""
    return 1.0 - math.exp(-dt / lag) if lag > 0.0 else 1.0


@inlined
def clamp(value: float, limit: float) -> float:
    """Limit a value to the range from ``-limit`` to ``limit``."""
    return min(max(value, -limit), limit)


@subroutine
def _remaining_error(error: float, lag: float, limit: float, dt: float) -> tuple[float, float]:
    """Return the fraction of an error that is left after ``dt``, and its mean over that time.

    This solves de/dt = -min(e / lag, limit) exactly: a ramp down to limit × lag, then a decay.
    """
    if error == 0.0:
        return 0.0, 0.0
    ramp = min(max(error / limit - lag, 0.0), dt)
    knee = max(1.0 - limit * ramp / error, 0.0) if ramp > 0.0 else 1.0
    closed = lag_share(lag, dt - ramp) if ramp < dt else 0.0
    return knee * (1.0 - closed), (ramp * (1.0 + knee) / 2 + knee * lag * closed) / dt


@inlined
def _follow_velocity(
    params: DynamicsParameters, command: Floats, response: Response, dt: float
) -> tuple[float, float]:
    """Advance the velocity by ``dt``, and return its mean over that time."""
    # Limit the command, and find the velocity error.
    forward = command[FORWARD]
    left = command[LEFT] if params.holonomic else 0.0
    scale = min(params.max_speed / math.hypot(forward, left), 1.0)
    forward, left = forward * scale, left * scale
    vx, vy = response.forward, response.left
    ex, ey = forward - vx, left - vy

    # With a single lag, the solution is exact.
    if params.tilt_lag == 0.0:
        end, mean = _remaining_error(math.hypot(ex, ey), params.lag, params.max_acceleration, dt)
        response.forward, response.left = forward - end * ex, left - end * ey
        response.forward_acceleration = response.forward_demand = (1.0 - end) * ex / dt
        response.left_acceleration = response.left_demand = (1.0 - end) * ey / dt
        return forward - mean * ex, left - mean * ey

    # With a tilt lag, hold the demanded acceleration at its mid-step value.
    ex -= response.forward_acceleration * dt / 2
    ey -= response.left_acceleration * dt / 2
    gain = min(1.0 / max(params.lag, dt), params.max_acceleration / math.hypot(ex, ey))
    response.forward_demand, response.left_demand = gain * ex, gain * ey

    # The acceleration follows the demand, and the velocity is its exact integral.
    share = lag_share(params.tilt_lag, dt)
    forward_change = (response.forward_demand - response.forward_acceleration) * share
    left_change = (response.left_demand - response.left_acceleration) * share
    response.forward_acceleration += forward_change
    response.left_acceleration += left_change
    response.forward += response.forward_demand * dt - forward_change * params.tilt_lag
    response.left += response.left_demand * dt - left_change * params.tilt_lag
    return (vx + response.forward) / 2, (vy + response.left) / 2


@inlined
def _follow_turn(
    params: DynamicsParameters, command: Floats, response: Response, dt: float
) -> float:
    """Advance the yaw rate or the steering angle by ``dt``, and return its mean over that time."""
    wanted = clamp(command[TURN], params.max_turn)
    error = wanted - response.turn
    end, mean = _remaining_error(abs(error), params.turn_lag, params.max_turn_change, dt)
    response.turn = wanted - end * error
    return wanted - mean * error


@inlined
def _body_twist(
    params: DynamicsParameters, forward: float, left: float, turn: float
) -> tuple[float, float, float]:
    """The kinematics: return the body origin's forward speed, leftward speed and yaw rate."""
    if params.steers:  # the kinematic bicycle, whose rear axle does not slip sideways
        yaw_rate = forward * math.tan(turn) / params.wheelbase
        return forward, yaw_rate * params.rear_axle, yaw_rate
    return forward, left, turn


@subroutine
def measured_turn(params: DynamicsParameters, yaw_rate: float, steering: float) -> float:
    """Return the measurement that corresponds to a command's TURN."""
    return steering if params.steers else yaw_rate


@subroutine
def advance(
    params: DynamicsParameters, command: Floats, response: Response, state: Floats, dt: float
) -> None:
    """Advance one robot's response, and the X, Y and YAW of its state, by a short step."""
    forward, left = _follow_velocity(params, command, response, dt)
    turn = _follow_turn(params, command, response, dt)
    forward, left, yaw_rate = _body_twist(params, forward, left, turn)

    # A constant twist gives a circular arc. Move along its chord.
    half = yaw_rate * dt / 2
    chord = dt * math.sin(half) / half if half != 0.0 else dt
    cos, sin = math.cos(state[YAW] + half), math.sin(state[YAW] + half)
    state[X] += chord * (cos * forward - sin * left)
    state[Y] += chord * (sin * forward + cos * left)
    state[YAW] += 2 * half


@compiled
def integrate(
    parameters: Table[DynamicsParameters],
    commands: Floats,
    responses: Table[Response],
    states: Floats,
    dt: float,
) -> None:
    """Advance every robot's response and state by ``dt``, in place."""
    substeps = math.ceil(dt / _MAX_STEP)
    dt /= substeps
    for robot in range(len(parameters)):
        params, response, state = parameters[robot], responses[robot], states[robot]

        # Advance the pose, and wrap the yaw.
        for _ in range(substeps):
            advance(params, commands[robot], response, state, dt)
        if abs(state[YAW]) > math.pi:
            state[YAW] = (state[YAW] + math.pi) % (2 * math.pi) - math.pi

        # Write the velocities at the end of the step, in the world frame.
        forward, left, rate = _body_twist(params, response.forward, response.left, response.turn)
        if params.steers:
            state[STEERING] = response.turn
        cos, sin = math.cos(state[YAW]), math.sin(state[YAW])
        state[VX], state[VY] = cos * forward - sin * left, sin * forward + cos * left
        state[YAW_RATE] = rate

        # An aerial robot's thrust points along its acceleration minus gravity.
        if params.flies:
            ax = response.forward_acceleration - rate * left
            ay = response.left_acceleration + rate * forward
            state[PITCH] = math.atan2(ax, GRAVITY)
            state[ROLL] = math.atan2(-ay, math.hypot(ax, GRAVITY))
