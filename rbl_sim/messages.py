"""The data that flows from the sensors to the motors. Units are SI; frames follow ROS REP 103.

Frames:

- *world*: z up, the floor at z = 0.
- *body*: fixed to a robot, x forward. Its origin is the centre of the safety circle: on the
  floor for a ground robot, and at the base link's height for an aerial robot.
- *heading*: the body frame without its roll and pitch.
- *sensor*: x along the sensor's axis, y left, z up. Cameras use it too.

Tables are float64 arrays whose columns are named by the constants here, so that compiled code can
read them.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Pixels = NDArray[np.uint8]

# A state: the body frame's pose and velocity in the world frame, and the front wheels' angle.
X, Y, Z, ROLL, PITCH, YAW, VX, VY, VZ, YAW_RATE, STEERING = range(11)
STATE_SIZE = 11

# A command, in the heading frame: m/s forward, m/s to the left, and a turn, which is a steering
# angle for a vehicle that steers and a yaw rate for all others. Zeros mean "brake and stay".
FORWARD, LEFT, TURN = range(3)
COMMAND_SIZE = 3

# A detection, in the heading frame: X, Y, the enclosing radius, and their error covariance.
RADIUS, VAR_X, COV_XY, VAR_Y, VAR_RADIUS = range(2, 7)
DETECTION_SIZE = 7

# A track, in the world frame: a detection's columns, then its velocity, the seconds since its last
# measurement was taken, and the error bound. With 99% confidence the true body lies within
# RADIUS + BOUND of (X, Y). SEEN_BOUND is the bound as it was AGE seconds ago.
TRACK_VX, TRACK_VY, AGE, BOUND, SEEN_BOUND = range(7, 12)
TRACK_SIZE = 12


class Ragged(NamedTuple):
    """Tables of unequal length, stacked: table i is ``values[offsets[i]:offsets[i + 1]]``.

    Attributes:
        values: The rows of all tables, with shape (total, columns).
        offsets: The first row of each table and then the total, with shape (tables + 1,).
    """

    values: Floats
    offsets: Ints

    @staticmethod
    def single(table: Floats) -> Ragged:
        """Wrap one table, without copying it.

        Args:
            table: The rows, with shape (rows, columns).
        """
        return Ragged(table, np.array([0, len(table)]))

    @staticmethod
    def stack(tables: Sequence[Floats]) -> Ragged:
        """Join tables that have the same number of columns.

        Args:
            tables: The tables in order, each with shape (rows, columns).
        """
        return Ragged(np.concatenate(tables), np.array([0, *accumulate(map(len, tables))]))

    def table(self, index: int) -> Floats:
        """Return a view of the table with this index.

        Args:
            index: The number of the table, counted from 0.
        """
        return self.values[self.offsets[index] : self.offsets[index + 1]]

    def take(self, indices: Ints) -> Ragged:
        """Keep the tables with these indices.

        Args:
            indices: The numbers of the tables, in the order in which they are returned.
        """
        starts = self.offsets[indices]
        lengths = self.offsets[indices + 1] - starts
        offsets = np.concatenate(([0], np.cumsum(lengths)))
        rows = np.repeat(starts - offsets[:-1], lengths) + np.arange(offsets[-1])
        return Ragged(self.values[rows], offsets)


@dataclass(frozen=True, slots=True)
class Scan:
    """One sweep of a 2D lidar.

    Attributes:
        stamp: The time of the measurement, in s.
        body_from_sensor: The sensor's pose in the body frame, as the robot believes it, shape (4,
            4).
        angles: The rays' bearings in rad, in rising order, with shape (rays,).
        ranges: The ranges in m, with shape (rays,). As in ROS, inf means "no return", and NaN is an
            invalid reading.
        range_min: The minimum range, in m.
        range_max: The maximum range, in m.
        noise: The data sheet's standard deviation of a range of 0, in m.
        noise_growth: The increase of that standard deviation, in m per metre of range.
        ages: The time from each ray until ``stamp`` in s, with shape (rays,). None means that all
            rays were taken at ``stamp``.
        calibration: The standard deviations of the systematic errors, in m and rad.
    """

    stamp: float
    body_from_sensor: Floats
    angles: Floats
    ranges: Floats
    range_min: float
    range_max: float
    noise: float
    noise_growth: float = 0.0
    ages: Floats | None = None
    calibration: tuple[float, float] = (0.0, 0.0)


@dataclass(frozen=True, slots=True)
class PointCloud:
    """One sweep of a 3D lidar. It holds only the returns, in no particular order.

    Each point is in the sensor frame at the time when that point was taken.

    Attributes:
        stamp: The time of the measurement, in s.
        body_from_sensor: The sensor's pose in the body frame, as the robot believes it, shape (4,
            4).
        points: The returns in m, as float32 with shape (returns, 3).
        resolution: The widest angle between neighbouring rays, in rad.
        noise: The data sheet's standard deviation of a range of 0, in m.
        noise_growth: The increase of that standard deviation, in m per metre of range.
        ages: The time from each return until ``stamp`` in s, as float32 with shape (returns,). None
            means that all returns were taken at ``stamp``.
        calibration: The standard deviations of the systematic errors, in m and rad.
        fov: The horizontal field of view in rad, centred on the sensor's x axis.
        elevation: The lower and upper edge of the field of view, in rad.
    """

    stamp: float
    body_from_sensor: Floats
    points: Floats
    resolution: float
    noise: float
    noise_growth: float = 0.0
    ages: Floats | None = None
    calibration: tuple[float, float] = (0.0, 0.0)
    fov: float = 2 * np.pi
    elevation: tuple[float, float] = (-np.pi / 2, np.pi / 2)


@dataclass(frozen=True, slots=True)
class DepthImage:
    """One frame of an RGB-D camera, with the colour registered to the depth.

    In the sensor frame, a pixel looks along ``(1, (cx - column) / fx, (cy - row) / fy)``.

    Attributes:
        stamp: The time of the measurement, in s.
        body_from_sensor: The sensor's pose in the body frame, as the robot believes it, shape (4,
            4).
        color: The RGB image, with shape (height, width, 3).
        depth: The distance along the optical axis in m, as float32 with shape (height, width). A
            pixel without a depth holds 0.
        intrinsics: The pinhole model's fx, fy, cx and cy, in pixels.
        noise: The data sheet's standard deviation of a depth of 1 m, in m. It grows with the square
            of the depth.
        noise_patch: The correlation length of that noise, in pixels.
        scale_error: The standard deviation of a constant factor on all depths.
        calibration: The standard deviations of the mount's systematic errors, in m and rad.
        limits: The minimum and the maximum depth, in m.
        baseline: The distance between the stereo imagers, in m.
        grazing_limit: The angle between a ray and a surface, in rad, below which there is no depth.
    """

    stamp: float
    body_from_sensor: Floats
    color: Pixels
    depth: Floats
    intrinsics: tuple[float, float, float, float]
    noise: float
    noise_patch: float = 0.0
    scale_error: float = 0.0
    calibration: tuple[float, float] = (0.0, 0.0)
    limits: tuple[float, float] = (0.0, np.inf)
    baseline: float = 0.0
    grazing_limit: float = 0.0


@dataclass(frozen=True, slots=True)
class ColorImage:
    """One frame of a colour camera, with its lens distortion (the plumb bob model).

    Attributes:
        stamp: The time of the measurement, in s.
        body_from_sensor: The sensor's pose in the body frame, as the robot believes it, shape (4,
            4).
        color: The RGB image, with shape (height, width, 3).
        intrinsics: The pinhole model's fx, fy, cx and cy, in pixels.
        distortion: The coefficients k1, k2, p1, p2 and k3.
        range_max: The maximum range, in m.
        noise: The standard deviation of a point's position in the image, in pixels.
        calibration: The standard deviations of the mount's systematic errors, in m and rad.
    """

    stamp: float
    body_from_sensor: Floats
    color: Pixels
    intrinsics: tuple[float, float, float, float]
    distortion: tuple[float, float, float, float, float]
    range_max: float
    noise: float
    calibration: tuple[float, float] = (0.0, 0.0)


UNREAD_CODE = -1  # in ``BrightSpots.codes``


@dataclass(frozen=True, slots=True)
class BrightSpots:
    """The lights in one frame of a fisheye camera, row by row.

    Attributes:
        stamp: The time of the measurement, in s.
        body_from_sensor: The sensor's pose in the body frame, as the robot believes it, shape (4,
            4).
        pixels: Each spot's column and row in pixels, with shape (spots, 2).
        brightness: Each spot's brightness, with shape (spots,). The unit is a typical LED at 1 m,
            and the brightness falls with the square of the distance.
        intrinsics: The focal length in pixels per rad, and cx and cy in pixels.
        fov: The horizontal field of view, in rad.
        noise: The standard deviation of a spot's position, in pixels.
        brightness_noise: The standard deviation of the logarithm of the brightness.
        calibration: The standard deviations of the mount's systematic errors, in m and rad.
        codes: The number of the blink code that was read from each spot, with shape (spots,), or -1
            if none was read. A code can be misread, and robots can share one. None means that the
            LEDs do not blink.
    """

    stamp: float
    body_from_sensor: Floats
    pixels: Floats
    brightness: Floats
    intrinsics: tuple[float, float, float]
    fov: float
    noise: float
    brightness_noise: float
    calibration: tuple[float, float] = (0.0, 0.0)
    codes: Ints | None = None


RawData = Scan | PointCloud | DepthImage | ColorImage | BrightSpots


@dataclass(frozen=True, slots=True)
class Detections:
    """What was detected in one frame of each of B sensors, each in its robot's heading frame.

    Attributes:
        bodies: B tables (n, DETECTION_SIZE) of what may be robots or people.
        obstacles: B tables (n, 2) of the surface points of everything else, in m.
        complete: True if nothing in range can be occluded, so that what is not listed is not there.
        contours: B tables of the surfaces behind the detections, from which the tracker learns each
            body's shape. Only the built-in range detectors give them, and their layout is internal.
    """

    bodies: Ragged
    obstacles: Ragged
    complete: bool = False
    contours: Ragged | None = None

    def take(self, indices: Ints) -> Detections:
        """Keep the frames with these indices.

        Args:
            indices: The numbers of the frames, in the order in which they are returned.
        """
        bodies, obstacles = self.bodies.take(indices), self.obstacles.take(indices)
        contours = None if self.contours is None else self.contours.take(indices)
        return Detections(bodies, obstacles, self.complete, contours)


@dataclass(frozen=True, slots=True)
class Belief:
    """What each of B robots believes at a control step, in the world frame.

    Attributes:
        time: The time of the control step, in s.
        states: Each robot's estimate of its own state, with shape (B, STATE_SIZE).
        tracks: B tables (n, TRACK_SIZE) of bodies as sensed, with no padding or margin.
        obstacles: B tables (n, 2) of obstacle points, in m.
        odometry: Each robot's state in its odometry frame, with shape (B, STATE_SIZE). None means
            that it equals ``states``.
        stamps: The time of each sensor's newest frame in s, with shape (B, sensors). None means
            that all equal ``time``.
    """

    time: float
    states: Floats
    tracks: Ragged
    obstacles: Ragged
    odometry: Floats | None = None
    stamps: Floats | None = None


@dataclass(frozen=True, slots=True)
class Guidance:
    """A controller's output for B robots, in the world frame: where to go, and where to stay.

    The preferred velocity at a position p is ``gain * (target - p)``, limited to the maximum speed.
    A method that chooses a velocity itself gives it in ``velocities``.

    Attributes:
        targets: The targets in m, with shape (B, 2). For the Lloyd controllers, a target is the
            cell's centroid.
        gains: The gains in 1/s, with shape (B,). A gain of 0 makes the robot brake and stay.
        planes: B tables (n, 3) of half-planes (nx, ny, b) with |n| = 1. The robot's centre q must
            satisfy n·q <= b.
        cell_radii: How near the centre must stay to its present position, in m, with shape (B,).
        velocities: Velocities to follow in place of the targets, in m/s, with shape (B, 2).
        velocity_limits: B tables (n, 3) of (nx, ny, b), where the method allows the velocities v
            with n·v <= b. They serve a vehicle that cannot reach its velocity at once.
        spans: The time in which to reach the velocity, in s, with shape (B,). 0 means at once. It
            can also be read as ``response_times``.
        ways: The gear (1 or -1) and the steering angle as a fraction of its limit, with shape (B,
            2). With these, the planes must already divide each gap between the two robots, and the
            MPC aims at the target as it is. It can also be read as ``gear_and_steering``.
    """

    targets: Floats
    gains: Floats
    planes: Ragged
    cell_radii: Floats
    velocities: Floats | None = None
    velocity_limits: Ragged | None = None
    spans: Floats | None = None
    ways: Floats | None = None

    @property
    def response_times(self) -> Floats | None:
        """The standard name of ``spans``."""
        return self.spans

    @property
    def gear_and_steering(self) -> Floats | None:
        """The standard name of ``ways``."""
        return self.ways
