"""A sensor in a few lines: from the truth about one robot to a message."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from rbl_sim.config.interfaces import SensorSettings
from rbl_sim.config.units import Length, Rate
from rbl_sim.errors import SimulationError
from rbl_sim.messages import YAW, Detections, Floats, X, Y, Z

if TYPE_CHECKING:
    from rbl_sim.sensing.raycast.rays import Rays
    from rbl_sim.sensing.scene import Scene


class Probe:
    """The truth, as one sensor can measure it at one instant.

    ``stamp`` (s) is for the message. ``random`` is a NumPy generator that depends on the seed, the
    sensor and the frame alone.
    """

    def __init__(self, sensor: _Sensor, scene: Scene, frame: int, stamp: float) -> None:
        self._sensor, self._scene = sensor, scene
        self.stamp = stamp
        self.random = np.random.default_rng([sensor.key, frame % 2**63])

    def neighbors(self) -> Floats:
        """Rows of (x, y, radius): the robots and people in range at its robot's level.

        They are in metres from the robot's centre, x forward and y to the left. Nothing is hidden.
        """
        scene, own = self._scene, self._sensor.carrier
        states, radii = scene.states[: scene.movers], scene.arrays.radii[: scene.movers]
        low, high = (scene.arrays.bands[: scene.movers] + states[:, [Z]]).T
        places = states[:, X] + 1j * states[:, Y]
        places = (places - places[own]) * np.exp(-1j * states[own, YAW])
        kept = (low <= high[own]) & (high >= low[own])
        kept &= abs(places) <= self._sensor.settings.range
        kept[own] = False
        return np.column_stack([places.real, places.imag, radii])[kept]

    def cast(self, azimuths: ArrayLike, elevation: float = 0.0) -> Floats:
        """The distance (m) from the mount along each bearing (rad); inf beyond the range."""
        from rbl_sim.sensing.raycast.tracer import trace

        sensor, far = self._sensor, self._sensor.settings.range
        rays = _fan(np.asarray(azimuths, float).tobytes(), float(elevation))
        distances = trace(self._scene.arrays, sensor.carrier, sensor.mount, rays, far).distances
        return np.where(distances <= far, distances, np.inf)


@lru_cache(maxsize=64)
def _fan(azimuths: bytes, elevation: float) -> Rays:
    from rbl_sim.sensing.raycast.rays import spinning_rays

    return spinning_rays(np.frombuffer(azimuths), np.array([elevation]))


class SimpleSensor(SensorSettings):
    """Extend it with keys of your own and with ``measure``, which must apply ``noise``.

    For raw data, set ``produces`` to its class, and give a ``detector`` that reads that.
    """

    produces: ClassVar[type] = Detections
    rate: Rate = 10.0
    range: Length = 5.0

    def measure(self, probe: Probe) -> Any:
        """One frame. Its clock, delays and losses are applied outside."""
        raise NotImplementedError(f"the sensor '{self.kind}' must define measure()")

    def build(self, carrier: int, key: int) -> Any:
        return _Sensor(self, carrier, key, self.mount.true_body_from_sensor(key))


@dataclass(frozen=True)
class _Sensor:
    settings: SimpleSensor
    carrier: int
    key: int
    mount: Floats  # (4, 4) the true one

    def capture(self, scene: Scene, frame: int, stamp: float) -> Any:
        settings = self.settings
        data = settings.measure(Probe(self, scene, frame, stamp))
        if not isinstance(data, settings.produces):
            raise SimulationError(
                f"the sensor '{settings.kind}' gave a {type(data).__name__}, "
                f"not the {settings.produces.__name__} that it produces"
            )
        return data
