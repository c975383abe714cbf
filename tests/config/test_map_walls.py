"""A map's walls in a run: to the monitor, the engines, the sensors and all that comes after."""

import shutil

import numpy as np
import pytest
from mcap.reader import make_reader
from mcap_ros2.decoder import DecoderFactory
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

import rbl_sim
from rbl_sim.control.robust.planning.cost_to_go import CostToGo, traversal_cost
from rbl_sim.control.robust.planning.distance_field import distance_field_of
from rbl_sim.render.draw.camera import project
from rbl_sim.render.panels.world_view import MapView, SceneView
from rbl_sim.render.timeline import Timeline
from rbl_sim.runs.export import export_mcap
from rbl_sim.scenario.resolve import resolve
from rbl_sim.scenario.world import World
from rbl_sim.simulation.collision.monitor import Monitor
from rbl_sim.studies.runners.package import Package

DOOR = """
    ############
    #....#.....#
    #..........#
    #..........#
    #..........#
    #....#.....#
    #....#.....#
    #....#.....#
    ############
"""
ACROSS = {"robot": "jackal", "start": [1.5, 1.2, 0], "goal": [4.5, 1.2]}


def test_the_monitor_misses_no_box_however_robots_jump(ros_map, world):
    random = np.random.default_rng(3)
    greys = np.where(random.random((120, 120)) < 0.03, 0, 254).astype(np.uint8)
    name = ros_map(greys, resolution=0.05, origin=[0, 0, 0.4])
    fleet = [{"robot": "point", "radius": 0.05, "start": [-3, 0], "goal": [-3, 1]}]
    scenario = rbl_sim.load_scenario(world(map=name, fleet=fleet))
    states = np.zeros((1, 11))
    states[0, :2] = -3, 0
    monitor, overlaps = Monitor(scenario, states, lambda first, second: False), 0
    for step in range(150):
        size = 0.004 if step % 10 else 0.3 if step % 30 else 3.0
        move = size * random.normal(size=2) + size / 3 * (np.array([1.5, 4]) - states[0, :2])
        states[0, :2] += move
        monitor.check(step)
        shares = np.linspace(1, 0, int(np.hypot(*move) / 0.01) + 2)[:, None]
        centers = states[0, :2] - move + shares * move
        expected = min(scenario.walls.distance(*spot) for spot in centers) - 0.05
        minimum, spacing = monitor.take_recent(), np.hypot(*move) / (len(centers) - 1)
        assert expected - spacing / 2 - 1e-9 <= minimum <= expected + 1e-9
        overlaps += minimum < 0
    assert len(monitor.collisions) == overlaps > 5


@pytest.mark.parametrize("engine", ["bullet", "kinematic"])
def test_a_blind_robot_meets_the_wall_once(ros_map, simulate, engine):
    run = simulate(engine=engine, duration=3, map=ros_map(DOOR), fleet=[ACROSS | {"sensors": []}])
    (event,) = run.summary["collisions"]
    assert event["parties"] == ["jackal-0", "map"] and event["contact"]
    assert event["position"][0] == pytest.approx(2.5 - run.radii[0], abs=0.01)
    assert (run.positions[-1, 0, 0] < 2.3) == (engine == "bullet")  # only there do walls push


@pytest.mark.parametrize("model", ["rplidar_a2", "mid360", "d435"])
def test_sensors_see_a_map_as_they_see_the_same_box(ros_map, world, model):
    sensors = [{"model": model, "dropout": 0} | ({"width": 64} if model == "d435" else {})]
    keys = {"engine": "kinematic", "duration": 0.01, "fleet": [ACROSS | {"sensors": sensors}]}
    box = {"kind": "box", "center": [2.75, 1], "size": [0.5, 1, 1]}
    frames = []
    for scenery in ({"map": ros_map(".. .# .# ..", origin=[2, 0, 0])}, {"obstacles": [box]}, {}):
        run = rbl_sim.run(rbl_sim.load_scenario(world(**keys, **scenery)), record_sensors="all")
        frames.append(run.frames[0].obstacles)
    assert frames[0] == pytest.approx(frames[1]) and len(frames[0]) > len(frames[2])


@pytest.mark.parametrize("sensor", ["oracle", "rplidar_a2"])
def test_rbl_robust_finds_the_door(ros_map, simulate, sensor):
    robot = ACROSS | {"sensors": [sensor], "controller": {"kind": "rbl-robust"}}
    run = simulate(map=ros_map(DOOR), fleet=[robot], duration=30)
    assert run.summary["success"] and run.positions[:, 0, 1].max() > 2.33
    assert run.summary["closest_approach"]["parties"] == ["jackal-0", "map"]


