"""The two views of the world, ``scene`` and ``map``: bodies, overlays, labels, scale and legend."""

from abc import ABC, abstractmethod

import numpy as np

from rbl_sim.messages import YAW, Floats, Pixels
from rbl_sim.render.draw import style
from rbl_sim.render.draw.camera import Box, Camera
from rbl_sim.render.draw.pen import Pen, blank
from rbl_sim.render.draw.text import lettering, paste
from rbl_sim.render.draw.tile import Tile
from rbl_sim.render.look import CROWD
from rbl_sim.render.overlays import ground_truth
from rbl_sim.render.overlays.beliefs import belief_overlays
from rbl_sim.render.overlays.labels import Labels
from rbl_sim.render.overlays.robot_legend import legend
from rbl_sim.render.overlays.scale_bar import draw_scale
from rbl_sim.render.scene.floor import draw_floor
from rbl_sim.render.scene.footprints import Footprints
from rbl_sim.render.scene.framing import Rig, map_rig, scene_rig
from rbl_sim.render.scene.renderer import SceneRenderer, zooms
from rbl_sim.render.timeline import Timeline, states_at, unless_absent
from rbl_sim.runs.run import Run

_HALO_SECONDS = 0.5  # after a collision, and at least one frame
_LABELLED = 200  # px; a view any smaller has no room for labels
_MAP: style.Color = (250, 250, 251)
_OBSTACLE: style.Color = (178, 176, 170)


class WorldView(ABC):
    """Subclasses give the camera, the ground and the bodies."""

    def __init__(
        self, run: Run, size: tuple[int, int], timeline: Timeline, tile: Tile | None = None
    ) -> None:
        self._run, self._size, self._timeline = run, size, timeline
        self._tile = tile = tile or Tile()
        self._unit = unit = tile.unit or style.unit(size)
        shown = tile.look.overlays
        self._shown = shown = shown if run.summary["collisions"] else shown - {"collisions"}
        (width, height), margin = size, round(min(16 * unit, min(size) / 20))

        self._legend, right = None, width
        if tile.legend and "legend" in shown:
            panel = legend(run, unit, height - 2 * margin)
            if panel.width < 0.24 * width and panel.height <= height - 2 * margin:
                right = width - margin - panel.width
                self._legend = np.asarray(panel), right, margin
        self._rig = self._make_rig((margin, margin, right - margin, height - margin))
        self.camera = self._rig(timeline.start)
        self._pen, self._zooms = Pen(size, self.camera), zooms(run, self.camera, unit)

        crowded = len(run.names) > CROWD
        colors = style.identity_colors(len(run.names))
        line = unit * min(0.6 if crowded else 1.0, max(min(size) / (380 * unit), 0.55))
        self._stage = stage = ground_truth.Stage(run, self._pen, colors, line)
        beliefs = belief_overlays(stage, tile)
        step = timeline.speed / timeline.fps
        linger = max(_HALO_SECONDS * min(timeline.speed, 1), step)
        marks: list[tuple[str, ground_truth.Overlay]] = [
            ("goals", ground_truth.Goals(stage)),
            ("trails", ground_truth.Trails(stage)),
            ("rings", ground_truth.Rings(stage)),
            ("collisions", ground_truth.Halos(stage, linger)),
        ]
        self._below = beliefs["ground"] + [mark for name, mark in marks if name in shown]
        self._above = beliefs["above"] + (
            [ground_truth.Crosses(stage)] if "collisions" in shown else []
        )
        self.labels = None
        if "labels" in shown and not crowded and min(size) >= _LABELLED:
            self.labels = Labels(stage, self._zooms, (2, 2, right - 2, height - 2), unit)
        self._prepare(beliefs["round"])

    def draw(self, time: float) -> Pixels:
        """A new picture (rows, columns, 3) in RGB."""
        self.camera = self._pen.camera = self._rig(time)
        time = min(time, float(self._run.times[-1]))  # beside a longer run, this one waits
        states = states_at(self._run, time)
        movers = np.vstack([states, states_at(self._run, time, people=True)])
        image = self._ground(time, movers)
        for overlay in self._below:
            overlay.draw(image, time, states)
        self._draw_movers(image, movers)
        for overlay in self._above:
            overlay.draw(image, time, states)
        if "scale" in self._shown:
            draw_scale(image, self._pen, self._unit)
        if (zoom := self._zooms.max()) > 1:
            room = self._size[0] // 2
            note = f"bodies enlarged up to {zoom:g}x" if room > 150 * self._unit else f"{zoom:g}x"
            words = lettering(note, round(13 * self._unit), style.MUTED, room)
            paste(image, words, self._size[0] - words.width - 6, self._size[1] - words.height - 4)
        if self.labels:
            self.labels.draw(image, time, states)
        if self._legend:
            paste(image, *self._legend)
        return image

    @abstractmethod
    def _make_rig(self, viewport: Box) -> Rig: ...

    @abstractmethod
    def _prepare(self, rims: list[ground_truth.Overlay]) -> None: ...

    @abstractmethod
    def _ground(self, time: float, movers: Floats) -> Pixels: ...

    @abstractmethod
    def _draw_movers(self, image: Pixels, movers: Floats) -> None: ...


