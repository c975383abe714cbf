"""The oracle's noise model. All positions are in the heading frame of the observing robot.

For a target at the true range d, let a(d) and b(d) be the factors of ``noise_by_range``, and let
n₁ to n₄ be standard normal Gauss–Markov processes. The errors are

    along the line of sight    range_bias + a(d) sqrt(noise² + (noise_growth d)²) n₁
    across the line of sight   b(d) noise n₂
    bearing                    b(d) angle_noise n₃
    radius                     radius_bias + radius_noise n₄

Missed detections, outliers and false detections (phantoms) are independent between frames.
"""

import math
from typing import Annotated, Any, NamedTuple

import numpy as np

from rbl_sim.compiled import compiled, subroutine
from rbl_sim.compiled.records import Record, Shape, Table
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
from rbl_sim.sensing.constants import (
    MAX_CORRELATION,
    MAX_NOISE_KNOTS,
    MAX_NOISE_TERMS,
    OUTLIER_TAIL_SHAPE,
)
from rbl_sim.sensing.noise.gauss_markov import correlated_normal, expand_terms
from rbl_sim.sensing.noise.random_streams import subkey, uniform
from rbl_sim.sensing.raycast.intersect import shape_distance
from rbl_sim.sensing.scene import SceneArrays
from rbl_sim.sensing.vectors import read_rotation, read_vector, rotate_inverse

# The random streams of one observer and one target.
_ALONG_STREAM, _ACROSS_STREAM, _BEARING_STREAM, _RADIUS_STREAM, _EVENT_STREAM = range(5)
GAUSSIAN_STREAMS = 4


class GroundTruth(NamedTuple):
    """The exact targets of a batch of oracles. Oracle i has the rows offsets[i]:offsets[i + 1]."""

    bodies: Floats  # (n, DETECTION_SIZE)
    body_offsets: Ints
    points: Floats  # (m, 2) m, the nearest point of each obstacle
    point_offsets: Ints
    body_ids: Ints  # the index in the scene of each body
    point_ids: Ints  # the same for each obstacle


class CarriedNoise(NamedTuple):
    """What continues correlated noise after a change of keys: x[f] - y[f] of ``gauss_markov``."""

    frames: Ints  # (oracles,) the frame f
    offsets: Floats  # (oracles, bodies, GAUSSIAN_STREAMS); with no bodies if nothing is carried


class OracleNoise(Record):
    """The noise parameters of one oracle. ``OracleSettings`` explains the keys."""

    noise: float  # m
    noise_growth: float
    angle_noise: float  # rad
    radius_noise: float  # m
    correlation: float  # between the errors of consecutive frames
    range_bias: float  # m
    radius_bias: float  # m
    outlier_probability: float
    outlier_size: float  # m
    miss_probability: float
    phantom_probability: float
    phantom_radius: float  # m
    occlusion: bool
    range: float  # m
    yaw: float  # rad, the nominal centre of the field of view
    blind_angle: float  # rad, a full turn minus the field of view
    mount_error_x: float  # m
    mount_error_y: float  # m
    mount_error_yaw: float  # rad
    knot_count: int  # the rows of ``noise_by_range``, whose three columns follow
    knot_ranges: Annotated[Floats, Shape(MAX_NOISE_KNOTS)]  # m
    knot_along: Annotated[Floats, Shape(MAX_NOISE_KNOTS)]
    knot_across: Annotated[Floats, Shape(MAX_NOISE_KNOTS)]


# An oracle is exact if all these fields are zero.
_ERROR_FIELDS = (
    *("noise", "noise_growth", "angle_noise", "radius_noise", "range_bias", "radius_bias"),
    *("outlier_probability", "miss_probability", "phantom_probability", "occlusion"),
    *("blind_angle", "mount_error_x", "mount_error_y", "mount_error_yaw"),
)


def has_errors(table: Table[OracleNoise]) -> bool:
    return any(table[name].any() for name in _ERROR_FIELDS)


