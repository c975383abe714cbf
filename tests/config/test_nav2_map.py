"""Occupancy maps as they are read, against values worked out from the map server's rules."""

import cmath
import json
import math
from contextlib import suppress

import numpy as np
import pytest
from PIL import Image

from rbl_sim import load_scenario
from rbl_sim.config.readers import nav2_map
from rbl_sim.config.readers.nav2_map import read_grid, read_map_file
from rbl_sim.config.schema import map_walls
from rbl_sim.config.schema.map import MapSettings
from rbl_sim.errors import InputError
from rbl_sim.geometry.rectangle_cover import cover
from rbl_sim.scenario.validation.warnings import warnings_about

GREYS = np.array([[0, 50, 89, 90, 100, 101, 205, 206, 255]], np.uint8)
TWO_ROOMS = """
    ??????????????
    ?############?
    ?#......#...#?
    ?#......#...#?
    ?#..??..#...#?
    ?#......#...#?
    ?#......#...#?
    ?############?
    ??????????????
"""


def cells(folder, name):
    return read_grid(*read_map_file(folder / name)).cells.view(np.int8).tolist()


def point(start, goal):
    return [{"robot": "point", "radius": 0.2, "start": start, "goal": goal}]


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({}, [100, 100, 100, -1, -1, -1, -1, 0, 0]),
        ({"negate": 1}, [0, -1, -1, -1, -1, -1, 100, 100, 100]),
        ({"free_thresh": 0.25}, [100, 100, 100, -1, -1, -1, 0, 0, 0]),
        ({"occupied_thresh": 1.0, "free_thresh": 0.0}, [100, -1, -1, -1, -1, -1, -1, -1, 0]),
        ({"mode": "Scale"}, [100, 100, 100, 99, 91, 90, 0, 0, 0]),
        ({"mode": "raw", "negate": True}, [0, 50, 89, 90, 100, -1, -1, -1, -1]),
    ],
)
def test_greys_become_the_map_servers_values(ros_map, tmp_path, keys, expected):
    assert cells(tmp_path, ros_map(GREYS, **keys)) == [expected]


def test_every_kind_of_picture_reads_alike(ros_map, tmp_path):
    plain, grey = cells(tmp_path, ros_map(GREYS)), Image.fromarray(GREYS)
    deep = Image.fromarray(GREYS.astype(np.uint16) * 257)
    for picture in (grey, grey.convert("RGB"), grey.convert("RGBA"), grey.convert("P"), deep):
        assert cells(tmp_path, ros_map(picture, "map.png")) == plain
    name = ros_map(deep)
    assert cells(tmp_path, name) == plain
    (tmp_path / "map.pgm").write_text("P2\r\n# by an editor\r\n3 1\r\n15\r\n0 8 15\r\n")
    assert cells(tmp_path, name) == [[100, -1, 0]]


@pytest.mark.parametrize(
    ("mode", "expected"), [("trinary", [100, -1, -1]), ("scale", [100, -1, -1]), ("raw", [0, 0, 9])]
)
def test_what_is_not_opaque_is_unknown(ros_map, tmp_path, mode, expected):
    picture = Image.fromarray(np.array([[[0, 255], [0, 254], [9, 0]]], np.uint8))
    assert cells(tmp_path, ros_map(picture, "map.png", mode=mode)) == [expected]


def test_a_map_as_people_save_it(ros_map, tmp_path, caplog):
    plain = cells(tmp_path, ros_map(GREYS, "plan é.pgm"))
    text = "Image: {}\r\nResolution: 5e-1\r\norigin: [0,0,0]\r\nnegate: false\r\n"
    text += "occupied_thresh: .65\r\nfree_thresh: 196e-3\r\nmdoe: raw\r\n"
    for image, encoding in (("PLAN É.pgm", "utf-16"), ("/old/home/plan é.pgm", "cp1252")):
        (tmp_path / "saved.yaml").write_bytes(text.format(image).encode(encoding))
        assert cells(tmp_path, "saved.yaml") == plain
    assert "Did you mean 'mode'" in caplog.text and "does not exist" in caplog.text


