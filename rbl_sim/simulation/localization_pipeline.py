"""The pipeline from the robots' true poses to their pose estimates."""

import numpy as np

from rbl_sim.config.random_streams import stream_key
from rbl_sim.control.onboard import Onboard
from rbl_sim.messages import Floats
from rbl_sim.scenario.scenario import Scenario
from rbl_sim.sensing.localization import Odometry, Receivers
from rbl_sim.simulation.timing.clock import Timers
from rbl_sim.simulation.timing.links import Links, MessageBatch


class LocalizationPipeline:
    """Updates ``odometry`` (robots, STATE_SIZE), and delivers position fixes to the robots.

    ``ground_truth`` is a live view of the robots' states.
    """

    def __init__(self, scenario: Scenario, ground_truth: Floats, onboard: Onboard) -> None:
        self._ground_truth, self._onboard, self._rate = ground_truth, onboard, scenario.physics_rate
        settings = [robot.settings.localization for robot in scenario.robots]
        keys = np.array(
            [stream_key(scenario.seed, "localization", i) for i in range(len(ground_truth))]
        )
        self._dead_reckoning = Odometry(settings, keys, ground_truth)
        self.odometry = self._dead_reckoning.states
        self._robots = np.flatnonzero([bool(one.rate) for one in settings])  # those that get fixes
        settings, keys = [settings[robot] for robot in self._robots], keys[self._robots]
        self._receivers = Receivers(settings, keys)
        self._links = Links(settings, self._robots, keys.tolist(), self._rate)
        self._timers = Timers([self._links.timer(i) for i in range(len(keys))], self._rate)
        self.first_step = min(self._timers.first_step, 0)
        self.is_exact = self.odometry is ground_truth and not len(keys)  # it has nothing to do

    def reseed(self, seed: int) -> None:
        for source in (self._dead_reckoning, self._receivers, self._links, self._timers):
            source.reseed(seed)

    def advance(self, step: int) -> None:
        if self.is_exact:
            return
        self._dead_reckoning.advance(step)
        rows, frames = self._timers.due(step)
        if len(rows):
            fixes = self._receivers.measure(rows, frames, self._ground_truth[self._robots[rows]])
            kept = self._links.is_delivered(rows, frames)
            self._links.send(step, MessageBatch(rows[kept], frames[kept], fixes[kept]))
        for batch in self._links.receive(step, self.odometry):
            robots, stamp = self._robots[batch.senders], batch.stamp / self._rate
            self._onboard.locate(robots, batch.data, batch.states, stamp)
