"""One arena as a PettingZoo parallel environment. It needs no torch."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from rbl_sim.control.policy.spaces import OBSERVATION_SIZE
from rbl_sim.errors import InputError
from rbl_sim.learning.batch import BatchEnv
from rbl_sim.learning.settings import Arena
from rbl_sim.messages import Floats

try:
    import pettingzoo
    from gymnasium.spaces import Box
except ImportError:
    raise InputError("ParallelEnv needs PettingZoo: pip install pettingzoo") from None

_ARENA = {"layout": {"kind": "circle", "radius": 4, "jitter": 0.02}, "count": 5}


class ParallelEnv(pettingzoo.ParallelEnv):
    """One arena as a PettingZoo parallel environment, with the agents ``robot_0`` and so on.

    Args:
        **keys: The keys of one arena, such as ``layout`` and ``count``, and the other keys of
            ``BatchEnv``.

    Attributes:
        batch: The ``BatchEnv`` that it wraps.

    Raises:
        InputError: A key or its value is wrong.
    """

    metadata = {"name": "rbl_sim_v0", "render_modes": []}
    render_mode = None

    def __init__(self, **keys: Any) -> None:
        if many := {"arenas", "copies"} & keys.keys():
            raise InputError(f"ParallelEnv is one arena; for '{min(many)}', use BatchEnv")
        arena = {key: keys.pop(key) for key in Arena.model_fields if key in keys}
        self.batch = BatchEnv(arenas=[_ARENA | arena], **keys)
        self.possible_agents = [f"robot_{index}" for index in range(self.batch.robots)]
        self.agents: list[str] = []
        self._is_fresh = True  # the arena is at the start of an episode that is not yet observed
        shape, size = (OBSERVATION_SIZE,), (self.batch.action_size,)
        names = self.possible_agents
        self.observation_spaces = {name: Box(-np.inf, np.inf, shape, np.float32) for name in names}
        self.action_spaces = {name: Box(-1, 1, size, np.float32) for name in names}

    def observation_space(self, agent: str) -> Box:
        """Return the space of one robot's observations.

        Args:
            agent: A name from ``possible_agents``.
        """
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> Box:
        """Return the space of one robot's actions.

        Args:
            agent: A name from ``possible_agents``.
        """
        return self.action_spaces[agent]

    def reset(
        self, seed: int | None = None, options: object = None
    ) -> tuple[dict[str, Floats], dict[str, dict[str, float]]]:
        """Begin a new episode.

        Args:
            seed: If given, the first episode for this seed begins, and not the next one.
            options: Unused; PettingZoo's interface has it.

        Returns:
            The observations and empty infos, each by agent.
        """
        stays = self._is_fresh and seed is None
        observations = self.batch.observe() if stays else self.batch.reset(seed)
        self.agents, self._is_fresh = list(self.possible_agents), False
        return self._by_agent(observations), {name: {} for name in self.agents}

    def step(self, actions: Mapping[str, Any]) -> tuple[dict[str, Any], ...]:
        """Hold the actions for one decision. All agents end their episode together.

        Args:
            actions: An action for each agent. Each number is clipped to ±1.

        Returns:
            The observations, rewards, terminations, truncations and infos, each by agent. An info
            holds the minimum ``clearance`` during the decision, in m.
        """
        if not self.agents:
            raise InputError("no episode is running; call reset() first")
        if missing := [name for name in self.agents if name not in actions]:
            raise InputError(f"every agent needs an action, and {missing[0]} has none")
        step = self.batch.step([actions[name] for name in self.agents])
        if step.episodes:
            self.agents, self._is_fresh = [], True
        infos = [{"clearance": clearance} for clearance in step.clearances.tolist()]
        numbers = (one.tolist() for one in (step.rewards, step.terminated, step.truncated))
        return tuple(map(self._by_agent, (step.final_observations, *numbers, infos)))

    def _by_agent(self, values: Any) -> dict[str, Any]:
        return dict(zip(self.possible_agents, values, strict=True))
