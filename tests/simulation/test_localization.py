"""Each setting of ``localization``, measured against the value that was set."""

import numpy as np
import pytest

from rbl_sim.config.schema.localization import Localization
from rbl_sim.control.onboard import Onboard
from rbl_sim.messages import STATE_SIZE, YAW, X, Y
from rbl_sim.sensing.localization import Odometry, Receivers

ROBOTS = 2000
KEYS = np.arange(ROBOTS) * 7919


def odometry_errors(column=X, distance=9.0, **keys):
    truth = np.zeros((ROBOTS, STATE_SIZE))
    odometry = Odometry([Localization(**keys)] * ROBOTS, KEYS, truth)
    for step in range(100):
        truth[:, column] += distance / 100
        odometry.advance(step)
    return (odometry.states - truth)[:, [X, Y, YAW]].std(axis=0)


def test_odometry_drifts_as_set():
    close = {"rel": 0.06, "abs": 1e-12}
    assert odometry_errors(scale_error=0.02) == pytest.approx((0.18, 0, 0), **close)
    assert odometry_errors(drift=0.01) == pytest.approx((0.03, 0.03, 0), **close)
    sideways = 0.01 * (9**3 / 3) ** 0.5  # the integral of a random walk
    assert odometry_errors(yaw_drift=0.01)[1:] == pytest.approx((sideways, 0.03), **close)
    assert odometry_errors(YAW, 4, yaw_drift=0.01) == pytest.approx((0, 0, 0.02), **close)
    assert odometry_errors(distance=0, model="odometry") == pytest.approx((0, 0, 0))


def test_fixes_have_their_size_and_correlation():
    settings = Localization(rate=5, noise=0.7, yaw_noise=0.03, correlation_time=4)
    receivers, rows = Receivers([settings] * ROBOTS, KEYS), np.arange(ROBOTS)
    truth = np.zeros((ROBOTS, STATE_SIZE))
    fixes = [receivers.measure(rows, np.full(ROBOTS, frame), truth) for frame in range(21)]
    for fix in (fixes[0], fixes[-1]):
        assert fix.std(axis=0) == pytest.approx((0.7, 0.7, 0.03), rel=0.06)
    assert np.corrcoef(fixes[0][:, X], fixes[20][:, X])[0, 1] == pytest.approx(1 / np.e, abs=0.06)


def test_fixes_have_their_clock_delays_and_losses(simulate, monkeypatch):
    seen, locate, act = {"now": 0.0, "fixes": []}, Onboard.locate, Onboard.act

    def locating(self, robots, fixes, states, stamp):
        seen["fixes"] += [(seen["now"] - stamp, states[0, X] - fixes[0, X], stamp)] * len(robots)
        locate(self, robots, fixes, states, stamp)

    def acting(self, robots, states, time):
        seen["now"] = time + 0.01  # the next step
        return act(self, robots, states, time)

    monkeypatch.setattr(Onboard, "locate", locating)
    monkeypatch.setattr(Onboard, "act", acting)
    own = {"rate": 50, "latency": 0.2, "unstamped_latency": 0.1, "dropout": 0.2}
    robot = {"robot": "point", "start": [0, 0], "goal": [99, 0], "max_speed": 2}
    robot |= {"localization": own, "controller": {"rate": 100, "phase": 0}}
    simulate(duration=10.7, physics_rate=100, fleet=[robot])
    delays, lags, _ = np.array([fix for fix in seen["fixes"] if fix[2] > 0.5]).T
    assert delays == pytest.approx(0.2) and lags == pytest.approx(2 * 0.1)
    assert len(delays) == pytest.approx(0.8 * 50 * 10, rel=0.07)


def test_a_pose_error_moves_the_goal_but_not_the_neighbours(simulate):
    def cross(localization):
        fleet = [{"robot": "point", "count": 6, "max_speed": 1, "localization": localization}]
        fleet[0]["sensors"] = [{"model": "oracle", "rate": 5, "latency": 0.1}]
        return simulate(duration=20, settle_time=20, layout={"kind": "circle"}, fleet=fleet)

    exact, gps = cross("exact"), cross("gps")
    misses = [np.linalg.norm(r.positions[-1, :, :2] - r.goals, axis=1).mean() for r in (exact, gps)]
    assert misses[0] < 0.05 and 0.6 < misses[1] < 2.2  # 1.25 m is expected
    errors = [run.summary["perception"]["position_rmse"] for run in (exact, gps)]
    assert gps.summary["safe"] and errors[1] < 1.5 * errors[0], errors


@pytest.mark.parametrize(("model", "low", "high"), [("mocap", 0, 0.005), ("odometry", 0.1, 1)])
def test_fixes_undo_the_drift(simulate, model, low, high):
    fleet = [
        {"robot": "point", "start": [0, y], "goal": [20, y], "localization": model}
        for y in range(0, 100, 10)
    ]
    run = simulate(duration=12, settle_time=12, fleet=fleet)
    assert low <= np.linalg.norm(run.positions[-1, :, :2] - run.goals, axis=1).mean() < high
