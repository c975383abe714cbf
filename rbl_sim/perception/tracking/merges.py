"""Keep two tracks apart while their bodies touch and give only one detection."""

import math

from rbl_sim.compiled import subroutine
from rbl_sim.compiled.records import Table
from rbl_sim.messages import RADIUS, Floats, X, Y
from rbl_sim.perception.fitting.constants import MAX_LEG_RADIUS
from rbl_sim.perception.tracking import constants as const
from rbl_sim.perception.tracking.gait import is_walker
from rbl_sim.perception.tracking.kalman_filter import (
    Measurement,
    predict,
    update,
)
from rbl_sim.perception.tracking.matrices import Matrix, Vector
from rbl_sim.perception.tracking.observation import Frame
from rbl_sim.perception.tracking.track import Track, position_at
from rbl_sim.perception.tracking.walkers import is_established


@subroutine
def is_member(track: Track, detection: Floats, frame: Frame) -> bool:
    """Whether a lasting, recently detected track lies in a detection that is too large for it."""
    if not MAX_LEG_RADIUS < track.radius < detection[RADIUS] / const.MERGED_SIZE:
        return False
    x, y = position_at(track, frame)
    return (
        (x - detection[X]) ** 2 + (y - detection[Y]) ** 2 < detection[RADIUS] ** 2
        and track.hits > 0
        and is_established(track)
        and not is_walker(track.gait, frame.stamp)
        and frame.received - track.detected < const.MAX_MERGE_TIME
    )


@subroutine
def find_partner(tracks: Table[Track], first: int, detection: Floats, frame: Frame) -> int:
    """An unmatched member of the detection that is another body than ``first``, or -1."""
    a = position_at(tracks[first], frame)
    for j in range(len(tracks)):
        if j != first and not tracks[j].is_matched and is_member(tracks[j], detection, frame):
            b, radii = position_at(tracks[j], frame), tracks[first].radius + tracks[j].radius
            if math.hypot(a.x - b.x, a.y - b.y) > const.MIN_MERGE_DISTANCE * radii:
                return j
    return -1


@subroutine
def share_observation(
    first: Track, second: Track, row: Floats, is_fragment: bool, frame: Frame, q: float
) -> None:
    """Measure each track at its own end of the observation. Their shapes stay unchanged."""
    a, b = position_at(first, frame), position_at(second, frame)
    distance = math.hypot(a.x - b.x, a.y - b.y)
    ux, uy, x, y = (a.x - b.x) / distance, (a.y - b.y) / distance, row[X], row[Y]
    if is_fragment:  # its middle is on the surface, so it counts only along the line between them
        depth = ux * (a.y - y) - uy * (a.x - x)
        x, y = x - uy * depth, y + ux * depth
    variance = (const.MERGE_SIGMA * row[RADIUS]) ** 2
    for track, side in ((first, 1.0), (second, -1.0)):
        offset = side * max(row[RADIUS] - track.radius, row[RADIUS] / 2)
        z = Vector(x + offset * ux, y + offset * uy)
        if frame.stamp > track.motion.stamp:
            predict(track.motion, frame.stamp, q)
        update(track.motion, Measurement(z, Matrix(variance, 0.0, 0.0, variance), frame.stamp), q)
