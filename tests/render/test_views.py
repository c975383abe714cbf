"""Tiling, switches, cameras, the plot and moving parts."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

from rbl_sim.config.schema.obstacles import Box
from rbl_sim.errors import InputError
from rbl_sim.geometry.shapes import BOX, HALF, KIND, POSITION, ROLE, ROTATION, ROTOR, WHEEL
from rbl_sim.render.draw.style import ALARM, FOREGROUND
from rbl_sim.render.look import BELIEFS, DEFAULT_OVERLAYS, Look, choose_overlays
from rbl_sim.render.panels.clearance import ClearanceView
from rbl_sim.render.scene.animation import Animation
from rbl_sim.render.timeline import Timeline
from tests.render.projection import colors_at, picture_of, pixels, view_of
from tests.render.runs import crossing, recording

EVENT = {"time": 0.5, "end": 0.6, "parties": ["jackal-0", "f450-1"]}
RUN = crossing(["jackal", "f450", "dingo"], radius=2, collisions=[EVENT])
SIZE = (640, 360)


@pytest.mark.parametrize("overlay", DEFAULT_OVERLAYS)
@pytest.mark.parametrize("name", ["scene", "map"])
def test_each_overlay_can_be_switched_on_alone(name, overlay):
    bare = picture_of(RUN, name, size=SIZE, hide=["all"]).draw(1.0)
    shown = picture_of(RUN, name, size=SIZE, show=[overlay], hide=["all"]).draw(1.0)
    assert (bare != shown).any(axis=2).sum() > 50


def test_a_name_takes_precedence_over_its_group():
    assert choose_overlays(["beliefs"], ["hits", "goals"]) == {*DEFAULT_OVERLAYS, *BELIEFS} - {
        "hits",
        "goals",
    }
    assert choose_overlays(["beliefs", "clock"], ["all"]) == {*BELIEFS, "clock"}


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"views": ("mpa",)}, "Did you mean 'map'"),
        ({"views": ("map", "map")}, "twice"),
        ({"views": ("map:orbit",)}, "Valid: fixed, follow"),
        ({"views": ("sensor:front",)}, "sensor's number"),
        ({"camera": "drone"}, "Valid: fixed, follow, orbit, top"),
        ({"renderer": "gl"}, "Valid: auto, egl, tracer"),
        ({"elevation": 0}, "between 15 and 90"),
        ({"heading": float("nan")}, "heading nan"),
        ({"views": ("map",), "camera": "orbit"}, "needs a plain scene view"),
        ({"camera": "top", "elevation": 30}, "needs a tilted scene view"),
        ({"views": ("sensor",), "overlays": frozenset(["hits"])}, "needs a scene or a map"),
    ],
)
def test_a_bad_look_is_refused(options, words):
    with pytest.raises(InputError, match=words):
        Look(**options)


@pytest.mark.parametrize("size", [(960, 540), (540, 960)])
@pytest.mark.parametrize("runs", [[RUN], [RUN, RUN]])
def test_tiles_fill_the_picture_and_never_overlap(runs, size):
    views = "scene", "map", "scene:top", "map:follow"
    for chosen in (views[:2], views, (*views[:3], "clearance"), ("clearance",)):
        cover = np.zeros(size[::-1], int)
        picture = picture_of(runs, *chosen, size=size, hide=["legend"])
        for _, area in picture.views:
            cover[area.pixels] += 1
        assert cover.max() == 1 and cover.mean() > 0.98
        assert picture.draw(1.0).shape == (*size[::-1], 3)


@pytest.mark.parametrize("name", ["scene", "map"])
def test_two_runs_share_a_camera_and_the_shorter_waits_at_its_end(name):
    wide = crossing(["dingo"] * 2, radius=6, duration=4)
    picture = picture_of([RUN, wide], name, size=SIZE, hide=["collisions"])
    (_, _), (left, here), (_, _), (right, there) = picture.views
    assert left.camera == right.camera
    early, late = picture.draw(2.5).copy(), picture.draw(3.5)
    assert (early[here.pixels] == late[here.pixels]).all()
    assert (early[there.pixels] != late[there.pixels]).any()


@pytest.mark.parametrize("name", ["scene:follow", "map:follow"])
def test_the_camera_follows_the_chosen_robot(name):
    run = recording(["dingo", "x500"], [[(0, 0, 0), (0, 3, 5)], [(0, 1, 0), (30, 3, 5)]], [0, 30])
    view = view_of(run, SIZE, name, robot="x500-1", hide=["legend"])
    for time in (2.0, 25.0):
        view.draw(time)
        assert pixels(view, (time, 3, 5))[0] == pytest.approx(np.divide(SIZE, 2), abs=25)


def test_the_orbit_and_the_angles_turn_the_camera():
    view = view_of(RUN, SIZE, "scene:orbit", speed=0.1, heading=0, elevation=30)
    view.draw(1.5)  # after 15 s of video, a quarter turn
    assert view.camera.axes[2] == pytest.approx((0, 3**0.5 / 2, -0.5), abs=1e-9)


@pytest.mark.parametrize("name", ["scene", "map"])
def test_the_scale_bar_is_a_round_length_on_the_floor(name):
    view = view_of(RUN, name=name, show=["scale"], hide=["all"])
    dark = view.draw(0.0)[708, :200].max(axis=1) < 150
    ends = np.flatnonzero(np.diff(dark))[:2] + np.array([1.5, 0.5])
    eye, axes, focal, u, v = view.camera
    rays = np.array([((end - u) / focal, (708 - v) / focal, 1) for end in ends]) @ axes
    length = np.linalg.norm(np.diff(rays * eye[2] / rays[:, 2:], axis=0))
    assert min(abs(length / round_one - 1) for round_one in (0.2, 0.5, 1, 2)) < 0.03


def test_the_cross_of_a_collision_with_a_wall_lies_on_the_wall():
    event = {"time": 0.0, "end": 0.0, "parties": ["dingo-0", "obstacle-0"]}
    wall, path = Box(center=(1, 0.9), size=(4, 1, 1)), [[(0, 0, 0)], [(0, -2, 0)]]
    view = view_of(
        recording(["dingo"], path, [0, 2], obstacles=[wall], collisions=[event]), SIZE, "map"
    )
    assert (colors_at(view, view.draw(2.0), (0, 0.4, 0)) == ALARM).all()


def test_the_plot_keeps_a_dip_of_one_instant_and_its_cursor_moves():
    times = np.linspace(0, 100, 3001)
    run = recording(["point"], np.zeros((3001, 1, 3)), times)
    run = replace(run, clearances=np.where(np.arange(3001) == 750, -1.0, 1.0))
    view = ClearanceView([run], (470, 200), Timeline(0, 100, 30, 1), 1.0, [""])
    for time in (50.0, 75.0):
        image = view.draw(time)[100:165].astype(int)  # below zero; the axis spans 50 to 450 px
        cursor = np.flatnonzero(np.abs(image[-8] - FOREGROUND).max(axis=1) < 110)
        assert cursor[cursor > 200].mean() == pytest.approx(50 + 4 * time, abs=1)
        assert np.flatnonzero(image[-2, :, 2] - image[-2, :, 0] > 60).mean() == pytest.approx(
            150, abs=2
        )


def spinning(run, time):
    """Each spoke's or blade's position and direction."""
    animation = Animation(run)
    shapes = animation.bodies[0].shapes.copy()
    animation.spin(shapes, run.times[-1])  # going back in time must work too
    animation.spin(shapes, time)
    added = shapes[len(run.bodies[0].shapes) :]
    added = added[added[:, KIND] == BOX]
    return added[:, POSITION : POSITION + 3], added[:, ROTATION : ROTATION + 9 : 3]


@pytest.mark.parametrize("model", ["jackal", "dingo", "jetracer"])
def test_wheels_roll_forwards_without_slip(model):
    run = recording([model], [[(0, 0, 0)], [(0, 0.5, 0)], [(0, 1, 0)]], [0, 1, 2])
    shapes = run.bodies[0].shapes
    radius = shapes[shapes[:, ROLE] == WHEEL][0, HALF]
    before, after = (spinning(run, time)[1] @ [1, 0, -1j] for time in (0.0, 1.3))
    assert after / before == pytest.approx([np.exp(0.65j / radius)] * 4)


def test_neighbouring_rotors_turn_opposite_ways():
    run = recording(["x500"], [[(0, 0, 1)]] * 2, [0, 1])
    (positions, before), (_, after) = spinning(run, 0.0), spinning(run, 1 / 30)
    turns = np.cross(before, after)[:, 2]
    assert len(turns) == (run.bodies[0].shapes[:, ROLE] == ROTOR).sum() and (abs(turns) > 0.2).all()
    for a, b in combinations(range(4), 2):
        assert (turns[a] * turns[b] > 0) == (positions[a, :2] @ positions[b, :2] < -0.01)
