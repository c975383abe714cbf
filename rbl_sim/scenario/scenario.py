"""A resolved world: every robot is listed and placed, and every range is drawn."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field, SerializeAsAny

from rbl_sim.config.attachments import files_block
from rbl_sim.config.base import Settings, Text, normalize_name
from rbl_sim.config.catalogue import RobotModel, disc_body
from rbl_sim.config.interfaces import ControllerSettings, SensorSettings, TrackerSettings
from rbl_sim.config.plausibility import with_explicit_units
from rbl_sim.config.plugins import pluggable
from rbl_sim.config.schema.environment import FloorFriction, MassError, Wind
from rbl_sim.config.schema.faults import Fault
from rbl_sim.config.schema.layouts import LayoutSettings, Site
from rbl_sim.config.schema.localization import Localization
from rbl_sim.config.schema.map import AnyMap
from rbl_sim.config.schema.map_walls import Walls
from rbl_sim.config.schema.markers import marked
from rbl_sim.config.schema.obstacles import AnyObstacle, Cylinder, Obstacle
from rbl_sim.config.schema.pedestrian_tracks import AnyPerson
from rbl_sim.config.schema.reseeds import Reseed
from rbl_sim.config.schema.start_pose import StartPose
from rbl_sim.config.schema.vehicle import Vehicle
from rbl_sim.config.units import (
    Acceleration,
    Angle,
    BodySize,
    Coordinate,
    Duration,
    Interval,
    Rate,
    Speed,
    TurnRate,
    integer,
    quantity,
)
from rbl_sim.config.vectors import components
from rbl_sim.geometry.shapes import Body
from rbl_sim.scenario.obstacle_parts import ObstacleParts
from rbl_sim.scenario.yaml_writer import world_yaml

FORMAT_VERSION = 1
MAX_ROBOTS = 20_000
MAX_TASKS = 10_000
MAP = "map"  # the name of the map's walls in a collision
DEFAULT_CONTROLLER = "rbl-robust"
PHYSICS_RATES = {"bullet": 240.0, "kinematic": 120.0}  # Hz


def _known_version(version: Any) -> int:
    if str(version) not in (str(FORMAT_VERSION), str(float(FORMAT_VERSION))):
        raise ValueError(f"this rbl-sim reads version {FORMAT_VERSION}, not {version}; upgrade it")
    return FORMAT_VERSION


Version = Annotated[int, BeforeValidator(_known_version)]
Seed = Annotated[int, integer(0, 2**63 - 1)]
_NO_Z = (
    "A goal has no z and no yaw; 'goal_yaw' sets the heading. A quadrotor keeps one height, which "
    "'altitude: {z}' sets"
)
_Goal = Annotated[tuple[Coordinate, Coordinate], components("x", "y", no_z=_NO_Z)]


class RobotSettings(Settings):
    """An entry of ``fleet``."""

    name: Text = ""
    """The name in verdicts, videos and exports. The default is the robot type and its index, such
    as ``jackal-0``. With a ``count`` above 1, each robot's index in the fleet is appended.
    """
    robot: str
    """A name from ``rbl-sim list robots``, or the path of a ``robot.yaml``."""
    count: Annotated[int, integer(1, MAX_ROBOTS)] = Field(default=1, exclude=True)
    """The number of such robots. The layout places them."""
    start: StartPose | None = None
    """The initial pose ``[x, y, yaw]`` of a single robot. With no yaw, the robot faces its goal. If
    it is not set, the layout gives it.
    """
    goal: _Goal | None = None
    """The goal ``[x, y]`` of a single robot. If it is not set, the layout gives it. A robot with
    a ``start`` and ``controller: external`` needs no goal.
    """
    waypoints: tuple[_Goal, ...] = ()
    """Points ``[x, y]`` to visit in order, before the goal."""
    goal_yaw: Angle | None = None
    """The heading to take at the goal, by a turn on the spot. A car cannot do that."""
    tasks: Annotated[int, integer(1, MAX_TASKS)] = Field(default=1, exclude=True)
    """The number of successive goals, including the last one. The layout draws them."""
    altitude: Annotated[float, quantity("length", above=0, maximum=1e5, plausible=40)] | None = None
    """The flight altitude, for quadrotors only. Those of the catalogue default to 1.5 m."""
    radius: BodySize | None = None
    """The safety radius, against which safety is judged. The default is the radius of the circle
    that encloses the body.
    """
    max_speed: Speed | None = None
    """The speed limit for this run, at most that of the hardware. The robot file gives the default.
    """
    max_acceleration: Acceleration | None = None
    """The acceleration limit for this run, at most that of the hardware. The robot file gives the
    default.
    """
    max_turn_rate: TurnRate | None = None
    """The yaw rate limit for this run, at most that of the hardware. The robot file gives the
    default.
    """
    mass_error: MassError = 0.0
    """The mass and inertia of every link are (1 + this value) times those of the URDF. The
    controllers do not know the error. It needs the ``bullet`` engine.
    """
    localization: Localization = Localization()
    """How the robot estimates its own pose. The default is ``exact``."""
    sensors: tuple[Annotated[SerializeAsAny[SensorSettings], pluggable("sensor")], ...] = ()
    """The sensors. The robot file gives the default, and ``[]`` makes the robot blind."""
    tracker: TrackerSettings = TrackerSettings()
    """The settings of the tracker of neighbours."""
    controller: Annotated[
        SerializeAsAny[ControllerSettings], pluggable("controller", DEFAULT_CONTROLLER)
    ]
    """The controller. The default is ``rbl-robust``."""
    command_timeout: Duration | None = None
    """The drive brakes when no command has reached it for this long, as the watchdog of a real base
    does. If it is not set, the drive keeps its last command.
    """
    faults: tuple[Fault, ...] = ()
    """Faults to inject at set times."""


class WorldSettings(Settings):
    """The top level of a world file. Its fleet is read robot by robot, as ranges are drawn."""

    version: Version = FORMAT_VERSION
    """The version of the file format."""
    description: Text = ""
    """Free text."""
    seed: Seed = 0
    """The seed of all random streams."""
    reseeds: tuple[Reseed, ...] = ()
    """Times at which the noise continues from a new seed. ``risk`` writes them, so that the
    collisions that it finds can be repeated.
    """
    engine: Annotated[Literal["bullet", "kinematic"], BeforeValidator(normalize_name)] = "bullet"
    """``bullet`` simulates forces in PyBullet. ``kinematic`` integrates each robot's ``vehicle``
    model.
    """
    duration: Duration = 90.0
    """The maximum simulated time. The run ends earlier when all robots have arrived."""
    goal_tolerance: BodySize = 0.3
    """The radius of each goal region."""
    goal_yaw_tolerance: Annotated[float, quantity("angle", above=0, maximum=3.15)] = 0.1
    """The allowed error of a robot's ``goal_yaw``."""
    settle_time: Interval = 0.0
    """How long all robots must also be at rest (below 0.05 m/s) in their goal regions."""
    physics_rate: Rate | None = None
    """The rate of physics steps. The default is 240 Hz in ``bullet`` and 120 Hz in ``kinematic``.
    No other rate may exceed it.
    """
    record_rate: Rate | None = None
    """The rate of the recording. The default is 30 Hz, or the ``physics_rate`` if that is lower.
    Safety is judged at every physics step.
    """
    layout: Annotated[LayoutSettings, pluggable("layout")] | None = Field(None, exclude=True)
    """Places the robots that have no ``start``."""
    obstacles: tuple[AnyObstacle, ...] = ()
    """Static obstacles on the floor."""
    map: AnyMap = None
    """A ROS occupancy map. A path is short for ``{file: PATH}``."""
    people: tuple[AnyPerson, ...] = ()
    """Pedestrians. They react to the robots only with ``model: social-force``."""
    wind: Wind = Wind()
    """The wind. It needs the ``bullet`` engine."""
    floor_friction: FloorFriction = 1.0
    """A factor on the ``friction`` of each drive. It needs the ``bullet`` engine."""
    fleet: list[dict[str, Any]] = Field(exclude=True)
    """The robots."""
    files: dict[str, list[str]] = Field({}, exclude=True)
    """The content of weights files in Base64, as a run's ``scenario.yaml`` stores it."""


