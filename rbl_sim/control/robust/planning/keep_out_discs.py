"""What is about a robot, as discs that its centre should keep out of. For steering, not safety."""

import math

import numpy as np

from rbl_sim.compiled import compiled, subroutine
from rbl_sim.control.robust.behaviors.motion_classifier import hidden_resident, is_guest
from rbl_sim.control.robust.safety.obstacle_planes import OFF_MAP, ON_MAP
from rbl_sim.control.robust.safety.safe_region import (
    believed_velocity,
    error_bound,
    touching_distance,
)
from rbl_sim.control.robust.state import ANCHORS, Member
from rbl_sim.messages import TRACK_VX, TRACK_VY, Floats, Ints, X, Y

# A disc, in the cell frame. ROOM is what the robot adds to its radius, to give way. WEIGHT is how
# much it counts in the choice of a way: 0 for a point that lies close to one that does count.
DISC_X, DISC_Y, DISC_RADIUS, DISC_VX, DISC_VY, ROOM, WEIGHT, SORT = range(8)
DISC_SIZE = 8
SEEN, REMEMBERED, MAPPED = range(3)  # the sorts

_FARTHEST = 2.5  # cell radii of gap to a neighbour
_WATCHED = 2.0  # m of gap, within which a neighbour may be a guest
_PRESSING = 0.1  # m of gap
_RESERVE = 0.25  # m that a robot right on its goal leaves to others
_GUEST_DISTRUST, _RESIDENT_DISTRUST = (
    6.0,
    1.5,
)  # weight that full frustration adds to a neighbour's 1
_REMEMBERED_SHARE, _LOOSE_POINT = 0.8, 0.5  # weights
_WALKING, _LANE_TIME, _LANE_ROOM = 0.5, 3.5, 0.35  # m/s, s and m
_FLAT = 1.5  # m
_SETTLES_AFTER = 3.0  # s stalled near its goal, after which it is at home there


@compiled
def survey(
    team: Member,
    rows: Ints,
    states: Floats,
    waypoints: Floats,
    tracks: Floats,
    track_offsets: Ints,
    points: Floats,
    point_offsets: Ints,
    sorts: Ints,
) -> tuple[Floats, Ints]:
    """Each robot's discs. Also sets its ``way``, ``home``, ``company`` and ``hosting``."""
    discs = np.zeros((2 * len(tracks) + len(points) + ANCHORS * len(rows), DISC_SIZE))
    offsets, count = np.zeros(len(rows) + 1, np.int64), 0
    for i in range(len(rows)):
        me, x, y = team[rows[i]], states[i, X], states[i, Y]
        via_x, via_y = waypoints[i, X], waypoints[i, Y]
        me.way = math.sqrt((via_x - x) ** 2 + (via_y - y) ** 2)
        me.way += math.sqrt((me.goal_x - via_x) ** 2 + (me.goal_y - via_y) ** 2)
        courtesies = 1.7 if me.home else 1.0 if me.stalled > _SETTLES_AFTER else 0.0
        me.home = me.way < 1.5 * me.tolerance + courtesies * me.courtesy
        me.company = me.hosting = False
        for row in range(track_offsets[i], track_offsets[i + 1]):
            count += _note_track(me, tracks[row], x, y, discs[count])
            if me.wary:
                count += _note_lane(me, tracks[row], x, y, discs[count])
        for row in range(ANCHORS):
            far_x, far_y, radius = hidden_resident(me, row)
            if radius:
                disc, count = discs[count], count + 1
                disc[DISC_X], disc[DISC_Y], disc[DISC_RADIUS] = far_x - x, far_y - y, radius
                disc[WEIGHT] = _REMEMBERED_SHARE * (1 + me.frustration * _RESIDENT_DISTRUST)
                disc[SORT] = REMEMBERED
        first = count
        for row in range(point_offsets[i], point_offsets[i + 1]):
            dx, dy = points[row, X] - x, points[row, Y] - y
            count += _note_point(me, dx, dy, sorts[row], discs[first:count], discs[count])
        offsets[i + 1] = count
    return discs, offsets


