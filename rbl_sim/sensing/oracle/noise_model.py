"""What an imperfect oracle makes of the truth. All positions are in its robot's heading frame."""

import math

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
    Floats,
    Ints,
    X,
    Y,
)
from rbl_sim.sensing.noise.gauss_markov import MOST_TERMS, persistent, plan
from rbl_sim.sensing.noise.random_streams import subkey, uniform
from rbl_sim.sensing.raycast.intersect import hit_shape
from rbl_sim.sensing.raycast.vectors import read_rotation, read_vector, unrotate
from rbl_sim.sensing.scene import SceneArrays
from rbl_sim.sensing.settings import MOST_KNOTS, OracleSettings

# Bodies and their offsets, obstacle points and theirs, and each one's place (n, 1) in the scene.
Truth = tuple[Floats, Ints, Floats, Ints, tuple[Floats, Floats]]

# An oracle's figures. Those before _KEPT are all 0 if it is exact.
_NOISE, _GROWTH, _ANGLE_NOISE, _RADIUS_NOISE, _RANGE_BIAS, _RADIUS_BIAS = range(6)
_OUTLIERS, _MISSES, _PHANTOMS, _OCCLUSION, _BLIND, _SHIFT_X, _SHIFT_Y, _TURN = range(6, 14)
_KEPT, _OUTLIER_SIZE, _PHANTOM_RADIUS, _REACH, _AXIS = range(14, 19)
_KNOT_COUNT, _KNOTS = 19, 20  # from there on, the rows of ``noise_by_range``

_ALONG, _ACROSS, _BEARING, _SIZE, _FATE = range(5)  # the streams of one observer and one body
_TAIL = 2.5  # the shape of an outlier's Lomax distribution


