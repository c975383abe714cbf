"""The model predictive controller: from a robot's state, a target and a cell to a command."""

import cmath
import math
from collections.abc import Mapping, Sequence

import numpy as np

from rbl_sim.config.schema.mpc import MpcSettings
from rbl_sim.config.schema.vehicle import Vehicle
from rbl_sim.control.mpc import iteration
from rbl_sim.control.mpc.constants import DISCOUNT_FRACTION, TERMINAL_WEIGHT
from rbl_sim.control.mpc.gear_selection import GearSelector
from rbl_sim.control.mpc.horizon import step_durations
from rbl_sim.control.mpc.iteration import NO_MEMBER, Workspace
from rbl_sim.control.mpc.problem import Weights
from rbl_sim.control.mpc.reference import cartesian
from rbl_sim.control.mpc.solver import Solver
from rbl_sim.errors import InputError
from rbl_sim.messages import (
    COMMAND_SIZE,
    FORWARD,
    LEFT,
    VX,
    VY,
    YAW,
    Floats,
    Guidance,
    Ints,
    Ragged,
    X,
    Y,
)
from rbl_sim.vehicles.limits import Limits, Stage, mean_step_response
from rbl_sim.vehicles.models.registry import model_of
from rbl_sim.vehicles.tilt_observer import TiltObserver

_NO_GEARS = np.empty((0, 2))
_FIELDS = (  # of ``Memory`` and of ``ProblemData``, which ``prepare`` uses
    ("elapsed", "distance", "bearing"),
    (
        *("forward", "radius", "forward_acceleration", "left_acceleration"),
        *("reference_x", "reference_y", "reference_heading", "reference_steering"),
    ),
)


class Mpc:
    """One robot's MPC, which makes a new plan at every call.

    ``period`` is the nominal time between calls, in seconds. Robots whose plans have the same sizes
    may be the members of one ``work``, so that ``step_together`` can serve them.
    """

    def __init__(
        self,
        vehicle: Vehicle,
        settings: MpcSettings,
        period: float,
        work: Workspace | None = None,
        member: int = 0,
    ) -> None:
        if not 0 < period < math.inf:
            raise InputError(f"the MPC's period must be above 0 s, not {period}")
        self.model, traits = model_of(vehicle.kind), vehicle.traits
        self.failures = 0  # calls that fell back to braking
        limits = Limits.of(vehicle, period)
        durations = step_durations(limits, settings, period)
        self._work = work = work or Workspace.zeros(1, settings.steps, settings.max_planes)
        self._member, self.times = member, work.times[member]  # (steps + 1,) s
        self.times[:] = np.cumsum([0.0, *durations])
        first = Stage.of(vehicle, period, held=True)
        weights = Weights(
            effort=settings.input_weight,
            heading=settings.heading_weight,
            terminal=TERMINAL_WEIGHT if settings.end_at_rest else 0.0,
            discount_time=DISCOUNT_FRACTION * self.times[-1],
        )
        later = Stage.of(vehicle, durations[-1], held=False)
        parameters = np.array([*limits, *weights, *first, *later], dtype=float)
        self.solver = Solver(self.model, work, member, parameters)

        memory = work.memory[member]
        # A quick drive reaches a held command early, and so runs ahead of the model's ramp.
        early = 2 * mean_step_response(period, vehicle.lag + limits.tilt_lag) - 1
        memory.back_off = settings.back_off + early * limits.acceleration * period**2 / 8
        memory.min_response_time, memory.time = period + limits.tilt_lag, -math.inf
        memory.holonomic, memory.steers = traits.holonomic, traits.steers
        memory.max_iterations = settings.max_iterations
        self._gears = GearSelector(limits, settings.parking_distance) if traits.steers else None
        self._tilt = TiltObserver(vehicle) if limits.tilt_lag > 0 else None
        self.has_state_in_python = bool(self._gears or self._tilt)
        # A view of each field that Python uses. Taking one at each call would be slow.
        own, used = slice(member, member + 1), _FIELDS if self.has_state_in_python else ((), ())
        self._fields = {name: work.memory[name][own] for name in used[0]}
        self._fields |= {name: work.data[name][own] for name in used[1]}

    @property
    def plan(self) -> Floats:
        """Positions (steps + 1, 2) in m, in the world frame, at ``times`` from the last call."""
        return plans_of(self._work, np.array([self._member]))[0]

    def step(
        self,
        time: float,
        state: Floats,
        target: Floats,
        gain: float,
        planes: Floats,
        cell_radius: float,
        gear_and_steering: Sequence[float] = (0.0, 0.0),
    ) -> Floats:
        """Return the command to hold until the next call. The arguments are as in ``Guidance``."""
        given = time, state, target, gain, cell_radius, gear_and_steering
        times, states, targets, gains, radii, gears = (np.array([one], float) for one in given)
        cell = Ragged.single(np.reshape(planes, (-1, 3)))
        guidance = Guidance(targets, gains, cell, radii, ways=gears)
        members, commands = np.array([self._member]), np.empty((1, COMMAND_SIZE))
        step_together(self._work, {self._member: self}, members, times, states, guidance, commands)
        return commands[0]

    def prepare(self, state: Floats, planes: Floats, has_gear: bool) -> None:
        """Complete the problem's data. The ``planes`` are in the heading frame."""
        fields = self._fields
        elapsed = fields["elapsed"].item()
        if self._gears and not has_gear:
            target = fields["distance"].item(), fields["bearing"].item()
            speed, radius = fields["forward"].item(), fields["radius"].item()
            chosen = self._gears.reference(elapsed, speed, *target, planes, radius)
            fields["reference_x"][0], fields["reference_y"][0] = cartesian(chosen)
            fields["reference_heading"][0] = chosen.heading
            fields["reference_steering"][0] = chosen.steering
        if self._tilt:
            facing = cmath.rect(1.0, state[YAW])
            velocity = complex(state[VX], state[VY])
            acceleration = self._tilt.update(fields["elapsed"][0], velocity) / facing
            fields["forward_acceleration"][0] = acceleration.real
            fields["left_acceleration"][0] = acceleration.imag

    def finish(self, outcome: int, states: Floats, row: int) -> Floats:
        """Return the command, which the next call may overwrite. ``states[row]`` is the robot's."""
        if outcome == iteration.FAIL:
            return self._fail(states[row])
        self.failures += outcome == iteration.BRAKE
        command = self.solver.command()
        if self._tilt:
            facing = cmath.rect(1.0, states[row, YAW])
            self._tilt.command = complex(command[FORWARD], command[LEFT]) * facing
        return command

    def _fail(self, state: Floats) -> Floats:
        """Brake, and discard the plan."""
        self.failures += 1
        self.solver.plans[[iteration.BEST_INPUTS, iteration.BEST_PATH]] = 0.0
        if math.isfinite(state[X] + state[Y]):
            memory = self._work.memory[self._member]
            memory.x, memory.y, memory.yaw = state[X], state[Y], 0.0
        if self._tilt:
            self._tilt.command = 0j
        return np.zeros(COMMAND_SIZE)


