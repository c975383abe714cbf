"""The steps of one MPC call before and between its QPs.

They are compiled and serve a batch of robots, since in Python they would take as long as the QPs.
"""

import math
from typing import NamedTuple

import numpy as np

from rbl_sim.compiled import compiled, subroutine
from rbl_sim.compiled.records import Record, Table
from rbl_sim.control.mpc.constants import MIN_GAIN, MIN_RADIUS, NO_BOUND, PATH_TOLERANCE
from rbl_sim.control.mpc.horizon import shift_inputs
from rbl_sim.control.mpc.planes import choose_planes, to_heading_frame, violation
from rbl_sim.control.mpc.reference import (
    Reference,
    cartesian,
    given_gear_reference,
    straight_reference,
    unicycle_reference,
)
from rbl_sim.messages import STEERING, VX, VY, YAW, YAW_RATE, Bools, Floats, Ints, X, Y

# What comes next. UNCONFINED is the much smaller QP without the cell: if its plan stays inside, it
# is also the plan of the full QP. FIRST and REPEAT solve the QP with the cell.
UNCONFINED, FIRST, REPEAT, DONE, BRAKE, FAIL, IDLE = range(7)
NO_MEMBER = -1  # in place of the index of a robot whose MPC is not to run

# The layers of a solver's plans (PLAN_LAYERS, steps, 2). Paths are in m, in the heading frame.
GUESS, INPUTS, PATH, BRAKING_INPUTS, BRAKING_PATH, BEST_INPUTS, BEST_PATH = range(7)
PLAN_LAYERS = 7


class ProblemData(Record):
    """The parameters that change with each call: the fields of ``Measured``, then of ``Task``."""

    forward: float
    left: float
    yaw_rate: float
    steering: float
    forward_acceleration: float
    left_acceleration: float
    reference_x: float
    reference_y: float
    reference_heading: float
    reference_steering: float
    response_time: float
    radius: float


class Memory(Record):
    """One robot's parameters, and the state that it keeps between calls."""

    holonomic: bool  # these two are as in ``VehicleTraits``
    steers: bool
    back_off: float  # m that a plan keeps from the cell's edge
    min_response_time: float  # s
    max_iterations: int
    time: float  # s, of this call
    elapsed: float  # s since the call before
    x: float  # m; the pose at which the best plan starts
    y: float  # m
    yaw: float  # rad
    distance: float  # m, of the target
    bearing: float  # rad, of the target
    best_violation: float  # m, the mean by which the best iterate is outside the cell
    iterations: int  # QPs with the cell in this call
    was_clear: bool  # the last plan kept away from the cell's edge


class Workspace(NamedTuple):
    """The arrays of a team. Solvers are bound to them, so write into them and never rebind them."""

    memory: Table[Memory]  # (members,)
    data: Table[ProblemData]  # (members,)
    plans: Floats  # (members, PLAN_LAYERS, steps, 2)
    chosen_planes: Floats  # (members, max_planes, 3), those in the QP
    slacks: Floats  # (members, steps) m outside the cell, as the linearisation predicts
    times: Floats  # (members, steps + 1) s, the edges of the steps

    @staticmethod
    def zeros(members: int, steps: int, max_planes: int) -> "Workspace":
        return Workspace(
            Memory.zeros(members),
            ProblemData.zeros(members),
            np.zeros((members, PLAN_LAYERS, steps, 2)),
            np.zeros((members, max_planes, 3)),
            np.zeros((members, steps)),
            np.zeros((members, steps + 1)),
        )


# The fields of a ``Workspace``. numba takes them several microseconds sooner as a plain tuple.
PlainWorkspace = tuple[Table[Memory], Table[ProblemData], Floats, Floats, Floats, Floats]


class Request(NamedTuple):
    """The scalar arguments of one call, as in ``Guidance``."""

    time: float  # s
    gain: float  # 1/s
    cell_radius: float  # m
    gear: float  # 1 or -1; 0 leaves the choice to the MPC
    steering: float  # fraction of the steering limit


@compiled
def set_up_problems(
    arrays: PlainWorkspace,
    members: Ints,
    times: Floats,
    states: Floats,
    targets: Floats,
    gains: Floats,
    cell_radii: Floats,
    gears: Floats,
    planes: Floats,
    offsets: Ints,
    local: Floats,
    steps: Ints,
) -> None:
    """Begin a call for each of B ``members``, and write its next step into ``steps``.

    The arguments are as in ``Guidance``. ``gears`` may be empty. ``local`` gets the ``planes``,
    each in its robot's heading frame.
    """
    work = Workspace(*arrays)
    for i in range(len(members)):
        steps[i], first, stop = IDLE, offsets[i], offsets[i + 1]
        if members[i] != NO_MEMBER:
            gear, steering = (gears[i, 0], gears[i, 1]) if len(gears) else (0.0, 0.0)
            request = Request(times[i], gains[i], cell_radii[i], gear, steering)
            cell = planes[first:stop], local[first:stop]
            steps[i] = _set_up(work, members[i], request, states[i], targets[i], *cell)


@compiled
def check_iterates(
    arrays: PlainWorkspace, members: Ints, local: Floats, offsets: Ints, solved: Bools, steps: Ints
) -> bool:
    """Advance the ``steps`` of those that have had a QP. Returns whether any needs another."""
    work, goes_on = Workspace(*arrays), False
    for i in range(len(members)):
        if steps[i] < DONE:
            own = local[offsets[i] : offsets[i + 1]]
            steps[i] = _check_iterate(work, members[i], own, steps[i], solved[i])
            goes_on = goes_on or steps[i] < DONE
    return goes_on


