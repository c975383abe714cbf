"""Track management: after data association, update, start and delete one robot's tracks."""

import math

from rbl_sim.compiled import inlined, subroutine
from rbl_sim.compiled.records import Table
from rbl_sim.messages import (
    RADIUS,
    Floats,
    Ints,
    X,
    Y,
)
from rbl_sim.perception.shape.contour import NO_DETECTION, Contour, chord
from rbl_sim.perception.shape.size_prior import SizePrior
from rbl_sim.perception.tracking import constants as const
from rbl_sim.perception.tracking.gait import is_walker, reset_gait, update_gait
from rbl_sim.perception.tracking.kalman_filter import POSITION
from rbl_sim.perception.tracking.matrices import Vector
from rbl_sim.perception.tracking.merges import find_partner, is_member, share_observation
from rbl_sim.perception.tracking.observation import (
    NO_CONTOUR,
    Frame,
    Observations,
    farthest_point,
    odometry_position,
)
from rbl_sim.perception.tracking.track import (
    Track,
    TrackerParams,
    position_at,
    start_track,
    update_track,
)
from rbl_sim.perception.tracking.walkers import LegGroup, is_established, seen_radius

# In place of an observation's track: it has none, or it is the bodies of two tracks.
UNMATCHED, SHARED = -1, -2


@subroutine
def _distance(a: Vector, b: Vector) -> float:
    return math.sqrt((a.x - b.x) ** 2 + (a.y - b.y) ** 2)


@subroutine
def _mark_observed(track: Track, frame: Frame, is_detection: bool) -> None:
    track.received, track.from_complete_frame = frame.received, frame.complete
    track.is_matched, track.hits = True, track.hits + 1
    if is_detection:
        track.detected = frame.received


@subroutine
def _is_alone(tracks: Table[Track], detection: Floats, frame: Frame) -> bool:
    """Whether no confirmed track without an observation lies in the detection's circle."""
    centre = Vector(detection[X], detection[Y])
    for j in range(len(tracks)):
        track = tracks[j]
        if track.is_matched or track.hits < const.CONFIRMATION_HITS:
            continue
        if _distance(position_at(track, frame), centre) < detection[RADIUS]:
            return False
    return True


@inlined
def _update_merged(
    tracks: Table[Track], seen: Observations, i: int, matched: int, frame: Frame, q: float
) -> bool:
    """If observation ``i`` is two tracks' bodies, update both. ``matched`` is its track, or -1."""
    row, is_fragment = seen.rows[i], i >= seen.detection_count
    if is_fragment:
        if matched < 0:
            return False
        row[RADIUS] = chord(seen.contours[int(seen.contour_of[i])]) / 2
    for j in range(max(matched, 0), matched + 1 if matched >= 0 else len(tracks)):
        if (j == matched or not tracks[j].is_matched) and is_member(tracks[j], row, frame):
            partner = find_partner(tracks, j, row, frame)
            if partner >= 0:
                share_observation(tracks[j], tracks[partner], row, is_fragment, frame, q)
                _mark_observed(tracks[j], frame, False)
                _mark_observed(tracks[partner], frame, False)
                return True
    return False


@subroutine
def _catch_up(track: Track, leg: Floats, frame: Frame, prior: SizePrior) -> None:
    """Move a track to a thin body that may be its leg, which swings faster than a filter follows.

    The detector reports no obstacle points there, so the track must not stay behind.
    """
    # Where footprints are listed, a thin body is rather the end face of one of them.
    is_small = prior.footprint_count == 0 and seen_radius(track) <= prior.person_radius
    may_be_person = is_small or track.gait.paired > -math.inf
    if not may_be_person or track.shape.box_log_odds > const.RIGID_BOX_LOG_ODDS:
        return
    position = position_at(track, frame)
    lag, limit = _distance(position, Vector(leg[X], leg[Y])), const.MAX_LAG * track.radius
    if lag > limit:
        track.motion.state[POSITION] += (1 - limit / lag) * (leg[X] - position.x)
        track.motion.state[POSITION + 1] += (1 - limit / lag) * (leg[Y] - position.y)


@subroutine
def update_tracks(
    tracks: Table[Track], seen: Observations, assigned: Ints, frame: Frame, params: TrackerParams
) -> None:
    for j in range(len(tracks)):
        tracks[j].is_matched = False
    if frame.has_contours:
        for i in range(len(assigned)):
            if assigned[i] >= 0:
                tracks[int(assigned[i])].is_matched = True
        for i in range(len(assigned)):
            if _update_merged(tracks, seen, i, int(assigned[i]), frame, params.noise_density):
                assigned[i] = SHARED
    for i in range(len(assigned)):
        if assigned[i] >= 0:
            _mark_observed(tracks[int(assigned[i])], frame, i < seen.detection_count)
    for i in range(len(assigned)):
        if assigned[i] >= 0:
            is_alone = frame.has_contours and _is_alone(tracks, seen.rows[i], frame)
            if seen.contour_of[i] != NO_CONTOUR:  # half of an undone pair may be half of a body
                is_alone &= seen.contours[int(seen.contour_of[i])].pair == NO_DETECTION
            update_track(tracks[int(assigned[i])], seen, i, frame, params, is_alone)
            k = int(seen.contour_of[i])
            if k != NO_CONTOUR and 0 < seen.contours[k].leg_radius <= const.POOR_LEG_RADIUS:
                _catch_up(tracks[int(assigned[i])], seen.rows[i], frame, params.prior)