def step_together(
    work: Workspace,
    mpcs: Mapping[int, Mpc],
    members: Ints,
    times: Floats,
    states: Floats,
    guidance: Guidance,
    commands: Floats,
) -> None:
    """Write the ``commands`` of a batch of ``members``. A row with ``NO_MEMBER`` is left alone."""
    given = guidance.gear_and_steering
    gears, arrays = _NO_GEARS if given is None else _floats(given), work[:]
    states, planes = _floats(states), _floats(guidance.planes.values).reshape(-1, 3)
    offsets = np.ascontiguousarray(guidance.planes.offsets, np.int64)
    wanted = _floats(guidance.targets), _floats(guidance.gains), _floats(guidance.cell_radii), gears
    local, progress = np.empty(planes.shape), np.empty(len(members), np.int64)

    # Set up the problems in the heading frames.
    iteration.set_up_problems(
        arrays, members, times, states, *wanted, planes, offsets, local, progress
    )
    active = [(i, mpcs[member]) for i, member in enumerate(members.tolist()) if member != NO_MEMBER]
    steps, has_gears = progress.tolist(), gears[:, 0].tolist() or [0.0] * len(members)
    for i, mpc in active:
        if mpc.has_state_in_python and steps[i] != iteration.FAIL:
            mpc.prepare(states[i], local[offsets[i] : offsets[i + 1]], bool(has_gears[i]))

    # Solve QPs until each plan is accepted.
    solved, goes_on = np.zeros(len(members), bool), True
    while goes_on:
        for i, mpc in active:
            if (step := steps[i]) < iteration.DONE:
                fresh, confined = step != iteration.REPEAT, step != iteration.UNCONFINED
                solved[i] = mpc.solver.iterate(fresh, confined)
        goes_on = iteration.check_iterates(arrays, members, local, offsets, solved, progress)
        steps = progress.tolist()
    for i, mpc in active:
        commands[i] = mpc.finish(steps[i], states, i)


def plans_of(work: Workspace, members: Ints) -> Floats:
    """Return the ``plan`` of each of B members, with shape (B, steps + 1, 2)."""
    positions = np.empty((len(members), work.times.shape[1], 2))
    iteration.write_plans(work.memory, work.plans, members, positions)
    return positions


def _floats(values: Floats) -> Floats:
    """A plugin's arrays may have any type and layout."""
    return np.ascontiguousarray(values, float)
