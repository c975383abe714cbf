"""The picture of a run at any time: scene, overlays, labels, legend and HUD, put together."""

import numpy as np

from rbl_sim.messages import Pixels
from rbl_sim.render import overlays, style
from rbl_sim.render.camera import frame_action
from rbl_sim.render.hud import Hud
from rbl_sim.render.labels import Labels
from rbl_sim.render.legend import legend
from rbl_sim.render.scene import SceneRenderer
from rbl_sim.render.strokes import Pen
from rbl_sim.render.text import paste
from rbl_sim.render.timeline import Timeline, states_at
from rbl_sim.runs.run import Run

_NOTES = ("rings: encumbrance", "diamonds: goals", "grid: 1 m, bold 5 m")
_VERDICT_SECONDS = 1.5  # of the video, and at most its last quarter
_HALO_SECONDS = 0.5  # after a collision, and at least one frame


class SceneView:
    """The 3D scene from a fixed camera."""

    def __init__(self, run: Run, size: tuple[int, int], timeline: Timeline) -> None:
        (width, height), unit, speed = size, style.unit(size), timeline.speed
        self._run, self._hud = run, Hud(run, width, unit, speed)
        top, margin = self._hud.height, round(16 * unit)
        self._verdict_from = timeline.end - min(
            _VERDICT_SECONDS * speed, (timeline.end - timeline.start) / 4
        )

        tallest = height - top - margin
        panel = legend(run, (*_NOTES, "bodies enlarged up to 00.0x"), unit, tallest)
        has_legend = panel.width < 0.3 * width and panel.height <= tallest
        right = width - margin - panel.width if has_legend else width
        self.camera = frame_action(run, (margin, top + margin / 2, right - margin, height - margin))
        self._scene = SceneRenderer(run, self.camera, size)
        zoom = self._scene.zooms.max()
        notes = (*_NOTES, f"bodies enlarged up to {zoom:g}x") if zoom > 1 else _NOTES
        panel = legend(run, notes, unit, tallest)
        self._legend = (
            (np.asarray(panel), width - margin - panel.width, top) if has_legend else None
        )

        crowded = len(run.names) > overlays.CROWD
        pen = Pen(self.camera, self._scene.obstacle_depths)
        colors = style.identity_colors(len(run.names))
        stage = overlays.Stage(run, self.camera, pen, colors, 0.6 * unit if crowded else unit)
        self._overlays: list[overlays.Overlay] = [
            overlays.Goals(stage),
            overlays.Trails(stage),
            overlays.DropLines(stage),
            overlays.Rings(stage),
            overlays.Collisions(stage, max(_HALO_SECONDS * min(speed, 1), speed / timeline.fps)),
        ]
        area = (2, top, right - 2, height - 2)
        self.labels = None if crowded else Labels(stage, self._scene.zooms, area, unit)

    def draw(self, time: float) -> Pixels:
        """A new picture (rows, columns, 3) in RGB."""
        states = states_at(self._run, time)
        image = self._scene.ground(np.vstack([states, states_at(self._run, time, people=True)]))
        for overlay in self._overlays:
            overlay.draw(image, time, states)
        self._scene.draw_movers(image)
        if self.labels:
            self.labels.draw(image, time, states)
        if self._legend:
            paste(image, *self._legend)
        self._hud.draw(image, time, ended=time >= self._verdict_from)
        return image
