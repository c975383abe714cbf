"""Group a frame's legs by the tracks, so that a walker is one observation at any stride.

The detector pairs legs from one frame alone, so it pairs only near ones, and sometimes the wrong
ones. This stage decides again for every body that is narrower than a person:

1. A track that may be a person takes the two legs whose midpoint fits its prediction.
2. A walker without such a pair takes the nearest legs, or only one if the other is hidden.
3. The other legs form new pairs, unless tracks show that they are separate bodies.
"""

import math

import numpy as np

from rbl_sim.compiled import compiled, inlined, subroutine
from rbl_sim.compiled.records import Record, Table
from rbl_sim.messages import DETECTION_SIZE, RADIUS, VAR_RADIUS, VAR_X, VAR_Y, Floats, X, Y
from rbl_sim.perception.fitting.constants import MAX_LEG_RADIUS, MAX_STRIDE, SINGLE_LEG_SIGMA
from rbl_sim.perception.shape.contour import NO_DETECTION
from rbl_sim.perception.tables import empty_table
from rbl_sim.perception.tracking import constants as const
from rbl_sim.perception.tracking.gait import is_rigid, is_walker, swing_cost
from rbl_sim.perception.tracking.kalman_filter import predicted_covariance
from rbl_sim.perception.tracking.matrices import Vector, largest_eigenvalue
from rbl_sim.perception.tracking.observation import (
    NO_CONTOUR,
    Frame,
    Observations,
    farthest_point,
    odometry_position,
)
from rbl_sim.perception.tracking.track import Track, TrackerParams, position_at

NONE = -1


class Leg(Record):
    """A body that may be a leg. One that is half hidden can be fitted much too wide."""

    x: float  # m, in the odometry frame
    y: float  # m
    radius: float  # m
    contour: int  # its index in the frame's contours
    detection: int  # the row of its own detection, or of the pair that the detector put it in
    holder: (
        int  # the nearest track in whose circle, or for a walker in whose core, it lies; or NONE
    )
    walker: int  # the track that has taken it, or NONE
    partner: int  # the other leg, or NONE


class LegGroup(Record):
    """The legs of which one detection consists."""

    count: int  # 0 for a body that is not taken for legs
    track: int  # the track that has taken them, or NONE
    step_x: float  # m, from one leg to the other
    step_y: float  # m
    reach: float  # m from the detection's centre to their far sides


LEG, LEG_GROUP = Leg.dtype, LegGroup.dtype


@compiled
def group_legs(
    tracks: Table[Track], seen: Observations, frame: Frame, params: TrackerParams
) -> tuple[Observations, Table[LegGroup]]:
    """The observations with their legs grouped, and each detection's group if there is any leg.

    A track that proves to be two bodies gets ``hits = 0``.
    """
    legs: Table[Leg] = empty_table(len(seen.contours), LEG)
    legs = legs[: _find_legs(tracks, seen, frame, legs)]
    size = len(seen.rows) + len(legs) if len(legs) else 0
    groups: Table[LegGroup] = empty_table(size, LEG_GROUP)
    if len(legs) == 0:
        return seen, groups
    _take_pairs(tracks, legs, frame, params)
    _take_nearest_legs(tracks, legs, seen, frame)
    _form_pairs(tracks, legs, frame)
    out = Observations(np.empty((size, DETECTION_SIZE)), 0, seen.contours, np.empty(size, np.int64))
    count = _copy_others(seen, 0, seen.detection_count, out, 0)
    for i in range(count):
        _set_group(groups[i], 0, NONE, 0.0)
    count = _write_legs(tracks, legs, seen, frame, params.prior.person_radius, out, groups, count)
    total = _copy_others(seen, seen.detection_count, len(seen.rows), out, count)
    return Observations(out.rows[:total], count, seen.contours, out.contour_of[:total]), groups


@subroutine
def _distance(x: float, y: float, leg: Leg) -> float:
    return math.sqrt((leg.x - x) ** 2 + (leg.y - y) ** 2)


@subroutine
def _find_legs(tracks: Table[Track], seen: Observations, frame: Frame, legs: Table[Leg]) -> int:
    count = 0
    for k in range(len(seen.contours)):
        contour = seen.contours[k]
        if contour.leg_radius == 0:
            continue
        leg, count = legs[count], count + 1
        leg.x, leg.y = odometry_position(contour, Vector(contour.x, contour.y), frame)
        leg.radius, leg.contour = contour.leg_radius, k
        leg.detection = int(contour.detection if contour.pair == NO_DETECTION else contour.pair)
        leg.holder = leg.walker = leg.partner = NONE
        nearest = math.inf
        for j in range(len(tracks)):
            x, y = position_at(tracks[j], frame)
            distance = _distance(x, y, leg)
            limit = max(tracks[j].radius, MAX_LEG_RADIUS) + const.SPLIT_MARGIN
            if is_walker(tracks[j].gait, frame.stamp):
                limit = const.WALKER_CORE
            if distance < min(limit, nearest):
                leg.holder, nearest = j, distance
    return count


