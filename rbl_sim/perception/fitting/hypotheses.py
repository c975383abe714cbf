"""Shape hypotheses, and how they are merged into one detection."""

import math

from rbl_sim.compiled import subroutine
from rbl_sim.compiled.records import Record, Table
from rbl_sim.messages import COV_XY, DETECTION_SIZE, RADIUS, VAR_RADIUS, VAR_X, VAR_Y, Floats, X, Y
from rbl_sim.perception.fitting import constants as const


class Hypothesis(Record):
    """One shape that explains an outline, as its enclosing circle in the level frame."""

    x: float  # m
    y: float  # m
    radius: float  # m; inf if the shape is too large for a body
    var_x: float  # m²
    cov_xy: float  # m²
    var_y: float  # m²
    var_radius: float  # m²
    cost: float  # -2 log probability, up to a constant


HYPOTHESIS = Hypothesis.dtype


@subroutine
def lowest_cost(hypotheses: Table[Hypothesis]) -> float:
    best = math.inf
    for i in range(len(hypotheses)):
        best = min(best, hypotheses[i].cost)
    return best


@subroutine
def merge_hypotheses(hypotheses: Table[Hypothesis], point_count: int, body: Floats) -> float:
    """Write the mixture's mean and covariance to ``body``; return the probability of a body.

    A hypothesis has the weight exp(-cost / T). The temperature T rises with the best cost for
    each outline point, so that an outline that fits no shape favours none.
    """
    best = lowest_cost(hypotheses)
    temperature = const.TEMPERATURE * max(1.0, best / point_count)

    # Sum the weighted first and second moments.
    for column in range(DETECTION_SIZE):
        body[column] = 0.0
    total = oversized = 0.0
    for i in range(len(hypotheses)):
        h = hypotheses[i]
        weight = math.exp((best - h.cost) / temperature)
        if h.radius == math.inf:
            oversized += weight
            continue
        total += weight
        body[X] += weight * h.x
        body[Y] += weight * h.y
        body[RADIUS] += weight * h.radius
        body[VAR_X] = body[VAR_X] + weight * h.var_x + weight * h.x * h.x
        body[COV_XY] = body[COV_XY] + weight * h.cov_xy + weight * h.x * h.y
        body[VAR_Y] = body[VAR_Y] + weight * h.var_y + weight * h.y * h.y
        body[VAR_RADIUS] = body[VAR_RADIUS] + weight * h.var_radius + weight * h.radius * h.radius

    # Normalize, and take the second moments about the mean.
    for column in range(DETECTION_SIZE):
        body[column] /= total
    body[VAR_X] -= body[X] ** 2
    body[COV_XY] -= body[X] * body[Y]
    body[VAR_Y] -= body[Y] ** 2
    body[VAR_RADIUS] -= body[RADIUS] ** 2
    return total / (total + oversized)
