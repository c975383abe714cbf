"""Run the detectors on a batch of raw frames, with few calls."""

from collections.abc import Sequence
from itertools import accumulate, chain, groupby, pairwise
from typing import Any

import numpy as np

from rbl_sim.config.interfaces import Detector
from rbl_sim.messages import Detections, Floats, Ragged, RawData
from rbl_sim.perception.fitting.background import NO_BACKGROUND, Background


def detect_one(
    detector: Detector, frame: RawData, state: Floats, background: Background
) -> Detections:
    if background is not NO_BACKGROUND and hasattr(detector, "set_background"):
        detector.set_background(background)
    return detector.detect(frame, state)


def detect_all(
    detectors: Sequence[Any],
    frames: Sequence[RawData],
    states: Floats,
    backgrounds: Sequence[Background],
) -> list[Detections]:
    """Return the detections in order. Each item holds one frame, or several that are alike."""
    keys = [
        one.batch_key(frame, background) if hasattr(one, "detect_together") else None
        for one, frame, background in zip(detectors, frames, backgrounds, strict=True)
    ]
    parts: list[Detections] = []
    start = 0
    for key, group in groupby(keys):
        rows = slice(start, start + len(list(group)))
        given = detectors[rows], frames[rows], states[rows], backgrounds[rows]
        if key is None:
            parts += map(detect_one, *given)
        else:
            parts.append(detectors[start].detect_together(*given))
        start = rows.stop
    return parts


def frame_count(found: Detections) -> int:
    return len(found.bodies.offsets) - 1


def joined(parts: list[Detections]) -> list[Detections]:
    """Join the parts into one, if the tracker can take them together."""
    contours = [one.contours for one in parts if one.contours is not None]
    if len(parts) == 1 or 0 < len(contours) < len(parts) or any(one.complete for one in parts):
        return parts
    bodies, obstacles = [one.bodies for one in parts], [one.obstacles for one in parts]
    all_contours = _join(contours) if contours else None
    return [Detections(_join(bodies), _join(obstacles), False, all_contours)]


def by_frame(parts: list[Detections]) -> list[Detections]:
    """Return the detections of each frame."""
    frames = []
    for one in parts:
        if (count := frame_count(one)) == 1:
            frames.append(one)
            continue
        for i in range(count):
            bodies, obstacles = (Ragged.single(of.table(i)) for of in (one.bodies, one.obstacles))
            contours = None if one.contours is None else Ragged.single(one.contours.table(i))
            frames.append(Detections(bodies, obstacles, one.complete, contours))
    return frames


def _join(parts: list[Ragged]) -> Ragged:
    spans = chain.from_iterable(pairwise(one.offsets.tolist()) for one in parts)
    offsets = accumulate((stop - start for start, stop in spans), initial=0)
    return Ragged(np.concatenate([one.values for one in parts]), np.array(list(offsets)))
