"""The MPCs of several robots whose plans have the same sizes. One call serves a batch of them."""

from collections.abc import Mapping

import numpy as np

from rbl_sim.config.interfaces import Profile
from rbl_sim.control.mpc.controller import Mpc, plans_of, step_together
from rbl_sim.control.mpc.iteration import NO_MEMBER, Workspace
from rbl_sim.messages import Floats, Guidance, Ints


class MpcTeam:
    """``profiles`` holds the team's members, by their numbers among all ``robots``."""

    def __init__(self, profiles: Mapping[int, Profile], robots: int) -> None:
        sizes = next(iter(profiles.values())).controller.mpc
        self._work = work = Workspace.zeros(len(profiles), sizes.steps, sizes.max_planes)
        self._mpcs = {
            member: Mpc(one.vehicle, one.controller.mpc, 1 / one.controller.rate, work, member)
            for member, one in enumerate(profiles.values())
        }
        self.by_robot = dict(zip(profiles, self._mpcs.values(), strict=True))
        members = dict(zip(profiles, self._mpcs, strict=True))
        self._member_of = [members.get(robot, NO_MEMBER) for robot in range(robots)]

    def write_commands(
        self, robots: Ints, times: Floats, states: Floats, guidance: Guidance, commands: Floats
    ) -> None:
        """Overwrite the commands of the members that are to move."""
        members = np.array(self._moving(robots, guidance), np.int64)
        step_together(self._work, self._mpcs, members, times, states, guidance, commands)

    def plans(self, robots: Ints, guidance: Guidance) -> dict[int, Floats]:
        """Return the plans of those members, by row."""
        members = self._moving(robots, guidance)
        rows = [row for row, member in enumerate(members) if member != NO_MEMBER]
        plans = plans_of(self._work, np.array([members[row] for row in rows], np.int64))
        return {row: plans[i] for i, row in enumerate(rows)}

    def _moving(self, robots: Ints, guidance: Guidance) -> list[int]:
        """Each row's member, or ``NO_MEMBER``. For a few robots, lists are quicker than NumPy."""
        pairs = zip(robots.tolist(), guidance.gains.tolist(), strict=True)
        return [self._member_of[robot] if gain else NO_MEMBER for robot, gain in pairs]