@compiled
def add_noise(
    scene_fields: tuple[Any, ...],
    truth_fields: tuple[Any, ...],
    carriers: Ints,
    table: Table[OracleNoise],
    keys: Ints,
    rows: Ints,
    frames: Ints,
    carried_frames: Ints,
    carried_offsets: Floats,
    past_states: Floats,
    instants: Ints,
) -> tuple[Floats, Ints, Floats, Ints]:
    """The bodies and obstacle points, each with their offsets, that the oracles ``rows`` report."""
    scene, truth = SceneArrays(*scene_fields), GroundTruth(*truth_fields)
    true_bodies, body_starts, true_points, point_starts, body_ids, point_ids = truth
    bodies = np.empty((len(true_bodies) + len(rows), DETECTION_SIZE))
    points = np.empty((len(true_points), 2))
    body_offsets, point_offsets = np.empty_like(body_starts), np.empty_like(point_starts)
    counters, weights = np.empty(MAX_NOISE_TERMS, np.int64), np.empty(MAX_NOISE_TERMS)
    offsets = np.zeros(GAUSSIAN_STREAMS)
    body = point = body_offsets[0] = point_offsets[0] = 0
    for index in range(len(rows)):
        row, frame = rows[index], frames[index]
        params, own = table[row], carriers[row]
        for column in range(scene.states.shape[1] if len(instants) else 0):  # for the occlusions
            scene.states[own, column] = past_states[instants[index], own, column]
        terms = expand_terms(params.correlation, frame, counters, weights)
        first, near = body_starts[index], true_bodies[body_starts[index] : body_starts[index + 1]]
        obstacles = point_ids[point_starts[index] : point_starts[index + 1]]
        for i in range(len(near) + len(obstacles)):
            # Skip a target that is outside the field of view or occluded.
            is_body, j = i < len(near), point_starts[index] + i - len(near)
            x, y = (near[i, X], near[i, Y]) if is_body else (true_points[j, X], true_points[j, Y])
            other = body_ids[first + i] if is_body else point_ids[j]
            if not _in_view(params, x, y):
                continue
            if params.occlusion and (
                _behind_body(x, y, near, i) or _behind_obstacle(scene, own, other, x, y, obstacles)
            ):
                continue

            # Add the position error, which is the only error of an obstacle point.
            key = subkey(keys[row], other)
            if carried_offsets.size:
                decay = _decay(params, frame - carried_frames[row])
                for stream in range(GAUSSIAN_STREAMS):
                    offsets[stream] = decay * carried_offsets[row, other, stream]
            x, y = _add_position_error(params, x, y, key, counters, weights, terms, offsets)
            if not is_body:
                points[point, X], points[point, Y] = x, y
                point += 1
                continue

            # A body may be missed, or be displaced by a Lomax-distributed outlier.
            events = subkey(subkey(key, _EVENT_STREAM), frame)
            if uniform(events, 0) < params.miss_probability:
                continue
            if uniform(events, 1) < params.outlier_probability:
                lomax = uniform(events, 2) ** (-1 / OUTLIER_TAIL_SHAPE) - 1
                size = params.outlier_size * (OUTLIER_TAIL_SHAPE - 1) * lomax
                angle = math.tau * uniform(events, 3)
                x, y = x + size * math.cos(angle), y + size * math.sin(angle)

            # Add the radius error, and report the covariance.
            radius = near[i, RADIUS] + params.radius_bias
            if params.radius_noise:
                sample = correlated_normal(subkey(key, _RADIUS_STREAM), counters, weights, terms)
                radius += params.radius_noise * (sample + offsets[_RADIUS_STREAM])
            bodies[body, X], bodies[body, Y], bodies[body, RADIUS] = x, y, max(radius, 0.0)
            _write_covariance(params, near[i, X], near[i, Y], bodies[body])
            body += 1

        # Add a phantom, uniformly over the field of view but clear of the robot. It uses the
        # observer's own stream, which no target has.
        events = subkey(subkey(keys[row], own), frame)
        if uniform(events, 0) < params.phantom_probability:
            farthest = params.range
            nearest = min(scene.radii[own] + params.phantom_radius, farthest)
            distance = math.sqrt(nearest**2 + (farthest**2 - nearest**2) * uniform(events, 1))
            angle = params.yaw + (math.tau - params.blind_angle) * (uniform(events, 2) - 0.5)
            x, y = distance * math.cos(angle), distance * math.sin(angle)
            bodies[body, X], bodies[body, Y], bodies[body, RADIUS] = x, y, params.phantom_radius
            _write_covariance(params, x, y, bodies[body])
            body += 1
        body_offsets[index + 1], point_offsets[index + 1] = body, point
    return bodies[:body], body_offsets, points[:point], point_offsets


