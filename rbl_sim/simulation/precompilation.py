"""Precompilation: compile the kernels that a run will need on the other cores.

At a run's first cache miss, helper processes start warm-up tasks, which call the run's components
on dummy data. The helpers begin with the slowest components that the run does not need at once.
The run continues, and finds more and more kernels in the cache. The run compiles whatever the
helpers have not finished.
"""

import gc
import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager, suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from rbl_sim.compiled import cache_folder, on_compile
from rbl_sim.compiled.locks import try_lock
from rbl_sim.compiled.notice import announce
from rbl_sim.config.interfaces import Profile, SensorSettings
from rbl_sim.control.onboard import Onboard
from rbl_sim.errors import InputError
from rbl_sim.geometry.shapes import Body
from rbl_sim.messages import DETECTION_SIZE, STATE_SIZE, YAW_RATE, Detections, Ragged, X, Z
from rbl_sim.scenario.profiles import profiles_of
from rbl_sim.scenario.scenario import Robot, Scenario
from rbl_sim.sensing.scene import Scene
from rbl_sim.simulation.cores import usable_cores
from rbl_sim.simulation.engines import start_engine

_JOBS = "RBL_SIM_COMPILE_JOBS"
_MAX_JOBS = 4  # the default limit, because each process takes about 0.5 GB
_NO_SENSORS = {"sensors": (), "faults": ()}
_DURATION = 0.2  # s of simulated time in the warm-up run; chosen by hand
_HELPER = "import sys; sys.path[:] = sys.argv[2:]; from {} import serve; serve(int(sys.argv[1]))"

WarmUp = Callable[[], None]


class Precompiler:
    """The helpers of one run. They start at a cache miss inside ``watch``, and end at ``close``.

    Of the runs that share a cache, one at a time has helpers and prints what is compiled.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._helpers = scenario, _jobs() - 1
        self._resources = ExitStack()  # the helpers and their lock
        self._is_leader: bool | None = None  # unknown until the first miss

    def watch(self) -> AbstractContextManager[None]:
        return on_compile(self._on_miss)

    def close(self) -> None:
        self._is_leader = None
        self._resources.close()

    def _on_miss(self, module: str) -> None:
        if self._is_leader is None and module.startswith("rbl_sim."):
            folder, enter = cache_folder(), self._resources.enter_context
            acquired = enter(try_lock(folder / "helpers.lock")) if folder else None
            self._is_leader = acquired is not False
            if acquired and self._helpers and not getattr(sys, "frozen", False):
                with suppress(Exception):  # the run does not depend on the helpers
                    tasks = warm_up_tasks(self._scenario)
                    for number in range(min(self._helpers, len(tasks))):
                        enter(_helper(tasks[number :: self._helpers]))
        if self._is_leader:
            announce(module)


def _jobs() -> int:
    if text := os.environ.get(_JOBS, "").strip():
        if not text.isdecimal() or int(text) < 1:
            raise InputError(f"{_JOBS} must be a number of processes, 1 or more; not '{text}'")
        return int(text)
    return min(usable_cores(), _MAX_JOBS)


@contextmanager
def _helper(tasks: list[WarmUp]) -> Iterator[None]:
    """A new interpreter, which does not import the user's script and does not get Ctrl-C."""
    with tempfile.TemporaryFile() as task_file:
        pickle.dump([pickle.dumps(task) for task in tasks], task_file)
        task_file.seek(0)
        process = subprocess.Popen(
            [sys.executable, "-c", _HELPER.format(__name__), str(os.getpid()), *map(str, sys.path)],
            stdin=task_file,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )
    try:
        yield
    finally:
        process.kill()
        process.wait()


def serve(parent: int) -> None:
    """The main function of a helper. Its standard input holds the pickled tasks."""

    def end_with_parent(_: str) -> None:
        if os.getppid() != parent:
            os._exit(1)

    gc.disable()
    with on_compile(end_with_parent):
        for task in pickle.load(sys.stdin.buffer):
            with suppress(Exception):  # the run gets the same error if it matters, and reports it
                pickle.loads(task)()
    os._exit(0)


def warm_up_tasks(scenario: Scenario) -> list[WarmUp]:
    """One task per kind of component, the slowest first. Plugins are left out."""
    samples: dict[tuple[type, str], Robot] = {}
    sensors: dict[tuple[type, type], WarmUp] = {}
    profiles: list[Profile] = []
    for robot, profile in zip(scenario.robots, profiles_of(scenario), strict=True):
        kind, drive = (type(profile.controller), robot.model.name), robot.model.file.drive
        if kind not in samples and _is_built_in(profile.controller, *filter(None, [drive])):
            samples[kind] = replace(robot, settings=robot.settings.model_copy(update=_NO_SENSORS))
            profiles.append(replace(profile, detectors=(None,) * len(profile.detectors)))
        for sensor in robot.settings.sensors:
            if sensor.detector and _is_built_in(sensor, sensor.detector):
                task = partial(_warm_up_sensor, sensor, profile, robot.body, robot.altitude)
                sensors.setdefault((type(sensor), type(sensor.detector)), task)
    settings = scenario.settings.model_copy(update={"duration": _DURATION})
    without_sensors = Scenario(scenario.name, settings, tuple(samples.values()))
    if not samples:
        return [*reversed(sensors.values())]
    onboard = [partial(_warm_up_controllers, profiles), partial(_warm_up_tracker, profiles)]
    if sensors:  # the run compiles its first sensor and detector meanwhile, and then needs it
        onboard.reverse()
    return [*onboard, *reversed(sensors.values()), partial(_warm_up_engine, without_sensors)]


def _is_built_in(*settings: Any) -> bool:
    return all(type(one).__module__.startswith("rbl_sim.") for one in settings)


def _warm_up_controllers(profiles: list[Profile]) -> None:
    Onboard(profiles).act(np.arange(len(profiles)), np.zeros((len(profiles), STATE_SIZE)), 0.0)


def _warm_up_engine(scenario: Scenario) -> None:
    from rbl_sim.simulation.loop import Loop

    with closing(start_engine(scenario)) as engine:
        loop = Loop(scenario, engine)
        loop.score(np.zeros(1, np.int64), 0)  # first, because the run compiles the rest before it
        loop.run()


def _warm_up_tracker(profiles: list[Profile]) -> None:
    nothing = Ragged.single(np.empty((0, DETECTION_SIZE))), Ragged.single(np.empty((0, 2)))
    first, states = np.zeros(1, np.int64), np.zeros((1, STATE_SIZE))
    Onboard(profiles).observe(first, first, Detections(*nothing), states, 0.0, 0.0)


def _warm_up_sensor(sensor: SensorSettings, profile: Profile, body: Body, altitude: float) -> None:
    """Detect a robot of the same kind, 2 m ahead. The sensor turns, for a camera's motion blur."""
    states = np.zeros((2, STATE_SIZE))
    states[:, Z], states[1, X], states[0, YAW_RATE] = altitude, 2.0, 1.0
    frame = sensor.build(0, 0).capture(Scene([body, body], states, 2), 0, 0.0)
    if sensor.detector:
        sensor.detector.build(profile).detect(frame, states[0])
