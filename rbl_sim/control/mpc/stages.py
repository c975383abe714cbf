"""What a call of the MPC does before and between its QPs. It is compiled: in Python it would take
as long as they do."""

import math
from typing import Any

import numpy as np

from rbl_sim.compiled import compiled, subroutine
from rbl_sim.control.mpc.aim import Aim, steered_aim, straight_aim, unicycle_aim
from rbl_sim.control.mpc.cell import FAR, choose_planes, overstep, to_heading_frame
from rbl_sim.control.mpc.horizon import shift_inputs
from rbl_sim.messages import STEERING, VX, VY, YAW, YAW_RATE, Floats, X, Y

TOLERANCE = 0.005  # m by which a plan may overstep what its linearisation promised
_LEAST_GAIN = 1e-6  # 1/s
_LEAST_RADIUS = 2e-3  # m

# What comes next. FREE is the far smaller QP without the cell, whose plan, if it stays inside, is
# that of the full one. FIRST and AGAIN have the cell.
FREE, FIRST, AGAIN, DONE, BRAKE, FAIL = range(6)

# A solver's tables (steps, 2). Paths are in metres, in the heading frame.
GUESS, INPUTS, PATH, BRAKING_INPUTS, BRAKING_PATH, KEPT_INPUTS, KEPT_PATH = range(7)
TABLES = 7

# A solver's situation: the fields of ``Measured``, then those of ``Task``.
SPEED, _LEFT, _YAW_RATE, _STEERING, ACCELERATION = range(5)
AIM, _RESPONSE_TIME, RADIUS = 6, 10, 11
SITUATION_SIZE = 12

Memory = Any  # an array of one MEMORY
MEMORY = np.dtype(
    [
        *((name, np.float64) for name in ("back_off", "least_response_time")),
        *((name, np.float64) for name in ("time", "elapsed")),  # of this call, and since the last
        *((name, np.float64) for name in ("x", "y", "yaw")),  # where the kept plan starts
        *((name, np.float64) for name in ("distance", "bearing")),  # of the target
        ("least", np.float64),  # m, the mean by which the best iterate is outside the cell
        *((name, np.int64) for name in ("max_iterations", "iterations")),
        ("holonomic", np.bool_),
        ("steers", np.bool_),
        ("clear", np.bool_),  # the last plan kept away from the cell's edge
    ],
    align=True,
)


@compiled
def pose_problem(
    memory: Memory,
    tables: Floats,
    situation: Floats,
    chosen: Floats,
    times: Floats,
    time: float,
    state: Floats,
    target: Floats,
    gain: float,
    planes: Floats,
    cell_radius: float,
    gear: float,
    lock: float,
    local: Floats,
) -> int:
    """Fill in the situation, the guess, and the ``local`` planes. A ``gear`` of 0 is none."""
    me, x, y, yaw, total = memory[0], state[X], state[Y], state[YAW], time + target[X] + target[Y]
    for column in range(len(state)):
        total += state[column]
    if not (math.isfinite(total) and gain >= 0 and cell_radius >= 0):
        return FAIL
    if not to_heading_frame(planes, x, y, yaw, me.back_off, local):
        return FAIL
    me.elapsed = time - me.time if time >= me.time else math.inf
    me.time, me.x, me.y, me.yaw, me.least, me.iterations = time, x, y, yaw, math.inf, 0

    cos, sin = math.cos(yaw), math.sin(yaw)
    situation[SPEED] = cos * state[VX] + sin * state[VY]
    situation[_LEFT] = cos * state[VY] - sin * state[VX]
    situation[_YAW_RATE], situation[_STEERING] = state[YAW_RATE], state[STEERING]
    situation[_RESPONSE_TIME] = max(1 / max(gain, _LEAST_GAIN), me.least_response_time)
    situation[RADIUS] = radius = min(max(cell_radius - me.back_off, _LEAST_RADIUS), FAR)
    dx, dy = target[X] - x, target[Y] - y
    me.distance = min(math.hypot(dx, dy), FAR)
    me.bearing = math.atan2(cos * dy - sin * dx, cos * dx + sin * dy) if me.distance else 0.0
    if gear:
        aim = Aim(me.distance, me.bearing, 0.0, 0.0)
        aim = steered_aim(me.holonomic, me.steers, aim, gear, lock, state[YAW_RATE], local)
    else:
        aim = straight_aim(me.distance, me.bearing, local, radius)
        aim = aim if me.holonomic or me.steers else unicycle_aim(aim, state[YAW_RATE])
    set_aim(situation, aim)
    shift_inputs(tables[KEPT_INPUTS], times, me.elapsed, tables[GUESS])
    if me.clear:
        return FREE
    choose_planes(local, tables[KEPT_PATH], np.empty(len(local)), chosen)
    return FIRST


@subroutine
def set_aim(situation: Floats, aim: Aim) -> None:
    situation[AIM] = aim.distance * math.cos(aim.bearing)
    situation[AIM + 1] = aim.distance * math.sin(aim.bearing)
    situation[AIM + 2], situation[AIM + 3] = aim.heading, aim.steering


@compiled
def judge(
    memory: Memory,
    tables: Floats,
    situation: Floats,
    chosen: Floats,
    slacks: Floats,
    local: Floats,
    stage: int,
    solved: bool,
) -> int:
    """Hold the model's own path against every plane, and keep the plan if it is the best so far.

    It should keep the QP's promise, as it does at once as a rule. If no iterate does, the least
    bad one must be no worse than braking.
    """
    me, radius, guide = memory[0], situation[RADIUS], PATH
    most, mean = overstep(local, radius, tables[PATH], slacks)
    if stage == FREE:
        if solved and mean == 0:
            _keep(tables, tables[INPUTS], tables[PATH])
            return DONE
        guide = KEPT_PATH
    else:
        if not solved or math.isnan(most):
            return FAIL
        me.clear, me.iterations = most < -TOLERANCE and mean == 0, me.iterations + 1
        if most <= TOLERANCE or mean < me.least:
            _keep(tables, tables[INPUTS], tables[PATH])
            me.least = mean
            if most <= TOLERANCE and mean <= TOLERANCE:
                return DONE
        if most <= TOLERANCE or me.iterations == me.max_iterations:
            braked = overstep(local, radius, tables[BRAKING_PATH], slacks)[1]
            if me.least <= braked + TOLERANCE / len(slacks):
                return DONE
            _keep(tables, tables[BRAKING_INPUTS], tables[BRAKING_PATH])
            return BRAKE
        _copy(tables[INPUTS], tables[GUESS])
    choose_planes(local, tables[guide], np.empty(len(local)), chosen)
    return FIRST if stage == FREE else AGAIN


@subroutine
def _keep(tables: Floats, inputs: Floats, path: Floats) -> None:
    _copy(inputs, tables[KEPT_INPUTS])
    _copy(path, tables[KEPT_PATH])


@subroutine
def _copy(source: Floats, copy: Floats) -> None:
    for step in range(len(source)):
        copy[step, 0], copy[step, 1] = source[step, 0], source[step, 1]
