"""The bar above the scene: the clock, the least clearance so far, collisions and the verdict."""

import math
from bisect import bisect_right
from typing import Any

from rbl_sim.messages import Pixels
from rbl_sim.render.style import ALARM, INK, MUTED, PAPER, SUCCESS, WARNING, Color
from rbl_sim.render.text import badge, lettering, paste
from rbl_sim.render.timeline import least_clearance
from rbl_sim.runs.run import Run


def verdict(summary: dict[str, Any]) -> tuple[str, Color]:
    """The run's outcome in a line, and its colour."""
    late = len(summary["not_arrived"])
    if summary["arrived"]:
        arrival = f"all arrived in {summary['travel_time']:.1f} s"
    else:
        arrival = f"{late} did not arrive" if late else "not all came to rest"
    if not summary["safe"]:
        return f"UNSAFE: {_collisions(len(summary['collisions']))}, {arrival}", ALARM
    return (
        (f"SAFE: {arrival}", SUCCESS) if summary["arrived"] else (f"SAFE, but {arrival}", WARNING)
    )


def _collisions(count: int) -> str:
    return f"{count} collision{'s' if count != 1 else ''}"


class Hud:
    """Takes the top ``height`` px of a picture ``width`` px wide."""

    def __init__(self, run: Run, width: int, unit: float, speed: float) -> None:
        self._run, self._width, self._unit = run, width, unit
        self._clock_title = "time" if speed == 1 else f"time ({speed:g}x)"
        self._collision_times = sorted(event["time"] for event in run.summary["collisions"])
        self._narrow = width < 760 * unit  # the status then goes on a line of its own
        self.height = self._px(96 if self._narrow else 62)

    def draw(self, image: Pixels, time: float, ended: bool) -> None:
        self._figure(image, 16, self._clock_title, f"{time:.1f} s", INK)
        least = least_clearance(self._run, time)
        if math.isfinite(least):
            color = ALARM if least < 0 else INK
            self._figure(image, 126, "least clearance so far", f"{least:.3f} m", color)
        if ended:
            self._status(image, *verdict(self._run.summary))
        elif count := bisect_right(self._collision_times, time):
            self._status(image, _collisions(count), ALARM)

    def _figure(self, image: Pixels, left: int, title: str, value: str, color: Color) -> None:
        room = self._width - self._px(left + 4)
        paste(image, lettering(title, self._px(13), MUTED, room), self._px(left), self._px(9))
        paste(image, lettering(value, self._px(25), color, room), self._px(left), self._px(24))

    def _status(self, image: Pixels, text: str, color: Color) -> None:
        size, padding = (self._px(15), 3) if self._narrow else (self._px(21), 6)
        words = lettering(text, size, PAPER, self._width - self._px(52 if self._narrow else 300))
        sprite = badge(words, color, (self._px(2 * padding), self._px(padding)))
        if self._narrow:
            paste(image, sprite, self._px(16), self._px(62))
        else:
            paste(image, sprite, self._width - self._px(16) - sprite.width, self._px(13))

    def _px(self, length: float) -> int:
        return round(length * self._unit)
