"""The true engine: URDF robots that move by motors, forces and contact in PyBullet."""

import struct
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from rbl_sim.compiled.records import Table
from rbl_sim.config.catalogue import RobotModel
from rbl_sim.config.schema.obstacles import Obstacle
from rbl_sim.errors import SimulationError
from rbl_sim.geometry.shapes import BOX, HALF, KIND
from rbl_sim.messages import YAW, Floats, Ints
from rbl_sim.physics.drag import Drag
from rbl_sim.physics.drives.drive import Drive
from rbl_sim.physics.engine import Spawn
from rbl_sim.physics.floor_collision_filter import Bellies
from rbl_sim.physics.footprints import overlap
from rbl_sim.physics.kinematic import KinematicEngine
from rbl_sim.physics.motion import MOTION_SIZE, read_motions
from rbl_sim.physics.quiet import pybullet, quiet
from rbl_sim.physics.rig import Rig
from rbl_sim.physics.wind import Airflow
from rbl_sim.vehicles.dynamics import GRAVITY, Response

_BODY_A, _BODY_B, _DISTANCE, _NORMAL_FORCE = 1, 2, 8, 9  # places in a contact point

# How far a contact point may drift before it is dropped, as a share of its shape's size. With the
# default of 0.02 a rolling wheel trails three stale points, and the solver pays for each.
_CONTACT_DRIFT = 0.0005


def _is_contact(point: Sequence[Any]) -> bool:
    """Bullet also lists points that are merely near. Those push only if the gap closes."""
    return bool(point[_DISTANCE] < 0 or point[_NORMAL_FORCE] > 0)


