"""All robots of one model in a PyBullet world, with the properties that a drive train needs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rbl_sim.config.base import normalize_name
from rbl_sim.config.schema.vehicle_traits import kinds_with_drive
from rbl_sim.errors import InputError, unknown
from rbl_sim.geometry.shapes import transform
from rbl_sim.messages import Floats
from rbl_sim.physics.constants import (
    MAX_JOINT_SPEED,
    MIN_AXIS_ALIGNMENT,
    SUPPORT_DISTANCE,
    VERTICAL_AXIS_ALIGNMENT,
)
from rbl_sim.physics.engine import Spawn
from rbl_sim.physics.loadable import loadable
from rbl_sim.physics.quiet import pybullet, quiet

_FLAGS = (
    pybullet.URDF_USE_IMPLICIT_CYLINDER
    | pybullet.URDF_USE_INERTIA_FROM_FILE
    | pybullet.URDF_IGNORE_VISUAL_SHAPES  # nothing draws this world
)
# Indices in PyBullet's joint info, and in its closest point.
_JOINT_NAME, _JOINT_TYPE, _JOINT_AXIS, _PARENT_LINK = 1, 2, 13, 16
_LINK = 3


@dataclass(frozen=True)
class Joint:
    """A joint at its zero position, in the body frame."""

    name: str
    index: int  # also that of the link which it carries
    position: Floats  # (3,) m
    axis: Floats  # (3,); zeros for a fixed joint


class Rig:
    """Loads the robots with no damping and with all motors off, and measures the first robot.

    The only joints that move are those of the drive and of passive wheels (see
    ``formats.urdf.joints``).

    ``mass`` and ``inertia`` are the URDF's, which is all that a controller may know.
    ``true_masses`` include each robot's mass error, and only the physics may use them.
    """

    def __init__(self, client: int, floor: int, robots: Sequence[Spawn], rate: float) -> None:
        self.client, self.floor, self.robots, self.rate = client, floor, robots, rate
        self.model = robots[0].model
        assert self.model.simulated  # as it has a drive
        with loadable(self.model.simulated) as urdf:
            self.bodies = [self._load(urdf, robot) for robot in robots]
        body, (x, y, z, yaw) = self.bodies[0], robots[0].pose
        links = range(pybullet.getNumJoints(body, client))
        poses = [pybullet.getBasePositionAndOrientation(body, client)]
        poses += [pybullet.getLinkState(body, link, 0, 1, client)[:2] for link in links]
        body_from_world = np.linalg.inv(transform((x, y, z), 0, 0, yaw))
        frames = [body_from_world @ _matrix(*pose) for pose in poses]  # inertial frames
        dynamics = [pybullet.getDynamicsInfo(body, link, client) for link in (-1, *links)]
        if not np.isfinite([(link[0], *link[2]) for link in dynamics]).all():
            raise InputError(f"{self.model.urdf}: every mass and inertia must be a finite number")
        if dynamics[0][0] <= 0:
            raise InputError(f"{self.model.urdf}: the root link needs a mass, or it cannot move")

        self.base_from_body: Floats = np.linalg.inv(frames[0])
        self.mass: float = sum(link[0] for link in dynamics)  # kg
        self.center: Floats = np.average(  # (3,) m, of mass
            [frame[:3, 3] for frame in frames], axis=0, weights=[link[0] for link in dynamics]
        )
        self.inertia: Floats = np.zeros((3, 3))  # kg m², about the centre of mass
        for frame, (mass, _, moments, *_) in zip(frames, dynamics, strict=True):
            axes, arm = frame[:3, :3], frame[:3, 3] - self.center
            self.inertia += axes * moments @ axes.T
            self.inertia += mass * (arm @ arm * np.eye(3) - np.outer(arm, arm))
        self._joints: dict[str, Joint] = {}
        for link, frame, link_dynamics in zip(links, frames[1:], dynamics[1:], strict=True):
            info = pybullet.getJointInfo(body, link, client)
            name, origin = (
                info[_JOINT_NAME].decode(),
                frame @ np.linalg.inv(_matrix(*link_dynamics[3:5])),
            )
            self._joints[name] = Joint(name, link, origin[:3, 3], frame[:3, :3] @ info[_JOINT_AXIS])
        # Each robot's bound holds for all. The bound is tightest at a yaw along the world's axes.
        self.bounding_radius: float = min(map(self._bounding_radius, self.bodies, robots))  # m
        self.true_masses: Floats = self.mass * np.array([1 + one.mass_error for one in robots])
        for body, robot in zip(self.bodies, robots, strict=True):
            if robot.mass_error:
                self._scale_mass(body, 1 + robot.mass_error)

    def error(self, key: str, message: str) -> InputError:
        """Return an error that names one key of ``robot.yaml``."""
        return InputError(f"{self.model.path}: {key}: {message}")

    def require(self, drive: str) -> None:
        """Raise an error if this kind of drive cannot move the robot's kind of vehicle."""
        vehicle = self.model.file.vehicle
        if vehicle.traits.drive != drive:
            kinds = " or ".join(kinds_with_drive(drive))
            raise self.error("vehicle.kind", f"must be {kinds} with this drive, not {vehicle.kind}")

    def joints(self, key: str, names: Sequence[str], axis: int | None = None) -> list[Joint]:
        """Return the joints of ``drive.key``. They must turn about the body's ``axis``."""
        folded = {normalize_name(name): name for name in self._joints}
        names = [
            name if name in self._joints else folded.get(normalize_name(name), name)
            for name in names
        ]
        if len(set(names)) < len(names):
            raise self.error(f"drive.{key}", "names a joint twice; keep one")
        for name in names:
            if name not in self._joints:
                raise self.error(f"drive.{key}", unknown("joint", name, self._joints))
            if axis is not None and abs(self._joints[name].axis[axis]) < MIN_AXIS_ALIGNMENT:
                problem = f"joint '{name}' must turn about the robot's {'xyz'[axis]} axis"
                raise self.error(f"drive.{key}", problem)
        return [self._joints[name] for name in names]

    def wheels(self, names: Sequence[str]) -> list[Joint]:
        """Return the joints of ``drive.wheels``. An axle's height is its wheel's radius."""
        wheels, supporting = self.joints("wheels", names, axis=1), self.supporting_links()
        for wheel in wheels:
            if wheel.index not in supporting:
                raise self.error("drive.wheels", f"'{wheel.name}' does not reach the floor")
            if not any(pybullet.getDynamicsInfo(self.bodies[0], wheel.index, self.client)[2]):
                problem = "has no valid inertia, so PyBullet would hold it still; fix the URDF"
                raise self.error("drive.wheels", f"'{wheel.name}' {problem}")
        return wheels

    def supporting_links(self) -> list[int]:
        """Return the links that support the robot on the floor: its wheels and casters."""
        points = pybullet.getClosestPoints(
            self.bodies[0], self.floor, SUPPORT_DISTANCE, physicsClientId=self.client
        )
        return sorted({point[_LINK] for point in points})

    def fixed_height_links(self) -> list[int]:
        """Return the base (-1), and the links that no joint can raise or lower on the base."""
        links = [-1]
        for joint in self._joints.values():
            info = pybullet.getJointInfo(self.bodies[0], joint.index, self.client)
            swivels = (
                info[_JOINT_TYPE] == pybullet.JOINT_REVOLUTE
                and abs(joint.axis[2]) > VERTICAL_AXIS_ALIGNMENT
            )
            if info[_PARENT_LINK] in links and (
                swivels or info[_JOINT_TYPE] == pybullet.JOINT_FIXED
            ):
                links.append(joint.index)
        return links

    def set_friction(self, links: Sequence[int], friction: float) -> None:
        for body in self.bodies:
            for link in links:
                pybullet.changeDynamics(
                    body, link, lateralFriction=friction, physicsClientId=self.client
                )

    def apply_wrenches(self, wrenches: Floats) -> None:
        """Apply a wrench to each base for one step.

        ``wrenches`` (B, 3, 3) holds a force, its point of application and a torque, in the world
        frame.
        """
        apply_force, apply_torque = pybullet.applyExternalForce, pybullet.applyExternalTorque
        world, client = pybullet.WORLD_FRAME, self.client
        for body, (force, point, torque) in zip(self.bodies, wrenches.tolist(), strict=True):
            apply_force(body, -1, force, point, world, client)
            apply_torque(body, -1, torque, world, client)

    def _bounding_radius(self, body: int, robot: Spawn) -> float:
        """Bound the distance from the body's origin to any of its points, at any joint position.

        A link keeps its distance from its pivot, the last revolute joint before it. By the triangle
        inequality, the distances from pivot to pivot add up to a bound. With a joint of any other
        moving type, the bound is infinite.
        """
        world_from_body = transform(robot.pose[:3], 0, 0, robot.pose[3])
        pivots = {-1: (world_from_body[:3, 3], 0.0)}  # by link: position, and distance bound
        for joint in self._joints.values():  # PyBullet lists parents first
            info = pybullet.getJointInfo(body, joint.index, self.client)
            pivot, distance = pivots[info[_PARENT_LINK]]
            if info[_JOINT_TYPE] == pybullet.JOINT_REVOLUTE:
                position = (world_from_body @ (*joint.position, 1))[:3]
                pivot, distance = position, distance + math.dist(pivot, position)
            elif info[_JOINT_TYPE] != pybullet.JOINT_FIXED:
                return math.inf
            pivots[joint.index] = pivot, distance
        radius = 0.0
        for link, (pivot, distance) in pivots.items():
            box = np.array(pybullet.getAABB(body, link, self.client))
            if (box[0] <= box[1]).all():  # otherwise the link has no collision shape
                radius = max(radius, distance + math.hypot(*np.abs(box - pivot).max(axis=0)))
        return radius

    def _scale_mass(self, body: int, factor: float) -> None:
        for link in range(-1, pybullet.getNumJoints(body, self.client)):
            mass, _, moments, *_ = pybullet.getDynamicsInfo(body, link, self.client)
            pybullet.changeDynamics(  # given a mass alone, it would take the shape's inertia
                body,
                link,
                mass=factor * mass,
                localInertiaDiagonal=[factor * moment for moment in moments],
                physicsClientId=self.client,
            )

    def _load(self, urdf: Path, robot: Spawn) -> int:
        x, y, z, yaw = robot.pose
        root = transform((x, y, z), 0, 0, yaw) @ (*np.negative(robot.body.origin), 1)
        try:
            with quiet():
                body: int = pybullet.loadURDF(
                    str(urdf),
                    root[:3].tolist(),
                    pybullet.getQuaternionFromEuler((0, 0, yaw)),
                    flags=_FLAGS,
                    physicsClientId=self.client,
                )
        except pybullet.error:
            fix = "check its links, its joints and their limits, and the files that it names"
            raise InputError(f"{self.model.urdf}: PyBullet cannot load this URDF; {fix}") from None
        pybullet.changeDynamics(
            body,
            -1,
            linearDamping=0,
            angularDamping=0,
            maxJointVelocity=MAX_JOINT_SPEED,
            physicsClientId=self.client,
        )
        for joint in range(pybullet.getNumJoints(body, self.client)):
            pybullet.setJointMotorControl2(
                body, joint, pybullet.VELOCITY_CONTROL, force=0, physicsClientId=self.client
            )
        return body


def _matrix(position: Sequence[float], quaternion: Sequence[float]) -> Floats:
    pose = np.eye(4)
    pose[:3, :3] = np.reshape(pybullet.getMatrixFromQuaternion(quaternion), (3, 3))
    pose[:3, 3] = position
    return pose
