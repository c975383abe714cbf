"""Errors that persist from frame to frame, drawn with no memory.

A first-order Gauss–Markov process is built by halving, as Lévy built Brownian motion. Frames that
lie so far apart that they share nothing get independent draws. Given two frames whose correlation
with the one midway is r, that one has the mean r (left + right) / (1 + r²) and the variance
(1 - r²) / (1 + r²). So any frame's error is a weighted sum of a few draws, each named by a frame.
"""

import math

from rbl_sim.compiled import subroutine
from rbl_sim.messages import Floats, Ints
from rbl_sim.sensing.noise.random_streams import normal

MOST_TERMS = 36
_LASTING = 1 - 1e-9  # is forgotten after 2³³ frames, which bounds the terms
_FORGOTTEN = 1e-3  # a correlation that counts as none


@subroutine
def plan(kept: float, frame: int, counters: Ints, weights: Floats) -> int:
    """Write the terms of a frame's error and count them. Consecutive ones correlate at ``kept``."""
    low, gap, left, right, terms = frame, 1, 1.0, 0.0, 0
    kept = min(kept, _LASTING)
    while kept > _FORGOTTEN:
        share, own = kept / (1 + kept * kept), math.sqrt((1 - kept * kept) / (1 + kept * kept))
        if low & gap:  # which end of the span is the middle of the one twice as long
            counters[terms], weights[terms] = low, own * left
            low, left, right = low - gap, share * left, right + share * left
        else:
            counters[terms], weights[terms] = low + gap, own * right
            left, right = left + share * right, share * right
        gap, kept, terms = 2 * gap, kept * kept, terms + 1
    counters[terms], weights[terms] = low, left
    counters[terms + 1], weights[terms + 1] = low + gap, right
    return terms + (2 if right else 1)


@subroutine
def persistent(key: int, counters: Ints, weights: Floats, terms: int) -> float:
    """The standard normal error of the stream ``key`` in the frame that was planned."""
    total = 0.0
    for term in range(terms):
        total += weights[term] * normal(key, counters[term])
    return total
