"""When each scheduled fault is in force."""

import math
from collections.abc import Sequence

import numpy as np

from rbl_sim.config.schema.faults import Fault, FaultKind
from rbl_sim.messages import Bools, Ints
from rbl_sim.simulation.timing.clock import steps_in


class Outages:
    """The faults of one kind, among the ``faults`` of each of many robots or sensors."""

    def __init__(self, kind: FaultKind, faults: Sequence[Sequence[Fault]], rate: float) -> None:
        rows = [
            (victim, steps_in(fault.at, rate), _end(fault, rate))
            for victim, own in enumerate(faults)
            for fault in own
            if fault.kind == kind
        ]
        victims, self._starts, self._ends = np.array(rows, dtype=float).reshape(-1, 3).T
        self._victims = victims.astype(np.int64)
        self.prone = set(self._victims.tolist())  # those that it ever strikes

    def beginning(self) -> dict[int, Ints]:
        """For each step on which a fault begins, those that it strikes."""
        return {int(step): self._victims[self._starts == step] for step in set(self._starts)}

    def struck(self, step: int, candidates: Ints) -> Bools:
        if not self.prone:
            return np.zeros(len(candidates), bool)
        return np.isin(candidates, self._victims[(self._starts <= step) & (step < self._ends)])


def _end(fault: Fault, rate: float) -> float:
    return math.inf if fault.duration is None else steps_in(fault.at + fault.duration, rate)
