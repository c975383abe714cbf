import codecs
import json
import math
from pathlib import Path

import numpy as np
import pytest
import yaml

from rbl_sim import InputError, load_scenario
from rbl_sim.config.catalogue import entries
from rbl_sim.scenario.validation.warnings import warnings_about

RBL = {"fleet.*.controller.kind": "rbl"}
CIRCLE = "layout: {kind: circle, radius: 4}\nfleet:\n  - robot: jackal\n    count: 3\n"
PAIR = "fleet:\n  - {robot: point, start: [0, 0], goal: [3, 0]}\n"


@pytest.mark.parametrize("name", entries("world"))
def test_shipped_worlds_load_without_warnings_and_resolve_to_themselves(name, world):
    scenario = load_scenario(name)
    hidden = ["a person who steps out from behind an obstacle can meet it before it can stop"]
    warnings = [warning.partition(": ")[2] for warning in warnings_about(scenario)]
    assert warnings == (hidden if name == "lab" else [])  # true wherever walls can hide people
    assert load_scenario(world(scenario.to_yaml())).to_yaml() == scenario.to_yaml()


@pytest.mark.parametrize(
    ("text", "fragments"),
    [
        (CIRCLE + "duraton: 3\n", ["world.yaml:5", "duraton", "Did you mean 'duration'"]),
        (CIRCLE + "    max_sped: 1\n", ["world.yaml:5", "fleet.0.max_sped", "'max_speed'"]),
        (CIRCLE.replace("jackal", "jackel"), ["world.yaml:3", "unknown robot", "'jackal'"]),
        (CIRCLE.replace("robot:", "robt:"), ["world.yaml:3", "Did you mean 'robot'"]),
        (CIRCLE.replace("jackal", "mine/robot.yaml"), ["no such file", "mine/robot.yaml"]),
        (CIRCLE + "    controller: {rate: -5}\n", [":5", "controller.rate", "above 0, not -5"]),
        (CIRCLE + "    controller: {rate: {uniform: [-1, 90]}}\n", ["above 0, not -1"]),
        (CIRCLE + "    controller: {rate: 500}\n", ["above the physics_rate"]),
        (CIRCLE + "    controller: orka\n", ["unknown controller 'orka'"]),
        (CIRCLE + "    sensors: [{model: ust10lx, latency: 5 cm}]\n", ["no unit of time"]),
        (CIRCLE + "    sensors: [{model: ust10lx, dropout: 5}]\n", ["dropout", "at most 1"]),
        (CIRCLE + "    sensors: [ust10]\n", ["sensors.0.model", "'ust10lx'"]),
        (CIRCLE + "    max_speed: 0,5\n", ["decimals with a point"]),
        (CIRCLE + "    max_speed: .nan\n", ["finite number"]),
        (CIRCLE + "    max_speed: true\n", ["finite number"]),
        (CIRCLE + "    max_speed: 9\n", ["jackal's limit of 2"]),
        (CIRCLE + "    altitude: 2\n", ["does not fly"]),
        (CIRCLE + "    count: 4\n", ["world.yaml:5", "given twice"]),
        (CIRCLE + "version: 2\n", ["reads version 1"]),
        (CIRCLE + "duration: {uniform: [1, 2]}\n", ["only a robot's numbers"]),
        (CIRCLE.replace("3", "90"), ["layout", "overlap at the start"]),
        (
            CIRCLE.replace("circle, radius: 4", "room, size: [1, 1]"),
            ["layout.size", "no space"],
        ),
        (CIRCLE.replace("    count", "\tcount"), ["world.yaml:4", "not tabs"]),
        (PAIR + "  - {robot: point, start: [0.5, 0], goal: [3, 3]}\n", [":3", "by 0.2 m"]),
        (PAIR + "obstacles: [{kind: cylinder, center: [0, 1], radius: 1}]\n", ["obstacle-0"]),
        (PAIR + "obstacles: [{kind: box, center: [0, 9], size: [1, 1]}]\n", ["size", "more than"]),
        (PAIR + "people: [{start: [0.3, 0]}]\n", ["point-0 and person-0 overlap"]),
        (CIRCLE + "    localization: gsp\n", ["unknown localization 'gsp'"]),
        (CIRCLE + "    localization: {model: odometry, noise: 1}\n", ["noise", "has none"]),
        (CIRCLE + "    faults: [{kind: sensor_death, at: 1, sensor: 2}]\n", ["2 sensor(s)"]),
        (CIRCLE + "    faults: [{kind: breakdown, at: 1, sensor: 0}]\n", ["whole robot"]),
        (CIRCLE + "    controller: {kind: [rbl, lb]}\n", ["controller.kind", "one name"]),
        (CIRCLE + "    sensors: [~nobody/eye.yaml]\n", ["no such file"]),
        (CIRCLE + "physics_rate: 50\n", [":3", "at least 100 Hz"]),
        (PAIR.replace("point,", "point, name: floor,"), ["two bodies"]),
        ("fleet: [{robot: point}]\n", ["'layout"]),
        ("fleet: []\n", ["is empty"]),
        ("seed: 1\n", ["fleet: is missing"]),
        ("# nothing\n", ["the file is empty"]),
        ("fleet: " + "[" * 99 + "]" * 99, ["32 levels"]),
    ],
)
def test_bad_input_names_the_place_and_the_cause(world, text, fragments):
    with pytest.raises(InputError) as error:
        load_scenario(world(text))
    for fragment in fragments:
        assert fragment in str(error.value)


