"""Random numbers that depend only on a key and a counter.

A draw does not move any other, so a lost frame or a changed setting leaves the rest of a run's
noise alone. The mixing function is SplitMix64's (Steele, Lea and Flood, 2014).
"""

import math
from typing import Any

import numpy as np

from rbl_sim.compiled import compiled, inlined
from rbl_sim.messages import Floats, Ints

# Formula 26.2.23 of Abramowitz and Stegun's Handbook of Mathematical Functions, and the series of
# -2 ln m in s = (m - 1) / (m + 1). Single precision fits twice as many draws in a vector register.
_C0, _C1, _C2 = map(np.float32, (2.515517, 0.802853, 0.010328))
_ONE, _D1, _D2, _D3 = map(np.float32, (1.0, 1.432788, 0.189269, 0.001308))
_S1, _S3, _S5, _PER_OCTAVE = map(np.float32, (-4.0, -4 / 3, -4 / 5, -2 * math.log(2)))
_ROOT_HALF = 0x3F3504F3  # the bits of √½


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


@inlined
def _signed_chance(key: int, counter: int) -> Any:
    """A float32 from (-1/2, 1/2), never 0, and finest near 0, where it stands for the tails."""
    return np.float32((subkey(key, counter) - 2**62) | 1) * np.float32(2.0**-63)


@inlined
def _quantile(chance: Any) -> Any:
    """The z that is exceeded with this chance, to within 5e-4, and with its sign.

    It calls no C function, so that a loop over it turns into vector instructions.
    """
    bits = np.float32(abs(chance)).view(np.int32)
    octave = np.int32(bits - _ROOT_HALF) >> 23
    mantissa = np.int32(bits - (octave << 23)).view(np.float32)
    s = (mantissa - _ONE) / (mantissa + _ONE)
    t = math.sqrt(np.float32(octave) * _PER_OCTAVE + s * (_S1 + s * s * (_S3 + s * s * _S5)))
    z = t - (_C0 + t * (_C1 + t * _C2)) / (_ONE + t * (_D1 + t * (_D2 + t * _D3)))
    return z if chance > 0 else -z


@compiled
def normal(key: int, counter: int) -> float:
    """A standard normal draw, by the inverse CDF. It reaches 9 standard deviations."""
    return np.float64(_quantile(_signed_chance(key, counter)))


@compiled
def first_normals(key: int, count: int) -> Floats:
    """``normal`` for the counters 0 to ``count - 1``, as float32 and several times as fast."""
    draws = np.empty(count, np.float32)
    for counter in range(count):
        draws[counter] = _signed_chance(key, counter)
    for counter in range(count):
        draws[counter] = _quantile(draws[counter])
    return draws


@compiled
def normals(keys: Ints, counters: Ints) -> Floats:
    """One standard normal draw from each of several streams."""
    draws = np.empty(len(keys))
    for i in range(len(keys)):
        draws[i] = normal(keys[i], counters[i])
    return draws
