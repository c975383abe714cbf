"""Where a sensor sits on its robot, as the robot believes it and in truth."""

from statistics import NormalDist
from typing import Annotated

from rbl_sim.config.base import Settings
from rbl_sim.config.random_streams import quantile
from rbl_sim.config.units import (
    PLAUSIBLE_ANGLE_ERROR,
    Angle,
    LengthError,
    Tilt,
    quantity,
)
from rbl_sim.config.vectors import Position
from rbl_sim.geometry.shapes import transform
from rbl_sim.messages import Floats

_AngleError = Annotated[
    float, quantity("angle", minimum=0, maximum=1, plausible=PLAUSIBLE_ANGLE_ERROR)
]


class Mount(Settings):
    """Where a sensor sits in the body frame. A positive pitch looks down."""

    position: Position | None = None  # None: the robot's default
    roll: Tilt = 0.0
    pitch: Tilt = 0.0
    yaw: Angle = 0.0
    # Standard deviations of how the sensor really sits, along and about each of its axes.
    position_error: LengthError = 0.0
    angle_error: _AngleError = 0.0

    @property
    def body_from_sensor(self) -> Floats:
        """The mount (4, 4) as the robot believes it to be. Messages carry this one."""
        return transform(self.position or (0.0, 0.0, 0.0), self.roll, self.pitch, self.yaw)

    def true_body_from_sensor(self, key: int) -> Floats:
        """The mount (4, 4) that rays start from, with the errors of the sensor with this key."""
        if not (self.position_error or self.angle_error):
            return self.body_from_sensor
        draws = [NormalDist().inv_cdf(quantile(key, "mount", axis)) for axis in range(6)]
        shift = [self.position_error * draw for draw in draws[:3]]
        roll, pitch, yaw = (self.angle_error * draw for draw in draws[3:])
        return self.body_from_sensor @ transform(shift, roll, pitch, yaw)
