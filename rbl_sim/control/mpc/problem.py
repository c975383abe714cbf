"""The optimal control problem, with the states eliminated (single shooting).

    minimise    Σ_k w_k (|v_k − v^D(|c − p_k|) (c − p_k)/|c − p_k||² + u_kᵀ Q u_k + heading terms)
                + w_terminal |v_N|² + Σ_k (PENALTY s_k + SLACK_CURVATURE s_k²)
    subject to  the model's limits,  n·p_k ≤ b + s_k for each plane,  |p_k| ≤ r + s_k,  s_k ≥ 0

All coordinates are in the heading frame at the plan's start. A robot's limits and lags are
parameters of the problem, so all robots with one model share it.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import casadi

from rbl_sim.control.mpc.constants import (
    BRAKING_FRACTION,
    LENGTH_SMOOTHING,
    MIN_TURN_SPEED,
    SATURATION_POWER,
)
from rbl_sim.vehicles.limits import Limits, Stage
from rbl_sim.vehicles.models.base import Bounded, Measured, Model, Symbol, Symbols


class Task(NamedTuple):
    """The reference and the cell's radius for one call."""

    x: float  # m, the point c of the cost
    y: float  # m
    heading: float  # rad, the yaw to turn to
    steering: float  # the steering to start with, as a fraction of the steering limit
    response_time: float  # s; near c, v^D is the distance over this
    radius: float  # m, of the cell's disc


class Weights(NamedTuple):
    """The weights of the cost."""

    effort: float
    heading: float
    terminal: float  # √s, on the velocity at the end of the plan
    discount_time: float  # s; w_k is the step's duration times e^(−t_k / discount_time)


@dataclass(frozen=True)
class Problem:
    """CasADi SX expressions, all columns unless noted."""

    inputs: Any  # (2 steps,) variables, step by step
    slacks: Any  # (steps,) variables, m
    parameters: dict[str, Any]  # robot, data and planes
    residuals: Any  # their squares sum to the cost, without the slacks' part
    constraints: Any  # lower <= constraints <= upper
    lower: Any
    upper: Any
    path: Any  # (2, steps) m, the position after each step
    outside: Any  # (steps,) m by which each position is outside the cell, or 0
    braking: Any  # (2 steps,) the inputs that stop the robot soonest
    command: Any  # (COMMAND_SIZE,) that delivers the first inputs


def desired_speed(distance: Symbol, response_time: Symbol, limits: Limits) -> Symbol:
    """Return the paper's v^D: the v with v T + v²/2a = distance, under a smooth speed limit."""
    braking = 2 * distance / (BRAKING_FRACTION * limits.acceleration)
    speed = 2 * distance / (response_time + casadi.sqrt(response_time**2 + braking))
    return speed / (1 + (speed / limits.speed) ** SATURATION_POWER) ** (1 / SATURATION_POWER)


def _length(x: Symbol, y: Symbol) -> Symbol:
    return casadi.sqrt(x * x + y * y + LENGTH_SMOOTHING**2)


def _velocity_error(model: Model, state: Symbols, task: Task, limits: Limits) -> Symbols:
    dx, dy = task.x - state[0], task.y - state[1]
    distance = _length(dx, dy)
    rate = desired_speed(distance, task.response_time, limits) / distance
    vx, vy = model.velocity(state, limits)
    return vx - rate * dx, vy - rate * dy


def _symbols(name: str, count: int) -> list[Symbol]:
    return [casadi.SX.sym(f"{name}_{index}") for index in range(count)]


def build_problem(model: Model, steps: int, max_planes: int, confined: bool = True) -> Problem:
    """Build the problem symbolically. ``confined=False`` leaves out the cell and its slacks."""
    limits = Limits(*_symbols("limits", len(Limits._fields)))
    weights = Weights(*_symbols("weights", len(Weights._fields)))
    first, later = (Stage(*_symbols(name, len(Stage._fields))) for name in ("first", "later"))
    task = Task(*_symbols("task", len(Task._fields)))
    measured = Measured(*_symbols("measured", len(Measured._fields)))
    planes = [_symbols("plane", 3) for _ in range(max_planes)]
    inputs, slacks = _symbols("inputs", 2 * steps), _symbols("slacks", steps * confined)

    # Angles are scaled by the desired speed, so that robots turn alike at any speed.
    speed_scale = desired_speed(_length(task.x, task.y), task.response_time, limits)
    turn_weight = weights.effort * casadi.fmax(speed_scale, MIN_TURN_SPEED)
    state: Symbols = [casadi.SX(value) for value in (0, 0, *model.observe(measured))]
    command = model.command(state, inputs[:2], first, limits)
    braked, time = state, casadi.SX(0)
    residuals, path, outside = [], [], []
    braking: list[Symbol] = []
    rows: list[Bounded] = []
    for step, stage in enumerate([first] + [later] * (steps - 1)):
        # Advance the plan, and the braking plan that it is compared with.
        now = inputs[2 * step : 2 * step + 2]
        braking += model.brake(braked, stage, limits)
        braked = model.advance(braked, braking[-2:], stage, limits)
        state = model.advance(state, now, stage, limits)

        # Add this step's cost.
        discount = casadi.exp(-time / weights.discount_time)
        time += stage.duration
        state_weight = casadi.sqrt(discount * (stage.duration + later.duration) / 2)
        input_weight = casadi.sqrt(discount * stage.duration)
        errors, turns = model.turning(state, now, limits, task.heading, task.steering * discount)
        residuals += [e * state_weight for e in _velocity_error(model, state, task, limits)]
        residuals += [e * (state_weight * weights.heading * speed_scale) for e in errors]
        residuals += [e * (input_weight * weights.effort) for e in model.effort(state, now, limits)]
        residuals += [e * (input_weight * turn_weight) for e in turns]

        # Add this step's constraints.
        x, y = state[:2]
        edges = [(nx * x + ny * y, b) for nx, ny, b in planes] + [(_length(x, y), task.radius)]
        edges = edges if confined else []
        rows += [(-math.inf, reach - slacks[step], edge) for reach, edge in edges]
        rows += model.bounds(state, now, braked, limits)
        outside.append(casadi.mmax(casadi.vertcat(0, *(reach - edge for reach, edge in edges))))
        path.append(casadi.vertcat(x, y))

    residuals += [speed * weights.terminal for speed in model.velocity(state, limits)]

    lower, constraints, upper = (casadi.vertcat(*column) for column in zip(*rows, strict=True))
    return Problem(
        inputs=casadi.vertcat(*inputs),
        slacks=casadi.vertcat(casadi.SX(0, 1), *slacks),
        parameters={
            "robot": casadi.vertcat(*limits, *weights, *first, *later),
            "data": casadi.vertcat(*measured, *task),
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
