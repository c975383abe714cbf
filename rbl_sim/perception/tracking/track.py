"""One track: a motion filter, an extent filter, and the counters of track management.

A ``detection`` here is a row with the columns of ``rbl_sim.messages``, in the odometry frame.
"""

import math

import numpy as np

from rbl_sim.compiled import subroutine
from rbl_sim.compiled.records import Record
from rbl_sim.messages import (
    AGE,
    BOUND,
    COV_XY,
    RADIUS,
    SEEN_BOUND,
    TRACK_VX,
    TRACK_VY,
    VAR_RADIUS,
    VAR_X,
    VAR_Y,
    Floats,
    X,
    Y,
)
from rbl_sim.perception.tracking import constants as const
from rbl_sim.perception.tracking.extent_filter import (
    ExtentFilter,
    extent_cost,
    initialize_extent,
    predict_extent,
    reported_variance,
    update_extent,
)
from rbl_sim.perception.tracking.kalman_filter import (
    Measurement,
    MotionFilter,
    initialize,
    innovation,
    predict,
    predicted_covariance,
    predicted_position,
    reported_covariance,
    update,
    velocity,
)
from rbl_sim.perception.tracking.matrices import (
    Matrix,
    Vector,
    determinant,
    largest_eigenvalue,
    mahalanobis_squared,
)


class Track(Record):
    motion: MotionFilter
    extent: ExtentFilter
    received: float  # s, when its last detection reached the tracker
    hits: int  # the number of its detections
    from_complete_frame: bool  # whether its last detection came from a frame that hides nothing
    is_matched: bool  # whether the frame that is being processed has a detection of it


class TrackerParams(Record):
    max_coast_time: float  # s
    noise_density: float  # q, m²/s³: the spectral density of the process noise


@subroutine
def _measurement(detection: Floats, stamp: float) -> Measurement:
    covariance = Matrix(detection[VAR_X], detection[COV_XY], detection[COV_XY], detection[VAR_Y])
    return Measurement(Vector(detection[X], detection[Y]), covariance, stamp)


@subroutine
def start_track(track: Track, detection: Floats, stamp: float) -> None:
    initialize(track.motion, _measurement(detection, stamp))
    initialize_extent(track.extent, detection)
    track.hits = 0


@subroutine
def update_track(track: Track, detection: Floats, stamp: float, q: float) -> None:
    if stamp > track.motion.stamp:
        predict_extent(track.extent, stamp - track.motion.stamp)
        predict(track.motion, stamp, q)
    update(track.motion, _measurement(detection, stamp), q)
    update_extent(track.extent, detection)


@subroutine
def _size_variance(radius: float, other_radius: float) -> float:
    """A variance (m²) that widens every gate, because two bodies cannot overlap."""
    return (const.GATE_SIZE_SHARE * (radius + other_radius)) ** 2 / 2


@subroutine
def gate(
    track: Track, stamp: float, q: float, max_variance: float, max_radius: float
) -> tuple[float, float, float]:
    """The centre and the half width of a square outside which ``association_cost`` is inf.

    That holds for detections of at most ``max_radius``, and at most ``max_variance`` in x and y.
    """
    dt = stamp - track.motion.stamp
    centre, covariance = (
        predicted_position(track.motion, dt),
        predicted_covariance(track.motion, dt, q),
    )
    variance = max(covariance.xx, covariance.yy) + max_variance
    variance += _size_variance(abs(track.extent.radius), max_radius)
    half_width = math.sqrt(const.GATE * (variance + const.MIN_VARIANCE))
    return centre.x, centre.y, half_width + const.GATE_ROUNDING


@subroutine
def association_cost(track: Track, detection: Floats, stamp: float, q: float) -> float:
    """-2 log likelihood, up to a constant, of this match; inf outside the gate."""
    size_variance = _size_variance(track.extent.radius, detection[RADIUS])
    y, s = innovation(track.motion, _measurement(detection, stamp), q, size_variance)
    if y.x * y.x > const.GATE * s.xx or y.y * y.y > const.GATE * s.yy:
        return np.inf
    distance = mahalanobis_squared(y, s)
    if distance > const.GATE:
        return np.inf
    return distance + math.log(determinant(s)) + extent_cost(track.extent, detection, size_variance)


@subroutine
def _bound(covariance: Matrix, radius_variance: float) -> float:
    """The 99% bound (m) on the errors of the centre and the radius together."""
    return const.BOUND_SIGMAS * math.sqrt(
        max(largest_eigenvalue(covariance) + radius_variance, 0.0)
    )


@subroutine
def report_track(track: Track, time: float, params: TrackerParams, row: Floats) -> None:
    """Write a row of ``Belief.tracks``, predicted to ``time``.

    The position stops ``max_coast_time`` after the last detection arrived. The distance that the
    track would have moved since then is added to its bounds.
    """
    motion, q = track.motion, params.noise_density
    age = time - motion.stamp
    coast_time = min(age, track.received + params.max_coast_time - motion.stamp)
    v, c = velocity(motion), reported_covariance(motion, age, q)
    c = Matrix(max(c.xx, 0.0), c.xy, c.xy, max(c.yy, 0.0))
    row[X], row[Y] = predicted_position(motion, coast_time)
    row[RADIUS], row[VAR_RADIUS] = track.extent.radius, reported_variance(track.extent)
    row[VAR_X], row[COV_XY], row[VAR_Y] = c.xx, c.xy, c.yy
    row[TRACK_VX], row[TRACK_VY], row[AGE] = v.x, v.y, age
    row[BOUND] = row[SEEN_BOUND] = _bound(c, row[VAR_RADIUS])
    if age == 0 and coast_time == 0:
        return
    omitted = (age - coast_time) * math.sqrt(v.x**2 + v.y**2)
    row[BOUND] += omitted
    row[SEEN_BOUND] = omitted + _bound(reported_covariance(motion, 0.0, q), row[VAR_RADIUS])
