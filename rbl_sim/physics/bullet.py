"""The PyBullet engine: URDF robots that are moved by motors, forces and contact."""

import struct
from collections.abc import Collection, Sequence

import numpy as np

from rbl_sim.compiled.records import Table
from rbl_sim.config.catalogue import RobotModel
from rbl_sim.config.schema.obstacles import Primitive
from rbl_sim.errors import SimulationError
from rbl_sim.geometry.shapes import BOX, HALF, KIND
from rbl_sim.messages import YAW, Floats, Ints
from rbl_sim.physics.constants import CONTACT_BREAKING_THRESHOLD
from rbl_sim.physics.contacts import ContactReader
from rbl_sim.physics.drag import Drag
from rbl_sim.physics.drives.drive import Drive
from rbl_sim.physics.engine import Spawn
from rbl_sim.physics.floor_collision_filter import FloorCollisionFilter
from rbl_sim.physics.footprints import overlap
from rbl_sim.physics.kinematic import KinematicEngine
from rbl_sim.physics.motion import BasePose, BodyMotion, read_motions
from rbl_sim.physics.quiet import pybullet, quiet
from rbl_sim.physics.rig import Rig
from rbl_sim.physics.wind import Airflow
from rbl_sim.vehicles.dynamics import GRAVITY, Response


