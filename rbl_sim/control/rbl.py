"""The paper's controllers for a team: ``rbl``, and ``lb``, which is the same without the rules."""

import math
from collections.abc import Sequence

import numpy as np

from rbl_sim.compiled import compiled, inlined
from rbl_sim.config.parts import Profile
from rbl_sim.control.settings import LbSettings, RblSettings
from rbl_sim.errors import SimulationError
from rbl_sim.lloyd.cell import bounding_planes, build_cell
from rbl_sim.lloyd.centroid import centroid
from rbl_sim.lloyd.planes import NX, NY, OFFSET, neighbor_plane, new_planes, set_plane, thin_out
from rbl_sim.lloyd.rules import (
    is_deflected,
    is_shortcut,
    is_stuck,
    is_turned,
    next_beta,
    next_target,
)
from rbl_sim.messages import RADIUS, Belief, Floats, Guidance, Ints, Ragged, X, Y

# A robot's row. First what is fixed: its goal, the centre distance that it keeps from an obstacle
# point and what it adds to a track's radius, its way out of another robot's very place, its keys.
_GOAL_X, _GOAL_Y, _POINT_GAP, _TRACK_GAP, _ESCAPE_X, _ESCAPE_Y = range(6)
_CELL_RADIUS, _GAIN, _WANTED_BETA, _MIN_BETA, _STUCK_DISTANCE, _DEFLECTION = range(6, 12)
# Then the rules' state at its last step: β, p̄ − e, whether it was blocked, and the time.
_BETA, _DETOUR_X, _DETOUR_Y, _BLOCKED, _TIME = range(12, 17)

_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))


class LloydController:
    """Sends each robot to the weighted centroid of its cell."""

    def __init__(self, team: Sequence[Profile]) -> None:
        self._team = np.array([_first_row(robot, place) for place, robot in enumerate(team)])

    def guide(self, rows: Ints, belief: Belief) -> Guidance:
        tracks, obstacles = belief.tracks, belief.obstacles
        targets, gains, planes, offsets, cell_radii = _guide(
            self._team, rows, float(belief.time), belief.states, *tracks, *obstacles
        )
        return Guidance(targets, gains, Ragged(planes, offsets), cell_radii)

    @property
    def betas(self) -> Floats:
        """Each robot's β (N,) at its last step, in m."""
        return self._team[:, _BETA].copy()

    @property
    def weight_centers(self) -> Floats:
        """Each robot's p̄ (N, 2) at its last step, in the world frame."""
        return self._team[:, [_GOAL_X, _GOAL_Y]] + self._team[:, [_DETOUR_X, _DETOUR_Y]]


def default_deflection(settings: RblSettings) -> float:
    """The paper's d2 = d(p, c_S) − d1, with c_S taken for β^D and a goal at distance r_s."""
    radius = settings.cell_radius
    pull, _ = centroid(build_cell(np.empty((0, 3)), radius), radius, radius, 0.0, settings.beta)
    return max(pull - settings.stuck_distance, 0.0)


def _first_row(robot: Profile, place: int) -> list[float]:
    settings = robot.controller
    if not isinstance(settings, LbSettings):
        raise TypeError(f"needs the settings of lb or rbl, not of '{settings.kind}'")
    limits = (settings.beta, 0.0, 0.0)  # never stuck, so the rules never act
    if isinstance(settings, RblSettings):
        deflection = settings.deflection or default_deflection(settings)
        limits = (settings.min_beta, settings.stuck_distance, deflection)
    gap = robot.radius + settings.margin
    escape = math.atan2(robot.goal[1], robot.goal[0]) + _GOLDEN_ANGLE * place
    return [
        *(*robot.goal, gap, gap + robot.padding, math.cos(escape), math.sin(escape)),
        *(settings.cell_radius, settings.gain, settings.beta, *limits),
        *(settings.beta, 0.0, 0.0, 0.0, -math.inf),
    ]


