"""First-order Gauss–Markov noise, which can be sampled at any frame without a stored state.

The process is built by midpoint bisection, as in Lévy's construction of Brownian motion. Frames
that are far enough apart to be uncorrelated get independent samples. Let two frames have the values
a and b, and let each have the correlation r with the frame midway between them. Then

    midpoint ~ N(r (a + b) / (1 + r²), (1 - r²) / (1 + r²)).

The value at any frame is therefore a weighted sum of a few independent normal samples, and the
counter of each sample is a frame number.

A process x can continue with a new key after the frame f. Let y be the process of the new key, and
let ρ be the correlation of consecutive frames. Then for k ≥ f

    x[k] = y[k] + ρ^(k - f) (x[f] - y[f])

has the right distribution, given all values up to f.
"""

import math

from rbl_sim.compiled import subroutine
from rbl_sim.messages import Floats, Ints
from rbl_sim.sensing.constants import MAX_CORRELATION, NEGLIGIBLE_CORRELATION
from rbl_sim.sensing.noise.random_streams import normal


@subroutine
def expand_terms(correlation: float, frame: int, counters: Ints, weights: Floats) -> int:
    """Write the counters and weights of a frame's weighted sum, and return their number.

    ``correlation`` is that of consecutive frames. The arrays need ``MAX_NOISE_TERMS`` entries.
    """
    low, gap, left, right, terms = frame, 1, 1.0, 0.0, 0
    r = min(correlation, MAX_CORRELATION)
    # The value is left × x[low] + right × x[low + gap], plus the terms so far. Each round replaces
    # one end by its own two parents and one new term, which doubles the gap.
    while r > NEGLIGIBLE_CORRELATION:
        mean_weight, sigma = r / (1 + r * r), math.sqrt((1 - r * r) / (1 + r * r))
        if low & gap:  # which end of the span is the middle of the one twice as long
            counters[terms], weights[terms] = low, sigma * left
            low, left, right = low - gap, mean_weight * left, right + mean_weight * left
        else:
            counters[terms], weights[terms] = low + gap, sigma * right
            left, right = left + mean_weight * right, mean_weight * right
        gap, r, terms = 2 * gap, r * r, terms + 1
    counters[terms], weights[terms] = low, left
    counters[terms + 1], weights[terms + 1] = low + gap, right
    return terms + (2 if right else 1)


@subroutine
def correlated_normal(key: int, counters: Ints, weights: Floats, terms: int) -> float:
    """The standard normal value of the stream ``key``, from the result of ``expand_terms``."""
    total = 0.0
    for term in range(terms):
        total += weights[term] * normal(key, counters[term])
    return total
