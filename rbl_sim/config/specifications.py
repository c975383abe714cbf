"""What a robot is told before it starts, besides its task: data sheets, never anyone's state."""

import math
from dataclasses import dataclass

_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))


@dataclass(frozen=True)
class SensorSpec:
    """One of its sensors."""

    yaw: float = 0.0  # rad, the middle of the view in the body frame
    fov: float = math.tau  # rad from side to side
    range: float = math.inf  # m from the robot's centre
    latency: float = 0.0  # s from a frame's stamp until it arrives, at most but for spikes
    period: float = 0.0  # s between frames; 0 if one comes with each control step
    noise: float = 0.0  # m, the standard deviation of a point nearby
    is_noisy: bool = False  # no two frames of anything are alike
    detects_centers: bool = True  # its range is to a body's centre, and not to the near side
    measures_range: bool = False  # to surfaces, as a lidar or a depth camera does
    has_occlusion: bool = False  # one body can hide another

    @property
    def age(self) -> float:
        """Seconds, of its newest frame at most, when none is lost."""
        return self.latency + self.period


@dataclass(frozen=True)
class PeerLimits:
    """The worst figures among the robots that it may meet, itself included."""

    max_data_age: float = 0.0  # s from a frame's stamp until a command based on it is replaced
    speed: float = 0.0  # m/s; 0 for robots with no limit, which stop at once
    braking: float = math.inf  # m/s²
    lag: float = 0.0  # s
    radius: float = 0.0  # m
    person_radius: float = 0.0  # m, of the largest person about; 0 if there is none
    person_speed: float = 0.0  # m/s


def escape_bearing(goal: tuple[float, float], place: int) -> float:
    """The way (rad) out of another robot's very place. It differs for each ``place`` in a team."""
    return math.atan2(goal[1], goal[0]) + _GOLDEN_ANGLE * place
