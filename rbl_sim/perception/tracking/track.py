"""One track: filters for its motion, radius and shape, and the counters of track management.

A ``detection`` here is a row with the columns of ``rbl_sim.messages``, in the odometry frame.
"""

import math

import numpy as np

from rbl_sim.compiled import inlined, subroutine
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
from rbl_sim.perception.shape.contour import Contour, chord
from rbl_sim.perception.shape.size_prior import SizePrior
from rbl_sim.perception.tracking import constants as const
from rbl_sim.perception.tracking.extent_filter import (
    ExtentFilter,
    extent_cost,
    initialize_extent,
    predict_extent,
    reported_variance,
    update_extent,
)
from rbl_sim.perception.tracking.gait import Gait
from rbl_sim.perception.tracking.kalman_filter import (
    POSITION,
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
    add_diagonal,
    add_scaled,
    block,
    determinant,
    largest_eigenvalue,
    mahalanobis_squared,
    set_block,
    subtract,
)
from rbl_sim.perception.tracking.observation import (
    NO_CONTOUR,
    Frame,
    Observations,
    detection_covariance,
    level_position,
    odometry_covariance,
    odometry_position,
)
from rbl_sim.perception.tracking.shape_filter import (
    BoxFit,
    ShapeFilter,
    box_centre,
    box_probability,
    box_radius,
    fit_box,
    has_shape,
    hidden_excess,
    reset_shape,
    update_alignment,
    update_box_odds,
    update_heading,
    update_sides,
)


class Track(Record):
    identity: int  # counts up from 0 in each robot's tracker
    motion: MotionFilter
    extent: ExtentFilter  # of its detections' circles
    radius: float  # m: both filters' estimates, weighted by the probability of a rectangle
    radius_variance: float  # m², which also covers the part of a rectangle that was never seen
    received: float  # s, when its last observation reached the tracker
    detected: float  # s, the same for its last observation that was more than a fragment
    hits: int  # the number of its observations
    from_complete_frame: bool  # whether its last detection came from a frame that hides nothing
    is_matched: bool  # whether the frame that is being processed has an observation of it
    # These two come last, so that a tracker without contours reads only the start of a record.
    shape: ShapeFilter  # of its contours
    gait: Gait  # of its legs


class TrackerParams(Record):
    max_coast_time: float  # s
    noise_density: float  # q, m²/s³: the spectral density of the process noise
    prior: SizePrior


@subroutine
def position_at(track: Track, frame: Frame) -> Vector:
    """The track's predicted centre at the frame's stamp."""
    return predicted_position(track.motion, frame.stamp - track.motion.stamp)


@subroutine
def _circle_measurement(detection: Floats, stamp: float) -> Measurement:
    return Measurement(Vector(detection[X], detection[Y]), detection_covariance(detection), stamp)


@inlined
def _contour_measurement(
    track: Track, fit: BoxFit, seen: Observations, i: int, frame: Frame
) -> Measurement:
    """The mixture of the rectangle's centre and the detection's, as one Gaussian."""
    contour, detection = seen.contours[int(seen.contour_of[i])], seen.rows[i]
    shape, stamp, predicted = track.shape, frame.stamp - contour.age, Vector(math.nan, math.nan)
    if track.hits > 0:
        position = predicted_position(track.motion, stamp - track.motion.stamp)
        predicted = level_position(contour, position, frame)
    centre, covariance = box_centre(shape, fit, predicted)
    z = odometry_position(contour, centre, frame)
    r = odometry_covariance(contour, covariance, frame)
    if i < seen.detection_count:
        circle = 1 - box_probability(shape)
        dx, dy = detection[X] - z.x, detection[Y] - z.y
        z = Vector(z.x + circle * dx, z.y + circle * dy)
        r = add_scaled(r, circle, subtract(detection_covariance(detection), r))
        r = add_scaled(r, circle * (1 - circle), Matrix(dx * dx, dx * dy, dx * dy, dy * dy))
    return Measurement(z, r, stamp)


