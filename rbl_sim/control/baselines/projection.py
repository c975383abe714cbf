"""Project a point onto the intersection of half-planes and a disc.

Planes (n, 3) are rows (nx, ny, b) with |n| = 1, and allow the points q with n·q <= b. The disc lies
about the origin.
"""

import math

from rbl_sim.compiled import compiled, subroutine
from rbl_sim.control.baselines.constants import BISECTIONS, FEASIBILITY_TOLERANCE, PARALLEL_SINE
from rbl_sim.lloyd.planes import NX, NY, OFFSET
from rbl_sim.messages import Floats


@compiled
def project(planes: Floats, radius: float, x: float, y: float) -> tuple[float, float, float]:
    """Return the feasible point nearest to (x, y), and the slack, which is usually 0.

    If no point is feasible, all planes are relaxed by the smallest common slack that leaves one.
    """
    found, qx, qy = _nearest(planes, 0.0, radius, x, y)
    if found:
        return qx, qy, 0.0
    low = high = qx = qy = 0.0
    for row in range(len(planes)):
        high = max(high, -planes[row, OFFSET])  # this much allows the origin
    for _ in range(BISECTIONS):
        slack = (low + high) / 2
        found, new_x, new_y = _nearest(planes, slack, radius, x, y)
        if found:
            high, qx, qy = slack, new_x, new_y
        else:
            low = slack
    return qx, qy, high


@subroutine
def _nearest(
    planes: Floats, slack: float, radius: float, x: float, y: float
) -> tuple[bool, float, float]:
    """Add the planes one by one: if one cuts off the best point so far, the next lies on it."""
    scale = radius / max(math.hypot(x, y), radius)
    qx, qy = x * scale, y * scale
    for row in range(len(planes)):
        nx, ny, offset = planes[row, NX], planes[row, NY], planes[row, OFFSET] + slack
        if nx * qx + ny * qy <= offset + FEASIBILITY_TOLERANCE:
            continue
        if offset < -radius:
            return False, 0.0, 0.0

        # Intersect this plane's line with the disc and the earlier planes, and project onto that.
        high = math.sqrt(max(radius * radius - offset * offset, 0.0))
        low = -high  # along (−ny, nx), from the line's point nearest to the origin
        for other in range(row):
            slope = planes[other, NY] * nx - planes[other, NX] * ny
            cosine = planes[other, NX] * nx + planes[other, NY] * ny
            margin = planes[other, OFFSET] + slack - offset * cosine
            if slope > PARALLEL_SINE:
                high = min(high, margin / slope)
            elif slope < -PARALLEL_SINE:
                low = max(low, margin / slope)
            elif margin < -FEASIBILITY_TOLERANCE:
                return False, 0.0, 0.0
        if low > high + FEASIBILITY_TOLERANCE:
            return False, 0.0, 0.0
        along = min(max(y * nx - x * ny, low), high)
        qx, qy = offset * nx - along * ny, offset * ny + along * nx
    return True, qx, qy


@compiled
def speed_along(
    planes: Floats, x: float, y: float, preferred: float, limit: float, weight: float
) -> float:
    """Find the s within ±limit that minimises (s − preferred)² + weight Σ max(0, s n·(x, y) − b)².

    A vehicle that cannot move sideways often has no speed that satisfies every plane, so the planes
    are soft constraints.
    """
    low, high = -limit, limit
    for _ in range(BISECTIONS):
        speed = (low + high) / 2
        slope = speed - preferred
        for row in range(len(planes)):
            component = planes[row, NX] * x + planes[row, NY] * y
            slope += weight * component * max(speed * component - planes[row, OFFSET], 0.0)
        if slope > 0:
            high = speed
        else:
            low = speed
    return (low + high) / 2