@compiled
def carry_noise(
    table: Table[OracleNoise],
    old_keys: Ints,
    new_keys: Ints,
    last_frames: Ints,
    carried_frames: Ints,
    carried_offsets: Floats,
) -> None:
    """Update a ``CarriedNoise``, so that the new keys continue the noise after ``last_frames``."""
    counters, weights = np.empty(MAX_NOISE_TERMS, np.int64), np.empty(MAX_NOISE_TERMS)
    for row in range(len(table)):
        frame = last_frames[row]
        terms = expand_terms(table[row].correlation, frame, counters, weights)
        decay = _decay(table[row], frame - carried_frames[row])
        for other in range(carried_offsets.shape[1]):
            old_key, new_key = subkey(old_keys[row], other), subkey(new_keys[row], other)
            for stream in range(GAUSSIAN_STREAMS):
                old = correlated_normal(subkey(old_key, stream), counters, weights, terms)
                new = correlated_normal(subkey(new_key, stream), counters, weights, terms)
                offset = carried_offsets[row, other, stream]
                carried_offsets[row, other, stream] = old + decay * offset - new
        carried_frames[row] = frame


@subroutine
def _decay(params: OracleNoise, frames: int) -> float:
    """The correlation of errors that are this many frames apart."""
    return float(min(params.correlation, MAX_CORRELATION) ** float(frames))


@subroutine
def _in_view(params: OracleNoise, x: float, y: float) -> bool:
    if params.blind_angle == 0.0:
        return True
    axis = params.yaw + params.mount_error_yaw
    ahead = x * math.cos(axis) + y * math.sin(axis)
    return ahead >= -math.cos(params.blind_angle / 2) * math.sqrt(x * x + y * y)


@subroutine
def _behind_body(x: float, y: float, near: Floats, target: int) -> bool:
    """Whether the line of sight to (x, y) crosses a circle in ``near``, other than ``target``."""
    square = x * x + y * y
    for i in range(len(near)):
        along, aside = near[i, X] * x + near[i, Y] * y, near[i, X] * y - near[i, Y] * x
        if i != target and 0 < along < square and aside * aside < near[i, RADIUS] ** 2 * square:
            return True
    return False


@subroutine
def _behind_obstacle(
    scene: SceneArrays, own: int, target: int, x: float, y: float, obstacles: Ints
) -> bool:
    """Whether the line of sight to the body ``target`` at (x, y) crosses another obstacle."""
    states, shapes = scene.states, scene.shapes
    for i in range(len(obstacles)):
        obstacle = obstacles[i]
        if obstacle == target:
            continue
        # Transform the line into the obstacle's frame, and then into the frame of each shape.
        cos, sin = math.cos(states[obstacle, YAW]), math.sin(states[obstacle, YAW])
        dx, dy = states[own, X] - states[obstacle, X], states[own, Y] - states[obstacle, Y]
        ahead, left = cos * dx + sin * dy, cos * dy - sin * dx
        yaw = states[own, YAW] - states[obstacle, YAW]
        cos, sin = math.cos(yaw), math.sin(yaw)
        for row in range(scene.shape_rows[obstacle, 0], scene.shape_rows[obstacle, 1]):
            rotation = read_rotation(shapes, row, ROTATION)
            offset = ahead - shapes[row, POSITION], left - shapes[row, POSITION + 1], 0.0
            eye = rotate_inverse(rotation, offset)
            line = rotate_inverse(rotation, (cos * x - sin * y, sin * x + cos * y, 0.0))
            kind, half = int(shapes[row, KIND]), read_vector(shapes, row, HALF)
            if shape_distance(kind, eye, line, half) < 1 - 1e-9:
                return True
    return False


