"""The kinematic bicycle: the rear axle moves at v along ψ, and ψ̇ = v tan δ / wheelbase."""

import casadi

from rbl_sim.vehicles.limits import Limits, Stage
from rbl_sim.vehicles.models.base import (
    TURN_TIME,
    Bounded,
    Measured,
    Symbol,
    Symbols,
    lead,
    saturate,
    within,
)


class Bicycle:
    """State (x, y, ψ, v, δ, unused); inputs v̇ and the commanded δ.

    x and y are the body origin's, ``rear_axle`` ahead of the rear axle.
    """

    def advance(self, state: Symbols, inputs: Symbols, stage: Stage, limits: Limits) -> Symbols:
        x, y, yaw, speed, steering, unused = state
        speed_change = inputs[0] * (limits.acceleration * stage.duration)
        demand = inputs[1] * limits.steering
        mean = demand + (steering - demand) * (stage.remainder_integral / stage.duration)
        travel = (speed + speed_change / 2) * stage.duration
        turn = travel * casadi.tan(mean) / limits.wheelbase
        sideways = turn * limits.rear_axle
        cos, sin = casadi.cos(yaw + turn / 2), casadi.sin(yaw + turn / 2)
        x, y = x + travel * cos - sideways * sin, y + travel * sin + sideways * cos
        steering = demand + (steering - demand) * stage.remainder
        return x, y, yaw + turn, speed + speed_change, steering, unused

    def velocity(self, state: Symbols, limits: Limits) -> Symbols:
        slip = casadi.tan(state[4]) * (limits.rear_axle / limits.wheelbase)
        cos, sin = casadi.cos(state[2]), casadi.sin(state[2])
        return state[3] * (cos - slip * sin), state[3] * (sin + slip * cos)

    def effort(self, state: Symbols, inputs: Symbols, limits: Limits) -> Symbols:
        return [inputs[0] * (limits.acceleration * limits.full_lead)]

    def turning(
        self, state: Symbols, inputs: Symbols, limits: Limits, heading: Symbol, steering: Symbol
    ) -> tuple[Symbols, Symbols]:
        full_turn = limits.speed * limits.steering / limits.wheelbase * TURN_TIME
        return [(state[2] - heading) / 2], [(inputs[1] - steering) * full_turn]

    def bounds(
        self, state: Symbols, inputs: Symbols, braked: Symbols, limits: Limits
    ) -> list[Bounded]:
        return [within(state[3], limits.speed, braked[3])]

    def brake(self, state: Symbols, stage: Stage, limits: Limits) -> Symbols:
        return (
            saturate(-state[3] / (limits.acceleration * stage.duration)),
            saturate(state[4] / limits.steering),
        )

    def observe(self, measured: Measured) -> Symbols:
        return 0.0, measured.forward, measured.steering, 0.0

    def command(self, state: Symbols, inputs: Symbols, stage: Stage, limits: Limits) -> Symbols:
        speed = state[3] + inputs[0] * limits.acceleration * lead(inputs[0], limits)
        return saturate(speed, limits.speed), 0.0, saturate(inputs[1]) * limits.steering
