"""A UVDAR camera: a fisheye that sees only ultraviolet LEDs, and reports them as bright spots."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from scipy.sparse.csgraph import connected_components

from rbl_sim.config.random_streams import reseeded
from rbl_sim.geometry.shapes import transform
from rbl_sim.messages import PITCH, ROLL, YAW, Bools, BrightSpots, Floats, Ints, X, Y, Z
from rbl_sim.perception.camera.lens import Fisheye
from rbl_sim.sensing.camera.blink_codes import BlinkParams, CodeReader
from rbl_sim.sensing.camera.parameters import CameraParams
from rbl_sim.sensing.constants import LED_DEPTH_TOLERANCE
from rbl_sim.sensing.noise.random_streams import normals, subkey
from rbl_sim.sensing.raycast.rays import BINS, index_rays
from rbl_sim.sensing.raycast.tracer import trace
from rbl_sim.sensing.scene import Scene

_BLINK_STREAM = 2**62  # of a camera's random streams; no frame has this number
_leds_by_scene: WeakKeyDictionary[Scene, list[tuple[int, int, Floats]]] = WeakKeyDictionary()


class UvdarParams(NamedTuple):
    """The parameters of the bright spots. ``UvdarSettings`` explains them."""

    lens: Fisheye
    fov: float  # rad
    noise: float  # px
    spot_size: float  # px
    brightness_noise: float
    blinking: BlinkParams | None


class Uvdar:
    """An LED shines equally in all directions, and any body but the carrier can occlude it."""

    def __init__(self, camera: CameraParams, params: UvdarParams) -> None:
        self._camera, self._params = camera, params
        self._readers: WeakKeyDictionary[Scene, CodeReader] = WeakKeyDictionary()
        # The rays to the LEDs have no order, so this index tests every ray against every shape.
        self._unordered_rays = index_rays(np.ones((1, 1, 3)))._replace(
            row_index=np.tile([0, 1], (BINS, 1)), max_sine_up=1.0, max_sine_down=1.0, max_length=1.0
        )

    def reseed(self, seed: int) -> None:
        self._camera = self._camera._replace(key=reseeded([self._camera.key], seed)[0])
        for reader in self._readers.values():
            reader.reseed(seed)

    def capture(self, scene: Scene, frame: int, stamp: float) -> BrightSpots:
        camera, params = self._camera, self._params
        pixels, brightness, leds = self._visible_leds(scene)
        pixels, brightness, spots = self._merge_spots(pixels, brightness)
        ids = leds[np.unique(spots, return_index=True)[1]]  # of each spot's first LED
        codes = self._read_codes(scene, frame, leds, spots)
        keys = np.full(3 * len(ids), subkey(camera.key, frame))
        samples = normals(keys, (3 * ids[:, None] + np.arange(3)).ravel()).reshape(-1, 3)
        pixels = pixels + params.noise * samples[:, :2]
        brightness = brightness * np.exp(params.brightness_noise * samples[:, 2])
        order = np.lexsort(pixels.T)  # row by row, so that the order does not identify the robots
        order = order[self._in_image(pixels[order])]
        return BrightSpots(
            stamp,
            camera.mount,
            pixels[order],
            brightness[order],
            params.lens,
            params.fov,
            params.noise,
            params.brightness_noise,
            camera.calibration,
            None if codes is None else codes[order],
        )

    def _read_codes(self, scene: Scene, frame: int, leds: Ints, spots: Ints) -> Ints | None:
        if (blinking := self._params.blinking) is None:
            return None
        if scene not in self._readers:
            counts = np.array([len(positions) for _, _, positions in _leds(scene)], np.int64)
            robots = np.repeat(np.arange(len(counts)), counts)
            key = subkey(self._camera.key, _BLINK_STREAM)
            self._readers[scene] = CodeReader(blinking, key, robots)
        return self._readers[scene].read(frame / self._camera.rate, leds, spots)

    def _visible_leds(self, scene: Scene) -> tuple[Floats, Floats, Ints]:
        """The pixel, the brightness and the constant id of each LED that is not occluded."""
        camera, params = self._camera, self._params
        sensor = _pose(scene.states[camera.carrier]) @ camera.true_mount
        positions, ids = [np.empty((0, 3))], [np.empty(0, np.int64)]
        for body, first, leds in _leds(scene):
            if body != camera.carrier:
                pose = _pose(scene.states[body])
                positions.append(leds @ pose[:3, :3].T + pose[:3, 3])
                ids.append(first + np.arange(len(leds)))
        points = (np.concatenate(positions) - sensor[:3, 3]) @ sensor[:3, :3]
        ranges, pixels = np.linalg.norm(points, axis=1), params.lens.pixels(points)
        visible = (ranges > 0) & (ranges <= camera.range) & self._in_image(pixels)
        visible &= points[:, 0] >= ranges * np.cos(params.fov / 2)
        if count := int(visible.sum()):
            rays = self._unordered_rays._replace(
                directions=np.ascontiguousarray(
                    points[visible].T / ranges[visible], dtype=np.float32
                ),
                columns=count,
                column_index=np.tile([0, count], (BINS, 1)),
            )
            hits = trace(scene.arrays, camera.carrier, camera.true_mount, rays, camera.range)
            visible[visible] = hits.distances > ranges[visible] - LED_DEPTH_TOLERANCE
        return pixels[visible], ranges[visible] ** -2, np.concatenate(ids)[visible]

    def _merge_spots(self, pixels: Floats, brightness: Floats) -> tuple[Floats, Floats, Ints]:
        """Merge LEDs that touch into one spot, at their brightness-weighted centroid.

        Return each spot's pixel and brightness, and each LED's spot.
        """
        touching = np.linalg.norm(pixels[:, None] - pixels, axis=2) <= self._params.spot_size
        if touching.sum() == len(pixels):
            return pixels, brightness, np.arange(len(pixels))
        count, labels = connected_components(touching, directed=False)
        members = labels == np.arange(count)[:, None]
        weights, totals = members * brightness, members @ brightness
        return weights @ pixels / totals[:, None], totals, labels

    def _in_image(self, pixels: Floats) -> Bools:
        halves = self._camera.size[1] / 2, self._camera.size[0] / 2
        return np.all(np.abs(pixels - self._params.lens[1:]) <= halves, axis=1)


def _pose(state: Floats) -> Floats:
    return transform((state[X], state[Y], state[Z]), state[ROLL], state[PITCH], state[YAW])


def _leds(scene: Scene) -> list[tuple[int, int, Floats]]:
    """For each body with LEDs: its index, the id of its first LED, and their positions (n, 3)."""
    if scene not in _leds_by_scene:
        firsts = np.cumsum([0, *(len(body.leds) for body in scene.bodies)])
        _leds_by_scene[scene] = [
            (i, int(firsts[i]), np.array(body.leds))
            for i, body in enumerate(scene.bodies)
            if body.leds
        ]
    return _leds_by_scene[scene]
