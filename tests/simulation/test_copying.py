"""Copying a run part-way, and continuing it with the same noise or with new noise."""

import copy
import threading
from collections import deque
from functools import cached_property
from types import SimpleNamespace

import numpy as np
import pytest

import rbl_sim
from rbl_sim.config.catalogue import disc_body
from rbl_sim.config.user_code import REGISTRY
from rbl_sim.errors import InputError
from rbl_sim.messages import STATE_SIZE
from rbl_sim.plugin import SimpleController
from rbl_sim.sensing.oracle.sensor import Oracle
from rbl_sim.sensing.scene import Scene
from rbl_sim.sensing.settings import OracleSettings
from rbl_sim.simulation.collision.clearance import NearPair
from rbl_sim.simulation.copying import NotCopyable, deep_copy

LOSSY = {"latency": 0.08, "latency_jitter": 0.02, "dropout": 0.2, "burst_length": 2}
CAMERA = {"rate": 5, "width": 64, "height": 48}
ORACLE = {"model": "oracle", "rate": 10, "noise": 0.03, "correlation": 0.8}


def world_of(*robots, **keys):
    """The robots drive towards the middle of a small circle."""
    layout = {"kind": "circle", "radius": 0.9 + 0.2 * len(robots), "jitter": 0.05}
    common = {"engine": "kinematic", "physics_rate": 60, "duration": 1.2, "layout": layout}
    return common | {"fleet": list(robots)} | keys


def robot(name, *sensors, controller="rbl-robust", **keys):
    block = {"kind": controller, "rate": {"uniform": [8, 15]}, "jitter": 0.01, "latency": 0.02}
    return {"robot": name, "sensors": list(sensors), "controller": block, **keys}


WORLDS = {
    "lidars, faults, people and missions": world_of(
        robot("jackal", {"model": "rplidar_a2", **LOSSY}, localization={"model": "gps"}),
        robot("jetracer", {"model": "ydlidar_x4"}, faults=[{"kind": "sensor_freeze", "at": 0.3}]),
        robot("dingo", ORACLE | LOSSY, tasks=3, command_timeout=0.2, faults=[
            {"kind": "controller_stall", "at": 0.4, "duration": 0.4}
        ]),
        robot("jackal", {"model": "mid360", "rate": 5}, controller="rbl"),
        people=[
            {"start": [0, 0], "goal": [3, 3], "model": "social-force"},
            {"start": [-2.5, 2.5], "goal": [0, 0]},
        ],
    ),
    "cameras": world_of(
        robot("jackal", {"model": "d435", **CAMERA}, controller="rbl"),
        robot("jackal", {"model": "imx219", **CAMERA, "lighting_change": 0.2}, controller="rbl"),
        robot("f450", {"model": "uvdar", "rate": 15}, controller="rbl", count=2),
    ),
    "baselines": world_of(*(robot("dingo", ORACLE, controller=c) for c in ("orca", "bvc", "sbc"))),
    "bullet": world_of(
        robot("f450", ORACLE, controller="rbl", count=2),
        engine="bullet", physics_rate=120, wind={"speed": 1, "gusts": 1},
    ),
}  # fmt: skip


def assert_same(first, second):
    for name in ("times", "states", "people_states", "commands", "targets", "clearances"):
        np.testing.assert_array_equal(getattr(first, name), getattr(second, name), name)
    np.testing.assert_array_equal(first.perception_totals, second.perception_totals)
    assert first.summary | {"wall_time": 0} == second.summary | {"wall_time": 0}


@pytest.mark.parametrize("name", [*WORLDS, "map"])
def test_a_copy_continues_bit_for_bit_and_a_reseeded_copy_replays(name, tmp_path):
    short = {"engine": "kinematic", "physics_rate": 60, "duration": 1.2}
    scenario = rbl_sim.load_scenario(*((WORLDS[name],) if name in WORLDS else ("lab", short)))
    with rbl_sim.Simulation(scenario) as original:
        if name != "bullet":  # its state must really be copied, and not simulated again
            original._replayed = None
        original.step(0.5)
        with copy.deepcopy(original) as same, original.copy() as other:
            other.reseed(1)
            other.step(0.2)  # in turns, so that any shared state shows
            original.step(0.3)
            with other.copy() as third:
                third.reseed(2)
                branch = third.finish()
            first, second = same.finish(), original.finish()
    assert_same(first, second)
    assert_same(first, rbl_sim.run(scenario, beliefs=False))
    (stored := tmp_path / f"{scenario.name}.yaml").write_text(branch.scenario, encoding="utf-8")
    assert_same(branch, rbl_sim.run(stored, beliefs=False))
    assert [one.seed for one in third.scenario.settings.reseeds] == [1, 2]
    before = first.times <= 0.5
    np.testing.assert_array_equal(branch.states[before], first.states[before])
    if name != "map":  # where no robot sees another yet
        assert not np.array_equal(branch.perception_totals, first.perception_totals)


SOURCES = {
    "oracle": {"sensors": [ORACLE]},
    "dropout": {"sensors": [{"model": "oracle", "rate": 10, "dropout": 0.5}]},
    "latency": {"sensors": [{"model": "oracle", "rate": 10, "latency_jitter": 0.1}]},
    "sensor jitter": {"sensors": [{"model": "oracle", "rate": 10, "jitter": 0.03}]},
    "control latency": {"controller": {"kind": "rbl", "rate": 10, "latency_jitter": 0.05}},
    "control jitter": {"controller": {"kind": "rbl", "rate": 10, "jitter": 0.03}},
    "odometry": {"localization": {"model": "odometry"}},
    "fixes": {"localization": {"model": "exact", "rate": 5, "noise": 0.05}},
    "lidar": {"robot": "jackal", "sensors": [{"model": "rplidar_a2", "dropout": 0}]},
}