class BulletEngine:
    """An ``Engine`` with a PyBullet client of its own.

    A kinematic engine runs alongside. Its responses are the set points that the drive trains
    track. For discs, which are ideal and have no PyBullet body, its states are the truth.
    ``floor_friction`` multiplies that of each tyre.
    """

    def __init__(
        self,
        robots: Sequence[Spawn],
        obstacles: Sequence[Obstacle],
        rate: float,
        floor_friction: float = 1.0,
        airflow: Airflow | None = None,
    ) -> None:
        self._floor_friction, self._airflow = floor_friction, airflow
        self._rate, self._steps = float(rate), 0
        self._ideal = KinematicEngine(robots, obstacles, rate)
        self.states: Floats = self._ideal.states  # the driven robots' rows are overwritten
        self.body_ids: dict[int, int] = {}  # PyBullet's id for each body that is no disc
        with quiet():
            self.client: int = pybullet.connect(pybullet.DIRECT)
        try:
            self._build(robots, obstacles, rate)
        except BaseException:
            self.close()
            raise

    def command(self, robots: Ints, commands: Floats) -> None:
        self._ideal.command(robots, commands)

    def step(self) -> None:
        self._ideal.step()
        if not self._drives:
            return
        np.asarray(self._ideal.responses).take(self._driven, 0, np.asarray(self._responses), "clip")
        for drive, motions, responses in self._drives:
            drive.actuate(motions, responses)
        if self._airflow:
            wind = self._airflow.at(self._steps / self._rate)
            for drag, motions in self._drags:
                drag.apply(motions, wind)
        self._bellies.watch(self._motions)
        pybullet.stepSimulation(self.client)
        self._steps += 1
        self._read()

    def touching(self, first: int, second: int) -> bool:
        if first not in self.body_ids or second not in self.body_ids:
            return overlap(self._ideal.bodies[first], self._ideal.bodies[second])
        points = pybullet.getContactPoints(
            self.body_ids[first], self.body_ids[second], physicsClientId=self.client
        )
        return any(map(_is_contact, points))

    def contacts(self) -> Collection[tuple[int, int]]:
        if len(self.body_ids) < 2 or not self._drives:
            return ()
        floor = self.floor
        pairs = {
            (point[_BODY_A], point[_BODY_B])
            for point in pybullet.getContactPoints(physicsClientId=self.client)
            if point[_BODY_B] != floor and point[_BODY_A] != floor and _is_contact(point)
        }
        if not pairs:
            return ()
        numbers = {body: number for number, body in self.body_ids.items()}
        return {(min(numbers[a], numbers[b]), max(numbers[a], numbers[b])) for a, b in pairs}

    def add_obstacle(self, obstacle: Obstacle) -> int:
        index = self._ideal.add_obstacle(obstacle)
        self.body_ids[index] = self._add_obstacle(obstacle)
        return index

    def close(self) -> None:
        if self.client >= 0:
            pybullet.disconnect(self.client)
            self.client = -1

    def _build(self, robots: Sequence[Spawn], obstacles: Sequence[Obstacle], rate: float) -> None:
        client = self.client
        pybullet.setGravity(0, 0, -GRAVITY, client)
        pybullet.setPhysicsEngineParameter(
            fixedTimeStep=1 / rate,
            contactBreakingThreshold=_CONTACT_DRIFT,
            deterministicOverlappingPairs=1,
            physicsClientId=client,
        )
        plane = pybullet.createCollisionShape(pybullet.GEOM_PLANE, physicsClientId=client)
        self.floor: int = pybullet.createMultiBody(
            0, plane, useMaximalCoordinates=True, physicsClientId=client
        )
        pybullet.changeDynamics(
            self.floor, -1, lateralFriction=self._floor_friction, physicsClientId=client
        )

        teams: dict[RobotModel, list[int]] = {}
        for index, robot in enumerate(robots):
            teams.setdefault(robot.model, []).append(index)
        count = sum(bool(robot.model.file.drive) for robot in robots)
        self._motions = np.zeros((count, MOTION_SIZE))
        self._responses = Response.zeros(count)
        self._drives: list[tuple[Drive, Floats, Table[Response]]] = []  # with its rows of both
        self._drags: list[tuple[Drag, Floats]] = []
        rigs: list[Rig] = []
        for model, team in teams.items():
            if model.file.drive:
                rigs.append(rig := Rig(client, self.floor, [robots[i] for i in team], rate))
                rows = slice(len(self.body_ids), len(self.body_ids) + len(team))
                motions = self._motions[rows]
                self._drives.append((model.file.drive.build(rig), motions, self._responses[rows]))
                if self._airflow:
                    self._drags.append((Drag(rig), motions))
                self.body_ids.update(zip(team, rig.bodies, strict=True))
        self._driven = np.array(list(self.body_ids), dtype=np.int64)
        self._bases = list(self.body_ids.values())
        self._base_from_body = np.array([rig.base_from_body for rig in rigs for _ in rig.bodies])
        self._pack = struct.Struct(f"{7 * count}d").pack_into  # quicker than NumPy from a list
        self._reports, self._earlier = np.zeros((2, count, 7))
        for index, obstacle in enumerate(obstacles, len(robots)):
            self.body_ids[index] = self._add_obstacle(obstacle)
        if rigs:
            self._bellies = Bellies(client, self.floor, rigs, rate)
            self._read()
            self._read()  # the same poses again, so all are at rest

    def _add_obstacle(self, obstacle: Obstacle) -> int:
        shape = obstacle.body.shapes[0]
        half = shape[HALF : HALF + 3].tolist()
        kind = pybullet.GEOM_BOX if shape[KIND] == BOX else pybullet.GEOM_CYLINDER
        solid = pybullet.createCollisionShape(
            kind, halfExtents=half, radius=half[0], height=2 * half[2], physicsClientId=self.client
        )
        body: int = pybullet.createMultiBody(
            0,
            solid,
            -1,
            (*obstacle.center, half[2]),
            pybullet.getQuaternionFromEuler((0, 0, obstacle.state[YAW])),
            useMaximalCoordinates=True,
            physicsClientId=self.client,
        )
        return body

    def _read(self) -> None:
        pose, client = pybullet.getBasePositionAndOrientation, self.client
        values: list[float] = []
        for body in self._bases:
            position, quaternion = pose(body, client)
            values += position
            values += quaternion
        self._reports, self._earlier = self._earlier, self._reports
        self._pack(self._reports.data, 0, *values)
        for drive, motions, _ in self._drives:
            drive.measure(motions)
        lost = read_motions(
            self._reports,
            self._earlier,
            self._rate,
            self._base_from_body,
            self._driven,
            self._motions,
            self.states,
        )
        if lost >= 0:
            raise SimulationError(f"the physics of robot {lost} diverged; raise 'physics_rate'")
