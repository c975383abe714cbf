"""A vehicle's limits and lags, in the form in which the MPC's prediction models use them."""

from __future__ import annotations

import math
from typing import NamedTuple

from rbl_sim.config.schema.vehicle import Vehicle

_RAMP_AS_LAG = 0.25  # chosen by hand; a rate-limited ramp acts like a lag of this fraction of it


def step_response(duration: float, lag: float) -> float:
    """Return the unit step response of a first-order lag after this many seconds."""
    return -math.expm1(-duration / lag) if lag > 0 else 1.0


def mean_step_response(duration: float, lag: float) -> float:
    """Return a lag's mean change as a fraction of its final change, from 1/2 (a ramp) to 1."""
    return 1 / step_response(duration, lag) - lag / duration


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
        """Commands are clipped to the speed limits, which bounds a lagging drive's braking."""
        speed, turn_rate = vehicle.max_speed or math.inf, vehicle.max_turn_rate or 0.0
        lead = period / step_response(period, vehicle.lag)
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
    turn_fraction: float  # of the yaw rate's change over the step, the part that acts on the yaw

    @staticmethod
    def of(vehicle: Vehicle, duration: float, held: bool) -> Stage:
        """``held``: one command lasts for the whole step, so the yaw rate is no ramp."""
        tilt_lag = vehicle.tilt_lag if vehicle.flies else 0.0
        lag = vehicle.steering_lag if vehicle.traits.steers else tilt_lag
        done = step_response(duration, lag)
        ramp_time = (vehicle.max_turn_rate or 0.0) / (vehicle.max_turn_acceleration or math.inf)
        turn_lag = vehicle.lag + ramp_time * _RAMP_AS_LAG
        return Stage(
            duration=duration,
            remainder=1 - done,
            remainder_integral=lag * done,
            remainder_double_integral=lag * (duration - lag * done),
            turn_fraction=mean_step_response(duration, turn_lag) if held else 0.5,
        )
