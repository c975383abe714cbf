"""The Lloyd controllers: ``rbl``, and ``lb``, which is the same without the deadlock rules."""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np

from rbl_sim.compiled import compiled
from rbl_sim.compiled.records import Record, Table
from rbl_sim.config.interfaces import Controller, Profile
from rbl_sim.config.specifications import escape_bearing
from rbl_sim.control.staggered_belief import times_of
from rbl_sim.errors import SimulationError
from rbl_sim.lloyd.cell import Cell, bounding_planes, build_cell
from rbl_sim.lloyd.centroid import centroid
from rbl_sim.lloyd.constants import MAX_DETOUR_ANGLE
from rbl_sim.lloyd.parameters import LloydParameters
from rbl_sim.lloyd.planes import (
    NX,
    NY,
    OFFSET,
    PLANE_SIZE,
    neighbor_plane,
    new_planes,
    prune_planes,
    set_plane,
)
from rbl_sim.lloyd.ramp import ramp_angle, ramp_beta, ramp_target
from rbl_sim.lloyd.rules import (
    free_centroid_distance,
    is_blocked,
    is_fully_rotated,
    is_shortcut,
    next_beta,
    next_target,
)
from rbl_sim.messages import RADIUS, Belief, Floats, Guidance, Ints, Ragged, X, Y

_NOT_FINITE = -1  # what a kernel returns in place of a count


class _Params(Record):
    """One robot's parameters. Those without a comment are as in ``LloydParameters``."""

    goal_x: float  # m, e
    goal_y: float  # m
    point_separation: float  # m that its centre keeps from an obstacle point
    track_separation: float  # m that its centre keeps from a track's circle
    escape_x: float  # the unit vector along which it leaves a robot at the same position
    escape_y: float
    cell_radius: float
    beta: float
    min_beta: float
    stuck_distance: float
    deflection: float
    free_distance: float  # m, d(p, c_S)
    uses_ramps: bool


class _State(Record):
    """The state of the deadlock rules at the robot's last step."""

    time: float  # s
    beta: float  # m
    detour_x: float  # m, p̄ − e
    detour_y: float  # m
    angle: float  # rad by which the ramp has rotated the goal
    blocked: bool


class _Robot(Record):
    params: _Params
    state: _State


class LloydController(Controller):
    """Sends each robot to the weighted centroid of its cell."""

    def __init__(self, team: Sequence[Profile], parameters: Sequence[LloydParameters]) -> None:
        self._team = _Robot.zeros(len(team))
        for index, (robot, own) in enumerate(zip(team, parameters, strict=True)):
            _initialize(self._team[index], robot, own, index)
        self._params, self._states = self._team["params"], self._team["state"]
        self._gains = np.array([own.gain for own in parameters], float)
        self._cell_radii = self._params["cell_radius"].copy()
        self.takes_staggered_beliefs = type(self) is LloydController
        self._singles = list(zip(self._gains[:, None], self._cell_radii[:, None], strict=True))

    def guide(self, rows: Ints, belief: Belief) -> Guidance:
        """Results share their gains, radii and offsets with later ones, so do not write to them."""
        # On unequal clocks most batches hold one robot, and every array that is made here or
        # passed to numba costs a tenth of that robot's step. So a single robot has its own path.
        tracks, points = belief.tracks.values, belief.obstacles.values
        times, states, batch = times_of(belief), belief.states, len(rows)
        targets, planes = np.empty((batch, 2)), np.empty((len(tracks) + len(points), PLANE_SIZE))
        if batch == 1:
            row, time = rows.item(), times.item()
            count = _guide_one(self._team, row, time, states, tracks, points, targets, planes)
            offsets, (gains, cell_radii) = _single_offsets(count), self._singles[row]
        else:
            offsets = np.empty(batch + 1, np.int64)
            gains, cell_radii = self._gains[rows], self._cell_radii[rows]
            sensed = (*belief.tracks, *belief.obstacles)
            count = _guide_all(self._team, rows, times, states, sensed, targets, (planes, offsets))
        if count == _NOT_FINITE:
            raise SimulationError("a controller was given a position or radius that is not finite")
        return Guidance(targets, gains, Ragged(planes[:count], offsets), cell_radii)

    def change_goal(self, row: int, goal: tuple[float, float]) -> None:
        """Give one robot a new goal (m), and reset its deadlock rules."""
        params, state = self._team[row].params, self._team[row].state
        params.goal_x, params.goal_y = goal
        state.detour_x = state.detour_y = state.angle = 0.0
        state.beta, state.blocked = params.beta, False

    def move_goal(self, row: int, goal: tuple[float, float]) -> None:
        """Move one robot's goal (m), and keep the state of its deadlock resolution."""
        self._params["goal_x"][row], self._params["goal_y"][row] = goal

    def set_targets(self, rows: Ints, weight_centers: Floats, betas: Floats) -> None:
        """Give ``lb`` robots a p̄ (B, 2), in the world frame, and a β (B,), as a policy does."""
        self._params["goal_x"][rows], self._params["goal_y"][rows] = weight_centers.T
        self._states["beta"][rows] = self._params["beta"][rows] = betas

    @property
    def betas(self) -> Floats:
        """Each robot's β (N,) at its last step, in m."""
        return self._states["beta"].copy()

    @property
    def weight_centers(self) -> Floats:
        """Each robot's p̄ (N, 2) at its last step, in the world frame."""
        goals = np.column_stack([self._params["goal_x"], self._params["goal_y"]])
        return goals + np.column_stack([self._states["detour_x"], self._states["detour_y"]])


@cache
def _single_offsets(count: int) -> Ints:
    return np.array([0, count])


