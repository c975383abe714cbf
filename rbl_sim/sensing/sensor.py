"""The interface of a sensor. The simulation adds the clock, the latency and the dropout."""

from typing import Protocol

from rbl_sim.messages import RawData
from rbl_sim.sensing.scene import Scene


class Sensor(Protocol):
    """One sensor on one body. It does not see the body that carries it.

    A sensor may define ``reseed(seed)``, as ``config.random_streams`` describes.
    """

    def capture(self, scene: Scene, frame: int, stamp: float) -> RawData:
        """Measure the scene in its present state.

        The noise depends only on ``frame`` and on the sensor's random key.
        """