def error_row(one: OracleSettings, key: int, period: float | None) -> list[float]:
    """The figures of one oracle. Of its mounting error, the part in the plane counts."""
    shift_x = shift_y = turn = 0.0
    if one.mount.position_error or one.mount.angle_error:
        true = one.mount.model_copy(update={"position": None}).true_body_from_sensor(key)
        shift_x, shift_y = true[:2, 3]
        turn = math.remainder(math.atan2(true[1, 0], true[0, 0]) - one.mount.yaw, math.tau)
    knots = [value for row in one.noise_by_range or () for value in row]
    return [
        *(one.noise, one.noise_growth, one.angle_noise, one.radius_noise),
        *(
            one.range_bias,
            one.radius_bias,
            one.outlier_probability,
            one.miss_probability,
            one.phantom_probability,
        ),
        *(one.occlusion, math.tau - one.horizontal_fov, shift_x, shift_y, turn),
        *(one.kept(period), one.outlier_size, one.phantom_radius, one.range or 0.0, one.mount.yaw),
        *(len(knots) // 3, *knots, *[0.0] * (3 * MOST_KNOTS - len(knots))),
    ]


def has_errors(row: list[float]) -> bool:
    return any(row[:_KEPT])


@compiled
def spoil(
    scene: SceneArrays,
    truth: Truth,
    carriers: Ints,
    errors: Floats,
    keys: Ints,
    rows: Ints,
    frames: Ints,
) -> tuple[Floats, Ints, Floats, Ints]:
    """The bodies and obstacle points, each with its offsets, that the oracles ``rows`` report."""
    true_bodies, body_starts, true_points, point_starts, (body_ids, point_ids) = truth
    bodies = np.empty((len(true_bodies) + len(rows), DETECTION_SIZE))
    points = np.empty((len(true_points), 2))
    body_offsets, point_offsets = np.empty_like(body_starts), np.empty_like(point_starts)
    counters, weights = np.empty(MOST_TERMS, np.int64), np.empty(MOST_TERMS)
    body = point = body_offsets[0] = point_offsets[0] = 0
    for place in range(len(rows)):
        row, frame = rows[place], frames[place]
        figures, own = errors[row], carriers[row]
        terms = plan(figures[_KEPT], frame, counters, weights)
        first, near = body_starts[place], true_bodies[body_starts[place] : body_starts[place + 1]]
        walls = point_ids[point_starts[place] : point_starts[place + 1]]
        for i in range(len(near) + len(walls)):
            is_body, j = i < len(near), point_starts[place] + i - len(near)
            x, y = (near[i, X], near[i, Y]) if is_body else (true_points[j, X], true_points[j, Y])
            other = int(body_ids[first + i, 0] if is_body else point_ids[j, 0])
            if not _in_view(figures, x, y):
                continue
            if figures[_OCCLUSION] and _hidden(scene, own, other, x, y, near, i, walls):
                continue
            key = subkey(keys[row], other)
            x, y = _displace(figures, x, y, key, counters, weights, terms)
            if not is_body:
                points[point, X], points[point, Y] = x, y
                point += 1
                continue
            fate = subkey(subkey(key, _FATE), frame)
            if uniform(fate, 0) < figures[_MISSES]:
                continue
            if uniform(fate, 1) < figures[_OUTLIERS]:
                size = figures[_OUTLIER_SIZE] * (_TAIL - 1) * (uniform(fate, 2) ** (-1 / _TAIL) - 1)
                angle = math.tau * uniform(fate, 3)
                x, y = x + size * math.cos(angle), y + size * math.sin(angle)
            radius = near[i, RADIUS] + figures[_RADIUS_BIAS]
            if figures[_RADIUS_NOISE]:
                draw = persistent(subkey(key, _SIZE), counters, weights, terms)
                radius += figures[_RADIUS_NOISE] * draw
            bodies[body, X], bodies[body, Y], bodies[body, RADIUS] = x, y, max(radius, 0.0)
            _state_errors(figures, near[i, X], near[i, Y], bodies[body])
            body += 1
        fate = subkey(subkey(keys[row], own), frame)  # no neighbour has this stream
        if uniform(fate, 0) < figures[_PHANTOMS]:  # anywhere in view, but clear of the robot
            farthest = figures[_REACH]
            nearest = min(scene.radii[own] + figures[_PHANTOM_RADIUS], farthest)
            distance = math.sqrt(nearest**2 + (farthest**2 - nearest**2) * uniform(fate, 1))
            angle = figures[_AXIS] + (math.tau - figures[_BLIND]) * (uniform(fate, 2) - 0.5)
            x, y = distance * math.cos(angle), distance * math.sin(angle)
            bodies[body, X], bodies[body, Y], bodies[body, RADIUS] = x, y, figures[_PHANTOM_RADIUS]
            _state_errors(figures, x, y, bodies[body])
            body += 1
        body_offsets[place + 1], point_offsets[place + 1] = body, point
    return bodies[:body], body_offsets, points[:point], point_offsets


@subroutine
def _in_view(figures: Floats, x: float, y: float) -> bool:
    if figures[_BLIND] == 0.0:
        return True
    axis = figures[_AXIS] + figures[_TURN]
    ahead = x * math.cos(axis) + y * math.sin(axis)
    return ahead >= -math.cos(figures[_BLIND] / 2) * math.sqrt(x * x + y * y)


@subroutine
def _hidden(
    scene: SceneArrays,
    own: int,
    other: int,
    x: float,
    y: float,
    near: Floats,
    place: int,
    walls: Floats,
) -> bool:
    """Whether the line to ``other`` at (x, y) crosses a neighbour's circle or an obstacle."""
    square = x * x + y * y
    for i in range(len(near)):
        along, aside = near[i, X] * x + near[i, Y] * y, near[i, X] * y - near[i, Y] * x
        if i != place and 0 < along < square and aside * aside < near[i, RADIUS] ** 2 * square:
            return True
    states, shapes = scene.states, scene.shapes
    for i in range(len(walls)):
        wall = int(walls[i, 0])
        if wall == other:
            continue
        cos, sin = math.cos(states[wall, YAW]), math.sin(states[wall, YAW])
        dx, dy = states[own, X] - states[wall, X], states[own, Y] - states[wall, Y]
        ahead, left = cos * dx + sin * dy, cos * dy - sin * dx
        turn = states[own, YAW] - states[wall, YAW]
        cos, sin = math.cos(turn), math.sin(turn)
        for row in range(scene.spans[wall, 0], scene.spans[wall, 1]):
            rotation = read_rotation(shapes, row, ROTATION)
            offset = ahead - shapes[row, POSITION], left - shapes[row, POSITION + 1], 0.0
            eye = unrotate(rotation, offset)
            line = unrotate(rotation, (cos * x - sin * y, sin * x + cos * y, 0.0))
            kind, half = int(shapes[row, KIND]), read_vector(shapes, row, HALF)
            if hit_shape(kind, eye, line, half) < 1 - 1e-9:
                return True
    return False


@subroutine
def _sight_line(x: float, y: float) -> tuple[float, float, float]:
    distance = math.sqrt(x * x + y * y)
    return (distance, x / distance, y / distance) if distance > 0 else (0.0, 1.0, 0.0)


@subroutine
def _factors(figures: Floats, distance: float) -> tuple[float, float]:
    """On the deviations along and across the line of sight. They hold beyond the last rows."""
    if figures[_KNOT_COUNT] == 0.0:
        return 1.0, 1.0
    at, last = _KNOTS, _KNOTS + 3 * (int(figures[_KNOT_COUNT]) - 2)
    while at < last and distance > figures[at + 3]:
        at += 3
    share = min(max((distance - figures[at]) / (figures[at + 3] - figures[at]), 0.0), 1.0)
    return (
        figures[at + 1] + share * (figures[at + 4] - figures[at + 1]),
        figures[at + 2] + share * (figures[at + 5] - figures[at + 2]),
    )


@subroutine
def _displace(
    figures: Floats, x: float, y: float, key: int, counters: Ints, weights: Floats, terms: int
) -> tuple[float, float]:
    """Add the errors of a position. They persist along and across the line of sight."""
    x, y = x - figures[_SHIFT_X], y - figures[_SHIFT_Y]
    distance, ux, uy = _sight_line(x, y)
    along, across, turn = max(figures[_RANGE_BIAS], -distance), 0.0, -figures[_TURN]
    longer, wider = _factors(figures, distance)
    sigma = longer * math.sqrt(figures[_NOISE] ** 2 + (figures[_GROWTH] * distance) ** 2)
    if sigma:
        along += sigma * persistent(subkey(key, _ALONG), counters, weights, terms)
    if figures[_NOISE]:
        draw = persistent(subkey(key, _ACROSS), counters, weights, terms)
        across = wider * figures[_NOISE] * draw
    if figures[_ANGLE_NOISE]:
        draw = persistent(subkey(key, _BEARING), counters, weights, terms)
        turn += wider * figures[_ANGLE_NOISE] * draw
    x, y = x + along * ux - across * uy, y + along * uy + across * ux
    if turn == 0.0:
        return x, y
    return math.cos(turn) * x - math.sin(turn) * y, math.sin(turn) * x + math.cos(turn) * y


@subroutine
def _state_errors(figures: Floats, x: float, y: float, body: Floats) -> None:
    """Write the covariance of the Gaussian errors of a body at (x, y)."""
    distance, ux, uy = _sight_line(x, y)
    (longer, wider), even = _factors(figures, distance), figures[_NOISE] ** 2
    along = (longer * figures[_GROWTH] * distance) ** 2 + (longer**2 - 1) * even
    across = (wider * figures[_ANGLE_NOISE] * distance) ** 2 + (wider**2 - 1) * even
    body[VAR_X] = even + along * ux * ux + across * uy * uy
    body[VAR_Y] = even + along * uy * uy + across * ux * ux
    body[COV_XY], body[VAR_RADIUS] = (along - across) * ux * uy, figures[_RADIUS_NOISE] ** 2
