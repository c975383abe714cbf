"""The settings of the built-in kinds of camera."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Annotated, ClassVar, Self

import numpy as np
from pydantic import Field, SerializeAsAny, model_validator

from rbl_sim.config.base import InvalidKey, Name
from rbl_sim.config.interfaces import DetectorSettings, SensorSettings
from rbl_sim.config.plugins import pluggable
from rbl_sim.config.units import (
    Duration,
    FieldOfView,
    Margin,
    Number,
    Probability,
    Rate,
    SensorRange,
    integer,
    quantity,
)
from rbl_sim.geometry.shapes import Body
from rbl_sim.messages import BrightSpots, ColorImage, DepthImage
from rbl_sim.perception.camera.lens import Fisheye, PlumbBob
from rbl_sim.perception.detectors.camera_settings import ColorDetectorSettings

if TYPE_CHECKING:
    from rbl_sim.sensing.sensor import Sensor

_WIDEST_VIEW = math.radians(170)

_Detector = Annotated[
    SerializeAsAny[DetectorSettings], pluggable("detector"), Field(validate_default=True)
]
_Elevation = Annotated[
    float, quantity("angle", minimum=-math.pi / 2 - 1e-9, maximum=math.pi / 2 + 1e-9)
]
_Side = Annotated[int, integer(2, 20_000)]
_Pixels = Annotated[float, quantity("pixels", minimum=0, maximum=100)]
_Focal = Annotated[float, quantity("pixels", above=0)]
_Place = Annotated[float, quantity("pixels")]
_Fraction = Annotated[float, quantity("fraction", minimum=0, maximum=2)]


class CameraSettings(SensorSettings):
    """What all cameras share."""

    mount_point: ClassVar[str] = "camera"
    rate: Rate
    range: SensorRange
    width: Annotated[int, integer(2, 2560)] = 320
    height: Annotated[int, integer(2, 1600)] = 240

    @property
    def calibration(self) -> tuple[float, float]:
        """The standard deviations (m, rad) of the mount's errors."""
        return self.mount.position_error, self.mount.angle_error


class ImagerSettings(CameraSettings):
    """A camera that gives a colour image."""

    pixel_noise: Annotated[float, quantity("number", minimum=0, maximum=100)] = 0.0  # levels of 255
    gain: Annotated[float, quantity("number", above=0, maximum=100)] = 1.0  # on all brightness
    lighting_change: _Fraction = 0.0  # the standard deviation of the logarithm of brightness
    lighting_time: Duration = 2.0  # s after which that keeps a correlation of 1/e
    exposure: Annotated[float, quantity("time", minimum=0, maximum=1)] = (
        0.0  # s that motion blurs over
    )

    @property
    def intrinsics(self) -> tuple[float, float, float, float]:
        """fx, fy, cx, cy (px). As in OpenCV, a pixel's centre has whole coordinates."""
        raise NotImplementedError


class RgbdSettings(ImagerSettings):
    """A pinhole camera that gives colour and depth. Its ranges are depths along its axis.

    ``noise`` is the standard deviation of a depth of 1 m. At depth z it is ``noise * (z / 1 m)²``,
    as for a stereo pair with a constant error in disparity.
    """

    produces: ClassVar[type] = DepthImage
    kind: Name = "rgbd"
    min_range: Margin = 0.0  # m; anything nearer blocks a ray and gives no reading
    fov: FieldOfView = math.radians(87)
    elevation: tuple[_Elevation, _Elevation] = (math.radians(-29), math.radians(29))
    noise_patch: _Pixels = 0.0  # px at which the errors of two depths correlate by 1/e
    scale_error: Annotated[float, quantity("fraction", minimum=0, maximum=0.2)] = 0.0  # drawn once
    baseline: Margin = 0.0  # m to the second imager, on the right; it must see a point too
    grazing_limit: Annotated[float, quantity("angle", minimum=0, maximum=1.5)] = (
        0.0  # ray to surface
    )
    hole_share: Probability = 0.0  # of the pixels, lost in random patches
    hole_patch: _Pixels = 6.0  # px, as ``noise_patch``, of the field that sets those patches
    detector: _Detector = "depth"  # type: ignore[assignment]

    @model_validator(mode="after")
    def _is_a_pinhole(self) -> Self:
        if self.min_range >= self.range:
            raise InvalidKey(f"must be above min_range, which is {self.min_range:g} m", "range")
        if self.elevation[0] >= self.elevation[1]:
            raise InvalidKey("write the lower angle first, as in [-15 deg, 15 deg]", "elevation")
        if self.fov > _WIDEST_VIEW + 1e-9:
            raise InvalidKey("a pinhole camera sees at most 170 deg; add a second camera", "fov")
        if max(map(abs, self.elevation)) > _WIDEST_VIEW / 2 + 1e-9:
            raise InvalidKey("a pinhole camera sees at most 85 deg up or down", "elevation")
        return self

    @property
    def horizontal_fov(self) -> float:
        return self.fov

    @property
    def vertical_fov(self) -> tuple[float, float]:
        return self.elevation

    @property
    def intrinsics(self) -> tuple[float, float, float, float]:
        bottom, top = map(math.tan, self.elevation)
        fx, fy = self.width / (2 * math.tan(self.fov / 2)), self.height / (top - bottom)
        return fx, fy, (self.width - 1) / 2, fy * top - 0.5

    def build(self, carrier: int, key: int) -> Sensor:
        from rbl_sim.sensing.camera.rgbd import RgbdCamera

        return RgbdCamera(self, carrier, key)


