"""The division of the picture into tiles, and the options that the view in each tile receives."""

from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

from rbl_sim.errors import InputError, unknown
from rbl_sim.messages import Pixels
from rbl_sim.render.constants import MAIN_VIEW_FRACTION
from rbl_sim.render.look import Look
from rbl_sim.runs.run import Run


class View(Protocol):
    def draw(self, time: float) -> Pixels:
        """A picture (rows, columns, 3) in RGB."""


@dataclass(frozen=True)
class Tile:
    look: Look = field(default_factory=Look)
    detail: str = ""  # what follows the colon in the view's name
    others: tuple[Run, ...] = ()  # the runs beside this one
    ui_scale: float | None = None  # px per px of a 720p picture; None: by the view's size
    legend: bool = True  # whether this view is the one to name the robots

    def robot(self, run: Run) -> int:
        """The chosen robot, or else the first."""
        name = self.look.robot
        if name is None:
            return 0
        if name in run.names:
            return run.names.index(name)
        if name not in map(str, range(len(run.names))):
            raise InputError(unknown("robot", name, run.names))
        return int(name)


class Area(NamedTuple):
    left: int  # px
    top: int
    width: int
    height: int

    @property
    def size(self) -> tuple[int, int]:
        return self.width, self.height

    @property
    def pixels(self) -> tuple[slice, slice]:
        return slice(self.top, self.top + self.height), slice(self.left, self.left + self.width)

    def cut(self, height: int, gap: int) -> tuple["Area", "Area"]:
        """The top ``height`` px, and what lies ``gap`` below them."""
        below = self._replace(top=self.top + height + gap, height=self.height - height - gap)
        return self._replace(height=height), below

    def split(self, fraction: float, gap: int, across: bool) -> tuple["Area", "Area"]:
        """Two parts side by side (``across``), or one above the other."""
        if not across:
            return self.cut(int(fraction * (self.height - gap)), gap)
        width = int(fraction * (self.width - gap))
        right = self._replace(left=self.left + width + gap, width=self.width - width - gap)
        return self._replace(width=width), right


def arrange(area: Area, count: int, gap: int) -> list[Area]:
    """Up to four tiles. Of three, the first is the largest."""
    if count < 2:
        return [area] * count
    across = area.width >= 1.2 * area.height
    if count == 4:
        return [tile for row in area.split(0.5, gap, False) for tile in row.split(0.5, gap, True)]
    first, rest = area.split(0.5 if count == 2 else MAIN_VIEW_FRACTION, gap, across)
    return [first, rest] if count == 2 else [first, *rest.split(0.5, gap, not across)]
