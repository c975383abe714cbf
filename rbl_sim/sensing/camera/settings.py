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
from rbl_sim.sensing.camera.parameters import CameraParams
from rbl_sim.sensing.constants import MAX_PINHOLE_FOV

if TYPE_CHECKING:
    from rbl_sim.sensing.camera.image_formation import ImagerBackend, ImagerParams
    from rbl_sim.sensing.sensor import Sensor

_Detector = Annotated[
    SerializeAsAny[DetectorSettings], pluggable("detector"), Field(validate_default=True)
]
_Elevation = Annotated[
    float, quantity("angle", minimum=-math.pi / 2 - 1e-9, maximum=math.pi / 2 + 1e-9)
]
_Side = Annotated[int, integer(2, 20_000)]
_Pixels = Annotated[float, quantity("pixels", minimum=0, maximum=100)]
_Focal = Annotated[float, quantity("pixels", above=0)]
_Coordinate = Annotated[float, quantity("pixels")]
_Fraction = Annotated[float, quantity("fraction", minimum=0, maximum=2)]


class CameraSettings(SensorSettings):
    """What all cameras share."""

    mount_point: ClassVar[str] = "camera"
    rate: Rate
    """The number of frames per second."""
    range: SensorRange
    """The maximum range. For ``rgbd`` it is a depth along the optical axis."""
    width: Annotated[int, integer(2, 2560)] = 320
    """The width of the image in pixels."""
    height: Annotated[int, integer(2, 1600)] = 240
    """The height of the image in pixels."""

    def _camera_params(self, carrier: int, key: int) -> CameraParams:
        return CameraParams(
            carrier=carrier,
            key=key,
            size=(self.height, self.width),
            rate=self.rate,
            range=self.range,
            mount=self.mount.body_from_sensor,
            true_mount=self.mount.true_body_from_sensor(key),
            calibration=(self.mount.position_error, self.mount.angle_error),
        )


class ImagerSettings(CameraSettings):
    """A camera that gives a colour image."""

    pixel_noise: Annotated[float, quantity("number", minimum=0, maximum=100)] = 0.0
    """The standard deviation of each colour channel, in levels of 255."""
    gain: Annotated[float, quantity("number", above=0, maximum=100)] = 1.0
    """A factor on the brightness. The levels saturate at 255."""
    lighting_change: _Fraction = 0.0
    """The standard deviation of the logarithm of the brightness, which varies slowly."""
    lighting_time: Duration = 2.0
    """The time after which the change in lighting has a correlation of 1/e."""
    exposure: Annotated[float, quantity("time", minimum=0, maximum=1)] = 0.0
    """The exposure time, over which the carrier's velocity and yaw rate blur the image."""

    @property
    def intrinsics(self) -> tuple[float, float, float, float]:
        """fx, fy, cx, cy (px). As in OpenCV, a pixel's centre has whole coordinates."""
        raise NotImplementedError

    def _imager_params(self, carrier: int, key: int) -> ImagerParams:
        from rbl_sim.sensing.camera.image_formation import ImagerParams

        return ImagerParams(
            camera=self._camera_params(carrier, key),
            intrinsics=self.intrinsics,
            pixel_noise=self.pixel_noise,
            gain=self.gain,
            lighting_change=self.lighting_change,
            lighting_time=self.lighting_time,
            exposure=self.exposure,
        )


class RgbdSettings(ImagerSettings):
    """A pinhole camera that gives colour and depth. Its ranges are depths along its axis.

    ``noise`` is the standard deviation of a depth of 1 m. At depth z it is ``noise * (z / 1 m)²``,
    as for a stereo pair with a constant error in disparity.
    """

    produces: ClassVar[type] = DepthImage
    kind: Name = "rgbd"
    """The kind of sensor."""
    min_range: Margin = 0.0
    """The minimum depth. A pixel outside the range limits, or in a hole, has the depth 0."""
    fov: FieldOfView = math.radians(87)
    """The horizontal field of view, at most 170 deg."""
    elevation: tuple[_Elevation, _Elevation] = (math.radians(-29), math.radians(29))
    """The lower and the upper edge of the vertical field of view, within ±85 deg."""
    noise_patch: _Pixels = 0.0
    """The distance at which the depth errors of two pixels have a correlation of 1/e."""
    scale_error: Annotated[float, quantity("fraction", minimum=0, maximum=0.2)] = 0.0
    """The standard deviation of a factor on all depths, which is sampled once for each camera."""
    baseline: Margin = 0.0
    """The distance to the second imager, on the right. A point that this imager cannot see has no
    depth, which leaves shadows on the left of edges and a band at the left of the image.
    """
    grazing_limit: Annotated[float, quantity("angle", minimum=0, maximum=1.5)] = 0.0
    """A ray that meets a surface at a smaller angle gives no depth."""
    hole_share: Probability = 0.0
    """The fraction of the pixels that lie in random holes."""
    hole_patch: _Pixels = 6.0
    """The size of the holes, as the correlation length of the random field that makes them."""
    detector: _Detector = "depth"  # type: ignore[assignment]
    """The detector that finds neighbours and obstacles in each depth image."""

    @model_validator(mode="after")
    def _check_pinhole(self) -> Self:
        if self.min_range >= self.range:
            raise InvalidKey(f"must be above min_range, which is {self.min_range:g} m", "range")
        if self.elevation[0] >= self.elevation[1]:
            raise InvalidKey("write the lower angle first, as in [-15 deg, 15 deg]", "elevation")
        if self.fov > MAX_PINHOLE_FOV + 1e-9:
            raise InvalidKey("a pinhole camera sees at most 170 deg; add a second camera", "fov")
        if max(map(abs, self.elevation)) > MAX_PINHOLE_FOV / 2 + 1e-9:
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

    def build(self, carrier: int, key: int, backend: ImagerBackend | None = None) -> Sensor:
        from rbl_sim.sensing.camera.rgbd import DepthParams, RgbdCamera

        depth = DepthParams(
            min_range=self.min_range,
            noise=self.noise,
            noise_patch=self.noise_patch,
            scale_error=self.scale_error,
            baseline=self.baseline,
            grazing_limit=self.grazing_limit,
            hole_share=self.hole_share,
            hole_patch=self.hole_patch,
        )
        return RgbdCamera(self._imager_params(carrier, key), depth, backend)


