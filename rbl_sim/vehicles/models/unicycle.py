"""The unicycle: ẋ = v cos ψ, ẏ = v sin ψ, ψ̇ = ω."""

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


class Unicycle:
    """State (x, y, ψ, v, ω, unused); inputs v̇ and ω̇."""

    def advance(self, state: Symbols, inputs: Symbols, stage: Stage, limits: Limits) -> Symbols:
        x, y, yaw, speed, rate, unused = state
        speed_change = inputs[0] * (limits.acceleration * stage.duration)
        rate_change = inputs[1] * (limits.turn_acceleration * stage.duration)
        travel = (speed + speed_change / 2) * stage.duration
        turn = (rate + rate_change * stage.turn_fraction) * stage.duration
        course = yaw + turn / 2
        x, y = x + travel * casadi.cos(course), y + travel * casadi.sin(course)
        return x, y, yaw + turn, speed + speed_change, rate + rate_change, unused

    def velocity(self, state: Symbols, limits: Limits) -> Symbols:
        return state[3] * casadi.cos(state[2]), state[3] * casadi.sin(state[2])

    def effort(self, state: Symbols, inputs: Symbols, limits: Limits) -> Symbols:
        return [inputs[0] * (limits.acceleration * limits.full_lead)]

    def turning(
        self, state: Symbols, inputs: Symbols, limits: Limits, heading: Symbol, steering: Symbol
    ) -> tuple[Symbols, Symbols]:
        change = inputs[1] * (limits.turn_acceleration * limits.full_lead * TURN_TIME)
        return [state[2] - heading], [state[4] * (2 * TURN_TIME), change]

    def bounds(
        self, state: Symbols, inputs: Symbols, braked: Symbols, limits: Limits
    ) -> list[Bounded]:
        return [
            within(state[3], limits.speed, braked[3]),
            within(state[4], limits.turn_rate, braked[4]),
        ]

    def brake(self, state: Symbols, stage: Stage, limits: Limits) -> Symbols:
        return (
            saturate(-state[3] / (limits.acceleration * stage.duration)),
            saturate(-state[4] / (limits.turn_acceleration * stage.duration)),
        )

    def observe(self, measured: Measured) -> Symbols:
        return 0.0, measured.forward, measured.yaw_rate, 0.0

    def command(self, state: Symbols, inputs: Symbols, stage: Stage, limits: Limits) -> Symbols:
        speed = state[3] + inputs[0] * limits.acceleration * lead(inputs[0], limits)
        rate = state[4] + inputs[1] * limits.turn_acceleration * lead(inputs[1], limits)
        return saturate(speed, limits.speed), 0.0, saturate(rate, limits.turn_rate)
