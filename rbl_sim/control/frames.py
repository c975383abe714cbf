"""A robot's two frames, as in ROS REP 105.

Its odometry is smooth but drifts, and neighbours are tracked in that frame. Fixes place the
odometry frame in the world, where the goal lies. So an error in a fix moves the robot and its
neighbours together, and leaves what lies between them alone.
"""

import math
from dataclasses import replace

import numpy as np

from rbl_sim.compiled import compiled
from rbl_sim.messages import TRACK_VX, VX, YAW, Belief, Floats, Ints, X, Y
from rbl_sim.perception.tracking.transforms import rotate_covariance, transform_vector


class Frames:
    """Where each of several robots takes its odometry frame to lie in the world."""

    def __init__(self, robots: int) -> None:
        self._poses = np.zeros((robots, 3))  # x, y, yaw
        self._stamps = np.full(robots, -np.inf)
        self._any_fix = False

    def correct(self, robots: Ints, fixes: Floats, states: Floats, stamp: float) -> None:
        """Take in fixes (B, 3) of x, y and yaw from when odometry gave ``states``."""
        _correct(self._poses, self._stamps, robots, fixes, states, stamp)
        self._any_fix = True

    def to_world(self, robots: Ints, belief: Belief) -> Belief:
        """Carry a belief over from the odometry frames. Its tracks and points change in place."""
        if not (self._any_fix and self._poses[robots].any()):
            return belief
        states = belief.states.copy()
        _to_world(self._poses, robots, states, *belief.tracks, *belief.obstacles)
        return replace(belief, states=states)


@compiled
def _correct(
    poses: Floats, stamps: Floats, robots: Ints, fixes: Floats, states: Floats, stamp: float
) -> None:
    for i in range(len(robots)):
        if stamp >= stamps[robots[i]]:
            stamps[robots[i]], pose = stamp, poses[robots[i]]
            pose[2] = fixes[i, 2] - states[i, YAW]
            c, s = math.cos(pose[2]), math.sin(pose[2])
            pose[X] = fixes[i, X] - c * states[i, X] + s * states[i, Y]
            pose[Y] = fixes[i, Y] - s * states[i, X] - c * states[i, Y]


@compiled
def _to_world(
    poses: Floats,
    robots: Ints,
    states: Floats,
    tracks: Floats,
    track_offsets: Ints,
    points: Floats,
    point_offsets: Ints,
) -> None:
    for i in range(len(robots)):
        x, y, yaw = poses[robots[i], X], poses[robots[i], Y], poses[robots[i], 2]
        c, s = math.cos(yaw), math.sin(yaw)
        transform_vector(states[i], X, c, s, x, y)
        transform_vector(states[i], VX, c, s, 0.0, 0.0)
        states[i, YAW] += yaw
        for row in range(track_offsets[i], track_offsets[i + 1]):
            transform_vector(tracks[row], X, c, s, x, y)
            transform_vector(tracks[row], TRACK_VX, c, s, 0.0, 0.0)
            rotate_covariance(tracks[row], c, s)
        for row in range(point_offsets[i], point_offsets[i + 1]):
            transform_vector(points[row], X, c, s, x, y)
