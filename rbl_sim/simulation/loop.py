"""One run, step by step: move all bodies, judge them, sense, control."""

from collections.abc import Callable
from contextlib import closing
from time import perf_counter
from typing import Any

import numpy as np

from rbl_sim.compiled import compile_timer
from rbl_sim.config.scenario import Scenario
from rbl_sim.config.seeds import stream_key
from rbl_sim.control.onboard import Onboard
from rbl_sim.errors import InputError
from rbl_sim.messages import COMMAND_SIZE, STATE_SIZE, Floats, Ints
from rbl_sim.physics.engine import Engine, Spawn
from rbl_sim.runs.run import FORMAT_VERSION, Run
from rbl_sim.sensing.scene import Scene
from rbl_sim.simulation.arrival import Arrival
from rbl_sim.simulation.clock import DelayLine, Timer, Timers, split_by, steps_in
from rbl_sim.simulation.monitor import FLOOR, Monitor
from rbl_sim.simulation.scoring import PerceptionScore
from rbl_sim.simulation.senses import Senses


def run(scenario: Scenario, progress: Callable[[float, int], None] | None = None) -> Run:
    """Simulate until all robots have arrived or the duration is over.

    ``progress`` is called at each recorded instant, with the time and how many are at their goals.
    Raises ``SimulationError`` if the run breaks down.
    """
    if not isinstance(scenario, Scenario):
        raise InputError(f"run() takes a scenario: call run(load_scenario({scenario!r}))")
    with closing(_engine(scenario)) as engine:
        return Simulation(scenario, engine).run(progress)


def _engine(scenario: Scenario) -> Engine:
    spawns = [
        Spawn(
            robot.model,
            robot.body,
            robot.vehicle,
            (*robot.start[:2], robot.altitude, robot.start[2]),
        )
        for robot in scenario.robots
    ]
    if scenario.settings.engine == "kinematic":
        from rbl_sim.physics.kinematic import KinematicEngine

        return KinematicEngine(spawns, scenario.settings.obstacles, scenario.physics_rate)
    from rbl_sim.physics.bullet import BulletEngine

    return BulletEngine(spawns, scenario.settings.obstacles, scenario.physics_rate)


