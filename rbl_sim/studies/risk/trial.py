"""A simulated run as a ``Trial`` of splitting. Its score is the stopping clearance."""

import math
from contextlib import ExitStack, closing, suppress

import numpy as np

from rbl_sim.config.plugins import naming_plugins
from rbl_sim.config.schema.reseeds import Reseed
from rbl_sim.errors import InputError, SimulationError
from rbl_sim.scenario.scenario import Scenario
from rbl_sim.simulation.collision.stopping_clearance import StoppingClearance
from rbl_sim.simulation.copying import NotCopyable, deep_copy
from rbl_sim.simulation.engines import start_engine
from rbl_sim.simulation.loop import Loop
from rbl_sim.simulation.plugin_state import with_new_plugins
from rbl_sim.studies.risk import constants as const
from rbl_sim.studies.risk.splitting import COLLIDED, History, NoVerdict

NOT_REPEATABLE = (
    "'risk' needs runs that repeat from their seed, but simulating one again gave another state. "
    "A plugin draws random numbers without a seed, or keeps state in a module or a class; keep its "
    "state and its seeded generator in 'situation.memory' or in its own objects"
)


class RunTrial:
    """It ends at its first collision. Its cost is in intervals between scores."""

    def __init__(self, scenario: Scenario, history: History = ()) -> None:
        self._scenario, self.history, self.cost = scenario, history, const.START_COST
        self._is_copyable = scenario.settings.engine == "kinematic"
        with ExitStack() as stack:
            self._engine = stack.enter_context(closing(start_engine(scenario)))
            self._loop = Loop(with_history(with_new_plugins(scenario), history), self._engine)
            self._score = StoppingClearance(scenario, self._loop.monitor.movers)
            stack.pop_all()
        rates = [robot.settings.controller.rate or math.inf for robot in scenario.robots]
        interval = max(1 / max(rates), const.MIN_SCORE_INTERVAL)
        self._stride = max(round(interval * scenario.physics_rate), 1)  # steps between scores

    def advance(self) -> float | None:
        loop, start = self._loop, self._loop.step
        if loop.has_ended:
            return None
        try:
            loop.advance(start + self._stride)
            if loop.has_ended:
                loop.monitor.take_recent()  # it refuses a run that has diverged
        except (MemoryError, OSError):
            raise  # the machine's fault, not the run's
        except (Exception, SystemExit) as error:
            raise NoVerdict(describe(error)) from error
        finally:
            self.cost += (loop.step - start) / self._stride
        if loop.monitor.collisions:
            return COLLIDED
        return (
            None if loop.has_ended else self._score.measure(loop.world_state.movers, loop.commands)
        )

    def branch(self, seed: int) -> "RunTrial":
        new = self._copy()
        new._loop.reseed(seed)
        new.history = (*self.history, (self._loop.step / self._scenario.physics_rate, seed))
        return new

    def is_in_state_of(self, other: "RunTrial") -> bool:
        return np.array_equal(self._loop.world_state.movers, other._loop.world_state.movers)

    def close(self) -> None:
        self._engine.close()

    def _copy(self) -> "RunTrial":
        """What cannot be copied is simulated again from time 0."""
        if self._is_copyable:
            with suppress(NotCopyable):
                new = deep_copy(self, shared=[self._score])
                new.cost = const.COPY_COST
                return new
            self._is_copyable = False
        with ExitStack() as stack:
            new = stack.enter_context(closing(RunTrial(self._scenario, self.history)))
            new._loop.advance(self._loop.step)
            if not new.is_in_state_of(self):
                raise SimulationError(NOT_REPEATABLE)
            stack.pop_all()
        new.cost, new._is_copyable = new.cost + self._loop.step / self._stride, False
        return new


def with_history(scenario: Scenario, history: History) -> Scenario:
    """The scenario whose run is this trial."""
    if not (history or scenario.settings.reseeds):
        return scenario
    return scenario.with_reseeds(Reseed(at=time, seed=seed) for time, seed in history)


def describe(error: BaseException) -> str:
    """The text of an error. It names the plugin that raised the error, if one did."""
    try:
        with naming_plugins():
            raise error
    except (Exception, SystemExit) as named:
        error = named
    return str(error) if isinstance(error, InputError | SimulationError) else repr(error)