@subroutine
def is_established(track: Track) -> bool:
    """Whether the track has been a body of its own for longer than a step."""
    return track.motion.stamp - track.gait.started > const.MAX_STEP_TIME


@subroutine
def seen_radius(track: Track) -> float:
    """The radius (m) without a hidden part that is only assumed, which a leg does not have."""
    if track.shape.box_log_odds > const.RIGID_BOX_LOG_ODDS or track.gait.reach > 0:
        return track.radius
    return min(track.radius, track.extent.radius)


@subroutine
def _is_available(tracks: Table[Track], leg: Leg, taker: int, frame: Frame) -> bool:
    """Whether the track ``taker`` may take the leg. A walker may take it from a young track."""
    if leg.walker != NONE:
        return False
    if leg.holder == NONE or leg.holder == taker:
        return True
    if is_walker(tracks[leg.holder].gait, frame.stamp):  # two tracks may follow the same person
        x, y = position_at(tracks[taker], frame)
        return _distance(x, y, leg) < const.CLOSED_STRIDE
    return is_walker(tracks[taker].gait, frame.stamp) and not is_established(tracks[leg.holder])


@subroutine
def _look_like_legs(first: Leg, second: Leg) -> bool:
    thin, wide = min(first.radius, second.radius), max(first.radius, second.radius)
    return thin <= MAX_LEG_RADIUS and wide <= const.POOR_LEG_RADIUS


@subroutine
def _pair_cost(track: Track, first: Leg, second: Leg, frame: Frame, q: float) -> float:
    """-2 log likelihood, up to a constant, that these are the track's legs; or inf."""
    is_walking = is_walker(track.gait, frame.stamp)
    if not (is_walking or _look_like_legs(first, second)):
        return math.inf
    (x, y), stride = position_at(track, frame), _distance(first.x, first.y, second)
    offset = math.sqrt(((first.x + second.x) / 2 - x) ** 2 + ((first.y + second.y) / 2 - y) ** 2)
    spread = predicted_covariance(track.motion, frame.stamp - track.motion.stamp, q)
    variance = largest_eigenvalue(spread) + const.MIDPOINT_SIGMA**2

    # A new, thin track may be one of the two legs. Any other track must lie between the legs.
    is_new = frame.stamp - track.gait.started < const.MAX_HIDDEN_LEG_TIME
    if is_new and seen_radius(track) <= const.POOR_LEG_RADIUS:
        variance += stride**2 / 4
    elif offset > min(_distance(x, y, first), _distance(x, y, second)):
        is_unlikely = stride > MAX_STRIDE and offset**2 > const.PAIR_GATE / 4 * variance
        if is_unlikely or not is_walking:
            return math.inf
    step = Vector(second.x - first.x, second.y - first.y)
    cost = offset**2 / variance + swing_cost(track.gait, frame.stamp, step)
    if cost > const.PAIR_GATE:
        return math.inf
    return cost + math.log(variance) + (stride / const.STRIDE_SIGMA) ** 2


@subroutine
def _has_closer_partner(
    tracks: Table[Track], j: int, legs: Table[Leg], a: int, frame: Frame
) -> bool:
    for b in range(len(legs)):
        is_close = b != a and _distance(legs[a].x, legs[a].y, legs[b]) < const.CLOSED_STRIDE
        if is_close and _is_available(tracks, legs[b], j, frame):
            return True
    return False


