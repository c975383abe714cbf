"""From a ray's true distance to the reading that a sensor gives."""

import math

from rbl_sim.compiled import inlined
from rbl_sim.sensing.draws import normal


@inlined
def measure(
    distance: float, deviation: float, near: float, far: float, key: int, ray: int
) -> float:
    """Add Gaussian noise. Too near, before or after that, gives NaN; too far gives inf."""
    if near <= distance <= far and distance > 0.0:
        distance += deviation * normal(key, ray)
    if distance > far:
        return math.inf
    return distance if distance >= near and distance > 0.0 else math.nan
