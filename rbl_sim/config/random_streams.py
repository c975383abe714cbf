"""Independent random streams, one for each source of randomness, all from the world's seed."""

import hashlib
from collections.abc import Callable

QuantileSource = Callable[..., float]  # from a draw's names to its quantile, in (0, 1)


def stream_key(seed: int, *names: str | int) -> int:
    """Return the key (63 bits) of the stream with these names. A key can itself serve as a seed."""
    digest = hashlib.blake2b("/".join(map(str, (seed, *names))).encode(), digest_size=8).digest()
    return int.from_bytes(digest) >> 1


def quantile(seed: int, *names: str | int) -> float:
    """One uniform draw from (0, 1)."""
    return ((stream_key(seed, *names) >> 23) + 0.5) / 2**40
