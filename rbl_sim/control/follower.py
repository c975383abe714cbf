"""Turn a controller's guidance into commands that the vehicle can follow."""

import cmath
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from rbl_sim.compiled import compiled
from rbl_sim.compiled.records import Record, Table
from rbl_sim.config.interfaces import Profile
from rbl_sim.control.baselines.velocity_following import VelocityFollower
from rbl_sim.errors import SimulationError
from rbl_sim.messages import COMMAND_SIZE, FORWARD, LEFT, YAW, Floats, Guidance, Ints, X, Y
from rbl_sim.perception.tracking.times import Times, per_row

if TYPE_CHECKING:
    from rbl_sim.control.mpc.team import MpcTeam

_NO_LIMITS: Floats = np.empty((0, 3))


class _Limits(Record):
    max_speed: float  # m/s
    max_acceleration: float  # m/s²


class Follower:
    """An ideal vehicle takes the preferred velocity as it is. Every other vehicle has its own MPC.

    Guidance that holds ``velocities`` goes to a ``VelocityFollower`` instead, for any vehicle.
    """

    def __init__(self, profiles: Sequence[Profile]) -> None:
        vehicles = [profile.vehicle for profile in profiles]
        limits = [(v.max_speed or np.inf, v.max_acceleration or np.inf) for v in vehicles]
        self._limits = _Limits.view(np.array(limits, float).reshape(-1, 2))
        self._profiles = profiles
        self._followers: dict[int, VelocityFollower] = {}
        by_sizes: dict[tuple[int, int], dict[int, Profile]] = {}
        for robot, profile in enumerate(profiles):
            settings = profile.controller
            if not profile.vehicle.traits.ideal and settings.uses_mpc:
                sizes = settings.mpc.steps, settings.mpc.max_planes
                by_sizes.setdefault(sizes, {})[robot] = profile
        self._teams: list[MpcTeam] = []
        if by_sizes:
            from rbl_sim.control.mpc import team  # CasADi is slow to import

            self._teams = [team.MpcTeam(one, len(profiles)) for one in by_sizes.values()]
        self._mpcs = {robot: mpc for one in self._teams for robot, mpc in one.by_robot.items()}

    @property
    def failures(self) -> int:
        return sum(mpc.failures for mpc in self._mpcs.values())

    def new_plans(self, robots: Ints, guidance: Guidance) -> dict[int, Floats]:
        """Return the planned positions that ``commands`` has made of this guidance, by row."""
        plans: dict[int, Floats] = {}
        for team in self._teams if guidance.velocities is None else ():
            plans |= team.plans(robots, guidance)
        return dict(sorted(plans.items())) if len(self._teams) > 1 else plans

    def plan(self, robot: int) -> tuple[Floats, int] | None:
        """Return a robot's last planned positions (n, 2) and its failures; None without an MPC."""
        mpc = self._mpcs.get(robot)
        return (mpc.plan, mpc.failures) if mpc else None

    def commands(self, robots: Ints, states: Floats, time: Times, guidance: Guidance) -> Floats:
        times = per_row(time, len(robots))
        if guidance.velocities is not None:
            return self._follow_velocities(robots, states, times, guidance, guidance.velocities)
        if len(self._mpcs) < len(self._limits):
            commands = _proportional_commands(
                states, guidance.targets, guidance.gains, self._limits, robots
            )
        else:
            commands = np.zeros((len(robots), COMMAND_SIZE))
        for team in self._teams:
            team.write_commands(robots, times, states, guidance, commands)
        return commands

    def _follow_velocities(
        self,
        robots: Ints,
        states: Floats,
        times: Floats,
        guidance: Guidance,
        velocities: Floats,
    ) -> Floats:
        commands = np.zeros((len(robots), COMMAND_SIZE))
        for i, (robot, time) in enumerate(zip(robots.tolist(), times.tolist(), strict=True)):
            if guidance.gains[i] == 0:
                continue
            chosen, target = (
                complex(*velocities[i].tolist()),
                complex(*guidance.targets[i].tolist()),
            )
            if not cmath.isfinite(chosen):
                raise SimulationError(f"a controller gave NaN or inf at {time:.3f} s")
            limits = guidance.velocity_limits.table(i) if guidance.velocity_limits else _NO_LIMITS
            responses = guidance.response_times
            response = 0.0 if responses is None else float(responses[i])
            if (follower := self._followers.get(robot)) is None:
                follower = self._followers[robot] = VelocityFollower(self._profiles[robot])
            commands[i] = follower.command(
                time, states[i].tolist(), chosen, target, limits, response
            )
        return commands


@compiled
def _proportional_commands(
    states: Floats, targets: Floats, gains: Floats, limits: Table[_Limits], robots: Ints
) -> Floats:
    """Apply the paper's dp/dt = k (c - p) in the heading frame, slowly enough to stop at c."""
    commands = np.zeros((len(states), COMMAND_SIZE))
    for i in range(len(states)):
        dx, dy = targets[i, X] - states[i, X], targets[i, Y] - states[i, Y]
        distance = max(math.sqrt(dx * dx + dy * dy), 1e-12)
        own = limits[robots[i]]
        speed = min(own.max_speed, math.sqrt(2 * own.max_acceleration * distance))
        gain = min(gains[i], speed / distance)
        c, s = math.cos(states[i, YAW]), math.sin(states[i, YAW])
        commands[i, FORWARD], commands[i, LEFT] = gain * (c * dx + s * dy), gain * (c * dy - s * dx)
    return commands
