"""The settings that all plugins of one role share. A plugin's own model extends one of these."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Annotated, Any, ClassVar, Protocol, Self

from pydantic import SerializeAsAny, model_validator

from rbl_sim.config.base import InvalidKey, Name, Settings
from rbl_sim.config.plugins import pluggable
from rbl_sim.config.schema.clocks import Clocked, Lossy
from rbl_sim.config.schema.faults import Fault
from rbl_sim.config.schema.map_walls import Walls
from rbl_sim.config.schema.mount import Mount
from rbl_sim.config.schema.mpc import MpcSettings
from rbl_sim.config.schema.obstacles import Obstacle
from rbl_sim.config.schema.vehicle import Vehicle
from rbl_sim.config.specifications import PeerLimits, SensorSpec
from rbl_sim.config.units import (
    LengthError,
    Margin,
    Rate,
    SensorRange,
    Speed,
    quantity,
)
from rbl_sim.geometry.shapes import Body
from rbl_sim.messages import (
    Belief,
    DepthImage,
    Detections,
    Floats,
    Guidance,
    Ints,
    PointCloud,
    Scan,
)

_CAMERA_NOISE = 0.02  # m, of a point nearby; a camera's own ``noise`` is in other terms


class Detector(Protocol):
    """Finds neighbours and obstacles in the raw data of one sensor."""

    def detect(self, data: Any, state: Floats) -> Detections:
        """``state`` (STATE_SIZE,) is the robot's own estimate of its state at ``data.stamp``."""


class Controller(Protocol):
    """Guides a team of robots. They share arrays for speed, and never read each other's rows."""

    def guide(self, rows: Ints, belief: Belief) -> Guidance:
        """``rows`` (B,) are the robots that are due, as indices into the team."""

    def filter_commands(
        self, rows: Ints, belief: Belief, guidance: Guidance, commands: Floats
    ) -> None:
        """The safety filter: change the commands in place, before they go to the drives.

        It is called after each ``guide``. The default leaves the commands as they are. A plugin
        may leave the method out, or name it ``vet``.

        Args:
            rows: (B,) The robots that are due, as given to ``guide``.
            belief: Their belief, as given to ``guide``.
            guidance: The result of ``guide``.
            commands: (B, COMMAND_SIZE) The commands that follow the guidance: the forward and the
                leftward velocity in m/s, and a yaw rate in rad/s or a steering angle in rad.
        """
        return


_CoastTime = Annotated[float, quantity("time", minimum=0, maximum=60, plausible=30)]


@dataclass(frozen=True)
class Assessment:
    """What a controller can tell of one robot's set-up, for ``check``."""

    findings: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


class DetectorSettings(Settings):
    """Entry-point group ``rbl_sim.detectors``."""

    reads: ClassVar[type]  # the message that it takes
    kind: Name

    def build(self, robot: Profile) -> Detector:
        raise NotImplementedError


class SensorSettings(Lossy):
    """Entry-point group ``rbl_sim.sensors``. A catalogue ``model`` is a kind and its figures."""

    produces: ClassVar[type]  # the message that it gives
    mount_point: ClassVar[str] = "lidar"  # which of the robot's ``mounts`` it takes by default
    kind: Name
    model: str | None = None
    noise: LengthError = 0.0  # m, a standard deviation
    range: SensorRange | None = None
    mount: Mount = Mount()
    detector: Annotated[SerializeAsAny[DetectorSettings], pluggable("detector")] | None = None

    @model_validator(mode="after")
    def _fits_its_detector(self) -> Self:
        reads = self.detector.reads if self.detector else Detections
        if not issubclass(self.produces, reads):
            problem = f"this sensor gives a {self.produces.__name__}, not a {reads.__name__}"
            raise InvalidKey(f"{problem}; leave the key out to get what fits", "detector")
        return self

    @property
    def horizontal_fov(self) -> float:
        """The width of the view (rad)."""
        return math.tau

    @property
    def vertical_fov(self) -> tuple[float, float]:
        """The lowest and the highest angle of view (rad) above the sensor's xy plane."""
        return -math.pi / 2, math.pi / 2

    @property
    def view(self) -> SensorSpec:
        """Its data sheet, as its robot knows it."""
        centres = self.produces is Detections
        off_centre = 0.0 if centres else math.hypot(*(self.mount.position or (0, 0))[:2])
        return SensorSpec(
            yaw=self.mount.yaw,
            fov=self.horizontal_fov,
            range=(self.range or math.inf) - off_centre,
            latency=self.latency + 3 * self.latency_jitter,
            period=1 / self.rate + 3 * self.jitter if self.rate else 0.0,
            noise=self.noise if centres or self.produces in (Scan, PointCloud) else _CAMERA_NOISE,
            is_noisy=self.noise > 0,
            detects_centers=centres,
            measures_range=self.produces in (Scan, PointCloud, DepthImage),
            has_occlusion=getattr(self, "occlusion", not centres),
        )

    @property
    def is_exact(self) -> bool:
        """Whether each control step gets all that is in range, as it is at that instant."""
        return False

    def overlooks(self, body: Body, on_floor: bool) -> str | None:
        """Why it misses this body in plain view, if it does. ``on_floor``: neither one flies."""
        return None

    def build(self, carrier: int, key: int) -> Any:
        """Make a ``sensing.sensor.Sensor`` on body ``carrier``, with ``key`` as its seed."""
        raise NotImplementedError