@compiled
def _guide(
    team: Floats,
    rows: Ints,
    time: float,
    states: Floats,
    tracks: Floats,
    track_offsets: Ints,
    points: Floats,
    point_offsets: Ints,
) -> tuple[Floats, Floats, Floats, Ints, Floats]:
    batch = len(rows)
    targets, gains, cell_radii = np.empty((batch, 2)), np.empty(batch), np.empty(batch)
    bounds, offsets = new_planes(len(tracks) + len(points)), np.empty(batch + 1, np.int64)
    planes = new_planes(len(bounds))
    offsets[0] = 0
    for index in range(batch):
        robot = team[rows[index]]
        x, y, radius = states[index, X], states[index, Y], robot[_CELL_RADIUS]
        _require_finite(x + y + time)
        count = 0
        for row in range(track_offsets[index], track_offsets[index + 1]):
            gap = robot[_TRACK_GAP] + tracks[row, RADIUS]
            count = _add_plane(planes, count, tracks[row, X] - x, tracks[row, Y] - y, gap, robot)
        bodies = count
        for row in range(point_offsets[index], point_offsets[index + 1]):
            gap = robot[_POINT_GAP]
            count = _add_plane(planes, count, points[row, X] - x, points[row, Y] - y, gap, robot)
        cell = build_cell(planes[:count], radius)
        centroid_x, centroid_y = _follow_rules(robot, cell, x, y, time)
        targets[index, X], targets[index, Y] = x + centroid_x, y + centroid_y
        gains[index], cell_radii[index] = robot[_GAIN], radius

        if count > bodies:  # every point of a wall bounds the cell, but a few keep the robot clear
            count = bodies + thin_out(planes[bodies:count], robot[_POINT_GAP])
            cell = build_cell(planes[:count], radius)
        first = offsets[index]
        offsets[index + 1] = first + bounding_planes(planes, cell, bounds[first:])
        for row in range(first, offsets[index + 1]):
            bounds[row, OFFSET] += bounds[row, NX] * x + bounds[row, NY] * y
    return targets, gains, bounds[: offsets[batch]], offsets, cell_radii


@inlined
def _require_finite(number: float) -> None:
    if not math.isfinite(number):
        raise SimulationError(
            "a controller was given a position, radius or time that is not finite"
        )


@inlined
def _add_plane(planes: Floats, count: int, x: float, y: float, gap: float, robot: Floats) -> int:
    """Append the plane of a neighbour at (x, y) if it cuts the disc; return the new count."""
    _require_finite(x + y + gap)
    nx, ny, offset = neighbor_plane(x, y, gap, robot[_ESCAPE_X], robot[_ESCAPE_Y])
    set_plane(planes, count, nx, ny, offset)
    return count + (offset < robot[_CELL_RADIUS])


@compiled
def _follow_rules(
    robot: Floats, cell: Floats, x: float, y: float, time: float
) -> tuple[float, float]:
    """Bring the rules' state up to ``time``, and return the centroid in the cell frame."""
    radius, goal_x, goal_y = robot[_CELL_RADIUS], robot[_GOAL_X] - x, robot[_GOAL_Y] - y
    dt, blocked = max(time - robot[_TIME], 0.0), robot[_BLOCKED] > 0
    beta = next_beta(robot[_BETA], blocked, robot[_WANTED_BETA], robot[_MIN_BETA], dt)
    target_x, target_y = next_target(
        goal_x + robot[_DETOUR_X], goal_y + robot[_DETOUR_Y], blocked, goal_x, goal_y, dt
    )
    centroid_x, centroid_y = centroid(cell, radius, target_x, target_y, beta)
    if is_turned(target_x, target_y, goal_x, goal_y):
        straight_x, straight_y = centroid(cell, radius, goal_x, goal_y, beta)
        if is_shortcut(straight_x, straight_y, centroid_x, centroid_y):
            target_x, target_y, centroid_x, centroid_y = goal_x, goal_y, straight_x, straight_y
    blocked = is_stuck(centroid_x, centroid_y, robot[_STUCK_DISTANCE])
    if blocked:
        disc = build_cell(new_planes(0), radius)
        free_x, free_y = centroid(disc, radius, target_x, target_y, beta)
        blocked = is_deflected(centroid_x, centroid_y, free_x, free_y, robot[_DEFLECTION])
    robot[_BETA], robot[_BLOCKED], robot[_TIME] = beta, blocked, time
    robot[_DETOUR_X], robot[_DETOUR_Y] = target_x - goal_x, target_y - goal_y
    return centroid_x, centroid_y
