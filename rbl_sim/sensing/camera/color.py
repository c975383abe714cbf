"""A plain colour camera."""

from dataclasses import replace
from functools import lru_cache
from weakref import WeakKeyDictionary

import cv2
import numpy as np

from rbl_sim.config.random_streams import reseeded
from rbl_sim.geometry.shapes import Body
from rbl_sim.messages import ColorImage, Floats, Pixels
from rbl_sim.perception.camera.lens import PlumbBob
from rbl_sim.sensing.camera.image_formation import Imager, ImagerBackend, ImagerParams
from rbl_sim.sensing.noise.noise_field import correlated_field
from rbl_sim.sensing.noise.random_streams import subkey
from rbl_sim.sensing.raycast.rays import Rays, index_rays
from rbl_sim.sensing.scene import Scene, SceneArrays

_WARP_STREAM = 2  # follows the imager's random streams
_scenes_with_markers: WeakKeyDictionary[Scene, SceneArrays] = WeakKeyDictionary()


class ColorCamera:
    """A camera with lens distortion.

    A smooth random field warps each frame. The field has the standard deviation ``noise`` (px) and
    the correlation length ``noise_patch`` (px).
    """

    def __init__(
        self,
        params: ImagerParams,
        lens: PlumbBob,
        noise: float,
        noise_patch: float,
        backend: ImagerBackend | None = None,
    ) -> None:
        self._camera, self._lens = params.camera, lens
        self._noise, self._noise_patch = noise, noise_patch
        rays, self._grid = _distorted_rays(*params.camera.size, lens)
        self._imager = (backend or Imager)(params, rays)
        self._warp_key = subkey(params.camera.key, _WARP_STREAM)

    def reseed(self, seed: int) -> None:
        self._imager.reseed(seed)
        (self._warp_key,) = reseeded([self._warp_key], seed)

    def capture(self, scene: Scene, frame: int, stamp: float) -> ColorImage:
        if scene not in _scenes_with_markers:
            bodies = [_with_ball(body) for body in scene.bodies]
            _scenes_with_markers[scene] = Scene(bodies, scene.states, 0).arrays
        color, _ = self._imager.render(_scenes_with_markers[scene])
        if self._noise:
            color = self._warp(color, frame)
        return ColorImage(
            stamp,
            self._camera.mount,
            self._imager.add_noise(color, frame),
            *self._lens,
            self._camera.range,
            self._noise,
            self._camera.calibration,
        )

    def _warp(self, color: Pixels, frame: int) -> Pixels:
        key, size = subkey(self._warp_key, frame), self._camera.size
        columns, rows = (
            cv2.scaleAdd(
                correlated_field(subkey(key, axis), size, self._noise_patch), self._noise, grid
            )
            for axis, grid in enumerate(self._grid)
        )
        return cv2.remap(color, columns, rows, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)


@lru_cache(maxsize=256)
def _with_ball(body: Body) -> Body:
    return body if body.ball is None else replace(body, shapes=np.vstack([body.shapes, body.ball]))


@lru_cache(maxsize=16)
def _distorted_rays(height: int, width: int, lens: PlumbBob) -> tuple[Rays, Floats]:
    """Rays with x = 1, from the last pixel to the first, and each pixel's column and row."""
    grid = np.array(np.meshgrid(np.arange(width), np.arange(height)), float)
    left, up = lens.slopes(grid[0, ::-1, ::-1], grid[1, ::-1, ::-1])
    rays = index_rays(np.dstack([np.ones_like(left), left, up]), pinhole=True)
    return rays, grid.astype(np.float32)
