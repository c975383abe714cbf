"""The settings of the detectors for plain cameras and for LED markers."""

from __future__ import annotations

from typing import Annotated, ClassVar, Literal, Self

from pydantic import BeforeValidator, model_validator

from rbl_sim.config.base import InvalidKey, Name, normalize_name
from rbl_sim.config.interfaces import Detector, DetectorSettings, Profile
from rbl_sim.config.schema.markers import BALL_COLOR, BALL_RADIUS, Color
from rbl_sim.config.units import BodySize, Length, LengthError, Margin, Positive
from rbl_sim.messages import BrightSpots, ColorImage
from rbl_sim.perception.detectors.settings import ClusterSettings


class ColorDetectorSettings(ClusterSettings):
    """Ranges bodies in a colour image by where they meet the floor, or by a ball's size."""

    reads: ClassVar[type] = ColorImage
    kind: Name = "color"
    range: Length = 6.0
    ranging: Annotated[Literal["contact", "marker"], BeforeValidator(normalize_name)] = "contact"
    floor_contrast: Positive = 0.14  # the floor's own variation, in the logarithm of brightness
    overhang: Margin = 0.06  # m by which a body is taken to stand out beyond its wheels
    marker_radius: BodySize = BALL_RADIUS
    marker_color: Color = BALL_COLOR
    body_radius: BodySize = 0.33  # m, taken for whatever carries a ball
    body_radius_error: LengthError = 0.07  # m, the standard deviation of true radii about that

    @model_validator(mode="after")
    def _stands_out(self) -> Self:
        if min(self.marker_color) >= 0.5 * max(self.marker_color):
            raise InvalidKey("is too near grey to be found; use a strong colour", "marker_color")
        return self

    def build(self, robot: Profile) -> Detector:
        from rbl_sim.perception.detectors.color import ColorDetector

        return ColorDetector(self, robot.band)


class SpotsDetectorSettings(DetectorSettings):
    """Groups the bright spots of LED markers, and ranges each group by its spread."""

    reads: ClassVar[type] = BrightSpots
    kind: Name = "spots"
    marker_arm: BodySize = 0.265  # m from a robot's centre to each of its four LEDs
    body_radius: BodySize = 0.37  # m, taken for whatever carries them
    body_radius_error: LengthError = 0.035  # m, the standard deviation of true radii about that
    level_slack: Margin = 0.5  # m above and below the robot's own height band that still count

    def build(self, robot: Profile) -> Detector:
        from rbl_sim.perception.detectors.spots import SpotsDetector

        return SpotsDetector(self, robot.band)
