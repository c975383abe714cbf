"""Fifty Jackals against PyBullet, IR-SIM and navground. The last two are in the peers extra."""

import math
import time
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from functools import cache, partial
from unittest.mock import patch

import numpy as np

import rbl_sim
from benchmarks.common import Figure, side_by_side
from benchmarks.speed.references import PlainBullet, irsim_timer, navground_scans
from benchmarks.speed.worlds import JACKALS
from rbl_sim.physics.quiet import pybullet
from rbl_sim.sensing.scene import Scene

_SECONDS = 10.0  # simulated; by then the fleet has met in the middle
_SNAPSHOTS = 5  # instants of our run at which a peer is timed
_ROUNDS = 3  # in which our kinematic run and IR-SIM take turns
_TURN = 0.5  # simulated seconds for which our run and plain PyBullet each have the processor


@dataclass(frozen=True)
class Timed:
    """A run, and CPU seconds per robot and simulated second from its first step to its last."""

    scenario: rbl_sim.Scenario
    run: rbl_sim.Run
    ours: float
    inside: float  # of those, in ``stepSimulation``
    plain: float  # in ``stepSimulation`` of a plain PyBullet world, which takes turns with ours

    def snapshots(self) -> np.ndarray:
        """States (_SNAPSHOTS, robots, STATE_SIZE), each from the middle of its share of the run."""
        return np.array(
            [part[len(part) // 2] for part in np.array_split(self.run.states, _SNAPSHOTS)]
        )


@cache
def timed(engine: str) -> Timed:
    return _time(engine)


def _time(engine: str) -> Timed:
    warm = {"engine": engine, "duration": 0.5, "fleet.0.count": 20}
    rbl_sim.run(rbl_sim.load_scenario(JACKALS, warm))  # loads the kernels
    scenario = rbl_sim.load_scenario(JACKALS, {"engine": engine, "duration": _SECONDS})
    step, marks, inside, aside = pybullet.stepSimulation, [], [], []

    def timed_step(client: int) -> None:
        start = time.process_time()
        step(client)
        inside.append(time.process_time() - start)

    def progress(now: float, _: int) -> None:
        if engine == "bullet" and now >= (len(aside) + 0.5) * _TURN:
            start = time.process_time()
            for _ in range(round(_TURN * scenario.physics_rate)):
                step(plain.client)
            aside.append(time.process_time() - start)
        marks.append(time.process_time())

    with (
        closing(PlainBullet(scenario)) as plain,
        patch.object(pybullet, "stepSimulation", timed_step),
    ):
        run = rbl_sim.run(scenario, progress)
    robots = len(scenario.robots)
    work = robots * run.summary["sim_time"]
    ours = (marks[-1] - marks[0] - sum(aside)) / work
    bare = sum(aside) / (robots * _TURN * len(aside)) if aside else math.nan
    return Timed(scenario, run, ours, sum(inside) / work, bare)


def against_bullet() -> Iterator[Figure]:
    one = timed("bullet")
    ours, plain, inside = np.array([one.ours, one.plain, one.inside]) / one.scenario.physics_rate
    detail = f"{ours * 1e6:.1f} and {plain * 1e6:.1f} µs for each robot and step; "
    detail += f"our own stepSimulation takes {inside * 1e6:.1f} µs"
    yield Figure("A bullet run over a plain script", ours / plain, "×", detail, maximum=1.5)


def against_irsim() -> Iterator[Figure]:
    return _against_irsim("rectangle", {"kinematic": 14, "bullet": -math.inf})


def against_irsim_circles() -> Iterator[Figure]:
    """IR-SIM traces a circle as a polygon of many sides, which is far slower than a rectangle."""
    return _against_irsim("circle", {"kinematic": 30, "bullet": 10})


def _against_irsim(shape: str, minima: dict[str, float]) -> Iterator[Figure]:
    """``minima`` holds the target of each engine."""
    one = timed("kinematic")
    period = 1 / one.scenario.robots[0].settings.controller.rate
    time_irsim = irsim_timer(one.scenario, period, shape)
    rounds = [(time_irsim(one.snapshots()), _time("kinematic").ours) for _ in range(_ROUNDS)]
    theirs, kinematic = np.mean(rounds, axis=0)
    for engine, minimum in minima.items():
        ours = (kinematic if engine == "kinematic" else timed(engine).ours) * period
        job = f"A {engine} run, faster than IR-SIM with {shape}s"
        detail = f"{ours * 1e3:.2f} and {theirs * 1e3:.1f} ms for each robot and {period:g} s"
        yield Figure(job, theirs / ours, "×", detail, minimum)


def against_navground() -> Iterator[Figure]:
    one = timed("kinematic")
    robots = one.scenario.robots
    lidars = [robot.settings.sensors[0].build(i, i) for i, robot in enumerate(robots)]

    def scan_all(scene: Scene) -> None:
        for lidar in lidars:
            lidar.capture(scene, 0, 0.0)

    times = [
        side_by_side(
            partial(scan_all, Scene(one.run.bodies, states, len(robots))),
            navground_scans(one.scenario, states),
            rounds=15,
            seconds=0.015,
        )
        for states in one.snapshots()
    ]
    ours, theirs = np.mean(times, axis=0) / len(robots)
    detail = f"{ours * 1e6:.0f} and {theirs * 1e6:.0f} µs"
    yield Figure("A scan, faster than navground's", theirs / ours, "×", detail, minimum=3)
