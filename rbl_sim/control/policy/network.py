"""The paper's network in NumPy. ``learning.network`` is the same network in torch.

The robot and its neighbours are embedded as a set, and pass one block of self-attention. A second
block pools the set, with the robot as its query. Three dense layers then give the action's mean
and the value. The blocks are those of the Set Transformer (Lee et al., 2019), with no layer norm.
"""

import math
from collections.abc import Mapping

import numpy as np

from rbl_sim.control.policy.spaces import (
    NEIGHBOR_SIZE,
    NEIGHBORS,
    OBSERVATION_SIZE,
    OWN_SIZE,
    PRESENT,
)
from rbl_sim.errors import InputError
from rbl_sim.messages import Floats

HEADS = 2  # attention heads, chosen by hand


def layer_sizes(width: int, actions: int) -> dict[str, tuple[int, int]]:
    """Return each dense layer's numbers of outputs and inputs, by its name in a weights file.

    ``own`` and ``other`` are the embeddings, ``mix`` is the self-attention, ``pool`` the attention
    pooling, ``mean`` the action head, and ``worth`` the value head.
    """
    parts = ("query", "key", "value", "out")
    return {
        "own": (width, OWN_SIZE),
        "other": (width, NEIGHBOR_SIZE),
        **{f"{block}_{part}": (width, width) for block in ("mix", "pool") for part in parts},
        "first": (2 * width, 2 * width),
        "second": (2 * width, 2 * width),
        "mean": (actions, 2 * width),
        "worth": (1, 2 * width),
    }


class Network:
    """A ``Policy`` that takes the mean action. ``arrays`` hold LAYER.weight and LAYER.bias."""

    def __init__(self, arrays: Mapping[str, Floats]) -> None:
        self._arrays = {name: np.array(array.T, float, order="C") for name, array in arrays.items()}

    def __call__(self, observations: Floats) -> Floats:
        return self._dense("mean", self._encode(observations))

    def values(self, observations: Floats) -> Floats:
        """The expected return (B,), which only training needs."""
        return self._dense("worth", self._encode(observations))[..., 0]

    def _encode(self, observations: Floats) -> Floats:
        observations = np.asarray(observations)
        if observations.shape == (OBSERVATION_SIZE,):  # one agent's, as PettingZoo gives it
            return self._encode(observations[None])[0]
        if observations.shape[1:] != (OBSERVATION_SIZE,):
            raise InputError(
                f"observations must be rows of {OBSERVATION_SIZE} numbers, "
                f"not of shape {observations.shape}"
            )
        others = observations[:, OWN_SIZE:].reshape(-1, NEIGHBORS, NEIGHBOR_SIZE)
        own = _relu(self._dense("own", observations[:, None, :OWN_SIZE]))
        tokens = np.concatenate([own, _relu(self._dense("other", others))], axis=1)
        mask = np.zeros((len(tokens), 1, 1, tokens.shape[1]))
        mask[:, 0, 0, 1:] = np.where(others[:, :, PRESENT] > 0, 0.0, -np.inf)
        tokens = self._attend("mix", tokens, tokens, mask)
        both = np.concatenate([own, self._attend("pool", own, tokens, mask)], axis=2)[:, 0]
        return _relu(self._dense("second", _relu(self._dense("first", both))))

    def _attend(self, block: str, queries: Floats, tokens: Floats, mask: Floats) -> Floats:
        """H = X + softmax(Q Kᵀ / √d) V for each head, and then H + relu(dense(H))."""
        query, key, value = (
            self._dense(f"{block}_{part}", rows).reshape(*rows.shape[:2], HEADS, -1).swapaxes(1, 2)
            for part, rows in (("query", queries), ("key", tokens), ("value", tokens))
        )
        scores = query @ key.swapaxes(2, 3) / math.sqrt(key.shape[3]) + mask
        weights = np.exp(scores - scores.max(axis=3, keepdims=True))
        attended = weights @ value / weights.sum(axis=3, keepdims=True)
        mixed = queries + attended.swapaxes(1, 2).reshape(queries.shape)
        return mixed + _relu(self._dense(f"{block}_out", mixed))

    def _dense(self, layer: str, inputs: Floats) -> Floats:
        return inputs @ self._arrays[f"{layer}.weight"] + self._arrays[f"{layer}.bias"]


def _relu(values: Floats) -> Floats:
    return np.maximum(values, 0.0)
