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
_MAX_LATENCY_STEPS = 200  # chosen by hand, to bound the memory of the position history


class Arena(Settings):
    """An entry of ``arenas``. Its numbers may be ranges, which are drawn for each episode."""

    layout: Annotated[SerializeAsAny[LayoutSettings], pluggable("layout")]
    """A layout with no walls. Its numbers may be ranges."""
    count: Annotated[int, integer(1, 1000)]
    """The fixed number of robots."""
    copies: Annotated[int, integer(1, MAX_ROBOTS)] = 1
    """The number of such arenas that run side by side."""
    radius: BodySize = 0.3
    """The radius of every robot. It may be a range."""
    goal_tolerance: BodySize = 1.5
    """The radius of the goal region. It may be a range."""


def _arena(kind: str, count: int, copies: int, smallest: float, largest: float) -> dict[str, Any]:
    size = {"uniform": [smallest, largest]}
    return {
        "layout": {"kind": kind, "radius": size, "jitter": 0.02}
        if kind == "circle"
        else {"kind": kind, "size": [size, size]},
        "count": count,
        "copies": copies,
        "radius": {"uniform": [0.22, 0.38]},
        "goal_tolerance": {"uniform": [0.3 if count <= 10 else 1.0, 1.6]},
    }


# The default arenas, chosen by hand: robots, copies, and the range of the size in m.
_ARENAS = [
    *(_arena("circle", *one) for one in ((2, 3, 2, 6), (5, 6, 3, 11), (10, 6, 3, 11))),
    *(_arena("circle", *one) for one in ((16, 1, 4, 10), (25, 2, 5, 11), (50, 4, 8, 11))),
    *(_arena("room", *one) for one in ((5, 4, 5, 9), (10, 3, 6, 10), (25, 2, 8, 12))),
    _arena("room", 50, 1, 12, 16),
]


class EnvSettings(Settings):
    """The keys of an environment: ``point`` robots on one clock, on an open floor."""

    kind: Annotated[Literal["llb", "learned"], BeforeValidator(normalize_name)] = "llb"
    """The controller to train: `llb`, whose weights also serve `llb-robust`, or `learned`."""
    seed: Seed = 0
    """The seed of all random numbers."""
    arenas: list[dict[str, Any]] = Field(_ARENAS, min_length=1, max_length=MAX_ROBOTS)
    """The list of arenas, with at most 8,192 robots in all. The default has circles and rooms of 2
    to 50 robots, and 512 robots in all."""
    duration: Duration = 25.0
    """The time after which an episode is truncated."""
    rate: Annotated[float, quantity("rate", minimum=1, maximum=1000)] = 30.303
    """The rate of control steps. All robots are of the kind `point`, and share one clock."""
    cell_radius: Scale = 1.5
    """The cell's radius r_s. The policy observes neighbours up to twice as far, and the cell uses
    every robot whose plane cuts its disc."""
    beta: Scale = 0.5
    """The largest spread β that the policy can choose. Not for `learned`."""
    gain: Annotated[float, quantity("rate", above=0, maximum=1000)] = 6.0
    """The gain k_p: the speed for each metre of distance to the centroid. Not for `learned`."""
    max_speed: Speed | None = None
    """The speed limit. By default `llb` has none, and `learned` has 4.5 m/s."""
    margin: Margin = 0.0
    """The distance added to each neighbour's radius."""
    noise: LengthError = 0.0
    """The standard deviation of a neighbour's sensed x and y. Its velocity has the noise of a
    difference over 0.2 s."""
    latency: Delay = 0.0
    """The age of the neighbours' positions, at most 200 control steps. Nothing compensates for
    it."""
    time_cost: NonNegative = 0.05
    """The reward lost for each decision; the paper's −w_t."""
    goal_reward: NonNegative = 2.0
    """The reward for entering the goal region, which is lost again on leaving; the paper's w_g."""
    collision_cost: NonNegative = 5.0
    """The reward lost for each decision during which the robot overlaps another."""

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
        if self.latency * self.rate > _MAX_LATENCY_STEPS:
            raise InvalidKey(
                f"must be at most {_MAX_LATENCY_STEPS} control steps; lower it, or 'rate'",
                "latency",
            )
        return self

    def arena(self, index: int, quantile: Callable[..., float]) -> Arena:
        """Return one entry of ``arenas``, with each range replaced by a sample."""
        try:
            return Arena.model_validate(with_draws(self.arenas[index], quantile, ()))
        except ValidationError as failure:
            fault = failure.errors()[0]
        cause = fault.get("ctx", {}).get("error")
        path = (*fault["loc"], *getattr(cause, "path", ()))
        raise InvalidKey(str(cause or fault["msg"]), "arenas", index, *path)


class TrainingSettings(EnvSettings):
    """A training file: the environment's keys, and PPO's."""

    version: Version = FORMAT_VERSION
    """The version of the file format."""
    steps: Annotated[int, integer(0, 10**12)] = 2_000_000
    """The budget in decisions over all robots, rounded up to whole updates. 0 gives the untrained
    network."""
    width: Annotated[int, integer(HEADS, MAX_WIDTH)] = 32
    """The width of the attention blocks. It must be even."""
    rollout: Annotated[int, integer(2, 1024)] = 32
    """The number of each robot's decisions between two updates."""
    batch: Annotated[int, integer(2, 10**6)] = 512
    """The size of PPO's minibatches."""
    epochs: Annotated[int, integer(1, 100)] = 2
    """The number of PPO's passes over each rollout."""
    learning_rate: Positive = 1e-3
    """The initial learning rate. It falls linearly to 0 over the budget."""
    discount: Probability = 0.98
    """The discount factor for each decision."""
    entropy: NonNegative = 0.001
    """The weight of the entropy in the loss."""

    @model_validator(mode="after")
    def _splits_into_heads(self) -> Self:
        if self.width % HEADS:
            raise InvalidKey(
                f"must be a multiple of {HEADS}, the number of attention heads", "width"
            )
        return self
