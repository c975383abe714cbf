"""The paper's controllers for a team: ``rbl``, and ``lb``, which is the same without the rules."""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np

from rbl_sim.compiled import compiled
from rbl_sim.config.interfaces import Controller, Profile
from rbl_sim.config.specifications import escape_bearing
from rbl_sim.control.settings import LbSettings, RblSettings
from rbl_sim.errors import SimulationError
from rbl_sim.lloyd.cell import bounding_planes, build_cell
from rbl_sim.lloyd.centroid import centroid
from rbl_sim.lloyd.planes import (
    NX,
    NY,
    OFFSET,
    PLANE_SIZE,
    neighbor_plane,
    new_planes,
    set_plane,
    thin_out,
)
from rbl_sim.lloyd.ramp import ramp_angle, ramp_beta, ramp_target
from rbl_sim.lloyd.rules import (
    TURN,
    free_pull,
    is_blocked,
    is_shortcut,
    is_turned,
    next_beta,
    next_target,
)
from rbl_sim.messages import RADIUS, Belief, Floats, Guidance, Ints, Ragged, X, Y

# A robot's row. First what is fixed: its goal, the centre distance that it keeps from an obstacle
# point and what it adds to a track's radius, its way out of another robot's very place, its keys.
_GOAL_X, _GOAL_Y, _POINT_GAP, _TRACK_GAP, _ESCAPE_X, _ESCAPE_Y = range(6)
_CELL_RADIUS, _GAIN, _WANTED_BETA = range(6, 9)
_MIN_BETA, _STUCK_DISTANCE, _DEFLECTION, _PULL, _RAMPS = range(9, 14)
# Then the rules' state at its last step: β, p̄ − e, the ramp's angle, whether it was blocked, when.
_BETA, _DETOUR_X, _DETOUR_Y, _ANGLE, _BLOCKED, _TIME = range(14, 20)

_NOT_FINITE = -1


class LloydController(Controller):
    """Sends each robot to the weighted centroid of its cell."""

    def __init__(self, team: Sequence[Profile]) -> None:
        self._team = np.array([_first_row(robot, place) for place, robot in enumerate(team)])
        self._gains = self._team[:, _GAIN].copy()
        self._cell_radii = self._team[:, _CELL_RADIUS].copy()
        self._alone = list(zip(self._gains[:, None], self._cell_radii[:, None], strict=True))

    def guide(self, rows: Ints, belief: Belief) -> Guidance:
        """Answers share their gains, radii and offsets with later ones, so do not write to them."""
        # On unequal clocks most batches hold one robot, and every array made here or handed to
        # numba costs a tenth of that robot's step. Hence the path of its own.
        tracks, points = belief.tracks.values, belief.obstacles.values
        time, states, batch = float(belief.time), belief.states, len(rows)
        targets, planes = np.empty((batch, 2)), np.empty((len(tracks) + len(points), PLANE_SIZE))
        if batch == 1:
            row = rows.item()
            count = _guide_one(self._team, row, time, states, tracks, points, targets, planes)
            offsets, (gains, cell_radii) = _lone_offsets(count), self._alone[row]
        else:
            offsets = np.empty(batch + 1, np.int64)
            gains, cell_radii = self._gains[rows], self._cell_radii[rows]
            seen = (*belief.tracks, *belief.obstacles)
            count = _guide_all(self._team, rows, time, states, *seen, targets, planes, offsets)
        if count == _NOT_FINITE:
            raise SimulationError("a controller was given a position or radius that is not finite")
        return Guidance(targets, gains, Ragged(planes[:count], offsets), cell_radii)

    def aim(self, rows: Ints, weight_centers: Floats, betas: Floats) -> None:
        """Give ``lb`` robots a p̄ (B, 2), in the world frame, and a β (B,), as a policy does."""
        self._team[rows, _GOAL_X : _GOAL_Y + 1] = weight_centers
        self._team[rows, _BETA] = self._team[rows, _WANTED_BETA] = betas

    @property
    def betas(self) -> Floats:
        """Each robot's β (N,) at its last step, in m."""
        return self._team[:, _BETA].copy()

    @property
    def weight_centers(self) -> Floats:
        """Each robot's p̄ (N, 2) at its last step, in the world frame."""
        return self._team[:, [_GOAL_X, _GOAL_Y]] + self._team[:, [_DETOUR_X, _DETOUR_Y]]


@cache
def _lone_offsets(count: int) -> Ints:
    return np.array([0, count])


def _first_row(robot: Profile, place: int) -> list[float]:
    settings = robot.controller
    if not isinstance(settings, LbSettings):
        raise TypeError(f"needs the settings of lb or rbl, not of '{settings.kind}'")
    limits = (settings.beta, 0.0, 0.0, 0.0, False)  # never stuck, so the rules never act
    if isinstance(settings, RblSettings):
        pull = free_pull(settings.cell_radius, settings.beta)
        deflection = settings.deflection or max(pull - settings.stuck_distance, 0.0)
        ramps = settings.rules == "ramp"
        limits = (settings.min_beta, settings.stuck_distance, deflection, pull, ramps)
    gap = robot.radius + settings.margin
    escape = escape_bearing(robot.goal, place)
    return [
        *(*robot.goal, gap, gap + robot.padding, math.cos(escape), math.sin(escape)),
        *(settings.cell_radius, settings.gain, settings.beta, *limits),
        *(settings.beta, 0.0, 0.0, 0.0, 0.0, -math.inf),
    ]