@pytest.mark.parametrize(
    "save",
    [
        lambda text: codecs.BOM_UTF8 + text.encode(),
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("utf-16-be"),
        lambda text: text.encode("cp1252"),
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: text.replace("robot: jackal", "Robot: Jackal").encode(),
        lambda text: text.replace(" ", "\xa0").encode(),
        lambda text: b"# \xff\n" + text.encode(),
        lambda text: text.replace("0.001", "1e-3").encode(),
        lambda text: json.dumps(yaml.safe_load(text), indent="\t").encode(),
    ],
)
def test_files_read_the_same_however_they_were_saved(world, save):
    text = CIRCLE + "    name: Zoë\n    controller: {latency: 0.001}\n"
    path = world(text)
    clean = load_scenario(path).to_yaml()
    path.write_bytes(save(text))
    assert load_scenario(path).to_yaml() == clean
    assert "Zoë-2" in clean


def test_a_guessed_code_page_gets_a_warning(world, caplog):
    path = world(CIRCLE)
    path.write_bytes((CIRCLE + "description: Кросс\n").encode("cp1251"))
    load_scenario(path)
    assert "world.yaml:5: not UTF-8" in caplog.text


def test_json_escapes_and_an_empty_description(world):
    data = yaml.safe_load(CIRCLE)
    for text in ("🤖", None):
        scenario = load_scenario(world(json.dumps(data | {"description": text})))
        assert scenario.settings.description == (text or "")


def test_units(world):
    block = "{model: ust10lx, latency: 100 ms, noise: 5cm, fov: 270 deg, rate: 10 Hz, dropout: 5%}"
    sensor = load_scenario(world(f"{CIRCLE}    sensors: [{block}]")).robots[0].settings.sensors[0]
    parameters = sensor.latency, sensor.noise, sensor.fov, sensor.rate, sensor.dropout
    assert parameters == pytest.approx((0.1, 0.05, 1.5 * math.pi, 10, 0.05))


