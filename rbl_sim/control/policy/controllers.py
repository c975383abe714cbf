"""``llb`` and ``learned`` for a team."""

from collections.abc import Sequence

import numpy as np

from rbl_sim.config.interfaces import Controller, Profile
from rbl_sim.control.policy.inference import Pilots
from rbl_sim.control.rbl import LloydController
from rbl_sim.lloyd.planes import PLANE_SIZE
from rbl_sim.messages import Belief, Guidance, Ints, Ragged


class LlbController(Controller):
    """The cell takes in every track and obstacle point, whatever the policy sees or says."""

    def __init__(self, team: Sequence[Profile]) -> None:
        self._pilots, self._cells = Pilots(team), LloydController(team)

    def guide(self, rows: Ints, belief: Belief) -> Guidance:
        self._cells.aim(rows, *self._pilots.aim(rows, belief))
        return self._cells.guide(rows, belief)


class LearnedController(Controller):
    """The wanted velocity is v_max Δp̃ / r_s, and there are no planes."""

    def __init__(self, team: Sequence[Profile]) -> None:
        self._pilots = Pilots(team)
        self._radii = np.array([robot.controller.reach / 2 for robot in team])
        self._gains = self._pilots.top_speeds / self._radii

    def guide(self, rows: Ints, belief: Belief) -> Guidance:
        targets, _ = self._pilots.aim(rows, belief)
        planes = Ragged(np.empty((0, PLANE_SIZE)), np.zeros(len(rows) + 1, np.int64))
        return Guidance(targets, self._gains[rows], planes, self._radii[rows])
