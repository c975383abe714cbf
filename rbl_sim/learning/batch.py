"""The vectorised environment: many arenas at once, with a row for each robot."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from rbl_sim.compiled.records import Record, Table
from rbl_sim.config.base import InvalidKey
from rbl_sim.config.random_streams import quantile, stream_key
from rbl_sim.config.readers.document import Document
from rbl_sim.config.schema.layouts import Site
from rbl_sim.control.policy.encoding import Agent
from rbl_sim.control.policy.spaces import (
    ACTION_SIZES,
    OBSERVATION_SIZE,
    SPREAD,
    as_actions,
    speed_unit,
    steps_per_decision,
)
from rbl_sim.errors import InputError, SimulationError
from rbl_sim.learning import stepping
from rbl_sim.learning.settings import EnvSettings
from rbl_sim.learning.stepping import NO_NEIGHBOR, ArenaState, Body, StepParameters
from rbl_sim.messages import Bools, Floats, Ints

_LATENCY_ROUNDING = 1e-3  # control steps by which a latency may exceed a whole number


@dataclass(frozen=True)
class Episode:
    """An episode that has ended.

    Attributes:
        arena: The index of its arena.
        robots: The number of its robots.
        arrived: True if all robots were at their goals at the same time.
        time: Its length, in s.
        min_clearance: The minimum clearance in m. Below 0 is a collision. A lone robot has 1e9.
        mean_return: The mean of its robots' returns.
    """

    arena: int
    robots: int
    arrived: bool
    time: float
    min_clearance: float
    mean_return: float


@dataclass(frozen=True)
class Step:
    """The result of one decision of all R robots. An arena whose episode ended has been reset.

    Attributes:
        observations: The observations for the next decision, as float32 with shape (R, 55).
        rewards: The rewards, with shape (R,).
        terminated: True where all robots of the arena have arrived, with shape (R,).
        truncated: True where the arena's time is over, with shape (R,).
        final_observations: The observations before any reset, with shape (R, 55).
        clearances: Each robot's minimum clearance during the decision in m, with shape (R,).
        episodes: The episodes that ended.
    """

    observations: Floats
    rewards: Floats
    terminated: Bools
    truncated: Bools
    final_observations: Floats
    clearances: Floats
    episodes: list[Episode]


class BatchEnv:
    """A vectorised environment that steps many arenas in one compiled call. It needs no torch.

    Args:
        **keys: The environment's keys of a training file, such as ``arenas`` and ``noise``.

    Attributes:
        robots: The number R of robots in all arenas.
        action_size: The length of one robot's action.
        arena_of: The index of each robot's arena, with shape (R,).

    Raises:
        InputError: A key or its value is wrong.
    """

    def __init__(self, **keys: Any) -> None:
        self._document = Document("environment", keys)
        self.settings = settings = self._document.validate(EnvSettings, keys)
        entries = [settings.arena(index, lambda *_: 0.5) for index in range(len(settings.arenas))]
        self._entries = [index for index, one in enumerate(entries) for _ in range(one.copies)]
        counts = np.array([entries[index].count for index in self._entries])
        self.robots, self.action_size = int(counts.sum()), ACTION_SIZES[settings.kind]
        self.arena_of = np.repeat(np.arange(len(counts)), counts)  # (R,)
        # Checkpoints store plain arrays, and the tables are views of them.
        delay = math.ceil(settings.latency * settings.rate - _LATENCY_ROUNDING)
        self._history = np.zeros((delay + 2, self.robots, 2))
        self._arrays: dict[str, np.ndarray] = {
            "arenas": _zeros(ArenaState, len(counts), np.int64),
            "minds": _zeros(Agent, self.robots, np.float64),
            "bodies": _zeros(Body, self.robots, np.float64),
            "trail": self._history,
        }
        self._arenas, self._agents = _arenas_of(self._arrays), Agent.view(self._arrays["minds"])
        self._bodies = Body.view(self._arrays["bodies"])
        self._arenas["first"], self._arenas["count"] = counts.cumsum() - counts, counts
        limit = settings.max_speed or math.inf
        self._params = StepParameters(1 / settings.rate, settings.gain, limit, settings.noise)
        self._ticks = steps_per_decision(settings.rate)
        self.reset(settings.seed)

    @property
    def positions(self) -> Floats:
        """The ground-truth positions in m, with shape (R, 2). Each arena has its own floor."""
        slots = self._arenas["tick"][self.arena_of] % len(self._history)
        return self._history[slots, np.arange(self.robots)]

    @property
    def goals(self) -> Floats:
        """The goals in m, with shape (R, 2)."""
        return np.column_stack([self._agents["goal_x"], self._agents["goal_y"]])

    @property
    def state(self) -> dict[str, np.ndarray]:
        """The live arrays that hold all that changes, by their names in a checkpoint."""
        return dict(self._arrays)

    def restore(self, state: Mapping[str, np.ndarray]) -> bool:
        """Load a ``state`` of the same shapes. Return False if it is unsafe for compiled code."""
        state = {name: np.ascontiguousarray(array) for name, array in state.items()}
        arenas, agents = _arenas_of(state), Agent.view(state["minds"])
        fixed = ("cell_radius", "speed_unit", "max_beta")
        if not (
            all(np.array_equal(arenas[name], self._arenas[name]) for name in ("first", "count"))
            and all(np.array_equal(agents[name], self._agents[name]) for name in fixed)
            and min(state["arenas"].min(), agents["beta"].min(), agents["normalizer"].min()) >= 0
            and max(np.abs(agents["action"][:, SPREAD]).max(), agents["normalizer"].max()) <= 1
            and all(np.abs(state[key]).max() <= NO_NEIGHBOR for key in ("minds", "bodies", "trail"))
        ):
            return False
        for name, array in self._arrays.items():
            array[:] = state[name]
        return True

    def reset(self, seed: int | None = None) -> Floats:
        """Begin a new episode in every arena.

        Args:
            seed: If given, each arena begins its first episode for this seed, and not its next one.

        Returns:
            The observations, with shape (R, 55).
        """
        if seed is not None:
            self._seed, self._arenas["episode"] = seed, 0
        for arena in range(len(self._arenas)):
            self._begin_episode(arena)
        return self.observe()

    def observe(self) -> Floats:
        """Return the present observations, with shape (R, 55)."""
        return self._observe(slice(None), np.empty((self.robots, OBSERVATION_SIZE), np.float32))

    def step(self, actions: ArrayLike) -> Step:
        """Hold the actions for one decision, and reset each arena whose episode ends.

        Args:
            actions: One row for each robot, with shape (R, action_size). They are clipped to ±1.

        Returns:
            The observations, the rewards and the episodes that ended.

        Raises:
            InputError: The actions have a wrong shape, or hold NaN.
        """
        settings, bodies = self.settings, self._bodies
        try:
            held = as_actions(actions, self.robots, self.action_size)
        except ValueError as error:
            raise InputError(str(error)) from None
        self._agents["action"][:, : self.action_size] = held
        tables = self._arenas, self._agents, bodies, self._history
        arrived = stepping.advance(*tables, self._params, self._ticks) > 0
        if not np.isfinite(self._history).all():
            raise SimulationError("a robot's position is not finite")
        timed_out = ~arrived & (self._arenas["tick"] >= settings.duration * settings.rate)
        clearances = bodies["clearance"].copy()
        rewards = bodies["progress"] - settings.time_cost
        rewards += settings.goal_reward * bodies["arrival"]
        rewards -= settings.collision_cost * (clearances < 0)
        bodies["episode_return"] += rewards
        bodies["min_clearance"] = np.minimum(bodies["min_clearance"], clearances)

        final = observations = self.observe()
        ended = np.flatnonzero(arrived | timed_out)
        episodes = [self._end_episode(arena, bool(arrived[arena])) for arena in ended.tolist()]
        if episodes:
            observations = self._observe(ended, final.copy())
        flags = arrived[self.arena_of], timed_out[self.arena_of]
        return Step(observations, rewards, *flags, final, clearances, episodes)

    def _observe(self, arenas: slice | Ints, out: Floats) -> Floats:
        tables = self._arenas[arenas], self._agents, self._bodies, self._history
        stepping.observe_arenas(*tables, self._params, out)
        return out

    def _end_episode(self, arena: int, arrived: bool) -> Episode:
        bodies = self._bodies[self.arena_of == arena]
        time = float(self._arenas["tick"][arena] / self.settings.rate)
        clearance, mean_return = bodies["min_clearance"].min(), bodies["episode_return"].mean()
        self._begin_episode(arena)
        return Episode(arena, len(bodies), arrived, time, float(clearance), float(mean_return))

    def _begin_episode(self, index: int) -> None:
        # Draw the arena's ranges, and place its robots.
        settings, row, entry = self.settings, self._arenas[index], self._entries[index]
        key = stream_key(self._seed, "arena", index, int(row.episode))
        arena, count = settings.arena(entry, partial(quantile, key)), int(row.count)
        starts, goals = np.full((count, 3), np.nan), np.full((count, 2), np.nan)
        site = Site(np.full(count, arena.radius), np.zeros((count, 2)), starts, goals, (), ())
        try:
            if arena.layout.place(site, partial(quantile, key)):
                raise InvalidKey("arenas have no obstacles")
            gaps = np.linalg.norm(starts[:, None, :2] - starts[:, :2], axis=2)
            if (gaps[np.triu_indices(count, 1)] < 2 * arena.radius).any():
                raise InvalidKey("the robots start in each other; enlarge it, or lower the count")
        except InvalidKey as fault:
            raise self._document.error(
                ("arenas", entry, "layout", *fault.path), str(fault)
            ) from None

        # Reset the state.
        row.key, row.tick, row.episode = key, 0, row.episode + 1
        own = slice(row.first, row.first + count)
        self._arrays["minds"][own] = self._arrays["bodies"][own] = 0.0
        self._history[:, own] = starts[:, :2]
        agents, bodies = self._agents[own], self._bodies[own]
        bodies["radius"], bodies["min_clearance"] = arena.radius, NO_NEIGHBOR
        agents["goal_x"], agents["goal_y"] = goals.T
        agents["radius"] = arena.radius + settings.margin
        agents["tolerance"], agents["cell_radius"] = arena.goal_tolerance, settings.cell_radius
        gain, beta = (settings.gain, settings.beta) if settings.kind == "llb" else (0.0, 0.0)
        agents["speed_unit"] = speed_unit(settings.max_speed, gain, settings.cell_radius)
        agents["max_beta"] = beta


def _zeros(record: type[Record], count: int, dtype: type[np.number]) -> np.ndarray:
    """Return a plain array with one column for each number of the record."""
    return np.zeros((count, record.dtype.itemsize // np.dtype(dtype).itemsize), dtype)


def _arenas_of(state: Mapping[str, np.ndarray]) -> Table[ArenaState]:
    return cast("Table[ArenaState]", state["arenas"].view(ArenaState.dtype)[:, 0])
