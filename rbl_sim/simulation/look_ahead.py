"""Simulate a block of physics steps with few calls, by letting each robot keep its own time.

On unequal clocks, a physics step holds one control step or none, and Python's overhead for each
call exceeds the work. But in ``kinematic`` a robot affects another only through its sensors, whose
frames arrive late. So each robot can move ahead to its next control step, and take that step as
soon as the frames that reach it until then have been captured. The control steps of many robots,
at different times, then form one batch. This is a conservative parallel discrete-event simulation,
whose look-ahead is the age of the frames. The result equals that of single steps, bit for bit.
"""

import math
from typing import NamedTuple

import numpy as np

from rbl_sim.compiled import compiled
from rbl_sim.control.onboard import Onboard
from rbl_sim.messages import Belief, Bools, Detections, Floats, Ints, Scan
from rbl_sim.physics.kinematic import KinematicEngine
from rbl_sim.scenario.scenario import Scenario
from rbl_sim.simulation.command_pipeline import NOT_DUE, CommandPipeline, hold_rows
from rbl_sim.simulation.constants import (
    MAX_BLOCK_STATES,
    MAX_BLOCK_STEPS,
    MAX_LARGE_FRAME_BLOCK,
    TOP_SPEED_FACTOR,
    URGENT_FRACTION,
)
from rbl_sim.simulation.sensor_pipeline import SensorPipeline
from rbl_sim.simulation.world_state import WorldState


class Block(NamedTuple):
    """What has happened in a block. Row 0 of each table is the step before the block."""

    states: Floats  # (rows, movers, STATE_SIZE), the ground truth
    commands: Floats  # (rows, robots, COMMAND_SIZE), those that are active after each step
    targets: Floats  # (rows, robots, 2) m
    control_steps: Ints  # (rows, robots), the number of each control step, or NOT_DUE
    beliefs: list[tuple[Ints, Belief]]  # the robots and the belief of each batch


def block_steps(scenario: Scenario) -> int:
    """Return the maximum number of steps in a block. A large fleet has large batches anyway."""
    movers = len(scenario.robots) + len(scenario.settings.people)
    steps = min(MAX_BLOCK_STATES // movers, MAX_BLOCK_STEPS)
    kinds = {sensor.produces for robot in scenario.robots for sensor in robot.settings.sensors}
    if kinds - {Scan, Detections}:  # one batch may hold all the frames of a block
        steps = min(steps, int(MAX_LARGE_FRAME_BLOCK * scenario.physics_rate))
    return max(steps, 1)


def top_speeds(scenario: Scenario) -> Floats:
    """Return a bound (m/s) on each robot's speed in ``kinematic``."""
    speeds = []
    for robot in scenario.robots:
        one, slip = robot.vehicle, 0.0
        if one.traits.steers:  # the origin, ahead of the rear axle, also moves sideways
            slip = math.tan(one.max_steering or math.pi / 2) * one.rear_axle / (one.wheelbase or 1)
        speeds.append(TOP_SPEED_FACTOR * (one.max_speed or math.inf) * math.hypot(1, slip))
    return np.array(speeds)


class LookAhead:
    """Moves, senses and controls. The monitor and the recorders then go through the ``Block``."""

    def __init__(
        self,
        engine: KinematicEngine,
        world: WorldState,
        sensors: SensorPipeline,
        commands: CommandPipeline,
        onboard: Onboard,
        rate: float,
    ) -> None:
        self._engine, self._world, self._onboard, self._rate = engine, world, onboard, float(rate)
        self._sensors, self._commands = sensors, commands
        # Captures may lag by this many steps, and still hold back no robot's next control step.
        shortest_period = math.ceil(min(timer.period for timer in commands.timers) * rate)
        self._max_capture_lag = max(sensors.stored_latency - shortest_period, 0)
        # A batch of raw frames has a high fixed cost. So it waits until a robot needs a frame that
        # is at most this many steps ahead of the last robot. The others can wait for a round.
        self._urgency = int(URGENT_FRACTION * shortest_period) if sensors.stored_latency else None

    def warm_up(self, first: int, last: int) -> None:
        """Run the sensors in these steps before the start, in which nothing moves."""
        self._sensors.history.rows(first, last)[:] = self._world.movers
        self._sensors.schedule(first, last)
        self._sensors.capture(last)
        self._sensors.deliver(last, np.full(len(self._world.robots), last))

    def advance(self, start: int, last: int) -> Block:
        """Take the steps after ``start``, the present one, up to ``last``."""
        sensors, onboard, count = self._sensors, self._onboard, len(self._world.robots)
        states = sensors.history.rows(start, last)
        self._world.begin_block(start, states)
        control_steps, commands = self._commands.begin_block(start, last)
        targets = np.empty((len(states), count, 2))
        targets[:] = onboard.targets
        block = Block(states, commands, targets, control_steps, [])
        sensors.schedule(start + 1, last)

        # Each robot is at the row ``fronts``, and moves on to the row ``ends``, the step ``stops``.
        fronts, ends, stops = np.zeros((3, count), np.int64)
        has_step, robots = np.zeros(count, bool), np.arange(count)
        present = captured = _find_stops(control_steps, robots, start, ends, stops, has_step)
        while True:
            self._engine.follow(commands, states, fronts, ends)
            if present - captured > self._max_capture_lag:  # fewer batches of scans are quicker
                captured = present
            urgent = last if self._urgency is None else present + self._urgency
            is_served = sensors.deliver(captured, stops, urgent)
            robots, rows, own, times = _due(is_served, has_step, ends, states, start, self._rate)
            if not len(robots) and captured < present:
                captured = present
                continue
            if not len(robots):
                break
            sent = onboard.act(robots, own, times)
            block.beliefs.extend(onboard.beliefs)
            self._commands.send_in_block(commands, start, robots, rows, sent)
            hold_rows(targets, robots, rows, onboard.targets.take(robots, axis=0))
            present = _find_stops(control_steps, robots, start, ends, stops, has_step)
        sensors.capture(last)
        self._commands.end_block(commands)
        return block


@compiled
def _find_stops(
    control_steps: Ints, robots: Ints, start: int, ends: Ints, stops: Ints, has_step: Bools
) -> int:
    """Move these robots' ``ends`` and ``stops`` to their next control steps, or to the block's end.

    Return the earliest stop of all robots.
    """
    for robot in robots:
        row, has_step[robot] = ends[robot], False
        while row + 1 < len(control_steps) and not has_step[robot]:
            row += 1
            has_step[robot] = control_steps[row, robot] != NOT_DUE
        ends[robot], stops[robot] = row, start + row
    earliest = stops[0]
    for stop in stops:
        earliest = min(earliest, stop)
    return earliest


@compiled
def _due(
    is_served: Bools, has_step: Bools, ends: Ints, states: Floats, start: int, rate: float
) -> tuple[Ints, Ints, Floats, Floats]:
    """Return the robots that can take a control step, and its row, their states and its time."""
    count = 0
    for robot in range(len(ends)):
        count += is_served[robot] and has_step[robot]
    robots, rows = np.empty(count, np.int64), np.empty(count, np.int64)
    own, times, i = np.empty((count, states.shape[2])), np.empty(count), 0
    for robot in range(len(ends)):
        if is_served[robot] and has_step[robot]:
            robots[i], rows[i], times[i] = robot, ends[robot], (start + ends[robot]) / rate
            for column in range(states.shape[2]):
                own[i, column] = states[ends[robot], robot, column]
            i += 1
    return robots, rows, own, times
