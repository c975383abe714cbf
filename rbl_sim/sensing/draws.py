"""Random numbers that depend only on a key and a counter.

A draw does not move any other, so a lost frame or a changed setting leaves the rest of a run's
noise alone. The mixing function is SplitMix64's (Steele, Lea and Flood, 2014).
"""

import math
from statistics import NormalDist

import numpy as np

from rbl_sim.compiled import compiled
from rbl_sim.messages import Floats, Ints

# The normal's inverse CDF is read from two tables. The bulk is tabled against the chance p. The
# outer cells bend too much for that, and are tabled against sqrt(-2 ln p), out to p = 2⁻⁵³.
_CELLS, _TAIL_CELLS, _TAIL_STEPS = 4096, 16, 32
_quantile = NormalDist().inv_cdf
_BULK = np.array([_quantile(cell / _CELLS) if cell else -math.inf for cell in range(_CELLS)])
_TAIL = np.array(
    [
        -_quantile(math.exp(-((step / _TAIL_STEPS) ** 2) / 2)) if step else -math.inf
        for step in range(9 * _TAIL_STEPS)
    ]
)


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
def _tail(chance: float) -> float:
    """The z > 0 that a standard normal draw exceeds with this small chance."""
    place = math.sqrt(-2.0 * math.log(chance)) * _TAIL_STEPS
    cell = int(place)
    return _TAIL[cell] + (place - cell) * (_TAIL[cell + 1] - _TAIL[cell])


@compiled
def normal(key: int, counter: int) -> float:
    """A standard normal draw: the inverse CDF at ``uniform(key, counter)``, to within 2e-4."""
    place = uniform(key, counter) * _CELLS
    if abs(place - _CELLS / 2) >= _CELLS / 2 - _TAIL_CELLS:
        return math.copysign(_tail(min(place, _CELLS - place) / _CELLS), place - _CELLS / 2)
    cell = np.uint32(place)
    low, high = _BULK[cell], _BULK[cell + np.uint32(1)]
    return low + (place - cell) * (high - low)


@compiled
def uniforms(keys: Ints, counters: Ints) -> Floats:
    """One uniform draw from each of several streams."""
    draws = np.empty(len(keys))
    for i in range(len(keys)):
        draws[i] = uniform(keys[i], counters[i])
    return draws


@compiled
def normals(keys: Ints, counters: Ints) -> Floats:
    """One standard normal draw from each of several streams."""
    draws = np.empty(len(keys))
    for i in range(len(keys)):
        draws[i] = normal(keys[i], counters[i])
    return draws
