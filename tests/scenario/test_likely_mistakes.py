"""Omitted units and misplaced values get a message with the fix, and the fix works."""

import re

import pytest
import yaml

from rbl_sim import load_scenario
from rbl_sim.config.catalogue import entries, load_robot
from rbl_sim.errors import InputError
from rbl_sim.studies.monte_carlo.plan import read_plan

JACKAL = {"robot": "jackal", "start": [0, 0], "goal": [3, 0]}
BOX = {"kind": "box", "center": [0, 20], "size": [1, 1, 1]}
BASE = {"fleet": [JACKAL], "obstacles": [BOX], "people": [{"start": [9, 9]}]}


def warnings(keys, overrides=None):
    return load_scenario(keys, overrides).input_warnings


def refusal(keys, overrides=None):
    with pytest.raises(InputError) as caught:
        load_scenario(keys, overrides)
    return str(caught.value)


@pytest.mark.parametrize(
    ("key", "number", "meant", "si"),
    [
        ("fleet.0.start.2", -90, "deg", "rad"),
        ("obstacles.0.yaw", 30, "deg", "rad"),
        ("fleet.0.sensors.0.mount.pitch", 5, "deg", "rad"),
        ("fleet.0.sensors.0.angle_noise", 0.5, "deg", "rad"),
        ("fleet.0.sensors.0.latency", 20, "ms", "s"),
        ("fleet.0.controller.jitter", 2, "ms", "s"),
        ("duration", 60000, "ms", "s"),
        ("fleet.0.sensors.0.noise", 2, "cm", "m"),
        ("fleet.0.sensors.0.mount.position.0", 20, "cm", "m"),
        ("fleet.0.controller.margin", 5, "cm", "m"),
        ("fleet.0.goal.0", 3000, "mm", "m"),
        ("people.0.height", 170, "cm", "m"),
        ("people.0.speed", 120, "cm/s", "m/s"),
    ],
)
def test_an_omitted_unit_is_named_and_a_written_unit_is_meant(key, number, meant, si, caplog):
    (warning,) = warnings(BASE, {key: number})
    assert key in warning and f"'{number} {meant}'" in warning and warning in caplog.text
    assert not warnings(BASE, {key: f"{number} {meant}"})
    explicit = load_scenario(BASE, {key: f"{number} {si}"})
    repeated = load_scenario(yaml.safe_load(explicit.to_yaml()))
    assert not explicit.input_warnings and not repeated.input_warnings
    assert repeated.to_yaml() == explicit.to_yaml()


def test_robots_that_share_a_large_value_each_keep_its_unit():
    margins = [0.05, "5 m", "5 m", 0.05, "5 m"]
    fleet = [
        JACKAL | {"start": [0, 20 * i], "goal": [3, 20 * i], "controller": {"margin": margin}}
        for i, margin in enumerate(margins)
    ]
    written = yaml.safe_load(load_scenario({"fleet": fleet}).to_yaml())["fleet"]
    assert [one["controller"]["margin"] for one in written] == [
        0.05,
        "5.0 m",
        "5.0 m",
        0.05,
        "5.0 m",
    ]


def test_the_number_is_still_read_in_si_units():
    assert load_scenario({"fleet": [JACKAL | {"start": [0, 0, 90]}]}).robots[0].start[2] == 90


@pytest.mark.parametrize(
    ("key", "number", "meant"),
    [
        ("sensors.0.latency", 200, "ms"),
        ("sensors.0.latency", 5000, "ms"),
        ("sensors.0.fov", 270, "deg"),
        ("sensors.0.dropout", 5, "%"),
        ("sensors.0.min_range", 60, "cm"),  # beyond the sensor's range
        ("radius", 35, "cm"),  # overlaps the box
        ("max_turn_rate", 90, "deg/s"),  # beyond the hardware
    ],
)
def test_an_error_names_the_omitted_unit(key, number, meant):
    assert f"'{number} {meant}'" in refusal(BASE, {f"fleet.0.{key}": number})


@pytest.mark.parametrize("latency", [{"uniform": [0, 50]}, {"normal": ["50 ms", 50]}])
def test_a_range_warns_once_for_all_its_robots(latency):
    fleet = [{"robot": "point", "count": 3, "controller": {"latency": latency}}]
    (warning,) = warnings({"layout": "circle", "fleet": fleet})
    assert "'50 ms'" in warning


