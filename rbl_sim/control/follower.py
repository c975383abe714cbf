"""Turn a controller's guidance into commands that the vehicle can follow."""

import cmath
import math
from collections.abc import Sequence

import numpy as np

from rbl_sim.compiled import compiled
from rbl_sim.config.interfaces import Profile
from rbl_sim.control.baselines.velocity_following import Driver
from rbl_sim.errors import SimulationError
from rbl_sim.messages import COMMAND_SIZE, FORWARD, LEFT, YAW, Floats, Guidance, Ints, X, Y

_NO_LIMITS: Floats = np.empty((0, 3))


class Follower:
    """A ``point`` takes the wanted velocity as it is; every other vehicle has its own MPC.

    Guidance that holds ``velocities`` goes to a ``Driver`` instead, whatever the vehicle.
    """

    def __init__(self, profiles: Sequence[Profile]) -> None:
        vehicles = [profile.vehicle for profile in profiles]
        self._limits = np.array(
            [(v.max_speed or np.inf, v.max_acceleration or np.inf) for v in vehicles]
        )
        self._profiles = profiles
        self._drivers: dict[int, Driver] = {}
        self._mpcs = {}
        for robot, profile in enumerate(profiles):
            settings = profile.controller
            if not profile.vehicle.traits.ideal and settings.uses_mpc:
                from rbl_sim.control.mpc.tracker import Mpc  # CasADi is slow to import

                self._mpcs[robot] = Mpc(profile.vehicle, settings.mpc, 1 / settings.rate)

    @property
    def failures(self) -> int:
        return sum(mpc.failures for mpc in self._mpcs.values())

    @property
    def has_plans(self) -> bool:
        return bool(self._mpcs)

    def plan(self, robot: int) -> tuple[Floats, int] | None:
        """A robot's last planned positions (n, 2) and its failures so far; None with no MPC."""
        mpc = self._mpcs.get(robot)
        return (mpc.plan, mpc.failures) if mpc else None

    def commands(self, robots: Ints, states: Floats, time: float, guidance: Guidance) -> Floats:
        if guidance.velocities is not None:
            return self._drive(robots, states, time, guidance, guidance.velocities)
        if len(self._mpcs) < len(self._limits):
            commands = _pursue(states, guidance.targets, guidance.gains, self._limits[robots])
        else:
            commands = np.zeros((len(robots), COMMAND_SIZE))
        if self._mpcs:
            self._track(robots, states, time, guidance, commands)
        return commands

    def _track(
        self, robots: Ints, states: Floats, time: float, guidance: Guidance, commands: Floats
    ) -> None:
        """Overwrite the commands of the robots that have an MPC and are to move."""
        targets, (planes, offsets) = guidance.targets, guidance.planes
        starts, radii = offsets.tolist(), guidance.cell_radii.tolist()
        ways = [(0.0, 0.0)] * len(radii) if guidance.ways is None else guidance.ways.tolist()
        for i, (robot, gain) in enumerate(
            zip(robots.tolist(), guidance.gains.tolist(), strict=True)
        ):
            if gain != 0 and (mpc := self._mpcs.get(robot)):
                own = planes[starts[i] : starts[i + 1]]
                commands[i] = mpc.step(time, states[i], targets[i], gain, own, radii[i], ways[i])

    def _drive(
        self, robots: Ints, states: Floats, time: float, guidance: Guidance, velocities: Floats
    ) -> Floats:
        commands = np.zeros((len(robots), COMMAND_SIZE))
        for i, robot in enumerate(robots.tolist()):
            if guidance.gains[i] == 0:
                continue
            chosen, target = (
                complex(*velocities[i].tolist()),
                complex(*guidance.targets[i].tolist()),
            )
            if not cmath.isfinite(chosen):
                raise SimulationError(f"a controller gave NaN or inf at {time:.3f} s")
            limits = guidance.velocity_limits.table(i) if guidance.velocity_limits else _NO_LIMITS
            span = 0.0 if guidance.spans is None else float(guidance.spans[i])
            if (driver := self._drivers.get(robot)) is None:
                driver = self._drivers[robot] = Driver(self._profiles[robot])
            commands[i] = driver.command(time, states[i].tolist(), chosen, target, limits, span)
        return commands


@compiled
def _pursue(states: Floats, targets: Floats, gains: Floats, limits: Floats) -> Floats:
    """The paper's law, dp/dt = k (c - p), in the heading frame; no faster than it can stop at c."""
    commands = np.zeros((len(states), COMMAND_SIZE))
    for i in range(len(states)):
        dx, dy = targets[i, X] - states[i, X], targets[i, Y] - states[i, Y]
        distance = max(math.sqrt(dx * dx + dy * dy), 1e-12)
        speed = min(limits[i, 0], math.sqrt(2 * limits[i, 1] * distance))
        gain = min(gains[i], speed / distance)
        c, s = math.cos(states[i, YAW]), math.sin(states[i, YAW])
        commands[i, FORWARD], commands[i, LEFT] = gain * (c * dx + s * dy), gain * (c * dy - s * dx)
    return commands
