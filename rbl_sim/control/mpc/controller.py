"""One robot's model predictive controller: from its state, a target and a cell to a command."""

import cmath
import math
from collections.abc import Sequence

import numpy as np

from rbl_sim.config.schema.mpc import MpcSettings
from rbl_sim.config.schema.vehicle import Vehicle
from rbl_sim.control.mpc import iteration
from rbl_sim.control.mpc.constants import DISCOUNT_FRACTION, TERMINAL_WEIGHT
from rbl_sim.control.mpc.gear_selection import GearSelector
from rbl_sim.control.mpc.horizon import step_durations
from rbl_sim.control.mpc.iteration import Memory, Workspace
from rbl_sim.control.mpc.problem import Weights
from rbl_sim.control.mpc.reference import cartesian
from rbl_sim.control.mpc.solver import Solver
from rbl_sim.errors import InputError
from rbl_sim.messages import COMMAND_SIZE, FORWARD, LEFT, VX, VY, YAW, Floats, X, Y
from rbl_sim.vehicles.limits import Limits, Stage, mean_step_response
from rbl_sim.vehicles.models.registry import model_of
from rbl_sim.vehicles.tilt_observer import TiltObserver


class Mpc:
    """Makes a new plan at every call. ``period`` is the nominal time between calls, in seconds."""

    def __init__(self, vehicle: Vehicle, settings: MpcSettings, period: float) -> None:
        if not 0 < period < math.inf:
            raise InputError(f"the MPC's period must be above 0 s, not {period}")
        self.model, traits = model_of(vehicle.kind), vehicle.traits
        self.failures = 0  # calls that fell back to braking
        limits = Limits.of(vehicle, period)
        durations = step_durations(limits, settings, period)
        self.times = np.cumsum([0.0, *durations])  # (steps + 1,) s
        first = Stage.of(vehicle, period, held=True)
        weights = Weights(
            effort=settings.input_weight,
            heading=settings.heading_weight,
            terminal=TERMINAL_WEIGHT if settings.end_at_rest else 0.0,
            discount_time=DISCOUNT_FRACTION * self.times[-1],
        )
        later = Stage.of(vehicle, durations[-1], held=False)
        parameters = np.array([*limits, *weights, *first, *later], dtype=float)
        self.solver = solver = Solver(self.model, settings.steps, settings.max_planes, parameters)

        self._memory, self._data = Memory.zeros(1), iteration.ProblemData.view(solver.data[None])
        memory = self._memory[0]
        # A quick drive reaches a held command early, and so runs ahead of the model's ramp.
        early = 2 * mean_step_response(period, vehicle.lag + limits.tilt_lag) - 1
        memory.back_off = settings.back_off + early * limits.acceleration * period**2 / 8
        memory.min_response_time, memory.time = period + limits.tilt_lag, -math.inf
        memory.holonomic, memory.steers = traits.holonomic, traits.steers
        memory.max_iterations = settings.max_iterations
        work = Workspace(
            self._memory, self._data, solver.plans, solver.planes, solver.slacks, self.times
        )
        self._work: iteration.PlainWorkspace = work[:]
        self._gears = GearSelector(limits, settings.parking_distance) if traits.steers else None
        self._tilt = TiltObserver(vehicle) if limits.tilt_lag > 0 else None

    @property
    def plan(self) -> Floats:
        """Positions (steps + 1, 2) in m, in the world frame, at ``times`` from the last call."""
        x, y, yaw = (self._memory[name].item() for name in ("x", "y", "yaw"))
        plan = np.zeros((len(self.times), 1), complex)
        plan[1:] = self.solver.plans[iteration.BEST_PATH].view(complex) * cmath.rect(1.0, yaw)
        return (plan + complex(x, y)).view(float)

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
        solver, work, (gear, steering) = self.solver, self._work, gear_and_steering
        state, target = np.ascontiguousarray(state, float), np.ascontiguousarray(target, float)
        planes = np.ascontiguousarray(planes, float).reshape(-1, 3)
        local = np.empty(planes.shape)

        # Set up the problem in the heading frame.
        request = float(time), float(gain), float(cell_radius), gear, steering  # a ``Request``
        step = iteration.set_up_problem(work, request, state, target, planes, local)
        if step == iteration.FAIL:
            return self._fail(state)
        if self._gears and not gear:
            self._choose_gear(self._gears, local)
        if self._tilt:
            facing, elapsed = cmath.rect(1.0, state[YAW]), self._memory["elapsed"][0]
            acceleration = self._tilt.update(elapsed, complex(state[VX], state[VY])) / facing
            self._data["forward_acceleration"] = acceleration.real
            self._data["left_acceleration"] = acceleration.imag

        # Solve QPs until a plan is accepted.
        while step < iteration.DONE:
            fresh, confined = step != iteration.REPEAT, step != iteration.UNCONFINED
            step = iteration.check_iterate(work, local, step, solver.iterate(fresh, confined))
        if step == iteration.FAIL:
            return self._fail(state)
        self.failures += step == iteration.BRAKE
        command = solver.command()
        if self._tilt:
            self._tilt.command = complex(command[FORWARD], command[LEFT]) * facing
        return command

    def _choose_gear(self, gears: GearSelector, planes: Floats) -> None:
        memory, data = self._memory, self._data
        elapsed, speed = memory["elapsed"].item(), data["forward"].item()
        distance, bearing = memory["distance"].item(), memory["bearing"].item()
        chosen = gears.reference(elapsed, speed, distance, bearing, planes, data["radius"].item())
        data["reference_x"], data["reference_y"] = cartesian(chosen)
        data["reference_heading"], data["reference_steering"] = chosen.heading, chosen.steering

    def _fail(self, state: Floats) -> Floats:
        """Brake, and discard the plan."""
        self.failures += 1
        self.solver.plans[[iteration.BEST_INPUTS, iteration.BEST_PATH]] = 0.0
        if math.isfinite(state[X] + state[Y]):
            self._memory["x"], self._memory["y"], self._memory["yaw"] = state[X], state[Y], 0.0
        if self._tilt:
            self._tilt.command = 0j
        return np.zeros(COMMAND_SIZE)
