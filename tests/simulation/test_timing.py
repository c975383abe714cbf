"""Each clock, delay and loss, measured against the value that was set."""

import numpy as np
import pytest

from rbl_sim.config.schema.clocks import Clocked
from rbl_sim.control.onboard import Onboard
from rbl_sim.messages import VX, X
from rbl_sim.simulation.timing.links import Latencies, MessageBatch

STEP = 1 / 1000


@pytest.fixture
def log(monkeypatch):
    """What reaches robot 0's onboard software."""
    seen = {"frames": [], "acts": []}
    observe, act = Onboard.observe, Onboard.act

    def observing(self, robots, slots, found, states, stamps, times, *hashes):
        for i in np.flatnonzero(robots == 0):
            bodies = found.bodies.table(i)
            x = states[i, X] + bodies[0, X] if len(bodies) else 0
            seen["frames"].append((stamps[i], times[i], x))
        observe(self, robots, slots, found, states, stamps, times, *hashes)

    def acting(self, robots, states, time):
        seen["acts"] += np.broadcast_to(time, len(robots))[robots == 0].tolist()
        return act(self, robots, states, time)

    monkeypatch.setattr(Onboard, "observe", observing)
    monkeypatch.setattr(Onboard, "act", acting)
    return seen


@pytest.fixture
def observe(simulate, log):
    """Robot 0 watches robot 1 drive along x at 0.5 m/s."""

    def run(sensor=None, controller=None, duration=4, seed=0, faults=()):
        for entries in log.values():
            entries.clear()
        watcher = {"robot": "point", "start": [0, 0, 0], "goal": [0, 0]}
        watcher["sensors"] = [{"model": "oracle", "range": 100} | (sensor or {})]
        watcher["controller"] = controller or {}
        watcher["faults"] = list(faults)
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


def test_latency_jitter_reorders_frames(observe):
    (stamps, times, _), _ = observe({"rate": 250, "latency": 0.2, "latency_jitter": 0.03})
    settled = (stamps > 0) & (stamps < 3.5)
    delays = (times - stamps)[settled]
    assert (delays.mean(), delays.std()) == pytest.approx((0.2, 0.03), abs=0.003)
    assert (np.diff(stamps) < 0).mean() > 0.3


def test_latency_spikes_have_a_heavy_tail():
    settings = Clocked(latency=0.1, spike_probability=0.2, spike_latency=0.3)
    frames = np.arange(200_000)
    batch = MessageBatch(np.zeros_like(frames), frames, frames)
    parts = Latencies([settings], [7], 100).split(batch)
    extras = np.concatenate([[delay / 100 - 0.1] * len(part.frames) for delay, part in parts])
    spikes = extras[extras > 0]
    assert len(spikes) / len(frames) == pytest.approx(0.2, abs=0.004)
    assert spikes.mean() == pytest.approx(0.3 + 0.005, abs=0.012)  # rounded up to whole steps
    assert (spikes > 3).mean() == pytest.approx(
        (1 + 3 / 0.45) ** -2.5, rel=0.2
    )  # exponential: 5e-5


def test_burst_dropouts(observe):
    sensor = {"rate": 1000, "phase": 0, "dropout": 0.25, "burst_length": 6}
    (stamps, _, _), _ = observe(sensor, duration=8)
    gaps = np.round(np.diff(stamps) * 1000) - 1
    assert gaps.sum() / 8000 == pytest.approx(0.25, abs=0.04)
    assert gaps[gaps > 0].mean() == pytest.approx(6, rel=0.15)


@pytest.mark.parametrize("model", ["oracle", "rplidar_a2"])
def test_a_sensor_freezes_and_dies(observe, model):
    faults = [
        {"kind": "sensor_freeze", "at": 0.5, "duration": 1},
        {"kind": "sensor_death", "at": 2},
    ]
    still = [{"kind": "breakdown", "at": 0}]  # the watcher stays where it is
    sensor = {"model": model, "rate": 10, "phase": 0.05, "dropout": 0, "noise": 0.002}
    (all_stamps, _, sound_x), _ = observe(sensor, duration=3, faults=still)
    (stamps, _, seen_x), _ = observe(sensor, duration=3, faults=still + faults)
    assert stamps == pytest.approx(all_stamps[all_stamps < 2])
    frozen = (stamps > 0.4) & (stamps < 1.5)  # with the last good frame, from 0.45 s
    sound_x = sound_x[: len(stamps)]
    assert frozen.sum() == 11 and np.ptp(sound_x[frozen]) > 0.4
    assert seen_x == pytest.approx(np.where(frozen, sound_x[frozen][0], sound_x))


def test_a_fault_can_affect_one_sensor(simulate):
    def recall(sensor):
        watcher = {"robot": "point", "start": [0, 0, 0], "goal": [0, 0]}  # it never turns
        watcher["sensors"] = [{"model": "ust10lx", "mount": {"yaw": yaw}} for yaw in (0, 3.14)]
        watcher["faults"] = [{"kind": "sensor_death", "at": 0, "sensor": sensor}]
        far = {"robot": "point", "start": [50, 0], "goal": [99, 0]}
        run = simulate(duration=4, fleet=[watcher, far], people=[{"start": [2.5, 0]}])
        return run.summary["perception"]["recall"]

    assert recall(0) < 0.4 and recall(1) == 1  # the front lidar, and the rear one


def drive(simulate, **keys):
    robot = {"robot": "point", "start": [0, 0], "goal": [2, 0], "max_speed": 1}
    robot |= {"controller": {"phase": 0, "rate": 50}} | keys
    run = simulate(duration=4, physics_rate=200, record_rate=200, settle_time=9, fleet=[robot])
    return run.times, run.states[:, 0]


def test_a_stalled_controller_leaves_its_command_active(simulate):
    times, states = drive(simulate, faults=[{"kind": "controller_stall", "at": 1, "duration": 2}])
    assert states[(times > 0) & (times <= 3), VX] == pytest.approx(1)  # a metre past its goal
    assert states[times > 3.01, VX].max() < 0


def test_a_robot_breaks_down(simulate):
    times, states = drive(simulate, faults=[{"kind": "breakdown", "at": 0.51, "duration": 2}])
    assert states[(times >= 0.51) & (times <= 2.51), X] == pytest.approx(0.51)
    assert states[-1, X] > 1.5


def test_an_outdated_command_is_dropped(simulate):
    clock = {"phase": 0, "rate": 50, "gain": 1, "spike_probability": 0.3, "spike_latency": 0.5}
    times, states = drive(simulate, controller=clock)
    speeds = states[times > 0.5, VX]
    assert np.diff(speeds).max() <= 0  # it only ever slows, so an old command would show
    assert np.count_nonzero(np.diff(speeds)) == pytest.approx(0.7 * 50 * 3.5, rel=0.15)
