"""The parameters that the detectors get from their settings, whose keys they are named after."""

from typing import NamedTuple


class FitParams(NamedTuple):
    """For a detector that fits shapes to a virtual scan. Compiled code reads this."""

    band: tuple[float, float]  # m, the robot's lowest and highest z in its body frame
    level_slack: float  # m
    max_radius: float  # m
    range: float  # m
    person_radius: float  # m


class ContactParams(NamedTuple):
    """For ranging by ground contact."""

    floor_contrast: float
    overhang: float  # m


class BallParams(NamedTuple):
    """For ranging by marker balls."""

    marker_radius: float  # m
    marker_color: tuple[float, float, float]  # RGB
    body_radius: float  # m
    body_radius_error: float  # m


class SpotsParams(NamedTuple):
    """For LED markers."""

    band: tuple[float, float]  # m, as in ``FitParams``
    level_slack: float  # m
    marker_arm: float  # m
    body_radius: float  # m
    body_radius_error: float  # m
