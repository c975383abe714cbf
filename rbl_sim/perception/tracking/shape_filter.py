"""Extended-object tracking: the heading and the two sides of a track's bounding rectangle.

The *heading* θ and the turn rate have a Kalman filter. A contour measures θ only modulo 90°, so the
filter takes the value nearest to its prediction, or exchanges the two sides if they fit better so.

Each *side* has a lower and an upper bound. A contour gives one of each: the length that it shows,
and the length at which the body would block a ray that passed it. A bound moves quickly in the
direction that the evidence supports, and slowly where the evidence contradicts earlier frames.
The estimate of a side is its posterior mean between the bounds (``shape.size_prior``).

The track's *centre* then follows from the visible faces and the estimated sides, so it stays the
same point of the body whichever face is in view.
"""

import math
from typing import Annotated, NamedTuple

from rbl_sim.compiled import inlined, subroutine
from rbl_sim.compiled.records import Record, Shape
from rbl_sim.messages import Floats
from rbl_sim.perception.shape.box_view import (
    AxisView,
    centre_on_axis,
    max_length,
    min_length,
    seen_length,
    view_box,
)
from rbl_sim.perception.shape.constants import MAX_SLACK
from rbl_sim.perception.shape.contour import Contour
from rbl_sim.perception.shape.size_prior import (
    Interval,
    SizePrior,
    expected_sides,
    possible_sides,
)
from rbl_sim.perception.tracking import constants as const
from rbl_sim.perception.tracking.matrices import Matrix, Vector


class Side(Record):
    low: float  # m, the lower bound
    high: float  # m, the upper bound
    size: float  # m, the estimate
    hidden: float  # m by which the true side may exceed the estimate
    last_seen: float  # m, the length that the previous contour showed
    last_longest: float  # m, the upper bound that the previous contour gave
    confirmed: float  # s for which contours have confirmed the upper bound
    evidence: float  # the number of contours that have lowered the upper bound


class ShapeFilter(Record):
    stamp: float  # s, of the newest contour; -inf before the first
    heading: float  # θ, rad in the odometry frame
    turn_rate: float  # rad/s
    covariance: Annotated[Floats, Shape(3)]  # of θ and the turn rate: θθ, θω and ωω
    along: Side  # the side that runs along the heading
    across: Side
    box_log_odds: float  # that the body is a rectangle and not a circle
    alignment: float  # 1 if the body has travelled along its heading, -1 if across it
    conflict: float  # how much the latest contours have contradicted the sides
    elapsed: float  # s between the two newest contours


class BoxFit(NamedTuple):
    """A contour, seen along the axes of a track's rectangle."""

    heading: float  # rad in the odometry frame: the prediction, corrected by this contour
    cos: float  # of that heading in the contour's level frame
    sin: float
    along: AxisView
    across: AxisView
    is_swapped: bool  # whether the track's two sides fit better when they are exchanged
    heading_cost: float  # the squared disagreement of the heading, in standard deviations
    size_cost: float  # the same for the sides


@subroutine
def has_shape(shape: ShapeFilter) -> bool:
    return shape.stamp > -math.inf


@subroutine
def box_probability(shape: ShapeFilter) -> float:
    return 1 / (1 + math.exp(-shape.box_log_odds)) if has_shape(shape) else 0.0


@subroutine
def box_radius(shape: ShapeFilter) -> float:
    return math.sqrt(shape.along.size**2 + shape.across.size**2) / 2


@subroutine
def reset_shape(shape: ShapeFilter) -> None:
    shape.stamp, shape.box_log_odds, shape.conflict = -math.inf, const.BOX_PRIOR_LOG_ODDS, 0.0
    shape.alignment = 0.0
    for side in (shape.along, shape.across):
        side.low, side.high, side.size, side.hidden, side.evidence = 0.0, MAX_SLACK, 0.0, 0.0, 0.0


@subroutine
def _predicted_heading(shape: ShapeFilter, stamp: float) -> tuple[float, float, float, float]:
    """θ at ``stamp``, and the covariance (θθ, θω, ωω) then."""
    dt, q, p = stamp - shape.stamp, const.TURN_NOISE_DENSITY, shape.covariance
    turning = min(max(dt, -const.MAX_TURN_TIME), const.MAX_TURN_TIME)
    return (
        shape.heading + turning * shape.turn_rate,
        p[0] + dt * (2 * p[1] + dt * p[2]) + q * abs(dt) ** 3 / 3,
        p[1] + dt * p[2] + q * dt * abs(dt) / 2,
        p[2] + q * abs(dt),
    )


@subroutine
def _heading_innovation(
    contour: Contour, yaw: float, heading: float, variance: float
) -> tuple[float, float]:
    """The innovation, within ±45°, and its variance, which grows to take in an outlier."""
    y = contour.heading + yaw - heading
    y -= math.pi / 2 * math.floor(y / (math.pi / 2) + 0.5)
    return y, max(variance + contour.heading_variance, y * y / const.HEADING_OUTLIER_SIGMAS**2)


