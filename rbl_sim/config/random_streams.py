"""Independent random streams, one for each source of randomness, all from the world's seed.

A class that draws noise during a run has a method ``reseed(seed)``, which ``Loop`` calls. That
method replaces the class's keys by ``reseeded`` ones. It keeps what was drawn once for the run, and
correlated noise continues from its present value. So a reseeded run is as likely as any other.
"""

import hashlib
from collections.abc import Callable, Iterable

QuantileSource = Callable[..., float]  # from a draw's names to its quantile, in (0, 1)


def stream_key(seed: int, *names: str | int) -> int:
    """Return the key (63 bits) of the stream with these names. A key can itself serve as a seed."""
    digest = hashlib.blake2b("/".join(map(str, (seed, *names))).encode(), digest_size=8).digest()
    return int.from_bytes(digest) >> 1


def reseeded(keys: Iterable[int], seed: int) -> list[int]:
    """Return the keys of new streams, which are independent of these and of each other."""
    return [stream_key(key, "reseed", seed) for key in keys]


def quantile(seed: int, *names: str | int) -> float:
    """One uniform draw from (0, 1)."""
    return ((stream_key(seed, *names) >> 23) + 0.5) / 2**40
