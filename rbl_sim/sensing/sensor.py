"""What the simulation asks of a sensor. Its clock, latency and dropout are applied outside it."""

from typing import Protocol

from rbl_sim.messages import RawData
from rbl_sim.sensing.scene import Scene


class Sensor(Protocol):
    """One sensor on one body. It does not see the body that carries it."""

    def capture(self, scene: Scene, frame: int, stamp: float) -> RawData:
        """Look at the scene as it is now. The noise depends on ``frame`` and the key alone."""
