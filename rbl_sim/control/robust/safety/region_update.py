"""The first part of a control step: check the data's age, and put up each robot's fence."""

import math

import numpy as np

from rbl_sim.compiled import compiled, subroutine
from rbl_sim.control.robust.safety.obstacle_planes import PLANES_PER_POINT, fence_off_points
from rbl_sim.control.robust.safety.pose_history import extend_trail, past_pose
from rbl_sim.control.robust.safety.safe_region import PLANES_PER_TRACK, fence_off_track
from rbl_sim.control.robust.state import Member
from rbl_sim.lloyd.cell import bounding_planes, build_cell
from rbl_sim.lloyd.planes import NX, NY, OFFSET, PLANE_SIZE, new_planes, set_plane
from rbl_sim.messages import VX, VY, YAW, Floats, Ints, X, Y

_LEAST_ROOM = 1e-3  # m; the MPC may always stay where it is


@compiled
def enclose(
    team: Member,
    stale_after: Floats,
    rows: Ints,
    time: float,
    states: Floats,
    odometry: Floats,
    stamps: Floats,
    tracks: Floats,
    track_offsets: Ints,
    points: Floats,
    point_offsets: Ints,
    sorts: Ints,
) -> tuple[bool, Floats, Floats, Ints, Floats, Ints]:
    """Returns whether all input was finite, the cells' radii, the fences in the cell frame, and
    those of their planes that bound the cells, in the world frame. Sets ``halted``."""
    size = PLANES_PER_TRACK * len(tracks) + PLANES_PER_POINT * len(points) + 1
    fences, bounds = np.empty((size, PLANE_SIZE)), np.empty((size, PLANE_SIZE))
    fence_offsets, offsets = np.zeros(len(rows) + 1, np.int64), np.zeros(len(rows) + 1, np.int64)
    radii = np.zeros(len(rows))
    finite = _is_finite(states) and _is_finite(tracks) and _is_finite(points)
    for i in range(len(rows) if finite else 0):
        me, state = team[rows[i]], states[i]
        me.elapsed = max(time - me.time, 0.0) if me.time > -math.inf else 0.0
        me.time = time
        extend_trail(me, odometry[i])
        age = _data_age(time, stamps[i], stale_after[rows[i]])
        fence_offsets[i + 1], offsets[i + 1] = fence_offsets[i], offsets[i]
        me.halted = age == math.inf
        if me.halted:
            continue
        me.seen_x, me.seen_y, me.seen_yaw = past_pose(me, state[YAW], age)
        sight = me.sight / 2 - me.tracking - math.sqrt(me.seen_x**2 + me.seen_y**2)
        radii[i] = min(me.cell_radius, max(sight, _LEAST_ROOM))

        fence, first, last = fences[fence_offsets[i] :], point_offsets[i], point_offsets[i + 1]
        count = fence_off_points(me, fence, points[first:last], sorts[first:last], state)
        speed = math.sqrt(state[VX] ** 2 + state[VY] ** 2)
        stop_time = me.delay + me.hold + speed / me.braking + me.lag
        for row in range(track_offsets[i], track_offsets[i + 1]):
            count, threat = fence_off_track(me, fence, count, tracks[row], state, age, stop_time)
            me.halted = me.halted or threat  # if it must be hit, let that be at rest
        fence_offsets[i + 1] += count

        eased, own = new_planes(count), bounds[offsets[i] :]
        for row in range(count):
            offset = max(fence[row, OFFSET], _LEAST_ROOM)
            set_plane(eased, row, fence[row, NX], fence[row, NY], offset)
        count = bounding_planes(eased, build_cell(eased, me.cell_radius), own)
        for row in range(count):
            own[row, OFFSET] += own[row, NX] * state[X] + own[row, NY] * state[Y]
        offsets[i + 1] += count
    return finite, radii, fences, fence_offsets, bounds[: offsets[-1]], offsets


@subroutine
def _is_finite(table: Floats) -> bool:
    """A NaN would pass for a neighbour far away."""
    total = 0.0
    for row in range(table.shape[0]):
        for column in range(table.shape[1]):
            total += table[row, column]
    return math.isfinite(total)


@subroutine
def _data_age(time: float, stamps: Floats, stale_after: Floats) -> float:
    """Of the oldest of its sensors' newest frames; inf if one is overdue, or it has no sensor."""
    age = -math.inf
    for slot in range(len(stale_after)):
        if not math.isnan(stale_after[slot]):
            own = time - stamps[slot]
            age = max(age, own if own <= stale_after[slot] else math.inf)
    return max(age, 0.0) if age > -math.inf else math.inf