class SceneView(WorldView):
    """The world in 3D. Under EGL it holds a process, which ``close`` ends."""

    def close(self) -> None:
        self._scene.close()

    def _make_rig(self, viewport: Box) -> Rig:
        run, tile = self._run, self._tile
        kind, runs = tile.detail or tile.look.camera, (run, *tile.others)
        return scene_rig(kind, runs, tile.robot(run), tile.look, self._timeline, viewport)

    def _prepare(self, rims: list[ground_truth.Overlay]) -> None:
        renderer = self._tile.look.renderer
        self._scene = SceneRenderer(self._run, self.camera, self._size, self._unit, renderer)
        self._pen.obstacle_depths = self._scene.obstacle_depths
        self._below = [ground_truth.DropLines(self._stage), *self._below, *rims]

    def _ground(self, time: float, movers: Floats) -> Pixels:
        return self._scene.ground(self.camera, time, movers)

    def _draw_movers(self, image: Pixels, movers: Floats) -> None:
        self._scene.draw_movers(image)


class MapView(WorldView):
    """The world flat, with x to the right and y up."""

    def _make_rig(self, viewport: Box) -> Rig:
        run, tile = self._run, self._tile
        kind = tile.detail or tile.look.camera
        return map_rig(kind, (run, *tile.others), tile.robot(run), tile.look, viewport)

    def _prepare(self, rims: list[ground_truth.Overlay]) -> None:
        run, people, walls = self._run, self._run.people_states.shape[1], self._run.obstacle_states
        movers, colors = (
            len(run.names) + people,
            np.vstack([self._stage.colors, *[ground_truth.PERSON] * people]),
        )
        arrows = [*(np.ptp(run.states[:, :, YAW], axis=0) > 0.01), *[False] * people]
        self._movers = Footprints(run.bodies[:movers], colors, self._zooms, arrows)
        greys = np.tile(_OBSTACLE, (len(walls), 1))
        self._walls = Footprints(
            run.bodies[movers:], greys, self._zooms[movers:], [False] * len(walls), run.walls
        )
        self._aimed: Camera | None = None
        self._above = rims + self._above  # a flat body would hide an estimate that is too small

    def _ground(self, time: float, movers: Floats) -> Pixels:
        if self.camera != self._aimed:
            self._aimed, self._backdrop = self.camera, blank(self._size, _MAP)
            draw_floor(self._backdrop, self.camera, self._unit)
            self._walls.draw(self._backdrop, self._pen, self._run.obstacle_states, self._unit)
        return self._backdrop.copy()

    def _draw_movers(self, image: Pixels, movers: Floats) -> None:
        self._movers.draw(image, self._pen, unless_absent(movers), self._stage.unit)
