"""Sensor backends that use PyBullet's rays and images, with the usual noise models."""

import logging

import cv2
import numpy as np

from rbl_sim.attached.carrier import Carrier
from rbl_sim.geometry.shapes import transform
from rbl_sim.messages import PITCH, ROLL, YAW, Floats, Pixels, X, Z
from rbl_sim.physics.quiet import pybullet
from rbl_sim.sensing.camera.image_formation import Imager, ImagerParams
from rbl_sim.sensing.lidar.noise_model import measure_ranges
from rbl_sim.sensing.lidar.ray_directions import add_angle_noise
from rbl_sim.sensing.lidar.sweep import Lidar, LidarParams
from rbl_sim.sensing.noise.random_streams import subkey
from rbl_sim.sensing.raycast.rays import Rays
from rbl_sim.sensing.raycast.sweep_tracer import SweepHits
from rbl_sim.sensing.raycast.tracer import BACKGROUND
from rbl_sim.sensing.scene import Scene, SceneArrays

_BATCH = 1024  # rays, the smallest batch limit of any PyBullet build; a full batch loses one ray

# These values are chosen by hand.
_MAX_OWN_SURFACES = 32  # through which a ray may leave its carrier; after more, it is blocked
_RESTART_OFFSET = 1e-3  # m beyond such a surface, where the ray starts again
_FLOOR_NORMAL_Z = 0.99  # a surface whose unit normal has a larger z counts as floor
_NEAR, _FAR = 0.01, 1000.0  # m, the clipping planes


class BulletLidar(Lidar):
    """Sees collision shapes, except those of its carrier."""

    def __init__(
        self, carrier: Carrier, params: LidarParams, rays: Rays, max_shift: tuple[float, float]
    ) -> None:
        super().__init__(params, rays, max_shift)
        self._carrier = carrier

    def ranges(self, scene: Scene, directions: Floats, frame: int) -> Floats:
        params, noise, columns = self._params, self._params.noise, self._rays.columns
        key, rows = subkey(params.key, frame), directions.shape[1] // columns
        pose = _sensor_pose(self._carrier, scene.states[0], params.true_mount)
        directions = add_angle_noise(directions, rows, columns, noise.angle_sigma, key)
        hits = cast(self._carrier, pose[:3, 3], (pose[:3, :3] @ directions).T, noise.max_range)
        return measure_ranges(hits, columns, noise, key)


def cast(carrier: Carrier, eye: Floats, directions: Floats, far: float) -> SweepHits:
    """The first hits within ``far`` (m) of rays from ``eye`` along unit ``directions`` (n, 3)."""
    pybullet.performCollisionDetection(
        **carrier.client_args
    )  # update the bounding boxes after a move
    count = len(directions)
    hits = SweepHits(np.zeros(count, "f4"), np.ones(count, "f4"), np.full(count, BACKGROUND, "i4"))
    rays, starts = np.arange(count), np.zeros(count)
    for _ in range(_MAX_OWN_SURFACES):
        active, results = directions[rays], []
        ends = (eye + starts[:, None] * active).tolist(), (eye + far * active).tolist()
        for at in range(0, len(rays), _BATCH - 1):
            batch = [points[at : at + _BATCH - 1] for points in ends]
            results += pybullet.rayTestBatch(*batch, **carrier.client_args)
        bodies, _, fractions, _, normals = map(np.array, zip(*results, strict=True))
        distances = np.where(bodies < 0, np.inf, starts + fractions * (far - starts))
        own = bodies == carrier.body
        hits.distances[rays] = np.where(own, 0.0, distances)
        hits.sines[rays] = np.where(bodies < 0, 1.0, np.abs((active * normals).sum(axis=1)))
        hits.targets[rays] = np.where(normals[:, 2] > _FLOOR_NORMAL_Z, BACKGROUND, bodies)
        # Cast the rays that hit the carrier again, from just beyond that surface.
        rays, starts = (
            rays[own],
            np.minimum(distances[own] + _RESTART_OFFSET, far - _RESTART_OFFSET),
        )
        if not len(rays):
            break
    return hits


class BulletImager(Imager):
    """Sees visual shapes, including those of its carrier. It resamples a pinhole image."""

    def __init__(self, carrier: Carrier, params: ImagerParams, rays: Rays) -> None:
        super().__init__(params, rays)
        self._carrier, self._warned = carrier, False
        size = params.camera.size
        right, down = (-v[::-1].reshape(size) for v in self._rays.directions[1:].astype(float))
        across, along = np.ptp(right) / (size[1] - 1), np.ptp(down) / (size[0] - 1)  # per pixel
        self._sample_maps = [
            ((slopes - slopes.min()) / pitch).astype(np.float32)
            for slopes, pitch in ((right, across), (down, along))
        ]
        # TinyRenderer samples each pixel at its lower left corner.
        edges = right.min(), right.max() + across, -down.max(), along - down.min()
        self._projection = pybullet.computeProjectionMatrix(*_NEAR * np.array(edges), _NEAR, _FAR)

    def render(self, scene: SceneArrays) -> tuple[Pixels, Floats]:
        camera, carrier, state = self._params.camera, self._carrier, scene.states[0]
        pose, size = _sensor_pose(carrier, state, camera.true_mount), camera.size
        eye = pose[:3, 3]
        *_, rgba, buffer, bodies = pybullet.getCameraImage(
            *size[::-1],
            pybullet.computeViewMatrix(eye, eye + 100 * pose[:3, 0], pose[:3, 2]),
            self._projection,
            renderer=pybullet.ER_TINY_RENDERER,
            **carrier.client_args,
        )
        if not self._warned and np.any(np.equal(bodies, carrier.body)):
            self._warned = True
            logging.getLogger(__name__).warning(
                f"the camera on body {carrier.body} sees that body, and a detector will take it "
                "for an obstacle; move the camera's mount clear of it"
            )
        # Builds without NumPy give flat tuples. The buffer is not linear in depth.
        rgb = np.asarray(rgba, np.uint8).reshape(*size, 4)[:, :, :3].copy()
        buffer = cv2.remap(
            np.reshape(buffer, size).astype("f4"), *self._sample_maps, cv2.INTER_NEAREST
        )
        buffer = buffer.ravel()[::-1].astype(float)
        depths = np.where(buffer < 1, _FAR * _NEAR / (_FAR - (_FAR - _NEAR) * buffer), np.inf)
        color = cv2.remap(
            rgb, *self._sample_maps, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE
        )
        return self._blur(color, depths, scene), depths


def _sensor_pose(carrier: Carrier, state: Floats, mount: Floats) -> Floats:
    """In the client's world frame."""
    pose = transform(state[X : Z + 1].tolist(), state[ROLL], state[PITCH], state[YAW]) @ mount
    pose[Z, 3] += carrier.floor
    return pose