@subroutine
def _is_part_of_track(tracks: Table[Track], contour: Contour, frame: Frame) -> bool:
    """Whether the contour lies in the circle of a matched track, as half of a split body does."""
    middle = odometry_position(contour, Vector(contour.points[0, 0], contour.points[0, 1]), frame)
    for j in range(len(tracks)):
        track = tracks[j]
        centre, limit = position_at(track, frame), track.radius + const.SPLIT_MARGIN
        could_be_split = track.shape.box_log_odds > 0 or chord(contour) < const.MAX_PART_OF_PERSON
        is_near = track.is_matched and could_be_split and _distance(middle, centre) < limit
        if is_near and farthest_point(contour, centre, frame) < limit:
            return True
    return False


@subroutine
def start_tracks(
    tracks: Table[Track],
    count: int,
    seen: Observations,
    assigned: Ints,
    frame: Frame,
    params: TrackerParams,
) -> int:
    """Start a track for each detection that no track explains, and assign it. Count all tracks."""
    total = count
    for i in range(seen.detection_count):
        k = int(seen.contour_of[i])
        if assigned[i] == UNMATCHED and not (
            k != NO_CONTOUR and _is_part_of_track(tracks[:count], seen.contours[k], frame)
        ):
            start_track(tracks[total], seen, i, frame, params.prior)
            _mark_observed(tracks[total], frame, True)
            reset_gait(tracks[total].gait, frame.stamp)
            assigned[i], total = total, total + 1
    return total


@subroutine
def update_gaits(
    tracks: Table[Track], groups: Table[LegGroup], seen: Observations, assigned: Ints, frame: Frame
) -> None:
    """Update the gaits of the matched tracks. A walker's circle covers its whole stride."""
    for i in range(len(assigned) if frame.has_contours else 0):
        if assigned[i] < 0:
            continue
        track = tracks[int(assigned[i])]
        if i < min(seen.detection_count, len(groups)) and groups[i].count > 0:
            offset = _distance(position_at(track, frame), Vector(seen.rows[i, X], seen.rows[i, Y]))
            group = groups[i]
            is_pair = group.count == 2
            step = Vector(group.step_x, group.step_y) if is_pair else Vector(2 * offset, 0.0)
            update_gait(track.gait, frame.stamp, is_pair, step, offset + group.reach)
        else:
            update_gait(track.gait, frame.stamp, False, Vector(0.0, 0.0), 0.0)
        track.radius = max(track.radius, track.gait.reach)


@subroutine
def delete_lost(tracks: Table[Track], frame: Frame, max_coast_time: float) -> int:
    """Move the tracks that remain to the front, and count them."""
    for j in range(len(tracks)):
        if not tracks[j].is_matched and _is_lost(tracks, j, frame, max_coast_time):
            tracks[j].hits = 0
    kept = 0
    for j in range(len(tracks)):
        if tracks[j].hits > 0:
            if kept < j:
                tracks[kept] = tracks[j]
            kept += 1
    return kept


@inlined
def _is_lost(tracks: Table[Track], index: int, frame: Frame, max_coast_time: float) -> bool:
    """Whether to delete a track that has no observation in this frame."""
    track = tracks[index]
    if track.hits == 0:
        return True
    if track.hits < const.CONFIRMATION_HITS:
        max_coast_time = min(max_coast_time, const.TENTATIVE_COAST_TIME)
    if frame.received - track.received > max_coast_time:
        return True
    has_fragments = frame.received - track.received < const.FRAGMENT_COAST_TIME
    if (
        frame.received - track.detected > max_coast_time
        and track.detected < track.received
        and not has_fragments
    ):
        return True
    if frame.stamp <= track.motion.stamp:
        return False
    if frame.complete and track.from_complete_frame:
        return True

    # A young, thin track beside a walker was one of its legs.
    position = position_at(track, frame)
    if seen_radius(track) <= const.POOR_LEG_RADIUS and not is_established(track):
        for j in range(len(tracks)):
            other = tracks[j]
            is_seen = other.is_matched and is_walker(other.gait, frame.stamp)
            if is_seen and _distance(position, position_at(other, frame)) < const.LONG_STRIDE / 2:
                return True

    # The track is a duplicate if a body of about its size, or larger, is where it should be.
    # If that body's track is the younger one, it inherits the identity and the shape.
    for j in range(len(tracks)):
        other = tracks[j]
        if (
            other.is_matched
            and track.radius < const.REPLACED_SIZE * other.radius
            and _distance(position, position_at(other, frame))
            < const.REPLACED_DISTANCE * other.radius
        ):
            if other.hits < track.hits:
                other.identity, other.hits = track.identity, track.hits
                if other.shape.box_log_odds < track.shape.box_log_odds:
                    other.shape = track.shape
            return True
    return False
