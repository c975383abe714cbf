"""One set of URDFs, placed both in a ``Scene`` and in PyBullet."""

from contextlib import contextmanager
from functools import cache
from xml.etree import ElementTree

import numpy as np

from rbl_sim.formats.urdf.body import read_body
from rbl_sim.geometry.shapes import transform
from rbl_sim.messages import STEERING
from rbl_sim.physics.quiet import pybullet, quiet
from rbl_sim.sensing.scene import Scene

FAR = 30.0  # m, the camera's far plane
_NEAR = 0.05


@cache
def _body(path):
    return read_body(path, flies=False)


def smoothed(path, folder):
    """A copy of a URDF whose round visuals are fine meshes of the same size.

    TinyRenderer draws a URDF's cylinders and spheres with a few dozen corners, over 5 mm off.
    """
    tree = ElementTree.parse(path)
    for geometry in tree.iterfind("link/visual/geometry"):
        shape = geometry[0]
        if shape.tag in ("cylinder", "sphere"):
            radius = float(shape.get("radius"))
            half = float(shape.get("length", 2 * radius)) / 2
            mesh = {"filename": _unit_mesh(shape.tag, folder), "scale": f"{radius} {radius} {half}"}
            geometry[0] = ElementTree.Element("mesh", mesh)
    copy = folder / f"smooth_{path.name}"
    tree.write(copy)
    return copy


@cache
def _unit_mesh(kind, folder, sides=96):
    arc = np.linspace(0, np.pi, sides // 2 + 1)
    profile = (
        [(0, -1), (1, -1), (1, 1), (0, 1)]
        if kind == "cylinder"
        else np.c_[np.sin(arc), -np.cos(arc)]
    )
    turns = np.arange(sides) * 2 * np.pi / sides
    lines = [f"v {r * np.cos(a):f} {r * np.sin(a):f} {z:f}" for r, z in profile for a in turns]
    for ring, side in np.ndindex(len(profile) - 1, sides):
        a, b = ring * sides + side + 1, ring * sides + (side + 1) % sides + 1
        lines += [f"f {a} {b} {b + sides}", f"f {a} {b + sides} {a + sides}"]
    (folder / f"{kind}.obj").write_text("\n".join(lines) + "\n")
    return str(folder / f"{kind}.obj")


@contextmanager
def twin(urdfs, states, floor_size=20.0):
    """Body 0 carries the sensor, so PyBullet is not given it."""
    bodies = {path: _body(path) for path in urdfs}
    with quiet():
        client = pybullet.connect(pybullet.DIRECT)
    try:
        with quiet():
            made = Twin(client, floor_size)
            for path, state in zip(urdfs[1:], states[1:], strict=True):
                made.add(path, bodies[path].origin, state)
        pybullet.performCollisionDetection(client)  # or rays miss bodies that were just placed
        made.scene = Scene([bodies[path] for path in urdfs], states, len(urdfs))
        yield made
    finally:
        pybullet.disconnect(client)


class Twin:
    def __init__(self, client, floor_size):
        self.on = {"physicsClientId": client}
        half = (floor_size, floor_size, 0.5)
        self.floor = pybullet.createMultiBody(
            0,
            pybullet.createCollisionShape(pybullet.GEOM_PLANE, **self.on),
            pybullet.createVisualShape(
                pybullet.GEOM_BOX, halfExtents=half, visualFramePosition=(0, 0, -0.5), **self.on
            ),
            **self.on,
        )

    def add(self, path, origin, state):
        root = transform(state[:3], *state[3:6]) @ [*np.negative(origin), 1]
        turn = pybullet.getQuaternionFromEuler(state[3:6])
        flags = pybullet.URDF_USE_IMPLICIT_CYLINDER
        body = pybullet.loadURDF(str(path), root[:3], turn, flags=flags, **self.on)
        for joint in range(pybullet.getNumJoints(body, **self.on)):
            if b"steer" in pybullet.getJointInfo(body, joint, **self.on)[1]:
                pybullet.resetJointState(body, joint, state[STEERING], **self.on)

    def sensor_pose(self, settings):
        state = self.scene.states[0]
        return transform(state[:3], *state[3:6]) @ settings.mount.body_from_sensor

    def cast(self, starts, ends):
        """The body (-1 for none) and the fraction of the way at which each ray hits."""
        hits = []
        for at in range(0, len(starts), 8192):
            hits += pybullet.rayTestBatch(starts[at : at + 8192], ends[at : at + 8192], **self.on)
        return np.array([hit[0] for hit in hits]), np.array([hit[2] for hit in hits])

    def camera(self, settings):
        """The arguments of ``getCameraImage``, from the angles of view alone.

        TinyRenderer samples each pixel at its lower left corner, so the frustum is moved by half a
        pixel to the right and upwards, which puts those samples on our pixels' centres.
        """
        pose, width, height = self.sensor_pose(settings), settings.width, settings.height
        side, (bottom, top) = np.tan(settings.horizontal_fov / 2), np.tan(settings.vertical_fov)
        right, up = side / width, (top - bottom) / height / 2
        edges = _NEAR * np.array([right - side, right + side, bottom + up, top + up])
        eye = pose[:3, 3]
        return {
            "width": width,
            "height": height,
            "viewMatrix": pybullet.computeViewMatrix(eye, eye + pose[:3, 0], pose[:3, 2]),
            "projectionMatrix": pybullet.computeProjectionMatrix(*edges, _NEAR, FAR),
            "renderer": pybullet.ER_TINY_RENDERER,
            **self.on,
        }

    def render(self, settings):
        """The depth (m) and the body (-1 for none) of each pixel."""
        width, height, _, buffer, bodies = pybullet.getCameraImage(**self.camera(settings))
        buffer = np.reshape(buffer, (height, width)).astype(float)
        return FAR * _NEAR / (FAR - (FAR - _NEAR) * buffer), np.reshape(bodies, (height, width))
