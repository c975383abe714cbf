"""The paper's network in torch, as a policy for stable-baselines3.

``control.policy.network`` describes it, and runs the same weights without torch.
"""

import math
from collections.abc import Mapping
from typing import Any

import torch
from stable_baselines3.common.policies import ActorCriticPolicy
from torch import Tensor, nn

from rbl_sim.control.policy.network import HEADS, layer_sizes
from rbl_sim.control.policy.spaces import NEIGHBOR_SIZE, OWN_SIZE, PRESENT
from rbl_sim.messages import Floats

_INITIAL_STD = (0.15, 0.3, 0.4)  # of the three actions, chosen by hand


class Encoder(nn.Module):
    """The layers that the action head and the value head share."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.latent_dim_pi = self.latent_dim_vf = 2 * width
        sizes = layer_sizes(width, 1)
        del sizes["mean"], sizes["worth"]
        self.layers = nn.ModuleDict({name: nn.Linear(i, o) for name, (o, i) in sizes.items()})

    def forward(self, observations: Tensor) -> tuple[Tensor, Tensor]:
        layers = self.layers
        others = observations[:, OWN_SIZE:].reshape(len(observations), -1, NEIGHBOR_SIZE)
        own = layers["own"](observations[:, :OWN_SIZE]).relu()[:, None]
        tokens = torch.cat([own, layers["other"](others).relu()], dim=1)
        mask = nn.functional.pad(torch.where(others[:, :, PRESENT] > 0, 0.0, -1e9), (1, 0))
        tokens = self._attend("mix", tokens, tokens, mask)
        both = torch.cat([own, self._attend("pool", own, tokens, mask)], dim=2)[:, 0]
        latent = layers["second"](layers["first"](both).relu()).relu()
        return latent, latent

    def forward_actor(self, observations: Tensor) -> Tensor:
        return self.forward(observations)[0]

    forward_critic = forward_actor

    def _attend(self, block: str, queries: Tensor, tokens: Tensor, mask: Tensor) -> Tensor:
        query, key, value = (
            self.layers[f"{block}_{part}"](rows).unflatten(2, (HEADS, -1)).transpose(1, 2)
            for part, rows in (("query", queries), ("key", tokens), ("value", tokens))
        )
        attended = nn.functional.scaled_dot_product_attention(
            query, key, value, mask[:, None, None]
        )
        mixed = queries + attended.transpose(1, 2).flatten(2)
        return mixed + self.layers[f"{block}_out"](mixed).relu()


class AttentionPolicy(ActorCriticPolicy):
    """Untrained, its mean action is close to 0: straight to the goal."""

    def __init__(self, *args: Any, width: int = 32, **keys: Any) -> None:
        self._width = width
        super().__init__(*args, **keys)
        with torch.no_grad():
            deviations = _INITIAL_STD[: len(self.log_std)]
            self.log_std.copy_(torch.tensor([math.log(one) for one in deviations]))

    def _build_mlp_extractor(self) -> None:
        self.mlp_extractor = Encoder(self._width)

    def named_weights(self) -> dict[str, Tensor]:
        """The live parameters, by their names in a weights file."""
        prefixes = {"mlp_extractor.layers.": "", "action_net": "mean", "value_net": "worth"}
        found = {}
        for name, parameter in self.named_parameters():
            for old, new in prefixes.items():
                name = name.replace(old, new)
            found[name] = parameter
        return found

    def to_arrays(self) -> dict[str, Floats]:
        return {name: one.detach().numpy().copy() for name, one in self.named_weights().items()}

    def load_arrays(self, arrays: Mapping[str, Floats]) -> None:
        with torch.no_grad():
            for name, parameter in self.named_weights().items():
                parameter.copy_(torch.from_numpy(arrays[name]))
