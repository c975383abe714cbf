"""The settings of the detectors for plain cameras and for LED markers."""

from __future__ import annotations

from typing import Annotated, ClassVar, Literal, Self

from pydantic import BeforeValidator, model_validator

from rbl_sim.config.base import InvalidKey, Name, normalize_name
from rbl_sim.config.interfaces import Detector, DetectorSettings, Profile
from rbl_sim.config.schema.markers import BALL_COLOR, BALL_RADIUS, Color
from rbl_sim.config.units import BodySize, Length, LengthError, Margin, Positive
from rbl_sim.messages import BrightSpots, ColorImage
from rbl_sim.perception.detectors.params import BallParams, ContactParams, SpotsParams
from rbl_sim.perception.detectors.settings import ClusterSettings


class ColorDetectorSettings(ClusterSettings):
    """Ranges bodies in a colour image by where they meet the floor, or by a ball's size."""

    reads: ClassVar[type] = ColorImage
    kind: Name = "color"
    """Selects this detector, which is the default for `camera` sensors."""
    range: Length = 6.0
    """Anything farther from the camera is reported as obstacle points."""
    ranging: Annotated[Literal["contact", "marker"], BeforeValidator(normalize_name)] = "contact"
    """With `contact`, bodies are ranged by where they meet the floor. With `marker`, marker balls
    are also ranged by their size, and each replaces the body under it."""
    floor_contrast: Positive = 0.14
    """How far the logarithm of the floor's brightness may vary."""
    overhang: Margin = 0.06
    """How far a body extends beyond its wheels. It is subtracted from every range by contact."""
    marker_radius: BodySize = BALL_RADIUS
    """The radius of the balls to look for. The default is that of a robot's default ball."""
    marker_color: Color = BALL_COLOR
    """The RGB colour of the balls to look for. The default is that of a robot's default ball."""
    body_radius: BodySize = 0.33
    """The radius assumed for a robot that carries a ball."""
    body_radius_error: LengthError = 0.07
    """The standard deviation of true radii about `body_radius`."""

    @model_validator(mode="after")
    def _check_marker_color(self) -> Self:
        if min(self.marker_color) >= 0.5 * max(self.marker_color):
            raise InvalidKey("is too near grey to be found; use a strong colour", "marker_color")
        return self

    def build(self, robot: Profile) -> Detector:
        from rbl_sim.perception.detectors.color import ColorDetector

        contact = ContactParams(self.floor_contrast, self.overhang)
        balls = BallParams(
            self.marker_radius, self.marker_color, self.body_radius, self.body_radius_error
        )
        return ColorDetector(
            self.fit_params(robot.band), contact, balls if self.ranging == "marker" else None
        )


class SpotsDetectorSettings(DetectorSettings):
    """Groups the bright spots of LED markers by their codes, and ranges each group."""

    reads: ClassVar[type] = BrightSpots
    kind: Name = "spots"
    """Selects this detector, which is the default for `uvdar` sensors."""
    marker_arm: BodySize = 0.265
    """The distance from a robot's centre to each of its four LEDs."""
    body_radius: BodySize = 0.37
    """The radius assumed for a robot that carries LEDs."""
    body_radius_error: LengthError = 0.035
    """The standard deviation of true radii about `body_radius`."""
    level_slack: Margin = 0.5
    """Robots that are clearly farther above or below the robot's own height band are ignored."""

    def build(self, robot: Profile) -> Detector:
        from rbl_sim.perception.detectors.spots import SpotsDetector

        return SpotsDetector(
            SpotsParams(
                robot.band,
                self.level_slack,
                self.marker_arm,
                self.body_radius,
                self.body_radius_error,
            )
        )
