"""The paper's Assumption 1: every neighbour in range, with no rays, and exact by default."""

import math
from collections.abc import Sequence

import numpy as np

from rbl_sim.compiled import compiled, subroutine
from rbl_sim.geometry.shapes import HALF, KIND, POSITION, ROTATION
from rbl_sim.messages import (
    COV_XY,
    DETECTION_SIZE,
    RADIUS,
    VAR_RADIUS,
    VAR_X,
    VAR_Y,
    YAW,
    Detections,
    Floats,
    Ints,
    Ragged,
    X,
    Y,
    Z,
)
from rbl_sim.sensing.oracle.noise_model import Truth, error_row, has_errors, spoil
from rbl_sim.sensing.oracle.spatial_grid import build_grid, candidates
from rbl_sim.sensing.raycast.intersect import nearest_point
from rbl_sim.sensing.raycast.vectors import add, read_rotation, read_vector, rotate, scale, unrotate
from rbl_sim.sensing.scene import Scene, SceneArrays
from rbl_sim.sensing.settings import OracleSettings

_FLYING_SLACK = 0.5  # m of clear height within which a flying body still counts as level
_ALOFT = 0.05  # m; a body whose origin is higher flies, as all others have theirs on the floor


class Oracle:
    """The oracles of a whole fleet: one for each entry of ``settings``, ``carriers``, ``keys``.

    ``periods`` are the seconds between their frames, which by default follow from their rates.
    """

    def __init__(
        self,
        settings: Sequence[OracleSettings],
        carriers: Ints,
        keys: Ints,
        periods: Sequence[float | None] | None = None,
    ) -> None:
        if not len(settings) == len(carriers) == len(keys):
            raise ValueError("each oracle needs its settings, a carrier and a key")
        if any(one.range is None for one in settings):
            raise ValueError("an oracle's range must be filled in before it is built")
        self._ranges = np.array([one.range for one in settings], dtype=float)
        self._carriers = np.array(carriers, dtype=np.int64)
        self._keys = np.array(keys, dtype=np.int64)
        self._cell = float(np.median(self._ranges)) if settings else 1.0
        self.complete = np.array([one.complete for one in settings], dtype=bool)
        self._all_complete = bool(self.complete.all())
        if periods is None:
            periods = [1 / one.rate if one.rate else None for one in settings]
        rows = [error_row(*one) for one in zip(settings, self._keys.tolist(), periods, strict=True)]
        self._errors = np.array(rows)
        self._exact = not any(map(has_errors, rows))
        self._room = 16  # rows of a table per oracle; it grows as needed

    def capture(self, scene: Scene, rows: Ints, frames: Ints) -> Detections:
        """What the oracles ``rows`` (B,) see in their ``frames`` (B,), in no promised order.

        The result is complete only if all of them are: ask for the two sorts separately.
        """
        fleet = scene.arrays, scene.movers, self._carriers, self._ranges, self._cell
        while True:
            fits, truth = _capture(*fleet, rows, self._room)
            if fits:
                break
            self._room *= 2
        bodies, body_offsets, points, point_offsets, _ = truth
        if not self._exact:
            bodies, body_offsets, points, point_offsets = spoil(
                scene.arrays, truth, self._carriers, self._errors, self._keys, rows, frames
            )
        complete = self._all_complete or bool(self.complete[rows].all())
        return Detections(Ragged(bodies, body_offsets), Ragged(points, point_offsets), complete)


