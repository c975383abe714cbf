"""``llb-robust`` for a team."""

from collections.abc import Sequence

from rbl_sim.config.interfaces import Profile
from rbl_sim.control.policy.inference import Pilots
from rbl_sim.control.robust.controller import RobustController
from rbl_sim.messages import Belief, Floats, Ints


class RobustLlbController(RobustController):
    """The policy takes the place of the search for a way, and sets β. All else stays."""

    def __init__(self, team: Sequence[Profile]) -> None:
        super().__init__(team)
        self._pilots = Pilots(team)

    def _choose_ways(
        self, rows: Ints, belief: Belief, discs: tuple[Floats, Ints], targets: Floats
    ) -> None:
        targets[:], betas = self._pilots.aim(rows, belief)
        self._set_betas(rows, betas)