@subroutine
def _line_of_sight(x: float, y: float) -> tuple[float, float, float]:
    """The range of (x, y), and the unit vector towards it."""
    distance = math.sqrt(x * x + y * y)
    return (distance, x / distance, y / distance) if distance > 0 else (0.0, 1.0, 0.0)


@subroutine
def _range_factors(params: OracleNoise, distance: float) -> tuple[float, float]:
    """The factors a(d) and b(d). They are linear between knots, and constant beyond the ends."""
    if params.knot_count == 0:
        return 1.0, 1.0
    ranges, along, across = params.knot_ranges, params.knot_along, params.knot_across
    i = 0
    while i < params.knot_count - 2 and distance > ranges[i + 1]:
        i += 1
    fraction = min(max((distance - ranges[i]) / (ranges[i + 1] - ranges[i]), 0.0), 1.0)
    return (
        along[i] + fraction * (along[i + 1] - along[i]),
        across[i] + fraction * (across[i + 1] - across[i]),
    )


@subroutine
def _add_position_error(
    params: OracleNoise,
    x: float,
    y: float,
    key: int,
    counters: Ints,
    weights: Floats,
    terms: int,
    offsets: Floats,
) -> tuple[float, float]:
    """Add the mounting error, the range bias and the correlated noise to a position."""
    x, y = x - params.mount_error_x, y - params.mount_error_y
    distance, ux, uy = _line_of_sight(x, y)
    along, across, angle = max(params.range_bias, -distance), 0.0, -params.mount_error_yaw
    a, b = _range_factors(params, distance)
    sigma = a * math.sqrt(params.noise**2 + (params.noise_growth * distance) ** 2)
    if sigma:
        sample = correlated_normal(subkey(key, _ALONG_STREAM), counters, weights, terms)
        along += sigma * (sample + offsets[_ALONG_STREAM])
    if params.noise:
        sample = correlated_normal(subkey(key, _ACROSS_STREAM), counters, weights, terms)
        across = b * params.noise * (sample + offsets[_ACROSS_STREAM])
    if params.angle_noise:
        sample = correlated_normal(subkey(key, _BEARING_STREAM), counters, weights, terms)
        angle += b * params.angle_noise * (sample + offsets[_BEARING_STREAM])
    x, y = x + along * ux - across * uy, y + along * uy + across * ux
    if angle == 0.0:
        return x, y
    return math.cos(angle) * x - math.sin(angle) * y, math.sin(angle) * x + math.cos(angle) * y


@subroutine
def _write_covariance(params: OracleNoise, x: float, y: float, body: Floats) -> None:
    """Write the covariance of the Gaussian errors into the detection of a body at (x, y)."""
    distance, ux, uy = _line_of_sight(x, y)
    (a, b), isotropic = _range_factors(params, distance), params.noise**2
    along = (a * params.noise_growth * distance) ** 2 + (a**2 - 1) * isotropic
    across = (b * params.angle_noise * distance) ** 2 + (b**2 - 1) * isotropic
    body[VAR_X] = isotropic + along * ux * ux + across * uy * uy
    body[VAR_Y] = isotropic + along * uy * uy + across * ux * ux
    body[COV_XY], body[VAR_RADIUS] = (along - across) * ux * uy, params.radius_noise**2