def test_a_run_and_a_study_need_no_file_of_the_lab(ros_map, world, tmp_path):
    (tmp_path / "tracks.txt").write_text("0 1 4 3.5\n20 1 4.5 3.5\n25 2 1 3.5\n50 2 1.5 3.5\n")
    keys = {"map": ros_map(DOOR), "people": [{"file": "tracks.txt"}], "engine": "kinematic"}
    path = world(duration=1.5, fleet=[ACROSS | {"sensors": []}], **keys)
    run, package = (
        rbl_sim.run(rbl_sim.load_scenario(path)),
        Package.of(World.read(path).with_overrides({})),
    )
    (tmp_path / "tracks.txt").write_text("0 1 4 3.5\n20 1 4.5 3.6\n")
    assert Package.of(World.read(path).with_overrides({})).digest != package.digest
    shutil.rmtree(tmp_path)

    folder = run.save(tmp_path / "run")
    again = rbl_sim.load_scenario(folder)
    assert np.array_equal(rbl_sim.run(again).clearances, run.clearances)
    with package.unpacked() as unpacked:
        assert resolve(unpacked).to_yaml() == run.scenario
    finding = rbl_sim.explain(folder).to_dict()
    assert finding["parties"] == ["jackal-0", "map"] and finding["cause"] == "missed_detection"

    run = rbl_sim.load_run(folder)
    assert run.walls == len(again.walls)
    for kind in (MapView, SceneView):
        view = kind(run, (480, 360), Timeline(0, 1.5, 30, 1))
        seen = project(view.camera, np.array([[2.75, 3.75, 0], [4.4, 3.5, 0]]))[:, 1::-1]
        wall, person = (tuple(pixel) for pixel in seen.astype(int))
        early, late = (view.draw(time).mean(axis=2) for time in (0.64, 1.5))
        assert late[wall] < 215
        assert kind is SceneView or early[person] < 150 < 225 < late[person]


def test_the_planner_finds_the_cheapest_path_from_wherever_it_is_asked(ros_map, world):
    field = distance_field_of(
        (rbl_sim.load_scenario(world(map=ros_map(DOOR), fleet=[ACROSS])).walls,), 0.2
    )
    costs = np.vectorize(traversal_cost)(field.distances - 0.3)
    nodes, planner = np.arange(costs.size).reshape(costs.shape), CostToGo(field, (4.5, 1.2), 0.3)
    starts = [planner.node_at(*spot) for spot in ((1.5, 1.2), (1, 3.5), (5, 3.5), (-9, 0))]

    def price(first, second):
        length = np.hypot(
            *np.subtract(np.divmod(first, len(costs.T)), np.divmod(second, len(costs.T)))
        )
        return length * (costs.flat[first] + costs.flat[second]) / 2

    pairs = [(nodes[1:], nodes[:-1]), (nodes[:, 1:], nodes[:, :-1])]
    pairs += [(nodes[1:, 1:], nodes[:-1, :-1]), (nodes[1:, :-1], nodes[:-1, 1:])]
    ends = np.hstack([(first.ravel(), second.ravel()) for first, second in pairs])
    graph = coo_array((price(*ends), tuple(ends)), shape=(costs.size,) * 2)
    best = dijkstra(graph.tocsr(), directed=False, indices=planner.node_at(4.5, 1.2))
    for start in starts:
        planner.expand_to(start)
        path = [start]
        while planner.next_nodes[path[-1]] >= 0:
            path.append(planner.next_nodes[path[-1]])
        assert price(path[:-1], path[1:]).sum() == pytest.approx(best[start])


def test_a_bag_holds_the_walls_once_and_people_while_they_are_there(ros_map, simulate, tmp_path):
    people = [{"track": [[0.2, 4, 3.5], [0.4, 4.2, 3.5]]}]
    name = ros_map(".. .# .# ..", origin=[2, 0, 0])
    run = simulate(duration=0.6, map=name, people=people, fleet=[ACROSS | {"sensors": []}])
    export_mcap(run, tmp_path / "run.mcap")
    with (tmp_path / "run.mcap").open("rb") as file:
        reader = make_reader(file, decoder_factories=[DecoderFactory()])
        (walls,), moves = (
            [item.decoded_message for item in reader.iter_decoded_messages([topic])]
            for topic in ("/markers/map", "/tf")
        )
    position, size = walls.markers[1].pose.position, walls.markers[1].scale
    assert (position.x, position.y, position.z, size.x, size.y, size.z) == (2.75, 1, 0.5, 0.5, 1, 1)
    heights = [link.transform.translation.z for move in moves for link in move.transforms[1:]]
    assert heights == [-1000, *[0] * 7, -1000]
