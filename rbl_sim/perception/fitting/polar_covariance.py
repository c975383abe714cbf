"""Errors that lie along and across the line of sight."""

import numpy as np

from rbl_sim.messages import COV_XY, VAR_X, VAR_Y, Floats, X, Y


def add_polar(bodies: Floats, along: Floats | float, across: Floats | float = 0.0) -> None:
    """Add these standard deviations (m) to the covariances of detections about the sensor."""
    bearings = np.arctan2(bodies[:, Y], bodies[:, X])
    c, s = np.cos(bearings), np.sin(bearings)
    bodies[:, VAR_X] += (along * c) ** 2 + (across * s) ** 2
    bodies[:, VAR_Y] += (along * s) ** 2 + (across * c) ** 2
    bodies[:, COV_XY] += (along**2 - across**2) * c * s
