"""The field of view of a 3D lidar. Outside it, the lack of a return does not mean free space."""

import math
from typing import NamedTuple

from rbl_sim.compiled import compiled, subroutine
from rbl_sim.messages import Floats
from rbl_sim.perception.preprocess import constants as const
from rbl_sim.perception.preprocess.virtual_scan import VirtualScan


class FieldOfView(NamedTuple):
    """In the sensor frame."""

    half_width: float  # rad; inf for a full circle
    lower: float  # rad of elevation
    upper: float  # rad of elevation


UNLIMITED_VIEW = FieldOfView(math.inf, -math.inf, math.inf)


def field_of_view(fov: float, elevation: tuple[float, float]) -> FieldOfView:
    half_width = fov / 2 if fov < math.tau - const.FULL_CIRCLE_TOLERANCE else math.inf
    return FieldOfView(half_width, float(elevation[0]), float(elevation[1]))


@subroutine
def in_view(x: float, y: float, z: float, pose: Floats, view: FieldOfView, margin: float) -> bool:
    """Whether a direction in the level frame lies at least ``margin`` (rad) inside the view."""
    if view.lower == -math.inf:
        return True
    ahead = pose[0, 0] * x + pose[1, 0] * y + pose[2, 0] * z
    left = pose[0, 1] * x + pose[1, 1] * y + pose[2, 1] * z
    up = pose[0, 2] * x + pose[1, 2] * y + pose[2, 2] * z
    if view.half_width < math.inf and abs(math.atan2(left, ahead)) > view.half_width - margin:
        return False
    elevation = math.atan(up / math.sqrt(ahead * ahead + left * left + 1e-30))
    return view.lower + margin <= elevation <= view.upper - margin


@compiled
def mark_unseen(scan: VirtualScan, pose: Floats, view: FieldOfView) -> None:
    """Mark each empty ray as invalid, instead of free, if the horizon there is out of view."""
    for i in range(len(scan)):
        ray = scan[i]
        if not ray.hit and not in_view(ray.dir_x, ray.dir_y, 0.0, pose, view, -1e-6):
            ray.range = 0.0