class Simulation:
    """Wires the engine, the sensors, the onboard software and the watchers together."""

    def __init__(self, scenario: Scenario, engine: Engine) -> None:
        robots, obstacles = scenario.robots, scenario.settings.obstacles
        self._scenario, self._engine, self._rate = scenario, engine, scenario.physics_rate
        self._bodies = (*(robot.body for robot in robots), *(one.body for one in obstacles))
        self._scenery = np.array([one.state for one in obstacles]).reshape(-1, STATE_SIZE)
        everything = np.vstack([engine.states, self._scenery])
        self._truth = everything[: len(robots)]
        self._onboard = Onboard([robot.profile for robot in robots])
        controllers = [robot.settings.controller for robot in robots]
        timers = [
            Timer.of(one, one.rate, stream_key(scenario.seed, "controller", index))
            for index, one in enumerate(controllers)
        ]
        scene = Scene(self._bodies, everything, len(robots))
        self._senses = Senses(scenario, scene, self._onboard, timers)
        self._control_timers = Timers(timers, self._rate)
        self._compute_steps = np.array([steps_in(one.latency, self._rate) for one in controllers])
        self._computing: DelayLine[tuple[Ints, Floats]] = DelayLine()
        self._commands = np.zeros((len(robots), COMMAND_SIZE))
        self._monitor = Monitor(scenario, self._truth, engine.touching)
        self._arrival = Arrival(scenario, self._truth)
        self._score = PerceptionScore(
            scenario, self._truth, self._monitor.movers, self._monitor.obstacles
        )
        self._record: list[tuple[float, Floats, Floats, Floats, float]] = []

    def run(self, progress: Callable[[float, int], None] | None = None) -> Run:
        last = max(steps_in(self._scenario.settings.duration, self._rate), 1)
        record_period = 1 / self._scenario.record_rate
        started = perf_counter()
        with compile_timer() as compiling:
            for step in range(self._senses.first_step, 0):
                self._senses.advance(step, self._truth)
            for step in range(last + 1):
                ended = self._step(step) or step == last
                if ended or step >= steps_in(len(self._record) * record_period, self._rate):
                    self._keep(step / self._rate)
                    if progress:
                        progress(step / self._rate, int(self._arrival.inside.sum()))
                if ended:
                    break
        return self._result(perf_counter() - started - compiling())

    def _step(self, step: int) -> bool:
        """Returns whether all have arrived."""
        if step:
            self._engine.step()
            self._truth[:] = self._engine.states
        self._monitor.check(step / self._rate)
        if self._arrival.check(step):
            return True
        self._senses.advance(step, self._truth)
        self._control(step, self._truth)
        for robots, commands in self._computing.take(step):
            self._engine.command(robots, commands)
            self._commands[robots] = commands
        return False

    def _control(self, step: int, own_states: Floats) -> None:
        robots, numbers = self._control_timers.due(step)
        if not len(robots):
            return
        time = step / self._rate
        commands = self._onboard.act(robots, own_states[robots], time)
        for delay, places in split_by(self._compute_steps[robots]):
            part = (robots, commands) if places is None else (robots[places], commands[places])
            self._computing.put(step + delay, part)
        if len(scored := self._score.due(robots, numbers)):
            belief = self._onboard.believe(scored, own_states[scored], time)
            self._score.add(scored, belief.tracks, belief.states)

    def _keep(self, time: float) -> None:
        arrays = self._truth.copy(), self._commands.copy(), self._onboard.targets.copy()
        self._record.append((time, *arrays, self._monitor.take_recent()))

    def _result(self, wall_time: float) -> Run:
        robots = self._scenario.robots
        times, states, commands, targets, clearances = map(
            np.array, zip(*self._record, strict=True)
        )
        return Run(
            scenario=self._scenario.to_yaml(),
            summary=self._summary(float(times[-1]), wall_time),
            names=tuple(robot.name for robot in robots),
            models=tuple(robot.model.name for robot in robots),
            radii=np.array([robot.radius for robot in robots]),
            goals=np.array([robot.goal for robot in robots]),
            bodies=self._bodies,
            obstacle_states=self._scenery,
            times=times,
            states=states,
            commands=commands,
            targets=targets,
            clearances=clearances,
        )

    def _summary(self, end: float, wall_time: float) -> dict[str, Any]:
        monitor, arrival, names = self._monitor, self._arrival, self._scenario.names
        hit = {party for event in monitor.collisions for party in (event.first, event.second)}
        succeeded = [inside and robot not in hit for robot, inside in enumerate(arrival.inside)]
        safe, arrived = not monitor.collisions, arrival.travel_time is not None
        return {
            "format_version": FORMAT_VERSION,
            "world": self._scenario.name,
            "seed": self._scenario.seed,
            "engine": self._scenario.settings.engine,
            "robots": len(succeeded),
            "success": safe and arrived,
            "safe": safe,
            "arrived": arrived,
            "min_clearance": monitor.min_clearance if monitor.min_clearance < np.inf else None,
            "collisions": [
                {
                    "time": event.time,
                    "parties": [
                        names[event.first],
                        "floor" if event.second == FLOOR else names[event.second],
                    ],
                    "depth": event.depth,
                    "contact": bool(event.contact),
                    "end": event.end,
                    "position": list(event.position),
                }
                for event in monitor.collisions
            ],
            "not_arrived": [names[robot] for robot in np.flatnonzero(~arrival.inside)],
            "travel_time": arrival.travel_time,
            "mean_speed": arrival.mean_speed(end),
            "robot_success_rate": float(np.mean(succeeded)),
            "perception": self._score.summary(),
            "solver_failures": self._onboard.solver_failures,
            "sim_time": end,
            "wall_time": wall_time,
        }
