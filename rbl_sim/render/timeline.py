"""Which instants a video shows, and the state of a run at any of them."""

import math
from dataclasses import dataclass

import numpy as np

from rbl_sim.messages import PITCH, ROLL, YAW, Floats
from rbl_sim.runs.run import Run

_ANGLES = [ROLL, PITCH, YAW]


@dataclass(frozen=True)
class Timeline:
    """Frames ``speed / fps`` of simulated time apart. The last shows the very end of the run."""

    start: float  # s
    end: float  # s
    fps: float
    speed: float

    @property
    def frames(self) -> int:
        return math.ceil((self.end - self.start) * self.fps / self.speed * (1 - 1e-9)) + 1

    def time(self, frame: int) -> float:
        if frame == self.frames - 1:
            return self.end
        return self.start + frame * self.speed / self.fps


def states_at(run: Run, time: float, people: bool = False) -> Floats:
    """The robots' or the people's states, linear between recorded instants.

    Angles turn the short way round.
    """
    recorded = run.people_states if people else run.states
    after = int(np.searchsorted(run.times, time, side="right"))
    if after in (0, len(run.times)):
        return recorded[max(after - 1, 0)].copy()
    change = recorded[after] - recorded[after - 1]
    change[:, _ANGLES] = (change[:, _ANGLES] + math.pi) % math.tau - math.pi
    share = (time - run.times[after - 1]) / (run.times[after] - run.times[after - 1])
    return recorded[after - 1] + share * change


def least_clearance(run: Run, time: float) -> float:
    """The least so far, in m. The interval under way counts whole, so it never reads too high."""
    return float(run.clearances[: np.searchsorted(run.times, time - 1e-9) + 1].min())
