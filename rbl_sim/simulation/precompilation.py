"""Compile on the other cores what a run is about to need.

When a run first misses the cache, helper processes rehearse its parts on dummy data, beginning with
those that it needs last. The run goes on, and finds more and more in the cache. It does not depend
on them: what they leave undone, it compiles itself.
"""

import gc
import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from rbl_sim.compiled import CUSTOM_PIPELINE, cache_folder, on_compile
from rbl_sim.compiled.locks import try_lock
from rbl_sim.compiled.notice import announce
from rbl_sim.config.interfaces import Profile, SensorSettings
from rbl_sim.control.onboard import Onboard
from rbl_sim.errors import InputError
from rbl_sim.geometry.shapes import Body
from rbl_sim.messages import DETECTION_SIZE, STATE_SIZE, Detections, Ragged, X, Z
from rbl_sim.scenario.profiles import profiles_of
from rbl_sim.scenario.scenario import Robot, Scenario
from rbl_sim.sensing.scene import Scene
from rbl_sim.simulation.cores import usable_cores
from rbl_sim.simulation.engines import start_engine

_JOBS = "RBL_SIM_COMPILE_JOBS"
_MOST_JOBS = 4  # by default; each takes about 0.5 GB
_BLIND = {"sensors": (), "faults": ()}
_DURATION = 0.2  # s of a rehearsed run
_HELPER = "import sys; sys.path[:] = sys.argv[2:]; from {} import serve; serve(int(sys.argv[1]))"

Rehearsal = Callable[[], None]


@contextmanager
def compiling_ahead(scenario: Scenario) -> Iterator[None]:
    """Of the runs that share a cache, one at a time has helpers and says what is compiled."""
    helpers = _jobs() - 1
    leads: bool | None = None

    def on_miss(module: str) -> None:
        nonlocal leads
        if leads is None and module.startswith("rbl_sim."):
            folder = cache_folder() if CUSTOM_PIPELINE else None
            ours = stack.enter_context(try_lock(folder / "helpers.lock")) if folder else None
            leads = ours is not False
            if ours and helpers and not getattr(sys, "frozen", False):
                with suppress(Exception):  # the run can do without them
                    parts = rehearsals(scenario)
                    for number in range(min(helpers, len(parts))):
                        stack.enter_context(_helper(parts[number::helpers]))
        if leads:
            announce(module)

    with ExitStack() as stack, on_compile(on_miss):
        yield


def _jobs() -> int:
    if text := os.environ.get(_JOBS, "").strip():
        if not text.isdecimal() or int(text) < 1:
            raise InputError(f"{_JOBS} must be a number of processes, 1 or more; not '{text}'")
        return int(text)
    return min(usable_cores(), _MOST_JOBS)


@contextmanager
def _helper(parts: list[Rehearsal]) -> Iterator[None]:
    """A new interpreter, which does not import the user's script and does not hear Ctrl-C."""
    with tempfile.TemporaryFile() as orders:
        pickle.dump([pickle.dumps(part) for part in parts], orders)
        orders.seek(0)
        process = subprocess.Popen(
            [sys.executable, "-c", _HELPER.format(__name__), str(os.getpid()), *map(str, sys.path)],
            stdin=orders,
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
    """A helper's life. Its standard input is a nameless file that its parent wrote."""

    def end_with_parent(_: str) -> None:
        if os.getppid() != parent:
            os._exit(1)

    gc.disable()
    with on_compile(end_with_parent):
        for part in pickle.load(sys.stdin.buffer):
            with suppress(Exception):  # if it matters, the run meets it too and reports it
                pickle.loads(part)()
    os._exit(0)


def rehearsals(scenario: Scenario) -> list[Rehearsal]:
    """One for each kind of part, in the reverse of the order of need. Plugins are left out."""
    samples: dict[tuple[type, str], Robot] = {}
    sensors: dict[tuple[type, type], Rehearsal] = {}
    profiles: list[Profile] = []
    for robot, profile in zip(scenario.robots, profiles_of(scenario), strict=True):
        kind, drive = (type(profile.controller), robot.model.name), robot.model.file.drive
        if kind not in samples and _is_built_in(profile.controller, *filter(None, [drive])):
            samples[kind] = replace(robot, settings=robot.settings.model_copy(update=_BLIND))
            profiles.append(replace(profile, detectors=(None,) * len(profile.detectors)))
        for sensor in robot.settings.sensors:
            if sensor.detector and _is_built_in(sensor, sensor.detector):
                sense = partial(_sense, sensor, profile, robot.body, robot.altitude)
                sensors.setdefault((type(sensor), type(sensor.detector)), sense)
    settings = scenario.settings.model_copy(update={"duration": _DURATION})
    blind = Scenario(scenario.name, settings, tuple(samples.values()))
    fleet = partial(_control, profiles), partial(_track, profiles), partial(_drive, blind)
    return [*(fleet if samples else ()), *reversed(sensors.values())]


def _is_built_in(*settings: Any) -> bool:
    return all(type(one).__module__.startswith("rbl_sim.") for one in settings)


def _control(profiles: list[Profile]) -> None:
    Onboard(profiles).act(np.arange(len(profiles)), np.zeros((len(profiles), STATE_SIZE)), 0.0)


def _drive(scenario: Scenario) -> None:
    from rbl_sim.simulation.loop import Simulation

    with closing(start_engine(scenario)) as engine:
        Simulation(scenario, engine).run()


def _track(profiles: list[Profile]) -> None:
    nothing = Ragged.single(np.empty((0, DETECTION_SIZE))), Ragged.single(np.empty((0, 2)))
    first, states = np.zeros(1, np.int64), np.zeros((1, STATE_SIZE))
    Onboard(profiles).observe(first, first, Detections(*nothing), states, 0.0, 0.0)


def _sense(sensor: SensorSettings, profile: Profile, body: Body, altitude: float) -> None:
    """Look at a robot of the same kind, 2 m ahead."""
    states = np.zeros((2, STATE_SIZE))
    states[:, Z], states[1, X] = altitude, 2.0
    frame = sensor.build(0, 0).capture(Scene([body, body], states, 2), 0, 0.0)
    if sensor.detector:
        sensor.detector.build(profile).detect(frame, states[0])
