"""Where the odometry frame lies in the world frame, which holds the goal and the map (REP 105)."""

import cmath
import logging
import math
from typing import NamedTuple

from rbl_sim.errors import InputError, unknown
from rbl_sim.standalone.inputs import finite

_ODOM_FRAMES = ("start", "world")
_START_DISTANCE = 0.2  # m; a robot that is put on its start by hand is nearer than this
_START_ANGLE = 0.1  # rad; as an error of the frame, this moves a goal 2 m away by 0.2 m


class PlanarPose(NamedTuple):
    """A pose, or the transform from a frame with that pose."""

    x: float  # m
    y: float  # m
    yaw: float  # rad

    @staticmethod
    def checked(x: float, y: float, yaw: float) -> "PlanarPose":
        return PlanarPose(finite("x", x), finite("y", y), finite("yaw", yaw))

    def frame_in(self, same_pose: "PlanarPose") -> "PlanarPose":
        """The origin of this pose's frame, in another frame where the pose is ``same_pose``."""
        yaw = same_pose.yaw - self.yaw
        origin = complex(same_pose.x, same_pose.y) - complex(self.x, self.y) * cmath.rect(1.0, yaw)
        return PlanarPose(origin.real, origin.imag, yaw)


class Alignment:
    """Holds the map-to-odom transform, and warns if nobody set one although it seems needed."""

    def __init__(self, start: PlanarPose, odom_frame: str | None) -> None:
        if odom_frame not in (None, *_ODOM_FRAMES):
            raise InputError(unknown("odom_frame", odom_frame, _ODOM_FRAMES))
        self._start, self._odom_frame = start, odom_frame
        self._first: PlanarPose | None = None
        self.world_from_odom: PlanarPose | None = None  # None until it is set or first used

    def add_odometry(self, pose: PlanarPose) -> None:
        self._first = self._first or pose

    def resolve(self) -> PlanarPose:
        """The transform to use. A fix can only follow a pose, so the warning waits until here."""
        if self.world_from_odom is None:
            first = self._first or self._start
            if self._odom_frame is None:
                _warn_if_far(first, self._start)
            at_start = self._odom_frame == "start"
            self.world_from_odom = first.frame_in(self._start) if at_start else PlanarPose(0, 0, 0)
        return self.world_from_odom


def _warn_if_far(first: PlanarPose, start: PlanarPose) -> None:
    distance = math.dist(first[:2], start[:2])
    angle = abs(math.remainder(first.yaw - start.yaw, math.tau))
    if distance > _START_DISTANCE or angle > _START_ANGLE:
        logging.getLogger(__name__).warning(
            f"the first odometry pose, {_describe(first)}, is {distance:.2f} m and "
            f"{math.degrees(angle):.0f}° from the robot's start in the world, {_describe(start)}. "
            "The odometry frame is taken as the world frame, so the goal and the map may be in "
            "the wrong place. If the robot stands at its start, give OnboardStack "
            "odom_frame='start'. If it is localized, call set_map_to_odom() or add_fix(). "
            "If the poses are in the world frame, give odom_frame='world'"
        )


def _describe(pose: PlanarPose) -> str:
    return f"({pose.x:z.2f} m, {pose.y:z.2f} m, {math.degrees(pose.yaw):z.0f}°)"
