"""The data that flows from the sensors to the motors. Units are SI; frames follow ROS REP 103.

Frames:

- *world*: z up, the floor at z = 0.
- *body*: fixed to a robot, x forward. Its origin is the centre of the encumbrance circle: on the
  floor for a ground robot, at the base link's height for a flying one.
- *heading*: the body frame with roll and pitch taken out.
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
# angle for a car and a yaw rate for all others. Zeros mean "brake and stay".
FORWARD, LEFT, TURN = range(3)
COMMAND_SIZE = 3

# A detection, in the heading frame: X, Y, the enclosing radius, and the covariance of their errors.
RADIUS, VAR_X, COV_XY, VAR_Y, VAR_RADIUS = range(2, 7)
DETECTION_SIZE = 7

# A track, in the world frame: a detection's columns, then its velocity, the seconds since its last
# measurement was taken, and the bound. With 99% confidence the true body lies within
# RADIUS + BOUND of (X, Y). SEEN_BOUND is the bound as it was AGE seconds ago.
TRACK_VX, TRACK_VY, AGE, BOUND, SEEN_BOUND = range(7, 12)
TRACK_SIZE = 12


class Ragged(NamedTuple):
    """Tables of unequal length, stacked: table i is ``values[offsets[i]:offsets[i + 1]]``."""

    values: Floats  # (total, columns)
    offsets: Ints  # (tables + 1,)

    @staticmethod
    def single(table: Floats) -> Ragged:
        return Ragged(table, np.array([0, len(table)]))

    @staticmethod
    def stack(tables: Sequence[Floats]) -> Ragged:
        return Ragged(np.concatenate(tables), np.array([0, *accumulate(map(len, tables))]))

    def table(self, index: int) -> Floats:
        return self.values[self.offsets[index] : self.offsets[index + 1]]

    def take(self, indices: Ints) -> Ragged:
        """Keep the tables with these indices."""
        starts = self.offsets[indices]
        lengths = self.offsets[indices + 1] - starts
        offsets = np.concatenate(([0], np.cumsum(lengths)))
        rows = np.repeat(starts - offsets[:-1], lengths) + np.arange(offsets[-1])
        return Ragged(self.values[rows], offsets)


@dataclass(frozen=True, slots=True)
class Scan:
    """One sweep of a 2D lidar. As in ROS, inf is "no return" and NaN an invalid reading."""

    stamp: float  # s
    body_from_sensor: Floats  # (4, 4) the mount, as the robot believes it to be
    angles: Floats  # (rays,) rad, rising
    ranges: Floats  # (rays,) m
    range_min: float  # m
    range_max: float  # m
    noise: float  # m, the data sheet's standard deviation of a range of 0
    noise_growth: float = 0.0  # m that this deviation gains per metre of range
    ages: Floats | None = None  # (rays,) s from each ray until the stamp; None: all at the stamp
    calibration: tuple[float, float] = (0.0, 0.0)  # m, rad: deviations of the errors that persist


@dataclass(frozen=True, slots=True)
class PointCloud:
    """One sweep of a 3D lidar: the returns alone, in no promised order.

    Each point is in the sensor frame as it stood when that point was taken.
    """

    stamp: float  # s
    body_from_sensor: Floats  # (4, 4)
    points: Floats  # (returns, 3) float32, m, in the sensor frame
    resolution: float  # rad, the widest gap between neighbouring rays
    noise: float  # m, the data sheet's standard deviation of a range of 0
    noise_growth: float = 0.0  # m that this deviation gains per metre of range
    ages: Floats | None = None  # (returns,) float32, s until the stamp; None: all at the stamp
    calibration: tuple[float, float] = (0.0, 0.0)  # m, rad: deviations of the errors that persist
    fov: float = 2 * np.pi  # rad from side to side, centred on the sensor's x axis
    elevation: tuple[float, float] = (-np.pi / 2, np.pi / 2)  # rad, the view's lower and upper edge


@dataclass(frozen=True, slots=True)
class DepthImage:
    """One frame of an RGB-D camera, the colour registered to the depth.

    In the sensor frame, a pixel looks along ``(1, (cx - column) / fx, (cy - row) / fy)``.
    """

    stamp: float  # s
    body_from_sensor: Floats  # (4, 4)
    color: Pixels  # (height, width, 3) RGB
    depth: Floats  # (height, width) float32, m along the optical axis; 0 where there is none
    intrinsics: tuple[float, float, float, float]  # px: fx, fy, cx, cy
    noise: float  # m, the data sheet's standard deviation of a depth of 1 m; it grows as depth²
    noise_patch: float = 0.0  # px over which those errors are alike
    scale_error: float = 0.0  # the deviation of a factor on all depths, which persists
    calibration: tuple[float, float] = (0.0, 0.0)  # m, rad: deviations of the mount's errors
    limits: tuple[float, float] = (0.0, np.inf)  # m, the least and the greatest depth
    baseline: float = 0.0  # m between the stereo imagers
    grazing_limit: float = 0.0  # rad; a surface that a ray meets at less gives no depth


@dataclass(frozen=True, slots=True)
class ColorImage:
    """One frame of a plain camera, as its lens distorts it (``perception.lens.PlumbBob``)."""

    stamp: float  # s
    body_from_sensor: Floats  # (4, 4)
    color: Pixels  # (height, width, 3) RGB
    intrinsics: tuple[float, float, float, float]  # px: fx, fy, cx, cy
    distortion: tuple[float, float, float, float, float]  # k1, k2, p1, p2, k3
    range_max: float  # m
    noise: float  # px, the standard deviation of where a point appears
    calibration: tuple[float, float] = (0.0, 0.0)  # m, rad: deviations of the mount's errors


@dataclass(frozen=True, slots=True)
class BrightSpots:
    """The lights in one frame of a fisheye (``perception.lens.Fisheye``), row by row, unnamed."""

    stamp: float  # s
    body_from_sensor: Floats  # (4, 4)
    pixels: Floats  # (spots, 2) px: column, row
    brightness: Floats  # (spots,) in units of a usual LED 1 m away; it falls as distance²
    intrinsics: tuple[float, float, float]  # px/rad, px, px: focal, cx, cy
    fov: float  # rad from side to side
    noise: float  # px, the standard deviation of a spot's place
    brightness_noise: float  # the standard deviation of the logarithm of brightness
    calibration: tuple[float, float] = (0.0, 0.0)  # m, rad: deviations of the mount's errors


RawData = Scan | PointCloud | DepthImage | ColorImage | BrightSpots


@dataclass(frozen=True, slots=True)
class Detections:
    """What was found in one frame of each of B sensors, each in its robot's heading frame."""

    bodies: Ragged  # B tables (n, DETECTION_SIZE): what may be a robot or a person
    obstacles: Ragged  # B tables (n, 2): surface points of everything else
    complete: bool = False  # nothing in range can be hidden, so what is not listed is not there

    def take(self, indices: Ints) -> Detections:
        return Detections(self.bodies.take(indices), self.obstacles.take(indices), self.complete)