@compiled
def write_plans(memories: Table[Memory], plans: Floats, members: Ints, positions: Floats) -> None:
    """Fill ``positions`` (B, steps + 1, 2) with the best plans in the world frame, in m."""
    for i in range(len(members)):
        memory, path = memories[members[i]], plans[members[i], BEST_PATH]
        cos, sin = math.cos(memory.yaw), math.sin(memory.yaw)
        positions[i, 0, X], positions[i, 0, Y] = memory.x, memory.y
        for step in range(len(path)):
            positions[i, step + 1, X] = cos * path[step, X] - sin * path[step, Y] + memory.x
            positions[i, step + 1, Y] = sin * path[step, X] + cos * path[step, Y] + memory.y


@compiled
def _set_up(
    work: Workspace,
    member: int,
    request: Request,
    state: Floats,
    target: Floats,
    planes: Floats,
    local: Floats,
) -> int:
    """Write the problem's data, the warm start and the ``local`` planes; return the next step."""
    memory, data, plans = work.memory[member], work.data[member], work.plans[member]
    time = request.time
    x, y, yaw = state[X], state[Y], state[YAW]

    # Reject input that is not finite.
    checksum = time + target[X] + target[Y]
    for column in range(len(state)):
        checksum += state[column]
    if not (math.isfinite(checksum) and request.gain >= 0 and request.cell_radius >= 0):
        return FAIL
    if not to_heading_frame(planes, x, y, yaw, memory.back_off, local):
        return FAIL
    memory.elapsed = time - memory.time if time >= memory.time else math.inf
    memory.time, memory.x, memory.y, memory.yaw = time, x, y, yaw
    memory.best_violation, memory.iterations = math.inf, 0

    # Transform the motion and the target to the heading frame.
    cos, sin = math.cos(yaw), math.sin(yaw)
    data.forward = cos * state[VX] + sin * state[VY]
    data.left = cos * state[VY] - sin * state[VX]
    data.yaw_rate, data.steering = state[YAW_RATE], state[STEERING]
    data.response_time = max(1 / max(request.gain, MIN_GAIN), memory.min_response_time)
    data.radius = min(max(request.cell_radius - memory.back_off, MIN_RADIUS), NO_BOUND)
    dx, dy = target[X] - x, target[Y] - y
    distance = min(math.hypot(dx, dy), NO_BOUND)
    bearing = math.atan2(cos * dy - sin * dx, cos * dx + sin * dy) if distance else 0.0
    memory.distance, memory.bearing = distance, bearing

    # Choose the reference. If no gear is given, ``GearSelector`` replaces that of a car.
    if request.gear:
        given = Reference(distance, bearing, 0.0, request.steering)
        reference = given_gear_reference(
            memory.holonomic, memory.steers, given, request.gear, data.yaw_rate, local
        )
    else:
        reference = straight_reference(distance, bearing, local, data.radius)
        if not (memory.holonomic or memory.steers):
            reference = unicycle_reference(reference, data.yaw_rate)
    data.reference_x, data.reference_y = cartesian(reference)
    data.reference_heading, data.reference_steering = reference.heading, reference.steering

    # Warm start from the last plan, shifted in time.
    shift_inputs(plans[BEST_INPUTS], work.times[member], memory.elapsed, plans[GUESS])
    if memory.was_clear:
        return UNCONFINED
    choose_planes(local, plans[BEST_PATH], np.empty(len(local)), work.chosen_planes[member])
    return FIRST


@compiled
def _check_iterate(work: Workspace, member: int, local: Floats, step: int, solved: bool) -> int:
    """Check the nonlinear path against every plane, keep the best plan, and return the next step.

    The path should be as far inside as the QP predicted, and the first iterate usually is. If no
    iterate is, the best one must be no worse than braking.
    """
    memory, radius = work.memory[member], work.data[member].radius
    plans, slacks = work.plans[member], work.slacks[member]
    excess, mean = violation(local, radius, plans[PATH], slacks)
    if step == UNCONFINED:
        # A plan that ignored the cell is accepted only if it lies wholly inside.
        if solved and mean == 0:
            _keep(plans, plans[INPUTS], plans[PATH])
            return DONE
        path = plans[BEST_PATH]
    else:
        if not solved or math.isnan(excess):
            return FAIL
        memory.was_clear = excess < -PATH_TOLERANCE and mean == 0
        memory.iterations += 1

        # Keep the best iterate, and stop if it is inside.
        if excess <= PATH_TOLERANCE or mean < memory.best_violation:
            _keep(plans, plans[INPUTS], plans[PATH])
            memory.best_violation = mean
            if excess <= PATH_TOLERANCE and mean <= PATH_TOLERANCE:
                return DONE

        # Further iterations cannot help, or are not allowed: take the best plan or brake.
        if excess <= PATH_TOLERANCE or memory.iterations == memory.max_iterations:
            braked = violation(local, radius, plans[BRAKING_PATH], slacks)[1]
            if memory.best_violation <= braked + PATH_TOLERANCE / len(slacks):
                return DONE
            _keep(plans, plans[BRAKING_INPUTS], plans[BRAKING_PATH])
            return BRAKE
        _copy(plans[INPUTS], plans[GUESS])
        path = plans[PATH]

    # Solve again, with the planes that are nearest to the path.
    choose_planes(local, path, np.empty(len(local)), work.chosen_planes[member])
    return FIRST if step == UNCONFINED else REPEAT


@subroutine
def _keep(plans: Floats, inputs: Floats, path: Floats) -> None:
    _copy(inputs, plans[BEST_INPUTS])
    _copy(path, plans[BEST_PATH])


@subroutine
def _copy(source: Floats, copy: Floats) -> None:
    for step in range(len(source)):
        copy[step, 0], copy[step, 1] = source[step, 0], source[step, 1]
