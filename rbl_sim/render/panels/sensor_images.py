"""Camera frames, with a box and a distance on each detection."""

import math
from collections.abc import Sequence

import cv2
import numpy as np

from rbl_sim.geometry.shapes import Body, transform
from rbl_sim.messages import (
    PITCH,
    RADIUS,
    ROLL,
    BrightSpots,
    ColorImage,
    DepthImage,
    Floats,
    Pixels,
)
from rbl_sim.perception.camera.lens import Fisheye, PlumbBob
from rbl_sim.render.constants import MAX_SHOWN_DEPTH
from rbl_sim.render.draw.pen import CIRCLE, Pen, blank, with_height
from rbl_sim.render.draw.style import DETECTED, FOREGROUND, WHITE
from rbl_sim.render.draw.text import badge, paste, render_text
from rbl_sim.runs.frames import Frame


class ImagePlot:
    """A detection has no height, so its box is as tall as the robot that made it."""

    def __init__(self, body: Body, size: tuple[int, int], ui_scale: float) -> None:
        self._band, self._size, self._ui_scale = body.band, size, ui_scale
        self._pen: Pen | None = None

    def draw(self, frames: Sequence[Frame]) -> Pixels:
        """A depth camera's two images lie side by side, or one above the other."""
        frame, (width, height), image = frames[0], self._size, blank(self._size, WHITE)
        pictures = _pictures(frame)
        (rows, columns, _), count = pictures[0].shape, len(pictures)
        across = min(width / (count * columns), height / rows)
        down = min(width / columns, height / (count * rows))
        scale, grid = (across, (count, 1)) if across >= down else (down, (1, count))
        size = max(int(scale * columns), 1), max(int(scale * rows), 1)
        left, top = (width - grid[0] * size[0]) // 2, (height - grid[1] * size[1]) // 2
        boxes = scale * (detection_boxes(frame, self._band) + 0.5)
        for picture, (column, row) in zip(pictures, np.ndindex(grid), strict=True):
            smoothing = cv2.INTER_AREA if scale < 1 else cv2.INTER_LINEAR
            shown = cv2.resize(picture, size, interpolation=smoothing)
            self._mark(shown, boxes, np.hypot(*frame.detections[:, :2].T))
            u, v = left + column * size[0], top + row * size[1]
            image[v : v + size[1], u : u + size[0]] = shown
        return image

    def _mark(self, image: Pixels, boxes: Floats, distances: Floats) -> None:
        """Nearer bodies get their label first; one that would cover another is left out."""
        (height, width, _), ui_scale = image.shape, self._ui_scale
        self._pen = self._pen or Pen((width, height))
        taken: list[tuple[int, int, int]] = []
        for index in np.argsort(distances):
            if not np.isfinite(boxes[index]).all():
                continue
            grown = boxes[index] + 3 * ui_scale * np.array([-1, -1, 1, 1])
            left, top, right, bottom = np.clip(grown, 1, [width - 1, height - 1] * 2)
            corners = [(left, top), (right, top), (right, bottom), (left, bottom), (left, top)]
            self._pen.image_lines(image, np.array([corners]), DETECTED, 2 * ui_scale)
            text_image = render_text(f"{distances[index]:.1f} m", round(12 * ui_scale), FOREGROUND)
            label = badge(text_image, DETECTED, (round(2 * ui_scale), 0))
            u, v = min(int(left), width - label.width), max(int(top) - label.height, 0)
            if all(
                u >= r or u + label.width <= a or abs(v - b) >= label.height for a, r, b in taken
            ):
                paste(image, label, u, v)
                taken.append((u, u + label.width, v))


def detection_boxes(frame: Frame, band: tuple[float, float]) -> Floats:
    """(n, 4) px: left, top, right and bottom in the raw image; NaN for what lies behind it."""
    data, boxes = frame.data, np.full((len(frame.detections), 4), np.nan)
    pose = transform((0, 0, 0), frame.state[ROLL], frame.state[PITCH], 0) @ data.body_from_sensor
    for box, found in zip(boxes, frame.detections, strict=True):
        rim = found[:2] + found[RADIUS] * CIRCLE[:, :2]
        points = (np.vstack([with_height(rim, z) for z in band]) - pose[:3, 3]) @ pose[:3, :3]
        if isinstance(data, BrightSpots):
            pixels = Fisheye(*data.intrinsics).pixels(points)
        else:
            assert isinstance(data, DepthImage | ColorImage)
            ahead, (fx, fy, cx, cy) = points[points[:, 0] > 0.01], data.intrinsics
            edge = 1.2 * np.array([cx / fx, cy / fy])  # a lens model folds over beyond its image
            slopes = np.clip(ahead[:, 1:] / ahead[:, :1], -edge, edge)
            lens = PlumbBob(data.intrinsics, getattr(data, "distortion", (0, 0, 0, 0, 0)))
            pixels = np.column_stack(lens.pixels(*slopes.T))
        if len(pixels):
            box[:] = *pixels.min(axis=0), *pixels.max(axis=0)
    return boxes


def _pictures(frame: Frame) -> list[Pixels]:
    data = frame.data
    if isinstance(data, ColorImage):
        return [data.color]
    if isinstance(data, DepthImage):
        nearness = 1 - np.sqrt(np.clip(data.depth / min(data.limits[1], MAX_SHOWN_DEPTH), 0, 1))
        depth = cv2.applyColorMap((255 * nearness).astype(np.uint8), cv2.COLORMAP_VIRIDIS)
        depth[data.depth == 0] = 0
        return [data.color, cv2.cvtColor(depth, cv2.COLOR_BGR2RGB)]
    assert isinstance(data, BrightSpots)
    _, cx, cy = data.intrinsics
    picture = blank((math.ceil(2 * cx + 1), math.ceil(2 * cy + 1)), FOREGROUND)
    for column, row in np.round(16 * data.pixels).astype(int).tolist():
        cv2.circle(picture, (column, row), 16 * max(round(cx / 120), 1), WHITE, -1, cv2.LINE_AA, 4)
    return [picture]
