"""Undo the jumps of a logged yaw that the positions do not share.

When a robot is relocalized, its whole frame jumps, and the motion on each side is sound. When only
the yaw jumps, as after a reset of an IMU or a flip in motion capture, every later step seems to go
sideways. The angle between the travel and the command tells the two apart.
"""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np

from rbl_sim.logs.exclusions import Cause, Exclusion
from rbl_sim.logs.log import Series, position_of
from rbl_sim.logs.motion import Motion, rates_between
from rbl_sim.messages import FORWARD, LEFT

_MIN_TRAVEL = 0.1  # m that show a direction of travel; assumed
_MIN_STEP = 0.05  # rad; a smaller error of yaw changes the speed by about 0.1%


def realign_yaw(motion: Motion, jumps: list[Exclusion]) -> tuple[Motion, list[Exclusion]]:
    """The motion with a consistent yaw, and ``jumps`` (in order of time) with those named."""
    if not (motion.pose and jumps):
        return motion, jumps
    pose, speed = motion.pose, motion.speed
    starts, ends = np.array([(one.start, one.end) for one in jumps]).T

    # The commanded travel of each segment between jumps, relative to the yaw and to the command.
    first, last = pose.at(speed.starts), pose.at(speed.ends)
    steps = (position_of(last) - position_of(first)) * np.exp(-0.5j * (first + last)[:, 2])
    commands = motion.commands.at(speed.times)
    steps *= np.sign(np.hypot(commands[:, FORWARD], commands[:, LEFT]))
    steps *= np.exp(-1j * np.arctan2(commands[:, LEFT], commands[:, FORWARD]))
    segments = np.searchsorted(starts, speed.times)
    between = segments == np.searchsorted(ends, speed.times)
    travel = np.zeros(len(jumps) + 1, complex)
    np.add.at(travel, segments[between], steps[between])
    known = np.flatnonzero(abs(travel) > _MIN_TRAVEL)
    if len(known) < 2:
        return motion, jumps

    # Each jump's step of yaw, without the turning that went on just before it.
    before, at_start, at_end = (pose.at(one)[:, 2] for one in (2 * starts - ends, starts, ends))
    yaw_steps = at_end - 2 * at_start + before
    offsets, jumps = np.zeros(len(travel)), list(jumps)
    for earlier, later in pairwise(known):
        step = math.remainder(yaw_steps[earlier:later].sum(), math.tau)
        change = travel[later] / travel[earlier]
        if abs(step) > _MIN_STEP and abs(np.angle(change * np.exp(1j * step))) < abs(step) / 2:
            index = earlier + int(np.argmax(abs(yaw_steps[earlier:later])))
            offsets[index + 1 :] += step
            jumps[index] = jumps[index]._replace(cause=Cause.YAW_JUMP)
    if not offsets.any():
        return motion, jumps

    # The segment that travels most nearly as commanded has the right yaw.
    offsets -= offsets[known[np.argmin(abs(np.angle(travel[known])))]]
    values = pose.values.copy()
    values[:, 2] -= offsets[np.searchsorted((starts + ends) / 2, pose.times)]
    pose = Series(pose.times, values)
    speed = rates_between(pose, speed.starts, speed.ends)[0]
    return replace(motion, pose=pose, speed=speed), jumps
