"""The way from the robots' control steps to their motors."""

import numpy as np

from rbl_sim.config.random_streams import stream_key
from rbl_sim.control.onboard import Onboard
from rbl_sim.messages import COMMAND_SIZE, Floats, Ints
from rbl_sim.physics.engine import Engine
from rbl_sim.scenario.scenario import Scenario
from rbl_sim.simulation.timing.clock import DelayLine, Timer, Timers
from rbl_sim.simulation.timing.fault_schedule import Outages
from rbl_sim.simulation.timing.links import Latencies, MessageBatch


class CommandPipeline:
    """Runs each controller on its clock, and passes its command on after the compute delay."""

    def __init__(self, scenario: Scenario, onboard: Onboard, engine: Engine) -> None:
        self._onboard, self._engine, self._rate = onboard, engine, scenario.physics_rate
        settings = [robot.settings.controller for robot in scenario.robots]
        keys = [stream_key(scenario.seed, "controller", robot) for robot in range(len(settings))]
        self.timers = [
            Timer.of(one, one.rate, key) for one, key in zip(settings, keys, strict=True)
        ]
        self._timers = Timers(self.timers, self._rate)
        self._latencies = Latencies(settings, keys, self._rate)
        self._computing: DelayLine[MessageBatch] = DelayLine()
        faults = [robot.settings.faults for robot in scenario.robots]
        self._stalls = Outages("controller_stall", faults, self._rate)
        self._breakdowns = Outages("breakdown", faults, self._rate)
        self._breaking = self._breakdowns.beginning()
        self._newest = np.full(len(settings), -1)  # the control step of each command in force
        self.commands = np.zeros((len(settings), COMMAND_SIZE))  # those in force

    def advance(self, step: int, odometry: Floats) -> tuple[Ints, Ints]:
        """Returns the robots that took a control step, and the number of each one's step."""
        robots, numbers = self._timers.due(step)
        if len(robots) and self._stalls.prone:
            running = ~self._stalls.struck(step, robots)
            robots, numbers = robots[running], numbers[running]
        if len(robots):
            commands = self._onboard.act(robots, odometry.take(robots, axis=0), step / self._rate)
            for delay, part in self._latencies.split(MessageBatch(robots, numbers, commands)):
                self._computing.put(step + delay, part)
        if (broken := self._breaking.get(step)) is not None:
            self._command(broken, np.zeros((len(broken), COMMAND_SIZE)))
        for batch in self._computing.take(step):
            if self._latencies.vary or self._breakdowns.prone:
                self._command(*self._heeded(step, batch))
            else:
                self._command(batch.senders, batch.data)
        return robots, numbers

    def _heeded(self, step: int, batch: MessageBatch) -> tuple[Ints, Floats]:
        """The robots and their commands, less those that are overtaken or broken down."""
        heeded = batch.frames > self._newest[batch.senders]
        if self._breakdowns.prone:
            heeded &= ~self._breakdowns.struck(step, batch.senders)
        self._newest[batch.senders[heeded]] = batch.frames[heeded]
        return batch.senders[heeded], batch.data[heeded]

    def _command(self, robots: Ints, commands: Floats) -> None:
        self._engine.command(robots, commands)
        self.commands[robots] = commands
