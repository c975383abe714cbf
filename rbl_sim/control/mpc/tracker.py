"""One robot's MPC: from its state, a target and a cell to a command."""

import cmath
import math
from collections.abc import Sequence

import numpy as np

from rbl_sim.config.schema.mpc import MpcSettings
from rbl_sim.config.schema.vehicle import Vehicle
from rbl_sim.control.mpc import stages
from rbl_sim.control.mpc.horizon import step_durations
from rbl_sim.control.mpc.manoeuvre import Manoeuvre
from rbl_sim.control.mpc.problem import Weights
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
    X,
    Y,
)
from rbl_sim.vehicles.limits import Limits, Stage, mean_share
from rbl_sim.vehicles.models.registry import model_of
from rbl_sim.vehicles.tilt import TiltObserver

_DISCOUNT_SHARE = 0.3  # of the horizon, over which the cost's weight falls by e
_REST_WEIGHT = 3.0  # √s


class Mpc:
    """Plans anew at every call; ``period`` is the nominal time between calls, in seconds."""

    def __init__(self, vehicle: Vehicle, settings: MpcSettings, period: float) -> None:
        if not 0 < period < math.inf:
            raise InputError(f"the MPC's period must be above 0 s, not {period}")
        self.model = model_of(vehicle.kind)
        self.failures = 0  # calls that fell back to braking
        limits = Limits.of(vehicle, period)
        durations = step_durations(limits, settings, period)
        self.times = np.cumsum([0.0, *durations])  # (steps + 1,) s
        first = Stage.of(vehicle, period, held=True)
        weights = Weights(
            effort=settings.input_weight,
            heading=settings.heading_weight,
            rest=_REST_WEIGHT if settings.end_at_rest else 0.0,
            discount_time=_DISCOUNT_SHARE * self.times[-1],
        )
        later = Stage.of(vehicle, durations[-1], held=False)
        figures = np.array([*limits, *weights, *first, *later], dtype=float)
        self.solver = solver = Solver(self.model, settings.steps, settings.max_planes, figures)

        memory = np.zeros(1, stages.MEMORY)
        self._me = me = memory[0]
        # A quick drive reaches a held command early, and so runs ahead of the model's ramp.
        early = 2 * mean_share(period, vehicle.lag + limits.tilt_lag) - 1
        me["back_off"] = settings.back_off + early * limits.acceleration * period**2 / 8
        me["least_response_time"], me["time"] = period + limits.tilt_lag, -math.inf
        me["holonomic"], me["steers"] = vehicle.traits.holonomic, vehicle.traits.steers
        me["max_iterations"] = settings.max_iterations
        self._arrays = memory, solver.tables, solver.situation, solver.planes
        car = vehicle.traits.steers
        self._manoeuvre = Manoeuvre(limits, settings.parking_distance) if car else None
        self._tilt = TiltObserver(vehicle) if limits.tilt_lag > 0 else None

    @property
    def plan(self) -> Floats:
        """Positions (steps + 1, 2) in m, in the world frame, at ``times`` from the last call."""
        me, plan = self._me, np.zeros((len(self.times), 1), complex)
        plan[1:] = self.solver.tables[stages.KEPT_PATH].view(complex) * cmath.rect(1.0, me["yaw"])
        return (plan + complex(me["x"], me["y"])).view(float)

    def step(
        self,
        time: float,
        state: Floats,
        target: Floats,
        gain: float,
        planes: Floats,
        cell_radius: float,
        way: Sequence[float] = (0.0, 0.0),
    ) -> Floats:
        """The command (COMMAND_SIZE,) to hold until the next call; arguments as in ``Guidance``."""
        solver, arrays, (gear, lock) = self.solver, self._arrays, way
        state, target = np.ascontiguousarray(state, float), np.ascontiguousarray(target, float)
        planes = np.ascontiguousarray(planes, float).reshape(-1, 3)
        local = np.empty(planes.shape)
        time, gain, radius = float(time), float(gain), float(cell_radius)
        stage = stages.pose_problem(
            *arrays, self.times, time, state, target, gain, planes, radius, gear, lock, local
        )
        if stage == stages.FAIL:
            return self._fail(state)
        if self._manoeuvre and not gear:
            self._choose_gear(self._manoeuvre, local)
        if self._tilt:
            facing = cmath.rect(1.0, state[YAW])
            pull = self._tilt.update(self._me["elapsed"], complex(state[VX], state[VY])) / facing
            solver.situation[stages.ACCELERATION : stages.AIM] = pull.real, pull.imag
        while stage < stages.DONE:
            solved = solver.iterate(fresh=stage != stages.AGAIN, confined=stage != stages.FREE)
            stage = stages.judge(*arrays, solver.slacks, local, stage, solved)
        if stage == stages.FAIL:
            return self._fail(state)
        self.failures += stage == stages.BRAKE
        command = solver.command()
        if self._tilt:
            self._tilt.command = complex(command[FORWARD], command[LEFT]) * facing
        return command

    def _choose_gear(self, manoeuvre: Manoeuvre, planes: Floats) -> None:
        situation = self.solver.situation
        elapsed, distance, bearing = (
            float(self._me[k]) for k in ("elapsed", "distance", "bearing")
        )
        speed, radius = situation.item(stages.SPEED), situation.item(stages.RADIUS)
        aim = manoeuvre.aim(elapsed, speed, distance, bearing, planes, radius)
        stages.set_aim(situation, aim)

    def _fail(self, state: Floats) -> Floats:
        """Brake, and forget the plan."""
        self.failures += 1
        self.solver.tables[stages.KEPT_INPUTS :] = 0.0
        if math.isfinite(state[X] + state[Y]):
            self._me["x"], self._me["y"], self._me["yaw"] = state[X], state[Y], 0.0
        if self._tilt:
            self._tilt.command = 0j
        return np.zeros(COMMAND_SIZE)
