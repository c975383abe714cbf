"""Tell the user what ``calibrate`` and ``compare`` left out of the logs."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rbl_sim.cli.terminal import say

if TYPE_CHECKING:
    from rbl_sim.logs.calibration.sensor_outliers import FilteredDetections
    from rbl_sim.logs.exclusions import Exclusion
    from rbl_sim.logs.motion import Motion

# Fractions of a log above which the exclusions get a warning; chosen by hand.
_MANY_SAMPLES, _MANY_DETECTIONS = 0.1, 0.02
_MAX_LINES = 10  # for one log


def report_motions(motions: Sequence[Motion]) -> dict[str, Any]:
    """Name the exclusions on standard error, and return them as keys for JSON."""
    from rbl_sim.logs.exclusions import Cause
    from rbl_sim.logs.motion_outliers import excluded_share

    for motion in motions:
        if not motion.exclusions:
            continue
        share, causes = excluded_share(motion), {one.cause for one in motion.exclusions}
        amount = f"{share:.1%} of the time in which the robot moves or has a command"
        _list(motion.path, amount, motion.exclusions)
        if share > _MANY_SAMPLES and causes != {Cause.REQUESTED}:
            timeout = " If the base stops when its command is not renewed, add --timeout."
            say(
                f"warning: {motion.path.name}: more than a few samples are left out, and the "
                "result holds only for the rest. If the robot does this by itself, the model "
                "looks better than it is; --keep-outliers uses every sample."
                + timeout
                * (Cause.HELD_BACK in causes)
            )
    return {"excluded": [one.as_json(m.path) for m in motions for one in m.exclusions]}


def report_detections(logs: Sequence[FilteredDetections]) -> dict[str, Any]:
    """Name the exclusions on standard error, and return them as keys for JSON."""
    from rbl_sim.logs.exclusions import Cause

    for log in logs:
        if not log.exclusions:
            continue
        count = len(log.excluded.times)
        total = count + len(log.kept.times)
        _list(log.path, f"{count:,} of {total:,} detections ({count / total:.1%})", log.exclusions)
        found = sum(one.detections or 0 for one in log.exclusions if one.cause != Cause.REQUESTED)
        if found > _MANY_DETECTIONS * total:
            say(
                f"warning: {log.path.name}: more than a few detections are left out. If the sensor "
                "makes these errors by itself, the fitted one is less noisy than the real one; "
                "--keep-outliers uses every detection."
            )
    return {"excluded": [one.as_json(log.path) for log in logs for one in log.exclusions]}


def _list(log: Path, amount: str, exclusions: Sequence[Exclusion]) -> None:
    say(f"Left out of {log.name}: {amount}")
    for one in exclusions[:_MAX_LINES]:
        times = f"{one.start:.2f}" + f" to {one.end:.2f}" * (one.end > one.start)
        count = "" if one.detections is None else f" ({one.detections:,})"
        say(f"  {times} s: {one.cause.value}{count}")
    if len(exclusions) > _MAX_LINES:
        say(f"  and {len(exclusions) - _MAX_LINES} more, which --json lists")
