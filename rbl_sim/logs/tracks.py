"""Run the onboard detector and tracker on recorded scans."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from scipy.optimize import linear_sum_assignment

from rbl_sim.config.interfaces import TrackerSettings
from rbl_sim.errors import InputError
from rbl_sim.logs.log import Log, Points, Scans, position_of
from rbl_sim.messages import (
    AGE,
    RADIUS,
    STATE_SIZE,
    TRACK_SIZE,
    TRACK_VX,
    TRACK_VY,
    VX,
    VY,
    YAW,
    YAW_RATE,
    Detections,
    Floats,
    Ints,
    Scan,
    X,
    Y,
)
from rbl_sim.perception.detectors.settings import ScanDetectorSettings
from rbl_sim.perception.preprocess.driver_checks import DriverChecks
from rbl_sim.perception.preprocess.lidar_driver import LidarDriver
from rbl_sim.perception.tracking.tracker import Tracker

# All chosen by hand.
MATCH_DISTANCE = 0.3  # m within which a detection matches a labelled body
_SPAN = 0.1  # s before a scan, over which the robot's own velocity is taken
_FAR = 1e6


@dataclass(frozen=True)
class Lidar:
    """The detector's settings, and the properties of the lidar that scans do not give."""

    noise: float = 0.02  # m
    mount: Floats | None = None  # (4, 4); None: as the log says, or else at the robot's centre
    detector: ScanDetectorSettings = field(default_factory=ScanDetectorSettings)
    driver: LidarDriver = field(default_factory=LidarDriver)


@dataclass(frozen=True)
class ScanDetections:
    """The detections in each scan that the pose covers."""

    scans: Scans
    numbers: Ints  # (n,) of those scans
    mounts: Floats  # (n, 4, 4) body from sensor
    states: Floats  # (n, STATE_SIZE); zeros with no pose
    detections: list[Detections]
    detector: ScanDetectorSettings

    @property
    def times(self) -> Floats:
        return self.scans.times[self.numbers]

    def bodies(self, index: int) -> Points:
        return position_of(self.detections[index].bodies.values)

    def in_heading(self, points: Points, index: int | Ints) -> Points:
        """From the sensor's frame at a scan, or at one scan for each point."""
        x, y, _, origin = (self.mounts[index, 0] + 1j * self.mounts[index, 1]).T
        return points.real * x + points.imag * y + origin

    def in_world(self, points: Points, index: int) -> Points:
        """From the heading frame at a scan."""
        state = self.states[index]
        return points * np.exp(1j * state[YAW]) + complex(state[X], state[Y])

    def returns(self, index: int) -> Points:
        """A scan's returns in the pose's frame, without deskewing."""
        ranges = self.scans.ranges[self.numbers[index]]
        valid = self.scans.is_return(ranges)
        points = ranges[valid] * np.exp(1j * self.scans.angles[valid])
        return self.in_world(self.in_heading(points, index), index)

    def labels(self) -> tuple[Ints, Floats, Points]:
        """Each labelled body's index in ``numbers``, its id, and its heading-frame position."""
        labels = np.empty((0, 4)) if self.scans.labels is None else self.scans.labels
        labels = labels[np.isin(labels[:, 0], self.numbers)]
        indices = np.searchsorted(self.numbers, labels[:, 0])
        return indices, labels[:, 1], self.in_heading(position_of(labels[:, 2:]), indices)

    def label_distances(self) -> Floats:
        """m from each labelled body to the nearest detection."""
        indices, _, positions = self.labels()
        pairs = zip(indices, positions, strict=True)
        return np.array([abs(self.bodies(i) - at).min(initial=np.inf) for i, at in pairs])


@dataclass(frozen=True)
class Tracks:
    """A row per track and scan, in the pose's frame; with no pose, in the robot's."""

    indices: Ints  # (n,) into ``ScanDetections.numbers``
    ids: Ints  # (n,) from 0, in the order of first detection
    rows: Floats  # (n, TRACK_SIZE)
    # The track's rectangle. All three are NaN if the body is more probably round.
    lengths: Floats  # (n,) m, of the longer side
    widths: Floats  # (n,) m
    headings: Floats  # (n,) rad in [-π/2, π/2), of the longer side


