"""A low sensor sees a person as two legs, under a body that is much wider."""

import math

import numpy as np

from rbl_sim.compiled import compiled
from rbl_sim.messages import DETECTION_SIZE, RADIUS, VAR_RADIUS, VAR_X, VAR_Y, Floats, X, Y

_THICKEST = 0.12  # m, the radius of a leg as it is fitted
_STRIDE = 0.5  # m between the centres of one person's legs
_LONE = 0.3  # of a person's radius: the standard deviation that lets one leg's bound cover them
_FIT = 0.03  # m, the standard deviation of a clean fit
_TOGETHER = 0.45  # the same for legs that show no gap, as a share of the radius that they lack


@compiled
def join_legs(bodies: Floats, person_radius: float) -> Floats:
    """Make one body of two thin ones that have only each other within a stride.

    It covers both. Any other thin body may be a leg whose partner is hidden or in doubt, and any
    other that is narrower than a person may be both legs: their bounds cover a person.
    """
    if person_radius == 0:
        return bodies
    partners = np.empty(len(bodies), np.int64)  # -1 for none, -2 for several
    for i in range(len(bodies)):
        partners[i] = -1
        for j in range(len(bodies) if bodies[i, RADIUS] <= _THICKEST else 0):
            square = (bodies[i, X] - bodies[j, X]) ** 2 + (bodies[i, Y] - bodies[j, Y]) ** 2
            if j != i and bodies[j, RADIUS] <= _THICKEST and square <= _STRIDE**2:
                partners[i] = j if partners[i] == -1 else -2
    joined, count = np.empty((len(bodies), DETECTION_SIZE)), 0
    for i in range(len(bodies)):
        j = partners[i] if partners[i] >= 0 and partners[partners[i]] == i else i
        if j < i:
            continue
        for column in range(DETECTION_SIZE):
            joined[count, column] = (bodies[i, column] + bodies[j, column]) / 2
        if j > i:
            half = math.hypot(bodies[i, X] - bodies[j, X], bodies[i, Y] - bodies[j, Y]) / 2
            around = half + max(bodies[i, RADIUS], bodies[j, RADIUS])
            joined[count, RADIUS] = max(around, person_radius)
        elif bodies[i, RADIUS] <= _THICKEST:
            for column in (VAR_X, VAR_Y, VAR_RADIUS):
                joined[count, column] = max(bodies[i, column], (_LONE * person_radius) ** 2)
        elif bodies[i, RADIUS] < person_radius:
            needed = _FIT**2 + (_TOGETHER * (person_radius - bodies[i, RADIUS])) ** 2
            needed -= max(bodies[i, VAR_X], bodies[i, VAR_Y])
            joined[count, VAR_RADIUS] = max(bodies[i, VAR_RADIUS], needed)
        count += 1
    return joined[:count]
