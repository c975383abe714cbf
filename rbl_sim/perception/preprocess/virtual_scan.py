"""The planar view that all detectors share: a fan of rays from the sensor, by rising bearing.

Positions are in the *level* frame: the heading frame's axes, about the sensor.
"""

import numpy as np

from rbl_sim.compiled import subroutine
from rbl_sim.messages import Floats

# A ray: its unit direction, how far it is known to be clear (m; 0 for an invalid reading), the
# standard deviation of that range, and 1 if it ends on a surface that counts.
UX, UY, RANGE, SIGMA, HIT = range(5)
RAY_SIZE = 5

# A return: level x and y, height above the floor, the standard deviation of its range, and the
# index of the ray that it falls on.
PX, PY, PZ, PSIGMA, PRAY = range(5)
RETURN_SIZE = 5

NO_LIMIT = 1e6  # m


@subroutine
def ray_x(fan: Floats, ray: int) -> float:
    row = np.uint64(ray)  # an unsigned index saves the test for a negative one
    return fan[row, UX] * fan[row, RANGE]


@subroutine
def ray_y(fan: Floats, ray: int) -> float:
    row = np.uint64(ray)
    return fan[row, UY] * fan[row, RANGE]


@subroutine
def open_circle(fan: Floats, turned: Floats) -> None:
    """Turn a full circle of rays so that its seam lies where the view is deepest, not on a body."""
    count = len(fan)
    seam, deepest = 0, -1.0
    for i in range(3, count - 3):
        depth = min(fan[i - 3, RANGE], fan[i - 1, RANGE], fan[i, RANGE], fan[i + 3, RANGE])
        if depth > deepest:
            seam, deepest = i, depth
    for i in range(count):
        source = np.uint64(i + seam if i + seam < count else i + seam - count)
        for column in range(RAY_SIZE):
            turned[i, column] = fan[source, column]
