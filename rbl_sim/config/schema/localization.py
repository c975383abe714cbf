"""How well a robot knows its own pose: odometry that drifts, and fixes that correct it."""

from typing import Annotated, Any, Self

from pydantic import model_validator

from rbl_sim.config.base import InvalidKey, normalize_name
from rbl_sim.config.schema.clocks import Lossy
from rbl_sim.config.units import PLAUSIBLE_ANGLE_ERROR, Interval, quantity
from rbl_sim.errors import unknown

# What has no source is assumed. The odometry is that of good wheels with a gyroscope.
_ODOMETRY = {"scale_error": 0.01, "drift": 0.01, "yaw_drift": 0.005}
MODELS: dict[str, dict[str, float]] = {
    "exact": {},
    "odometry": _ODOMETRY,
    # The jitter is that of the Vicon system in the UTIAS MRCLAM logs.
    "mocap": _ODOMETRY | {"rate": 100, "latency": 0.01, "noise": 1e-4, "yaw_noise": 1e-3},
    # Rate and noise: SparkFun's documentation of the ZED-F9P.
    "rtk": _ODOMETRY
    | {"rate": 20, "latency": 0.05, "noise": 0.01, "yaw_noise": 0.01, "correlation_time": 5},
    # Rate, latency, noise and its persistence: the GPS model of PX4's Gazebo simulator.
    "gps": _ODOMETRY
    | {"rate": 5, "latency": 0.12, "noise": 1.0, "yaw_noise": 0.03, "correlation_time": 60},
}
_Drift = Annotated[float, quantity("number", minimum=0, maximum=10)]
_FixNoise = Annotated[float, quantity("length", minimum=0, maximum=1e5, plausible=1.5)]
_OF_FIXES = ("noise", "yaw_noise", "correlation_time", *Lossy.model_fields)


class Localization(Lossy):
    """A robot's ``localization``. Its clock, delays and losses are those of the fixes."""

    model: str = "exact"
    scale_error: Annotated[float, quantity("fraction", minimum=0, maximum=0.2)] = (
        0.0  # sd, drawn once
    )
    drift: _Drift = 0.0  # m per axis after 1 m of travel; it grows as the root of the path
    yaw_drift: _Drift = 0.0  # rad after 1 m of travel or 1 rad of turning, likewise
    noise: _FixNoise = 0.0  # m per axis, the standard deviation of a fix
    yaw_noise: Annotated[float, quantity("angle", minimum=0, plausible=PLAUSIBLE_ANGLE_ERROR)] = 0.0
    correlation_time: Interval = 0.0  # s over which a fix's error keeps 1/e of itself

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
        for key in _OF_FIXES if self.rate is None else ():
            if getattr(self, key) != type(self).model_fields[key].default:
                mend = "give a 'rate', or choose mocap, rtk or gps"
                raise InvalidKey(f"applies to fixes, and '{self.model}' has none; {mend}", key)
        return self

    @property
    def drifts(self) -> bool:
        return any((self.scale_error, self.drift, self.yaw_drift))
