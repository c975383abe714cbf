"""The last word on every command: the robot must be able to stop behind the fence after it.

The guard predicts the drive's response to the command for as long as it may stay in force, and then
to a command of zeros until the robot stands. So zeros, the fall-back, need no solver and no new
data: they follow a path that was passed one step earlier.
"""

import math

import numpy as np

from rbl_sim.compiled import compiled, subroutine
from rbl_sim.control.robust.margins import SECTORS
from rbl_sim.control.robust.safety.command_history import in_force, note_sent
from rbl_sim.control.robust.state import Member
from rbl_sim.lloyd.planes import NX, NY, OFFSET
from rbl_sim.messages import (
    COMMAND_SIZE,
    FORWARD,
    LEFT,
    STATE_SIZE,
    STEERING,
    TURN,
    VX,
    VY,
    YAW,
    YAW_RATE,
    Floats,
    Ints,
    X,
    Y,
)
from rbl_sim.vehicles.dynamics import advance, copy_response, measured_turn

_STEP = 0.04  # s between the points of a path
_MEMORY = 2.0  # s, after which a drive has forgotten its state
_MOST_POINTS = 1000
_AT_REST = 0.003  # m/s
_SLIP = 0.1  # of the way beyond _GRIP, by which a real drive may miss its path
_GRIP = 0.2  # m
_GIVE = 0.3  # of the tracking margin, by which the MPC's coarser model may overstep
_ROUNDING = 1e-4  # m
_BISECTIONS = 4
_LOOK_GAIN = 2.0  # 1/s


@compiled
def vet_commands(
    team: Member,
    rows: Ints,
    states: Floats,
    targets: Floats,
    fences: Floats,
    offsets: Ints,
    commands: Floats,
) -> None:
    """Slow each command until it passes. ``fences`` are in each robot's cell frame."""
    work, zeros = np.empty((2, STATE_SIZE)), np.zeros(COMMAND_SIZE)
    path = np.empty((_MOST_POINTS, 3))
    for i in range(len(rows)):
        me, state, command = team[rows[i]], states[i], commands[i]
        fence = fences[offsets[i] : offsets[i + 1]]
        _observe(me, state, work)
        if command[FORWARD] or command[LEFT] or command[TURN]:
            if me.holonomic and not me.all_round:
                command[TURN] = _look_ahead(me, state, targets[i])
            limits, reaches = np.empty(len(fence) + 2), np.empty(len(fence) + 2)
            # Where even braking crosses a plane, as when it has just moved, do no worse than that.
            _reach(me, state, fence, path[: _predict(me, state, zeros, work, path)], limits)
            for row in range(len(limits)):
                limits[row] = max(limits[row] + _ROUNDING, _GIVE * me.tracking)
            forward, left = command[FORWARD], command[LEFT]
            passed, failed, share = -1.0, 1.0, 1.0
            for attempt in range(_BISECTIONS + 2):
                command[FORWARD], command[LEFT] = share * forward, share * left
                points = _predict(me, state, command, work, path)
                _reach(me, state, fence, path[:points], reaches)
                if points < _MOST_POINTS and _is_within(reaches, limits):
                    passed = share
                else:
                    failed = share
                if passed == 1 or failed == 0:
                    break
                share = 0.0 if attempt == 0 else (passed + failed) / 2
            command[FORWARD], command[LEFT] = max(passed, 0.0) * forward, max(passed, 0.0) * left
            if passed < 0:
                command[TURN] = 0.0
        note_sent(me, command)


@subroutine
def _is_within(reaches: Floats, limits: Floats) -> bool:
    """False for NaN too."""
    within = True
    for row in range(len(limits)):
        within = within and reaches[row] <= limits[row]
    return within