@pytest.mark.parametrize("share", [0.0, 0.1, 0.5, 0.9, 1.0])
def test_boxes_cover_the_marked_cells_and_no_others(share):
    marked = np.random.default_rng(1).random((23, 31)) < share
    painted, boxes = np.zeros_like(marked), cover(marked, 8)
    for row, column, rows, columns in boxes:
        painted[row : row + rows, column : column + columns] = True
    assert (painted == marked).all() and boxes[:, 2:].max(initial=0) <= 8
    assert share < 1 or len(boxes) == 3 * 4


@pytest.mark.parametrize("unknown", ["wall", "free"])
def test_distances_are_those_to_the_turned_cells(ros_map, tmp_path, unknown):
    random = np.random.default_rng(2)
    greys = random.choice(np.uint8([0, 205, 254]), (20, 30), p=[0.04, 0.04, 0.92])
    name = ros_map(greys, resolution=0.1, origin=[3, -2, 0.7])
    built = MapSettings(file=name, unknown=unknown).read(tmp_path).walls
    rows, columns = np.nonzero(greys < (254 if unknown == "wall" else 1))
    middles = 0.1 * (columns + 0.5 + 1j * (19.5 - rows))  # the picture's first row is the top
    for position in random.uniform((0, 0), (3, 2), (100, 2)) @ (1, 1j):
        apart = position - middles
        sides = np.maximum(np.abs([apart.real, apart.imag]) - 0.05, 0)
        spot, expected = 3 - 2j + position * cmath.rect(1, 0.7), np.hypot(*sides).min()
        assert max(built.distance(spot.real, spot.imag), 0) == pytest.approx(expected, abs=1e-9)
        rough = built.distances(np.array([spot.real]), np.array([spot.imag]))[0]
        assert max(rough, 0) == pytest.approx(expected, abs=0.03)


def test_lethal_makes_walls_of_partly_occupied_cells(ros_map, world, caplog):
    path = world(map=ros_map(GREYS, mode="raw"), fleet=point([0, 3], [1, 3]))
    for lethal, sorts in ((100, ["free", "free", "wall"]), (89, ["free", "wall", "wall"])):
        built = load_scenario(path, {"map.lethal": lethal, "map.unknown": "free"}).walls
        assert [built.cell_type_at(x, 0.25) for x in (0.75, 1.25, 2.25)] == sorts
    assert "3 partly occupied cells count as floor" in caplog.text


def test_check_counts_and_lists_the_warnings_about_a_map(ros_map, world, cli):
    path = world(map=ros_map(GREYS, mode="raw"), fleet=point([0, 3], [1, 3]))
    keys = "--set", "map.unknown=free"
    _, out, err = cli("check", path, "--json", *keys)
    listed = json.loads(out)["warnings"]
    assert "partly occupied" in listed[0] and len(listed) == err.count("warning:")
    assert f"{len(listed)} warning(s)" in cli("check", path, *keys)[1]


def test_a_room_layout_draws_free_places_in_the_larger_room(ros_map, world):
    fleet = [{"robot": "point", "count": 4, "radius": 0.2}]
    path = world(map=ros_map(TWO_ROOMS), layout={"kind": "room"}, fleet=fleet)
    spots = []
    for seed in range(10):
        site = load_scenario(path, {"seed": seed}).site()
        spots += [*site.starts[:, :2], *site.goals]
    x, y = np.transpose(spots)
    assert x.min() >= 1.3 and 3.5 < x.max() <= 3.7 and y.min() >= 1.3 and y.max() <= 3.2
    assert np.hypot(*np.maximum([abs(x - 2.5) - 0.5, abs(y - 2.25) - 0.25], 0)).min() >= 0.3
    small = {"layout.center": [5.25, 2.25], "layout.size": [2, 3], "fleet.0.count": 2}
    assert (load_scenario(path, small).site().goals[:, 0] >= 4.8).all()
    with pytest.raises(InputError, match="the map has no free space at all for 40"):
        load_scenario(path, {"fleet.0.count": 40})


