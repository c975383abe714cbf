"""The fence: half-planes behind which a robot's whole stopping path must stay.

Two robots that draw a plane from their places at the same instant, and each take under half of the
gap, cannot meet. Their data is not from the same instant, so each draws planes for the whole window
of instants that the other may be using. All is in the cell frame, as in ``lloyd.planes``.
"""

import math

from rbl_sim.compiled import subroutine
from rbl_sim.control.robust.safety.pose_history import past_pose
from rbl_sim.control.robust.state import Member
from rbl_sim.lloyd.planes import set_plane
from rbl_sim.messages import AGE, RADIUS, SEEN_BOUND, TRACK_VX, TRACK_VY, YAW, Floats, X, Y

PLANES_PER_TRACK = 6

_STILL, _MOVING = 0.1, 0.3  # m/s; a lower speed is noise, and a higher one is believed in full
_SWERVE = 0.15  # of its way, by which a person may stray from its line
_COASTING = 0.3  # s; a track that the newest frames lack is taken where it has coasted to


@subroutine
def half_gap_plane(
    me: Member, planes: Floats, count: int, own: tuple[float, float], x: float, y: float, gap: float
) -> int:
    """Add the plane that leaves half of the room to a body at (x, y), seen from ``own``.

    ``gap`` is the centre distance at which they might touch. Returns the new count.
    """
    dx, dy = x - own[0], y - own[1]
    distance = math.sqrt(dx * dx + dy * dy)
    nx, ny = (dx / distance, dy / distance) if distance > 0 else (-me.escape_x, -me.escape_y)
    offset = nx * own[0] + ny * own[1] + (distance - gap) / 2 - me.tracking
    set_plane(planes, count, nx, ny, offset)
    return count + (offset < me.fence_radius)


@subroutine
def touching_distance(me: Member, track: Floats) -> float:
    """Between the centres. A low sensor sees only legs, so anything small may be a person."""
    return me.body_gap + max(track[RADIUS], 0.0 if me.lone_points else me.person_radius)


@subroutine
def error_bound(me: Member, track: Floats, distance: float) -> float:
    """By how much a neighbour's circle may have been nearer than it was seen.

    A range that comes from angles errs evenly in its inverse, so less on the near side.
    """
    error = min(me.bound_share * track[SEEN_BOUND], me.bound_cap)
    return error / (1 + error / max(distance, 1e-9)) if me.ranges_by_angle else error


@subroutine
def believed_velocity(track: Floats) -> tuple[float, float]:
    speed = math.sqrt(track[TRACK_VX] ** 2 + track[TRACK_VY] ** 2)
    share = min(max((speed - _STILL) / (_MOVING - _STILL), 0.0), 1.0)
    return share * track[TRACK_VX], share * track[TRACK_VY]


@subroutine
def fence_off_track(
    me: Member,
    planes: Floats,
    count: int,
    track: Floats,
    state: Floats,
    data_age: float,
    stop_time: float,
) -> tuple[int, bool]:
    """Add one neighbour's planes. Returns the new count, and whether it is about to hit us.

    ``stop_time`` is how long from now the robot may still be moving.
    """
    age = min(track[AGE], data_age + _COASTING)
    x = track[X] - state[X] - age * track[TRACK_VX]  # where it was seen
    y = track[Y] - state[Y] - age * track[TRACK_VY]
    vx, vy = believed_velocity(track)
    touching = touching_distance(me, track)
    seen_from = past_pose(me, state[YAW], age)[:2]
    gap = touching + error_bound(me, track, math.hypot(x - seen_from[0], y - seen_from[1]))

    count = half_gap_plane(me, planes, count, seen_from, x, y, gap)
    for share in (0.5, 1.0):
        back = share * me.window
        own = past_pose(me, state[YAW], age + back)[:2]
        count = half_gap_plane(me, planes, count, own, x - back * vx, y - back * vy, gap)
    if me.hides:
        count = _fence_off_shadow(me, planes, count, seen_from, x, y, track[RADIUS])

    # It may not do its half: a person walks on, and a robot may be braking on an older plan.
    speed = math.sqrt(vx * vx + vy * vy)
    if speed == 0:
        return count, False
    horizon = age + max(stop_time, me.peer_lag + speed / (2 * me.peer_braking))
    nearest = min(max(-(x * vx + y * vy) / speed**2, 0.0), horizon)
    x, y = x + nearest * vx, y + nearest * vy
    distance = max(math.sqrt(x * x + y * y), 1e-9)
    if me.wary:
        stray = _SWERVE * speed * nearest
        gap, touching = gap + stray, touching + stray / 2
    set_plane(planes, count, x / distance, y / distance, distance - gap - me.tracking)
    threat = distance < touching and nearest > age
    return count + (distance - gap < me.fence_radius), threat


@subroutine
def _fence_off_shadow(
    me: Member,
    planes: Floats,
    count: int,
    own: tuple[float, float],
    x: float,
    y: float,
    radius: float,
) -> int:
    """Another robot may stand just inside either edge of a body's shadow."""
    dx, dy = x - own[0], y - own[1]
    sin = min(radius / math.sqrt(dx * dx + dy * dy + 1e-12), 0.7)
    cos = math.sqrt(1 - sin * sin)
    for side in (-sin, sin):
        edge_x, edge_y = own[0] + cos * dx - side * dy, own[1] + cos * dy + side * dx
        count = half_gap_plane(me, planes, count, own, edge_x, edge_y, me.body_gap + me.overhang)
    return count
