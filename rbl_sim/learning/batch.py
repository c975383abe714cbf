"""The fast environment: many arenas at once, with a row for each robot."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from rbl_sim.config.base import InvalidKey
from rbl_sim.config.random_streams import quantile, stream_key
from rbl_sim.config.readers.document import Document
from rbl_sim.config.schema.layouts import Site
from rbl_sim.control.policy import encoding
from rbl_sim.control.policy.spaces import (
    ACTION_SIZES,
    OBSERVATION_SIZE,
    as_actions,
    steps_per_decision,
    top_speed,
)
from rbl_sim.errors import InputError, SimulationError
from rbl_sim.learning import stepping
from rbl_sim.learning.settings import EnvSettings
from rbl_sim.learning.stepping import (
    CLEARANCE,
    COUNT,
    EPISODE,
    FAR,
    FIRST,
    KEY,
    LEAST,
    RETURN,
    TICK,
)
from rbl_sim.messages import Bools, Floats


@dataclass(frozen=True)
class Episode:
    """One that has ended."""

    arena: int
    robots: int
    arrived: bool  # all robots at once
    time: float  # s
    min_clearance: float  # m; below 0 is a collision, and FAR a lone robot
    mean_return: float  # over its robots


@dataclass(frozen=True)
class Step:
    """What one decision of all R robots led to. An arena whose episode ended has begun anew."""

    observations: Floats  # (R, OBSERVATION_SIZE) float32, for the next decision
    rewards: Floats  # (R,)
    terminated: Bools  # (R,) all of its arena have arrived
    truncated: Bools  # (R,) its arena's time is up
    final_observations: Floats  # (R, OBSERVATION_SIZE) as they were before any new beginning
    clearances: Floats  # (R,) m, the least on the way
    episodes: list[Episode]


class BatchEnv:
    """Takes the keys of ``EnvSettings``. Raises ``InputError`` for bad keys or actions."""

    def __init__(self, **keys: Any) -> None:
        self._document = Document("environment", keys)
        self.settings = settings = self._document.validate(EnvSettings, keys)
        entries = [settings.arena(index, lambda *_: 0.5) for index in range(len(settings.arenas))]
        self._entries = [index for index, one in enumerate(entries) for _ in range(one.copies)]
        counts = np.array([entries[index].count for index in self._entries])
        self.robots, self.action_size = int(counts.sum()), ACTION_SIZES[settings.kind]
        self.arena_of = np.repeat(np.arange(len(counts)), counts)  # (R,)
        self._arenas = np.zeros((len(counts), stepping.ARENA_SIZE), np.int64)
        self._arenas[:, FIRST], self._arenas[:, COUNT] = counts.cumsum() - counts, counts
        self._minds = np.zeros((self.robots, encoding.MIND_SIZE))
        self._bodies = np.zeros((self.robots, stepping.BODY_SIZE))
        lag = math.ceil(settings.latency * settings.rate - 1e-3)
        self._trail = np.zeros((lag + 2, self.robots, 2))
        limit = settings.max_speed or math.inf
        self._rules = (1 / settings.rate, settings.gain, limit, settings.noise)
        self._ticks = steps_per_decision(settings.rate)
        self.reset(settings.seed)

    @property
    def positions(self) -> Floats:
        """The true ones (R, 2), in m. Each arena has a floor of its own."""
        places = self._arenas[self.arena_of, TICK] % len(self._trail)
        return self._trail[places, np.arange(self.robots)]

    @property
    def goals(self) -> Floats:
        return self._minds[:, [encoding.GOAL_X, encoding.GOAL_Y]]

    @property
    def state(self) -> dict[str, np.ndarray]:
        """The live arrays that hold all that changes, for checkpoints."""
        names = ("arenas", "minds", "bodies", "trail")
        return {name: getattr(self, f"_{name}") for name in names}

    def restore(self, state: Mapping[str, np.ndarray]) -> bool:
        """Take up a ``state`` of the same shapes, unless it would lead compiled code astray."""
        arenas, minds = state["arenas"], state["minds"]
        same = [encoding.CELL_RADIUS, encoding.TOP_SPEED, encoding.MOST_BETA]
        if not (
            np.array_equal(arenas[:, [FIRST, COUNT]], self._arenas[:, [FIRST, COUNT]])
            and np.array_equal(minds[:, same], self._minds[:, same])
            and min(arenas.min(), minds[:, [encoding.BETA, encoding.TRACE]].min()) >= 0
            and np.abs(minds[:, [encoding.SPREAD, encoding.TRACE]]).max() <= 1
            and all(np.abs(state[name]).max() <= FAR for name in ("minds", "bodies", "trail"))
        ):
            return False
        for name, array in self.state.items():
            array[:] = state[name]
        return True

    def reset(self, seed: int | None = None) -> Floats:
        """Begin every arena's next episode, or its first with this seed. Gives observations."""
        if seed is not None:
            self._seed, self._arenas[:, EPISODE] = seed, 0
        for arena in range(len(self._arenas)):
            self._begin(arena)
        return self.observe()

    def observe(self) -> Floats:
        return self._observe(slice(None), np.empty((self.robots, OBSERVATION_SIZE), np.float32))

    def step(self, actions: Any) -> Step:
        """Hold ``actions`` (R, action_size), cut to ±1, for one decision."""
        settings, bodies = self.settings, self._bodies
        try:
            held = as_actions(actions, self.robots, self.action_size)
        except ValueError as error:
            raise InputError(str(error)) from None
        self._minds[:, encoding.TURN : encoding.TURN + self.action_size] = held
        tables = self._arenas, self._minds, bodies, self._trail
        arrived = stepping.advance(*tables, self._rules, self._ticks) > 0
        if not np.isfinite(self._trail).all():
            raise SimulationError("a robot's position is not finite")
        late = ~arrived & (self._arenas[:, TICK] >= settings.duration * settings.rate)
        clearances = bodies[:, CLEARANCE].copy()
        rewards = bodies[:, stepping.PROGRESS] - settings.time_cost
        rewards += settings.goal_reward * bodies[:, stepping.HOMING]
        rewards -= settings.collision_cost * (clearances < 0)
        bodies[:, RETURN] += rewards
        bodies[:, LEAST] = np.minimum(bodies[:, LEAST], clearances)

        final = observations = self.observe()
        ended = np.flatnonzero(arrived | late)
        episodes = [self._end(arena, bool(arrived[arena])) for arena in ended.tolist()]
        if episodes:
            observations = self._observe(ended, final.copy())
        flags = arrived[self.arena_of], late[self.arena_of]
        return Step(observations, rewards, *flags, final, clearances, episodes)

    def _observe(self, arenas: Any, out: Floats) -> Floats:
        tables = self._arenas[arenas], self._minds, self._bodies, self._trail
        stepping.observe_arenas(*tables, self._rules, out)
        return out

    def _end(self, arena: int, arrived: bool) -> Episode:
        bodies, time = self._bodies[self.arena_of == arena], self._arenas[arena, TICK]
        least, gained = float(bodies[:, LEAST].min()), float(bodies[:, RETURN].mean())
        self._begin(arena)
        return Episode(arena, len(bodies), arrived, float(time / self.settings.rate), least, gained)

    def _begin(self, index: int) -> None:
        settings, row, entry = self.settings, self._arenas[index], self._entries[index]
        key = stream_key(self._seed, "arena", index, int(row[EPISODE]))
        arena, count = settings.arena(entry, partial(quantile, key)), int(row[COUNT])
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

        row[KEY], row[TICK], row[EPISODE] = key, 0, row[EPISODE] + 1
        own = slice(row[FIRST], row[FIRST] + count)
        minds, bodies, cell_radius = self._minds[own], self._bodies[own], settings.cell_radius
        minds[:], bodies[:], self._trail[:, own] = 0.0, 0.0, starts[:, :2]
        bodies[:, stepping.BODY], bodies[:, LEAST] = arena.radius, FAR
        minds[:, [encoding.GOAL_X, encoding.GOAL_Y]] = goals
        minds[:, encoding.OWN_RADIUS] = arena.radius + settings.margin
        minds[:, encoding.TOLERANCE], minds[:, encoding.CELL_RADIUS] = (
            arena.goal_tolerance,
            cell_radius,
        )
        gain, beta = (settings.gain, settings.beta) if settings.kind == "llb" else (0.0, 0.0)
        minds[:, encoding.TOP_SPEED] = top_speed(settings.max_speed, gain, cell_radius)
        minds[:, encoding.MOST_BETA] = beta
