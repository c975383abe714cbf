"""The CPU time of a simulated second, against the release and against real time."""

import json
import subprocess
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from benchmarks.common import Figure
from benchmarks.speed import run_timer
from benchmarks.speed.versions import RELEASE, Version, checkout, one_core, release
from benchmarks.speed.worlds import CIRCLE, IN_STEP, ROBUST_ROOM, ROOM

_SEEDS = 6
_WARM_UP = {"duration": 3}  # a run that loads the kernels

Timer = Callable[[str], list[float] | None]


def fleet() -> Iterator[Figure]:
    """The room under the default controller."""
    yield _against_release("rbl-robust", ROBUST_ROOM)


def fleet_rbl() -> Iterator[Figure]:
    yield _against_release("rbl", {})


def _against_release(controller: str, overrides: dict[str, object]) -> Figure:
    for version in (checkout(), release()):  # a process that has compiled stays about 6% slower
        with _timer(version) as timer:
            _take_turns([timer], overrides | _WARM_UP)
    with one_core(), _timer(checkout()) as first, _timer(release()) as second:
        _take_turns([first, second], overrides | _WARM_UP)
        times = [_take_turns([first, second], overrides | {"seed": one}) for one in range(_SEEDS)]
    ours, theirs = (cpu / simulated for cpu, simulated in np.sum(times, axis=0))
    job = f"12 mixed robots under {controller}, faster than {RELEASE}"
    detail = f"{ours * 1e3:.1f} and {theirs * 1e3:.1f} ms for each simulated second"
    return Figure(job, theirs / ours, "×", detail, minimum=2)


def _take_turns(timers: list[Timer], overrides: dict[str, object]) -> list[list[float] | None]:
    """Run the room in each version, a simulated second at a time, as the machine's speed varies."""
    times = [timer(json.dumps([str(ROOM), overrides])) for timer in timers]
    while None in times:
        times = [done or timer("") for done, timer in zip(times, timers, strict=True)]
    return times


def real_time() -> Iterator[Figure]:
    for job, world, overrides in (
        ("300 points on one clock", CIRCLE, IN_STEP),
        ("300 points, each on its own clock", CIRCLE, {}),
        ("12 mixed robots", ROOM, ROBUST_ROOM),
    ):
        run_timer.time_run(str(world), overrides | _WARM_UP)
        cpu, simulated = run_timer.time_run(str(world), overrides)
        yield Figure(f"{job}, faster than real time", simulated / cpu, "×", minimum=3)


@contextmanager
def _timer(version: Version) -> Iterator[Timer]:
    """Send a line to ``run_timer`` in a process of this version, and return its answer."""
    command, pipe = [version.python, "-P", run_timer.__file__], subprocess.PIPE
    with subprocess.Popen(command, env=version.variables, stdin=pipe, stdout=pipe, text=True) as it:

        def ask(request: str) -> list[float] | None:
            print(request, file=it.stdin, flush=True)
            if not (answer := it.stdout.readline()):
                raise RuntimeError(f"a run failed in {version.python}")
            return json.loads(answer)

        yield ask
