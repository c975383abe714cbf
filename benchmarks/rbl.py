"""An RBL step, through ``guide``, against the paper's grid sum in vectorised NumPy.

Both replay the same beliefs, recorded from 50 point robots as they meet in the middle of the
paper's circle. The grid is built once, and like ours it takes c_S and the centroid for the
unturned goal only when a rule needs them. It returns the same message, but is spared the work of
finding which planes bound the cell.
"""

import copy
import math
from collections.abc import Callable

import numpy as np

from benchmarks.common import Comparison, side_by_side
from rbl_sim.config.interfaces import Profile
from rbl_sim.config.schema.vehicle import Vehicle
from rbl_sim.control.settings import RblSettings
from rbl_sim.lloyd.constants import DETOUR_TOLERANCE, MAX_DETOUR_ANGLE
from rbl_sim.lloyd.rules import free_centroid_distance
from rbl_sim.messages import RADIUS, STATE_SIZE, TRACK_SIZE, Belief, Floats, Guidance, Ints, Ragged

ROBOTS, SAFETY_RADIUS, DT, DX = 50, 0.35, 0.033, 0.075
STEPS = range(45, 165)  # from the first meeting until the crowd has begun to clear
SETTINGS = RblSettings()
_ANGLES = 2 * np.pi * np.arange(ROBOTS) / ROBOTS
GOALS = -10 * np.c_[np.cos(_ANGLES), np.sin(_ANGLES)]

Calls = list[tuple[Ints, Belief]]


class GridController:
    """The same step, with each integral a sum over the grid points in the cell."""

    def __init__(self) -> None:
        axis = np.arange(-SETTINGS.cell_radius, SETTINGS.cell_radius + DX / 2, DX)
        square = np.array(np.meshgrid(axis, axis)).reshape(2, -1)
        self.disc = np.ascontiguousarray(square[:, np.hypot(*square) <= SETTINGS.cell_radius])
        cos, sin = math.cos(MAX_DETOUR_ANGLE), math.sin(MAX_DETOUR_ANGLE)
        self.turn = np.array([[cos, sin], [-sin, cos]])
        self.deflection = (
            free_centroid_distance(SETTINGS.cell_radius, SETTINGS.beta) - SETTINGS.stuck_distance
        )
        self.gains = np.full(ROBOTS, SETTINGS.gain)
        self.cell_radii = np.full(ROBOTS, SETTINGS.cell_radius)
        self.states = [(SETTINGS.beta, goal, False) for goal in GOALS]

    def guide(self, rows: Ints, belief: Belief) -> Guidance:
        steps = [
            self.step(row, belief.states[index, :2], belief.tracks.table(index))
            for index, row in enumerate(rows)
        ]
        targets, planes = zip(*steps, strict=True)
        stacked = Ragged.single(planes[0]) if len(rows) == 1 else Ragged.stack(planes)
        return Guidance(np.array(targets), self.gains[rows], stacked, self.cell_radii[rows])

    def step(self, row: int, position: Floats, tracks: Floats) -> tuple[Floats, Floats]:
        others = tracks[:, :2] - position
        distances = np.hypot(others[:, 0], others[:, 1])
        offsets = np.minimum(distances / 2, distances - SAFETY_RADIUS - tracks[:, RADIUS])
        normals = others / distances[:, None]
        inside = (normals @ self.disc <= offsets[:, None]).all(axis=0)
        cell = self.disc.compress(inside, axis=1)

        (beta, target, blocked), goal = self.states[row], GOALS[row] - position
        decay, turned = math.exp(-DT), self.turn @ goal
        rest_beta, rest = (0.0, turned) if blocked else (SETTINGS.beta, goal)
        beta = max(rest_beta + (beta - rest_beta) * decay, SETTINGS.min_beta)
        target = rest + (target - position - rest) * decay
        center = self.centroid(cell, target, beta)
        if math.dist(target, turned) < DETOUR_TOLERANCE * math.hypot(*goal):
            straight = self.centroid(cell, goal, beta)
            if math.hypot(*straight) > math.hypot(*center):
                target, center = goal, straight
        blocked = (
            math.hypot(*center) < SETTINGS.stuck_distance
            and math.dist(center, self.centroid(self.disc, target, beta)) > self.deflection
        )
        self.states[row] = beta, position + target, blocked
        planes = np.column_stack((normals, offsets + normals @ position))
        return position + center, planes[offsets.argsort()]

    @staticmethod
    def centroid(points: Floats, target: Floats, beta: float) -> Floats:
        weights = np.exp(
            np.sqrt((points[0] - target[0]) ** 2 + (points[1] - target[1]) ** 2) / -beta
        )
        return points @ weights / weights.sum()


def _ours():
    point = Vehicle(kind="point")
    return SETTINGS.build(
        [
            Profile((x, y), SAFETY_RADIUS, 0.0, (0.0, 1.0), point, SETTINGS, (None,))
            for x, y in GOALS
        ]
    )


def _record() -> Calls:
    controller, rows, positions, calls = _ours(), np.arange(ROBOTS), -GOALS, []
    nothing = Ragged(np.empty((0, 2)), np.zeros(ROBOTS + 1, dtype=np.int64))
    for step in range(STEPS.stop):
        seen = np.linalg.norm(positions[:, None] - positions, axis=2) <= SETTINGS.reach
        np.fill_diagonal(seen, False)
        states, tracks = np.zeros((ROBOTS, STATE_SIZE)), np.zeros((ROBOTS, TRACK_SIZE))
        states[:, :2], tracks[:, :2], tracks[:, RADIUS] = positions, positions, SAFETY_RADIUS
        belief = Belief(step * DT, states, Ragged.stack([tracks[row] for row in seen]), nothing)
        calls.append((rows, belief))
        targets = controller.guide(rows, belief).targets
        positions = positions + DT * SETTINGS.gain * (targets - positions)
    return calls[STEPS.start :]


def _one_by_one(calls: Calls) -> Calls:
    return [
        (row, Belief(all_.time, all_.states[row], all_.tracks.take(row), all_.obstacles.take(row)))
        for rows, all_ in calls
        for row in rows[::5, None].copy()
    ]


def _replay(controller: object, calls: Calls) -> Callable[[], None]:
    """Every replay begins from the controller's first state."""

    def replay() -> None:
        guide = copy.deepcopy(controller).guide
        for rows, belief in calls:
            guide(rows, belief)

    return replay


def measure() -> list[Comparison]:
    together, comparisons = _record(), []
    for job, calls in (("batch of 50", together), ("batch of 1", _one_by_one(together))):
        steps = sum(len(rows) for rows, _ in calls)
        ours, grid = side_by_side(_replay(_ours(), calls), _replay(GridController(), calls))
        comparisons.append(
            Comparison(f"RBL step per robot, {job}", "NumPy grid", ours / steps, grid / steps, 15)
        )
    return comparisons


if __name__ == "__main__":
    print(*measure(), sep="\n")
