"""A weights file: a trained network, and metadata about its training."""

from functools import cache, lru_cache
from os import PathLike
from pathlib import Path

import numpy as np

from rbl_sim.config.attachments import MAX_BYTES
from rbl_sim.control.policy.archive import FIX, unpack
from rbl_sim.control.policy.network import HEADS, Network, layer_sizes
from rbl_sim.control.policy.spaces import ACTION_SIZES
from rbl_sim.errors import InputError, unknown
from rbl_sim.formats.text import read_bytes

MAX_WIDTH = 256
_MAX_WEIGHT = 1e6  # so that no output can overflow


def load_policy(kind: str = "llb", weights: str | PathLike[str] | None = None) -> Network:
    """Load a trained policy. It runs without torch.

    Args:
        kind: ``"llb"`` or ``"learned"``.
        weights: A file that ``rbl-sim train`` wrote. None loads the shipped weights.

    Returns:
        A function from observations, with shape (B, 55) or (55,), to the mean actions.

    Raises:
        InputError: The kind is unknown, or the file is damaged or holds another kind.
    """
    if kind not in ACTION_SIZES:
        raise InputError(unknown("policy", kind, ACTION_SIZES))
    if weights is None:
        return _shipped(kind)
    return read_network(str(weights), read_bytes(Path(weights), MAX_BYTES), kind)


@cache
def _shipped(kind: str) -> Network:
    return load_policy(kind, Path(__file__).with_name(f"{kind}.npz"))


@lru_cache(maxsize=16)
def read_network(name: str, content: bytes, kind: str) -> Network:
    """Raises ``InputError`` unless the file holds a whole network for this kind of controller."""
    about, arrays = unpack(name, content)
    if about.get("kind") != kind:
        raise InputError(
            f"{name}: holds weights for {about.get('kind')!r}, not '{kind}'; change the "
            f"controller's kind, or run 'rbl-sim train {kind}'"
        )
    width = np.size(arrays.get("own.bias", ()))
    if width % HEADS or not 0 < width <= MAX_WIDTH:
        sizes = f"a multiple of {HEADS} values, at most {MAX_WIDTH}"
        raise InputError(f"{name}: 'own.bias' must hold {sizes}; {FIX}")
    shapes: dict[str, tuple[int, ...]] = {}
    for layer, size in layer_sizes(width, ACTION_SIZES[kind]).items():
        shapes |= {f"{layer}.weight": size, f"{layer}.bias": size[:1]}
    for key, shape in shapes.items():
        if np.shape(arrays.get(key, 0)) != shape or np.abs(arrays[key]).max() > _MAX_WEIGHT:
            raise InputError(
                f"{name}: needs '{key}' of shape {shape}, within ±{_MAX_WEIGHT:g}; {FIX}"
            )
    return Network({key: arrays[key] for key in shapes})