class ControllerSettings(Clocked):
    """Entry-point group ``rbl_sim.controllers``. Its ``latency`` is the compute delay."""

    needs_velocities: ClassVar[bool] = True  # of its neighbours
    uses_mpc: ClassVar[bool] = True  # False if its guidance holds velocities
    rejects_repeats: ClassVar[bool] = False  # a frozen sensor's frames do not reach its tracker
    shares_gaps: ClassVar[bool] = False  # it never steps beyond its half of a gap, at any gain
    file_keys: ClassVar[tuple[str, ...]] = ()  # keys that name files; see ``config.attachments``
    kind: Name
    rate: Rate = 30.0
    margin: Margin = 0.0  # m added to every neighbour's and obstacle's radius
    mpc: MpcSettings = MpcSettings()

    @property
    def reach(self) -> float:
        """How far off (m) a neighbour matters to it, and so counts in the perception scores."""
        raise NotImplementedError

    def needs_to_see(self, vehicle: Vehicle, radius: float, age: float) -> float:
        """The range (m) of an ``oracle`` that states none, if its data is ``age`` seconds old."""
        return self.reach

    def assess(
        self, robot: Profile, sensors: Sequence[SensorSettings], faults: Sequence[Fault]
    ) -> Assessment:
        """Evaluate the controller's own conditions for safety, if it has any."""
        return Assessment()

    def check_file(self, name: str, content: bytes) -> None:
        """Raise an ``InputError`` that starts with ``name``, if it cannot use this file."""

    def stops_short(self, distance: float, separation: float, tolerance: float) -> bool:
        """Whether it would rest outside its goal region, with a body straight beyond the goal.

        ``distance`` is from the near edge of that region to the body's centre, and ``separation``
        the least that the two may come.
        """
        return False

    @classmethod
    def build(cls, team: Sequence[Profile]) -> Controller:
        """Make one controller for all robots of this kind; each has its own settings."""
        raise NotImplementedError


class DriveSettings(Settings):
    """Entry-point group ``rbl_sim.drives``: how a URDF's motors follow commands in PyBullet."""

    lowest_rate: ClassVar[float] = 100.0  # Hz of physics, below which it is not stable
    kind: Name

    def build(self, rig: Any) -> Any:
        """Make one ``physics.drives.drive.Drive`` for all robots of a ``physics.rig.Rig``."""
        raise NotImplementedError


class TrackerSettings(Settings):
    """The ``tracker`` block of a robot."""

    max_coast_time: _CoastTime = (
        1.0  # s for which a neighbour is kept, and moved on, after it was last seen
    )
    process_noise: Speed = 0.6  # m/s by which a neighbour's velocity is expected to change in 1 s


@dataclass(frozen=True)
class Profile:
    """All that a robot knows of itself and its task before it starts."""

    goal: tuple[float, float]  # m
    radius: float  # m, its encumbrance δ
    padding: float  # m by which ``radius`` exceeds its body; it grants each neighbour the same
    band: tuple[float, float]  # m, its lowest and highest z in the body frame
    vehicle: Vehicle
    controller: ControllerSettings
    tracker: TrackerSettings = field(default_factory=TrackerSettings, kw_only=True)
    detectors: tuple[DetectorSettings | None, ...]  # one per sensor; None for an ``oracle``
    views: tuple[SensorSpec, ...] = field(default=(SensorSpec(),), kw_only=True)  # one per sensor
    peers: PeerLimits = field(default=PeerLimits(), kw_only=True)
    mapped_obstacles: tuple[Obstacle | Walls, ...] = field(
        default=(), kw_only=True
    )  # mapped, at its level
    tolerance: float = field(default=0.3, kw_only=True)  # m, the radius of its goal region
    has_exact_sensing: bool = field(
        default=False, kw_only=True
    )  # by one exact sensor that never fails

    @property
    def chart(self) -> tuple[Obstacle | Walls, ...]:
        """The released name of ``mapped_obstacles``."""
        return self.mapped_obstacles

    @property
    def sees_exactly(self) -> bool:
        """The released name of ``has_exact_sensing``."""
        return self.has_exact_sensing
