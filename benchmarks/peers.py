"""Whole runs against PyBullet, IR-SIM and navground, then scaling and start-up.

    python -m benchmarks.peers [ROW ...] [--seconds S] [--cold]

The scene is ``jackals.yaml``. The peers come with the ``peers`` extra. Exits 1 if a figure misses
its bound.
"""

import argparse
import math
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass
from functools import cache, partial
from importlib.util import find_spec
from unittest.mock import patch

import numpy as np

import rbl_sim
from benchmarks import scaling, startup
from benchmarks.common import Figure, side_by_side
from benchmarks.references import PlainBullet, irsim_step, navground_scans
from benchmarks.scaling import JACKALS
from rbl_sim.physics.quiet import pybullet
from rbl_sim.sensing.scene import Scene

SECONDS = 10.0  # simulated; by then the fleet has met in the middle
_SNAPSHOTS = 5  # instants of our run at which a peer is timed
_TURN = 0.5  # simulated seconds for which our run and plain PyBullet each have the processor
_PEERS = {"irsim": "irsim", "scan": "navground"}  # the rows that need a package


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
def timed(engine: str, seconds: float) -> Timed:
    warm = {"engine": engine, "duration": 0.5, "fleet.0.count": 20}
    rbl_sim.run(rbl_sim.load_scenario(JACKALS, warm))  # loads the kernels
    scenario = rbl_sim.load_scenario(JACKALS, {"engine": engine, "duration": seconds})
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


def against_bullet(seconds: float) -> Iterator[Figure]:
    one = timed("bullet", seconds)
    micro = 1e6 / one.scenario.physics_rate
    speed = f"robots at a mean {one.run.summary['mean_speed']:.2f} m/s"
    for name, theirs in (("a plain script's", one.plain), ("its own", one.inside)):
        detail = f"{one.ours * micro:.0f} and {theirs * micro:.0f} µs a robot a step; {speed}"
        job = f"A bullet run over {name} stepSimulation"
        yield Figure(job, one.ours / theirs, "×", detail, maximum=2)


def against_irsim(seconds: float) -> Iterator[Figure]:
    """IR-SIM traces a circle as a polygon of many sides, so it is far quicker with rectangles.

    The bounds are for circles; the rectangles are shown beside them.
    """
    runs = {engine: timed(engine, seconds) for engine in ("bullet", "kinematic")}
    one = runs["kinematic"]
    period = 1 / one.scenario.robots[0].settings.controller.rate
    for shape in ("circle", "rectangle"):
        theirs = irsim_step(one.scenario, one.snapshots(), period, shape)
        for engine, minimum in (("bullet", 10), ("kinematic", 30)):
            ours = runs[engine].ours * period
            job = f"A {engine} run, faster than IR-SIM with {shape}s"
            detail = f"{ours * 1e3:.2f} and {theirs * 1e3:.1f} ms a robot for each {period:g} s"
            yield Figure(
                job, theirs / ours, "×", detail, minimum if shape == "circle" else -math.inf
            )


def against_navground(seconds: float) -> Iterator[Figure]:
    one = timed("kinematic", seconds)
    robots = one.scenario.robots
    lidars = [robot.settings.sensors[0].build(i, i) for i, robot in enumerate(robots)]

    def scan_all(scene: Scene) -> None:
        for lidar in lidars:
            lidar.capture(scene, 0, 0.0)

    times = [
        side_by_side(
            partial(scan_all, Scene(one.run.bodies, states, len(robots))),
            navground_scans(one.scenario, states),
            rounds=3,
            seconds=0.03,
        )
        for states in one.snapshots()
    ]
    ours, theirs = np.mean(times, axis=0) / len(robots)
    detail = f"{ours * 1e6:.0f} and {theirs * 1e6:.0f} µs"
    yield Figure("A scan, faster than navground's", theirs / ours, "×", detail, minimum=1)


ROWS = {
    "bullet": against_bullet,
    "irsim": against_irsim,
    "scan": against_navground,
    "robots": scaling.robots,
    "points": scaling.points,
    "duration": scaling.duration,
    "start": lambda _: startup.warm(),
}


def measure(rows: Iterable[str] = ROWS, seconds: float = SECONDS) -> Iterator[Figure]:
    if missing := [_PEERS[row] for row in rows if row in _PEERS and not find_spec(_PEERS[row])]:
        sys.exit(f"{' and '.join(missing)} not found; run: pip install -e '.[peers]'")
    for row in rows:
        yield from ROWS[row](seconds)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("rows", nargs="*", metavar="ROW", help=f"of {', '.join(ROWS)}; default all")
    parser.add_argument(
        "--seconds", type=float, default=SECONDS, help="to simulate; every row scales with it"
    )
    parser.add_argument("--cold", action="store_true", help="time the first compilation too")
    options = parser.parse_args()
    if unknown := set(options.rows) - set(ROWS):
        parser.error(f"no row is called {min(unknown)}; choose from {', '.join(ROWS)}")
    if not 1 <= options.seconds <= 600:
        parser.error("--seconds must lie between 1 and 600")
    missed = False
    for results in (measure(options.rows or ROWS, options.seconds), startup.cold()):
        for figure in results:
            print(figure, flush=True)
            missed |= not figure.met
        if not options.cold:
            break
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
