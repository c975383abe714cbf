"""From a ray's true distance to the reading that a sensor gives."""

import math

from rbl_sim.compiled import compiled


@compiled
def measure(distance: float, error: float, near: float, far: float) -> float:
    """Add the error. Too near, before or after that, gives NaN; too far gives inf."""
    if near <= distance <= far and distance > 0.0:
        distance += error
    if distance > far:
        return math.inf
    return distance if distance >= near and distance > 0.0 else math.nan