def test_ranges_are_drawn_per_robot_from_streams_of_their_own(world):
    path = world(
        layout={"kind": "circle", "radius": 200},
        fleet=[{"robot": "point", "count": 600, "radius": {"uniform": ["10 cm", 0.5]}}],
    )
    radii = np.array([robot.radius for robot in load_scenario(path).robots])
    assert 0.1 <= radii.min() < 0.11 and 0.49 < radii.max() <= 0.5
    assert radii.mean() == pytest.approx(0.3, abs=0.015)
    changes = {
        "fleet.0.controller.gain": {"normal": [6, 0.5]},
        "fleet.0.controller.latency": {"normal": [0, 0.1]},
    }
    robots = load_scenario(path, changes).robots
    assert [robot.radius for robot in robots] == radii.tolist()
    gains = [robot.settings.controller.gain for robot in robots]
    assert (np.mean(gains), np.std(gains)) == pytest.approx((6, 0.5), abs=0.06)
    latencies = [robot.settings.controller.latency for robot in robots]
    assert min(latencies) >= 0  # a half normal
    assert np.mean(latencies) == pytest.approx(0.1 * math.sqrt(2 / math.pi), abs=0.008)
    assert load_scenario(path, {"seed": 1}).robots[0].radius != radii[0]


def test_overrides_reach_default_sensors(world):
    changes = {"fleet.*.sensors.*.latency": "0.3 s", "fleet.0.sensors.1.latency": 0.4}
    for robot in load_scenario(world(CIRCLE), changes).robots:
        assert [sensor.latency for sensor in robot.settings.sensors] == [0.3, 0.4]


def test_a_new_robot_brings_its_own_sensors(world):
    changes = {"fleet.*.sensors.*.noise": 0.07, "fleet.0.robot": "dingo"}
    (sensor,) = load_scenario(world(CIRCLE), changes).robots[0].settings.sensors
    assert (sensor.model, sensor.noise) == ("rplidar_a2", 0.07)


def test_a_star_skips_blocks_without_the_key():
    robots = load_scenario("demo", {"fleet.*.sensors.*.width": 160}).robots
    assert {s.width for robot in robots for s in robot.settings.sensors if s.kind == "rgbd"} == {
        160
    }


def test_a_new_kind_keeps_only_the_settings_that_it_has():
    robot = load_scenario("paper-cars-circle", {"fleet.*.controller.kind": "lb"}).robots[0]
    assert (robot.settings.controller.kind, robot.settings.controller.margin) == ("lb", 0.05)
    for robot in load_scenario("demo", {"fleet.*.sensors.*.model": "oracle"}).robots:
        assert {sensor.kind for sensor in robot.settings.sensors} == {"oracle"}


@pytest.mark.parametrize(
    "key",
    ["fleet.5.radius", "obstacles.*.radius", "fleet.*.sensors.*.latncy", "sede", "seed.x", ""],
)
def test_a_key_that_matches_nothing_is_refused(world, key):
    with pytest.raises(InputError, match=r"matches nothing|override"):
        load_scenario(world(CIRCLE), {key: 1})


def test_a_star_skips_robots_that_do_not_fly():
    robots = load_scenario("demo", {"fleet.*.altitude": 2}).robots
    assert sorted(robot.altitude for robot in robots) == [0] * 6 + [2] * 3


def test_a_path_is_never_taken_for_a_catalogue_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("demo").mkdir()
    Path("demo/scenario.yaml").write_text(PAIR)
    names = ["./demo", "demo/", Path("./demo"), "demo"]
    assert [len(load_scenario(name).robots) for name in names] == [1, 1, 1, 9]


def test_a_circle_turns_to_clear_a_person(world):
    scenario = load_scenario(world(CIRCLE + "people: [{start: [4, 0]}]\n"))
    assert scenario.robots[0].start[:2] == pytest.approx((2, 2 * math.sqrt(3)))


def test_circle(world):
    robots = load_scenario(world(CIRCLE), {"layout.offset_angle": "90 deg"}).robots
    assert robots[0].start == pytest.approx((4, 0, -0.75 * math.pi))
    assert robots[0].goal == pytest.approx((0, -4))
    assert robots[1].start[:2] == pytest.approx((-2, 2 * math.sqrt(3)))


