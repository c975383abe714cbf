"""Each clock, delay and loss, measured against the value that was set."""

import numpy as np
import pytest

from rbl_sim.control.onboard import Onboard
from rbl_sim.messages import VX, X

STEP = 1 / 1000


@pytest.fixture
def log(monkeypatch):
    """What reaches robot 0's onboard software."""
    seen = {"frames": [], "acts": []}
    observe, act = Onboard.observe, Onboard.act

    def observing(self, robots, slots, found, states, stamp, time):
        if robots[0] == 0:
            bodies = found.bodies.table(0)
            seen["frames"].append((stamp, time, states[0, X] + bodies[0, X] if len(bodies) else 0))
        observe(self, robots, slots, found, states, stamp, time)

    def acting(self, robots, states, time):
        seen["acts"] += [time] * int(robots[0] == 0)
        return act(self, robots, states, time)

    monkeypatch.setattr(Onboard, "observe", observing)
    monkeypatch.setattr(Onboard, "act", acting)
    return seen


@pytest.fixture
def observe(simulate, log):
    """Robot 0 watches robot 1 drive along x at 0.5 m/s."""

    def run(sensor=None, controller=None, duration=4, seed=0):
        for entries in log.values():
            entries.clear()
        watcher = {"robot": "point", "start": [0, 0, 0], "goal": [0, 0]}
        watcher["sensors"] = [{"model": "oracle", "range": 100} | (sensor or {})]
        watcher["controller"] = controller or {}
        mover = {"robot": "point", "start": [4, 0], "goal": [99, 0], "max_speed": 0.5}
        mover |= {"sensors": [], "controller": {"phase": 0, "rate": 1}}
        simulate(seed=seed, duration=duration, physics_rate=1 / STEP, fleet=[watcher, mover])
        return np.array(log["frames"]).T, np.array(log["acts"])

    return run


def test_rates_and_phases(observe):
    (stamps, _, _), acts = observe({"rate": 7, "phase": 0.05}, {"rate": 13, "phase": 0.02})
    for times, rate, phase in ((stamps[stamps >= 0], 7, 0.05), (acts, 13, 0.02)):
        assert times == pytest.approx(phase + np.arange(len(times)) / rate, abs=STEP)
        assert len(times) == 4 * rate


def test_phases_are_drawn_unless_given(observe):
    firsts = [observe(controller={"rate": 10}, duration=0.2, seed=s)[1][0] for s in range(30)]
    assert 0 <= min(firsts) < 0.02 and 0.08 < max(firsts) <= 0.1


def test_jitter(observe):
    clock = {"rate": 40, "phase": 0.0125}
    (stamps, _, _), acts = observe(clock | {"jitter": 0.003}, clock | {"jitter": 0.002}, 12)
    for times, jitter in ((stamps[stamps >= 0], 0.003), (acts, 0.002)):
        assert np.std(times - np.arange(len(times)) / 40) == pytest.approx(jitter, rel=0.12)


@pytest.mark.parametrize("model", ["oracle", "rplidar_a2"])
def test_latency_shows_in_the_stamp_and_unstamped_latency_does_not(observe, model):
    sensor = {"model": model, "noise": 0, "latency": 0.2, "unstamped_latency": 0.3}
    (stamps, times, seen_x), _ = observe(sensor, duration=2)
    assert times - stamps == pytest.approx(0.2)
    late = stamps > 0.4
    assert np.median(4 + 0.5 * stamps[late] - seen_x[late]) == pytest.approx(0.5 * 0.3, abs=0.03)
    assert times[0] <= 0.04  # there is data by the first control step


def test_an_oracle_with_no_rate_arrives_at_each_control_step(observe):
    (stamps, times, _), acts = observe({"latency": 0.13}, {"rate": 11, "jitter": 0.01})
    assert times == pytest.approx(acts)
    assert times - stamps == pytest.approx(0.13)


def test_dropout_loses_whole_frames_and_moves_no_other_draw(observe):
    sensor = {"rate": 250, "noise": 0.05}
    (all_stamps, _, all_x), _ = observe(sensor)
    (stamps, _, seen_x), _ = observe(sensor | {"dropout": 0.3})
    assert len(stamps) / len(all_stamps) == pytest.approx(0.7, abs=0.045)
    assert seen_x == pytest.approx(all_x[np.isin(all_stamps, stamps)], abs=1e-9)


def test_compute_delay(simulate):
    robot = {"robot": "point", "start": [0, 0], "goal": [9, 0]}
    robot["controller"] = {"phase": 0, "latency": 0.25}
    run = simulate(duration=1, physics_rate=100, record_rate=100, fleet=[robot])
    assert run.times[np.argmax(run.states[:, 0, VX] > 0)] == pytest.approx(0.26)
