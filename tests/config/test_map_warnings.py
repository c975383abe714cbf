"""Maps that are read as the map server reads them, but probably not as their owner means."""

import numpy as np
import pytest
from PIL import Image

from rbl_sim import load_scenario
from rbl_sim.errors import InputError


def fleet(start, goal):
    return [{"robot": "point", "radius": 0.2, "start": start, "goal": goal}]


def building(margin):
    """A walled room of 4 m by 4 m, with ``margin`` cells of unexplored space below it."""
    room = np.pad(np.full((8, 8), 254, np.uint8), 1)
    return np.pad(room, ((0, margin), (0, 0)), constant_values=205)


def test_robots_in_unexplored_space_are_named_and_the_fix_moves_them_inside(ros_map, world):
    keys = {"layout": "room", "fleet": [{"robot": "point", "radius": 0.2, "count": 2}]}
    picture = np.pad(building(0), 20, constant_values=205)
    name = ros_map(picture, free_thresh=0.25)
    (warning,) = load_scenario(world(map=name, **keys)).input_warnings
    assert "grey" in warning and "'free_thresh: 0.196'" in warning
    assert not load_scenario(world(map={"file": name, "unknown": "free"}, **keys)).input_warnings
    fixed = load_scenario(world(map=ros_map(picture, free_thresh=0.196), **keys))
    positions = np.array([[*robot.start[:2], *robot.goal] for robot in fixed.robots])
    assert not fixed.input_warnings and (abs(positions - 12.5) < 2).all()


def test_a_little_grey_matters_only_under_a_start_or_goal(ros_map, world):
    name = ros_map(building(4), free_thresh=0.25, origin=[10, 0, np.pi / 2])
    assert not load_scenario(world(map=name, fleet=fleet([6, 2], [5, 3]))).input_warnings
    (warning,) = load_scenario(world(map=name, fleet=fleet([6, 2], [9, 3]))).input_warnings
    assert "the goal of point-0 lies in the grey" in warning


@pytest.mark.parametrize(
    ("pixel", "keys", "differs"),
    [
        ((0, 255, 0), {}, True),  # a luma of 150 is unknown, and a mean of 85 is occupied
        ((255, 255, 0), {}, True),  # 226 is free, and 170 is unknown
        ((255, 0, 0), {}, False),  # 76 and 85 are both occupied
        ((255, 0, 0), {"negate": 1}, False),  # and here both unknown
        ((255, 0, 0), {"mode": "raw"}, True),
        ((205, 205, 205), {}, False),
        ((205, 205, 205, 255), {}, True),  # with its alpha, the mean is 217.5, which is free
        ((0, 0, 0, 255), {}, False),
        ((0, 0, 0, 0), {}, True),
        ((0, 0, 0, 0), {"mode": "scale"}, False),
    ],
)
def test_a_warning_where_map_servers_disagree(ros_map, world, pixel, keys, differs):
    name = ros_map(Image.fromarray(np.uint8([[pixel]])), "map.png", **keys)
    path = world(map={"file": name, "unknown": "free"}, fleet=fleet([0, 3], [1, 3]))
    found = load_scenario(path).input_warnings
    assert any("disagree on 1 of its 1 cells" in warning for warning in found) == differs


def test_each_check_counts_the_warnings_of_a_map_that_was_read_before(ros_map, world, cli):
    name = ros_map(np.uint8([[100, 50]]), mode="raw", negate=1, mdoe="scale")
    path = world(map=name, fleet=fleet([0, 3], [1, 3]))
    first, second = (cli("check", path) for _ in range(2))
    assert first == second and f"{second[2].count('warning:')} warning(s)" in second[1]
    assert all(words in second[2] for words in ("'mdoe'", "'negate'", "partly occupied"))


@pytest.mark.parametrize(
    ("keys", "fix"),
    [
        ({"resolution": 50}, "50 cm"),
        ({"resolution": 5}, "5 cm"),
        ({"origin": [0, 0, 90]}, "90 deg"),
    ],
)
def test_an_omitted_unit_in_the_map_file_is_named_when_the_start_is_refused(
    ros_map, world, keys, fix
):
    with pytest.raises(InputError, match=f"probably meant '{fix}'"):
        load_scenario(world(map=ros_map(building(0), **keys), fleet=fleet([0.1, 0.1], [3, 3])))
