"""A fisheye that sees only LED markers, with the front end that reduces them to bright spots."""

from weakref import WeakKeyDictionary

import numpy as np
from scipy.sparse.csgraph import connected_components

from rbl_sim.geometry.shapes import transform
from rbl_sim.messages import PITCH, ROLL, YAW, Bools, BrightSpots, Floats, Ints, X, Y, Z
from rbl_sim.sensing.camera.settings import UvdarSettings
from rbl_sim.sensing.noise.random_streams import normals, subkey
from rbl_sim.sensing.raycast.rays import BINS, index_rays
from rbl_sim.sensing.raycast.tracer import trace
from rbl_sim.sensing.scene import Scene

_SKIN = 0.005  # m by which an LED may lie under a surface and still shine
_carriers: WeakKeyDictionary[Scene, list[tuple[int, int, Floats]]] = WeakKeyDictionary()


class Uvdar:
    """An LED shines equally in all directions, and any body but the carrier can hide it."""

    def __init__(self, settings: UvdarSettings, carrier: int, key: int) -> None:
        self._settings, self._carrier, self._key = settings, carrier, key
        self._lens, self._mount = settings.lens, settings.mount.body_from_sensor
        self._true_mount = settings.mount.true_body_from_sensor(key)
        self._everywhere = index_rays(np.ones((1, 1, 3)))._replace(
            row_index=np.tile([0, 1], (BINS, 1)), rise=1.0, fall=1.0, longest=1.0
        )

    def capture(self, scene: Scene, frame: int, stamp: float) -> BrightSpots:
        settings = self._settings
        pixels, brightness, names = self._merged(*self._lights(scene))
        keys = np.full(3 * len(names), subkey(self._key, frame))
        draws = normals(keys, (3 * names[:, None] + np.arange(3)).ravel()).reshape(-1, 3)
        pixels = pixels + settings.noise * draws[:, :2]
        brightness = brightness * np.exp(settings.brightness_noise * draws[:, 2])
        order = np.lexsort(pixels.T)  # as an image is read, which tells nothing of whose they are
        order = order[self._on_chip(pixels[order])]
        return BrightSpots(
            stamp,
            self._mount,
            pixels[order],
            brightness[order],
            self._lens,
            settings.fov,
            settings.noise,
            settings.brightness_noise,
            settings.calibration,
        )

    def _lights(self, scene: Scene) -> tuple[Floats, Floats, Ints]:
        """The pixel, the brightness and a lasting number of each LED in plain view."""
        settings = self._settings
        sensor = _pose(scene.states[self._carrier]) @ self._true_mount
        places, numbers = [np.empty((0, 3))], [np.empty(0, np.int64)]
        for body, first, leds in _leds(scene):
            if body != self._carrier:
                pose = _pose(scene.states[body])
                places.append(leds @ pose[:3, :3].T + pose[:3, 3])
                numbers.append(first + np.arange(len(leds)))
        points = (np.concatenate(places) - sensor[:3, 3]) @ sensor[:3, :3]
        ranges, pixels = np.linalg.norm(points, axis=1), self._lens.pixels(points)
        seen = (ranges > 0) & (ranges <= settings.range) & self._on_chip(pixels)
        seen &= points[:, 0] >= ranges * np.cos(settings.fov / 2)
        if count := int(seen.sum()):
            rays = self._everywhere._replace(
                directions=np.ascontiguousarray(points[seen].T / ranges[seen], dtype=np.float32),
                columns=count,
                column_index=np.tile([0, count], (BINS, 1)),
            )
            hits = trace(scene.arrays, self._carrier, self._true_mount, rays, settings.range)
            seen[seen] = hits.distances > ranges[seen] - _SKIN
        return pixels[seen], ranges[seen] ** -2, np.concatenate(numbers)[seen]

    def _merged(
        self, pixels: Floats, brightness: Floats, names: Ints
    ) -> tuple[Floats, Floats, Ints]:
        """Lights that run into each other become one, at their centre of brightness."""
        touching = np.linalg.norm(pixels[:, None] - pixels, axis=2) <= self._settings.spot_size
        if touching.sum() == len(pixels):
            return pixels, brightness, names
        count, labels = connected_components(touching, directed=False)
        members = labels == np.arange(count)[:, None]
        shares, totals = members * brightness, members @ brightness
        return shares @ pixels / totals[:, None], totals, names[members.argmax(axis=1)]

    def _on_chip(self, pixels: Floats) -> Bools:
        halves = self._settings.width / 2, self._settings.height / 2
        return np.all(np.abs(pixels - self._lens[1:]) <= halves, axis=1)


def _pose(state: Floats) -> Floats:
    return transform((state[X], state[Y], state[Z]), state[ROLL], state[PITCH], state[YAW])


def _leds(scene: Scene) -> list[tuple[int, int, Floats]]:
    """Each body that has LEDs, the number of its first, and their places (n, 3) on it."""
    if scene not in _carriers:
        firsts = np.cumsum([0, *(len(body.leds) for body in scene.bodies)])
        _carriers[scene] = [
            (i, int(firsts[i]), np.array(body.leds))
            for i, body in enumerate(scene.bodies)
            if body.leds
        ]
    return _carriers[scene]