@subroutine
def _update_shape(
    track: Track, seen: Observations, i: int, frame: Frame, prior: SizePrior, is_alone: bool
) -> Measurement:
    """Fuse a contour into the shape, and return its measurement of the centre.

    Only a body that is alone in its contour can change the sides. A change of the sides or
    of the class moves the centre but not the body, so the track's position moves along with it.
    """
    shape, contour = track.shape, seen.contours[int(seen.contour_of[i])]
    fit, is_first = fit_box(shape, contour, frame.yaw, frame.stamp), not has_shape(shape)
    before = _contour_measurement(track, fit, seen, i, frame)
    update_heading(shape, fit, contour, frame.yaw, frame.stamp)
    if track.hits > 0:
        update_alignment(shape, velocity(track.motion))
    if not (is_first or is_alone):
        return before
    update_sides(shape, fit, prior, is_first, i < seen.detection_count)
    if i < seen.detection_count:
        update_box_odds(shape, contour.box_log_odds)
    after = _contour_measurement(track, fit, seen, i, frame)
    track.motion.state[POSITION] += after.position.x - before.position.x
    track.motion.state[POSITION + 1] += after.position.y - before.position.y
    return after


@subroutine
def _allow_for_jump(motion: MotionFilter, measurement: Measurement, q: float) -> Measurement:
    """Keep an outlier's innovation y out of the velocity.

    A rectangle's centre jumps when this contour, or the ones before it, were laid against the wrong
    faces. Which of them is unknown, so both R and the position's covariance grow along y.
    """
    y, s = innovation(motion, measurement, q, 0.0)
    distance = mahalanobis_squared(y, s)
    if distance <= const.JUMP_DISTANCE:
        return measurement
    weight = (1 / const.JUMP_DISTANCE - 1 / distance) / 2
    outer = Matrix(y.x * y.x, y.x * y.y, y.x * y.y, y.y * y.y)
    position = add_scaled(block(motion.covariance, POSITION, POSITION), weight, outer)
    set_block(motion.covariance, POSITION, POSITION, position)
    covariance = add_scaled(measurement.covariance, weight, outer)
    return Measurement(measurement.position, covariance, measurement.stamp)


@inlined
def _combine_radii(track: Track, prior: SizePrior) -> None:
    track.radius, track.radius_variance = track.extent.radius, reported_variance(track.extent)
    if not has_shape(track.shape):
        return
    box, radius = box_probability(track.shape), box_radius(track.shape)
    variance = const.BOX_RADIUS_SIGMA**2
    variance += (const.PERSON_SIGMA * max(prior.person_radius - radius, 0.0)) ** 2
    hidden = hidden_excess(track.shape, prior.max_radius) + (1 - box) * max(
        radius - track.radius, 0.0
    )
    hidden *= min(box / const.FULL_BOUND_PROBABILITY, 1.0)
    track.radius_variance += box * (variance - track.radius_variance)
    track.radius_variance += box * (1 - box) * (radius - track.radius) ** 2
    track.radius_variance += (hidden / const.BOUND_SIGMAS) ** 2
    track.radius += box * (radius - track.radius)


@subroutine
def start_track(track: Track, seen: Observations, i: int, frame: Frame, prior: SizePrior) -> None:
    """Start a track at detection ``i``."""
    measurement = _circle_measurement(seen.rows[i], frame.stamp)
    initialize_extent(track.extent, seen.rows[i])
    reset_shape(track.shape)
    track.hits = 0
    if seen.contour_of[i] != NO_CONTOUR:
        z, r, stamp = _update_shape(track, seen, i, frame, prior, True)
        travel = const.INITIAL_SPEED_SIGMA * (frame.stamp - stamp)
        measurement = Measurement(z, add_diagonal(r, travel**2), frame.stamp)
    initialize(track.motion, measurement)
    _combine_radii(track, prior)


@inlined
def update_track(
    track: Track, seen: Observations, i: int, frame: Frame, params: TrackerParams, is_alone: bool
) -> None:
    """Fuse observation ``i``. ``is_alone`` says that no other body seems to have merged with it."""
    if frame.stamp > track.motion.stamp:
        predict_extent(track.extent, frame.stamp - track.motion.stamp)
        predict(track.motion, frame.stamp, params.noise_density)
    if seen.contour_of[i] != NO_CONTOUR:
        measurement = _update_shape(track, seen, i, frame, params.prior, is_alone)
        measurement = _allow_for_jump(track.motion, measurement, params.noise_density)
    else:
        measurement = _circle_measurement(seen.rows[i], frame.stamp)
        if frame.has_contours:  # the detection is a pair of legs or an aerial body
            update_box_odds(track.shape, -const.MIN_CIRCLE_EVIDENCE)
    update(track.motion, measurement, params.noise_density)
    if i < seen.detection_count:
        update_extent(track.extent, seen.rows[i])
    _combine_radii(track, params.prior)
    if i >= seen.detection_count:  # fragments may be of another body, so the error grows with time
        drift = const.FRAGMENT_DRIFT_SIGMA * math.sqrt(max(frame.received - track.detected, 0.0))
        track.radius_variance += drift**2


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
    variance += _size_variance(abs(track.radius), max_radius)
    half_width = math.sqrt(const.GATE * (variance + const.MIN_VARIANCE))
    return centre.x, centre.y, half_width + const.GATE_ROUNDING


