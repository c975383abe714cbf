"""One robot's detectors, tracker, controller and MPC: stamped data in, commands out."""

import cmath
import logging
import math
from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rbl_sim.control.onboard import Onboard
from rbl_sim.errors import InputError, SimulationError, unknown
from rbl_sim.messages import (
    RADIUS,
    STATE_SIZE,
    STEERING,
    TRACK_VX,
    TRACK_VY,
    YAW,
    Detections,
    Floats,
    RawData,
    Scan,
    X,
    Y,
    Z,
)
from rbl_sim.perception.detectors.listing import detections
from rbl_sim.perception.preprocess.driver_checks import DriverChecks
from rbl_sim.perception.preprocess.lidar_driver import LidarDriver
from rbl_sim.scenario.profiles import profiles_of
from rbl_sim.scenario.resolve import load_scenario
from rbl_sim.scenario.scenario import Scenario
from rbl_sim.standalone.alignment import Alignment, PlanarPose
from rbl_sim.standalone.inputs import IncompleteSweep, check_frame, finite, note_own_parts, scan_of
from rbl_sim.standalone.pose_frame import CENTER, PoseFrame
from rbl_sim.standalone.poses import PoseHistory, StaleData

_ME = np.zeros(1, np.int64)
_SKEW = 0.05  # s by which a stamp may lie ahead of the time of a command
_REPLAYED = 40  # frames of each sensor, from which the tracks are rebuilt for a new goal
_SLOW_STEPS = 5  # in a row, before a warning

_Frame = tuple[Detections, Floats, float, float]  # with its robot's state, its stamp, its arrival


class Command(NamedTuple):
    """In the robot's own frame. Zeros mean "brake and stay"."""

    forward: float  # m/s
    left: float  # m/s; 0 unless it can move sideways
    turn: float  # rad/s anticlockwise; for a car, the steering angle (rad)