@inlined
def _best_pair(
    tracks: Table[Track], j: int, legs: Table[Leg], frame: Frame, params: TrackerParams
) -> tuple[float, int, int]:
    """The cost and the legs of the best pair for track ``j``. The cost is inf if there is none."""
    track, best = tracks[j], (math.inf, NONE, NONE)
    is_box = is_established(track) and track.shape.box_log_odds > const.RIGID_BOX_LOG_ODDS
    may_be_person = seen_radius(track) <= params.prior.person_radius and not is_box
    if track.hits == 0 or not (may_be_person or is_walker(track.gait, frame.stamp)):
        return best
    x, y = position_at(track, frame)
    for a in range(len(legs)):
        first = legs[a]
        if first.walker == j:
            return (math.inf, NONE, NONE)
        if _distance(x, y, first) > const.LONG_STRIDE or not _is_available(tracks, first, j, frame):
            continue
        for b in range(a + 1, len(legs)):
            stride = _distance(first.x, first.y, legs[b])
            if stride > const.LONG_STRIDE or not _is_available(tracks, legs[b], j, frame):
                continue
            cost = _pair_cost(track, first, legs[b], frame, params.noise_density)
            if cost < best[0] and not (
                stride > MAX_STRIDE
                and (
                    _has_closer_partner(tracks, j, legs, a, frame)
                    or _has_closer_partner(tracks, j, legs, b, frame)
                )
            ):
                best = (cost, a, b)
    return best


@subroutine
def _take_pairs(
    tracks: Table[Track], legs: Table[Leg], frame: Frame, params: TrackerParams
) -> None:
    """Give pairs of legs to tracks, the cheapest first."""
    while len(legs) > 1:
        best, taker = (math.inf, NONE, NONE), NONE
        for j in range(len(tracks)):
            pair = _best_pair(tracks, j, legs, frame, params)
            if pair[0] < best[0]:
                best, taker = pair, j
        if taker == NONE:
            return
        track, (_, a, b) = tracks[taker], best
        first, second = legs[a], legs[b]
        if (
            is_walker(track.gait, frame.stamp)
            and first.detection != second.detection
            and is_rigid(track.gait, frame.stamp, _distance(first.x, first.y, second))
        ):  # they are two bodies, so each starts a track of its own
            track.hits, first.holder, second.holder = 0, taker, taker
        else:
            first.walker, second.walker, first.partner, second.partner = taker, taker, b, a


@subroutine
def _is_leg(seen: Observations, i: int) -> bool:
    """Whether observation ``i`` is a leg, or the detector's pair of legs."""
    if seen.contour_of[i] != NO_CONTOUR:
        return seen.contours[int(seen.contour_of[i])].leg_radius > 0
    for k in range(len(seen.contours)):  # noqa: SIM110 (numba has no generator expressions)
        if seen.contours[k].pair == i:
            return True
    return False


@subroutine
def _nearest_leg(tracks: Table[Track], j: int, legs: Table[Leg], frame: Frame) -> int:
    """The nearest leg that the walker ``j`` may take, or NONE."""
    (x, y), nearest, limit = position_at(tracks[j], frame), NONE, const.MAX_LEG_OFFSET
    for a in range(len(legs)):
        if _distance(x, y, legs[a]) < limit and _is_available(tracks, legs[a], j, frame):
            nearest, limit = a, _distance(x, y, legs[a])
    return nearest


@subroutine
def _take_nearest_legs(
    tracks: Table[Track], legs: Table[Leg], seen: Observations, frame: Frame
) -> None:
    """Give the nearest one or two legs to each walker that shows nothing else."""
    for j in range(len(tracks)):
        is_walking = tracks[j].hits > 0 and is_walker(tracks[j].gait, frame.stamp)
        a = _nearest_leg(tracks, j, legs, frame) if is_walking else NONE
        if a == NONE:
            continue
        x, y = position_at(tracks[j], frame)
        first, offset, is_seen = legs[a], _distance(x, y, legs[a]), False
        for b in range(len(legs)):
            is_seen |= legs[b].walker == j
        for i in range(0 if is_seen else seen.detection_count):
            distance = math.hypot(seen.rows[i, X] - x, seen.rows[i, Y] - y)
            is_seen |= distance < offset and not _is_leg(seen, i)
        # A wide body at the walker's centre is both legs, and stays an ordinary detection.
        if is_seen or (first.radius > MAX_LEG_RADIUS and offset < const.CLOSED_STRIDE / 2):
            continue
        first.walker = j
        b = _nearest_leg(tracks, j, legs, frame)
        if b != NONE and _distance(first.x, first.y, legs[b]) < const.FALLBACK_STRIDE:
            legs[b].walker, legs[b].partner, first.partner = j, a, b


@subroutine
def _are_separate(tracks: Table[Track], first: Leg, second: Leg, frame: Frame) -> bool:
    """Whether the tracks show that two thin bodies are not one person's legs."""
    held = established = 0
    for leg in (first, second):
        if leg.holder != NONE:
            track = tracks[leg.holder]
            if track.hits == 0:
                return True
            if is_walker(track.gait, frame.stamp):
                continue
            if seen_radius(track) > MAX_LEG_RADIUS and track.hits >= const.CONFIRMATION_HITS:
                return True
            held, established = held + 1, established + is_established(track)
    if held < 2 or first.holder == second.holder:
        return False
    return established == 2 or _distance(first.x, first.y, second) > const.CLOSED_STRIDE