class ColorCameraSettings(ImagerSettings):
    """A plain colour camera with lens distortion. Its ``noise`` moves the picture, in pixels."""

    produces: ClassVar[type] = ColorImage
    kind: Name = "camera"
    noise: _Pixels = 0.0  # px along each axis, the standard deviation of where a point appears
    noise_patch: _Pixels = 32.0  # px at which the shifts of two points correlate by 1/e
    camera_matrix: tuple[_Focal, _Focal, _Place, _Place]  # px: fx, fy, cx, cy
    calibrated_size: tuple[_Side, _Side] | None = None  # that they are for; None: the image's
    distortion: tuple[Number, Number, Number, Number, Number] = (0.0, 0.0, 0.0, 0.0, 0.0)
    detector: _Detector = "color"  # type: ignore[assignment]

    @model_validator(mode="after")
    def _is_a_lens(self) -> Self:
        if np.isnan(self.lens.rim(self.width, self.height)).any():
            raise InvalidKey(
                "folds the picture over inside the image; check the order k1, k2, p1, p2, k3",
                "distortion",
            )
        return self

    @property
    def intrinsics(self) -> tuple[float, float, float, float]:
        fx, fy, cx, cy = self.camera_matrix
        width, height = self.calibrated_size or (self.width, self.height)
        across, down = self.width / width, self.height / height
        return fx * across, fy * down, (cx + 0.5) * across - 0.5, (cy + 0.5) * down - 0.5

    @property
    def lens(self) -> PlumbBob:
        return PlumbBob(self.intrinsics, self.distortion)

    @property
    def horizontal_fov(self) -> float:
        left, _ = self.lens.rim(self.width, self.height)
        return math.atan(left[1, 0]) - math.atan(left[1, 2])

    @property
    def vertical_fov(self) -> tuple[float, float]:
        _, up = self.lens.rim(self.width, self.height)
        return math.atan(up[2, 1]), math.atan(up[0, 1])

    def overlooks(self, body: Body, on_floor: bool) -> str | None:
        if on_floor or not isinstance(self.detector, ColorDetectorSettings):
            return None
        if self.detector.ranging == "contact":
            return "ground contact needs both on the floor; try the detector's 'ranging: marker'"
        return None if body.ball is not None else "it carries no marker ball"

    def build(self, carrier: int, key: int) -> Sensor:
        from rbl_sim.sensing.camera.color import ColorCamera

        return ColorCamera(self, carrier, key)


class UvdarSettings(CameraSettings):
    """A fisheye behind an ultraviolet filter, which sees LED markers and nothing else."""

    produces: ClassVar[type] = BrightSpots
    kind: Name = "uvdar"
    width: Annotated[int, integer(2, 2560)] = 752
    height: Annotated[int, integer(2, 1600)] = 480
    fov: Annotated[float, quantity("angle", above=0, maximum=math.radians(240))] = math.pi
    noise: _Pixels = 0.0  # px along each axis, the standard deviation of a spot's place
    spot_size: _Pixels = 0.0  # px; LEDs that appear nearer together give one spot
    brightness_noise: _Fraction = 0.0  # the standard deviation of its logarithm
    detector: _Detector = "spots"  # type: ignore[assignment]

    @property
    def lens(self) -> Fisheye:
        return Fisheye(self.width / self.fov, (self.width - 1) / 2, (self.height - 1) / 2)

    @property
    def horizontal_fov(self) -> float:
        return self.fov

    @property
    def vertical_fov(self) -> tuple[float, float]:
        half = min(self.fov * min(self.height / self.width, 1), math.pi) / 2
        return -half, half

    def overlooks(self, body: Body, on_floor: bool) -> str | None:
        return None if body.leds else "it carries no LED markers"

    def build(self, carrier: int, key: int) -> Sensor:
        from rbl_sim.sensing.camera.uvdar import Uvdar

        return Uvdar(self, carrier, key)
