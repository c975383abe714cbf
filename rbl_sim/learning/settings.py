"""The settings of the environments and of a training."""

from __future__ import annotations

from collections.abc import Callable
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, SerializeAsAny, ValidationError, model_validator

from rbl_sim.config.base import InvalidKey, Settings, normalize_name
from rbl_sim.config.plugins import pluggable
from rbl_sim.config.schema.layouts import LayoutSettings
from rbl_sim.config.units import (
    BodySize,
    Delay,
    Duration,
    LengthError,
    Margin,
    NonNegative,
    Positive,
    Probability,
    Speed,
    integer,
    quantity,
)
from rbl_sim.control.policy.network import HEADS
from rbl_sim.control.policy.weights import MAX_WIDTH
from rbl_sim.control.settings import Scale
from rbl_sim.scenario.resolve import with_draws
from rbl_sim.scenario.scenario import FORMAT_VERSION, Seed, Version

MAX_ROBOTS = 8192  # in all arenas together
_MAX_LAG = 200


class Arena(Settings):
    """An entry of ``arenas``. Its numbers may be ranges, which are drawn for each episode."""

    layout: Annotated[SerializeAsAny[LayoutSettings], pluggable("layout")]
    count: Annotated[int, integer(1, 1000)]
    copies: Annotated[int, integer(1, MAX_ROBOTS)] = 1  # that run side by side
    radius: BodySize = 0.3  # m, of every robot
    goal_tolerance: BodySize = 1.5  # m


def _arena(kind: str, count: int, copies: int, least: float, most: float) -> dict[str, Any]:
    size = {"uniform": [least, most]}
    return {
        "layout": {"kind": kind, "radius": size, "jitter": 0.02}
        if kind == "circle"
        else {"kind": kind, "size": [size, size]},
        "count": count,
        "copies": copies,
        "radius": {"uniform": [0.22, 0.38]},
        "goal_tolerance": {"uniform": [0.3 if count <= 10 else 1.0, 1.6]},
    }


_ARENAS = [
    *(_arena("circle", *one) for one in ((2, 3, 2, 6), (5, 6, 3, 11), (10, 6, 3, 11))),
    *(_arena("circle", *one) for one in ((16, 1, 4, 10), (25, 2, 5, 11), (50, 4, 8, 11))),
    *(_arena("room", *one) for one in ((5, 4, 5, 9), (10, 3, 6, 10), (25, 2, 8, 12))),
    _arena("room", 50, 1, 12, 16),
]


class EnvSettings(Settings):
    """``point`` robots on one clock, on an open floor."""

    kind: Annotated[Literal["llb", "learned"], BeforeValidator(normalize_name)] = "llb"
    seed: Seed = 0
    arenas: list[dict[str, Any]] = Field(_ARENAS, min_length=1, max_length=MAX_ROBOTS)
    duration: Duration = 25.0  # s, after which an episode is cut off
    rate: Annotated[float, quantity("rate", minimum=1, maximum=1000)] = 30.303  # of control steps
    cell_radius: Scale = 1.5  # m, r_s; the policy sees twice as far
    beta: Scale = 0.5  # m, β^D: the greatest β
    gain: Annotated[float, quantity("rate", above=0, maximum=1000)] = 6.0  # 1/s, k_p
    max_speed: Speed | None = None
    margin: Margin = 0.0  # m added to each neighbour's radius
    noise: LengthError = 0.0  # m, the standard deviation of a neighbour's sensed x and y
    latency: Delay = 0.0  # s, of those positions
    time_cost: NonNegative = 0.05  # −w_t, for each decision
    goal_reward: NonNegative = 2.0  # w_g
    collision_cost: NonNegative = 5.0  # for each decision that has an overlap

    @model_validator(mode="after")
    def _has_valid_arenas(self) -> Self:
        robots = 0
        for index in range(len(self.arenas)):
            arena = self.arena(index, lambda *_: 0.5)
            if getattr(arena.layout, "walls", False):
                raise InvalidKey("arenas have no obstacles", "arenas", index, "layout", "walls")
            robots += arena.count * arena.copies
        if robots > MAX_ROBOTS:
            raise InvalidKey(
                f"hold {robots} robots in all, and the limit is {MAX_ROBOTS}", "arenas"
            )
        return self

    @model_validator(mode="after")
    def _can_use_its_keys(self) -> Self:
        for key in ("beta", "gain") if self.kind == "learned" else ():
            if getattr(self, key) != EnvSettings.model_fields[key].default:
                raise InvalidKey("learned has no cell; remove this key, or set 'max_speed'", key)
        if self.latency * self.rate > _MAX_LAG:
            raise InvalidKey(
                f"must be at most {_MAX_LAG} control steps; lower it, or 'rate'", "latency"
            )
        return self

    def arena(self, index: int, chance: Callable[..., float]) -> Arena:
        """One entry, with its ranges drawn."""
        try:
            return Arena.model_validate(with_draws(self.arenas[index], chance, ()))
        except ValidationError as failure:
            fault = failure.errors()[0]
        cause = fault.get("ctx", {}).get("error")
        path = (*fault["loc"], *getattr(cause, "path", ()))
        raise InvalidKey(str(cause or fault["msg"]), "arenas", index, *path)


class TrainingSettings(EnvSettings):
    """A training file: the environment's keys, and PPO's."""

    version: Version = FORMAT_VERSION
    steps: Annotated[int, integer(0, 10**12)] = 2_000_000  # the budget: decisions, over all robots
    width: Annotated[int, integer(HEADS, MAX_WIDTH)] = 32  # of the attention blocks
    rollout: Annotated[int, integer(2, 1024)] = 32  # decisions of each robot between updates
    batch: Annotated[int, integer(2, 10**6)] = 512
    epochs: Annotated[int, integer(1, 100)] = 2
    learning_rate: Positive = 1e-3  # at first; it falls to 0 over the budget
    discount: Probability = 0.98  # per decision
    entropy: NonNegative = 0.001  # its weight in the loss

    @model_validator(mode="after")
    def _splits_into_heads(self) -> Self:
        if self.width % HEADS:
            raise InvalidKey(f"must be a multiple of {HEADS}, the attention's heads", "width")
        return self
