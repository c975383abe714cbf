"""Report the returns that no body explains as obstacle points, and finish a frame's detections."""

import math

import numpy as np

from rbl_sim.compiled import compiled
from rbl_sim.compiled.records import Table
from rbl_sim.messages import RADIUS, Floats, X, Y
from rbl_sim.perception.fitting import constants as const
from rbl_sim.perception.fitting.contours import finish_contour
from rbl_sim.perception.fitting.systematic_error import SystematicError, add_systematic_error
from rbl_sim.perception.preprocess.virtual_scan import Return
from rbl_sim.perception.shape.contour import as_contours

SECTOR_ANGLE = 2 * math.pi / const.OBSTACLE_SECTORS  # rad


@compiled
def obstacle_points(returns: Table[Return], step: float, bodies: Floats) -> Floats:
    """The nearest return (n, 2) in each sector, of those that no body's circle covers."""
    sectors = const.OBSTACLE_SECTORS + 1  # the last one takes the overlap of a full circle
    nearest, chosen = np.empty(sectors), np.empty(sectors, np.int64)
    for sector in range(sectors):
        nearest[sector] = math.inf
    count = recent = 0
    for i in range(len(returns)):
        x, y = returns[i].x, returns[i].y
        sector = min(int(returns[i].ray * (step / SECTOR_ANGLE)), sectors - 1)
        if x * x + y * y >= nearest[sector]:
            continue
        tolerance = const.COVERED_MARGIN + const.COVERED_SIGMAS * returns[i].sigma
        is_covered = False
        for _ in range(len(bodies)):  # start at the body that covered the previous return
            square = (x - bodies[recent, X]) ** 2 + (y - bodies[recent, Y]) ** 2
            if square <= (bodies[recent, RADIUS] + tolerance) ** 2:
                is_covered = True
                break
            recent = recent + 1 if recent + 1 < len(bodies) else 0
        if not is_covered:
            count += nearest[sector] == math.inf
            nearest[sector], chosen[sector] = x * x + y * y, i
    points = np.empty((count, 2))
    count = 0
    for sector in range(sectors):
        if nearest[sector] < math.inf:
            point = returns[int(chosen[sector])]
            points[count, X], points[count, Y] = point.x, point.y
            count += 1
    return points


@compiled
def finish_frame(
    bodies: Floats,
    parts: Floats,
    contours: Floats,
    returns: Table[Return],
    step: float,
    pose: Floats,
    error: SystematicError,
) -> tuple[Floats, Floats]:
    """The bodies, with the systematic error added, and the obstacle points, in the heading frame.

    ``bodies`` and ``contours`` are in the level frame, and are changed in place.
    ``pose`` is the sensor's. ``parts`` are the bodies before legs were paired. Only they explain
    returns, because the tracker may undo a pair.
    """
    table = as_contours(contours)
    for i in range(len(table)):
        finish_contour(table[i], bodies, pose, error)
    points = obstacle_points(returns, step, parts)
    for i in range(len(points)):
        points[i, X] += pose[X, 3]
        points[i, Y] += pose[Y, 3]
    for i in range(len(bodies)):
        add_systematic_error(bodies[i], error)
        bodies[i, X] += pose[X, 3]
        bodies[i, Y] += pose[Y, 3]
    return bodies, points
