"""The states of the recent physics steps. Sensors measure them later, many frames at a time."""

from collections.abc import Callable

import numpy as np

from rbl_sim.messages import Floats


class History:
    """Row ``step - first`` of ``states`` and of ``odometry`` holds that physics step.

    Args:
        movers: A live view of the ground truth of the robots and the pedestrians.
        odometry: A live view of the robots' odometry. Without drift, it is a part of ``movers``.
        first: The first step of the run, which may be negative.
        oldest_needed: A function that returns the oldest step that may not be forgotten.
    """

    def __init__(
        self, movers: Floats, odometry: Floats, first: int, oldest_needed: Callable[[], int]
    ) -> None:
        self._movers, self._oldest_needed, self.first = movers, oldest_needed, first
        self._drifting = None if np.may_share_memory(movers, odometry) else odometry
        self.states: Floats = np.empty((0, *movers.shape))
        self.odometry: Floats = self.states
        if self._drifting is not None:
            self.odometry = np.empty((0, *odometry.shape))

    def store(self, step: int) -> None:
        """Keep the present states as those of this step."""
        if step - self.first >= len(self.states):
            self._make_room(step, step)
        self.states[step - self.first] = self._movers
        if self._drifting is not None:
            self.odometry[step - self.first] = self._drifting

    def rows(self, first: int, last: int) -> Floats:
        """Return a view of the ground truth from step ``first`` to ``last``, to be filled in."""
        if last - self.first >= len(self.states):
            self._make_room(first, last)
        return self.states[first - self.first : last + 1 - self.first]

    def _make_room(self, first: int, last: int) -> None:
        """Forget the steps that are not needed. Half of the rows are then free."""
        oldest = min(self._oldest_needed(), first)
        forgotten, size = oldest - self.first, 2 * (last + 1 - oldest)
        self.states = _shifted(self.states, forgotten, size)
        is_exact = self._drifting is None
        self.odometry = self.states if is_exact else _shifted(self.odometry, forgotten, size)
        self.first = oldest


def _shifted(rows: Floats, start: int, size: int) -> Floats:
    kept = rows[start:]
    if size > len(rows):
        rows = np.zeros((size, *rows.shape[1:]))
    rows[: len(kept)] = kept
    return rows
