"""What changes as one robot runs: its state between control steps, and the inputs of one step.

Positions are in the world frame, unless a comment names another frame.
"""

import math
from typing import Annotated, NamedTuple

import numpy as np

from rbl_sim.compiled.records import Record, Shape, Table
from rbl_sim.control.robust import constants as const
from rbl_sim.messages import COMMAND_SIZE, Floats, Ints
from rbl_sim.vehicles.dynamics import Response

# The labels of obstacle points. An isolated point is unmapped, and has no unmapped point near it.
UNMAPPED, MAPPED, ISOLATED = 0, 1, 2


class Inputs(NamedTuple):
    """The belief of the B robots that are due, in a form that compiled code can read."""

    times: Floats  # (B,) s, of each robot's control step
    rows: Ints  # (B,) the index of each robot in the team
    egos: Floats  # (B, STATE_SIZE) the estimate of each robot's own state
    tracks: Floats  # (n, TRACK_SIZE)
    track_offsets: Ints  # (B + 1,) robot i has the tracks from offset i until offset i + 1
    points: Floats  # (m, 2) obstacle points
    point_offsets: Ints  # (B + 1,)
    point_labels: Ints  # (m,) UNMAPPED, MAPPED or ISOLATED


class SentCommand(Record):
    command: Annotated[Floats, Shape(COMMAND_SIZE)]
    start_time: float  # s, when the command takes effect
    end_time: float  # s, when the drive brakes unless a later command has come


class CommandHistory(Record):
    """A ring buffer."""

    entries: Annotated[Table[SentCommand], Shape(const.COMMAND_HISTORY_SIZE)]
    count: int  # of all entries ever written


class StampedPose(Record):
    """A pose in the odometry frame."""

    time: float  # s
    x: float  # m
    y: float  # m
    yaw: float  # rad


class PoseHistory(Record):
    """A ring buffer."""

    entries: Annotated[Table[StampedPose], Shape(const.POSE_HISTORY_SIZE)]
    count: int  # of all entries ever written


class SafetyState(Record):
    must_brake: bool  # its data is stale, or a neighbour is about to hit it
    capture_x: float  # m in the cell frame: its pose when its oldest data was captured
    capture_y: float  # m
    capture_yaw: float  # rad
    drive: Response  # the state of the model of its drive
    predicted_drive: Response  # the same along a stopping path; work space of the safety filter
    commands: CommandHistory
    poses: PoseHistory


class ProgressState(Record):
    distance_to_go: float  # m to the goal, through the waypoint of the global planner
    stall_x: float  # m; the robot has stayed near this position for ``stall_time``
    stall_y: float  # m
    stall_time: float  # s
    stall_level: float  # from 0 to 1; it rises while the robot is stalled, and falls slowly
    is_blocked: bool  # it cannot move towards its goal, so β shrinks


class RouteState(Record):
    """What the navigator tells the later stages."""

    is_near_passage: bool  # it is about to enter a one-lane passage, or is in one
    is_in_passage: bool
    is_queueing: bool  # a moving neighbour is before it at the entrance


class Point(Record):
    x: float  # m
    y: float  # m


class LocalPlannerState(Record):
    """The result of the last search."""

    plan_time: float  # s
    target: Point
    direction: float  # rad, from the robot to ``target``
    has_detour: bool  # the straight line to the waypoint was not free


class Commitment(Record):
    """The end point of a manoeuvre. The car keeps it, since the first arcs may gain nothing."""

    x: float  # m, in the world frame
    y: float  # m
    time_left: float  # s; the car has no commitment unless this is positive


class CarPlan(Record):
    """The result of the last hybrid A* search."""

    primitives: Annotated[Ints, Shape(const.PLAN_SIZE, dtype=np.int64)]  # the steps of the path
    start: int  # the first step that the car has not yet driven
    end: int
    driven: float  # m along that step
    has_route: bool
    route: Annotated[Table[Point], Shape(const.PLAN_SIZE)]  # the cheapest path of a point


class CarState(Record):
    plan: CarPlan
    commitment: Commitment
    plan_time: float  # s, of the last search
    target: Point
    steering: float  # from -1 to 1, a fraction of the maximum steering angle
    keep_gear_cost: float  # turning radii; negative after a gear switch, and rising at standstill
    # By [reverse, forward] and [right, straight, left]: how far the safe region blocks the first
    # step of a path. 0 is free, and 1 is fully blocked.
    blockage: Annotated[Floats, Shape(2, 3)]


class NominalState(Record):
    desired_beta: float  # m, from the settings or from a policy
    beta: float  # m, the length scale β of the weight in the Lloyd cell
    keep_right_angle: float  # rad to the right, before a predicted conflict


class YieldingState(Record):
    is_at_goal: bool  # it has reached its goal, and has not moved far from it since
    is_yielding: bool  # it is at its goal, and moves aside for a travelling neighbour


class ParkingState(Record):
    is_parked: bool
    timer: float  # s since it parked, or for which it has tried to park
    extra_time: float  # s for which it stays parked, besides the minimum
    mean_offset_x: float  # m, the offset of its centroid after a low-pass filter
    mean_offset_y: float  # m


class Anchor(Record):
    """A position that slowly follows one neighbour; see ``behaviors.motion_classifier``."""

    x: float  # m
    y: float  # m
    last_seen: float  # s
    score: float  # s; the neighbour counts as travelling while this is negative
    max_score: float  # s
    radius: float  # m, of the neighbour's keep-out disc
    direction: float  # rad, in which the neighbour last moved
    waited: float  # s for which the neighbour has been very near
    blocked: float  # s for which it has been that near while the robot travelled; this fades
    patience: float  # s of that, after which the robot lets the neighbour pass
    last_distance: float  # m from the robot's goal, when the robot last let the neighbour pass


class State(Record):
    time: float  # s, of this control step
    dt: float  # s since the previous control step
    gear: float  # 1 for forward, -1 for reverse
    safety: SafetyState
    route: RouteState
    progress: ProgressState
    local_planner: LocalPlannerState
    car: CarState
    nominal: NominalState
    parking: ParkingState
    anchors: Annotated[Table[Anchor], Shape(const.ANCHOR_COUNT)]
    yielding: YieldingState


def initial_states(betas: list[float]) -> Table[State]:
    """The states of a team before its first control step, given the β (m) of each robot."""
    states = State.zeros(len(betas))
    states["gear"][:] = 1.0
    states["time"][:] = -math.inf
    states["local_planner"]["plan_time"] = states["car"]["plan_time"] = -math.inf
    states["anchors"]["last_seen"] = -math.inf
    states["nominal"]["beta"] = states["nominal"]["desired_beta"] = betas
    return states
