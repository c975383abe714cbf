"""Random numbers that depend only on a key and a counter.

A draw does not move any other, so a lost frame or a changed setting leaves the rest of a run's
noise alone. The mixing function is SplitMix64's (Steele, Lea and Flood, 2014).
"""

import math

import numpy as np

from rbl_sim.compiled import compiled
from rbl_sim.messages import Floats, Ints


@compiled
def subkey(key: int, counter: int) -> int:
    """The key of a stream within a stream, such as one frame's."""
    z = np.uint64(key) + (np.uint64(counter) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64((z ^ (z >> np.uint64(31))) >> np.uint64(1))  # type: ignore[return-value]


@compiled
def uniform(key: int, counter: int) -> float:
    """A draw from (0, 1)."""
    return ((subkey(key, counter) >> 11) + 0.5) * 2.0**-52


@compiled
def normal(key: int, counter: int) -> float:
    """A standard normal draw, by the Box–Muller transform."""
    size = math.sqrt(-2.0 * math.log(uniform(key, 2 * counter)))
    return size * math.cos(2.0 * math.pi * uniform(key, 2 * counter + 1))


@compiled
def uniforms(keys: Ints, counters: Ints) -> Floats:
    """One uniform draw from each of several streams."""
    return np.array([uniform(keys[i], counters[i]) for i in range(len(keys))])


@compiled
def normals(keys: Ints, counters: Ints) -> Floats:
    """One standard normal draw from each of several streams."""
    return np.array([normal(keys[i], counters[i]) for i in range(len(keys))])
