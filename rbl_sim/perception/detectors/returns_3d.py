"""From returns in three dimensions to detections: the half that clouds and depth images share."""

import math

import numpy as np

from rbl_sim.compiled import compiled, subroutine
from rbl_sim.messages import Detections, Floats
from rbl_sim.perception.detectors.settings import Detector3dSettings
from rbl_sim.perception.fitting.aerial_clustering import floating_clusters
from rbl_sim.perception.fitting.aerial_fit import find_airborne
from rbl_sim.perception.fitting.body_fit import find_bodies
from rbl_sim.perception.fitting.leg_pairs import join_legs
from rbl_sim.perception.fitting.obstacle_points import report
from rbl_sim.perception.preprocess.field_of_view import ALL_ROUND, ViewLimits, mark_unseen
from rbl_sim.perception.preprocess.virtual_scan import (
    HIT,
    NO_LIMIT,
    PRAY,
    PSIGMA,
    PX,
    PY,
    RANGE,
    RAY_SIZE,
    SIGMA,
    UX,
    UY,
)

_AIRBORNE = 0.25  # m; a robot whose underside is higher flies, and so may its neighbours


@subroutine
def bearing(x: float, y: float) -> float:
    """atan2(y, x) to 0.0001 rad, in a fraction of its time (Hastings, 1955)."""
    ratio = min(abs(x), abs(y)) / (max(abs(x), abs(y)) + 1e-30)
    square = ratio * ratio
    angle = ratio * (0.999215 + square * (-0.3211819 + square * (0.1462766 - 0.0389929 * square)))
    if abs(y) > abs(x):
        angle = math.pi / 2 - angle
    return math.copysign(math.pi - angle if x < 0 else angle, y)


@compiled
def flatten(returns: Floats, count: int, start: float, step: float) -> Floats:
    """A fan of ``count`` rays from the bearing ``start`` on: the nearest surface along each.

    A ray's range is the mean of the returns that are within noise of its nearest one.
    """
    fan, tally = np.zeros((count, RAY_SIZE)), np.zeros(count)
    for ray in range(count):
        fan[ray, RANGE] = NO_LIMIT**2  # squared at first
    for i in range(len(returns)):
        if returns[i, PRAY] >= 0:
            own = np.uint64(np.int64(returns[i, PRAY]))
            fan[own, RANGE] = min(fan[own, RANGE], returns[i, PX] ** 2 + returns[i, PY] ** 2)
    for ray in range(count):
        fan[ray, HIT], fan[ray, RANGE] = fan[ray, RANGE] < NO_LIMIT**2, math.sqrt(fan[ray, RANGE])
    for i in range(len(returns)):
        if returns[i, PRAY] >= 0:
            own = np.uint64(np.int64(returns[i, PRAY]))
            x, y, sigma = returns[i, PX], returns[i, PY], returns[i, PSIGMA]
            if sigma**2 < x * x + y * y <= (fan[own, RANGE] + 0.02 + 4 * sigma) ** 2:
                fan[own, UX] += x
                fan[own, UY] += y
                fan[own, SIGMA] += sigma
                tally[own] += 1
    for ray in range(count):
        number = tally[ray]
        if number:
            length = math.sqrt(fan[ray, UX] ** 2 + fan[ray, UY] ** 2)
            fan[ray, UX], fan[ray, UY] = fan[ray, UX] / length, fan[ray, UY] / length
            fan[ray, RANGE] = length / number
            fan[ray, SIGMA] *= math.sqrt(1 / number + 0.05) / number
        else:
            angle = start + (ray + 0.5) * step
            fan[ray, UX], fan[ray, UY] = math.cos(angle), math.sin(angle)
    return fan


def detect_in_returns(
    returns: Floats,
    rays: tuple[int, float, float],
    pose: Floats,
    level: tuple[float, float],
    settings: Detector3dSettings,
    doubts: tuple[float, float] = (0.0, 0.0),
    view: ViewLimits = ALL_ROUND,
    trusted: int | None = None,
) -> Detections:
    """``rays`` are the fan's count, start and step; ``level`` comes from ``own_level``.

    ``doubts`` are those of ``report``, and ``view`` says where the sensor does not look. Only
    the first ``trusted`` returns can form bodies; the others can still be obstacles.
    """
    step, max_radius = rays[2], settings.max_radius
    found, sound = [], returns[:trusted]
    flies = level[0] + settings.level_slack > _AIRBORNE
    if flies:
        level = max(level[0], _AIRBORNE / 2), level[1]
        clusters = floating_clusters(sound, level, step, settings.range + max_radius)
    fan = flatten(sound, *rays)
    if flies:
        sizes = settings.aerial_radius, max_radius
        found.append(find_airborne(sound, clusters, fan, step, pose, view, *sizes))
    mark_unseen(fan, pose, view)
    standing = find_bodies(fan, step, max_radius, settings.range)
    found.append(join_legs(standing, settings.person_radius))
    return report(np.concatenate(found), returns, step, pose, doubts)
