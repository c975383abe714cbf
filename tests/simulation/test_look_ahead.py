"""A run in blocks of steps equals the same run in single steps, bit for bit."""

import dataclasses

import numpy as np
import pytest

import rbl_sim
from rbl_sim.config.user_code import REGISTRY
from rbl_sim.control.onboard import Onboard
from rbl_sim.plugin import SimpleSensor, detections
from rbl_sim.simulation.timing.frame_queue import KINDS, FrameQueue, Source

CLOCK = {"rate": {"uniform": [5, 20]}, "jitter": 0.005}
LATE = {"rate": 10, "latency": 0.15, "latency_jitter": 0.08, "dropout": 0.1}
ORACLE = {"model": "oracle", "noise": 0.02, "correlation": 0.8} | LATE
LIDAR = {"model": "rplidar_a2"} | LATE
PILLAR = {"kind": "cylinder", "center": [0.6, 0.5], "radius": 0.2, "height": 2}
FREEZE = {"kind": "sensor_freeze", "sensor": 0, "at": 0.5, "duration": 0.5}
DEATH = {"kind": "sensor_death", "sensor": 0, "at": 1.2, "duration": 0.3}


def world(fleet, duration=2, radius=1.5, **keys):
    layout = {"kind": "circle", "radius": radius, "jitter": 0.1}
    common = {"engine": "kinematic", "physics_rate": 60, "record_rate": 25, "layout": layout}
    return common | {"duration": duration, "fleet": fleet} | keys


def entry(robot, kind, *sensors, count=1, latency=0, **keys):
    controller = {"kind": kind, "latency": latency} | CLOCK
    return {"robot": robot, "count": count, "controller": controller, "sensors": sensors} | keys


WORLDS = {
    "arrival": world(
        [entry("point", "rbl", ORACLE, count=2, max_speed=1.5)], 12, 0.8, settle_time=0.3
    ),
    "collision": world(
        [entry("point", "rbl", ORACLE | {"unstamped_latency": 0.8}, count=4, max_speed=2)]
    ),
    "mixed sensors and controllers": world(
        [
            entry("jackal", "rbl-robust", LIDAR, ORACLE | {"occlusion": True}, latency=0.07),
            entry("dingo", "rbl-robust", LIDAR | {"noise": 0}, faults=[FREEZE, DEATH]),
            entry("jetracer", "rbl", ORACLE, faults=[FREEZE], latency=0.3),
        ],
        obstacles=[PILLAR],
        people=[{"start": [0.3, -2.5], "goal": [0, 2.5]}],
    ),
    "new noise": world(
        [entry("point", "rbl", ORACLE, count=5, max_speed=1)], reseeds=[{"at": 0.7, "seed": 3}]
    ),
}


def assert_equal(first, second):
    if dataclasses.is_dataclass(first):
        first, second = (
            {field.name: getattr(one, field.name) for field in dataclasses.fields(one)}
            for one in (first, second)
        )
    if isinstance(first, dict):
        for key in first.keys() - {"wall_time", "bodies"}:
            assert_equal(first[key], second[key])
    else:
        np.testing.assert_equal(first, second)


@pytest.mark.parametrize("name", WORLDS)
def test_blocks_give_the_same_run_as_single_steps(name, monkeypatch):
    batches, act = [], Onboard.act
    monkeypatch.setattr(Onboard, "act", lambda *given: batches.append(given[1]) or act(*given))
    scenario, singly, in_blocks = rbl_sim.load_scenario(WORLDS[name]), [], []
    with rbl_sim.Simulation(scenario) as simulation:
        expected = simulation.finish(lambda *given: singly.append(given))
    single_batches = len(batches)

    assert_equal(rbl_sim.run(scenario, lambda *given: in_blocks.append(given)), expected)
    assert in_blocks == singly
    assert len(batches) - single_batches < single_batches
    with rbl_sim.Simulation(scenario) as simulation:
        while not simulation.done:
            simulation.step(0.13)
        assert_equal(simulation.result(), expected)
    assert expected.summary["arrived"] == (name == "arrival")
    assert name != "collision" or not expected.summary["safe"]


@pytest.mark.parametrize("name", ["mixed sensors and controllers", "new noise"])
def test_deferred_sensing_gives_the_same_run_in_bullet(name):
    changes = {"engine": "bullet", "physics_rate": 120, "duration": 1.6}
    scenario = rbl_sim.load_scenario(WORLDS[name] | changes)
    with rbl_sim.Simulation(scenario) as simulation:
        expected = simulation.finish(lambda *_: None)
    assert_equal(rbl_sim.run(scenario), expected)


def test_a_plugin_sensor_may_write_each_frame_into_the_same_array():
    class Reusing(SimpleSensor):
        _frame: object = None

        def measure(self, probe):
            new = detections(probe.neighbors())
            self._frame = self._frame or new
            self._frame.bodies.values[:] = new.bodies.values
            return self._frame

    rbl_sim.register("reusing")(Reusing)
    keys = world([entry("point", "rbl", {"kind": "reusing", "rate": 30}, count=2, max_speed=1)])
    try:
        with rbl_sim.Simulation(keys) as simulation:
            assert_equal(simulation.finish(lambda *_: None), rbl_sim.run(keys))
    finally:
        del REGISTRY["sensor", "reusing"]


def test_each_robot_gets_its_frames_in_order_and_none_before_its_capture():
    rng, robots, last = np.random.default_rng(0), 3, 60
    sources = Source.zeros(9)
    sources["robot"], sources["kind"] = np.arange(9) % robots, rng.integers(KINDS, size=9)
    sources["unstamped_steps"] = rng.integers(3, size=9)
    steps, sensors = np.nonzero(rng.random((40, 9)) < 0.4)
    latencies = rng.integers(12, size=len(steps))
    queue = FrameQueue(sources, robots, 1.0, last)
    queue.put(sensors.copy(), np.arange(len(steps)), steps.copy(), latencies)

    received, odometry = [[] for _ in range(robots)], np.zeros((last + 1, robots, 1))
    odometry[:, :, 0] = np.arange(last + 1)[:, None]
    for present in range(0, last, 5):
        limits = present + np.array([0, 3, 5])
        frames = queue.take(present, limits, odometry, 0)
        assert (frames.taken <= present).all() and (frames.times <= limits[frames.robots]).all()
        np.testing.assert_equal(frames.odometry[:, 0], frames.stamps)
        for robot, number in zip(frames.robots, frames.numbers, strict=True):
            received[robot].append(number)

    stamps = steps + sources["unstamped_steps"][sensors]
    order = np.lexsort((sources["kind"][sensors], steps, stamps, stamps + latencies))
    assert received == [order[sensors[order] % robots == robot].tolist() for robot in range(robots)]
