"""The settings of the built-in kinds of sensor."""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import pairwise
from typing import TYPE_CHECKING, Annotated, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, SerializeAsAny, model_validator

from rbl_sim.config.base import InvalidKey, Name, normalize_name
from rbl_sim.config.interfaces import DetectorSettings, SensorSettings
from rbl_sim.config.plugins import pluggable
from rbl_sim.config.specifications import SensorSpec
from rbl_sim.config.units import (
    PLAUSIBLE_ANGLE_ERROR,
    Bias,
    BodySize,
    Delay,
    Distance,
    FieldOfView,
    Interval,
    LengthError,
    Margin,
    Positive,
    Probability,
    Rate,
    SensorRange,
    Timeout,
    integer,
    quantity,
)
from rbl_sim.messages import Detections, PointCloud, Scan

if TYPE_CHECKING:
    from rbl_sim.sensing.sensor import Sensor

MOST_KNOTS = 10  # rows of an oracle's ``noise_by_range``
_NEARBY = 1.0  # m

_QUARTER_TURN = math.pi / 2 + 1e-9

_Detector = Annotated[
    SerializeAsAny[DetectorSettings], pluggable("detector"), Field(validate_default=True)
]
_SmallAngle = Annotated[float, quantity("angle", minimum=0, maximum=_QUARTER_TURN)]
_AngleNoise = Annotated[
    float, quantity("angle", minimum=0, maximum=_QUARTER_TURN, plausible=PLAUSIBLE_ANGLE_ERROR)
]
_Elevation = Annotated[float, quantity("angle", minimum=-_QUARTER_TURN, maximum=_QUARTER_TURN)]


class RaySettings(SensorSettings):
    """A sensor that traces rays and gives raw data."""

    rate: Rate
    range: SensorRange
    min_range: Margin = 0.0  # m; anything nearer blocks a ray and gives no reading
    fov: FieldOfView = 2 * math.pi  # rad from side to side, centred on the sensor's x axis

    @model_validator(mode="after")
    def _is_usable(self) -> Self:
        if self.min_range >= self.range:
            raise InvalidKey(f"must be above min_range, which is {self.min_range:g} m", "range")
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
            raise InvalidKey("write the lower angle first, as in [-15 deg, 15 deg]", "elevation")
        return self

    @property
    def vertical_fov(self) -> tuple[float, float]:
        return self.elevation


class LidarSettings(RaySettings):
    """The errors of a lidar. Each is off by default."""

    noise_growth: Probability = 0.0  # a range r has the variance noise² + (noise_growth r)²
    range_bias: Bias = 0.0  # m added to every range...
    bias_spread: LengthError = 0.0  # m, ...with one draw per sensor of this standard deviation
    angle_noise: _AngleNoise = 0.0  # rad, the standard deviation of each ray about its aim
    range_step: LengthError = 0.0  # m; ranges are rounded to its multiples
    loss_probability: Probability = 0.0  # that a ray gives no return
    grazing_angle: _SmallAngle = 0.0  # rad to the surface, below which ever more returns are lost
    mixed_probability: Probability = (
        0.0  # that a ray at an edge reads somewhere between the two surfaces...
    )
    mixed_depth: BodySize = 1.5  # m, ...if they are no farther apart than this
    outlier_probability: Probability = 0.0  # that a ray reads anywhere short of its surface
    sweep_time: Delay = 0.0  # s from the first ray to the last; at most one period is used


class Lidar2dSettings(LidarSettings):
    """A fan of evenly spaced rays in the sensor's xy plane."""

    produces: ClassVar[type] = Scan
    kind: Name = "lidar2d"
    rays: Annotated[int, integer(2, 20_000)] = 720
    detector: _Detector = "scan"  # type: ignore[assignment]

    def build(self, carrier: int, key: int) -> Sensor:
        from rbl_sim.sensing.lidar.lidar2d import Lidar2d

        return Lidar2d(self, carrier, key)


class Lidar3dSettings(LidarSettings, _TallSettings):
    """A spinning lidar: ``lines`` evenly spaced beams, each fired ``columns`` times a sweep.

    In a ``shifting`` pattern each ray wanders over its cell of that grid, and no frame repeats.
    """

    produces: ClassVar[type] = PointCloud
    kind: Name = "lidar3d"
    elevation: tuple[_Elevation, _Elevation] = (-math.pi / 4, math.pi / 4)
    lines: Annotated[int, integer(2, 512)] = 128
    columns: Annotated[int, integer(2, 4096)] = 512
    pattern: Annotated[Literal["fixed", "shifting"], BeforeValidator(normalize_name)] = "fixed"
    detector: _Detector = "cloud"  # type: ignore[assignment]

    def build(self, carrier: int, key: int) -> Sensor:
        from rbl_sim.sensing.lidar.lidar3d import Lidar3d

        return Lidar3d(self, carrier, key)


