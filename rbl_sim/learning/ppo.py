"""stable-baselines3's PPO on the batched environment. Each robot is one of its environments."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import torch
from gymnasium.spaces import Box
from stable_baselines3 import PPO
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.vec_env import VecEnv

from rbl_sim.config.random_streams import stream_key
from rbl_sim.control.policy.spaces import OBSERVATION_SIZE
from rbl_sim.learning.batch import BatchEnv, Episode
from rbl_sim.learning.network import AttentionPolicy
from rbl_sim.learning.settings import EnvSettings, TrainingSettings
from rbl_sim.messages import Floats

_REWARD_SCALE = 0.2  # chosen by hand; returns near 1 let the shared layers serve both heads
_GAE_LAMBDA = 0.9  # chosen by hand
_MOMENTS = ("step", "exp_avg", "exp_avg_sq")  # Adam's


class RobotsVecEnv(VecEnv):
    """A ``BatchEnv`` with the interface of stable-baselines3. It keeps the episodes that end."""

    def __init__(self, batch: BatchEnv, reward_scale: float = 1.0) -> None:
        self.batch, self._reward_scale = batch, reward_scale
        self.episodes: list[Episode] = []
        self.min_clearance = np.inf  # m, unfinished episodes included
        observations = Box(-np.inf, np.inf, (OBSERVATION_SIZE,), np.float32)
        super().__init__(batch.robots, observations, Box(-1, 1, (batch.action_size,), np.float32))

    def reset(self) -> Floats:
        """The arenas reset themselves, so this only returns the observations."""
        return self.batch.observe()

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = actions

    def step_wait(self) -> tuple[Floats, Floats, np.ndarray, list[dict[str, Any]]]:
        step = self.batch.step(self._actions)
        self.episodes += step.episodes
        self.min_clearance = min(self.min_clearance, step.clearances.min())
        ended = step.terminated | step.truncated
        infos: list[dict[str, Any]] = [{} for _ in range(self.num_envs)]
        for robot in np.flatnonzero(ended):
            infos[robot]["terminal_observation"] = step.final_observations[robot]
            infos[robot]["TimeLimit.truncated"] = bool(step.truncated[robot])
        return step.observations, step.rewards * self._reward_scale, ended, infos

    def close(self) -> None:
        """It holds nothing but arrays."""

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        value = None if attr_name == "render_mode" else getattr(self.batch, attr_name)
        return [value for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        raise TypeError("the robots share one environment; give its keys to BatchEnv")

    def env_method(self, method_name: str, *args: Any, indices: Any = None, **keys: Any) -> Any:
        raise TypeError("the robots share one environment; call its methods on .batch")

    def env_is_wrapped(self, wrapper_class: type, indices: Any = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]


class Learner:
    """Each update is seeded by its number, so a resumed training equals an uninterrupted one."""

    def __init__(self, settings: TrainingSettings) -> None:
        torch.set_num_threads(1)  # the network is too small to gain from more
        self._settings = settings
        batch = BatchEnv(**settings.model_dump(include=set(EnvSettings.model_fields)))
        self._env = RobotsVecEnv(batch, _REWARD_SCALE)
        self.update_size = batch.robots * settings.rollout
        with warnings.catch_warnings():
            warnings.filterwarnings(
                "ignore", "You have specified a mini-batch"
            )  # the last is short
            self._model = PPO(
                AttentionPolicy,
                self._env,
                n_steps=settings.rollout,
                batch_size=min(settings.batch, self.update_size),
                n_epochs=settings.epochs,
                gamma=settings.discount,
                gae_lambda=_GAE_LAMBDA,
                ent_coef=settings.entropy,
                policy_kwargs={
                    "width": settings.width,
                    "optimizer_kwargs": {"eps": 1e-5, "fused": True},
                },
                seed=stream_key(settings.seed, "network") % 2**32,
                device="cpu",
            )
        self._model.set_logger(Logger(None, []))
        assert isinstance(self._model.policy, AttentionPolicy)
        self.policy = self._model.policy

    def update(self, steps_done: int) -> tuple[list[Episode], float]:
        """Learn from one rollout. Return the episodes that ended, and the minimum clearance."""
        settings, model = self._settings, self._model
        rate = settings.learning_rate * (1 - steps_done / settings.steps)
        model.lr_schedule = lambda _: rate
        model.set_random_seed(stream_key(settings.seed, "update", steps_done) % 2**32)
        self._env.episodes, self._env.min_clearance = [], np.inf
        model.learn(self.update_size)
        return self._env.episodes, float(self._env.min_clearance)

    def state(self) -> dict[str, np.ndarray]:
        """Return the network, the optimiser's moments and the arenas."""
        arrays = self.policy.to_arrays()
        for name, weight in self.policy.named_weights().items():
            moments = self.policy.optimizer.state.get(weight, {})
            for moment in _MOMENTS:
                blank = torch.zeros(1 if moment == "step" else weight.shape)
                arrays[f"{moment}/{name}"] = np.atleast_1d(moments.get(moment, blank).numpy())
        return arrays | {f"env/{name}": array for name, array in self._env.batch.state.items()}

    def restore(self, arrays: Mapping[str, np.ndarray]) -> bool:
        """Load a ``state``. Return False if it does not fit these settings."""
        for name, own in self.state().items():
            if name not in arrays or (arrays[name].shape, arrays[name].dtype) != (
                own.shape,
                own.dtype,
            ):
                return False
        if not self._env.batch.restore(
            {name[4:]: one for name, one in arrays.items() if name.startswith("env/")}
        ):
            return False
        self.policy.load_arrays(arrays)
        for name, weight in self.policy.named_weights().items():
            moments = {moment: torch.tensor(arrays[f"{moment}/{name}"]) for moment in _MOMENTS}
            self.policy.optimizer.state[weight] = moments | {"step": moments["step"][0]}
        return True