def _initialize(row: _Robot, robot: Profile, given: LloydParameters, index: int) -> None:
    """Fill in a record of zeros for the robot with this index in its team."""
    params, state = row.params, row.state
    params.goal_x, params.goal_y = robot.goal
    params.point_separation = robot.radius + robot.controller.margin
    params.track_separation = params.point_separation + robot.padding
    escape = escape_bearing(robot.goal, index)
    params.escape_x, params.escape_y = math.cos(escape), math.sin(escape)
    params.cell_radius, params.beta, params.min_beta = given.cell_radius, given.beta, given.min_beta
    params.stuck_distance, params.uses_ramps = given.stuck_distance, given.uses_ramps
    params.free_distance = free_centroid_distance(given.cell_radius, given.beta)
    params.deflection = given.deflection or max(params.free_distance - given.stuck_distance, 0.0)
    state.beta, state.time = given.beta, -math.inf


@compiled
def _guide_all(
    team: Table[_Robot],
    rows: Ints,
    times: Floats,
    states: Floats,
    sensed: tuple[Floats, Ints, Floats, Ints],
    targets: Floats,
    planes: tuple[Floats, Ints],
) -> int:
    """Write ``targets`` and ``planes`` for a batch, and return the number of planes.

    ``sensed`` holds the fields of two ``Ragged`` tables, and ``planes`` those of one. Plain tuples
    are much quicker to pass to numba.
    """
    (tracks, track_offsets, points, point_offsets), (bounds, offsets) = sensed, planes
    offsets[0] = 0
    for index in range(len(rows)):
        count = _guide_one(
            team,
            rows[index],
            times[index],
            states[index:],
            tracks[track_offsets[index] : track_offsets[index + 1]],
            points[point_offsets[index] : point_offsets[index + 1]],
            targets[index:],
            bounds[offsets[index] :],
        )
        if count == _NOT_FINITE:
            return _NOT_FINITE
        offsets[index + 1] = offsets[index] + count
    return offsets[len(rows)]


@compiled
def _guide_one(
    team: Table[_Robot],
    index: int,
    time: float,
    states: Floats,
    tracks: Floats,
    points: Floats,
    targets: Floats,
    bounds: Floats,
) -> int:
    """Step the robot of ``states[0]``. Write ``targets[0]`` and its planes; return their number."""
    params, planes = team[index].params, new_planes(len(tracks) + len(points))
    x, y, radius = states[0, X], states[0, Y], params.cell_radius
    escape_x, escape_y = params.escape_x, params.escape_y

    # Make one half-plane for each track and obstacle point, and keep those that cut the disc.
    count, checksum = 0, x + y + time  # a NaN would otherwise look like a distant neighbour
    for row in range(len(tracks)):
        dx, dy = tracks[row, X] - x, tracks[row, Y] - y
        separation = params.track_separation + tracks[row, RADIUS]
        nx, ny, offset = neighbor_plane(dx, dy, separation, escape_x, escape_y)
        set_plane(planes, count, nx, ny, offset)
        count += offset < radius
        checksum += dx + dy + separation
    track_planes = count
    for row in range(len(points)):
        dx, dy = points[row, X] - x, points[row, Y] - y
        nx, ny, offset = neighbor_plane(dx, dy, params.point_separation, escape_x, escape_y)
        set_plane(planes, count, nx, ny, offset)
        count += offset < radius
        checksum += dx + dy
    if not math.isfinite(checksum):
        return _NOT_FINITE

    # The target is the centroid of the cell.
    cell = build_cell(planes[:count], radius)
    centroid_x, centroid_y = _apply_rules(params, team[index].state, cell, x, y, time)
    targets[0, X], targets[0, Y] = x + centroid_x, y + centroid_y

    # Every point of a wall bounds the cell, but the MPC needs only a few to keep the robot clear.
    if count > track_planes:
        count = track_planes + prune_planes(planes[track_planes:count], params.point_separation)
        cell = build_cell(planes[:count], radius)

    # Return the bounding planes in the world frame.
    count = bounding_planes(planes, cell, bounds)
    for row in range(count):
        bounds[row, OFFSET] += bounds[row, NX] * x + bounds[row, NY] * y
    return count


@compiled
def _apply_rules(
    params: _Params, state: _State, cell: Cell, x: float, y: float, time: float
) -> tuple[float, float]:
    """Advance the state of the rules to ``time``, and return the centroid in the cell frame."""
    radius, goal_x, goal_y = params.cell_radius, params.goal_x - x, params.goal_y - y
    dt, blocked = max(time - state.time, 0.0), state.blocked

    # Update β and the target p̄.
    if params.uses_ramps:
        beta = ramp_beta(state.beta, blocked, params.beta, params.min_beta, dt)
        state.angle = ramp_angle(state.angle, blocked, dt)
        target = ramp_target(goal_x, goal_y, state.angle)
        rotated = state.angle == MAX_DETOUR_ANGLE
    else:
        beta = next_beta(state.beta, blocked, params.beta, params.min_beta, dt)
        target = goal_x + state.detour_x, goal_y + state.detour_y
        target = next_target(target[X], target[Y], blocked, goal_x, goal_y, dt)
        rotated = is_fully_rotated(target[X], target[Y], goal_x, goal_y)
    center = centroid(cell, radius, target[X], target[Y], beta)

    # The reset: return to the goal once it gives a farther centroid than the rotated target.
    if rotated:
        direct = centroid(cell, radius, goal_x, goal_y, beta)
        if is_shortcut(direct, center):
            target, center, state.angle = (goal_x, goal_y), direct, 0.0

    # Remember the state for the next step.
    state.blocked = is_blocked(
        center, target, beta, radius, params.stuck_distance, params.deflection, params.free_distance
    )
    state.beta, state.time = beta, time
    state.detour_x, state.detour_y = target[X] - goal_x, target[Y] - goal_y
    return center