class OracleSettings(SensorSettings):
    """The paper's Assumption 1: neighbours' centres and radii, with no rays.

    A ``rate`` of None is every control step, and a ``range`` of None the controller's reach. It has
    no ``build``: one ``sensing.oracle.Oracle`` serves all robots.
    """

    produces: ClassVar[type] = Detections
    kind: Name = "oracle"
    noise_growth: Probability = 0.0  # a further standard deviation of the range, as a share of it
    angle_noise: _AngleNoise = 0.0  # rad, the standard deviation of a bearing
    radius_noise: LengthError = 0.0  # m, a standard deviation
    # Rows of a range (m), and factors on the deviations along and across the line of sight there.
    noise_by_range: tuple[tuple[Distance, Positive, Positive], ...] | None = Field(
        None, min_length=2, max_length=MOST_KNOTS
    )
    # How these and ``noise`` persist: 1/e is left after ``correlation_time``, or else
    # ``correlation`` after ``correlation_lag``, which is one frame if None.
    correlation_time: Interval = 0.0
    correlation: Probability = 0.0
    correlation_lag: Timeout | None = None
    range_bias: Bias = 0.0  # m added to every range
    radius_bias: Bias = 0.0  # m added to every radius
    outlier_probability: Probability = 0.0  # that a neighbour is thrown off in a frame...
    outlier_size: BodySize = 0.3  # m, ...by this much on average, with a heavy tail
    miss_probability: Probability = 0.0  # that a neighbour is left out of a frame
    phantom_probability: Probability = 0.0  # that a frame holds a neighbour that is not there
    phantom_radius: BodySize = 0.3
    occlusion: bool = False  # whether bodies and obstacles hide what lies behind them
    fov: FieldOfView = 2 * math.pi  # rad from side to side, centred on ``mount.yaw``

    @model_validator(mode="after")
    def _has_no_rays(self) -> Self:
        if self.mount.roll or self.mount.pitch:
            raise InvalidKey(
                "an oracle looks level from the centre; remove roll and pitch", "mount"
            )
        if self.mount.yaw and self.horizontal_fov == math.tau:
            raise InvalidKey("an oracle sees all round; give it a fov, or remove this key", "mount")
        if self.correlation and self.correlation_time:
            raise InvalidKey("give either this or correlation_time, not both", "correlation")
        if self.correlation_lag and not self.correlation:
            raise InvalidKey("needs the 'correlation' that is left after it", "correlation_lag")
        if self.noise_by_range and not (self.noise or self.noise_growth or self.angle_noise):
            raise InvalidKey("has no noise, noise_growth or angle_noise to scale", "noise_by_range")
        if any(near[0] >= far[0] for near, far in pairwise(self.noise_by_range or ())):
            raise InvalidKey(
                "needs rows of [range, along, across] by rising range", "noise_by_range"
            )
        return self

    @property
    def horizontal_fov(self) -> float:
        return self.fov if self.fov < math.tau - 1e-3 else math.tau

    @property
    def view(self) -> SensorSpec:
        """Its noise is that of a point within ``_NEARBY``, whichever keys it comes from."""
        noise = math.hypot(self.noise, _NEARBY * max(self.noise_growth, self.angle_noise))
        rows = self.noise_by_range or ((0.0, 1.0, 1.0),)
        near = rows[: 1 + sum(row[0] < _NEARBY for row in rows)]
        noise *= max(max(row[1:]) for row in near)
        return replace(super().view, noise=noise, is_noisy=noise > 0)

    @property
    def complete(self) -> bool:
        """Whether each frame lists every neighbour in range, at about its place."""
        hides = self.occlusion or self.horizontal_fov < math.tau
        return not (hides or self.miss_probability or self.outlier_probability)

    @property
    def is_exact(self) -> bool:
        changed = self.model_dump(exclude_defaults=True)
        return (
            changed.keys() <= {"model", "range", "mount"}
            and not self.mount.position_error
            and not self.mount.angle_error
        )

    def kept(self, period: float | None) -> float:
        """The correlation of errors from one frame to the next, ``period`` (s) later."""
        if not (self.correlation_time or self.correlation_lag):
            return self.correlation
        if period is None:
            raise ValueError("an oracle's errors are correlated in seconds, so it needs a rate")
        if self.correlation_lag:
            return self.correlation ** (period / self.correlation_lag)
        return math.exp(-period / self.correlation_time)
