"""The follower gives each vehicle the velocity that a method chose."""

import numpy as np
import pytest

from rbl_sim.config.schema.vehicle import Vehicle
from rbl_sim.control.baselines.settings import OrcaSettings
from rbl_sim.control.baselines.velocity_following import response_time
from rbl_sim.control.follower import Follower
from rbl_sim.errors import SimulationError
from rbl_sim.messages import STATE_SIZE, VX, VY, YAW, Guidance, Ragged
from rbl_sim.vehicles.dynamics import Response, dynamics_parameters, integrate
from tests.control.baselines.team import profile

LIMITS = {"max_speed": 1, "max_acceleration": 1.5}
CAR = {"wheelbase": 0.17, "rear_axle": 0.09, "max_steering": 0.32, "steering_lag": 0.13}
VEHICLES = {
    "point": Vehicle(kind="point"),
    "limited point": Vehicle(kind="point", **LIMITS),
    "omni": Vehicle(kind="omni", lag=0.1, **LIMITS),
    "quadrotor": Vehicle(kind="quadrotor", lag=0.5, tilt_lag=0.15, **LIMITS),
    "unicycle": Vehicle(
        kind="unicycle", lag=0.1, max_turn_rate=1.3, max_turn_acceleration=6, **LIMITS
    ),
    "bicycle": Vehicle(kind="bicycle", lag=0.15, **CAR, **LIMITS),
}
NO_PLANES, ROBOT = Ragged.single(np.empty((0, 3))), np.array([0])


def guidance(velocity, target=(100, 100), gain=1.0, limits=None, span=0.0):
    pairs = np.array([target, velocity], float)
    plain = (pairs[:1], np.array([gain]), NO_PLANES, np.ones(1), pairs[1:])
    if limits is None:
        return Guidance(*plain)
    table = Ragged.single(np.array(limits, float).reshape(-1, 3))
    return Guidance(*plain, velocity_limits=table, spans=np.array([span]))


def drive(name, choose, seconds, yaw=0.0):
    """The states at 10 Hz, under the guidance that ``choose`` makes of each."""
    follower = Follower([profile(OrcaSettings(rate=10), vehicle=VEHICLES[name])])
    dynamics, responses = dynamics_parameters([VEHICLES[name]]), Response.zeros(1)
    states, history = np.zeros((1, STATE_SIZE)), []
    states[0, YAW] = yaw
    for step in range(round(10 * seconds)):
        commands = follower.commands(ROBOT, states, step / 10, choose(states[0]))
        integrate(dynamics, commands, responses, states, 0.1)
        history.append(states[0].copy())
    return np.array(history)


@pytest.mark.parametrize("name", VEHICLES)
@pytest.mark.parametrize("yaw", [0.0, 1.0, 0.6435 + np.pi / 2, 0.6435 - np.pi])
@pytest.mark.parametrize("speed", [0.2, 1.0])
def test_it_takes_the_velocity(name, yaw, speed):
    wanted = speed * np.array([0.8, 0.6])
    states = drive(name, lambda _: guidance(wanted), 8, yaw)
    assert np.abs(states[-10:, [VX, VY]] - wanted).max() < 0.01


@pytest.mark.parametrize("name", ["point", "limited point", "omni"])
def test_a_small_change_takes_one_step(name):
    state = drive(name, lambda _: guidance((0.05, -0.05)), 0.1, yaw=2.0)[0]
    assert state[[VX, VY]] == pytest.approx((0.05, -0.05), abs=1e-3)


@pytest.mark.parametrize("name", ["limited point", "omni", "quadrotor", "unicycle", "bicycle"])
def test_a_velocity_with_a_response_time_is_an_acceleration(name):
    span = response_time(profile(OrcaSettings(rate=10), vehicle=VEHICLES[name]))
    states = drive(name, lambda s: guidance((s[VX] + 0.4 * span, 0), limits=[], span=span), 1.5)
    assert (states[14, VX] - states[9, VX]) / 0.5 == pytest.approx(0.4, rel=0.1)


@pytest.mark.parametrize("name", ["unicycle", "bicycle"])
def test_a_vehicle_that_has_to_turn_first_heeds_the_limits(name):
    """It faces +x, where the method allows no speed."""
    free = drive(name, lambda _: guidance((0, 1), limits=[]), 1, yaw=0.7)
    held = drive(name, lambda _: guidance((0, 1), limits=[1, 0, 0]), 1, yaw=0.7)
    assert held[:, 0].max() < 0.4 * free[:, 0].max()


@pytest.mark.parametrize("target", [(0, 0.5), (0, -0.3), (-0.4, 0.6), (-2, 0), (0.1, 1.2)])
def test_a_car_gets_to_a_target_beside_or_behind_it(target):
    states = drive("bicycle", lambda s: guidance(1.5 * (target - s[:2]), target), 15)
    assert np.linalg.norm(states[-20:, :2] - target, axis=1).max() < 0.11


@pytest.mark.parametrize("name", VEHICLES)
def test_no_gain_brakes_and_no_number_is_refused(name):
    follower, states = Follower([profile(OrcaSettings(), vehicle=VEHICLES[name])]), np.ones((1, 11))
    assert not follower.commands(ROBOT, states, 0.0, guidance((1, 1), gain=0.0)).any()
    with pytest.raises(SimulationError, match="NaN"):
        follower.commands(ROBOT, states, 0.0, guidance((np.nan, 1)))
