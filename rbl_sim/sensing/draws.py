"""Random numbers that depend only on a key and a counter.

A draw does not move any other, so a lost frame or a changed setting leaves the rest of a run's
noise alone. The mixing function is SplitMix64's (Steele, Lea and Flood, 2014).
"""

import math

import numpy as np

from rbl_sim.compiled import compiled
from rbl_sim.messages import Floats, Ints

# The ziggurat of Marsaglia and Tsang (2000) covers exp(-x²/2) with 256 layers of equal area.
_TAIL_START, _LAYER_AREA = 3.6541528853610088, 0.00492867323399


def _layer_widths() -> Floats:
    widths = [_LAYER_AREA / math.exp(-(_TAIL_START**2) / 2), _TAIL_START]
    while len(widths) < 256:
        top = math.exp(-(widths[-1] ** 2) / 2) + _LAYER_AREA / widths[-1]
        widths.append(math.sqrt(-2.0 * math.log(top)))
    return np.array([*widths, 0.0])


_WIDTHS = _layer_widths()
_HEIGHTS = np.exp(-(_WIDTHS**2) / 2)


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
def _dart(bits: int) -> tuple[int, float]:
    """A layer of the ziggurat, and an x across it."""
    layer = bits & 255
    return layer, ((bits >> 11) * 2.0**-51 - 1.0) * _WIDTHS[layer]


@compiled
def _near_the_curve(bits: int) -> float:
    """Settle a dart that may lie above the curve, with further draws from its own stream."""
    while True:
        layer, x = _dart(bits)
        if abs(x) < _WIDTHS[layer + 1]:
            return x
        if layer == 0:
            while True:
                beyond = -math.log(uniform(bits, 0)) / _TAIL_START
                if -2.0 * math.log(uniform(bits, 1)) > beyond * beyond:
                    return math.copysign(_TAIL_START + beyond, x)
                bits = subkey(bits, 2)
        low, high = _HEIGHTS[layer], _HEIGHTS[layer + 1]
        if low + uniform(bits, 0) * (high - low) < math.exp(-x * x / 2):
            return x
        bits = subkey(bits, 2)


@compiled
def normal(key: int, counter: int) -> float:
    """A standard normal draw, exact in its tails too."""
    bits = subkey(key, counter)
    layer, x = _dart(bits)
    return x if abs(x) < _WIDTHS[layer + 1] else _near_the_curve(bits)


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
