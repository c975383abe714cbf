"""The observation space and the action space of a policy.

Both are in the *goal frame*, which has its origin at the robot and its x axis towards the goal.
Lengths are in cell radii r_s, and velocities in the robot's maximum speed, so one policy serves any
vehicle. The indices below are the layout of the network's inputs and outputs.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rbl_sim.control.policy.constants import DECISION_PERIOD, FREE_SPEED, LEARNED_SPEED
from rbl_sim.messages import Floats

# An observation starts with the robot itself. GOAL_DISTANCE is limited to 2 r_s. The coarse one is
# a tenth of the distance, limited to 20 r_s. AT_GOAL is the paper's l.
GOAL_DISTANCE, COARSE_GOAL_DISTANCE, OWN_VX, OWN_VY, OWN_RADIUS, AT_GOAL, GOAL_TOLERANCE = range(7)
OWN_SIZE = 7

# The nearest neighbours follow. An empty slot is all zeros. COS and SIN are those of the bearing,
# and CLOSENESS is exp(−3 gap), with the gap between the two circles.
PRESENT, DISTANCE, COS, SIN, OTHER_VX, OTHER_VY, OTHER_RADIUS, CLOSENESS = range(8)
NEIGHBOR_SIZE = 8
NEIGHBORS = 6
OBSERVATION_SIZE = OWN_SIZE + NEIGHBORS * NEIGHBOR_SIZE

# Each part of an action lies between −1 and 1. The offset Δp̄ points π × TURN to the left of the
# goal. Its length is the goal's distance plus EXTENSION, within 0 and r_s. SPREAD maps to the range
# from β_min to β^D.
TURN, EXTENSION, SPREAD = range(3)
ACTION_SIZES = {"llb": 3, "learned": 2}

Policy = Callable[[Floats], Floats]  # from observations (B, OBSERVATION_SIZE) to actions (B, size)


class PolicyParameters(NamedTuple):
    """What inference needs of one robot's settings."""

    policy: Policy
    action_size: int
    cell_radius: float  # m, r_s
    gain: float = 0.0  # 1/s, k_p; 0 without a safety layer
    max_beta: float = 0.0  # m, β^D; 0 without a safety layer


def speed_unit(limit: float | None, gain: float, cell_radius: float) -> float:
    """Return the unit of velocities in m/s. ``gain`` is k_p, or 0 without a safety layer."""
    if not gain:
        return limit or LEARNED_SPEED
    return min(limit or math.inf, FREE_SPEED * gain * cell_radius)


def steps_per_decision(rate: float) -> int:
    """Return the number of control steps for which an action is held."""
    return max(round(DECISION_PERIOD * rate), 1)


def as_actions(actions: ArrayLike, robots: int, size: int) -> Floats:
    """Clip actions to ±1. Raises ``ValueError`` for a wrong shape or for NaN."""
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
