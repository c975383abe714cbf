"""Pair two sets by cost, with no identities given."""

import numpy as np

from rbl_sim.compiled import compiled
from rbl_sim.messages import Floats, Ints


@compiled
def pair_cheapest_first(costs: Floats) -> Ints:
    """For each row of ``costs``, its column or -1. A cost of inf forbids a pair.

    Each round joins the rows and columns that are each other's cheapest, which gives the same
    pairs as taking the cheapest pair that is left, again and again.
    """
    rows, columns = costs.shape
    partner = np.full(rows, -1, np.int64)
    taken = np.zeros(columns, np.bool_)
    contested = True
    while contested:
        contested = False
        for row in range(rows):
            if partner[row] >= 0:
                continue
            best, least = -1, np.inf
            for column in range(columns):
                if costs[row, column] < least and not taken[column]:
                    best, least = column, costs[row, column]
            if best < 0:
                continue
            for rival in range(rows):
                if costs[rival, best] < least and partner[rival] < 0:
                    contested = True
                    break
            else:
                partner[row], taken[best] = best, True
    return partner
