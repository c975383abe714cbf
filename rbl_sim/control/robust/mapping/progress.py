"""Whether a robot makes progress towards one goal, and when it gives up and tries again."""

import math

from rbl_sim.control.robust.mapping import constants as const


class ProgressMonitor:
    def __init__(self, tolerance: float) -> None:
        self._tolerance = tolerance  # m, the radius of the goal region
        self._shortest = math.inf  # m, the distance to go at the last progress
        self._nearest = math.inf  # m in a straight line, at the nearest in the failed attempts
        self.stuck_time = self._blocked_time = 0.0  # s without progress, and without a path
        self._retry_delay = const.FIRST_RETRY_DELAY
        self._time_inside, self._has_arrived = 0.0, False  # s in the goal region
        self._time_outside = 0.0  # s since it was last there
        self.retry_time = math.inf  # s; it is finite while the robot rests
        self.is_unreachable = False

    @property
    def is_stuck(self) -> bool:
        return self.stuck_time > const.STUCK_TIME

    @property
    def is_blocked(self) -> bool:
        return self._blocked_time > 0

    @property
    def is_resting(self) -> bool:
        return self.retry_time < math.inf

    def change_path(self, extra_length: float) -> None:
        """A new path is neither progress nor a setback."""
        self._shortest += extra_length

    def update(
        self, time: float, dt: float, distance: float, distance_to_go: float, is_blocked: bool
    ) -> None:
        """``distance`` (m) is the straight line to the goal. ``dt`` is 0 while the robot waits."""
        # A robot that has arrived may move aside for others. For a while, it is not stuck then.
        is_inside = distance < self._tolerance
        self._time_inside = self._time_inside + dt if is_inside else 0.0
        self._time_outside = 0.0 if is_inside else self._time_outside + dt
        is_near = self._has_arrived and distance < self._tolerance + const.BLOCKING_RANGE
        is_yielding = is_near and self._time_outside < const.MAX_YIELD_TIME
        self._has_arrived = is_yielding or self._time_inside > const.ARRIVAL_TIME
        self.stuck_time += dt
        self._blocked_time = self._blocked_time + dt if is_blocked else 0.0
        if self._has_arrived or distance_to_go < self._shortest - const.MIN_PROGRESS:
            self._shortest, self.stuck_time = distance_to_go, 0.0

        has_opened = self.is_resting and not is_blocked
        if has_opened or self._has_arrived or distance < self._nearest - 2 * const.MIN_PROGRESS:
            self.is_unreachable = False
        if not self.is_unreachable:
            self._nearest = min(self._nearest, distance)
        if has_opened:
            self.retry()
        elif self.is_stuck and self._blocked_time > const.GIVE_UP_TIME and not self.is_resting:
            self.is_unreachable, self.retry_time = True, time + self._retry_delay
            self._retry_delay = min(2 * self._retry_delay, const.MAX_RETRY_DELAY)

    def retry(self) -> None:
        self.restart()
        self.retry_time, self._blocked_time = math.inf, 0.0

    def restart(self) -> None:
        """Measure the progress from the present position."""
        self._shortest, self.stuck_time = math.inf, 0.0
