"""The steps in which each scheduled fault is active."""

import math
from collections.abc import Sequence

import numpy as np

from rbl_sim.config.schema.faults import Fault, FaultKind
from rbl_sim.messages import Bools, Ints
from rbl_sim.simulation.timing.clock import steps_in


class FaultSchedule:
    """The faults of one kind. ``faults`` has a list for each robot or sensor."""

    def __init__(self, kind: FaultKind, faults: Sequence[Sequence[Fault]], rate: float) -> None:
        rows = [
            (target, steps_in(fault.at, rate), _end(fault, rate))
            for target, own in enumerate(faults)
            for fault in own
            if fault.kind == kind
        ]
        targets, self._starts, self._ends = np.array(rows, dtype=float).reshape(-1, 3).T
        self._targets = targets.astype(np.int64)
        self.affected = set(self._targets.tolist())  # those with such a fault at any time

    def onsets(self) -> dict[int, Ints]:
        """Return, for each step on which a fault begins, the robots or sensors that it affects."""
        return {int(step): self._targets[self._starts == step] for step in set(self._starts)}

    def is_active(self, step: int, candidates: Ints) -> Bools:
        if not self.affected:
            return np.zeros(len(candidates), bool)
        return np.isin(candidates, self._targets[(self._starts <= step) & (step < self._ends)])


def _end(fault: Fault, rate: float) -> float:
    return math.inf if fault.duration is None else steps_in(fault.at + fault.duration, rate)
