"""The settings of the built-in detectors."""

from __future__ import annotations

from typing import Annotated, ClassVar

from rbl_sim.config.base import Name
from rbl_sim.config.interfaces import Detector, DetectorSettings, Profile
from rbl_sim.config.units import BodySize, Length, Margin, quantity
from rbl_sim.messages import DepthImage, PointCloud, Scan


class ClusterSettings(DetectorSettings):
    """What the detectors share. None of it names a type of robot."""

    max_radius: BodySize = 0.55  # m; whatever is larger is an obstacle
    range: Length = 8.0  # m; whatever is farther from the sensor is an obstacle
    level_slack: Margin = 0.5  # m above and below the robot's own height band that still count
    person_radius: Margin = 0.25  # m, taken for the body above a pair of legs; 0 joins none


class Detector3dSettings(ClusterSettings):
    """What the detectors of three-dimensional data add."""

    aerial_radius: BodySize = 0.37  # m, taken for a flying body of which less is seen


class SweepSettings(ClusterSettings):
    """What the detectors of lidars add."""

    neighbor_speed: Annotated[float, quantity("speed", minimum=0, maximum=1000)] = 1.0  # m/s


class ScanDetectorSettings(SweepSettings):
    """Segments a 2D lidar's scan and fits a shape to each segment."""

    reads: ClassVar[type] = Scan
    kind: Name = "scan"

    def build(self, robot: Profile) -> Detector:
        from rbl_sim.perception.detectors.scan import ScanDetector

        return ScanDetector(self, robot.band)


class CloudDetectorSettings(Detector3dSettings, SweepSettings):
    """Removes the ground from a 3D lidar's cloud and clusters the rest."""

    reads: ClassVar[type] = PointCloud
    kind: Name = "cloud"

    def build(self, robot: Profile) -> Detector:
        from rbl_sim.perception.detectors.cloud import CloudDetector

        return CloudDetector(self, robot.band)


class DepthDetectorSettings(Detector3dSettings):
    """Removes the floor from a depth image and fits shapes to what stands on it."""

    reads: ClassVar[type] = DepthImage
    kind: Name = "depth"

    def build(self, robot: Profile) -> Detector:
        from rbl_sim.perception.detectors.depth import DepthDetector

        return DepthDetector(self, robot.band)