@subroutine
def _note_track(me: Member, track: Floats, x: float, y: float, disc: Floats) -> bool:
    """Write its disc, if it is near enough to count."""
    dx, dy = track[X] - x, track[Y] - y
    error = error_bound(me, track, math.sqrt(dx * dx + dy * dy))
    if me.ranges_by_angle:  # it will shrink as the robot comes near, and need not be gone round
        error = min(error, me.courtesy)
    radius = touching_distance(me, track) + error + 2 * me.tracking
    gap = math.sqrt(dx * dx + dy * dy) - radius
    if gap > _FARTHEST * me.cell_radius:
        return False
    # Robots whose goals lie too close share the shortfall: each gives way while in its region.
    room = min(_RESERVE, 1.7 * me.tolerance) * max(1 - me.way / (0.8 * me.tolerance), 0.0)
    me.company = me.company or gap < 0.8 * me.courtesy
    guest = True
    if gap < _WATCHED:
        presses = me.home and gap < _PRESSING
        guest = is_guest(me, track[X], track[Y], radius, 0.7 * error + 0.02, presses)
        if guest and me.home:
            room += me.courtesy
            me.hosting = me.hosting or gap < room + me.courtesy / 8
    disc[DISC_X], disc[DISC_Y], disc[DISC_RADIUS], disc[ROOM] = dx, dy, radius, room
    disc[DISC_VX], disc[DISC_VY] = believed_velocity(track)
    disc[WEIGHT] = 1 + me.frustration * (_GUEST_DISTRUST if guest else _RESIDENT_DISTRUST)
    return True


@subroutine
def _note_lane(me: Member, track: Floats, x: float, y: float, disc: Floats) -> bool:
    """A person will not swerve. Write a disc where it will pass the robot, if that is soon."""
    dx, dy, vx, vy = track[X] - x, track[Y] - y, track[TRACK_VX], track[TRACK_VY]
    when = -(dx * vx + dy * vy) / (vx * vx + vy * vy + 1e-9)
    if vx * vx + vy * vy < _WALKING**2 or not 0 < when < _LANE_TIME:
        return False
    disc[DISC_X], disc[DISC_Y] = dx + when * vx, dy + when * vy
    disc[DISC_RADIUS] = touching_distance(me, track)
    disc[ROOM], disc[WEIGHT] = _LANE_ROOM, 1e-3
    if disc[DISC_X] ** 2 + disc[DISC_Y] ** 2 < (disc[DISC_RADIUS] + 1.2 * _LANE_ROOM) ** 2:
        me.hosting = me.hosting or me.home
    return True


@subroutine
def _note_point(me: Member, x: float, y: float, sort: int, others: Floats, disc: Floats) -> bool:
    radius = me.point_gap + me.point_error + me.tracking
    if sort != ON_MAP:
        radius += me.padding + me.overhang * (sort == OFF_MAP) + me.tracking
    if x * x + y * y > (radius + me.cell_radius) ** 2:
        return False
    if me.lone_points and sort == ON_MAP:  # it stands for a surface, which a wide disc is more like
        further = 1 + _FLAT / math.sqrt(x * x + y * y + 1e-12)
        x, y, radius = x * further, y * further, radius + _FLAT
    disc[DISC_X], disc[DISC_Y], disc[DISC_RADIUS] = x, y, radius
    disc[WEIGHT], disc[SORT] = (1.0, MAPPED) if sort == ON_MAP else (_LOOSE_POINT, SEEN)
    for row in range(0 if me.lone_points else len(others)):
        square = (others[row, DISC_X] - x) ** 2 + (others[row, DISC_Y] - y) ** 2
        if others[row, WEIGHT] and square < (0.7 * radius) ** 2:
            disc[WEIGHT] = 0.0
            break
    return True
