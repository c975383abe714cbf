"""The body that carries a sensor, as PyBullet reports it."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from rbl_sim.errors import InputError, unknown
from rbl_sim.geometry.shapes import transform
from rbl_sim.messages import Floats
from rbl_sim.physics.quiet import pybullet

# PyBullet's type of a body made with useMaximalCoordinates. Its inertial frame is not valid.
_RIGID_BODY = 1


class _Twist(NamedTuple):
    """The velocity of a link, in the world frame."""

    point: Sequence[float]  # m, the link's centre of mass
    linear: Sequence[float]  # m/s, of that point
    angular: Sequence[float]  # rad/s


class Carrier:
    """The body frame is the root link's frame, lowered to the body's initial lowest point."""

    def __init__(self, client: Any, body: int, link: int | str, floor: float) -> None:
        self.client: int = getattr(client, "_client", client)  # a ``BulletClient`` holds its id
        self.body, self.floor = body, floor
        self.client_args = {"physicsClientId": self.client}
        self.require_body()
        joints = range(pybullet.getNumJoints(body, **self.client_args))
        names = [pybullet.getBodyInfo(body, **self.client_args)[0]]
        names += [pybullet.getJointInfo(body, joint, **self.client_args)[12] for joint in joints]
        links = {name.decode(errors="replace"): index for index, name in enumerate(names, -1)}
        self.link = links.get(link) if isinstance(link, str) else link
        if self.link not in (-1, *joints):
            raise InputError(unknown(f"link of body {body},", link, links))
        dynamics = pybullet.getDynamicsInfo(body, -1, **self.client_args)
        is_rigid = dynamics[10] == _RIGID_BODY
        self._inertial_from_root = np.eye(4) if is_rigid else np.linalg.inv(_pose(*dynamics[3:5]))
        pybullet.performCollisionDetection(**self.client_args)
        all_links = () if is_rigid else (-1, *joints)  # PyBullet lists no rigid body's shapes
        solid = [
            i for i in all_links if pybullet.getCollisionShapeData(body, i, **self.client_args)
        ]
        corners = np.vstack([pybullet.getAABB(body, i, **self.client_args) for i in solid or [-1]])
        corners[:, 2] = np.maximum(corners[:, 2], floor)  # the bounds can be loose
        corners -= self._root()[0][:3, 3]
        self.radius = float(np.hypot(*np.abs(corners[:, :2]).max(axis=0)))  # m, at least
        self.band = 0.0, float(np.ptp(corners[:, 2]))
        self._root_from_body = transform((0, 0, corners[:, 2].min()), 0, 0, 0)

    def require_body(self) -> None:
        if not isinstance(self.client, int) or not pybullet.isConnected(**self.client_args):
            raise InputError(
                f"PyBullet client {self.client!r} is not connected; give what connect() returned"
            )
        try:
            pybullet.getBasePositionAndOrientation(self.body, **self.client_args)
        except (pybullet.error, TypeError):
            raise InputError(f"PyBullet client {self.client} has no body {self.body!r}") from None

    def states(self) -> tuple[Floats, Floats, Floats]:
        """The states of its body frame and of the link, and ``body_from_link`` (4, 4)."""
        self.require_body()
        root, twist = self._root()
        body, link = root @ self._root_from_body, (root, twist)
        if self.link != -1:
            report = pybullet.getLinkState(self.body, self.link, 1, 1, **self.client_args)
            link = _pose(*report[4:6]), _Twist(report[0], *report[6:8])
        return self._state(body, twist), self._state(*link), np.linalg.inv(body) @ link[0]

    def _root(self) -> tuple[Floats, _Twist]:
        """PyBullet reports the centre of mass, which need not be the link's origin."""
        centre, orientation = pybullet.getBasePositionAndOrientation(self.body, **self.client_args)
        twist = _Twist(centre, *pybullet.getBaseVelocity(self.body, **self.client_args))
        return _pose(centre, orientation) @ self._inertial_from_root, twist

    def _state(self, pose: Floats, twist: _Twist) -> Floats:
        """The state (STATE_SIZE,) of a frame at ``pose`` that moves with ``twist``."""
        centre, linear, angular = twist
        velocity = np.add(linear, np.cross(angular, pose[:3, 3] - centre))
        pitch = math.atan2(-pose[2, 0], math.hypot(pose[0, 0], pose[1, 0]))
        roll, yaw = math.atan2(pose[2, 1], pose[2, 2]), math.atan2(pose[1, 0], pose[0, 0])
        if math.cos(pitch) < 1e-6:  # straight up or down, roll and yaw turn about the same axis
            roll, yaw = 0.0, math.atan2(-pose[0, 1], pose[1, 1])
        x, y, z = pose[:3, 3]
        return np.array([x, y, z - self.floor, roll, pitch, yaw, *velocity, angular[2], 0.0])


def _pose(position: Sequence[float], quaternion: Sequence[float]) -> Floats:
    pose = np.eye(4)
    pose[:3, :3] = np.reshape(pybullet.getMatrixFromQuaternion(quaternion), (3, 3))
    pose[:3, 3] = position
    return pose
