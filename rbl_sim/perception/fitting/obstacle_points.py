"""Keep what no body explains, and hand the result over in the heading frame."""

import math

import numpy as np

from rbl_sim.compiled import compiled
from rbl_sim.messages import COV_XY, RADIUS, VAR_X, VAR_Y, Detections, Floats, Ragged, X, Y
from rbl_sim.perception.preprocess.virtual_scan import PRAY, PSIGMA, PX, PY

SECTOR = 2 * math.pi / 100  # rad of bearing that share one obstacle point


@compiled
def leftovers(
    returns: Floats, step: float, bodies: Floats, pose: Floats, doubts: tuple[float, float]
) -> Floats:
    """The nearest return (n, 2) in each sector, of those that no body's circle covers up to noise.

    Both these and ``bodies`` are moved from the level frame to the heading frame, and the
    bodies' covariances take in the ``doubts``.
    """
    sectors = 101
    nearest, chosen = np.empty(sectors), np.empty(sectors, np.int64)
    for sector in range(sectors):
        nearest[sector] = math.inf
    count = recent = 0
    for i in range(len(returns)):
        x, y = returns[i, PX], returns[i, PY]
        ray = max(returns[i, PRAY], -1 - returns[i, PRAY])
        sector = min(int(ray * (step / SECTOR)), sectors - 1)
        if x * x + y * y >= nearest[sector]:
            continue
        slack, covered = 0.01 + 4 * returns[i, PSIGMA], False
        for _ in range(len(bodies)):  # from the body that covered the last return
            square = (x - bodies[recent, X]) ** 2 + (y - bodies[recent, Y]) ** 2
            if square <= (bodies[recent, RADIUS] + slack) ** 2:
                covered = True
                break
            recent = recent + 1 if recent + 1 < len(bodies) else 0
        if not covered:
            count += nearest[sector] == math.inf
            nearest[sector], chosen[sector] = x * x + y * y, i
    points = np.empty((count, 2))
    count = 0
    for sector in range(sectors):
        if nearest[sector] < math.inf:
            points[count, X] = returns[chosen[sector], PX] + pose[X, 3]
            points[count, Y] = returns[chosen[sector], PY] + pose[Y, 3]
            count += 1
    for body in range(len(bodies)):
        across_x, across_y = -doubts[1] * bodies[body, Y], doubts[1] * bodies[body, X]
        bodies[body, VAR_X] += doubts[0] ** 2 + across_x**2
        bodies[body, VAR_Y] += doubts[0] ** 2 + across_y**2
        bodies[body, COV_XY] += across_x * across_y
        bodies[body, X] += pose[X, 3]
        bodies[body, Y] += pose[Y, 3]
    return points


def report(
    bodies: Floats,
    returns: Floats,
    step: float,
    pose: Floats,
    doubts: tuple[float, float] = (0.0, 0.0),
) -> Detections:
    """One frame's result. ``pose`` is the sensor's, from ``levelling.sensor_pose``.

    ``doubts`` are the standard deviations of errors in position (m) and bearing (rad) that no fit
    can see, such as those of the mount.
    """
    obstacles = leftovers(returns, step, bodies, pose, doubts)
    return Detections(Ragged.single(bodies), Ragged.single(obstacles))
