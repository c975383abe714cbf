"""The simple interface for a sensor plugin: from the ground truth around a robot to a message."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from rbl_sim.config.interfaces import SensorSettings
from rbl_sim.config.random_streams import reseeded
from rbl_sim.config.units import Length, Rate
from rbl_sim.config.user_code import definition_of
from rbl_sim.errors import SimulationError
from rbl_sim.messages import YAW, Detections, Floats, X, Y, Z
from rbl_sim.plugin.checks import problem_of

if TYPE_CHECKING:
    from rbl_sim.sensing.raycast.rays import Rays
    from rbl_sim.sensing.scene import Scene


class Probe:
    """The ground truth, as one sensor can measure it at one instant.

    rbl-sim creates the probe, and passes it to ``SimpleSensor.measure``.

    Args:
        sensor: The sensor that measures. It is internal.
        scene: The true shapes and poses of all bodies. It is internal.
        frame: The number of this measurement.
        stamp: The time stamp of this measurement, in s.

    Attributes:
        stamp: The time stamp for the message, in s.
        random: A NumPy generator that depends only on the seed, the sensor and the frame.
    """

    def __init__(self, sensor: _Sensor, scene: Scene, frame: int, stamp: float) -> None:
        self._sensor, self._scene = sensor, scene
        self.stamp = stamp
        self.random = np.random.default_rng([sensor.key, frame % 2**63])

    def neighbors(self) -> Floats:
        """List the robots and people in range that overlap the robot in height.

        Returns:
            Rows of (x, y, radius) in m, from the robot's centre, with x forward and y to the left.
            Occlusion is ignored.
        """
        scene, own = self._scene, self._sensor.carrier
        states, radii = scene.states[: scene.movers], scene.arrays.radii[: scene.movers]
        low, high = (scene.arrays.bands[: scene.movers] + states[:, [Z]]).T
        positions = states[:, X] + 1j * states[:, Y]
        positions = (positions - positions[own]) * np.exp(-1j * states[own, YAW])
        kept = (low <= high[own]) & (high >= low[own])
        kept &= abs(positions) <= self._sensor.settings.range
        kept[own] = False
        return np.column_stack([positions.real, positions.imag, radii])[kept]

    def cast(self, azimuths: ArrayLike, elevation: float = 0.0) -> Floats:
        """Cast rays from the sensor's mount.

        Args:
            azimuths: The rays' bearings in the sensor frame, in rad.
            elevation: The elevation of all rays, in rad.

        Returns:
            The distance along each ray in m, or inf beyond the sensor's range.
        """
        from rbl_sim.sensing.raycast.tracer import trace

        sensor, far = self._sensor, self._sensor.settings.range
        rays = _rays(np.asarray(azimuths, float).tobytes(), float(elevation))
        distances = trace(self._scene.arrays, sensor.carrier, sensor.mount, rays, far).distances
        return np.where(distances <= far, distances, np.inf)


@lru_cache(maxsize=64)
def _rays(azimuths: bytes, elevation: float) -> Rays:
    from rbl_sim.sensing.raycast.rays import spinning_rays

    return spinning_rays(np.frombuffer(azimuths), np.array([elevation]))


class SimpleSensor(SensorSettings):
    """The base class of a simple sensor. Add your own keys, and define ``measure``.

    ``measure`` must apply ``noise`` itself. For raw data, set ``produces`` to the data's class, and
    give a ``detector`` that reads that class.
    """

    produces: ClassVar[type] = Detections
    rate: Rate = 10.0
    """The number of frames per second."""
    range: Length = 5.0
    """The maximum range."""

    def measure(self, probe: Probe) -> Any:
        """Make one frame. The simulator applies the sensor's clock, delays and losses.

        Args:
            probe: The ground truth around the sensor.

        Returns:
            A message of the class ``produces``.
        """
        raise NotImplementedError(f"the sensor '{self.kind}' must define measure()")

    def build(self, carrier: int, key: int) -> Any:
        return _Sensor(self, carrier, key, self.mount.true_body_from_sensor(key))


@dataclass
class _Sensor:
    settings: SimpleSensor
    carrier: int
    key: int
    mount: Floats  # (4, 4) the true pose of the sensor in the body frame

    def reseed(self, seed: int) -> None:
        (self.key,) = reseeded([self.key], seed)

    def capture(self, scene: Scene, frame: int, stamp: float) -> Any:
        settings = self.settings
        data = settings.measure(Probe(self, scene, frame, stamp))
        problem = problem_of(data)
        if not isinstance(data, wanted := settings.produces):
            problem = f"a {type(data).__name__}, not the {wanted.__name__} that it produces"
        if problem:
            raise SimulationError(
                f"the sensor '{settings.kind}' gave {problem}. "
                f"See {definition_of(settings.measure)}"
            )
        return data