@compiled
def _guide_all(
    team: Floats,
    rows: Ints,
    time: float,
    states: Floats,
    tracks: Floats,
    track_offsets: Ints,
    points: Floats,
    point_offsets: Ints,
    targets: Floats,
    bounds: Floats,
    offsets: Ints,
) -> int:
    """Fill in the last three arrays, and return the number of planes in ``bounds``."""
    offsets[0] = 0
    for index in range(len(rows)):
        count = _guide_one(
            team,
            rows[index],
            time,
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
    team: Floats,
    place: int,
    time: float,
    states: Floats,
    tracks: Floats,
    points: Floats,
    targets: Floats,
    bounds: Floats,
) -> int:
    """Step the robot of ``states[0]``. Write ``targets[0]`` and its planes; return their number."""
    robot, planes = team[place], new_planes(len(tracks) + len(points))
    x, y, radius = states[0, X], states[0, Y], robot[_CELL_RADIUS]
    escape_x, escape_y, point_gap = robot[_ESCAPE_X], robot[_ESCAPE_Y], robot[_POINT_GAP]
    count, checksum = 0, x + y + time  # a NaN would otherwise pass for a neighbour far away
    for row in range(len(tracks)):
        dx, dy = tracks[row, X] - x, tracks[row, Y] - y
        gap = robot[_TRACK_GAP] + tracks[row, RADIUS]
        nx, ny, offset = neighbor_plane(dx, dy, gap, escape_x, escape_y)
        set_plane(planes, count, nx, ny, offset)
        count += offset < radius
        checksum += dx + dy + gap
    bodies = count
    for row in range(len(points)):
        dx, dy = points[row, X] - x, points[row, Y] - y
        nx, ny, offset = neighbor_plane(dx, dy, point_gap, escape_x, escape_y)
        set_plane(planes, count, nx, ny, offset)
        count += offset < radius
        checksum += dx + dy
    if not math.isfinite(checksum):
        return _NOT_FINITE

    cell = build_cell(planes[:count], radius)
    centroid_x, centroid_y = _follow_rules(robot, cell, x, y, time)
    targets[0, X], targets[0, Y] = x + centroid_x, y + centroid_y

    if count > bodies:  # every point of a wall bounds the cell, but a few keep the robot clear
        count = bodies + thin_out(planes[bodies:count], point_gap)
        cell = build_cell(planes[:count], radius)
    count = bounding_planes(planes, cell, bounds)
    for row in range(count):
        bounds[row, OFFSET] += bounds[row, NX] * x + bounds[row, NY] * y
    return count


@compiled
def _follow_rules(
    robot: Floats, cell: Floats, x: float, y: float, time: float
) -> tuple[float, float]:
    """Bring the rules' state up to ``time``, and return the centroid in the cell frame."""
    radius, goal_x, goal_y = robot[_CELL_RADIUS], robot[_GOAL_X] - x, robot[_GOAL_Y] - y
    dt, blocked = max(time - robot[_TIME], 0.0), robot[_BLOCKED] > 0
    if robot[_RAMPS]:
        beta = ramp_beta(robot[_BETA], blocked, robot[_WANTED_BETA], robot[_MIN_BETA], dt)
        robot[_ANGLE] = ramp_angle(robot[_ANGLE], blocked, dt)
        target_x, target_y = ramp_target(goal_x, goal_y, robot[_ANGLE])
        turned = robot[_ANGLE] == TURN
    else:
        beta = next_beta(robot[_BETA], blocked, robot[_WANTED_BETA], robot[_MIN_BETA], dt)
        target_x, target_y = goal_x + robot[_DETOUR_X], goal_y + robot[_DETOUR_Y]
        target_x, target_y = next_target(target_x, target_y, blocked, goal_x, goal_y, dt)
        turned = is_turned(target_x, target_y, goal_x, goal_y)
    centroid_x, centroid_y = centroid(cell, radius, target_x, target_y, beta)
    if turned:
        straight_x, straight_y = centroid(cell, radius, goal_x, goal_y, beta)
        if is_shortcut(straight_x, straight_y, centroid_x, centroid_y):
            target_x, target_y, centroid_x, centroid_y = goal_x, goal_y, straight_x, straight_y
            robot[_ANGLE] = 0.0
    stuck_distance, deflection, pull = robot[_STUCK_DISTANCE], robot[_DEFLECTION], robot[_PULL]
    blocked = is_blocked(
        centroid_x, centroid_y, target_x, target_y, beta, radius, stuck_distance, deflection, pull
    )
    robot[_BETA], robot[_BLOCKED], robot[_TIME] = beta, blocked, time
    robot[_DETOUR_X], robot[_DETOUR_Y] = target_x - goal_x, target_y - goal_y
    return centroid_x, centroid_y
