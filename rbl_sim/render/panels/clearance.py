"""The ``clearance`` view: the least clearance against time, with a moving cursor."""

import math
from collections.abc import Sequence

import cv2
import numpy as np

from rbl_sim.messages import Floats, Pixels
from rbl_sim.render.draw.pen import Pen, blank
from rbl_sim.render.draw.style import ALARM, INK, MUTED, PAPER, RULE, Color, round_step
from rbl_sim.render.draw.text import lettering, paste
from rbl_sim.render.timeline import Timeline
from rbl_sim.runs.run import Run

_COLORS: tuple[Color, ...] = ((0, 114, 178), (200, 125, 0))
_BELOW_ZERO: Color = (253, 234, 235)
_GRID: Color = (234, 236, 239)
_AHEAD = 0.25  # the opacity of what is yet to come


class ClearanceView:
    """One curve for each run. A pixel's column shows its least value, so no dip is lost."""

    def __init__(
        self,
        runs: Sequence[Run],
        size: tuple[int, int],
        timeline: Timeline,
        unit: float,
        titles: Sequence[str],
    ) -> None:
        self._runs, self._pen, self._titles = runs, Pen(size), titles
        self._unit = unit = min(unit, max(min(size[0] / 400, size[1] / 110), 0.6))
        self._span = timeline.start, timeline.end
        if timeline.start == timeline.end:  # a still shows its place in the whole
            self._span = 0.0, max(*(float(run.times[-1]) for run in runs), 1e-3)
        self._left, self._right = round(50 * unit), size[0] - round(20 * unit)
        self._top, self._bottom = round(30 * unit), size[1] - round(24 * unit)
        curves = [self._curve(run) for run in runs]
        values = np.concatenate([curve[:, 1] for curve in curves])
        values = values[np.isfinite(values)]
        low, high = values.min(initial=0.0), max(values.max(initial=0.0), 0.1)
        self._range = low - 0.08 * (high - low), high + 0.05 * (high - low)

        axes = self._axes(size)
        if not len(values):
            words = lettering("nothing could meet", round(14 * unit), MUTED, size[0] - self._left)
            paste(axes, words, self._left + 8, self._top + 4)
        self._past = axes.copy()
        for curve, color in zip(curves, _COLORS, strict=False):
            points = np.column_stack([curve[:, 0], self._v(curve[:, 1])])
            for part in np.split(points, np.flatnonzero(np.diff(np.isfinite(points[:, 1]))) + 1):
                pieces = np.stack([part[:-1], part[1:]], axis=1)  # one by one, so none is skipped
                self._pen.flat_lines(self._past, pieces, color, 2.2 * unit)
        self._future = cv2.addWeighted(self._past, _AHEAD, axes, 1 - _AHEAD, 0.0)

    def draw(self, time: float) -> Pixels:
        image, u, unit = self._future.copy(), float(self._u(time)), self._unit
        image[:, : round(u)] = self._past[:, : round(u)]
        cursor = np.array([[(u, self._top), (u, self._bottom)]])
        self._pen.flat_lines(image, cursor, INK, 1.2 * unit)
        size, right = round(14 * unit), self._right
        name = lettering("clearance (m)", size, MUTED)
        paste(image, name, round(12 * unit), round(6 * unit))
        share = (right - name.width - round(20 * unit)) // len(self._runs)
        for index in reversed(range(len(self._runs))):
            run, color = self._runs[index], _COLORS[index]
            value = run.clearances[np.searchsorted(run.times[:-1], time - 1e-9)]
            slot = min(round(62 * unit), share)
            if math.isfinite(value) and time <= run.times[-1]:
                self._pen.flat_lines(image, np.array([[(u, self._v(value))] * 2]), color, 8 * unit)
                words = lettering(f"{value:.3f}", size, ALARM if value < 0 else color)
                paste(image, words, right - words.width, round(6 * unit))
            right -= slot
            if len(self._runs) > 1 and share - slot > 40 * unit:
                words = lettering(self._titles[index], size, color, share - slot - round(16 * unit))
                paste(image, words, right - words.width, round(6 * unit))
                right -= words.width + round(16 * unit)
        return image

    def _curve(self, run: Run) -> Floats:
        """(n, 2) of u and the clearance in m."""
        first, last = np.searchsorted(run.times, self._span)
        values = run.clearances[first : last + 1]
        u = np.minimum(self._u(run.times[first : last + 1]), self._right)
        if not len(u):
            return np.empty((0, 2))
        starts = np.unique(u.astype(int), return_index=True)[1]
        return np.column_stack([u[starts], np.minimum.reduceat(values, starts)])

    def _axes(self, size: tuple[int, int]) -> Pixels:
        image, unit, (low, high) = blank(size, PAPER), self._unit, self._range
        left, right, top, bottom = self._left, self._right, self._top, self._bottom
        image[round(float(self._v(0.0))) : bottom, left:right] = _BELOW_ZERO
        for value in _ticks(low, high, (bottom - top) / (20 * unit)):
            v = round(float(self._v(value)))
            image[v, left:right] = RULE if value == 0 else _GRID
            words = lettering(f"{value:g}", round(13 * unit), MUTED)
            paste(image, words, left - words.width - round(6 * unit), v - words.height // 2)
        image[bottom, left:right] = image[top:bottom, left] = RULE
        for value in _ticks(*self._span, (right - left) / (60 * unit)):
            u = round(float(self._u(value)))
            image[bottom : bottom + round(4 * unit), u] = RULE
            words = lettering(f"{value:g} s", round(13 * unit), MUTED)
            u = min(u - words.width // 2, size[0] - words.width)
            paste(image, words, u, bottom + round(4 * unit))
        return image

    def _u(self, time: Floats | float) -> Floats:
        start, end = self._span
        return self._left + (self._right - self._left) * (np.asarray(time) - start) / (end - start)

    def _v(self, value: Floats | float) -> Floats:
        low, high = self._range
        return self._bottom - (self._bottom - self._top) * (np.asarray(value) - low) / (high - low)


def _ticks(low: float, high: float, most: float) -> list[float]:
    """Round numbers from ``low`` to ``high``, no more than about ``most``."""
    step = round_step(2.5 * (high - low) / max(most, 1.5))
    whole = range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)
    return [round(step * number, 12) for number in whole]