class ColorCameraSettings(ImagerSettings):
    """A colour camera with lens distortion."""

    produces: ClassVar[type] = ColorImage
    kind: Name = "camera"
    """The kind of sensor."""
    noise: _Pixels = 0.0
    """The standard deviation, along each axis, of a smooth random field that warps each frame."""
    noise_patch: _Pixels = 32.0
    """The distance at which the displacements of two pixels have a correlation of 1/e."""
    camera_matrix: tuple[_Focal, _Focal, _Coordinate, _Coordinate]
    """The intrinsics ``[fx, fy, cx, cy]``."""
    calibrated_size: tuple[_Side, _Side] | None = None
    """The ``[width, height]`` in pixels for which ``camera_matrix`` is given. The matrix is scaled
    to the image. If this key is not set, the size is that of the image.
    """
    distortion: tuple[Number, Number, Number, Number, Number] = (0.0, 0.0, 0.0, 0.0, 0.0)
    """The coefficients ``[k1, k2, p1, p2, k3]`` of OpenCV's model, which ROS calls plumb_bob."""
    detector: _Detector = "color"  # type: ignore[assignment]
    """The detector that finds neighbours and obstacles in each image."""

    @model_validator(mode="after")
    def _check_distortion(self) -> Self:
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

    def build(self, carrier: int, key: int, backend: ImagerBackend | None = None) -> Sensor:
        from rbl_sim.sensing.camera.color import ColorCamera

        params = self._imager_params(carrier, key)
        return ColorCamera(params, self.lens, self.noise, self.noise_patch, backend)


class UvdarSettings(CameraSettings):
    """A fisheye behind an ultraviolet filter, which sees LED markers and nothing else."""

    produces: ClassVar[type] = BrightSpots
    kind: Name = "uvdar"
    """The kind of sensor."""
    width: Annotated[int, integer(2, 2560)] = 752
    """The width of the image in pixels."""
    height: Annotated[int, integer(2, 1600)] = 480
    """The height of the image in pixels."""
    fov: Annotated[float, quantity("angle", above=0, maximum=math.radians(240))] = math.pi
    """The field of view across the width of the equidistant fisheye image."""
    noise: _Pixels = 0.0
    """The standard deviation of a spot's position along each axis."""
    spot_size: _Pixels = 0.0
    """LEDs that appear closer together than this distance give one spot."""
    brightness_noise: _Fraction = 0.0
    """The standard deviation of the logarithm of a spot's brightness, which falls as 1 / range²."""
    code_length: Annotated[int, integer(8, 16)] | None = None
    """The number of bits in the code that each robot's LEDs blink. A longer code gives more codes,
    and takes longer to read. If it is not set, the LEDs do not blink."""
    blink_rate: Rate = 60.0
    """The number of bits per second. The camera samples every bit, even if `rate` is lower."""
    bit_error_probability: Probability = 0.0
    """The probability that a bit is read wrongly. A spot has no code until that bit is more than
    `code_length` bits old, unless several errors turn its code into another."""
    detector: _Detector = "spots"  # type: ignore[assignment]
    """The detector that groups the spots into neighbours."""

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
        from rbl_sim.sensing.camera.blink_codes import BlinkParams
        from rbl_sim.sensing.camera.uvdar import Uvdar, UvdarParams

        blinking = None
        if self.code_length is not None:
            blinking = BlinkParams(self.code_length, self.blink_rate, self.bit_error_probability)
        params = UvdarParams(
            self.lens, self.fov, self.noise, self.spot_size, self.brightness_noise, blinking
        )
        return Uvdar(self._camera_params(carrier, key), params)