@subroutine
def _new_partner(legs: Table[Leg], a: int, frame: Frame) -> int:
    """The free leg that goes with leg ``a``, or NONE."""
    leg, nearest, shortest = legs[a], NONE, const.CLOSED_STRIDE
    untracked, untracked_count = NONE, 0
    for b in range(len(legs)):
        if b == a or legs[b].walker != NONE or not _look_like_legs(leg, legs[b]):
            continue
        if legs[b].detection == leg.detection:
            return b
        stride = _distance(leg.x, leg.y, legs[b])
        if stride < shortest:
            nearest, shortest = b, stride
        if stride <= const.LONG_STRIDE and legs[b].holder == NONE:
            untracked, untracked_count = b, untracked_count + 1
    if nearest != NONE or leg.holder != NONE or untracked_count != 1:
        return nearest

    # A long stride is only a guess, which must not close a gap that the robot is about to pass.
    other = legs[untracked]
    distance = math.hypot((leg.x + other.x) / 2 - frame.x, (leg.y + other.y) / 2 - frame.y)
    clearance = distance - _distance(leg.x, leg.y, other) / 2
    return untracked if clearance > const.MIN_GUESS_CLEARANCE else NONE


@subroutine
def _form_pairs(tracks: Table[Track], legs: Table[Leg], frame: Frame) -> None:
    """Pair the legs that no track has taken, if each is the other's choice."""
    for a in range(len(legs)):
        b = _new_partner(legs, a, frame) if legs[a].walker == NONE else NONE
        is_mutual = b > a and _new_partner(legs, b, frame) == a
        if is_mutual and not _are_separate(tracks, legs[a], legs[b], frame):
            legs[a].partner, legs[b].partner = b, a


@subroutine
def _copy_others(seen: Observations, start: int, stop: int, out: Observations, count: int) -> int:
    """Append those of the observations ``start:stop`` that are not legs. Return the new count."""
    for i in range(start, stop):
        if not _is_leg(seen, i):
            for column in range(DETECTION_SIZE):
                out.rows[count, column] = seen.rows[i, column]
            out.contour_of[count] = seen.contour_of[i]
            count += 1
    return count


@subroutine
def _set_group(group: LegGroup, count: int, track: int, reach: float) -> None:
    group.count, group.track, group.reach = count, track, reach


@subroutine
def _widen(row: Floats, column: int, sigma: float) -> None:
    row[column] = max(row[column], sigma**2)


@subroutine
def _write_legs(
    tracks: Table[Track],
    legs: Table[Leg],
    seen: Observations,
    frame: Frame,
    person_radius: float,
    out: Observations,
    groups: Table[LegGroup],
    count: int,
) -> int:
    """Append a detection for each pair and for each single leg. Return the new count."""
    for a in range(len(legs)):
        first, b = legs[a], a if legs[a].partner == NONE else legs[a].partner
        if b < a:
            continue
        second, row = legs[b], out.rows[count]
        for column in range(DETECTION_SIZE):
            both = seen.rows[first.detection, column] + seen.rows[second.detection, column]
            row[column] = both / 2
        stride = _distance(first.x, first.y, second)
        row[X], row[Y] = middle = Vector((first.x + second.x) / 2, (first.y + second.y) / 2)
        reach = stride / 2 + min(first.radius, second.radius)
        for leg in (first, second):
            reach = max(reach, farthest_point(seen.contours[leg.contour], middle, frame))
        row[RADIUS], out.contour_of[count] = person_radius, NO_CONTOUR
        if b > a:
            _set_group(groups[count], 2, first.walker, reach)
            groups[count].step_x, groups[count].step_y = second.x - first.x, second.y - first.y
        elif first.walker != NONE:  # the person is up to half a stride from this leg
            _set_group(groups[count], 1, first.walker, reach)
            for column in (VAR_X, VAR_Y):
                _widen(row, column, tracks[first.walker].gait.reach - MAX_LEG_RADIUS)
        else:
            _set_group(groups[count], 0, NONE, 0.0)
            row[RADIUS], out.contour_of[count] = first.radius, first.contour
        for column in (VAR_X, VAR_Y, VAR_RADIUS):
            _widen(
                row,
                column,
                (b == a and first.radius <= MAX_LEG_RADIUS) * SINGLE_LEG_SIGMA * person_radius,
            )
        count += 1
    return count
