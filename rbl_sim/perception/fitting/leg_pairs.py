"""Pair legs. A low sensor sees a person as two legs, under a body that is much wider."""

import math

import numpy as np

from rbl_sim.compiled import compiled, subroutine
from rbl_sim.compiled.records import Table
from rbl_sim.messages import DETECTION_SIZE, RADIUS, VAR_RADIUS, VAR_X, VAR_Y, Floats, X, Y
from rbl_sim.perception.fitting import constants as const
from rbl_sim.perception.shape.contour import NO_DETECTION, Contour, as_contours

_NO_PARTNER, _SEVERAL_PARTNERS = -1, -2


@subroutine
def _mark_leg(contours: Table[Contour], body: Floats, pair: int) -> None:
    for k in range(len(contours)):
        if contours[k].x == body[X] and contours[k].y == body[Y]:
            contours[k].leg_radius, contours[k].pair = body[RADIUS], pair


@compiled
def join_legs(bodies: Floats, contours: Floats, person_radius: float) -> Floats:
    """Merge two thin bodies that have only each other within a stride into one that covers both.

    Any other thin body may be a leg whose partner is hidden or ambiguous. Any other body that is
    narrower than a person may be both legs. The bounds of these bodies grow to cover a person.
    All of them are marked in ``contours``, so that the tracker can pair them differently.
    """
    if person_radius == 0:
        return bodies

    # Find each thin body's partner.
    partners = np.empty(len(bodies), np.int64)
    for i in range(len(bodies)):
        partners[i] = _NO_PARTNER
        for j in range(len(bodies) if bodies[i, RADIUS] <= const.MAX_LEG_RADIUS else 0):
            square = (bodies[i, X] - bodies[j, X]) ** 2 + (bodies[i, Y] - bodies[j, Y]) ** 2
            if (
                j != i
                and bodies[j, RADIUS] <= const.MAX_LEG_RADIUS
                and square <= const.MAX_STRIDE**2
            ):
                partners[i] = j if partners[i] == _NO_PARTNER else _SEVERAL_PARTNERS

    # Write one row for each pair, and one for each other body, for which j = i.
    table = as_contours(contours)
    joined, count = np.empty((len(bodies), DETECTION_SIZE)), 0
    for i in range(len(bodies)):
        j = partners[i] if partners[i] >= 0 and partners[partners[i]] == i else i
        if j < i:
            continue
        for column in range(DETECTION_SIZE):
            joined[count, column] = (bodies[i, column] + bodies[j, column]) / 2
        if j > i:
            half = math.hypot(bodies[i, X] - bodies[j, X], bodies[i, Y] - bodies[j, Y]) / 2
            enclosing = half + max(bodies[i, RADIUS], bodies[j, RADIUS])
            joined[count, RADIUS] = max(enclosing, person_radius)
            _mark_leg(table, bodies[i], count)
            _mark_leg(table, bodies[j], count)
        elif bodies[i, RADIUS] <= const.MAX_LEG_RADIUS:
            _mark_leg(table, bodies[i], NO_DETECTION)
            variance = (const.SINGLE_LEG_SIGMA * person_radius) ** 2
            for column in (VAR_X, VAR_Y, VAR_RADIUS):
                joined[count, column] = max(bodies[i, column], variance)
        elif bodies[i, RADIUS] < person_radius:
            _mark_leg(table, bodies[i], NO_DETECTION)
            shortfall = person_radius - bodies[i, RADIUS]
            variance = const.CLEAN_FIT_SIGMA**2 + (const.CLOSED_LEGS_SIGMA * shortfall) ** 2
            variance -= max(bodies[i, VAR_X], bodies[i, VAR_Y])
            joined[count, VAR_RADIUS] = max(bodies[i, VAR_RADIUS], variance)
        count += 1
    return joined[:count]
