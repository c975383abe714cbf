"""The oracle: a sensor that reports every neighbour in range, and is exact by default.

It implements Assumption 1 of the Rule-Based Lloyd paper, and casts no rays.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from rbl_sim.compiled import compiled, subroutine
from rbl_sim.compiled.records import Table
from rbl_sim.config.random_streams import reseeded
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
from rbl_sim.sensing.constants import AERIAL_HEIGHT_TOLERANCE, MIN_FLYING_HEIGHT
from rbl_sim.sensing.oracle.noise_model import (
    GAUSSIAN_STREAMS,
    CarriedNoise,
    OracleNoise,
    add_noise,
    carry_noise,
    has_errors,
)
from rbl_sim.sensing.oracle.spatial_grid import build_grid, candidates
from rbl_sim.sensing.raycast.intersect import nearest_point
from rbl_sim.sensing.scene import Scene, SceneArrays
from rbl_sim.sensing.settings import OracleSettings
from rbl_sim.sensing.vectors import add, read_rotation, read_vector, rotate, rotate_inverse, scale

_BEFORE_ALL_FRAMES = -(2**60)


class PastStates(NamedTuple):
    """The earlier instants at which B frames were captured. Equal instants should be adjacent."""

    states: Floats  # (instants, movers, STATE_SIZE)
    instants: Ints  # (B,) each frame's index into ``states``
    cohorts: Ints  # (B,) all frames of that instant; their number decides the order of the targets


_PRESENT = PastStates(np.empty((0, 0, 0)), np.empty(0, np.int64), np.empty(0, np.int64))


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
        self._noise = _noise_table(settings, self._keys.tolist(), periods)
        self._exact = not has_errors(self._noise)
        self._capacity = 16  # result rows for each oracle; it grows as needed
        self._is_correlated = bool(self._noise["correlation"].any())
        self._last_frames = np.full(len(settings), _BEFORE_ALL_FRAMES)
        self._carried = CarriedNoise(self._last_frames.copy(), np.zeros((0, 0, GAUSSIAN_STREAMS)))
        self._bodies = 0  # in the scene; 0 until correlated noise has been drawn

    def reseed(self, seed: int) -> None:
        """Draw new noise for later frames. Correlated noise continues from the last frame."""
        old_keys, self._keys = self._keys, np.array(reseeded(self._keys, seed), np.int64)
        if self._bodies:
            if not self._carried.offsets.size:
                offsets = np.zeros((len(old_keys), self._bodies, GAUSSIAN_STREAMS))
                self._carried = self._carried._replace(offsets=offsets)
            carry_noise(self._noise, old_keys, self._keys, self._last_frames, *self._carried)

    def capture(
        self, scene: Scene, rows: Ints, frames: Ints, past: PastStates = _PRESENT
    ) -> Detections:
        """The detections of the oracles ``rows`` (B,) in their ``frames`` (B,), in any order.

        The result is marked complete only if all these oracles are complete. Ask separately for the
        complete and the incomplete oracles. A ``past`` overwrites the movers in the scene.
        """
        arrays = scene.arrays[:]  # numba is slow to take or return a named tuple
        fleet = arrays, scene.movers, self._carriers, self._ranges, self._cell
        while True:
            fits, truth = _find_targets(*fleet, rows, self._capacity, *past)
            if fits:
                break
            self._capacity *= 2
        bodies, body_offsets, points, point_offsets, _, _ = truth
        if not self._exact:
            bodies, body_offsets, points, point_offsets = add_noise(
                arrays,
                truth,
                self._carriers,
                self._noise,
                self._keys,
                rows,
                frames,
                *self._carried,
                past.states,
                past.instants,
            )
            if self._is_correlated:
                np.maximum.at(self._last_frames, rows, frames)
                self._bodies = len(scene.states)
        complete = self._all_complete or bool(self.complete[rows].all())
        return Detections(Ragged(bodies, body_offsets), Ragged(points, point_offsets), complete)


def _noise_table(
    settings: Sequence[OracleSettings], keys: Sequence[int], periods: Sequence[float | None]
) -> Table[OracleNoise]:
    table = OracleNoise.zeros(len(settings))
    # Copy the fields that have the name of a key, and then derive the others.
    for name in OracleNoise.dtype.fields or ():
        if name in OracleSettings.model_fields:
            table[name] = [getattr(one, name) for one in settings]
    table["yaw"] = [one.mount.yaw for one in settings]
    table["blind_angle"] = [math.tau - one.horizontal_fov for one in settings]
    for i, (one, key, period) in enumerate(zip(settings, keys, periods, strict=True)):
        params = table[i]
        params.correlation = one.frame_correlation(period)
        if one.mount.position_error or one.mount.angle_error:  # only the planar part applies
            true = one.mount.model_copy(update={"position": None}).true_body_from_sensor(key)
            params.mount_error_x, params.mount_error_y = true[:2, 3]
            yaw = math.atan2(true[1, 0], true[0, 0])
            params.mount_error_yaw = math.remainder(yaw - one.mount.yaw, math.tau)
        for knot, row in enumerate(one.noise_by_range or ()):
            params.knot_ranges[knot], params.knot_along[knot], params.knot_across[knot] = row
            params.knot_count += 1
    return table


@compiled
def _find_targets(
    scene_fields: tuple[Any, ...],
    movers: int,
    carriers: Ints,
    ranges: Floats,
    cell: float,
    rows: Ints,
    capacity: int,
    past_states: Floats,
    instants: Ints,
    cohorts: Ints,
) -> tuple[bool, tuple[Any, ...]]:
    """Whether ``capacity`` rows for each oracle were enough, and if so, a ``GroundTruth``."""
    scene = SceneArrays(*scene_fields)
    states, bands, radii, batch = scene.states, scene.bands, scene.radii, len(rows)
    max_radius = 0.0
    for obstacle in range(movers, len(states)):
        max_radius = max(max_radius, scene.bounding_radii[obstacle])
    found = np.empty(len(states), np.int64)
    size = capacity * batch + len(states)
    bodies, body_ids = np.empty((size, DETECTION_SIZE)), np.empty(size, np.int64)
    points, point_ids = np.empty((size, 2)), np.empty(size, np.int64)
    body_offsets, point_offsets = np.empty(batch + 1, np.int64), np.empty(batch + 1, np.int64)
    body_offsets[0] = point_offsets[0] = 0
    for oracle in range(batch):
        if max(body_offsets[oracle], point_offsets[oracle]) > capacity * batch:
            return False, (bodies, body_offsets, points, point_offsets, body_ids, point_ids)
        if oracle == 0 or (len(instants) and instants[oracle] != instants[oracle - 1]):
            queries = cohorts[oracle] if len(instants) else batch
            for mover in range(movers if len(instants) else 0):
                for column in range(states.shape[1]):
                    states[mover, column] = past_states[instants[oracle], mover, column]
            mover_grid = build_grid(states, 0, movers, cell, queries)
            obstacle_grid = build_grid(states, movers, len(states), cell + max_radius, queries)
        row = rows[oracle]
        own, max_range = carriers[row], ranges[row]
        x, y = states[own, X], states[own, Y]
        cos, sin = math.cos(states[own, YAW]), math.sin(states[own, YAW])

        # List the robots and people whose centres are in range, in the heading frame.
        count, end = candidates(mover_grid, x, y, max_range, found), body_offsets[oracle]
        for index in range(_keep_in_range(states, own, max_range, found, count)):
            other = found[index]
            dx, dy = states[other, X] - x, states[other, Y] - y
            if _heights_overlap(states, bands, own, other):
                bodies[end, X], bodies[end, Y] = cos * dx + sin * dy, cos * dy - sin * dx
                bodies[end, RADIUS], body_ids[end] = radii[other], other
                bodies[end, VAR_X] = bodies[end, VAR_Y] = 0.0
                bodies[end, COV_XY] = bodies[end, VAR_RADIUS] = 0.0
                end += 1
        body_offsets[oracle + 1] = end

        # List the nearest point of each obstacle, if that point is in range.
        count, end = (
            candidates(obstacle_grid, x, y, max_range + max_radius, found),
            point_offsets[oracle],
        )
        for index in range(count):
            other = found[index]
            dx, dy, far = (
                states[other, X] - x,
                states[other, Y] - y,
                max_range + scene.bounding_radii[other],
            )
            if dx * dx + dy * dy <= far * far and _heights_overlap(states, bands, own, other):
                dx, dy = _to_surface(scene, other, x, y)
                if dx * dx + dy * dy <= max_range * max_range:
                    points[end, X], points[end, Y] = cos * dx + sin * dy, cos * dy - sin * dx
                    point_ids[end] = other
                    end += 1
        point_offsets[oracle + 1] = end
    bodies, points = bodies[: body_offsets[batch]], points[: point_offsets[batch]]
    return True, (bodies, body_offsets, points, point_offsets, body_ids, point_ids)


@subroutine
def _keep_in_range(states: Floats, own: int, max_range: float, found: Ints, count: int) -> int:
    """Move the other bodies in range to the front of ``found``, without branches; count them."""
    x, y, kept = states[own, X], states[own, Y], 0
    for index in range(count):
        other = found[kept] = found[index]
        dx, dy = states[other, X] - x, states[other, Y] - y
        kept += (dx * dx + dy * dy <= max_range * max_range) & (other != own)
    return kept


@subroutine
def _heights_overlap(states: Floats, bands: Floats, first: int, second: int) -> bool:
    """Whether the height bands of two bodies overlap, or nearly do if one of them flies."""
    z1, z2 = states[first, Z], states[second, Z]
    floor = max(z1 + bands[first, 0], z2 + bands[second, 0])
    ceiling = min(z1 + bands[first, 1], z2 + bands[second, 1])
    return floor - ceiling <= (AERIAL_HEIGHT_TOLERANCE if max(z1, z2) > MIN_FLYING_HEIGHT else 0.0)


@subroutine
def _to_surface(scene: SceneArrays, body: int, x: float, y: float) -> tuple[float, float]:
    """From (x, y) to the nearest point of an obstacle of upright shapes, seen from above."""
    states, shapes = scene.states, scene.shapes
    cos, sin = math.cos(states[body, YAW]), math.sin(states[body, YAW])
    dx, dy = x - states[body, X], y - states[body, Y]
    ahead, left = cos * dx + sin * dy, cos * dy - sin * dx
    best_x = best_y = math.inf
    for row in range(scene.shape_rows[body, 0], scene.shape_rows[body, 1]):
        rotation = read_rotation(shapes, row, ROTATION)
        offset = ahead - shapes[row, POSITION], left - shapes[row, POSITION + 1], 0.0
        point = rotate_inverse(rotation, offset)
        nearest = nearest_point(int(shapes[row, KIND]), point, read_vector(shapes, row, HALF))
        gap_x, gap_y, _ = rotate(rotation, add(nearest, scale(point, -1.0)))
        if gap_x * gap_x + gap_y * gap_y < best_x * best_x + best_y * best_y:
            best_x, best_y = gap_x, gap_y
    return cos * best_x - sin * best_y, sin * best_x + cos * best_y
