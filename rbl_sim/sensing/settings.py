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
from rbl_sim.config.random_streams import stream_key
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
from rbl_sim.sensing.constants import FULL_TURN_TOLERANCE, MAX_NOISE_KNOTS, NOISE_REFERENCE_RANGE

if TYPE_CHECKING:
    from rbl_sim.sensing.lidar.sweep import LidarBackend, LidarParams
    from rbl_sim.sensing.sensor import Sensor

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
    """A sensor that casts rays and gives raw data."""

    rate: Rate
    """The number of frames per second."""
    range: SensorRange
    """The maximum range."""
    min_range: Margin = 0.0
    """The minimum range. A nearer surface blocks the ray and gives no measurement."""
    fov: FieldOfView = 2 * math.pi
    """The horizontal field of view, centred on the sensor's x axis."""

    @model_validator(mode="after")
    def _check_range(self) -> Self:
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


class _ElevationSettings(RaySettings):
    elevation: tuple[_Elevation, _Elevation]
    """The lower and the upper edge of the vertical field of view."""

    @model_validator(mode="after")
    def _check_elevation(self) -> Self:
        if self.elevation[0] >= self.elevation[1]:
            raise InvalidKey("write the lower angle first, as in [-15 deg, 15 deg]", "elevation")
        return self

    @property
    def vertical_fov(self) -> tuple[float, float]:
        return self.elevation


class LidarSettings(RaySettings):
    """The keys of the lidar noise model. Each error is off by default."""

    noise_growth: Probability = 0.0
    """The growth of the noise with range: a range r has the variance noise² + (noise_growth r)²."""
    range_bias: Bias = 0.0
    """A bias that is added to every range. The robot does not know it."""
    bias_spread: LengthError = 0.0
    """The standard deviation of a further range bias, which is sampled once for each sensor."""
    angle_noise: _AngleNoise = 0.0
    """The standard deviation of each ray's azimuth and, in 3D, elevation. It is clipped at 4σ."""
    range_step: LengthError = 0.0
    """The resolution: each range is rounded to a multiple of this length."""
    loss_probability: Probability = 0.0
    """The probability that a ray gives no return."""
    grazing_angle: _SmallAngle = 0.0
    """A ray that meets a surface at a smaller angle g returns with the probability sin g / sin
    grazing_angle.
    """
    mixed_probability: Probability = 0.0
    """The probability that a ray at an edge measures a range between the two surfaces."""
    mixed_depth: BodySize = 1.5
    """The maximum step between the two surfaces of a mixed pixel. The minimum is 0.1 m."""
    outlier_probability: Probability = 0.0
    """The probability that a ray measures a random range between ``min_range`` and its surface."""
    sweep_time: Delay = 0.0
    """The time from the first ray to the last. It is limited to one period."""

    def _params(self, carrier: int, key: int) -> LidarParams:
        """The parameters of one lidar, whose bias and mounting error are sampled from ``key``."""
        from rbl_sim.sensing.lidar.noise_model import LidarNoise
        from rbl_sim.sensing.lidar.sweep import LidarParams
        from rbl_sim.sensing.noise.random_streams import normal

        noise = LidarNoise(
            min_range=self.min_range,
            max_range=self.range,
            sigma=self.noise,
            sigma_growth=self.noise_growth,
            bias=self.range_bias + self.bias_spread * normal(stream_key(key, "bias"), 0),
            range_step=self.range_step,
            angle_sigma=self.angle_noise,
            loss_probability=self.loss_probability,
            sin_grazing_angle=math.sin(self.grazing_angle),
            mixed_probability=self.mixed_probability,
            mixed_depth=self.mixed_depth,
            outlier_probability=self.outlier_probability,
        )
        mount = self.mount
        return LidarParams(
            carrier=carrier,
            key=key,
            mount=mount.body_from_sensor,
            true_mount=mount.true_body_from_sensor(key),
            calibration=(math.hypot(mount.position_error, self.bias_spread), mount.angle_error),
            fov=self.horizontal_fov,
            sweep_time=min(self.sweep_time, 1 / self.rate),
            noise=noise,
        )


class Lidar2dSettings(LidarSettings):
    """A 2D lidar with evenly spaced rays in the sensor's xy plane."""

    produces: ClassVar[type] = Scan
    kind: Name = "lidar2d"
    """The kind of sensor."""
    rays: Annotated[int, integer(2, 20_000)] = 720
    """The number of rays, from edge to edge of the field of view. A full turn has no duplicate."""
    detector: _Detector = "scan"  # type: ignore[assignment]
    """The detector that finds neighbours and obstacles in each scan."""

    @property
    def view(self) -> SensorSpec:
        """The specification, with the angle between the rays."""
        return replace(super().view, ray_spacing=self.horizontal_fov / (self.rays - 1))

    def build(self, carrier: int, key: int, backend: LidarBackend | None = None) -> Sensor:
        from rbl_sim.sensing.lidar.lidar2d import Lidar2d

        return Lidar2d(self._params(carrier, key), self.rays, backend)