@pytest.mark.parametrize("source", SOURCES)
def test_a_reseed_changes_each_source_of_noise(source):
    entry = {"robot": "point", "count": 2, "max_speed": 0.3, "controller": {"kind": "rbl"}}
    entry |= {"sensors": [{"model": "oracle", "rate": 10}]} | SOURCES[source]
    world = world_of(entry, duration=3)
    plain, reseeded = (
        rbl_sim.run(world | {"reseeds": reseeds}, beliefs=False)
        for reseeds in ([], [{"at": 0.2, "seed": 1}])
    )
    assert np.array_equal(plain.states[:7], reseeded.states[:7])
    assert not np.array_equal(plain.states, reseeded.states)


def test_correlated_noise_keeps_its_distribution_across_reseeds():
    count, correlation = 4000, 0.8
    states = np.zeros((2, STATE_SIZE))
    states[1, 0] = 2.0
    scene, rows = Scene([disc_body(0.3, 0.3)] * 2, states, 2), np.arange(count)
    settings = OracleSettings(range=5, noise=0.1, radius_noise=0.01, correlation=correlation)
    oracle, errors = Oracle([settings] * count, np.zeros(count, int), rows), []
    for frame in range(6):
        for seed in range({2: 1, 3: 2, 5: 1}.get(frame, 0)):
            oracle.reseed(seed)
        bodies = oracle.capture(scene, rows, np.full(count, frame)).bodies.values
        errors.append(((bodies[:, :3] - (2, 0, 0.3)) / (0.1, 0.1, 0.01)).ravel())
    lags = abs(np.arange(6) - np.arange(6)[:, None])
    np.testing.assert_allclose(np.cov(errors), correlation**lags, atol=0.04)


@pytest.mark.parametrize("holds_lock", [False, True])
def test_a_plugin_is_copied_with_its_closures_or_else_simulated_again(holds_lock):
    class Counting(SimpleController):
        def velocity(self, situation):
            if not situation.memory:
                calls = []
                situation.memory["count"] = lambda: calls.append(1) or len(calls)
                situation.memory["lock"] = threading.Lock() if holds_lock else None
            return 0.01 * situation.memory["count"](), 0

    rbl_sim.register("counting")(Counting)
    kinds = ("counting", "external")
    world = world_of(*({"robot": "point", "controller": {"kind": kind}} for kind in kinds))
    try:
        with rbl_sim.Simulation(world) as original:
            original.step(0.2)
            original.command(1, forward=0.2)
            original.set_goal(0, (3, 3))
            original.step(0.2)
            with original.copy() as second:
                assert_same(original.finish(), second.finish())
    finally:
        del REGISTRY["controller", "counting"]


class Private(SimpleController):
    _calls: list = []

    def velocity(self, situation):
        situation.memory["lock"] = threading.Lock() if self.margin else None  # it is not copyable
        self._calls.append(1)
        return 0.01 * len(self._calls), 0


class Cached(SimpleController):
    @cached_property
    def generator(self):
        return np.random.default_rng(0)

    def velocity(self, situation):
        return self.generator.random(), 0


class Listed(SimpleController):
    calls: list[int] = []

    def velocity(self, situation):
        self.calls.append(1)
        return 0.01 * len(self.calls), 0


@pytest.mark.parametrize(("plugin", "margin"), [(Private, 0.1), (Cached, 0), (Listed, 0)])
def test_a_copy_shares_no_state_that_a_plugin_keeps_in_its_settings(plugin, margin):
    rbl_sim.register("stateful")(plugin)
    world = world_of({"robot": "point", "controller": {"kind": "stateful", "margin": margin}})
    try:
        with rbl_sim.Simulation(world) as original:
            original.step(0.3)
            with original.copy() as second:
                assert_same(second.finish(), original.finish())
        assert_same(original.result(), rbl_sim.run(world))
    finally:
        del REGISTRY["controller", "stateful"]


def test_views_stay_views_of_one_array():
    table, grid = NearPair.zeros(3), np.arange(12.0).reshape(3, 4)
    views = {"column": grid[::-1, 1], "record": table[1], "field": table["clearance"]}
    state = SimpleNamespace(table=table, queue=deque([grid, grid.T]), **views)
    new = deep_copy(state)
    new.queue[0][2, 1], new.record.clearance = -1.0, 5.0
    assert new.column[0] == new.queue[1][1, 2] == -1 and grid[2, 1] == 9
    assert new.field[1] == new.table[1].clearance == 5 and table[1].clearance == 0
    with pytest.raises(NotCopyable):
        deep_copy([threading.Lock()])


def test_what_cannot_be_copied_or_reseeded_is_refused():
    world = world_of(robot("jackal", {"model": "rplidar_a2"}, controller="rbl"))
    with rbl_sim.Simulation(world, record_sensors="all") as simulation:
        with pytest.raises(InputError, match="record_sensors"):
            simulation.copy()
        with pytest.raises(InputError, match="whole number"):
            simulation.reseed(-1)
    with pytest.raises(InputError, match="closed"):
        simulation.copy()