@subroutine
def _takes_fragment(track: Track, contour: Contour, frame: Frame) -> bool:
    return (
        chord(contour) > const.MIN_FRAGMENT_LENGTH * track.radius
        and track.hits >= const.CONFIRMATION_HITS
        and has_shape(track.shape)
        and track.shape.box_log_odds > 0
        and frame.received - track.detected < const.MAX_FRAGMENT_TIME
    )


@inlined
def association_cost(track: Track, seen: Observations, i: int, frame: Frame, q: float) -> float:
    """-2 log likelihood, up to a constant, that observation ``i`` is of this track; or inf."""
    detection, is_fragment = seen.rows[i], i >= seen.detection_count
    if is_fragment and not _takes_fragment(track, seen.contours[int(seen.contour_of[i])], frame):
        return np.inf
    size_variance, limit = _size_variance(track.radius, detection[RADIUS]), const.GATE
    if seen.contour_of[i] != NO_CONTOUR and has_shape(track.shape):
        fit = fit_box(track.shape, seen.contours[int(seen.contour_of[i])], frame.yaw, frame.stamp)
        measurement = _contour_measurement(track, fit, seen, i, frame)
        size_cost, limit = (
            fit.heading_cost + fit.size_cost,
            limit - const.SIZE_GATE_SHARE * fit.size_cost,
        )
        if track.shape.box_log_odds > 0:
            size_variance *= const.BOX_GATE_SHARE
    else:
        measurement = _circle_measurement(detection, frame.stamp)
        size_cost = extent_cost(track.extent, detection, size_variance)
        if frame.has_contours:  # a rectangle gives a contour, and a pair of legs gives none
            odds = track.shape.box_log_odds
            size_cost += max(odds if seen.contour_of[i] == NO_CONTOUR else -odds, 0.0)

    # A fragment may be a piece of a wall, so it gets no allowance and must also fit the shape.
    if is_fragment:
        y, s = innovation(track.motion, measurement, q, 0.0)
        if mahalanobis_squared(y, s) + size_cost > const.FRAGMENT_GATE:
            return np.inf
    y, s = innovation(track.motion, measurement, q, size_variance)
    if y.x * y.x > const.GATE * s.xx or y.y * y.y > const.GATE * s.yy:
        return np.inf
    distance = mahalanobis_squared(y, s)
    if distance > limit:
        return np.inf
    cost = distance + math.log(determinant(s)) + min(size_cost, const.MAX_SIZE_COST)
    return cost + const.FRAGMENT_COST if is_fragment else cost


@subroutine
def _bound(covariance: Matrix, radius_variance: float) -> float:
    """The 99% bound (m) on the errors of the centre and the radius together."""
    return const.BOUND_SIGMAS * math.sqrt(
        max(largest_eigenvalue(covariance) + radius_variance, 0.0)
    )


@inlined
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
    row[RADIUS], row[VAR_RADIUS] = track.radius, track.radius_variance
    row[VAR_X], row[COV_XY], row[VAR_Y] = c.xx, c.xy, c.yy
    row[TRACK_VX], row[TRACK_VY], row[AGE] = v.x, v.y, age
    row[BOUND] = row[SEEN_BOUND] = _bound(c, row[VAR_RADIUS])
    if age == 0 and coast_time == 0:
        return
    omitted = (age - coast_time) * math.sqrt(v.x**2 + v.y**2)
    row[BOUND] += omitted
    row[SEEN_BOUND] = omitted + _bound(reported_covariance(motion, 0.0, q), row[VAR_RADIUS])