def _unused_keys(robot: RobotSettings) -> set[str]:
    optional = ("waypoints", "goal_yaw", "command_timeout")
    return {key for key in optional if getattr(robot, key) in ((), None)}


@dataclass(frozen=True, eq=False)
class Robot:
    """One robot of a scenario."""

    name: str
    model: RobotModel
    settings: RobotSettings

    @cached_property
    def body(self) -> Body:
        disc = self.model.file.disc
        if disc and self.settings.radius:
            return marked(disc_body(self.settings.radius, disc.height), self.model.file.markers)
        return self.model.body

    @property
    def radius(self) -> float:
        """The safety radius (m)."""
        return self.settings.radius or self.body.radius

    @property
    def padding(self) -> float:
        """The amount (m) by which the safety radius exceeds the body's radius."""
        return max(self.radius - self.body.radius, 0.0)

    @property
    def altitude(self) -> float:
        return self.settings.altitude or 0.0

    @property
    def band(self) -> tuple[float, float]:
        """The lowest and the highest z (m) of the body above the floor, at the start."""
        return self.body.band[0] + self.altitude, self.body.band[1] + self.altitude

    @property
    def start(self) -> tuple[float, float, float]:
        x, y, yaw = self.settings.start or (np.nan, np.nan, np.nan)
        if yaw is None:
            first = next((goal for goal in self.goals if goal != (x, y)), self.goal)
            yaw = float(np.arctan2(first[1] - y, first[0] - x))
        return x, y, yaw

    @property
    def goal(self) -> tuple[float, float]:
        """The last goal. For a robot that has none, it is the start."""
        return self.settings.goal or (self.settings.start or (np.nan, np.nan))[:2]

    @property
    def has_goal(self) -> bool:
        return self.settings.goal is not None

    @property
    def goals(self) -> tuple[tuple[float, float], ...]:
        """The waypoints, and then the goal."""
        return (*self.settings.waypoints, self.goal)

    @property
    def can_take_goal_yaw(self) -> bool:
        return self.vehicle.traits.turns_in_place or self.settings.controller.is_external

    @cached_property
    def vehicle(self) -> Vehicle:
        """The dynamics model of the robot type, with this robot's own limits."""
        keys = {"max_speed", "max_acceleration", "max_turn_rate"}
        limits = self.settings.model_dump(include=keys)
        return self.model.file.vehicle.model_copy(update={k: v for k, v in limits.items() if v})


