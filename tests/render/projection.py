"""Views of a run, and where a point lies in one by OpenCV's projection."""

import cv2
import numpy as np

from rbl_sim.render.draw.tile import Tile
from rbl_sim.render.look import Look, choose_overlays
from rbl_sim.render.panels.world_view import MapView, SceneView
from rbl_sim.render.picture import Picture
from rbl_sim.render.timeline import Timeline

SIZE = (1280, 720)


def look_of(*views, show=(), hide=(), renderer="tracer", **rest):
    overlays = choose_overlays(show, hide)
    return Look(views or ("scene",), overlays=overlays, renderer=renderer, **rest)


def view_of(run, size=SIZE, name="scene", speed=1.0, **look):
    kind, _, detail = name.partition(":")
    timeline, tile = Timeline(0.0, run.times[-1], 30.0, speed), Tile(look_of(**look), detail)
    return {"scene": SceneView, "map": MapView}[kind](run, size, timeline, tile)


def picture_of(runs, *views, size=SIZE, **look):
    runs = runs if isinstance(runs, list) else [runs]
    timeline = Timeline(0.0, max(run.times[-1] for run in runs), 30.0, 1.0)
    return Picture(runs, size, timeline, look_of(*views, **look))


def pixels(view, points):
    """Columns and rows, in OpenCV's convention of whole numbers at pixel centres."""
    eye, axes, focal, u, v = view.camera
    matrix = np.array([[focal, 0, u - 0.5], [0, focal, v - 0.5], [0, 0, 1]])
    turn, points = np.array(axes), np.array(points, dtype=float).reshape(-1, 3)
    return cv2.projectPoints(points, cv2.Rodrigues(turn)[0], -turn @ eye, matrix, None)[0][:, 0]


def colors_at(view, image, points):
    columns, rows = pixels(view, points).round().astype(int).T
    return image[rows, columns].astype(int)


def circle(center, radius):
    angles = np.linspace(0, 2 * np.pi, 90, endpoint=False)
    return center + radius * np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])


def count(image, color):
    return int((np.abs(image.astype(int) - color).max(axis=2) < 12).sum())
