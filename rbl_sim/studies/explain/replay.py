"""Repeat a run, and record the states and the beliefs of two of its bodies."""

from contextlib import closing
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rbl_sim.config.schema.people import is_present
from rbl_sim.messages import Belief, Floats, Ints
from rbl_sim.scenario.scenario import Scenario
from rbl_sim.simulation.engines import start_engine
from rbl_sim.simulation.loop import Progress, Simulation

_ABSENT = 1e9  # m, the x and y of a person who is absent


@dataclass(frozen=True)
class Decision:
    """One control step of one robot. Belief and plan are in its estimated world frame."""

    step: int
    belief: Belief
    movers: Floats  # (robots and people, 2) m, the true centres
    plan: Floats | None  # (n, 2) m; None with no MPC
    fell_back: bool  # its solver failed, so it braked


@dataclass
class Replay:
    """The record of the two bodies, keyed by their numbers among the scenario's bodies."""

    states: dict[int, list[Floats]]  # the ground truth at every step
    decisions: dict[int, list[Decision]]
    taken: dict[tuple[int, int], int] = field(default_factory=dict)  # (robot, stamp) to true step
    summary: dict[str, Any] = field(default_factory=dict)

    def state(self, party: int, step: int) -> Floats:
        """A step before the start gives the initial state."""
        return self.states[party][max(step, 0)]


def replay(scenario: Scenario, parties: tuple[int, int], progress: Progress = None) -> Replay:
    robots = [party for party in parties if party < len(scenario.robots)]
    log = Replay({party: [] for party in parties}, {robot: [] for robot in robots})
    failures = dict.fromkeys(robots, 0)

    def on_frame(senders: Ints, stamps: Ints, taken: int) -> None:
        for robot, stamp in zip(senders.tolist(), stamps.tolist(), strict=True):
            if robot in failures:
                log.taken[robot, stamp] = taken

    def on_step(step: int, acted: Ints) -> None:
        for party in parties:
            log.states[party].append(simulation.world_state.scene.states[party].copy())
        for robot in set(robots).intersection(acted.tolist()):
            plan, count = simulation.onboard.follower.plan(robot) or (None, 0)
            belief, movers = (
                simulation.belief(np.array([robot]), step),
                simulation.world_state.movers,
            )
            centers = np.where(is_present(movers)[:, None], movers[:, :2], _ABSENT)
            decision = Decision(step, belief, centers, plan, count > failures[robot])
            log.decisions[robot].append(decision)
            failures[robot] = count

    with closing(start_engine(scenario)) as engine:
        simulation = Simulation(scenario, engine)
        simulation.watcher, simulation.sensor_pipeline.watcher = on_step, on_frame
        log.summary = simulation.run(progress).summary
    return log