@subroutine
def _observe(me: Member, state: Floats, work: Floats) -> None:
    """Bring the drive's response up to date. A quadrotor's acceleration comes from the model."""
    pose, acting, left = work[0], work[1], min(me.elapsed, _MEMORY)
    pose[X] = pose[Y] = pose[YAW] = 0.0
    while left > 1e-9:
        dt = min(in_force(me, me.time - left, acting) - (me.time - left), left, _STEP)
        advance(me.dynamics, acting, me.response, pose, dt)
        left -= dt
    cos, sin = math.cos(state[YAW]), math.sin(state[YAW])
    me.response.forward = cos * state[VX] + sin * state[VY]
    me.response.left = cos * state[VY] - sin * state[VX]
    me.response.turn = measured_turn(me.dynamics, state[YAW_RATE], state[STEERING])


@subroutine
def _predict(me: Member, state: Floats, command: Floats, work: Floats, path: Floats) -> int:
    """Write the stopping path as rows of x, y and the allowance for slip; return their number."""
    pose, response, acting = work[0], me.predicted_response, work[1]
    pose[X], pose[Y], pose[YAW] = 0.0, 0.0, state[YAW]
    copy_response(me.response, response)
    path[0, X] = path[0, Y] = path[0, 2] = way = time = 0.0
    count, calm = 1, 0
    while count < _MOST_POINTS and calm < 2:
        braking = time > me.delay + me.hold - 1e-9
        if time < me.delay - 1e-9:  # earlier commands are still on their way
            end = min(in_force(me, me.time + time, acting) - me.time, me.delay)
        else:
            end = math.inf if braking else me.delay + me.hold
            for axis in range(COMMAND_SIZE):
                acting[axis] = 0.0 if braking else command[axis]
        dt = min(end - time, _STEP)
        advance(me.dynamics, acting, response, pose, dt)
        moved = math.sqrt((pose[X] - path[count - 1, X]) ** 2 + (pose[Y] - path[count - 1, Y]) ** 2)
        way, time = way + moved, time + dt
        path[count, X], path[count, Y] = pose[X], pose[Y]
        path[count, 2] = _SLIP * max(way - _GRIP, 0.0)
        count, calm = count + 1, calm + 1 if braking and moved < _AT_REST * dt else 0
    return count


@subroutine
def _reach(me: Member, state: Floats, fence: Floats, path: Floats, reaches: Floats) -> None:
    """How far a path goes beyond each plane, beyond its half of the sight or the fence's radius,
    and out of view."""
    for row in range(len(fence)):
        nx, ny, most = fence[row, NX], fence[row, NY], -math.inf
        for k in range(len(path)):
            most = max(most, nx * path[k, X] + ny * path[k, Y] + path[k, 2])
        reaches[row] = most - fence[row, OFFSET]
    beyond, unseen = -math.inf, 0.0
    for k in range(len(path)):
        x, y = path[k, X], path[k, Y]
        way = math.sqrt(x * x + y * y)
        since_seen = math.sqrt((x - me.seen_x) ** 2 + (y - me.seen_y) ** 2)
        beyond = max(beyond, max(since_seen - me.sight / 2, way - me.fence_radius) + path[k, 2])
        if not me.all_round:
            bearing = math.atan2(y, x)
            if not (_is_open(me, bearing - state[YAW]) and _is_open(me, bearing - me.seen_yaw)):
                unseen = max(unseen, way)
    reaches[len(fence)] = beyond + me.tracking
    reaches[len(fence) + 1] = unseen and unseen + _GIVE * me.tracking


@subroutine
def _is_open(me: Member, bearing: float) -> bool:
    return me.open_sectors[int(bearing / math.tau % 1 * SECTORS) % SECTORS] > 0


@subroutine
def _look_ahead(me: Member, state: Floats, target: Floats) -> float:
    """The yaw rate that brings the middle of the open bearings round to the target."""
    course = math.atan2(target[Y] - state[Y], target[X] - state[X])
    return _LOOK_GAIN * ((course - state[YAW] - me.best_bearing + math.pi) % math.tau - math.pi)