@pytest.mark.parametrize("layout", [{"kind": "circle"}, {"kind": "room", "walls": True}])
def test_a_center_shifts_a_layout(world, layout):
    path = world(layout=layout, fleet=[{"robot": "point", "count": 3}])
    plain, moved = (load_scenario(path, {"layout.center": at}) for at in ([0, 0], [5, -2]))
    assert moved.site().starts == pytest.approx(np.add(plain.site().starts, (5, -2, 0)))
    assert moved.site().goals == pytest.approx(np.add(plain.site().goals, (5, -2)))
    for one, other in zip(plain.obstacles, moved.obstacles, strict=True):
        assert other.center == pytest.approx(np.add(one.center, (5, -2)))


@pytest.mark.parametrize(
    ("start", "goal", "words"),
    [
        ([4.2, 2], [2, 3], r"fleet.0.start: the start of point-0 at \(4.20, 2.00\) lies in a wall"),
        ([1.5, 1.5], [4.2, 2], "fleet.0.goal: .* lies in a wall"),
        ([2.5, 2.2], [2, 3], "unknown space, .*'unknown: free'"),
        ([40, 2], [2, 3], "unknown space"),
        ([1.1, 2], [2, 3], "is 0.1 m from a wall of the map, and needs 0.2 m"),
    ],
)
def test_a_start_or_goal_in_a_wall_is_refused(ros_map, world, start, goal, words):
    with pytest.raises(InputError, match=words):
        load_scenario(world(map=ros_map(TWO_ROOMS), fleet=point(start, goal)))


def test_check_tells_whether_a_door_is_wide_enough(ros_map, world):
    name = ros_map(TWO_ROOMS.replace("??..#", "??..."))  # a door of 0.5 m
    path = world(map=name, fleet=point([1.6, 1.6], [5.2, 2.2]))
    for radius, is_shut in ((0.24, False), (0.35, True)):
        warnings = warnings_about(load_scenario(path, {"fleet.0.radius": radius}))
        assert any("has no path" in warning for warning in warnings) == is_shut


def test_walls_rise_above_a_flying_robot_unless_given_a_height(ros_map, world):
    fleet = [{"robot": "f450", "altitude": 3, "start": [5.2, 1.6], "goal": [5.2, 2.8]}]
    path = world(map=ros_map(TWO_ROOMS), fleet=fleet)
    assert 3.5 < load_scenario(path).walls.top < 4
    assert "flies above" in str(warnings_about(load_scenario(path, {"map.height": 2})))


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"resolution": 0}, r"map-0.yaml:\d+: resolution: must be at least"),
        ({"origin": [0, 0]}, "origin: needs more than 2"),
        ({"origin": [0, 0, math.nan]}, "must be a finite number"),
        ({"free_thresh": 0.9}, "swap the two"),
        ({"mode": "binary"}, "'trinary', 'scale' or 'raw'"),
    ],
)
def test_bad_maps_name_the_cause(ros_map, world, keys, words):
    with pytest.raises(InputError, match=words):
        load_scenario(world(map=ros_map(TWO_ROOMS, **keys), fleet=point([2, 3], [3, 3])))


def test_limits(ros_map, world, tmp_path, monkeypatch):
    path = world(map=ros_map(TWO_ROOMS, origin=[0, 0.01, 0]), fleet=point([2, 3], [3, 3]))
    monkeypatch.setattr(map_walls, "MAX_BOXES", 3)
    with pytest.raises(InputError, match=r"map: its walls take \d+ boxes, over 3"):
        load_scenario(path)
    for side in (9_000, 900_000):
        (tmp_path / "map.pgm").write_text(f"P5 {side} {side} 255 ")
        with pytest.raises(InputError, match=f"limit of {nav2_map.MAX_PIXELS:,} pixels"):
            load_scenario(path)


@pytest.mark.parametrize("damaged", ["map.pgm", "map.png", "map-0.yaml"])
def test_damaged_files_give_a_map_or_an_input_error(ros_map, tmp_path, mutations, damaged):
    name, read = ros_map(TWO_ROOMS, damaged.replace("-0.yaml", ".pgm")), 0
    for content in mutations((tmp_path / damaged).read_bytes() + b"#" * 60):
        (tmp_path / damaged).write_bytes(content)
        with suppress(InputError):
            read += bool(cells(tmp_path, name))
    assert 0 < read < 100
