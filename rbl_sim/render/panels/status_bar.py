"""The bar above a run's views: its title, the clock, the least clearance, and the verdict."""

import math
from bisect import bisect_right
from typing import Any

import numpy as np

from rbl_sim.messages import Pixels
from rbl_sim.render.draw.pen import blank
from rbl_sim.render.draw.style import ALARM, INK, MUTED, PAPER, SUCCESS, WARNING, Color
from rbl_sim.render.draw.text import badge, lettering, numerals, paste
from rbl_sim.render.timeline import Timeline, least_clearance
from rbl_sim.runs.run import Run

_VERDICT_SECONDS = 1.5  # of the video, and at most the last quarter of the run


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
    """A view of ``width`` px, which takes the ``height`` that it needs.

    The title and the status have a line of their own, unless all fits in one.
    """

    def __init__(
        self,
        run: Run,
        width: int,
        unit: float,
        timeline: Timeline,
        title: str,
        shown: frozenset[str],
    ) -> None:
        self._run, self._width, self._timeline, self._title = run, width, timeline, title
        self._unit = min(unit, max(width / 330, 0.55))
        self._clock, self._judged = "clock" in shown, "verdict" in shown
        self._collision_times = sorted(event["time"] for event in run.summary["collisions"])
        end, length = float(run.times[-1]), float(run.times[-1] - run.times[0])
        self._verdict_from = end - min(_VERDICT_SECONDS * timeline.speed, length / 4)
        figures, self._roomy = self._clock or self._judged, width >= 480 * self._unit
        two = figures and (bool(title) or (self._judged and width < 840 * self._unit))
        self._figures_top = 32 if two else 6
        self.height = self._px(62 if two else 40 if figures or title else 0)

    def draw(self, time: float) -> Pixels:
        image, left = blank((self._width, self.height), PAPER), 12.0
        if self._clock:
            speed = self._timeline.speed_at(time)
            name, pace = "time" if self._roomy else "", f"{speed:.3g}x" if speed != 1 else ""
            self._figure(image, left, name, f"{min(time, self._run.times[-1]):.1f} s", INK, pace)
            left += 170 if self._roomy else 120
        least = least_clearance(self._run, time)
        if self._judged and math.isfinite(least):
            name = "least clearance so far" if self._roomy else "least"
            self._figure(image, left, name, f"{least:.3f} m", ALARM if least < 0 else INK)
        room = self._width - self._px(24)
        if self._judged and time >= self._verdict_from:
            room -= self._status(image, *verdict(self._run.summary))
        elif self._judged and (count := bisect_right(self._collision_times, time)):
            room -= self._status(image, _collisions(count), ALARM)
        if self._title:
            words = lettering(self._title, self._px(20), INK, max(room, 1))
            paste(image, words, self._px(12), self._px(5))
        return image

    def _figure(
        self, image: Pixels, left: float, name: str, value: str, color: Color, note: str = ""
    ) -> None:
        u, large = self._px(left), 20 if self._figures_top < 10 else 18
        for text, size, ink in ((name, 14, MUTED), (value, large, color), (note, 14, MUTED)):
            write = numerals if text is value else lettering
            words = np.asarray(write(text, self._px(size), ink))
            if text and u + words.shape[1] <= self._width:
                paste(image, words, u, self._px(self._figures_top + 20) - self._px(size))
                u += words.shape[1] + self._px(6)

    def _status(self, image: Pixels, text: str, color: Color) -> int:
        """Returns the width that it takes. Where room is short, it says less."""
        size, room = self._px(16), self._width - self._px(44)
        if self._title:
            room -= min(lettering(self._title, self._px(20), INK).width + self._px(10), room // 2)
        brief = text.partition(":")[0] if ":" in text else text.replace("did not arrive", "late")
        for shown in (text, text.partition(",")[0] if color == ALARM else brief, brief):
            if lettering(shown, size, PAPER).width <= room:
                break
        sprite = badge(lettering(shown, size, PAPER, room), color, (self._px(9), self._px(2)))
        paste(image, sprite, self._width - self._px(12) - sprite.width, self._px(6))
        return sprite.width + self._px(10)

    def _px(self, length: float) -> int:
        return round(length * self._unit)
