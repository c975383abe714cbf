"""What a track remembers of its legs, which tells a walker from two separate thin bodies.

The distance between a walker's legs changes in every step. That between two posts does not.
"""

import math

from rbl_sim.compiled import subroutine
from rbl_sim.compiled.records import Record
from rbl_sim.perception.tracking import constants as const
from rbl_sim.perception.tracking.matrices import Vector


class Gait(Record):
    started: float  # s, when the track started
    walks_until: float  # s, until when it counts as a walker; -inf if it never showed two legs
    paired: float  # s, when it last showed two legs
    step_x: float  # m, from one of those legs to the other, in the odometry frame
    step_y: float  # m
    swung: float  # s, when its legs last completed a swing
    shortest: float  # m, the range of the distance between the legs since then
    longest: float  # m
    reach: float  # m, the largest recent distance from the track's centre to a leg's far side
    stamp: float  # s, of the last update


@subroutine
def reset_gait(gait: Gait, stamp: float) -> None:
    gait.started = gait.swung = gait.stamp = stamp
    gait.paired, gait.step_x, gait.step_y = -math.inf, 0.0, 0.0
    gait.walks_until, gait.shortest, gait.longest, gait.reach = -math.inf, 0.0, 0.0, 0.0


@subroutine
def is_walker(gait: Gait, stamp: float) -> bool:
    return stamp < gait.walks_until


@subroutine
def swing_cost(gait: Gait, stamp: float, step: Vector) -> float:
    """The squared change of the vector between the legs, in sigmas. Either leg may be the first."""
    agreement = abs(step.x * gait.step_x + step.y * gait.step_y)
    change = step.x**2 + step.y**2 + gait.step_x**2 + gait.step_y**2 - 2 * agreement
    return change / (const.SWING_SIGMA**2 + (const.SWING_SPEED_SIGMA * (stamp - gait.paired)) ** 2)


@subroutine
def _completes_swing(gait: Gait, stride: float) -> bool:
    return max(gait.longest, stride) - min(gait.shortest, stride) > const.MIN_SWING


@subroutine
def is_rigid(gait: Gait, stamp: float, stride: float) -> bool:
    """Whether legs that are ``stride`` (m) apart have not swung for longer than a step."""
    return stamp - gait.swung > const.MAX_STEP_TIME and not _completes_swing(gait, stride)


@subroutine
def update_gait(gait: Gait, stamp: float, is_pair: bool, step: Vector, reach: float) -> None:
    """Add an observation. The longer a track has shown two legs, the longer it stays a walker."""
    dt, stride = max(stamp - gait.stamp, 0.0), math.sqrt(step.x**2 + step.y**2)
    gait.stamp = now = max(gait.stamp, stamp)
    was_walker = is_walker(gait, stamp)
    if not was_walker or _completes_swing(gait, stride):
        gait.swung, gait.shortest, gait.longest = now, stride, stride
    gait.shortest, gait.longest = min(gait.shortest, stride), max(gait.longest, stride)
    gait.reach = max(gait.reach - const.REACH_DECAY * dt if was_walker else 0.0, reach)
    if is_pair:
        gait.paired, gait.step_x, gait.step_y = now, step.x, step.y
        until = max(gait.walks_until + const.WALKER_TIME_GAIN * dt, now + const.MAX_HIDDEN_LEG_TIME)
        gait.walks_until = min(until, now + const.MAX_WALKER_TIME)