@pytest.mark.parametrize("seed", range(5))
def test_room_keeps_its_gap_from_robots_and_walls(world, seed):
    scenario = load_scenario(
        world(
            seed=seed,
            layout={"kind": "room", "size": [7, 5], "walls": True, "gap": 0.2},
            fleet=[{"robot": "point", "count": 12}],
        )
    )
    assert len(scenario.settings.obstacles) == 4
    for spots in (scenario.site().starts[:, :2], scenario.site().goals):
        distances = np.linalg.norm(spots[:, None] - spots, axis=2) + 9 * np.eye(12)
        assert distances.min() >= 0.9
        assert (np.abs(spots) <= (3.5 - 0.55, 2.5 - 0.55)).all()


def test_a_quadrotor_may_start_above_a_ground_robot(world):
    scenario = load_scenario(world(PAIR + "  - {robot: f450, start: [0, 0], goal: [0, 3]}\n"))
    assert scenario.robots[1].start == pytest.approx((0, 0, math.pi / 2))


@pytest.mark.parametrize(
    ("changes", "fragment"),
    [
        ({"fleet.0.sensors": []}, "blind"),
        ({"fleet.0.radius": 0.2}, "bodies can touch"),
        ({"duration": 2}, "too far"),
        (
            RBL | {"obstacles": [{"kind": "box", "center": [-5, 0], "size": [0.2, 3, 1]}]},
            "stop short",
        ),
        ({"fleet.0.sensors": [{"model": "oracle", "jitter": 0.01}]}, "'jitter' has no effect"),
        ({"fleet.*.sensors.*.mount.roll": "90 deg"}, "cannot see a jackal"),
        ({"fleet.*.sensors.*.dropout": 0.999}, "shorter than the stopping distance"),
        ({"fleet.0.faults": [{"kind": "breakdown", "at": 90}]}, "a fault is set for the end"),
        (
            {
                "fleet.0.count": 1,
                "fleet.0.sensors": [],
                "people": [{"track": [[1, 0, 3], [6, 0, -3]]}],
            },
            "is blind",
        ),
        ({"fleet.0.localization": "gps"}, "may never arrive"),
        ({"fleet.*.sensors.*.mount.position": [0, 0, 0.4]}, "cannot see a jackal"),
        ({"fleet.*.sensors.*.mount.position": [0, 0, 0.03]}, "only a part of a jackal"),
        ({"obstacles": [{"kind": "box", "center": [0, 0], "size": [1, 1, 0.05]}]}, "0.05 m high"),
        ({"fleet.*.sensors.*.range": 1.3}, "shorter than the stopping distance"),
        ({"fleet.*.sensors.*.latency": 5}, "shorter than the stopping distance"),
        ({"fleet.0.sensors": ["lms111"]}, "leaves a blind zone"),
        ({"fleet.0.sensors": ["ust10lx"]}, "270°, which leaves a blind sector of 90°"),
        (RBL | {"fleet.0.robot": "point", "fleet.0.controller.rate": 10}, "same gap"),
        ({"obstacles": [{"kind": "cylinder", "center": [-4, 0], "radius": 0.1}]}, "out of reach"),
    ],
)
def test_warnings(world, changes, fragment):
    assert any(fragment in line for line in warnings_about(load_scenario(world(CIRCLE), changes)))


@pytest.mark.parametrize(("name", "radius"), [("point", 0.35), ("./point", 0.2)])
def test_a_folder_that_the_catalogue_hides_is_pointed_out(world, tmp_path, caplog, name, radius):
    (tmp_path / "point").mkdir()
    own = "{disc: {radius: 0.2, height: 1}, vehicle: {kind: point}}"
    (tmp_path / "point/robot.yaml").write_text(own)
    scenario = load_scenario(world(layout="circle", fleet=[{"robot": name}]))
    assert scenario.robots[0].radius == radius
    assert ("write './point'" in caplog.text) == (name == "point")
