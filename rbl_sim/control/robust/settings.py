"""The settings of ``rbl-robust``."""

from collections.abc import Sequence
from typing import Annotated, Any, ClassVar

from pydantic import BeforeValidator

from rbl_sim.config.base import Name
from rbl_sim.config.interfaces import Assessment, Controller, Profile, SensorSettings
from rbl_sim.config.schema.faults import Fault
from rbl_sim.config.schema.mpc import MpcSettings
from rbl_sim.config.schema.vehicle import Vehicle
from rbl_sim.config.units import Margin, Timeout
from rbl_sim.control.robust.assumptions import assess
from rbl_sim.control.robust.margins import stopping_way
from rbl_sim.control.settings import LbSettings, Scale

# The fence has its own tracking margin, and the guard a finer model. Five steps take half the time
# of eight, and robots arrive no later.
_MPC = {"end_at_rest": True, "back_off": 0.0, "steps": 5}


def _over_our_defaults(block: Any) -> Any:
    return _MPC | block if isinstance(block, dict) else block


class RobustSettings(LbSettings):
    """``rbl-robust``. All else follows from the robot's size, limits and sensors."""

    needs_velocities: ClassVar[bool] = True
    rejects_repeats: ClassVar[bool] = True
    shares_gaps: ClassVar[bool] = True
    kind: Name = "rbl-robust"
    beta: Scale = 0.15
    mpc: Annotated[MpcSettings, BeforeValidator(_over_our_defaults)] = MpcSettings.model_validate(
        _MPC
    )
    tracking_margin: Margin | None = None  # m for the drive's errors; None: by its size
    sensor_timeout: Timeout | None = None  # s by which a frame may be overdue; None: three periods

    def needs_to_see(self, vehicle: Vehicle, radius: float, age: float) -> float:
        """Far enough for itself and one like it to stop, each in its half of the gap."""
        delay = 2 * (age + self.latency + 1 / self.rate)
        way = stopping_way(vehicle, vehicle.max_speed or 0.0, delay)
        return max(self.reach, 2 * (way + radius + self.margin) + 0.5)

    def stops_short(self, distance: float, separation: float, tolerance: float) -> bool:
        return distance < separation

    def assess(
        self, robot: Profile, sensors: Sequence[SensorSettings], faults: Sequence[Fault]
    ) -> Assessment:
        return assess(robot, sensors, faults)

    @classmethod
    def build(cls, team: Sequence[Profile]) -> Controller:
        from rbl_sim.control.robust.controller import RobustController

        return RobustController(team)
