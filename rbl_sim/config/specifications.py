"""The specifications that a robot knows before it starts. They hold no ground truth."""

import math
from dataclasses import dataclass

_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))


@dataclass(frozen=True)
class SensorSpec:
    """The specification of one of the robot's own sensors."""

    yaw: float = 0.0  # rad, the middle of the view in the body frame
    fov: float = math.tau  # rad from side to side
    range: float = math.inf  # m from the robot's centre
    latency: float = 0.0  # s, the maximum from a frame's stamp to its arrival, without spikes
    period: float = 0.0  # s between frames; 0 if one comes with each control step
    noise: float = 0.0  # m, the standard deviation of a point nearby
    is_noisy: bool = False  # two frames of the same scene always differ
    detects_centers: bool = True  # its range is to a body's centre, and not to the near side
    measures_range: bool = False  # to surfaces, as a lidar or a depth camera does
    has_occlusion: bool = False  # one body can occlude another
    min_latency: float = 0.0  # s, the minimum from a frame's stamp to its arrival
    ray_spacing: float = math.inf  # rad between a lidar's rays, whose noise is independent

    @property
    def age(self) -> float:
        """The maximum age (s) of the newest frame, if no frame is lost."""
        return self.latency + self.period


@dataclass(frozen=True)
class PeerLimits:
    """The worst-case limits of the robots that a robot may meet, itself included."""

    max_data_age: float = 0.0  # s from a frame's stamp until a command based on it is replaced
    speed: float = 0.0  # m/s; 0 for robots with no limit, which stop at once
    braking: float = math.inf  # m/s²
    lag: float = 0.0  # s
    radius: float = 0.0  # m
    person_radius: float = 0.0  # m, of the largest person; 0 if there is none
    person_speed: float = 0.0  # m/s
    min_diameter: float = 0.0  # m, of a safety circle
    max_diameter: float = 0.0  # m
    margin: float = 0.0  # m, the largest
    min_speed: float = math.inf  # m/s, the lowest speed limit
    noise: float = 0.0  # m, of the noisiest sensor
    has_unlimited_speed: bool = False  # at least one of the robots has no speed limit


def escape_bearing(goal: tuple[float, float], index: int) -> float:
    """Return the direction (rad) in which to leave another robot at the very same position.

    The direction differs for each ``index`` in a team.
    """
    return math.atan2(goal[1], goal[0]) + _GOLDEN_ANGLE * index