@dataclass(frozen=True, eq=False, repr=False)
class Scenario:
    """A world whose ranges are drawn and whose robots are placed.

    ``load_scenario`` returns it, and ``run`` takes it.

    Attributes:
        name: The name of the world.
        settings: The top-level keys of the world. This attribute is internal.
        robots: The robots, in the order of the fleet. This attribute is internal.
        input_warnings: Warnings about the files, such as a unit that was probably omitted. This
            attribute is internal.
    """

    name: str
    settings: WorldSettings
    robots: tuple[Robot, ...]
    input_warnings: tuple[str, ...] = ()

    @property
    def seed(self) -> int:
        """The seed of all random streams."""
        return self.settings.seed

    @property
    def physics_rate(self) -> float:
        return self.settings.physics_rate or PHYSICS_RATES[self.settings.engine]

    @property
    def record_rate(self) -> float:
        return self.settings.record_rate or min(30.0, self.physics_rate)

    @cached_property
    def walls(self) -> Walls | None:
        """The walls of the map, if there is one."""
        return self.settings.map.walls if self.settings.map else None

    @property
    def obstacles(self) -> tuple[Obstacle | Walls, ...]:
        """All static bodies. The map comes last."""
        return (*self.settings.obstacles, *([] if self.walls is None else [self.walls]))

    @cached_property
    def obstacle_parts(self) -> ObstacleParts:
        """The boxes and cylinders of all obstacles but the map."""
        return ObstacleParts(self.settings.obstacles)

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The names of all bodies: the robots, the people, the obstacles, and then the map."""
        people = (f"person-{index}" for index in range(len(self.settings.people)))
        obstacles = (f"obstacle-{index}" for index in range(len(self.settings.obstacles)))
        walls = [MAP] if self.settings.map else []
        return (*(robot.name for robot in self.robots), *people, *obstacles, *walls)

    def site(self) -> Site:
        """Return the input of a layout. Each radius is the larger of safety and body radius."""
        return Site(
            radii=np.array([max(robot.radius, robot.body.radius) for robot in self.robots]),
            bands=np.array([robot.band for robot in self.robots]),
            starts=np.array([robot.start for robot in self.robots]),
            goals=np.array([robot.goal for robot in self.robots]),
            people=[
                Cylinder(center=one.position_at(0.0), radius=one.radius, height=one.height)
                for one in self.settings.people
                if one.presence[0] <= 0 <= one.presence[1]
            ],
            obstacles=self.obstacles,
        )

    def with_reseeds(self, reseeds: Iterable[Reseed]) -> Scenario:
        """Return this scenario with other ``reseeds``. This method is internal."""
        return replace(self, settings=self.settings.model_copy(update={"reseeds": tuple(reseeds)}))

    def to_yaml(self) -> str:
        """Return the text of a world file that gives exactly this scenario."""
        world = self.settings.model_dump(mode="json")
        if world["map"] is None:
            del world["map"]
        if not world["reseeds"]:
            del world["reseeds"]
        if "goal_yaw_tolerance" not in self.settings.model_fields_set:
            del world["goal_yaw_tolerance"]
        world |= {"physics_rate": self.physics_rate, "record_rate": self.record_rate}
        people = world["people"]
        world["people"] = [{} if "track" in one else one for one in people]  # too long to check
        world = next(with_explicit_units(WorldSettings, [world])) | {"people": people}
        dumps = (
            robot.settings.model_dump(mode="json", exclude=_unused_keys(robot.settings))
            | {"name": robot.name, "radius": robot.radius}
            for robot in self.robots
        )
        fleet = with_explicit_units(RobotSettings, dumps)
        controllers = [robot.settings.controller for robot in self.robots]
        named = (getattr(one, key) for one in controllers for key in one.file_keys)
        return world_yaml(world, fleet, files_block(filter(None, named)))

    def __repr__(self) -> str:
        return f"<Scenario {self.name!r}: {len(self.robots)} robots, seed {self.seed}>"
