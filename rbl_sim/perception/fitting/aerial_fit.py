"""Find aerial bodies. Their frames are open, so rays reach all parts and no outline exists."""

import math
from typing import NamedTuple

import numpy as np

from rbl_sim.compiled import compiled, subroutine
from rbl_sim.compiled.records import Table
from rbl_sim.messages import (
    COV_XY,
    DETECTION_SIZE,
    RADIUS,
    VAR_RADIUS,
    VAR_X,
    VAR_Y,
    Floats,
    Ints,
    X,
    Y,
)
from rbl_sim.perception.fitting import constants as const
from rbl_sim.perception.fitting.aerial_clustering import Clusters
from rbl_sim.perception.fitting.body_fit import suppress_duplicates
from rbl_sim.perception.fitting.enclosing_circle import (
    CIRCLE,
    SUPPORT_POINT,
    Circle,
    SupportPoint,
    enclose,
)
from rbl_sim.perception.preprocess.field_of_view import FieldOfView, in_view
from rbl_sim.perception.preprocess.virtual_scan import Return, VirtualScan, is_full_circle
from rbl_sim.perception.tables import empty_table


class AerialSizes(NamedTuple):
    usual_radius: float  # m, assumed for an aerial body of which less is seen
    max_radius: float  # m


@subroutine
def _assign(returns: Table[Return], members: Ints, labels: Ints, circles: Table[Circle]) -> int:
    """Label each return with the nearest centre. Return the one that is farthest from its own."""
    worst, farthest = -1.0, 0
    for k in range(len(members)):
        point, nearest = returns[int(members[k])], math.inf
        for label in range(len(circles)):
            square = (point.x - circles[label].x) ** 2 + (point.y - circles[label].y) ** 2
            if square < nearest:
                labels[k], nearest = label, square
        if nearest > worst:
            worst, farthest = nearest, members[k]
    return farthest


@subroutine
def _split_cluster(
    returns: Table[Return],
    members: Ints,
    max_radius: float,
    labels: Ints,
    circles: Table[Circle],
    support: Table[SupportPoint],
) -> int:
    """Cover a cluster with the fewest circles, by k-means. Return their number, or 0 on failure."""
    seed = int(members[0])
    for parts in range(1, len(circles) + 1):
        # Add a centre at the return that is covered worst, and run k-means.
        circles[parts - 1].x, circles[parts - 1].y = returns[seed].x, returns[seed].y
        for _ in range(1 if parts == 1 else const.K_MEANS_ITERATIONS):
            seed = _assign(returns, members, labels, circles[:parts])
            for label in range(parts):
                x = y = count = 0.0
                for k in range(len(members)):
                    if labels[k] == label:
                        point = returns[int(members[k])]
                        x, y, count = x + point.x, y + point.y, count + 1
                if count:
                    circles[label].x, circles[label].y = x / count, y / count

        # Stop when every part is small enough for one body.
        largest = 0.0
        for label in range(parts):
            enclose(returns, members, labels, label, circles[label], support)
            largest = max(largest, circles[label].radius)
        if largest <= max_radius:
            return parts
    return 0


@subroutine
def _is_occluded(point: Return, scan: VirtualScan, step: float) -> bool:
    """Whether a return is next to an end of the virtual scan, or to a nearer surface in it."""
    rays, margin = len(scan), const.OCCLUSION_RAYS
    if not is_full_circle(rays, step) and not margin <= point.ray < rays - margin:
        return True
    for index in range(point.ray - margin, point.ray + margin + 1):
        beside = scan[index if 0 <= index < rays else index % rays]
        if beside.range**2 < point.x * point.x + point.y * point.y:
            return True
    return False


@compiled
def find_aerial_bodies(
    returns: Table[Return],
    clusters: Clusters,
    scan: VirtualScan,
    step: float,
    pose: Floats,
    view: FieldOfView,
    sizes: AerialSizes,
) -> Floats:
    """Detections in the level frame, from the result of ``cluster_airborne``.

    Thin rotors pass between the rays, and the near side hides the far side. So the smallest
    enclosing circle is too small and too near. Its shortfall from the usual radius sets both the
    correction and the uncertainty. A shared cluster and occlusion add to the uncertainty.
    """
    starts = clusters.starts
    bodies = np.empty((const.MAX_BODIES_PER_CLUSTER * len(starts), DETECTION_SIZE))
    counts, labels = np.empty(len(bodies), np.int64), np.empty(len(clusters.members), np.int64)
    circles: Table[Circle] = empty_table(const.MAX_BODIES_PER_CLUSTER, CIRCLE)
    support: Table[SupportPoint] = empty_table(const.HULL_DIRECTIONS, SUPPORT_POINT)
    count = 0
    for cluster in range(len(starts) - 1):
        # Sum the heights, and check whether a part of the cluster may be hidden.
        members = clusters.members[starts[cluster] : starts[cluster + 1]]
        total, squares, is_occluded, is_cropped = 0.0, 0.0, False, False
        for k in range(len(members)):
            point = returns[int(members[k])]
            total, squares = total + point.z, squares + point.z * point.z
            is_occluded = is_occluded or _is_occluded(point, scan, step)
            rise = point.z - pose[2, 3]
            is_cropped = is_cropped or not in_view(point.x, point.y, rise, pose, view, step)

        # Skip single returns, and the flat top of an object on the floor.
        first, size = returns[int(members[0])], len(members)
        is_flat = squares / size - (total / size) ** 2 < const.MIN_HEIGHT_SIGMA**2
        is_resolved = (
            size > const.RESOLVED_RETURNS
            or step * math.hypot(first.x, first.y) < const.RESOLVED_SPACING
        )
        if size < 2 or (is_flat and is_resolved and not is_cropped):
            continue

        # Report each circle, moved away from the sensor and grown by its shortfall.
        limit = min(sizes.max_radius, const.SPLIT_RADIUS * sizes.usual_radius + first.sigma)
        parts = _split_cluster(returns, members, limit, labels, circles, support)
        for part in range(parts):
            x, y, radius = circles[part].x, circles[part].y, circles[part].radius
            if circles[part].returns < 2:
                continue
            distance, shortfall = (
                math.sqrt(x * x + y * y + 1e-6),
                max(sizes.usual_radius - radius, 0.0),
            )
            variance = const.AERIAL_SIGMA**2 + const.AERIAL_NOISE_SHARE * first.sigma**2
            variance += const.AERIAL_SPACING_SHARE * (distance * step) ** 2
            variance += (
                (const.SHORTFALL_SIGMA * shortfall) ** 2
                + (parts > 1) * const.SHARED_CLUSTER_SIGMA**2
                + (is_occluded or is_cropped) * const.OCCLUSION_SIGMA**2
            )
            shift = const.AERIAL_SHIFT + const.SHORTFALL_SHIFT * shortfall
            body, counts[count] = bodies[count], circles[part].returns
            body[X], body[Y] = x * (1 + shift / distance), y * (1 + shift / distance)
            body[RADIUS] = radius + max(shift, shortfall)
            body[VAR_X], body[COV_XY], body[VAR_Y] = variance, 0.0, variance
            body[VAR_RADIUS] = variance / 2
            count += 1
    return suppress_duplicates(bodies[:count], counts, const.AERIAL_DUPLICATE_DISTANCE)
