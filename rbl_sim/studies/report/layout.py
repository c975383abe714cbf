"""Fit a grid of panels around its text, in one pass.

matplotlib's own layout engines measure every tick of every panel several times, and again for each
file. They took a third of a report's time.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.transforms import ScaledTranslation

_EDGE, _TICK, _PAD, _GAP = 0.04, 0.1, 0.05, 0.13  # inches
_COLORBAR = 0.5  # inches, with its numbers


def lay_out(figure: Any) -> None:
    """The figure keeps its width. Its height so far is that of the bare panels, and grows."""
    rows, columns = figure.axes[0].get_gridspec().get_geometry()
    grid = np.array(figure.axes).reshape(rows, columns)
    width, height = figure.get_size_inches()
    beside = [_place_labels([axes.yaxis for axes in column], 0) for column in grid.T]
    below = _place_labels([axes.xaxis for axes in grid[-1]], 1)
    between = max((_place_labels([a.xaxis for a in row], 1) for row in grid[:-1]), default=0)
    titles = [_extent((axes.title for axes in row), 1) for row in grid]
    titles = [size + 2 * _PAD * bool(size) for size in titles]
    left, bottom = _EDGE + beside[0], _EDGE + below
    right = _COLORBAR if grid[0, -1].child_axes else _GAP
    top = _EDGE + _PAD + titles[0] + _extent(figure.legends, 1)
    across, down = _GAP + max(beside[1:], default=0), _GAP + between + max(titles[1:], default=0)
    total = height + top + bottom + (rows - 1) * down
    figure.set_size_inches(width, total)
    figure.subplots_adjust(
        left / width,
        bottom / total,
        1 - right / width,
        1 - top / total,
        wspace=across * columns / (width - left - right - (columns - 1) * across),
        hspace=down * rows / height,
    )


def _place_labels(all_axis: list[Any], side: int) -> float:
    """Align the axes' labels outside their ticks; returns the inches that both take.

    ``side`` is 0 to the left of the panels, and 1 below them.
    """
    ticks = _extent((text for axis in all_axis for text in axis.get_majorticklabels()), side)
    offset = _TICK + ticks + _PAD if ticks else 0
    for axis in all_axis:
        shift = ScaledTranslation(-offset * (1 - side), -offset * side, axis.figure.dpi_scale_trans)
        axis.set_label_coords(side / 2, (1 - side) / 2, axis.axes.transAxes + shift)
    return offset + _extent((axis.label for axis in all_axis), side)


def _extent(artists: Iterable[Any], side: int) -> float:
    """The greatest width (0) or height (1), in inches."""
    boxes = ((one.get_window_extent(), one.figure.dpi) for one in artists)
    return max((box.size[side] / dpi for box, dpi in boxes if box.width), default=0.0)
