"""The pipeline from the robots' control steps to their drives."""

from dataclasses import replace

import numpy as np

from rbl_sim.compiled import compiled
from rbl_sim.config.random_streams import stream_key
from rbl_sim.control.onboard import Onboard
from rbl_sim.messages import COMMAND_SIZE, Floats, Ints
from rbl_sim.physics.engine import Engine
from rbl_sim.scenario.scenario import Scenario
from rbl_sim.simulation.timing.clock import DelayLine, Timer, Timers
from rbl_sim.simulation.timing.command_watchdog import CommandWatchdog
from rbl_sim.simulation.timing.fault_schedule import FaultSchedule
from rbl_sim.simulation.timing.links import Latencies, MessageBatch

NOT_DUE = -1  # in place of the number of a control step


class CommandPipeline:
    """Runs each controller on its own clock, and applies its command after the compute delay."""

    def __init__(self, scenario: Scenario, onboard: Onboard, engine: Engine) -> None:
        self._onboard, self._engine, self._rate = onboard, engine, scenario.physics_rate
        settings = [robot.settings.controller for robot in scenario.robots]
        keys = [stream_key(scenario.seed, "controller", robot) for robot in range(len(settings))]
        triggers = [
            any(one.rate is None for one in robot.settings.sensors) for robot in scenario.robots
        ]
        self.timers = [
            replace(Timer.of(one, one.rate, key), is_shared=triggers_sensor)
            for one, key, triggers_sensor in zip(settings, keys, triggers, strict=True)
        ]
        self._timers = Timers(self.timers, self._rate)
        self._latencies = Latencies(settings, keys, self._rate)
        self._computing: DelayLine[MessageBatch] = DelayLine()
        faults = [robot.settings.faults for robot in scenario.robots]
        self._stalls = FaultSchedule("controller_stall", faults, self._rate)
        self._breakdowns = FaultSchedule("breakdown", faults, self._rate)
        self._breakdown_onsets = self._breakdowns.onsets()
        self.watchdog = CommandWatchdog(scenario)
        self._newest = np.full(len(settings), -1)  # the control step of each active command
        self.commands = np.zeros((len(settings), COMMAND_SIZE))  # the active ones
        # Whether each control step takes place, and its command takes effect after a fixed delay.
        self.is_regular = not (
            self._stalls.affected
            or self._breakdowns.affected
            or self._latencies.vary
            or self.watchdog.is_used
        )
        self._has_delays = bool(self._latencies.fixed_steps.any())

    def reseed(self, seed: int) -> None:
        self._timers.reseed(seed)
        self._latencies.reseed(seed)

    def due(self, step: int) -> tuple[Ints, Ints]:
        """Return the robots that take a control step, and the number of each one's step."""
        robots, numbers = self._timers.due(step)
        if len(robots) and self._stalls.affected:
            running = ~self._stalls.is_active(step, robots)
            robots, numbers = robots[running], numbers[running]
        return robots, numbers

    def advance(self, step: int, robots: Ints, numbers: Ints, odometry: Floats) -> None:
        """Take the control steps that ``due`` has returned, and apply the commands that arrive."""
        if len(robots):
            commands = self._onboard.act(robots, odometry.take(robots, axis=0), step / self._rate)
            sent = MessageBatch(robots, numbers, commands)
            if self.watchdog.is_used:
                is_new = self.watchdog.take_new(robots)
                sent = MessageBatch(robots[is_new], numbers[is_new], commands[is_new])
            for delay, part in self._latencies.split(sent):
                self._computing.put(step + delay, part)
        if (broken := self._breakdown_onsets.get(step)) is not None:
            self._command(broken, np.zeros((len(broken), COMMAND_SIZE)))
        for batch in self._computing.take(step):
            if self._latencies.vary or self._breakdowns.affected:
                receivers, commands = self._accepted(step, batch)
            else:
                receivers, commands = batch.senders, batch.data
            self._command(receivers, commands)
            if self.watchdog.is_used:
                self.watchdog.reset(step, receivers)
        if self.watchdog.is_used and len(expired := self.watchdog.expired(step)):
            self._command(expired, np.zeros((len(expired), COMMAND_SIZE)))

    def begin_block(self, start: int, last: int) -> tuple[Ints, Floats]:
        """Return ``Block.control_steps``, and the ``Block.commands`` that earlier steps give."""
        control_steps = np.full((last + 1 - start, len(self.commands)), NOT_DUE)
        robots, numbers, steps = self._timers.between(start + 1, last)
        control_steps[steps - start, robots] = numbers
        table = np.empty((len(control_steps), *self.commands.shape))
        table[:] = self.commands
        for step in range(start + 1, last + 1) if self._has_delays else ():
            for batch in self._computing.take(step):
                table[step - start :, batch.senders] = batch.data
        return control_steps, table

    def send_in_block(
        self, table: Floats, start: int, robots: Ints, rows: Ints, commands: Floats
    ) -> None:
        """Write into ``table`` the commands of control steps that are at these rows of it."""
        if self._has_delays:
            rows = rows + self._latencies.fixed_steps[robots]
            for i in np.flatnonzero(rows >= len(table)).tolist():  # they take effect after it
                late = MessageBatch(robots[i : i + 1], robots[:0], commands[i : i + 1])
                self._computing.put(start + rows.item(i), late)
        hold_rows(table, robots, rows, commands)

    def end_block(self, table: Floats) -> None:
        self._command(np.arange(len(self.commands)), table[-1])

    def _accepted(self, step: int, batch: MessageBatch) -> tuple[Ints, Floats]:
        """Return the robots and commands, without outdated commands and broken-down robots."""
        accepted = batch.frames > self._newest[batch.senders]
        if self._breakdowns.affected:
            accepted &= ~self._breakdowns.is_active(step, batch.senders)
        self._newest[batch.senders[accepted]] = batch.frames[accepted]
        return batch.senders[accepted], batch.data[accepted]

    def _command(self, robots: Ints, commands: Floats) -> None:
        self._engine.command(robots, commands)
        self.commands[robots] = commands


@compiled
def hold_rows(table: Floats, robots: Ints, rows: Ints, values: Floats) -> None:
    """Write each robot's ``values`` into ``table`` (steps, robots, columns), from its row on."""
    for i in range(len(robots)):
        for row in range(rows[i], len(table)):
            for column in range(values.shape[1]):
                table[row, robots[i], column] = values[i, column]
