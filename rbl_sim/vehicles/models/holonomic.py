"""Omnidirectional robots and quadrotors: p̈ = a, where a follows the input with the tilt lag."""

import math

import casadi

from rbl_sim.vehicles.limits import Limits, Stage
from rbl_sim.vehicles.models.base import Bounded, Measured, Symbol, Symbols, lead

# The acceleration stays in a regular 12-gon inside its limit's circle. An input of 1 reaches a
# side, so the inputs' own bounds are four of the sides, and these normals give the other eight.
SIDE = math.cos(math.pi / 12)
_NORMALS = [(math.cos(k * math.pi / 6), math.sin(k * math.pi / 6)) for k in (1, 2, 4, 5)]
_RELAXATION = 1.01  # chosen by hand; keeps the braking plan's squared speed strictly feasible


class Holonomic:
    """State (x, y, vx, vy, ax, ay); the inputs are the demanded acceleration. It never turns."""

    def advance(self, state: Symbols, inputs: Symbols, stage: Stage, limits: Limits) -> Symbols:
        positions, velocities, accelerations = [], [], []
        time = stage.duration
        for axis in range(2):
            position, velocity, acceleration = state[axis::2]
            demand = inputs[axis] * (SIDE * limits.acceleration)
            excess = acceleration - demand
            drift = demand * (time * time / 2) + excess * stage.remainder_double_integral
            positions.append(position + velocity * time + drift)
            velocities.append(velocity + demand * time + excess * stage.remainder_integral)
            accelerations.append(demand + excess * stage.remainder)
        return positions + velocities + accelerations

    def velocity(self, state: Symbols, limits: Limits) -> Symbols:
        return state[2:4]

    def effort(self, state: Symbols, inputs: Symbols, limits: Limits) -> Symbols:
        scale = SIDE * limits.acceleration * (limits.full_lead + limits.tilt_lag)
        return inputs[0] * scale, inputs[1] * scale

    def turning(
        self, state: Symbols, inputs: Symbols, limits: Limits, heading: Symbol, steering: Symbol
    ) -> tuple[Symbols, Symbols]:
        return [], []

    def bounds(
        self, state: Symbols, inputs: Symbols, braked: Symbols, limits: Limits
    ) -> list[Bounded]:
        limit = casadi.fmax(limits.speed**2, _RELAXATION * (braked[2] ** 2 + braked[3] ** 2))
        sides = [(-1, nx * inputs[0] + ny * inputs[1], 1) for nx, ny in _NORMALS]
        return [(-math.inf, state[2] ** 2 + state[3] ** 2, limit), *sides]

    def brake(self, state: Symbols, stage: Stage, limits: Limits) -> Symbols:
        vx, vy = state[2] + limits.tilt_lag * state[4], state[3] + limits.tilt_lag * state[5]
        scale = casadi.fmax(casadi.hypot(vx, vy), SIDE * limits.acceleration * stage.duration)
        return -vx / scale, -vy / scale

    def observe(self, measured: Measured) -> Symbols:
        return (
            measured.forward,
            measured.left,
            measured.forward_acceleration,
            measured.left_acceleration,
        )

    def command(self, state: Symbols, inputs: Symbols, stage: Stage, limits: Limits) -> Symbols:
        ahead = lead(casadi.hypot(inputs[0], inputs[1]), limits)
        late = stage.remainder_double_integral / stage.duration  # the mean velocity's shortfall
        ax, ay = inputs[0] * SIDE * limits.acceleration, inputs[1] * SIDE * limits.acceleration
        forward = state[2] + ax * ahead + (state[4] - ax) * late
        left = state[3] + ay * ahead + (state[5] - ay) * late
        scale = limits.speed / casadi.fmax(casadi.hypot(forward, left), limits.speed)
        return forward * scale, left * scale, 0.0
