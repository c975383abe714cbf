"""What lands where in a frame, against OpenCV's projection."""

from itertools import combinations

import numpy as np
import pytest

from rbl_sim.config.schema.obstacles import Box
from rbl_sim.messages import YAW
from rbl_sim.render.draw import text
from rbl_sim.render.draw.body_tracer import SUN_AXES
from rbl_sim.render.draw.style import ALARM, SUCCESS, identity_colors
from rbl_sim.render.panels.status_bar import verdict
from rbl_sim.render.scene.renderer import SceneRenderer
from rbl_sim.render.timeline import states_at
from tests.render.projection import SIZE, circle, colors_at, count, picture_of, pixels, view_of
from tests.render.runs import crossing, recording

MIXED = ["jackal", "f450", "jetracer", "dingo", "x500"] * 2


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
    scene = SceneRenderer(run, view.camera, SIZE, 1.0, "tracer")
    scene.ground(view.camera, 0.5, states_at(run, 0.5))
    for canvas in alone:
        scene.draw_movers(canvas)
    cover = 1 - (alone[1].astype(int) - alone[0]).mean(axis=2) / 255
    rows, columns = np.nonzero(cover)
    assert [columns.min(), rows.min()] == pytest.approx(outline.min(axis=0).tolist(), abs=1.5)
    assert [columns.max(), rows.max()] == pytest.approx(outline.max(axis=0).tolist(), abs=1.5)
    assert ((cover > 0.1) & (cover < 0.9)).sum() > 100  # its edge is anti-aliased
    assert (image[cover == 1] == alone[0, cover == 1]).all()  # no ring or trail lies over it


@pytest.mark.parametrize("name", ["scene", "scene:top", "scene:orbit", "scene:follow", "map"])
def test_rings_lie_at_each_robots_radius_and_height_in_its_colour(name):
    run = crossing(["jackal", "f450", "dingo"], radii=[0.9, 1.0, 0.8])
    view = view_of(run, name=name, speed=0.01, hide=["labels", "legend"])
    image = view.draw(0.05)
    centers = run.positions[1:3].mean(axis=0)
    rings = list(zip(centers, run.radii, identity_colors(3), strict=True))
    for center, radius, color in rings[:1] if "follow" in name else rings:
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


@pytest.mark.parametrize("name", ["scene", "scene:top", "scene:orbit", "map"])
@pytest.mark.parametrize("size", [(640, 360), (360, 640), (160, 120), (1000, 120)])
def test_every_ring_is_in_the_picture(size, name):
    run = crossing(["f450"] * 7, radius=15, altitude=5, radii=[2.5] * 7)
    view = view_of(run, size, name, speed=0.05)  # so that the orbit goes far round
    rings = [circle(center, 2.5) for center in run.positions[::15].reshape(-1, 3)]
    for time in (0.0, 0.7, 2.0):
        assert view.draw(time).shape == (size[1], size[0], 3)
        seen = pixels(view, rings)
        assert (seen > 0).all() and (seen < size).all()


def test_labels_keep_apart_and_inside():
    run = crossing(MIXED)
    view = view_of(run)
    for time in run.times:
        boxes = view.labels.place(states_at(run, time)).values()
        assert len(boxes) == len(MIXED)
        assert all((box[:2] >= 0).all() and (box[2:] <= SIZE).all() for box in boxes)
        for a, b in combinations(boxes, 2):
            assert (a[2:] <= b[:2]).any() or (b[2:] <= a[:2]).any()


@pytest.mark.parametrize("name", ["scene", "map"])
def test_every_robot_of_a_crowd_is_drawn_in_its_colour(name):
    run = crossing(["point"] * 300, radius=40)
    run.states[..., YAW] = 0
    view = view_of(run, name=name, hide=["scale"])
    tops = colors_at(view, view.draw(0.0), run.positions[0] + (0, 0, 0.3))
    assert view.labels is None
    assert np.abs(tops - identity_colors(300)).max() < 40


def test_a_collision_between_two_frames_is_marked_from_then_on():
    event = {"time": 1.01, "end": 1.01, "parties": ["dingo-0", "floor"]}
    run = crossing(["dingo", "dingo"], collisions=[event])
    view = picture_of(run)
    before, after, last = (view.draw(time).copy() for time in (1.0, 1.0333, 2.0))
    assert count(before[:-30], ALARM) == 0
    assert (
        count(after[41:-30], ALARM) > 400 > count(last[41:-30], ALARM) > 30
    )  # a halo, then a cross
    assert count(last[:40], ALARM) > 2500 and count(last[:40], SUCCESS) == 0


def test_the_verdict_shows_only_at_the_end():
    view = picture_of(crossing(["dingo", "dingo"]))
    assert count(view.draw(1.0)[:40], SUCCESS) == 0
    assert count(view.draw(2.0)[:40], SUCCESS) > 2500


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
        shown, font = text.choose_font(name, 14)
        missing = bytes(font.getmask("\uffff"))
        assert all(bytes(font.getmask(character)) != missing for character in shown)
        assert shown in (name.replace("\n", " "), name.encode("unicode_escape").decode())
    assert text.render_text("x" * 500, 14, (0, 0, 0), 100).width <= 102
