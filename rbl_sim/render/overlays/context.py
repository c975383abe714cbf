"""The interface of an overlay, and the data that all overlays of a view share."""

from dataclasses import dataclass
from typing import Protocol

from rbl_sim.messages import Floats, Pixels
from rbl_sim.render.draw.camera import Camera, project
from rbl_sim.render.draw.pen import Pen
from rbl_sim.runs.run import Run


@dataclass(frozen=True)
class OverlayContext:
    run: Run
    pen: Pen
    colors: Floats  # (N, 3) the robots' identity colours
    ui_scale: float  # px, the width of a thin line

    @property
    def camera(self) -> Camera:
        return self.pen.camera

    def metres(self, pixels: float, points: Floats) -> Floats:
        """(n,) the length (m) that spans ``pixels`` px at 720p, at each of the points (n, 3)."""
        return pixels * self.ui_scale * project(self.camera, points)[:, 2] / self.camera.focal


class Overlay(Protocol):
    def draw(self, image: Pixels, time: float, states: Floats) -> None:
        """Draw into ``image``. ``states`` are the robots' states at the simulated ``time`` (s)."""
