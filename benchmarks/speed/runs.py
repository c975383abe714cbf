"""The CPU time of a simulated second, against the release and against real time."""

import json
import subprocess
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from benchmarks.common import Figure
from benchmarks.speed import run_timer
from benchmarks.speed.versions import RELEASE, Version, checkout, release
from benchmarks.speed.worlds import CIRCLE, IN_STEP, ROOM

_SEEDS = 6
_WARM_UP = {"duration": 3}  # a run that loads the kernels

Timer = Callable[[Path, dict[str, object]], tuple[float, float]]


def fleet() -> Iterator[Figure]:
    """The two versions take turns, one seed at a time."""
    with _timer(checkout()) as first, _timer(release()) as second:
        for timer in (first, second):
            timer(ROOM, _WARM_UP)
        times = [
            [timer(ROOM, {"seed": seed}) for timer in (first, second)] for seed in range(_SEEDS)
        ]
    ours, theirs = (cpu / simulated for cpu, simulated in np.sum(times, axis=0))
    detail = f"{ours * 1e3:.1f} and {theirs * 1e3:.1f} ms for each simulated second"
    yield Figure(f"12 mixed robots, faster than {RELEASE}", theirs / ours, "×", detail, minimum=2)


def real_time() -> Iterator[Figure]:
    for job, world, overrides in (
        ("300 points on one clock", CIRCLE, IN_STEP),
        ("300 points, each on its own clock", CIRCLE, {}),
        ("12 mixed robots", ROOM, {}),
    ):
        run_timer.time_run(str(world), overrides | _WARM_UP)
        cpu, simulated = run_timer.time_run(str(world), overrides)
        yield Figure(f"{job}, faster than real time", simulated / cpu, "×", minimum=3)


@contextmanager
def _timer(version: Version) -> Iterator[Timer]:
    """``run_timer.time_run`` in a process of this version."""
    command, pipe = [version.python, "-P", run_timer.__file__], subprocess.PIPE
    with subprocess.Popen(command, env=version.variables, stdin=pipe, stdout=pipe, text=True) as it:

        def time_run(world: Path, overrides: dict[str, object]) -> tuple[float, float]:
            print(json.dumps([str(world), overrides]), file=it.stdin, flush=True)
            if not (answer := it.stdout.readline()):
                raise RuntimeError(f"the run of {world.name} failed in {version.python}")
            return json.loads(answer)

        yield time_run
