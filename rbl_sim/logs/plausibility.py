"""Plausibility checks for wrong units, signs and frames, which would silently spoil a fit."""

import logging
import math
from pathlib import Path

import numpy as np

from rbl_sim.errors import InputError
from rbl_sim.logs.log import MatchedDetections, Points, position_of
from rbl_sim.messages import Floats

ONE_TURN = math.tau + 0.1  # rad; an angle that wraps stays within it
# The thresholds were chosen by hand, far from the values of real ground robots.
_SPAN = 0.1  # s over which poses are differenced, since they are noisy
_MAX_SPEED, _MAX_YAW_RATE = 30.0, 12.0  # m/s, rad/s
_MAX_RANGE = 50.0  # m, of the median target
_MIN_SPEED, _MIN_TURN_RADIUS = (
    0.1,
    0.5,
)  # m/s, m; slower or tighter motion does not show the heading
_MAX_ANGLE_ERROR = 0.5  # rad
_MAX_RANGE_STEP, _MAX_RANGE_RATE = 0.1, 5.0  # m, m/s; the range of a single body changes by no more
_LOG = logging.getLogger(__name__)


def check_pose(path: Path, times: Floats, poses: Floats) -> None:
    """Check a table's rows (n, 3) of x, y and yaw, before the yaw is unwrapped."""
    times, poses = _subsampled(times, poses)
    if len(times) < 2:
        return
    spans, steps = np.diff(times), np.diff(poses, axis=0)
    if (speed := np.quantile(abs(position_of(steps)) / spans, 0.9)) > _MAX_SPEED and len(spans) > 9:
        fix = "if x and y are in mm, add --map 'x=COLUMN*0.001' --map 'y=COLUMN*0.001'"
        raise InputError(f"{path}: the pose moves at {speed:.0f} m/s; {fix}")
    turns = abs(steps[:, 2])
    if abs(poses[:, 2]).max() > ONE_TURN and (
        turns.max() > 100
        or np.quantile(turns / spans, 0.8) > _MAX_YAW_RATE
        or _course_consistency(times, poses * (1, 1, math.pi / 180))
        > _course_consistency(times, poses) + 0.4
    ):
        raise InputError(f"{path}: the yaw looks like degrees; add --map 'yaw=COLUMN*0.0174533'")


def check_heading(path: Path, times: Floats, poses: Floats) -> None:
    """For a robot that cannot move sideways. Motion capture's axes need not be the robot's."""
    courses = _courses(*_subsampled(times, poses))
    if len(courses) and abs(angle := np.angle(np.mean(courses**2)) / 2) > _MAX_ANGLE_ERROR:
        if (courses.mean() * np.exp(-1j * angle)).real < 0:  # it goes forwards more than back
            angle -= math.copysign(math.pi, angle)
        _LOG.warning(
            f"{path}: the robot travels at {math.degrees(angle):.0f}° to its yaw. If the pose's x "
            f"axis is not forward, turn it, as in --map 'yaw=COLUMN*1{angle:+.3f}'"
        )


def check_detections(name: str, matches: MatchedDetections, warn: bool = True) -> None:
    """``name`` is the log's. Without ``warn``, only the errors are raised."""
    seen, truth = matches.seen, matches.truth
    ranges = abs(truth)
    if ranges.max() < 1e-3 or ranges.max() > 1e4 or np.median(ranges) > _MAX_RANGE:
        raise InputError(
            f"{name}: true ranges reach {ranges.max():g}; give them in m, as --map can"
        )
    if not 1 / 3 < (ratio := np.median(abs(seen) / np.maximum(ranges, 1e-3))) < 3:
        fix = "give both in m, as in --map 'range=COLUMN*0.001'"
        raise InputError(f"{name}: ranges are {ratio:.3g} times the true ones; {fix}")
    off, mirrored = (np.median(abs(np.angle(seen * one))) for one in (truth.conj(), truth))
    if off > 3 * mirrored + 0.02 and np.angle(truth).std() > 0.05:
        fix = "positive is to the left, so add --map 'bearing=COLUMN*-1' or 'seen_y=COLUMN*-1'"
        raise InputError(
            f"{name}: the detections mirror the ground truth from left to right; {fix}"
        )
    if not warn:
        return
    if off > _MAX_ANGLE_ERROR:
        _LOG.warning(f"{name}: bearings are {off:.2f} rad off; check their unit and their frame")
    same = np.diff(matches.pairs) == 0
    jumps = abs(np.diff(ranges)) > _MAX_RANGE_STEP + _MAX_RANGE_RATE * np.diff(matches.times)
    if (jumps & same).sum() > 0.05 * same.sum():
        _LOG.warning(
            f"{name}: the ground truth jumps from row to row, as if between targets, so the rate "
            "and the correlation are unreliable; add --map target=COLUMN and --map robot=COLUMN"
        )


def _subsampled(times: Floats, poses: Floats) -> tuple[Floats, Floats]:
    """The first pose of each ``_SPAN``."""
    kept = np.unique((times - times[0]) // _SPAN, return_index=True)[1]
    return times[kept], poses[kept]


def _course_consistency(times: Floats, poses: Floats) -> float:
    """1 if the robot keeps one angle between its heading and its line of travel, and at least 0."""
    courses = _courses(times, poses)
    return float(abs(np.mean(courses**2))) if len(courses) else 0.0


def _courses(times: Floats, poses: Floats) -> Points:
    """The directions of travel in the robot's frame; none if they are too few."""
    turns = np.angle(np.exp(1j * np.diff(poses[:, 2])))
    chords: Points = np.diff(position_of(poses)) * np.exp(-1j * (poses[:-1, 2] + turns / 2))
    chords = chords[
        abs(chords) > np.maximum(_MIN_SPEED * np.diff(times), _MIN_TURN_RADIUS * abs(turns))
    ]
    return chords / abs(chords) if len(chords) > 9 else chords[:0]
