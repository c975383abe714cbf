"""The whole picture: each run's bar and views, the clearance plot and the key, tiled."""

from collections.abc import Sequence
from contextlib import ExitStack
from typing import Self

from rbl_sim.errors import InputError
from rbl_sim.messages import Pixels
from rbl_sim.render.draw import style
from rbl_sim.render.draw.pen import blank
from rbl_sim.render.draw.tile import Area, Tile, View, arrange
from rbl_sim.render.look import Look
from rbl_sim.render.overlays.beliefs import empty_overlays
from rbl_sim.render.overlays.symbol_legend import key
from rbl_sim.render.panels.clearance import ClearanceView
from rbl_sim.render.panels.sensor import SensorView
from rbl_sim.render.panels.status_bar import Hud
from rbl_sim.render.panels.world_view import MapView, SceneView
from rbl_sim.render.timeline import Timeline
from rbl_sim.runs.run import Run

_PLOT_SHARE = 0.24  # of the height, where the plot lies under other views
_KEY_SHARE = 0.14  # of the height; a key that needs more is left out
_LEAST = 120, 66  # px, of a view


class Picture:
    """One run, or two side by side on one clock and at one scale. Use it in a ``with`` block."""

    def __init__(
        self, runs: Sequence[Run], size: tuple[int, int], timeline: Timeline, look: Look
    ) -> None:
        if not 1 <= len(runs) <= 2:
            raise InputError(f"a video shows one run, or two side by side; not {len(runs)}")
        if look.titles and len(look.titles) != len(runs):
            raise InputError(f"give a title for each run: {len(runs)}, not {len(look.titles)}")
        self._runs, self._size, self._timeline, self._look = runs, size, timeline, look
        self._titles = look.titles or (("",) if len(runs) == 1 else ("run 1", "run 2"))
        self._unit, self._paper = style.unit(size), blank(size, style.RULE)
        self.views: list[tuple[View, Area]] = []
        with ExitStack() as self._open:
            self._lay_out()
            self._open = self._open.pop_all()

    def draw(self, time: float) -> Pixels:
        """The picture (rows, columns, 3) in RGB. The next call draws over it."""
        for view, area in self.views:
            self._paper[area.pixels] = view.draw(time)
        return self._paper

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._open.close()

    def _lay_out(self) -> None:
        look, unit, gap = self._look, self._unit, round(self._unit)
        names = [name for name in look.views if name != "clearance"]
        if len(names) > 4:
            raise InputError("a picture takes at most four views, and clearance below them")
        area = self._add_key(Area(0, 0, *self._size), gap)
        plot = None
        if "clearance" in look.views and names:
            height = max(round(_PLOT_SHARE * area.height), _LEAST[1])
            area, plot = area.cut(area.height - height - gap, gap)
        across = area.width >= area.height or not names
        columns = [area] if len(self._runs) == 1 else area.split(0.5, 2 * gap, across)
        for index, column in enumerate(columns):
            column = column._replace(width=columns[0].width, height=columns[0].height)
            run, title = self._runs[index], self._titles[index]
            hud = Hud(run, column.width, unit, self._timeline, title, look.overlays)
            if hud.height:
                bar, column = column.cut(hud.height, gap)
                self.views.append((hud, bar))
            for place, tile in enumerate(arrange(column, len(names), gap)):
                self._add_view(index, names[place], self._checked(tile), first=place == 0)
        plot = plot if names else column._replace(left=0, width=area.width)
        if plot:
            size = self._checked(plot).size
            view = ClearanceView(self._runs, size, self._timeline, unit, self._titles)
            self.views.append((view, plot))

    def _add_key(self, area: Area, gap: int) -> Area:
        """Returns the room that is left."""
        look, shown = self._look, self._look.overlays
        observers = dict.fromkeys(run.names[Tile(look).robot(run)] for run in self._runs)
        if not any(view.startswith(("scene", "map")) for view in look.views):
            return area
        shown -= set.intersection(*(empty_overlays(run, Tile(look)) for run in self._runs))
        if not any(run.summary["collisions"] for run in self._runs):
            shown -= {"collisions"}
        strip = key(shown, list(observers), area.width, self._unit)
        if "legend" not in shown or not 0 < len(strip) <= _KEY_SHARE * area.height:
            return area
        area, foot = area.cut(area.height - len(strip) - gap, gap)
        self._paper[foot.pixels] = strip
        return area

    def _add_view(self, index: int, name: str, area: Area, first: bool) -> None:
        kind, _, detail = name.partition(":")
        run, others = self._runs[index], (*self._runs[:index], *self._runs[index + 1 :])
        unit = max(
            style.unit(area.size), 0.85 * self._unit, self._unit * (len(self._look.views) < 2)
        )
        roomy = len(self._look.views) == 1 or area.width > 1.5 * area.height
        tile = Tile(self._look, detail, others, unit, legend=first and not others and roomy)
        view: View
        if kind == "scene":
            view = SceneView(run, area.size, self._timeline, tile)
            self._open.callback(view.close)
        elif kind == "map":
            view = MapView(run, area.size, self._timeline, tile)
        else:
            view = SensorView(run, area.size, tile)
        self.views.append((view, area))

    def _checked(self, area: Area) -> Area:
        if area.width < _LEAST[0] or area.height < _LEAST[1]:
            width, height = self._size
            raise InputError(f"size {width}x{height} is too small for these views; enlarge it")
        return area