@compiled
def _capture(
    scene: SceneArrays,
    movers: int,
    carriers: Ints,
    ranges: Floats,
    cell: float,
    rows: Ints,
    room: int,
) -> tuple[bool, Truth]:
    """Whether ``room`` rows per oracle were enough, and if so, what they see."""
    states, bands, radii, due = scene.states, scene.bands, scene.radii, len(rows)
    widest = 0.0
    for obstacle in range(movers, len(states)):
        widest = max(widest, scene.reaches[obstacle])
    mover_grid = build_grid(states, 0, movers, cell, due)
    obstacle_grid = build_grid(states, movers, len(states), cell + widest, due)
    found = np.empty(len(states), np.int64)
    size = room * due + len(states)
    bodies, body_ids = np.empty((size, DETECTION_SIZE)), np.empty((size, 1))
    points, point_ids = np.empty((size, 2)), np.empty((size, 1))
    body_offsets, point_offsets = np.empty(due + 1, np.int64), np.empty(due + 1, np.int64)
    body_offsets[0] = point_offsets[0] = 0
    for place in range(due):
        if max(body_offsets[place], point_offsets[place]) > room * due:
            return False, (bodies, body_offsets, points, point_offsets, (body_ids, point_ids))
        row = rows[place]
        own, reach = carriers[row], ranges[row]
        x, y = states[own, X], states[own, Y]
        cos, sin = math.cos(states[own, YAW]), math.sin(states[own, YAW])

        count, end = candidates(mover_grid, x, y, reach, found), body_offsets[place]
        for index in range(_keep_in_reach(states, own, reach, found, count)):
            other = found[index]
            dx, dy = states[other, X] - x, states[other, Y] - y
            if _level(states, bands, own, other):
                bodies[end, X], bodies[end, Y] = cos * dx + sin * dy, cos * dy - sin * dx
                bodies[end, RADIUS], body_ids[end, 0] = radii[other], other
                bodies[end, VAR_X] = bodies[end, VAR_Y] = 0.0
                bodies[end, COV_XY] = bodies[end, VAR_RADIUS] = 0.0
                end += 1
        body_offsets[place + 1] = end

        count, end = candidates(obstacle_grid, x, y, reach + widest, found), point_offsets[place]
        for index in range(count):
            other = found[index]
            dx, dy, far = states[other, X] - x, states[other, Y] - y, reach + scene.reaches[other]
            if dx * dx + dy * dy <= far * far and _level(states, bands, own, other):
                dx, dy = _to_surface(scene, other, x, y)
                if dx * dx + dy * dy <= reach * reach:
                    points[end, X], points[end, Y] = cos * dx + sin * dy, cos * dy - sin * dx
                    point_ids[end, 0] = other
                    end += 1
        point_offsets[place + 1] = end
    bodies, points = bodies[: body_offsets[due]], points[: point_offsets[due]]
    return True, (bodies, body_offsets, points, point_offsets, (body_ids, point_ids))


@subroutine
def _keep_in_reach(states: Floats, own: int, reach: float, found: Ints, count: int) -> int:
    """Move the others within ``reach`` to the front of ``found``, with no branch to mispredict."""
    x, y, kept = states[own, X], states[own, Y], 0
    for index in range(count):
        other = found[kept] = found[index]
        dx, dy = states[other, X] - x, states[other, Y] - y
        kept += (dx * dx + dy * dy <= reach * reach) & (other != own)
    return kept


@subroutine
def _level(states: Floats, bands: Floats, first: int, second: int) -> bool:
    """Whether the height bands of two bodies overlap, or nearly do if one of them flies."""
    z1, z2 = states[first, Z], states[second, Z]
    floor = max(z1 + bands[first, 0], z2 + bands[second, 0])
    ceiling = min(z1 + bands[first, 1], z2 + bands[second, 1])
    return floor - ceiling <= (_FLYING_SLACK if max(z1, z2) > _ALOFT else 0.0)


@subroutine
def _to_surface(scene: SceneArrays, body: int, x: float, y: float) -> tuple[float, float]:
    """From (x, y) to the nearest point of an obstacle of upright shapes, seen from above."""
    states, shapes = scene.states, scene.shapes
    cos, sin = math.cos(states[body, YAW]), math.sin(states[body, YAW])
    dx, dy = x - states[body, X], y - states[body, Y]
    ahead, left = cos * dx + sin * dy, cos * dy - sin * dx
    best_x = best_y = math.inf
    for row in range(scene.spans[body, 0], scene.spans[body, 1]):
        turn = read_rotation(shapes, row, ROTATION)
        offset = ahead - shapes[row, POSITION], left - shapes[row, POSITION + 1], 0.0
        point = unrotate(turn, offset)
        nearest = nearest_point(int(shapes[row, KIND]), point, read_vector(shapes, row, HALF))
        gap_x, gap_y, _ = rotate(turn, add(nearest, scale(point, -1.0)))
        if gap_x * gap_x + gap_y * gap_y < best_x * best_x + best_y * best_y:
            best_x, best_y = gap_x, gap_y
    return cos * best_x - sin * best_y, sin * best_x + cos * best_y
