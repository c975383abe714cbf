"""The settings of the detectors for lidars and depth cameras.

Each detector is imported when it is built, so that checking a world does not load numba.
"""

from __future__ import annotations

import math
from typing import Annotated, Any, ClassVar, Self

from pydantic import Field, field_validator, model_validator

from rbl_sim.config.base import InvalidKey, Name
from rbl_sim.config.interfaces import Detector, DetectorSettings, Profile
from rbl_sim.config.units import BodySize, Length, Margin, quantity
from rbl_sim.config.vectors import components, written
from rbl_sim.messages import DepthImage, PointCloud, Scan
from rbl_sim.perception.detectors.params import FitParams
from rbl_sim.perception.shape.constants import MAX_FOOTPRINTS

Footprint = Annotated[tuple[BodySize, BodySize], components("length", "width")]


class ClusterSettings(DetectorSettings):
    """The keys that all shape-fitting detectors share. None of them names a type of robot."""

    max_radius: BodySize = 0.55
    """The largest radius of a body. Anything larger is reported as obstacle points. Set it a
    quarter above the radius of the largest box-shaped robot."""
    range: Length = 8.0
    """Anything farther from the sensor is reported as obstacle points."""
    level_slack: Margin = 0.5
    """Returns count up to this far above and below the robot's own height band."""
    person_radius: Margin = 0.25
    """The radius assumed for the person above a pair of legs. With 0, legs are not paired."""

    def fit_params(self, band: tuple[float, float]) -> FitParams:
        """The parameters for a robot with this lowest and highest z (m) in its body frame."""
        heights = float(band[0]), float(band[1])
        return FitParams(heights, self.level_slack, self.max_radius, self.range, self.person_radius)


class RangeDetectorSettings(ClusterSettings):
    """The additional keys of the detectors for lidars and depth cameras."""

    footprints: Annotated[tuple[Footprint, ...], Field(max_length=MAX_FOOTPRINTS)] = ()
    """The `[length, width]` of each kind of neighbour, if they are known. A centre is then found
    from a single face. Other shapes are still detected, and the bound covers them."""

    @field_validator("footprints", mode="before")
    @classmethod
    def _is_nested(cls, value: Any) -> Any:
        if isinstance(value, list | tuple) and value and not isinstance(value[0], list | tuple):
            is_pair = len(value) == 2 and all(str(side)[:1].isdigit() for side in value)
            hint = f"write [{written(value)}]" if is_pair else "an example is [[0.43, 0.2]]"
            raise ValueError(f"takes a list of [length, width]; {hint}")
        return value

    @model_validator(mode="after")
    def _footprints_fit(self) -> Self:
        for length, width in self.footprints:
            if (radius := math.hypot(length, width) / 2) > self.max_radius:
                raise InvalidKey(
                    f"a body of {length:g} × {width:g} m has a radius of {radius:.2f} m, which is "
                    f"above max_radius; give the sides in metres, or raise it to "
                    f"{1.25 * radius:.2f}",
                    "footprints",
                )
        return self

    def _with_footprints(self, detector: Detector) -> Detector:
        if not self.footprints:
            return detector
        from rbl_sim.perception.detectors.footprints import FootprintDetector
        from rbl_sim.perception.shape.size_prior import size_prior

        prior = size_prior(self.max_radius, self.person_radius, self.footprints)
        return FootprintDetector(detector, prior)


class Detector3dSettings(RangeDetectorSettings):
    """The additional keys of the detectors for 3D data."""

    aerial_radius: BodySize = 0.37
    """The radius assumed for an aerial body of which less is seen."""


class SweepSettings(RangeDetectorSettings):
    """The additional keys of the detectors for lidars."""

    neighbor_speed: Annotated[float, quantity("speed", minimum=0, maximum=1000)] = 1.0
    """How fast neighbours may move during one sweep. The bound covers that motion."""


class ScanDetectorSettings(SweepSettings):
    """Segments a 2D lidar's scan and fits a shape to each segment."""

    reads: ClassVar[type] = Scan
    kind: Name = "scan"
    """Selects this detector, which is the default for `lidar2d` sensors."""

    def build(self, robot: Profile) -> Detector:
        return self.build_for_band(robot.band)

    def build_for_band(self, band: tuple[float, float]) -> Detector:
        """The detector of a robot with this lowest and highest z (m) in its body frame."""
        from rbl_sim.perception.detectors.scan import ScanDetector

        return self._with_footprints(ScanDetector(self.fit_params(band), self.neighbor_speed))


class CloudDetectorSettings(Detector3dSettings, SweepSettings):
    """Removes the ground from a 3D lidar's cloud and clusters the rest."""

    reads: ClassVar[type] = PointCloud
    kind: Name = "cloud"
    """Selects this detector, which is the default for `lidar3d` sensors."""

    def build(self, robot: Profile) -> Detector:
        from rbl_sim.perception.detectors.cloud import CloudDetector

        return self._with_footprints(
            CloudDetector(self.fit_params(robot.band), self.aerial_radius, self.neighbor_speed)
        )


class DepthDetectorSettings(Detector3dSettings):
    """Removes the floor from a depth image and fits shapes to the objects on it."""

    reads: ClassVar[type] = DepthImage
    kind: Name = "depth"
    """Selects this detector, which is the default for `rgbd` sensors."""

    def build(self, robot: Profile) -> Detector:
        from rbl_sim.perception.detectors.depth import DepthDetector

        return self._with_footprints(DepthDetector(self.fit_params(robot.band), self.aerial_radius))
