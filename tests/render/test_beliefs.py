"""Synthetic beliefs and sensor frames land where they say."""

from dataclasses import replace

import numpy as np
import pytest

from rbl_sim.errors import InputError
from rbl_sim.geometry.shapes import transform
from rbl_sim.messages import (
    BOUND,
    COV_XY,
    DETECTION_SIZE,
    RADIUS,
    STATE_SIZE,
    TRACK_SIZE,
    TRACK_VX,
    VAR_X,
    VAR_Y,
    BrightSpots,
    ColorImage,
    DepthImage,
    PointCloud,
    Ragged,
    Scan,
)
from rbl_sim.render.draw.style import DETECTED, FOREGROUND
from rbl_sim.render.draw.tile import Tile
from rbl_sim.render.overlays import symbol_legend
from rbl_sim.render.overlays.beliefs import error_ellipses
from rbl_sim.render.panels.sensor import SensorView
from rbl_sim.render.panels.sensor_images import detection_boxes
from rbl_sim.runs.beliefs import Beliefs
from rbl_sim.runs.frames import Frame, FrameWriter
from tests.render.projection import circle, colors_at, look_of, picture_of, pixels, view_of
from tests.render.runs import recording

HEIGHT = 1.0
PLAIN = recording(["f450"] * 2, [[(0, 0, HEIGHT), (2.5, 1, HEIGHT)]] * 2, [0, 1])


def believing(cell_radius=1.0):
    track = np.zeros((1, TRACK_SIZE))
    track[0, [0, 1, RADIUS, BOUND, TRACK_VX]] = 2.3, 1.0, 0.5, 0.2, 0.4
    tables = {
        "tracks": track,
        "obstacles": [(1.0, -0.8)],
        "hits": [(1.5, -0.5, 0.3)],
        "planes": [(1, 0, 0.6), (0, 1, 5)],
        "plan": [(0.1 * step, -0.1 * step) for step in range(8)],
    }
    tables = {name: Ragged.single(np.array(rows, np.float32)) for name, rows in tables.items()}
    steps, radii = np.array([[0, -1]] * 2), np.array([cell_radius])
    beliefs = Beliefs(steps, np.zeros(1), np.zeros((1, 3)), radii, tables)
    targets = np.array([[(-0.3, 0.7), (np.nan, np.nan)]] * 2)
    return replace(PLAIN, beliefs=beliefs, targets=targets, goals=np.array([(-2, -2), (4, 2.5)]))


MARKS = {  # points that each must touch
    "cells": [(0.6, 0.5, HEIGHT), (0.6, -0.7, HEIGHT), (-0.6, 0.8, HEIGHT)],
    "centroids": [(-0.3, 0.7, HEIGHT), (-0.225, 0.525, HEIGHT)],
    "plans": [(0.7, -0.7, HEIGHT), (0.45, -0.45, HEIGHT)],
    "hits": [(1.5, -0.5, 0.3), (1.0, -0.8, HEIGHT)],
    "tracks": circle(np.array([2.5, 1, HEIGHT]), 0.5),  # carried on for half a second
}


@pytest.mark.parametrize("name", ["scene", "map"])
@pytest.mark.parametrize("overlay", MARKS)
def test_a_belief_is_drawn_at_its_place_and_nowhere_else(overlay, name):
    run, size = believing(), (800, 450)
    view = view_of(run, size, name, show=[overlay], hide=["all"], robot="f450-0")
    bare = view_of(run, size, name, hide=["all"])
    change = np.abs(view.draw(0.5).astype(int) - bare.draw(0.5))
    assert (colors_at(view, change, MARKS[overlay]).max(axis=1) > 15).mean() > 0.9
    assert not colors_at(view, change, [(0.8, 0, HEIGHT), (1.4, 0.4, HEIGHT)]).any()


def test_a_tracks_outer_edge_is_its_radius_and_bound():
    view = view_of(believing(), name="map", show=["tracks"], hide=["all"])
    rows, columns = np.nonzero(view.draw(0.5).max(axis=2) < 100)
    center, edge = pixels(view, [(2.5, 1, 0), (3.2, 1, 0)])
    away = np.hypot(columns - center[0], rows - center[1])
    assert away[away < 1.5 * (edge - center)[0]].max() == pytest.approx((edge - center)[0], abs=1.5)


def test_the_error_ellipse_holds_95_percent():
    track = np.zeros((1, TRACK_SIZE))
    track[0, [VAR_X, COV_XY, VAR_Y]] = 0.04, -0.015, 0.01
    points = error_ellipses(track)[0, :, :2]
    squares = (points @ np.linalg.inv([[0.04, -0.015], [-0.015, 0.01]]) * points).sum(axis=1)
    assert squares == pytest.approx(5.991, abs=1e-3)  # of χ² with two degrees of freedom


