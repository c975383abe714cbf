import numpy as np
import pytest

import rbl_sim
from rbl_sim.render.draw.camera import project
from rbl_sim.render.panels.world_view import SceneView
from rbl_sim.render.timeline import Timeline

WALKER = {"start": [0, -2], "goal": [0, 2], "speed": 1.6, "delay": 0.5}


def test_a_person_walks_as_set_and_is_recorded_and_drawn(simulate, tmp_path):
    robot = {"robot": "point", "start": [3, 0], "goal": [3, 1]}
    run = simulate(duration=4, settle_time=4, people=[WALKER], fleet=[robot])
    run = rbl_sim.load_run(run.save(tmp_path / "run"))
    expected = np.clip(-2 + 1.6 * (run.times - 0.5), -2, 2)
    assert run.people_states[:, 0, 1] == pytest.approx(expected)
    view = SceneView(run, (640, 360), Timeline(0, 4, 30, 1))
    column, row, _ = project(view.camera, np.array([[0, 0, 1.1]]))[0].astype(int)
    shirt, floor = (view.draw(time)[row, column].astype(int) for time in (1.75, 0))
    assert shirt[0] - shirt[2] > 40 > floor[0] - floor[2]


@pytest.mark.parametrize("engine", ["bullet", "kinematic"])
def test_a_blind_robot_hits_a_person_and_then_an_obstacle(simulate, engine):
    robot = {"robot": "jackal", "start": [-1, 0], "goal": [3, 0], "sensors": []}
    post = {"kind": "cylinder", "center": [1.5, 0], "radius": 0.2}
    run = simulate(
        engine=engine, duration=4, people=[{"start": [0, 0]}], obstacles=[post], fleet=[robot]
    )
    events = [(event["parties"][1], event["contact"]) for event in run.summary["collisions"]]
    assert events == [("person-0", True), ("obstacle-0", True)]


CAMERAS = [  # with one alone, a robot that turns away forgets the person
    {"model": "d435", "rate": 10, "mount": {"position": [0, 0, 0.3], "yaw": f"{72 * i} deg"}}
    for i in range(5)
]


@pytest.mark.parametrize("sensors", [["oracle"], ["rplidar_a2"], CAMERAS])
def test_a_robot_sees_a_person_and_goes_round(simulate, sensors):
    robot = {"robot": "jackal", "start": [-3, 0], "goal": [3, 0], "sensors": sensors}
    robot["controller"] = {"margin": 0.1}
    walker = {"start": [2, 0.1], "goal": [0, 0.1], "speed": 0.5}
    run = simulate(people=[walker], fleet=[robot])
    assert run.summary["success"] and run.summary["perception"]["recall"] > 0.9


def test_people_who_meet_each_other_are_no_collision(simulate):
    people = [WALKER, {"start": [0, 2], "goal": [0, -2]}]
    robot = {"robot": "point", "start": [9, 0], "goal": [12, 0], "max_speed": 1}
    assert simulate(people=people, fleet=[robot]).summary["success"]