def test_a_warning_names_the_robot_or_sensor_file(tmp_path):
    (tmp_path / "lidar.yaml").write_text("{kind: lidar2d, range: 8, rate: 10, noise: 3}")
    (tmp_path / "robot.yaml").write_text(
        "disc: {radius: 0.2, height: 0.3}\nvehicle: {kind: point, lag: 50}\n"
        "defaults: {controller: {latency: 20}}"
    )
    own = {"robot": str(tmp_path), "sensors": [str(tmp_path / "lidar.yaml")]}
    text = "\n".join(warnings({"fleet": [JACKAL | own]}))
    for pattern in (r"robot.yaml:2: .*'50 ms'", r"'20 ms'.*robot.yaml", r"'3 cm'.*lidar.yaml"):
        assert re.search(pattern, text)


@pytest.mark.parametrize(
    ("values", "count"),
    [([0, 20], 1), ({"uniform": [0, 20]}, 1), ([0, "20 s"], 0), ({"uniform": [0, "20 s"]}, 0)],
)
def test_a_sweep_is_checked_as_written(tmp_path, values, count):
    (tmp_path / "world.yaml").write_text(yaml.safe_dump({"fleet": [JACKAL]}))
    study = {"scenario": "world.yaml", "sweep": {"fleet.0.controller.latency": values}}
    (tmp_path / "study.yaml").write_text(yaml.safe_dump(study))
    found = read_plan(str(tmp_path / "study.yaml")).warnings
    assert sum("probably meant" in warning for warning in found) == count


def test_a_quadrotors_yaw_may_be_meant_as_its_altitude():
    def flying(third, **keys):
        return {"fleet": [JACKAL | {"robot": "f450", "start": [0, 0, third]} | keys]}

    (warning,) = warnings(flying(2.5))
    assert "'altitude: 2.5'" in warning
    for meant in (flying("2.5 rad"), flying(2.5, altitude=1.5), flying(1.57), flying(0)):
        assert not warnings(meant)
    assert not warnings(flying(2.5), {"fleet.0.altitude": 2})
    assert not warnings({"fleet": [JACKAL | {"start": [0, 0, 2.5]}]})


@pytest.mark.parametrize(
    ("key", "value", "fix"),
    [
        ("fleet.0.goal", [3, 0, 2], r"write \[3, 0\].*'altitude: 2'"),
        ("fleet.0.start", [0, 0, "2 m"], r"write \[0, 0\].*'altitude: 2 m'"),
        ("fleet.0.start", [0, 0, 2, 0.5], r"write \[0, 0, 0.5\].*'altitude: 2'"),
        ("people.0.start", [9, 9, 0], r"write \[9, 9\]"),
        ("obstacles.0.center", [1, 2, 0.5], r"write \[1, 2\]"),
        ("obstacles.0.size", [2, 0.2], r"write \[2, 0.2, 1\]"),
        ("robots", [], "Did you mean 'fleet'"),
        ("fleet.0.z", 2, "Did you mean 'altitude'"),
        ("fleet.0.robot", "my_rover", "import-robot"),
    ],
)
def test_an_error_gives_the_fix(key, value, fix):
    assert re.search(fix, refusal(BASE, {key: value}))


def test_the_points_suggested_for_a_wall_join_its_ends():
    message = refusal(BASE | {"obstacles": [{"kind": "wall", "from": [1, 1], "to": [4, 5]}]})
    suggested = yaml.safe_load(message[message.index("{") :])
    (wall,) = load_scenario(BASE | {"obstacles": [suggested]}).obstacles
    assert wall.points == ((1, 1), (4, 5))


def test_nothing_that_ships_warns():
    for name in entries("world") | entries("paper world"):
        assert not warnings(name), name
    for name in entries("robot"):
        assert not load_robot(name).warnings and not warnings({"fleet": [JACKAL | {"robot": name}]})
    for name in entries("sensor"):
        assert not warnings({"fleet": [JACKAL | {"sensors": [name]}]}), name
    for name in entries("study"):
        assert not [one for one in read_plan(name).warnings if "unusually large" in one], name
