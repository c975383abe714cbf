"""One stream of random numbers for each source of chance, all from the world's seed."""

import hashlib

import numpy as np


def stream_key(seed: int, *names: str | int) -> int:
    """The key (63 bits) of the stream with these names. A key can serve as a seed in its turn."""
    digest = hashlib.blake2b("/".join(map(str, (seed, *names))).encode(), digest_size=8).digest()
    return int.from_bytes(digest) >> 1


def quantile(seed: int, *names: str | int) -> float:
    """One uniform draw from (0, 1)."""
    return ((stream_key(seed, *names) >> 23) + 0.5) / 2**40


def generator(seed: int, *names: str | int) -> np.random.Generator:
    return np.random.default_rng(stream_key(seed, *names))
