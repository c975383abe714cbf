"""What a policy sees and chooses.

Both are in the *goal frame*: the origin at the robot, and x towards its goal. Lengths are in cell
radii r_s, and velocities in the robot's top speed, so one policy serves any vehicle.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from rbl_sim.messages import Floats

# An observation starts with the robot itself. NEAR and FAR are the distance to its goal, cut off at
# 2 r_s, and over 10 and cut off at 20 r_s. HOME is the paper's l, and REGION the goal tolerance.
NEAR, FAR, OWN_VX, OWN_VY, OWN_RADIUS, HOME, REGION = range(7)
OWN_SIZE = 7

# Then come its nearest neighbours. An empty place is all zeros. COS and SIN are of the bearing,
# and CLOSENESS is exp(−3 gap), with the gap between the two circles.
PRESENT, DISTANCE, COS, SIN, OTHER_VX, OTHER_VY, OTHER_RADIUS, CLOSENESS = range(8)
NEIGHBOR_SIZE = 8
NEIGHBORS = 6
OBSERVATION_SIZE = OWN_SIZE + NEIGHBORS * NEIGHBOR_SIZE

# An action, each part from −1 to 1. Δp̄ points π TURN to the left of the goal, and its length is
# REACH more than the goal's distance, within 0 and r_s. SPREAD spans β_min to β^D.
TURN, REACH, SPREAD = range(3)
ACTION_SIZES = {"llb": 3, "learned": 2}

_FREE_SPEED = 0.9  # of k_p r_s: the speed of ``llb`` on a free floor, at its least β
_LEARNED_SPEED = 4.5  # m/s, the paper's v_max for a ``learned`` robot with no limit of its own
_DECISION_PERIOD = 0.165  # s

Policy = Callable[[Floats], Floats]  # from observations (B, OBSERVATION_SIZE) to actions (B, size)


def top_speed(limit: float | None, gain: float, cell_radius: float) -> float:
    """The unit of velocities, in m/s. ``gain`` is k_p, or 0 with no safety layer."""
    if not gain:
        return limit or _LEARNED_SPEED
    return min(limit or math.inf, _FREE_SPEED * gain * cell_radius)


def steps_per_decision(rate: float) -> int:
    """For how many control steps an action is held."""
    return max(round(_DECISION_PERIOD * rate), 1)


def as_actions(actions: Any, robots: int, size: int) -> Floats:
    """Cut to ±1. Raises ``ValueError`` for another shape, or NaN."""
    problem = f"actions must be numbers of shape {(robots, size)}"
    try:
        array = np.asarray(actions, float)
    except (ValueError, TypeError):
        raise ValueError(problem) from None
    if array.shape != (robots, size):
        raise ValueError(f"{problem}, not {array.shape}")
    if np.isnan(array).any():
        raise ValueError(f"{problem}, not NaN")
    return array.clip(-1, 1)
