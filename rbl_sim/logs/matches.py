"""Data association between a log's detections and its ground truth."""

import logging
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rbl_sim.logs.log import Frames, Log, MatchedDetections, Points, position_of, to_heading_frame
from rbl_sim.logs.tracks import Lidar, detect, nearest_pairs
from rbl_sim.messages import Floats, Ints

GATE = 0.75  # m, beyond which a detection belongs to another object; chosen by hand


def matched_detections(log: Log, lidar: Lidar) -> MatchedDetections:
    """The pairs that the log lists, or else its detections matched by distance."""
    if log.matches:
        return log.matches
    has_poses = bool(log.pose and log.others)
    if has_poses and log.frame_warning:
        logging.getLogger(__name__).warning(f"{log.path}: {log.frame_warning}")
    if log.frames and has_poses:
        return _matched(log.frames, *_from_poses(log, log.frames.times))
    if log.scans and (has_poses or log.scans.labels is not None):
        found, delays = detect(log, lidar), log.scans.delays
        bodies = [found.bodies(index) for index in range(len(found.numbers))]
        frames = Frames(found.times, bodies, None if delays is None else delays[found.numbers])
        if has_poses:
            return _matched(frames, *_from_poses(log, found.times))
        matched = _matched(frames, *(labels := found.labels()))  # a gap may be one in the labels
        return replace(matched, missed=1 - len(matched.times) / max(len(labels[0]), 1))
    if log.scans or log.frames:
        fix = "It needs its own pose and the targets': --map truth=TOPIC,TOPIC or --pose FILE"
        raise log.missing("ground truth for its detections", fix)
    raise log.missing(
        "detections with ground truth, and no commands",
        "Name the columns with --map: range, bearing, true_range and true_bearing for a sensor; "
        "throttle or cmd_speed, and speed, for a drive",
    )


def joined(parts: Sequence[MatchedDetections]) -> MatchedDetections:
    """Concatenate the matches of several logs, and keep their pairs distinct."""
    firsts = np.cumsum([0, *(part.pairs.max(initial=0) + 1 for part in parts)])
    delays = [part.delays for part in parts if part.delays is not None]
    missed = [part.missed for part in parts if part.missed is not None]
    return MatchedDetections(
        np.concatenate([part.times for part in parts]),
        np.concatenate([part.pairs + first for part, first in zip(parts, firsts, strict=False)]),
        np.concatenate([part.seen for part in parts]),
        np.concatenate([part.truth for part in parts]),
        np.concatenate(delays) if len(delays) == len(parts) else None,
        float(np.mean(missed)) if len(missed) == len(parts) else None,
    )


def _from_poses(log: Log, times: Floats) -> tuple[Ints, Floats, Points]:
    """For each true body in each frame: the frame's index, the body's number, and its position."""
    assert log.pose
    own, parts = log.pose.at(times), []
    for number, other in enumerate(log.others.values()):
        indices = np.flatnonzero(other.covers(times) & log.pose.covers(times))
        positions = to_heading_frame(position_of(other.at(times[indices])), own[indices])
        parts.append((indices, np.full(len(indices), number), positions))
    indices, numbers, positions = map(np.concatenate, zip(*parts, strict=True))
    return indices, numbers, positions


def _matched(frames: Frames, indices: Ints, ids: Floats, truth: Points) -> MatchedDetections:
    order = np.argsort(indices, kind="stable")
    seen = np.full(len(truth), np.nan, complex)
    for members in np.split(order, np.flatnonzero(np.diff(indices[order])) + 1)[: len(order)]:
        bodies = frames.bodies[indices[members[0]]]
        true, found = nearest_pairs(truth[members], bodies, GATE)
        seen[members[true]] = bodies[found]
    kept = ~np.isnan(seen)
    pairs, indices = np.unique(ids, return_inverse=True)[1][kept], indices[kept]
    delays = None if frames.delays is None else frames.delays[indices]
    return MatchedDetections.ordered(frames.times[indices], pairs, seen[kept], truth[kept], delays)