@subroutine
def _side_cost(side: Side, view: AxisView) -> float:
    too_long = max(min_length(view) - max(side.high, side.low), 0.0) * (1 / const.SIDE_SIGMA)
    too_short = max(min(side.low, side.high) - max_length(view), 0.0) * (1 / const.SIDE_SIGMA)
    return min(too_long**2, const.MERGE_COST) + min(too_short**2, const.SPLIT_COST)


@subroutine
def fit_box(shape: ShapeFilter, contour: Contour, yaw: float, stamp: float) -> BoxFit:
    """``yaw`` is the robot's, and turns the contour's level frame into the odometry frame."""
    if not has_shape(shape):
        cos, sin = math.cos(contour.heading), math.sin(contour.heading)
        along, across = view_box(contour, cos, sin)
        return BoxFit(contour.heading + yaw, cos, sin, along, across, False, 0.0, 0.0)
    heading, variance, _, _ = _predicted_heading(shape, stamp)
    y, s = _heading_innovation(contour, yaw, heading, variance)
    heading += variance / s * y
    cos, sin = math.cos(heading - yaw), math.sin(heading - yaw)
    along, across = view_box(contour, cos, sin)
    straight = _side_cost(shape.along, along) + _side_cost(shape.across, across)
    swapped = _side_cost(shape.across, along) + _side_cost(shape.along, across)
    swap_cost = min((math.pi / 2 - abs(y)) ** 2 / s, const.SWAP_COST)
    if swap_cost + swapped < y * y / s + straight:
        return BoxFit(heading, cos, sin, along, across, True, swap_cost, swapped)
    return BoxFit(heading, cos, sin, along, across, False, y * y / s, straight)


@inlined
def box_centre(shape: ShapeFilter, fit: BoxFit, predicted: Vector) -> tuple[Vector, Matrix]:
    """The centre, in the level frame, of a rectangle with the track's sides, and its covariance."""
    along, across = shape.along.size, shape.across.size
    if fit.is_swapped:
        along, across = across, along
    c, s = fit.cos, fit.sin
    u, var_u = centre_on_axis(fit.along, along, c * predicted.x + s * predicted.y)
    v, var_v = centre_on_axis(fit.across, across, c * predicted.y - s * predicted.x)

    # With less than one whole face in view, the contour may have been laid against a wrong corner.
    unseen = max(min(along, across) - seen_length(fit.along) - seen_length(fit.across), 0.0)
    var_u += (const.PARTIAL_VIEW_SIGMA * unseen) ** 2
    var_v += (const.PARTIAL_VIEW_SIGMA * unseen) ** 2
    xy = (var_u - var_v) * c * s
    covariance = Matrix(var_u * c * c + var_v * s * s, xy, xy, var_u * s * s + var_v * c * c)
    return Vector(c * u - s * v, s * u + c * v), covariance


@subroutine
def update_heading(
    shape: ShapeFilter, fit: BoxFit, contour: Contour, yaw: float, stamp: float
) -> None:
    p = shape.covariance
    if not has_shape(shape):
        shape.heading, shape.turn_rate = fit.heading, 0.0
        p[0], p[1], p[2] = contour.heading_variance, 0.0, const.INITIAL_TURN_SIGMA**2
    elif stamp >= shape.stamp:
        heading, p_hh, p_ht, p_tt = _predicted_heading(shape, stamp)
        y, s = _heading_innovation(contour, yaw, heading, p_hh)
        if stamp - shape.stamp > const.MAX_TURN_TIME:  # the body may have made any turn meanwhile
            shape.turn_rate, p_ht, p_tt = 0.0, 0.0, const.INITIAL_TURN_SIGMA**2
        shape.heading = fit.heading
        shape.turn_rate += p_ht / s * y
        p[0], p[1], p[2] = p_hh - p_hh * p_hh / s, p_ht - p_hh * p_ht / s, p_tt - p_ht * p_ht / s
    if fit.is_swapped and stamp >= shape.stamp:
        shape.heading += math.pi / 2
    shape.elapsed, shape.stamp = max(stamp - shape.stamp, 0.0), max(shape.stamp, stamp)


@subroutine
def update_alignment(shape: ShapeFilter, velocity: Vector) -> None:
    """Average cos³ 2φ over the distance travelled, where φ is the course less the heading."""
    square = velocity.x**2 + velocity.y**2
    if square > const.MIN_ALIGNMENT_SPEED**2:
        forward = velocity.x * math.cos(shape.heading) + velocity.y * math.sin(shape.heading)
        distance = math.sqrt(square) * min(shape.elapsed, const.MAX_TURN_TIME)
        gain = min(distance / const.ALIGNMENT_DISTANCE, 1.0)
        shape.alignment += gain * ((2 * forward**2 / square - 1) ** 3 - shape.alignment)


@subroutine
def _start_side(side: Side, view: AxisView) -> None:
    side.low = side.last_seen = min_length(view)
    side.high = side.last_longest = max_length(view)
    side.confirmed = 0.0
    side.evidence = 1.0 if side.high < MAX_SLACK else 0.0


