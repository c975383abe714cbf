"""A detector in a few lines: from one frame to what it shows."""

from dataclasses import dataclass
from typing import Any, ClassVar

from rbl_sim.config.interfaces import Detector, DetectorSettings, Profile
from rbl_sim.errors import SimulationError
from rbl_sim.messages import Detections, Floats, Scan


class SimpleDetector(DetectorSettings):
    """Extend it with keys of your own and with ``find``. Set ``reads`` unless it takes a scan."""

    reads: ClassVar[type] = Scan

    def find(self, frame: Any) -> Detections:
        """What the frame shows, made with ``detections``."""
        raise NotImplementedError(f"the detector '{self.kind}' must define find()")

    def build(self, robot: Profile) -> Detector:
        return _Finder(self)


@dataclass(frozen=True)
class _Finder:
    settings: SimpleDetector

    def detect(self, data: Any, state: Floats) -> Detections:
        found = self.settings.find(data)
        if not isinstance(found, Detections):
            raise SimulationError(
                f"the detector '{self.settings.kind}' gave a {type(found).__name__}; "
                "find() must return detections(bodies, obstacles)"
            )
        return found