class OnboardStack:
    """The software that one robot of a world runs in the simulation, for use outside it.

    ``world`` is a scenario, or whatever ``load_scenario`` takes; ``robot`` is a name or a number
    in it. Stamps are seconds on any one clock. Refused input raises ``InputError`` and changes
    nothing. Call it from one thread at a time.

    ``odom_frame`` places the odometry frame: "start" if the robot stands at its start when the
    first pose comes, or "world" if the poses are already in the world frame. ``pose_frame`` is
    the part of the robot that poses describe: "center", a link of its URDF such as "base_link",
    or a point (x, y) in metres from the centre of its circle.
    """

    def __init__(
        self,
        world: Scenario | str | PathLike[str] | Mapping[str, Any],
        robot: int | str = 0,
        *,
        max_pose_age: float = 0.2,
        odom_frame: str | None = None,
        pose_frame: str | Sequence[float] = CENTER,
    ) -> None:
        scenario = world if isinstance(world, Scenario) else load_scenario(world)
        names = [one.name for one in scenario.robots]
        if robot not in (*names, *range(len(names))):
            raise InputError(unknown("robot", robot, names))
        index = names.index(robot) if isinstance(robot, str) else robot
        self._robot, self._profile = scenario.robots[index], profiles_of(scenario)[index]
        self._sensors = self._robot.settings.sensors
        self.period: float = 1 / self._profile.controller.rate  # s between calls of ``command``
        top_speed = self._robot.model.file.vehicle.max_speed or math.inf
        self._poses = PoseHistory(finite("max_pose_age", max_pose_age), top_speed)
        self._epoch: float | None = None  # near the first stamp; Unix times would cost precision
        self._stamps = [-math.inf] * len(self._sensors)
        self._frames: list[deque[_Frame]] = [deque(maxlen=_REPLAYED) for _ in self._sensors]
        self._scanned: set[int] = set()  # the sensors whose first scan has come
        self._skipped: dict[int, str] = {}  # by sensor: why its last scan was skipped, or ""
        self._driver_checks = [DriverChecks("{}='{}' in add_scan()".format) for _ in self._sensors]
        self._pose_frame = PoseFrame(self._robot.model, pose_frame)
        self._alignment = Alignment(PlanarPose(*self._robot.start), odom_frame)
        self._fix_time = -math.inf
        self._time, self._slow_steps = -math.inf, 0
        self._steering = self._steering_command = 0.0
        self._rehearse()
        self._onboard = Onboard([self._profile])

    def add_pose(
        self,
        stamp: float,
        x: float,
        y: float,
        yaw: float,
        *,
        forward: float | None = None,
        left: float = 0.0,
        yaw_rate: float | None = None,
        z: float | None = None,
        roll: float = 0.0,
        pitch: float = 0.0,
        steering: float | None = None,
    ) -> None:
        """Its odometry: the pose and velocity of its ``pose_frame``, in a frame that does not jump.

        ``forward`` and ``left`` (m/s) and ``yaw_rate`` are worked out from the poses if left out,
        and a car's ``steering`` angle from the commands. ``z`` is by default its ``altitude``.
        """
        given = {
            "x": x,
            "y": y,
            "z": 0 if z is None else z,
            "roll": roll,
            "pitch": pitch,
            "yaw": yaw,
        }
        pose = self._pose_frame.body_pose([finite(name, value) for name, value in given.items()])
        # Wheel odometry reports z = 0 for a link at any height, which would misplace the floor.
        if z is None or not (self._pose_frame.is_center or self._profile.vehicle.flies):
            pose[Z] = self._robot.altitude
        velocity = complex(math.nan, math.nan)
        if forward is not None or left:
            velocity = complex(finite("forward", forward), finite("left", left))
            velocity *= cmath.rect(1.0, yaw)
        turning = math.nan if yaw_rate is None else finite("yaw_rate", yaw_rate)
        wheels = math.nan if steering is None else finite("steering", steering)
        state = np.array([*pose, velocity.real, velocity.imag, math.nan, turning, wheels])
        lever_arm = complex(pose[X] - x, pose[Y] - y)
        self._poses.add(self._clock(stamp, starts=True), state, lever_arm)
        self._alignment.add_odometry(PlanarPose(pose[X], pose[Y], pose[YAW]))

    def add_fix(self, stamp: float, x: float, y: float, yaw: float) -> None:
        """Its pose in the goal's frame, where that is not the odometry's. It may jump."""
        x, y, yaw = PlanarPose.checked(x, y, yaw)
        fix, time = self._pose_frame.body_pose([x, y, 0.0, 0.0, 0.0, yaw]), self._clock(stamp)
        if time <= self._fix_time:
            raise InputError("a fix is stamped no later than the last one; add fixes in order")
        odometry = PlanarPose(*self._state(time, "the fix")[[X, Y, YAW]])
        self._alignment.world_from_odom = odometry.frame_in(PlanarPose(fix[X], fix[Y], fix[YAW]))
        self._fix_time = time

    def set_map_to_odom(self, x: float, y: float, yaw: float) -> None:
        """The pose of the odometry frame in the world frame: tf's ``map`` to ``odom``.

        Call it at any time, and again whenever the transform changes. It may jump.
        """
        self._alignment.world_from_odom = PlanarPose.checked(x, y, yaw)

    def add_scan(
        self,
        stamp: float,
        ranges: ArrayLike,
        angle_min: float,
        angle_increment: float,
        time_increment: float = 0.0,
        *,
        sensor: int = 0,
        sweep: str | None = None,
        no_return: str | float | None = None,
    ) -> None:
        """The fields of a ROS ``LaserScan``. The mount, range and noise are the world file's.

        ``sweep`` is the direction in which the lidar really turns, "clockwise" or
        "counterclockwise". ``no_return`` is what its driver writes for no return: "inf", "zero"
        or "nan". Without them, the message is taken as written.
        """
        driver = LidarDriver.parse(sweep, no_return)
        figures = ranges, angle_min, angle_increment, time_increment
        scan = scan_of(self._sensor(sensor), finite("stamp", stamp), *figures)
        if self._accepts(scan, sensor):
            state = self._detect(scan := driver.correct(scan), sensor)
            self._driver_checks[sensor].add(driver, scan, state)

    def add_frame(self, frame: RawData, *, sensor: int = 0) -> None:
        """A ``Scan``, ``PointCloud``, ``DepthImage``, ``ColorImage`` or ``BrightSpots``."""
        if self._accepts(frame, sensor):
            self._detect(frame, sensor)

    def add_neighbors(self, stamp: float, neighbors: ArrayLike, *, sensor: int = 0) -> None:
        """For an ``oracle``: rows of (x, y, radius) in the frame of ``add_pose``."""
        settings = self._sensor(sensor)
        if settings.produces is not Detections:
            raise InputError(f"sensor {sensor} gives raw data; use add_scan() or add_frame()")
        try:
            found = detections(neighbors, deviation=settings.noise)
        except ValueError:
            raise InputError("neighbors must be rows of finite (x, y, radius)") from None
        (time, state), bodies = self._place(stamp, sensor), found.bodies.values
        places = bodies[:, X] - state[X] + 1j * (bodies[:, Y] - state[Y])
        places *= cmath.rect(1.0, -state[YAW])
        bodies[:, X], bodies[:, Y] = places.real, places.imag
        self._observe(sensor, found, state, time)

    def command(self, now: float) -> Command:
        """One control step. Raises ``StaleData`` while the pose or any sensor is overdue."""
        time = self._clock(now)
        if time <= self._time:
            raise InputError("the time of a command must be later than that of the last one")
        if (lead := max(self._poses.newest, *self._stamps, -math.inf) - time) > _SKEW:
            fix = "use one clock for all"
            if self._scanned and self._poses.newest - time <= _SKEW:
                fix += (
                    ". If the lidar's driver stamps the end of a sweep, subtract the sweep's "
                    "duration from the stamp that you give to add_scan()"
                )
            raise InputError(f"data is stamped {lead:.3f} s in the future; {fix}")
        self._follow_steering(time)
        self._steering_command = 0.0  # if this raises, the caller stops the robot
        state = self._state(time, "the command")
        self._locate()
        self._require_fresh_frames(time)
        command = Command(*self._onboard.act(_ME, state[None], time)[0].tolist())
        if not math.isfinite(sum(command)):
            raise SimulationError("the controller gave NaN or inf; stop the robot")
        if self._profile.vehicle.traits.steers:
            self._steering_command = command.turn
        self._note_pace(time)
        return command

    def neighbors(self, now: float) -> Floats:
        """Its tracks, as rows of (x, y, radius, vx, vy) in the goal's frame."""
        time = self._clock(now)
        state = self._state(time, "this time")
        self._locate()
        belief = self._onboard.believe(_ME, state[None], time)
        return belief.tracks.values[:, [X, Y, RADIUS, TRACK_VX, TRACK_VY]]

    def set_goal(self, x: float, y: float) -> None:
        """Head for another goal. The controller starts afresh, and the tracks are kept."""
        self._profile = replace(self._profile, goal=(finite("x", x), finite("y", y)))
        self._onboard = onboard = Onboard([self._profile])
        frames = [(slot, frame) for slot, own in enumerate(self._frames) for frame in own]
        for slot, frame in sorted(frames, key=lambda pair: pair[1][-1]):
            onboard.observe(_ME, _ME + slot, *frame)

    def _clock(self, stamp: float, starts: bool = False) -> float:
        stamp = finite("a time stamp", stamp)
        if self._epoch is None and starts:
            self._epoch = stamp - math.fmod(stamp, 1000)
        if self._epoch is None:
            raise StaleData("there is no pose yet; call add_pose() first")
        return stamp - self._epoch

    def _sensor(self, sensor: int) -> Any:
        if sensor not in range(len(self._sensors)):
            count = len(self._sensors)
            raise InputError(f"there is no sensor {sensor!r}: it has {count}, counted from 0")
        return self._sensors[sensor]

    def _state(self, time: float, what: str) -> Floats:
        state = self._poses.at(time, what)
        state[YAW] = math.remainder(state[YAW], math.tau)
        if math.isnan(state[STEERING]):
            state[STEERING] = self._steering
        return state

    def _place(self, stamp: float, sensor: int) -> tuple[float, Floats]:
        """A new frame's time, and the robot's state then."""
        time = self._clock(stamp)
        if time <= self._stamps[sensor]:
            raise InputError(
                f"a frame of sensor {sensor} is stamped {self._stamps[sensor] - time:.6g} s before "
                "its last one; add frames in order, each once"
            )
        return time, self._state(time, f"the frame of sensor {sensor}")

    def _accepts(self, frame: RawData, sensor: int) -> bool:
        """Check a frame. An incomplete sweep counts as lost, so its gap is never free space."""
        try:
            check_frame(frame, self._sensor(sensor))
        except IncompleteSweep as error:
            if sensor not in self._skipped:
                logging.getLogger(__name__).warning(
                    f"incomplete scans of sensor {sensor} are skipped, like lost frames: {error}"
                )
            self._skipped[sensor] = f". Its last scan was skipped: {error}"
            return False
        if sensor in self._skipped:
            self._skipped[sensor] = ""
        return True

    def _detect(self, frame: RawData, sensor: int) -> Floats:
        """Take in a checked frame. Returns the robot's state at its stamp."""
        time, state = self._place(frame.stamp, sensor)
        found = self._onboard.detect(0, sensor, replace(frame, stamp=time), state)
        self._observe(sensor, found, state, time)
        if isinstance(frame, Scan) and sensor not in self._scanned:
            self._scanned.add(sensor)
            note_own_parts(frame, self._robot.body.radius)
        return state

    def _locate(self) -> None:
        """Tell the onboard software where the odometry frame's origin lies in the world."""
        origin = np.array([self._alignment.resolve()], float)
        self._onboard.locate(_ME, origin, np.zeros((1, STATE_SIZE)), 0.0)

    def _observe(self, sensor: int, found: Detections, state: Floats, stamp: float) -> None:
        frame = found, state[None], stamp, max(stamp, self._poses.newest)
        self._onboard.observe(_ME, _ME + sensor, *frame)
        self._stamps[sensor] = stamp
        self._frames[sensor].append(frame)

    def _require_fresh_frames(self, time: float) -> None:
        sensor_timeout = getattr(self._profile.controller, "sensor_timeout", None)
        for sensor, (stamp, view) in enumerate(zip(self._stamps, self._profile.views, strict=True)):
            period = view.period or self.period
            cause = self._skipped.get(sensor, "")
            if stamp == -math.inf:
                count = len(self._stamps)
                raise StaleData(f"sensor {sensor} of {count} has given no frame yet{cause}")
            if time - stamp > (limit := view.latency + period + (sensor_timeout or 3 * period)):
                cause = cause or ". If that is usual, correct its 'rate' and 'latency'"
                raise StaleData(
                    f"the last frame of sensor {sensor} is {time - stamp:.3f} s old, and at most "
                    f"{limit:.3f} s is allowed{cause}"
                )

    def _follow_steering(self, time: float) -> None:
        lag = self._profile.vehicle.steering_lag
        kept = math.exp((self._time - time) / lag) if lag else 0.0
        self._steering += (1 - kept) * (self._steering_command - self._steering)

    def _note_pace(self, time: float) -> None:
        elapsed, self._time = time - self._time, time
        if self._slow_steps < _SLOW_STEPS:
            self._slow_steps = self._slow_steps + 1 if elapsed > 1.25 * self.period else 0
            if self._slow_steps == _SLOW_STEPS:
                logging.getLogger(__name__).warning(
                    f"commands are {elapsed:.3f} s apart, but the controller counts on "
                    f"{self.period:.3f} s; call it more often, or lower its 'rate'"
                )

    def _rehearse(self) -> None:
        """Load the compiled code now, so that the first real step is not seconds late."""
        onboard, (x, y, yaw) = Onboard([self._profile]), self._robot.start
        state = np.array([[x, y, self._robot.altitude, 0, 0, yaw, 0, 0, 0, 0, 0]], float)
        for slot, sensor in enumerate(self._sensors):
            if sensor.produces is Scan:
                scan = scan_of(sensor, 0.0, np.linspace(2, 2.1, 90), -1.0, 0.02, 0.0)
                onboard.detect(0, slot, scan, state[0])
            found = detections([(2.0, 1.0, 0.3)], [(2.0, -1.0)])
            onboard.observe(_ME, _ME + slot, found, state, 0.0, 0.0)
        onboard.locate(_ME, state[:, [X, Y, YAW]] + 0.001, state, 0.0)
        for step in range(2):
            onboard.act(_ME, state, step * self.period)