@dataclass(frozen=True, slots=True)
class Belief:
    """What each of B robots believes at a control step, in the world frame."""

    time: float  # s
    states: Floats  # (B, STATE_SIZE) its own state
    tracks: Ragged  # B tables (n, TRACK_SIZE): bodies as sensed, with no padding or margin
    obstacles: Ragged  # B tables (n, 2)
    odometry: Floats | None = None  # (B, STATE_SIZE) its state in its own frame; None: ``states``
    stamps: Floats | None = None  # (B, sensors) s, of each one's newest frame; None: ``time``


@dataclass(frozen=True, slots=True)
class Guidance:
    """A controller's answer for B robots, in the world frame: where to go, and where to stay.

    The wanted velocity at a position p is ``gain * (target - p)``, cut to the speed limit. A
    gain of 0 brakes and holds. A method that chooses a velocity gives it in ``velocities``.
    """

    targets: Floats  # (B, 2) m; the cell's centroid for the Lloyd controllers
    gains: Floats  # (B,) 1/s
    planes: Ragged  # B tables (n, 3) of (nx, ny, b): the centre q must keep n·q <= b, with |n| = 1
    cell_radii: Floats  # (B,) m; the centre must also stay this near to where it is now
    velocities: Floats | None = None  # (B, 2) m/s, to be followed in place of the targets
    # For a vehicle that cannot take its velocity at once: B tables (n, 3) of (nx, ny, b), where
    # the method allows velocities with n·v <= b; and the s in which to reach it, 0 for at once.
    velocity_limits: Ragged | None = None
    spans: Floats | None = None  # (B,)
    # (B, 2): the gear, 1 or -1, and a car's steering as a share of full lock. With these the planes
    # already share each gap, so the MPC aims at the target as it is.
    ways: Floats | None = None
