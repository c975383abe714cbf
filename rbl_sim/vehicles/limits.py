"""A vehicle's figures as the MPC plans with them."""

from __future__ import annotations

import math
from typing import NamedTuple

from rbl_sim.config.schema.vehicle import Vehicle


def settled(duration: float, lag: float) -> float:
    """The share of a step that a first-order lag has followed after this many seconds."""
    return -math.expm1(-duration / lag) if lag > 0 else 1.0


def mean_share(duration: float, lag: float) -> float:
    """A lag's mean change over a step, as a share of its final change: 1/2 (a ramp) to 1."""
    return 1 / settled(duration, lag) - lag / duration


class Limits(NamedTuple):
    """Numbers for one robot, or symbols while the problem is built. Unused ones are 0."""

    speed: float  # m/s
    acceleration: float  # m/s²
    turn_rate: float  # rad/s
    turn_acceleration: float  # rad/s²
    steering: float  # rad
    wheelbase: float  # m
    rear_axle: float  # m
    tilt_lag: float  # s
    lead: float  # s; to accelerate by a over one period, command v + lead · a
    full_lead: float  # s; the same at the limit, where the drive saturates for the whole period

    @staticmethod
    def of(vehicle: Vehicle, period: float) -> Limits:
        """Commands are cut to the speed limits, which bounds what a lagging drive can brake."""
        speed, turn_rate = vehicle.max_speed or math.inf, vehicle.max_turn_rate or 0.0
        lead = period / settled(period, vehicle.lag)
        return Limits(
            speed=speed,
            acceleration=min(vehicle.max_acceleration or math.inf, speed / lead),
            turn_rate=turn_rate,
            turn_acceleration=min(vehicle.max_turn_acceleration or math.inf, turn_rate / lead),
            steering=vehicle.max_steering or 0.0,
            wheelbase=vehicle.wheelbase or 0.0,
            rear_axle=vehicle.rear_axle,
            tilt_lag=vehicle.tilt_lag if vehicle.flies else 0.0,
            lead=lead,
            full_lead=vehicle.lag + period,
        )


class Stage(NamedTuple):
    """One step of a plan. With τ the steering or tilt lag, the lag's remainder is e^(−t/τ)."""

    duration: float  # s
    remainder: float  # at the step's end
    remainder_integral: float  # s, over the step
    remainder_double_integral: float  # s²
    turn_share: float  # of the yaw rate's change over the step, the part that acts on the yaw

    @staticmethod
    def of(vehicle: Vehicle, duration: float, held: bool) -> Stage:
        """``held``: one command lasts for the whole step, so the yaw rate is no ramp."""
        tilt_lag = vehicle.tilt_lag if vehicle.flies else 0.0
        lag = vehicle.steering_lag if vehicle.traits.steers else tilt_lag
        done = settled(duration, lag)
        ramp_time = (vehicle.max_turn_rate or 0.0) / (vehicle.max_turn_acceleration or math.inf)
        return Stage(
            duration=duration,
            remainder=1 - done,
            remainder_integral=lag * done,
            remainder_double_integral=lag * (duration - lag * done),
            turn_share=mean_share(duration, vehicle.lag + ramp_time / 4) if held else 0.5,
        )
