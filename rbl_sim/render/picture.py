"""The layout of the whole picture: status bars, views, the clearance plot and the legend."""

from collections.abc import Sequence
from contextlib import ExitStack
from typing import Self

from rbl_sim.errors import InputError
from rbl_sim.messages import Pixels
from rbl_sim.render.constants import MAX_SYMBOL_LEGEND_FRACTION, MIN_VIEW_SIZE, PLOT_HEIGHT_FRACTION
from rbl_sim.render.draw import style
from rbl_sim.render.draw.pen import blank
from rbl_sim.render.draw.tile import Area, Tile, View, arrange
from rbl_sim.render.look import Look
from rbl_sim.render.overlays.beliefs import empty_overlays
from rbl_sim.render.overlays.symbol_legend import draw_symbol_legend
from rbl_sim.render.panels.clearance import ClearanceView
from rbl_sim.render.panels.sensor import SensorView
from rbl_sim.render.panels.status_bar import StatusBar
from rbl_sim.render.panels.world_view import MapView, SceneView
from rbl_sim.render.timeline import Timeline
from rbl_sim.runs.run import Run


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
        self._ui_scale, self._canvas = style.ui_scale(size), blank(size, style.GRID_LINE)
        self.views: list[tuple[View, Area]] = []
        with ExitStack() as self._resources:
            self._lay_out()
            self._resources = self._resources.pop_all()

    def draw(self, time: float) -> Pixels:
        """The picture (rows, columns, 3) in RGB. The next call draws over it."""
        for view, area in self.views:
            self._canvas[area.pixels] = view.draw(time)
        return self._canvas

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._resources.close()

    def _lay_out(self) -> None:
        look, ui_scale, gap = self._look, self._ui_scale, round(self._ui_scale)
        names = [name for name in look.views if name != "clearance"]
        if len(names) > 4:
            raise InputError("a picture takes at most four views, and clearance below them")
        area = self._add_symbol_legend(Area(0, 0, *self._size), gap)
        plot = None
        if "clearance" in look.views and names:
            height = max(round(PLOT_HEIGHT_FRACTION * area.height), MIN_VIEW_SIZE[1])
            area, plot = area.cut(area.height - height - gap, gap)
        across = area.width >= area.height or not names
        columns = [area] if len(self._runs) == 1 else area.split(0.5, 2 * gap, across)
        for index, column in enumerate(columns):
            column = column._replace(width=columns[0].width, height=columns[0].height)
            run, title = self._runs[index], self._titles[index]
            status_bar = StatusBar(
                run, column.width, ui_scale, self._timeline, title, look.overlays
            )
            if status_bar.height:
                bar, column = column.cut(status_bar.height, gap)
                self.views.append((status_bar, bar))
            for position, tile in enumerate(arrange(column, len(names), gap)):
                self._add_view(index, names[position], self._checked(tile), first=position == 0)
        plot = plot if names else column._replace(left=0, width=area.width)
        if plot:
            size = self._checked(plot).size
            view = ClearanceView(self._runs, size, self._timeline, ui_scale, self._titles)
            self.views.append((view, plot))

    def _add_symbol_legend(self, area: Area, gap: int) -> Area:
        """Draw the legend at the bottom of ``area``, and return the remaining area."""
        look, shown = self._look, self._look.overlays
        observers = dict.fromkeys(run.names[Tile(look).robot(run)] for run in self._runs)
        if not any(view.startswith(("scene", "map")) for view in look.views):
            return area
        shown -= set.intersection(*(empty_overlays(run, Tile(look)) for run in self._runs))
        if not any(run.summary["collisions"] for run in self._runs):
            shown -= {"collisions"}
        strip = draw_symbol_legend(shown, list(observers), area.width, self._ui_scale)
        if "legend" not in shown or not 0 < len(strip) <= MAX_SYMBOL_LEGEND_FRACTION * area.height:
            return area
        area, footer = area.cut(area.height - len(strip) - gap, gap)
        self._canvas[footer.pixels] = strip
        return area

    def _add_view(self, index: int, name: str, area: Area, first: bool) -> None:
        kind, _, detail = name.partition(":")
        run, others = self._runs[index], (*self._runs[:index], *self._runs[index + 1 :])
        ui_scale = max(
            style.ui_scale(area.size),
            0.85 * self._ui_scale,
            self._ui_scale * (len(self._look.views) < 2),
        )
        fits_legend = len(self._look.views) == 1 or area.width > 1.5 * area.height
        tile = Tile(
            self._look, detail, others, ui_scale, legend=first and not others and fits_legend
        )
        view: View
        if kind == "scene":
            view = SceneView(run, area.size, self._timeline, tile)
            self._resources.callback(view.close)
        elif kind == "map":
            view = MapView(run, area.size, self._timeline, tile)
        else:
            view = SensorView(run, area.size, tile)
        self.views.append((view, area))

    def _checked(self, area: Area) -> Area:
        if area.width < MIN_VIEW_SIZE[0] or area.height < MIN_VIEW_SIZE[1]:
            width, height = self._size
            raise InputError(f"size {width}x{height} is too small for these views; enlarge it")
        return area
