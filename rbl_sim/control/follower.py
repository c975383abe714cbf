"""Turn a controller's guidance into commands that the vehicle can follow."""

import cmath
import math
from collections.abc import Sequence

import numpy as np

from rbl_sim.compiled import compiled
from rbl_sim.compiled.records import Record, Table
from rbl_sim.config.interfaces import Profile
from rbl_sim.control.baselines.velocity_following import VelocityFollower
from rbl_sim.errors import SimulationError
from rbl_sim.messages import COMMAND_SIZE, FORWARD, LEFT, YAW, Floats, Guidance, Ints, X, Y
from rbl_sim.perception.tracking.times import Times, per_row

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
        self._mpcs = {}
        for robot, profile in enumerate(profiles):
            settings = profile.controller
            if not profile.vehicle.traits.ideal and settings.uses_mpc:
                from rbl_sim.control.mpc.controller import Mpc  # CasADi is slow to import

                self._mpcs[robot] = Mpc(profile.vehicle, settings.mpc, 1 / settings.rate)

    @property
    def failures(self) -> int:
        return sum(mpc.failures for mpc in self._mpcs.values())

    @property
    def has_plans(self) -> bool:
        return bool(self._mpcs)

    def plan(self, robot: int) -> tuple[Floats, int] | None:
        """Return a robot's last planned positions (n, 2) and its failures; None without an MPC."""
        mpc = self._mpcs.get(robot)
        return (mpc.plan, mpc.failures) if mpc else None

    def commands(self, robots: Ints, states: Floats, time: Times, guidance: Guidance) -> Floats:
        times = per_row(time, len(robots)).tolist()
        if guidance.velocities is not None:
            return self._follow_velocities(robots, states, times, guidance, guidance.velocities)
        if len(self._mpcs) < len(self._limits):
            commands = _proportional_commands(
                states, guidance.targets, guidance.gains, self._limits, robots
            )
        else:
            commands = np.zeros((len(robots), COMMAND_SIZE))
        if self._mpcs:
            self._run_mpcs(robots, states, times, guidance, commands)
        return commands

    def _run_mpcs(
        self, robots: Ints, states: Floats, times: list[float], guidance: Guidance, commands: Floats
    ) -> None:
        """Overwrite the commands of the robots that have an MPC and are to move."""
        targets, (planes, offsets) = guidance.targets, guidance.planes
        starts, radii = offsets.tolist(), guidance.cell_radii.tolist()
        given = guidance.gear_and_steering
        gears = [(0.0, 0.0)] * len(radii) if given is None else given.tolist()
        for i, (robot, gain, time) in enumerate(
            zip(robots.tolist(), guidance.gains.tolist(), times, strict=True)
        ):
            if gain != 0 and (mpc := self._mpcs.get(robot)):
                own = planes[starts[i] : starts[i + 1]]
                commands[i] = mpc.step(time, states[i], targets[i], gain, own, radii[i], gears[i])

    def _follow_velocities(
        self,
        robots: Ints,
        states: Floats,
        times: list[float],
        guidance: Guidance,
        velocities: Floats,
    ) -> Floats:
        commands = np.zeros((len(robots), COMMAND_SIZE))
        for i, (robot, time) in enumerate(zip(robots.tolist(), times, strict=True)):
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
