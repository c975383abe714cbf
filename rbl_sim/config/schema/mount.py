"""The pose of a sensor on its robot: the nominal pose, and the true pose with mounting errors."""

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
    """The pose of a sensor in the body frame."""

    position: Position | None = None
    """``[x, y, z]`` in the body frame. If it is not set, it is the robot's ``lidar`` or ``camera``
    mount.
    """
    roll: Tilt = 0.0
    """The rotation about x."""
    pitch: Tilt = 0.0
    """The rotation about y. A positive pitch looks down."""
    yaw: Angle = 0.0
    """The rotation about z. A positive yaw looks left."""
    position_error: LengthError = 0.0
    """The standard deviation of the mounting error along each of the sensor's axes. The onboard
    code does not know the error.
    """
    angle_error: _AngleError = 0.0
    """The standard deviation of the mounting error about each of the sensor's axes."""

    @property
    def body_from_sensor(self) -> Floats:
        """The nominal pose (4, 4), which the onboard code knows and messages carry."""
        return transform(self.position or (0.0, 0.0, 0.0), self.roll, self.pitch, self.yaw)

    def true_body_from_sensor(self, key: int) -> Floats:
        """Return the true pose (4, 4), with the errors drawn from the random stream ``key``."""
        if not (self.position_error or self.angle_error):
            return self.body_from_sensor
        errors = [NormalDist().inv_cdf(quantile(key, "mount", axis)) for axis in range(6)]
        shift = [self.position_error * error for error in errors[:3]]
        roll, pitch, yaw = (self.angle_error * error for error in errors[3:])
        return self.body_from_sensor @ transform(shift, roll, pitch, yaw)
