"""Errors that no fit can see, such as those of the mount, and how they enter a covariance."""

import math
from typing import NamedTuple

import numpy as np

from rbl_sim.compiled import subroutine
from rbl_sim.messages import COV_XY, VAR_X, VAR_Y, Floats, X, Y
from rbl_sim.perception.fitting import constants as const


class SystematicError(NamedTuple):
    """Standard deviations."""

    position: float  # m, of a detection
    bearing: float  # rad
    calibration: float  # m, of a contour


def calibration_error(calibration: tuple[float, float]) -> SystematicError:
    """The error that a message's ``calibration`` states."""
    return SystematicError(float(calibration[0]), float(calibration[1]), float(calibration[0]))


@subroutine
def sweep_error(calibration: tuple[float, float], travel: float, is_timed: bool) -> SystematicError:
    """The error of a lidar: its calibration, and a neighbour's ``travel`` (m) in one sweep.

    That motion cannot be undone from one frame. The tracker undoes it for a contour that has its
    own age, which ``is_timed`` says.
    """
    position = math.hypot(calibration[0], travel / const.SWEEP_TRAVEL_SIGMAS)
    return SystematicError(
        position, float(calibration[1]), float(calibration[0]) if is_timed else position
    )


@subroutine
def add_systematic_error(body: Floats, error: SystematicError) -> None:
    """Add the error to the covariance of a detection in the level frame."""
    across_x, across_y = -error.bearing * body[Y], error.bearing * body[X]
    body[VAR_X] += error.position**2 + across_x**2
    body[VAR_Y] += error.position**2 + across_y**2
    body[COV_XY] += across_x * across_y


def add_polar_error(bodies: Floats, along: Floats | float, across: Floats | float = 0.0) -> None:
    """Add standard deviations (m) along and across the line of sight to detections' covariances."""
    bearings = np.arctan2(bodies[:, Y], bodies[:, X])
    c, s = np.cos(bearings), np.sin(bearings)
    bodies[:, VAR_X] += (along * c) ** 2 + (across * s) ** 2
    bodies[:, VAR_Y] += (along * s) ** 2 + (across * c) ** 2
    bodies[:, COV_XY] += (along**2 - across**2) * c * s