class BulletEngine:
    """An ``Engine`` with its own PyBullet client.

    A kinematic engine runs alongside. Its responses are the set points that the drive trains track.
    Ideal discs have no PyBullet body, so for them its states are the ground truth.
    ``floor_friction`` multiplies the friction of each tyre.
    """

    def __init__(
        self,
        robots: Sequence[Spawn],
        obstacles: Sequence[Primitive],
        rate: float,
        floor_friction: float = 1.0,
        airflow: Airflow | None = None,
    ) -> None:
        self._floor_friction, self.airflow = floor_friction, airflow
        self._rate, self._steps = float(rate), 0
        self._kinematic = KinematicEngine(robots, obstacles, rate)
        self.states: Floats = self._kinematic.states  # the driven robots' rows are overwritten
        self.body_ids: dict[int, int] = {}  # PyBullet's id for each body that is no disc
        with quiet():
            self.client: int = pybullet.connect(pybullet.DIRECT)
        try:
            self._build(robots, obstacles, rate)
        except BaseException:
            self.close()
            raise

    def command(self, robots: Ints, commands: Floats) -> None:
        self._kinematic.command(robots, commands)

    def step(self) -> None:
        self._kinematic.step()
        if not self._drives:
            return
        np.asarray(self._kinematic.responses).take(
            self._driven, 0, np.asarray(self._responses), "clip"
        )
        for drive, motions, responses in self._drives:
            drive.actuate(motions, responses)
        if self.airflow:
            wind = self.airflow.at(self._steps / self._rate)
            for drag, motions in self._drags:
                drag.apply(motions, wind)
        self._floor_filter.update(self._motions)
        pybullet.stepSimulation(self.client)
        self._steps += 1
        self._read()

    def touching(self, first: int, second: int) -> bool:
        if first not in self.body_ids or second not in self.body_ids:
            return overlap(self._kinematic.bodies[first], self._kinematic.bodies[second])
        return self._contact_reader.touching(self.body_ids[first], self.body_ids[second])

    def contacts(self) -> Collection[tuple[int, int]]:
        pairs = self._contact_reader.contacts()
        if not pairs:
            return ()
        numbers = {body: number for number, body in self.body_ids.items()}
        return {(min(numbers[a], numbers[b]), max(numbers[a], numbers[b])) for a, b in pairs}

    def add_obstacle(self, obstacle: Primitive) -> int:
        index = self._kinematic.add_obstacle(obstacle)
        self.body_ids[index] = self._add_obstacle(obstacle)
        return index

    def close(self) -> None:
        if self.client >= 0:
            pybullet.disconnect(self.client)
            self.client = -1

    def _build(self, robots: Sequence[Spawn], obstacles: Sequence[Primitive], rate: float) -> None:
        client = self.client
        pybullet.setGravity(0, 0, -GRAVITY, client)
        pybullet.setPhysicsEngineParameter(
            fixedTimeStep=1 / rate,
            contactBreakingThreshold=CONTACT_BREAKING_THRESHOLD,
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

        by_model: dict[RobotModel, list[int]] = {}
        for index, robot in enumerate(robots):
            by_model.setdefault(robot.model, []).append(index)
        count = sum(bool(robot.model.file.drive) for robot in robots)
        self._motions = BodyMotion.zeros(count)
        self._responses = Response.zeros(count)
        self._drives: list[tuple[Drive, Table[BodyMotion], Table[Response]]] = []
        self._drags: list[tuple[Drag, Table[BodyMotion]]] = []
        rigs: list[Rig] = []
        for model, members in by_model.items():
            if model.file.drive:
                rigs.append(rig := Rig(client, self.floor, [robots[i] for i in members], rate))
                rows = slice(len(self.body_ids), len(self.body_ids) + len(members))
                motions = self._motions[rows]
                self._drives.append((model.file.drive.build(rig), motions, self._responses[rows]))
                if self.airflow:
                    self._drags.append((Drag(rig), motions))
                self.body_ids.update(zip(members, rig.bodies, strict=True))
        self._driven = np.array(list(self.body_ids), dtype=np.int64)
        self._bases = list(self.body_ids.values())
        self._base_from_body = np.array([rig.base_from_body for rig in rigs for _ in rig.bodies])
        # Packing a list with ``struct`` is quicker than converting it with NumPy.
        self._pack = struct.Struct(f"{7 * count}d").pack_into
        self._poses, self._previous_poses = BasePose.zeros(count), BasePose.zeros(count)
        self._contact_reader = ContactReader(client, self.floor, rigs)
        for index, obstacle in enumerate(obstacles, len(robots)):
            self.body_ids[index] = self._add_obstacle(obstacle)
        if rigs:
            self._floor_filter = FloorCollisionFilter(client, self.floor, rigs, rate)
            self._read()
            self._read()  # the same poses again, so all are at rest

    def _add_obstacle(self, obstacle: Primitive) -> int:
        shape = obstacle.body.shapes[0]
        half = shape[HALF : HALF + 3].tolist()
        kind = pybullet.GEOM_BOX if shape[KIND] == BOX else pybullet.GEOM_CYLINDER
        collision_shape = pybullet.createCollisionShape(
            kind, halfExtents=half, radius=half[0], height=2 * half[2], physicsClientId=self.client
        )
        body: int = pybullet.createMultiBody(
            0,
            collision_shape,
            -1,
            (*obstacle.center, half[2]),
            pybullet.getQuaternionFromEuler((0, 0, obstacle.state[YAW])),
            useMaximalCoordinates=True,
            physicsClientId=self.client,
        )
        self._contact_reader.add_obstacle(body)
        return body

    def _read(self) -> None:
        """Read the robots' poses and joints from PyBullet."""
        pose, client = pybullet.getBasePositionAndOrientation, self.client
        values: list[float] = []
        for body in self._bases:
            position, quaternion = pose(body, client)
            values += position
            values += quaternion
        self._poses, self._previous_poses = self._previous_poses, self._poses
        self._pack(self._poses, 0, *values)  # type: ignore[arg-type]
        for drive, motions, _ in self._drives:
            drive.measure(motions)
        diverged = read_motions(
            self._poses,
            self._previous_poses,
            self._rate,
            self._base_from_body,
            self._driven,
            self._motions,
            self.states,
        )
        if diverged >= 0:
            raise SimulationError(f"the physics of robot {diverged} diverged; raise 'physics_rate'")
        self._contact_reader.update(self._motions)
