"""The settings of the built-in kinds of sensor."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Annotated, ClassVar, Self

from pydantic import Field, SerializeAsAny, model_validator

from rbl_sim.config.base import BadKey, Name
from rbl_sim.config.parts import DetectorSettings, SensorSettings
from rbl_sim.config.plugins import pluggable
from rbl_sim.config.quantities import Distance, FieldOfView, Length, Rate, quantity, whole
from rbl_sim.messages import DepthImage, Detections, PointCloud, Scan

if TYPE_CHECKING:
    from rbl_sim.sensing.sensor import Sensor

_QUARTER_TURN = math.pi / 2 + 1e-9
_WIDEST_VIEW = math.radians(170)

_Detector = Annotated[
    SerializeAsAny[DetectorSettings], pluggable("detector"), Field(validate_default=True)
]
_Elevation = Annotated[float, quantity("angle", least=-_QUARTER_TURN, most=_QUARTER_TURN)]


class RaySettings(SensorSettings):
    """A sensor that traces rays and gives raw data."""

    rate: Rate
    range: Length
    min_range: Distance = 0.0  # m; anything nearer blocks a ray and gives no reading
    fov: FieldOfView = 2 * math.pi  # rad from side to side, centred on the sensor's x axis

    @model_validator(mode="after")
    def _is_usable(self) -> Self:
        if self.min_range >= self.range:
            raise BadKey(f"must be above min_range, which is {self.min_range:g} m", "range")
        if self.detector is not None and self.detector.reads is not self.produces:
            raise BadKey(
                f"'{self.detector.kind}' reads a {self.detector.reads.__name__}, but this sensor"
                f" gives a {self.produces.__name__}; leave the key out to get one that fits",
                "detector",
            )
        return self

    @property
    def horizontal_fov(self) -> float:
        """The width of the view (rad)."""
        return min(self.fov, 2 * math.pi)

    @property
    def vertical_fov(self) -> tuple[float, float]:
        """The lowest and the highest angle of view (rad) above the sensor's xy plane."""
        return 0.0, 0.0


class _TallSettings(RaySettings):
    elevation: tuple[_Elevation, _Elevation]  # rad, the lower and the upper edge of the view

    @model_validator(mode="after")
    def _rises(self) -> Self:
        if self.elevation[0] >= self.elevation[1]:
            raise BadKey("write the lower angle first, as in [-15 deg, 15 deg]", "elevation")
        return self

    @property
    def vertical_fov(self) -> tuple[float, float]:
        return self.elevation


class Lidar2dSettings(RaySettings):
    """A fan of evenly spaced rays in the sensor's xy plane."""

    produces: ClassVar[type] = Scan
    kind: Name = "lidar2d"
    rays: Annotated[int, whole(2, 20_000)] = 720
    detector: _Detector = "scan"  # type: ignore[assignment]

    def build(self, carrier: int, key: int) -> Sensor:
        from rbl_sim.sensing.lidar2d import Lidar2d

        return Lidar2d(self, carrier, key)


class Lidar3dSettings(_TallSettings):
    """A spinning lidar: ``lines`` evenly spaced beams, each fired ``columns`` times a sweep."""

    produces: ClassVar[type] = PointCloud
    kind: Name = "lidar3d"
    elevation: tuple[_Elevation, _Elevation] = (-math.pi / 4, math.pi / 4)
    lines: Annotated[int, whole(2, 512)] = 128
    columns: Annotated[int, whole(2, 4096)] = 512
    detector: _Detector = "cloud"  # type: ignore[assignment]

    def build(self, carrier: int, key: int) -> Sensor:
        from rbl_sim.sensing.lidar3d import Lidar3d

        return Lidar3d(self, carrier, key)


class RgbdSettings(_TallSettings):
    """A pinhole camera that gives colour and depth. Its ranges are depths along its axis.

    ``noise`` is the standard deviation of a depth of 1 m. At depth z it is ``noise * (z / 1 m)²``,
    as for a stereo pair with a constant error in disparity.
    """

    produces: ClassVar[type] = DepthImage
    mount_point: ClassVar[str] = "camera"
    kind: Name = "rgbd"
    fov: FieldOfView = math.radians(87)
    elevation: tuple[_Elevation, _Elevation] = (math.radians(-29), math.radians(29))
    width: Annotated[int, whole(2, 2560)] = 320
    height: Annotated[int, whole(2, 1600)] = 240
    detector: _Detector = "depth"  # type: ignore[assignment]

    @model_validator(mode="after")
    def _is_a_pinhole(self) -> Self:
        if self.fov > _WIDEST_VIEW + 1e-9:
            raise BadKey("a pinhole camera sees at most 170 deg; add a second camera", "fov")
        if max(map(abs, self.elevation)) > _WIDEST_VIEW / 2 + 1e-9:
            raise BadKey("a pinhole camera sees at most 85 deg up or down", "elevation")
        return self

    @property
    def intrinsics(self) -> tuple[float, float, float, float]:
        """fx, fy, cx, cy (px). As in OpenCV, a pixel's centre has whole coordinates."""
        bottom, top = map(math.tan, self.elevation)
        fx, fy = self.width / (2 * math.tan(self.fov / 2)), self.height / (top - bottom)
        return fx, fy, (self.width - 1) / 2, fy * top - 0.5

    def build(self, carrier: int, key: int) -> Sensor:
        from rbl_sim.sensing.rgbd import RgbdCamera

        return RgbdCamera(self, carrier, key)


class OracleSettings(SensorSettings):
    """The paper's Assumption 1: neighbours' centres and radii, with no rays.

    A ``rate`` of None is every control step, and a ``range`` of None the controller's reach. It has
    no ``build``: one ``sensing.oracle.Oracle`` serves all robots.
    """

    produces: ClassVar[type] = Detections
    kind: Name = "oracle"

    @model_validator(mode="after")
    def _has_no_rays(self) -> Self:
        if self.detector is not None:
            raise BadKey("an oracle gives no raw data to detect in; remove this key", "detector")
        if self.mount.roll or self.mount.pitch or self.mount.yaw:
            raise BadKey("an oracle sees all round from the centre; remove this key", "mount")
        return self