@subroutine
def _update_side(side: Side, view: AxisView, is_whole: bool, dt: float) -> None:
    # One stray or lost return must not change a side, so two contours in a row have to agree.
    seen = min(min_length(view), side.last_seen + const.MAX_STEP)
    side.last_seen = min_length(view)
    if not is_whole:
        side.low += const.SUPPORT_GAIN * max(min(seen, side.high) - side.low, 0.0)
        return
    longest = max(max_length(view), side.last_longest - const.MAX_STEP)
    side.last_longest = max_length(view)

    if seen > side.low:
        max_step = max(side.high - side.low, 0.0) + const.MAX_STEP
        side.low += const.SUPPORT_GAIN * min(seen - side.low, max_step)
    elif longest < side.low:
        side.low -= const.CONFLICT_GAIN * min(side.low - longest, const.MAX_STEP)

    if seen > side.high + const.MAX_STEP:
        side.confirmed = 0.0
    elif longest < side.high + const.CONFIRMATION_MARGIN:
        side.confirmed += min(dt, const.MAX_CONFIRMATION_STEP)
    if seen > side.high:
        side.high += const.SUPPORT_GAIN * min(seen - side.high, const.MAX_GROWTH)
    elif longest < min(side.high, MAX_SLACK / 2):
        side.evidence += 1
        gain = max(const.SUPPORT_GAIN, 1 / side.evidence)
        side.high -= gain * (side.high - max(longest, side.low))


@subroutine
def _bounds(side: Side) -> Interval:
    return Interval(min(side.low, side.high), max(side.low + const.MIN_SIDE_RANGE, side.high))


@subroutine
def _set_hidden(side: Side, own: Interval, other: Interval, seen: float, max_radius: float) -> None:
    """A brief view can give a false upper bound, so trust in it grows with its confirmed time."""
    radius = const.HIDDEN_RADIUS_SHARE * max_radius
    largest = possible_sides(Interval(0.0, MAX_SLACK), other, radius).high
    high = max(min(own.high, largest), own.low + const.MIN_SIDE_RANGE, seen)
    unconfirmed = const.UNCONFIRMED_SHARE * max(1 - side.confirmed / const.CONFIRMATION_TIME, 0.0)
    side.hidden = max(high + unconfirmed * max(largest - high, 0.0) - side.size, 0.0)


@subroutine
def update_sides(
    shape: ShapeFilter, fit: BoxFit, prior: SizePrior, is_first: bool, is_whole: bool
) -> None:
    """A contour that is not ``is_whole`` is a fragment, and can only raise the lower bounds.

    If the contours keep contradicting the sides, the track has probably passed to another body,
    and its sides start anew.
    """
    if is_whole:
        shape.conflict = max(shape.conflict + fit.size_cost - const.CONFLICT_DRIFT, 0.0)
        if shape.conflict > const.MAX_CONFLICT:
            shape.conflict, is_first = 0.0, True
    along, across = (fit.across, fit.along) if fit.is_swapped else (fit.along, fit.across)
    if is_first:
        _start_side(shape.along, along)
        _start_side(shape.across, across)
    else:
        _update_side(shape.along, along, is_whole, shape.elapsed)
        _update_side(shape.across, across, is_whole, shape.elapsed)
    a = possible_sides(_bounds(shape.along), _bounds(shape.across), prior.max_radius)
    b = possible_sides(_bounds(shape.across), _bounds(shape.along), prior.max_radius)
    shape.along.size, shape.across.size, _ = expected_sides(a, b, prior, shape.alignment)
    _set_hidden(shape.along, a, b, min_length(along), prior.max_radius)
    _set_hidden(shape.across, b, a, min_length(across), prior.max_radius)


@subroutine
def update_box_odds(shape: ShapeFilter, log_odds: float) -> None:
    """Add one frame's evidence. Weak evidence is left out, because the fits' errors persist."""
    if log_odds > const.MIN_BOX_EVIDENCE:
        shape.box_log_odds += min(log_odds, const.MAX_BOX_EVIDENCE)
    elif log_odds <= -const.MIN_CIRCLE_EVIDENCE:
        # Only a body that has not yet looked like a box becomes a circle in one frame.
        is_open = shape.box_log_odds <= const.BOX_PRIOR_LOG_ODDS
        surplus = -log_odds - const.MIN_CIRCLE_EVIDENCE if is_open else 0.0
        shape.box_log_odds -= const.CIRCLE_STEP + surplus
    limited = min(shape.box_log_odds, const.MAX_BOX_LOG_ODDS)
    shape.box_log_odds = max(limited, const.MIN_BOX_LOG_ODDS)


@subroutine
def hidden_excess(shape: ShapeFilter, max_radius: float) -> float:
    """How far (m) the circle of the largest possible rectangle reaches beyond the estimate's."""
    along, across = shape.along, shape.across
    largest = math.sqrt((along.size + along.hidden) ** 2 + (across.size + across.hidden) ** 2) / 2
    shift = math.sqrt(along.hidden**2 + across.hidden**2) / 2
    return shift + max(min(largest, max_radius) - box_radius(shape), 0.0)
