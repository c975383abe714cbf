"""``Simulation``: a run that the caller advances, observes and commands."""

import math
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from copy import deepcopy
from numbers import Integral
from os import PathLike
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from rbl_sim.config.base import InvalidKey
from rbl_sim.config.plugins import naming_plugins
from rbl_sim.errors import InputError, SimulationError, unknown
from rbl_sim.messages import VX, VY, YAW, Floats, RawData, X, Y, Z
from rbl_sim.runs.frames import FrameWriter
from rbl_sim.runs.run import Run
from rbl_sim.scenario.map_and_pedestrians import check_goal
from rbl_sim.scenario.resolve import AnyWorld, load_scenario
from rbl_sim.simulation.constants import MAX_STATE_VALUE, STEP_TOLERANCE
from rbl_sim.simulation.copying import NotCopyable, deep_copy
from rbl_sim.simulation.engines import start_engine
from rbl_sim.simulation.gui.window import Window, check_display
from rbl_sim.simulation.input_log import InputLog
from rbl_sim.simulation.loop import Loop, Progress
from rbl_sim.simulation.observation import Observation
from rbl_sim.simulation.plugin_state import with_new_plugins
from rbl_sim.simulation.precompilation import Precompiler
from rbl_sim.simulation.recording.frame_recorder import FrameRecorder, Robots, robots_to_record
from rbl_sim.simulation.sensor_pipeline import Delivery


