"""Where a 3D lidar does not look. No return from there says nothing."""

import math

from rbl_sim.compiled import compiled, subroutine
from rbl_sim.messages import Floats
from rbl_sim.perception.preprocess.virtual_scan import HIT, RANGE, UX, UY

# In the sensor frame (rad): half the width of the view, its lower edge and its upper edge.
ViewLimits = tuple[float, float, float]
ALL_ROUND = (math.inf, -math.inf, math.inf)


def view_limits(fov: float, elevation: tuple[float, float]) -> ViewLimits:
    half = fov / 2 if fov < math.tau - 1e-3 else math.inf
    return half, float(elevation[0]), float(elevation[1])


@subroutine
def in_view(x: float, y: float, z: float, pose: Floats, view: ViewLimits, margin: float) -> bool:
    """Whether a direction in the level frame lies at least ``margin`` (rad) inside the view."""
    if view[1] == -math.inf:
        return True
    ahead = pose[0, 0] * x + pose[1, 0] * y + pose[2, 0] * z
    left = pose[0, 1] * x + pose[1, 1] * y + pose[2, 1] * z
    up = pose[0, 2] * x + pose[1, 2] * y + pose[2, 2] * z
    if view[0] < math.inf and abs(math.atan2(left, ahead)) > view[0] - margin:
        return False
    elevation = math.atan(up / math.sqrt(ahead * ahead + left * left + 1e-30))
    return view[1] + margin <= elevation <= view[2] - margin


@compiled
def mark_unseen(fan: Floats, pose: Floats, view: ViewLimits) -> None:
    """Make each empty ray invalid, instead of free, if the horizon there is out of view."""
    for ray in range(len(fan)):
        if not fan[ray, HIT] and not in_view(fan[ray, UX], fan[ray, UY], 0.0, pose, view, -1e-6):
            fan[ray, RANGE] = 0.0
