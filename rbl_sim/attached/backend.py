"""PyBullet's own rays and images in place of our tracer. The sensors' errors stay as they are."""

import logging
from typing import Any

import cv2
import numpy as np

from rbl_sim.attached.carrier import Carrier
from rbl_sim.compiled import compiled
from rbl_sim.geometry.shapes import transform
from rbl_sim.messages import PITCH, ROLL, YAW, Floats, Ints, Pixels, X, Z
from rbl_sim.physics.quiet import pybullet
from rbl_sim.sensing.camera.image_formation import Imager
from rbl_sim.sensing.camera.motion_blur import blur
from rbl_sim.sensing.lidar.noise_model import add_errors, read_echoes
from rbl_sim.sensing.lidar.ray_directions import jittered
from rbl_sim.sensing.lidar.sweep import Lidar
from rbl_sim.sensing.noise.random_streams import first_normals, subkey
from rbl_sim.sensing.raycast.sweep_tracer import Contacts
from rbl_sim.sensing.raycast.tracer import BACKGROUND
from rbl_sim.sensing.scene import Scene, SceneArrays

_BATCH = 1024  # rays; no build takes fewer, but a full batch loses its last ray
_OWN_SURFACES = 32  # through which a ray may leave its carrier; after more it is blocked
_PAST = 1e-3  # m beyond such a surface, from where the ray goes on
_LEVEL = 0.99  # of a normal's z, from which a surface counts as floor
_NEAR, _FAR = 0.01, 1000.0  # m, the clipping planes


class BulletLidar(Lidar):
    """Sees collision shapes, but not its carrier's."""

    def __init__(self, carrier: Carrier, settings: Any, *others: Any) -> None:
        super().__init__(settings, *others)
        self._carrier, self._range = carrier, settings.range

    def ranges(self, scene: Scene, aims: Floats, frame: int) -> Floats:
        _, mount, rays, _, _, figures, angle_noise, key = self._fixed
        key, count = subkey(key, frame), aims.shape[1]
        pose = _sensor_pose(self._carrier, scene.states[0], mount)
        directions = jittered(aims, count // rays.columns, rays.columns, angle_noise, key)
        met = cast(self._carrier, pose[:3, 3], (pose[:3, :3] @ directions).T, self._range)
        words, ranges = np.empty(count // 8 + 1, np.int64), np.empty(count)
        _read(met, rays.columns, figures, key, words, first_normals(subkey(key, 3), count), ranges)
        return ranges


@compiled
def _read(
    met: Contacts,
    columns: int,
    figures: Floats,
    key: int,
    words: Ints,
    draws: Floats,
    ranges: Floats,
) -> None:
    read_echoes(met, columns, figures, key, words, ranges)
    add_errors(ranges, draws, figures)


def cast(carrier: Carrier, eye: Floats, directions: Floats, far: float) -> Contacts:
    """What rays from ``eye`` along unit ``directions`` (n, 3) meet within ``far`` (m)."""
    pybullet.performCollisionDetection(**carrier.on)  # rays go by bounds that a move leaves stale
    count = len(directions)
    met = Contacts(np.zeros(count, "f4"), np.ones(count, "f4"), np.full(count, BACKGROUND, "i4"))
    rays, starts = np.arange(count), np.zeros(count)
    for _ in range(_OWN_SURFACES):
        aims, hits = directions[rays], []
        ends = (eye + starts[:, None] * aims).tolist(), (eye + far * aims).tolist()
        for at in range(0, len(rays), _BATCH - 1):
            batch = [points[at : at + _BATCH - 1] for points in ends]
            hits += pybullet.rayTestBatch(*batch, **carrier.on)
        bodies, _, shares, _, normals = map(np.array, zip(*hits, strict=True))
        distances = np.where(bodies < 0, np.inf, starts + shares * (far - starts))
        own = bodies == carrier.body
        met.distances[rays] = np.where(own, 0.0, distances)
        met.sines[rays] = np.where(bodies < 0, 1.0, np.abs((aims * normals).sum(axis=1)))
        met.targets[rays] = np.where(normals[:, 2] > _LEVEL, BACKGROUND, bodies)
        rays, starts = rays[own], np.minimum(distances[own] + _PAST, far - _PAST)
        if not len(rays):
            break
    return met


class BulletImager(Imager):
    """Sees visual shapes, its carrier's too. It renders a pinhole's view and samples that."""

    def __init__(self, carrier: Carrier, settings: Any, *others: Any) -> None:
        super().__init__(settings, *others)
        self._source, self._warned = carrier, False
        size = settings.height, settings.width
        right, down = (-v[::-1].reshape(size) for v in self._rays.directions[1:].astype(float))
        across, along = np.ptp(right) / (size[1] - 1), np.ptp(down) / (size[0] - 1)  # per pixel
        self._places = [
            ((slopes - slopes.min()) / pitch).astype(np.float32)
            for slopes, pitch in ((right, across), (down, along))
        ]
        # TinyRenderer samples each pixel at its lower left corner.
        edges = right.min(), right.max() + across, -down.max(), along - down.min()
        self._projection = pybullet.computeProjectionMatrix(*_NEAR * np.array(edges), _NEAR, _FAR)

    def look(self, scene: SceneArrays) -> tuple[Pixels, Floats]:
        settings, carrier, state = self._settings, self._source, scene.states[0]
        pose, size = _sensor_pose(carrier, state, self._mount), (settings.height, settings.width)
        eye = pose[:3, 3]
        *_, rgba, buffer, bodies = pybullet.getCameraImage(
            *size[::-1],
            pybullet.computeViewMatrix(eye, eye + 100 * pose[:3, 0], pose[:3, 2]),
            self._projection,
            renderer=pybullet.ER_TINY_RENDERER,
            **carrier.on,
        )
        if not self._warned and np.any(np.equal(bodies, carrier.body)):
            self._warned = True
            logging.getLogger(__name__).warning(
                f"the camera on body {carrier.body} sees that body, and a detector will take it "
                "for an obstacle; move the camera's mount clear of it"
            )
        # Builds without NumPy give flat tuples. The buffer is not linear in depth.
        rgb = np.asarray(rgba, np.uint8).reshape(*size, 4)[:, :, :3].copy()
        buffer = cv2.remap(np.reshape(buffer, size).astype("f4"), *self._places, cv2.INTER_NEAREST)
        buffer = buffer.ravel()[::-1].astype(float)
        depths = np.where(buffer < 1, _FAR * _NEAR / (_FAR - (_FAR - _NEAR) * buffer), np.inf)
        color = cv2.remap(rgb, *self._places, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
        return blur(color, depths, self._intrinsics, state, self._mount, settings.exposure), depths


def _sensor_pose(carrier: Carrier, state: Floats, mount: Floats) -> Floats:
    """In the client's world frame."""
    pose = transform(state[X : Z + 1].tolist(), state[ROLL], state[PITCH], state[YAW]) @ mount
    pose[Z, 3] += carrier.floor
    return pose
