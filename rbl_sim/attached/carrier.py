"""The body that carries a sensor, as PyBullet reports it."""

import math
from typing import Any

import numpy as np

from rbl_sim.errors import InputError, unknown
from rbl_sim.geometry.shapes import transform
from rbl_sim.messages import Floats
from rbl_sim.physics.quiet import pybullet

_RIGID_BODY = 1  # its type if made with useMaximalCoordinates; its inertial frame is then garbage


class Carrier:
    """Its body frame is that of its root link, lowered to its underside as it was at first."""

    def __init__(self, client: Any, body: int, link: int | str, floor: float) -> None:
        self.client: int = getattr(client, "_client", client)  # a ``BulletClient`` holds its id
        self.body, self.floor = body, floor
        self.on = {"physicsClientId": self.client}
        self.require_body()
        joints = range(pybullet.getNumJoints(body, **self.on))
        names = [pybullet.getBodyInfo(body, **self.on)[0]]
        names += [pybullet.getJointInfo(body, joint, **self.on)[12] for joint in joints]
        links = {name.decode(errors="replace"): index for index, name in enumerate(names, -1)}
        self.link = links.get(link) if isinstance(link, str) else link
        if self.link not in (-1, *joints):
            raise InputError(unknown(f"link of body {body},", link, links))
        dynamics = pybullet.getDynamicsInfo(body, -1, **self.on)
        is_rigid = dynamics[10] == _RIGID_BODY
        self._inertial_from_root = np.eye(4) if is_rigid else np.linalg.inv(_pose(*dynamics[3:5]))
        pybullet.performCollisionDetection(**self.on)
        every = () if is_rigid else (-1, *joints)  # PyBullet lists no rigid body's shapes
        solid = [i for i in every if pybullet.getCollisionShapeData(body, i, **self.on)]
        corners = np.vstack([pybullet.getAABB(body, i, **self.on) for i in solid or [-1]])
        corners[:, 2] = np.maximum(corners[:, 2], floor)  # the bounds can be loose
        corners -= self._root()[0][:3, 3]
        self.radius = float(np.hypot(*np.abs(corners[:, :2]).max(axis=0)))  # m, at least
        self.band = 0.0, float(np.ptp(corners[:, 2]))
        self._root_from_body = transform((0, 0, corners[:, 2].min()), 0, 0, 0)

    def require_body(self) -> None:
        if not isinstance(self.client, int) or not pybullet.isConnected(**self.on):
            raise InputError(
                f"PyBullet client {self.client!r} is not connected; give what connect() returned"
            )
        try:
            pybullet.getBasePositionAndOrientation(self.body, **self.on)
        except (pybullet.error, TypeError):
            raise InputError(f"PyBullet client {self.client} has no body {self.body!r}") from None

    def states(self) -> tuple[Floats, Floats, Floats]:
        """The states of its body frame and of the link, and ``body_from_link`` (4, 4)."""
        self.require_body()
        root, motion = self._root()
        body, link = root @ self._root_from_body, (root, motion)
        if self.link != -1:
            report = pybullet.getLinkState(self.body, self.link, 1, 1, **self.on)
            link = _pose(*report[4:6]), (report[0], *report[6:8])
        return self._state(body, motion), self._state(*link), np.linalg.inv(body) @ link[0]

    def _root(self) -> tuple[Floats, tuple[Any, ...]]:
        """PyBullet reports the centre of mass, which need not be the link's origin."""
        centre, turn = pybullet.getBasePositionAndOrientation(self.body, **self.on)
        motion = centre, *pybullet.getBaseVelocity(self.body, **self.on)
        return _pose(centre, turn) @ self._inertial_from_root, motion

    def _state(self, pose: Floats, motion: tuple[Any, ...]) -> Floats:
        """``motion`` is a point, its velocity and the angular velocity."""
        centre, linear, angular = motion
        velocity = np.add(linear, np.cross(angular, pose[:3, 3] - centre))
        pitch = math.atan2(-pose[2, 0], math.hypot(pose[0, 0], pose[1, 0]))
        roll, yaw = math.atan2(pose[2, 1], pose[2, 2]), math.atan2(pose[1, 0], pose[0, 0])
        if math.cos(pitch) < 1e-6:  # straight up or down, roll and yaw turn about the same axis
            roll, yaw = 0.0, math.atan2(-pose[0, 1], pose[1, 1])
        x, y, z = pose[:3, 3]
        return np.array([x, y, z - self.floor, roll, pitch, yaw, *velocity, angular[2], 0.0])


def _pose(position: Any, quaternion: Any) -> Floats:
    pose = np.eye(4)
    pose[:3, :3] = np.reshape(pybullet.getMatrixFromQuaternion(quaternion), (3, 3))
    pose[:3, 3] = position
    return pose
