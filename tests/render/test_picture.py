"""What lands where in a frame, against OpenCV's projection."""

from itertools import combinations

import cv2
import numpy as np
import pytest

from rbl_sim.config.obstacles import Box
from rbl_sim.render import text
from rbl_sim.render.hud import verdict
from rbl_sim.render.scene import SceneRenderer
from rbl_sim.render.style import ALARM, SUCCESS, identity_colors
from rbl_sim.render.timeline import Timeline, states_at
from rbl_sim.render.tracer import SUN_AXES
from rbl_sim.render.view import SceneView
from tests.render.runs import crossing, recording

SIZE = (1280, 720)
MIXED = ["jackal", "f450", "jetracer", "dingo", "x500"] * 2


def view_of(run, size=SIZE, speed=1.0):
    return SceneView(run, size, Timeline(0.0, run.times[-1], 30.0, speed))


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


def test_the_camera_is_upright_and_does_not_mirror():
    view = view_of(crossing(MIXED))
    origin, east, north, up = pixels(view, np.vstack([np.zeros(3), np.eye(3)]))
    assert np.linalg.det(view.camera.axes) == pytest.approx(1)
    assert east[0] > origin[0] and north[1] < origin[1] and up[1] < origin[1]


def test_a_body_covers_the_pixels_of_its_projected_outline():
    run = recording(["dingo"], [[(0, 0, 0)], [(0.8, 0.5, 0)]], [0, 1])
    view = view_of(run)
    view.labels = None
    image = view.draw(0.5).astype(int)
    yaw = np.arctan2(0.5, 0.8)
    turn = np.array([[np.cos(yaw), -np.sin(yaw), 0], [np.sin(yaw), np.cos(yaw), 0], [0, 0, 1]])
    outline = pixels(view, run.bodies[0].outline @ turn.T + (0.4, 0.25, 0))
    alone = np.zeros((2, SIZE[1], SIZE[0], 3), np.uint8)  # the body on black, and on white
    alone[1] = 255
    scene = SceneRenderer(run, view.camera, SIZE)
    scene.ground(states_at(run, 0.5))
    for canvas in alone:
        scene.draw_movers(canvas)
    cover = 1 - (alone[1].astype(int) - alone[0]).mean(axis=2) / 255
    rows, columns = np.nonzero(cover)
    assert [columns.min(), rows.min()] == pytest.approx(outline.min(axis=0).tolist(), abs=1.5)
    assert [columns.max(), rows.max()] == pytest.approx(outline.max(axis=0).tolist(), abs=1.5)
    assert ((cover > 0.1) & (cover < 0.9)).sum() > 100  # its edge is anti-aliased
    assert (image[cover == 1] == alone[0, cover == 1]).all()  # no ring or trail lies over it


def test_rings_lie_at_each_robots_radius_and_height_in_its_colour():
    run = crossing(["jackal", "f450", "dingo"], radii=[0.9, 1.0, 0.8])
    view = view_of(run)
    view.labels = None
    image = view.draw(0.05)
    centers = run.positions[1:3].mean(axis=0)
    for center, radius, color in zip(centers, run.radii, identity_colors(3), strict=True):
        for factor, share in ((1.0, 1), (0.9, 0), (1.1, 0)):
            errors = np.abs(colors_at(view, image, circle(center, factor * radius)) - color)
            assert (errors.max(axis=1) < 12).mean() == pytest.approx(share, abs=0.05)


def test_a_quadrotor_casts_its_shadow_along_the_sun():
    run = recording(["x500"], [[(0, 0, 2)], [(3, 0, 2)]], [0, 1])
    view, light = view_of(run), np.array(SUN_AXES[2])
    spot = (0, 0, 2) - 2 * light / light[2]
    shaded, lit = (colors_at(view, view.draw(time), spot).mean() for time in (0.0, 1.0))
    assert shaded < 0.82 * lit


def test_a_robot_behind_a_wall_is_dimmed_but_seen():
    wall = Box(center=(0, -0.6), size=(4, 0.1, 2))
    run = recording(["dingo"], [[(0, 0, 0)]], [0], obstacles=[wall])
    view = view_of(run)
    assert 70 < colors_at(view, view.draw(0.0), (0, 0, run.bodies[0].band[1])).mean() < 140


@pytest.mark.parametrize("size", [SIZE, (360, 640), (160, 120), (1000, 120)])
def test_every_ring_is_in_the_picture(size):
    run = crossing(["f450"] * 7, radius=15, altitude=5, radii=[2.5] * 7)
    view = view_of(run, size)
    seen = pixels(view, [circle(center, 2.5) for center in run.positions[::5].reshape(-1, 3)])
    assert (seen > 0).all() and (seen < size).all()
    assert view.draw(2.0).shape == (size[1], size[0], 3)


def test_labels_keep_apart_and_inside():
    run = crossing(MIXED)
    view = view_of(run)
    for time in run.times:
        boxes = view.labels.place(states_at(run, time)).values()
        assert len(boxes) == len(MIXED)
        assert all((box[:2] >= 0).all() and (box[2:] <= SIZE).all() for box in boxes)
        for a, b in combinations(boxes, 2):
            assert (a[2:] <= b[:2]).any() or (b[2:] <= a[:2]).any()


def test_every_robot_of_a_crowd_is_drawn_in_its_colour():
    run = crossing(["point"] * 300, radius=40)
    view = view_of(run)
    tops = colors_at(view, view.draw(0.0), run.positions[0] + (0, 0, 0.3))
    assert view.labels is None
    assert np.abs(tops - identity_colors(300)).max() < 40


def test_a_collision_between_two_frames_is_marked_from_then_on():
    event = {"time": 1.01, "end": 1.01, "parties": ["dingo-0", "floor"]}
    run = crossing(["dingo", "dingo"], collisions=[event])
    view = view_of(run)
    before, after, last = (view.draw(time) for time in (1.0, 1.0333, 2.0))
    assert count(before, ALARM) == 0
    assert count(after[62:], ALARM) > 400 > count(last[62:], ALARM) > 30  # a halo, then a cross
    assert count(last[:62], ALARM) > 5000 and count(last[:62], SUCCESS) == 0


def test_the_verdict_shows_only_at_the_end():
    view = view_of(crossing(["dingo", "dingo"]))
    assert count(view.draw(1.0)[:62], SUCCESS) == 0
    assert count(view.draw(2.0)[:62], SUCCESS) > 5000


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({}, "SAFE: all arrived in 2.0 s"),
        ({"arrived": False, "not_arrived": ["a", "b"]}, "SAFE, but 2 did not arrive"),
        ({"collisions": [{}]}, "UNSAFE: 1 collision, all arrived in 2.0 s"),
    ],
)
def test_the_verdicts_words(changes, words):
    assert verdict(crossing(["point"], **changes).summary)[0] == words


def test_names_never_turn_into_empty_boxes():
    for name in ("Zoë", "Жук", "ロボ", "\U0010fffd", "a\nb"):
        shown, font = text.typeset(name, 14)
        missing = bytes(font.getmask("\uffff"))
        assert all(bytes(font.getmask(character)) != missing for character in shown)
        assert shown in (name.replace("\n", " "), name.encode("unicode_escape").decode())
    assert text.lettering("x" * 500, 14, (0, 0, 0), 100).width <= 102