def detect(
    log: Log,
    lidar: Lidar,
    progress: Callable[[float], None] | None = None,
    check_driver: bool = True,
) -> ScanDetections:
    if (scans := log.scans) is None:
        raise log.missing("scans", "They are LaserScan messages, or columns ranges0, ranges1, …")
    numbers = np.arange(len(scans.times))
    if log.pose and not len(numbers := numbers[log.pose.covers(scans.times, _SPAN)]):
        raise InputError(
            f"{log.path}: the pose, from {log.pose.times[0]:.1f} to {log.pose.times[-1]:.1f} s, "
            f"covers none of the scans, from {scans.times[0]:.1f} s; they need the same clock"
        )
    times, states = scans.times[numbers], np.zeros((len(numbers), STATE_SIZE))
    if log.pose:
        states[:, [X, Y, YAW]] = log.pose.at(times)
        states[:, [VX, VY, YAW_RATE]] = (log.pose.at(times) - log.pose.at(times - _SPAN)) / _SPAN
        if lidar.mount is None and scans.mount is None:
            logging.getLogger(__name__).warning(
                "the lidar is assumed to be at the pose, facing forward; see --mount"
            )
    known = (lidar.mount, scans.mounts, scans.mount, np.eye(4))
    mounts = next(one for one in known if one is not None)
    mounts = np.broadcast_to(mounts, (len(scans.times), 4, 4))[numbers]
    band = (0.0, max(float(mounts[:, 2, 3].max()), 0.3))
    detector = lidar.detector.build_for_band(band)
    checks = DriverChecks(lambda name, value: f"--{name.replace('_', '-')} {value}")
    detections = []
    for number, time, mount, state in zip(numbers, times, mounts, states, strict=True):
        ranges = scans.ranges[number]
        scan = Scan(time, mount, scans.angles, ranges, *scans.limits, lidar.noise, ages=scans.ages)
        scan = lidar.driver.correct(scan)
        if check_driver:
            checks.add(lidar.driver, scan, state)
        detections.append(detector.detect(scan, state))
        if progress:
            progress(len(detections) / len(numbers))
    return ScanDetections(scans, numbers, mounts, states, detections, lidar.detector)


def track(found: ScanDetections, settings: TrackerSettings) -> Tracks:
    """The tracks after each scan."""
    tracker, robot = Tracker([settings], [[found.detector]]), np.zeros(1, np.int64)
    tables, records = [], []
    for index, time in enumerate((found.times - found.times[0]).tolist()):
        tracker.update(robot, found.detections[index], found.states[index : index + 1], time, time)
        tables.append(tracker.tracks(robot, time).values)
        records.append(np.asarray(tracker.records(0)))
    indices = np.repeat(np.arange(len(tables)), list(map(len, tables)))
    rows, full = np.concatenate(tables).reshape(-1, TRACK_SIZE), np.concatenate(records)
    shape = full["shape"]
    is_box = np.isfinite(shape["stamp"]) & (shape["box_log_odds"] > 0)
    along, across = (np.where(is_box, shape[side]["size"], np.nan) for side in ("along", "across"))
    headings = np.where(is_box, shape["heading"] + np.pi / 2 * (across > along), np.nan)
    return Tracks(
        indices,
        full["identity"],
        rows,
        np.maximum(along, across),
        np.minimum(along, across),
        (headings + np.pi / 2) % np.pi - np.pi / 2,
    )


def nearest_pairs(first: Points, second: Points, gate: float) -> tuple[Ints, Ints]:
    """Indices that pair the points at the minimum total distance; none is beyond ``gate``."""
    gaps = np.nan_to_num(abs(first[:, None] - second), nan=_FAR)
    rows, columns = linear_sum_assignment(np.minimum(gaps, gate))
    near = gaps[rows, columns] < gate
    return rows[near], columns[near]


def track_summaries(found: ScanDetections, tracks: Tracks) -> list[dict[str, float]]:
    """A summary of each track, over the scans that showed it; the longest first."""
    seen = np.flatnonzero(tracks.rows[:, AGE] < 1e-9)
    seen = seen[np.argsort(tracks.ids[seen], kind="stable")]
    summaries = []
    for members in np.split(seen, np.flatnonzero(np.diff(tracks.ids[seen])) + 1)[: len(seen)]:
        rows, times = tracks.rows[members], found.times[tracks.indices[members]] - found.times[0]
        summaries.append(
            {
                "track": int(tracks.ids[members[0]]),
                "from": float(times[0]),
                "to": float(times[-1]),
                "scans": len(members),
                "radius": float(np.median(rows[:, RADIUS])),
                "speed": float(np.median(np.hypot(rows[:, TRACK_VX], rows[:, TRACK_VY]))),
                "x": float(rows[-1, X]),
                "y": float(rows[-1, Y]),
            }
        )
    return sorted(summaries, key=lambda one: -one["scans"])