def test_an_overlay_with_nothing_to_show_is_announced(monkeypatch):
    monkeypatch.setattr(
        "logging.Logger.warning", lambda _, text, *values: said.append(text % values)
    )
    said = []
    picture_of(believing(np.inf), "map", show=["beliefs"], size=(640, 360)).draw(0.5)
    assert said == ["no cells to show: the controller has no cell"]


def test_the_legend_shortens_each_observers_name_separately(monkeypatch):
    said, letter = [], symbol_legend.render_text
    monkeypatch.setattr(
        symbol_legend, "render_text", lambda text, *rest: said.append(text) or letter(text, *rest)
    )
    symbol_legend.draw_symbol_legend(frozenset({"tracks"}), ["dingo-0", "jackal-0"], 1280, 1.0)
    assert "estimate by dingo-0 | jackal-0" in said


def frame(data, x=2.0, y=1.0):
    found = np.zeros((1, DETECTION_SIZE))
    found[0, :3] = x, y, 0.3
    return Frame(0, 0, 0.2, 0.3, data, np.zeros(STATE_SIZE), np.eye(4), found, np.empty((0, 2)))


def sensing(data, **place):
    writer = FrameWriter()
    writer.add(frame(data, **place))
    return replace(PLAIN, frames=writer.finish())


LEFTWARDS, AHEAD = transform((0, 0, 0.2), 0, 0, np.pi / 2), transform((0, 0, 0.1), 0, 0, 0)
LENS, GREY = (100.0, 100.0, 79.5, 59.5), np.full((120, 160, 3), 128, np.uint8)
CAMERAS = (
    DepthImage(0.2, AHEAD, GREY, np.ones((120, 160), np.float32), LENS, 0.01),
    ColorImage(0.2, AHEAD, GREY, LENS, (0.0,) * 5, 10.0, 1.0),
    BrightSpots(0.2, AHEAD, np.array([[9.0, 9]]), np.ones(1), (100.0, 79.5, 59.5), 3.0, 1.0, 0.1),
)


def middle(image, color):
    rows, columns = np.nonzero(np.abs(image.astype(int) - color).max(axis=2) < 25)
    return np.array([columns.mean(), rows.mean()])


@pytest.mark.parametrize(
    "data",
    [
        Scan(0.2, LEFTWARDS, np.array([-np.pi / 4, 0]), np.array([2**0.5, np.inf]), 0.1, 9.0, 0.01),
        PointCloud(0.2, LEFTWARDS, np.array([[1, -1, 0]], np.float32), 0.01, 0.01),
    ],
)
def test_a_return_and_its_detection_meet_ahead_and_to_the_left_once_they_arrive(data):
    view = SensorView(sensing(data, x=1, y=1), (400, 424), Tile(ui_scale=1.0))
    assert (view.draw(0.25)[24:] == 255).all()
    image = view.draw(0.35)[24:]
    u, v = middle(image, FOREGROUND)
    assert u == pytest.approx(v, abs=1) and u < 170
    assert middle(image, DETECTED) == pytest.approx(np.array([u, v]), abs=1)


@pytest.mark.parametrize("data", CAMERAS)
def test_a_detections_box_spans_its_tangents(data):
    bearing, half = np.arctan2(1, 2), np.arcsin(0.3 / 5**0.5)
    edges = np.array([bearing + half, bearing - half])
    expected = 79.5 - 100 * (edges if isinstance(data, BrightSpots) else np.tan(edges))
    left, top, right, bottom = detection_boxes(frame(data), (0.0, 0.2))[0]
    assert [left, right] == pytest.approx(expected.tolist(), abs=0.2)
    assert (top + bottom) / 2 == pytest.approx(59.5)
    image = SensorView(sensing(data), (320, 600), Tile()).draw(0.5)
    marked = np.nonzero((image == DETECTED).all(axis=2))[1]
    assert marked.max() == pytest.approx(2 * right + 3, abs=2)  # at twice the size, and 3 px off


def test_a_missing_sensor_is_refused_with_those_that_exist():
    run = sensing(CAMERAS[1])
    with pytest.raises(InputError, match=r"Valid: sensor:0 \(camera\)"):
        SensorView(run, (320, 240), Tile(detail="1"))
    with pytest.raises(InputError, match=r"only for f450-0.*--record-sensors f450-1"):
        SensorView(run, (320, 240), Tile(look_of(robot="f450-1")))
