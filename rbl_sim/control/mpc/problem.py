"""The optimal control problem, with the states eliminated (single shooting).

    minimise    Σ_k w_k (|v_k − v^D(|c − p_k|) (c − p_k)/|c − p_k||² + u_kᵀ Q u_k + heading terms)
                + w_rest |v_N|² + Σ_k (PENALTY s_k + SLACK_CURVATURE s_k²)
    subject to  the model's limits,  n·p_k ≤ b + s_k for each plane,  |p_k| ≤ r + s_k,  s_k ≥ 0

All is in the heading frame at the plan's start, and every figure of a robot is a parameter.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import casadi

from rbl_sim.vehicles.limits import Limits, Stage
from rbl_sim.vehicles.models.base import Bounded, Measured, Model, Symbol, Symbols

PENALTY = 1000.0  # per metre outside the cell and step: far above what tracking can gain
SLACK_CURVATURE = 100.0  # per m²; DAQP needs a strictly convex cost
BRAKING_SHARE = 0.9  # of the acceleration limit, that v^D counts on
_SMOOTHING = 1e-3  # m, under the root of every length
_LEAST_PACE = 0.1  # m/s; turning never comes free


class Task(NamedTuple):
    """What one solve is asked for."""

    aim_x: float  # m, the point c of the cost
    aim_y: float  # m
    heading: float  # rad, the yaw to turn to
    steering: float  # the steering to start with, as a share of full lock
    response_time: float  # s; near c, v^D is the distance over this
    radius: float  # m, of the cell's disc


class Weights(NamedTuple):
    effort: float
    heading: float
    rest: float  # √s, on the velocity at the end of the plan
    discount_time: float  # s; w_k is the step's duration times e^(−t_k / discount_time)


@dataclass(frozen=True)
class Problem:
    """CasADi SX expressions, all columns unless noted."""

    inputs: Any  # (2 steps,) variables, step by step
    slacks: Any  # (steps,) variables, m
    parameters: dict[str, Any]  # figures, situation and planes
    residuals: Any  # their squares sum to the cost, the slacks' part aside
    constraints: Any  # lower <= constraints <= upper
    lower: Any
    upper: Any
    path: Any  # (2, steps) m, the position after each step
    outside: Any  # (steps,) m by which each position is outside the cell, or 0
    braking: Any  # (2 steps,) the inputs that stop the robot soonest
    command: Any  # (COMMAND_SIZE,) that delivers the first inputs


def wanted_speed(distance: Symbol, response_time: Symbol, limits: Limits) -> Symbol:
    """The paper's v^D: the v with v T + v²/2a = distance, cut smoothly to the speed limit."""
    braking = 2 * distance / (BRAKING_SHARE * limits.acceleration)
    speed = 2 * distance / (response_time + casadi.sqrt(response_time**2 + braking))
    return speed / (1 + (speed / limits.speed) ** 16) ** (1 / 16)


def _length(x: Symbol, y: Symbol) -> Symbol:
    return casadi.sqrt(x * x + y * y + _SMOOTHING**2)


def _velocity_error(model: Model, state: Symbols, task: Task, limits: Limits) -> Symbols:
    dx, dy = task.aim_x - state[0], task.aim_y - state[1]
    distance = _length(dx, dy)
    rate = wanted_speed(distance, task.response_time, limits) / distance
    vx, vy = model.velocity(state, limits)
    return vx - rate * dx, vy - rate * dy


def _symbols(name: str, count: int) -> list[Symbol]:
    return [casadi.SX.sym(f"{name}_{index}") for index in range(count)]


def build_problem(model: Model, steps: int, max_planes: int, confined: bool = True) -> Problem:
    """``confined=False`` leaves out the cell and its slacks."""
    limits = Limits(*_symbols("limits", len(Limits._fields)))
    weights = Weights(*_symbols("weights", len(Weights._fields)))
    first, later = (Stage(*_symbols(name, len(Stage._fields))) for name in ("first", "later"))
    task = Task(*_symbols("task", len(Task._fields)))
    measured = Measured(*_symbols("measured", len(Measured._fields)))
    planes = [_symbols("plane", 3) for _ in range(max_planes)]
    inputs, slacks = _symbols("inputs", 2 * steps), _symbols("slacks", steps * confined)

    # Angles count as speeds through the pace, so that robots turn alike at any speed.
    pace = wanted_speed(_length(task.aim_x, task.aim_y), task.response_time, limits)
    turn_weight = weights.effort * casadi.fmax(pace, _LEAST_PACE)
    state: Symbols = [casadi.SX(value) for value in (0, 0, *model.observe(measured))]
    command = model.command(state, inputs[:2], first, limits)
    braked, time = state, casadi.SX(0)
    residuals, path, outside = [], [], []
    braking: list[Symbol] = []
    rows: list[Bounded] = []
    for step, stage in enumerate([first] + [later] * (steps - 1)):
        now = inputs[2 * step : 2 * step + 2]
        braking += model.brake(braked, stage, limits)
        braked = model.advance(braked, braking[-2:], stage, limits)
        state = model.advance(state, now, stage, limits)

        discount = casadi.exp(-time / weights.discount_time)
        time += stage.duration
        of_state = casadi.sqrt(discount * (stage.duration + later.duration) / 2)
        of_input = casadi.sqrt(discount * stage.duration)
        errors, turns = model.turning(state, now, limits, task.heading, task.steering * discount)
        residuals += [e * of_state for e in _velocity_error(model, state, task, limits)]
        residuals += [e * (of_state * weights.heading * pace) for e in errors]
        residuals += [e * (of_input * weights.effort) for e in model.effort(state, now, limits)]
        residuals += [e * (of_input * turn_weight) for e in turns]

        x, y = state[:2]
        edges = [(nx * x + ny * y, b) for nx, ny, b in planes] + [(_length(x, y), task.radius)]
        edges = edges if confined else []
        rows += [(-math.inf, reach - slacks[step], edge) for reach, edge in edges]
        rows += model.bounds(state, now, braked, limits)
        outside.append(casadi.mmax(casadi.vertcat(0, *(reach - edge for reach, edge in edges))))
        path.append(casadi.vertcat(x, y))

    residuals += [speed * weights.rest for speed in model.velocity(state, limits)]

    lower, constraints, upper = (casadi.vertcat(*column) for column in zip(*rows, strict=True))
    return Problem(
        inputs=casadi.vertcat(*inputs),
        slacks=casadi.vertcat(casadi.SX(0, 1), *slacks),
        parameters={
            "figures": casadi.vertcat(*limits, *weights, *first, *later),
            "situation": casadi.vertcat(*measured, *task),
            "planes": casadi.vertcat(*(number for plane in planes for number in plane)),
        },
        residuals=casadi.vertcat(*residuals),
        constraints=constraints,
        lower=lower,
        upper=upper,
        path=casadi.horzcat(*path),
        outside=casadi.vertcat(*outside),
        braking=casadi.vertcat(*braking),
        command=casadi.densify(casadi.vertcat(*command)),
    )
