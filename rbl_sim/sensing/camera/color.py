"""A plain colour camera."""

from dataclasses import replace
from functools import lru_cache
from weakref import WeakKeyDictionary

import cv2
import numpy as np

from rbl_sim.geometry.shapes import Body
from rbl_sim.messages import ColorImage, Floats
from rbl_sim.perception.camera.lens import PlumbBob
from rbl_sim.sensing.camera.image_formation import Imager
from rbl_sim.sensing.camera.settings import ColorCameraSettings
from rbl_sim.sensing.noise.noise_field import field
from rbl_sim.sensing.noise.random_streams import subkey
from rbl_sim.sensing.raycast.rays import Rays, index_rays
from rbl_sim.sensing.scene import Scene, SceneArrays

_SHIFTS = 2  # a stream, after the imager's
_dressed: WeakKeyDictionary[Scene, SceneArrays] = WeakKeyDictionary()


class ColorCamera:
    """Its rays are bent as its lens bends them. ``noise`` warps each frame by a smooth field."""

    def __init__(
        self, settings: ColorCameraSettings, carrier: int, key: int, imager: type[Imager] = Imager
    ) -> None:
        self._settings, self._mount = settings, settings.mount.body_from_sensor
        self._size, self._lens = (settings.height, settings.width), settings.lens
        rays, self._grid = _bent_rays(*self._size, self._lens)
        self._imager, self._shift_key = imager(settings, rays, carrier, key), subkey(key, _SHIFTS)

    def capture(self, scene: Scene, frame: int, stamp: float) -> ColorImage:
        settings = self._settings
        if scene not in _dressed:
            _dressed[scene] = Scene([*map(_with_ball, scene.bodies)], scene.states, 0).arrays
        color, _ = self._imager.look(_dressed[scene])
        if settings.noise:
            keys = [subkey(subkey(self._shift_key, frame), axis) for axis in range(2)]
            columns, rows = (
                cv2.scaleAdd(field(key, self._size, settings.noise_patch), settings.noise, places)
                for key, places in zip(keys, self._grid, strict=True)
            )
            color = cv2.remap(
                color, columns, rows, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE
            )
        return ColorImage(
            stamp,
            self._mount,
            self._imager.develop(color, frame),
            *self._lens,
            settings.range,
            settings.noise,
            settings.calibration,
        )


@lru_cache(maxsize=256)
def _with_ball(body: Body) -> Body:
    return body if body.ball is None else replace(body, shapes=np.vstack([body.shapes, body.ball]))


@lru_cache(maxsize=16)
def _bent_rays(height: int, width: int, lens: PlumbBob) -> tuple[Rays, Floats]:
    """Rays with x = 1, from the last pixel to the first, and each pixel's column and row."""
    grid = np.array(np.meshgrid(np.arange(width), np.arange(height)), float)
    left, up = lens.slopes(grid[0, ::-1, ::-1], grid[1, ::-1, ::-1])
    rays = index_rays(np.dstack([np.ones_like(left), left, up]), pinhole=True)
    return rays, grid.astype(np.float32)
