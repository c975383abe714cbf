"""The parameters that all cameras share."""

from typing import NamedTuple

from rbl_sim.messages import Floats


class CameraParams(NamedTuple):
    """One camera on one body."""

    carrier: int  # the index of the body in the scene
    key: int  # of its random streams
    size: tuple[int, int]  # px: height, width
    rate: float  # Hz
    range: float  # m
    mount: Floats  # (4, 4) the nominal body_from_sensor, which the messages carry
    true_mount: Floats  # (4, 4) the same with the mounting error; the rays start here
    calibration: tuple[float, float]  # m and rad, the standard deviations of that error
