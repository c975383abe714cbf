"""The safe region: the convex set in which the whole stopping path of a robot must stay.

It is a buffered Voronoi cell that is robust to delay: the intersection of the half-planes of
``neighbor_planes`` and ``obstacle_planes``. The safety filter adds the limits of the sensors' range
and field of view.
"""

import math

import numpy as np

from rbl_sim.compiled import compiled, subroutine
from rbl_sim.compiled.records import Table
from rbl_sim.control.robust.params import Params
from rbl_sim.control.robust.safety import constants as const
from rbl_sim.control.robust.safety.history import past_pose, record_pose
from rbl_sim.control.robust.safety.neighbor_planes import add_neighbor_planes
from rbl_sim.control.robust.safety.obstacle_planes import write_obstacle_planes
from rbl_sim.control.robust.state import Inputs, State
from rbl_sim.lloyd.cell import bounding_planes, build_cell
from rbl_sim.lloyd.planes import NX, NY, OFFSET, PLANE_SIZE, new_planes, set_plane
from rbl_sim.messages import YAW, Floats, Ints, X, Y


@compiled
def build_safe_regions(
    team_params: Table[Params],
    team_states: Table[State],
    inputs: Inputs,
    odometry: Floats,
    stamps: Floats,
    max_frame_ages: Floats,
) -> tuple[bool, Floats, Floats, Ints, Floats, Ints]:
    """Start a control step: advance the time, check the age of the data, and build the regions.

    Args:
        team_params: The parameters of the whole team.
        team_states: The states of the whole team. The time and the ``safety`` part are updated.
        inputs: The belief of the B robots that are due.
        odometry: (B, STATE_SIZE) Their states in their odometry frames.
        stamps: (B, sensors) The capture time of each sensor's newest frame, in s.
        max_frame_ages: (team, sensors) The allowed ages in s; NaN where there is no sensor.

    Returns:
        Whether all inputs were finite; the radius in m that limits each plan of the MPC; the planes
        of the regions in the cell frame, and their offsets; and the planes for the MPC in the world
        frame, and their offsets.
    """
    times, rows, egos, tracks, track_offsets, points, point_offsets, labels = inputs
    size = const.PLANES_PER_TRACK * len(tracks) + const.PLANES_PER_POINT * len(points) + 1
    regions, region_offsets = np.empty((size, PLANE_SIZE)), np.zeros(len(rows) + 1, np.int64)
    bounds, bound_offsets = np.empty((size, PLANE_SIZE)), np.zeros(len(rows) + 1, np.int64)
    radii = np.zeros(len(rows))
    is_finite = _is_finite(egos) and _is_finite(tracks) and _is_finite(points)
    for i in range(len(rows) if is_finite else 0):
        params, state, ego = team_params[rows[i]], team_states[rows[i]], egos[i]
        safety, time = state.safety, times[i]
        state.dt = max(time - state.time, 0.0) if state.time > -math.inf else 0.0
        state.time = time
        at_rest = _time_at_rest(params, state)
        if at_rest > 0:
            record_pose(safety.poses, time - at_rest, odometry[i], params.safety.pose_interval)
        record_pose(safety.poses, time, odometry[i], params.safety.pose_interval)

        # With stale data, the robot gets no region and brakes.
        age = _data_age(time, stamps[i], max_frame_ages[rows[i]])
        region_offsets[i + 1], bound_offsets[i + 1] = region_offsets[i], bound_offsets[i]
        safety.must_brake = age == math.inf
        if safety.must_brake:
            continue

        # A neighbour may be just out of range, and owns half of the gap as it was at the capture.
        x, y, yaw = past_pose(state, ego[YAW], age)
        safety.capture_x, safety.capture_y, safety.capture_yaw = x, y, yaw
        travelled = math.sqrt(x**2 + y**2)
        radius = params.sensing.visible_gap / 2 - params.safety.tracking_margin - travelled
        radii[i] = min(params.cell_radius, max(radius, const.MIN_MPC_OFFSET))

        # Add the planes of the obstacle points, and then those of the neighbours.
        region, first, last = regions[region_offsets[i] :], point_offsets[i], point_offsets[i + 1]
        own_points, own_labels = points[first:last], labels[first:last]
        count = write_obstacle_planes(params, region, own_points, own_labels, ego, (x, y))
        for row in range(track_offsets[i], track_offsets[i + 1]):
            track = tracks[row]
            count, is_threat = add_neighbor_planes(params, state, region, count, track, ego, age)
            safety.must_brake = safety.must_brake or is_threat  # better to be hit at standstill
        region_offsets[i + 1] += count

        own_bounds = bounds[bound_offsets[i] :]
        bound_offsets[i + 1] += _write_mpc_planes(params, region[:count], ego, own_bounds)
    return is_finite, radii, regions, region_offsets, bounds[: bound_offsets[-1]], bound_offsets


@compiled
def _write_mpc_planes(params: Params, region: Floats, ego: Floats, out: Floats) -> int:
    """Write the planes that bound the cell, in the world frame, and return their number.

    A plane that excludes the robot is first moved back, so that the MPC stays feasible.
    """
    relaxed = new_planes(len(region))
    for row in range(len(region)):
        offset = max(region[row, OFFSET], const.MIN_MPC_OFFSET)
        set_plane(relaxed, row, region[row, NX], region[row, NY], offset)
    count = bounding_planes(relaxed, build_cell(relaxed, params.cell_radius), out)
    for row in range(count):
        out[row, OFFSET] += out[row, NX] * ego[X] + out[row, NY] * ego[Y]
    return count


@subroutine
def _time_at_rest(params: Params, state: State) -> float:
    """For how long (s) the drive has been at rest since it timed out in a stall; else negative."""
    drive, safety = state.safety.drive, params.safety
    braking_time = math.hypot(drive.forward, drive.left) / params.drive.max_deceleration
    stop_time = safety.delay + safety.command_timeout + braking_time + params.drive.settling_time
    return state.dt - stop_time


@subroutine
def _is_finite(table: Floats) -> bool:
    """Without this check, a NaN would be treated as a neighbour that is far away."""
    total = 0.0
    for row in range(table.shape[0]):
        for column in range(table.shape[1]):
            total += table[row, column]
    return math.isfinite(total)


@subroutine
def _data_age(time: float, stamps: Floats, max_ages: Floats) -> float:
    """The largest age (s) among the sensors' newest frames; inf if one is stale, or none exists."""
    oldest = -math.inf
    for sensor in range(len(max_ages)):
        if not math.isnan(max_ages[sensor]):
            age = time - stamps[sensor]
            oldest = max(oldest, age if age <= max_ages[sensor] else math.inf)
    return max(oldest, 0.0) if oldest > -math.inf else math.inf
