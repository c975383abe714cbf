"""What a contour says about a box with a given heading, along each of the box's two axes.

    sensor ·- - - - - - - - - - - - - - - - - - - -   a ray that passes behind the body
                  low ├────── seen ──────┤ high ┄┄ slack ┄┄┤

The points cover the interval from ``low`` to ``high``. The body can extend beyond an end until one
of its corners would block a ray that passed it. An end that is a visible face has no slack.
"""

import math
from typing import NamedTuple

from rbl_sim.compiled import inlined, subroutine
from rbl_sim.perception.shape import constants as const
from rbl_sim.perception.shape.contour import Contour, point_count
from rbl_sim.perception.shape.size_prior import Interval


class AxisView(NamedTuple):
    """All lengths are in m along the axis, from the sensor."""

    low: float
    high: float
    low_slack: float
    high_slack: float
    spread: float  # by which noise and a wrong heading have probably lengthened the interval
    high_share: float  # of a size that contradicts the view, the share that moves the high end


@subroutine
def seen_length(view: AxisView) -> float:
    return view.high - view.low


@subroutine
def min_length(view: AxisView) -> float:
    return max(view.high - view.low - view.spread, 0.0)


@subroutine
def max_length(view: AxisView) -> float:
    return view.high - view.low + view.low_slack + view.high_slack


@inlined
def _slack(contour: Contour, dx: float, dy: float, end: float, across: Interval) -> float:
    """How far the box's edge at ``end`` along the unit vector d can move on before it crosses a
    limiting ray. The edge covers ``across`` along d turned left by 90°.

    An edge that faces the sensor (``end`` < 0) and is long enough to be a surface cannot move.
    Beyond an edge that faces away, a face that the rays graze may continue without returns.
    """
    faces_sensor = end < 0
    face_length = const.MIN_FACE_LENGTH + const.MIN_FACE_SIGMAS * contour.point_sigma
    if faces_sensor and across.high - across.low > face_length:
        return 0.0
    slack = const.MAX_SLACK
    for side in range(2):
        nx, ny = contour.limits[side, 0], contour.limits[side, 1]
        sine, cosine = -(nx * dx + ny * dy), ny * dx - nx * dy
        grazing = 0.0 if faces_sensor else contour.grazing_sines[side]
        if sine > grazing:
            margin = min(across.low * cosine, across.high * cosine) - end * sine
            travel = (1 - grazing) / (sine - grazing)  # for each metre of the margin
            slack = min(slack, max(margin + const.CORNER_ROUNDING, 0.0) * travel)
    return slack


@inlined
def _axis_view(
    contour: Contour, dx: float, dy: float, along: Interval, across: Interval
) -> AxisView:
    low_slack = _slack(contour, -dx, -dy, -along.low, Interval(-across.high, -across.low))
    high_slack = _slack(contour, dx, dy, along.high, across)
    share = 1.0 if along.low > 0 else 0.0 if along.high < 0 else 0.5
    length, width = along.high - along.low, across.high - across.low
    if length < const.MIN_SEEN_SHARE * width:  # a face without returns gives no reliable limit
        low_slack = low_slack if share == 1 else const.MAX_SLACK
        high_slack = high_slack if share == 0 else const.MAX_SLACK
    spread = const.SPREAD_SIGMAS * (
        contour.point_sigma + math.sqrt(contour.heading_variance) * min(width, length)
    )
    return AxisView(along.low, along.high, low_slack, high_slack, spread, share)


@subroutine
def view_box(contour: Contour, cos: float, sin: float) -> tuple[AxisView, AxisView]:
    """The views along the axis u = (cos, sin), and along v, which is u turned left by 90°."""
    u_low = v_low = 1e9
    u_high = v_high = -1e9
    for k in range(point_count(contour)):
        x, y = contour.points[k, 0], contour.points[k, 1]
        u, v = cos * x + sin * y, cos * y - sin * x
        u_low, u_high, v_low, v_high = min(u_low, u), max(u_high, u), min(v_low, v), max(v_high, v)
    return (
        _axis_view(contour, cos, sin, Interval(u_low, u_high), Interval(v_low, v_high)),
        _axis_view(contour, -sin, cos, Interval(v_low, v_high), Interval(-u_high, -u_low)),
    )


@subroutine
def centre_on_axis(view: AxisView, size: float, predicted: float) -> tuple[float, float]:
    """The mean and the variance of the centre of a box with this side, given the view.

    Where both ends are hidden, the view allows an interval of centres. The mean then moves from
    the interval's middle towards the ``predicted`` centre, unless that is NaN.
    """
    hidden = size - seen_length(view)
    allowed = min(max(hidden, 0.0), view.low_slack + view.high_slack)

    # The part that lies beyond the high end is between these two values.
    shortest, longest = max(allowed - view.low_slack, 0.0), min(allowed, view.high_slack)
    middle, half = view.high + (shortest + longest - size) / 2, (longest - shortest) / 2

    # A size that the view does not allow means that one end is wrong, and a face is trusted most.
    conflict = hidden - allowed
    middle += conflict * view.high_share
    half += abs(conflict) * 2 * view.high_share * (1 - view.high_share)
    if not math.isnan(predicted):
        weight = const.PREDICTION_WEIGHT * half / (half + const.NARROW_INTERVAL)
        middle += weight * min(max(predicted - middle, -half), half)
    return middle, half * half / 3
