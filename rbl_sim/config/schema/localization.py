"""How well a robot knows its own pose: odometry that drifts, and fixes that correct it."""

from typing import Annotated, Any, Self

from pydantic import model_validator

from rbl_sim.config.base import InvalidKey, normalize_name
from rbl_sim.config.schema.clocks import Lossy
from rbl_sim.config.units import PLAUSIBLE_ANGLE_ERROR, Interval, quantity
from rbl_sim.errors import unknown

# Values with no source are assumed. The odometry is that of good wheels with a gyroscope.
_ODOMETRY = {"scale_error": 0.01, "drift": 0.01, "yaw_drift": 0.005}
MODELS: dict[str, dict[str, float]] = {
    "exact": {},
    "odometry": _ODOMETRY,
    # The jitter is that of the Vicon system in the UTIAS MRCLAM logs.
    "mocap": _ODOMETRY | {"rate": 100, "latency": 0.01, "noise": 1e-4, "yaw_noise": 1e-3},
    # Rate and noise: SparkFun's documentation of the ZED-F9P.
    "rtk": _ODOMETRY
    | {"rate": 20, "latency": 0.05, "noise": 0.01, "yaw_noise": 0.01, "correlation_time": 5},
    # Rate, latency, noise and its correlation time: the GPS model of PX4's Gazebo simulator.
    "gps": _ODOMETRY
    | {"rate": 5, "latency": 0.12, "noise": 1.0, "yaw_noise": 0.03, "correlation_time": 60},
}
_Drift = Annotated[float, quantity("number", minimum=0, maximum=10)]
_FixNoise = Annotated[float, quantity("length", minimum=0, maximum=1e5, plausible=1.5)]
_POSITION_FIX_KEYS = ("noise", "yaw_noise", "correlation_time", *Lossy.model_fields)


class Localization(Lossy):
    """A robot's ``localization``. The timing keys apply to the position fixes."""

    model: str = "exact"
    """``exact``, ``odometry``, ``mocap``, ``rtk`` or ``gps``. It sets the defaults of the other
    keys; the defaults in this table are those of ``exact``.
    """
    scale_error: Annotated[float, quantity("fraction", minimum=0, maximum=0.2)] = 0.0
    """The standard deviation of the odometry's relative distance error, drawn once for each robot.
    All models but ``exact`` have 1%.
    """
    drift: _Drift = 0.0
    """The standard deviation (m) of the odometry's error per axis after 1 m of travel. It grows
    with the square root of the distance. All models but ``exact`` have 0.01.
    """
    yaw_drift: _Drift = 0.0
    """The standard deviation (rad) of the odometry's yaw error after 1 m of travel or 1 rad of
    turning. It grows like ``drift``. All models but ``exact`` have 0.005.
    """
    noise: _FixNoise = 0.0
    """The standard deviation of a position fix, per axis."""
    yaw_noise: Annotated[float, quantity("angle", minimum=0, plausible=PLAUSIBLE_ANGLE_ERROR)] = 0.0
    """The standard deviation of the yaw of a position fix."""
    correlation_time: Interval = 0.0
    """The correlation time of the errors of the position fixes. With 0, they are independent."""

    @model_validator(mode="before")
    @classmethod
    def _start_from_the_model(cls, block: Any) -> Any:
        if isinstance(block, str):
            block = {"model": block}
        if not isinstance(block, dict):
            return block
        model = str(normalize_name(block.get("model", "exact")))
        if model not in MODELS:
            raise InvalidKey(unknown("localization", model, MODELS), "model")
        return MODELS[model] | block | {"model": model}

    @model_validator(mode="after")
    def _has_fixes_to_set(self) -> Self:
        for key in _POSITION_FIX_KEYS if self.rate is None else ():
            if getattr(self, key) != type(self).model_fields[key].default:
                fix = "give a 'rate', or choose mocap, rtk or gps"
                raise InvalidKey(
                    f"applies to position fixes, and '{self.model}' has none; {fix}", key
                )
        return self

    @property
    def drifts(self) -> bool:
        return any((self.scale_error, self.drift, self.yaw_drift))
