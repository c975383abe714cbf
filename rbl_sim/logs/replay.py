"""Drive a simulated robot with a log's commands."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, replace

import numpy as np

from rbl_sim.compiled.records import Table
from rbl_sim.config.catalogue import RobotModel
from rbl_sim.errors import InputError
from rbl_sim.logs.log import Series
from rbl_sim.logs.motion import Motion, command_delay
from rbl_sim.messages import FORWARD, STATE_SIZE, TURN, VX, VY, YAW, YAW_RATE, Floats, X, Y
from rbl_sim.physics.bullet import BulletEngine
from rbl_sim.physics.drives.car import Car
from rbl_sim.physics.engine import Engine, Spawn
from rbl_sim.physics.kinematic import KinematicEngine
from rbl_sim.physics.motion import BodyMotion
from rbl_sim.physics.quiet import pybullet
from rbl_sim.physics.rig import Rig
from rbl_sim.physics.settings import AckermannSettings
from rbl_sim.scenario.scenario import PHYSICS_RATES
from rbl_sim.vehicles.dynamics import Response

_ALTITUDE = 1.5  # m, of a robot that flies
_FIRST = np.zeros(1, np.int64)


@dataclass(frozen=True)
class Trace:
    """The simulated robot's true motion."""

    times: Floats  # (n,) s
    states: Floats  # (n, STATE_SIZE)

    @property
    def speeds(self) -> Floats:
        yaws = self.states[:, YAW]
        return self.states[:, VX] * np.cos(yaws) + self.states[:, VY] * np.sin(yaws)

    @property
    def yaw_rates(self) -> Floats:
        return self.states[:, YAW_RATE]

    def pose(self, ahead: float) -> Series:
        """The pose of the point that is ``ahead`` m in front of the robot's centre."""
        yaws = np.unwrap(self.states[:, YAW])
        x, y = self.states[:, X] + ahead * np.cos(yaws), self.states[:, Y] + ahead * np.sin(yaws)
        return Series(self.times, np.column_stack([x, y, yaws]))


class OpenLoopCar:
    """A ``Drive`` with no speed controller: ``inputs`` go straight to the motor and the servo."""

    def __init__(self, settings: AckermannSettings, rig: Rig) -> None:
        self.inputs = np.zeros((1, 2))
        self._car, self._rig = Car(rig, settings.parameters()), rig
        standing = rig.supporting_links()
        joints = (pybullet.getJointInfo(rig.bodies[0], i, rig.client) for i in standing if i >= 0)
        names = [info[1].decode() for info in joints if info[2] != pybullet.JOINT_FIXED]
        self._wheels = rig.joints("wheels", names)

    @property
    def moving_mass(self) -> float:
        """kg, including the equivalent mass of the wheels' inertia."""
        rig = self._rig
        return rig.mass + sum(
            max(pybullet.getDynamicsInfo(rig.bodies[0], wheel.index, rig.client)[2])
            / float(wheel.position[2]) ** 2
            for wheel in self._wheels
        )

    def actuate(self, motions: Table[BodyMotion], responses: Table[Response]) -> None:
        self._car.apply(self.inputs)

    def measure(self, motions: Table[BodyMotion]) -> None:
        self._car.measure()
        motions["steering"] = self._car.actuators["steering"]

    def set_speed(self, speed: float, yaw: float) -> None:
        """Set the car's forward speed, on the arc that its steering angle gives."""
        rig, body, now = self._rig, self._rig.bodies[0], self._car.actuators[0]
        turn = speed * np.tan(now.steering) / self._car.model.wheelbase
        rear_axle = rig.model.file.vehicle.rear_axle

        def velocity(point: Floats) -> complex:  # in the body frame
            return complex(speed - turn * point[1], turn * (point[0] + rear_axle))

        base = velocity(np.linalg.inv(rig.base_from_body)[:3, 3]) * np.exp(1j * yaw)
        pybullet.resetBaseVelocity(body, (base.real, base.imag, 0), (0, 0, turn), rig.client)
        for wheel in self._wheels:
            spin = (
                np.sign(speed * wheel.axis[1]) * abs(velocity(wheel.position)) / wheel.position[2]
            )
            angle = pybullet.getJointState(body, wheel.index, rig.client)[0]
            pybullet.resetJointState(body, wheel.index, angle, spin, rig.client)
        now.speed = speed


def open_loop_car(model: RobotModel) -> tuple[BulletEngine, OpenLoopCar]:
    """An engine that holds this car alone, without its speed controller."""
    built: list[OpenLoopCar] = []

    class OpenLoopSettings(AckermannSettings):
        def build(self, rig: Rig) -> OpenLoopCar:
            built.append(OpenLoopCar(self, rig))
            return built[0]

    drive = OpenLoopSettings.model_construct(**dict(model.file.drive or {}))
    open_loop = replace(model, file=model.file.model_copy(update={"drive": drive}))
    return BulletEngine([_spawn(open_loop)], [], PHYSICS_RATES["bullet"]), built[0]


def replay(
    motion: Motion,
    model: RobotModel,
    engine_name: str,
    restarts: Series | None = None,
    progress: Callable[[float], None] | None = None,
) -> Trace:
    """From rest, with the hardware's limits. ``restarts`` set the speed of a car on throttle."""
    engine: Engine
    car = None
    if not motion.is_raw:
        kind = BulletEngine if engine_name == "bullet" else KinematicEngine
        engine = kind([_spawn(model)], [], PHYSICS_RATES[engine_name])
    elif engine_name == "bullet":
        engine, car = open_loop_car(model)
    else:
        raise InputError(f"{motion.path}: only bullet has a motor to take throttle; omit --engine")
    grid = motion.grid(PHYSICS_RATES[engine_name])
    inputs = motion.inputs(grid, command_delay(model))
    speeds = (
        dict(zip(np.searchsorted(grid, restarts[0]), restarts[1], strict=True)) if restarts else {}
    )
    states, raw = np.empty((len(grid), STATE_SIZE)), inputs[:, [FORWARD, TURN]]
    with closing(engine):
        states[0] = engine.states[0]
        for step in range(len(inputs)):
            if car is None:
                engine.command(_FIRST, inputs[step : step + 1])
            else:
                car.inputs[0] = raw[step]
                if step in speeds:
                    car.set_speed(speeds[step], states[step, YAW])
            engine.step()
            states[step + 1] = engine.states[0]
            if progress and step % 500 == 0:
                progress(step / len(inputs))
    return Trace(grid, states)


def _spawn(model: RobotModel) -> Spawn:
    vehicle = model.file.vehicle
    return Spawn(model, model.body, vehicle, (0.0, 0.0, _ALTITUDE * vehicle.flies, 0.0))
