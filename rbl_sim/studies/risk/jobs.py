"""Trees as the jobs of a runner: what a worker does, and how its results are stored and reused."""

import hashlib
import json
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from itertools import groupby
from operator import itemgetter
from typing import Any

from rbl_sim.config.random_streams import quantile
from rbl_sim.errors import InputError, SimulationError
from rbl_sim.scenario.resolve import resolve
from rbl_sim.scenario.scenario import Scenario
from rbl_sim.scenario.world import World
from rbl_sim.simulation.plugin_state import plugins_of
from rbl_sim.studies.risk import constants as const
from rbl_sim.studies.risk.splitting import COLLIDED, Level, Tree, grow_tree
from rbl_sim.studies.risk.store import TreeStore
from rbl_sim.studies.risk.trial import NOT_REPEATABLE, RunTrial, describe
from rbl_sim.studies.runners.job import Job
from rbl_sim.studies.runners.package import Package, simulator_digest
from rbl_sim.studies.runners.runner import Runner


@dataclass(frozen=True)
class Batch:
    """The task of one job."""

    roots: Sequence[tuple[Package, int]]  # each one's world and seed
    levels: Sequence[Level]
    max_cost: float
    checks_copying: bool  # on its first root that is split, or else on its last one

    def __call__(self) -> dict[str, Any]:
        trees: list[Tree] = []
        must_check = self.checks_copying
        for package, roots in self._by_world():
            with package.unpacked() as world:
                scenarios = Scenarios(world)
                for _, seed in roots:
                    trees.append(self._grow(scenarios, seed, must_check, len(trees)))
                    must_check &= trees[-1].trials == 1
        return {"trees": [vars(tree) for tree in trees]}

    def _grow(self, scenarios: "Scenarios", seed: int, must_check: bool, index: int) -> Tree:
        try:
            root = RunTrial(scenario := scenarios.of(seed))
        except (MemoryError, OSError):
            raise
        except (Exception, SystemExit) as error:
            return Tree.failed(describe(error))
        with closing(root):
            tree = grow_tree(root, self.levels, self.max_cost)
            # Only a job's first root meets a plugin's global values in their initial state.
            is_chosen = index + 1 == len(self.roots) or (index == 0 and plugins_of(scenario))
            if must_check and (tree.trials > 1 or is_chosen) and not tree.no_verdict:
                tree.cost += _check_undisturbed(root, scenario)
        return tree

    @property
    def key(self) -> str:
        """Equal for batches that give the same trees."""
        worlds = [(one.digest, [*map(itemgetter(1), roots)]) for one, roots in self._by_world()]
        parts = simulator_digest(), worlds, self.levels, self.max_cost, self.checks_copying
        return hashlib.sha256(json.dumps(parts).encode()).hexdigest()

    def _by_world(self) -> Iterator[tuple[Package, Iterator[tuple[Package, int]]]]:
        return groupby(self.roots, itemgetter(0))


def _check_undisturbed(root: RunTrial, scenario: Scenario) -> float:
    """Retrials must not change their root. Return the cost of checking that."""
    with closing(RunTrial(scenario)) as alone:
        while alone.advance() not in (None, COLLIDED):
            pass
        if not alone.is_in_state_of(root):
            raise SimulationError(NOT_REPEATABLE)
        return alone.cost


class Scenarios:
    """The scenario of each seed. A world that draws nothing before its run is resolved once."""

    def __init__(self, world: World) -> None:
        self._world = world
        self._fixed: Scenario | None = None

    def of(self, seed: int) -> Scenario:
        draws: list[tuple[str | int, ...]] = []

        def draw(*names: str | int) -> float:
            draws.append(names)
            return quantile(seed, *names)

        scenario = self._fixed or resolve(self._world, draw)
        self._fixed = None if draws else scenario
        return replace(scenario, settings=scenario.settings.model_copy(update={"seed": seed}))


class TreeGrower:
    """The ``GrowTrees`` of ``rounds``. It runs only the batches that the store lacks."""

    def __init__(
        self, root: Callable[[int], tuple[Package, int]], runner: Runner, store: TreeStore
    ) -> None:
        """``root`` gives the world and the seed of each root's number."""
        self._root, self._runner, self._store = root, runner, store

    def __call__(self, numbers: range, levels: Sequence[Level], max_cost: float) -> Iterator[Tree]:
        done: dict[int, list[Tree]] = {}  # by the number of a batch's first root
        starts = numbers[:: const.ROOTS_PER_JOB]

        def missing() -> Iterator[Job]:
            for start in starts:
                own = range(start, min(start + const.ROOTS_PER_JOB, numbers.stop))
                batch = Batch([*map(self._root, own)], levels, max_cost, start == numbers.start)
                if (trees := self._store.get(batch.key)) is None:
                    yield Job(start, batch.roots[0][0], const.JOB_TIMEOUT, task=batch)
                else:
                    done[start] = trees

        finished = self._runner.run(missing())
        for start in starts:
            while start not in done and (result := next(finished, None)):
                job, outcome = result
                assert isinstance(job.task, Batch)
                if outcome.status == "crashed":
                    raise InputError(outcome.error)
                if outcome.status == "ok":
                    done[job.number] = self._store.put(job.task.key, outcome.summary["trees"])
                else:  # it is not stored, so the same command tries it again
                    done[job.number] = [Tree.failed(outcome.error) for _ in job.task.roots]
            yield from done.pop(start)