class Simulation:
    """A run that you advance step by step. Use it in a ``with`` block, or call ``close``.

    A robot is given by its name or its index. Invalid input raises ``InputError`` and changes
    nothing. After an exception within a step, the simulation gives no verdict.

    Args:
        scenario: A scenario, or anything that ``load_scenario`` accepts.
        beliefs: Whether to record what the robots believed, as in ``run``.
        record_sensors: The robots whose raw sensor frames are recorded, as in ``run``.
        scratch: The folder that holds those frames, as in ``run``.
        gui: Whether to show the run in a window, in real time.
        on_frame: A function that is called for each raw frame as it is delivered, with the robot's
            name, the sensor's index and a copy of the frame. Sensors start before time 0, so the
            first calls come from the constructor.

    Attributes:
        scenario: The scenario that is simulated.
        names: The robots' names, in the order of the rows of ``positions``.
    """

    def __init__(
        self,
        scenario: AnyWorld,
        *,
        beliefs: bool = True,
        record_sensors: Robots = (),
        scratch: str | PathLike[str] | None = None,
        gui: bool = False,
        on_frame: Callable[[str, int, RawData], None] | None = None,
    ) -> None:
        self.scenario = scenario = load_scenario(scenario)
        self.names = tuple(robot.name for robot in scenario.robots)
        self._indices = {name: index for index, name in enumerate(self.names)}
        self._rate, self._on_frame = scenario.physics_rate, on_frame
        self._command_times: dict[int, float] = {}  # s
        self._remainder = 0.0  # physics steps that were asked for and not yet taken, below 1
        self._failure: str | None = None
        self._result: Run | None = None
        self._is_closed = False
        recorded = robots_to_record(scenario, record_sensors)
        self._records_frames, self._has_window, self._has_beliefs = bool(recorded), gui, beliefs
        self._inputs = InputLog()
        if gui:
            check_display()
        self._precompiler = Precompiler(scenario)
        with naming_plugins(), self._precompiler.watch(), ExitStack() as stack:
            stack.callback(self._precompiler.close)
            engine = stack.enter_context(closing(start_engine(scenario)))
            self._loop = loop = Loop(scenario, engine)
            if on_frame:
                loop.sensor_pipeline.listeners.append(self._on_delivery)
            if beliefs:
                loop.record_beliefs()
            if gui:
                scene, missions = loop.world_state.scene, loop.onboard.missions
                window = Window(scenario, scene, loop.watch_beliefs(), missions)
                loop.watcher = stack.enter_context(closing(window)).on_step
            if recorded:
                writer = FrameWriter(Path(scratch) if scratch else None)
                loop.record_frames(FrameRecorder(recorded, stack.enter_context(closing(writer))))
            loop.advance(0)
            self._resources = stack.pop_all()

    @property
    def time(self) -> float:
        """The simulated time in s. It is a whole number of physics steps."""
        return self._loop.step / self._rate

    @property
    def done(self) -> bool:
        """Whether all robots have arrived, the duration is over, or ``stop`` was called."""
        return self._loop.has_ended

    @property
    def positions(self) -> Floats:
        """(N, 3) a copy of the robots' true positions, in m."""
        return self._loop.world_state.robots[:, X : Z + 1].copy()

    @property
    def states(self) -> Floats:
        """(N, 11) a copy of the robots' true states, with the columns of ``rbl_sim.messages``."""
        return self._loop.world_state.robots.copy()

    def step(self, seconds: float | None = None) -> None:
        """Advance the simulation, or less far if the run ends first.

        Args:
            seconds: The time to simulate; by default one physics step. A remainder below one
                physics step is carried over to the next call.
        """
        steps = 1.0 if seconds is None else _finite("the step", seconds, math.inf) * self._rate
        if steps < 0:
            raise InputError(f"the step must be 0 s or more, not {seconds!r}")
        self._require_running("step")
        steps = min(steps + self._remainder, self._loop.last_step)
        whole = math.floor(steps + STEP_TOLERANCE)
        self._advance(self._loop.step + whole)
        self._remainder = 0.0 if self.done else steps - whole

    def finish(self, progress: Progress = None) -> Run:
        """Simulate to the end, and return ``result()``.

        Args:
            progress: A function that is called at each recorded instant, as in ``run``.
        """
        return self._finish(progress, in_blocks=progress is None)  # it may read this simulation

    def _finish(self, progress: Progress, in_blocks: bool) -> Run:
        if not self.done:
            self._require_running("step")
            if progress and not self._loop.step:
                progress(0.0, self._loop.arrived_count)
            self._advance(self._loop.last_step, progress, in_blocks)
        if progress:
            progress(self.time, self._loop.arrived_count)
        return self.result()

    def observe(self, robot: str | int) -> Observation:
        """Return what a robot has now. This changes nothing in the run.

        Args:
            robot: The robot's name or index.
        """
        index, loop = self._index(robot), self._loop
        self._require_intact()
        belief = loop.belief(np.array([index]), loop.step)
        state, odometry = belief.states[0], belief.odometry
        newest = loop.sensor_pipeline.newest_frames
        slots = range(len(self.scenario.robots[index].settings.sensors))
        return Observation(
            time=self.time,
            pose=state[[X, Y, YAW]],
            velocity=state[[VX, VY]],
            odometry=(state if odometry is None else odometry[0]).copy(),
            frames=tuple(deepcopy(newest.get((index, slot))) for slot in slots),
            tracks=belief.tracks.table(0).copy(),
            obstacles=belief.obstacles.table(0).copy(),
            goal=np.array(loop.onboard.missions[index].goal) if loop.has_goal(index) else None,
            command_time=self._command_times.get(index),
            is_goal_unreachable=loop.onboard.is_goal_unreachable(index),
        )

    def set_goal(self, robot: str | int, goal: ArrayLike, yaw: float | None = None) -> None:
        """Replace a robot's goal and its remaining waypoints.

        If the run has ended because all robots had arrived, a new goal continues it.

        Args:
            robot: The robot's name or index.
            goal: The position (x, y) in m, in the world frame.
            yaw: The heading to take at the goal, in rad. By default any heading will do.
        """
        index = self._index(robot)
        own, parts = self.scenario.robots[index], np.array(goal, object)
        if parts.shape != (2,):
            raise InputError(f"the goal of {own.name} must be (x, y), not {goal!r}")
        x, y = (_finite(f"the goal of {own.name}", part) for part in parts)
        if yaw is not None:
            yaw = _finite(f"the goal yaw of {own.name}", yaw)
            if not own.can_take_goal_yaw:
                raise InputError(f"{own.name} cannot turn on the spot, so its goal takes no yaw")
        try:
            check_goal(self.scenario, index, (x, y))
        except InvalidKey as error:
            raise InputError(str(error)) from None
        if self._is_closed or self._failure or self._result or not self._loop.can_continue:
            self._require_running("set a goal")
        self._guarded(self._inputs.apply, self._loop, Loop.set_goal, index, (x, y), yaw)

    def command(
        self, robot: str | int, forward: float = 0.0, left: float = 0.0, turn: float = 0.0
    ) -> None:
        """Give a robot with ``controller: external`` a velocity, which holds until the next one.

        The robot sends it at its next control step, and the drive gets it after the controller's
        ``latency``. The vehicle's limits apply. Nothing filters the command for safety. With a
        ``command_timeout``, the drive brakes unless the next command comes within that time.

        Args:
            robot: The robot's name or index.
            forward: The forward speed, in m/s.
            left: The speed to the left in m/s, for a robot that can move sideways.
            turn: The counterclockwise yaw rate, in rad/s. A car steers to the curvature
                ``turn / forward``, so it does not turn at standstill.
        """
        index = self._index(robot)
        own = self.scenario.robots[index]
        if not own.settings.controller.is_external:
            raise InputError(
                f"{own.name} has the controller '{own.settings.controller.kind}', so it takes no "
                "commands; give it 'controller: external', or use set_goal()"
            )
        forward, left, turn = (
            _finite(f"'{key}' in the command for {own.name}", value)
            for key, value in (("forward", forward), ("left", left), ("turn", turn))
        )
        if left and not own.vehicle.traits.holonomic:
            raise InputError(f"{own.name} cannot move sideways, so 'left' must be 0, not {left:g}")
        self._require_running("command")
        self._inputs.apply(self._loop, Loop.command, index, forward, left, turn)
        self._command_times[index] = self.time

    def stop(self) -> None:
        """End the run now. Unless it had already ended, its result is never a success."""
        if not self.done:
            self._require_running("stop")
            self._inputs.apply(self._loop, Loop.stop)

    def reseed(self, seed: int) -> None:
        """Continue with new noise. The ``scenario`` records this, so the run can be repeated.

        Sensor noise, dropouts, latencies, jitter, odometry drift and gusts change. Correlated noise
        continues from its present value. What is drawn once for a run, such as a bias, stays.

        Args:
            seed: The seed of the new noise.
        """
        if isinstance(seed, bool) or not isinstance(seed, Integral) or not 0 <= int(seed) < 2**63:
            raise InputError(f"the seed must be a whole number from 0 to 2^63 - 1, not {seed!r}")
        self._require_running("reseed")
        self._loop.reseed(int(seed))
        self.scenario = self._loop.scenario

    def copy(self) -> "Simulation":
        """Return an independent simulation in the same state. ``copy.deepcopy`` does the same.

        Both continue bit for bit alike, until one gets other inputs or a ``reseed``. Both call the
        same ``on_frame``. The state of ``bullet``, and of some plugins, cannot be copied. The copy
        is then simulated again from time 0, which takes as long as the run has taken so far.

        Raises:
            InputError: The simulation is closed, has a window, or records raw sensor frames.
        """
        self._require_intact()
        if self._is_closed:
            raise InputError("cannot copy: the simulation is closed")
        if self._has_window or self._records_frames:
            raise InputError("cannot copy a simulation that has 'gui' or 'record_sensors'")
        if self.scenario.settings.engine == "kinematic":
            new = object.__new__(type(self))
            with suppress(NotCopyable):
                state = vars(self) | {"_resources": None, "_precompiler": None}
                shared = self._on_frame, self._result
                vars(new).update(deep_copy(state, shared, replaced=[(self, new)]))
                new._resources, new._precompiler = ExitStack(), Precompiler(self.scenario)
                return new
        return self._replayed()

    def __deepcopy__(self, memo: object) -> "Simulation":
        return self.copy()

    def __copy__(self) -> "Simulation":
        return self.copy()

    def _replayed(self) -> "Simulation":
        with ExitStack() as stack:
            scenario = with_new_plugins(self.scenario)
            new = stack.enter_context(Simulation(scenario, beliefs=self._has_beliefs))
            new._inputs = self._inputs.replay(new._loop, self._loop.step)
            if not np.array_equal(new.states, self.states):
                raise SimulationError(
                    "cannot copy: simulating the run again gives another state. A plugin draws "
                    "random numbers without a seed, or keeps state outside its objects"
                )
            stack.pop_all()
        new._on_frame, new._remainder, new._result = self._on_frame, self._remainder, self._result
        if new._on_frame:
            new._loop.sensor_pipeline.listeners.append(new._on_delivery)
        new._command_times = dict(self._command_times)
        return new

    def result(self) -> Run:
        """Return the finished run. No new goal can continue it afterwards.

        Raises:
            SimulationError: There is no verdict, because the run has not ended or a step failed.
        """
        self._require_intact()
        if not self.done:
            advice = "" if self._is_closed else ". Step until 'done', or call finish() or stop()"
            raise SimulationError(
                f"the run has not ended at {self.time:.3f} s, so it has no verdict{advice}"
            )
        if self._result is None:
            self._result = self._guarded(self._loop.result)
        return self._result

    def close(self) -> None:
        """Free the engine and the window. The ``result`` of an ended run stays available."""
        with self._resources:
            if self._records_frames and self.done:
                with suppress(SimulationError):  # the next call of ``result`` reports it
                    self.result()  # it takes over the file of frames
        self._is_closed = True

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        if kind and self._result is None:
            self._failure = self._failure or f"{kind.__name__} was raised in its 'with' block"
        self.close()

    def __repr__(self) -> str:
        return f"<Simulation of {len(self.names)} robots at {self.time:.3f} s>"

    def _advance(self, step: int, progress: Progress = None, in_blocks: bool = True) -> None:
        if self._loop.step:
            self._guarded(self._loop.advance, step, progress, in_blocks)
        else:  # most code is compiled in the first steps
            with closing(self._precompiler), self._precompiler.watch():
                self._guarded(self._loop.advance, step, progress, in_blocks)

    def _guarded(self, action: Callable[..., Any], *arguments: Any) -> Any:
        """Any exception, even Ctrl-C, may leave a physics step half done."""
        try:
            return action(*arguments)
        except BaseException as error:
            self._failure = f"{type(error).__name__}: {error}"
            with naming_plugins():
                raise

    def _on_delivery(self, delivery: Delivery) -> None:
        if self._on_frame:
            self._on_frame(self.names[delivery.robot], delivery.slot, deepcopy(delivery.data))

    def _index(self, robot: str | int) -> int:
        if isinstance(robot, str) and robot in self._indices:
            return self._indices[robot]
        if isinstance(robot, Integral) and 0 <= int(robot) < len(self.names):
            return int(robot)
        raise InputError(unknown("robot", robot, self.names))

    def _require_intact(self) -> None:
        if self._failure:
            raise SimulationError(
                f"the simulation failed at {self.time:.3f} s, and has no verdict ({self._failure})"
            )

    def _require_running(self, action: str) -> None:
        self._require_intact()
        if self._is_closed:
            raise InputError(f"cannot {action}: the simulation is closed")
        if self.done:
            raise InputError(
                f"cannot {action}: the run has ended at {self.time:.3f} s, because "
                f"{self._loop.end_reason}. Check 'done' first"
            )


def _finite(what: str, value: Any, limit: float = MAX_STATE_VALUE) -> float:
    try:
        number = math.nan if isinstance(value, str | bytes) else float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not abs(number) < limit:
        size = f" below {limit:g}" if math.isfinite(number) else ""
        raise InputError(f"{what} must be a finite number{size}, not {value!r}")
    return number
