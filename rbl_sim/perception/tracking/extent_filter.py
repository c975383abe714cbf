"""The estimate of one track's extent, which is the radius of its enclosing circle.

It is a scalar Kalman filter for a random walk. Errors that persist from frame to frame are
handled as in ``kalman_filter``, whose symbols the comments use.
"""

from rbl_sim.compiled import subroutine
from rbl_sim.compiled.records import Record
from rbl_sim.messages import RADIUS, VAR_RADIUS, Floats
from rbl_sim.perception.tracking import constants as const


class ExtentFilter(Record):
    radius: float  # m
    variance: float  # P, m²
    measurement_variance: float  # B, m²
    gain: float  # k, at the last update


@subroutine
def initialize_extent(extent: ExtentFilter, detection: Floats) -> None:
    extent.radius, extent.gain = detection[RADIUS], 1.0
    extent.variance = extent.measurement_variance = detection[VAR_RADIUS]


@subroutine
def predict_extent(extent: ExtentFilter, dt: float) -> None:
    extent.variance += const.RADIUS_PROCESS_NOISE * dt


@subroutine
def update_extent(extent: ExtentFilter, detection: Floats) -> None:
    innovation_variance = extent.variance + detection[VAR_RADIUS] + const.MIN_VARIANCE
    extent.gain = gain = (extent.variance + const.MIN_VARIANCE) / innovation_variance
    extent.radius += gain * (detection[RADIUS] - extent.radius)
    extent.measurement_variance += gain * (detection[VAR_RADIUS] - extent.measurement_variance)
    extent.variance *= 1 - gain


@subroutine
def extent_cost(extent: ExtentFilter, detection: Floats, extra_variance: float) -> float:
    """The squared difference between the two radii, in units of its variance."""
    variance = (
        extent.measurement_variance + detection[VAR_RADIUS] + extra_variance + const.MIN_VARIANCE
    )
    return (extent.radius - detection[RADIUS]) ** 2 / variance


@subroutine
def reported_variance(extent: ExtentFilter) -> float:
    """P + (1 - k) B, in m²."""
    return extent.variance + (1 - extent.gain) * extent.measurement_variance
