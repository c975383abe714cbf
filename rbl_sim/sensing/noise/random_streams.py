"""Counter-based random numbers: each value depends only on a key and a counter.

The generator has no state. A lost frame or a changed setting therefore leaves all other noise of a
run unchanged. The mixing function is that of SplitMix64 (Steele, Lea and Flood, 2014).
"""

import math
from typing import Any

import numpy as np

from rbl_sim.compiled import compiled, inlined
from rbl_sim.messages import Floats, Ints

# Formula 26.2.23 of Abramowitz and Stegun's Handbook of Mathematical Functions, and the series of
# -2 ln m in s = (m - 1) / (m + 1). In float32, a vector register holds twice as many samples.
_C0, _C1, _C2 = map(np.float32, (2.515517, 0.802853, 0.010328))
_ONE, _D1, _D2, _D3 = map(np.float32, (1.0, 1.432788, 0.189269, 0.001308))
_S1, _S3, _S5, _PER_EXPONENT = map(np.float32, (-4.0, -4 / 3, -4 / 5, -2 * math.log(2)))
_SQRT_HALF_BITS = 0x3F3504F3  # the bits of √½


@compiled
def subkey(key: int, counter: int) -> int:
    """The key of a stream within a stream, such as one frame's."""
    z = np.uint64(key) + (np.uint64(counter) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64((z ^ (z >> np.uint64(31))) >> np.uint64(1))  # type: ignore[return-value]


@compiled
def uniform(key: int, counter: int) -> float:
    """A sample of the uniform distribution on (0, 1)."""
    return ((subkey(key, counter) >> 11) + 0.5) * 2.0**-52


@inlined
def _signed_probability(key: int, counter: int) -> Any:
    """A uniform float32 in (-1/2, 1/2). It is never 0, and finest near 0 (the tails)."""
    return np.float32((subkey(key, counter) - 2**62) | 1) * np.float32(2.0**-63)


@inlined
def _quantile(probability: Any) -> Any:
    """The standard normal z that is exceeded with the probability |p|, with the sign of p.

    The error is below 5e-4. The function calls no C library, so a loop over it vectorises.
    """
    # Split |p| into 2^exponent × mantissa, to compute t = sqrt(-2 ln |p|) from a short series.
    bits = np.float32(abs(probability)).view(np.int32)
    exponent = np.int32(bits - _SQRT_HALF_BITS) >> 23
    mantissa = np.int32(bits - (exponent << 23)).view(np.float32)
    s = (mantissa - _ONE) / (mantissa + _ONE)
    t = math.sqrt(np.float32(exponent) * _PER_EXPONENT + s * (_S1 + s * s * (_S3 + s * s * _S5)))
    z = t - (_C0 + t * (_C1 + t * _C2)) / (_ONE + t * (_D1 + t * (_D2 + t * _D3)))
    return z if probability > 0 else -z


@compiled
def normal(key: int, counter: int) -> float:
    """A standard normal sample, by the inverse CDF. It reaches 9 standard deviations."""
    return np.float64(_quantile(_signed_probability(key, counter)))


@compiled
def first_normals(key: int, count: int) -> Floats:
    """``normal`` for the counters 0 to ``count - 1``, as float32 and several times as fast."""
    samples = np.empty(count, np.float32)
    for counter in range(count):
        samples[counter] = _signed_probability(key, counter)
    for counter in range(count):
        samples[counter] = _quantile(samples[counter])
    return samples


@compiled
def normals(keys: Ints, counters: Ints) -> Floats:
    """One standard normal sample from each of several streams."""
    samples = np.empty(len(keys))
    for i in range(len(keys)):
        samples[i] = normal(keys[i], counters[i])
    return samples