class Lidar3dSettings(LidarSettings, _ElevationSettings):
    """A spinning 3D lidar."""

    produces: ClassVar[type] = PointCloud
    kind: Name = "lidar3d"
    """The kind of sensor."""
    elevation: tuple[_Elevation, _Elevation] = (-math.pi / 4, math.pi / 4)
    """The lower and the upper edge of the vertical field of view."""
    lines: Annotated[int, integer(2, 512)] = 128
    """The number of beams, which are evenly spaced in elevation."""
    columns: Annotated[int, integer(2, 4096)] = 512
    """The number of times that each beam fires in one sweep."""
    pattern: Annotated[Literal["fixed", "shifting"], BeforeValidator(normalize_name)] = "fixed"
    """With ``shifting``, each ray moves within its cell of the grid, so no frame repeats."""
    detector: _Detector = "cloud"  # type: ignore[assignment]
    """The detector that finds neighbours and obstacles in each point cloud."""

    @property
    def view(self) -> SensorSpec:
        """The specification, with the angle between the columns."""
        return replace(super().view, ray_spacing=self.horizontal_fov / (self.columns - 1))

    def build(self, carrier: int, key: int, backend: LidarBackend | None = None) -> Sensor:
        from rbl_sim.sensing.lidar.lidar3d import BeamPattern, Lidar3d

        pattern = BeamPattern(self.columns, self.lines, self.elevation, self.pattern == "shifting")
        return Lidar3d(self._params(carrier, key), pattern, backend)


class OracleSettings(SensorSettings):
    """A sensor that reports the centres and radii of neighbours directly, without rays.

    Without a ``rate`` it measures at every control step. Without a ``range`` it uses the sensing
    range that the controller needs.
    """

    # This class has no ``build``, because one ``oracle.sensor.Oracle`` serves all robots.
    produces: ClassVar[type] = Detections
    kind: Name = "oracle"
    """The kind of sensor."""
    noise_growth: Probability = 0.0
    """A further standard deviation of the range, as a fraction of the range."""
    angle_noise: _AngleNoise = 0.0
    """The standard deviation of a bearing."""
    radius_noise: LengthError = 0.0
    """The standard deviation of a radius."""
    noise_by_range: tuple[tuple[Distance, Positive, Positive], ...] | None = Field(
        None, min_length=2, max_length=MAX_NOISE_KNOTS
    )
    """Rows of ``[range, along, across]``: factors on the standard deviations of a position, along
    and across the line of sight. They are interpolated, and are constant beyond the ends.
    """
    correlation_time: Interval = 0.0
    """The time after which the Gaussian errors have a correlation of 1/e. 0 gives white noise."""
    correlation: Probability = 0.0
    """The correlation after ``correlation_lag``. It is an alternative to ``correlation_time``."""
    correlation_lag: Timeout | None = None
    """The time at which ``correlation`` applies. If it is not set, the time is one frame."""
    range_bias: Bias = 0.0
    """A bias that is added to every range."""
    radius_bias: Bias = 0.0
    """A bias that is added to every radius."""
    outlier_probability: Probability = 0.0
    """The probability that a neighbour is displaced in a random direction in one frame."""
    outlier_size: BodySize = 0.3
    """The mean displacement of an outlier. The distribution is heavy-tailed (Lomax, shape 2.5)."""
    miss_probability: Probability = 0.0
    """The probability that a neighbour is missing from a frame."""
    phantom_probability: Probability = 0.0
    """The probability that a frame has one false detection, in view but clear of the robot."""
    phantom_radius: BodySize = 0.3
    """The radius of a false detection."""
    occlusion: bool = False
    """Whether to omit a centre or an obstacle point behind a neighbour's circle or an obstacle."""
    fov: FieldOfView = 2 * math.pi
    """The horizontal field of view, centred on ``mount.yaw``. Targets outside it are omitted."""

    @model_validator(mode="after")
    def _check_keys(self) -> Self:
        if self.mount.roll or self.mount.pitch:
            raise InvalidKey("an oracle is always horizontal; remove roll and pitch", "mount")
        if self.mount.yaw and self.horizontal_fov == math.tau:
            raise InvalidKey("an oracle sees 360 deg; give it a fov, or remove this key", "mount")
        if self.correlation and self.correlation_time:
            raise InvalidKey("give either this or correlation_time, not both", "correlation")
        if self.correlation_lag and not self.correlation:
            raise InvalidKey("needs the 'correlation' that applies at this lag", "correlation_lag")
        if self.noise_by_range and not (self.noise or self.noise_growth or self.angle_noise):
            raise InvalidKey("has no noise, noise_growth or angle_noise to scale", "noise_by_range")
        if any(near[0] >= far[0] for near, far in pairwise(self.noise_by_range or ())):
            raise InvalidKey(
                "needs rows of [range, along, across] by increasing range", "noise_by_range"
            )
        return self

    @property
    def horizontal_fov(self) -> float:
        return self.fov if self.fov < math.tau - FULL_TURN_TOLERANCE else math.tau

    @property
    def view(self) -> SensorSpec:
        """The specification. Its noise is that of a point within ``NOISE_REFERENCE_RANGE``."""
        noise = math.hypot(
            self.noise, NOISE_REFERENCE_RANGE * max(self.noise_growth, self.angle_noise)
        )
        rows = self.noise_by_range or ((0.0, 1.0, 1.0),)
        near = rows[: 1 + sum(row[0] < NOISE_REFERENCE_RANGE for row in rows)]
        noise *= max(max(row[1:]) for row in near)
        return replace(super().view, noise=noise, is_noisy=noise > 0)

    @property
    def complete(self) -> bool:
        """Whether each frame lists every neighbour in range, near its true position."""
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

    def frame_correlation(self, period: float | None) -> float:
        """The correlation of errors from one frame to the next, ``period`` (s) later."""
        if not (self.correlation_time or self.correlation_lag):
            return self.correlation
        if period is None:
            raise ValueError("an oracle's errors are correlated in seconds, so it needs a rate")
        if self.correlation_lag:
            return self.correlation ** (period / self.correlation_lag)
        return math.exp(-period / self.correlation_time)
